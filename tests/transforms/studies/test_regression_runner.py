"""Awkward samples give a flagged or skipped fit with its reason."""

import numpy as np
import polars as pl
import pytest

from notchwork.settings.studies import InferenceSettings
from notchwork.transforms.studies.regression import Regression
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import ROW, Sample, Screen
from support.shared import ROOT

TWO_WAY = ("issuer_id", "year")


def panel(n=400, seed=0):
    rng = np.random.default_rng(seed)
    x, z, noise = rng.normal(size=(3, n))
    groups = {"issuer_id": rng.integers(30, size=n), "year": 2000 + rng.integers(12, size=n)}
    frame = pl.DataFrame({"x": x, "z": z, "y": x + noise, "split": x + noise > 0, **groups})
    return frame.with_row_index(ROW)


def fit(frame, outcome="y", terms=("x", "z"), inference=None, **declared):
    """The stored fit, its coefficients by term, and the reasons for what it dropped."""
    keys = frame.select(bond_id=pl.col(ROW).cast(str), issuer_id=None, as_of_date=None)
    results = ResultStore(keys, InferenceSettings(**inference or {}))
    regression = Regression("spec", "family", "", outcome, terms, **declared)
    Study(results, "test", (0.1, 0.05, 0.01), {}, {}).fit(Sample.of(frame, "rows"), regression)
    tables = results.tables()
    stored = tables["results.regressions"].row(0, named=True)
    assert tables["results.row_sets"].height == (stored["n_obs"] if stored["status"] == "ok" else 0)
    coefficients = {row["term"]: row for row in tables["results.coefficients"].to_dicts()}
    return stored, coefficients, dict(tables["results.dropped_terms"]["term", "reason"].rows())


def test_two_clusters_are_flagged_and_tested_with_one_degree_of_freedom():
    stored, terms, _ = fit(panel().with_columns(pl.col("year") % 2), clusters=TWO_WAY)
    assert (stored["has_few_clusters"], stored["n_clusters_2"], stored["df"]) == (True, 2, 1)
    assert "2 by year" in stored["notes"]
    x = terms["x"]
    assert (x["ci_high"] - x["estimate"]) / x["std_error"] == pytest.approx(12.7062, abs=1e-4)


@pytest.mark.parametrize("terms", [("x",), ("x", "z")])
def test_a_negative_two_way_variance_is_flagged_and_earns_no_stars(terms):
    # Errors in a chequerboard cancel within each issuer and each year, but not within their cells.
    grid = pl.DataFrame({ROW: np.arange(288)}).with_columns(
        issuer_id=pl.col(ROW) // 24,
        year=pl.col(ROW) // 2 % 12,
        x=pl.col(ROW) % 2 - 0.5,
        z=panel(288)["z"],
    )
    sign = (pl.col("issuer_id") + pl.col("year")) % 2 * 2 - 1
    frame = grid.with_columns(y=sign * pl.col("x") + 0.1 * panel(288)["x"])
    stored, found, _ = fit(frame, terms=terms, effects=("year",), clusters=TWO_WAY)
    assert stored["is_variance_clipped"]
    assert "not positive" in found["x"]["conventional_caution"]
    assert (found["x"]["caution"], found["x"]["robust_p_value"] > 0.05) == (None, True)
    assert found["x"]["stars"] == ""
    assert found["x"]["p_value"] > 0.05


@pytest.mark.parametrize("estimator", ["probit", "ordered_probit"])
def test_a_level_and_a_flag_that_predict_perfectly_go_with_their_rows(estimator):
    is_easy = (pl.col("year") == 2000) | pl.col("flag")
    frame = panel().with_columns(flag=pl.col(ROW) < 9).with_columns(split=pl.col("split") | is_easy)
    declared = {"effects": ("year",), "clusters": TWO_WAY, "estimator": estimator}
    stored, terms, dropped = fit(frame, "split", ("x", "flag"), **declared)
    assert dropped == {"year=2000": "predicts_perfectly", "flag": "predicts_perfectly"}
    assert stored["n_predicted"] == frame.filter(is_easy).height
    rest = frame.filter(~is_easy).drop(ROW).with_row_index(ROW)
    assert terms["x"] == pytest.approx(fit(rest, "split", ("x",), **declared)[1]["x"])


def test_a_number_that_predicts_some_rows_perfectly_goes_with_them():
    z = pl.when(pl.col("split") & (pl.col(ROW) < 60)).then(1 + pl.col("z").abs()).otherwise(0)
    frame = panel().with_columns(z=z)
    stored, terms, dropped = fit(frame, "split", estimator="probit")
    rest = frame.filter(z=0).drop(ROW).with_row_index(ROW)
    assert (stored["n_obs"], "z" in dropped) == (rest.height, True)
    assert terms["x"] == pytest.approx(fit(rest, "split", ("x",), estimator="probit")[1]["x"])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rule", [pl.col("x") > 0, pl.col("x") > pl.col("z")])
