"""Finds the debt on a balance sheet that spreads it over lines with the filer's own captions.

Debt that is not read counts as none, and a part that is added to its total counts twice. So several
lines are added only where the sheet's own totals show that they do not overlap.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from notchwork.sources.files.tables.line_items.balance_sheet import (
    DEBT_COLUMNS,
    balancing_line,
    first_line,
)
from notchwork.sources.files.tables.line_items.debt_captions import LONG, SHORT, names_debt, term_in
from notchwork.sources.files.tables.line_items.subtotals import Line, nested
from notchwork.sources.vendors.layout import base_of
from notchwork.sources.vendors.plain import CURRENT_DEBT, LIABILITY_TOTALS

# Unread lines below this share of the debt that is read get no warning.
_MATERIAL = 0.05
_CURRENT_SECTION = re.compile(r"(?i)current liabilities|liabilities, current|falling due within")
# British balance sheets put these among the liabilities, to whose totals they do not add.
_NET_FIGURE = re.compile(r"(?i)net current \(?(assets|liabilities)|total assets less current")


@dataclass(frozen=True)
class Debt:
    """What a balance sheet's captions leave to be done. Mostly that is nothing."""

    terms: dict[Line, str] = field(default_factory=dict)
    """All the lines of debt, with the column that each adds to."""
    unread: list[Line] = field(default_factory=list)
    """Lines that may be further debt, or parts of that which is read."""


def find_debt(statement: list[Line], read: list[Line]) -> Debt:
    """`read` are the lines that are read as debt by their names."""
    if not read and not first_line(statement, "total_assets", *LIABILITY_TOTALS):
        return Debt()
    end = balancing_line(statement)
    statement = _without_assets(statement, read, end)
    if headings := _headings_over_other_words(statement):
        return Debt(unread=headings)
    lines = [one for one in statement if not one.is_blank and not _NET_FIGURE.match(one.caption)]
    if all(line in read for line in filter(_may_be_debt, lines)) and not _has_equals(read):
        return Debt()
    has_current_section = any(_CURRENT_SECTION.search(line.caption) for line in statement)
    terms = _by_position(lines, end, has_current_section)
    return _by_caption(lines, read) if terms is None else Debt(terms)


def _without_assets(statement: list[Line], read: list[Line], end: Line | None) -> list[Line]:
    """The lines after the total of assets, if the table is in the order of a balance sheet."""
    assets = first_line(statement, "total_assets")
    later = [line for line in statement if assets and line.place > assets.place]
    is_in_order = (end or first_line(later, *LIABILITY_TOTALS)) and set(read) <= set(later)
    return later if is_in_order else statement


def _headings_over_other_words(statement: list[Line]) -> list[Line]:
    """Headings such as "Long-term debt:" over lines that are named after segments or lenders."""
    return [
        heading
        for heading, line in pairwise(statement)
        if heading.is_blank and heading.caption.endswith(":") and names_debt(heading.caption)
        if not line.is_blank and not names_debt(line.caption)
    ]


def _by_position(
    lines: list[Line], end: Line | None, has_current_section: bool
) -> dict[Line, str] | None:
    """Each line of debt and its term, if the liabilities add up to their totals."""
    totals = [line for line in lines if line.column in (*LIABILITY_TOTALS, "book_equity")]
    if not totals:
        return None
    stop = end.place if end else totals[-1].place + 1
    outer = nested(line for line in lines if line.place < stop)
    every = [one for line in outer for one in line.with_all_parts()]
    current, total = (first_line(every, name) for name in LIABILITY_TOTALS)
    sections = [current, total] if has_current_section and total else [current or total]
    if not all(one and one.parts for one in sections) or (has_current_section and not current):
        return None
    debts = list(_debts(outer))
    covered = {one.place for line in debts for one in line.with_all_parts()}
    # Without a total or an equity below them, the last liabilities cannot be told from a memo.
    is_open = not end and totals[-1].column == "current_liabilities"
    inside = [line for line in lines if not end or line.place < end.place]
    expected = [one for one in inside if one.column in DEBT_COLUMNS or (is_open and one.is_debt)]
    if any(line.place not in covered for line in expected) or any(map(_is_unclear, debts)):
        return None
    if total and not set(debts) <= set(total.with_all_parts()):
        return None
    if not current:
        return {line: _term(line) or LONG for line in debts}
    terms = {line: SHORT if line in set(current.with_all_parts()) else LONG for line in debts}
    is_misplaced = (term == LONG and _term(line) == SHORT for line, term in terms.items())
    return None if any(is_misplaced) else terms


def _by_caption(lines: list[Line], read: list[Line]) -> Debt:
    debts, places = list(_debts(nested(lines))), {line.place for line in read}
    terms = {line: term for line in debts if (term := _term(line)) and line.values.min() >= 0}
    covered = {one.place for line in debts for one in line.with_all_parts()}
    if len(terms) < len(debts) or not places <= covered or not _are_apart(terms, places):
        return Debt(unread=_unread(debts, read))
    return Debt() if {line.place for line in debts} == places else Debt(terms)


def _debts(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines of debt. A total of some stands for its parts, unless they differ in term."""
    for line in lines:
        parts = [] if line.column in ("total_assets", "book_equity") else list(_debts(line.parts))
        terms = {_term(one) == SHORT for one in parts if one.values.min() >= 0}
        yield from [line] if _may_be_debt(line) and len(terms) < 2 else parts


def _may_be_debt(line: Line) -> bool:
    return line.is_debt or line.column in DEBT_COLUMNS


def _is_unclear(line: Line) -> bool:
    """A total whose parts were not found may repeat other lines, and one below zero reduce them."""
    return (line.says_total and not line.parts) or line.values.min() < 0


def _term(line: Line) -> str | None:
    return base_of(str(line.column)) if line.column in DEBT_COLUMNS else term_in(line.caption)


def _has_equals(lines: list[Line]) -> bool:
    """Equal figures may be one item under two names."""
    return len({line.values.tobytes() for line in lines}) < len(lines)


def _are_apart(terms: dict[Line, str], read: set[int]) -> bool:
    """Whether each line is alone in its term, or is added up by its name already."""
    for term in (SHORT, LONG):
        own = [line for line in terms if terms[line] == term]
        is_added = all(line.place in read and line.column != CURRENT_DEBT for line in own)
        if len(own) > 1 and (not is_added or _has_equals(own)):
            return False
    return True


def _unread(debts: list[Line], read: list[Line]) -> list[Line]:
    places = {line.place for line in read}
    if any(line.column == CURRENT_DEBT for line in read):
        debts = [line for line in debts if _term(line) != SHORT]
    unread = [line for line in debts if line.place not in places and line.values.any()]
    missing, found = (sum(np.abs(line.values) for line in own) for own in (unread, read))
    return unread if np.any(missing > _MATERIAL * found) else []
