"""Statements copied from finance sites that name the unit only outside the table.

Each site is told by line items that only it shows. Tables from other pages are read as plain ones.
"""

from dataclasses import replace

import polars as pl

from notchwork.sources.vendors.layout import (
    PERIOD_KIND,
    Context,
    DatasetFields,
    Field,
    Layout,
    number,
)
from notchwork.sources.vendors.plain import STATEMENT_FIELDS, finish_statements
from notchwork.warehouse.declarations.statements import ITEMS

_OWN_NAMES = {
    "depreciation_amortization": "Total Depreciation And Amortization - Cash Flow",
    "retained_earnings": "Retained Earnings (Accumulated Deficit)",
    "book_equity": "Share Holder Equity",
    "cash": "Cash On Hand",
    "working_capital_change": "Total Change In Assets/Liabilities",
    "capex": "Net Change In Property, Plant, And Equipment",
}
_TABLE = DatasetFields(
    {
        **{name: Field(_OWN_NAMES.get(name, ""), None) for name in (*ITEMS, "shares")},
        **{
            name: field if name == PERIOD_KIND else replace(field, factor=None)
            for name, field in STATEMENT_FIELDS.items()
        },
    },
    uses_synonyms=True,
    finish=finish_statements,
)


def _after_depreciation(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if "ebit" in rows and "ebit" not in context.settled:
        rows = rows.with_columns(pl.col("ebit") - number(rows, "depreciation_amortization"))
        context.notes.append(
            "ebit is Operating Profit less Depreciation, which it does not include"
        )
    return finish_statements(rows, context)


_SCREENER = replace(
    _TABLE,
    fields={
        **_TABLE.fields,
        "depreciation_amortization": Field("Depreciation", None),
        "long_term_debt": Field("Borrowings", None),
    },
    finish=_after_depreciation,
)


def _page(site: str, *marks: str, table: DatasetFields = _TABLE) -> Layout:
    return Layout(f"{site}'s page", {"statements": table}, marks, skips_gaps=True, merges=True)


LAYOUTS = (
    _page(
        "Stock Analysis", "Cash Growth|Net Cash (Debt)|Revenue Growth (YoY)|Levered Free Cash Flow"
    ),
    _page(
        "Macrotrends",
        "Share Holder Equity|EPS - Earnings Per Share|Total Change In Assets/Liabilities",
    ),
    _page("Screener", "Expenses", "Operating Profit", "OPM %", table=_SCREENER),
)
