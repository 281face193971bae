"""One table, read by its plan into typed rows and faults."""

from dataclasses import dataclass, field

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.conventions import Conventions
from notchwork.sources.files.cells.corrections import (
    check_daily,
    check_decimal_prices,
    check_tenors,
    corrected,
)
from notchwork.sources.files.cells.currencies import currencies_stated
from notchwork.sources.files.cells.extra_columns import typed_extra
from notchwork.sources.files.cells.parsing import Parser
from notchwork.sources.files.combining.marks import FAULTS
from notchwork.sources.files.finishing import finished, issuers_of_classes
from notchwork.sources.files.formats.grids import BROKEN, LINE, Grid, as_text, blank
from notchwork.sources.files.row_buffer import RowBuffer
from notchwork.sources.files.tables.body import table_rows
from notchwork.sources.files.tables.plans import Plan, value_columns
from notchwork.sources.files.tables.reshaping import Piece, Reshaper
from notchwork.sources.files.tables.stated_units import check_scale
from notchwork.sources.vendors.layout import COMPANY, base_of, with_warning
from notchwork.warehouse.declarations.raw import FAULT_SCHEMA

MAX_FAULTS = 1_000_000
MAX_ROWS_AS_READ = 250_000
# Datasets in which a row without a value is a day without a quote.
_SERIES = ("prices", "market_index", "rates", "bond_indices", "fx", "governance", "bond_quotes")
# Datasets that may be too large to be held whole.
_STREAMED = ("prices", "bond_quotes")
# Where a cell under another name than ours cannot be read, these terms get a warning and no fault.
_LESSER_TERMS = (
    "coupon_frequency",
    "day_count",
    "accrual_date",
    "first_coupon_date",
    "call_date",
    "call_price",
    "ex_dividend_days",
)


@dataclass
class Part:
    """What one table gave to one dataset. `rows` has only the columns that the table has."""

    name: str
    dataset: str
    merges: bool = False
    """Its rows are parts, to be merged by key with those of other tables."""
    rows: RowBuffer = field(default_factory=RowBuffer)
    """A row that has faults carries them in the column `FAULTS`."""
    as_read: list[pl.DataFrame] = field(default_factory=list)
    height: int = 0
    skipped: int = 0
    fault_count: int = 0
    bases: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Outcome:
    """A part, and what was learned on the way to it."""

    part: Part
    reshaper: Reshaper
    conventions: Conventions
    footers: list[str]


def convert(grid: Grid, plan: Plan) -> Outcome:
    conventions = Conventions(plan, grid.separator)
    outcome = _read(grid, plan, conventions)
    if not conventions.settle():
        del outcome
        outcome = _read(grid, plan, conventions)
    check_scale(plan, outcome.footers)
    if outcome.part.dataset not in _STREAMED:
        _finish(outcome.part, plan)
    elif COMPANY in plan.fields and plan.request.known.issuers:
        _attach_share_classes(outcome.part, plan)
    return outcome


def _read(grid: Grid, plan: Plan, conventions: Conventions) -> Outcome:
    part = Part(plan.request.name, plan.dataset.name, plan.merges, _new_buffer(plan))
    reshaper, parser = Reshaper(plan), Parser(plan, conventions)
    dates = [one.index for name, one in plan.fields.items() if plan.column(name).kind == "date"]
    footers: list[str] = []
    for batch in table_rows(grid, plan.heading, dates, footers):
        for piece in reshaper.pieces(batch):
            if piece.cells.height:
                _add(part, piece, plan, parser)
    part.skipped += reshaper.skipped
    if plan.extras and part.height:
        rows = pl.concat(part.rows, how="diagonal_relaxed")
        extras = [typed_extra(rows[name], rows[LINE], plan, conventions) for name in plan.extras]
        part.rows = _new_buffer(plan)
        part.rows.append(rows.with_columns(extras))
    return Outcome(part, reshaper, conventions, footers)


def _new_buffer(plan: Plan) -> RowBuffer:
    return plan.request.new_buffer(plan.request.name, plan.dataset.name, plan.merges)


