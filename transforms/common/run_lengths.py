"""Reorders rows that come in long runs of equal values, as an issuer's prices do."""

import numpy as np
import polars as pl


def in_order_of_runs(rows: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """The rows in a stable order of value, from each run's `len` and `value`.

    Only the runs are sorted, which takes far less time than sorting the rows.
    """
    if runs["value"].is_sorted():
        return rows
    length = pl.col("len").cast(pl.Int64)
    start = length.cum_sum() - length
    moved = runs.with_columns(old_start=start).sort("value", maintain_order=True)
    shifts = moved.select(pl.col("old_start") - start).to_series().to_numpy()
    order = np.repeat(shifts.astype(np.int32), moved["len"].to_numpy())
    order += np.arange(rows.height, dtype=np.int32)
    positions = pl.Series(order, dtype=pl.UInt32)
    return pl.DataFrame([_reordered(column, positions) for column in rows])


def _reordered(column: pl.Series, positions: pl.Series) -> pl.Series:
    is_blank = column.null_count() == len(column)
    return column.clear(len(column)) if is_blank else column.rechunk().gather(positions)
