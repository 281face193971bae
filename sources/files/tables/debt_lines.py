"""Finds the debt on a balance sheet that spreads it over lines with the filer's own captions.

Debt that is not read counts as none, and a part that is added to its total counts twice. So several
lines are added only where the sheet's own totals show that they do not overlap.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from notchwork.sources.files.tables.subtotals import Line, nested
from notchwork.sources.vendors.layout import base_of
from notchwork.sources.vendors.plain import CURRENT_DEBT, CURRENT_PART, TOTAL_DEBT

SHORT, LONG = "short_term_debt", "long_term_debt"
DEBT_COLUMNS = (SHORT, CURRENT_DEBT, CURRENT_PART, LONG)
_TOTALS = ("total_assets", "current_liabilities", "total_liabilities")
# Unread lines below this share of the debt that is read get no warning.
_MATERIAL = 0.05

_DEBT = re.compile(
    r"\bdebts?\b|borrowing|\bnotes\b|\bnote payable|debenture|\bbonds?\b|commercial paper"
    r"|loans?( and \w+)? payable|(bank|term|secured) loans?|lines? of credit|bank overdraft"
    r"|credit (facilit|agreement|line)|\brevolv|interest.bearing (loans|liabilities)|mortgages?\b"
    r"|securities due within|^(?!other|total)(.*(?<!other) )?long.term obligations"
)
# Assets, flows, ratios and breakdowns that mention debt.
_NO_DEBT = re.compile(
    r"receivable|investment|held (for|to)|securities(?! due)|servicing|allowance|bad debt"
    r"|^(unamortized|deferred|accrued|discount|premium|less|net)\b|derivative|guarantee|trade"
    r"|accounts payable|interest(?!.bearing)|proceeds|payment|issuance|\bissued\b|retirement"
    r"|redemption|change|crease|\bgain|\bloss|expense|\bcosts?\b|amortization|growth|ratio\b"
    r"|equity|stock|shares?\b|ebitda|assets|non.convertible|excl\. capital"
)
_QUALIFIER = re.compile(r"\(|\b(net of|less|excluding|exclusive of|including|of which)\b(?<!^less)")
_CURRENT_SECTION = re.compile(r"(?i)current liabilities|liabilities, current|falling due within")
# The first that matches decides: "Long-term debt, less current portion" has words for both.
_TERMS = (
    (r"(net of|less|excluding|exclusive of) .*(current|due within)|non.?current|due after", LONG),
    (r"including .*current", None),
    (r"\bcurrent|short.term|within (one|1|twelve|12)|commercial paper|overdraft", SHORT),
    (r"long.term|\blt\b", LONG),
)


@dataclass(frozen=True)
class Debt:
    """What a balance sheet's captions leave to be done. Mostly that is nothing."""

    terms: dict[Line, str] = field(default_factory=dict)
    """All the lines of debt, with the column that each adds to."""
    unread: list[Line] = field(default_factory=list)
    """Lines that may be further debt, or parts of that which is read."""


def names_debt(caption: str) -> bool:
    head = _QUALIFIER.split(_in_words(caption), maxsplit=1)[0]
    return bool(_DEBT.search(head)) and not _NO_DEBT.search(head)


def term_in(caption: str) -> str | None:
    """The column that a caption of debt belongs to, if its words say."""
    return next((term for words, term in _TERMS if re.search(words, _in_words(caption))), None)


def unread_debt_warning(captions: Iterable[str]) -> str:
    # A semicolon would start another warning.
    quoted = ", ".join(dict.fromkeys(repr(text.replace(";", ",")[:60]) for text in captions))
    return (
        f"{LONG}: debt may be missing, since it is unclear what to do with {quoted}. Give "
        "short-term and long-term debt one figure each, and name the two with the setting columns"
    )


def find_debt(statement: list[Line], read: list[Line]) -> Debt:
    """`read` are the lines that are read as debt by their names."""
    statement = _up_to_the_balance(statement)
    lines = [line for line in statement if not line.is_blank]
    if not read and not any(line.column in _TOTALS for line in lines):
        return Debt()
    if headings := _headings_over_other_words(statement):
        return Debt(unread=headings)
    if all(line in read for line in lines if line.is_debt or line.column in DEBT_COLUMNS):
        return Debt()
    places = {line.place for line in read}
    has_current_section = any(_CURRENT_SECTION.search(line.caption) for line in statement)
    terms = _by_position(lines, has_current_section)
    if terms is None:
        by_caption = {line: _term(line) for line in _debts(nested(lines))}
        if not _are_apart(by_caption, places):
            return Debt(unread=_unread(list(by_caption), read))
        terms = {line: term for line, term in by_caption.items() if term}
    is_as_read = {(line.place, term) for line, term in terms.items()} == {
        (line.place, _term(line)) for line in read
    }
    return Debt() if is_as_read else Debt(terms)


