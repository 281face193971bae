"""Bond picking on the panel: do each month's high spreads come with high debt betas?"""

from dataclasses import asdict

import numpy as np
import polars as pl

from notchwork.models.bonds.persistent_picks import shuffled_panel_log_ratios
from notchwork.models.econometrics.bond_picking import mean_test, permutation_test
from notchwork.settings.studies import BondPickingSettings
from notchwork.transforms.bonds.cells import CELL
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
from notchwork.warehouse.declarations.marts.bonds import PANEL_PICKING_CELLS, PANEL_PICKING_TESTS

_CELL = ("month", *CELL)
_FINDING = "panel_bond_picking"
_CLAIM = "within a capital class, outstanding bonds with high spreads have the higher debt betas"


def pick_bonds(
    study: Study, sample: Sample, settings: BondPickingSettings
) -> dict[str, pl.DataFrame]:
    """The cells and their tests, by table name. The funnel and the verdict go to the study."""
    sample = in_large_cells(study, sample, _CELL, ["issuer_id"], settings)
    bonds = sample.rows
    if bonds.is_empty():
        give_verdict(study, _FINDING, _CLAIM, "untested", sample.why_empty, {})
        return {table.name: table.empty() for table in (PANEL_PICKING_CELLS, PANEL_PICKING_TESTS)}

    bonds = bonds.with_columns(issuer=pl.col("issuer_id").rank("dense") - 1)
    cells = cells_of(with_picks(bonds, _CELL, settings), _CELL)
    # The permutation test counts an issuer's bonds as one.
    issuers = with_picks(issuer_means(bonds, _CELL, "issuer"), _CELL, settings)
    by_issuer = cells_of(issuers, _CELL, "issuer")
    cells = cells.with_columns(
        n_issuers=by_issuer["n_bonds"], issuer_log_ratio=by_issuer["log_ratio"]
    )
    tests = _tests(cells, by_issuer, settings)
    _assess(study, tests[-1])
    return {
        PANEL_PICKING_CELLS.name: PANEL_PICKING_CELLS.conform(cells),
        PANEL_PICKING_TESTS.name: PANEL_PICKING_TESTS.conform(pl.DataFrame(tests)),
    }


def _tests(
    cells: pl.DataFrame, by_issuer: pl.DataFrame, settings: BondPickingSettings
) -> list[Record]:
    members = by_issuer.select("issuer", "betas", "n_picks").iter_rows()
    shuffled = shuffled_panel_log_ratios(
        [(np.array(issuers), np.array(betas), picks) for issuers, betas, picks in members],
        settings.permutations,
        settings.seed,
    )
    ratios, issuer_ratios = floats_of(cells["log_ratio"]), floats_of(cells["issuer_log_ratio"])
    tests = []
    for labels, within in tested_groups(cells):
        test, observed = mean_test(ratios[within]), mean_test(issuer_ratios[within]).mean_log_ratio
        null_mean, p_value = permutation_test(observed, shuffled[within & ~np.isnan(issuer_ratios)])
        tests.append(
            asdict(test)
            | {**labels, "issuer_log_ratio": observed}
            | {"null_log_ratio": null_mean, "permutation_p_value": p_value}
        )
    return tests


def _assess(study: Study, overall: Record) -> None:
    mean, p_value = overall["issuer_log_ratio"], overall["permutation_p_value"]
    evidence = (
        f"With each issuer counted once in a cell, the mean log ratio of their beta to their "
        f"cell's is {mean:.3f}, against {overall['null_log_ratio']:.3f} when issuers are shuffled "
        f"({p_text(p_value)}; cells: {overall['n_cells']:,})."
    )
    why = "No cell has two issuers with different spreads and positive mean debt betas."
    give_picking_verdict(
        study, _FINDING, _CLAIM, mean, p_value, evidence=evidence, why_untested=why
    )
