import numpy as np
import polars as pl
import pytest

from notchwork.transforms.common.timeline import Timeline


@pytest.mark.parametrize(("rows", "asked"), [(0, 5), (40, 0), (40, 1), (40, 3), (40, 300)])
@pytest.mark.parametrize("seed", range(3))
def test_the_last_value_is_that_of_polars_as_of_join(seed, rows, asked):
    rng = np.random.default_rng(seed)

    def dated(count, names):
        return pl.DataFrame(
            {"name": rng.choice(names, count).tolist(), "date": rng.integers(-50, 50, count)},
            {"name": pl.String, "date": pl.Int32},
        )

    series = dated(rows, ["a", "b", "c"]).unique(maintain_order=True).with_row_index("value")
    wanted = dated(asked, ["a", "b", "c", "unknown"]).sort("date")
    expected = wanted.join_asof(
        series.sort("date"), on="date", by="name", tolerance=6, check_sortedness=False
    )
    timeline = Timeline(series, "name")
    last = timeline.last(wanted["name"], wanted["date"].cast(pl.Int64).to_numpy(), 6)
    np.testing.assert_array_equal(timeline.numbers("value", last), expected["value"].to_numpy())
