"""Yahoo Finance: prices and statements from its site, from yfinance and from yahooquery."""

from dataclasses import replace

import polars as pl

from notchwork.sources.vendors.layout import (
    PERIOD_KIND,
    Context,
    DatasetFields,
    Field,
    Filter,
    Layout,
    base_of,
    helper,
    number,
    scaled_fields,
)
from notchwork.sources.vendors.plain import STATEMENT_FIELDS, with_debt_checked, with_items_settled

TICKER_ROW = "Ticker row"
"""The header given to the tickers that yfinance writes in a header row of their own."""

_DATE, _TICKER = Field("Date|Datetime"), Field(f"Ticker|Symbol|{TICKER_ROW}")
_CLOSE = Field("Adj Close|Close")
_PRICES = Layout(
    "Yahoo",
    {
        "prices": DatasetFields({"issuer_id": _TICKER, "date": _DATE, "adj_close": _CLOSE}),
        "market_index": DatasetFields({"index_id": _TICKER, "date": _DATE, "level": _CLOSE}),
    },
    ("Date|Datetime", "Open", "High", "Low", "Close"),
    only="Adj Close|Volume|Dividends|Stock Splits|Capital Gains|Repaired?|Ticker|Symbol",
    skips_gaps=True,
    note="Close is adjusted for splits, so it gives returns but no market cap",
)

_ITEMS = {
    "revenue": "Total Revenue|Operating Revenue",
    "ebit": "EBIT|Operating Income",
    "depreciation_amortization": "Depreciation And Amortization|Reconciled Depreciation"
    "|Depreciation Amortization Depletion|Depreciation",
    "amortization": "Amortization Of Intangibles|Amortization",
    "interest_expense": "Interest Expense|Interest Expense Non Operating",
    "total_assets": "Total Assets",
    "total_liabilities": "Total Liabilities Net Minority Interest|Total Liabilities|Total Liab",
    "current_assets": "Current Assets|Total Current Assets",
    "current_liabilities": "Current Liabilities|Total Current Liabilities",
    "retained_earnings": "Retained Earnings",
    "book_equity": "Stockholders Equity|Total Stockholder Equity|Common Stock Equity",
    "short_term_debt": "Short Long Term Debt|Short Term Debt",
    "long_term_debt": "Long Term Debt",
    "cash": "Cash And Cash Equivalents|Cash",
    "operating_cash_flow": "Operating Cash Flow|Total Cash From Operating Activities"
    "|Cash Flow From Continuing Operating Activities",
    "working_capital_change": "Change In Working Capital",
    "capex": "Capital Expenditure|Capital Expenditures",
    "dividends": "Cash Dividends Paid|Dividends Paid|Common Stock Dividend Paid",
    "shares": "Ordinary Shares Number",
    # Some years have debt only together with leases.
    helper("short_term_debt", "with leases"): "Current Debt And Capital Lease Obligation",
    helper("long_term_debt", "with leases"): "Long Term Debt And Capital Lease Obligation",
    **{name: field.headers for name, field in STATEMENT_FIELDS.items() if name != PERIOD_KIND},
}
_ONLY_AT_YAHOO = (
    "Total Liabilities Net Minority Interest|Ordinary Shares Number|Normalized EBITDA"
    "|Reconciled Depreciation|Tax Effect Of Unusual Items|End Cash Position"
    "|Cash Flow From Continuing Operating Activities|Total Liab"
    "|Total Cash From Operating Activities|Net Income Applicable To Common Shares"
)


def _finish(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    rows = with_items_settled(rows, context)
    rows = rows.with_columns(
        number(rows, base_of(name)).fill_null(pl.col(name)).alias(base_of(name))
        for name in rows.columns
        if name.endswith("with leases")
    )
    return with_debt_checked(rows, context)


def _statements(factor: float | None) -> dict[str, DatasetFields]:
    fields = {
        "currency": Field("currencyCode|financialCurrency|currency_symbol"),
        "period_end": Field("asOfDate|endDate"),
        PERIOD_KIND: Field("periodType", codes={"^12M$": "year", ".": "interim"}),
        **scaled_fields(factor, _ITEMS),
    }
    table = DatasetFields(
        fields,
        uses_synonyms=True,
        constants={PERIOD_KIND: "separate"},
        filters=(Filter("periodType", drop="TTM"),),
        finish=_finish,
    )
    return {"statements": table}


_STATEMENTS = Layout(
    "Yahoo statements",
    _statements(1),
    (_ONLY_AT_YAHOO,),
    skips_gaps=True,
    merges=True,
    note="Figures are restated. Unless the file names a currency, they count as in the issuer's",
)

LAYOUTS = (
    replace(_PRICES, name="yfinance", signature=(TICKER_ROW,), only=None),
    _PRICES,
    # The page shows thousands, and says so only above the table.
    replace(
        _STATEMENTS,
        name="Yahoo statements page",
        tables=_statements(None),
        signature=("Breakdown", "Total Revenue|Total Assets|Operating Cash Flow"),
    ),
    _STATEMENTS,
    replace(_STATEMENTS, signature=("asOfDate", "periodType")),
)
