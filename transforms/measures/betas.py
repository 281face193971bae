"""Equity betas, and debt betas at each horizon."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.models.credit.beta import EquityBeta, debt_beta, equity_beta
from notchwork.settings.measures import BetaSettings
from notchwork.transforms.common.columns import reason, with_arrays
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import Timeline, days_of, floats_of
from notchwork.transforms.measures.distances import rate_problem, usable_rate
from notchwork.transforms.measures.prices import ReturnSeries
from notchwork.transforms.statements.filings import dated_keys


def chosen_index(market_index: pl.DataFrame, settings: BetaSettings) -> pl.Expr:
    """Each issuer's index: its own if the settings say so, else the one named or the only one."""
    if settings.use_issuer_index:
        return pl.col("index_id")
    present = market_index["index_id"].unique()
    return pl.lit(settings.index_id or (present[0] if len(present) == 1 else None), pl.String)


def with_betas(
    frame: pl.DataFrame,
    series: list[ReturnSeries],
    market_index: pl.DataFrame,
    curves: Curves,
    settings: BetaSettings,
) -> pl.DataFrame:
    """Adds the betas against the chosen index, and against the issuer's domestic one."""
    weeks = days_of(frame["as_of_date"])[:, None] - 7 * np.arange(settings.weeks, -1, -1)
    prices = np.full(weeks.shape, np.nan)
    for one in series:
        rows = one.prices.last(frame["issuer_id"][one.rows], weeks[one.rows], settings.price_days)
        prices[one.rows] = one.prices.numbers(
            "value", np.where(rows >= one.earliest[:, None], rows, -1)
        )

    frame = frame.with_columns(beta_index_id=chosen_index(market_index, settings))
    levels = Timeline(market_index, "index_id")
    main = _regress(prices, levels, frame["beta_index_id"], weeks, settings)
    domestic = _regress(prices, levels, frame["index_id"], weeks, settings)
    frame = with_arrays(
        frame,
        {
            "equity_beta": main.beta,
            "equity_total_vol_weekly": main.total_vol,
            "equity_residual_vol_weekly": main.residual_vol,
            "equity_beta_pairs": main.pairs,
            "equity_beta_status": main.status,
            "equity_beta_domestic": domestic.beta,
            "domestic_status": domestic.status,
        },
    )
    is_unchosen = pl.col("beta_index_id").is_null() & (pl.col("equity_beta_status") == "no_index")
    frame = frame.with_columns(
        equity_beta_status=pl.coalesce(
            reason("index_not_chosen", is_unchosen & (market_index.height > 0)),
            "equity_beta_status",
        )
    )
    for suffix, equity, status, years in (
        ("", main, "equity_beta_status", settings.horizon_years),
        ("_5y", main, "equity_beta_status", settings.medium_horizon_years),
        ("_1y", main, "equity_beta_status", settings.short_horizon_years),
        ("_domestic", domestic, "domestic_status", settings.horizon_years),
    ):
        frame = _with_debt_beta(frame, suffix, equity, pl.col(status), curves, years)
    return frame


def _regress(
    prices: Floats, levels: Timeline, index_ids: pl.Series, weeks: Integers, settings: BetaSettings
) -> EquityBeta:
    # Many observations share an index and a date, and so its levels.
    codes = levels.codes(index_ids)
    _, firsts, same = np.unique(
        dated_keys(codes, weeks[:, -1]), return_index=True, return_inverse=True
    )
    rows = levels.last_by_code(codes[firsts], weeks[firsts], settings.price_days)
    return equity_beta(prices, levels.numbers("level", rows)[same], min_pairs=settings.min_pairs)


def _with_debt_beta(
    frame: pl.DataFrame,
    suffix: str,
    equity: EquityBeta,
    equity_status: pl.Expr,
    curves: Curves,
    years: float,
) -> pl.DataFrame:
    debt, days = floats_of(frame["book_debt"]), days_of(frame["as_of_date"])
    rate = curves.rate(frame["issuer_currency"], days, years, "government", "swap")
    fit = debt_beta(
        equity_beta=equity.beta,
        equity_total_vol_weekly=equity.total_vol,
        equity_residual_vol_weekly=equity.residual_vol,
        market_cap=floats_of(frame["market_cap"]),
        debt=debt,
        rate=usable_rate(rate, debt),
        horizon_years=years,
    )
    status = f"debt_beta{suffix}_status"
    results = {
        f"debt_beta{suffix}": fit.beta,
        f"debt_residual_vol_weekly{suffix}": fit.residual_vol,
        f"debt_total_vol_weekly{suffix}": fit.total_vol,
        f"ln_debt_residual_vol_weekly{suffix}": fit.ln_residual_vol,
        f"ln_debt_total_vol_weekly{suffix}": fit.ln_total_vol,
        f"debt_horizon_years{suffix}": np.full(frame.height, float(years)),
    }
    return with_arrays(frame, {**results, status: fit.status}).with_columns(
        pl.coalesce(
            "debt_problem",
            equity_status.replace("ok", None),
            "cap_problem",
            rate_problem(rate, debt),
            status,
        ).alias(status)
    )
