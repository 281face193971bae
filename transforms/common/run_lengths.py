"""Works on rows that come in long runs of equal values, as an issuer's prices do."""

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
    filled = rows.select(column.name for column in rows if column.count())
    return rows.with_columns(filled.rechunk()[pl.Series(order.view(np.uint32))])


def runs_of(values: pl.Series) -> pl.DataFrame:
    """The `len` and `value` of each run of equal values."""
    return values.rle().struct.unnest()


def spread_over(values: pl.Series, lengths: pl.Series) -> pl.Series:
    """A value for each run of rows, as a value for each row."""
    if len(values) == 1:
        return values.new_from_index(0, lengths[0])
    return values[np.repeat(np.arange(len(values), dtype=np.uint32), lengths.to_numpy())]
