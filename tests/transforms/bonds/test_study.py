"""The spread regression and bond picking on the panel."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from notchwork.models.bonds.persistent_picks import shuffled_panel_log_ratios
from notchwork.models.econometrics.bond_picking import log_ratio, permutation_test
from notchwork.settings.studies import StudySettings
from notchwork.transforms.common.market_data import ExchangeRates
from notchwork.transforms.studies.bond_panel.study import (
    STUDY_COLUMNS,
    in_months_studied,
    study_bond_panel,
)


def study_of(market, panel=None, most_rows=1000):
    core, panel = market.core, market.panel if panel is None else panel
    fx = ExchangeRates(core["fx"], 10)
    chosen = panel.filter(in_months_studied(panel.group_by("date").len(), most_rows))
    return study_bond_panel(
        chosen[STUDY_COLUMNS], panel.height, core["bonds"], core["issuers"], fx, StudySettings()
    )


def verdicts(tables):
    return dict(tables["results.verdicts"]["finding", "verdict"].rows())


def test_the_planted_price_of_beta_is_found_as_statsmodels_finds_it(market):
    tables = study_of(market)
    assert verdicts(tables) == {
        "panel_spreads_price_beta": "supported",
        "panel_bond_picking": "supported",
    }
    rows = market.panel.filter(pl.col("sp_notch") <= 10)
    dummies = rows.select("sp_notch", "date").to_dummies(drop_first=True)
    design = np.column_stack([rows["debt_beta"], np.log(rows["years_to_maturity"]), dummies])
    expected = sm.OLS(rows["spread_government_bp"].to_numpy(), sm.add_constant(design)).fit(
        cov_type="cluster", cov_kwds={"groups": rows["issuer_id"].rank("dense").to_numpy()}
    )
    found = tables["results.coefficients"].filter(spec="panel_spread_beta", term="debt_beta")
    assert found.select("estimate", "std_error").row(0) == pytest.approx(
        (expected.params[1], expected.bse[1])
    )
    cells = tables["results.panel_picking_cells"]
    assert cells["n_bonds"].sum() == rows.height
    assert tables["results.panel_picking_tests"]["mean_log_ratio"][-1] == pytest.approx(
        (cells["high_spread_beta"] / cells["all_beta"]).log().mean()
    )


def test_a_large_panel_is_thinned_by_whole_months_and_the_funnel_says_so(market):
    tables = study_of(market, most_rows=200)
    assert tables["results.funnels"]["n_rows"][:2].to_list() == [360, 240]
    assert set(tables["results.panel_picking_cells"]["month"].dt.month()) == {1, 3}


def test_an_empty_panel_leaves_both_questions_untested(market):
    assert set(verdicts(study_of(market, market.panel.clear())).values()) == {"untested"}


def test_a_coincidence_that_lasts_for_months_counts_once():
    """Spreads and betas are unrelated but never change. A test at 10% should reject in 10%."""
    rng, p_values = np.random.default_rng(0), []
    for seed in range(200):
        betas = rng.lognormal(size=20)
        observed = log_ratio(betas[:10].mean(), betas.mean())
        shuffled = shuffled_panel_log_ratios(12 * [(np.arange(20), betas, 10)], 99, seed)
        p_values.append(permutation_test(float(observed), shuffled)[1])
    assert 0.05 < np.mean(np.array(p_values) <= 0.1) < 0.16
