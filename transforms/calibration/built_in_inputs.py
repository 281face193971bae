"""The inputs of the built-in rating. None is a rating, a spread or the issuer's identity.

Each moves one way with debt and with volatility, and its curve must run the same way. So more of
either, all else equal, cannot improve a rating.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from notchwork.models.credit.additive import Curve
from notchwork.transforms.calibration.model_rows import Input
from notchwork.warehouse.declarations.currencies import TYPICAL_PER_USD
from notchwork.warehouse.declarations.marts.measures import CREDIT_INPUTS, FACTORS
from notchwork.warehouse.declarations.sectors import SECTOR_GROUPS, sector_groups

WORSENS, IMPROVES = 1, -1

# All the columns of an observation that the ratings and the default probability read.
SOURCE_COLUMNS = (
    "issuer_id",
    "as_of_date",
    "issuer_currency",
    "country",
    "sector",
    "is_financial",
    "market",
    "market_cap",
    "market_cap_currency",
    "market_cap_usd",
    "market_cap_eur",
    "book_debt",
    "equity_vol",
    "equity_residual_vol_weekly",
    *(f"shadow_{factor}{suffix}" for factor in FACTORS for suffix in ("", "_points")),
    *(column.name for column in CREDIT_INPUTS),
)

# Firms grow with the economy, and ratings do not improve for it. Sizes are in dollars of 2015.
_SIZE_YEAR, _GROWTH = 2015, 0.05
# A typical share's variance is taken as the index's plus this volatility squared.
_SPECIFIC_VOL = 0.25
NORMAL_INDEX_VOL = 0.14

YEARS = 1970 + pl.col("as_of_date").dt.epoch("d") / 365.25
"""The as-of date as a year with a fraction."""


def with_common_terms(observations: pl.DataFrame) -> pl.DataFrame:
    """Adds what both built-in models derive from the measures: sizes, leverage and the sector.

    The new columns start with an underscore.
    """

    def typical_rate(currency: str) -> pl.Expr:
        """For where `fx` has none. An error of a fifth in size moves a rating by 0.2 notches."""
        rates = {code: 1 / units for code, units in TYPICAL_PER_USD.items()}
        return pl.col(currency).replace_strict(rates, default=None, return_dtype=pl.Float64)

    cap, assets = pl.col("market_cap"), pl.col("accounts_assets")
    cap_usd = pl.coalesce("market_cap_usd", cap * typical_rate("market_cap_currency"))
    usd_rate = pl.coalesce("accounts_usd_rate", typical_rate("accounts_currency"))
    deflator = (_GROWTH * (_SIZE_YEAR - YEARS)).exp()
    is_one_currency = pl.col("market_cap_currency") == pl.col("accounts_currency")
    cap_to_assets = pl.when(is_one_currency).then(cap).otherwise(cap_usd / usd_rate) / assets
    group = pl.lit(sector_groups(observations["sector"]))
    is_financial = pl.col("is_financial") | group.is_in(["financial", "real_estate"]).fill_null(
        False
    )
    return (
        observations.lazy()
        .with_columns(
            _cap=cap_usd * deflator,
            _assets=pl.when(assets > 0).then(assets * usd_rate * deflator),
            _revenue=pl.col("accounts_revenue") * usd_rate * deflator,
            _cap_to_assets=pl.when(assets > 0).then(cap_to_assets),
            _has_typical_rate=(pl.col("market_cap_usd").is_null() & cap_usd.is_not_null())
            | (pl.col("accounts_usd_rate").is_null() & (assets * usd_rate).is_not_null()),
            _is_financial=is_financial,
            _sector=pl.when(is_financial & group.ne_missing("real_estate"))
            .then(pl.lit("financial"))
            .otherwise(group),
        )
        .collect(engine="in-memory")
    )


def with_market_level(observations: pl.DataFrame, usual_index_vol: Curve) -> pl.DataFrame:
    """Adds `_market_level`: how volatile a typical share is on the date, with 1 for normal times.

    A row with no index takes the US market's volatility of that time, if the curve covers it.
    """
    years = observations.select(YEARS).to_series().to_numpy()
    usual = np.interp(
        years, usual_index_vol.knots, usual_index_vol.effects, *[NORMAL_INDEX_VOL] * 2
    )
    index_vol = pl.col("robust_index_vol").fill_null(pl.Series(usual)).clip(upper_bound=0.6)
    variance = (_SPECIFIC_VOL**2 + index_vol**2) / (_SPECIFIC_VOL**2 + NORMAL_INDEX_VOL**2)
    return observations.with_columns(_market_level=variance.sqrt())


def log_size(amount: str) -> pl.Expr:
    return pl.col(amount).clip(1e6, 1e13).log()


def market_leverage(amount_to_assets: str) -> pl.Expr:
    """An amount owed, over itself plus the market cap."""
    owed = pl.col(amount_to_assets).clip(lower_bound=0)
    return (owed / (owed + pl.col("_cap_to_assets"))).clip(1e-3, 0.999)


def log_distance(leverage: pl.Expr, volatility: pl.Expr) -> pl.Expr:
    """ln of the simplified distance to default, without drift."""
    return (-leverage.log() / (1 - leverage) / volatility).clip(upper_bound=40).log()


def scorecard_ratio(name: str, best: float, worst: float) -> pl.Expr:
    """A ratio of the shadow rating. One without a divisor goes to the end that it scored."""
    points = pl.col(f"shadow_{name}_points")
    end = pl.when(points == 1).then(best).when(points > 1).then(worst)
    return pl.coalesce(f"shadow_{name}", end).clip(min(best, worst), max(best, worst))


def _inputs() -> dict[str, Input]:
    def relative(volatility: pl.Expr) -> pl.Expr:
        return (volatility / pl.col("_market_level")).clip(0.05, 3)

    def to_assets(name: str, low: float, high: float) -> pl.Expr:
        return pl.col(f"{name}_to_assets").clip(low, high)

    vol = relative(pl.col("robust_equity_vol"))
    residual_vol = pl.col("equity_residual_vol_weekly") * np.sqrt(52)
    turnover = pl.col("accounts_revenue") / pl.col("accounts_assets")
    # Blank dividends are stored as 0, which means none only if there is a cash flow statement.
    has_cash_flows = (
        pl.col("operating_cash_flow_to_assets") + pl.col("capex_to_assets")
    ).is_not_null()
    dividends = pl.when(has_cash_flows | (pl.col("dividends_to_assets") > 0)).then(
        to_assets("dividends", 0, 0.08)
    )
    for_all = {
        "market_cap": Input(log_size("_cap"), IMPROVES, "size", "ln market cap, 2015 USD"),
        "total_assets": Input(log_size("_assets"), IMPROVES, "size", "ln assets, 2015 USD"),
        "market_leverage": Input(
            market_leverage("debt_to_assets"), WORSENS, "leverage", "Debt / (debt + market cap)"
        ),
        "equity_vol": Input(
            vol.log(), WORSENS, "volatility", "ln volatility, relative to the market"
        ),
        "residual_vol": Input(
            pl.when(vol.is_not_null() & (residual_vol > 0)).then(relative(residual_vol).log()),
            WORSENS,
            "volatility",
            "ln residual volatility, relative to the market",
        ),
    }
    for_non_financials = {
        "revenue": Input(log_size("_revenue"), IMPROVES, "size", "ln revenue, 2015 USD"),
        "distance_to_default": Input(
            log_distance(market_leverage("debt_to_assets"), vol),
            IMPROVES,
            "volatility",
            "ln simplified distance to default, without drift",
        ),
        "market_liabilities": Input(
            market_leverage("liabilities_to_assets"),
            WORSENS,
            "leverage",
            "Liabilities / (liabilities + market cap)",
        ),
        "book_leverage": Input(to_assets("debt", 0, 1.5), WORSENS, "leverage", "Debt / assets"),
        "liabilities": Input(
            to_assets("liabilities", 0, 2), WORSENS, "leverage", "Liabilities / assets"
        ),
        "debt_to_capital": Input(
            scorecard_ratio("debt_to_capital", 0, 1), WORSENS, "leverage", "Debt / (debt + equity)"
        ),
        "debt_to_ebitda": Input(
            scorecard_ratio("debt_to_ebitda", 0, 15).arcsinh(),
            WORSENS,
            "leverage",
            "asinh debt / EBITDA",
        ),
        "interest_burden": Input(
            to_assets("interest", 0, 0.1), WORSENS, "cover", "Interest / assets"
        ),
        "interest_to_revenue": Input(
            pl.when(turnover > 0).then(pl.col("interest_to_assets") / turnover).clip(0, 0.2),
            WORSENS,
            "cover",
            "Interest / revenue",
        ),
        "interest_cover": Input(
            scorecard_ratio("interest_cover", 50, 0).arcsinh(),
            IMPROVES,
            "cover",
            "asinh EBITA / interest",
        ),
        "ffo_to_debt": Input(
            (5 * scorecard_ratio("ffo_to_debt", 3, 0)).arcsinh(),
            IMPROVES,
            "cover",
            "asinh 5 FFO / debt",
        ),
        "operating_cash_flow": Input(
            to_assets("operating_cash_flow", -0.3, 0.4),
            IMPROVES,
            "cover",
            "Operating cash flow / assets",
        ),
        "ebit": Input(to_assets("ebit", -0.3, 0.4), IMPROVES, "earnings", "EBIT / assets"),
        "retained_earnings": Input(
            to_assets("retained_earnings", -1, 1.5),
            IMPROVES,
            "earnings",
            "Retained earnings / assets",
        ),
        "dividends": Input(dividends.sqrt(), IMPROVES, "earnings", "Root of dividends / assets"),
    }
    # A bank's ratios do not mean what a manufacturer's do.
    return {
        **for_all,
        **{
            name: replace(given, value=pl.when(~pl.col("_is_financial")).then(given.value))
            for name, given in for_non_financials.items()
        },
        "sector_group": Input(pl.col("_sector"), None, "peers", "Sector, in ten groups"),
    }


BUILT_IN_INPUTS = _inputs()
SECTOR_CODES = {group: float(code) for code, group in enumerate(SECTOR_GROUPS)}
