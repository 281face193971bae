"""Chooses the file's column for each of ours."""

import re
from collections import defaultdict
from dataclasses import replace

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.codes import parser_for
from notchwork.sources.files.cells.dates import is_date, parse_date, period_in
from notchwork.sources.files.cells.missing_values import is_marker
from notchwork.sources.files.cells.units import Unit
from notchwork.sources.files.tables.column_names import (
    IDENTIFIER_KINDS,
    Match,
    header_key,
    match_header,
)
from notchwork.sources.files.tables.file_metadata import stated_day
from notchwork.sources.files.tables.plans import FileColumn, Plan
from notchwork.sources.vendors.layout import SHARE_CLASS, Field, base_of
from notchwork.sources.vendors.positions import ACCOUNT, LOT

Offer = tuple[Match, int]
"""A match, and the position of its header."""

AT_ISSUE = ("yield_pct", "spread_bp", "rating_moodys", "rating_sp", "rating_fitch")
"""The columns that describe the day of issue in bonds, and the day of the quote in bond_quotes."""
_SAYS_AT_ISSUE = re.compile("issu|offer|init|launch|orig")
# Headers that show a list of bonds to describe the day on which it was made.
_SIGNS_OF_TODAY = (
    "Last Price|Mid Price|Bid|Ask|Bid Price|Ask Price|Price Bid|Price Ask|Market Value|Duration"
    "|Mod Duration|Modified Duration|OAS|YTW|Yield to Worst|Yield to Worst (%)|As Of Date"
    "|Price Date"
)
# A "Price" from 98 to under 101 in every row is taken for the price at issue.
_NEAR_PAR = re.compile(r"(98|99|100)([.,]\d*)?%?")
_FEWEST_NEAR_PAR = 5
_TRADE_DATE_OF_HOLDINGS = ("holdings", "date", "tradedate")


def is_snapshot(plan: Plan) -> bool:
    """Whether the table describes its bonds on some later day than that of their issue."""
    if plan.layout.is_snapshot or plan.positions(_SIGNS_OF_TODAY):
        return True
    cells = (cell for index in plan.positions("Price") for cell in plan.heading.column(index))
    prices = [cell for cell in cells if not is_marker(cell)]
    is_at_issue = len(prices) >= _FEWEST_NEAR_PAR and all(map(_NEAR_PAR.fullmatch, prices))
    return bool(prices) and not is_at_issue


def listed(names: list[str]) -> str:
    names = [name[:40] for name in names if name]
    return ", ".join(names[:25]) + (", …" if len(names) > 25 else "")


def match_columns(plan: Plan) -> None:
    """Fills `plan.fields`: by the settings first, and then by the best name."""
    own = plan.request.own
    plan.settled |= {*own.columns, *own.negate}
    plan.settled |= {name for name in plan.headers if name in plan.dataset.core.names}
    for name, header in own.columns.items():
        if header:
            _take_named(plan, name, header)
    offers = _offers(plan)
    day = "period_end" if plan.dataset.name == "statements" else "date"
    if day not in offers and day in plan.dataset.key and not plan.has(day):
        _take_unnamed_dates(plan, day)
    # The best names are handed out first, since one header can suit two columns.
    for name in sorted(offers, key=lambda name: offers[name][0][0].rank):
        taken = {one.index for other, one in plan.fields.items() if base_of(other) == other}
        free = [(match, at) for match, at in offers[name] if match.is_declared or at not in taken]
        if free and name not in plan.fields:
            _take(plan, name, free)
    if plan.dataset.name == "prices" and plan.table.uses_synonyms and "close" not in own.columns:
        _prefer_unadjusted_close(plan)
    _drop_lot_in_key(plan)
    _add_joined(plan)
    _add_share_class(plan)


def _prefer_unadjusted_close(plan: Plan) -> None:
    """Beside an unadjusted close, a plain one is adjusted for splits. So may the shares be."""
    if "shares" in plan.fields:
        return
    for index in plan.positions("closeunadj|Close Unadjusted|Unadj Close|Unadjusted Close")[:1]:
        if (plain := plan.fields.get("close")) and plain.index != index:
            plan.fields["close"] = FileColumn(index, plain.unit)
            if "adj_close" not in plan.request.own.columns:
                plan.fields.setdefault("adj_close", plain)
            plan.note(
                f"close is read from {plan.headers[index]!r}. If your share counts are adjusted "
                f'for later splits, set columns = {{close = "{plan.headers[plain.index]}"}}'
            )


