"""The iterative Merton fit of Vassalou and Xing, from a path of equity values."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from notchwork.models.arrays import (
    Floats,
    aligned_empty,
    as_floats,
    is_positive,
    row_by_row,
    row_products,
)
from notchwork.models.credit.merton import MertonFit, normal_density, statuses

_MAX_ROUNDS = 500
_NEWTON_ROUNDS = 30
_RESIDUAL_TOLERANCE = 1e-8
# Firms solved together. Their work arrays then fit the processor's cache.
_BLOCK, _WORK_ARRAYS = 128, 7
# From this d2 on, the put is worth under 2e-10 of the debt, so assets are equity plus debt.
_RISKLESS_D2 = 6
# Daily moves below this are rounding, as in a price that is constant or grows at a fixed rate.
LEAST_DAILY_VOL = 1e-12

# N is tabulated at so many points a unit, over the range in which it is neither 0 nor 1.
_POINTS, _LOWEST, _HIGHEST = 1024, -38, 9
# Floats of this size are as far apart as the table's points, so adding it rounds to the nearest.
_ROUNDER = 1.5 * 2**52 / _POINTS


@dataclass(frozen=True)
class IterativeFit(MertonFit):
    asset_drift: Floats
    """The mean change in ln A, a year."""


def merton_iterative(
    equity: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon_years: float = 1.0,
    *,
    days_per_year: float = 252.0,
    tolerance: float = 1e-8,
) -> IterativeFit:
    """Distance to default after Vassalou and Xing, from a path of daily market caps.

    It finds the σ at which the asset path implied by the call has volatility σ. With μ the mean
    change in ln A a year, DD = (ln(A/X) + (μ - σ²/2) T) / (σ√T), as it was published. An answer
    is `ok` only if it gives back every day's equity to a relative 1e-8.

    Args:
        equity: A row of daily market caps for each firm, oldest first, without gaps.
        debt: Each firm's default point (X), in the same unit of money.
        rate: The risk-free rate, continuously compounded, as a fraction a year.
        horizon_years: The time to the debt's maturity (T).
        days_per_year: The trading days by which daily changes are annualised.
        tolerance: The relative change in σ at which the iteration stops.

    Returns:
        What `merton_simplified` does, on the last day, and `asset_drift` (μ) as a fraction a year.

    Example:
        Far from default, assets are equity plus the present value of debt.

        >>> fit = merton_iterative([[100, 101, 99, 100] * 63], debt=50, rate=0)
        >>> print(fit.asset_value.round(2), fit.status)
        [150.] ['ok']
    """
    paths = np.atleast_2d(np.asarray(equity, np.float64))
    if paths.ndim != 2 or paths.shape[1] < 3:
        raise ValueError(f"equity needs a row of 3 or more days per firm, not {paths.shape}.")
    last, debt, rate = as_floats(paths[:, -1], debt, rate)
    paths = np.broadcast_to(paths, (last.size, paths.shape[1]))
    low, high = paths.min(axis=1), paths.max(axis=1)
    is_given = is_positive(low, high) & np.isfinite(rate) & (horizon_years > 0)

    v, first_x, last_x = np.full((3, last.size), np.nan)
    work = aligned_empty(_WORK_ARRAYS, min(_BLOCK, last.size), paths.shape[1])
    with np.errstate(all="ignore"), row_by_row():
        equity_vol = _daily_vol_or_bound(paths)
        strike = debt * np.exp(-rate * horizon_years)
        rows = np.flatnonzero(is_given & is_positive(debt, equity_vol))
        # Firms of like leverage need a like number of rounds.
        rows = rows[np.argsort(low[rows] / strike[rows])]
        for start in range(0, rows.size, _BLOCK):
            block = rows[start : start + _BLOCK]
            e = np.ascontiguousarray(paths[block])
            e /= strike[block, None]
            v[block], first_x[block], last_x[block] = _fit(
                e, days_per_year * horizon_years, tolerance, work
            )
        drift = (last_x - first_x) / (paths.shape[1] - 1) * days_per_year
        dd = (last_x + (drift - rate) * horizon_years - v * v / 2) / v
        vol = v / np.sqrt(horizon_years)
    status = statuses(is_given, debt, equity_vol, np.isfinite(dd))
    return IterativeFit(strike * np.exp(last_x), vol, dd, status, drift)


def _daily_vol_or_bound(paths: Floats) -> Floats:
    """0 for a path that does not move. For one whose first returns plainly differ, just 1."""
    vol = np.ones(len(paths))
    first = np.log(paths[:, 1:3] / paths[:, :2])
    unclear = ~(np.abs(first[:, 1] - first[:, 0]) > 1e-6)
    vol[unclear] = np.diff(np.log(paths[unclear]), axis=1).std(axis=1, ddof=1)
    return np.where(vol < LEAST_DAILY_VOL, 0, vol)


def _fit(e: Floats, days: float, tolerance: float, work: Floats) -> Floats:
    """v = σ√T and the first and last x = ln(A/K), for equity paths e = E/K; NaN if unsolved.

    The textbook loop inverts the call in full for each guess of v. Here each round takes one
    Newton step in every x and one in v, which reaches the same fixed point in about four rounds.
    `work` has the arrays that each round writes to, with at least as many rows as `e`.
    """
    scale = days / (e.shape[1] - 2)
    x = np.log1p(e)
    changes = _centred_changes(x, work[0, : len(x)])
    v = np.sqrt(scale * row_products(changes, changes))
    is_riskless = x.min(axis=1) / v - v / 2 > _RISKLESS_D2
    result = np.where(is_riskless, [v, x[:, 0], x[:, -1]], np.nan)
    rows = np.flatnonzero(~is_riskless)
    e, x, v = e[rows], x[rows], v[rows]
    for round_ in range(_MAX_ROUNDS if rows.size else 0):
        assets, d, density, delta, call, spare, other_spare = work[:, : len(x)]
        if round_:
            np.exp(x, out=assets)
        else:
            np.add(e, 1, out=assets)
        np.multiply(x, 1 / v[:, None], out=d)
        d += v[:, None] / 2
        normal_density(d, out=density)
        _normal_cdf(d, density, delta, spare, other_spare)
        delta *= assets
        # From d1 to d2, whose density is N'(d1) A/K.
        d -= v[:, None]
        density *= assets
        _normal_cdf(d, density, call, spare, other_spare)
        np.subtract(delta, call, out=call)
        # The log of a call is concave in x, so these steps converge from any start.
        gap = np.log(np.divide(call, e, out=spare), out=spare)
        call *= gap
        call /= delta
        x -= call
        residual = np.abs(gap, out=gap).max(axis=1)

        changes = _centred_changes(x, spare)
        path_v = np.sqrt(scale * row_products(changes, changes))
        is_done = (residual < _RESIDUAL_TOLERANCE) & (np.abs(path_v - v) <= tolerance * v)
        result[:, rows[is_done]] = path_v[is_done], x[is_done, 0], x[is_done, -1]
        left = ~is_done & np.isfinite(residual)
        if not left.any():
            break

        # x falls by this much for each unit by which v rises.
        x_slope = np.divide(density, delta, out=density)
        v_slope = -scale * row_products(changes, _changes(x_slope, call)[:, :-1]) / path_v
        # A slope below 1 keeps each step in the textbook loop's direction; 0 is that loop.
        v_slope = np.minimum(v_slope, 0.95 if round_ < _NEWTON_ROUNDS else 0)
        step = np.clip((path_v - v) / (1 - v_slope), -v / 2, v)
        step[residual > 0.5] = 0
        x_slope *= step[:, None]
        x -= x_slope
        v = v + step
        if not left.all():
            rows, e, x, v = rows[left], e[left], x[left], v[left]
    return result


@cache
def _normal_table() -> Floats:
    return np.asarray(ndtr(np.arange(_LOWEST * _POINTS, _HIGHEST * _POINTS + 1) / _POINTS))


def _normal_cdf(d: Floats, density: Floats, out: Floats, rounded: Floats, h: Floats) -> None:
    """Writes SciPy's N(d) to 2e-15, given `density` = N'(d). N is a fit's largest cost.

    With h the distance from the table's nearest point, Taylor's series adds to that point's N

        N'(d) h (1 + dh/2 + (d² - 1) h²/6)

    `rounded` and `h` are overwritten.
    """
    np.add(d, _ROUNDER, out=rounded)
    np.subtract(rounded, _ROUNDER, out=h)
    np.subtract(d, h, out=h)
    np.multiply(d, d, out=out)
    out -= 1
    out *= h
    out *= 1 / 3
    out += d
    out *= h
    out *= 0.5
    out += 1
    out *= h
    out *= density
    # The bits of neighbouring floats differ by 1, so as whole numbers they count the points.
    points = rounded.view(np.int64)
    points -= np.float64(_ROUNDER + _LOWEST).view(np.int64)
    out += _normal_table().take(points, mode="clip", out=h)


def _changes(x: Floats, out: Floats) -> Floats:
    """Each day's change to the next. The last day has none, and what it holds means nothing."""
    # One long row is subtracted twice as fast as many short ones.
    np.subtract(x.ravel()[1:], x.ravel()[:-1], out=out.ravel()[:-1])
    return out


def _centred_changes(x: Floats, out: Floats) -> Floats:
    changes = _changes(x, out)
    changes -= (x[:, -1:] - x[:, :1]) / (x.shape[1] - 1)
    return changes[:, :-1]
