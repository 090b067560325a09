"""What a user can tell the reader about a file that does not say it itself."""

from typing import Annotated, Literal

from pydantic import Field, WithJsonSchema, field_validator

from cogenloop.domain.clock import Timezone
from cogenloop.domain.fields import Name, Section


class SheetSettings(Section):
    """How to read the cells of a file."""

    sheet: Name | None = None
    """The sheet of a workbook; needed when several hold data."""
    encoding: Name | None = None
    """The code page of a text file that is neither Unicode nor Windows-1252, such as `cp1250`."""
    decimal: Annotated[Literal[".", ","], WithJsonSchema({"enum": [".", ",", "point", "comma"]})] | None = None
    """The decimal mark, where the numbers leave it open."""

    @field_validator("decimal", mode="before")
    @classmethod
    def _spelled_out(cls, mark: object) -> object:
        """A bare comma is awkward in YAML."""
        return {"point": ".", "comma": ","}.get(str(mark), mark)


class SeriesSettings(SheetSettings):
    """How to read a file with a row for each time."""

    unit: Name | None = None
    """The unit of the values, such as `kW`, `MWh` (per row), `K` or `ct/kWh`; `header` for the one the file states."""
    meter: bool | None = None
    """Whether energies or volumes are the readings of a meter that counts up, and not amounts for each row."""
    missing: Name | None = None
    """What marks a missing value, such as `-999`, with `;` between several; `none` takes all others as they are."""
    headers: Name | None = None
    """The names of the columns of a file that has no header, in order and with `;` between them."""
    where: Annotated[Name, WithJsonSchema({"title": "text or mapping", "type": ["string", "object"]})] | None = None
    """Keeps the rows that hold a value in a column, as in `PriceArea=DK1`, with `;` between several; `*` is any."""
    pivot: Name | None = None
    """The column that says what each row is of, with `;` between several. Each of its values becomes a column."""
    timezone: Timezone | None = None
    """The zone of stamps without an offset; by default the one that the file states, else `time.timezone`."""
    day_first: bool | None = None
    """Whether 01/02/2026 is the first of February, where the dates leave it open."""
    time_column: Name | None = None
    """The column of times; by default the first that holds stamps."""
    time_unit: Literal["s", "min", "h", "d"] | None = None
    """The unit of a time column that counts from `time.start`, unless its header gives it, as in `time_s`."""
    stamped: Literal["start", "end"] | None = None
    """Which end of its interval a row's time marks; by default the start. Meters often stamp the end."""
    year: Annotated[int, Field(ge=1900, lt=2200)] | None = None
    """Moves every date into this year, as a typical year of weather needs."""
    lasts: Literal["until_next"] | None = None
    """Says that no row is missing: each lasts until the next, however long that is."""
    fill: Literal["hold", "linear", "zero"] | None = None
    """How to fill missing values, missing rows, and any part of the run that the file does not reach."""

    @field_validator("where", mode="before")
    @classmethod
    def _as_text(cls, where: object) -> object:
        """Text keeps the settings hashable, and is the same in a file, a table's cell and a flag."""
        return "; ".join(f"{key}={value}" for key, value in where.items()) if isinstance(where, dict) else where

    @field_validator("pivot", "missing", "unit", "headers", mode="before")
    @classmethod
    def _joined(cls, several: object) -> object:
        return "; ".join(map(str, several)) if isinstance(several, list | tuple) else several


class TableFile(SheetSettings):
    """A table in place of a list, with settings for reading it."""

    file: Name
    """A CSV or xlsx file, relative to the file that names it."""


class ProfileFile(SeriesSettings):
    """A profile with settings for reading it."""

    file: Name
    """A CSV, xlsx, Parquet or EPW file, relative to the file that names it."""
    column: Name | None = None
    """Needed when the file has several columns of values."""
