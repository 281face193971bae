"""Builds a new warehouse file: what the last one hands on, then this run's tables and views."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from notchwork.settings.errors import WarehouseError
from notchwork.warehouse import migrations
from notchwork.warehouse.connection import connect, first_line, identifier, literal
from notchwork.warehouse.declarations.ops import FORMAT, GROWING, OBJECTS
from notchwork.warehouse.declarations.registry import TABLES, VIEWS
from notchwork.warehouse.declarations.table import Column, Table

# Files in the storage format of 1.0 open in every DuckDB client since.
_STORAGE = "STORAGE_VERSION 'v1.0.0'"


def build_warehouse(
    path: Path, frames: Mapping[str, pl.DataFrame], previous: BinaryIO | None = None
) -> None:
    """Writes every declared table to a new file; those without a frame stay empty."""
    replaced = [(name, "TABLE") for name, table in TABLES.items() if table not in GROWING]
    replaced += [(name, "VIEW") for name in VIEWS]
    frames = {
        **frames,
        FORMAT.name: pl.DataFrame({"format_version": [migrations.FORMAT_VERSION]}),
        OBJECTS.name: pl.DataFrame(replaced, OBJECTS.schema, orient="row"),
    }
    with connect() as connection:
        connection.execute(f"SET temp_directory = {literal(path.with_name('spill'))}")
        connection.execute(f"ATTACH {literal(path)} AS warehouse ({_STORAGE})")
        if previous is not None:
            _carry_over(connection, previous, path.with_name("previous.duckdb"))
        connection.execute("USE warehouse")
        connection.begin()
        try:
            _write_declared(connection, frames)
        except duckdb.CatalogException as error:
            raise WarehouseError(
                "One of your own tables or views has a name that Notchwork needs. Rename yours "
                f"and run again. ({first_line(error)})"
            ) from None
        connection.commit()
        # Closing would do this too, but would not report a full disk.
        connection.execute("CHECKPOINT warehouse")


def _carry_over(connection: DuckDBPyConnection, previous: BinaryIO, copy: Path) -> None:
    """Takes over history and all that users made, from an upgraded copy of the last warehouse.

    Copying what is left after the drops, and not building in the copy, keeps the file small.
    """
    with copy.open("wb") as target:
        shutil.copyfileobj(previous, target, 2**22)
    connection.execute(f"ATTACH {literal(copy)} AS previous")
    connection.execute("USE previous")
    migrations.upgrade(connection, Path(previous.name))
    connection.begin()
    for name, kind in connection.sql(f"SELECT name, kind FROM {OBJECTS.name}").fetchall():
        what = "VIEW" if kind == "VIEW" else "TABLE"
        connection.execute(f"DROP {what} IF EXISTS {identifier(*name.split('.'))}")
    connection.commit()
    connection.execute("COPY FROM DATABASE previous TO warehouse")
    connection.execute("USE memory")
    connection.execute("DETACH previous")
    copy.unlink()


def _write_declared(connection: DuckDBPyConnection, frames: Mapping[str, pl.DataFrame]) -> None:
    for schema in sorted({name.partition(".")[0] for name in TABLES}):
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    for name, table in TABLES.items():
        _write_table(connection, table, table.conform(frames.get(name, table.empty())))
    for name, view in VIEWS.items():
        connection.execute(f"CREATE VIEW {name} AS {view.query}")
        _comment(connection, "VIEW", name, view.meaning, view.columns)


def _write_table(connection: DuckDBPyConnection, table: Table, frame: pl.DataFrame) -> None:
    extras = [_extra_column(frame[name]) for name in frame.columns[len(table.columns) :]]
    columns = [*table.columns, *extras]
    definitions = ", ".join(f"{identifier(column.name)} {column.sql_type}" for column in columns)
    unless_carried = "IF NOT EXISTS" if table in GROWING else ""
    connection.execute(f"CREATE TABLE {unless_carried} {table.name} ({definitions})")
    _comment(connection, "TABLE", table.name, table.meaning, columns)
    if frame.height:
        connection.register("frame", frame)
        connection.execute(f"INSERT INTO {table.name} BY NAME SELECT * FROM frame")
        connection.unregister("frame")


def _extra_column(values: pl.Series) -> Column:
    meaning = "A column of your own file"
    if values.dtype.is_numeric():
        return Column(values.name, "number", meaning)
    if values.dtype == pl.Date:
        return Column(values.name, "date", meaning)
    return Column(values.name, "flag" if values.dtype == pl.Boolean else "text", meaning)


def _comment(
    connection: DuckDBPyConnection, kind: str, name: str, meaning: str, columns: Sequence[Column]
) -> None:
    statements = (
        f"COMMENT ON {kind} {name} IS {literal(meaning)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(c.name)} IS {literal(c.comment)}"
            for c in columns
        ),
    )
    connection.execute(";".join(statements))
