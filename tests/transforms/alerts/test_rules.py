"""Each alert is raised at its threshold and not below it, and says what else may explain it."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from notchwork.settings import Settings
from notchwork.settings.alerts import AlertSettings
from notchwork.transforms.alerts.causes import Models
from notchwork.transforms.alerts.comparison import BONDS, ISSUERS, Snapshot
from notchwork.transforms.alerts.recent_runs import RECENT, was_lately_speculative
from notchwork.transforms.alerts.rules import DOUBT_COLUMNS, list_alerts
from notchwork.transforms.calibration.rating import with_rating
from notchwork.transforms.calibration.rating_model import fit_rating, rating_training_rows
from notchwork.transforms.defaults.events import default_spells
from notchwork.transforms.defaults.model import fit_pd
from notchwork.transforms.defaults.probability import with_pd
from notchwork.transforms.measures.engine import measure_issuers
from notchwork.transforms.measures.observations import KEY, find_observations
from notchwork.warehouse.declarations.codes import SYMBOL_BY_NOTCH
from notchwork.warehouse.declarations.marts.alerts import ALERTS
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS
from support.markets import DAY, core_of, one_firm

SETTINGS = Settings()
NEXT_DAY = DAY + timedelta(1)
NO_DOUBTS = DOUBTED_INPUTS.empty().select(DOUBT_COLUMNS)
NO_MODELS = Models("", "", SETTINGS.measures)


def frame(table, rows):
    return pl.DataFrame([dict.fromkeys(table.names) | row for row in rows], table.schema)


def snapshot(day, issuers=({},), bonds=()):
    usual = {"issuer_id": "A", "is_defaulted": False}
    bond = {**usual, "bond_id": "B", "date": day, "years_to_maturity": 5.0}
    return Snapshot(
        day,
        frame(ISSUERS, [usual | row for row in issuers]),
        frame(BONDS, [bond | row for row in bonds]),
    )


def alerts(last, now, models=NO_MODELS, doubts=NO_DOUBTS, recent=(), **thresholds):
    rows = [
        {"issuer_id": "A", "run_number": number, "as_of_date": DAY, **row}
        for number, row in enumerate(recent)
    ]
    found = list_alerts(now, last, frame(RECENT, rows), models, doubts, AlertSettings(**thresholds))
    assert found.schema == ALERTS.schema
    assert found["message"].null_count() == 0
    return found


def of_issuer(then, now, **options):
    return alerts(snapshot(DAY, [then]), snapshot(NEXT_DAY, [now]), **options)


def of_bond(then, now, **options):
    return alerts(snapshot(DAY, bonds=[then]), snapshot(NEXT_DAY, bonds=[now]), **options)


def rated(notch, **others):
    letter = SYMBOL_BY_NOTCH[notch]
    return {"sp_notch": notch, "agency_notch": notch, "agency_rating": letter} | others


@pytest.mark.parametrize(
    ("then", "now", "thresholds", "expected"),
    [
        (6, 7, {}, []),
        (8, 6, {}, []),
        (6, 8, {"downgrade_notches": 3}, []),
        (6, 8, {}, [("downgrade", "The agency rating fell from A to BBB+.")]),
        (
            10,
            11,
            {},
            [
                (
                    "left_investment_grade",
                    "The agency rating fell from BBB- to BB+, out of investment grade.",
                )
            ],
        ),
    ],
)
def test_a_downgrade_needs_two_notches_or_the_loss_of_the_grade(then, now, thresholds, expected):
    found = of_issuer(rated(then), rated(now), **thresholds)
    assert found.select("kind", "message").rows() == expected


def test_a_mean_that_fell_because_an_agency_dropped_out_says_so():
    found = of_issuer(rated(10, sp_notch=11, moodys_notch=9), rated(11))
    assert found["cause"].item() == "missing_data"
    assert "No agency cut its rating" in found["message"].item()


def test_a_bond_has_its_own_downgrade_only_if_it_has_its_own_rating():
    for source, count in (("quote", 1), ("issuer", 0)):
        found = of_bond(rated(6, agency_source=source), rated(9, agency_source=source))
        assert found["bond_id"].to_list() == ["B"] * count


@pytest.mark.parametrize(
    ("then", "now", "count"),
    [
        ({"spread_government_bp": 100.0}, {"spread_government_bp": 150.0}, 1),
        ({"spread_government_bp": 100.0}, {"spread_government_bp": 149.0}, 0),
        ({"spread_government_bp": 900.0}, {"spread_government_bp": 1000.0}, 0),
        ({"spread_swap_bp": 100.0}, {"spread_swap_bp": 150.0, "spread_government_bp": 9.0}, 1),
        ({"spread_swap_bp": 100.0}, {"spread_government_bp": 300.0}, 0),
        ({"spread_swap_bp": 100.0}, {"spread_swap_bp": 900.0, "years_to_maturity": 0.1}, 0),
        ({"spread_swap_bp": -467.0, "workout_date": NEXT_DAY}, {"spread_swap_bp": 93.0}, 0),
    ],
)
def test_a_spread_jump_is_large_and_over_one_curve(then, now, count):
    found = of_bond(then, now)
    assert (
        found.select("kind", "previous_value", "value").rows()
        == [("spread_jump", 100, 150)] * count
    )
    assert all("widened from 100 to 150 bp since the quote of" in text for text in found["message"])


def test_a_price_that_stays_in_another_unit_is_no_new_jump():
    doubted = {"quote_warning": "price_per_1"}
    assert of_bond(doubted | {"spread_swap_bp": 99.0}, doubted | {"spread_swap_bp": 9e3}).is_empty()


def test_a_default_is_raised_once_and_alone_even_if_it_is_learned_late():
    for day in (NEXT_DAY, date(2020, 1, 5)):
        defaulted = rated(22, is_defaulted=True, default_date=day)
        found = of_issuer(rated(15, calibrated_rating="CCC", pd_1y=0.1234), defaulted)
        assert found["kind"].to_list() == ["default"]
    assert found["message"].item() == (
        "The issuer defaulted on 5 January 2020. In the last run its calibrated rating was CCC "
        "and its default probability 12.3%."
    )
    assert of_issuer(defaulted, defaulted).is_empty()


def test_a_new_warning_has_its_message_and_is_not_repeated_for_bonds():
    doubt = {"rule": "stale_price", "issuer_id": "A", "message": "The price stood still."}
    doubts = frame(DOUBTED_INPUTS, [doubt]).select(DOUBT_COLUMNS)
    then, now = {"data_warnings": "old_rule"}, {"data_warnings": "old_rule, stale_price"}
    last = snapshot(DAY, [then], [then])
    found = alerts(
        last, snapshot(NEXT_DAY, [now], [now | {"quote_warning": "price_per_1"}]), doubts=doubts
    )
    assert found.select("bond_id", "message").rows() == [
        (None, "New data warning: The price stood still."),
        ("B", "New data warning: price per 1."),
    ]


def test_a_new_warning_after_new_limits_is_no_news():
    models = replace(NO_MODELS, has_new_limits=True)
    found = of_issuer({}, {"data_warnings": "stale_price"}, models=models)
    assert found.select("kind", "cause").rows() == [("data_warning", "new_model")]


def test_a_run_of_an_earlier_date_brings_no_news():
    found = alerts(snapshot(NEXT_DAY, [rated(6)]), snapshot(DAY, [rated(9)]))
    assert found["cause"].item() == "earlier_date"


def test_the_run_after_one_of_an_earlier_date_says_so():
    last = replace(snapshot(DAY, [rated(6)]), is_back_dated=True)
    assert (
        alerts(last, snapshot(NEXT_DAY, [rated(9)]))["message"].item().endswith("known before it.")
    )


def test_a_bond_that_gets_its_own_lower_rating_says_so():
    found = of_bond(rated(6, agency_source="issuer"), rated(12, agency_source="quote"))
    assert found.select("kind", "cause").rows() == [("left_investment_grade", "missing_data")]
    assert "now it has its own" in found["message"].item()


def test_a_gap_in_the_last_run_hides_no_change():
    def known(notch, probability):
        letter = SYMBOL_BY_NOTCH[notch]
        ratings = {"agency_notch": notch, "calibrated_notch": notch, "pd_1y": probability}
        return ratings | {"agency_rating": letter, "calibrated_rating": letter}

    recent = [known(3, 0.0001), known(9, 0.003), {}]
    found = of_issuer({}, known(15, 0.02), recent=recent)
    assert set(found.select("measure", "previous_value", "cause").rows()) == {
        ("agency_rating", 9, "new_data"),
        ("calibrated_rating", 9, "missing_data"),
        ("pd_1y", 0.003, "missing_data"),
    }
    assert of_issuer(known(15, 0.02), known(15, 0.02), recent=recent).is_empty()


@pytest.mark.parametrize("day", [DAY, NEXT_DAY])
def test_an_issuer_that_returns_in_default_has_one_alert(day):
    now = snapshot(NEXT_DAY, [{"is_defaulted": True, "default_date": day}])
    found = alerts(snapshot(DAY, []), now, recent=[{"is_defaulted": False}])
    assert found["kind"].to_list() == ["default"]


def test_a_rating_on_the_edge_of_investment_grade_is_not_announced_again():
    then = {"calibrated_score": 10.4, "calibrated_notch": 10, "calibrated_rating": "BBB-"}
    now = {"calibrated_score": 10.7, "calibrated_notch": 11, "calibrated_rating": "BB+"}
    assert of_issuer(then, now, recent=[now, then]).is_empty()
    long_ago = frame(RECENT, [now | {"issuer_id": "A", "as_of_date": date(2012, 1, 1)}])
    assert not long_ago.select(was_lately_speculative(long_ago, DAY)).item()


def test_after_the_first_release_a_fall_is_put_down_to_the_model():
    then = {"calibrated_notch": 6, "calibrated_rating": "A", "is_defaulted": None}
    now = {"calibrated_notch": 9, "calibrated_rating": "BBB", "pd_1y": 0.5}
    old_default = {"issuer_id": "D", "is_defaulted": True, "default_date": date(2020, 1, 5)}
    last = snapshot(DAY, [then, then | {"issuer_id": "D"}])
    found = alerts(last, snapshot(NEXT_DAY, [now, old_default]))
    assert found.select("kind", "cause").rows() == [("downgrade", "new_model")]
    assert "an earlier release's model" in found["message"].item()


def test_a_lost_rating_is_an_alert():
    then = {"calibrated_notch": 6, "calibrated_rating": "A"}
    found = of_issuer(then, {"calibrated_status": "missing_input"})
    assert found.select("kind", "cause").rows() == [("rating_lost", "missing_data")]


def test_real_models_tell_news_from_missing_data_and_from_a_new_model():
    core = core_of(**one_firm())
    observed = find_observations(core, SETTINGS).filter("is_run_date")
    firm = observed.hstack(measure_issuers(observed, core, SETTINGS.measures).drop(KEY))
    training = rating_training_rows(firm, core["bonds"])
    models = Models(
        fit_rating(training, SETTINGS.calibration, SETTINGS.measures, None),
        fit_pd(None, SETTINGS.defaults, SETTINGS.calibration),
        SETTINGS.measures,
    )
    caps = pl.col("market_cap", "market_cap_eur", "market_cap_usd")
    vols = pl.col("equity_vol", "robust_equity_vol")
    crashed = firm.with_columns(caps / 50, vols * 4, equity_return=-0.98)
    unpriced = crashed.with_columns(caps * None, vols * None, pl.col("equity_return") * None)

    def issuers(**rows):
        named = (row.with_columns(issuer_id=pl.lit(name)) for name, row in rows.items())
        scored = with_rating(pl.concat(named), models.rating, SETTINGS.measures)
        spells = default_spells(core["defaults"], core["ratings"])
        return ISSUERS.conform(with_pd(scored, models.pd, spells, SETTINGS.measures))

    # The issuer `model` has the same inputs in both runs, but the last run's model was kinder.
    then = issuers(news=firm, gap=unpriced, model=crashed, calm=firm)
    now = issuers(news=crashed, gap=crashed, model=crashed, calm=firm)
    results = ("calibrated_score", "calibrated_notch", "calibrated_rating", "pd_1y")
    kinder = then.head(1).select(*results, issuer_id=pl.lit("model"))
    last = Snapshot(DAY, then.update(kinder, on="issuer_id"), BONDS.empty())
    today = Snapshot(NEXT_DAY, now, BONDS.empty())
    found = alerts(last, today, models)
    causes = {"news": "new_data", "gap": "missing_data", "model": "new_model"}
    assert set(found.select("issuer_id", "measure", "cause").rows()) == {
        (issuer, measure, cause)
        for issuer, cause in causes.items()
        for measure in ("calibrated_rating", "pd_1y")
    }
    assert found["issuer_id"].head(2).to_list() == ["news", "news"]
    assert "comes from a new model" in found.filter(issuer_id="model")["message"][0]
    assert alerts(last, today, models, pd_factor=1e9)["measure"].unique().item() != "pd_1y"


def test_an_issuer_that_is_gone_has_lost_its_rating():
    gone = {"issuer_id": "Z", "issuer_name": "Zed", "calibrated_notch": 6, "calibrated_rating": "A"}
    found = alerts(snapshot(DAY, [{}, gone]), snapshot(NEXT_DAY))
    assert found.select("issuer_name", "kind", "previous_value").rows() == [
        ("Zed", "rating_lost", 6)
    ]
