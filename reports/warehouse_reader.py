"""Reads rows of a warehouse, and the record of the run that they describe."""

import json
from copy import copy
from pathlib import PureWindowsPath
from typing import Any

from duckdb import DuckDBPyConnection

from notchwork.settings import Settings
from notchwork.settings.errors import WarehouseError
from notchwork.warehouse.connection import second_connection

Row = dict[str, Any]

MODELS = {"calibrated": "Calibrated", "shadow": "Shadow", "merton": "Merton", "altman": "Altman"}
DEFAULT_MODELS = {
    "pd_1y": "Default probability",
    "calibrated": "Calibrated rating",
    "agency": "Agency rating",
    "shadow": "Shadow rating",
    "merton_dd": "Distance to default",
    "merton_pd": "Merton's probability",
    "altman_pd": "Altman's Z",
}
STUDIES = {
    "unrated_pricing": "Unrated bonds",
    "emerging_markets": "Emerging markets",
    "systematic_risk": "Systematic risk",
    "bond_panel": "Bonds outstanding",
    "custom": "Your own regressions",
}


class Reader:
    """A warehouse, with its latest run as `run` and that run's settings as `settings`."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        runs = self.rows("FROM ops.runs ORDER BY run_number DESC LIMIT 2")
        if not runs:
            raise WarehouseError("The warehouse holds no run. Make one with `notchwork run DATA`.")
        self.run, self.previous_run = [*runs, {}][:2]
        # The first release's run lacks the newer settings, which then have their defaults. It
        # also left the newer tables empty.
        recorded = json.loads(self.run["settings"])
        self.settings: Row = Settings.model_validate(recorded).model_dump(mode="json")
        self.is_of_first_release = "bonds" not in recorded
        # Pages get mailed, so they name the folder and not its path. This splits at both slashes.
        self.run["folder"] = PureWindowsPath(self.run["data_folder"]).name

    def for_another_thread(self) -> "Reader":
        """The same warehouse on a connection of its own. It does not see the tables of `keep`."""
        other = copy(self)
        other._connection = second_connection(self._connection)
        return other

    def rows(self, query: str, **parameters: object) -> list[Row]:
        # Unlike `sql`, this plans the query only once.
        result = self._connection.execute(query, parameters or None)
        names = [name for name, *_ in result.description or ()]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def row(self, query: str) -> Row:
        """The first row, or an empty one."""
        return next(iter(self.rows(query)), {})

    def count(self, source: str) -> int:
        return int(self.row(f"SELECT count(*) AS n FROM {source}")["n"])

    def keep(self, name: str, query: str) -> None:
        """Holds a query's rows in memory, as a table for later queries of this connection."""
        self._connection.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {query}")

    def arrays(self, query: str) -> dict[str, Any]:
        return dict(self._connection.execute(query).fetchnumpy())


def grouped(rows: list[Row], key: str) -> dict[Any, list[Row]]:
    """Rows by a column's value, in the order of first appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def values(rows: list[Row], key: str) -> list[Any]:
    return [row[key] for row in rows]
