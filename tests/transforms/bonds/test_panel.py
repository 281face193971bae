"""The monthly panel, its two fits to other issuers' bonds, and the bond watchlist."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.models.credit.beta import debt_beta
from notchwork.settings.bonds import BondSettings
from notchwork.transforms.bonds.accuracy import fit_errors, panel_accuracy
from notchwork.transforms.bonds.panel import bond_observations
from notchwork.transforms.bonds.watchlist import bond_watchlist, recent_peers, watchlist_rows
from notchwork.warehouse.declarations.marts.bonds import BOND_PANEL
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS

JANUARY, FEBRUARY, MARCH = date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 28)
SETTINGS = BondSettings()
FITTED = ["spread_implied_score", "fair_spread_bp"]
IS_FIRST_ISSUER = pl.col("bond_id").str.starts_with("I00")


def changing(frame, where, **values):
    return frame.with_columns(
        pl.when(where)
        .then(value if isinstance(value, pl.Expr) else pl.lit(value))
        .otherwise(pl.col(name) if name in frame.columns else None)
        .alias(name)
        for name, value in values.items()
    )


def accuracy_of(market):
    values = market.panel.drop(market.rows.columns, strict=False)
    return panel_accuracy(fit_errors(market.inputs, values, SETTINGS.fits))


def watchlist_of(market, day):
    rows = watchlist_rows(market.terms, market.yields, market.data, day, SETTINGS)
    peers = market.inputs.filter(recent_peers(day, SETTINGS.fits))
    return bond_watchlist(rows, market.terms, market.core["issuers"], peers, SETTINGS.fits)


def test_both_fits_find_the_planted_relations(market, datasets):
    assert market.panel.schema == BOND_PANEL.schema
    panel = market.panel.join(datasets["bond_quotes"], on=["bond_id", "date"])
    assert (panel["fair_spread_bp"] / panel["true_spread_bp"] - 1).abs().mean() < 0.04
    assert (panel["spread_implied_notch"] - panel["agency_notch"]).abs().max() <= 1
    gap = panel["spread_government_bp"] - panel["fair_spread_bp"]
    assert gap.equals(panel["spread_gap_bp"])
    assert panel.select("fair_spread_issuers", "fair_spread_months").unique().rows() == [(39, 1)]

    accuracy = accuracy_of(market)
    assert accuracy["month"].to_list() == [None, None, JANUARY, FEBRUARY, date(2024, 3, 31)]
    assert accuracy["n_priced"].to_list() == [360, 360, 120, 120, 120]
    assert accuracy["mean_absolute_error_bp"][0] == pytest.approx(gap.abs().mean())
    assert accuracy["exact"][0] == (panel["spread_implied_notch"] == panel["agency_notch"]).mean()


def test_an_issuers_own_bonds_move_other_issuers_values_but_not_its_own(market, datasets, changed):
    quotes = datasets["bond_quotes"]
    wider = changed(bond_quotes=changing(quotes, IS_FIRST_ISSUER, spread_bp=900.0)).panel
    rerated = changed(bond_quotes=changing(quotes, IS_FIRST_ISSUER, rating_sp="B-")).panel
    for panel, name in ((wider, "fair_spread_bp"), (rerated, "spread_implied_score")):
        moves = market.panel.with_columns(move=(pl.col(name) - panel[name]).abs())
        assert moves.filter(IS_FIRST_ISSUER)["move"].max() < 1e-8
        assert moves.filter(~IS_FIRST_ISSUER)["move"].median() > 0.05


def test_no_later_month_counts(market, datasets, changed):
    is_early = pl.col("date") < MARCH
    early = changed(bond_quotes=datasets["bond_quotes"].filter(is_early)).panel
    assert_frame_equal(early, market.panel.filter(is_early), check_exact=True)


def test_a_thin_month_is_pooled_with_earlier_ones_at_its_own_level(datasets, changed, monkeypatch):
    monkeypatch.setattr("notchwork.transforms.bonds.peers._BATCH_ROWS", 10)
    is_kept = (pl.col("date") == FEBRUARY) | (pl.col("bond_id") < "I10")
    quotes = datasets["bond_quotes"].filter(is_kept)
    panel = changed(bond_quotes=quotes).panel.join(quotes, on=["bond_id", "date"])
    january, march = panel.filter(date=JANUARY), panel.filter(date=MARCH)
    assert (
        set(january["fair_spread_status"])
        == set(january["spread_implied_status"])
        == {"thin_market"}
    )
    assert january["fair_spread_bp"].count() == january["spread_implied_notch"].count() == 0
    assert set(march["fair_spread_months"]) == {2}
    # Spreads are 35% wider in March than in February.
    assert (march["fair_spread_bp"] / march["true_spread_bp"]).mean() == pytest.approx(1, abs=0.04)


def test_the_panel_has_the_last_quote_of_each_month_and_observes_its_issuer(datasets, changed):
    more = pl.DataFrame(
        {"bond_id": "I00-3", "date": [date(2024, 3, 1), date(2024, 4, 2)], "price": 99.0}
    )
    market = changed(bond_quotes=pl.concat([datasets["bond_quotes"], more], how="diagonal"))
    own = market.panel.filter(bond_id="I00-3")
    assert own["date"].to_list() == [JANUARY, FEBRUARY, MARCH, date(2024, 4, 2)]
    assert own["agency_source"].to_list() == ["quote", "quote", "quote", "issuer"]
    assert own["agency_notch"].n_unique() == 1

    held = pl.DataFrame({"bond_id": ["I01-7"], "date": [date(2024, 5, 5)]})
    pairs = bond_observations(market.core["bond_quotes"], held, market.core["bonds"])
    assert set(pairs.rows()) == {
        *market.panel["issuer_id", "date"].rows(),
        ("I01", date(2024, 5, 5)),
    }


def test_debt_beta_at_the_bonds_own_maturity(market):
    rows = market.panel.filter(IS_FIRST_ISSUER, date=MARCH)
    expected = debt_beta(
        equity_beta=1.2,
        equity_total_vol_weekly=0.05,
        equity_residual_vol_weekly=0.04,
        market_cap=1e10,
        debt=8e9,
        rate=0.04,
        horizon_years=rows["years_to_maturity"],
    )
    assert rows["debt_beta_own_maturity"].to_list() == pytest.approx(expected.beta)


def test_bonds_that_cannot_be_compared_say_why_and_teach_nothing(datasets, changed):
    bond, issuer = pl.col("bond_id"), pl.col("issuer_id")
    quotes = changing(datasets["bond_quotes"], bond == "I01-7", price=985.0)
    quotes = changing(quotes, bond == "I02-7", spread_bp=9000.0)
    quotes = changing(quotes, bond == "I02-3", spread_bp=-390.0)
    measures = changing(datasets["measures"], issuer == "I03", is_defaulted=True)
    measures = changing(measures, issuer == "I04", calibrated_score=None)
    measures = changing(measures, issuer == "I05", calibrated_score=17.0)
    measures = changing(measures, issuer == "I06", debt_beta=None, debt_beta_status="no_index")
    bonds = changing(datasets["bonds"], bond == "I00-7", is_convertible=True)
    bonds = changing(bonds, bond == "I07-7", maturity_date=date(2024, 4, 30))
    panel = changed(bond_quotes=quotes, measures=measures, bonds=bonds).panel.filter(date=MARCH)
    statuses = panel.filter(bond.str.contains("I0[0-7]-7")).select(
        "spread_implied_status", "fair_spread_status", "spread_gap_status"
    )
    assert statuses.rows() == [
        ("convertible", "convertible", "convertible"),
        ("doubtful_quote", "ok", "doubtful_quote"),
        ("no_like_bonds", "ok", "ok"),
        ("defaulted", "defaulted", "defaulted"),
        ("ok", "no_calibrated_rating", "no_calibrated_rating"),
        ("ok", "no_like_bonds", "no_like_bonds"),
        ("ok", "ok", "ok"),
        ("near_maturity", "ok", "near_maturity"),
    ]
    assert set(panel.filter(issuer == "I06")["debt_beta_own_maturity_status"]) == {"no_index"}
    assert panel.filter(bond == "I02-3")["spread_implied_status"].item() == "no_like_bonds"
    others = panel.filter(issuer >= "I08")
    assert (others["spread_implied_notch"] - others["agency_notch"]).abs().max() <= 1


def test_spreads_that_fall_as_ratings_worsen_imply_no_rating(datasets, changed):
    quotes = datasets["bond_quotes"].with_columns(spread_bp=20_000 / pl.col("spread_bp"))
    assert set(changed(bond_quotes=quotes).panel["spread_implied_status"]) == {"no_relation"}


def test_a_market_with_only_a_swap_curve_is_fitted_over_swap(market, datasets, changed):
    quotes = market.yields.select("bond_id", "date", "price")
    panel = changed(
        bond_quotes=quotes, rates=datasets["rates"].with_columns(curve=pl.lit("swap"))
    ).panel
    assert set(panel["fair_spread_benchmark"]) == {"swap"}
    assert_frame_equal(panel[FITTED], market.panel[FITTED])


def test_doubts_about_the_issuer_and_the_quote_reach_the_row(datasets, changed):
    doubt = {"dataset": "bond_quotes", "rule": "stale_quote", "bond_id": "I00-3"}
    doubts = pl.DataFrame(
        [doubt | {"first_date": MARCH, "last_date": MARCH}], DOUBTED_INPUTS.schema
    )
    measures = changing(
        datasets["measures"], pl.col("issuer_id") == "I00", data_warnings="price_gap"
    )
    panel = changed(doubts=doubts, measures=measures).panel
    assert panel["data_warnings"].count() == 9
    assert panel.filter(bond_id="I00-3")["data_warnings"][1:].to_list() == [
        "price_gap",
        "price_gap, stale_quote",
    ]


def test_on_a_quote_day_the_watchlist_is_the_panel(market):
    listed = watchlist_of(market, FEBRUARY)
    assert listed["spread_gap_bp"].is_sorted()
    shared = BOND_PANEL.names
    assert_frame_equal(listed.sort("bond_id")[shared], market.panel.filter(date=FEBRUARY)[shared])


def test_the_watchlist_lists_unquoted_bonds_and_ages_quotes(datasets, changed):
    bond = pl.col("bond_id")
    quotes = datasets["bond_quotes"].filter(
        bond != "I00-3", (bond != "I00-7") | (pl.col("date") == JANUARY)
    )
    bonds = changing(datasets["bonds"], bond == "I01-3", maturity_date=date(2024, 4, 10))
    bonds = changing(bonds, bond == "I01-7", issue_date=date(2024, 4, 11))
    market = changed(bond_quotes=quotes, bonds=bonds)
    listed = watchlist_of(market, date(2024, 4, 10))
    rows = listed.rows_by_key("bond_id", named=True, unique=True)
    assert set(bonds["bond_id"]) - set(rows) == {"I01-3", "I01-7"}
    assert listed["fair_spread_bp"].count() == listed["agency_notch"].count() == 118

    def summary(name):
        return tuple(
            rows[name][c]
            for c in ("status", "quote_age_days", "spread_gap_status", "agency_source")
        )

    assert summary("I00-3") == ("no_quote", None, "no_quote", "issuer")
    assert summary("I00-7") == ("ok", 70, "old_quote", "issuer")
    assert summary("I00-20") == ("ok", 13, "ok", "quote")
    truth = datasets["bond_quotes"].filter(bond_id="I00-3", date=MARCH)["true_spread_bp"].item()
    assert rows["I00-3"]["fair_spread_bp"] == pytest.approx(truth, rel=0.1)
    assert set(watchlist_of(market, date(2024, 12, 1))["fair_spread_status"]) == {"thin_market"}


def test_the_watchlist_uses_no_quote_after_its_date(market, datasets, changed):
    quotes, day = datasets["bond_quotes"], date(2024, 3, 10)
    mid_month = quotes.filter(date=FEBRUARY).with_columns(
        pl.col("spread_bp") * 2, date=date(2024, 3, 8)
    )
    with_later = changed(bond_quotes=pl.concat([quotes, mid_month]))
    without = changed(bond_quotes=pl.concat([quotes.filter(pl.col("date") < day), mid_month]))
    assert_frame_equal(watchlist_of(with_later, day), watchlist_of(without, day))


def test_bonds_without_any_quotes_are_still_listed(datasets, changed):
    market = changed(bond_quotes=[])
    assert market.panel.schema == BOND_PANEL.schema
    assert accuracy_of(market).is_empty()
    listed = watchlist_of(market, MARCH)
    assert listed["debt_beta_own_maturity"].count() == 120
    assert set(listed["fair_spread_status"]) == {"thin_market"}
    assert watchlist_of(changed(bond_quotes=[], bonds=[]), MARCH).is_empty()
