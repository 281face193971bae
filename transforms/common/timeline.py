"""Finds the last value on or before a day, for many series and days at once."""

from copy import copy
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from notchwork.models.arrays import Floats, Integers
from notchwork.transforms.common.run_lengths import runs_of

_SERIES_STRIDE = 2**32
EVER = 2**29
"""A number of days that reaches back past every date."""


def days_of(dates: pl.Series) -> Integers:
    """Days since 1970. A blank date lies before all others."""
    return _day_numbers(dates).astype(np.int64)


def _day_numbers(dates: pl.Series) -> NDArray[np.int32]:
    """`days_of` in the 32 bits that polars stores, which saves copying millions of rows."""
    days = dates.cast(pl.Int32)
    return (days.fill_null(-(2**30)) if days.has_nulls() else days).to_numpy()


def by_calendar(dates: pl.Series, figure: pl.Expr) -> pl.Series:
    """An expression on the column `date`, worked out once a day and not for millions of rows."""
    if dates.is_empty():
        return dates.to_frame("date").select(figure).to_series()
    days = _day_numbers(dates)
    first = days.min()
    calendar = pl.int_range(first, days.max() + 1, eager=True).cast(pl.Date).to_frame("date")
    return calendar.select(figure).to_series().gather(days - first)


def floats_of(values: pl.Series) -> Floats:
    """The values, with NaN for NULL."""
    return values.cast(pl.Float64).to_numpy()


class Timeline:
    """The rows of dated series, in order of series and date."""

    def __init__(self, rows: pl.DataFrame, name: str) -> None:
        runs = runs_of(rows[name])
        labels = runs["value"].cast(pl.String)
        self._names = pl.Enum(labels.unique(maintain_order=True))
        keys = np.repeat(self.codes(labels) * _SERIES_STRIDE, runs["len"].to_numpy())
        keys += _day_numbers(rows["date"])
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            rows, keys = rows[order], keys[order]
        self.rows, self.keys = rows, keys

    def series_of(self, column: str, *others: str) -> Self:
        """The days on which the column has a value: their `date`, `value` and other columns."""
        part = copy(self)
        part.rows = self.rows.select("date", *others, value=column)
        if self.rows[column].has_nulls():
            is_known = self.rows[column].is_not_null()
            part.rows, part.keys = part.rows.filter(is_known), self.keys[is_known.to_numpy()]
        return part

    def codes(self, names: pl.Series) -> Integers:
        """The number of each name's series, or -1."""
        known = names.cast(pl.String).cast(self._names, strict=False)
        codes = known.to_physical().cast(pl.Int64)
        return (codes.fill_null(-1) if codes.has_nulls() else codes).to_numpy()

    def span(self, names: pl.Series, days: Integers, length: int) -> tuple[Integers, Integers]:
        """The first row, and the row after the last, with day - length < date ≤ day.

        `days` has a day for each name, or a row of days for each.
        """
        keys = (self.codes(names) * _SERIES_STRIDE + days.T).T
        return (
            np.searchsorted(self.keys, keys - length, side="right"),
            np.searchsorted(self.keys, keys, side="right"),
        )

    def last(self, names: pl.Series, days: Integers, within_days: int) -> Integers:
        """The last row that is at most so many days old, or -1."""
        return self.last_by_code(self.codes(names), days, within_days)

    def last_by_code(self, codes: Integers, days: Integers, within_days: int) -> Integers:
        keys = (codes * _SERIES_STRIDE + days.T).T
        if self.keys.size == 0 or keys.size == 0:
            return np.full(keys.shape, -1)
        # Searching only the stretch that is asked for takes fewer steps.
        start, stop = np.searchsorted(self.keys, [keys.min(), keys.max()], side="right")
        rows = np.searchsorted(self.keys[start:stop], keys, side="right")
        rows += start - 1
        keys -= self.keys.take(rows)
        rows[keys > within_days] = -1
        return rows

    def numbers(self, column: str, rows: Integers) -> Floats:
        """A column's values in these rows, and NaN for row -1."""
        if self.rows.is_empty():
            return np.full(rows.shape, np.nan)
        numbers = floats_of(self.rows[column]).take(rows)
        numbers[rows < 0] = np.nan
        return numbers

    def values(self, column: str, rows: Integers) -> pl.Series:
        """A column's values in these rows, and NULL for row -1."""
        return self.rows[column].gather(pl.Series(rows).cast(pl.UInt32, strict=False))
