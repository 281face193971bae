"""Opens warehouse files, and quotes text for SQL."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError

WAREHOUSE_FILE = "warehouse.duckdb"
REFUSED_FOLDER = "refused"
UNPUBLISHED_FILE = "unpublished.duckdb"


class WarehouseBusyError(WarehouseError):
    """Another run or a read-write client has the warehouse. Trying later can help."""


def identifier(*parts: str) -> str:
    """A name, or a name with its schema, as SQL."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def connect(**config: int) -> DuckDBPyConnection:
    """A database in memory to attach files to, with these of DuckDB's settings.

    Connecting to a file directly would reuse what this process may still have open under the
    same name, which after a swap is the old warehouse.
    """
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, **config})
    connection.execute("SET enable_progress_bar = false")
    return connection


def attach_warehouse(connection: DuckDBPyConnection, path: Path, options: str) -> None:
    """Makes the file the connection's only database, under the name that clients give it."""
    connection.execute(f"ATTACH {literal(path)} AS warehouse ({options})")
    # A user's schema may be called `warehouse` or `memory`. A bare USE would choose the one, and
    # the other would be ambiguous.
    connection.execute("USE warehouse.main; DETACH memory")


def second_connection(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """One to the same database, on which another thread can run queries at the same time."""
    ((name,),) = connection.sql("SELECT current_database()").fetchall()
    other = connection.cursor()
    other.execute(f"SET enable_progress_bar = false; USE {identifier(name, 'main')}")
    return other


def require_file(path: Path) -> None:
    if not path.is_file():
        raise WarehouseError(
            f"There is no warehouse at {path}. Make one with `notchwork run DATA`, "
            "or name its folder with --out (the demo's is `demo`)."
        )


@contextmanager
def open_warehouse(path: Path) -> Iterator[DuckDBPyConnection]:
    """A read-only connection. It never blocks a run, and keeps seeing the file that it opened."""
    require_file(path)
    with connect() as connection:
        try:
            attach_warehouse(connection, path, "TYPE duckdb, READ_ONLY")
        except duckdb.Error as error:
            cause = first_line(error)
            if "lock on file" in cause or "handle conflict" in cause:
                raise WarehouseBusyError(
                    f"A client has {path} open read-write. Close it, or open the warehouse "
                    f"read-only, and try again. ({cause})"
                ) from None
            raise WarehouseError(
                f"{path} cannot be opened ({cause}). Restore it from a backup, or move it away "
                "and run again."
            ) from None
        yield connection
