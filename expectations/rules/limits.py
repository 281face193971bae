"""The checks that stop a run, and the counts that they rest on."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from notchwork.expectations.checker import Checker, Rule
from notchwork.expectations.expectation import expect
from notchwork.expectations.rules.built_in import follower_rule
from notchwork.expectations.validation import Findings
from notchwork.settings.quality import QualitySettings
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.quality import COMPARED_COUNTS, DATASET_COUNTS


def count_rows(
    found: Findings, skipped: Mapping[str, int], previous: Mapping[str, Mapping[str, Any]]
) -> pl.DataFrame:
    """The rows of quality.datasets. `previous` has the last run's figures by dataset."""
    counts = [
        {
            "dataset": name,
            "rows_read": totals["rows"] + skipped.get(name, 0) - totals["merged"],
            "rows_kept": totals["kept"],
            "rows_rejected": found.rejections.filter(dataset=name)["rows"].sum(),
            "rows_duplicate": totals["duplicates"],
            "rows_merged": totals["merged"],
            "rows_skipped": skipped.get(name, 0),
            "first_date": totals["first_date"],
            "last_date": totals["last_date"],
            **{
                f"previous_{figure}": previous.get(name, {}).get(figure)
                for figure in COMPARED_COUNTS
            },
        }
        for name, totals in _totals(found).items()
    ]
    return pl.DataFrame(counts, schema=DATASET_COUNTS.schema)


def broken_limits(
    checker: Checker,
    found: Findings,
    counts: pl.DataFrame,
    with_files: list[str],
    settings: QualitySettings,
) -> Iterator[str]:
    """The reasons to stop that the counts of the datasets `with_files` give."""
    for name, totals in _totals(found).items():
        if totals["rows"]:
            missing = list(_missing_columns(checker, name, totals))
            yield from missing or _too_many_rejected(checker, name, totals["rows"], found, settings)
        if name in with_files:
            yield from _records_lost(checker, counts.filter(dataset=name))


def missing_datasets(checker: Checker, found: Findings) -> Iterator[str]:
    for names in (["issuers"], ["prices", "statements"]):
        is_wanted, wanted = pl.col("dataset").is_in(names), " or ".join(names)
        kept = sum(found.totals.filter(is_wanted)["kept"])
        if not _holds(checker, names[0], "has_rows", f"A row of {wanted} is valid", kept, least=1):
            rejected = found.rejected.filter(is_wanted)
            fix = _example(rejected) if rejected.height else f"Add {names[0]}.csv, with its rows."
            yield f"A run needs {wanted}, but no valid row was found. {fix}"


def unevaluated(checks: pl.DataFrame) -> Iterator[str]:
    for dataset, rule, error in checks.select("dataset", "rule", "error").drop_nulls().rows():
        yield (
            f"The check {rule} of {dataset} could not be evaluated: {error.rstrip('.')}. "
            "If it is one of your [[quality.expectations]], fix its arguments; "
            "otherwise report this as a bug."
        )


def _totals(found: Findings) -> dict[str, dict[str, Any]]:
    return {row["dataset"]: row for row in found.totals.iter_rows(named=True)}


def _missing_columns(checker: Checker, name: str, totals: Mapping[str, Any]) -> Iterator[str]:
    dataset, given = DATASETS[name], set(totals["columns_given"])
    wanted: list[tuple[str, ...]] = [(c.name,) for c in dataset.columns if c.required]
    wanted += [dataset.needs_one_of] if dataset.needs_one_of else []
    missing = [
        " or ".join(names) for names in wanted if totals["rows"] > 1 and given.isdisjoint(names)
    ]
    description = "No required column is missing or wholly blank"
    if not _holds(checker, name, "required_columns", description, len(missing), most=0):
        yield (
            f"{name} needs the column {', and '.join(missing)}, which is missing or blank in "
            f"every row of {totals['first_file']}. Add it, or map it under [files]."
        )


def _too_many_rejected(
    checker: Checker, name: str, records: int, found: Findings, settings: QualitySettings
) -> Iterator[str]:
    """Rows that only follow a rejected issuer or bond are one fault, counted where it lies."""
    followers = {follower_rule(column) for column, _ in DATASETS[name].references}
    counts = found.rejections.filter(dataset=name).select("rule", "rows").rows()
    own = {rule: rows for rule, rows in counts if rule not in followers}
    rejected, limit = sum(own.values()), settings.max_rejected_share
    share = rejected / records if rejected > settings.handful_rows else 0.0
    description = f"At most {limit * 100:g}% of the rows, or {settings.handful_rows}, are rejected"
    if _holds(checker, name, "rejected_share", description, share, most=limit):
        return
    commonest = sorted(own, key=lambda rule: -own[rule])[:3]
    causes = "".join(
        f"\n  {own[rule]:,} by {rule}. {_example(found.rejected.filter(dataset=name, rule=rule))}"
        for rule in commonest
    )
    if "issuer_in_issuers" in commonest:
        causes += '\n  To read only some issuers of a file, set keep = {Ticker = ["…"]} for it.'
    yield (
        f"{rejected:,} of the {records:,} rows of {name} ({share:.1%}) were rejected, and "
        f"the limit is {limit * 100:g}%. Fix them, or raise quality.max_rejected_share.{causes}"
    )


def _records_lost(checker: Checker, counts: pl.DataFrame) -> Iterator[str]:
    parts = ["rows_kept", "rows_rejected", "rows_duplicate", "rows_skipped"]
    name, read = counts["dataset"].item(), counts["rows_read"].item()
    rule = Rule(
        "rows_accounted_for",
        "Records read = kept + rejected + exact duplicates + skipped",
        expect("multicolumn_sum_to_equal", column_list=parts, sum_total=read),
        severity="stop",
    )
    if not checker.check(name, counts, [rule])[0].success:
        yield f"The {read:,} records of {name} are not all accounted for. Report this as a bug."


def _holds(
    checker: Checker,
    dataset: str,
    name: str,
    description: str,
    figure: float,
    least: float | None = None,
    most: float | None = None,
) -> bool:
    within = expect("column_values_to_be_between", column="figure", min_value=least, max_value=most)
    rule = Rule(name, description, within, severity="stop")
    return checker.check(dataset, pl.DataFrame({"figure": [figure]}), [rule])[0].success


def _example(rejected: pl.DataFrame) -> str:
    first = rejected.row(0, named=True)
    return f"First in {first['file']}, line {first['line']}: {first['message']} {first['cure']}"
