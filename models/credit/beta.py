"""Equity beta by regression, and debt beta from it after Galai and Masulis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from notchwork.models.arrays import Floats, Integers, Texts, as_floats, row_products
from notchwork.models.credit.merton import merton_two_equation

WEEKS_PER_YEAR = 52
# Moves below this are rounding, as in a price that is constant or grows at a fixed rate.
_LEAST_VOL = 1e-12


@dataclass(frozen=True)
class EquityBeta:
    """One value per firm. Volatilities are fractions per period of the prices given."""

    beta: Floats
    total_vol: Floats
    residual_vol: Floats
    pairs: Integers
    status: Texts


@dataclass(frozen=True)
class DebtBeta:
    """One value per firm. Volatilities are weekly; their logs stay exact where they underflow."""

    beta: Floats
    total_vol: Floats
    residual_vol: Floats
    ln_total_vol: Floats
    ln_residual_vol: Floats
    status: Texts


def equity_beta(prices: ArrayLike, index_levels: ArrayLike, *, min_pairs: int = 40) -> EquityBeta:
    """Regresses simple returns on the index's, with an intercept, over the periods that have both.

    Args:
        prices: A row of prices for each firm, oldest first, with NaN for a gap.
        index_levels: The index on the same dates: one row, or a row for each firm.
        min_pairs: The fewest returns of both that give a beta.

    Returns:
        `beta`; `total_vol` and `residual_vol` as fractions a period, which divide by n - 1 and
        n - 2; `pairs` (n); and `status`. The first three are NaN unless the status is `ok`.

    Example:
        The share moves twice as far as the index.

        >>> fit = equity_beta([[100, 120, 96, 115.2]], [100, 110, 99, 108.9], min_pairs=3)
        >>> print(fit.beta.round(6), fit.pairs)
        [2.] [3]
    """
    levels = np.broadcast_arrays(
        *(np.atleast_2d(np.asarray(values, np.float64)) for values in (prices, index_levels))
    )
    with np.errstate(all="ignore"):
        y, x = map(_simple_returns, levels)
        has_own = np.isfinite(y)
        is_gap = ~(has_own & np.isfinite(x))
        own, pairs = has_own.sum(axis=1), is_gap.shape[1] - is_gap.sum(axis=1)
        for returns in (y, x):
            returns[is_gap] = 0
            returns -= (returns.sum(axis=1) / pairs)[:, None]
            returns[is_gap] = 0
        index_squares = row_products(x, x)
        beta = row_products(x, y) / index_squares
        total = np.sqrt(row_products(y, y) / (pairs - 1))
        y -= beta[:, None] * x
        residual = np.sqrt(row_products(y, y) / (pairs - 2))
    least = max(min_pairs, 3)
    is_flat = (total < _LEAST_VOL) | (np.sqrt(index_squares) < _LEAST_VOL)
    status = np.select(
        [own < least, pairs < least, is_flat], ["too_few_prices", "no_index", "no_volatility"], "ok"
    )
    is_ok = status == "ok"
    beta, total, residual = (np.where(is_ok, v, np.nan) for v in (beta, total, residual))
    return EquityBeta(beta, total, residual, pairs, status)


def _simple_returns(levels: Floats) -> Floats:
    """NaN beside a level that is missing or not positive."""
    if (levels <= 0).any():
        levels = np.where(levels > 0, levels, np.nan)
    returns = levels[:, 1:] / levels[:, :-1]
    returns -= 1
    return returns


def debt_beta(
    *,
    equity_beta: ArrayLike,
    equity_total_vol_weekly: ArrayLike,
    equity_residual_vol_weekly: ArrayLike,
    market_cap: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon_years: ArrayLike = 10.0,
) -> DebtBeta:
    """The beta and volatilities of a firm's debt, from those of its equity (Galai and Masulis).

    They are k times equity's, where k = E/D × N(-d1)/N(d1) in the two-equation Merton model.

    Args:
        equity_beta: The beta of equity. Like the others, a number or one value per firm.
        equity_total_vol_weekly: The volatility of equity, as a fraction a week.
        equity_residual_vol_weekly: The part of it that the index does not explain.
        market_cap: The market value of equity, in any unit of money.
        debt: All book debt, in the same unit.
        rate: The risk-free rate for the horizon, as a fraction a year.
        horizon_years: The time to the debt's maturity.

    Returns:
        `beta`; `total_vol` and `residual_vol` as fractions a week, with their logs `ln_total_vol`
        and `ln_residual_vol`; and `status`. A firm without debt has a beta of 0 and no volatility.

    Example:
        >>> fit = debt_beta(equity_beta=1.2, equity_total_vol_weekly=0.05,
        ...                 equity_residual_vol_weekly=0.04, market_cap=100, debt=[0, 80],
        ...                 rate=0.03)
        >>> print(fit.beta.round(3), fit.status)
        [0.    0.115] ['no_debt' 'ok']
    """
    beta, total, residual, cap, debt, rate, years = as_floats(
        equity_beta,
        equity_total_vol_weekly,
        equity_residual_vol_weekly,
        market_cap,
        debt,
        rate,
        horizon_years,
    )
    equity_vol = np.where(np.isfinite(beta), total * np.sqrt(WEEKS_PER_YEAR), np.nan)
    fit = merton_two_equation(cap, equity_vol, debt, rate, years)
    ln_k = fit.ln_debt_multiplier
    with np.errstate(all="ignore"):
        k = np.exp(ln_k)
        return DebtBeta(
            beta=np.where(fit.status == "no_debt", 0.0, k * beta),
            total_vol=k * total,
            residual_vol=k * residual,
            ln_total_vol=ln_k + np.log(total),
            ln_residual_vol=ln_k + np.log(residual),
            status=fit.status,
        )
