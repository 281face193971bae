"""Evaluates rules, and keeps their results as the rows of quality.checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import polars as pl

from notchwork.expectations.engines import polars_engine
from notchwork.expectations.expectation import Evaluation, Expectation
from notchwork.settings.quality import QualitySettings
from notchwork.warehouse.declarations.quality import CHECKS

Severity = Literal["reject", "warning", "stop"]
Engine = Literal["great_expectations", "polars", "reader"]

# GX takes longer to copy a longer list of values than polars takes to check it.
_MOST_GX_VALUES = 1000


def engine_for(rows: int, settings: QualitySettings) -> Engine:
    """The engine for a dataset of this size."""
    is_small = max(rows, 1) <= settings.max_gx_rows
    return "great_expectations" if is_small else "polars"


@dataclass(frozen=True)
class Rule:
    """An expectation, with what to do and to say about the rows that fail it."""

    name: str
    description: str
    expectation: Expectation
    column: str | None = None
    """The dataset's column that it is about."""
    severity: Severity = "reject"
    message: str | pl.Expr = ""
    fix: str = ""

    def findings(self, rows: pl.DataFrame) -> dict[str, pl.Expr]:
        """The column_name, value and message to report for rows that break the rule."""
        source = next((name for name in (self.column, "value") if name in rows.columns), None)
        return {
            "column_name": pl.lit(self.column, pl.String),
            "value": (pl.col(source) if source else pl.lit(None)).cast(pl.String),
            "message": pl.lit(self.message) if isinstance(self.message, str) else self.message,
        }


class Checker:
    """Evaluates rules with one engine where it can, and records each result."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._records: list[dict[str, Any]] = []

    @property
    def checks(self) -> pl.DataFrame:
        return pl.DataFrame(self._records, schema=CHECKS.schema)

    def check(
        self,
        dataset: str,
        frame: pl.DataFrame,
        rules: Sequence[Rule],
        among: pl.Series | None = None,
        screened: int | None = None,
        counts_selected: bool = False,
    ) -> list[Evaluation]:
        """Evaluates the rows that `among` marks, or all. Results are in the rules' order.

        `screened` is the number of rows checked, where only the suspects among them are given.
        With `counts_selected`, it is the number that GX found to meet a rule's row condition.
        """
        if not rules:
            return []
        positions = None if among is None or among.all() else among.arg_true()
        if positions is not None:
            named = [rule.expectation.columns for rule in rules]
            needed = {name for names in named for name in names or frame.columns}
            frame = frame.select(name for name in frame.columns if name in needed)[positions]
        engines = {rule.name: self._engine(rule.expectation, frame.schema) for rule in rules}
        found: dict[str, Evaluation] = {}
        for engine in set(engines.values()):
            own = {rule.name: rule.expectation for rule in rules if engines[rule.name] == engine}
            found |= zip(own, _evaluate(engine, frame, list(own.values())), strict=True)
        checked = frame.height if screened is None else screened
        for rule in rules:
            selected = found[rule.name].selected if counts_selected else None
            count = checked if selected is None else selected
            self.record(dataset, rule, found[rule.name], count, engines[rule.name])
        results = [found[rule.name] for rule in rules]
        if positions is None:
            return results
        return [replace(one, rows=positions.gather(one.rows).alias("row")) for one in results]

    def record(
        self, dataset: str, rule: Rule, result: Evaluation, checked: int, engine: Engine
    ) -> None:
        self._records.append(
            {
                "dataset": dataset,
                "rule": rule.name,
                "column_name": rule.column,
                "severity": rule.severity,
                "success": result.success,
                "rows_checked": checked,
                "rows_failed": None if result.error else result.rows.len(),
                "description": rule.description,
                "expectation": rule.expectation.type,
                "error": result.error,
                "engine": engine,
            }
        )

    def _engine(self, expectation: Expectation, schema: pl.Schema) -> Engine:
        values = expectation.arguments.get("value_set")
        is_long = isinstance(values, list) and len(values) > _MOST_GX_VALUES
        prefers_polars = self.engine == "polars" or is_long
        if prefers_polars and polars_engine.can_evaluate(expectation, schema):
            return "polars"
        return "great_expectations"


def _evaluate(
    engine: Engine, frame: pl.DataFrame, expectations: Sequence[Expectation]
) -> list[Evaluation]:
    if engine == "polars":
        return polars_engine.evaluate(frame, expectations)
    from notchwork.expectations.engines import gx_engine  # Only now: a large run may not need it.

    return gx_engine.evaluate(frame, expectations)
