"""The change in working capital, whose tags many filers give the wrong sign."""

import re
from collections.abc import Mapping

from notchwork.sources.vendors.sec.figures import Amount, Values, amount
from notchwork.sources.vendors.sec.tags import US_GAAP, evaluate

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
_LARGE = 0.5
"""Of the operating cash flow, or of the income before charges that cost no cash."""


def has_reversed_signs(flows: Values, opening: Values, closing: Values) -> bool:
    """Whether changes in assets are tagged by their effect on cash, as the statement prints them.

    Acquisitions and exchange rates move the balances too, so the opposite sign must fit far better.
    """
    as_tagged = reversed_ = 0.0
    for name, tags in _BALANCES.items():
        tag = next((tag for tag in tags if tag in opening and tag in closing), None)
        if tag and (change := evaluate(name, US_GAAP, flows)):
            rise = closing[tag] - opening[tag]
            as_tagged, reversed_ = as_tagged + abs(change - rise), reversed_ + abs(change + rise)
    return reversed_ < as_tagged / 2


def with_signs_reversed(flows: Values) -> Values:
    return {tag: -value if _CHANGE_IN_ASSETS.match(tag) else value for tag, value in flows.items()}


def checked_change(
    figures: Mapping[str, Amount], net_income: float | None, flows: Values
) -> Amount:
    """A year's change, or 0 if the rest of the cash flow statement is far from it, and nearer 0."""
    change, cash_flow, depreciation = (
        figures[name].value
        for name in ("working_capital_change", "operating_cash_flow", "depreciation_amortization")
    )
    if change is None or cash_flow is None or depreciation is None or net_income is None:
        return Amount(change)
    impairment = max((value for tag, value in flows.items() if "Impairment" in tag), default=0)
    funds = net_income + depreciation + impairment + sum(flows.get(t, 0) for t in _OTHER_CHARGES)
    implied = cash_flow - funds
    large, miss = _LARGE * max(abs(cash_flow), abs(funds)), abs(change - implied)
    if abs(change) <= large or miss <= max(large, abs(implied)):
        return Amount(change)
    return Amount(
        0.0,
        f"Its tags come to {amount(change)}, but income and operating cash flow point to "
        f"{amount(implied)}, so it counts as 0",
    )
