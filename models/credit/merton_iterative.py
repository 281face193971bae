"""The iterative Merton fit of Vassalou and Xing, from a path of equity values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from notchwork.models.arrays import (
    Flags,
    Floats,
    Integers,
    as_floats,
    is_positive,
    row_by_row,
    row_products,
)
from notchwork.models.credit.interpolated_paths import (
    check_points,
    interpolate,
    nodes,
    variance_matrices,
)
from notchwork.models.credit.merton import MertonFit, normal_density, statuses

_MAX_ROUNDS = 500
_NEWTON_ROUNDS = 30
_RESIDUAL_TOLERANCE = 1e-8
# The call is inverted at so many nodes, if ln E stays this close to the middle of its range.
# A fit that misses equity by more than `_INTERPOLATION_TOLERANCE` tries the next count.
_HALF_RANGE_BY_NODES = {9: 0.23, 11: 0.37, 13: 0.52, 17: 0.9, 33: np.inf, 65: np.inf, 129: np.inf}
# It is this small because a PD's relative error is that of σ times the square of the distance.
_INTERPOLATION_TOLERANCE = 1e-11
# Nodes that lie closer together would magnify rounding.
_LEAST_HALF_RANGE = 0.05
# Where the mean daily change is more than this many standard deviations, a variance matrix loses
# digits to cancellation. Such a path's volatility is computed from its interpolated daily values.
_MOST_DRIFT_TO_VOL = 3
# The firms solved together have so many cells in their variance matrices.
_BLOCK_CELLS = 200_000
# Daily moves below this are rounding, as in a price that is constant or grows at a fixed rate.
LEAST_DAILY_VOL = 1e-12


@dataclass(frozen=True)
class IterativeFit(MertonFit):
    asset_drift: Floats
    """The mean change in ln A, a year."""


@dataclass(frozen=True)
class _Paths:
    """Rows of log prices, with the scale that puts each row between -1 and 1."""

    logs: Floats
    middle: Floats
    half_range: Floats
    middle_equity: Floats
    """e = E/K where the log price is `middle`."""

    def points(self, rows: Integers) -> Floats:
        """Each day's place on that scale."""
        points = self.logs[rows]
        points -= self.middle[rows, None]
        points *= 1 / self.half_range[rows, None]
        return points

    def equity_at(self, rows: Integers, points: Floats) -> Floats:
        growth = np.exp(self.half_range[rows, None] * points)
        return np.asarray(self.middle_equity[rows, None] * growth)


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
    is `ok` only if it gives back equity to a relative 1e-8: on the first and last day, and at
    levels that span the path from its low to its high.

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
    with np.errstate(all="ignore"):
        logs = np.broadcast_to(np.log(paths), (last.size, paths.shape[1]))
    return fit_log_prices(logs, last, debt, rate, horizon_years, days_per_year, tolerance)


def fit_log_prices(
    logs: Floats,
    equity: Floats,
    debt: Floats,
    rate: Floats,
    horizon_years: float,
    days_per_year: float,
    tolerance: float,
) -> IterativeFit:
    """`merton_iterative` for paths that end at `equity`, and move like a row of log prices.

    Windows that overlap can then share their logarithms.
    """
    low, high = logs.min(axis=1), logs.max(axis=1)
    with np.errstate(all="ignore"), row_by_row():
        is_given = is_positive(equity) & np.isfinite(high - low + rate) & (horizon_years > 0)
        equity_vol = _daily_vol_or_bound(logs)
        strike = debt * np.exp(-rate * horizon_years)
        middle, half_range = (low + high) / 2, np.maximum((high - low) / 2, _LEAST_HALF_RANGE)
        paths = _Paths(logs, middle, half_range, equity / strike * np.exp(middle - logs[:, -1]))
        can_fit = is_given & is_positive(debt, equity_vol)
        v, first_x, last_x = _fit(paths, can_fit, days_per_year * horizon_years, tolerance)
        drift = (last_x - first_x) / (logs.shape[1] - 1) * days_per_year
        dd = (last_x + (drift - rate) * horizon_years - v * v / 2) / v
        vol = v / np.sqrt(horizon_years)
    status = statuses(is_given, debt, equity_vol, np.isfinite(dd))
    return IterativeFit(strike * np.exp(last_x), vol, dd, status, drift)


def _daily_vol_or_bound(logs: Floats) -> Floats:
    """0 for a path that does not move. For one whose first returns plainly differ, just 1."""
    vol = np.ones(len(logs))
    unclear = ~(np.abs(np.diff(logs[:, :3], 2)[:, 0]) > 1e-6)
    vol[unclear] = np.diff(logs[unclear]).std(axis=1, ddof=1)
    return np.where(vol < LEAST_DAILY_VOL, 0, vol)