def _finish(part: Part, plan: Plan) -> None:
    """Applies the vendor's step to all rows at once."""
    needs_step = plan.table.finish or plan.table.stands_in or part.dataset == "statements"
    if not part.height or not needs_step:
        return
    rows = pl.concat(part.rows, how="diagonal_relaxed")
    rows = finished(rows, plan)
    if plan.code_index is None:
        part.skipped += max(part.height - rows.height, 0)
    part.rows, part.height = _new_buffer(plan), rows.height
    part.rows.append(rows)


def _attach_share_classes(part: Part, plan: Plan) -> None:
    """Gives a class that the folder does not know to the issuer of its company's other class."""
    pairs = [rows.select("issuer_id", COMPANY).unique() for rows in part.rows]
    if issuers := issuers_of_classes(pl.concat(pairs), plan) if pairs else None:
        batches, part.rows = part.rows, _new_buffer(plan)
        for rows in batches:
            issuer = rows["issuer_id"]
            part.rows.append(rows.with_columns(as_text(issuer).replace(issuers).cast(issuer.dtype)))
        plan.note(f"{len(issuers):,} further share classes are added to their companies' issuers")


def _add(part: Part, piece: Piece, plan: Plan, parser: Parser) -> None:
    cells = piece.cells
    rows, faults = _typed(piece, plan, parser)
    check_daily(cells, rows, plan)
    check_tenors(rows, plan)
    check_decimal_prices(rows, plan)
    if plan.dataset.name in ("bonds", "ratings", "bond_quotes"):
        rows = corrected(cells, rows, plan)
    part.fault_count += sum(found.height for found in faults)
    if part.fault_count > MAX_FAULTS:
        raise DataError(
            f"Over {MAX_FAULTS:,} of its cells cannot be read. One of them: "
            f"{max(faults, key=len)['message'][0]}"
        )
    is_gap = _gap_rows(cells, rows, plan)
    if faults:
        rows = with_faults(rows, pl.concat(faults, how="vertical_relaxed"))
    if is_gap is not None and is_gap.any():
        is_kept = ~is_gap | rows[FAULTS].is_not_null() if faults else ~is_gap
        part.skipped += rows.height - int(is_kept.sum())
        rows, cells = rows.filter(is_kept), cells.filter(is_kept)
    if part.height + rows.height > MAX_ROWS_AS_READ:
        part.as_read.clear()
    else:
        part.as_read.append(_as_read(cells, piece.constants))
    if part.dataset in _STREAMED:
        height, rows = rows.height, finished(rows, plan)
        part.skipped += height - rows.height
    part.rows.append(rows)
    part.height += rows.height
    if piece.basis and rows.height:
        part.bases.add(piece.basis)


