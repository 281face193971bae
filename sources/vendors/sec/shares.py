"""The number of shares, from a filing's cover, its balance sheet and its earnings per share."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from math import log
from typing import Any, NamedTuple

from notchwork.sources.vendors.sec.figures import Amount, Values, amount, largest
from notchwork.sources.vendors.sec.filings import accession_of, cover_facts

_OUTSTANDING = "CommonStockSharesOutstanding NumberOfSharesOutstanding"
_AVERAGE = (
    "WeightedAverageNumberOfSharesOutstandingBasic WeightedAverageShares"
    " WeightedAverageNumberOfShareOutstandingBasicAndDiluted"
    " WeightedAverageLimitedPartnershipUnitsOutstanding"
)
_DILUTED = "WeightedAverageNumberOfDilutedSharesOutstanding AdjustedWeightedAverageShares"
_PER_SHARE = "EarningsPerShareBasic EarningsPerShareBasicAndDiluted BasicEarningsLossPerShare"
_LEAST_PER_SHARE = 0.05
"""Smaller earnings per share are rounded too coarsely to divide by."""
_AGREEMENT = 1.5
"""Counts within this factor agree: they are taken at different dates."""
_USUAL_ASSETS_PER_SHARE = 30
_MOST_GROWTH = 20
"""A flotation or a merger can multiply the shares. A larger factor is a mistake of units."""


class Cover(NamedTuple):
    """The count on a filing's cover, with all classes added up."""

    accession: str
    counted: date
    filed: date
    shares: float


def cover_counts(content: Mapping[str, Any]) -> list[Cover]:
    classes: dict[tuple[str, str, str], set[float]] = defaultdict(set)
    for fact in cover_facts(content, "EntityCommonStockSharesOutstanding", "shares"):
        classes[accession_of(fact), fact["end"], fact["filed"]].add(fact["val"])
    return [
        Cover(accession, date.fromisoformat(end), date.fromisoformat(filed), float(sum(counts)))
        for (accession, end, filed), counts in sorted(classes.items())
    ]


def shares(
    cover: float | None, facts: Values, net_income: float | None, assets: float | None
) -> Amount:
    """The most recent count that another agrees with.

    A count may be of one class only, in thousands, or a placeholder such as 100.
    """
    average = largest(facts, _AVERAGE) or largest(facts, _DILUTED)
    counts = [count for count in (cover, largest(facts, _OUTSTANDING), average) if count]
    per_share = largest(facts, _PER_SHARE) or 0
    implied = [abs(net_income) / per_share] if net_income and per_share >= _LEAST_PER_SHARE else []
    evidence = [*counts, *implied]
    if len(evidence) < 2 or not counts:
        return Amount(counts[0] if counts else None)
    confirmed = [c for c in counts if sum(_agree(c, other) for other in evidence) > 1]
    newest = counts[0]
    best = confirmed[0] if confirmed else _likeliest(counts, assets)
    if newest == best and (confirmed or max(evidence) < 3 * min(evidence)):
        return Amount(newest)
    if best < newest < _MOST_GROWTH * best:
        doubt = f"The newest count is {amount(newest)}, but the period's is only {amount(best)}"
        return Amount(newest, doubt if newest > 3 * best else None)
    if confirmed:
        return Amount(best)
    others = " and ".join(amount(other) for other in evidence if other != best)
    return Amount(best, f"It reads {amount(best)}, but the filing also points to {others}")


def _likeliest(counts: list[float], assets: float | None) -> float:
    """A smaller count is of one class. Of counts in different units, the assets tell which fits."""
    if not assets or assets < 0 or max(counts) < _MOST_GROWTH * min(counts):
        return max(counts)
    return min(counts, key=lambda count: abs(log(assets / count / _USUAL_ASSETS_PER_SHARE)))


def _agree(one: float, other: float) -> bool:
    return max(one, other) <= _AGREEMENT * min(one, other)
