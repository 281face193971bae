"""The user's own expectations, from the settings and from saved suites."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl
from pydantic.alias_generators import to_snake

from notchwork.expectations.checker import Checker, Rule
from notchwork.expectations.expectation import Expectation, all_of, equals
from notchwork.expectations.row_locations import place_of
from notchwork.expectations.rules.screening import Screening
from notchwork.expectations.warnings.check import list_doubts, list_warnings
from notchwork.settings.quality import ExpectationSettings, WarningSettings
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS
from notchwork.warehouse.declarations.quality import WARNINGS

CUSTOM_PREFIX = "custom_"
_ROW_BY_ROW = (
    "expect_column_values_to_",
    "expect_column_value_lengths_",
    "expect_column_pair_values_",
    "expect_multicolumn_sum_",
    "expect_select_column_values_",
)
_ACROSS_ROWS = ("_be_unique", "_be_increasing", "_be_decreasing", "_be_outliers")
_ROW_COUNT = "expect_table_row_count_"
_CONDITION_TYPES = ("and", "or", "nullity", "comparison", "column_comparison")

Named = Mapping[str, ExpectationSettings]


def named_expectations(
    declared: Sequence[ExpectationSettings],
) -> tuple[dict[str, Named], list[str]]:
    """The expectations by dataset and rule name, and what is wrong with the others."""
    named: dict[str, dict[str, ExpectationSettings]] = {name: {} for name in DATASETS}
    problems = []
    for number, one in enumerate(declared, 1):
        name = f"{CUSTOM_PREFIX}{one.name or number}"
        try:
            if one.dataset not in DATASETS:
                raise ValueError(f"{one.dataset} is none of {', '.join(DATASETS)}")
            if name in named[one.dataset]:
                raise ValueError("another has the same name")
            _check_usable(one)
            named[one.dataset][name] = one
        except ValueError as error:
            problems.append(_complaint(name, error))
    return dict(named), problems


def asks_for_rows(declared: ExpectationSettings) -> bool:
    """Whether it counts the rows, or wants a column to reach a value, such as a recent date."""
    kind, least = expectation_of(declared).type, declared.arguments.get("min_value")
    return kind.startswith(_ROW_COUNT) or (
        kind == "expect_column_max_to_be_between" and least is not None
    )


def holds_by_issuer(declared: ExpectationSettings) -> bool:
    """Whether checking each partition of issuers alone gives the same as checking all rows."""
    expectation = expectation_of(declared)
    if expectation.arguments.get("mostly", 1) != 1:
        return False
    if expectation.type == "expect_compound_columns_to_be_unique":
        return "issuer_id" in expectation.arguments.get("column_list", ())
    return expectation.type.startswith(_ROW_BY_ROW) and not expectation.type.endswith(_ACROSS_ROWS)


def expectation_of(declared: ExpectationSettings) -> Expectation:
    return Expectation(to_snake(declared.expectation), declared.arguments)


def with_where(declared: ExpectationSettings) -> Expectation:
    """The expectation for a suite, in which `where` is a row condition."""
    expectation = expectation_of(declared)
    if not declared.where:
        return expectation
    condition = all_of([equals(column, value) for column, value in declared.where.items()])
    return replace(expectation, arguments={**expectation.arguments, "row_condition": condition})


def apply_expectation(
    checker: Checker,
    screening: Screening,
    name: str,
    declared: ExpectationSettings,
    settings: WarningSettings,
) -> tuple[pl.DataFrame, pl.DataFrame, str | None]:
    """Checks the rows still kept. Gives its warnings, its doubted inputs and why it is unusable."""
    rows, dataset = screening.rows, declared.dataset
    try:
        rule = custom_rule(name, declared)
        if unknown := [c for c in (*rule.expectation.columns, *declared.where) if c not in rows]:
            raise ValueError(f"{dataset} has no column {unknown[0]}")
        among = screening.is_kept & _selected(screening, declared.where)
    except ValueError as error:
        return WARNINGS.empty(), DOUBTED_INPUTS.empty(), _complaint(name, error)
    (result,) = checker.check(dataset, rows, [rule], among, counts_selected=True)
    if result.success or result.error:
        return WARNINGS.empty(), DOUBTED_INPUTS.empty(), None
    if result.rows.len() and declared.severity == "reject":
        screening.reject(rule, result.rows)
        return WARNINGS.empty(), DOUBTED_INPUTS.empty(), None
    # An expectation on a whole column, such as its mean, has no row to blame.
    found = (
        rows[result.rows] if result.rows.len() else pl.DataFrame({"value": [str(result.observed)]})
    )
    return list_warnings(dataset, rule, found, settings), list_doubts(dataset, rule, found), None


def reasons_to_stop(checks: pl.DataFrame, warnings: pl.DataFrame) -> Iterator[str]:
    """A failed expectation stops the run unless it only warns, or could reject its rows."""
    failed = checks.filter(~pl.col("success"), pl.col("severity") != "warning")
    listed = warnings.unique(["dataset", "rule"], keep="first")
    found = failed.join(listed, on=["dataset", "rule"], maintain_order="left")
    for row in found.iter_rows(named=True):
        place = f" in {row['rows_failed']:,} rows, first in {row['file']}, line {row['line']}"
        yield (
            f"{row['dataset']} fails your expectation {row['rule']}{place if row['file'] else ''} "
            f"(found: {row['value']}): {row['description']}. {row['cure']}"
        )


def selections_of_nothing(checks: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """Rows of quality.warnings for the expectations that passed because they selected no row."""
    idle = checks.filter(
        pl.col("rule").cast(pl.String).str.starts_with(CUSTOM_PREFIX),
        pl.col("dataset")
        .cast(pl.String)
        .is_in(list(counts.filter(pl.col("rows_kept") > 0)["dataset"])),
        ~pl.col("expectation").cast(pl.String).str.starts_with(_ROW_COUNT),
        "success",
        rows_checked=0,
    ).select("dataset", "rule", "column_name", "description")
    return WARNINGS.conform(
        idle.with_columns(
            **place_of(idle),
            value=None,
            message=pl.format("Your expectation selects no row: {}.", "description"),
            cure=pl.lit("Compare its `where` or row_condition with the values in the dataset."),
        )
    )


def custom_rule(name: str, declared: ExpectationSettings) -> Rule:
    expectation = expectation_of(declared)
    shown = ", ".join(f"{key}={value!s:.200}" for key, value in declared.arguments.items())
    where = "".join(f" where {key} is {value}" for key, value in declared.where.items())
    description = f"{expectation.type}({shown}){where}"
    return Rule(
        name,
        description,
        expectation,
        next(iter(expectation.columns), None),
        declared.severity,
        message=f"Fails your expectation {description}.",
        fix="Fix the data, or change the expectation in the settings.",
    )


def _check_usable(declared: ExpectationSettings) -> None:
    from notchwork.expectations.engines import gx_engine  # Slow, and needless without any.

    if (condition := declared.arguments.get("row_condition")) is not None:
        if declared.where:
            raise ValueError("it has both `where` and a row_condition")
        _check_condition(condition)
    gx_engine.build(expectation_of(declared))


def _check_condition(condition: object) -> None:
    if not isinstance(condition, Mapping) or condition.get("type") not in _CONDITION_TYPES:
        raise ValueError("row_condition would be run as code; select rows with `where` instead")
    for inner in condition.get("conditions", ()):
        _check_condition(inner)


def _selected(screening: Screening, where: dict[str, str | bool | float]) -> pl.Series:
    selected = pl.repeat(True, screening.rows.height, eager=True)
    for name, value in where.items():
        cells = screening.currencies() if name == "currency" else screening.rows[name]
        try:
            wanted = pl.Series([value])
            wanted = wanted.str.to_date("%F") if cells.dtype == pl.Date else wanted
            selected &= cells.eq_missing(wanted.cast(cells.dtype))
        except pl.exceptions.PolarsError:
            raise ValueError(f"{name} cannot be {value!r}") from None
    return selected


def _complaint(name: str, error: ValueError) -> str:
    reason = " ".join(str(error).split())
    return f"Your expectation {name} cannot be used: {reason}. Fix it in [[quality.expectations]]."