def usable_matches(plan: Plan, header: str) -> list[Match]:
    """The columns that a header or a line item can be, but for those that are settled otherwise."""
    named = plan.request.own.columns
    whole = plan.settled - set(plan.request.own.negate) if plan.table.uses_synonyms else ()
    return [
        match
        for match in match_header(header, plan.dataset, plan.table)
        if base_of(match.column) not in named
        # With our exact name, a column is whole, and is not built from parts.
        if match.column == base_of(match.column) or base_of(match.column) not in whole
    ]


def record_doubt(plan: Plan, name: str, header: str, rank: int) -> None:
    column = plan.column(name)
    plan.doubtful[name] = rank
    plan.note(
        f"{header!r} is taken for {column.name} ({column.meaning.partition('. Blank')[0]}). If it "
        f'is something else, set columns = {{{column.name} = ""}}, or name the right header there'
    )


def note_rival(plan: Plan, name: str, chosen: str, other: str) -> None:
    plan.note(
        f'{name} is read from {chosen!r}. For {other!r}, set columns = {{{name} = "{other}"}}'
    )


def _take_named(plan: Plan, name: str, header: str) -> None:
    positions = [plan.headers.index(header)] if header in plan.headers else []
    positions = positions or [at for at, key in enumerate(plan.keys) if key == header_key(header)]
    if not positions:
        if any(header in row for row in plan.heading.sample):
            return  # a line item of a wide table
        raise DataError(
            f"The setting columns names the header {header!r}, but the file has: "
            f"{listed(plan.headers)}. Fix the setting."
        )
    if name == "close" and header.endswith("(p)") and "currency" not in plan.constants:
        plan.note(f'If {header!r} is in pence, set constants = {{currency = "GBX"}}')
    matches = match_header(header, plan.dataset, plan.table)
    match = next((one for one in matches if base_of(one.column) == name), Match(name, 0))
    # A year-to-date item stays one when the settings name it.
    name = match.column if match.column.endswith("year to date") else name
    declared = plan.table.fields.get(name, Field())
    # The vendor's unit holds for any of its columns, but codes belong to their own header.
    declared = declared if match.is_declared else replace(declared, codes={})
    plan.fields[name] = FileColumn(positions[0], match.unit, declared)


def _take_unnamed_dates(plan: Plan, name: str) -> None:
    """pandas and R write their index under no name, and Datastream its dates under "Name"."""
    cells = plan.heading.column(0)
    is_unnamed = plan.headers[0] in ("", "Unnamed: 0", "index", "Name", "Code")
    if is_unnamed and 0 in plan.unused and 2 * sum(map(is_date, cells)) > len(cells):
        plan.fields[name] = FileColumn(0)


def _offers(plan: Plan) -> dict[str, list[Offer]]:
    """For each of our columns, the file's that could be it, the best first."""
    offers: dict[str, list[Offer]] = defaultdict(list)
    tickers = _ticker_columns(plan)
    for index, header in enumerate(plan.headers):
        for match in usable_matches(plan, header) if index not in tickers else ():
            if _may_be_todays(plan, match, header):
                if is_snapshot(plan):
                    continue
                match = match._replace(is_doubtful=True)
            if (plan.dataset.name, match.column, plan.keys[index]) == _TRADE_DATE_OF_HOLDINGS:
                if _has_days_of_purchase(plan, index):
                    continue
                match = match._replace(is_doubtful=True)
            if _suits_cells(plan, match, index) and not _heads_line_items(plan, index):
                offers[match.column].append((match, index))
    return {name: sorted(found, key=lambda one: one[0].rank) for name, found in offers.items()}


def _has_days_of_purchase(plan: Plan, index: int) -> bool:
    """Whether trade dates are those of purchases: they vary, and the file is of yet another day."""
    day, cells = plan.constants.get("date") or stated_day(plan), plan.heading.column(index)
    days = {
        str(parse_date(cell, order)) for cell in cells for order in ("day_first", "month_first")
    }
    return bool(day) and day not in days and 2 * len(set(cells)) > len(cells)


def _ticker_columns(plan: Plan) -> set[int]:
    """Headers that are issuers, where most are. LAST and CUR are then tickers, not synonyms."""
    if plan.dataset.name != "prices" or not plan.table.uses_synonyms:
        return set()
    known = plan.request.known.issuers
    found = {index for index, header in enumerate(plan.headers) if header in known}
    return found if 2 * len(found) >= len(plan.headers) else set()


def _may_be_todays(plan: Plan, match: Match, header: str) -> bool:
    if plan.dataset.name != "bonds" or match.column not in AT_ISSUE:
        return False
    return not (
        match.is_declared or header == match.column or _SAYS_AT_ISSUE.search(header.lower())
    )


def _heads_line_items(plan: Plan, index: int) -> bool:
    """The corner of a wide statement may say "Name" or "Period Ending"."""
    if plan.dataset.name != "statements" or not any(map(period_in, plan.headers[index + 1 :][:4])):
        return False
    cells = set(plan.heading.column(index)) - plan.request.known.issuers
    return any(match_header(cell, plan.dataset, plan.table) for cell in cells)


