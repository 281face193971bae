"""Exchange rates and yield curves, as they were known on a day."""

from datetime import date

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.transforms.common.run_lengths import runs_of
from notchwork.transforms.common.timeline import Timeline, floats_of
from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES
from notchwork.warehouse.declarations.currencies import major_currency, major_units


def rows_known(rows: pl.DataFrame, currencies: pl.Series, last: date | None) -> pl.DataFrame:
    """The rows of market data up to a date, in these currencies or in dollars."""
    currency = major_currency(pl.col("currency"))
    named = pl.DataFrame({"currency": [*currencies.unique(), "USD"]})
    is_used = currency.is_in(named.select(currency).to_series().implode())
    return rows.filter(is_used, pl.col("date") <= pl.lit(last, pl.Date))


def _distinct(currencies: pl.Series) -> tuple[list[str], Integers]:
    """The few currencies that occur, and each row's place among them. A blank comes after all."""
    runs = runs_of(currencies)
    names = runs["value"].unique().drop_nulls()
    places = runs["value"].cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(len(names))
    return names.to_list(), np.repeat(places.to_numpy(), runs["len"].to_numpy())


def _majors(names: list[str]) -> list[str]:
    """The major currency of each, and an empty name for a blank."""
    return [*(MINOR_CURRENCIES.get(name, name) for name in names), ""]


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
        names, places = _distinct(pl.concat([source.cast(pl.String), targets.cast(pl.String)]))
        majors = _majors(names)
        units = np.array([*(0.01 if name in MINOR_CURRENCIES else 1.0 for name in names), np.nan])
        major = np.array([majors.index(name) for name in majors])
        codes, is_euro = self._rates.codes(pl.Series(majors)), np.array(majors) == "EUR"

        def per_eur(place: Integers, days: Integers) -> Floats:
            rows = self._rates.last_by_code(codes[place], days, self._within_days)
            return np.where(is_euro[place], 1.0, self._rates.numbers("per_eur", rows))

        of_source, of_target = np.broadcast_arrays(places[: len(source)], places[len(source) :])
        is_same = major[of_source] == major[of_target]
        cross, rows = np.ones(len(source)), np.flatnonzero(~is_same)
        cross[rows] = per_eur(of_target[rows], days[rows]) / per_eur(of_source[rows], days[rows])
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
        points = points.sort("name", "date", "tenor_years")
        self._tenors, self._rates = floats_of(points["tenor_years"]), floats_of(points["rate_pct"])
        is_first = pl.any_horizontal(
            pl.col(n).ne_missing(pl.col(n).shift()) for n in ("name", "date")
        )
        curves = points.with_row_index("first").filter(is_first)
        self._curves = Timeline(curves, "name")
        self._bounds = np.append(curves["first"].to_numpy().astype(np.int64), points.height)
        """Where each day's curve starts among the points, and where the last one ends."""
        self._within_days = within_days

    def rate(
        self, currency: pl.Series, days: Integers, tenor_years: Floats | float, *curves: str
    ) -> Floats:
        """The rate on the first of the curves that is fresh; NaN if none is."""
        rates = np.full(len(currency), np.nan)
        tenors = np.broadcast_to(tenor_years, rates.shape)
        names, places = _distinct(currency.cast(pl.String))
        for curve in curves:
            if not (left := np.flatnonzero(np.isnan(rates) & ~np.isnan(tenors))).size:
                break
            codes = self._curves.codes(pl.Series([f"{name} {curve}" for name in _majors(names)]))
            found = self._curves.last_by_code(codes[places[left]], days[left], self._within_days)
            wanted = left[found >= 0]
            rates[wanted] = self._interpolate(found[found >= 0], tenors[wanted])
        return rates

    def _interpolate(self, curve: Integers, wanted: Floats) -> Floats:
        tenors, rates = self._tenors, self._rates
        first, last = self._bounds[curve], self._bounds[curve + 1] - 1
        wanted = np.clip(wanted, tenors[first], tenors[last])
        # Bisection finds each curve's first point at or beyond the tenor.
        low, upper = first, last
        while (low < upper).any():
            middle = (low + upper) // 2
            is_short = tenors[middle] < wanted
            low, upper = np.where(is_short, middle + 1, low), np.where(is_short, upper, middle)
        lower = np.maximum(upper - 1, first)
        width = tenors[upper] - tenors[lower]
        share = (tenors[upper] - wanted) / np.where(width > 0, width, 1)
        return np.asarray((rates[upper] + share * (rates[lower] - rates[upper])) / 100)
