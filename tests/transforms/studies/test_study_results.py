"""The demo's stored results against a second route: SQL for samples, statsmodels for fits."""

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan, het_white
from statsmodels.stats.sandwich_covariance import cov_cluster_2groups

from notchwork.models.econometrics.fit import one_thread
from notchwork.warehouse.declarations.datasets import CLAUSE_FLAGS

RISK_SAMPLE = """
    WITH b AS (
        SELECT *, coalesce((moodys_notch + sp_notch) / 2, moodys_notch, sp_notch, fitch_notch) AS m
        FROM marts.bond_measures)
    SELECT *, floor(m + 0.5) AS notch, (issue_year BETWEEN 2008 AND 2010)::INT AS crisis,
        (moodys_notch <> sp_notch)::INT AS split, greatest(floor((notch + 1) / 3), 1) AS class
    FROM b WHERE coupon_type = 'fixed' AND m < 10.5 AND NOT is_callable AND NOT is_convertible
        AND maturity_date IS NOT NULL"""
CONTROLS = " + ".join(
    [
        "np.log(amount_usd) + np.log(maturity_years) + np.log(market_cap_usd)",
        *(flag.name for flag in CLAUSE_FLAGS),
        "C(currency) + C(country)",
    ]
)
VOL, YEARS = "ln_debt_residual_vol_weekly", "C(issue_year)"
PRICING_SCREENS = """NOT (is_financial OR is_subordinated OR is_secured OR is_callable
    OR is_puttable OR is_convertible OR has_sinking_fund)
    AND round(maturity_years * 12) BETWEEN 12 AND 120 AND amount_eur >= 5e7"""


@pytest.fixture(autouse=True)
def _peers_on_one_thread():
    with one_thread():
        yield


def frame(demo, query):
    return pd.DataFrame(demo.sql(query).pl().to_dict(as_series=False))


def stored(demo, table, spec, key):
    return frame(demo, f"FROM results.{table} WHERE spec = '{spec}'").set_index(key)


@pytest.mark.parametrize(
    ("spec", "formula", "rows"),
    [
        ("spread_beta", f"spread_government_bp ~ debt_beta + C(notch) + {YEARS}", "true"),
        (
            "spread_calm",
            f"spread_government_bp ~ debt_beta + {VOL} + C(notch) + {YEARS}",
            "crisis = 0",
        ),
        (
            "spread_crisis_bid_ask",
            f"spread_government_bp ~ debt_beta * crisis + {VOL} + bid_ask_pct + C(notch)",
            "true",
        ),
        (
            "rating_total_vol_5y",
            f"m ~ debt_beta_5y + ln_debt_total_vol_weekly_5y + {YEARS}",
            "true",
        ),
        ("sp_residual_vol_calm", f"sp_notch ~ debt_beta + {VOL} + {YEARS}", "crisis = 0"),
    ],
)
def test_systematic_risk_fits(demo, spec, formula, rows):
    bonds = frame(demo, f"FROM ({RISK_SAMPLE}) WHERE {rows}")
    peer = smf.ols(f"{formula} + {CONTROLS}", bonds).fit()
    used, term = bonds.loc[peer.resid.index], formula.split()[2]
    clusters = (pd.factorize(used[name])[0] for name in ("issuer_id", "issue_year"))
    covariance, at = cov_cluster_2groups(peer, *clusters)[0], peer.params.index.get_loc(term)
    ours = stored(demo, "coefficients", spec, "term").loc[term]
    assert ours.estimate == pytest.approx(peer.params[term])
    assert ours.std_error == pytest.approx(np.sqrt(covariance[at, at]))
    df = used.issue_year.nunique() - 1
    assert ours.p_value == pytest.approx(2 * stats.t.sf(abs(ours.statistic), df), abs=0)
    assert set(stored(demo, "fit_rows", spec, "bond_id").index) == set(used.bond_id)


def test_split_probit(demo):
    rows = "SELECT bond_id FROM results.fit_rows WHERE spec = 'split_residual_vol'"
    bonds = frame(demo, f"FROM ({RISK_SAMPLE}) WHERE bond_id IN ({rows})")
    formula = f"split ~ debt_beta + {VOL} + C(notch) + {YEARS} + {CONTROLS}"
    peer = smf.probit(formula, bonds).fit(disp=False)
    ours = stored(demo, "coefficients", "split_residual_vol", "term")
    assert peer.nobs == len(bonds)
    assert ours.estimate["debt_beta"] == pytest.approx(peer.params["debt_beta"])


