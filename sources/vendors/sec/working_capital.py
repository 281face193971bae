"""The change in working capital, whose tags many filers give the wrong sign."""

import re

from notchwork.sources.vendors.sec.figures import Amount, Values, amount
from notchwork.sources.vendors.sec.flows import FLOW_TAGS, depreciation
from notchwork.sources.vendors.sec.tags import RECIPES, US_GAAP, evaluate

_CHANGE, _CASH_FLOW = "working_capital_change", "operating_cash_flow"
_CHANGE_IN_ASSETS = re.compile(
    "IncreaseDecreaseIn.*(Receivable|Inventor|MaterialsAnd|Prepaid|Asset|OperatingCapital)"
)
_BALANCES = {
    "inventories": ("InventoryNet", "InventoryFinishedGoods"),
    "receivables": (
        "AccountsReceivableNetCurrent",
        "ReceivablesNetCurrent",
        "AccountsNotesAndLoansReceivableNetCurrent",
    ),
}
_OTHER_CHARGES = ("DeferredIncomeTaxExpenseBenefit", "ShareBasedCompensation")
_LEAST_DIFFERENCE = 0.02
"""Of the balances. A smaller difference between the two signs may be chance."""
_LARGE = 0.5
"""Of the operating cash flow, or of the income before charges that cost no cash."""


def has_reversed_signs(flows: Values, opening: Values, closing: Values) -> bool:
    """Whether changes in assets are tagged by their effect on cash, as the statement prints them.

    Acquisitions and exchange rates move the balances too, so the opposite sign must fit far better.
    """
    as_tagged = reversed_ = balance = 0.0
    for name, tags in _BALANCES.items():
        tag = next((tag for tag in tags if tag in opening and tag in closing), None)
        if tag and (change := evaluate(name, US_GAAP, flows)):
            rise = closing[tag] - opening[tag]
            as_tagged, reversed_ = as_tagged + abs(change - rise), reversed_ + abs(change + rise)
            balance += closing[tag]
    return reversed_ < as_tagged / 2 and as_tagged - reversed_ > _LEAST_DIFFERENCE * balance


def with_signs_corrected(flows: Values) -> Values:
    """For a period of a filing that `has_reversed_signs`, which need not hold for all of them."""
    turned = {tag: -v if _CHANGE_IN_ASSETS.match(tag) else v for tag, v in flows.items()}
    old, new = (evaluate(_CHANGE, US_GAAP, values) or 0 for values in (flows, turned))
    implied = _implied_change(flows, "us-gaap")
    return flows if implied is not None and abs(old - implied) < abs(new - implied) else turned


def checked_change(flows: Values, taxonomy: str) -> Amount:
    """A year's change, or 0 if the rest of the cash flow statement is far from it, and nearer 0."""
    change, cash_flow = (evaluate(name, RECIPES[taxonomy], flows) for name in (_CHANGE, _CASH_FLOW))
    implied = _implied_change(flows, taxonomy)
    if change is None or cash_flow is None or implied is None:
        return Amount(change)
    large, miss = _LARGE * max(abs(cash_flow), abs(cash_flow - implied)), abs(change - implied)
    if abs(change) <= large or miss <= max(large, abs(implied)):
        return Amount(change)
    return Amount(
        0.0,
        f"Its tags come to {amount(change)}, but income and operating cash flow point to "
        f"{amount(implied)}, so it counts as 0",
    )


def _implied_change(flows: Values, taxonomy: str) -> float | None:
    """Operating cash flow, less income before the usual charges that cost no cash."""
    cash_flow, income, amortization = (
        evaluate(name, RECIPES[taxonomy], flows)
        for name in (_CASH_FLOW, "net_income", "amortization")
    )
    written_off = depreciation(flows, FLOW_TAGS[taxonomy], amortization, 12).value
    if cash_flow is None or income is None or written_off is None:
        return None
    impairment = max((value for tag, value in flows.items() if "Impairment" in tag), default=0)
    others = sum(flows.get(tag, 0) for tag in _OTHER_CHARGES)
    return cash_flow - income - written_off - impairment - others
