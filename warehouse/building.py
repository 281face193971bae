"""Builds a new warehouse file: what the last one hands on, then this run's tables and views."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, Protocol

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError
from notchwork.warehouse import migrations
from notchwork.warehouse.connection import (
    attach_warehouse,
    connect,
    first_line,
    identifier,
    literal,
)
from notchwork.warehouse.declarations.ops import FORMAT, HISTORY, RUNS
from notchwork.warehouse.declarations.registry import TABLES
from notchwork.warehouse.declarations.table import Column, Table
from notchwork.warehouse.schema import (
    create_declared,
    create_table,
    replaced_objects,
    require_free_names,
)

# Files in the storage format of 1.0 open in every DuckDB client since.
_STORAGE = "STORAGE_VERSION 'v1.0.0'"
# Row groups of a quarter of the usual size stay in the processor's cache while they are compressed.
_ROW_GROUPS = "ROW_GROUP_SIZE 32768"
# DuckDB tries each compression method on every column. These take much time and save little space.
_SELDOM_USEFUL = ("fsst", "alprd", "rle")
# Nor do these: amounts as text seldom repeat, and computed numbers are no short decimals.
_SELDOM_USEFUL_IN = {"raw.statements": "dictionary", "marts.": "alp"}
# DuckDB would otherwise keep all that it writes in memory, up to most of the machine's.
# Each thread gets this much, and more for each column of the widest table that it writes.
_MEGABYTES, _MEGABYTES_PER_COLUMN = 80, 1
# Narrow tables can have long texts, so they are given as much as one of so many columns.
_LEAST_COLUMNS = 120
# A copy is made in blocks of so many bytes, and dropped from the page cache every so many blocks.
_COPY_BYTES, _CACHED_BLOCKS = 2**18, 256
# The last warehouse while it is attached. A user's schema of the same name would be ambiguous.
_PREVIOUS = "notchwork_previous"


class TableFile(Protocol):
    """A Parquet file with some of a table's rows."""

    @property
    def path(self) -> Path: ...
    @property
    def digest(self) -> str: ...
    @property
    def rows(self) -> int: ...
    @property
    def is_finite(self) -> bool: ...


def start_warehouse(path: Path, previous: BinaryIO | None = None) -> None:
    """A new file with every declared table, empty but for the history, and all that users made."""
    if previous is not None:
        _carry_over(previous, path)
    with _writing(path) as connection:
        connection.begin()
        create_declared(connection)
        connection.execute(f"INSERT INTO {FORMAT.name} VALUES ({migrations.FORMAT_VERSION})")
        connection.commit()


def copy_warehouse(path: Path, previous: BinaryIO) -> None:
    """Copies the last warehouse, without filling the system's page cache with both files.

    A run reads little of either. On a virtual machine, filling new pages is most of a copy's cost.
    """
    previous.seek(0)
    with path.open("wb") as target:
        for number, block in enumerate(iter(partial(previous.read, _COPY_BYTES), b""), 1):
            target.write(block)
            if number % _CACHED_BLOCKS == 0:
                # It is only advice, which macOS and some file systems do not take.
                with suppress(AttributeError, OSError):
                    for file in (previous, target):
                        os.posix_fadvise(file.fileno(), 0, target.tell(), os.POSIX_FADV_DONTNEED)


def write_tables(
    path: Path, tables: Mapping[str, Sequence[TableFile]], held: Mapping[str, Sequence[str]]
) -> None:
    """Makes each table hold the rows of its files.

    `held` has the digests of the files whose rows each table holds already. As far as they are
    the same from the start, they stay: a new day of prices rewrites only the last year's.
    """
    if all([file.digest for file in tables[name]] == list(held.get(name, ())) for name in tables):
        return
    columns = {
        name: (*TABLES[name].columns, *_extra_columns(TABLES[name], files))
        for name, files in tables.items()
    }
    with _writing(path, max(map(len, columns.values()))) as connection:
        connection.begin()
        missing = {
            name: _remove_outdated(
                connection, TABLES[name], columns[name], files, held.get(name, ())
            )
            for name, files in tables.items()
        }
        connection.commit()
        # Only a checkpoint frees the old rows' space for the new ones.
        connection.execute("CHECKPOINT warehouse")
        connection.begin()
        for name, files in missing.items():
            paths = [file.path for file in files if file.rows]
            _append(connection, TABLES[name], paths, all(file.is_finite for file in files))
        connection.commit()


def record_run(path: Path, run: pl.DataFrame) -> None:
    """Adds the run's row to ops.runs, and what it leaves to the history tables."""
    record = path.with_name("run.parquet")
    run.write_parquet(record)
    with _writing(path) as connection:
        _append(connection, RUNS, [record], is_finite=False)
        for name, history in HISTORY.items():
            connection.execute(
                f"INSERT INTO {history.name} BY NAME SELECT ? AS run_id, * FROM {name}",
                [run["run_id"].item()],
            )


