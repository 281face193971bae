"""Evaluates expectations with Great Expectations. Importing this module takes seconds."""

import difflib
import logging
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime, time
from functools import cache
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.core import ExpectationValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation as GxExpectation
from great_expectations.expectations.registry import (
    get_expectation_impl,
    list_registered_expectation_implementations,
)

from notchwork.expectations.expectation import Condition, Evaluation, Expectation

# GX keeps its context, and Python its warning filters, in globals.
_ONE_AT_A_TIME = threading.Lock()


def build(expectation: Expectation) -> GxExpectation:
    """GX's own object. Raises ValueError for an unknown type or a bad argument."""
    kind, known = expectation.type, list_registered_expectation_implementations()
    if kind not in known:
        hint = "".join(f". Did you mean {c}" for c in difflib.get_close_matches(kind, known, n=1))
        raise ValueError(f"Great Expectations has no {kind}{hint}")
    arguments = {name: _as_pandas(value) for name, value in expectation.arguments.items()}
    return get_expectation_impl(kind)(**arguments)


def evaluate(frame: pl.DataFrame, expectations: Sequence[Expectation]) -> list[Evaluation]:
    if all(one.columns and "column_index" not in one.arguments for one in expectations):
        frame = frame.select(list({name: None for one in expectations for name in one.columns}))
    with _ONE_AT_A_TIME, _quiet():
        values = frame.cast({pl.Categorical: pl.String}).to_pandas()
        batch = _batches().get_batch({"dataframe": values})
        numbered = [
            build(_with_dates(one, frame.schema)).copy(update={"meta": {"place": place}})
            for place, one in enumerate(expectations)
        ]
        suite = gx.ExpectationSuite(name="rules", expectations=numbered)
        results = batch.validate(suite, result_format="COMPLETE").results
    by_place = {r.expectation_config.meta["place"]: r for r in results if r.expectation_config}
    return [_evaluation(by_place[place]) for place in range(len(expectations))]


@cache
def _batches() -> BatchDefinition[Any]:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    asset = context.data_sources.add_pandas("frames").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def _evaluation(result: ExpectationValidationResult) -> Evaluation:
    if error := _exception_in(result.exception_info):
        return Evaluation(False, error=error)
    rows = pl.Series("row", result.result.get("unexpected_index_list") or [], pl.UInt32)
    observed, selected = map(result.result.get, ("observed_value", "element_count"))
    return Evaluation(bool(result.success), rows, observed, selected=selected)


def _exception_in(info: Mapping[str, Any] | None) -> str | None:
    """GX reports an exception as a plain failure, with details either flat or by metric."""
    if not info:
        return None
    reports = [info] if "raised_exception" in info else list(info.values())
    raised = (report for report in reports if report["raised_exception"])
    return next((str(report["exception_message"]) or "no reason given" for report in raised), None)


def _with_dates(expectation: Expectation, schema: pl.Schema) -> Expectation:
    """JSON holds a row condition's dates as text, which pandas finds equal to no date."""

    def converted(condition: Condition) -> Condition:
        if "conditions" in condition:
            return {**condition, "conditions": list(map(converted, condition["conditions"]))}
        if "parameter" in condition and schema.get(condition["column"]["name"]) == pl.Date:
            return {**condition, "parameter": _as_time(condition["parameter"])}
        return condition

    if condition := expectation.arguments.get("row_condition"):
        arguments = {**expectation.arguments, "row_condition": converted(condition)}
        return replace(expectation, arguments=arguments)
    return expectation


def _as_time(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_time, value))
    with suppress(TypeError, ValueError):
        return datetime.fromisoformat(value)
    return _as_pandas(value)


def _as_pandas(argument: Any) -> Any:
    """pandas holds dates as times, and will not compare the two."""
    if isinstance(argument, list):
        return [_as_pandas(item) for item in argument]
    return datetime.combine(argument, time()) if type(argument) is date else argument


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
