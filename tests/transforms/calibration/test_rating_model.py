import gzip
import json
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from notchwork.settings import Settings
from notchwork.settings.errors import SettingsError
from notchwork.transforms.calibration.built_in import built_in_rating
from notchwork.transforms.calibration.rating_model import rating_training_rows
from notchwork.transforms.calibration.results import rating_model_tables
from notchwork.warehouse.declarations.marts.calibration import CALIBRATED, DRIVERS
from support.markets import DAY, SMALL, core_of, simulated_core
from support.ratings import market, model_of, observed, one_row, rate, rated_rows

COLUMNS = [column.name for column in CALIBRATED]
YEAR = pl.col("as_of_date").dt.year()
# Fitted to the simulated demo market by release 0.1.0, and cut to two folds.
RELEASED = Path(__file__).with_name("released_calibration.json.gz")


@cache
def model(source):
    rated = rated_rows().clear() if source == "built_in" else rated_rows()
    return model_of(rated, built_in=source != "fitted")


def mean_error(rows, rating):
    return (rows[f"{rating}_notch"] - rows["assigned_notch"]).abs().mean()


@pytest.mark.parametrize("source", ["adjusted", "fitted"])
def test_own_ratings_improve_it_and_its_parts_add_up(source):
    rows = rate(market(), model(source)).filter(calibrated_status="ok")
    assert set(rows["calibrated_source"]) == {source}
    assert mean_error(rows, "calibrated") < 0.8 * mean_error(rows, "shadow")
    assert mean_error(rows, "calibrated") < mean_error(rate(market()), "calibrated")
    parts = rows.select("calibrated_baseline", *(f"calibrated_from_{d}" for d in DRIVERS))
    assert parts.sum_horizontal().to_list() == pytest.approx(rows["calibrated_score"].to_list())
    in_range = pl.col("assigned_notch").is_between(
        "calibrated_best_notch", "calibrated_worst_notch"
    )
    assert 0.7 < rows.select(in_range.mean()).item() < 0.92
    assert_frame_equal(
        rate(market()[::5], model(source)), rate(market(), model(source))[::5], check_exact=True
    )


@pytest.mark.parametrize(("issuers", "least", "most"), [(3, 0.05, 0.5), (90, 2.8, 3.1)])
def test_few_ratings_move_it_a_little_and_many_fully(issuers, least, most):
    harsher = rate(rated_rows()).with_columns(outcome=pl.col("calibrated_score") + 3)
    chosen = harsher.filter(pl.col("issuer_id").rank("dense") <= issuers).select(
        rated_rows().columns
    )
    rows = rate(market(), model_of(chosen))
    assert least < (rows["calibrated_score"] - rows["calibrated_built_in_score"]).mean() < most


@pytest.mark.parametrize("source", ["adjusted", "fitted"])
@pytest.mark.parametrize("notch", [18.0, None])
def test_an_issuers_own_ratings_do_not_move_its_values(source, notch):
    is_own = pl.col("issuer_id") == rated_rows()["issuer_id"][0]
    changed = rated_rows().with_columns(outcome=pl.when(is_own).then(notch).otherwise("outcome"))
    before = rate(market(), model(source))
    after = rate(market(), model_of(changed, built_in=source != "fitted"))
    assert_frame_equal(before.filter(is_own), after.filter(is_own), check_exact=True)
    assert not before["calibrated_score"].equals(after["calibrated_score"])


@pytest.mark.parametrize("is_chosen", [pl.col("outcome") <= 8, pl.col("country") != "US"])
def test_a_move_that_comes_from_other_grades_or_countries_has_a_caveat(is_chosen):
    kinder = rated_rows().filter(is_chosen).with_columns((pl.col("outcome") - 3).clip(1))
    rows = rate(market(), model_of(kinder)).filter(
        pl.col("calibrated_built_in_score") > 11, country="US"
    )
    assert not rows.is_empty()
    assert (
        rows["calibrated_caveats"].str.contains("unlike_your_rated_issuers").all(ignore_nulls=False)
    )
    assert (rows["calibrated_worst_notch"] + 1 >= rows["calibrated_built_in_score"]).all()


def test_the_only_rated_issuer_keeps_the_built_in_rating():
    row = one_row(ratings=[{"issuer_id": "A", "date": DAY, "agency": "sp", "rating": "CCC"}])
    own = model_of(rating_training_rows(row, core_of()["bonds"]))
    assert_frame_equal(rate(row, own), rate(row), check_exact=True)
    assert (
        rate(row.with_columns(issuer_id=pl.lit("B")), own)["calibrated_source"].item() == "adjusted"
    )


