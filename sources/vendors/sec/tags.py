"""How the plainer statement columns are made from XBRL tags.

A name has alternatives, and the first that a filing can supply wins, so totals come before
their parts and nothing counts twice. An alternative is a signed sum of tags and of other names.
A term that ends in `?` may be absent, as long as one term is there.

Debt, shares and most flows need more care, and have modules of their own.
"""

import re
from collections.abc import Iterator
from functools import cache

from notchwork.sources.vendors.sec.figures import Values

Recipes = dict[str, tuple[str, ...]]

_TERM = re.compile(r"(-?) ?(\w+)(\??)")
_PRETAX = "IncomeLossFromContinuingOperationsBeforeIncomeTaxes"
_EQUITY_WITH_MINORITIES = "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest"
_LEASES = "OperatingLeasesFutureMinimumPaymentsDue"
_CHANGE = "IncreaseDecreaseIn"

US_GAAP: Recipes = {
    "revenue": (
        "Revenues",
        "RevenueFromContractWithCustomerExcludingAssessedTax",
        "RevenueFromContractWithCustomerIncludingAssessedTax",
        "SalesRevenueNet",
        "SalesRevenueGoodsNet? + SalesRevenueServicesNet?",
        "RegulatedAndUnregulatedOperatingRevenue",
        "RevenuesNetOfInterestExpense",
        "RealEstateRevenueNet",
        # Rent and interest do not come from contracts with customers.
        "OperatingLeaseLeaseIncome + RevenueFromContractWithCustomerExcludingAssessedTax?",
        "InterestIncomeExpenseNet + NoninterestIncome",
        # Until 2018, some industries had tags of their own.
        "UtilityRevenue",
        "ElectricUtilityRevenue",
        "ElectricDomesticRegulatedRevenue",
        "ElectricalGenerationRevenue? + ElectricalDistributionRevenue?",
        "SalesRevenueEnergyServices",
        "RefiningAndMarketingRevenue",
        "OilAndGasRevenue",
        "OilAndGasSalesRevenue",
        "RevenueMineralSales",
        "ContractsRevenue",
        "HealthCareOrganizationPatientServiceRevenue",
    ),
    "ebit": ("OperatingIncomeLoss", "pretax_income + interest_expense"),
    "pretax_income": (
        f"{_PRETAX}ExtraordinaryItemsNoncontrollingInterest",
        f"{_PRETAX}MinorityInterestAndIncomeLossFromEquityMethodInvestments",
    ),
    "net_income": ("NetIncomeLoss", "ProfitLoss"),
    "amortization": ("AmortizationOfIntangibleAssets",),
    "total_assets": ("Assets", "LiabilitiesAndStockholdersEquity"),
    "total_liabilities": ("Liabilities", "total_assets - all_equity - temporary_equity?"),
    "all_equity": (
        _EQUITY_WITH_MINORITIES,
        "PartnersCapitalIncludingPortionAttributableToNoncontrollingInterest",
        "LimitedLiabilityCompanyLlcMembersEquityIncludingPortionAttributableToNoncontrollingInterest",
        "StockholdersEquity + MinorityInterest?",
        "PartnersCapital + MinorityInterest?",
        "MembersEquity + MinorityInterest?",
    ),
    "temporary_equity": (
        "TemporaryEquityCarryingAmountIncludingPortionAttributableToNoncontrollingInterests",
        "TemporaryEquityCarryingAmountAttributableToParent?"
        " + RedeemableNoncontrollingInterestEquityCarryingAmount?",
        "TemporaryEquityCarryingAmount",
    ),
    "current_assets": ("AssetsCurrent",),
    "current_liabilities": ("LiabilitiesCurrent",),
    "retained_earnings": ("RetainedEarningsAccumulatedDeficit", "RetainedEarningsUnappropriated"),
    "book_equity": (
        "StockholdersEquity",
        f"{_EQUITY_WITH_MINORITIES} - MinorityInterest?",
        "PartnersCapital",
        "MembersEquity",
    ),
    "pension_deficit": (
        "DefinedBenefitPensionPlanLiabilitiesNoncurrent",
        "PensionAndOtherPostretirementDefinedBenefitPlansLiabilitiesNoncurrent",
    ),
    "lease_obligations": (
        "LesseeOperatingLeaseLiabilityPaymentsDue",
        _LEASES,
        f"{_LEASES}Current + {_LEASES}InTwoYears? + {_LEASES}InThreeYears?"
        f" + {_LEASES}InFourYears? + {_LEASES}InFiveYears? + {_LEASES}Thereafter?",
        "OperatingLeaseLiability",
        "OperatingLeaseLiabilityCurrent? + OperatingLeaseLiabilityNoncurrent",
    ),
    "cash": (
        "CashAndCashEquivalentsAtCarryingValue",
        "CashCashEquivalentsRestrictedCashAndRestrictedCashEquivalents",
        "Cash",
    ),
    "operating_cash_flow": (
        "NetCashProvidedByUsedInOperatingActivities",
        "NetCashProvidedByUsedInOperatingActivitiesContinuingOperations",
    ),
    # A rise in an asset is tagged as positive, and takes cash.
    "working_capital_change": (
        f"- {_CHANGE}OperatingCapital",
        f"payables? + deferred_revenue? - receivables? - inventories? - other_assets?"
        f" + taxes_payable? - {_CHANGE}IncomeTaxesReceivable? + {_CHANGE}OtherCurrentLiabilities?"
        f" + {_CHANGE}OtherOperatingLiabilities? - {_CHANGE}OtherOperatingCapitalNet?",
    ),
    "receivables": (
        f"{_CHANGE}AccountsAndOtherReceivables",
        f"{_CHANGE}Receivables",
        f"{_CHANGE}AccountsAndNotesReceivable",
        f"{_CHANGE}AccountsReceivableAndOtherOperatingAssets",
        f"{_CHANGE}AccountsReceivable? + {_CHANGE}OtherReceivables? + unbilled?",
    ),
    "unbilled": (f"{_CHANGE}ContractWithCustomerAsset", f"{_CHANGE}UnbilledReceivables"),
    "inventories": (
        f"{_CHANGE}Inventories",
        f"{_CHANGE}RetailRelatedInventories",
        f"{_CHANGE}MaterialsAndSupplies",
    ),
    "other_assets": (
        f"{_CHANGE}PrepaidDeferredExpenseAndOtherAssets",
        f"{_CHANGE}PrepaidExpense? + {_CHANGE}OtherCurrentAssets? + {_CHANGE}OtherOperatingAssets?",
    ),
    "payables": (
        f"{_CHANGE}AccountsPayableAndAccruedLiabilities",
        f"{_CHANGE}AccountsPayableAndOtherOperatingLiabilities",
        "trade_payables? + accruals?",
    ),
    "trade_payables": (f"{_CHANGE}AccountsPayable", f"{_CHANGE}AccountsPayableTrade"),
    "accruals": (
        f"{_CHANGE}AccruedLiabilitiesAndOtherOperatingLiabilities",
        f"{_CHANGE}AccruedLiabilities",
        f"{_CHANGE}OtherAccruedLiabilities? + {_CHANGE}EmployeeRelatedLiabilities?",
    ),
    "taxes_payable": (f"{_CHANGE}AccruedIncomeTaxesPayable", f"{_CHANGE}AccruedTaxesPayable"),
    "deferred_revenue": (
        f"{_CHANGE}ContractWithCustomerLiability",
        f"{_CHANGE}DeferredRevenueAndCustomerAdvancesAndDeposits",
        f"{_CHANGE}DeferredRevenue? + {_CHANGE}CustomerAdvances?",
    ),
    "dividends": (
        "PaymentsOfDividends",
        "PaymentsOfOrdinaryDividends",
        "PaymentsOfDividendsCommonStock? + PaymentsOfDividendsPreferredStockAndPreferenceStock?",
        "DividendsCommonStockCash",
        "DividendsCash",
    ),
}

