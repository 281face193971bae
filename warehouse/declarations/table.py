"""What a declaration is made of: columns, tables, input datasets and views."""

import math
from dataclasses import dataclass
from typing import Literal

import polars as pl

Kind = Literal["text", "label", "number", "integer", "flag", "date", "time"]

# A label is text that repeats over millions of rows; frames hold it as a category.
_TYPES: dict[Kind, tuple[pl.DataType, str]] = {
    "text": (pl.String(), "VARCHAR"),
    "label": (pl.Categorical(), "VARCHAR"),
    "number": (pl.Float64(), "DOUBLE"),
    "integer": (pl.Int32(), "INTEGER"),
    "flag": (pl.Boolean(), "BOOLEAN"),
    "date": (pl.Date(), "DATE"),
    "time": (pl.Datetime("us"), "TIMESTAMP"),
}


@dataclass(frozen=True)
class Column:
    """A column's type and meaning and, for an input, what a valid value is."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = False
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    code: Literal["rating", "currency", "country"] | None = None
    default: bool | str | None = None

    @property
    def dtype(self) -> pl.DataType:
        return _TYPES[self.kind][0]

    @property
    def sql_type(self) -> str:
        return _TYPES[self.kind][1]

    @property
    def comment(self) -> str:
        return f"{self.meaning} [{self.unit}]" if self.unit else self.meaning


@dataclass(frozen=True)
class Table:
    """A warehouse table. `name` includes the schema, as in `marts.bond_measures`."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    keeps_extra_columns: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns of a frame, in order and typed, with NaN and infinity as NULL."""
        if frame.width == 0:
            return self.empty()
        typed = [pl.col(column.name).cast(column.dtype) for column in self.columns]
        extra = frame.drop(self.names).columns if self.keeps_extra_columns else []
        frame = frame.select(*typed, *extra)
        return frame.with_columns(
            pl.when(pl.col(cells.name).is_finite()).then(cells.name)
            for cells in frame
            # A sum is finite only if every term is, and is much faster to find.
            if cells.dtype.is_float() and not math.isfinite(cells.sum())
        )


SOURCE_FILE = Column("source_file", "label", "The file that held the row, within the data folder")
SOURCE_LINE = Column("source_line", "integer", "The row's line as an editor shows it")


@dataclass(frozen=True)
class Dataset:
    """An input. Its key may include optional columns; a blank then counts as a value."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    references: tuple[tuple[str, str], ...] = ()
    """(column, dataset): the column's value must be a key of that dataset."""
    ordered: tuple[tuple[str, str], ...] = ()
    """(first, second): where both are given, the first may not exceed the second."""
    needs_one_of: tuple[str, ...] = ()
    keeps_extra_columns: bool = False

    @property
    def core(self) -> Table:
        columns = (*self.columns, SOURCE_FILE, SOURCE_LINE)
        return Table(f"core.{self.name}", self.meaning, columns, self.key, self.keeps_extra_columns)


@dataclass(frozen=True)
class View:
    """A warehouse view, with the meaning of each of its columns."""

    name: str
    meaning: str
    query: str
    columns: tuple[Column, ...]
