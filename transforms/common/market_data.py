"""Exchange rates and yield curves, as they were known on a day."""

from datetime import date

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.transforms.common.timeline import Timeline, floats_of
from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES
from notchwork.warehouse.declarations.currencies import major_currency, major_units


def rows_known(rows: pl.DataFrame, currencies: pl.Series, last: date | None) -> pl.DataFrame:
    """The rows of market data up to a date, in these currencies or in dollars."""
    currency = major_currency(pl.col("currency"))
    named = pl.DataFrame({"currency": [*currencies.unique(), "USD"]})
    is_used = currency.is_in(named.select(currency).to_series().implode())
    return rows.filter(is_used, pl.col("date") <= pl.lit(last, pl.Date))


class ExchangeRates:
    """Rates through the euro. A rate that is too old is NaN."""

    def __init__(self, fx: pl.DataFrame, within_days: int) -> None:
        currency = pl.col("currency")
        rates = fx.select(
            major_currency(currency), "date", pl.col("per_eur") * major_units(currency)
        )
        self._rates = Timeline(rates, "currency")
        self._within_days = within_days

    def convert(self, source: pl.Series, target: pl.Series | str, days: Integers) -> Floats:
        """Units of the target currency for one of the source. Either may be a hundredth."""
        targets = pl.Series([target]) if isinstance(target, str) else target
        both = pl.concat([source.cast(pl.String), targets.cast(pl.String)])
        # There are few currencies, so each is looked at once. The last place is for a blank.
        names = both.unique().drop_nulls()
        places = both.cast(pl.Enum(names)).to_physical().fill_null(len(names)).to_numpy()
        majors = [*(MINOR_CURRENCIES.get(name, name) for name in names), ""]
        units = np.array([*(0.01 if name in MINOR_CURRENCIES else 1.0 for name in names), np.nan])
        major = np.array([majors.index(name) for name in majors])
        codes, is_euro = self._rates.codes(pl.Series(majors)), np.array(majors) == "EUR"

        def per_eur(place: Integers) -> Floats:
            rows = self._rates.last_by_code(codes[place], days, self._within_days)
            return np.where(is_euro[place], 1.0, self._rates.numbers("per_eur", rows))

        of_source, of_target = np.broadcast_arrays(places[: len(source)], places[len(source) :])
        is_same = major[of_source] == major[of_target]
        cross = np.where(is_same, 1.0, per_eur(of_target) / per_eur(of_source))
        return np.asarray(cross * (units[of_source] / units[of_target]))

    def size_in_eur(self, currency: pl.Series, days: Integers, eur_per_usd: float) -> Floats:
        """Euros for a unit, to judge size by. Dollars without a fresh rate get the one given."""
        rates = self.convert(currency, "EUR", days)
        is_usd = (currency == "USD").fill_null(False).to_numpy()
        return np.where(np.isnan(rates) & is_usd, eur_per_usd, rates)


class Curves:
    """Rates as fractions: linear in tenor on the last curve date, and flat beyond its ends."""

    def __init__(self, rates: pl.DataFrame, within_days: int) -> None:
        name = major_currency(pl.col("currency")) + " " + pl.col("curve")
        points = rates.select("date", "tenor_years", "rate_pct", name=name)
        self._points = Timeline(points.sort("name", "date", "tenor_years"), "name")
        self._within_days = within_days
        # Complex numbers sort by real and then imaginary part: here by curve, then tenor.
        self._places = self._points.keys + 1j * floats_of(self._points.rows["tenor_years"])

    def rate(
        self, currency: pl.Series, days: Integers, tenor_years: Floats | float, *curves: str
    ) -> Floats:
        """The rate on the first of the curves that is fresh; NaN if none is."""
        rates = np.full(len(currency), np.nan)
        tenors = np.broadcast_to(tenor_years, rates.shape)
        major = currency.replace(MINOR_CURRENCIES)
        for curve in curves:
            if not np.isnan(rates).any():
                break
            last = self._points.last(major + f" {curve}", days, self._within_days)
            wanted = np.isnan(rates) & (last >= 0) & ~np.isnan(tenors)
            rates[wanted] = self._interpolate(last[wanted], tenors[wanted])
        return rates

    def _interpolate(self, last: Integers, wanted: Floats) -> Floats:
        keys, tenors = self._points.keys, self._places.imag
        first = np.searchsorted(keys, keys[last])
        wanted = np.clip(wanted, tenors[first], tenors[last])
        upper = np.searchsorted(self._places, keys[last] + 1j * wanted)
        lower = np.maximum(upper - 1, first)
        width = tenors[upper] - tenors[lower]
        share = (tenors[upper] - wanted) / np.where(width > 0, width, 1)
        rates = floats_of(self._points.rows["rate_pct"])
        return np.asarray((rates[upper] + share * (rates[lower] - rates[upper])) / 100)
