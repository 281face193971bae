"""Screens one dataset: which rows enter core, and why the others do not."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from notchwork.expectations.checker import Checker, Rule
from notchwork.expectations.expectation import Evaluation
from notchwork.expectations.row_locations import place_of
from notchwork.expectations.rules import built_in
from notchwork.expectations.rules.built_in import Parent
from notchwork.expectations.rules.duplicate_keys import (
    SharedKeys,
    issuer_currency,
    key_order,
    settle,
    settled_key,
)
from notchwork.warehouse.declarations.datasets import ISSUERS
from notchwork.warehouse.declarations.quality import REJECTED_ROWS
from notchwork.warehouse.declarations.raw import FAULT_SCHEMA, RawDataset
from notchwork.warehouse.declarations.table import Column, Dataset

LISTED_PER_RULE = 1_000_000
"""Beyond this many rows, a rule's rejections are counted but not listed, to bound memory."""


@dataclass(frozen=True)
class Screened:
    """A dataset after screening. Each count is taken where it arises, so their sum is a check."""

    core: pl.DataFrame
    rejected: pl.DataFrame
    """The rows of quality.rejected_rows."""
    rejected_by_rule: dict[str, int]
    duplicates: int = 0
    merged: int = 0


class Screening:
    """One dataset on its way through the rules.

    Rows are only marked as they fail, and gathered once at the end: a big frame is never copied
    more than once, and not at all if it is clean and in order.
    """

    def __init__(
        self,
        dataset: Dataset,
        raw: RawDataset,
        checker: Checker,
        parents: Mapping[str, Parent],
        blank_columns: Collection[str],
        lag_days: int,
    ) -> None:
        """The rules of `blank_columns` are skipped: they cannot fail, and each costs GX time."""
        self.dataset = dataset
        self.rows = raw.rows
        self.is_kept = pl.repeat(True, raw.rows.height, eager=True)
        self._checker = checker
        self._parents = parents
        self._blank_columns = blank_columns
        self._rejected = [REJECTED_ROWS.empty()]
        self._counts: dict[str, int] = {}
        self._duplicates = self._merged = 0

        if raw.rows.is_empty():
            self._order = pl.Series(dtype=pl.UInt32)
            return
        self._reject_unreadable(raw.faults)
        self._apply([*built_in.value_rules(dataset), *built_in.reference_rules(dataset, parents)])
        self._order = self._settle_keys(lag_days)
        self._apply(built_in.record_rules(dataset))
        self.rows = self.rows.with_columns(
            pl.col(c.name).fill_null(c.default) for c in dataset.columns if c.default is not None
        )

    def finish(self) -> Screened:
        order = self._order
        if self.is_kept.sum() < order.len():
            order = order.filter(self.is_kept.gather(order))
        core = self.rows
        if order.len() < core.height or not order.is_sorted():
            core = _gather(core, order)
        rejected = pl.concat(self._rejected).sort("file", "line", maintain_order=True)
        for column, parent in self.dataset.references:
            rejected = _blame_parent(rejected, column, self._parents[parent].rejected)
        return Screened(core, rejected, self._counts, self._duplicates, self._merged)

    def currencies(self) -> pl.Series:
        """Each row's currency, which is its issuer's where it is blank."""
        own = self.rows["currency"].cast(pl.String)
        if "issuer_id" not in self.rows or not self._parents:
            return own
        home = issuer_currency(self._parents[ISSUERS.name].core).cast(pl.String)
        return own.fill_null(self.rows.select(home).to_series())

    def reject(self, rule: Rule, rows: pl.Series, details: pl.DataFrame | None = None) -> None:
        """Keeps these rows out. `details` has each row's own column, value and message."""
        fresh = rows.filter(self.is_kept.gather(rows))
        if fresh.is_empty():
            return
        self._drop(fresh)
        self._counts[rule.name] = fresh.len()
        listed = fresh.head(LISTED_PER_RULE)
        found = _gather(self.rows, listed).select(
            row=listed,
            **place_of(self.rows),
            **rule.findings(self.rows),
        )
        if details is not None:
            found = found.update(details.unique("row", keep="first"), on="row", include_nulls=True)
        found = found.with_columns(
            **dict.fromkeys(("dataset", "cause_dataset"), pl.lit(self.dataset.name)),
            **dict.fromkeys(("rule", "cause_rule"), pl.lit(rule.name)),
            cure=pl.lit(rule.fix),
        )
        self._rejected.append(REJECTED_ROWS.conform(found))

    def _drop(self, rows: pl.Series) -> None:
        self.is_kept = self.is_kept & ~self._marks(rows)

    def _marks(self, rows: pl.Series) -> pl.Series:
        marks = pl.repeat(False, self.rows.height, eager=True)
        return marks.scatter(rows.unique().sort(), True) if rows.len() else marks

    def _apply(self, rules: Iterable[Rule]) -> None:
        relevant = [rule for rule in rules if rule.column not in self._blank_columns]
        results = self._checker.check(self.dataset.name, self.rows, relevant, self.is_kept)
        for rule, result in zip(relevant, results, strict=True):
            self.reject(rule, result.rows)

    def _reject_unreadable(self, faults: pl.DataFrame) -> None:
        """Types and symbols: the cells that the reader could not parse, and infinite numbers."""
        faults = pl.concat([faults.cast(FAULT_SCHEMA), *self._take_out_non_finite()])
        typed = [
            column
            for column in self.dataset.columns
            if built_in.expected_form(column) and column.name not in self._blank_columns
        ]
        others = sorted(set(faults["column"].drop_nulls()) - {column.name for column in typed})
        for column in (None, *typed, *(Column(name, "text", "") for name in others)):
            rule = built_in.readable_rule(column)
            own = faults.filter(pl.col("column").eq_missing(rule.column))
            rows = own["row"].unique().sort()
            result = Evaluation(rows.is_empty(), rows)
            self._checker.record(self.dataset.name, rule, result, self.rows.height, "reader")
            self.reject(rule, rows, own.rename({"column": "column_name"}))

    def _take_out_non_finite(self) -> Iterable[pl.DataFrame]:
        """Blanks NaN, which is how typed files write a gap, and gives infinities as faults."""
        for name in (column.name for column in self.dataset.columns if column.kind == "number"):
            values = self.rows[name]
            if values.count() == 0 or values.is_finite().all():
                continue
            self.rows = self.rows.with_columns(values.fill_nan(None))
            rows = values.is_infinite().arg_true()
            yield pl.DataFrame({"row": rows}).with_columns(
                column=pl.lit(name),
                value=values.gather(rows).cast(pl.String),
                message=pl.lit(f"{name} is infinite."),
            )

    def _settle_keys(self, lag_days: int) -> pl.Series:
        """Leaves one row for each key, and gives the positions of the rows in key order."""
        checked = int(self.is_kept.sum())
        order, sharing = key_order(self.dataset, self.rows, self.is_kept)
        explanations, conflicts = None, sharing
        if sharing.len():
            issuers = self._parents["issuers"].core if self._parents else ISSUERS.core.empty()
            shared = settle(self.dataset, self.rows, sharing, issuers, lag_days)
            order = self._merge(shared, order)
            explanations, conflicts = shared.explanations, shared.conflicts
        # On a large dataset, only the rows that sorting showed to share a key are compared again.
        is_large = self._checker.engine == "polars"
        among = self.is_kept & self._marks(sharing) if is_large else self.is_kept
        rule = built_in.key_rule(self.dataset)
        keys = self.rows.select(self.dataset.key).with_columns(
            settled_key(self.dataset, self._marks(conflicts))
        )
        (result,) = self._checker.check(self.dataset.name, keys, [rule], among, checked)
        self.reject(
            rule, pl.concat([conflicts, result.rows]).unique(maintain_order=True), explanations
        )
        return order

    def _merge(self, shared: SharedKeys, order: pl.Series) -> pl.Series:
        """Drops exact duplicates, and puts each merged record in the place of its rows."""
        self._duplicates, self._merged = shared.duplicates.len(), shared.absorbed.len()
        self._drop(pl.concat([shared.duplicates, shared.absorbed, shared.merged["row"]]))
        if added := shared.merged.height:
            positions = pl.int_range(added, dtype=pl.UInt32, eager=True) + self.rows.height
            order = order.replace(shared.merged["row"], positions)
            self.rows = pl.concat([self.rows, shared.merged.drop("row")], rechunk=False)
            self.is_kept = pl.concat([self.is_kept, pl.repeat(True, added, eager=True)])
        return order


def _gather(rows: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    """`rows[positions]`, without allocating the columns that are all blank."""
    blank = [column.head(positions.len()) for column in rows if column.count() == 0]
    filled = pl.DataFrame([column for column in rows if column.count()])[positions]
    columns = {column.name: column for column in (*filled, *blank)}
    return pl.DataFrame([columns[name] for name in rows.columns])


def _blame_parent(rejected: pl.DataFrame, column: str, parents: pl.DataFrame) -> pl.DataFrame:
    """Gives the rows that followed a rejected issuer or bond the cause of that rejection."""
    causes = parents.unique(column, keep="first").select(
        column,
        "cause_dataset",
        "cause_rule",
        rule=pl.lit(built_in.follower_rule(column), pl.Categorical),
    )
    return rejected.update(causes, on=[column, "rule"])
