"""The cells of a bond-picking study: bonds that a capital rule treats alike, and their picks."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags
from notchwork.models.econometrics.bond_picking import log_ratio
from notchwork.settings.studies import BondPickingSettings
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.studies.result_store import Study
from notchwork.transforms.studies.screens import Sample, Screen, known
from notchwork.transforms.studies.verdicts import give_verdict

_SPREAD, _BETA = pl.col("spread_government_bp"), pl.col("debt_beta")


def in_large_cells(
    study: Study,
    sample: Sample,
    cell: Sequence[str],
    others: Sequence[str],
    settings: BondPickingSettings,
) -> Sample:
    """The bonds that can be compared, with these `others` of their columns. Stores the funnel."""
    sample = sample.holding(sample.rows.select(*others, *cell, _SPREAD, _BETA)).screened(
        [
            known("spread_government_bp", "has a spread over government"),
            known("debt_beta", "has a debt beta"),
        ]
    )
    is_large = pl.len().over(cell) >= settings.min_bonds
    large = Screen(f"in a cell of at least {settings.min_bonds}", is_large)
    return study.funnel("bond_picking", sample.screened([large]))


def with_picks(
    bonds: pl.DataFrame, cell: Sequence[str], settings: BondPickingSettings
) -> pl.DataFrame:
    threshold = _SPREAD.quantile(settings.quantile, "linear").over(cell)
    return bonds.with_columns(is_pick=threshold < _SPREAD)


def issuer_means(bonds: pl.DataFrame, cell: Sequence[str], issuer: str) -> pl.DataFrame:
    """A row for each issuer in a cell: its bonds share a beta, and move together."""
    issuers = bonds.group_by(*cell, issuer, maintain_order=True).agg(_SPREAD, _BETA)
    return issuers.with_columns(_SPREAD.list.mean(), _BETA.list.mean())


def cells_of(picked: pl.DataFrame, cell: Sequence[str], *listed: str) -> pl.DataFrame:
    """Each cell's counts, mean betas and log ratio, with its `betas` and other columns as lists."""
    betas, picks = pl.col("betas").list, pl.col("picked").list
    cells = (
        picked.group_by(cell)
        .agg(*listed, betas=_BETA, picked=_BETA.filter("is_pick"))
        .with_columns(
            n_bonds=betas.len(),
            n_picks=picks.len(),
            high_spread_beta=picks.mean(),
            all_beta=betas.mean(),
        )
        .sort(cell)
    )
    return cells.with_columns(
        log_ratio=log_ratio(floats_of(cells["high_spread_beta"]), floats_of(cells["all_beta"]))
    )


def tested_groups(cells: pl.DataFrame) -> Iterator[tuple[dict[str, str], Flags]]:
    """Each group's labels and cells: by currency and by maturity, with totals. The last has all."""
    currencies, maturities = cells["currency"].to_numpy(), cells["maturity_group"].to_numpy()
    for currency, maturity in product((*sorted(set(currencies)), "all"), ("short", "long", "all")):
        within = (currencies == currency) | (currency == "all")
        within &= (maturities == maturity) | (maturity == "all")
        if within.any():
            yield {"currency": currency, "maturity_group": maturity}, within


def give_picking_verdict(
    study: Study,
    finding: str,
    claim: str,
    mean: float,
    p_value: float,
    *,
    evidence: str,
    why_untested: str,
    caution: str = "",
) -> None:
    """Stores the verdict of a permutation test. The `caution` is given only if it is supported."""
    if np.isnan(p_value):
        give_verdict(study, finding, claim, "untested", why_untested, {})
        return
    basis = {"estimate": mean, "p_value": p_value}
    if p_value < study.results.inference.verdict_level:
        give_verdict(study, finding, claim, "supported", f"{evidence} {caution}".rstrip(), basis)
    else:
        give_verdict(study, finding, claim, "inconclusive", evidence, basis)