def _suits_cells(plan: Plan, match: Match, index: int) -> bool:
    """A "Benchmark" that holds names of bonds is not our column, which has two values."""
    column = plan.column(match.column)
    is_synonym = not match.is_declared and plan.keys[index] != header_key(column.name)
    if not is_synonym or not column.choices or column.required:
        return True
    parser = parser_for(column)
    cells = [cell for cell in plan.heading.column(index) if not is_marker(cell)]
    is_replaced = column.name in plan.request.own.replace
    return not cells or is_replaced or any(parser and parser[0](cell) for cell in cells)


def _take(plan: Plan, name: str, offers: list[Offer]) -> None:
    (match, index), *others = offers
    if name in plan.constants:
        if plan.keys[index] == header_key(name):
            raise DataError(f"It has a column {name}, so remove {name} from the setting constants.")
        return
    if others and others[0][0].rank == match.rank:
        _refuse_twins(plan, name, index, others[0][1])
    is_ours = plan.keys[index] == "issuerid" and not match.is_declared
    if name == "issuer_id" and others and not is_ours:
        match, index = max(offers, key=lambda offer: _fit_as_issuer(plan, offer[1]))
    declared = plan.table.fields.get(name, Field())
    if not match.is_declared:
        # Under an ordinary name a column has no vendor's unit or codes, but may lack a unit.
        declared = Field(factor=None if declared.factor is None else 1)
    fallbacks = [
        at
        for other, at in offers
        if declared.falls_back and other.is_declared and other.unit == match.unit and at != index
    ]
    plan.fields[name] = FileColumn(index, match.unit, declared, tuple(fallbacks))
    if match.is_doubtful:
        record_doubt(plan, name, plan.headers[index], match.rank)
    elif not match.is_declared and plan.column(name).kind == "number" and name not in plan.settled:
        for _, at in others[:1]:
            note_rival(plan, name, plan.headers[index], plan.headers[at])


def _refuse_twins(plan: Plan, name: str, first: int, second: int) -> None:
    """Two equally good headers are a fault, unless they hold the same cells."""
    if [row[first] for row in plan.heading.sample] == [row[second] for row in plan.heading.sample]:
        return
    one, other = plan.headers[first], plan.headers[second]
    choice = f'choose with the setting columns = {{{base_of(name)} = "{one}"}}'
    raise DataError(
        f"Both {one!r} (column {first + 1}) and {other!r} (column {second + 1}) could be "
        f"{base_of(name)}. Rename one{f', or {choice}' if one != other else ''}. If each belongs "
        "to another company, put the companies' tickers in a row above the header."
    )


def _fit_as_issuer(plan: Plan, index: int) -> tuple[bool, ...]:
    """Which of several identifiers the issuers go by. The first rows may hold none of them."""
    known, cells = plan.request.known, set(plan.heading.column(index))
    kind = IDENTIFIER_KINDS.get(plan.keys[index])
    if not known.issuers:
        return ()
    is_mapped = known.knows_kind(kind)
    is_known = any(known.candidates(cell, kind) for cell in cells)
    is_alike = all(map(str.isdigit, cells)) == all(map(str.isdigit, known.issuers))
    return is_mapped and kind != "ticker", is_known, is_mapped, is_alike


def _drop_lot_in_key(plan: Plan) -> None:
    """A column that gives the portfolio or the date does not tell lots apart as well."""
    key = {plan.fields[name].index for name in plan.dataset.key if name in plan.fields}
    for name in (LOT, ACCOUNT):
        if name in plan.fields and plan.fields[name].index in key:
            del plan.fields[name]


def _add_joined(plan: Plan) -> None:
    """Bonds without any identifier are told apart by their issuer and terms."""
    declared = plan.table.fields.get("bond_id", Field())
    is_lacking = declared.else_joined and not plan.has("bond_id")
    if is_lacking and (positions := plan.positions(declared.else_joined[0])):
        plan.fields["bond_id"] = FileColumn(positions[0], Unit(), replace(declared, headers=""))
        plan.note("It has no identifiers, so a bond is named by its issuer and terms")


def _add_share_class(plan: Plan) -> None:
    """Two tickers that are mapped to one issuer are two classes of its shares."""
    issuer = plan.fields.get("issuer_id")
    if plan.dataset.name != "prices" or issuer is None or "shares" not in plan.fields:
        return
    if plan.request.known.has_several(IDENTIFIER_KINDS.get(plan.keys[issuer.index])):
        plan.fields.setdefault(SHARE_CLASS, FileColumn(issuer.index))
