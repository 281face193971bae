import json
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.settings.errors import SettingsError
from notchwork.sources.simulation.design import Design
from notchwork.warehouse.declarations.calibration import CALIBRATED, DRIVERS
from support.markets import WORLD, marts, simulated_core

DESIGN = Design(seed=11, issuers=90, bonds=400, first_year=2008, last_year=2011)
SETTINGS = {**WORLD, "calibration": {"folds": 5}}
COLUMNS = [column.name for column in CALIBRATED]
ISSUERS, BONDS = "marts.issuer_measures", "marts.bond_measures"


@pytest.fixture(scope="module")
def core():
    return simulated_core(DESIGN)


@pytest.fixture(scope="module")
def tables(core):
    return marts(core, SETTINGS)


@pytest.fixture(scope="module")
def model(tables):
    return tables["results.calibration_model"]["model"].item()


def without_ratings(core):
    bonds = core["bonds"].with_columns(
        pl.lit(None, pl.String).alias(f"rating_{a}") for a in ("moodys", "sp", "fitch")
    )
    return {**core, "ratings": core["ratings"].clear(), "bonds": bonds}


def test_it_beats_the_shadow_rating_and_its_parts_add_up(tables):
    rows = tables[ISSUERS].filter(calibrated_status="ok")
    error = {
        m: (rows[f"{m}_notch"] - rows["assigned_notch"]).abs().mean()
        for m in ("calibrated", "shadow")
    }
    assert error["calibrated"] < 0.8 * error["shadow"]
    parts = rows.select("calibrated_baseline", *(f"calibrated_from_{d}" for d in DRIVERS))
    assert parts.sum_horizontal().to_list() == pytest.approx(rows["calibrated_score"].to_list())
    assert (
        rows["calibrated_notch"]
        .is_between(rows["calibrated_best_notch"], rows["calibrated_worst_notch"])
        .all()
    )
    assert 0.7 < tables["results.calibration_coverage"]["range_coverage"][0] < 0.92


@pytest.mark.parametrize("symbol", ["CCC", "D", "NR"])
def test_an_issuers_own_ratings_and_spreads_do_not_move_its_values(core, tables, symbol):
    issuer = core["bonds"].drop_nulls("rating_sp")["issuer_id"][0]
    is_own = pl.col("issuer_id") == issuer

    def junk(name):
        return pl.when(is_own).then(pl.lit(symbol)).otherwise(name).alias(name)

    changed = marts(
        {
            **core,
            "ratings": core["ratings"].with_columns(junk("rating")),
            "bonds": core["bonds"].with_columns(junk("rating_sp"), junk("rating_moodys")),
        },
        SETTINGS,
    )[ISSUERS]
    before, after = (frame.filter(is_own).select(COLUMNS) for frame in (tables[ISSUERS], changed))
    assert_frame_equal(before, after, check_exact=True)
    assert not changed["calibrated_score"].equals(tables[ISSUERS]["calibrated_score"])

    dearer = core["bonds"].with_columns(pl.col("spread_bp") + 500 * is_own)
    before, after = (
        t[BONDS].filter(is_own) for t in (tables, marts({**core, "bonds": dearer}, SETTINGS))
    )
    assert before["fair_spread_bp"].equals(after["fair_spread_bp"])
    assert (after["spread_gap_bp"] - before["spread_gap_bp"]).to_list() == pytest.approx(
        [500] * before.height
    )


@pytest.mark.parametrize("factor", [1.05, 3.0])
@pytest.mark.parametrize("what", ["debt", "volatility"])
def test_more_debt_or_volatility_never_improves_a_rating(core, tables, model, what, factor):
    if what == "debt":
        debts = pl.col("short_term_debt", "long_term_debt") * factor
        changed = {"statements": core["statements"].with_columns(debts)}
    else:
        returns = pl.col("adj_close").pct_change().fill_null(0)
        wilder = (1 + factor * returns).clip(0.05).cum_prod().over("issuer_id")
        changed = {"prices": core["prices"].with_columns(adj_close=wilder)}
    after = marts({**core, **changed}, SETTINGS, model)[ISSUERS]["calibrated_score"]
    worsening = after - tables[ISSUERS]["calibrated_score"]
    assert worsening.min() >= -1e-12
    assert worsening.mean() > 0.01


def test_missing_inputs_are_named_and_widen_the_range(core, tables, model):
    bare = marts({**core, "statements": core["statements"].clear()}, SETTINGS, model)[ISSUERS]
    bare = bare.filter(calibrated_status="ok")
    assert bare.height > 0.9 * tables[ISSUERS].height
    assert bare["calibrated_missing"].str.contains("book_leverage").all()
    width = (pl.col("calibrated_worst_notch") - pl.col("calibrated_best_notch")).mean()
    assert bare.select(width).item() > tables[ISSUERS].select(width).item() + 0.5


