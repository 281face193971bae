"""How a vendor's module declares its files.

Headers are written as the vendor writes them, with alternatives separated by `|`, best first.
Case, spacing and punctuation do not matter. Patterns are regular expressions that ignore case.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from notchwork.sources.vendors.series import Series


def helper(column: str, role: str) -> str:
    """The name of a column that is read only in order to build others, and is not stored.

    It has the type, unit and settings of `column`. That may also be just a kind, as "text".
    """
    return f"_{column}:{role}"


def base_of(name: str) -> str:
    """The column that a helper is named after. Any other name stays as it is."""
    return name[1:].partition(":")[0] if name.startswith("_") else name


RETURN = helper("number", "return")
"""In prices: the day's total return as a fraction, from which `adj_close` is compounded."""
SHARE_CLASS = helper("text", "share class")
"""In prices: which of an issuer's securities the row is about."""
COUNT_IS_OWN = helper("flag", "own count")
"""In prices: the share count is that class's alone, even if another class has the same."""
COMPANY = helper("text", "company")
"""In prices: the vendor's own number for the company, which all its share classes have."""
PERIOD_KIND = helper("text", "period")
"""In statements: `year`; `interim`; `separate` for either, if flows are never running totals;
`named interim` if only a name or title says so; or, by a label, `six months` or `nine months`."""
RATING_TYPE = helper("number", "rating type")
"""In ratings: the rank of the rating's type. The lowest that is in force counts."""
AS_OF = helper("date", "as of")
"""In a dataset without dates: the day that the file describes."""
STAND_IN = helper("flag", "stand-in")
"""In any dataset: the row counts only if no ordinary row has its key."""

DECIMAL_ZERO = r"(?<=\d)\.0$"
"""What pandas adds to a numeric identifier once its column has had a blank."""


@dataclass(frozen=True)
class Field:
    """Where a vendor keeps one of our columns, and how it writes it."""

    headers: str = ""
    factor: float | None = 1
    """What brings the values to our unit and sign. None if the unit differs between exports."""
    codes: Mapping[str, str | None] = field(default_factory=dict)
    """A cell that contains one of these patterns is read as the value of the first."""
    gaps: str | None = None
    """A pattern for whole cells that mean "no value"."""
    strip: str | None = None
    """A pattern for a part of each cell that is removed."""
    is_unsigned: bool = False
    is_check_only: bool = False
    """It only serves as a check, so a cell that cannot be read is blank, and rejects no row."""
    has_roman_units: bool = False
    """MMM after a number is billions, and in a column that has MM, M is thousands."""
    falls_back: bool = False
    """A blank cell is filled from the next of the headers."""
    else_joined: tuple[str, ...] = ()
    """A cell that is still blank is made by joining the cells under these headers."""


@dataclass(frozen=True)
class Filter:
    """Skips the rows whose cell lacks the pattern `keep` or has `drop`. Blank cells pass."""

    headers: str
    keep: str = ""
    drop: str | None = None


@dataclass(frozen=True)
class Unread:
    """A header that looks like one of our columns, and the reason why it is not read as that."""

    headers: str
    column: str
    reason: str


@dataclass(frozen=True)
class Context:
    """What a table's `finish` is told, and where it says what it did."""

    notes: list[str]
    settled: Collection[str] = ()
    """The columns that stay as read: the file has our exact name, or the settings describe them."""


Finish = Callable[[pl.DataFrame, Context], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class DatasetFields:
    """What a file gives to one dataset."""

    fields: Mapping[str, Field] = field(default_factory=dict)
    uses_synonyms: bool = False
    """Columns are also found under their ordinary names."""
    constants: Mapping[str, str] = field(default_factory=dict)
    filters: tuple[Filter, ...] = ()
    unread: tuple[Unread, ...] = ()
    finish: Finish | None = None
    """Works on the typed rows: builds columns from helpers, and may drop or split rows."""
    stands_in: bool = False
    """Its rows are a by-product, and give way to those of any other file."""
    adds_issuers: bool = False
    """Issuers that the folder does not list are added, rather than their rows rejected."""


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of file."""

    name: str
    tables: Mapping[str, DatasetFields]
    """By dataset, the main one first."""
    signature: tuple[str, ...] = ()
    """Headers or line items that must all be there."""
    mark: Filter | None = None
    """If given, some of the first rows must have the pattern `keep` under this header."""
    only: str | None = None
    """If given, the only other headers that may be there."""
    feeds_all: bool = False
    """A file feeds all the tables that it has columns for, wherever it lies."""
    is_snapshot: bool = False
    """It describes the day of its export, so a bond's yield or rating is not that at issue."""
    date_order: str | None = None
    """Used where the dates themselves do not tell."""
    find_series: Callable[[str], Series | None] | None = None
    """For a file of series: what each code stands for."""
    series_in: str | None = None
    """Where those codes stand: "headers", "sheet", or the header of their column."""
    value: str = ""
    """The header of a series' values, where they are not spread over years."""
    skips_gaps: bool = False
    merges: bool = False
    """Its rows are parts, to be merged by key with those of other sheets and files."""
    note: str | None = None


def scaled_fields(factor: float | None, headers: Mapping[str, str]) -> dict[str, Field]:
    """Fields that differ only in their headers."""
    return {name: Field(alternatives, factor) for name, alternatives in headers.items()}


def flag(headers: str, pattern: str) -> Field:
    """A flag that is true where the cell contains the pattern."""
    return Field(headers, codes={pattern: "true", ".": "false"})


def number(rows: pl.DataFrame, name: str) -> pl.Expr:
    """A column of numbers, which is blank if the file does not have it."""
    return pl.col(name) if name in rows else pl.lit(None, pl.Float64)


def text(rows: pl.DataFrame, name: str) -> pl.Expr:
    """A column of text, which is blank if the file does not have it."""
    return pl.col(name).cast(pl.String) if name in rows else pl.lit(None, pl.String)


def total(*parts: pl.Expr) -> pl.Expr:
    """The sum of the parts that are given, and blank if none is."""
    return pl.when(pl.coalesce(parts).is_not_null()).then(pl.sum_horizontal(parts))


def with_warning(rows: pl.DataFrame, where: pl.Expr, warning: str | pl.Expr) -> pl.DataFrame:
    """Adds `column: reason` to the `source_warning` of some rows."""
    earlier = text(rows, "source_warning")
    added = pl.lit(warning) if isinstance(warning, str) else warning
    both = pl.concat_str(earlier, added, separator="; ", ignore_nulls=True)
    return rows.with_columns(source_warning=pl.when(where).then(both).otherwise(earlier))
