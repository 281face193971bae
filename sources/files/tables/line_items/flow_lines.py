"""Lines of income and cash flow that a statement repeats, or names in its own way."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from notchwork.sources.files.tables.line_items.subtotals import Line, are_close

_FINANCE_COSTS = re.compile(r"(?i)finance|\bnet\b")
_END_OF_SECTION = re.compile(r"(?i)profit|loss|income|earnings|ebitda|activities")
_DIVIDENDS_PAID = re.compile(
    r"(?i)(total )?(payments? of )?((cash|common|stock|ordinary|equity) )*dividends? "
    r"(paid|payments?|to)\b|payments? of (cash )?dividends?\b"
)
_OTHER_DIVIDENDS = re.compile(
    r"(?i)non.?controlling|minorit|subsidiar|prefer|\bper\b|\bin (shares|kind|specie)|scrip|\btax"
    r"|%|ratio|^stock|equivalents|to be|\bNCI\b|paid by|cents|pence|\bDPS"
)


def repeated_flows(lines: list[Line]) -> Iterator[Line]:
    """Cash flow adds finance costs back to profit, and a note on unpaid bills repeats capex."""
    first: dict[str, Line] = {}
    for line in lines:
        is_cost = line.column == "interest_expense" and _FINANCE_COSTS.search(line.caption)
        if line.is_blank or not (is_cost or line.column == "capex"):
            continue
        own = first.setdefault(line.caption.casefold(), line)
        between = (one.caption for one in lines if own.place < one.place < line.place)
        if any(map(_END_OF_SECTION.search, between)) and own.values[line.values != 0].all():
            yield line


def breakdown_of_revenue(lines: list[Line]) -> list[Line]:
    """The SEC's workbooks repeat the caption of revenue for products, services and the like."""
    revenues = [line for line in lines if line.column == "revenue" and not line.is_blank]
    parts = [line for line in revenues[1:] if line.caption == revenues[0].caption]
    if len(parts) < 2:
        return []
    added = replace(parts[0], caption="Total", values=np.sum([one.values for one in parts], axis=0))
    return parts if are_close(added, revenues[0]) else []


def dividends_paid(lines: list[Line]) -> list[Line]:
    """Filers name the shareholders in many ways, and dividends that are not read count as none."""
    paid = [
        line
        for line in lines
        if line.values.any() and _DIVIDENDS_PAID.match(line.caption)
        if not _OTHER_DIVIDENDS.search(line.caption)
    ]
    if not paid:
        return []
    # The changes in equity show them again: as declared, as paid, or with the other sign.
    paid = [line for line in paid if re.search("(?i)paid|payment", line.caption)] or paid
    is_negative = paid[-1].values.sum() < 0
    alike = (line for line in paid if (line.values.sum() < 0) == is_negative)
    paid = list({line.values.tobytes(): line for line in alike}.values())
    return [line for line in paid if line.says_total][:1] or paid
