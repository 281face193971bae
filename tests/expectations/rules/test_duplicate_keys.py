"""The order of keys, and which statements are one record, are restatements, or conflict."""

import json
import random
from collections import Counter
from datetime import date, timedelta

import polars as pl
import pytest

from notchwork.expectations.rules.duplicate_keys import key_order, settle
from notchwork.warehouse.declarations.datasets import DATASETS, STATEMENTS

ISSUERS = pl.DataFrame({"issuer_id": ["A"], "currency": ["USD"]})
EARLY, LATE = date(2022, 2, 1), date(2023, 2, 1)


def settled(*changes):
    """The records kept, and the number of rows rejected. Each row is in a file of its own."""
    blank = dict.fromkeys(STATEMENTS.core.names) | {"issuer_id": "A", "source_line": 2}
    rows = pl.DataFrame(
        [
            blank | {"period_end": date(2021, 12, 31), "source_file": f"{n}.csv"} | change
            for n, change in enumerate(changes)
        ],
        schema=STATEMENTS.core.schema,
    )
    _, sharing = key_order(STATEMENTS, rows, pl.repeat(True, rows.height, eager=True))
    if sharing.is_empty():
        return rows, 0
    shared = settle(STATEMENTS, rows, sharing, ISSUERS, lag_days=90)
    gone = pl.concat([shared.conflicts, shared.duplicates, shared.absorbed, shared.merged["row"]])
    kept = rows.filter(~pl.int_range(pl.len()).is_in(gone.implode()))
    return pl.concat([shared.merged.drop("row"), kept]), shared.conflicts.len()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "arranged",
    [
        list,
        sorted,
        lambda keys: sorted(keys, key=lambda key: key[0]),
        lambda keys: sorted(sorted(keys), key=lambda key: key[0], reverse=True),
    ],
    ids=["shuffled", "sorted", "only by bond", "bonds backwards"],
)
def test_quotes_come_in_the_order_that_python_sorts_them(seed, arranged):
    draw = random.Random(seed)
    names, first = ["B10", "B9", "b1", "Ä", "A" * 20], date(1969, 12, 20)
    keys = arranged(
        [(draw.choice(names), first + timedelta(draw.randrange(30))) for _ in range(80)]
    )
    among = [draw.random() < 0.8 for _ in keys]
    rows = pl.DataFrame(keys, ["bond_id", "date"], orient="row")

    order, sharing = key_order(DATASETS["bond_quotes"], rows, pl.Series(among))

    marked = [row for row, is_marked in enumerate(among) if is_marked]
    counts = Counter(keys[row] for row in marked)
    assert order.to_list() == sorted(marked, key=keys.__getitem__)
    assert sorted(sharing) == [row for row in marked if counts[keys[row]] > 1]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"published_date": EARLY}, {}, (EARLY, None)),
        ({}, {"published_date": LATE}, (LATE, None)),
        ({"period_months": 12}, {}, (None, 12)),
        ({"period_months": 12}, {"published_date": EARLY}, (EARLY, 12)),
        ({"period_months": 3}, {"period_months": 3, "published_date": EARLY}, (EARLY, 3)),
    ],
)
def test_rows_of_one_period_merge_across_a_blank_date_or_length(first, second, expected):
    kept, _ = settled({**first, "revenue": 1.0}, {**second, "cash": 2.0})
    columns = ("published_date", "period_months", "revenue", "cash")
    assert kept.select(columns).rows() == [(*expected, 1, 2)]


@pytest.mark.parametrize(
    ("first", "second", "rejected"),
    [
        ({"period_months": 12}, {}, 2),
        ({}, {"published_date": EARLY}, 2),
        ({"period_months": 3}, {}, 0),
        ({"published_date": EARLY}, {"published_date": LATE}, 0),
        ({}, {"published_date": LATE}, 0),
    ],
)
def test_other_figures_need_another_period_or_a_later_date(first, second, rejected):
    kept, conflicts = settled({**first, "revenue": 1.0}, {**second, "revenue": 2.0})
    assert (kept.height, conflicts) == (2 - rejected, rejected)


def test_an_undated_row_joins_the_first_filing_and_not_its_restatement():
    kept, _ = settled(
        {"published_date": LATE, "revenue": 2.0},
        {"published_date": EARLY, "revenue": 1.0},
        {"cash": 3.0},
    )
    assert kept.select("published_date", "revenue", "cash").rows() == [
        (EARLY, 1, 3),
        (LATE, 2, None),
    ]


@pytest.mark.parametrize(("lag", "kept"), [(45, 2), (90, 2), (120, 0)])
def test_an_undated_row_never_counts_later_than_its_restatement(check, lag, kept):
    statements = pl.DataFrame(
        {"published_date": [None, date(2021, 4, 20)], "ebit": [900.0, 100.0]}
    ).with_columns(issuer_id=pl.lit("A"), period_end=date(2020, 12, 31))
    settings = {"measures": {"freshness": {"publication_lag_days": lag}}}
    result = check(issuers=ISSUERS, statements=statements, settings=settings)
    assert result.tables["quality.rejected_rows"].height == 2 - kept


def test_a_merged_statement_keeps_each_figures_place_and_every_warning():
    kept, _ = settled(
        {"revenue": 1.0, "source_warning": "revenue: unclear"},
        {"revenue": 1.0, "capex": 2.0, "source_warning": "capex: partial"},
        {"cash": 3.0, "source_cells": json.dumps({"cash": 'a "b".csv:7'})},
    )
    assert json.loads(kept["source_cells"].item()) == {"capex": "1.csv:2", "cash": 'a "b".csv:7'}
    assert kept["source_warning"].item() == "revenue: unclear; capex: partial"


def test_a_conflict_across_a_blank_length_is_counted_in_the_checks(check):
    statements = {"issuer_id": ["A"] * 3, "period_end": ["2021-12-31"] * 3}
    statements |= {"period_months": [None, 12, 3], "revenue": [1.0, 2.0, 3.0]}
    result = check(issuers=ISSUERS, statements=statements)
    checks = result.tables["quality.checks"].filter(dataset="statements", rule="key_unique")
    assert checks.select("success", "rows_failed").row(0) == (False, 2)
    assert result.core["statements"]["revenue"].to_list() == [3]
