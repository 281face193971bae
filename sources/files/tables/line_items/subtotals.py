"""Finds which lines of a printed statement are totals of the lines above them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from notchwork.models.arrays import Floats
from notchwork.sources.vendors.plain import LIABILITY_TOTALS

# Printed parts may miss their total by so large a share of it, since each is rounded.
_ROUNDING = 0.002
_EXACT = 1e-12
_TOTAL = re.compile(r"(?i)\b(sub)?total\b|^$")


@dataclass(frozen=True, eq=False)
class Line:
    """A line of a statement."""

    place: int
    """Its row in the table."""
    caption: str
    column: str | None
    """The column of ours that its caption names."""
    values: Floats
    """A figure for each period, with 0 for a blank."""
    is_blank: bool
    """It has no figure at all, as a heading has none."""
    is_debt: bool
    """Its caption speaks of debt, though it names no column."""
    parts: tuple["Line", ...] = ()

    @property
    def says_total(self) -> bool:
        return _TOTAL.search(self.caption) is not None

    def with_all_parts(self) -> Iterator["Line"]:
        yield self
        for part in self.parts:
            yield from part.with_all_parts()


def nested(lines: Iterable[Line]) -> list[Line]:
    """The lines that are part of no total. Each total has those that it adds up as its `parts`."""
    outer: list[Line] = []
    for line in lines:
        first = len(outer) - _count_of_parts(line, outer)
        outer[first:] = [replace(line, parts=tuple(outer[first:]))]
    return outer


def are_close(one: Line, other: Line) -> bool:
    """Whether two totals are equal but for rounding. One that does not say so has to be exact."""
    allowed = (_ROUNDING if one.says_total else _EXACT) * np.abs(other.values).max()
    return bool(np.abs(one.values - other.values).max() <= allowed)


def _count_of_parts(line: Line, above: list[Line]) -> int:
    """How many of the last lines add up to this one in every period."""
    size = np.abs(line.values).max()
    if not above or not size:
        return 0
    sums = np.cumsum([one.values for one in reversed(above)], axis=0)
    misses = np.abs(sums - line.values).max(axis=1) / size
    is_total = line.says_total or line.column in LIABILITY_TOTALS
    if not is_total:
        misses[0] = np.inf
    # Any other line is near some sum too often by chance, so it has to be exact.
    is_close = misses.min() <= (_ROUNDING if is_total or line.is_debt else _EXACT)
    # Lines of zeros at the start of a section belong to it.
    return int(np.flatnonzero(misses == misses.min())[-1]) + 1 if is_close else 0