def test_a_perfectly_predicted_probit_is_skipped(rule, seed):
    frame = panel(seed=seed).with_columns(split=rule)
    stored, terms, _ = fit(frame, "split", estimator="probit", clusters=TWO_WAY)
    assert (stored["status"], terms) == ("skipped", {})
    assert "perfectly" in stored["reason"]


@pytest.mark.parametrize("estimator", ["ols", "probit", "ordered_probit"])
@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_fewer_rows_than_terms(n, estimator):
    frame = panel(n).with_columns(split=pl.col(ROW) % 2)
    stored, terms, _ = fit(frame, "split", estimator=estimator)
    assert (stored["status"], terms) == ("skipped", {})
    assert "few" in stored["reason"] or stored["reason"] == "There are no rows."


def test_constant_collinear_and_empty_columns_are_named_and_change_nothing():
    frame = panel().with_columns(
        one=0.3, twice=2 * pl.col("x") - 7, trend=pl.col("year") * 0.1, blank=pl.lit(None, float)
    )
    names = ("x", "one", "twice", "trend", "blank")
    _, terms, dropped = fit(frame, terms=names, effects=("year",))
    assert dropped == {
        "one": "constant",
        "twice": "collinear",
        "trend": "collinear",
        "blank": "no_data",
    }
    assert terms["x"] == pytest.approx(fit(frame, terms=("x",), effects=("year",))[1]["x"])


def test_a_defining_term_takes_no_credit_for_a_collinear_control():
    frame = panel().with_columns(z=3 * pl.col("x"))
    stored, _, _ = fit(frame, terms=("x",), controls=("z",), defining=("x",))
    assert stored["status"] == "skipped"
    assert "collinear" in stored["reason"]


def test_rows_with_blanks_or_infinities_are_dropped_and_counted():
    faulty = pl.when(pl.col(ROW) >= 7).then("z").when(pl.col(ROW) < 2).then(float("-inf"))
    stored, _, _ = fit(panel().with_columns(z=faulty))
    assert (stored["n_obs"], stored["n_blank"]) == (393, 7)
    assert "(z 7)" in stored["notes"]


def test_an_empty_sample_names_the_screen_that_emptied_it():
    screens = (Screen("recent", pl.col("year") > 2005), Screen("huge", pl.col("x") > 99))
    assert fit(panel(), screens=screens)[0]["reason"] == 'No row passes the screen "huge".'


def test_an_outcome_that_the_effects_explain_is_skipped():
    stored, _, _ = fit(panel().with_columns(y=pl.col("issuer_id") * 0.1), effects=TWO_WAY)
    assert stored["reason"] == "The outcome does not vary within the fixed effects."


def test_a_term_that_one_row_carries_earns_no_stars():
    is_first = pl.col(ROW) == 0
    frame = panel().with_columns(
        z=pl.when(is_first).then(1e-9).otherwise(1e-30 * pl.col("z").abs()),
        y=pl.when(is_first).then(pl.col("x") + 1).otherwise("y"),
    )
    stored, terms, _ = fit(frame, clusters=TWO_WAY)
    for stars in ("stars", "robust_stars"):
        assert (terms["z"][stars], terms["x"][stars]) == ("", "***")
    assert terms["z"]["robust_std_error"] is None
    assert "Do not trust the p-value of z" in stored["notes"]


def test_a_probit_with_few_rows_for_its_effects_earns_no_stars():
    _, terms, _ = fit(panel(130), "split", effects=("issuer_id",), estimator="probit")
    assert terms["x"]["p_value"] < 0.01
    assert terms["x"]["stars"] == terms["x"]["robust_stars"] == ""
    assert "rows for each" in terms["x"]["caution"]


@pytest.mark.parametrize("is_hc1", [False, True])
def test_a_fit_without_clusters_gets_the_jackknife_by_issuer(is_hc1):
    stored, terms, _ = fit(panel(), is_hc1=is_hc1)
    _, clustered, _ = fit(panel(), clusters=("issuer_id",))
    assert (stored["robust_clusters"], stored["robust_df"], stored["df"]) == ("issuer_id", 29, 397)
    x = terms["x"]
    assert x["robust_std_error"] == pytest.approx(clustered["x"]["robust_std_error"])
    assert (x["robust_ci_high"] - x["estimate"]) / x["robust_std_error"] == pytest.approx(2.04523)


