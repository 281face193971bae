"""Refinitiv (LSEG): searches and price histories from Eikon or Workspace, tables from its API,
and Datastream's time series. The API's columns have the fields' titles as headers."""

from notchwork.sources.vendors.layout import PERIOD_KIND, DatasetFields, Field, Filter, Layout
from notchwork.sources.vendors.plain import (
    OTHER_RATING_TYPES,
    STATEMENT_FIELDS,
    finish_statements,
    rating_types,
    seniority,
)

DATASTREAM_CODE = r"(.+)\(([A-Z][A-Z\d]*(?:#[ST])?)\)(?:~(.+))?"
"""A series of Datastream is a security's code, with the data type in brackets.

#S or #T there says how gaps are padded, and ~U$ after it that money is converted to dollars.
"""
DATASTREAM_CURRENCIES = {"U$": "USD", "E": "EUR"}

_BOND = Field(
    "ISIN|CUSIP|Preferred RIC|RIC|Instrument",
    falls_back=True,
    else_joined=("Ticker|Issuer", "Coupon|Coupon Rate", "Maturity|Maturity Date", "Issue Date"),
)
_COUPON_TYPES = {
    "then|step|zero|discount|resett|kind|multiple|range|linked|strip|other|to be priced": "other",
    "margin|float|variable": "floating",
    "plain vanilla fixed|^fixed( coupon| rate)?$": "fixed",
    ".": "other",
}
_BONDS = DatasetFields(
    {
        "bond_id": _BOND,
        "issuer_id": Field("Ticker|Issuer|Issuer Name"),
        "currency": Field("Principal Currency|Currency"),
        # With (USD) in the header it is converted, at the rate of the day of the export.
        "amount": Field("Amount Issued|Original Amount Issued|Face Issued Total", gaps="0"),
        "coupon_type": Field("Coupon Type|Current Coupon Class|Coupon Class", codes=_COUPON_TYPES),
        "yield_pct": Field("Yield at Issue|Original Yield to Maturity|Issue Yield"),
        **seniority("Seniority|Seniority Type|Seniority Type Description"),
    },
    uses_synonyms=True,
)
_SEARCH_QUOTES = DatasetFields(
    {
        "bond_id": _BOND,
        "price": Field("TRPS / Composite Price|Mid Price|Last Price"),
        "bid": Field("Bid Price|Bid"),
        "ask": Field("Ask Price|Ask"),
        "yield_pct": Field("Yield to Worst|Yield to Maturity"),
        "rating_moodys": Field("Moody's Long-term Issue Credit Rating"),
        "rating_sp": Field("S&P Long-term Issue Credit Rating"),
        "rating_fitch": Field("Fitch Long-term Issue Credit Rating"),
    }
)

_INSTRUMENT = Field("Instrument|RIC|Identifier (RIC)|Identifier")
_ITEMS = {
    "revenue": "Revenue from Business Activities - Total|Total Revenue",
    "ebit": "Earnings before Interest & Taxes (EBIT)",
    "depreciation_amortization": "Depreciation, Depletion & Amortization - Cash Flow"
    "|Depreciation, Depletion & Amortization including Impairment - Cash Flow - to Reconcile"
    "|Depreciation & Amortization - Supplemental",
    "interest_expense": "Interest Expense - Net of Capitalized Interest",
    "total_assets": "Total Assets, Reported",
    "retained_earnings": "Retained Earnings - Total|Retained Earnings (Accumulated Deficit)",
    "book_equity": "Shareholders' Equity - Attributable to Parent ShHold - Total"
    "|Shareholders' Equity - Attributable to Parent Shareholders - Total"
    "|Total Shareholders' Equity - including Minority Interest & Hybrid Debt",
    "short_term_debt": "Short-Term Debt & Notes Payable|Notes Payable/Short Term Debt",
    "long_term_debt": "Debt - Long-Term - Total|Total Long Term Debt",
    "lease_obligations": "Total Operating Lease Liabilities - Supplemental",
    "cash": "Cash & Cash Equivalents - Total|Cash & Short Term Investments",
    "operating_cash_flow": "Net Cash Flow from Operating Activities|Cash from Operating Activities",
    "working_capital_change": "Working Capital - Increase/(Decrease) - Cash Flow",
    "capex": "Capital Expenditures - Total|Capital Expenditures, Cumulative",
    "dividends": "Dividends Paid - Cash - Total - Cash Flow|Total Cash Dividends Paid",
    "shares": "Common Shares - Outstanding - Total|Total Common Shares Outstanding",
}
_STATEMENTS = DatasetFields(
    {
        "issuer_id": _INSTRUMENT,
        "period_end": Field("Period End Date|Balance Sheet Period End Date"),
        "published_date": Field("Original Announcement Date|Original Announcement Date Time"),
        **STATEMENT_FIELDS,
        PERIOD_KIND: Field("Financial Period Absolute", codes={"Q": "interim", "^FY": "year"}),
        **{name: Field(headers) for name, headers in _ITEMS.items()},
    },
    uses_synonyms=True,
    finish=finish_statements,
)
_SOURCE = "Rating Source Description"
_RATINGS = DatasetFields(
    {
        "issuer_id": _INSTRUMENT,
        "date": Field("Date"),
        "agency": Field(_SOURCE, codes={"^moody": "moodys", "^s&p": "sp", "^fitch": "fitch"}),
        "rating": Field("Issuer Rating"),
        **rating_types(_SOURCE),
    },
    filters=(Filter(_SOURCE, drop=OTHER_RATING_TYPES),),
)

