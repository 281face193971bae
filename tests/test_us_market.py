"""The real US market, against an independent implementation's answers."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

import notchwork
from support.shared import shared


def accuracy(out, model):
    query = f"FROM results.rating_accuracy WHERE sample = 'issuers' AND model = '{model}'"
    return notchwork.sql(query, out).row(0, named=True)


def test_every_expected_measure_is_matched(us_out):
    expected = pl.read_csv(
        shared("us-market/expected_measures.csv"), try_parse_dates=True, infer_schema_length=None
    )
    key = ["issuer_id", "as_of_date"]
    found = expected.select(key).join(
        notchwork.sql("FROM marts.issuer_measures", us_out), on=key, maintain_order="left"
    )
    assert found.height == expected.height
    for name in expected.columns[2:]:
        assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-9, err_msg=name)


def test_no_row_is_rejected_and_every_bond_is_there(us_out):
    assert notchwork.sql("SELECT rows_rejected, bonds FROM ops.runs", us_out).rows() == [(0, 231)]
    assert (
        notchwork.sql(
            "FROM results.coefficients WHERE spec = 'spread_beta' AND term = 'debt_beta'", us_out
        ).height
        == 1
    )


@pytest.mark.parametrize(
    ("model", "rows", "within_2", "grade", "error"),
    [
        ("shadow", 927, 0.648, 0.758, -1.02),
        ("merton", 1035, 0.071, 0.711, -6.56),
        ("altman", 998, 0.150, 0.402, 5.65),
    ],
)
def test_the_published_models_accuracy(us_out, model, rows, within_2, grade, error):
    found = accuracy(us_out, model)
    assert (found["n_obs"], round(found["mean_error"], 2)) == (rows, error)
    assert (round(found["within_2"], 3), round(found["grade_match"], 3)) == (within_2, grade)


def test_the_calibrated_rating_meets_its_targets(us_out):
    found = accuracy(us_out, "calibrated")
    assert found["n_obs"] >= 0.95 * 1078
    assert found["within_2"] >= 0.87
    assert found["within_1"] >= 0.65
    assert found["grade_match"] >= 0.85
    assert abs(found["mean_error"]) <= 0.25
    query = "SELECT range_coverage FROM results.calibration_coverage WHERE sample = 'issuers'"
    assert 0.75 <= notchwork.sql(query, us_out).item() <= 0.90
