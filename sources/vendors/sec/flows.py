"""The flows that filers give under many overlapping tags, such as depreciation and interest."""

from collections.abc import Iterable
from dataclasses import dataclass

from notchwork.sources.vendors.sec.figures import (
    Amount,
    Values,
    amount,
    first_whole,
    is_near,
    largest,
    total,
)

_COSTS = "CostsAndExpenses OperatingExpenses CostOfRevenue CostOfGoodsAndServicesSold"
_COSTS_COUNTED = 0.95
"""Where revenue is tiny beside costs, a little other income could pass for missing sales."""
_PAID_OUT_OF_OPERATIONS = (
    "InterestPaidClassifiedAsOperatingActivities",
    "IncomeTaxesPaidRefundClassifiedAsOperatingActivities",
)
_LONGEST_LIFE_YEARS = 80
_LEAST_CAPEX = 0.05
"""Of depreciation."""
_LEAST_EXPENSED = 0.25
"""Of the interest paid. Swaps and the timing of coupons explain a smaller difference."""


@dataclass(frozen=True)
class FlowTags:
    """Tags in one string overlap, so the largest counts. A tuple is in the order of preference."""

    depreciation_totals: str
    depreciation: str
    depreciation_extras: tuple[str, ...]
    """What a total holds besides depreciation and amortization of intangibles. These add up."""
    depreciation_last_resort: str
    interest: tuple[str, ...]
    interest_parts: tuple[str, ...]
    interest_incurred: str
    interest_capitalized: str
    interest_paid: tuple[str, ...]
    net_interest_income: tuple[str, ...]
    capex: tuple[str, ...]
    capex_parts: tuple[str, ...]
    net_capex: str
    property: str


US_GAAP = FlowTags(
    depreciation_totals="DepreciationDepletionAndAmortization DepreciationAndAmortization"
    " DepreciationAmortizationAndAccretionNet UtilitiesOperatingExpenseDepreciationAndAmortization",
    depreciation="Depreciation DepreciationNonproduction",
    depreciation_extras=("DepletionOfOilAndGasProperties",),
    depreciation_last_resort="CostOfGoodsAndServicesSoldDepreciationAndAmortization"
    " CostOfGoodsSoldDepreciationDepletionAndAmortization"
    " CostOfGoodsSoldDepreciationAndAmortization"
    " CostOfServicesDepreciationAndAmortization CostOfGoodsAndServicesSoldDepreciation"
    " CostOfGoodsSoldDepreciation CostOfServicesDepreciation OtherDepreciationAndAmortization"
    " CostDepreciationAmortizationAndDepletion"
    " ResultsOfOperationsDepreciationDepletionAmortizationAndAccretion"
    " ResultsOfOperationsDepreciationDepletionAndAmortizationAndValuationProvisions",
    interest=(
        "InterestExpense",
        "InterestExpenseNonoperating",
        "InterestAndDebtExpense",
        "InterestExpenseDebt",
        "InterestExpenseOperating",
        "InterestExpenseBorrowings",
        "InterestExpenseDebtExcludingAmortization",
    ),
    interest_parts=(
        "InterestExpenseLongTermDebt",
        "InterestExpenseShortTermBorrowings",
        "InterestExpenseSubordinatedNotesAndDebentures",
        "InterestExpenseDeposits",
        "InterestExpenseRelatedParty",
        "FinancingInterestExpense",
        "InterestExpenseOther",
    ),
    interest_incurred="InterestCostsIncurred",
    interest_capitalized="InterestCostsCapitalized InterestPaidCapitalized"
    " InterestCostsCapitalizedAdjustment InterestCostsIncurredCapitalized",
    interest_paid=("InterestPaidNet", "InterestPaid"),
    net_interest_income=("InterestIncomeExpenseNonoperatingNet", "InterestIncomeExpenseNet"),
    capex=("PaymentsToAcquirePropertyPlantAndEquipment", "PaymentsToAcquireProductiveAssets"),
    capex_parts=(
        "PaymentsToAcquireOilAndGasPropertyAndEquipment PaymentsToAcquireOilAndGasProperty"
        " PaymentsToExploreAndDevelopOilAndGasProperties",
        "PaymentsToAcquireOilAndGasEquipment",
        "PaymentsToAcquireMiningAssets",
        "PaymentsToAcquireMachineryAndEquipment",
        "PaymentsToAcquireFurnitureAndFixtures",
        "PaymentsToAcquireBuildings",
        "PaymentsToAcquireEquipmentOnLease",
        "PaymentsForFlightEquipment",
        "PaymentsToAcquireWaterAndWasteWaterSystems PaymentsToAcquireWaterSystems",
        "PaymentsForConstructionInProcess",
        "PaymentsForCapitalImprovements",
        "PaymentsToDevelopRealEstateAssets PaymentsToAcquireAndDevelopRealEstate",
        "PaymentsToAcquireOtherPropertyPlantAndEquipment PaymentsToAcquireOtherProductiveAssets",
    ),
    net_capex="PaymentsForProceedsFromProductiveAssets",
    property="PropertyPlantAndEquipmentNet",
)

