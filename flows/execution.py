"""Carries out the graph of a run, and publishes its result or records why it was refused."""

import json
import threading
from importlib import import_module
from typing import Any

from duckdb import DuckDBPyConnection

from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output
from notchwork.flows.pipeline import Checked, add_analysis, add_checks
from notchwork.flows.run_record import RunIdentity, RunInputs, run_row, step_rows
from notchwork.flows.steps.publishing import (
    Destination,
    add_load,
    add_start,
    publish_run,
    record_refusal,
)
from notchwork.settings.errors import DataError, NotchworkError, SettingsError
from notchwork.warehouse import previous
from notchwork.warehouse.declarations.marts.bonds import BOND_PANEL, BOND_YIELDS
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES, ISSUER_MEASURES
from notchwork.warehouse.declarations.quality import DATASET_COUNTS
from notchwork.warehouse.declarations.statements import TRAILING_PARTS, TRAILING_STATEMENTS

_GX_ENGINE = "notchwork.expectations.engines.gx_engine"
# The large marts, in the order in which they are ready.
_LOADED_EARLY = {
    "the issuers' measures": (ISSUER_MEASURES, TRAILING_STATEMENTS, TRAILING_PARTS, BOND_YIELDS),
    "the bonds' measures": (BOND_MEASURES, BOND_PANEL),
}


def execute(
    graph: Graph,
    inputs: RunInputs,
    identity: RunIdentity,
    last: DuckDBPyConnection | None,
    to: Destination,
    force: bool,
) -> None:
    """`last` is the published warehouse, if there is one."""
    checked, previous_counts = None, previous.dataset_counts(last) if last else {}
    started = add_start(graph, to, force)
    if graph.has_workers and (force or not last) and inputs.settings.quality.max_gx_rows:
        # While the workers read. Later they would be waiting for it.
        threading.Thread(target=import_module, args=[_GX_ENGINE]).start()
    try:
        checked = add_checks(graph, inputs.data, inputs.files, inputs.settings, previous_counts)
        if checked.quality.is_over_a_limit():
            raise DataError(checked.quality.refusal())
        data = {**checked.core_tables(), **checked.read.raw_tables()}
        loaded = add_load(graph, started, "the data", data)
        analysis = add_analysis(graph, checked, inputs.stored_model, inputs.settings, last)
        tables = {**data, **checked.quality.tables, **analysis.tables}
        for name, large in _LOADED_EARLY.items():
            loaded = add_load(graph, loaded, name, {t.name: tables[t.name] for t in large})
        loaded = add_load(graph, loaded, "the smaller tables", _made_by_no_study(tables))
        if refusal := checked.quality.refusal():
            raise DataError(refusal)
        graph.wait(*graph.steps)
    except (DataError, SettingsError) as error:
        raise refused(error, graph, inputs, identity, to, checked) from None
    measured = (graph.results[step] for step in analysis.measured.measures.steps)
    computed = (table for one in measured if not one.is_cached for table in one.tables.values())
    run = run_row(
        identity,
        inputs,
        graph,
        **_input_figures(graph, checked),
        as_of_date=analysis.measured.as_of,
        bonds=graph.table(analysis.tables[BOND_MEASURES.name]).rows,
        observations=graph.table(analysis.tables[ISSUER_MEASURES.name]).rows,
        observations_computed=sum(table.rows for table in computed),
    )
    publish_run(graph, loaded, tables, run, step_rows(graph))


def refused(
    error: NotchworkError,
    graph: Graph,
    inputs: RunInputs,
    identity: RunIdentity,
    to: Destination,
    checked: Checked | None = None,
) -> NotchworkError:
    """Records the refusal with what validation found, and gives the error to raise."""
    tables: dict[str, Output] = {}
    figures: dict[str, Any] = {}
    if checked and graph.finish(*Output.joined(checked.quality.tables.values()).steps):
        tables = {**checked.quality.tables, **checked.read.raw_tables()}
        figures = _input_figures(graph, checked)
    run = run_row(identity, inputs, graph, **figures, refusal=str(error))
    page = record_refusal(to, {name: graph.table(table) for name, table in tables.items()}, run)
    return type(error)(f"{error}\nNothing was published. Quality report: {page}")


def _made_by_no_study(tables: dict[str, Output]) -> dict[str, Output]:
    return {
        name: rows
        for name, rows in tables.items()
        if all(step.function.stage != "study" for step in rows.steps)
    }


def _input_figures(graph: Graph, checked: Checked) -> dict[str, Any]:
    counts = graph.table(checked.quality.tables[DATASET_COUNTS.name]).read()
    hashes = graph.table(checked.read.sha256).read().sort("file")
    return {
        "input_hashes": json.dumps(dict(hashes.rows())),
        "rows_read": counts["rows_read"].sum(),
        "rows_rejected": counts["rows_rejected"].sum(),
    }
