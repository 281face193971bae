"""Which files of prices can be validated apart from the history."""

from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from notchwork.sources.files.combining.price_spans import newest_files, span_of
from notchwork.sources.vendors.layout import RETURN, SHARE_CLASS


def file_of(*days, **columns):
    dates = [day if day is None else date(2020, 1, 1) + timedelta(day) for day in days]
    return span_of(pl.DataFrame({"date": dates}, {"date": pl.Date}).with_columns(**columns))


HISTORY = file_of(*range(100))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([], []),
        ([HISTORY], []),
        ([file_of(101), HISTORY, file_of(100)], [0, 2]),
        ([HISTORY, file_of(100, 101), file_of(101)], [1, 2]),
        ([HISTORY, file_of(99, 100)], []),
        ([HISTORY, file_of(5), file_of(100)], [2]),
        ([HISTORY, file_of(100), file_of(5, 101)], []),
        ([HISTORY, file_of(*range(100, 120)), file_of(120)], [2]),
        ([HISTORY, file_of(None), file_of(100, None)], [2]),
        ([pl.concat([file_of(*range(50)), file_of(*range(50, 100))]), file_of(70)], []),
    ],
)
def test_the_newest_files_are_few_and_later_than_all_others(files, expected):
    assert newest_files(files) == expected


@pytest.mark.parametrize("column", [RETURN, SHARE_CLASS])
def test_returns_and_share_classes_need_the_whole_history(column):
    assert newest_files([HISTORY, file_of(100, **{column: 1})]) == []
    assert newest_files([file_of(*range(100), **{column: 1}), file_of(100)]) == []


@given(st.lists(st.lists(st.integers(90, 110) | st.none(), min_size=1, max_size=3), max_size=6))
def test_no_day_is_both_in_the_history_and_in_the_newest_files(added):
    files = [list(range(100)), *added]
    newest = newest_files([file_of(*days) for days in files])
    new, old = (
        [day for at, days in enumerate(files) for day in days if (at in newest) == is_new and day]
        for is_new in (True, False)
    )
    assert max(old) < min(new, default=111)
