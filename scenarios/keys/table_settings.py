"""What a user can say about a table that was not written for cogenloop."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from cogenloop.domain.fields import Name, Section
from cogenloop.scenarios.reading.settings import SheetSettings, TableFile


class Column(Section):
    """A column that holds a key's values, in a unit of its own."""

    column: Name | None = None
    """Its header; by default the key."""
    unit: Name | None = None
    """The unit of its values, such as `mm`, `km`, `kW` or `l/h`; they are converted."""


class Pairs(Section):
    """How to tell the supply rows of a table of pipes from its return rows. Rows with the same ends make one pipe."""

    column: Name | None = None
    """The column that says which side a row is on; without it, the suffix of its nodes does."""
    supply: Name | None = None
    """What that column holds in supply rows."""
    return_: Name | None = Field(None, alias="return")
    """What it holds in return rows."""
    suffixes: tuple[Name, Name] | None = None
    """How the names of supply and return nodes end, where each side has nodes of its own."""
    take: Literal["mean", "supply"] = "mean"
    """Where the two rows differ: the mean of their numbers, or the supply row as it stands."""

    @model_validator(mode="after")
    def _tells_the_sides_apart(self) -> Self:
        stated = [value is not None for value in (self.column, self.supply, self.return_)]
        if not all(stated) and (any(stated) or not self.suffixes):
            raise ValueError("give all of 'column', 'supply' and 'return', or 'suffixes', or both")
        return self


class TableSettings(TableFile):
    """A table in place of a list, with settings for reading it."""

    file: Name
    """A CSV, xlsx, Parquet or GeoJSON file, relative to the file that names it."""
    columns: dict[str, Name | Column] = Field(default_factory=dict)
    """For each key, the header of its column. With this, columns that are neither named here nor keys are skipped."""
    ignore: tuple[Name, ...] = ()
    """The headers of columns to skip."""
    where: dict[str, Name | tuple[Name, ...]] = Field(default_factory=dict)
    """For each header, the value or values of the rows to keep."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """Keys for the rows that lack them. `{name}` in a text stands for the row's name."""
    pairs: Pairs | None = None
    """For a table with a row for each supply pipe and another for its return pipe."""
    coordinates_in: Literal["metres", "degrees"] | None = None
    """The unit of a GeoJSON file's positions, where the file leaves it open."""


class CellSettings(SheetSettings):
    """One cell of a table, as a constant profile."""

    file: Name
    """A CSV, xlsx or Parquet file, relative to the file that names it."""
    row: Name
    """What the first cell of the row holds."""
    column: Name
    """The header of the column."""
    unit: Name | None = None
    """The unit of the value; it is converted."""
