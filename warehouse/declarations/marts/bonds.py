"""Bonds outstanding: each quote's yield, the monthly panel, the bond watchlist and portfolios."""

from dataclasses import replace

from notchwork.warehouse.declarations.datasets import BOND_ID, BONDS, ISSUER_ID
from notchwork.warehouse.declarations.marts.measures import NOTCH, notch_columns
from notchwork.warehouse.declarations.marts.wide import ISSUER_MEASURES
from notchwork.warehouse.declarations.results.risk_tables import PICKING_CELLS, PICKING_TESTS
from notchwork.warehouse.declarations.table import Column, Table

_BP, _PERCENT, _SHARE = "basis points", "percent a year", "fraction"
_PER_100 = "per 100 of face value"

# Why a value in these tables is NULL, and what to supply.
BOND_STATUSES = {
    "ok": "Computed.",
    "matured": "The trade settles on or after the bond's maturity. Check the two dates.",
    "before_issue": "The quote is long before interest starts to accrue. Check the two dates.",
    "perpetual": "A perpetual has a yield only to a call. Add call_date, or quote spread_bp.",
    "coupon_not_fixed": "Later coupons are unknown. Add spread_bp, or a floater's call_date.",
    "missing_input": "The bond has no coupon_pct. Add it to bonds.",
    "unsupported_frequency": "coupon_frequency must be 1, 2, 3, 4, 6 or 12, or 0 without a coupon.",
    "inconsistent_dates": "Accrual, first coupon and redemption are out of order. Check the dates.",
    "price_not_positive": "The price, with accrued interest, is not above 0. Check the quote.",
    "not_converged": "No rate gives the price back. Check the quote and its settlement date.",
    "no_rate": "No fresh curve in the bond's currency. Add one to rates.",
    "no_quote": "The bond has no quote up to the date. Add one to bond_quotes.",
    "old_quote": "The last quote is older than bonds.quote_days. Add a newer one.",
    "doubtful_quote": "The price looks stale or in another unit: see quote_warning.",
    "no_spread": "The quote has no spread over the benchmark: see its status columns.",
    "near_maturity": "So near maturity or a likely call, a spread says little about credit.",
    "convertible": "A convertible's spread pays for its option too, so it is not compared.",
    "defaulted": "The issuer is in default, so its bonds trade on what they will recover.",
    "no_calibrated_rating": "The fair spread rests on the calibrated rating, which is missing.",
    "thin_market": "Too few other issuers have a usable quote in this currency. Add quotes.",
    "no_like_bonds": "No other issuer's bond is near this rating or spread. Add quotes of some.",
    "no_relation": "Among the other issuers' bonds, spreads do not rise as ratings worsen.",
}


def _number(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "number", meaning, unit)


def _label(name: str, meaning: str) -> Column:
    return Column(name, "label", meaning)


def _status(name: str, of: str) -> Column:
    return _label(f"{name}_status", f"ok, or why {of} is missing")


def _compact(*columns: Column) -> tuple[Column, ...]:
    """Text as labels, which take a quarter of the memory over millions of rows."""
    return tuple(replace(c, kind="label") if c.kind == "text" else c for c in columns)


_CURRENCY = _label("currency", "The bond's currency")
_DATE = Column("date", "date", "The day of the quote")
_YEARS = _number("years_to_maturity", "From the row's date; NULL if perpetual", "365.25 days")

# What a quote gives.
QUOTE_VALUES = (
    _label("quoted_as", "What the quote gave: price, mid, bid, ask, yield or spread"),
    Column("settlement_date", "date", "The quote's, else by the currency's custom"),
    _number("price", "Clean price", _PER_100),
    _number("accrued", "Accrued interest at settlement; below 0 if ex-dividend", _PER_100),
    _number("ytm_pct", "Yield to maturity; NULL if the bond is valued only to its call", _PERCENT),
    _number("ytw_pct", "Yield to worst: the lower of that and the yield to call", _PERCENT),
    Column("workout_date", "date", "The maturity or call date that gives the yield to worst"),
    _number("modified_duration", "At the yield to worst", "years"),
    _number("convexity", "At the yield to worst", "years squared"),
    _number("spread_government_bp", "Yield to worst less the government curve", _BP),
    _number("spread_swap_bp", "Yield to worst less the swap curve", _BP),
    _number("z_spread_bp", "The spread over zero rates that gives the price", _BP),
    _label("z_spread_benchmark", "The curve of those zero rates: government, else swap"),
    _label("status", "ok if the quote gives a yield or a spread, else why it does not"),
    _status("yield", "the yield"),
    _status("spread_government", "spread_government_bp"),
    _status("spread_swap", "spread_swap_bp"),
    _status("z_spread", "z_spread_bp"),
    _label("assumed_terms", "The bond's blank terms for which a custom was assumed"),
    Column(
        "is_callable_above_par",
        "flag",
        "Callable, above its call price and without a call date ahead: the yield may be too high",
    ),
    _label(
        "quote_warning",
        "price_per_1, price_per_1000 or stale_quote, if the price is in doubt; yield_differs if "
        "the quote's own yield is not that of its price",
    ),
)


