"""Runs rules through Great Expectations, and keeps its verdicts as the rows of quality.checks."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import great_expectations as gx
import polars as pl
from great_expectations.core import ExpectationValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import ExpectColumnSumToBeBetween
from great_expectations.expectations.expectation import Expectation

from notchwork.warehouse.declarations.quality import CHECKS

Severity = Literal["reject", "warning", "stop"]

NATIVE_ROWS = 50_000
"""Up to this many rows, GX sees the values. Beyond, it sees a flag per rule that polars computes."""
_FLAG_CELLS = 100_000_000
"""Flags handed to GX at a time. Each takes a byte in pandas."""


@dataclass(frozen=True)
class Rule:
    """Something that is expected of each row of a frame, in one or both of two forms."""

    name: str
    description: str
    is_broken: pl.Expr | None = None
    """True on the rows that break the rule."""
    native: Expectation | None = None
    """The same as an expectation on the values themselves."""
    columns: tuple[str, ...] = ()
    """The columns that it reads. The first is the one that is reported."""
    severity: Severity = "reject"
    message: str | pl.Expr = ""
    cure: str = ""


@dataclass(frozen=True)
class Verdict:
    """What GX made of a rule."""

    rule: Rule
    success: bool
    rows: pl.Series = field(default_factory=lambda: pl.Series("row", [], pl.UInt32))
    """Positions, in the frame that was judged, of the rows at fault."""
    observed: Any = None
    """What an expectation on a whole column or table saw."""


class Judge:
    """One in-memory GX context, the checks that it has made, and the reasons to stop."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        context = gx.get_context(mode="ephemeral", project_config=config)
        asset = context.data_sources.add_pandas("frames").add_dataframe_asset("frame")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")
        self._checks: list[dict[str, Any]] = []
        self.reasons_to_stop: list[str] = []

    @property
    def checks(self) -> pl.DataFrame:
        return pl.DataFrame(self._checks, schema=CHECKS.schema)

    def __call__(
        self,
        dataset: str,
        frame: pl.DataFrame,
        rules: Sequence[Rule],
        among: pl.Series | None = None,
        screened: int | None = None,
    ) -> list[Verdict]:
        """Judges the rows of `frame` that `among` marks, or all. Verdicts are in the rules' order.

        `screened` is the number of rows checked, where `frame` holds only the suspects among them.
        """
        if among is None:
            among = pl.repeat(True, frame.height, eager=True)
        is_small = frame.height <= NATIVE_ROWS
        native = [r for r in rules if r.native is not None and (is_small or r.is_broken is None)]
        flagged = [r for r in rules if not any(r is other for other in native)]
        outcomes = [*self._on_values(frame, native, among)]
        at_a_time = max(1, _FLAG_CELLS // max(1, frame.height))
        for start in range(0, len(flagged), at_a_time):
            outcomes += self._on_flags(frame, flagged[start : start + at_a_time], among)
        by_name = {outcome[0].name: outcome for outcome in outcomes}
        checked = int(among.sum()) if screened is None else screened
        return [self._record(dataset, checked, *by_name[rule.name]) for rule in rules]

    def _on_values(
        self, frame: pl.DataFrame, rules: Sequence[Rule], among: pl.Series
    ) -> Iterator[tuple[Rule, ExpectationValidationResult, pl.Series]]:
        if not rules:
            return
        needed = dict.fromkeys(name for rule in rules for name in rule.columns)
        values = frame.select(list(needed)).filter(among)
        suite = {rule.name: rule.native for rule in rules if rule.native is not None}
        results = self._validate(values.cast({pl.Categorical: pl.String}), suite, "COMPLETE")
        positions = among.arg_true()
        for rule in rules:
            found = results[rule.name].result.get("unexpected_index_list") or []
            yield rule, results[rule.name], positions.gather(pl.Series(found, dtype=pl.UInt32))

    def _on_flags(
        self, frame: pl.DataFrame, rules: Sequence[Rule], among: pl.Series
    ) -> Iterator[tuple[Rule, ExpectationValidationResult, pl.Series]]:
        flags = frame.with_columns(
            (rule.is_broken.fill_null(False) & among).alias(f"breaks {rule.name}")
            for rule in rules
            if rule.is_broken is not None
        ).select(pl.col(f"breaks {rule.name}").alias(rule.name) for rule in rules)
        suite = {
            name: ExpectColumnSumToBeBetween(column=name, max_value=0) for name in flags.columns
        }
        results = self._validate(flags, suite, "BASIC")
        for rule in rules:
            yield rule, results[rule.name], flags[rule.name].arg_true()

    def _validate(
        self,
        frame: pl.DataFrame,
        expectations: Mapping[str, Expectation],
        detail: Literal["BASIC", "COMPLETE"],
    ) -> dict[str, ExpectationValidationResult]:
        named = [e.copy(update={"meta": {"rule": name}}) for name, e in expectations.items()]
        with _quiet():
            batch = self._batches.get_batch({"dataframe": frame.to_pandas()})
            suite = gx.ExpectationSuite(name="rules", expectations=named)
            results = batch.validate(suite, result_format=detail).results
        return {r.expectation_config.meta["rule"]: r for r in results if r.expectation_config}

    def _record(
        self,
        dataset: str,
        checked: int,
        rule: Rule,
        result: ExpectationValidationResult,
        rows: pl.Series,
    ) -> Verdict:
        error = _exception_in(result.exception_info)
        success = bool(result.success) and error is None
        self._checks.append(
            {
                "dataset": dataset,
                "rule": rule.name,
                "column_name": rule.columns[0] if rule.columns else None,
                "severity": rule.severity,
                "success": success,
                "rows_checked": checked,
                "rows_failed": None if error else rows.len(),
                "description": rule.description,
                "expectation": result.expectation_config and result.expectation_config.type,
                "error": error,
            }
        )
        if error is not None:
            self.reasons_to_stop.append(
                f"The check {rule.name} of {dataset} could not be evaluated: {error.rstrip('.')}. "
                "If it is one of your [[quality.expectations]], mend its arguments; "
                "otherwise report this as a bug."
            )
        if error is not None or success:
            return Verdict(rule, success)
        return Verdict(rule, False, rows.alias("row"), result.result.get("observed_value"))


def _exception_in(info: Mapping[str, Any] | None) -> str | None:
    """GX reports an exception as a plain failure, with details either flat or by metric."""
    if not info:
        return None
    reports = [info] if "raised_exception" in info else list(info.values())
    raised = (report for report in reports if report["raised_exception"])
    return next((str(report["exception_message"]) or "no reason given" for report in raised), None)


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("great_expectations")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
