"""Bond picking: a bank that buys the highest spreads in each cell of its capital rule."""

from dataclasses import asdict

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.models.econometrics.bond_picking import (
    mean_test,
    permutation_test,
    shuffled_log_ratios,
)
from notchwork.settings.studies import BondPickingSettings
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.studies.picking_cells import (
    cells_of,
    give_picking_verdict,
    in_large_cells,
    issuer_means,
    tested_groups,
    with_picks,
)
from notchwork.transforms.studies.records import Record
from notchwork.transforms.studies.result_store import Study
from notchwork.transforms.studies.screens import Sample
from notchwork.transforms.studies.verdicts import give_verdict, p_text
from notchwork.warehouse.declarations.results.risk_tables import PICKING_CELLS, PICKING_TESTS, PICKS

_CELL = ("year", "currency", "maturity_group", "basel_class")
_CLAIM = "within a capital class, the bonds with high spreads have the higher debt betas"


def pick_bonds(study: Study, sample: Sample, settings: BondPickingSettings) -> pl.DataFrame:
    """Stores the cells, their tests and the verdict. Returns the picked bonds."""
    sample = in_large_cells(study, sample, _CELL, ("bond_id", "issuer_id", "notch"), settings)
    bonds = with_picks(sample.rows, _CELL, settings)
    study.results.add_frame(PICKS, bonds)
    if bonds.is_empty():
        give_verdict(study, "bond_picking", _CLAIM, "untested", sample.why_empty, {})
        return bonds

    cells, shuffled = _cells(bonds, settings)
    study.results.add_frame(PICKING_CELLS, cells)
    tests = _tests(study, cells, shuffled)
    issuers = with_picks(issuer_means(bonds, _CELL, "issuer_id"), _CELL, settings)
    by_issuer = _tests(study, *_cells(issuers, settings))
    for test, repeated in zip(tests, by_issuer, strict=True):
        test["issuer_p_value"] = repeated["permutation_p_value"]
    study.add(PICKING_TESTS, tests)
    _assess(study, tests[-1])
    return bonds.filter("is_pick")


def _cells(bonds: pl.DataFrame, settings: BondPickingSettings) -> tuple[pl.DataFrame, Floats]:
    """The cells with their log ratios, and each one's log ratio under every shuffle."""
    cells = cells_of(bonds, _CELL)
    generator = np.random.default_rng(settings.seed)
    shuffled = [
        shuffled_log_ratios(floats_of(cell), n_picks, settings.permutations, generator)
        for cell, n_picks in zip(cells["betas"], cells["n_picks"], strict=True)
    ]
    return cells, np.array(shuffled)


def _tests(study: Study, cells: pl.DataFrame, shuffled: Floats) -> list[Record]:
    ratios, tests = floats_of(cells["log_ratio"]), []
    for labels, within in tested_groups(cells):
        test = mean_test(ratios[within])
        null_mean, p_value = permutation_test(test.mean_log_ratio, shuffled[within])
        tests.append(
            asdict(test)
            | {**labels, "stars": study.stars(test.p_value)}
            | {"null_mean_log_ratio": null_mean, "permutation_p_value": p_value}
        )
    return tests


def _assess(study: Study, overall: Record) -> None:
    mean, p_value = overall["mean_log_ratio"], overall["permutation_p_value"]
    evidence = (
        f"The mean log ratio of their beta to their cell's is {mean:.3f}, against "
        f"{overall['null_mean_log_ratio']:.3f} when spreads are shuffled "
        f"({p_text(p_value)}; cells: {overall['n_cells']:,})."
    )
    holds_by_issuer = overall["issuer_p_value"] < study.results.inference.verdict_level
    caution = "Take care: it does not hold when an issuer's bonds in a cell count as one."
    give_picking_verdict(
        study,
        "bond_picking",
        _CLAIM,
        mean,
        p_value,
        evidence=evidence,
        why_untested="No cell has both a high-spread bond and positive mean debt betas.",
        caution="" if holds_by_issuer else caution,
    )
