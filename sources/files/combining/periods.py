"""Finds out how many months a statement covers, where its file does not say.

Statements less than a year apart may hold quarters, half-years, years to date or trailing years.
Their size beside a known full year tells which. Each file is taken to keep to one kind.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.combining.full_years import (
    INTERIM,
    NEAR_DAYS,
    Statement,
    mark_full_years,
)
from notchwork.sources.files.combining.marks import FILE, Notes
from notchwork.sources.files.formats.grids import LINE
from notchwork.sources.vendors.layout import PERIOD_KIND, text
from notchwork.warehouse.declarations.statements import FLOWS

# The flows by which size is judged, the steadiest first.
_SIZES = ("revenue", "depreciation_amortization", "operating_cash_flow", *FLOWS)
# Misfits are logarithms of ratios. A kind must fit this well, and beat the others by this much.
_WORST_MISFIT, _MARGIN, _LARGEST_MISFIT_COUNTED = 0.3, 0.2, 0.7
_KINDS: dict[str, Callable[[Statement], int | None]] = {
    "single periods": lambda row: row.spacing,
    "quarters": lambda _: 3,
    "years to date": lambda row: row.months_into_year,
    "trailing years": lambda _: 12,
}
_END = pl.col("period_end")


def with_period_lengths(rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Fills `period_months` of the rows that are not full years, or raises `DataError`."""
    if "issuer_id" not in rows or "period_end" not in rows:
        return rows
    given = pl.col("period_months") if "period_months" in rows else pl.lit(None, pl.Int32)
    flows = [name for name in dict.fromkeys(_SIZES) if name in rows]
    size_item = pl.coalesce(
        *(pl.when(pl.col(name).count().over(FILE) > 0).then(pl.lit(name)) for name in flows),
        pl.lit(None, pl.String),
    )
    table = rows.with_row_index("_row").with_columns(
        period_months=given, _kind=text(rows, PERIOD_KIND)
    )
    # In a file that gives some lengths, a blank is a year.
    is_year = (pl.col("_kind") == "year") | (pl.col("period_months").count().over(FILE) > 0)
    table = table.with_columns(
        _months=pl.col("period_months").fill_null(pl.when(is_year).then(12)), _item=size_item
    ).drop_nulls(["issuer_id", "period_end"])
    gap = _END.unique().sort().diff().dt.total_days()
    needs_look = (gap < NEAR_DAYS).any() | pl.col("_kind").is_in(INTERIM).any()
    if flows:
        # A quarter and a year may end on the same day.
        size, day = pl.col(flows[0]), ("issuer_id", "period_end")
        table = table.with_columns(_differs=(size.max() > 2 * size.min()).over(day))
        needs_look |= pl.col("_differs").any()
    table = table.filter((needs_look & pl.col("_months").is_null().any()).over("issuer_id"))
    if table.is_empty():
        return rows
    found: dict[int, int] = {}
    for item in table["_item"].drop_nulls().unique(maintain_order=True):
        found |= _lengths_of_flows(table, item, notes)
    found |= _lengths_of_balances(table, found)
    lengths = pl.int_range(pl.len()).replace_strict(found, default=None, return_dtype=pl.Int32)
    # A year stays blank, so that it has the key of the same year in an annual file.
    return rows.with_columns(period_months=given.fill_null(pl.when(lengths != 12).then(lengths)))


def _lengths_of_flows(table: pl.DataFrame, item: str, notes: Notes) -> dict[int, int]:
    """For the files whose size is judged by this item."""
    is_own = pl.col("_item") == item
    pool = table.filter(is_own | (pl.col(item).is_not_null() & pl.col("_months").is_not_null()))
    issuers: dict[str, list[Statement]] = defaultdict(list)
    others = table.filter(~is_own, pl.col(item).is_not_null(), pl.col("_months").is_null())
    size = pl.when(pl.col(item) > 0).then(item)
    fields = ("_row", "issuer_id", FILE, LINE, "period_end", size, "_months", "_kind")
    for values in pl.concat([pool, others]).sort("period_end", "_row").select(fields).iter_rows():
        issuers[values[1]].append(Statement(*values))
    own_rows = set(table.filter(is_own)["_row"])
    files: dict[str, list[Statement]] = defaultdict(list)
    with_years = set()
    for statements in issuers.values():
        blank = [row for row in statements if row.months is None and row.index in own_rows]
        mark_full_years(statements)
        for row in blank:
            if row.months is None:
                files[row.file].append(row)
            elif row.size:
                with_years.add(row.file)
    return {
        index: months
        for file, rows in sorted(files.items())
        for index, months in _lengths_in_file(rows, file in with_years, notes[file])
    }


