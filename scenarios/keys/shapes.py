"""What each key of a scenario holds, as the domain's models declare it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from cogenloop.domain.fields import Section
from cogenloop.domain.profile import Profile

Form = Literal["section", "list", "mapping", "profile", "number", "text", "other"]


@dataclass(frozen=True)
class Shape:
    """A section has fixed keys, those of one of its `models`; a list or mapping holds any number of `item`."""

    form: Form
    models: tuple[type[Section], ...] = ()
    item: "Shape | None" = None
    or_profile: bool = False
    """Whether a profile may stand in place of the section or the number."""

    @cached_property
    def keys(self) -> dict[str, "Shape"]:
        fields = [(name, field) for model in self.models for name, field in model.model_fields.items()]
        return {field.alias or name: shape_of(field.annotation) for name, field in fields}

    @cached_property
    def kinds(self) -> dict[str, "Shape"]:
        """The shape for each `kind`, where a section has several."""
        models = self.models if len(self.models) > 1 else ()
        return {kind: shape_of(model) for model in models for kind in get_args(model.model_fields["kind"].annotation)}

    @property
    def takes_table(self) -> bool:
        return self.form == "list" and self.under("").form == "section"

    @property
    def takes_profile(self) -> bool:
        return self.form == "profile" or self.or_profile

    def under(self, key: str) -> "Shape":
        return self.item or self.keys.get(key) or ANYTHING


ANYTHING = Shape("other")


def shape_of(annotation: Any) -> Shape:
    options = _options(annotation)
    if models := tuple(option for option in options if isinstance(option, type) and issubclass(option, Section)):
        return _section(models, Profile in options)
    first, arguments = options[0], get_args(options[0])
    if get_origin(first) is tuple:
        return Shape("list", item=shape_of(arguments[0]))
    if get_origin(first) is dict:
        return Shape("mapping", item=shape_of(arguments[1]))
    if first in (str, datetime):
        return Shape("text")
    or_profile = Profile in options[1:]
    return Shape("profile" if first is Profile else "number" if first is float else "other", or_profile=or_profile)


@cache
def _section(models: tuple[type[Section], ...], or_profile: bool) -> Shape:
    return Shape("section", models, or_profile=or_profile)


def _options(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _options(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) if member is not NoneType for option in _options(member)]
    return [annotation]
