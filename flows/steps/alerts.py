"""The step that compares this run with the last published one."""

import json
from collections.abc import Mapping
from datetime import date

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection
from pydantic import ValidationError

from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Tables, step
from notchwork.flows.graph.stored import StoredTable
from notchwork.flows.steps.ratings import Rated
from notchwork.settings import Settings
from notchwork.settings.base import Section
from notchwork.transforms.alerts.causes import Models
from notchwork.transforms.alerts.comparison import BONDS, ISSUERS, QUOTE_COLUMNS, Snapshot
from notchwork.transforms.alerts.recent_runs import RECENT, RECENT_RUNS, with_spreads_before_gap
from notchwork.transforms.alerts.rules import DOUBT_COLUMNS, list_alerts
from notchwork.transforms.common.columns import AGENCY_NOTCHES, with_agency_rating
from notchwork.warehouse.declarations.marts.alerts import ALERTS
from notchwork.warehouse.declarations.marts.bonds import BOND_WATCHLIST, BOND_YIELDS
from notchwork.warehouse.declarations.marts.calibration import WATCHLIST
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS, ISSUER_MEASURES
from notchwork.warehouse.declarations.ops import HISTORY, RUNS
from notchwork.warehouse.declarations.quotes import MISSCALED
from notchwork.warehouse.declarations.table import Table

# The settings under [measures] that reach neither the calibrated rating nor the PD.
_NOT_IN_RATINGS = {"altman", "spreads"}


def add_alerts(
    graph: Graph,
    last: DuckDBPyConnection | None,
    rated: Rated,
    tables: Mapping[str, Output],
    as_of: date,
    settings: Settings,
) -> dict[str, Output]:
    """`last` is the published warehouse, of any format. `tables` are this run's, by full name."""
    if last is None:
        return {}
    compared = graph.add(
        "compare with the last run",
        compare_runs,
        last=last,
        issuers=rated.watched,
        bonds=tables[BOND_WATCHLIST.name],
        yields=tables[BOND_YIELDS.name],
        doubts=tables[DOUBTED_INPUTS.name],
        rating_model=rated.rating_model,
        pd_model=rated.pd_model,
        as_of=as_of,
        settings=settings,
    )
    return {ALERTS.name: compared[ALERTS.name]}


# The last run is another one each time, so a cached result would never be used.
@step("study", is_cached=False)
def compare_runs(
    last: DuckDBPyConnection,
    issuers: StoredTable,
    bonds: StoredTable,
    yields: StoredTable,
    doubts: StoredTable,
    rating_model: StoredTable,
    pd_model: StoredTable,
    as_of: date,
    settings: Settings,
) -> Tables:
    runs = _published(last, f"{RUNS.name} ORDER BY run_number DESC LIMIT {RECENT_RUNS}", RUNS)
    run = runs.head(1)
    if run.is_empty() or run["as_of_date"].item() is None:
        yield ALERTS.name, ALERTS.empty()
        return
    last_bonds = _last_bonds(last, run["as_of_date"].item())
    if runs["as_of_date"].head(2).count() > 1:
        pieces = yields.frames(["bond_id", "quote_warning", *QUOTE_COLUMNS])
        last_bonds = with_spreads_before_gap(
            last_bonds, pieces, runs["as_of_date"][1], settings.bonds.quote_days
        )
    then = Snapshot(
        run["as_of_date"].item(),
        _published(last, f"{ISSUER_MEASURES.name} WHERE is_run_date", ISSUERS),
        last_bonds,
        is_back_dated=runs["as_of_date"].max() != run["as_of_date"].item(),
    )
    history = f"""(
        FROM {HISTORY[WATCHLIST.name].name} JOIN (SELECT run_id, run_number FROM {RUNS.name})
        USING (run_id) WHERE run_number > {run["run_number"].item() - RECENT_RUNS})"""
    today = issuers.read([*ISSUERS.names, "is_run_date"]).filter("is_run_date")
    now = Snapshot(as_of, ISSUERS.conform(today), bonds.read(BONDS.names))
    recorded = run["settings"].item()
    models = Models(
        rating_model.read().item(),
        pd_model.read().item(),
        settings.measures,
        has_new_settings=_has_changed(settings.measures, recorded, "measures", _NOT_IN_RATINGS),
        has_new_limits=_has_changed(settings.quality.warnings, recorded, "quality.warnings")
        or _has_changed(settings.bonds.yields, recorded, "bonds.yields", {"semiannual_curves"}),
    )
    recent, doubted = _published(last, history, RECENT), doubts.read(DOUBT_COLUMNS)
    yield ALERTS.name, list_alerts(now, then, recent, models, doubted, settings.alerts)


def _last_bonds(last: DuckDBPyConnection, as_of: date) -> pl.DataFrame:
    """The last watchlist, with an earlier quote's spread or rating where its own quote had none."""

    def last_quotes(of_quote: str, of_bond: str) -> pl.DataFrame:
        quotes = f"""(
            FROM {BOND_YIELDS.name} WHERE date <= DATE '{as_of}' AND {of_quote}
                AND bond_id IN (SELECT bond_id FROM {BOND_WATCHLIST.name} WHERE {of_bond})
            QUALIFY date = max(date) OVER (PARTITION BY bond_id))"""
        return _published(last, quotes, BONDS)

    is_unusable = f"coalesce(price = 0 OR quote_warning IN {MISSCALED}, false)"
    priced = last_quotes(f"NOT {is_unusable}", is_unusable).select("bond_id", *QUOTE_COLUMNS)
    is_rated = f"coalesce({', '.join(AGENCY_NOTCHES)}) IS NOT NULL"
    rated = last_quotes(is_rated, "agency_source IS DISTINCT FROM 'quote'").select(
        "bond_id", *AGENCY_NOTCHES, agency_source=pl.lit("quote")
    )
    bonds = _published(last, BOND_WATCHLIST.name, BONDS)
    for earlier in (priced, with_agency_rating(rated)):
        bonds = bonds.update(
            earlier.cast(bonds.select(earlier.columns).schema), on="bond_id", include_nulls=True
        )
    return bonds


def _published(last: DuckDBPyConnection, source: str, wanted: Table) -> pl.DataFrame:
    """The wanted columns of the source. What an earlier release or a user left out is NULL."""
    try:
        present = last.sql(f"FROM {source}").columns
    except (duckdb.CatalogException, duckdb.BinderException):
        return wanted.empty()
    values = (
        f"TRY_CAST({c.name if c.name in present else 'NULL'} AS {c.sql_type}) AS {c.name}"
        for c in wanted.columns
    )
    return wanted.conform(pl.DataFrame(last.sql(f"SELECT {', '.join(values)} FROM {source}")))


def _has_changed(
    section: Section, recorded: str | None, name: str, ignored: set[str] | None = None
) -> bool:
    """Whether the last run recorded other settings under that name, or ones that are now void."""
    try:
        own = json.loads(recorded or "{}")
        for part in name.split("."):
            own = own.get(part, {})
        last = type(section).model_validate(own)
    except (ValidationError, json.JSONDecodeError):
        return True
    return last.model_dump(exclude=ignored) != section.model_dump(exclude=ignored)
