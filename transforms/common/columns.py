"""Small column expressions that the transforms share: statuses, blanks and letters."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from notchwork.warehouse.declarations.codes import (
    AGENCIES,
    MOODYS_SYMBOLS,
    NOTCH_BY_SYMBOL,
    SYMBOL_BY_NOTCH,
)

AGENCY_NOTCHES = [f"{agency}_notch" for agency in AGENCIES]
_MOODYS = SYMBOL_BY_NOTCH | dict(enumerate(MOODYS_SYMBOLS, 1))


def with_arrays(frame: pl.DataFrame, arrays: Mapping[str, ArrayLike]) -> pl.DataFrame:
    """The frame with a model's arrays as columns, and NULL for NaN."""
    return frame.with_columns(_column(name, np.asarray(values)) for name, values in arrays.items())


def _column(name: str, values: NDArray[Any]) -> pl.Series:
    if values.dtype.kind != "U" or values.size == 0:
        return pl.Series(name, values, nan_to_null=True)
    # Statuses are nearly all the same, and NumPy's strings are slow to convert one by one.
    usual = values[values.size // 2]
    is_other = values != usual
    texts = pl.Series(name, [str(usual), *values[is_other].tolist()])
    return texts.gather(is_other.cumsum() * is_other)


def reason(status: str, when: pl.Expr) -> pl.Expr:
    """The status where the condition holds, else NULL. `pl.coalesce` picks among several."""
    return pl.when(when).then(pl.lit(status))


def names_where(conditions: Mapping[str, pl.Expr]) -> pl.Expr:
    """The names whose conditions hold, separated by commas; NULL if none does."""
    names = (reason(name, condition) for name, condition in conditions.items())
    return pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)


def keep_where(condition: pl.Expr, names: Iterable[str]) -> list[pl.Expr]:
    """The columns, with NULL wherever the condition fails."""
    return [pl.when(condition).then(pl.col(name)) for name in names]


def notch_of(symbol: pl.Expr) -> pl.Expr:
    """The notch of a rating symbol; NULL for no rating."""
    return symbol.replace_strict(NOTCH_BY_SYMBOL, default=None, return_dtype=pl.Int32)


def rounded_notch(mean: pl.Expr) -> pl.Expr:
    """Halves go to the worse notch."""
    return (mean + 0.5).floor().cast(pl.Int32)


def with_letters(frame: pl.DataFrame, *prefixes: str) -> pl.DataFrame:
    """Adds `<prefix>_rating` beside each `<prefix>_notch`."""
    return frame.with_columns(
        pl.col(f"{prefix}_notch")
        .cast(pl.Int32)
        .replace_strict(
            _MOODYS if prefix == "moodys" else SYMBOL_BY_NOTCH, default=None, return_dtype=pl.String
        )
        .alias(f"{prefix}_rating")
        for prefix in prefixes
    )


def with_agency_rating(frame: pl.DataFrame) -> pl.DataFrame:
    """Adds `agency_notch` and `agency_rating`: the mean of the `AGENCY_NOTCHES`."""
    mean = rounded_notch(pl.mean_horizontal(AGENCY_NOTCHES))
    return with_letters(frame.with_columns(agency_notch=mean), "agency")
