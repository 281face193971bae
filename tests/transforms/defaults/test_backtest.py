from datetime import date

import numpy as np
import polars as pl
import pytest

import notchwork
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.defaults.backtest import MODELS, backtest_tables

DEFAULT = date(2021, 1, 15)


def panel():
    """Twenty issuers at twelve month ends. The first fails, and stands out from September on."""
    months = pl.date_range(date(2020, 1, 1), date(2020, 12, 1), "1mo", eager=True).dt.month_end()
    rows = pl.DataFrame({"n": range(20)}).join(months.to_frame("as_of_date"), how="cross")
    fails, month = pl.col("n") == 0, pl.col("as_of_date").dt.month()
    return rows.with_columns(
        pl.lit(None, pl.Float64).alias(model) for model in MODELS
    ).with_columns(
        issuer_id=pl.col("n").cast(pl.String),
        first_default=pl.when(fails).then(DEFAULT),
        outcome=fails.cast(pl.Float64),
        pd_1y=pl.when(fails & ((month >= 9) | (month == 3)))
        .then(0.5)
        .otherwise(pl.col("n") / 1000),
        merton_dd=pl.when(pl.col("n") < 10).then(-pl.col("n").cast(pl.Float64)),
        agency=pl.when(pl.col("n") < 5).then(9.0),
    )


def test_a_panel_that_can_be_checked_by_eye():
    tables = backtest_tables(panel(), MeasureSettings())
    accuracy = {(r["sample"], r["model"]): r for r in tables["results.default_accuracy"].to_dicts()}
    own = accuracy["all", "pd_1y"]
    assert (own["n_obs"], own["n_defaults"], own["n_obs_before_default"]) == (240, 1, 12)
    assert (own["auc"], own["realised_rate"]) == pytest.approx((5 / 12, 1 / 20))
    assert own["predicted_rate"] == pytest.approx(panel()["pd_1y"].mean())
    # One default says nothing about how much these figures vary.
    assert (own["auc_ci_low"], own["median_months_of_warning_ci_high"]) == (None, None)
    # The flag in March does not count, as it was dropped again.
    assert own["median_months_of_warning"] == pytest.approx(
        (DEFAULT - date(2020, 9, 30)).days / 30.4375
    )

    assert [accuracy["common", model]["n_obs"] for model in ("pd_1y", "merton_dd")] == [120, 120]
    assert (
        accuracy["common", "merton_dd"]["auc"],
        accuracy["all", "merton_dd"]["predicted_rate"],
    ) == (1, None)
    agency = accuracy["rated", "agency"]
    assert (agency["n_obs"], agency["auc"], agency["median_months_of_warning"]) == (60, 0.5, 0)
    assert agency["predicted_rate"] == pytest.approx(0.00177)
    assert len(accuracy) == 8

    tenths = tables["results.default_tenths"].filter(sample="all", model="pd_1y")
    assert tenths["n_obs"].sum() == 240
    assert tenths["n_obs_before_default"].to_list() == [7, *[0] * 8, 5]
    assert np.all(np.diff(tenths["predicted_rate"]) > 0)


def test_a_merton_probability_of_several_years_predicts_its_rate_a_year():
    rows = panel().with_columns(merton_pd=1 - 0.98**5)
    tables = backtest_tables(rows, MeasureSettings(merton={"horizon_years": 5}))
    own = tables["results.default_accuracy"].filter(sample="all", model="merton_pd")
    assert own["predicted_rate"].item() == pytest.approx(0.02)


def test_no_defaults_give_no_auc_and_no_rows_give_empty_tables():
    calm = panel().with_columns(outcome=0.0, first_default=pl.lit(None, pl.Date))
    accuracy = backtest_tables(calm, MeasureSettings())["results.default_accuracy"]
    assert (accuracy["auc"].count(), accuracy["realised_rate"].max()) == (0, 0)
    assert all(t.is_empty() for t in backtest_tables(panel().clear(), MeasureSettings()).values())


def test_a_run_tests_every_model_on_the_folders_defaults(demo_out):
    found = notchwork.sql("FROM results.default_accuracy WHERE sample = 'all'", demo_out)
    assert set(found["model"]) == set(MODELS)
    counted = notchwork.sql(
        """SELECT count(*) FROM marts.issuer_measures m
        JOIN (SELECT issuer_id, min(date) AS day FROM core.defaults GROUP BY ALL) USING (issuer_id)
        WHERE is_year_end AND pd_1y IS NOT NULL AND day - as_of_date BETWEEN 1 AND 365
            AND as_of_date + 365 <= (SELECT max(as_of_date) FROM marts.watchlist)""",
        demo_out,
    )
    own = found.filter(model="pd_1y").row(0, named=True)
    assert own["n_obs_before_default"] == counted.item() > 10
    assert own["auc_ci_low"] > 0.5