_DATE = Field("Exchange Date|Date")
_CLOSE = Field("Price Close|Close Price|Close|TRDPRC_1")
_HISTORIES = {
    "prices": DatasetFields(
        {
            "issuer_id": _INSTRUMENT,
            "date": _DATE,
            "currency": Field("Currency"),
            "adj_close": _CLOSE,
            "market_cap": Field("Company Market Cap|Company Market Capitalization"),
        }
    ),
    "market_index": DatasetFields({"index_id": _INSTRUMENT, "date": _DATE, "level": _CLOSE}),
    "bond_quotes": DatasetFields(
        {"bond_id": _INSTRUMENT, "date": _DATE, "price": Field("Mid Price")}, uses_synonyms=True
    ),
}


def _data_types(*names: str, factor: float = 1) -> Field:
    return Field("|".join(name + way for way in ("", "#T", "#S") for name in names), factor)


_CODE = Field("Datastream code")
_DATASTREAM = {
    "prices": DatasetFields(
        {
            "issuer_id": _CODE,
            "date": Field("Date"),
            "adj_close": _data_types("RI", "P"),
            "close": _data_types("UP"),
            "market_cap": _data_types("MVC", "MV", factor=1e6),
            "shares": _data_types("NOSH", factor=1e3),
        }
    ),
    "market_index": DatasetFields(
        {"index_id": _CODE, "date": Field("Date"), "level": _data_types("RI", "PI")}
    ),
}
_ADJUSTED = "Past closes are adjusted for splits, so they give returns but no market cap"

LAYOUTS = (
    Layout(
        "Refinitiv bond search",
        {"bonds": _BONDS, "bond_quotes": _SEARCH_QUOTES},
        ("Maturity|Maturity Date", "Principal Currency|Preferred RIC|Current Coupon Class"),
        feeds_all=True,
        is_snapshot=True,
        skips_gaps=True,
    ),
    Layout("Refinitiv ratings", {"ratings": _RATINGS}, ("Issuer Rating", _SOURCE), skips_gaps=True),
    Layout(
        "Refinitiv fundamentals",
        {"statements": _STATEMENTS},
        (
            "Revenue from Business Activities - Total|Debt - Long-Term - Total|Debt - Total"
            "|Total Assets, Reported|Net Cash Flow from Operating Activities",
        ),
        skips_gaps=True,
        merges=True,
        note="Money is taken as whole units, the API's default. For another Scale, set scale",
    ),
    Layout(
        "Refinitiv price history",
        _HISTORIES,
        ("Exchange Date", "Close|Bid|Mid Price"),
        skips_gaps=True,
        note=_ADJUSTED,
    ),
    Layout(
        "Refinitiv price history",
        _HISTORIES,
        ("Instrument", "Date", "Price Close|Close Price|Company Market Cap|TRDPRC_1"),
        skips_gaps=True,
        note=_ADJUSTED,
    ),
    Layout(
        "Datastream",
        _DATASTREAM,
        ("Datastream code",),
        skips_gaps=True,
        note="Money is taken as in the issuer's currency, unless a code converts it. The last "
        "price of a dead share repeats",
    ),
)
