import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ndtr

import notchwork
from notchwork.models.credit.merton import MertonFit
from support.shared import ROOT


def call(assets, strike, vol):
    d1 = np.log(assets / strike) / vol + vol / 2
    return assets * ndtr(d1) - strike * ndtr(d1 - vol)


def textbook_iterative(equity, debt, rate):
    """The loop as it is published, with a bracketing root finder for each day."""
    strike, vol = debt * np.exp(-rate), 0.3
    for _ in range(2000):
        assets = [
            brentq(lambda a, e=e, v=vol: call(a, strike, v) - e, e, 1.01 * (e + strike), xtol=1e-14)
            for e in equity
        ]
        changes = np.diff(np.log(assets))
        vol, before = changes.std(ddof=1) * np.sqrt(252), vol
        if abs(vol / before - 1) < 1e-10:
            break
    return vol, (np.log(assets[-1] / debt) + 252 * changes.mean() - vol**2 / 2) / vol


def test_two_equation_recovers_the_reference_firms():
    firms = pl.read_csv(ROOT / "tests/reference/merton.csv", infer_schema_length=None)
    fit = notchwork.merton_two_equation(*firms[:, :5].get_columns())
    assert set(fit.status) == {"ok"}
    for name in ("asset_value", "asset_vol", "dd", "ln_pd", "ln_debt_multiplier"):
        assert_allclose(getattr(fit, name), firms[name], rtol=1e-7, err_msg=name)


def test_two_equation_is_right_or_says_so_for_distressed_firms():
    rng = np.random.default_rng(0)
    assets, vol = np.exp(rng.uniform(-3, 1, 50_000)), np.exp(rng.uniform(-4, 1.2, 50_000))
    equity = call(assets, 1.0, vol)
    assets, vol, equity = (v[equity > 1e-12] for v in (assets, vol, equity))
    equity_vol = ndtr(np.log(assets) / vol + vol / 2) * vol * assets / equity
    fit = notchwork.merton_two_equation(equity, equity_vol, 1.0, 0.0)
    assert (fit.status == "ok").all()
    assert_allclose(fit.asset_vol, vol, rtol=1e-6)
    assert_allclose(fit.asset_value, assets, rtol=1e-6)


def test_an_answer_that_fails_its_check_is_withheld():
    fit = notchwork.merton_two_equation(1e-15, 0.3, 1.0, 0.0)
    assert fit.status[0] == "not_converged"
    assert np.isnan([fit.dd, fit.asset_vol, fit.pd]).all()


@pytest.mark.parametrize("model", [notchwork.merton_two_equation, notchwork.merton_simplified])
def test_each_row_has_its_own_status(model):
    fit = model([1, 1, np.nan, 1, -1, 1], [0.3, 0.3, 0.3, 0, 0.3, 0.3], [1, 0, 1, 1, 1, -1], 0.02)
    expected = ["ok", "no_debt", "missing_input", "no_volatility", *["missing_input"] * 2]
    assert fit.status.tolist() == expected
    assert fit.pd[1] == 0
    assert np.isnan(fit.dd[1:]).all()


def test_simplified_by_hand():
    fit = notchwork.merton_simplified(60, 0.5, 40, 0.03)
    assert fit.asset_vol[0] == pytest.approx(0.3)
    assert fit.dd[0] == pytest.approx((0.9162907319 + 0.03 - 0.045) / 0.3)


def test_pd_matches_the_published_tail():
    dd = np.array([15.086, 22.5931, 33.699])
    pd = MertonFit(dd, dd, dd, np.array(["ok"] * 3)).pd
    assert_allclose(pd, [1.00039e-51, 2.5315e-113, 2.9845e-249], rtol=2e-3)


@pytest.mark.parametrize(
    ("debt", "daily_vol", "rate"),
    [(0.1, 0.02, 0.03), (5, 0.03, -0.005), (40, 0.06, 0.05), (2000, 0.1, 0.0)],
)
def test_iterative_reaches_the_textbook_fixed_point(debt, daily_vol, rate):
    equity = np.exp(np.cumsum(daily_vol * np.random.default_rng(1).normal(size=40)))
    fit = notchwork.merton_iterative(equity, debt, rate)
    assert_allclose(
        [fit.asset_vol[0], fit.dd[0]], textbook_iterative(equity, debt, rate), rtol=1e-7
    )


