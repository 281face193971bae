"""A SQL expression as DuckDB's syntax tree."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

Node = dict[str, Any]


class Parser:
    """Turns an expression into its tree, and a tree into SQL."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection

    def tree(self, sql: str) -> Node:
        node: Node = self._select(sql)["statements"][0]["node"]["select_list"][0]
        return node

    def sql(self, node: Node) -> str:
        """In parentheses, so that it can be part of any other expression."""
        select = self._select("NULL")
        select["statements"][0]["node"]["select_list"] = [node | {"alias": ""}]
        text = self._call("json_deserialize_sql", json.dumps(select))
        return f"({text.removeprefix('SELECT ')})"

    def _select(self, sql: str) -> Node:
        select: Node = json.loads(self._call("json_serialize_sql", f"SELECT {sql}"))
        if select["error"]:
            raise duckdb.ParserException(select["error_message"])
        return select

    def _call(self, function: str, text: str) -> str:
        ((result,),) = self._connection.execute(f"SELECT {function}(?)", [text]).fetchall()
        return str(result)


def nodes(tree: object) -> Iterator[Node]:
    """The expression and every expression within it."""
    if isinstance(tree, dict):
        if "class" in tree:
            yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for part in tree:
            yield from nodes(part)


def function_name(node: Node) -> str | None:
    """The function or operator that the node calls, if it is a call."""
    return node["function_name"].lower() if node.get("class") == "FUNCTION" else None


def arguments(node: Node) -> list[Node]:
    """Of a call. The parser takes the first argument of `x.least(1)` for a schema."""
    listed = [argument["expression"] for argument in node["arguments"]]
    if node["schema"] in ("", "main"):
        return listed
    first = {"class": "COLUMN_REF", "type": "COLUMN_REF", "column_names": [node["schema"]]}
    return [first, *listed]


def column_names(tree: Node) -> list[str]:
    """The names that the expression reads as columns, in lower case."""
    references = (node for node in nodes(tree) if node["class"] == "COLUMN_REF")
    return [node["column_names"][-1].lower() for node in references]
