"""Sorts companyfacts, which lists facts by tag, back into what each filing said of each period."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from notchwork.sources.vendors.sec.figures import Values
from notchwork.sources.vendors.sec.tags import RECIPES, evaluate
from notchwork.sources.vendors.sec.working_capital import has_reversed_signs, with_signs_corrected

_ANNUAL_FORMS = ("10-K", "20-F", "40-F")
_RECAST_FORM = "8-K"
_FORMS = (*_ANNUAL_FORMS, "10-Q", "6-K", _RECAST_FORM)
_YEAR_DAYS = range(350, 381)
_MONTH_DAYS = 365.25 / 12
_UNEVEN_QUARTERS = {111: 3, 112: 3, 118: 3, 251: 9, 252: 9}
"""Months by days, for grocers and others with quarters of 12 and of 16 or 17 weeks."""
_CURRENCY = re.compile("[A-Z]{3}")
_LIABILITY_SIDE = re.compile("^(Current|EquityAnd)?Liabilities|Debt(?!Sec)|Borrowings")
# A filing reports a period, rather than just mentions it, if it gives some of these.
_MAIN_FLOWS = ("revenue", "ebit", "net_income", "operating_cash_flow")


class Filing(NamedTuple):
    """Sorts in the order of filing."""

    filed: str
    accession: str
    form: str


@dataclass(frozen=True)
class Report:
    """What one filing says about one period."""

    filing: Filing
    taxonomy: str
    end: date
    months: int
    currency: str
    flows: Values
    balances: Values
    share_facts: Values
    """Numbers of shares, and amounts per share."""
    is_current: bool
    """False for the earlier periods that a filing shows for comparison."""

    @property
    def only_restates(self) -> bool:
        """An 8-K may recast periods that were reported, or hold another company's accounts."""
        return self.filing.form.startswith(_RECAST_FORM)


_Facts = dict[tuple[str, int], dict[str, dict[str, float]]]
"""One filing's facts by period (end, months), unit and tag. A balance has 0 months."""


def list_reports(content: Mapping[str, Any]) -> list[Report]:
    """In the order of filing, and within a filing by period end and length."""
    return [
        report
        for (filing, taxonomy), facts in sorted(_by_filing(content).items())
        for report in _reports(filing, taxonomy, facts)
    ]


def cover_facts(content: Mapping[str, Any], tag: str, unit: str) -> list[Mapping[str, Any]]:
    """The facts of a tag on the filings' covers, without zeros and blanks."""
    concept = content.get("facts", {}).get("dei", {}).get(tag, {})
    return [fact for fact in concept.get("units", {}).get(unit, ()) if fact.get("val")]


def annual_form(content: Mapping[str, Any]) -> str:
    """That of the latest annual report: 10-K, 20-F or 40-F. Blank if there is none."""
    reports = (
        (fact["filed"], form)
        for concepts in content["facts"].values()
        for concept in concepts.values()
        for listed in concept.get("units", {}).values()
        for fact in listed
        if (form := str(fact.get("form"))[:4]) in _ANNUAL_FORMS
    )
    return max(reports, default=("", ""))[1]


def accession_of(fact: Mapping[str, Any]) -> str:
    return str(fact.get("accn", fact["filed"]))


def _by_filing(content: Mapping[str, Any]) -> dict[tuple[Filing, str], _Facts]:
    found: dict[tuple[Filing, str], _Facts] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(dict))
    )
    for taxonomy in RECIPES:
        for tag, concept in content.get("facts", {}).get(taxonomy, {}).items():
            for unit, listed in concept.get("units", {}).items():
                for fact in filter(_is_usable, listed):
                    if (months := _months(fact.get("start"), fact["end"])) is not None:
                        filing = Filing(fact["filed"], accession_of(fact), fact["form"])
                        period = found[filing, taxonomy][fact["end"], months]
                        period[unit].setdefault(tag, float(fact["val"]))
    return found


def _is_usable(fact: Mapping[str, Any]) -> bool:
    is_given = str(fact.get("form")).startswith(_FORMS) and fact.get("val") is not None
    return is_given and bool(fact["end"] <= fact["filed"])


@lru_cache(maxsize=4096)
def _months(start: str | None, end: str) -> int | None:
    """0 for a balance. None for a span of a few days or of more than a year."""
    if start is None:
        return 0
    days = (date.fromisoformat(end) - date.fromisoformat(start)).days
    if days in _YEAR_DAYS:
        return 12
    months = _UNEVEN_QUARTERS.get(days) or round((days + 1) / _MONTH_DAYS)
    return months if 0 < months < 12 else None


def _reports(filing: Filing, taxonomy: str, facts: _Facts) -> Iterator[Report]:
    currencies = {
        (end, months): currency
        for (end, months), by_unit in facts.items()
        if months and (currency := _currency(by_unit))
        if _is_reported(taxonomy, months, by_unit[currency])
    }
    periods = _periods_of_form(filing.form, sorted(currencies))
    is_reversed = periods and _has_reversed_signs(facts, *periods[-1], currencies[periods[-1]])
    for end, months in periods:
        currency, is_current = currencies[end, months], end == periods[-1][0]
        flows, balances = facts[end, months], facts[end, 0]
        yield Report(
            filing,
            taxonomy,
            date.fromisoformat(end),
            months,
            currency,
            with_signs_corrected(flows[currency]) if is_reversed else flows[currency],
            balances[currency] if is_current else _without_lone_assets(balances[currency]),
            {**flows["shares"], **flows[f"{currency}/shares"], **balances["shares"]},
            is_current,
        )


def _has_reversed_signs(facts: _Facts, end: str, months: int, currency: str) -> bool:
    """Only a filing's latest period has both balance sheets, and it speaks for the others."""
    openings = (
        facts[day, 0][currency]
        for day, length in facts
        if length == 0 and _months(day, end) == months
    )
    opening = max(openings, key=len, default={})
    return has_reversed_signs(facts[end, months][currency], opening, facts[end, 0][currency])


def _without_lone_assets(balances: Values) -> Values:
    """A note on segments gives the assets of a year that the balance sheet no longer shows."""
    has_sheet = any(_LIABILITY_SIDE.search(tag) for tag in balances)
    return {tag: value for tag, value in balances.items() if has_sheet or tag != "Assets"}


def _currency(by_unit: Mapping[str, Values]) -> str | None:
    """A convenience translation into a second currency covers fewer tags."""
    currencies = [unit for unit in by_unit if _CURRENCY.fullmatch(unit)]
    return max(currencies, key=lambda unit: (len(by_unit[unit]), unit != "USD"), default=None)


def _is_reported(taxonomy: str, months: int, flows: Values) -> bool:
    """Statements of equity give the net income of many short periods, and nothing else of them."""
    given = [name for name in _MAIN_FLOWS if evaluate(name, RECIPES[taxonomy], flows) is not None]
    return bool(given) and (months == 12 or given != ["net_income"])


def _periods_of_form(form: str, periods: list[tuple[str, int]]) -> list[tuple[str, int]]:
    """Leaves out an annual report's table of quarters, and a 10-Q's twelve-month columns."""
    if form.startswith("10-Q"):
        return [period for period in periods if period[1] < 12]
    if form.startswith(_ANNUAL_FORMS):
        # After a change of year end or a bankruptcy, the report's own period is shorter than a
        # year. The same months a year earlier, or the predecessor's, make a year of it.
        own = periods[-1][1] if periods else 12
        return [period for period in periods if period[1] in (12, own, 12 - own)]
    return periods