def extreme_firms(count):
    """Simulated years with fat tails, a crash in every third, and debt from slight to crushing."""
    rng = np.random.default_rng(2)
    moves = np.exp(rng.uniform(-5.5, -2, (count, 1))) * rng.standard_t(3, size=(count, 252))
    moves[::3, 100] -= rng.uniform(0, 4, count // 3)
    equity = np.exp(moves.cumsum(axis=1))
    return equity, equity[:, -1] * np.exp(rng.uniform(-6, 7, count))


def test_iterative_converges_through_crashes_and_false_jumps():
    assert set(notchwork.merton_iterative(*extreme_firms(3000), 0.02).status) == {"ok"}


def assets_by_bisection(equity, debt, vol):
    strike, low, high = debt[:, None], equity, equity + debt[:, None]
    for _ in range(60):
        assets = np.sqrt(low * high)
        is_low = call(assets, strike, vol[:, None]) < equity
        low, high = np.where(is_low, assets, low), np.where(is_low, high, assets)
    return assets


def test_inverting_the_call_on_every_day_gives_the_interpolated_answer():
    equity, debt = extreme_firms(150)
    fit = notchwork.merton_iterative(equity, debt, 0.0)
    assets = assets_by_bisection(equity, debt, fit.asset_vol)
    changes = np.diff(np.log(assets))
    assert_allclose(fit.asset_vol, changes.std(axis=1, ddof=1) * np.sqrt(252), rtol=2e-8)
    assert_allclose(fit.asset_value, assets[:, -1], rtol=1e-7)
    assert_allclose(fit.asset_drift, 252 * changes.mean(axis=1), rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("days", [3, 252])
@pytest.mark.parametrize("daily_vol", [1e-4, 1e-6, 1e-8])
def test_a_steady_trend_leaves_a_tiny_volatility_accurate(daily_vol, days):
    generator = np.random.default_rng(5)
    trend = generator.uniform(-0.004, 0.004, (40, 1))
    equity = np.exp(np.cumsum(generator.normal(trend, daily_vol, (40, days)), axis=1))
    debt = 10 ** generator.uniform(-9, 1, 40)
    fit = notchwork.merton_iterative(equity, debt, 0.0)
    assert set(fit.status) == {"ok"}
    changes = np.diff(np.log(assets_by_bisection(equity, debt, fit.asset_vol)))
    expected = changes.std(axis=1, ddof=1)
    # Each ln A has a rounding error near 1e-15, however small its changes are.
    assert_allclose(fit.asset_vol / np.sqrt(252), expected, rtol=2e-8, atol=1e-14)


def test_too_few_nodes_give_no_answer(monkeypatch):
    equity, debt = extreme_firms(150)
    right = notchwork.merton_iterative(equity, debt, 0.0)
    monkeypatch.setattr(
        "notchwork.models.credit.merton_iterative._HALF_RANGE_BY_NODES", {7: np.inf}
    )
    fit = notchwork.merton_iterative(equity, debt, 0.0)
    is_ok = fit.status == "ok"
    assert set(fit.status) == {"ok", "not_converged"}
    assert_allclose(fit.asset_vol[is_ok], right.asset_vol[is_ok], rtol=1e-7)


def test_a_firms_iterative_fit_is_the_same_alone_as_among_others():
    equity, debt = extreme_firms(60)
    together = notchwork.merton_iterative(equity, debt, 0.02).dd
    alone = [
        notchwork.merton_iterative(*firm, 0.02).dd[0] for firm in zip(equity, debt, strict=True)
    ]
    assert together.tolist() == alone


def test_iterative_statuses():
    moving = np.exp(np.sin(np.arange(30.0)) / 50)
    paths = [moving, moving, np.ones(30), np.where(np.arange(30) == 3, np.nan, moving)]
    fit = notchwork.merton_iterative(paths, [1, 0, 1, 1], 0.0)
    assert fit.status.tolist() == ["ok", "no_debt", "no_volatility", "missing_input"]


@given(st.floats(-6, 13), st.floats(-3, 3), st.floats(0.05, 2), st.floats(-0.02, 0.15))
def test_no_form_depends_on_the_unit_of_money(log_unit, log_debt, vol, rate):
    unit, debt = 10**log_unit, 10**log_debt
    path = np.exp(np.cumsum(vol / 16 * np.random.default_rng(4).normal(size=60)))
    for solve in (
        lambda k: notchwork.merton_two_equation(k, vol, k * debt, rate),
        lambda k: notchwork.merton_simplified(k, vol, k * debt, rate),
        lambda k: notchwork.merton_iterative(k * path, k * debt, rate),
    ):
        assert_allclose(solve(unit).dd, solve(1).dd, rtol=1e-7, atol=1e-8, equal_nan=False)
