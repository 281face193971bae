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
    order = np.repeat(shifts, moved["len"].to_numpy())
    order += np.arange(rows.height)
    return rows.rechunk()[pl.Series(order, dtype=pl.UInt32)]
