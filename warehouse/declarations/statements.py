"""The items of a statement, and the tables of trailing years that are built from them."""

from dataclasses import replace

import polars as pl

from notchwork.settings.measures import FreshnessSettings
from notchwork.warehouse.declarations.datasets import ISSUER_ID, MONEY, STATEMENTS
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE, Column, Table

ITEMS = [column.name for column in STATEMENTS.columns if column.unit == MONEY]
"""A statement's amounts of money."""
FLOWS = (
    "revenue",
    "ebit",
    "depreciation_amortization",
    "amortization",
    "interest_expense",
    "operating_cash_flow",
    "working_capital_change",
    "capex",
    "dividends",
)
"""The items that accrue over the period. The others are balances at its end."""
DEBTS = ("short_term_debt", "long_term_debt")
"""If only one of the two is given, the other counts as 0."""
ZERO_IF_BLANK = (
    "amortization",
    "pension_deficit",
    "lease_obligations",
    "dividends",
    "working_capital_change",
)
ALTMAN_ONLY = ("total_liabilities", "current_assets", "current_liabilities", "retained_earnings")
AVERAGED = [item for item in ITEMS if item not in ("revenue", *ALTMAN_ONLY)]
"""The items that the scorecard averages over the years."""

# How an item of a trailing year is built. For flows, the first three are tried in this order.
METHODS = {
    "annual": "the 12-month statement",
    "year_to_date": "the last full year, plus the year to date, less those months a year earlier",
    "sum_of_periods": "the sum of adjoining periods",
    "balance_sheet": "the balance sheet at the period's end",
}

_YEAR_KEY = (
    ISSUER_ID,
    Column("period_end", "date", "The last day of the twelve months"),
    Column("available_date", "date", "The day from which these figures were known"),
)

TRAILING_STATEMENTS = Table(
    "marts.trailing_statements",
    "An issuer's trailing twelve months as known from a day. A restatement adds a row",
    (
        *_YEAR_KEY,
        Column("currency", "text", "The currency of the accounts"),
        *(STATEMENTS.core.column(name) for name in (*ITEMS, "shares")),
        Column(
            "basis",
            "text",
            "How the flows were built: annual, year_to_date or sum_of_periods; "
            "balance_sheet if none could be",
        ),
        Column("carried_items", "text", "The items that were taken from an earlier trailing year"),
    ),
    key=("issuer_id", "period_end", "available_date"),
)

TRAILING_PARTS = Table(
    "marts.trailing_statement_parts",
    "A statement's part in a trailing year. Each item is the signed sum of the parts that name it",
    (
        *_YEAR_KEY,
        Column("items", "label", "The items that the statement gave, separated by commas"),
        Column("method", "label", f"How those items were built: {', '.join(METHODS)}"),
        Column("sign", "integer", "1 if the statement's figures are added, -1 if subtracted"),
        Column("carried_from", "date", "The end of the earlier trailing year that gave the items"),
        Column("part_period_end", "date", "The last day of the statement's period"),
        Column("part_period_months", "integer", "The length of that period", "months"),
        Column("part_published_date", "date", "The day of its publication, if that is given"),
        replace(SOURCE_FILE, meaning="The file that held the statement"),
        replace(SOURCE_LINE, meaning="The statement's line as an editor shows it"),
    ),
)


def known_from(freshness: FreshnessSettings) -> pl.Expr:
    """The day from which a statement counts."""
    assumed = pl.col("period_end") + pl.duration(days=freshness.publication_lag_days)
    return pl.coalesce("published_date", assumed)
