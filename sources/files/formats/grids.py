"""A table of cells, whatever its format, before anything is known about its columns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.settings.files import InputSettings
from notchwork.sources.files.formats.archives import Source

LINE = "source_line"
BROKEN = "_broken"
HEAD_ROWS = 120
_PARQUET_BATCH_CELLS = 4_000_000


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    form: str
    """Format, encoding and separator, in words."""
    head: list[Row]
    """The first rows that are not blank, with their cells stripped."""
    body: Callable[[Row, int], Iterator[pl.DataFrame]]
    """Given the header and the last line to pass over, the rows in batches.

    Columns are named by position, from "0". `LINE` follows, and `BROKEN`, which says what is
    wrong with a line as a whole.
    """
    separator: str | None = None
    is_typed: bool = False
    """The first row is the header, and there are no titles or footers."""
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)


def padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def check_width(width: int, limits: InputSettings) -> None:
    if width > limits.max_columns:
        raise DataError(
            f"It has {width:,} columns, more than {limits.max_columns:,}. "
            "Split it, or raise input.max_columns."
        )


def numbered(frame: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """A frame of whole, consecutive rows, as a batch of a grid's body."""
    frame = frame.rename({name: str(index) for index, name in enumerate(frame.columns)})
    lines = pl.int_range(first_line, first_line + frame.height, dtype=pl.Int32, eager=True)
    return frame.hstack([lines.alias(LINE), blank(BROKEN, frame.height)])


def blank(name: str, height: int) -> pl.Series:
    return pl.Series(name, dtype=pl.String).clear(height)


def as_text(cells: pl.Series) -> pl.Series:
    """Typed cells as text. Whole numbers lose their point, since they may be codes or dates."""
    if cells.dtype == pl.String:
        return cells
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series(cells.name, [f"<{cells.dtype.base_type()}>"]).new_from_index(0, len(cells))
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text


def head_rows(frame: pl.DataFrame) -> list[Row]:
    """The first rows that are not blank, counted from 1."""
    if frame.is_empty():
        return []
    filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().arg_true()
    filled = filled.head(HEAD_ROWS)
    rows = pl.DataFrame([as_text(cells) for cells in frame[filled]]).rows()
    stripped = ([(cell or "").strip() for cell in row] for row in rows)
    return [Row(at + 1, cells) for at, cells in zip(filled, stripped, strict=True) if any(cells)]


def typed_grid(
    form: str,
    first: pl.DataFrame,
    batches: Callable[[], Iterable[pl.DataFrame]] | None = None,
    notes: Iterable[str] = (),
) -> Grid:
    """A grid over a frame with named columns or, with `batches`, over all that follow it."""

    def body(header: Row, after: int) -> Iterator[pl.DataFrame]:
        line = 1
        for frame in batches() if batches else [first]:
            yield numbered(frame, line)
            line += frame.height

    head = [Row(0, [name.strip() for name in first.columns]), *head_rows(first.head(HEAD_ROWS))]
    return Grid(form, head if first.width else [], body, is_typed=True, notes=list(notes))


def parquet_grid(source: Source, limits: InputSettings) -> Grid:
    content = source.path or source.read_whole(limits)
    scan = pl.scan_parquet(content, glob=False, hive_partitioning=False)
    width = len(scan.collect_schema())
    check_width(width, limits)
    step = max(_PARQUET_BATCH_CELLS // max(width, 1), 1)
    height = scan.select(pl.len()).collect().item()
    if height <= step:
        return typed_grid("Parquet", scan.collect())
    return typed_grid(
        "Parquet",
        scan.head(HEAD_ROWS).collect(),
        lambda: (scan.slice(start, step).collect() for start in range(0, height, step)),
    )
