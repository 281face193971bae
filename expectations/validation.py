"""From the rows as read to `core`, and a record of what became of them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from notchwork.expectations.checker import Checker, Engine
from notchwork.expectations.row_locations import date_of
from notchwork.expectations.rules.built_in import Parent
from notchwork.expectations.rules.custom import (
    CUSTOM_PREFIX,
    Named,
    apply_expectation,
    asks_for_rows,
    expectation_of,
)
from notchwork.expectations.rules.screening import LISTED_PER_RULE, Screened, Screening
from notchwork.settings.quality import WarningSettings
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS
from notchwork.warehouse.declarations.quality import CHECKS, REJECTED_ROWS, WARNINGS
from notchwork.warehouse.declarations.raw import RawDataset
from notchwork.warehouse.declarations.table import SOURCE_FILE, Dataset

_COUNTS = ("rows", "kept", "duplicates", "merged")
_TOTALS = {
    "dataset": pl.String(),
    **dict.fromkeys(_COUNTS, pl.Int64()),
    "first_date": pl.Date(),
    "last_date": pl.Date(),
    "first_file": pl.String(),
    "columns_given": pl.List(pl.String),
}
_REJECTIONS = {"dataset": pl.String(), "rule": pl.String(), "rows": pl.Int64()}


@dataclass(frozen=True)
class Findings:
    """What validation found in a dataset, a partition of one, or several datasets."""

    totals: pl.DataFrame
    """A row for each dataset: its rows and those kept, their dates, and the columns with data."""
    rejections: pl.DataFrame
    """The rows that each rule rejected."""
    rejected: pl.DataFrame
    """Rows of quality.rejected_rows."""
    checks: pl.DataFrame
    """Rows of quality.checks."""
    warnings: pl.DataFrame
    """Rows of quality.warnings, from the user's own expectations."""
    doubts: pl.DataFrame
    """Rows of quality.doubted_inputs, from the same."""
    problems: pl.DataFrame
    """A `message` for each of the user's expectations that cannot be used."""


def validate(
    dataset: Dataset,
    raw: RawDataset,
    parents: Mapping[str, Parent],
    custom: Named,
    settings: WarningSettings,
    engine: Engine,
    *,
    is_partition: bool = False,
    lag_days: int = 0,
) -> tuple[pl.DataFrame, Findings]:
    """The valid rows, typed as `Dataset.core`, with defaults applied, and what was found.

    They are sorted by key, but in prices the issuers may come in any order. Only statements need
    `lag_days`, the publication lag of those without a date.
    """
    checker = Checker(engine)
    given = {cells.name for cells in raw.rows if cells.count()} | set(raw.faults["column"].unique())
    warnings, doubts, problems = [WARNINGS.empty()], [DOUBTED_INPUTS.empty()], []
    screened = Screened(dataset.core.empty(), REJECTED_ROWS.empty(), {})
    if raw.rows.is_empty():
        # A feed that delivered nothing must not slip past a rule on its size or its last date.
        known = set(raw.rows.columns)
        custom = {
            name: one
            for name, one in custom.items()
            if asks_for_rows(one) and {*expectation_of(one).columns, *one.where} <= known
        }
    if raw.rows.height or custom:
        # A column that is blank here may have data in another partition.
        blank = () if is_partition else _blank_columns(dataset, given)
        screening = Screening(dataset, raw, checker, parents, blank, lag_days)
        for name, declared in custom.items():
            listed, doubted, problem = apply_expectation(
                checker, screening, name, declared, settings
            )
            warnings.append(listed)
            doubts.append(doubted)
            problems += [problem] if problem else []
        screened = screening.finish()
    day = date_of(screened.core)
    totals = (
        dataset.name,
        raw.rows.height,
        screened.core.height,
        screened.duplicates,
        screened.merged,
        *screened.core.select(first=day.min(), last=day.max()).row(0),
        raw.rows[SOURCE_FILE.name].first(),
        sorted(filter(None, given)),
    )
    rejections = [(dataset.name, *count) for count in screened.rejected_by_rule.items()]
    return screened.core, Findings(
        pl.DataFrame([totals], _TOTALS, orient="row"),
        pl.DataFrame(rejections, _REJECTIONS, orient="row"),
        screened.rejected,
        checker.checks,
        pl.concat(warnings),
        pl.concat(doubts),
        pl.DataFrame({"message": problems}, {"message": pl.String}),
    )


def combine_partitions(partitions: Iterable[Findings]) -> Findings:
    """The findings of a whole dataset, from those of its partitions, taken one at a time."""
    rejected = REJECTED_ROWS.empty()
    found: dict[str, list[pl.DataFrame]] = {}
    for partition in partitions:
        is_listed = pl.int_range(pl.len()).over("rule") < LISTED_PER_RULE
        rejected = pl.concat([rejected, partition.rejected]).filter(is_listed)
        for name, frame in vars(partition).items():
            found.setdefault(name, []).append(frame.clear() if name == "rejected" else frame)
    whole = {name: pl.concat(frames) for name, frames in found.items()}
    totals = (
        whole["totals"]
        .group_by("dataset")
        .agg(
            pl.sum(*_COUNTS),
            pl.min("first_date"),
            pl.max("last_date"),
            pl.col("first_file").drop_nulls().first(),
            pl.col("columns_given").explode().drop_nulls().unique().sort(),
        )
    )
    name, given = totals.select("dataset", "columns_given").row(0)
    is_built_in = ~pl.col("rule").cast(pl.String).str.starts_with(CUSTOM_PREFIX)
    is_blank = pl.col("column_name").cast(pl.String).is_in(_blank_columns(DATASETS[name], given))
    return Findings(
        totals,
        whole["rejections"].group_by("dataset", "rule", maintain_order=True).sum(),
        rejected.sort("file", "line", maintain_order=True),
        _summed_checks(whole["checks"].remove(is_built_in & is_blank)),
        whole["warnings"],
        whole["doubts"],
        whole["problems"].unique(maintain_order=True),
    )


def _summed_checks(checks: pl.DataFrame) -> pl.DataFrame:
    counts = ("rows_checked", "rows_failed")
    summed = checks.group_by(CHECKS.key, maintain_order=True).agg(
        pl.exclude("success", *counts).drop_nulls().first(), pl.all("success"), pl.sum(*counts)
    )
    rows_failed = pl.when(pl.col("error").is_null()).then("rows_failed")
    return CHECKS.conform(summed.with_columns(rows_failed))


def _blank_columns(dataset: Dataset, given: Collection[str | None]) -> list[str]:
    return [c.name for c in dataset.columns if not c.required and c.name not in given]