@pytest.mark.parametrize(("what", "factor"), [("debt", 1.05), ("debt", 3), ("volatility", 1.3)])
def test_more_debt_or_volatility_never_improves_a_rating(what, factor):
    core = simulated_core()
    if what == "debt":
        debts = pl.col("short_term_debt", "long_term_debt") * factor
        changed = {"statements": core["statements"].with_columns(debts)}
    else:
        returns = pl.col("adj_close").pct_change().fill_null(0)
        wilder = (1 + factor * returns).clip(0.05).cum_prod().over("issuer_id")
        changed = {"prices": core["prices"].with_columns(adj_close=wilder)}
    usual, riskier = market(SMALL), observed({**core, **changed})
    for source in ("built_in", "adjusted", "fitted"):
        before, after = (rate(rows, model(source))["calibrated_score"] for rows in (usual, riskier))
        assert (after - before).min() >= -1e-12
        assert (after - before).mean() > 0.01


def test_a_new_as_of_date_leaves_the_training_rows_unchanged():
    later = market().with_columns(is_run_date=False, is_year_before=False)
    assert_frame_equal(rated_rows(later), rated_rows(), check_exact=True)


def test_without_the_built_in_rating_few_or_equal_ratings_give_a_status():
    for rated in (rated_rows()[:40], rated_rows().with_columns(outcome=6.0)):
        own = model_of(rated, built_in=False)
        rows = rate(market(), own)
        assert "too_few_rated_issuers" in rows["calibrated_status"]
        assert rows["calibrated_notch"].count() == 0
        assert rating_model_tables(own)["results.calibration_model"].is_empty()


@pytest.mark.parametrize("source", ["built_in", "adjusted", "fitted"])
def test_a_stored_model_repeats_its_ratings(source):
    stored = model_of(rated_rows(), model(source))
    before, after = rate(market(), model(source)), rate(market(), stored)
    assert_frame_equal(
        before.drop("calibrated_source"), after.drop("calibrated_source"), check_exact=True
    )
    assert set(after["calibrated_source"].drop_nulls()) == {"stored"}
    origins = [
        rating_model_tables(m)["results.calibration_model"]["origin"].item()
        for m in (model(source), stored)
    ]
    assert origins == ["built_in" if source == "built_in" else "fitted", "applied"]
    parts = set(rating_model_tables(stored)["results.calibration_weights"]["part"])
    assert parts == ({"built_in", "adjustment"} if source == "adjusted" else {source})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (8.914183004874518, 8, 10)),
        (
            {"ratings": [{"issuer_id": "A", "date": DAY, "agency": "sp", "rating": "A"}]},
            (8.853595740824794, 8, 10),
        ),
        ({"statements": []}, (9.507389250819877, 8, 11)),
        ({"prices": []}, (8.80975485727076, 7, 10)),
    ],
)
def test_the_first_releases_model_gives_that_releases_ratings(changes, expected):
    row = one_row(**changes)
    text = gzip.decompress(RELEASED.read_bytes()).decode()
    stored = model_of(rating_training_rows(row, core_of()["bonds"]), text)
    found = rate(row, stored).select(
        "calibrated_score", "calibrated_best_notch", "calibrated_worst_notch"
    )
    assert found.row(0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("source", ["adjusted", "fitted"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:99],
        lambda text: "[]",
        lambda text: text.replace('"dividends"', '"x"'),
        lambda text: json.dumps({**json.loads(text), "version": 3}),
        lambda text: json.dumps({**json.loads(text), "adjusted": [], "fitted": []}),
    ],
)
def test_a_damaged_model_is_refused(source, spoil):
    with pytest.raises(SettingsError, match="no model that can be applied"):
        model_of(rated_rows(), spoil(model(source)))


def test_a_stored_model_is_refused_in_a_backtest():
    with pytest.raises(ValidationError, match="earlier_years_only cannot be used with model"):
        Settings.model_validate({"calibration": {"model": "m.json", "earlier_years_only": True}})


def test_a_backtest_sees_no_later_rating_and_no_built_in_model():
    changed = rated_rows().with_columns(
        outcome=pl.when(YEAR >= 2010).then(18.0).otherwise("outcome")
    )
    models = [
        model_of(rated, earlier_years_only=True, folds=2) for rated in (rated_rows(), changed)
    ]
    before, after = (rate(market(), one) for one in models)
    assert before.filter(YEAR == 2007)["calibrated_notch"].count() == 0
    assert before.filter(YEAR == 2010)["calibrated_notch"].count() > 80
    assert set(before["calibrated_source"].drop_nulls()) == {"fitted"}
    assert_frame_equal(*(frame.filter(YEAR <= 2010).select(COLUMNS) for frame in (before, after)))
    assert not before["calibrated_score"].equals(after["calibrated_score"])

    last = built_in_rating().last_year
    rows = pl.concat(
        one_row().with_columns(as_of_date=day) for day in (date(last + 1, 1, 1), date(last, 12, 31))
    )
    assert rate(rows, models[0])["calibrated_source"].to_list() == ["adjusted", "fitted"]
    parts = set(rating_model_tables(models[0])["results.calibration_weights"]["part"])
    assert parts == {"fitted", "built_in", "adjustment"}
    unrated = rate(rows, model_of(rated_rows().clear(), earlier_years_only=True))
    assert unrated["calibrated_status"].to_list() == ["ok", "too_few_rated_issuers"]