IFRS = FlowTags(
    depreciation_totals="DepreciationAndAmortisationExpense"
    " AdjustmentsForDepreciationAndAmortisationExpense",
    depreciation="DepreciationExpense AdjustmentsForDepreciationExpense"
    " DepreciationPropertyPlantAndEquipment",
    depreciation_extras=(),
    depreciation_last_resort="DepreciationAmortisationAndImpairmentLossReversalOfImpairmentLoss"
    "RecognisedInProfitOrLoss AdjustmentsForDepreciationAndAmortisationExpenseAndImpairmentLoss"
    "ReversalOfImpairmentLossRecognisedInProfitOrLoss",
    interest=("InterestExpense", "AdjustmentsForInterestExpense"),
    interest_parts=(
        "InterestExpenseOnBonds InterestExpenseOnDebtInstrumentsIssued",
        "InterestExpenseOnBorrowings InterestExpenseOnBankLoansAndOverdrafts",
    ),
    interest_incurred="BorrowingCostsIncurred",
    interest_capitalized="BorrowingCostsCapitalised InterestCostsCapitalised",
    interest_paid=(
        "InterestPaidClassifiedAsOperatingActivities InterestPaidClassifiedAsFinancingActivities",
    ),
    net_interest_income=("FinanceIncomeCost",),
    capex=(
        "PurchaseOfPropertyPlantAndEquipmentClassifiedAsInvestingActivities",
        "PurchaseOfPropertyPlantAndEquipmentIntangibleAssetsOtherThanGoodwill"
        "InvestmentPropertyAndOtherNoncurrentAssets",
    ),
    capex_parts=(
        "PurchaseOfOilAndGasAssets",
        "PurchaseOfMiningAssets",
        "PurchaseOfExplorationAndEvaluationAssets",
    ),
    net_capex="",
    property="PropertyPlantAndEquipment",
)

FLOW_TAGS = {"us-gaap": US_GAAP, "ifrs-full": IFRS}


def revenue(values: Values, candidates: Iterable[float]) -> Amount:
    """The first candidate that is not just a part. All may be, if the total has no standard tag."""
    found, income = first_whole(*candidates, share=0.5), values.get("OperatingIncomeLoss")
    costs = largest(values, _COSTS) or 0
    if found is not None and income is not None and 2 * found < income + _COSTS_COUNTED * costs:
        return Amount(
            found,
            f"It reads {amount(found)}, but operating income and costs come to "
            f"{amount(income + costs)}",
        )
    return Amount(found)


