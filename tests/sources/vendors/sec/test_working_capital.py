import pytest

from notchwork.sources.vendors.sec.company_facts import statements_from_facts
from support.company_facts import MILLION, Company

YEAR_BEFORE = {"start": "2023-01-01", "end": "2023-12-31"}


def changes(inventory, prepaid):
    return (
        f"Revenues=900 IncreaseDecreaseInInventories={inventory}"
        f" IncreaseDecreaseInPrepaidExpense={prepaid} IncreaseDecreaseInAccountsPayable=30"
    )


def read(company):
    return list(statements_from_facts(company.content)["working_capital_change"] / MILLION)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_balance_sheets_show_which_sign_a_filing_gives_its_assets(sign):
    company = Company().report(changes(95 * sign, 5 * sign), "InventoryNet=400")
    company.report(changes(-40 * sign, -10 * sign), "InventoryNet=300", **YEAR_BEFORE)
    assert read(company) == [80, -70]


def test_an_acquisition_does_not_reverse_the_signs():
    company = Company().report(changes(-20, 0), "InventoryNet=600")
    company.report("Revenues=800", "InventoryNet=300", **YEAR_BEFORE)
    assert read(company) == [None, 50]


@pytest.mark.parametrize(("income", "expected"), [(90, 0), (-500, 630)])
def test_a_change_that_the_cash_flow_has_no_room_for_counts_as_zero(income, expected):
    flows = f"NetIncomeLoss={income} Depreciation=20 NetCashProvidedByUsedInOperatingActivities=100"
    rows = statements_from_facts(Company().report(f"{flows} {changes(-600, 0)}").content)
    assert rows["working_capital_change"].item() == expected * MILLION
    assert rows["source_warning"].count() == (expected == 0)
