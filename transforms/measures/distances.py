"""Distance to default in its three forms."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers, row_products
from notchwork.models.credit.default_rates import notch_from_pd, pd_per_year
from notchwork.models.credit.merton import merton_simplified, merton_two_equation
from notchwork.models.credit.merton_iterative import LEAST_DAILY_VOL, fit_log_prices
from notchwork.settings.measures import MeasureSettings, MertonSettings
from notchwork.transforms.common.columns import reason, with_arrays
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.transforms.measures.prices import ReturnSeries, windows


def usable_rate(rate: Floats, debt: Floats) -> Floats:
    """A firm without debt needs no rate."""
    return np.where(debt == 0, 0.0, rate)


def rate_problem(rate: Floats, debt: Floats) -> pl.Expr:
    return reason("no_rate", pl.lit(pl.Series(np.isnan(usable_rate(rate, debt)))))


def with_distances(
    frame: pl.DataFrame, series: list[ReturnSeries], curves: Curves, settings: MeasureSettings
) -> pl.DataFrame:
    """Adds the iterative, simplified and two-equation forms."""
    merton, years = settings.merton, settings.merton.horizon_years
    currency, days = frame["issuer_currency"], days_of(frame["as_of_date"])
    swap_first = curves.rate(currency, days, years, "swap", "government")
    government_first = curves.rate(currency, days, years, "government", "swap")
    debt = floats_of(frame["default_point"])

    frame = _with_iterative(frame, series, usable_rate(swap_first, debt), merton)
    yearly_pd = pd_per_year(floats_of(frame["merton_pd"]), years)
    results = {
        "merton_rate": swap_first,
        "simplified_rate": government_first,
        "merton_notch": notch_from_pd(yearly_pd, settings.default_rates_pct),
    }
    equity, equity_vol = floats_of(frame["mean_market_cap"]), floats_of(frame["equity_vol"])
    for form, model in (("simplified", merton_simplified), ("two_equation", merton_two_equation)):
        fit = model(equity, equity_vol, debt, usable_rate(government_first, debt), years)
        results |= {f"{form}_asset_vol": fit.asset_vol, f"{form}_dd": fit.dd, f"{form}_pd": fit.pd}
        frame = with_arrays(frame, {f"{form}_status": fit.status})

    rates = {"merton": swap_first, "simplified": government_first, "two_equation": government_first}
    return with_arrays(frame, results).with_columns(
        pl.coalesce(
            "debt_problem",
            reason("too_few_prices", pl.col("equity_vol").is_null()),
            "cap_problem",
            rate_problem(rate, debt),
            f"{form}_status",
        ).alias(f"{form}_status")
        for form, rate in rates.items()
    )


def _with_iterative(
    frame: pl.DataFrame, series: list[ReturnSeries], rate: Floats, merton: MertonSettings
) -> pl.DataFrame:
    """Adds all that needs the window's daily prices: the iterative fit and equity volatility."""
    cap, debt = floats_of(frame["market_cap"]), floats_of(frame["default_point"])
    outputs = ("asset_value", "asset_vol", "asset_drift", "dd", "pd")
    results = {f"merton_{name}": np.full(frame.height, np.nan) for name in outputs}
    daily_vol, counts = np.full(frame.height, np.nan), np.zeros(frame.height, np.int64)
    status, source = np.full((2, frame.height), "", "U16")
    for one in series:
        source[one.rows], counts[one.rows] = one.source, one.price_count
        stop = np.where(one.stop - one.start >= merton.min_prices, one.stop, 0)
        prices = floats_of(one.prices.rows["value"])
        daily_vol[one.rows] = _daily_volatility(prices, one.start, stop)
        for positions, logs in windows(np.log(prices), one.start, stop):
            rows = one.rows[positions]
            fit = fit_log_prices(
                logs,
                cap[rows],
                debt[rows],
                rate[rows],
                merton.horizon_years,
                merton.iterative_days_per_year,
                merton.tolerance,
            )
            status[rows] = fit.status
            for name in outputs:
                results[f"merton_{name}"][rows] = getattr(fit, name)
    daily_vol[daily_vol < LEAST_DAILY_VOL] = 0
    results["equity_vol"] = daily_vol * np.sqrt(merton.simplified_days_per_year)
    return with_arrays(
        frame, {**results, "merton_status": status, "price_count": counts, "return_source": source}
    ).with_columns(pl.col("return_source").replace("", None))


def _daily_volatility(prices: Floats, start: Integers, stop: Integers) -> Floats:
    """The standard deviation of each window's simple returns, or NaN for an empty window."""
    volatility = np.full(len(start), np.nan)
    for rows, returns in windows(prices[1:] / prices[:-1], start, stop - 1):
        returns -= returns.mean(axis=1, keepdims=True)
        volatility[rows] = np.sqrt(row_products(returns, returns) / (returns.shape[1] - 1))
    return volatility
