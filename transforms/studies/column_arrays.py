"""A sample's columns as NumPy arrays. Many fits share a sample, so each is worked out once."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.transforms.common.timeline import floats_of


def codes(column: pl.Series) -> Integers:
    """A column's levels, numbered from 0 in sorted order. NULL is -1."""
    return _encode(column)[1]


class ColumnArrays:
    """The numbers, blanks and category codes of a frame's columns."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows = rows
        self._encoded: dict[str, tuple[pl.Series, Integers]] = {}
        self._has_value: dict[str, Flags] = {}
        self._flags: dict[str, Flags] = {}

    def has_value(self, name: str) -> Flags:
        """Where the column is not NULL, NaN or infinite."""
        if name not in self._has_value:
            column = self._rows[name]
            is_float = column.dtype.is_float()
            found = column.is_finite().fill_null(False) if is_float else column.is_not_null()
            self._has_value[name] = found.to_numpy()
        return self._has_value[name]

    def numbers(self, name: str, positions: Integers) -> Floats | Flags:
        """The values at these positions. Flags stay flags, which take less memory."""
        column = self._rows[name]
        if column.dtype != pl.Boolean:
            return floats_of(column).take(positions)
        if name not in self._flags:
            self._flags[name] = column.fill_null(False).to_numpy()
        return self._flags[name].take(positions)

    def codes(self, name: str, positions: Integers) -> Integers:
        """Each value's place in `levels`."""
        return self._encoding(name)[1].take(positions)

    def levels(self, name: str) -> pl.Series:
        """The column's different values in the whole sample, sorted."""
        return self._encoding(name)[0]

    def _encoding(self, name: str) -> tuple[pl.Series, Integers]:
        if name not in self._encoded:
            self._encoded[name] = _encode(self._rows[name])
        return self._encoded[name]


def _encode(column: pl.Series) -> tuple[pl.Series, Integers]:
    levels = column.drop_nulls().unique().sort()
    numbers = pl.Series(np.arange(len(levels)))
    found = column.replace_strict(levels, numbers, default=-1, return_dtype=pl.Int64)
    return levels, found.to_numpy()
