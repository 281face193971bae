"""Evaluates users' SQL expressions over a mart, in the dialect of `notchwork sql`."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from notchwork.models.econometrics.fit import FitError
from notchwork.transforms.studies.custom.syntax import Node, Parser, function_name, nodes
from notchwork.transforms.studies.custom.undefined import SKIP_BLANKS, blank_where_undefined
from notchwork.transforms.studies.screens import ROW

_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # Sums over several threads would differ in their last digits from run to run.
    "threads": 1,
}
_PASSES = "_passes_the_filter"
_NESTED_TYPES = ("list", "array", "struct", "tuple", "map", "union")
_UNUSABLE_TYPES = ("bignum", "geometry")
_UNKNOWN_COLUMN = re.compile(r'Referenced column "(.+?)" (?:was )?not found')


@dataclass(frozen=True)
class Evaluated:
    """The rows that meet a filter, with a column named after each expression."""

    rows: pl.DataFrame
    trees: dict[str, Node]
    """The syntax tree of each expression, and of the filter."""
    filled: dict[str, pl.Series]
    """By expression or filter: the rows that would differ if `least` and `greatest` did not skip
    blanks."""


def evaluate(mart: pl.DataFrame, expressions: Sequence[str], condition: str | None) -> Evaluated:
    """Where an expression is undefined, as the logarithm of a negative number is, it is NULL.

    Raises `FitError` with the cause and the fix.
    """
    with duckdb.connect(config=_SEALED) as connection:
        parser, table = Parser(connection), mart.to_arrow()
        connection.register("mart", table)
        trees, filled = {}, {}

        def column(text: str, where: str, height: int) -> pl.Series:
            trees[text] = tree = parser.tree(_sql(text, mart.columns))
            sql = blank_where_undefined(parser, tree)
            values = _values(connection, text, sql, where, height)
            if any(function_name(node) in SKIP_BLANKS for node in nodes(tree)):
                sql = blank_where_undefined(parser, tree, skips_blanks=False)
                filled[text] = values.ne_missing(_values(connection, text, sql, where, height))
            return values

        what, text = "The filter", condition or "true"
        try:
            passes = column(text, "true", mart.height)
            if passes.dtype != pl.Boolean:
                raise FitError(f'The filter "{text}" must be a condition, such as amount > 1e8.')
            if text in filled:
                filled[text] = filled[text].filter(passes)
            connection.register("mart", table.append_column(_PASSES, passes.to_arrow()))
            columns = [mart[ROW].filter(passes)]
            what = "The expression"
            for text in expressions:
                columns.append(column(text, _PASSES, len(columns[0])))
        except duckdb.Error as error:
            raise FitError(_explain(f'{what} "{text}"', error, mart.columns)) from None
    return Evaluated(pl.DataFrame(columns), trees, filled)


def _values(
    connection: DuckDBPyConnection, text: str, sql: str, where: str, height: int
) -> pl.Series:
    """The values of `sql`, which the user wrote as `text`, in the `height` rows that pass."""

    def select(selected: str) -> pl.DataFrame:
        query = f"SELECT {selected} FROM mart WHERE {where} ORDER BY {ROW}"
        relation = connection.sql(query)
        _require_usable(text, [kind.id for kind in relation.types])
        found: pl.DataFrame = relation.pl()
        return found

    try:
        found = select(sql)
    except (duckdb.OutOfRangeException, duckdb.InvalidInputException):
        found = select(f"TRY({sql})")
    if found.height != height:
        raise FitError(f'"{text}" must give one value for each row.')
    return found.to_series().alias(text)


def _require_usable(text: str, types: Sequence[str]) -> None:
    """Refuses a result that is not one column of a type that a regression can use."""
    if len(types) != 1 or types[0] in _NESTED_TYPES:
        raise FitError(f'"{text}" must give one value for each row.')
    if types[0] == "interval":
        raise FitError(
            f'"{text}" gives an interval, not a number. Count its days instead, as in '
            "date_diff('day', issue_date, maturity_date), and divide by 365.25 for years."
        )
    if types[0] in _UNUSABLE_TYPES:
        raise FitError(f'"{text}" gives a {types[0].upper()}. Cast it to DOUBLE or VARCHAR.')


def _sql(text: str, columns: list[str]) -> str:
    """A column may be named as in the user's file: `ESG score` finds esg_score."""
    for name in (text, text.lower().replace(" ", "_")):
        if name in columns:
            return '"{}"'.format(name.replace('"', '""'))
    # Parsing it alone proves that it is one expression, and drops any comment.
    return str(duckdb.SQLExpression(text))


def _explain(what: str, error: duckdb.Error, columns: list[str]) -> str:
    if unknown := _UNKNOWN_COLUMN.search(str(error)):
        close = difflib.get_close_matches(unknown[1].lower(), [c for c in columns if c != ROW], 1)
        fix = f"Did you mean {close[0]}?" if close else "docs/tables.md lists the columns."
        quotes = " Text goes in single quotes." if not close or what.startswith("The f") else ""
        return f"{what} names an unknown column, {unknown[1]}. {fix}{quotes}"
    message = " ".join(str(error).split("\n\n")[0].splitlines()[:2])
    return f"{what} is not valid SQL for this table. {message}"
