"""Turns what the files gave into frames that can be stored, and those into one raw dataset."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from notchwork.models.bonds.terms import PERPETUAL_FROM
from notchwork.sources.files.combining.bond_ids import with_listed_ids, with_stand_ins_renamed
from notchwork.sources.files.combining.marks import FAULTS, FILE, MERGES, Notes
from notchwork.sources.files.combining.merging import merged
from notchwork.sources.files.combining.periods import with_period_lengths
from notchwork.sources.files.combining.rating_types import of_best_type
from notchwork.sources.files.combining.share_classes import with_classes_added
from notchwork.sources.files.combining.splits import compounded
from notchwork.sources.files.combining.stand_ins import without_doubtful_items, without_replaced
from notchwork.sources.files.conversion import Part
from notchwork.sources.vendors.layout import RETURN
from notchwork.warehouse.declarations.raw import FAULT_SCHEMA, RawDataset, raw_table
from notchwork.warehouse.declarations.table import SOURCE_FILE, Dataset, Table

PART_SCHEMA = pl.Schema(
    {
        "file": pl.String(),
        "dataset": pl.String(),
        "rows": pl.Int64(),
        "rows_as_read": pl.Int64(),
        "skipped": pl.Int64(),
        "bases": pl.List(pl.String),
    }
)
# Rows are faster to work on in one chunk, but copying more would raise a run's peak memory.
_MOST_ROWS_RECHUNKED = 3_000_000


def describe_parts(parts: Iterable[Part]) -> pl.DataFrame:
    """A row of `PART_SCHEMA` for each."""
    records = [
        (p.name, p.dataset, p.height, sum(map(len, p.as_read)), p.skipped, sorted(p.bases))
        for p in parts
    ]
    return pl.DataFrame(records, PART_SCHEMA, orient="row")


def part_rows(part: Part) -> Iterator[pl.DataFrame]:
    """The part's rows in batches, `with_marks`."""
    return (with_marks(batch, part) for batch in part.rows)


def with_marks(batch: pl.DataFrame, part: Part) -> pl.DataFrame:
    """Each row then carries its file as well as its faults, so it can be moved."""
    rows = _with_file(batch, part.name)
    return rows.with_columns(pl.lit(True).alias(MERGES)) if part.merges else rows


def cells_as_read(dataset: Dataset, parts: Iterable[Part]) -> pl.DataFrame:
    """The parts' rows of `raw.<dataset>`."""
    frames = (_with_file(frame, part.name) for part in parts for frame in part.as_read)
    return _conformed(joined(frames), raw_table(dataset))


def assemble(
    dataset: Dataset,
    batches: Iterable[pl.DataFrame],
    skipped: int = 0,
    *,
    bonds: pl.DataFrame | None = None,
    notes: Notes | None = None,
    rating_years: int | None = None,
) -> RawDataset:
    """One raw dataset from batches of `part_rows`. Of prices, it needs all of an issuer's rows.

    With `bonds`, a row finds its bond by any identifier. `notes` collects what was decided.
    A rating gives way to one of a lesser type after `rating_years`, if those are given.
    """
    rows = joined(batches)
    if bonds is not None:
        rows = with_listed_ids(rows, bonds)
    if rows.height:
        rows = _combined(dataset, rows, defaultdict(list) if notes is None else notes, rating_years)
    faults = pl.DataFrame(schema=FAULT_SCHEMA)
    if FAULTS in rows and rows[FAULTS].count():
        listed = rows.select(FAULTS).with_row_index("row").drop_nulls().explode(FAULTS)
        faults = listed.unnest(FAULTS).cast(FAULT_SCHEMA)
    rows = rows.drop(name for name in rows.columns if name.startswith("_"))
    return RawDataset(_conformed(rows, dataset.core), faults, skipped)


def _combined(
    dataset: Dataset, rows: pl.DataFrame, notes: Notes, rating_years: int | None
) -> pl.DataFrame:
    """Settles what depends on the rows of several files, or on several rows of one."""
    key = [pl.col(name) for name in dataset.key if name in rows]
    if dataset.name == "prices":
        rows = with_classes_added(rows)
        return compounded(rows) if RETURN in rows else rows
    if dataset.name == "ratings":
        return of_best_type(rows, notes, rating_years)
    if dataset.name == "bonds":
        rows = with_stand_ins_renamed(rows)
    if dataset.name == "statements":
        rows = with_period_lengths(rows, notes)
        # Each of a vendor's statements has its own publication date.
        key = [pl.col("issuer_id"), pl.col("period_end")]
        key += [pl.col("period_months").fill_null(12)] if "period_months" in rows else []
    if MERGES in rows:
        is_part = pl.col(MERGES).is_not_null()
        parts = without_doubtful_items(rows.filter(is_part), key, notes)
        rows = joined([rows.filter(~is_part), merged(parts, key)])
    rows = without_replaced(rows, key, notes)
    return _with_callable_flag(rows) if dataset.name == "bonds" else rows


def _with_callable_flag(bonds: pl.DataFrame) -> pl.DataFrame:
    """A bond with a call date is callable, unless one of its rows says whether it is."""
    if "call_date" not in bonds:
        return bonds
    flag = pl.col("is_callable") if "is_callable" in bonds else pl.lit(None, pl.Boolean)
    issue, maturity = (
        pl.col(name) if name in bonds else pl.lit(None, pl.Date)
        for name in ("issue_date", "maturity_date")
    )
    # A date outside the bond's life, such as 1900-01-01 or 1970-01-01, stands for none.
    earliest = issue.dt.offset_by("-1y").fill_null(date(1971, 1, 1))
    has_call = pl.col("call_date").is_between(earliest, maturity.fill_null(PERPETUAL_FROM), "left")
    is_open = flag.is_null().all().over("bond_id")
    return bonds.with_columns(is_callable=pl.when(has_call, is_open).then(True).otherwise(flag))


def _with_file(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    return frame.hstack([pl.Series(FILE, [name], SOURCE_FILE.dtype).new_from_index(0, len(frame))])


def joined(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The frames' rows in one frame, with all the columns that any of them has."""
    frames = list(frames)
    if not frames:
        return pl.DataFrame()
    rechunk = sum(map(len, frames)) <= _MOST_ROWS_RECHUNKED
    return pl.concat(frames, how="diagonal_relaxed", rechunk=rechunk)


def _conformed(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Adds the columns that no file has, without touching the others."""
    declared = (
        pl.col(column.name).cast(column.dtype)
        if column.name in frame
        else pl.repeat(None, frame.height, dtype=column.dtype).alias(column.name)
        for column in table.columns
    )
    names = set(table.names)
    extras = (
        pl.col(name).cast(pl.String) if dtype == pl.Null else pl.col(name)
        for name, dtype in frame.schema.items()
        if name not in names
    )
    return frame.select(*declared, *extras)
