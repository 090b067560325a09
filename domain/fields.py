"""The base model and field types of scenario format 1."""

import math
import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    Tag,
    ValidationInfo,
    WithJsonSchema,
)

from cogenloop.domain.profile import Profile

HOUR_S = 3600
DAY_S = 24 * HOUR_S

SECONDS_PER = {"d": DAY_S, "h": HOUR_S, "min": 60, "s": 1}
_LONGEST_S = 50 * 366 * DAY_S
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*(d|h|min|s)\s*"


class Section(BaseModel):
    """A part of a scenario: immutable, and strict about its keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )


def parse_duration(text: object) -> int:
    """Seconds in a duration such as `15min`, `1h30min` or `365d`."""
    if isinstance(text, timedelta):
        text = f"{text.total_seconds():f}s"
    if str(text) == "0":
        return 0
    if not isinstance(text, str) or not re.fullmatch(f"(?:{_DURATION_PART})+", text.strip()):
        raise ValueError(f"'{text}' is not a duration; write it with a unit, as in 30s, 15min, 1h or 7d")
    seconds = sum(float(number) * SECONDS_PER[unit] for number, unit in re.findall(_DURATION_PART, text))
    if seconds > _LONGEST_S:
        raise ValueError(f"'{text}' is longer than 50 years")
    if abs(seconds - round(seconds)) > 1e-6:
        raise ValueError(f"'{text}' is not a whole number of seconds")
    return round(seconds)


def format_duration(seconds: float) -> str:
    """The duration in the largest unit up to hours that divides it, as `parse_duration` reads it."""
    whole = round(seconds)
    unit = next(unit for unit in ("h", "min", "s") if whole % SECONDS_PER[unit] == 0)
    return f"{whole // SECONDS_PER[unit]}{unit}"


def _on_one_line(name: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise ValueError("a name holds no line breaks, tabs or other control characters")
    return name


def _to_profile(value: Any, info: ValidationInfo) -> Profile:
    """Numbers are constants; anything else goes to `context["profile"](value, key)`, which may read files."""
    if isinstance(value, Profile):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Profile.constant(value)
    if not info.context:
        raise ValueError("a profile is a finite number or FILE#COLUMN")
    profile: Profile = info.context["profile"](value, info.field_name)
    return profile


def _from_profile(profile: Profile, info: SerializationInfo) -> Any:
    if profile.is_constant:
        return profile.at(0)
    return info.context["profile"](profile) if info.context else profile


_DURATION = (
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration),
    WithJsonSchema({"title": "duration", "type": "string", "pattern": f"^({_DURATION_PART})+$"}),
)

Name = Annotated[str, Field(min_length=1), AfterValidator(_on_one_line)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Seconds = Annotated[int, Field(ge=0), *_DURATION]
PositiveSeconds = Annotated[int, Field(gt=0), *_DURATION]
Varying = Annotated[
    Profile,
    PlainValidator(_to_profile),
    # Else pydantic would parse the source of `Profile` for each key of this type, to build a schema that it drops.
    GetPydanticSchema(lambda _, handler: handler(Any)),
    PlainSerializer(_from_profile),
    WithJsonSchema({"title": "Profile", "type": ["number", "string", "object"]}),
]
_BY_FORM = Discriminator(lambda value: "profile" if isinstance(value, Profile | dict) else "number")
NumberOrProfile = Annotated[Annotated[float, Tag("number")] | Annotated[Varying, Tag("profile")], _BY_FORM]
"""Unlike `Varying`, it leaves a number a number."""
NonNegativeOrProfile = Annotated[Annotated[NonNegative, Tag("number")] | Annotated[Varying, Tag("profile")], _BY_FORM]
