"""The government and swap curves against which a block of quotes is measured."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.models.bonds.curves import TENORS, ZeroCurves, recompounded, zero_rates
from notchwork.models.bonds.dates import DAYS_PER_YEAR, NO_DATE
from notchwork.settings.bonds import YieldSettings
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import days_of
from notchwork.warehouse.declarations.datasets import BENCHMARKS

_LONG_END_YEARS = 1000.0


class Benchmarks:
    """The curves in each quote's currency on its date. `quotes` also has `coupon_frequency`."""

    def __init__(self, quotes: pl.DataFrame, curves: Curves, settings: YieldSettings) -> None:
        self._curves, self._currency, self._days = (
            curves,
            quotes["currency"],
            days_of(quotes["date"]),
        )
        self._bond_frequency = np.maximum(quotes["coupon_frequency"].to_numpy(), 1)

        # A market is a currency on a day. Its curves are looked up and bootstrapped once.
        code = self._currency.cast(pl.Categorical).to_physical().to_numpy().astype(np.int64)
        _, first, self._market = np.unique(
            code * 2**32 + self._days, return_index=True, return_inverse=True
        )
        currency, days = self._currency.gather(first), self._days[first]
        frequency = np.where(currency.is_in(settings.semiannual_curves).to_numpy(), 2, 1)
        self._curve_frequency = frequency[self._market]
        self.is_fresh = {
            name: ~np.isnan(curves.rate(currency, days, 1.0, name))[self._market]
            for name in BENCHMARKS
        }
        """Whether each quote has a curve of that name."""
        self.zero_curves = ZeroCurves(_bootstrap(curves, currency, days, frequency), self._market)
        """From the government curve, else the swap curve."""

    def rate(self, name: str, until: Integers) -> Floats:
        """The par yield up to each date, at the bond's compounding. No date means the long end."""
        if not self.is_fresh[name].any():
            return np.full(len(until), np.nan)
        years = np.where(until == NO_DATE, _LONG_END_YEARS, (until - self._days) / DAYS_PER_YEAR)
        rate = self._curves.rate(self._currency, self._days, years, name)
        return recompounded(rate, self._curve_frequency, self._bond_frequency)


def _bootstrap(curves: Curves, currency: pl.Series, days: Integers, frequency: Integers) -> Floats:
    each = np.repeat(np.arange(len(days)), len(TENORS))
    par = curves.rate(currency.gather(each), days[each], np.tile(TENORS, len(days)), *BENCHMARKS)
    zeros = par.reshape(len(days), len(TENORS))
    for coupons in np.unique(frequency):
        zeros[frequency == coupons] = zero_rates(zeros[frequency == coupons], int(coupons))
    return zeros