def _agency_notches(whose: str) -> tuple[Column, ...]:
    return tuple(
        Column(f"{agency}_notch", "integer", f"{name} rating, {whose}", NOTCH)
        for agency, name in (("moodys", "Moody's"), ("sp", "S&P's"), ("fitch", "Fitch's"))
    )


BOND_YIELDS = Table(
    "marts.bond_yields",
    "A quote, with its yields, duration and spreads",
    (BOND_ID, _DATE, ISSUER_ID, _CURRENCY, _YEARS, *QUOTE_VALUES, *_agency_notches("as quoted")),
    key=("bond_id", "date"),
)

RATING_MODELS = ("calibrated", "shadow", "merton", "altman")

# The issuer's measures that each bond carries. marts.issuer_measures has the others.
_CARRIED_NAMES = (
    "calibrated_score",
    "calibrated_source",
    *(f"{model}_{form}" for model in RATING_MODELS for form in ("notch", "rating")),
    "pd_1y",
    "is_defaulted",
    "default_date",
    "merton_dd",
    "market_cap_usd",
    "equity_beta",
    "debt_beta",
    *(f"{model}_status" for model in (*RATING_MODELS, "pd", "equity_beta", "debt_beta")),
    "data_warnings",
)
CARRIED_MEASURES = _compact(*map(ISSUER_MEASURES.column, _CARRIED_NAMES))

ISSUER_VALUES = (
    *_agency_notches("the quote's or else the issuer's"),
    *_compact(*notch_columns("agency", "The mean of those, halves to the worse notch")),
    _label("agency_source", "Whose ratings these are: quote or issuer"),
    *CARRIED_MEASURES,
    _number("debt_beta_own_maturity", "Debt beta at the bond's remaining life, of 1 to 30 years"),
    _status("debt_beta_own_maturity", "debt_beta_own_maturity"),
)

# What the fits to other issuers' bonds give.
PEER_VALUES = (
    _number("spread_implied_score", "The spread-implied rating before rounding", NOTCH),
    *_compact(
        *notch_columns("spread_implied", "What other issuers' bonds are rated at this spread")
    ),
    _status("spread_implied", "the spread-implied rating"),
    _number("fair_spread_bp", "What other issuers' bonds pay for this risk and these terms", _BP),
    _label("fair_spread_benchmark", "The curve over which both fits measure spreads"),
    _number("spread_gap_bp", "Actual less fair spread: above 0, the bond pays more", _BP),
    _status("fair_spread", "fair_spread_bp"),
    _status("spread_gap", "spread_gap_bp"),
    Column("fair_spread_issuers", "integer", "Other issuers that the fair spread was fitted to"),
    Column("fair_spread_months", "integer", "Months that were pooled for it, the row's included"),
)

# How a quote was valued, which the panel leaves to marts.bond_yields.
_QUOTE_DETAILS = (
    "quoted_as",
    "settlement_date",
    "workout_date",
    "z_spread_benchmark",
    "assumed_terms",
)

PANEL_ROWS = Table(
    "panel_rows",
    "The part of the panel that rests on one issuer's data",
    (
        BOND_ID,
        _DATE,
        ISSUER_ID,
        _CURRENCY,
        _YEARS,
        *(c for c in QUOTE_VALUES if c.name not in _QUOTE_DETAILS or c.name == "workout_date"),
        *ISSUER_VALUES,
    ),
)

BOND_PANEL = Table(
    "marts.bond_panel",
    "A bond's last quote in a month, with its issuer's measures on that day",
    (*(c for c in PANEL_ROWS.columns if c.name not in _QUOTE_DETAILS), *PEER_VALUES),
    key=("bond_id", "date"),
)

BOND_WATCHLIST = Table(
    "marts.bond_watchlist",
    "A bond outstanding on the run's as-of date, with its last quote if it has one",
    (
        BOND_ID,
        ISSUER_ID,
        ISSUER_MEASURES.column("issuer_name"),
        ISSUER_MEASURES.column("sector"),
        Column("as_of_date", "date", "The run's as-of date, to which the issuer's measures belong"),
        _CURRENCY,
        BONDS.core.column("coupon_pct"),
        BONDS.core.column("maturity_date"),
        replace(_YEARS, meaning="From the as-of date; NULL if perpetual"),
        replace(_DATE, meaning="The day of the last quote, to which price and spreads belong"),
        Column("quote_age_days", "integer", "From that quote to the as-of date", "days"),
        *QUOTE_VALUES,
        *ISSUER_VALUES,
        *PEER_VALUES,
    ),
    key=("bond_id",),
)

