"""What a run needs to know of the last published one."""

from dataclasses import dataclass

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from notchwork.warehouse.connection import identifier
from notchwork.warehouse.declarations.marts import ISSUER_MEASURES, MEASURED
from notchwork.warehouse.declarations.ops import FINGERPRINTS, RUNS
from notchwork.warehouse.declarations.quality import DATASET_COUNTS


@dataclass(frozen=True)
class LastRun:
    run_id: str
    run_number: int
    fingerprint: str


def last_run(connection: DuckDBPyConnection) -> LastRun | None:
    query = f"SELECT run_id, run_number, fingerprint FROM {RUNS.name} ORDER BY 2 DESC LIMIT 1"
    found = _if_intact(connection, query)
    return LastRun(*found.row(0)) if found is not None and found.height else None


def dataset_counts(connection: DuckDBPyConnection) -> pl.DataFrame | None:
    return _if_intact(
        connection, f"SELECT {', '.join(DATASET_COUNTS.names)} FROM {DATASET_COUNTS.name}"
    )


def stored_measures(connection: DuckDBPyConnection) -> pl.DataFrame | None:
    """Each observation's measures, with their fingerprint."""
    columns = ", ".join(identifier(name) for name in MEASURED.names)
    return _if_intact(
        connection,
        f"SELECT {columns}, f.fingerprint FROM {ISSUER_MEASURES.name} "
        f"JOIN {FINGERPRINTS.name} f USING (issuer_id, as_of_date)",
    )


def _if_intact(connection: DuckDBPyConnection, query: str) -> pl.DataFrame | None:
    """None if a user, or an older format, left the tables without these columns."""
    try:
        return pl.DataFrame(connection.sql(query).pl())
    except (duckdb.CatalogException, duckdb.BinderException):
        return None
