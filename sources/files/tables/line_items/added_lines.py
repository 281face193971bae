"""Marks the lines of a statement in words that add up to one item, or only look like an item."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from notchwork.sources.files.cells.missing_values import is_gap
from notchwork.sources.files.cells.numbers import parse_numbers
from notchwork.sources.files.cells.units import suffixes
from notchwork.sources.files.formats.grids import as_text
from notchwork.sources.files.tables.line_items.balance_sheet import (
    DEBT_COLUMNS,
    changes_in_balances,
    first_line,
    parts_named_like_payments,
    repeated_balances,
    with_current_total_named,
    with_liabilities_positive,
)
from notchwork.sources.files.tables.line_items.debt_captions import (
    LONG,
    SHORT,
    names_debt,
    unread_debt_warning,
)
from notchwork.sources.files.tables.line_items.debt_lines import find_debt
from notchwork.sources.files.tables.line_items.flow_lines import (
    breakdown_of_revenue,
    dividends_paid,
    repeated_flows,
)
from notchwork.sources.files.tables.line_items.subtotals import Line
from notchwork.sources.files.tables.matching import listed, record_doubt
from notchwork.sources.files.tables.plans import Plan, Target
from notchwork.sources.files.tables.wide import LAST_RANK, code_target
from notchwork.sources.vendors.layout import PERIOD_KIND, base_of
from notchwork.sources.vendors.plain import LEASES, TOTAL_DEBT, WIDE, added_line

# A balance sheet may have the same caption among its current and its long-term liabilities.
_LEASE_COLUMNS = ("lease_obligations", LEASES)
_STATEMENT_KEY = ("issuer_id", "period_months", PERIOD_KIND)


@dataclass
class AddedLines:
    """By row of the table."""

    columns: dict[int, str | None] = field(default_factory=dict)
    """The helper column that a line is read into, or None if it is left out."""
    warnings: dict[int, str] = field(default_factory=dict)


def added_lines(plan: Plan, batch: pl.DataFrame, captions: pl.Series) -> AddedLines:
    """Vendors' layouts have fixed lines, so only plain tables are looked at."""
    found = AddedLines()
    if plan.dataset.name != "statements" or plan.layout is not WIDE:
        return found
    captions = captions.fill_null("")
    targets = {caption: code_target(plan, caption) for caption in captions.unique()}
    added: dict[str, dict[str, None]] = {}
    for statement in _statements(plan, batch, captions, targets):
        changes = changes_in_balances(statement)
        lines = [line for line in statement if line not in changes]
        left_out = (*changes, *repeated_balances(lines), *parts_named_like_payments(lines))
        rest = [line for line in lines if line not in left_out]
        left_out += (*repeated_flows(rest), *breakdown_of_revenue(rest))
        found.columns |= {
            line.place: None for line in left_out if line.column not in (None, *plan.settled)
        }
        lines = with_current_total_named(with_liabilities_positive(lines))
        sums = _repeated_leases(lines) | _dividends(plan, lines)
        if not plan.settled & {SHORT, LONG}:
            sums |= _debt(lines, targets, found)
        for column, parts in sums.items():
            found.columns |= {one.place: added_line(column, n) for n, one in enumerate(parts, 1)}
            added.setdefault(column, {}).update(dict.fromkeys(repr(one.caption) for one in parts))
    for column, names in added.items():
        if column != LEASES:
            plan.note(f"{column} adds up the lines {listed(list(names))}")
    return found


def _debt(
    lines: list[Line], targets: dict[str, Target | None], found: AddedLines
) -> dict[str, list[Line]]:
    """The lines that add up to each debt. Those that this leaves out or doubts go to `found`."""
    named = [line for line in lines if line.column in DEBT_COLUMNS and not line.is_blank]
    named = [line for line in named if line.place not in found.columns]
    worst_first = sorted(named, key=lambda line: -(targets[line.caption] or Target(None)).rank)
    read = list({line.column: line for line in worst_first}.values())
    debt = find_debt(lines, read)
    # Only the lines that are read by name can have a unit of their own.
    money = (targets[line.caption] for line in lines if line.column != "shares")
    has_units = any(target and (target.factor or target.currency) for target in money)
    terms = {} if has_units else debt.terms
    unread = debt.unread or [line for line in debt.terms if has_units and line.column is None]
    # The file's own total is the better check.
    has_total = any(line.column == TOTAL_DEBT and not line.is_blank for line in lines)
    if unread and not (read and has_total):
        warning = unread_debt_warning(line.caption for line in unread)
        found.warnings |= {line.place: warning for line in lines}
    if terms:
        found.columns |= {line.place: None for line in named}
    sums: dict[str, list[Line]] = {}
    for line, term in terms.items():
        sums.setdefault(term, []).append(line)
    return sums


def _dividends(plan: Plan, lines: list[Line]) -> dict[str, list[Line]]:
    is_read = first_line(lines, "dividends") or "dividends" in plan.request.own.columns
    if is_read or not (paid := dividends_paid(lines)):
        return {}
    record_doubt(plan, "dividends", paid[0].caption, LAST_RANK)
    return {"dividends": paid}


def _repeated_leases(lines: list[Line]) -> dict[str, list[Line]]:
    filled = [line for line in lines if not line.is_blank]
    found = {name: [line for line in filled if line.column == name] for name in _LEASE_COLUMNS}
    return {
        name: own
        for name, own in found.items()
        if len(own) == 2 and own[0].caption == own[1].caption
        if base_of(name) != own[0].caption
    }


def _statements(
    plan: Plan, batch: pl.DataFrame, captions: pl.Series, targets: dict[str, Target | None]
) -> Iterator[list[Line]]:
    """The lines of each of the statements that stand below one another."""
    cells = [as_text(batch[str(index)]).str.strip_chars() for index in plan.wide_columns]
    values = _figures(plan, cells).fill_null(0).to_numpy()
    is_blank = pl.select(pl.all_horizontal(map(is_gap, cells))).to_series().to_list()
    columns = {caption: target.column if target else None for caption, target in targets.items()}
    is_debt = {caption: names_debt(caption) and not columns[caption] for caption in targets}
    keys = [batch[str(plan.fields[name].index)] for name in _STATEMENT_KEY if name in plan.fields]
    rows = pl.DataFrame([captions, *keys]).with_row_index()
    for own in rows.partition_by([key.name for key in keys], include_key=False) if keys else [rows]:
        yield [
            Line(at, caption, columns[caption], values[at], is_blank[at], is_debt[caption])
            for at, caption in own.iter_rows()
        ]


def _figures(plan: Plan, cells: list[pl.Series]) -> pl.DataFrame:
    """The cells as numbers, only to see what adds up. Those that are read are parsed strictly."""
    units = suffixes(plan.column(LONG))
    readings = [
        pl.DataFrame([parse_numbers(one, mark, suffixes=units) for one in cells])
        for mark in ([plan.request.own.decimal] if plan.request.own.decimal else [".", ","])
    ]

    def fit(reading: pl.DataFrame) -> tuple[int, int]:
        """Under the wrong mark cells are unreadable, or thousands turn into fractions."""
        whole = sum(int((one % 1 == 0).sum()) for one in reading)
        return sum(one.count() for one in reading), whole

    return max(readings, key=fit)