def test_too_few_rated_issuers_give_a_status_and_no_guess():
    found = marts(simulated_core())
    assert "too_few_rated_issuers" in found[ISSUERS]["calibrated_status"]
    assert found[ISSUERS]["calibrated_notch"].count() == 0
    assert set(found[BONDS]["fair_spread_status"]) <= {"no_calibrated_rating", "convertible"}
    assert found["results.calibration_model"].is_empty()


def test_a_stored_model_is_plain_data_and_rates_a_folder_without_ratings(core, tables, model):
    assert json.loads(model)["version"] == 1
    assert_frame_equal(marts(core, SETTINGS, model)[ISSUERS], tables[ISSUERS], check_exact=True)
    other = simulated_core()
    applied = marts(without_ratings(other), SETTINGS, model)["marts.watchlist"].sort("issuer_id")
    truth = marts(other)["marts.watchlist"].sort("issuer_id")["agency_notch"]
    assert (applied["calibrated_notch"] - truth).abs().mean() < 2


@pytest.mark.parametrize(
    "spoil", [lambda m: m[:99], lambda m: "[]", lambda m: m.replace('"dividends"', '"x"')]
)
def test_a_spoilt_model_is_refused(model, spoil):
    with pytest.raises(SettingsError, match="no model that can be applied"):
        marts(simulated_core(), SETTINGS, spoil(model))


def test_training_on_earlier_years_sees_no_later_rating(core):
    settings = {**WORLD, "calibration": {"folds": 3, "earlier_years_only": True}}
    later = pl.when(pl.col("date") >= date(2010, 1, 1)).then(pl.lit("CCC")).otherwise("rating")
    before = marts(core, settings)[ISSUERS]
    after = marts({**core, "ratings": core["ratings"].with_columns(rating=later)}, settings)[
        ISSUERS
    ]
    year = before["as_of_date"].dt.year()
    assert before.filter(year == 2007)["calibrated_notch"].count() == 0
    assert before.filter(year == 2010)["calibrated_notch"].count() > 80
    assert_frame_equal(*(frame.filter(year <= 2010).select(COLUMNS) for frame in (before, after)))
    assert not before["calibrated_score"].equals(after["calibrated_score"])


def test_the_fair_spread_beats_the_index_alone(tables):
    errors = tables["results.fair_spread_accuracy"].filter(sample="calibrated_index")
    fair, index = errors.sort("predictor")["mean_absolute_error_bp"]
    assert fair < index


def test_the_watchlist(tables):
    listed, issuers = tables["marts.watchlist"], tables[ISSUERS]
    assert listed.height == DESIGN.issuers
    top = listed.row(0, named=True)
    year_before = issuers.filter(issuer_id=top["issuer_id"], as_of_date=date(2010, 12, 30))
    assert top["gap_notches"] == top["calibrated_notch"] - top["agency_notch"] > 0
    assert (
        top["calibrated_change_1y"]
        == top["calibrated_notch"] - year_before["calibrated_notch"].item()
    )
    peers = (
        listed.filter(rating_class="Baa").drop_nulls("debt_beta").sort("debt_beta", descending=True)
    )
    assert peers["debt_beta_rank"].to_list() == list(range(1, peers["debt_beta_peers"][0] + 1))


def test_one_rating_for_all_teaches_nothing(core):
    alike = {**without_ratings(core), "ratings": core["ratings"].with_columns(rating=pl.lit("A"))}
    assert marts(alike, SETTINGS)[ISSUERS]["calibrated_notch"].count() == 0


def test_the_fair_spread_does_not_extrapolate(core, tables, model):
    priced = tables[BONDS].filter(fair_spread_status="ok").sort("calibrated_score")
    weakest, strong = priced[-1], priced.filter(pl.col("calibrated_score") < 8.5)
    book = core["bonds"].join(pl.concat([strong, weakest]), on="bond_id", how="semi")
    settings = {**WORLD, "calibration": {"folds": 5, "min_issuers": 10}}
    found = marts({**core, "bonds": book}, settings, model)[BONDS]
    odd = found.join(weakest.select("bond_id"), on="bond_id").row(0, named=True)
    assert (odd["fair_spread_status"], odd["fair_spread_bp"]) == ("no_like_bonds", None)
    assert found["fair_spread_bp"].count() == strong.height

    is_first = pl.col("bond_id") == strong["bond_id"][0]
    lira = core["rates"].filter(currency="USD").with_columns(currency=pl.lit("TRY"), rate_pct=45.0)
    bonds = core["bonds"].with_columns(
        currency=pl.when(is_first).then(pl.lit("TRY")).otherwise("currency")
    )
    found = marts(
        {**core, "bonds": bonds, "rates": pl.concat([core["rates"], lira])}, SETTINGS, model
    )
    assert (
        0.5
        < found[BONDS].filter(is_first)["fair_spread_bp"].item() / strong["fair_spread_bp"][0]
        < 2
    )