def test_median_split(demo):
    bonds = frame(demo, f"FROM ({RISK_SAMPLE}) WHERE crisis = 0 AND debt_beta IS NOT NULL")
    bonds["is_high"] = bonds.debt_beta > bonds.debt_beta.median()
    group = bonds[bonds.notch.between(5, 7) & (bonds.rounded_maturity_years <= 10)]
    high, low = (group.spread_government_bp[group.is_high == side] for side in (True, False))
    ours = demo.sql(
        """SELECT n_high, difference_bp, p_value FROM results.median_splits WHERE period = 'calm'
        AND beta = 'debt_beta' AND basel_class = 'A' AND maturity_group = 'short'"""
    ).fetchall()[0]
    p_value = stats.ttest_ind(high, low, equal_var=False).pvalue
    assert ours == pytest.approx((len(high), high.mean() - low.mean(), p_value), abs=0)


def test_picks_and_their_portfolio(demo):
    bonds = f"""SELECT *, spread_government_bp > median(spread_government_bp) OVER cell AS is_pick
        FROM ({RISK_SAMPLE}) WHERE debt_beta IS NOT NULL
        WINDOW cell AS (PARTITION BY issue_year, currency, rounded_maturity_years > 10, class)
        QUALIFY count(*) OVER cell >= 5"""
    ratios = f"""SELECT ln(avg(debt_beta) FILTER (is_pick) / avg(debt_beta)) AS r FROM ({bonds})
        GROUP BY issue_year, currency, rounded_maturity_years > 10, class
        HAVING avg(debt_beta) FILTER (is_pick) > 0 AND avg(debt_beta) > 0"""
    expected = frame(demo, ratios).r
    ours = frame(demo, "FROM results.picking_tests WHERE currency = 'all'").iloc[-1]
    assert (ours.n_cells, ours.mean_log_ratio) == pytest.approx((len(expected), expected.mean()))
    picked = frame(demo, f"FROM ({bonds}) WHERE is_pick")
    banks = frame(demo, "FROM results.deposit_insurance").set_index("portfolio")
    assert banks.portfolio_beta["high_spread"] == pytest.approx(picked.debt_beta.mean())
    assert banks.subsidy_to_deposits["high_spread"] > banks.subsidy_to_deposits["all_bonds"] > 0


def test_unrated_pricing_fit_and_tests(demo):
    bonds = frame(
        demo,
        f"""SELECT matched_spread_bp / 100 AS spread, index_spread_bp / 100 AS index_spread,
            amount_eur / 1e8 AS size
        FROM marts.bond_measures JOIN results.index_matches USING (bond_id)
        WHERE basis = 'shadow' AND agency_notch IS NULL AND shadow_notch <= 10
            AND {PRICING_SCREENS}""",
    )
    peer = smf.ols("spread ~ index_spread + size", bonds).fit()
    ours = stored(demo, "coefficients", "shadow_investment_grade", "term")
    assert ours.index.tolist() == ["intercept", "index_spread", "size"]
    np.testing.assert_allclose(ours.statistic, (peer.params - [0, 1, 0]) / peer.bse)
    tests = stored(demo, "diagnostics", "shadow_investment_grade", "test").statistic
    assert tests["joint"] == pytest.approx(peer.f_test("Intercept = 0, index_spread = 1").fvalue)
    assert tests["white"] == pytest.approx(het_white(peer.resid, peer.model.exog)[0])


def test_pricing_samples_and_accuracy(demo):
    bonds = frame(demo, f"FROM marts.bond_measures WHERE {PRICING_SCREENS}")
    rated, unrated = bonds[bonds.agency_notch.notna()], bonds[bonds.agency_notch.isna()]
    sample = frame(demo, "FROM results.pricing_samples WHERE sample = 'unrated'").iloc[0]
    assert sample.n_before == (unrated.issue_year < 2008).sum()
    assert sample.median_size_eur_m == pytest.approx(unrated.amount_eur.median() / 1e6)
    shares = frame(demo, "FROM results.implied_distribution WHERE model = 'shadow'")
    expected = (unrated.shadow_notch.dropna() <= 10).mean()
    assert shares.set_index("category").share["investment"] == pytest.approx(expected)

    pairs = rated[["shadow_notch", "agency_notch"]].dropna()
    where = "WHERE sample = 'bonds' AND model = 'shadow'"
    ours = frame(demo, f"FROM results.rating_accuracy {where}").iloc[0]
    assert ours.coverage == pytest.approx(len(pairs) / len(rated))
    assert ours.within_1 == pytest.approx((pairs.diff(axis=1).agency_notch.abs() <= 1).mean())
    assert ours.rank_correlation == pytest.approx(stats.spearmanr(pairs).statistic)
    assert frame(demo, f"FROM results.rating_confusion {where}").n_obs.sum() == len(pairs)


