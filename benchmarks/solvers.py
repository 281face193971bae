"""The Merton solvers beside the `merton` package, on simulated firms and on one core."""

import os
import timeit

import numpy as np
from scipy.special import ndtr

import notchwork
from benchmarks.timing import against

RATE = 0.03
WINDOWS, PEER_WINDOWS = 5000, 25
FIRMS, PEER_FIRMS = 100_000, 5000


def best_time(work, repeat):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def equity_of(assets, debt, vol):
    """Equity's value and volatility."""
    strike = debt * np.exp(-RATE)
    d1 = np.log(assets / strike) / vol + vol / 2
    equity = assets * ndtr(d1) - strike * ndtr(d1 - vol)
    return equity, ndtr(d1) * vol * assets / equity


def iterative(peer, rng) -> bool:
    debt, vol = rng.uniform(10, 90, WINDOWS), rng.uniform(0.1, 0.4, (WINDOWS, 1))
    walks = np.cumsum(vol / np.sqrt(252) * rng.normal(size=(WINDOWS, 252)), axis=1)
    equity, _ = equity_of(100 * np.exp(walks - walks[:, -1:]), debt[:, None], vol)

    def ours():
        return notchwork.merton_iterative(equity, debt, RATE)

    def theirs():
        pairs = zip(equity[:PEER_WINDOWS], debt, strict=False)
        return [peer(equity=e, debt=x, rf=RATE, T=1.0, tol=1e-8).asset_vol for e, x in pairs]

    gap = np.abs(ours().asset_vol[:PEER_WINDOWS] / theirs() - 1).max()
    own, other = best_time(ours, 5) / WINDOWS, best_time(theirs, 2) / PEER_WINDOWS
    print(f"Iterative fit of 252 days: {own * 1e6:.0f} µs a window, merton {other * 1e3:.0f} ms")
    print(f"  largest relative gap in asset volatility: {gap:.0e}")
    against("times as fast", other / own, at_least=1000)
    return bool(gap < 1e-6 and (ours().status == "ok").all())


def two_equation(peer, rng) -> bool:
    def solve_each(equity, equity_vol, debt):
        found = np.full(PEER_FIRMS, np.nan)
        for k in range(PEER_FIRMS):
            try:
                fit = peer(equity=equity[k], equity_vol=equity_vol[k], debt=debt[k], rf=RATE, T=1.0)
            except Exception:  # Whatever it raises counts as a refusal.
                continue
            found[k] = fit.asset_vol
        return found

    def firms(least_debt, most_debt):
        debt, vol = rng.uniform(least_debt, most_debt, FIRMS), rng.uniform(0.1, 0.6, FIRMS)
        return vol, (*equity_of(100.0, debt, vol), debt)

    vol, inputs = firms(10, 90)
    own = best_time(lambda: notchwork.merton_two_equation(*inputs, RATE), 9) / FIRMS
    other = best_time(lambda: solve_each(*inputs), 2) / PEER_FIRMS
    print(f"Two-equation solve: {own * 1e6:.2f} µs a firm, merton {other * 1e6:.0f} µs")
    against("times as fast", other / own, at_least=100)

    is_right = True
    for label, (truth, given) in (("10-90%", (vol, inputs)), ("90-180%", firms(90, 180))):
        ours = notchwork.merton_two_equation(*given, RATE).asset_vol
        for name, found in (("notchwork", ours), ("merton", solve_each(*given))):
            wrong = (np.abs(found / truth[: found.size] - 1) > 1e-5).sum()
            print(
                f"  debt {label} of assets, {name}: {wrong} wrong and {np.isnan(found).sum()} "
                f"refused of {found.size:,}"
            )
        is_right &= np.allclose(ours, truth, rtol=1e-6)
    return is_right


def run() -> bool:
    os.environ["MERTON_OBS"] = "0"
    from merton.calibration.jmr_iterative import jmr_iterative
    from merton.calibration.vassalou_xing import vassalou_xing

    rng = np.random.default_rng(0)
    return all([iterative(vassalou_xing, rng), two_equation(jmr_iterative, rng)])