def _lengths_in_file(
    rows: list[Statement], has_years: bool, notes: list[str]
) -> Iterator[tuple[int, int]]:
    """`rows` are the file's statements that are not known to be full years."""
    kind, basis = _kind_by_size(rows), "by their size beside full years"
    if kind is None and _are_said_to_be_single(rows):
        kind, basis = "single periods", "as their vendor, their labels or the file's name say"
    counts = Counter(row.issuer for row in rows)
    lengths = []
    for row in rows:
        # Among years, an issuer without a recognised one may have some in disguise.
        is_sure = kind and (row.months_into_year or not has_years or row.kind)
        months = _KINDS[kind](row) if kind and is_sure else None
        if months is None and has_years and counts[row.issuer] == 1:
            months = _after_new_year_end(row)
        if months is None:
            raise _doubt(row, has_years)
        lengths.append((row.index, months))
    if shorter := sum(months != 12 for _, months in lengths):
        notes.append(
            f"{shorter:,} statements are taken as {kind or 'shorter than a year'}, {basis}. A "
            "column period_months or the setting flows changes that"
        )
    elif kind:
        notes.append(f"Its statements are taken as trailing years, {basis}")
    return iter(lengths)


def _kind_by_size(rows: list[Statement]) -> str | None:
    judged = [row for row in rows if row.share_of_year]

    def misfit(kind: str, among: list[Statement]) -> float:
        ratios = (12 * (row.share_of_year or 1) / (_KINDS[kind](row) or 12) for row in among)
        return sum(min(abs(math.log(one)), _LARGEST_MISFIT_COUNTED) for one in ratios) / len(among)

    if not judged:
        return None
    best = min(_KINDS, key=lambda kind: misfit(kind, judged))
    for other in _KINDS:
        apart = [row for row in judged if _KINDS[other](row) not in (_KINDS[best](row), None)]
        if apart and misfit(other, apart) < misfit(best, apart) + _MARGIN:
            return None
    return best if misfit(best, judged) <= _WORST_MISFIT else None


def _are_said_to_be_single(rows: list[Statement]) -> bool:
    """A file named "quarterly" is believed unless its figures climb as running totals do."""
    if not all(row.kind for row in rows):
        return False
    growth = [
        (row, later, later.size / row.size)
        for row, later in pairwise(rows)
        if row.issuer == later.issuer and row.size and later.size
    ]
    # After nine months, "Q4" may be the whole year.
    if any(
        step * row.spacing / later.spacing > 2.5
        for row, later, step in growth
        if row.kind == "nine months"
    ):
        return False
    steps = [step for row, _, step in growth if row.kind == "named interim"]
    return 3 * sum(not 0.45 < step < 1.45 for step in steps) <= len(steps)


def _after_new_year_end(row: Statement) -> int | None:
    """An annual file has one short gap where a firm moves its year end."""
    share, gap = row.share_of_year, row.months_into_year or 12
    if share and abs(math.log(12 * share / gap)) < _MARGIN:
        return gap
    return 12 if row.spacing > 3 or (share or 0) > 0.6 else None


def _doubt(row: Statement, has_years: bool) -> DataError:
    setting = (
        f'under [files."{row.file}"] set flows = "quarter", "half_year", "year_to_date" (with '
        'year_end) or "trailing_year"'
    )
    return DataError(
        f"{row.file}, line {row.line}: The statement of {row.issuer} for {row.end} is less than a "
        "year from another, and nothing shows how many months its flows cover. Add a column "
        f"period_months, or {'if all rows are alike, ' * has_years}{setting}."
    )


def _lengths_of_balances(table: pl.DataFrame, found: dict[int, int]) -> dict[int, int]:
    """A balance sheet has no length of its own, and takes that of the flows that go with it."""
    day, is_balance = ("issuer_id", "period_end"), pl.col("_item").is_null()
    inferred = pl.col("_row").replace_strict(found, default=12, return_dtype=pl.Int32)
    flows = pl.when(~is_balance).then(pl.col("_months").fill_null(inferred))
    shortest, longest = flows.min().over(day), flows.max().over(day)
    series = ("issuer_id", FILE, "_kind")
    gaps = (_END.diff(step).dt.total_days().abs().over(series) for step in (1, -1))
    is_interim = pl.any_horizontal(
        *(gap < NEAR_DAYS for gap in gaps), pl.col("_kind").is_in(INTERIM)
    )
    is_only = is_balance.sum().over(day) == 1
    months = (
        pl.when(is_interim & ((shortest < 12) | is_only))
        .then(shortest.fill_null(3))
        .when(is_interim)
        .then(3)
        .when(longest < 12)
        .then(shortest)
    )
    lengths = table.sort("period_end", "_row").with_columns(_found=months)
    lengths = lengths.filter(is_balance, pl.col("_months").is_null()).select("_row", "_found")
    return dict(lengths.drop_nulls().iter_rows())