def after_interest_and_tax(cash_flow: float | None, values: Values, left: float | None) -> Amount:
    """IFRS has a tag for cash from operations before these, which some filers use for the total.

    `left` is the change in cash less investing and financing, and tells which it is.
    """
    if cash_flow is None or left is None or "CashFlowsFromUsedInOperatingActivities" in values:
        return Amount(cash_flow)
    paid = total(*(largest(values, tag) for tag in _PAID_OUT_OF_OPERATIONS)) or 0
    return Amount(min(cash_flow, cash_flow - paid, key=lambda value: abs(value - left)))


def depreciation(values: Values, tags: FlowTags, amortization: float | None, months: int) -> Amount:
    """Depreciation and amortization. Notes often put depreciation alone under a total's tag."""
    stated, alone = largest(values, tags.depreciation_totals), largest(values, tags.depreciation)
    found = stated
    if alone is not None:
        extras = [largest(values, extra) for extra in tags.depreciation_extras]
        if "DepreciationExpense" not in values:  # Which includes these.
            extras.append(values.get("DepreciationRightofuseAssets"))
        # Depreciation that equals the total is the same line, and already holds the amortization.
        if not (stated and is_near(stated, alone, 0.005) and stated > (amortization or 0)):
            found = first_whole(stated, total(alone, amortization, *extras), share=0.95)
    elif stated and amortization and amortization > 1.05 * stated:
        found = stated + amortization
    found = first_whole(found, largest(values, tags.depreciation_last_resort), share=0.5)
    assets = values.get(tags.property, 0)
    if found is not None and found * 12 / months * _LONGEST_LIFE_YEARS < assets:
        return Amount(
            found,
            f"It reads {amount(found)} in {months} months, which is too little for property, "
            f"plant and equipment of {amount(assets)}",
        )
    return Amount(found)


def interest(values: Values, tags: FlowTags) -> Amount:
    """Interest expense. Failing that, interest paid, and last the net interest expense."""
    capitalized = largest(values, tags.interest_capitalized) or 0
    candidates = [largest(values, names) for names in tags.interest]
    expense = first_whole(*candidates)
    if candidates[0] and candidates[0] + capitalized >= 0.8 * (expense or 0):
        expense = candidates[0]  # The larger figure is before capitalized interest.
    parts = total(*(largest(values, names) for names in tags.interest_parts))
    # Finance costs may include exchange losses, so they only replace a figure far below them.
    expense = first_whole(expense, largest(values, "FinanceCosts"), parts, share=_LEAST_EXPENSED)
    if not expense and (incurred := largest(values, tags.interest_incurred)):
        return Amount(max(incurred - capitalized, 0))
    paid = first_whole(*(largest(values, names) for names in tags.interest_paid), share=0.01)
    if expense is None:
        net = next((-values[tag] for tag in tags.net_interest_income if tag in values), 0)
        return Amount(first_whole(paid, net if net > 0 else None, share=_LEAST_EXPENSED))
    if paid and expense < _LEAST_EXPENSED * (paid - capitalized):
        return Amount(
            paid - capitalized,
            f"The tagged expense is only {amount(expense)}, so the {amount(paid - capitalized)} "
            "of interest paid was taken",
        )
    return Amount(expense)


def capex(values: Values, tags: FlowTags, yearly_depreciation: float | None) -> Amount:
    """Capital expenditure. Pass the depreciation of a whole year only, as capex comes in lumps."""
    stated = first_whole(*(largest(values, names) for names in tags.capex), share=0.5)
    parts = [value for names in tags.capex_parts if (value := largest(values, names)) is not None]
    found = stated
    # A part that exceeds the total is no part of it, so the total is just one more line.
    if stated is None or max(parts, default=0) > 1.05 * stated:
        found = total(stated, *parts)
    if (net := values.get(tags.net_capex, 0)) > 0:
        found = first_whole(found, net, share=0.5)
    if found is not None and found < _LEAST_CAPEX * (yearly_depreciation or 0):
        return Amount(
            found,
            f"It reads {amount(found)}, against depreciation of "
            f"{amount(yearly_depreciation or 0)}, so a line may have no standard tag",
        )
    return Amount(found)
