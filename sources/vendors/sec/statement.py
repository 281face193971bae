"""One filing's report of one period into the figures of a statement."""

from notchwork.sources.vendors.sec import flows
from notchwork.sources.vendors.sec.debt import read_debt
from notchwork.sources.vendors.sec.debt_checks import DebtCheck, EarlierDebt
from notchwork.sources.vendors.sec.debt_tags import DEBT_TAGS
from notchwork.sources.vendors.sec.figures import Amount
from notchwork.sources.vendors.sec.filings import Report
from notchwork.sources.vendors.sec.liabilities import liabilities_of
from notchwork.sources.vendors.sec.shares import shares
from notchwork.sources.vendors.sec.tags import RECIPES, alternatives, evaluate
from notchwork.sources.vendors.sec.working_capital import checked_change

Figures = dict[str, Amount]

DEBT = ("short_term_debt", "long_term_debt")
BALANCES = (
    "total_assets",
    "total_liabilities",
    "current_assets",
    "current_liabilities",
    "retained_earnings",
    "book_equity",
    "pension_deficit",
    "lease_obligations",
    "cash",
)


def read_figures(report: Report, earlier: EarlierDebt | None) -> tuple[Figures, EarlierDebt | None]:
    """Every money column. Also the debt as evidence for later reports, if there are balances."""
    recipes, tags = RECIPES[report.taxonomy], DEBT_TAGS[report.taxonomy]
    balances = {name: evaluate(name, recipes, report.balances) for name in BALANCES}
    figures = {name: Amount(value) for name, value in balances.items()} | _flows(report)
    liabilities = liabilities_of(
        report.balances,
        tags.carrying_amounts,
        balances["total_liabilities"],
        balances["current_liabilities"],
    )
    debt, interest = (
        read_debt(report.balances, tags, liabilities),
        figures["interest_expense"].value,
    )
    if balances["total_assets"] is None and not debt.total:
        return figures | {name: Amount(None) for name in DEBT}, None
    check = DebtCheck(
        debt,
        tags,
        report.balances,
        report.flows,
        liabilities,
        balances["total_assets"],
        interest and interest * 12 / report.months,
        earlier,
    )
    figures |= check.figures()
    is_debt_free = (debt.short, debt.long) == (0, 0) and not any(figures[n].doubt for n in DEBT)
    if is_debt_free and interest is None and not (earlier and earlier.total):
        figures |= _flows(report, no_interest=True)
    return figures, check.as_earlier()


def read_shares(report: Report, cover: float | None) -> Amount:
    recipes = RECIPES[report.taxonomy]
    net_income = evaluate("net_income", recipes, report.flows)
    assets = evaluate("total_assets", recipes, report.balances)
    # Early filings give earnings per share in plain dollars.
    return shares(cover, {**report.flows, **report.share_facts}, net_income, assets)


def _flows(report: Report, no_interest: bool = False) -> Figures:
    recipes, tags = RECIPES[report.taxonomy], flows.FLOW_TAGS[report.taxonomy]
    values = {**report.balances, **report.flows}
    interest = Amount(0.0) if no_interest else flows.interest(values, tags)
    if interest.value is not None:
        values["interest_expense"] = interest.value

    def plain(name: str) -> float | None:
        return evaluate(name, recipes, values)

    def paid(name: str) -> float | None:
        value = plain(name)
        return value and abs(value)

    amortization = paid("amortization")
    depreciation = flows.depreciation(values, tags, amortization, report.months)
    tangible = (depreciation.value or 0) - (amortization or 0) if report.months == 12 else None
    working_capital = (
        checked_change(report.flows, report.taxonomy)
        if report.months == 12
        else Amount(plain("working_capital_change"))
    )
    return {
        "revenue": flows.revenue(values, alternatives("revenue", recipes, values)),
        "ebit": Amount(plain("ebit")),
        "depreciation_amortization": depreciation,
        "amortization": Amount(amortization),
        "interest_expense": interest,
        "operating_cash_flow": flows.after_interest_and_tax(
            plain("operating_cash_flow"), values, plain("cash_flow_left_for_operations")
        ),
        "working_capital_change": working_capital,
        "capex": flows.capex(values, tags, tangible),
        "dividends": Amount(paid("dividends")),
    }