@contextmanager
def _writing(path: Path, columns: int = 200) -> Iterator[DuckDBPyConnection]:
    """A connection with the memory to write tables of so many columns."""
    # Other steps run meanwhile, and keeping rows in order costs several threads extra work.
    threads = max(1, pl.thread_pool_size() // 4)
    # An idle thread of DuckDB's hands the whole process's spare memory back to the system.
    with connect(threads=threads, async_threads=0) as connection:
        connection.execute(f"SET temp_directory = {literal(path.with_name('spill'))}")
        megabytes = threads * (_MEGABYTES + _MEGABYTES_PER_COLUMN * max(columns, _LEAST_COLUMNS))
        connection.execute(f"SET memory_limit = '{megabytes}MB'")
        # Blocks are then used again, instead of going back to the system to be cleared.
        connection.execute(f"SET block_allocator_memory = '{megabytes}MB'")
        _skip_compression(connection)
        # Writing each row group as soon as it is full keeps less in memory.
        connection.execute("SET write_buffer_row_group_count = 1")
        # Each Parquet file is local and is read once, so holding it in memory gains nothing.
        connection.execute("SET enable_external_file_cache = false")
        connection.execute("SET disable_parquet_prefetching = true")
        # A crash discards this file, so it needs no log, and no sync before it is swapped in.
        connection.execute("SET fsync_mode = 'none'")
        options = f"{_STORAGE}, {_ROW_GROUPS}, RECOVERY_MODE no_wal_writes"
        attach_warehouse(connection, path, options)
        yield connection
        # Closing would do this too, but would not report a full disk.
        connection.execute("CHECKPOINT warehouse")


def _skip_compression(connection: DuckDBPyConnection, table: str = "") -> None:
    own = (method for prefix, method in _SELDOM_USEFUL_IN.items() if table.startswith(prefix))
    methods = ",".join([*_SELDOM_USEFUL, *own])
    connection.execute(f"SET disabled_compression_methods = {literal(methods)}")


def _carry_over(previous: BinaryIO, path: Path) -> None:
    """Takes over history and all that users made, from an upgraded copy of the last warehouse.

    Copying what is left after the drops, and not building in the copy, keeps the file small. But
    DuckDB cannot copy all that it can store, such as a table with a foreign key to itself. The
    copy then becomes the new file, and its free space is used again.
    """
    copy = path.with_name("previous.duckdb")
    copy_warehouse(copy, previous)
    with _writing(path) as connection:
        # A user's indexes must fit in memory, whatever their size.
        connection.execute("RESET memory_limit")
        connection.execute(f"ATTACH {literal(copy)} AS {_PREVIOUS}; USE {_PREVIOUS}.main")
        migrations.upgrade(connection, Path(previous.name))
        _drop_replaced(connection)
        require_free_names(connection)
        try:
            connection.execute(f"COPY FROM DATABASE {_PREVIOUS} TO warehouse")
            is_copied = True
        except (duckdb.ConstraintException, duckdb.CatalogException, duckdb.BinderException):
            connection.execute(f"CHECKPOINT {_PREVIOUS}")
            is_copied = False
        connection.execute(f"USE warehouse.main; DETACH {_PREVIOUS}")
    if is_copied:
        copy.unlink()
    else:
        copy.replace(path)


def _drop_replaced(connection: DuckDBPyConnection) -> None:
    connection.begin()
    for name, kind in replaced_objects(connection).items():
        try:
            connection.execute(f"DROP {kind} {identifier(*name.split('.'))}")
        except (duckdb.CatalogException, duckdb.DependencyException) as error:
            raise WarehouseError(
                f"Each run replaces {name}, but something of your own depends on it. Make yours "
                f"again without that link, and run again. ({first_line(error)})"
            ) from None
    connection.commit()


def _remove_outdated(
    connection: DuckDBPyConnection,
    table: Table,
    columns: Sequence[Column],
    files: Sequence[TableFile],
    held: Sequence[str],
) -> Sequence[TableFile]:
    """Leaves the rows of the first files, as far as they are held, and gives the other files."""
    digests = [file.digest for file in files]
    if digests == list(held):
        return ()
    pairs = enumerate(zip(digests, held, strict=False))
    kept = next((place for place, (new, old) in pairs if new != old), min(len(files), len(held)))
    # Later files can bring a user's own columns, and a new table is more compact than half an old.
    if table.keeps_extra_columns or 2 * kept < len(held):
        present = connection.sql(f"FROM {table.name}")
        types = list(zip(present.columns, map(str, present.types), strict=True))
        if 2 * kept < len(held) or types != [(c.name, c.sql_type) for c in columns]:
            connection.execute(f"DROP TABLE {table.name}")
            create_table(connection, table, columns)
            return files
    if kept < len(held):
        rows = sum(file.rows for file in files[:kept])
        first_outdated = f"SELECT rowid FROM {table.name} LIMIT 1 OFFSET {rows}"
        connection.execute(f"DELETE FROM {table.name} WHERE rowid >= ({first_outdated})")
    return files[kept:]


def _append(
    connection: DuckDBPyConnection, table: Table, paths: Sequence[Path], is_finite: bool
) -> None:
    """Appends in the files' order, with NaN and infinity as NULL.

    Looking for those takes a fifth of the time, which is saved where the files have none.
    """
    if not paths:
        return
    _skip_compression(connection, table.name)
    patterns = ", ".join(literal(glob.escape(str(path))) for path in paths)
    source = f"read_parquet([{patterns}], union_by_name = true, hive_partitioning = false)"
    target = connection.sql(f"FROM {table.name}")
    values = (
        name
        if is_finite or str(kind) != "DOUBLE"
        else f"if(isfinite({name}::DOUBLE), {name}, NULL)"
        for name, kind in zip(map(identifier, target.columns), target.types, strict=True)
    )
    connection.execute(f"INSERT INTO {table.name} SELECT {', '.join(values)} FROM {source}")


def _extra_columns(table: Table, files: Sequence[TableFile]) -> list[Column]:
    if not table.keeps_extra_columns:
        return []
    found: dict[str, pl.DataType] = {}
    for file in files:
        with file.path.open("rb") as stream:
            found |= pl.read_parquet_schema(stream)
    return [_extra_column(name, dtype) for name, dtype in found.items() if name not in table.names]


def _extra_column(name: str, dtype: pl.DataType) -> Column:
    meaning = "A column of your own file"
    if dtype.is_numeric():
        return Column(name, "number", meaning)
    if dtype == pl.Date:
        return Column(name, "date", meaning)
    return Column(name, "flag" if dtype == pl.Boolean else "text", meaning)
