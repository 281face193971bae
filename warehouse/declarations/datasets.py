"""The input datasets. Ranges refuse only what cannot be true."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from notchwork.warehouse.declarations.codes import AGENCIES, HIGH_YIELD, RATING_CLASSES
from notchwork.warehouse.declarations.table import Column, Dataset

Core = Mapping[str, pl.DataFrame]
"""Valid rows by dataset name. All are present, typed as `Dataset.core`, sorted by key."""

MONEY = "whole currency units"
RETURN_SOURCES = ("adj_close", "close", "market_cap")
"""The columns of prices that give returns, in order of preference."""
BENCHMARKS = ("government", "swap")
DAY_COUNTS = ("30/360", "30E/360", "ACT/ACT", "ACT/365", "ACT/360")

ISSUER_ID = Column("issuer_id", "text", "The issuer's identifier", required=True)
BOND_ID = Column("bond_id", "text", "The bond's identifier, such as its ISIN", required=True)
_DATE = Column("date", "date", "The day to which the value belongs", required=True)
_CURRENCY = Column("currency", "text", "ISO 4217 currency code", required=True, code="currency")
_COUNTRY = Column("country", "text", "Country, stored as its ISO 3166 two letters", code="country")
_SOURCE_WARNING = Column(
    "source_warning",
    "text",
    "Figures that the source's own evidence contradicts, as `column: reason; …`",
)


def _optional_currency(meaning: str) -> Column:
    return replace(_CURRENCY, meaning=f"{meaning}. Blank: the issuer's", required=False)


def _flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", meaning, default=False)


def _money(name: str, meaning: str, at_least: float | None = None) -> Column:
    return Column(name, "number", meaning, MONEY, at_least=at_least)


def _percent(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "percent a year", above=-100)


def _price(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "percent of face value", at_least=0)


ISSUERS = Dataset(
    "issuers",
    "A company that issues bonds or shares",
    (
        ISSUER_ID,
        replace(_CURRENCY, meaning="The issuer's own currency, as an ISO 4217 code"),
        Column("name", "text", "The issuer's name"),
        _COUNTRY,
        Column("sector", "text", "Industry, in any classification"),
        _flag("is_financial", "A bank, insurer or other financial firm"),
        Column(
            "market",
            "text",
            "Kind of home market. Blank: by the IMF's list of advanced economies",
            choices=("mature", "emerging"),
        ),
        Column("index_id", "text", "The issuer's domestic index in market_index"),
        Column("cik", "text", "The SEC's Central Index Key"),
    ),
    key=("issuer_id",),
    keeps_extra_columns=True,
)

CLAUSE_FLAGS = (
    _flag("is_subordinated", "Ranks below senior debt"),
    _flag("is_eurobond", "Issued in the Eurobond market"),
    _flag("has_negative_pledge", "Has a negative pledge clause"),
    _flag("is_reg_d", "Placed under Regulation D"),
    _flag("is_reg_s", "Sold under Regulation S"),
    _flag("is_rule_144a", "Sold under Rule 144A"),
    _flag("is_fungible", "Can be merged with an earlier issue"),
    _flag("has_force_majeure", "Has a force majeure clause"),
    _flag("is_shelf_registered", "Issued from a shelf registration"),
    _flag("has_cross_default", "Has a cross-default clause"),
)

BONDS = Dataset(
    "bonds",
    "A bond, with its terms and ratings at issue",
    (
        BOND_ID,
        ISSUER_ID,
        Column("issue_date", "date", "The day of issue. Blank: the bond is not measured at issue"),
        Column("maturity_date", "date", "The day of redemption. Blank: perpetual"),
        _optional_currency("The bond's currency"),
        _money("amount", "Face value issued", at_least=0),
        _percent("coupon_pct", "Coupon"),
        Column(
            "coupon_type",
            "text",
            "Kind of coupon; other is zero, stepped or paid in kind",
            choices=("fixed", "floating", "other"),
        ),
        _percent("yield_pct", "Yield at issue"),
        Column("spread_bp", "number", "Spread at issue over spread_benchmark", "basis points"),
        Column(
            "spread_benchmark",
            "text",
            "The curve over which spread_bp is quoted",
            choices=BENCHMARKS,
            default="government",
        ),
        Column("rating_moodys", "text", "Moody's rating at issue", code="rating"),
        Column("rating_sp", "text", "S&P's rating at issue", code="rating"),
        Column("rating_fitch", "text", "Fitch's rating at issue", code="rating"),
        _flag("is_callable", "The issuer may redeem it early, as a call_date implies"),
        _flag("is_puttable", "The holder may demand early redemption"),
        _flag("is_convertible", "Converts into shares"),
        _flag("has_sinking_fund", "Is redeemed in instalments"),
        _flag("is_secured", "Is backed by collateral"),
        *CLAUSE_FLAGS,
        Column(
            "coupon_frequency",
            "integer",
            "Coupons a year. Blank: the currency's custom",
            at_least=0,
            at_most=365,
        ),
        Column("day_count", "text", "Blank: the currency's custom", choices=DAY_COUNTS),
        Column("accrual_date", "date", "The day from which interest accrues. Blank: issue_date"),
        Column("first_coupon_date", "date", "Blank: the first regular coupon date"),
        Column("call_date", "date", "The first day on which the issuer may redeem it"),
        _price("call_price", "The price at which it may be called. Blank: 100"),
        Column(
            "ex_dividend_days",
            "integer",
            "A trade that settles fewer weekdays than this before a coupon does not get it",
            at_least=0,
        ),
        Column(
            "amount_currency",
            "text",
            "The currency of amount, where a vendor has converted it. Blank: the bond's",
            code="currency",
        ),
        _SOURCE_WARNING,
    ),
    key=("bond_id",),
    references=(("issuer_id", "issuers"),),
    ordered=(("issue_date", "maturity_date"),),
    keeps_extra_columns=True,
)

PRICES = Dataset(
    "prices",
    "An issuer's share price and market cap on a day",
    (
        replace(ISSUER_ID, kind="label"),
        _DATE,
        Column("adj_close", "number", "Close adjusted for splits and dividends", above=0),
        Column("market_cap", "number", "Market cap. Blank: close × shares", MONEY, above=0),
        Column("close", "number", "Close as quoted on the day", "currency per share", above=0),
        Column("shares", "number", "Shares outstanding. Blank: the latest statement's", above=0),
        replace(_optional_currency("The currency of close and market_cap"), kind="label"),
    ),
    key=("issuer_id", "date"),
    references=(("issuer_id", "issuers"),),
    needs_one_of=("adj_close", "market_cap", "close"),
)

STATEMENTS = Dataset(
    "statements",
    "An issuer's accounts for a year or a part of one, as published on a day",
    (
        ISSUER_ID,
        Column("period_end", "date", "The last day of the period", required=True),
        Column("published_date", "date", "The day of publication. Blank: period_end + 90 days"),
        _optional_currency("The currency of the accounts"),
        _money("revenue", "Sales"),
        _money("ebit", "Earnings before interest and tax"),
        _money("depreciation_amortization", "Depreciation and amortization"),
        _money("amortization", "Amortization of intangibles"),
        _money("interest_expense", "Interest, positive when paid"),
        _money("total_assets", "Total assets", at_least=0),
        _money("total_liabilities", "Total liabilities", at_least=0),
        _money("current_assets", "Current assets", at_least=0),
        _money("current_liabilities", "Current liabilities", at_least=0),
        _money("retained_earnings", "Retained earnings"),
        _money("book_equity", "Shareholders' equity"),
        _money("short_term_debt", "With the current part of long-term debt", at_least=0),
        _money("long_term_debt", "Debt due after a year", at_least=0),
        _money("pension_deficit", "The pension reserve"),
        _money("lease_obligations", "Future operating lease payments not in debt", at_least=0),
        _money("cash", "Cash and equivalents"),
        _money("operating_cash_flow", "Net cash from operations"),
        _money("working_capital_change", "Positive when it brought in cash"),
        _money("capex", "Capital expenditure, positive when paid"),
        _money("dividends", "Dividends, positive when paid"),
        Column("shares", "number", "Shares outstanding", at_least=0),
        Column(
            "period_months",
            "integer",
            "The months that the flows cover. Blank: 12",
            "months",
            above=0,
            at_most=24,
        ),
        _SOURCE_WARNING,
        Column(
            "source_cells",
            "text",
            'The figures from another file than source_file, as JSON: {"capex": "file:line"}',
        ),
    ),
    key=("issuer_id", "period_end", "period_months", "published_date"),
    references=(("issuer_id", "issuers"),),
)

RATINGS = Dataset(
    "ratings",
    "An agency's rating of an issuer, from a day on",
    (
        ISSUER_ID,
        _DATE,
        Column("agency", "text", "The agency", required=True, choices=AGENCIES),
        Column("rating", "text", "The rating; NR withdraws it", required=True, code="rating"),
    ),
    key=("issuer_id", "date", "agency"),
    references=(("issuer_id", "issuers"),),
)

MARKET_INDEX = Dataset(
    "market_index",
    "An equity index's level on a day",
    (
        Column("index_id", "text", "The index's identifier", required=True),
        _DATE,
        Column("level", "number", "The index level", "points", required=True, above=0),
    ),
    key=("index_id", "date"),
)

RATES = Dataset(
    "rates",
    "A point of a yield curve on a day",
    (
        _CURRENCY,
        Column("curve", "text", "Which curve", required=True, choices=BENCHMARKS),
        _DATE,
        Column("tenor_years", "number", "Time to maturity", "years", required=True, at_least=0),
        replace(_percent("rate_pct", "The rate as quoted"), required=True),
    ),
    key=("currency", "curve", "date", "tenor_years"),
)

BOND_INDICES = Dataset(
    "bond_indices",
    "A bond index's spread or yield on a day",
    (
        _CURRENCY,
        Column(
            "rating_class",
            "text",
            "The letter class that the index covers",
            required=True,
            choices=(*RATING_CLASSES, HIGH_YIELD),
        ),
        Column("min_years", "number", "Lower end of the maturity band", "years", at_least=0),
        Column("max_years", "number", "Upper end of the maturity band", "years", above=0),
        _DATE,
        Column(
            "benchmark",
            "text",
            "The curve over which spread_bp is quoted",
            choices=BENCHMARKS,
            default="government",
        ),
        Column("spread_bp", "number", "The index's spread", "basis points"),
        _percent("yield_pct", "The index's yield"),
    ),
    key=("currency", "rating_class", "min_years", "max_years", "date"),
    ordered=(("min_years", "max_years"),),
    needs_one_of=("spread_bp", "yield_pct"),
)

FX = Dataset(
    "fx",
    "An exchange rate on a day",
    (
        _CURRENCY,
        _DATE,
        Column("per_eur", "number", "The price of a euro", "currency", required=True, above=0),
    ),
    key=("currency", "date"),
)

GOVERNANCE = Dataset(
    "governance",
    "A country's governance indicators in a year",
    (
        replace(_COUNTRY, required=True),
        Column("year", "integer", "Calendar year", required=True, at_least=1900, at_most=2200),
        *(
            Column(name, "number", meaning, "0 to 100", at_least=0, at_most=100)
            for name, meaning in (
                ("regulatory_quality", "Regulatory quality"),
                ("control_of_corruption", "Control of corruption"),
            )
        ),
    ),
    key=("country", "year"),
    needs_one_of=("regulatory_quality", "control_of_corruption"),
)

BOND_QUOTES = Dataset(
    "bond_quotes",
    "A bond's price, yield or spread on a day",
    (
        BOND_ID,
        _DATE,
        _price("bid", "Clean bid price"),
        _price("ask", "Clean ask price"),
        _price("price", "Clean price. Blank: the middle of bid and ask"),
        _percent("yield_pct", "Yield to worst, used where there is no price"),
        Column(
            "spread_bp",
            "number",
            "Spread over government, used where there is no price or yield",
            "basis points",
        ),
        Column("settlement_date", "date", "Blank: by the currency's custom"),
        Column("rating_moodys", "text", "Moody's rating of the bond on the day", code="rating"),
        Column("rating_sp", "text", "S&P's rating of the bond on the day", code="rating"),
        Column("rating_fitch", "text", "Fitch's rating of the bond on the day", code="rating"),
    ),
    key=("bond_id", "date"),
    references=(("bond_id", "bonds"),),
    ordered=(("date", "settlement_date"),),
    needs_one_of=("price", "bid", "ask", "yield_pct", "spread_bp"),
)

HOLDINGS = Dataset(
    "holdings",
    "A portfolio's position in a bond on a day",
    (
        Column("portfolio", "text", "The portfolio's name", required=True),
        BOND_ID,
        _DATE,
        _money("par_amount", "Face value held, in the bond's currency; below 0 if sold short"),
    ),
    key=("portfolio", "bond_id", "date"),
    references=(("bond_id", "bonds"),),
)

DEFAULTS = Dataset(
    "defaults",
    "An issuer's default. A rating of D, SD or RD in ratings is one too",
    (ISSUER_ID, replace(_DATE, meaning="The day of the default")),
    key=("issuer_id", "date"),
    references=(("issuer_id", "issuers"),),
)

# A dataset comes after those to which it refers.
DATASETS = {
    dataset.name: dataset
    for dataset in (
        ISSUERS,
        BONDS,
        PRICES,
        STATEMENTS,
        RATINGS,
        MARKET_INDEX,
        RATES,
        BOND_INDICES,
        FX,
        GOVERNANCE,
        BOND_QUOTES,
        HOLDINGS,
        DEFAULTS,
    )
}
