"""The columns of the published measures, which both marts share."""

from notchwork.warehouse.declarations.table import Column

NOTCH = "notch: 1 is AAA, 10 is BBB-, 22 is D"
_IN_CAP_CURRENCY = "whole units of market_cap_currency"
_YEARLY, _WEEKLY = "fraction a year", "fraction a week"
_DEVIATIONS = "standard deviations"

# Why a model's values are NULL, and what to supply.
STATUSES = {
    "ok": "Computed.",
    "no_debt": "The latest statement shows no debt, so default is impossible in the model.",
    "financial_issuer": "The model is not meant for financial firms.",
    "no_statement": "No statement was published by the date. Add one to statements.",
    "stale_statement": "The latest statement is too old. Add a newer one to statements.",
    "missing_input": "A needed item is blank, or zero where it divides. Fill it in.",
    "no_market_cap": "No fresh market cap. Add market_cap, or close and shares, to prices.",
    "too_few_prices": "Too few prices in the year before the date. Add daily rows to prices.",
    "no_volatility": "The price stood still for weeks, or the index never moves. Check the feed.",
    "no_index": "No market index covers the year before the date. Add it to market_index.",
    "index_not_chosen": "Set measures.beta.index_id, or give the issuer an index_id of its own.",
    "no_rate": "No fresh curve in that currency. Add one to rates.",
    "no_fx_rate": "No fresh exchange rate for that currency. Add one to fx.",
    "too_few_rated_issuers": "The settings rule out the built-in rating, and your own ratings are "
    "too few or too alike to learn from. Add more.",
    "too_few_defaults": "calibration.earlier_years_only rules out the built-in default model in "
    "this year. Set defaults.refit, and add defaults of earlier years.",
    "defaulted": "The issuer is in default on the date.",
    "too_few_spreads": "Too few issuers have a bond with a spread to learn from. Add such bonds.",
    "no_calibrated_rating": "The fair spread rests on the calibrated rating, which is missing.",
    "no_like_bonds": "Too few other issuers' bonds have this currency or a near rating. Add some.",
    "convertible": "A convertible's spread pays for its option too, so it has no fair spread.",
    "not_converged": "The solver found no answer that passes its check. Look for a wrong unit.",
}

FACTORS = {
    "revenue": ("Latest revenue", "EUR m"),
    "ebita": ("Mean EBITA", "EUR m"),
    "ebita_to_assets": ("EBITA / total assets", "ratio"),
    "debt_to_capital": ("Debt / (debt + book equity)", "ratio"),
    "debt_to_ebitda": ("Debt / EBITDA", "ratio"),
    "interest_cover": ("EBITA / interest", "ratio"),
    "ffo_to_debt": ("FFO / debt", "ratio"),
    "rcf_to_net_debt": ("(FFO - dividends) / (debt - cash)", "ratio"),
    "fcf_to_debt": ("FCF / debt", "ratio"),
}

# The suffix of each set of debt-beta columns.
DEBT_VARIANTS = {
    "": "at the main horizon",
    "_5y": "at the medium horizon",
    "_1y": "at the short horizon",
    "_domestic": "against the issuer's own index, at the main horizon",
}


def notch_columns(prefix: str, meaning: str) -> tuple[Column, Column]:
    """A notch and the letter beside it."""
    return (
        Column(f"{prefix}_notch", "integer", meaning, NOTCH),
        Column(f"{prefix}_rating", "text", f"{prefix}_notch as a letter"),
    )


def _status(model: str, of: str) -> Column:
    return Column(f"{model}_status", "text", f"ok, or why {of} is missing")


def _number(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "number", meaning, unit)


def _debt_columns(suffix: str, where: str) -> tuple[Column, ...]:
    return (
        _number(f"debt_beta{suffix}", f"Debt beta {where}"),
        _number(f"debt_residual_vol_weekly{suffix}", f"Debt residual volatility {where}", _WEEKLY),
        _number(f"debt_total_vol_weekly{suffix}", f"Debt total volatility {where}", _WEEKLY),
        *(
            _number(
                f"ln_debt_{kind}_vol_weekly{suffix}",
                f"Logarithm of debt_{kind}_vol_weekly{suffix}, exact where that underflows",
            )
            for kind in ("residual", "total")
        ),
        _number(f"debt_horizon_years{suffix}", f"The horizon of debt_beta{suffix}", "years"),
        _status(f"debt_beta{suffix}", f"debt_beta{suffix}"),
    )


_INPUTS = (
    Column("statement_period_end", "date", "End of the latest trailing year known on the date"),
    Column("statement_published_date", "date", "That year's available_date"),
    Column("statement_basis", "text", "How it was built, as in marts.trailing_statements"),
    Column("statement_carried_items", "text", "Its items that come from an earlier trailing year"),
    Column("market_cap_date", "date", "The day of the market cap"),
    Column("market_cap_currency", "text", "The currency in which market cap and debt meet"),
    Column(
        "market_cap_source",
        "text",
        "market_cap as given; or close times the price row's shares, or the statement's",
    ),
    _number("market_cap", "Market cap on the date", _IN_CAP_CURRENCY),
    _number("market_cap_usd", "Market cap on the date", "USD"),
    _number("market_cap_eur", "Market cap on the date", "EUR"),
    _number("book_debt", "Short-term and long-term debt", _IN_CAP_CURRENCY),
    _number("default_point", "Short-term debt and part of long-term debt", _IN_CAP_CURRENCY),
    Column("return_source", "text", "The column of prices that gave the returns"),
    Column("price_count", "integer", "Days with a price in the Merton window"),
    _number("mean_market_cap", "Mean market cap in the Merton window", _IN_CAP_CURRENCY),
    _number("equity_vol", "Volatility of simple daily returns in the Merton window", _YEARLY),
)