def _up_to_the_balance(lines: list[Line]) -> list[Line]:
    """What follows the total of liabilities and equity is another statement, or a memo."""
    assets = _first(lines, "total_assets")
    for at, line in enumerate(lines):
        if assets and line.place > assets.place and np.array_equal(line.values, assets.values):
            return lines[:at]
    return lines


def _headings_over_other_words(statement: list[Line]) -> list[Line]:
    """Headings such as "Long-term debt:" over lines that are named after segments or lenders."""
    return [
        heading
        for heading, line in pairwise(statement)
        if heading.is_blank and heading.caption.endswith(":") and names_debt(heading.caption)
        if not line.is_blank and not names_debt(line.caption)
    ]


def _by_position(lines: list[Line], has_current_section: bool) -> dict[Line, str] | None:
    """Each line of debt and its term, if the liabilities add up to their totals."""
    assets = _first(lines, "total_assets")
    outer = nested(line for line in lines if not assets or line.place > assets.place)
    every = [one for line in outer for one in line.with_all_parts()]
    current, total = (_first(every, name) for name in ("current_liabilities", "total_liabilities"))
    sections = [current, total] if has_current_section and total else [current or total]
    if not all(one and one.parts for one in sections) or (has_current_section and not current):
        return None
    debts = list(_debts(outer))
    named = (line for line in lines if line.column in DEBT_COLUMNS)
    covered = {one.place for line in debts for one in line.with_all_parts()}
    if any(line.place not in covered for line in named) or any(map(_is_unclear, debts)):
        return None
    if total and not set(debts) <= set(total.with_all_parts()):
        return None
    if not current:
        return {line: _term(line) or LONG for line in debts}
    terms = {line: SHORT if line in set(current.with_all_parts()) else LONG for line in debts}
    is_misplaced = (term == LONG and _term(line) == SHORT for line, term in terms.items())
    return None if any(is_misplaced) else terms


def _debts(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines of debt. A total of some stands for its parts, unless they differ in term."""
    for line in lines:
        terms = {_term(one) == SHORT for one in _debts(line.parts) if one.values.min() >= 0}
        is_debt = line.is_debt or line.column in DEBT_COLUMNS
        if is_debt and line.column != TOTAL_DEBT and len(terms) < 2:
            yield line
        else:
            yield from _debts(line.parts)


def _is_unclear(line: Line) -> bool:
    """A total whose parts were not found may repeat other lines, and one below zero reduce them."""
    return (line.says_total and not line.parts) or line.values.min() < 0


def _term(line: Line) -> str | None:
    return base_of(str(line.column)) if line.column in DEBT_COLUMNS else term_in(line.caption)


def _are_apart(terms: dict[Line, str | None], read: set[int]) -> bool:
    """Whether each line has a term, and is alone in it or is added up by its name already."""
    for term in (SHORT, LONG):
        own = [line for line in terms if terms[line] == term]
        is_added = all(line.place in read and line.column != CURRENT_DEBT for line in own)
        if len(own) > 1 and not is_added:
            return False
    covered = {one.place for line in terms for one in line.with_all_parts()}
    return read <= covered and all(term and line.values.min() >= 0 for line, term in terms.items())


def _unread(debts: list[Line], read: list[Line]) -> list[Line]:
    places = {line.place for line in read}
    if any(line.column == CURRENT_DEBT for line in read):
        debts = [line for line in debts if _term(line) != SHORT]
    unread = [line for line in debts if line.place not in places and line.values.any()]
    missing, found = (sum(np.abs(line.values) for line in own) for own in (unread, read))
    return unread if np.any(missing > _MATERIAL * found) else []


def _first(lines: list[Line], column: str) -> Line | None:
    return next((line for line in lines if line.column == column and not line.is_blank), None)


def _in_words(caption: str) -> str:
    """In lower case, and with the words of notesPayable or notes_payable apart."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", caption).lower()
