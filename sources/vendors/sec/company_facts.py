"""The SEC's companyfacts JSON into statements and share counts, as they were known on each day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from notchwork.sources.vendors.sec.debt_checks import EarlierDebt
from notchwork.sources.vendors.sec.figures import Amount, amount, is_near
from notchwork.sources.vendors.sec.filings import Report, cover_facts, list_reports
from notchwork.sources.vendors.sec.shares import cover_counts
from notchwork.sources.vendors.sec.statement import (
    BALANCES,
    DEBT,
    Figures,
    read_figures,
    read_shares,
)
from notchwork.warehouse.declarations.datasets import STATEMENTS

_STATEMENT_SCHEMA = pl.Schema(
    {c.name: c.dtype for c in STATEMENTS.columns if c.name not in ("issuer_id", "source_cells")}
)
_COUNT_SCHEMA = pl.Schema({"date": pl.Date, "published_date": pl.Date, "shares": pl.Float64})
_SAME_END = timedelta(days=10)
"""Filers whose years end on a weekday sometimes date the same period at the month's end."""
_OLDEST_EVIDENCE = timedelta(days=400)
_ROUNDING = 0.001
"""A figure that changes by less was only rounded differently."""
_RECAST = 0.1
"""Revenue that is restated by more than this is that of another business, as after a spin-off."""
_LESSER_PART = 0.2
"""A comparative that has lost more than this share with its tags is only a part of its item."""


@dataclass(frozen=True)
class _Known:
    """A period as it is known so far. `report` holds the newest value of every tag."""

    report: Report
    figures: Figures


def statements_from_facts(facts: Mapping[str, Any]) -> pl.DataFrame:
    """Rows of `statements`, without `issuer_id`, sorted by their key.

    Each year, quarter and year to date has a row from the day it was first filed. A later filing
    that changes or adds a figure gives another whole row, dated by that filing.
    """
    covers = {cover.accession: cover.shares for cover in cover_counts(facts)}
    periods: dict[tuple[date, int], _Known] = {}
    debts: dict[tuple[date, str], EarlierDebt] = {}
    rows: dict[tuple[date, int, str], dict[str, Any]] = {}
    last_recast_year = ""
    for filed in list_reports(facts):
        report = replace(filed, end=_known_end(filed, periods))
        known, earlier = periods.get((report.end, report.months)), _earlier_debt(report, debts)
        figures, debt = read_figures(report, earlier)
        if report.only_restates and (known is None or _is_another_company(known, figures)):
            continue
        if debt and (report.is_current or (report.end, report.currency) not in debts):
            debts[report.end, report.currency] = debt
        cover = covers.get(report.filing.accession) if report.is_current else None
        now = _Known(report, figures | {"shares": read_shares(report, cover)})
        if known is not None:
            now = _restated(known, now, earlier)
            if report.months == 12 and _is_recast(known, now, _RECAST / 2):
                last_recast_year = report.filing.filed
            # A 10-K that came after this period was first filed would show the new basis too.
            elif _is_recast(known, now, _RECAST) and last_recast_year <= known.report.filing.filed:
                now = _with_mixed_basis(known, now)
        periods[report.end, report.months] = now
        if known is None or now.figures != known.figures:
            row = _row(now)
            if known is not None or report.months < 12:
                row |= _both_debts(row)
            rows[report.end, report.months, report.filing.filed] = row
    return pl.DataFrame([rows[key] for key in sorted(rows)], schema=_STATEMENT_SCHEMA)


def share_counts_from_facts(facts: Mapping[str, Any]) -> pl.DataFrame:
    """The count on the cover of each report: `date`, `published_date` and `shares`.

    Counts are as first filed, so they are not adjusted for later splits. One that the rest of its
    filing contradicts is left out.
    """
    reports = {report.filing.accession: report for report in list_reports(facts)}
    rows = [
        (cover.counted, cover.filed, cover.shares)
        for cover in cover_counts(facts)
        if (report := reports.get(cover.accession)) is None
        or read_shares(report, cover.shares).value == cover.shares
    ]
    counts = pl.DataFrame(rows, schema=_COUNT_SCHEMA, orient="row")
    return counts.sort("date", "published_date").unique("date", keep="first", maintain_order=True)


def public_floats_from_facts(facts: Mapping[str, Any]) -> pl.DataFrame:
    """`public_float`, the dollar value of the shares that insiders do not hold, by `date`."""
    listed = cover_facts(facts, "EntityPublicFloat", "USD")
    by_date = {date.fromisoformat(fact["end"]): float(fact["val"]) for fact in listed}
    schema = pl.Schema({"date": pl.Date, "public_float": pl.Float64})
    return pl.DataFrame(sorted(by_date.items()), schema, orient="row")


def _known_end(report: Report, periods: Mapping[tuple[date, int], _Known]) -> date:
    ends = (end for end, months in periods if months == report.months)
    return next((end for end in ends if abs(end - report.end) <= _SAME_END), report.end)