def test_one_issuer_keeps_its_conventional_test_and_says_why_it_has_no_other():
    stored, terms, _ = fit(panel().with_columns(issuer_id=1))
    x = terms["x"]
    assert (stored["status"], x["stars"], x["robust_stars"]) == ("ok", "***", "")
    assert (x["robust_p_value"], x["tests_disagree"]) == (None, None)
    assert "one issuer" in x["caution"]


@pytest.mark.parametrize(("years", "has_caution"), [(2, True), (3, True), (4, False), (9, True)])
def test_a_dummy_for_a_few_years_keeps_a_caution(years, has_caution):
    frame = panel(3000).with_columns(z=pl.col("year") < 2000 + years)
    _, terms, _ = fit(frame, clusters=TWO_WAY)
    caution = f"it varies in only {min(years, 12 - years)} years"
    assert terms["z"]["caution"] == (caution if has_caution else None)
    assert terms["x"]["caution"] is None


@pytest.mark.parametrize(("convention", "expected"), [("full", 0.2488), ("reghdfe", 0.2034)])
def test_the_setting_for_effects_nested_in_the_clusters(convention, expected):
    frame = pl.read_csv(ROOT / "tests/reference/nested_effects.csv").with_row_index(ROW)
    by_issuer = {"effects": ("issuer_id",), "clusters": ("issuer_id",)}
    _, terms, _ = fit(frame, "yy", ("xx",), {"degrees_of_freedom": convention}, **by_issuer)
    assert terms["xx"]["std_error"] == pytest.approx(expected, abs=5e-5)


def test_a_dominant_cluster_keeps_its_caution_only_with_one_grouping():
    frame = panel().with_columns(z=pl.col("z") * pl.when(issuer_id=0).then(30).otherwise(1))
    one_way, two_way = (fit(frame, clusters=clusters)[1]["z"] for clusters in ((), TWO_WAY))
    assert one_way["caution"] == "most of its variation lies in 1 issuer"
    assert two_way["conventional_caution"] == "one cluster holds most of its variation"
    assert two_way["caution"] is None


def rare_events(level, issuers, rare=1, usual=0, outcome="split"):
    """A panel in which one level of `sector` has the `rare` outcome only for these issuers."""
    frame = panel(1200).with_columns(sector=pl.Series(list("abc") * 400))
    own = pl.when(pl.col("issuer_id").is_in(issuers)).then(rare).otherwise(usual)
    return frame.with_columns(
        y=pl.when(sector=level).then(own).otherwise(outcome),
        is_b=pl.col("sector") == "b",
        is_c=pl.col("sector") == "c",
        not_b=pl.col("sector") != "b",
    )


RANKS = (pl.col("y").rank() // 301).cast(int)
SECTORS = {"terms": ("z",), "dummies": ("sector",)}
ORDERED = {"terms": ("z", "is_b"), "estimator": "ordered_probit"}


@pytest.mark.parametrize(
    ("frame", "declared", "lost"),
    [
        (rare_events("b", [7]), {"terms": ("z", "is_b")}, {"is_b"}),
        (rare_events("b", [7], 0, 1), {"terms": ("z", "is_b")}, {"is_b"}),
        (rare_events("b", [7, 8]), {"terms": ("z", "is_b")}, set()),
        (rare_events("b", [7]), {"terms": ("z", "not_b")}, {"not_b", "intercept"}),
        (rare_events("b", [7]), SECTORS | {"clusters": ("year", "issuer_id")}, {"sector=b"}),
        (rare_events("b", [7]), SECTORS | {"clusters": ("year",)}, set()),
        (rare_events("a", [7]), SECTORS, {"sector=b", "sector=c", "intercept"}),
        (rare_events("a", [7]), {"terms": ("z", "is_b", "is_c")}, {"is_b", "is_c", "intercept"}),
        (rare_events("b", [7], outcome=0), {"terms": ("z",)}, {"z", "intercept"}),
        (rare_events("b", [7], 2, 0, RANKS), ORDERED, {"is_b"}),
        (rare_events("b", [7], 1, 3, RANKS), ORDERED, {"is_b"}),
        (rare_events("b", [7], 2, 1, RANKS), ORDERED, set()),
    ],
)
def test_a_dummy_that_predicts_perfectly_without_one_cluster_has_no_robust_error(
    frame, declared, lost
):
    _, terms, _ = fit(frame, **{"estimator": "probit"} | declared)
    assert {name for name, term in terms.items() if term["robust_std_error"] is None} == lost
    assert all(term["std_error"] > 0 for term in terms.values())
    for name in lost:
        assert "without one of the clusters" in terms[name]["caution"]
        assert terms[name]["robust_stars"] == ""
