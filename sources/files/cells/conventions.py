"""Settles each column's decimal mark and date order from the cells that can tell."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.dates import ANY, readings
from notchwork.sources.files.cells.numbers import DOUBTFUL, decimal_pattern, grouping_pattern
from notchwork.sources.files.cells.units import is_grouped
from notchwork.sources.files.tables.column_names import stated_order
from notchwork.sources.files.tables.plans import Plan
from notchwork.warehouse.declarations.datasets import MONEY
from notchwork.warehouse.declarations.table import Column

_ORDERS = ("day_first", "month_first", "year_first")
_SAMPLE = 1_000
_WORDS = {".": "decimal point", ",": "decimal comma"}
# 13-01-05 is as often written year first as year last.
_THREE_WAYS = re.compile(r"\s*\d\d-\d\d-\d\d\s*")


@dataclass
class _Evidence:
    """What a column's cells have shown so far."""

    counts: Counter[str] = field(default_factory=Counter)
    """How many cells speak for each decimal mark, or can be read in each date order."""
    ambiguous: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each kind of cell that reads two ways, the first one and its line."""
    used: set[str] = field(default_factory=set)
    """The marks or orders by which batches have been read."""
    iso_surplus: int = 0
    """How many more cells are ISO dates than are not."""


def _proven_order(evidence: _Evidence) -> str | None:
    """An order is ruled out by the cells that it cannot read. A few typing errors are allowed."""
    failures = {order: evidence.counts[ANY] - evidence.counts[order] for order in _ORDERS}
    best, second, _ = sorted(failures, key=failures.__getitem__)
    return best if failures[second] > 0 and failures[best] * 10 <= failures[second] else None


class Conventions:
    """Each batch is read by the evidence so far. If the whole file says otherwise, `settle`
    asks for it to be read again, so the result does not depend on where the batches end."""

    def __init__(self, plan: Plan, separator: str | None) -> None:
        self._plan, self._separator = plan, separator
        self._marks: dict[Column, _Evidence] = defaultdict(_Evidence)
        self._orders: dict[Column, _Evidence] = defaultdict(_Evidence)
        self._settled: dict[Column, str] | None = None

    def decimal(self, column: Column, cells: pl.Series, lines: pl.Series) -> str:
        if given := self._plan.request.own.decimal:
            return given
        if self._settled is not None:
            return self._settled.get(column, ".")
        evidence, grouped = self._marks[column], is_grouped(column)
        is_plain = len(cells) > _SAMPLE and not cells.str.contains(",", literal=True).any()
        for mark, other in ((".", ","), (",", ".")):
            has_mark = cells.str.contains(mark, literal=True)
            if not has_mark.any():
                continue
            pattern = decimal_pattern(mark, grouped)
            if mark == "." and is_plain and cells.head(_SAMPLE).str.contains(pattern).any():
                # Nothing here can speak against the point, so the other cells need no search.
                evidence.counts[mark] += int(has_mark.sum())
                break
            is_decimal = cells.str.contains(pattern)
            evidence.counts[mark] += int(is_decimal.sum())
            rest = (has_mark & ~is_decimal).arg_true()
            if grouped and len(rest):
                others = cells.gather(rest)
                evidence.counts[other] += int(others.str.contains(grouping_pattern(mark)).sum())
                for row in rest.filter(others.str.contains(DOUBTFUL)).head(1):
                    evidence.ambiguous.setdefault(mark, (cells[row], lines[row]))
        choice = self._mark(column) or "."
        if evidence.ambiguous or evidence.counts.total():
            evidence.used.add(choice)
        return choice

    def count_iso(self, column: Column, iso: int, others: int) -> None:
        self._orders[column].iso_surplus += iso - others

    def order(self, column: Column, texts: list[str], lines: list[int]) -> str:
        """`texts` are the distinct cells that are no ISO dates, with a line for each."""
        if given := self._plan.request.own.date_order:
            return given
        if self._settled is not None:
            return self._settled.get(column, "day_first")
        evidence = self._orders[column]
        for text, line in zip(texts, lines, strict=True):
            found = dict(readings(text))
            if not _THREE_WAYS.fullmatch(text):
                found.pop("year_first", None)
            if ANY in found or not found:
                continue
            evidence.counts.update(found.keys() | {ANY})
            if len(set(found.values())) > 1:
                evidence.ambiguous.setdefault("." if "." in text else "/", (text, line))
        choice = self._order(column) or "day_first"
        if evidence.counts:
            evidence.used.add(choice)
        return choice

    def settle(self) -> bool:
        """Decides for good, or refuses. True if what was read so far stands."""
        if self._settled is not None:
            return True
        self._settled = {}
        for column, evidence in self._marks.items():
            mark = self._mark(column)
            if mark is None and evidence.ambiguous and column.name not in self._plan.extras:
                raise self._ambiguity(column, evidence, 'decimal = "." or decimal = ","')
            self._settled[column] = mark or "."
        for column, evidence in self._orders.items():
            order = self._order(column)
            if order is None and evidence.ambiguous:
                setting = 'date_order = "day_first", "month_first" or "year_first"'
                raise self._ambiguity(column, evidence, setting)
            self._settled[column] = order or "day_first"
        columns = self._marks | self._orders
        return all(evidence.used <= {self._settled[column]} for column, evidence in columns.items())

    def is_doubtful(self, column: Column) -> bool:
        return bool(self._marks[column].ambiguous) and self._mark(column) is None

    def describe(self) -> list[str]:
        own, settled = self._plan.request.own, self._settled or {}
        marks = {settled[column] for column, evidence in self._marks.items() if evidence.used}
        orders = [
            f"{column.name} {settled[column]}"
            for column, evidence in self._orders.items()
            if evidence.used and not self._plan.declared(column.name).is_check_only
        ]
        orders = [order for order in orders if not order.endswith(ANY)]
        orders = [f"dates {own.date_order}"] if own.date_order else orders
        return [
            *(_WORDS[mark] for mark in sorted({own.decimal} if own.decimal else marks)),
            *(order.replace("_first", " first") for order in orders),
        ]

    def _mark(self, column: Column) -> str | None:
        evidence = self._marks[column]
        in_file = sum((other.counts for other in self._marks.values()), Counter[str]())
        for counts in (evidence.counts, in_file):
            if counts["."] != counts[","]:
                return "." if counts["."] > counts[","] else ","
        if "," not in evidence.ambiguous:
            return None if self._separator == ";" else "."
        # Where commas separate cells, a quoted 1,234 is thousands, unless it could be a price.
        is_large = column.unit in (MONEY, "basis points", "points") or column.name == "shares"
        return "." if self._separator == "," and is_large else None

    def _order(self, column: Column) -> str | None:
        evidence, plan = self._orders[column], self._plan
        if own := _proven_order(evidence):
            return own
        if evidence.counts[ANY] == max(evidence.counts[order] for order in _ORDERS):
            proven = set(map(_proven_order, self._orders.values())) - {None}
            usual = plan.layout.date_order or (
                "day_first" if "/" not in evidence.ambiguous else None
            )
            if usual is None and len(proven) == 1 and evidence.iso_surplus <= 0:
                (usual,) = proven
            if column.name in plan.fields:
                index = plan.fields[column.name].index
                units = plan.heading.units[index] if plan.heading.units else ""
                usual = stated_order(f"{plan.headers[index]} {units}") or usual
            if usual and proven <= {usual}:
                return usual
        # A stray 01/02/2013 among ISO dates is a bad cell, not an ambiguous file.
        return ANY if evidence.iso_surplus > 0 or not evidence.ambiguous else None

    def _ambiguity(self, column: Column, evidence: _Evidence, setting: str) -> DataError:
        text, line = list(evidence.ambiguous.values())[-1]
        return DataError(
            f"Line {line} has {text.strip()!r} in {column.name}, which reads in more than one way, "
            f'and the other cells do not settle it. Under [files."{self._plan.request.name}"] '
            f"in notchwork.toml, set {setting}."
        )
