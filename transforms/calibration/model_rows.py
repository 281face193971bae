"""A model's named inputs, and the frames that carry rows into a model and its results out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.transforms.common.columns import with_arrays


@dataclass(frozen=True)
class Input:
    """A number, whose slope has the `sign` 1, -1 or 0 (free), or a category, whose sign is None."""

    value: pl.Expr
    sign: int | None
    driver: str
    meaning: str
    bends: bool = False
    """The slope may differ below, between and above the quartiles. Its sign holds throughout."""
    overhang: float = 0.0
    """How far the input counts beyond the training rows' range, as a share of that range."""
    slack: float = 0.0
    """How far below zero a slope whose sign is 1 may still go."""


Inputs = Mapping[str, Input]


def input_values(frame: pl.DataFrame, inputs: Inputs, **others: pl.Expr) -> pl.DataFrame:
    """`row`, `issuer_id`, `year`, the inputs and the other columns; NULL where not finite."""
    values = (
        given.value.cast(pl.String if given.sign is None else pl.Float64).alias(name)
        for name, given in inputs.items()
    )
    numbers = pl.col(pl.Float64)
    return (
        frame.lazy()
        .select("issuer_id", *values, year=pl.col("as_of_date").dt.year(), **others)
        .with_columns(pl.when(numbers.is_finite()).then(numbers))
        .with_row_index("row")
        .collect(engine="in-memory")
    )


def count_numbers(inputs: Inputs) -> pl.Expr:
    """How many of the numeric inputs a row has."""
    return pl.sum_horizontal(
        pl.col(name).is_not_null() for name, given in inputs.items() if given.sign is not None
    )


def names_of_flags(rows: pl.DataFrame, flags: Mapping[str, pl.Expr]) -> pl.Series:
    """The names whose flags are set in each row, separated by commas; NULL if none is.

    Few combinations occur, so each text is built once.
    """
    bits = (flag.cast(pl.Int64) * 2**bit for bit, flag in enumerate(flags.values()))
    patterns = rows.select(pl.sum_horizontal(bits)).to_series()
    texts = {
        pattern: ", ".join(name for bit, name in enumerate(flags) if pattern >> bit & 1) or None
        for pattern in patterns.unique()
    }
    return patterns.replace_strict(texts, return_dtype=pl.String).cast(pl.String)


PartPrediction = tuple[pl.DataFrame, str, Mapping[str, Floats]]
"""Some rows, the name of the model that predicted them, and its numbers by name."""


def in_row_order(
    count: int, names: Sequence[str], predictions: Iterable[PartPrediction]
) -> pl.DataFrame:
    """`source` and the named numbers for each `row` up to `count`; NULL where no part has it."""
    numbers = {name: np.full(count, np.nan) for name in names}
    sources: list[str | None] = [None]
    source_of = np.zeros(count, np.int64)
    for part, source, found in predictions:
        rows = part["row"].to_numpy()
        source_of[rows] = len(sources)
        sources.append(source)
        for name, values in found.items():
            numbers[name][rows] = values
    return with_arrays(
        pl.Series("source", sources, pl.String).gather(source_of).to_frame(), numbers
    )


def thinned(rows: pl.DataFrame, count: int) -> pl.DataFrame:
    """At most so many of the rows, drawn with a fixed seed, in their order."""
    if rows.height <= count:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(rows.height, count, replace=False))]