def _fit(paths: _Paths, can_fit: Flags, days: float, tolerance: float) -> Floats:
    """v = σ√T and the first and last x = ln(A/K), with as many nodes as each path needs.

    They are NaN for a path that is not solved.
    """
    is_open = can_fit.copy()
    best, residual = np.full((3, len(is_open)), np.nan), np.full(len(is_open), np.inf)
    for count, widest in _HALF_RANGE_BY_NODES.items():
        chosen = np.flatnonzero(is_open & (paths.half_range <= widest))
        size = _BLOCK_CELLS // count**2
        for start in range(0, chosen.size, size):
            rows = chosen[start : start + size]
            fit, error = _fit_at_nodes(paths, rows, count, days, tolerance)
            # If more nodes do not halve the residual, it comes from rounding.
            is_better = error < residual[rows] / 2
            is_open[rows] = is_better & (error > _INTERPOLATION_TOLERANCE)
            best[:, rows[is_better]] = fit[:, is_better]
            residual[rows[is_better]] = error[is_better]
    return np.where(residual < _RESIDUAL_TOLERANCE, best, np.nan)


def _fit_at_nodes(
    paths: _Paths, rows: Integers, count: int, days: float, tolerance: float
) -> tuple[Floats, Floats]:
    """These rows' fit with so many nodes, and the largest relative error in their equity."""
    points = paths.points(rows)
    matrices = variance_matrices(points, count)
    matrices *= days
    x, v, path_v = _fixed_point(paths.equity_at(rows, nodes(count)), matrices, tolerance)
    checked = np.hstack([points[:, [0, -1]], np.tile(check_points(count), (len(points), 1))])
    found = interpolate(x, checked)
    call, delta, _ = _call(found, v[:, None])
    gap = np.log(call / paths.equity_at(rows, checked))
    # The drift is the difference of these two days, so a Newton step takes out their small error.
    first, last = (found - gap * call / delta)[:, :2].T
    daily_drift = np.abs(last - first) / (points.shape[1] - 1)
    if (is_steady := daily_drift * np.sqrt(days) > _MOST_DRIFT_TO_VOL * path_v).any():
        changes = np.diff(interpolate(x[is_steady], points[is_steady]))
        path_v[is_steady] = changes.std(axis=1, ddof=1) * np.sqrt(days)
    return np.array([path_v, first, last]), np.abs(gap).max(axis=1)


def _fixed_point(e: Floats, matrices: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """x at the nodes, the v at which it solves the call, and its path's own v. NaN if unsolved.

    The textbook loop inverts the call in full for each guess of v. Here each round takes one
    Newton step in every x and one in v, which reaches the same fixed point in about four rounds.
    """
    x = np.log1p(e)
    v, _ = _path_volatility(x, matrices)
    rows, solved_x = np.arange(len(x)), np.full(x.shape, np.nan)
    solved_v = np.full((2, len(x)), np.nan)
    for round_ in range(_MAX_ROUNDS):
        call, delta, d2 = _call(x, v[:, None])
        # The log of a call is concave in x, so these steps converge from any start.
        gap = np.log(call / e)
        x -= gap * call / delta
        residual = np.sqrt(row_products(gap, gap))

        path_v, gradient = _path_volatility(x, matrices)
        is_done = (residual < _RESIDUAL_TOLERANCE) & (np.abs(path_v - v) <= tolerance * v)
        solved_x[rows[is_done]] = x[is_done]
        solved_v[:, rows[is_done]] = v[is_done], path_v[is_done]
        left = ~is_done & np.isfinite(residual)
        if not left.any():
            break

        # x falls by this much for each unit by which v rises.
        x_slope = normal_density(d2) / delta
        v_slope = -row_products(gradient, x_slope) / path_v
        # A slope below 1 keeps each step in the textbook loop's direction; 0 is that loop.
        v_slope = np.minimum(v_slope, 0.95 if round_ < _NEWTON_ROUNDS else 0)
        step = np.clip((path_v - v) / (1 - v_slope), -v / 2, v)
        step[residual > 0.5] = 0
        x -= x_slope * step[:, None]
        v = v + step
        if not left.all():
            rows, e, x, v, matrices = rows[left], e[left], x[left], v[left], matrices[left]
    return solved_x, solved_v[0], solved_v[1]


def _call(x: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """The call's value over K, its slope in x, and d2."""
    d2 = x / v - v / 2
    delta = np.exp(x) * ndtr(d2 + v)
    return delta - ndtr(d2), delta, d2


def _path_volatility(x: Floats, matrices: Floats) -> tuple[Floats, Floats]:
    """The v of the path whose x at the nodes is given, and half the gradient of v² in those."""
    # A constant does not change the variance, but would add rounding.
    x = x - x[:, :1]
    gradient = np.einsum("pjk,pk->pj", matrices, x)
    return np.sqrt(row_products(x, gradient)), gradient
