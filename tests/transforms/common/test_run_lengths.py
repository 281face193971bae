"""Sorting runs gives what sorting the rows does."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.transforms.common.run_lengths import in_order_of_runs


@pytest.mark.parametrize("count", [0, 1, 7, 200])
def test_it_equals_a_stable_sort(count):
    random = np.random.default_rng(count)
    values = np.repeat(random.integers(0, 5, count), random.integers(1, 9, count))
    rows = pl.DataFrame({"value": values}).with_row_index()
    rows = rows.with_columns(
        blank=pl.lit(None, pl.String), partly_blank=pl.when(pl.col("index") % 2 == 0).then("index")
    )
    found = in_order_of_runs(rows, rows["value"].rle().struct.unnest())
    assert_frame_equal(found, rows.sort("value", maintain_order=True))
