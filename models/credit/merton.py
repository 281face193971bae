"""The Merton model from equity's value and volatility: the two-equation and simplified forms.

Equity is a call on the assets A, struck at the debt X. With K = X exp(-rT),

    E = A N(d1) - K N(d2),   d1 = ln(A/K) / (σ√T) + σ√T / 2,   d2 = d1 - σ√T.

The solvers divide money by K, so that no result depends on its unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from notchwork.models.arrays import Flags, Floats, Texts, as_floats, is_positive, scatter

_MAX_ROUNDS = 200
_STEP_TOLERANCE = 1e-11
_RESIDUAL_TOLERANCE = 1e-8
_STATUSES = np.array(["missing_input", "no_debt", "no_volatility", "not_converged", "ok"])


@dataclass(frozen=True)
class MertonFit:
    """One value per firm. All are NaN unless `status` is `ok`, but `no_debt` has a PD of 0."""

    asset_value: Floats
    asset_vol: Floats
    dd: Floats
    status: Texts

    @property
    def pd(self) -> Floats:
        """N(-DD), accurate until it underflows at a DD of about 38."""
        return np.where(self.status == "no_debt", 0.0, ndtr(-self.dd))

    @property
    def ln_pd(self) -> Floats:
        return np.where(self.status == "no_debt", -np.inf, log_ndtr(-self.dd))


@dataclass(frozen=True)
class TwoEquationFit(MertonFit):
    ln_debt_multiplier: Floats
    """ln k, where k = E/D × N(-d1)/N(d1) turns equity's beta and volatility into debt's."""


def normal_density(x: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * (x * x)) * (1 / np.sqrt(2 * np.pi)))


def statuses(is_given: Flags, debt: Floats, equity_vol: Floats, is_solved: Flags) -> Texts:
    """Why each firm has no answer, or `ok`."""
    is_given = is_given & np.isfinite(debt) & (debt >= 0) & np.isfinite(equity_vol)
    causes = [~is_given | (equity_vol < 0), debt == 0, equity_vol == 0, ~is_solved]
    return np.asarray(_STATUSES[np.select(causes, range(4), 4)])


def merton_simplified(
    equity: ArrayLike,
    equity_vol: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon_years: ArrayLike = 1.0,
) -> MertonFit:
    """Distance to default in the Merton model, with assets taken as equity plus debt.

    A = E + X, σ = σE E / A and DD = (ln(A/X) + (r - σ²/2) T) / (σ√T).

    Args:
        equity: Market cap, in any unit of money. Like the others, a number or one value per firm.
        equity_vol: The volatility of equity (σE), as a fraction a year.
        debt: The default point (X), in the same unit as `equity`.
        rate: The risk-free rate, continuously compounded, as a fraction a year.
        horizon_years: The time to the debt's maturity (T).

    Returns:
        `asset_value` in the unit given, `asset_vol` a year, `dd` in standard deviations, `pd` as a
        fraction and `ln_pd`. They are NaN where `status` is not `ok`, but `no_debt` has a PD of 0.

    Example:
        >>> fit = merton_simplified(equity=60, equity_vol=0.5, debt=40, rate=0.03)
        >>> print(fit.asset_vol, fit.dd.round(3), fit.status)
        [0.3] [3.004] ['ok']
    """
    equity, equity_vol, debt, rate, years = as_floats(equity, equity_vol, debt, rate, horizon_years)
    is_given = is_positive(equity, years) & np.isfinite(rate)
    with np.errstate(all="ignore"):
        assets = equity + debt
        vol = equity_vol * equity / assets
        dd = (np.log1p(equity / debt) + (rate - vol**2 / 2) * years) / (vol * np.sqrt(years))
    ok = is_given & is_positive(debt, equity_vol) & np.isfinite(dd)
    assets, vol, dd = (np.where(ok, values, np.nan) for values in (assets, vol, dd))
    return MertonFit(assets, vol, dd, statuses(is_given, debt, equity_vol, ok))


def merton_two_equation(
    equity: ArrayLike,
    equity_vol: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon_years: ArrayLike = 1.0,
) -> TwoEquationFit:
    """Distance to default in the Merton model, from its two equations.

    It solves the call equation together with σE E = N(d1) σ A, and DD is d2. An answer is `ok`
    only if it gives back equity and its volatility to a relative 1e-8.

    Args:
        equity: Market cap, in any unit of money. Like the others, a number or one value per firm.
        equity_vol: The volatility of equity (σE), as a fraction a year.
        debt: The default point (X), in the same unit as `equity`.
        rate: The risk-free rate, continuously compounded, as a fraction a year.
        horizon_years: The time to the debt's maturity (T).

    Returns:
        What `merton_simplified` does, and `ln_debt_multiplier`: the log of the factor that turns
        equity's beta into debt's.

    Example:
        >>> fit = merton_two_equation(equity=3, equity_vol=0.8, debt=10, rate=0.05)
        >>> print(fit.asset_value.round(2), fit.asset_vol.round(4), fit.pd.round(3))
        [12.4] [0.2123] [0.127]
    """
    equity, equity_vol, debt, rate, years = as_floats(equity, equity_vol, debt, rate, horizon_years)
    is_given = is_positive(equity, years) & np.isfinite(rate)
    ok = is_given & is_positive(debt, equity_vol)
    with np.errstate(all="ignore"):
        strike, root_years = (debt * np.exp(-rate * years))[ok], np.sqrt(years[ok])
        e, s = equity[ok] / strike, equity_vol[ok] * root_years
        d2 = _solve_d2(e, s)

        n2 = ndtr(d2)
        v = s * e / (e + n2)
        d1 = d2 + v
        a, n1 = np.exp(v * d2 + v * v / 2), ndtr(d1)
        residual = np.maximum(np.abs((a * n1 - n2) / e - 1), np.abs(v * a * n1 / (s * e) - 1))
        ln_tail = log_ndtr(-d1)
        ln_k = np.log(e / ((a * np.exp(ln_tail) + n2) * n1)) + ln_tail

    is_solved = residual < _RESIDUAL_TOLERANCE
    ok[ok] = is_solved
    assets, vol, dd, ln_k = (
        scatter(values[is_solved], ok) for values in (a * strike, v / root_years, d2, ln_k)
    )
    return TwoEquationFit(assets, vol, dd, statuses(is_given, debt, equity_vol, ok), ln_k)


def _solve_d2(e: Floats, s: Floats) -> Floats:
    """The d2 of firms with equity e = E/K and equity volatility s = σE√T.

    The two equations give v = σ√T = s e / (e + N(d2)), which leaves one equation in d2:

        ln(e + N(d2)) - ln N(d2 + v) - v d2 - v²/2 = 0.

    Its root is bracketed because e < A/K < e + 1. Newton's steps fall back to halving the bracket.
    """
    least_v = s * e / (1 + e)
    high = np.log1p(e) / least_v - least_v / 2
    low = np.minimum(np.log(e) / least_v, np.log(e) / s) - s / 2
    # Below this N(d2 + v) underflows, which no firm with a representable equity reaches.
    low = np.maximum(low, -38 - s)
    result, rows, d2 = high.copy(), np.arange(e.size), high
    for _ in range(_MAX_ROUNDS):
        total = e + ndtr(d2)
        v = s * e / total
        d1 = d2 + v
        n1 = ndtr(d1)
        gap = np.log(total / n1) - v * (d2 + v / 2)
        growth = normal_density(d2) / total
        slope = growth - normal_density(d1) / n1 * (1 - v * growth) - v * (1 - growth * d1)
        step = -gap / slope

        low, high = np.where(gap > 0, d2, low), np.where(gap > 0, high, d2)
        reach = _STEP_TOLERANCE * (1 + np.abs(d2))
        is_done = np.abs(step) <= reach
        newton = d2 + step
        d2 = np.where(is_done | ((newton > low) & (newton < high)), newton, (low + high) / 2)
        result[rows] = d2

        left = np.flatnonzero(~is_done & (high - low > reach))
        if left.size == 0:
            break
        rows, e, s, d2, low, high = rows[left], e[left], s[left], d2[left], low[left], high[left]
    return result