def _earlier_debt(
    report: Report, debts: Mapping[tuple[date, str], EarlierDebt]
) -> EarlierDebt | None:
    recent = [
        (end, currency)
        for end, currency in debts
        if currency == report.currency and report.end - _OLDEST_EVIDENCE <= end < report.end
    ]
    return debts[max(recent)] if recent else None


def _is_another_company(known: _Known, figures: Figures) -> bool:
    """Recasting leaves the assets much as they were."""
    own, other = known.figures["total_assets"].value, figures["total_assets"].value
    return bool(own and other and not is_near(own, other, 0.5))


def _is_recast(known: _Known, now: _Known, share: float) -> bool:
    old, new = known.figures["revenue"].value, now.figures["revenue"].value
    is_comparable = known.report.currency == now.report.currency
    return bool(old and new and is_comparable and not is_near(old, new, share))


def _with_mixed_basis(known: _Known, now: _Known) -> _Known:
    doubt = (
        f"It was first filed as {amount(known.figures['revenue'].value or 0)}, and the full year "
        "is not yet restated, so a trailing year may include a business that has gone"
    )
    return _Known(
        now.report, now.figures | {"revenue": Amount(now.figures["revenue"].value, doubt)}
    )


def _restated(known: _Known, later: _Known, earlier: EarlierDebt | None) -> _Known:
    """The period after a later filing has shown it again.

    A comparative column has fewer notes than the original had, so a figure that differs only
    because tags are now missing is no restatement. Shares stay as first filed, before any split.
    """
    old, new = known.report, later.report
    shares = known.figures["shares"] if known.figures["shares"].value else None
    if (old.currency, old.taxonomy) != (new.currency, new.taxonomy):
        # Nothing of the old row can be carried over, so half a row would only lose figures.
        has_less = known.figures["total_assets"].value and not later.figures["total_assets"].value
        if has_less and new.months == 12:
            return known
        return _Known(new, later.figures | ({"shares": shares} if shares else {}))

    has_balances = later.figures["total_assets"].value is not None or new.is_current
    balances = {**old.balances, **new.balances} if has_balances else old.balances
    both = replace(new, flows={**old.flows, **new.flows}, balances=balances)
    before = after = known.figures
    if (both.flows, both.balances) != (old.flows, old.balances):
        before, after = read_figures(old, earlier)[0], read_figures(both, earlier)[0]
    figures = dict(known.figures)
    groups = [DEBT, *((name,) for name in figures if name not in (*DEBT, "shares"))]
    for group in groups:
        is_balance = group[0] in (*BALANCES, *DEBT)
        if (is_balance and not has_balances) or all(later.figures[n].value is None for n in group):
            continue
        # A year to date must be on the same basis as the one that it is compared with.
        always_counts = group == ("revenue",) or (new.months < 12 and not is_balance)
        is_blank = all(figures[name].value is None for name in group)
        has_changed = is_blank or _differ(before, after, group)
        if has_changed and _differ(figures, later.figures, group):
            figures |= {name: later.figures[name] for name in group}
        elif always_counts and _differ(figures, later.figures, group):
            figures |= {
                name: _with_fewer_tags(figures[name], later.figures[name]) for name in group
            }
    return _Known(both, figures)


def _with_fewer_tags(old: Amount, new: Amount) -> Amount:
    if is_near(old.value or 0, new.value or 0, _LESSER_PART):
        return new
    doubt = f"It was first filed as {amount(old.value or 0)}, under tags that this filing lacks"
    return Amount(new.value, new.doubt or doubt)


def _differ(one: Figures, other: Figures, names: tuple[str, ...]) -> bool:
    pairs = [(one[name].value, other[name].value) for name in names]
    if all(a is None for a, _ in pairs) != all(b is None for _, b in pairs):
        return True
    return not all(is_near(a or 0, b or 0, _ROUNDING) for a, b in pairs)


def _both_debts(row: Mapping[str, Any]) -> dict[str, float]:
    """A blank beside the other debt column means 0, and must not be filled from an earlier row."""
    is_given = any(row[name] is not None for name in DEBT)
    return {name: row[name] or 0.0 for name in DEBT} if is_given else {}


def _row(known: _Known) -> dict[str, Any]:
    report = known.report
    figures: dict[str, Amount] = {
        n: known.figures[n] for n in _STATEMENT_SCHEMA if n in known.figures
    }
    doubts = [f"{name}: {figure.doubt}" for name, figure in figures.items() if figure.doubt]
    return {
        "period_end": report.end,
        "period_months": report.months,
        "published_date": date.fromisoformat(report.filing.filed),
        "currency": report.currency,
        "source_warning": "; ".join(doubts) or None,
        **{name: figure.value for name, figure in figures.items()},
    }