def with_faults(rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    """Attaches faults (`FAULT_SCHEMA`) to their rows, so that they stay with them."""
    by_row = faults.group_by(pl.col("row").cast(pl.UInt32)).agg(
        pl.struct("column", "value", "message").alias(FAULTS)
    )
    numbered = rows.with_row_index("row").select("row")
    return rows.with_columns(
        numbered.join(by_row, on="row", how="left", maintain_order="left")[FAULTS]
    )


def _as_read(cells: pl.DataFrame, constants: dict[str, str]) -> pl.DataFrame:
    texts = [as_text(cells[name]) for name in cells.columns if name != LINE]
    texts += [
        _repeated(pl.Series(name, [value]), cells.height)
        for name, value in constants.items()
        if name not in cells
    ]
    return pl.DataFrame([*(one for one in texts if not one.name.startswith("_")), cells[LINE]])


def _repeated(value: pl.Series, height: int) -> pl.Series:
    return value.new_from_index(0, height)


def _typed(piece: Piece, plan: Plan, parser: Parser) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    cells = piece.cells
    lines, broken = cells[LINE], cells[BROKEN]
    columns, faults = [lines], []
    for name in cells.columns:
        if name in plan.extras:
            columns.append(cells[name])
        elif name not in (LINE, BROKEN):
            factor = plan.factor(name, piece.factors.get(name))
            parsed = parser.parse(plan.column(name), cells[name], lines, factor)
            columns.append(parsed.values.alias(name))
            if parsed.bad is not None and not plan.declared(name).is_check_only:
                bad = parsed.bad.filter(broken.gather(parsed.bad).is_null())
                faults.append(_cell_faults(cells[name], bad, parsed.problem))
    for name, text in piece.constants.items():
        if name not in cells:
            value = parser.constant(plan.column(name), text)
            columns.append(_repeated(value, cells.height).alias(name))
    rows = pl.DataFrame(columns)
    for found in [one for one in faults if one.height and _is_lesser(one["column"][0], plan)]:
        rows = _with_terms_doubted(rows, found)
        faults = [one for one in faults if one is not found]
    for stated in currencies_stated(piece, rows, plan):
        if "currency" not in rows:
            rows = rows.with_columns(currency=pl.lit(None, plan.column("currency").dtype))
        given = rows["currency"].cast(pl.String).replace("GBp", "GBX")
        problem = (
            f"is not the {stated.drop_nulls()[0]} in which the money is given. Convert the row"
        )
        faults.append(_cell_faults(given, (given != stated).arg_true(), problem))
        rows = rows.with_columns(pl.col("currency").fill_null(stated.cast(rows["currency"].dtype)))
    if broken.null_count() < len(broken):
        bad = broken.is_not_null().arg_true()
        joined = pl.concat_str(pl.exclude(LINE, BROKEN), separator=" | ", ignore_nulls=True)
        values = cells[bad].select(joined.str.head(200)).to_series()
        cut = {"row": bad, "column": None, "value": values, "message": broken.gather(bad)}
        faults.append(pl.DataFrame(cut, schema=FAULT_SCHEMA))
    return rows, [found for found in faults if found.height]


def _is_lesser(name: str, plan: Plan) -> bool:
    return plan.dataset.name == "bonds" and name in _LESSER_TERMS and name not in plan.settled


def _with_terms_doubted(rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    """A day count such as BUS/252 is no reason to lose the bond."""
    texts = faults.select(
        pl.format("{}: '{}' is not understood, so it is blank", "column", "value")
    )
    warning = pl.lit(blank("", rows.height).scatter(faults["row"], texts.to_series()))
    return with_warning(rows, warning.is_not_null(), warning)


def _cell_faults(cells: pl.Series, bad: pl.Series, problem: str) -> pl.DataFrame:
    picked = cells.gather(bad)
    values = as_text(picked.to_physical() if picked.dtype.is_temporal() else picked).str.head(200)
    name = base_of(cells.name)
    name = cells.name.partition(":")[2] if name in ("text", "number", "flag") else name
    return pl.DataFrame({"row": bad, "value": values}).select(
        "row",
        column=pl.lit(name),
        value="value",
        message=pl.concat_str(pl.lit(f"{name} '"), "value", pl.lit(f"' {problem}.")),
    )


def _gap_rows(cells: pl.DataFrame, rows: pl.DataFrame, plan: Plan) -> pl.Series | None:
    """Rows without a value. In a plain table only those with a gap marker, not an empty cell."""
    if not plan.layout.skips_gaps and plan.dataset.name not in _SERIES:
        return None
    if plan.dataset.name in ("bonds", "issuers"):
        return None
    names = [n for n in cells.columns if base_of(n) in (*value_columns(plan.dataset), "rating")]
    # CRSP repeats the share count on days without a price.
    names = [name for name in names if name != "shares"] or names
    if not names or not all(rows[name].has_nulls() for name in names):
        return None
    is_gap = rows.select(pl.all_horizontal(pl.col(names).is_null())).to_series()
    if plan.layout.skips_gaps:
        return is_gap
    is_marked = pl.any_horizontal(pl.col(names).cast(pl.String).str.contains(r"\S"))
    return is_gap & cells.select(is_marked.fill_null(False)).to_series()
