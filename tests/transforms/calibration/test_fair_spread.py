import json
from functools import cache

import polars as pl
import pytest

from notchwork.settings.calibration import CalibrationSettings
from notchwork.transforms.calibration.fair_spread import (
    fair_spread_accuracy,
    fair_spread_inputs,
    fit_fair_spread,
    spread_benchmark,
    with_fair_spread,
)
from notchwork.transforms.measures.bonds import measure_bonds
from support.markets import simulated_core
from support.ratings import DESIGN, MEASURES, market, model_of, rate, rated_rows


@cache
def bonds():
    return measure_bonds(rate(market(), model_of(rated_rows())), simulated_core(DESIGN), MEASURES)


def inputs_of(book):
    return fair_spread_inputs(book, simulated_core(DESIGN), MEASURES, spread_benchmark(book))


def priced(book, **settings):
    inputs = inputs_of(book)
    return with_fair_spread(
        book, inputs, fit_fair_spread(inputs, CalibrationSettings(folds=5, **settings))
    )


def test_it_beats_the_index_alone():
    errors = fair_spread_accuracy(priced(bonds()), inputs_of(bonds()))
    fair, index = errors.filter(sample="calibrated_index").sort("predictor")[
        "mean_absolute_error_bp"
    ]
    assert fair < index


def test_an_issuers_own_spreads_do_not_move_it():
    is_own = pl.col("issuer_id") == priced(bonds()).drop_nulls("spread_gap_bp")["issuer_id"][0]
    dearer = bonds().with_columns(pl.col("spread_government_bp", "spread_swap_bp") + 500 * is_own)
    before, after = (priced(book).filter(is_own) for book in (bonds(), dearer))
    assert before["fair_spread_bp"].equals(after["fair_spread_bp"])
    assert (after["spread_gap_bp"] - before["spread_gap_bp"]).mean() == pytest.approx(500)


def test_it_does_not_extrapolate():
    ordered = priced(bonds()).filter(fair_spread_status="ok").sort("calibrated_score")
    strong = ordered.filter(pl.col("calibrated_score") < 8.5)
    found = priced(pl.concat([strong, ordered[-1]]), min_issuers=10)
    assert found.select("fair_spread_status", "fair_spread_bp").row(-1) == ("no_like_bonds", None)
    assert found["fair_spread_bp"].count() == strong.height

    inputs = inputs_of(ordered)
    model = fit_fair_spread(inputs, CalibrationSettings(folds=5))
    in_lira = inputs.with_columns(currency=pl.lit("TRY"), short_rate=0.45, long_rate=0.45)
    usual, extreme = (
        with_fair_spread(ordered, one, model)["fair_spread_bp"] for one in (inputs, in_lira)
    )
    assert 0.5 < (extreme / usual).median() < 2
    no_index = in_lira.with_columns(pl.col("class_index", "market_index") * None)
    assert set(with_fair_spread(ordered, no_index, model)["fair_spread_status"]) == {
        "no_like_bonds"
    }


def test_too_few_issuers_give_a_status():
    found = priced(bonds()[:20])
    assert "too_few_spreads" in found["fair_spread_status"]
    assert found["fair_spread_bp"].count() == 0
    assert priced(bonds().clear()).is_empty()


def test_a_backtest_fits_earlier_years_and_nothing_else():
    inputs, settings = inputs_of(bonds()), CalibrationSettings(folds=3, earlier_years_only=True)
    models = json.loads(fit_fair_spread(inputs, settings))
    assert [model["from_year"] for model in models] == inputs["year"].unique().sort().to_list()
    usable = inputs.filter(pl.col("problem").is_null()).drop_nulls("outcome")
    assert [m["rows"] for m in models] == [(usable["year"] < m["from_year"]).sum() for m in models]
