"""From a probability of default to a notch, and back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from notchwork.models.arrays import Floats, as_floats

# Moody's one-year default rates of 1983-2012, in percent. Aaa to Aa2 all had none, and share
# notch 2. The rates of A1 to A3 are sorted, so that a higher PD never rates better.
DEFAULT_RATES_PCT = {
    2: 0.0,
    **dict(enumerate((0.052, 0.062, 0.070, 0.084, 0.151, 0.177, 0.273), start=4)),
    **dict(enumerate((0.660, 0.767, 1.754, 2.381, 3.668, 6.372), start=11)),
    **dict(enumerate((8.258, 17.858, 28.029, 41.4), start=17)),
}


def notch_from_pd(pd: ArrayLike, default_rates_pct: Mapping[int, float] | None = None) -> Floats:
    """The rating whose one-year default rate is nearest to a probability. A tie goes to the worse.

    Args:
        pd: Probabilities of default within a year, as fractions.
        default_rates_pct: Each notch's default rate in percent. By default Moody's, 1983 to 2012.

    Returns:
        Notches, where 1 is AAA and 10 is BBB-. NaN unless 0 ≤ PD ≤ 1.

    Example:
        >>> print(notch_from_pd([0.00273, 0.05]))
        [10. 15.]
    """
    (pd,) = as_floats(pd)
    notches, rates = np.array(sorted((default_rates_pct or DEFAULT_RATES_PCT).items())).T
    if (np.diff(rates) <= 0).any():
        raise ValueError("Default rates must rise with the notch.")
    # The margin keeps a tie a tie when the midpoint has no exact binary form.
    midpoints = (rates[:-1] + rates[1:]) / 200 * (1 - 1e-14)
    nearest = notches[np.searchsorted(midpoints, pd, side="right")]
    return np.where((pd >= 0) & (pd <= 1), nearest, np.nan)


def default_rate(notch: ArrayLike, default_rates_pct: Mapping[int, float] | None = None) -> Floats:
    """A notch's one-year default rate as a fraction: linear between notches, flat beyond them."""
    notches, rates = np.array(sorted((default_rates_pct or DEFAULT_RATES_PCT).items())).T
    return np.asarray(np.interp(as_floats(notch)[0], notches, rates / 100))


def pd_per_year(pd: Floats, years: float) -> Floats:
    """The one-year probability of default that compounds to `pd` over so many years."""
    if years == 1:
        return pd
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-pd) / years))
