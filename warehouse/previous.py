"""What a run needs to know of the last published one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from notchwork.warehouse.declarations.marts.calibration import MODEL
from notchwork.warehouse.declarations.ops import RUNS
from notchwork.warehouse.declarations.quality import COMPARED_COUNTS, DATASET_COUNTS


@dataclass(frozen=True)
class LastRun:
    run_id: str
    run_number: int
    fingerprint: str


def last_run(connection: DuckDBPyConnection) -> LastRun | None:
    query = f"SELECT run_id, run_number, fingerprint FROM {RUNS.name} ORDER BY 2 DESC LIMIT 1"
    return next((LastRun(*row) for row in _if_intact(connection, query)), None)


def dataset_counts(connection: DuckDBPyConnection) -> dict[str, dict[str, Any]]:
    """The figures of quality.datasets that the next run compares, by dataset."""
    query = f"SELECT dataset, {', '.join(COMPARED_COUNTS)} FROM {DATASET_COUNTS.name} ORDER BY 1"
    return {
        dataset: dict(zip(COMPARED_COUNTS, figures, strict=True))
        for dataset, *figures in _if_intact(connection, query)
    }


def rating_model(connection: DuckDBPyConnection) -> str | None:
    """The run's rating model, as the text of calibration.json, if it had one."""
    found = _if_intact(connection, f"SELECT model FROM {MODEL.name}")
    return found[0][0] if found else None


def stored_model_file(connection: DuckDBPyConnection) -> Path | None:
    """The file that the run's setting `calibration.model` named."""
    query = f"""
        SELECT data_folder, TRY_CAST(settings AS JSON) ->> '$.calibration.model'
        FROM {RUNS.name} ORDER BY run_number DESC LIMIT 1"""
    return next((Path(*row) for row in _if_intact(connection, query) if all(row)), None)


def _if_intact(connection: DuckDBPyConnection, query: str) -> list[tuple[Any, ...]]:
    """No rows if a user left the table without these columns."""
    try:
        return connection.sql(query).fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        return []
