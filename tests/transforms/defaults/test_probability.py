from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.special import expit

from notchwork.models.credit.default_rates import DEFAULT_RATES_PCT
from notchwork.settings import Settings
from notchwork.transforms.defaults.events import default_spells
from notchwork.transforms.defaults.inputs import VARIANTS
from notchwork.transforms.defaults.model import (
    built_in_pd,
    fit_pd,
    pd_model_table,
    pd_training_rows,
)
from notchwork.transforms.defaults.probability import with_pd
from notchwork.warehouse.declarations.marts.defaults import PD_DRIVERS
from support.markets import STATEMENT, core_of
from support.ratings import MEASURES, market, one_row, rate


def model_of(at_risk=None, earlier_years_only=False, **defaults):
    calibration = {"folds": 2, "earlier_years_only": earlier_years_only}
    settings = Settings.model_validate({"defaults": defaults, "calibration": calibration})
    rows = None if at_risk is None else pd_training_rows(at_risk, MEASURES)
    return fit_pd(rows, settings.defaults, settings.calibration)


def with_probability(rated, model=None):
    core = core_of()
    return with_pd(
        rated, model or model_of(), default_spells(core["defaults"], core["ratings"]), MEASURES
    )


@cache
def risky_market():
    """Rows that default far more often than the built-in model expects, by their leverage."""
    rows = (
        rate(market())
        .filter(~pl.col("is_financial"))
        .drop_nulls(["liabilities_to_assets", "market_cap"])
    )
    chance = expit(-2.5 + 3 * (rows["liabilities_to_assets"].to_numpy() - 0.6))
    outcome = np.random.default_rng(0).random(rows.height) < chance
    return rows.with_columns(outcome=outcome.astype(float))


def test_the_drivers_add_up_and_each_row_stands_alone():
    rated = rate(market())
    rows = with_probability(rated)
    assert_frame_equal(with_probability(rated[::7]), rows[::7], check_exact=True)
    assert (rows["pd_1y"].is_not_null() == (rows["pd_status"] == "ok")).all()
    assert set(rows.filter("is_financial")["pd_status"]) == {"financial_issuer"}
    rows = rows.drop_nulls("pd_1y")
    log_odds = rows.select("pd_baseline", *(f"pd_from_{d}" for d in PD_DRIVERS)).sum_horizontal()
    assert expit(log_odds.to_numpy()) == pytest.approx(rows["pd_1y"].to_numpy())
    assert with_probability(rated.clear()).is_empty()


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"statements": [{**STATEMENT, "short_term_debt": None, "long_term_debt": None}]}, "ok"),
        ({"statements": [], "market_index": [], "rates": []}, "ok"),
        ({"prices": []}, "ok"),
        ({"prices": [], "statements": []}, "missing_input"),
        (
            {"issuers": [{"issuer_id": "A", "currency": "EUR", "sector": "Banks"}]},
            "financial_issuer",
        ),
    ],
)
def test_what_it_needs(changes, status):
    row = with_probability(rate(one_row(**changes))).row(0, named=True)
    assert row["pd_status"] == status
    assert 0.0005 < row["pd_1y"] < 0.01 if status == "ok" else row["pd_1y"] is None


@pytest.mark.parametrize("notch", [6, 9])
def test_a_safe_firm_gets_about_its_ratings_published_rate(notch):
    row = with_probability(rate(one_row()).with_columns(calibrated_score=float(notch)))
    assert 1 <= row["pd_1y"].item() / (DEFAULT_RATES_PCT[notch] / 100) < 1.5


def test_a_distressed_firm_gets_a_high_probability():
    distressed = one_row().with_columns(
        market_cap=1e8,
        robust_equity_vol=1.4,
        equity_return=-0.9,
        liabilities_to_assets=1.1,
        ebit_to_assets=-0.1,
        operating_cash_flow_to_assets=-0.08,
    )
    assert with_probability(rate(distressed))["pd_1y"].item() > 0.1


def test_a_refit_learns_the_users_level_out_of_sample():
    rows = risky_market()
    model = model_of(rows, refit=True)
    found = with_probability(rows, model)
    assert set(found["pd_source"]) == {pd_model_table(model)["origin"].item()} == {"refitted"}
    assert found["pd_1y"].mean() == pytest.approx(rows["outcome"].mean(), rel=0.25)
    assert with_probability(rows)["pd_1y"].mean() < rows["outcome"].mean() / 3

    is_own = pl.col("issuer_id") == rows["issuer_id"][0]
    changed = rows.with_columns(outcome=pl.when(is_own).then(1.0).otherwise("outcome"))
    after = with_probability(rows, model_of(changed, refit=True))
    assert found.filter(is_own)["pd_1y"].equals(after.filter(is_own)["pd_1y"])
    assert not found["pd_1y"].equals(after["pd_1y"])


def test_too_few_defaults_keep_the_built_in_model():
    for rows in (risky_market(), risky_market().clear()):
        model = model_of(rows, refit=True, min_defaults=500)
        assert set(with_probability(risky_market(), model)["pd_source"]) == {"built_in"}
        assert pd_model_table(model)["origin"].item() == "built_in"


def test_just_enough_defaults_refit_the_model_for_the_defaulted_issuers_too():
    rows = risky_market()
    count = pd_training_rows(rows, MEASURES).filter(outcome=1)["issuer_id"].n_unique()
    model = model_of(rows, refit=True, min_defaults=count)
    assert set(with_probability(rows, model)["pd_source"]) == {"refitted"}


def test_a_backtest_uses_no_outcome_that_was_still_open():
    last = built_in_pd().last_year
    rows = pl.concat(
        rate(one_row()).with_columns(as_of_date=date(y, 6, 30)) for y in (last, last + 1)
    )
    found = with_probability(rows, model_of(earlier_years_only=True))
    assert found["pd_status"].to_list() == ["too_few_defaults", "ok"]

    year = pl.col("as_of_date").dt.year()
    changed = risky_market().with_columns(
        outcome=pl.when(year >= 2010).then(0.0).otherwise("outcome")
    )
    before, after = (
        with_probability(
            risky_market(), model_of(one, earlier_years_only=True, refit=True, min_defaults=3)
        )
        for one in (risky_market(), changed)
    )
    assert set(before.filter(year == 2011)["pd_source"]) == {"refitted"}
    assert_frame_equal(before, after, check_exact=True)


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_serves_the_rows_that_it_was_fitted_for(name):
    curves = built_in_pd().curves
    assert curves.choose(frozenset(VARIANTS[name]))[0] is curves.variants[name]
