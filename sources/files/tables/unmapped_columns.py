"""Looks at the columns that were not recognised, for any whose loss would change results.

Without them a bond would count as unrated or perpetual, money as in the issuer's currency, and
debt as none.
"""

import re
from collections.abc import Callable

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.codes import parse_currency, parse_rating
from notchwork.sources.files.cells.dates import is_date
from notchwork.sources.files.cells.missing_values import is_marker
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.tables.column_names import match_header
from notchwork.sources.files.tables.line_items.debt_captions import (
    LONG,
    SHORT,
    names_debt,
    term_in,
    unread_debt_warning,
)
from notchwork.sources.files.tables.matching import AT_ISSUE, is_snapshot
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import base_of
from notchwork.sources.vendors.plain import CURRENT_DEBT, PLAIN, TOTAL_DEBT

_RATINGS = ("rating_moodys", "rating_sp", "rating_fitch")
_RATING_HEADER = re.compile(
    r"(credit|bond|issue|agency)?ratings?(atissue)?|(rtg)?(moody|mdy|fitch).*|sp|(rtgsp|sp(?=.*(rtg"
    r"|rating))).*|bbgcomposite"
)
# For each of our columns: what a header for it may contain, and what its cells look like.
_SIGNS: dict[str, tuple[str, Callable[[str], object]]] = {
    "rating_moodys": ("moody|mdy", parse_rating),
    "rating_sp": ("^s(and|n)?p|s(and|n)?p$|poor", parse_rating),
    "rating_fitch": ("fitch", parse_rating),
    "maturity_date": ("mat|mty|due|redem|expir|fallig", is_date),
    "currency": ("cur|ccy|crncy|denom|devise|wahrung", parse_currency),
}


def check_nothing_is_overlooked(plan: Plan) -> None:
    _note_unread(plan)
    if plan.dataset.name == "statements" and plan.layout is PLAIN:
        _check_debt(plan)
    if plan.dataset.name == "prices" and plan.layout is PLAIN:
        _note_quoted_close(plan)
    is_bonds = plan.dataset.name == "bonds"
    if is_bonds and not any(_is_decided(plan, name) for name in _RATINGS):
        _check_ratings(plan)
    lacking = [n for n in plan.dataset.core.names if n in _SIGNS and not _is_decided(plan, n)]
    if is_bonds and is_snapshot(plan):
        lacking = [name for name in lacking if name not in _RATINGS]
    elif plan.dataset.name == "bond_quotes":
        lacking = []
    for name in lacking if plan.layout.name == "plain" else ():
        pattern, is_like = _SIGNS[name]
        for index in plan.unused:
            header, cells = plan.headers[index], _cells(plan, index)
            if re.search(pattern, plan.keys[index]) and _are_mostly(is_like, cells):
                raise DataError(
                    f"Its column {header!r} looks like {name}, which it otherwise lacks. If it is, "
                    f'under {plan.request.settings_table} set columns = {{{name} = "{header}"}}. '
                    f'If not, set columns = {{{name} = ""}}.'
                )


def _is_decided(plan: Plan, name: str) -> bool:
    own = plan.request.own
    if (plan.dataset.name, name) == ("bonds", "currency"):
        # One that the amount's header gives may be only the amount's.
        return name in {*own.columns, *own.constants, *plan.fields}
    return name in own.columns or plan.has(name)


def _cells(plan: Plan, index: int) -> list[str]:
    return [cell for cell in plan.heading.column(index) if not is_marker(cell)]


def _are_mostly(is_like: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(bool(is_like(cell)) for cell in cells) > len(cells)


def _note_unread(plan: Plan) -> None:
    """Says why a column that looks like one of ours is not read as that."""
    found = [
        (plan.headers[index], one.column, one.reason)
        for one in plan.table.unread
        for index in plan.positions(one.headers)[:1]
    ]
    if plan.dataset.name == "bonds" and not plan.table.stands_in:
        found += [
            (plan.headers[index], match.column, "the file describes today, not the day of issue")
            for index in plan.unused
            for match in match_header(plan.headers[index], plan.dataset)
            if match.column in AT_ISSUE
        ]
    given = {*map(base_of, plan.fields), *plan.request.own.columns}
    for header, name, reason in found:
        if name not in given:
            plan.note(
                f"{header!r} is not read as {name}, since {reason}. If it is what {name} means, "
                f'set columns = {{{name} = "{header}"}}'
            )


def _note_quoted_close(plan: Plan) -> None:
    """Most sites that give a day's high and low have divided them all by later splits."""
    close, others = plan.fields.get("close"), {*plan.fields} - {"issuer_id", "date", "currency"}
    if close and others == {"close"} and {"high", "low"} <= set(plan.keys):
        header = plan.headers[close.index]
        plan.note(
            f"{header!r} is taken as quoted on the day. If it is adjusted for later splits, it "
            f'gives wrong market caps before them: set columns = {{adj_close = "{header}", '
            'close = ""}'
        )


def _check_debt(plan: Plan) -> None:
    """Warns of a column that may hold the one of the two debts that is not read."""
    if plan.settled & {SHORT, LONG} or TOTAL_DEBT in plan.fields or plan.has("source_warning"):
        return
    read = {base_of(name) for name in plan.fields if name in (SHORT, CURRENT_DEBT, LONG)}
    if read == {SHORT, LONG}:
        return
    unread = [
        plan.headers[index]
        for index in plan.unused
        if names_debt(plan.headers[index]) and _are_mostly(is_number, _cells(plan, index))
        # A column that is called just that has the numbers of the notes to the accounts.
        if plan.keys[index] != "notes"
        if term_in(plan.headers[index]) not in read
    ]
    if unread:
        plan.constants["source_warning"] = unread_debt_warning(unread)


def _check_ratings(plan: Plan) -> None:
    """Bonds whose ratings are not read would count as unrated at issue."""
    for index in plan.unused:
        header = plan.headers[index]
        if not _RATING_HEADER.fullmatch(plan.keys[index]):
            continue
        if not _are_mostly(parse_rating, _cells(plan, index)):
            continue
        if not is_snapshot(plan):
            raise DataError(
                f"Its column {header!r} does not say that it is one agency's rating at issue. If "
                f'it is, under {plan.request.settings_table} set columns = {{rating_sp = "{header}"'
                '}, or rating_moodys or rating_fitch. If not, set columns = {rating_sp = ""}, and '
                "the bonds count as unrated at issue."
            )
        if plan.has("issue_date"):
            plan.note("Its bonds count as unrated at issue")
            plan.constants["source_warning"] = (
                "rating_sp: the file has today's ratings but none at issue, so the bond counts as "
                "unrated at issue"
            )
