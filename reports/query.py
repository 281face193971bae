"""A query's result as a table, CSV or JSON."""

import csv
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, TextIO

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from notchwork.reports.terminal import text_table
from notchwork.settings.errors import NotchworkError

if TYPE_CHECKING:
    import polars as pl

# A PIVOT is a MULTI statement. The warehouse itself is attached read-only in any case.
_READS = {duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI}


class QueryError(NotchworkError):
    """A query is wrong, or does more than read."""


def write_query(connection: DuckDBPyConnection, query: str, form: str, stream: TextIO) -> None:
    """Writes the result of the last statement. CSV and JSON hold every value exactly."""
    with _result(connection, query) as result:
        names, rows = result.columns, result.fetchall()
    if form == "csv":
        csv.writer(stream, lineterminator="\n").writerows([names, *rows])
    elif form == "json":
        keys = [
            name if name not in names[:k] else f"{name}_{k + 1}" for k, name in enumerate(names)
        ]
        records = [dict(zip(keys, map(_plain, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str, ensure_ascii=False, indent=1), file=stream)
    else:
        print(text_table(names, rows), file=stream)


def query_frame(connection: DuckDBPyConnection, query: str) -> "pl.DataFrame":
    with _result(connection, query) as result:
        if any("INTERVAL" in str(kind) for kind in result.types):
            raise QueryError("A frame cannot hold an interval. Select its seconds, with epoch(…).")
        frame: pl.DataFrame = result.pl()
    return frame


@contextmanager
def _result(connection: DuckDBPyConnection, query: str) -> Iterator[DuckDBPyRelation]:
    try:
        _refuse_writes(connection, query)
        yield connection.sql(query)
    except duckdb.Error as error:
        raise QueryError(f"{error}\nSHOW ALL TABLES lists the tables and their columns.") from None


def _refuse_writes(connection: DuckDBPyConnection, query: str) -> None:
    kinds = [statement.type for statement in connection.extract_statements(query)]
    if not kinds:
        raise QueryError("The query is empty. Try: SELECT * FROM marts.watchlist")
    if not {*kinds} <= _READS:
        raise QueryError(
            "`notchwork sql` is read-only. To add tables or views of your own, open the warehouse "
            "in a DuckDB client between runs; to write files, use `notchwork export`."
        )


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
