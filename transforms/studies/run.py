"""Runs each study over the marts. Each gives every table of the studies, by its full name."""

from collections.abc import Mapping, Sequence

import polars as pl

from notchwork.settings import Settings
from notchwork.transforms.studies.custom.study import fit_custom
from notchwork.transforms.studies.emerging_markets.study import (
    ISSUER_COLUMNS,
    study_emerging_markets,
)
from notchwork.transforms.studies.published import store_published
from notchwork.transforms.studies.result_store import ResultStore
from notchwork.transforms.studies.screens import ROW
from notchwork.transforms.studies.systematic_risk import study as risk
from notchwork.transforms.studies.unrated_pricing import study as pricing
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES, ISSUER_MEASURES
from notchwork.warehouse.declarations.results.fit_tables import ROW_KEYS, STAR_LEVELS

Results = dict[str, pl.DataFrame]

RISK_COLUMNS, PRICING_COLUMNS = sorted(risk.BOND_COLUMNS), sorted(pricing.BOND_COLUMNS)
"""The columns of marts.bond_measures that each of the two studies of bonds reads."""
_KEYS = {"bonds": BOND_MEASURES.key, "issuers": ISSUER_MEASURES.key}


def issuer_rows_studied(issuers: pl.DataFrame) -> pl.DataFrame:
    """The rows and columns of marts.issuer_measures that the published studies read."""
    notches = [name for name in ISSUER_MEASURES.names if name.endswith("_notch")]
    names = [*ISSUER_COLUMNS, *notches, "is_rating_date", "investment_grade_probability"]
    return issuers.select(list(dict.fromkeys(names))).filter(
        pl.col("is_rating_date") | pl.col("is_year_end")
    )


def unrated_pricing(
    bonds: pl.DataFrame, issuers: pl.DataFrame, core: Core, settings: Settings
) -> Results:
    results, marts = _start({"bonds": bonds, "issuers": issuers}, settings)
    pricing.study_unrated_pricing(results, marts["bonds"], marts["issuers"], core, settings)
    store_published(results, "unrated_pricing")
    return results.tables()


def emerging_markets(
    issuers: pl.DataFrame, core: Core, unlagged: pl.DataFrame | None, settings: Settings
) -> Results:
    """`unlagged` has the year ends' measures as if no statement had a delay, to use instead."""
    results, marts = _start({"issuers": issuers}, settings)
    study_emerging_markets(results, marts["issuers"], core, unlagged, settings)
    store_published(results, "emerging_markets")
    return results.tables()


def systematic_risk(bonds: pl.DataFrame, settings: Settings) -> Results:
    results, marts = _start({"bonds": bonds}, settings)
    risk.study_systematic_risk(results, marts["bonds"], settings.studies)
    store_published(results, "systematic_risk")
    return results.tables()


def systematic_risk_robustness(bonds: pl.DataFrame, settings: Settings) -> Results:
    """That study's fits on the other debt betas. Its star levels are among its main results."""
    results, marts = _start({"bonds": bonds}, settings)
    risk.fit_other_betas(results, marts["bonds"], settings.studies.systematic_risk)
    return results.tables() | {STAR_LEVELS.name: STAR_LEVELS.empty()}


def custom_regressions(
    marts: Mapping[str, pl.DataFrame],
    settings: Settings,
    core_columns: Mapping[str, Sequence[str]] | None = None,
) -> Results:
    """`marts` has `bonds` and `issuers`, as far as the regressions name them.

    `core_columns` has the column names of core.issuers and core.bonds.
    """
    results, numbered = _start(marts, settings)
    fit_custom(results, numbered, settings.regressions, core_columns)
    return results.tables()


def _start(
    marts: Mapping[str, pl.DataFrame], settings: Settings
) -> tuple[ResultStore, dict[str, pl.DataFrame]]:
    """An empty store, and the marts in order of their keys, with their rows numbered."""
    numbered, first = {}, 0
    keys = [pl.DataFrame(schema={column.name: column.dtype for column in ROW_KEYS})]
    for name, mart in marts.items():
        own = mart.select(_KEYS[name])
        ordered = mart if own.equals(own.sort(_KEYS[name])) else mart.sort(_KEYS[name])
        numbered[name] = ordered.with_row_index(ROW, first)
        first += mart.height
        identified = ordered if name == "bonds" else ordered.with_columns(bond_id=None)
        keys.append(identified.select(pl.col(c.name).cast(c.dtype) for c in ROW_KEYS))
    return ResultStore(pl.concat(keys), settings.studies.inference), numbered
