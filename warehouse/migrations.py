"""The warehouse's format version, and the steps from each older version to the next.

Tables that every run rebuilds need no step. A step is needed when a growing table (`ops.runs`,
`history.*`) changes. It runs on a copy, never on the published file.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError
from notchwork.warehouse.connection import open_warehouse

FORMAT_VERSION = 1
# The step under version n turns that format into n + 1.
MIGRATIONS: dict[int, Callable[[DuckDBPyConnection], None]] = {}


def known_version(connection: DuckDBPyConnection, path: Path) -> int:
    """The warehouse's format. Refuses a newer one, and a database that is no warehouse."""
    try:
        ((version,),) = connection.sql("SELECT format_version FROM ops.format").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        version = None
    if not isinstance(version, int) or (version < FORMAT_VERSION and version not in MIGRATIONS):
        raise WarehouseError(
            f"{path} is not a Notchwork warehouse: ops.format names no known version. It was left "
            "untouched. Move it away, or name another folder with --out."
        )
    if version > FORMAT_VERSION:
        raise WarehouseError(
            f"{path} has format {version}, and this Notchwork knows formats up to "
            f"{FORMAT_VERSION}. It was left untouched. Upgrade Notchwork, or use another --out."
        )
    return version


@contextmanager
def open_known(path: Path) -> Iterator[DuckDBPyConnection]:
    """A read-only connection to a warehouse whose format this version knows."""
    with open_warehouse(path) as connection:
        known_version(connection, path)
        yield connection


def is_current(connection: DuckDBPyConnection, path: Path) -> bool:
    return known_version(connection, path) == FORMAT_VERSION


def upgrade(connection: DuckDBPyConnection, path: Path) -> None:
    for version in range(known_version(connection, path), FORMAT_VERSION):
        MIGRATIONS[version](connection)
