"""Equity betas, and debt betas at each horizon."""

from collections.abc import Iterator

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

# Observations regressed together. Their weekly prices then fit the processor's cache.
_BLOCK = 384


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
    frame = frame.with_columns(beta_index_id=chosen_index(market_index, settings))
    days, levels = days_of(frame["as_of_date"]), Timeline(market_index, "index_id")
    indices = [
        _weekly_levels(levels, frame[name], days, settings)
        for name in ("beta_index_id", "index_id")
    ]
    fits: list[list[EquityBeta]] = [[], []]
    for block, prices in _weekly_prices(frame["issuer_id"], days, series, settings):
        for own, (distinct, places) in zip(fits, indices, strict=True):
            own.append(equity_beta(prices, distinct[places[block]], min_pairs=settings.min_pairs))
    main, domestic = map(_joined, fits)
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


def _weeks(days: Integers, settings: BetaSettings) -> Integers:
    """For each day, a row of the days a week apart that end with it."""
    return days[:, None] - 7 * np.arange(settings.weeks, -1, -1)


def _weekly_prices(
    issuers: pl.Series, days: Integers, series: list[ReturnSeries], settings: BetaSettings
) -> Iterator[tuple[slice, Floats]]:
    """Blocks of the observations, with a row of prices for each. There is at least one block."""
    codes = [one.prices.codes(issuers[one.rows]) for one in series]
    for start in range(0, max(len(days), 1), _BLOCK):
        block = slice(start, start + _BLOCK)
        prices = np.full((len(days[block]), settings.weeks + 1), np.nan)
        for one, own_codes in zip(series, codes, strict=True):
            own = slice(*np.searchsorted(one.rows, [block.start, block.stop]))
            weeks = _weeks(days[one.rows[own]], settings)
            rows = one.prices.last_by_code(own_codes[own], weeks, settings.price_days)
            rows[rows < one.earliest[own, None]] = -1
            prices[one.rows[own] - start] = one.prices.numbers("value", rows)
        yield block, prices


def _weekly_levels(
    levels: Timeline, index_ids: pl.Series, days: Integers, settings: BetaSettings
) -> tuple[Floats, Integers]:
    """A row of levels for each index and day that occur, and which row each observation has."""
    codes = levels.codes(index_ids)
    _, firsts, places = np.unique(dated_keys(codes, days), return_index=True, return_inverse=True)
    rows = levels.last_by_code(codes[firsts], _weeks(days[firsts], settings), settings.price_days)
    return levels.numbers("level", rows), places


def _joined(fits: list[EquityBeta]) -> EquityBeta:
    return EquityBeta(*map(np.concatenate, zip(*(vars(fit).values() for fit in fits), strict=True)))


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
