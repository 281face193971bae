"""Users' expressions where they are undefined."""

import polars as pl
import pytest

from notchwork.transforms.studies.custom.expressions import evaluate
from notchwork.transforms.studies.screens import ROW

MART = pl.DataFrame({"x": [-1.0, 0.0, 1.0, 4.0, None], "n": [1, 0, 1, 2, 1]}).with_row_index(ROW)
_ = None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ln(x) > -2", [_, False, True, True, _]),
        ("x / n > 1", [False, _, False, True, _]),
        ("1 / n > 0.7", [True, True, True, False, True]),
        ("least(1 / n, 9)", [1, 9, 1, 0.5, 1]),
        ("coalesce(*columns('^x|^n')) / 2", [-0.5, 0, 0.5, 2, 0.5]),
        ("x ** 0.5 > 1", [_, False, False, True, _]),
        ("least(sqrt(x), 1.5)", [_, 0, 1, 1.5, 1.5]),
        ("greatest(least(log2(x), 1), 0.5)", [_, 0.5, 0.5, 1, 1]),
        ("CASE WHEN sqrt(x) > 1 THEN 1 ELSE 0 END", [_, 0, 0, 1, 0]),
        ("if(sqrt(x) > 1, 1, 0)", [_, 0, 0, 1, 0]),
        ("coalesce(sqrt(x), 9)", [_, 0, 1, 2, 9]),
        ("sqrt(x) - avg(sqrt(x)) OVER ()", [_, -1, 0, 1, _]),
        ("rank() OVER (ORDER BY sqrt(x))", [_, 1, 2, 3, 4]),
        ("sqrt(x) < (SELECT max(r) FROM (SELECT sqrt(x) AS r FROM mart))", [_, 1, 1, 0, _]),
        ("4 // n", [4, _, 4, 2, 4]),
        # In these the user has provided for the undefined values.
        ("x <= 0 OR ln(x) > 1", [True, True, False, True, _]),
        ("CASE WHEN x < 0 THEN 7 WHEN sqrt(x) > 1 THEN 1 ELSE 0 END", [7, 0, 0, 1, 0]),
        ("CASE WHEN isnan(sqrt(x)) THEN 7 ELSE sqrt(x) END", [7, 0, 1, 2, _]),
        ("coalesce(n, ln(x))", [1, 0, 1, 2, 1]),
        ("day(to_days(4 * n) / 2)", [2, 0, 2, 4, 2]),
    ],
)
def test_what_rests_on_an_undefined_value_is_blank(text, expected):
    assert evaluate(MART, [text], None).rows[text].to_list() == expected


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("ln(x) > -1", [2, 3]),
        ("NOT ln(x) < 1", [3]),
        ("4 // n > 2", [0, 2, 4]),
        ("n = 0 OR x / n > 1", [1, 3]),
    ],
)
def test_a_row_does_not_pass_a_filter_that_is_undefined_for_it(condition, expected):
    assert evaluate(MART, [], condition).rows[ROW].to_list() == expected


def test_a_window_sees_the_rows_that_pass_and_a_subquery_sees_all():
    texts = ["count(*) OVER ()", "(SELECT count(*) FROM mart)"]
    assert evaluate(MART, texts, "x > 0").rows.row(0) == (2, 2, 5)
