"""Expectations that users add in the settings."""

from datetime import date

import polars as pl
import pytest

from notchwork.expectations.expectation import equals
from notchwork.expectations.rules.custom import holds_by_issuer
from notchwork.settings.quality import ExpectationSettings

BETWEEN = "expect_column_values_to_be_between"
FRAMES = {
    "issuers": {"issuer_id": ["A", "B"], "currency": ["USD", "EUR"], "desk": ["x", "y"]},
    "statements": {
        "issuer_id": ["A", "A", "B"],
        "period_end": ["2011-12-31", "2012-12-31", "2012-12-31"],
        "revenue": [5, 6, 7],
    },
}


def run(check, *expectations):
    declared = [{"dataset": "statements", "expectation": BETWEEN} | e for e in expectations]
    return check(**FRAMES, gx_rows=2, settings={"quality": {"expectations": declared}})


def test_they_warn_or_reject(check):
    result = run(
        check,
        {"arguments": {"column": "revenue", "max_value": 5}, "where": {"issuer_id": "A"}},
        {"arguments": {"column": "period_end", "min_value": date(2012, 1, 1)}, "name": "recent"},
        {"arguments": {"column": "revenue", "min_value": 6, "mostly": 0.5}, "severity": "reject"},
        {
            "dataset": "issuers",
            "expectation": "ExpectColumnValuesToBeInSet",
            "arguments": {"column": "desk", "value_set": ["x"]},
            "severity": "reject",
        },
    )
    assert result.refusal is None
    assert result.tables["quality.warnings"].select("rule", "line", "value").rows() == [
        ("custom_1", 3, "6.0"),
        ("custom_recent", 2, "2011-12-31"),
    ]
    assert (
        result.tables["quality.rejected_rows"].select("issuer_id", "cause_rule").rows()
        == [("B", "custom_4")] * 2
    )


def test_they_stop_the_run(check):
    mean = {"expectation": "expect_column_mean_to_be_between", "severity": "stop"}
    refusal = run(
        check,
        mean | {"arguments": {"column": "revenue", "max_value": 1}},
        {"arguments": {"column": "revenue", "max_value": 6}, "severity": "stop"},
    ).refusal
    assert "custom_1 (found: 6.0)" in refusal
    assert "statements.csv, line 4 (found: 7.0)" in refusal


@pytest.mark.parametrize("dataset", ["bonds", "prices"])
def test_an_empty_dataset_does_not_slip_past_a_rule_that_asks_for_rows(check, dataset):
    stop = {"dataset": dataset, "severity": "stop"}
    day = {"column": "date" if dataset == "prices" else "issue_date", "min_value": date(2012, 1, 1)}
    result = run(
        check,
        stop
        | {"expectation": "expect_table_row_count_to_be_between", "arguments": {"min_value": 1}},
        stop | {"expectation": "expect_column_max_to_be_between", "arguments": day},
        stop | {"expectation": "expect_column_min_to_be_between", "arguments": day},
    )
    assert [f"fails your expectation custom_{n}" in result.refusal for n in "123"] == [1, 1, 0]


def test_rows_are_selected_by_date_and_by_their_issuers_currency(check):
    small = {"column": "revenue", "max_value": 1}
    year = equals("period_end", "2011-12-31T00:00:00")
    result = run(
        check,
        {"arguments": small, "where": {"currency": "EUR"}},
        {"arguments": small, "where": {"period_end": "2012-12-31"}},
        {"arguments": small | {"row_condition": year}},
        {"arguments": small, "where": {"currency": "eur"}, "severity": "stop"},
    )
    checks = result.tables["quality.checks"].filter(pl.col("rule").cast(str).str.contains("custom"))
    assert checks.select("rows_checked", "rows_failed").rows() == [(1, 1), (2, 2), (1, 1), (0, 0)]
    idle = result.tables["quality.warnings"].filter(rule="custom_4")
    assert "selects no row" in idle["message"].item()
    assert result.refusal is None


def test_an_exception_inside_gx_is_no_verdict(check):
    broken = {"column": "issuer_id", "regex": "("}
    result = run(
        check,
        {"expectation": "expect_column_values_to_match_regex", "arguments": broken},
        {"arguments": {"column": "issuer_id", "max_value": 1}, "severity": "reject"},
    )
    errors = result.tables["quality.checks"].drop_nulls("error")
    assert errors.select("rule", "success", "rows_failed").rows() == [
        ("custom_1", False, None),
        ("custom_2", False, None),
    ]
    assert "custom_1 of statements could not be evaluated" in result.refusal
    assert result.core["statements"].height == 3


@pytest.mark.parametrize(
    ("expectation", "arguments", "can_split"),
    [
        (BETWEEN, {}, True),
        (BETWEEN, {"mostly": 0.9}, False),
        ("ExpectColumnValuesToBeUnique", {}, False),
        ("expect_column_values_to_not_be_outliers", {}, False),
        ("expect_column_value_z_scores_to_be_less_than", {}, False),
        ("expect_column_mean_to_be_between", {}, False),
        ("expect_compound_columns_to_be_unique", {"column_list": ["issuer_id", "close"]}, True),
        ("expect_compound_columns_to_be_unique", {"column_list": ["date", "close"]}, False),
    ],
)
def test_only_one_that_holds_row_by_row_is_checked_by_partition(expectation, arguments, can_split):
    declared = ExpectationSettings(dataset="prices", expectation=expectation, arguments=arguments)
    assert holds_by_issuer(declared) == can_split


@pytest.fixture(scope="module")
def complaints(check):
    good = {"column": "revenue", "max_value": 9}
    return run(
        check,
        {"dataset": "statement", "arguments": good},
        {"expectation": "expect_column_value_to_be_between", "arguments": good},
        {"arguments": {"column": "revenue", "maximum": 9}},
        {"arguments": good | {"column": "sales"}},
        {"arguments": good | {"row_condition": "revenue > 1"}},
        {"arguments": good, "where": {"revenue": "much"}},
    ).refusal


@pytest.mark.parametrize(
    "words",
    [
        "statement is none of issuers",
        f"Did you mean {BETWEEN}",
        "maximum",
        "has no column sales",
        "select rows with `where`",
        "revenue cannot be 'much'",
    ],
)
def test_a_mistake_in_one_is_named(complaints, words):
    assert words in complaints