# A portfolio's mean figures, by the name of their coverage column.
PORTFOLIO_MEANS = {
    "yield": _number("ytw_pct", "Mean yield to worst", _PERCENT),
    "spread_government": _number("spread_government_bp", "Mean spread over government", _BP),
    "spread_swap": _number("spread_swap_bp", "Mean spread over swap", _BP),
    "duration": _number("modified_duration", "Mean modified duration", "years"),
    **{
        model: _number(f"{model}_notch", f"Mean {words} rating of the long positions", NOTCH)
        for model, words in (
            ("agency", "agency"),
            *((model, model) for model in RATING_MODELS),
            ("spread_implied", "spread-implied"),
        )
    },
    "debt_beta": _number("debt_beta", "Mean debt beta"),
    "expected_loss": _number("expected_loss_pct", "Mean of pd_1y × loss rate", "percent of value"),
}


def _coverage(name: str, of: str) -> Column:
    return _number(f"{name}_coverage", f"The share of the gross value that {of} covers", _SHARE)


PORTFOLIOS = Table(
    "marts.portfolios",
    "A portfolio on a date. Each mean is by market value, over the bonds that have the figure",
    (
        Column("portfolio", "text", "The portfolio's name"),
        Column("date", "date", "The day of the holdings"),
        Column("status", "text", "ok, partly_valued (see n_left_out), net_short or no_value"),
        Column("n_bonds", "integer", "Bonds held"),
        Column("n_issuers", "integer", "Their issuers"),
        Column(
            "n_left_out",
            "integer",
            "Bonds in no figure: rejected, or without par_amount or an FX rate",
        ),
        Column("currency", "text", "The currency of most of the bonds, and of market_value"),
        _number("market_value", "With accrued interest; a bond without a price at par", "currency"),
        _coverage("price", "a fresh price"),
        _number("defaulted_share", "The share of the gross value that is in default", _SHARE),
        _number("warned_share", "The share that has a warning, or has matured", _SHARE),
        *(c for name, mean in PORTFOLIO_MEANS.items() for c in (mean, _coverage(name, mean.name))),
        _number("mean_risk_weight", "Mean Basel II weight, which is 1 for an unrated bond", _SHARE),
        _number("reach_for_yield", "Mean debt beta over market_debt_beta, on the same bonds"),
        _coverage("reach_for_yield", "reach_for_yield"),
        _number("market_debt_beta", "What the market's bonds have in the portfolio's cells"),
        _number(
            "market_held_share",
            "Of those bonds, the share held. Near 1, they are no benchmark",
            _SHARE,
        ),
        Column(
            "reach_for_yield_status", "text", "ok, no_debt_beta, unrated, thin_market or no_value"
        ),
        _number(
            "subsidy_to_deposits",
            "What an insured bank gains at debt_beta, until its audit",
            "fraction of deposits",
        ),
    ),
    key=("portfolio", "date"),
)

PANEL_ACCURACY = Table(
    "results.panel_accuracy",
    "How the two fits did on the panel's bonds that are fit to learn from, out of sample by issuer",
    (
        Column("currency", "text", "A currency, or all"),
        Column("month", "date", "The last day of a month; NULL for all months together"),
        Column("n_rated", "integer", "Bonds with an agency and a spread-implied rating"),
        _number("exact", "Those whose two ratings are equal", _SHARE),
        _number("within_1", "Those within one notch", _SHARE),
        _number("within_2", "Those within two notches", _SHARE),
        _number("mean_error_notches", "Mean of spread-implied less agency rating", "notches"),
        Column("n_priced", "integer", "Bonds with a spread and a fair spread"),
        _number("mean_absolute_error_bp", "Mean absolute gap", _BP),
        _number("median_absolute_error_bp", "Median absolute gap", _BP),
        _number("mean_error_bp", "Mean of fair less actual spread", _BP),
    ),
)

PANEL_PICKING_CELLS = Table(
    "results.panel_picking_cells",
    "A month's cell of bonds that a capital rule treats alike, with the debt beta of its picks",
    (
        Column("month", "date", "The last day of the month"),
        *PICKING_CELLS.columns[1:],
        Column("n_issuers", "integer", "Issuers of the cell's bonds"),
        _number("issuer_log_ratio", "log_ratio, with each issuer's bonds as one"),
    ),
    key=("month", *PICKING_CELLS.key[1:]),
)

PANEL_PICKING_TESTS = Table(
    "results.panel_picking_tests",
    "The mean log ratio over a group of the panel's bond-picking cells",
    (
        *map(PICKING_TESTS.column, (*PICKING_TESTS.key, "n_cells", "n_left_out", "mean_log_ratio")),
        _number("std_error", "Its standard error, if the cells were independent; months are not"),
        *map(PICKING_TESTS.column, ("statistic", "p_value")),
        _number(
            "issuer_log_ratio", "The mean log ratio, with each issuer's bonds in a cell as one"
        ),
        _number("null_log_ratio", "Its mean when issuers are shuffled, alike in all months"),
        PICKING_TESTS.column("permutation_p_value"),
    ),
    key=PICKING_TESTS.key,
)

TABLES = (
    BOND_YIELDS,
    BOND_PANEL,
    BOND_WATCHLIST,
    PORTFOLIOS,
    PANEL_ACCURACY,
    PANEL_PICKING_CELLS,
    PANEL_PICKING_TESTS,
)
