"""Depreciation, interest, capex and shares: a zero or partial tag never beats a whole one."""

from datetime import date

import pytest

from notchwork.sources.vendors.sec.company_facts import (
    share_counts_from_facts,
    statements_from_facts,
)
from support.company_facts import MILLION, Company

DEPRECIATION, INTEREST = "depreciation_amortization", "interest_expense"
PLANT = "PaymentsToAcquirePropertyPlantAndEquipment"
CONTRACTS = "RevenueFromContractWithCustomerExcludingAssessedTax"
PRETAX = (
    "IncomeLossFromContinuingOperationsBeforeIncomeTaxesExtraordinaryItemsNoncontrollingInterest"
)


def only_row(company):
    [row] = statements_from_facts(company.content).rows(named=True)
    return row


@pytest.mark.parametrize(
    ("column", "tags", "expected"),
    [
        (
            DEPRECIATION,
            "DepreciationDepletionAndAmortization=100 DepreciationAndAmortization=400",
            400,
        ),
        (DEPRECIATION, "Depreciation=300 AmortizationOfIntangibleAssets=100", 400),
        (DEPRECIATION, "DepreciationAndAmortization=0 Depreciation=400", 400),
        (
            DEPRECIATION,
            "DepreciationAndAmortization=400 Depreciation=400 AmortizationOfIntangibleAssets=90",
            400,
        ),
        (DEPRECIATION, "DepreciationAndAmortization=100 AmortizationOfIntangibleAssets=300", 400),
        (DEPRECIATION, "CostOfServicesDepreciationAndAmortization=400", 400),
        (DEPRECIATION, "AmortizationOfIntangibleAssets=100", None),
        (INTEREST, "InterestExpense=-200", 200),
        (INTEREST, "InterestExpense=20 InterestExpenseDebt=60 InterestCostsCapitalized=40", 20),
        (INTEREST, "InterestExpense=0 InterestExpenseDebt=200", 200),
        (INTEREST, "InterestExpense=200 InterestAndDebtExpense=210 InterestPaid=260", 200),
        (INTEREST, "InterestExpense=10 InterestPaid=200 InterestCostsCapitalized=190", 10),
        (INTEREST, "InterestCostsIncurred=230 InterestCostsCapitalized=30", 200),
        (INTEREST, "InterestIncomeExpenseNonoperatingNet=-200", 200),
        (INTEREST, "InterestIncomeExpenseNonoperatingNet=200", None),
        ("ebit", f"InterestPaid=-200 {PRETAX}=700", 900),
        ("capex", f"{PLANT}=0 PaymentsToAcquireProductiveAssets=400", 400),
        ("capex", f"{PLANT}=20 PaymentsToExploreAndDevelopOilAndGasProperties=380", 400),
        ("capex", f"{PLANT}=-400 PaymentsToAcquireBuildings=100", 400),
        ("revenue", f"OperatingLeaseLeaseIncome=870 {CONTRACTS}=30", 900),
        ("revenue", f"{CONTRACTS}=40 InterestIncomeExpenseNet=300 NoninterestIncome=90", 390),
        ("revenue", "ElectricUtilityRevenue=900 ElectricalGenerationRevenue=500", 900),
        ("revenue", "Revenues=5 RevenueFromContractWithCustomerExcludingAssessedTax=900", 900),
    ],
)
def test_the_whole_figure_is_read(column, tags, expected):
    row = only_row(Company().report(f"NetIncomeLoss=1 {tags}"))
    assert (row[column], row["source_warning"]) == (expected and expected * MILLION, None)


def test_doubts_are_joined_in_the_order_of_the_columns():
    flows = f"Revenues=1 Depreciation=100 InterestExpense=2 InterestPaidNet=200 {PLANT}=1"
    row = only_row(Company().report(flows, "PropertyPlantAndEquipmentNet=90000"))
    doubts = dict(doubt.split(": ") for doubt in row["source_warning"].split("; "))
    assert list(doubts) == [DEPRECIATION, INTEREST, "capex"]
    assert (row[INTEREST], "only 2.0 m" in doubts[INTEREST]) == (200 * MILLION, True)


@pytest.mark.parametrize(
    ("cover", "outstanding", "average", "expected", "is_doubted"),
    [
        (205, 200, 198, 205, False),
        (None, 0.0001, 200, 200, True),  # A placeholder of 100 shares
        (20, 200, 198, 200, False),  # One class on the cover
        (205_000, 200, 198, 200, False),
        (205, None, 0.198, 205, True),  # The average is in thousands
        (400, 200, 198, 400, False),  # A merger after the year's end
        (900, 200, 198, 900, True),
    ],
)
def test_shares(cover, outstanding, average, expected, is_doubted):
    company = Company().report("Revenues=1", "Assets=10000")
    company.report(
        f"WeightedAverageNumberOfSharesOutstandingBasic={average}",
        f"CommonStockSharesOutstanding={outstanding}" if outstanding else "",
        unit="shares",
    )
    if cover:
        company.cover(cover * MILLION)
    row = only_row(company)
    assert (row["shares"], bool(row["source_warning"])) == (expected * MILLION, is_doubted)
    assert share_counts_from_facts(company.content).height == (cover == expected)


def test_share_counts_add_classes_and_ignore_amendments():
    company = Company().cover(10).cover(2).cover(99, filed="2025-05-01", form="10-K/A")
    found = share_counts_from_facts(company.content)
    assert found.rows() == [(date(2025, 2, 10), date(2025, 2, 20), 12)]


def test_revenue_far_below_income_and_costs_is_doubted():
    row = only_row(Company().report(f"{CONTRACTS}=30 OperatingIncomeLoss=20 CostsAndExpenses=880"))
    assert row["source_warning"].startswith("revenue: It reads 30 m, but")


def test_a_lone_count_in_thousands_is_doubted():
    company = Company().report("NetIncomeLoss=800 EarningsPerShareBasic=2e-6")
    row = only_row(company.report(balances="CommonStockSharesOutstanding=0.4", unit="shares"))
    assert row["source_warning"] == "shares: It reads 400,000, but the filing also points to 400 m"


def test_leases_on_the_face_of_the_balance_sheet_add_up():
    leases = "OperatingLeaseLiabilityCurrent=10 OperatingLeaseLiabilityNoncurrent=90"
    assert only_row(Company().report("Revenues=1", leases))["lease_obligations"] == 100 * MILLION


@pytest.mark.parametrize("tagged", [190, 140])
def test_cash_from_operations_is_after_interest_and_tax(tagged):
    tags = (
        f"CashFlowsFromUsedInOperations={tagged} InterestPaidClassifiedAsOperatingActivities=-20"
        " IncomeTaxesPaidRefundClassifiedAsOperatingActivities=30"
        " IncreaseDecreaseInCashAndCashEquivalents=11 CashFlowsFromUsedInInvestingActivities=-100"
        " CashFlowsFromUsedInFinancingActivities=-30"
    )
    assert only_row(Company("ifrs-full").report(tags))["operating_cash_flow"] == 140 * MILLION
