"""The warehouse's format version, and the steps from each older version to the next.

A step runs on a copy, never on the published file: before a run takes over the history, and
before `explain`, `report` or `export` read a warehouse that an earlier release wrote.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError
from notchwork.warehouse.connection import attach_warehouse, connect, open_warehouse
from notchwork.warehouse.declarations.ops import FORMAT
from notchwork.warehouse.schema import add_what_is_missing

FORMAT_VERSION = 2
# The step under version n turns that format into n + 1.
MIGRATIONS: dict[int, Callable[[DuckDBPyConnection], None]] = {1: add_what_is_missing}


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
    """A read-only connection to a warehouse, or to an upgraded copy if its format is older."""
    with open_warehouse(path) as connection:
        if known_version(connection, path) == FORMAT_VERSION:
            yield connection
            return
    with TemporaryDirectory(prefix="notchwork-") as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / path.name))
        with connect() as connection:
            attach_warehouse(connection, copy, "TYPE duckdb")
            upgrade(connection, path)
        with open_warehouse(copy) as connection:
            yield connection


def upgrade(connection: DuckDBPyConnection, path: Path) -> None:
    for version in range(known_version(connection, path), FORMAT_VERSION):
        MIGRATIONS[version](connection)
        connection.execute(f"UPDATE {FORMAT.name} SET format_version = {version + 1}")
