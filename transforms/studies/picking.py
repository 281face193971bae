"""Bond picking: a bank that buys the highest spreads in each cell of its capital rule."""

from dataclasses import asdict
from itertools import product

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.models.bond_picking import (
    log_ratio,
    mean_test,
    permutation_test,
    shuffled_log_ratios,
)
from notchwork.settings.studies import BondPickingSettings
from notchwork.transforms.studies.ledger import Study
from notchwork.transforms.studies.records import Record
from notchwork.transforms.studies.runner import floats
from notchwork.transforms.studies.screens import Sample, Screen, known
from notchwork.transforms.studies.verdicts import give_verdict, p_text
from notchwork.warehouse.declarations.results_risk import PICKING_CELLS, PICKING_TESTS, PICKS

_CELL = ("year", "currency", "maturity_group", "basel_class")
_CLAIM = "within a capital class, the bonds with high spreads have the higher debt betas"


def pick_bonds(study: Study, sample: Sample, settings: BondPickingSettings) -> pl.DataFrame:
    """Stores the cells, their tests and the verdict. Returns the picked bonds."""
    spread, beta = pl.col("spread_government_bp"), pl.col("debt_beta")
    sample = sample.holding(sample.rows.select("bond_id", "notch", *_CELL, spread, beta)).screened(
        [
            known("spread_government_bp", "has a spread over government"),
            known("debt_beta", "has a debt beta"),
        ]
    )
    is_large = pl.len().over(_CELL) >= settings.min_bonds
    sample = sample.screened([Screen(f"in a cell of at least {settings.min_bonds}", is_large)])
    bonds = study.funnel("bond_picking", sample).rows.with_columns(
        is_pick=spread > spread.quantile(settings.quantile, "linear").over(_CELL)
    )
    study.ledger.add_frame(PICKS, bonds)
    if bonds.is_empty():
        give_verdict(study, "bond_picking", _CLAIM, "untested", sample.why_empty, {})
        return bonds

    cells = (
        bonds.group_by(_CELL, maintain_order=True)
        .agg(
            betas=beta,
            n_bonds=pl.len(),
            n_picks=pl.col("is_pick").sum(),
            high_spread_beta=beta.filter("is_pick").mean(),
            all_beta=beta.mean(),
        )
        .sort(_CELL)
    )
    ratios = log_ratio(floats(cells["high_spread_beta"]), floats(cells["all_beta"]))
    study.ledger.add_frame(PICKING_CELLS, cells.with_columns(log_ratio=ratios))
    generator = np.random.default_rng(settings.seed)
    shuffled = np.array(
        [
            shuffled_log_ratios(floats(betas), n_picks, settings.permutations, generator)
            for betas, n_picks in zip(cells["betas"], cells["n_picks"], strict=True)
        ]
    )
    tests = _tests(study, cells, ratios, shuffled)
    study.add(PICKING_TESTS, tests)
    _judge(study, tests[-1])
    return bonds.filter("is_pick")


def _tests(study: Study, cells: pl.DataFrame, ratios: Floats, shuffled: Floats) -> list[Record]:
    """By currency and by maturity, with totals; the last is over all cells."""
    currencies, maturities = cells["currency"].to_numpy(), cells["maturity_group"].to_numpy()
    tests = []
    for currency, maturity in product((*sorted(set(currencies)), "all"), ("short", "long", "all")):
        within = (currencies == currency) | (currency == "all")
        within &= (maturities == maturity) | (maturity == "all")
        if not within.any():
            continue
        test = mean_test(ratios[within])
        null_mean, p_value = permutation_test(test.mean_log_ratio, shuffled[within])
        tests.append(
            asdict(test)
            | {"currency": currency, "maturity_group": maturity, "stars": study.stars(test.p_value)}
            | {"null_mean_log_ratio": null_mean, "permutation_p_value": p_value}
        )
    return tests


def _judge(study: Study, overall: Record) -> None:
    mean, p_value = overall["mean_log_ratio"], overall["permutation_p_value"]
    if np.isnan(p_value):
        why = "No cell has both a high-spread bond and positive mean debt betas."
        give_verdict(study, "bond_picking", _CLAIM, "untested", why, {})
        return
    verdict = "supported" if p_value < study.ledger.inference.verdict_level else "inconclusive"
    evidence = (
        f"The mean log ratio of their beta to their cell's is {mean:.3f}, against "
        f"{overall['null_mean_log_ratio']:.3f} when spreads are shuffled "
        f"({p_text(p_value)}; cells: {overall['n_cells']:,})."
    )
    basis = {"estimate": mean, "p_value": p_value}
    give_verdict(study, "bond_picking", _CLAIM, verdict, evidence, basis)