def test_pooled_panel_and_its_diagnostics(demo):
    panel = frame(
        demo,
        """SELECT issuer_id, g.year, simplified_dd AS dd, regulatory_quality AS quality,
            21 - coalesce((moodys_notch + sp_notch) / 2, moodys_notch, sp_notch) AS rank,
            (market = 'mature')::INT AS mature
        FROM marts.issuer_measures m
        JOIN core.governance g ON g.country = m.country AND g.year = year(as_of_date)
        WHERE is_year_end AND NOT is_financial ORDER BY 1, 2""",
    ).dropna()
    terms = "rank ~ dd + I(dd**2) + mature:dd + quality + mature:quality"
    model = smf.ols(f"{terms} + C(issuer_id) + C(year)", panel)
    peer, bare = model.fit(cov_type="HC1"), smf.ols(terms, panel).fit()
    names = ["dd", "I(dd ** 2)", "mature:dd", "quality", "mature:quality"]
    ours = stored(demo, "coefficients", "pooled", "term")
    np.testing.assert_allclose(ours.estimate, peer.params[names], rtol=1e-6)
    np.testing.assert_allclose(ours.std_error, peer.bse[names], rtol=1e-6)
    summed = stored(demo, "summed_slopes", "pooled", "term").std_error["dd + mature_x_dd"]
    assert summed == pytest.approx(peer.t_test("dd + mature:dd = 0").sd.item())

    tests = stored(demo, "diagnostics", "pooled", "test").statistic
    assert tests["both_effects_f"] == pytest.approx(model.fit().compare_f_test(bare)[0])
    assert tests["both_effects_lr"] == pytest.approx(2 * (peer.llf - bare.llf))
    assert tests["breusch_pagan"] == pytest.approx(het_breuschpagan(peer.resid, bare.model.exog)[0])
    assert tests["jarque_bera"] == pytest.approx(stats.jarque_bera(peer.resid).statistic)
    steps = peer.resid.groupby(panel.issuer_id).diff()
    assert tests["durbin_watson"] == pytest.approx((steps**2).sum() / peer.ssr)
    effects = smf.ols("rank ~ C(issuer_id) + C(year)", panel).fit()
    within = stored(demo, "regressions", "pooled", "spec").within_r_squared["pooled"]
    assert within == pytest.approx(1 - peer.ssr / effects.ssr)
    means = frame(demo, "FROM results.panel_summary WHERE breakdown = 'market' AND variable = 'dd'")
    np.testing.assert_allclose(means["mean"], panel.groupby("mature").dd.mean())


def test_every_fit_of_the_demo_is_made_and_each_published_figure_has_its_counterpart(demo):
    fits = frame(demo, "FROM results.regressions WHERE study <> 'custom'")
    assert set(fits.status) == {"ok"}
    sizes = {"unrated_pricing": 27, "emerging_markets": 9, "systematic_risk": 10 + 16 + 4 + 3 * 24}
    assert fits.study.value_counts().to_dict() == sizes | {"bond_panel": 2}
    assert fits.spec.is_unique
    alone = frame(demo, "FROM results.published ANTI JOIN results.coefficients USING (spec, term)")
    assert set(alone.spec[alone.term != "n_obs"]) == {
        "accuracy_shadow",
        "accuracy_merton",
        "accuracy_altman",
        "sample",
        "bond_picking",
    }


def test_us_market(us_out):
    with duckdb.connect(us_out / "warehouse.duckdb", read_only=True) as us:
        accuracy = us.sql(
            """SELECT model, n_obs, round(100 * within_2, 1), round(100 * grade_match, 1),
                round(mean_error, 2)
            FROM results.rating_accuracy WHERE sample = 'issuers' AND model <> 'calibrated'"""
        ).fetchall()
        fits = frame(us, "FROM results.regressions").set_index("spec")
    assert accuracy == [
        ("shadow", 927, 64.8, 75.8, -1.02),
        ("merton", 1035, 7.1, 71.1, -6.56),
        ("altman", 998, 15.0, 40.2, 5.65),
    ]
    assert set(fits.status) == {"ok", "skipped"}
    assert (fits.reason.notna() == (fits.status == "skipped")).all()
    assert set(fits.status[["spread_beta", "pooled", "shadow_all"]]) == {"ok"}