IFRS: Recipes = {
    "revenue": (
        "Revenue",
        "RevenueFromContractsWithCustomers",
        "RevenueFromSaleOfGoods? + RevenueFromRenderingOfServices?",
    ),
    "ebit": ("ProfitLossFromOperatingActivities", "ProfitLossBeforeTax + interest_expense"),
    "net_income": ("ProfitLoss",),
    "amortization": ("AmortisationExpense", "AmortisationIntangibleAssetsOtherThanGoodwill"),
    "total_assets": ("Assets", "EquityAndLiabilities"),
    "total_liabilities": ("Liabilities", "total_assets - Equity"),
    "current_assets": ("CurrentAssets",),
    "current_liabilities": ("CurrentLiabilities",),
    "retained_earnings": ("RetainedEarnings",),
    "book_equity": ("EquityAttributableToOwnersOfParent", "Equity - NoncontrollingInterests?"),
    "pension_deficit": (
        "RecognisedLiabilitiesDefinedBenefitPlan",
        "NoncurrentRecognisedLiabilitiesDefinedBenefitPlan",
    ),
    "lease_obligations": (
        "GrossLeaseLiabilities",
        "MinimumLeasePaymentsPayableUnderNoncancellableOperatingLease",
        "LeaseLiabilities",
        "CurrentLeaseLiabilities? + NoncurrentLeaseLiabilities?",
    ),
    "cash": ("CashAndCashEquivalents", "Cash"),
    "operating_cash_flow": (
        "CashFlowsFromUsedInOperatingActivities",
        "CashFlowsFromUsedInOperations",
    ),
    "cash_flow_left_for_operations": (
        "IncreaseDecreaseInCashAndCashEquivalents - CashFlowsFromUsedInInvestingActivities"
        " - CashFlowsFromUsedInFinancingActivities",
    ),
    # These adjustments are tagged by their effect on cash.
    "working_capital_change": (
        "- IncreaseDecreaseInWorkingCapital",
        "receivables? + payables? + AdjustmentsForDecreaseIncreaseInInventories?",
    ),
    "receivables": (
        "AdjustmentsForDecreaseIncreaseInTradeAndOtherReceivables",
        "AdjustmentsForDecreaseIncreaseInTradeAccountReceivable?"
        " + AdjustmentsForDecreaseIncreaseInOtherOperatingReceivables?",
    ),
    "payables": (
        "AdjustmentsForIncreaseDecreaseInTradeAndOtherPayables",
        "AdjustmentsForIncreaseDecreaseInTradeAccountPayable?"
        " + AdjustmentsForIncreaseDecreaseInOtherOperatingPayables?",
    ),
    "dividends": (
        "DividendsPaidClassifiedAsFinancingActivities",
        "DividendsPaidToEquityHoldersOfParentClassifiedAsFinancingActivities",
        "DividendsPaid",
    ),
}

RECIPES = {"us-gaap": US_GAAP, "ifrs-full": IFRS}


def evaluate(name: str, recipes: Recipes, values: Values) -> float | None:
    """The first alternative of a name that the values supply, or the value of a tag."""
    return next(alternatives(name, recipes, values), None) if name in recipes else values.get(name)


def alternatives(name: str, recipes: Recipes, values: Values) -> Iterator[float]:
    """Each alternative of a name that the values supply, in order."""
    for alternative in recipes[name]:
        terms = [
            (-1 if minus else 1, evaluate(term, recipes, values), optional)
            for minus, term, optional in _terms(alternative)
        ]
        given = [sign * value for sign, value, _ in terms if value is not None]
        if given and all(value is not None or optional for _, value, optional in terms):
            yield sum(given)


@cache
def _terms(alternative: str) -> list[tuple[str, str, str]]:
    return _TERM.findall(alternative)