_SHADOW = (
    _number("shadow_score", "The scorecard's weighted points", "points"),
    *notch_columns("shadow", "Shadow rating"),
    _status("shadow", "the shadow rating"),
    Column("shadow_statement_count", "integer", "Trailing years averaged for the shadow rating"),
    Column("shadow_earlier_years", "text", "The period ends of those before the latest"),
    Column("shadow_missing", "text", "The blank items that stop the shadow rating"),
    *(
        column
        for name, (meaning, unit) in FACTORS.items()
        for column in (
            _number(f"shadow_{name}", f"{meaning}; NULL if the divisor is not positive", unit),
            Column(f"shadow_{name}_points", "integer", f"Points for shadow_{name}", "1 to 21"),
        )
    ),
)

_ALTMAN = (
    _number("altman_z", "Altman's Z"),
    Column("altman_zone", "text", "distress, grey or safe"),
    _number("altman_pd", "1 / (1 + e^Z)", "probability"),
    *notch_columns("altman", "The rating nearest to altman_pd"),
    _status("altman", "Altman's Z"),
    Column("altman_missing", "text", "The blank or zero items that stop Altman's Z"),
)

_MERTON = (
    _number("merton_rate", "The iterative form's rate: swap, else government", _YEARLY),
    _number("merton_asset_value", "Market value of assets, iterative form", _IN_CAP_CURRENCY),
    _number("merton_asset_vol", "Asset volatility, iterative form", _YEARLY),
    _number("merton_asset_drift", "Mean change in log assets, iterative form", _YEARLY),
    _number("merton_dd", "Distance to default, iterative form", _DEVIATIONS),
    _number("merton_pd", "N(-merton_dd)", "probability"),
    *notch_columns("merton", "The rating nearest to merton_pd, as a rate a year"),
    _status("merton", "the iterative form"),
    _number("simplified_rate", "The other two forms' rate: government, else swap", _YEARLY),
    _number("simplified_asset_vol", "Asset volatility, simplified form", _YEARLY),
    _number("simplified_dd", "Distance to default, simplified form", _DEVIATIONS),
    _number("simplified_pd", "N(-simplified_dd)", "probability"),
    _status("simplified", "the simplified form"),
    _number("two_equation_asset_vol", "Asset volatility, two-equation form", _YEARLY),
    _number("two_equation_dd", "Distance to default, two-equation form", _DEVIATIONS),
    _number("two_equation_pd", "N(-two_equation_dd)", "probability"),
    _status("two_equation", "the two-equation form"),
)

_BETAS = (
    Column("beta_index_id", "text", "The index against which equity_beta is measured"),
    Column("equity_beta_pairs", "integer", "Weeks with both a share and an index return"),
    _number("equity_beta", "Slope of weekly share returns on the index's"),
    _number("equity_total_vol_weekly", "Standard deviation of weekly share returns", _WEEKLY),
    _number("equity_residual_vol_weekly", "The part of it that the index leaves", _WEEKLY),
    _status("equity_beta", "equity_beta"),
    _number("equity_beta_domestic", "Equity beta against the issuer's own index"),
    *(c for suffix, where in DEBT_VARIANTS.items() for c in _debt_columns(suffix, where)),
)

DATA_WARNINGS = Column(
    "data_warnings", "text", "The warning rules that doubt an input of this row; NULL if none does"
)

_IN_ACCOUNTS_CURRENCY = "whole units of accounts_currency"

# What the calibrated rating and the default probability read, beside the measures above.
CREDIT_INPUTS = (
    Column("accounts_currency", "text", "The currency of the latest statement"),
    _number("accounts_assets", "Total assets in that statement", _IN_ACCOUNTS_CURRENCY),
    _number("accounts_revenue", "Revenue in that statement", _IN_ACCOUNTS_CURRENCY),
    _number("accounts_eur_rate", "Euros for a unit of accounts_currency, at the period's end"),
    _number("accounts_usd_rate", "Dollars for a unit of accounts_currency, on the date"),
    *(
        _number(f"{name}_to_assets", f"{meaning} / total assets, latest statement", "ratio")
        for name, meaning in {
            "liabilities": "Total liabilities (blank: assets less book equity)",
            "debt": "Short-term and long-term debt",
            "cash": "Cash",
            "ebit": "EBIT",
            "interest": "Interest expense",
            "retained_earnings": "Retained earnings",
            "dividends": "Dividends",
            "operating_cash_flow": "Operating cash flow",
            "capex": "Capital expenditure",
        }.items()
    ),
    _number("robust_equity_vol", "Volatility from the mean absolute log return", _YEARLY),
    _number("robust_index_vol", "The same for the market index", _YEARLY),
    _number("equity_return", "The share's return over the last 365 days", "fraction"),
)

MEASURES = (*_INPUTS, *_SHADOW, *_ALTMAN, *_MERTON, *_BETAS, *CREDIT_INPUTS, DATA_WARNINGS)
