"""The inputs of the default probability. None is a rating, and none needs a debt figure."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.models.credit.default_rates import default_rate
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.built_in_inputs import (
    IMPROVES,
    SOURCE_COLUMNS,
    WORSENS,
    log_distance,
    market_leverage,
    with_common_terms,
)
from notchwork.transforms.calibration.model_rows import Input, input_values
from notchwork.transforms.common.timeline import floats_of
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE


def _to_assets(name: str, low: float, high: float) -> pl.Expr:
    return pl.col(f"{name}_to_assets").clip(low, high)


def _log_size(amount: str) -> pl.Expr:
    return pl.col(amount).clip(3e6, 1e11).log()


_VOLATILITY = pl.col("robust_equity_vol").clip(0.15, 2)
_LEVERAGE = market_leverage("liabilities_to_assets")

PD_INPUTS = {
    "market_cap": Input(_log_size("_cap"), IMPROVES, "size", "ln market cap, 2015 USD"),
    "total_assets": Input(_log_size("_assets"), IMPROVES, "size", "ln assets, 2015 USD"),
    "equity_vol": Input(_VOLATILITY.log(), WORSENS, "volatility", "ln volatility"),
    "distance_to_default": Input(
        log_distance(_LEVERAGE, _VOLATILITY),
        IMPROVES,
        "volatility",
        "ln simplified distance to default on total liabilities, without drift",
    ),
    "equity_return": Input(
        pl.col("equity_return").log1p().clip(-3, 0.5), IMPROVES, "return", "ln return over a year"
    ),
    "market_leverage": Input(
        _LEVERAGE, WORSENS, "leverage", "Liabilities / (liabilities + market cap)"
    ),
    "market_cap_to_assets": Input(
        pl.col("_cap_to_assets").clip(0.01, 3).log(), IMPROVES, "leverage", "ln market cap / assets"
    ),
    "liabilities": Input(
        _to_assets("liabilities", 0, 1.5), WORSENS, "leverage", "Liabilities / assets"
    ),
    "cash": Input(
        (pl.col("cash_to_assets") / pl.col("liabilities_to_assets").clip(1e-6)).clip(0.01, 3).log(),
        IMPROVES,
        "cash",
        "ln cash / liabilities",
    ),
    "operating_cash_flow": Input(
        _to_assets("operating_cash_flow", -0.3, 0.15),
        IMPROVES,
        "cash",
        "Operating cash flow / assets",
    ),
    "ebit": Input(_to_assets("ebit", -0.5, 0.15), IMPROVES, "earnings", "EBIT / assets"),
    "profitability": Input(
        _to_assets("ebit", -0.1, 0.1), IMPROVES, "earnings", "EBIT / assets, from -10% to 10%"
    ),
}

_FROM_RETURNS = {"equity_vol", "distance_to_default", "equity_return"}
_FROM_MARKET_CAP = {"market_cap", "market_leverage", "market_cap_to_assets"}

# The sets of inputs that get a fit of their own.
VARIANTS = {
    name: [one for one in PD_INPUTS if one not in left_out]
    for name, left_out in {
        "all": set(),
        "no_cash_flows": {"operating_cash_flow"},
        "no_returns": _FROM_RETURNS,
        "accounts": _FROM_RETURNS | _FROM_MARKET_CAP,
        "prices": set(PD_INPUTS) - {"market_cap", "equity_vol", "equity_return"},
    }.items()
}

# A probability needs one of these pairs of inputs.
SUFFICIENT_PAIRS = (
    ("market_cap", "equity_vol"),
    ("market_leverage", "liabilities"),
    ("liabilities", "ebit"),
)


def pd_values(
    observations: pl.DataFrame, settings: MeasureSettings, **others: pl.Expr
) -> pl.DataFrame:
    """The inputs of observations with a calibrated rating, `is_financial`, `floor` and the others.

    The training data has no default of a safe firm, so the hazard alone is far too low for them.
    The floor is the published default rate of the calibrated rating, up to that of BBB-.
    """
    score = np.minimum(floats_of(observations["calibrated_score"]), LAST_INVESTMENT_GRADE)
    floor = np.nan_to_num(default_rate(score, settings.default_rates_pct)).clip(max=0.5)
    terms = with_common_terms(observations.select(SOURCE_COLUMNS))
    values = input_values(terms, PD_INPUTS, is_financial=pl.col("_is_financial"))
    return values.with_columns(*observations.select(**others), floor=floor)


def with_floor(log_odds: Floats, floor: Floats) -> Floats:
    """Log-odds that stay above the floor's, yet keep their order: the odds add in squares."""
    return np.asarray(np.log(np.hypot(np.exp(log_odds), floor / (1 - floor))))
