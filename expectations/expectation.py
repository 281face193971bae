"""An expectation as data, in the form of Great Expectations' JSON. It needs no import of GX."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

Condition = Mapping[str, Any]
"""A GX row condition in its structured form, which holds no code."""


@dataclass(frozen=True)
class Expectation:
    """A GX type, such as `expect_column_values_to_not_be_null`, and its arguments."""

    type: str
    arguments: Mapping[str, Any]

    @property
    def columns(self) -> list[str]:
        """The columns that it names. An expectation on the whole table names none."""
        single = (self.arguments.get(key) for key in ("column", "column_A", "column_B"))
        named = [*single, *(self.arguments.get("column_list") or ())]
        named += condition_columns(self.arguments.get("row_condition"))
        return list(dict.fromkeys(filter(None, named)))


@dataclass(frozen=True)
class Evaluation:
    """What an engine made of an expectation."""

    success: bool
    rows: pl.Series = field(default_factory=lambda: pl.Series("row", [], pl.UInt32))
    """The positions of the unexpected rows."""
    observed: Any = None
    """What an expectation on a whole column or table saw."""
    error: str | None = None
    selected: int | None = None
    """The rows that met its row condition, if the engine counts them."""


def expect(kind: str, /, **arguments: Any) -> Expectation:
    """The GX expectation `expect_<kind>`."""
    return Expectation(f"expect_{kind}", arguments)


def is_blank(column: str) -> Condition:
    return {"type": "nullity", "column": {"name": column}, "is_null": True}


def equals(column: str, value: object) -> Condition:
    return {"type": "comparison", "column": {"name": column}, "operator": "==", "parameter": value}


def all_of(conditions: Sequence[Condition]) -> Condition:
    return conditions[0] if len(conditions) == 1 else {"type": "and", "conditions": [*conditions]}


def condition_columns(condition: Any) -> Iterator[str]:
    if isinstance(condition, Mapping):
        for key in ("column", "other_column"):
            if isinstance(column := condition.get(key), Mapping):
                yield str(column.get("name"))
        for inner in condition.get("conditions", ()):
            yield from condition_columns(inner)
