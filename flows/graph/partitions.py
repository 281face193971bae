"""Splits names into partitions that stay as they are when a few names are added or removed."""

import zlib
from collections.abc import Sequence

import numpy as np
import polars as pl

from notchwork.transforms.common.run_lengths import in_order_of_runs, runs_of


def split(names: Sequence[str], most: int) -> list[Sequence[str]]:
    """Stretches of the names, of at most `most` and, but for the last, over half as many.

    Each ends at the name with the lowest checksum among those at which it may end. A new name
    therefore changes its own stretch and seldom the next, whose cached results stay valid.
    """
    stretches, start = [], 0
    while len(names) - start > most:
        ends = range(start + most // 2, start + most)
        end = 1 + min(ends, key=lambda position: zlib.crc32(names[position].encode()))
        stretches.append(names[start:end])
        start = end
    return [*stretches, names[start:]]


def partition_starts(names: pl.Series, most: int) -> list[str]:
    """The first name of each partition after the first."""
    ordered = names.drop_nulls().unique().sort().to_list()
    return [stretch[0] for stretch in split(ordered, most)[1:]]


def by_partition(rows: pl.DataFrame, column: str, starts: Sequence[str]) -> dict[int, pl.DataFrame]:
    """The rows of each partition that has any. Every name has a partition, and blanks the first."""
    if not starts or rows.is_empty():
        return {0: rows} if rows.height else {}
    runs = runs_of(rows[column])
    numbers = pl.Series(starts).search_sorted(runs["value"].cast(pl.String).fill_null(""), "right")
    return by_value(rows, pl.Series(np.repeat(numbers.to_numpy(), runs["len"].to_numpy())))


def by_value(rows: pl.DataFrame, values: pl.Series) -> dict[int, pl.DataFrame]:
    """The rows for each of their whole-numbered values, in order of value."""
    runs = runs_of(values)
    ordered = in_order_of_runs(rows, runs)
    sizes = runs.group_by("value").agg(pl.sum("len")).sort("value")
    places = sizes.with_columns(end=pl.col("len").cum_sum())
    return {value: ordered.slice(end - length, length) for value, length, end in places.rows()}
