"""Finds the parts of a balance sheet among the lines of a table, which may hold more than that."""

import re
from dataclasses import replace

from notchwork.sources.files.tables.line_items.debt_captions import LONG, SHORT
from notchwork.sources.files.tables.line_items.subtotals import Line, are_close, nested
from notchwork.sources.vendors.plain import CURRENT_DEBT, CURRENT_PART, LIABILITY_TOTALS

DEBT_COLUMNS = (SHORT, CURRENT_DEBT, CURRENT_PART, LONG)
_TOTALS = (*LIABILITY_TOTALS, "total_assets", "current_assets")
_BALANCES = (*_TOTALS, "cash", "book_equity", "retained_earnings", *DEBT_COLUMNS)
_NOT_PAID = (*_TOTALS, "revenue")
_PLAIN_PAYMENT = re.compile(r"(?i)interest|dividends")
_FLOWS_HEADING = re.compile(r"(?i)(operating|investing|financing) activities|^changes? in\b.*:$")
_FINANCING_FLOW = re.compile(r"(?i)^(repayments?|proceeds|issuances?) (of|from)")
_END_OF_FLOWS = re.compile(r"(?i)(investing|financing) activities|^net .*(crease|change).* in cash")


def first_line(lines: list[Line], *columns: str) -> Line | None:
    return next((line for line in lines if line.column in columns and not line.is_blank), None)


def balancing_line(lines: list[Line]) -> Line | None:
    """The total of liabilities and equity. What follows it is another statement, or a memo."""
    assets = first_line(lines, "total_assets")
    later = (line for line in lines if assets and line.place > assets.place)
    return next((line for line in later if assets and are_close(line, assets)), None)


def changes_in_balances(lines: list[Line]) -> list[Line]:
    """The lines of a cash flow statement that are named like those of a balance sheet.

    A summary may list balances after flows. So one with a usual name is taken for a change only
    under a heading of flows, and if it is below zero or the section's total follows.
    """
    has_financing = any(_FINANCING_FLOW.search(line.caption) for line in lines)
    changes: list[Line] = []
    section: list[Line] | None = None
    is_after_flows = False
    for line in lines:
        is_total = line.column == "operating_cash_flow" or _END_OF_FLOWS.search(line.caption)
        if line.is_blank and not line.column and _FLOWS_HEADING.search(line.caption):
            section = []
        elif is_total:
            changes += section or []
            section, is_after_flows = None, has_financing
        elif line.column in ("cash", "total_assets"):
            section, is_after_flows = None, False
        elif section is not None and line.column in _BALANCES:
            (changes if line.values.min() < 0 else section).append(line)
        elif line.is_debt and (is_after_flows or section is not None):
            changes.append(line)
    return changes


def parts_named_like_payments(lines: list[Line]) -> list[Line]:
    """A plain "Interest" or "Dividends" that adds to a balance or to revenue was not paid."""
    named = {line.place for line in lines if _PLAIN_PAYMENT.fullmatch(line.caption)}
    if not named:
        return []
    outer = nested(line for line in lines if not line.is_blank)
    totals = [one for line in outer for one in line.with_all_parts() if one.column in _NOT_PAID]
    return [part for line in totals for part in line.with_all_parts() if part.place in named]


def with_current_total_named(lines: list[Line]) -> list[Line]:
    """Under the heading "Current liabilities", their total may have no caption of its own."""
    heading = next((line for line in lines if line.column == "current_liabilities"), None)
    if not heading or first_line(lines, "current_liabilities"):
        return lines
    below = lines[lines.index(heading) + 1 :]
    last = next((line for line in below if line.is_blank or line.says_total), None)
    is_total = last and not last.is_blank and last.caption.lower() in ("", "total")
    return [
        replace(one, column=heading.column) if is_total and one is last else one for one in lines
    ]


def with_liabilities_positive(lines: list[Line]) -> list[Line]:
    """British reports put liabilities in brackets."""
    total, assets = first_line(lines, *LIABILITY_TOTALS), first_line(lines, "total_assets")
    if not total or total.values.max() > 0:
        return lines
    return [
        replace(line, values=-line.values)
        if line.values.max() <= 0 and (not assets or line.place > assets.place)
        else line
        for line in lines
    ]


def repeated_balances(lines: list[Line]) -> list[Line]:
    """Lines that repeat an item for only a part of the company.

    They are subtotals of a later line, or stand below the balance sheet, as a subsidiary's do.
    """
    balances = [line for line in lines if line.column in _BALANCES and not line.is_blank]
    if len({line.column for line in balances}) == len(balances):
        return []
    end = balancing_line(lines)
    sheet = [line for line in lines if not line.is_blank and (not end or line.place < end.place)]
    below = [
        line
        for line in balances
        if end and line.place > end.place
        if any(one.column == line.column and (one.values * line.values).any() for one in sheet)
    ]
    every = (one for outer in nested(sheet) for one in outer.with_all_parts())
    totals = [line for line in every if line.column in _TOTALS]
    parts = [part for line in totals for part in line.parts if part.column == line.column]
    return below + parts
