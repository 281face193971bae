"""Whole studies on thin, shuffled or faulty marts, and under other settings."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

import notchwork
from notchwork.settings.studies import StudySettings
from notchwork.transforms.studies import ratings
from notchwork.warehouse.declarations.results import registry


def blanked(frame, pattern):
    return frame.with_columns(pl.when(False).then(pl.col(pattern)).name.keep())


def check_sound(tables):
    """Every table is as declared, and every fit has either its numbers or its reason."""
    for table in registry.TABLES:
        found = tables[table.name.removeprefix("results.")]
        assert found.schema == table.schema
        assert not table.key or not found.select(table.key).is_duplicated().any()
        assert all(column.is_finite().all() for column in found if column.dtype.is_float())
    fits = tables["regressions"]
    assert "failed" not in fits["status"]
    assert ((fits["status"] == "ok") == fits["reason"].is_null()).all()
    assert set(fits.filter(status="ok")["spec"]) == set(tables["coefficients"]["spec"])
    for p_value, caution in (("p_value", "conventional_caution"), ("robust_p_value", "caution")):
        assert not tables["coefficients"].filter(pl.col(p_value).is_null())[caution].has_nulls()
    assert tables["verdicts"].filter(pl.col("verdict") != "warning").height == 13
    assert not tables["verdicts"]["sentence"].str.contains(r"\b(nan|inf|None)\b").any()


def reason(tables, spec):
    return tables["regressions"].filter(spec=spec)["reason"].item()


def verdicts(tables):
    return dict(tables["verdicts"]["finding", "verdict"].rows())


def test_the_order_of_rows_changes_no_digit(marts, rerun):
    bonds, issuers = (mart.sample(fraction=1, shuffle=True, seed=1) for mart in marts[:2])
    ordered, shuffled = rerun(), rerun(bonds, issuers)
    check_sound(ordered)
    for name, table in ordered.items():
        assert_frame_equal(table, shuffled[name], check_exact=True)


def test_no_rows_at_all(marts, rerun):
    bonds, issuers, core = marts
    tables = rerun(bonds.clear(), issuers.clear(), {name: d.clear() for name, d in core.items()})
    check_sound(tables)
    assert reason(tables, "spread_beta") == "There are no bonds."
    assert set(verdicts(tables).values()) == {"untested"}
    assert tables["deposit_insurance"]["portfolio"].unique().to_list() == ["grid"]


@pytest.mark.parametrize(
    ("pattern", "spec", "expected"),
    [
        ("^(agency|assigned|moodys|sp|fitch)_notch$", "spread_beta", "rated by an agency"),
        ("^.*(beta|_dd|vol_weekly|market_cap_usd)$", "spread_beta", "needs debt_beta"),
        ("^(spread_.*_bp|country|market|sector)$", "rated_all", "has a spread"),
    ],
    ids=["no ratings", "no prices", "no spreads or countries"],
)
def test_blank_inputs(marts, rerun, pattern, spec, expected):
    tables = rerun(blanked(marts[0], pattern), blanked(marts[1], pattern))
    check_sound(tables)
    assert expected in reason(tables, spec)


@pytest.mark.parametrize("n", [1, 5, 60, 150])
def test_a_handful_of_rows(marts, rerun, n):
    check_sound(rerun(marts[0].sample(n, seed=n), marts[1].sample(n, seed=n)))


def test_no_crisis_years_and_no_unrated_bonds(marts, rerun):
    tables = rerun(marts[0].drop_nulls("agency_notch").filter(pl.col("issue_year") < 2008))
    check_sound(tables)
    assert "crisis years" in reason(tables, "spread_crisis")
    assert reason(tables, "shadow_all") == 'No row passes the screen "unrated".'
    assert reason(tables, "spread_calm") is reason(tables, "rated_all") is None


@pytest.mark.parametrize("market", ["mature", "emerging"])
def test_one_country(marts, rerun, market):
    country = marts[1].filter(market=market)["country"].mode().min()
    tables = rerun(*(mart.filter(country=country) for mart in marts[:2]))
    check_sound(tables)
    assert reason(tables, "pooled") is None
    assert set(tables["dropped_terms"].filter(spec="pooled")["term"]) == {
        "mature_x_dd",
        "regulatory_quality",
        "mature_x_regulatory_quality",
    }
    found = verdicts(tables)
    assert (found["dd_matters"] == "untested") == (market == "mature")
    assert found["regulation_matters"] == found["dd_matters_more_in_mature"] == "untested"


def test_a_finding_on_governance_needs_more_than_one_country(marts, rerun):
    country = marts[1].filter(market="emerging")["country"].mode().min()
    is_kept = (pl.col("market") == "mature") | (pl.col("country") == country)
    tables = rerun(marts[0], marts[1].filter(is_kept))
    found = tables["verdicts"].filter(finding="regulation_matters").row(0, named=True)
    assert (found["verdict"], found["p_value"] < 0.05) == ("inconclusive", True)
    assert verdicts(rerun())["regulation_matters"] == "supported"


def test_verdicts_follow_the_sign_and_a_unit_slip_is_named(marts, rerun):
    bonds, issuers, _ = marts
    in_pence = pl.when(country="GB").then(100).otherwise(1)
    tables = rerun(
        bonds.with_columns(-pl.col("spread_government_bp")),
        issuers.with_columns(pl.col("mean_market_cap") * in_pence),
    )
    found = verdicts(tables)
    assert (found["spreads_price_beta"], found["bond_picking"]) == ("contradicted", "inconclusive")
    assert [name for name, verdict in found.items() if verdict == "warning"] == ["unit_slip_GB"]


def test_settings_narrow_the_samples(marts, rerun):
    indices = marts[2]["bond_indices"].with_columns(pl.col("rating_class").replace("Caa", "HY"))
    tables = rerun(
        core={"bond_indices": indices},
        unrated_pricing={"currencies": ["EUR"], "single_high_yield": True, "models": ["altman"]},
        emerging_markets={"first_date": "2005-01-01"},
        systematic_risk={"crisis_years": [2001], "picking": {"quantile": 0.75}},
    )
    matches = tables["index_matches"].join(marts[0], on="bond_id")
    assert (set(matches["currency"]), set(matches["basis"])) == ({"EUR"}, {"rated", "altman"})
    assert set(matches.filter(pl.col("basis_notch") > 10)["index_class"].drop_nulls()) == {"HY"}
    assert tables["panel"]["year"].min() == 2005
    calm = tables["regressions"].filter(spec="spread_calm").join(tables["row_sets"], on="row_set")
    assert set(range(1999, 2014)) - set(calm["as_of_date"].dt.year()) == {2001}
    assert tables["picks"]["is_pick"].mean() == pytest.approx(0.25, abs=0.03)


def test_the_panel_can_use_each_years_own_balance_sheet(desk, without_pages):
    with (desk / "data/notchwork.toml").open("a") as settings:
        settings.write("[studies.emerging_markets]\nuse_unpublished_statements = true\n")
    notchwork.run(desk / "data", desk)
    panel = notchwork.sql("FROM results.panel", desk)
    issuers = notchwork.sql("FROM marts.issuer_measures", desk)
    annual = notchwork.sql("FROM core.statements WHERE coalesce(period_months, 12) = 12", desk)
    rows = panel.join(issuers, on=["issuer_id", "as_of_date"]).join(
        annual.unique(["issuer_id", "period_end"]),
        left_on=["issuer_id", "as_of_date"],
        right_on=["issuer_id", "period_end"],
    )
    rows = rows.filter(pl.col("market_cap_currency") == pl.col("issuer_currency"))
    debt = pl.col("short_term_debt").fill_null(0) + pl.col("long_term_debt") / 2
    assets = pl.col("mean_market_cap") + debt
    vol = pl.col("equity_vol") * pl.col("mean_market_cap") / assets
    by_hand = ((assets / debt).log() + pl.col("simplified_rate") - vol**2 / 2) / vol
    assert rows.height > 20
    assert rows["dd"].to_list() == pytest.approx(rows.select(by_hand).to_series().to_list())
    assert (rows["dd"] != rows["simplified_dd"]).all()


def test_rank_and_the_mean_notch():
    notches = pl.DataFrame(
        [(1, 1, 5), (10, 11, None), (21, None, None), (None, 21, 1), (20, 22, 1), (None, None, 7)],
        schema=["moodys_notch", "sp_notch", "fitch_notch"],
        orient="row",
    )
    found = notches.select(rank=ratings.RANK, notch=ratings.ROUNDED_NOTCH)
    assert found["rank"].to_list() == [20, 10.5, 0, 1, 0.5, None]
    assert found["notch"].to_list() == [1, 11, 21, 21, 21, 7]


@pytest.mark.parametrize(
    "section",
    [
        {"min_years": 11},
        {"band_years": [10, 5]},
        {"star_levels": [0.01, 0.05]},
        {"first_date": "2010-01-01", "last_date": "2009-01-01"},
    ],
)
def test_settings_that_contradict_themselves_are_refused(section):
    with pytest.raises(ValidationError):
        StudySettings.model_validate({"unrated_pricing": section})
