"""The shadow rating: the quantitative part of Moody's 2010 scorecard for manufacturers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from notchwork.models.arrays import Floats, as_floats

# Aaa, Aa, A, Baa, Ba, B, Caa and Ca.
POINTS = np.array([1.0, 3, 6, 9, 12, 15, 18, 21])
_WORST_NOTCH = 20
# A ratio that lies on a cut-off stays there, whatever rounding the unit of money brings.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Factor:
    """A weight, and the cut-offs of Aaa to Caa."""

    weight: float
    cutoffs: tuple[float, ...]


GRID = {
    "revenue": Factor(3 / 16, (24940, 12470, 4157, 1663, 831, 416, 208)),
    "ebita": Factor(2 / 16, (2494, 1870, 1247, 831, 208, 0, -83)),
    "ebita_to_assets": Factor(1 / 16, (0.25, 0.20, 0.15, 0.10, 0.05, 0.02, 0)),
    "debt_to_capital": Factor(1 / 16, (0.1, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8)),
    "debt_to_ebitda": Factor(2 / 16, (0.5, 1, 2, 3, 4.5, 6, 7.5)),
    "interest_cover": Factor(3 / 16, (13, 10, 7, 4, 3, 2, 1)),
    "ffo_to_debt": Factor(2 / 16, (1, 0.8, 0.5, 0.25, 0.15, 0.05, 0)),
    "rcf_to_net_debt": Factor(1 / 16, (0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0)),
    "fcf_to_debt": Factor(1 / 16, (0.4, 0.3, 0.2, 0.1, 0.05, 0, -0.05)),
}
# These must lie below a cut-off; the others at or above it.
LOWER_IS_BETTER = ("debt_to_capital", "debt_to_ebitda")
_FRACTIONS = ("ebita_to_assets", "debt_to_capital", "ffo_to_debt", "rcf_to_net_debt", "fcf_to_debt")
# A higher Baa cut-off for one of those was written in percent.
_MOST_BAA_FRACTION = 2


@dataclass(frozen=True)
class Scorecard:
    """One value per firm, NaN where an input is. A ratio is NaN if its divisor is not positive."""

    score: Floats
    notch: Floats
    values: dict[str, Floats]
    points: dict[str, Floats]


def check_grid(grid: Mapping[str, Factor]) -> None:
    """Raises ValueError unless the grid can give a rating."""
    if set(grid) != set(GRID):
        raise ValueError(f"the grid needs exactly these factors: {', '.join(GRID)}")
    total = sum(factor.weight for factor in grid.values())
    if abs(total - 1) > 1e-9:
        raise ValueError(f"the nine weights add up to {total:g}, and must add up to 1")
    for name, factor in grid.items():
        sign, order = (1, "rise") if name in LOWER_IS_BETTER else (-1, "fall")
        if len(factor.cutoffs) != 7 or (sign * np.diff(factor.cutoffs) <= 0).any():
            raise ValueError(f"{name} needs seven cut-offs that {order} from Aaa to Caa")
        if name in _FRACTIONS and factor.weight > 0 and factor.cutoffs[3] > _MOST_BAA_FRACTION:
            raise ValueError(f"the cut-offs of {name} look like percent: write 0.25 for 25%")


def scorecard(
    *,
    revenue: ArrayLike,
    ebit: ArrayLike,
    depreciation_amortization: ArrayLike,
    interest_expense: ArrayLike,
    total_assets: ArrayLike,
    book_equity: ArrayLike,
    short_term_debt: ArrayLike,
    long_term_debt: ArrayLike,
    cash: ArrayLike,
    operating_cash_flow: ArrayLike,
    capex: ArrayLike,
    amortization: ArrayLike = 0.0,
    pension_deficit: ArrayLike = 0.0,
    lease_obligations: ArrayLike = 0.0,
    working_capital_change: ArrayLike = 0.0,
    dividends: ArrayLike = 0.0,
    eur_per_unit: ArrayLike = 1.0,
    grid: Mapping[str, Factor] = GRID,
) -> Scorecard:
    """The shadow rating: the quantitative part of Moody's 2010 scorecard for manufacturers.

    Each item has one value per firm, all in one unit of money. Runs give the latest revenue, and
    for the other items their means over up to three years.

    Args:
        revenue: A year's sales.
        ebit: Earnings before interest and tax.
        depreciation_amortization: Depreciation and amortization.
        interest_expense: Interest, positive when paid.
        total_assets: Total assets.
        book_equity: Shareholders' equity.
        short_term_debt: Debt due within a year, with the current part of long-term debt.
        long_term_debt: Debt due after a year.
        cash: Cash and equivalents.
        operating_cash_flow: Net cash from operations.
        capex: Capital expenditure, positive when paid.
        amortization: Amortization of intangibles.
        pension_deficit: The pension reserve, half of which counts as debt.
        lease_obligations: Future operating lease payments that are not in debt.
        working_capital_change: Positive when it brought in cash.
        dividends: Dividends, positive when paid.
        eur_per_unit: The value in euros of one unit of the money given, such as 1e6.
        grid: Each factor's weight and cut-offs.

    Returns:
        `score` and its rounding `notch`, where 1 is AAA and 10 is BBB-, and by factor its `values`
        and `points`. The score is NaN where an item is.

    Example:
        >>> card = scorecard(revenue=5000, ebit=900, depreciation_amortization=300,
        ...                  interest_expense=100, total_assets=8000, book_equity=3000,
        ...                  short_term_debt=1000, long_term_debt=2000, cash=500,
        ...                  operating_cash_flow=1000, capex=400, eur_per_unit=1e6)
        >>> print(card.points["interest_cover"], card.score, card.notch)
        [6.] [7.6875] [8.]
    """
    check_grid(grid)
    # Columns would be aligned by their index, or refuse NumPy's functions.
    ebit, amortization, depreciation = as_floats(ebit, amortization, depreciation_amortization)
    short, long, pensions = as_floats(short_term_debt, long_term_debt, pension_deficit)
    leases, cash, equity, assets = as_floats(lease_obligations, cash, book_equity, total_assets)
    cash_flow, working_capital = as_floats(operating_cash_flow, working_capital_change)
    dividends, capex, eur_per_unit = as_floats(dividends, capex, eur_per_unit)
    ebita, debt = ebit + amortization, short + long + pensions / 2 + leases
    ffo, eur_million = cash_flow - working_capital, 1e6 / eur_per_unit
    ratios: dict[str, tuple[ArrayLike, ArrayLike]] = {
        "revenue": (revenue, eur_million),
        "ebita": (ebita, eur_million),
        "ebita_to_assets": (ebita, np.where(assets > 0, assets, np.nan)),
        "debt_to_capital": (debt, debt + equity),
        "debt_to_ebitda": (debt, ebit + depreciation),
        "interest_cover": (ebita, interest_expense),
        "ffo_to_debt": (ffo, debt),
        "rcf_to_net_debt": (ffo - dividends, debt - cash),
        "fcf_to_debt": (cash_flow - (dividends + capex), debt),
    }
    parts = as_floats(*(part for ratio in ratios.values() for part in ratio))
    values, points = {}, {}
    for name, numerator, divisor in zip(ratios, parts[::2], parts[1::2], strict=True):
        values[name], points[name] = _grade(numerator, divisor, grid[name], name in LOWER_IS_BETTER)
    score = np.sum([grid[name].weight * points[name] for name in GRID], axis=0)
    notch = np.minimum(np.floor(score + 0.5 + _ROUNDING), _WORST_NOTCH)
    return Scorecard(score, notch, values, points)


def _grade(
    numerator: Floats, divisor: Floats, factor: Factor, lower_is_better: bool
) -> tuple[Floats, Floats]:
    """A factor's value and points."""
    with np.errstate(all="ignore"):
        value = np.where(divisor > 0, numerator / divisor, np.nan)
    cutoffs = np.array(factor.cutoffs, np.float64)
    reached = (value[:, None] >= cutoffs - _ROUNDING * np.abs(cutoffs)).sum(axis=1)
    band = reached if lower_is_better else len(cutoffs) - reached
    is_best = numerator <= 0 if lower_is_better else numerator > 0
    points = np.where(divisor > 0, POINTS[band], np.where(is_best, POINTS[0], POINTS[-1]))
    return value, np.where(np.isfinite(numerator) & np.isfinite(divisor), points, np.nan)
