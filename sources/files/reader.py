"""One file into parts of datasets, and the account of how it was understood."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from notchwork.settings.errors import DataError
from notchwork.settings.files import InputSettings
from notchwork.sources.files.conversion import MAX_ROWS_AS_READ, Outcome, Part, convert
from notchwork.sources.files.errors import NotOursError, UnreadableError, damage_refused
from notchwork.sources.files.finishing import unlisted_issuers
from notchwork.sources.files.formats.archives import Source
from notchwork.sources.files.formats.delimited import text_grids
from notchwork.sources.files.formats.grids import Grid, parquet_grid
from notchwork.sources.files.formats.json_replies import load_json, read_reply, ticker_pairs
from notchwork.sources.files.formats.workbook import workbook_grids
from notchwork.sources.files.inventory import IGNORED_BY_SETTING, TEXT, WORKBOOKS
from notchwork.sources.files.tables.column_names import header_key
from notchwork.sources.files.tables.planning import make_plans
from notchwork.sources.files.tables.plans import Plan, Request
from notchwork.sources.files.tables.wide import unknown_series
from notchwork.sources.vendors.layout import RETURN, Layout, base_of

_MOST_LISTED = 40
_Usable = tuple[Grid, list[Plan]]


@dataclass(frozen=True)
class Reading:
    part: Part | None
    account: dict[str, Any]
    """A row of `quality.files`."""


def ignored(name: str, why: str) -> Reading:
    return Reading(None, {"file": name, "note": why})


def read_source(source: Source, request: Request, limits: InputSettings) -> list[Reading]:
    if source.ignored or request.own.ignore:
        return [ignored(source.name, source.ignored or IGNORED_BY_SETTING)]
    try:
        with damage_refused():
            return _read_format(source, request, limits)
    except NotOursError as error:
        if request.dataset:
            raise
        return [ignored(source.name, str(error))]


def _read_format(source: Source, request: Request, limits: InputSettings) -> list[Reading]:
    with source.open() as stream:
        is_empty = not stream.read(1)
    if is_empty:
        return [_empty(request)]
    if source.suffix == ".json":
        content = load_json(source, limits)
        if ticker_pairs(content):
            note = "Used only to find the ticker of a CIK"
            return [Reading(None, {"file": source.name, "layout": "SEC tickers", "note": note})]
        reply = read_reply(content, source, request.own, request.known)
        return _read_grids(iter([reply.grid]), request, reply.layout)
    if source.suffix == ".parquet":
        return _read_grids(iter([parquet_grid(source, limits)]), request)
    if source.suffix in WORKBOOKS:
        return _read_grids(workbook_grids(source, request.own, limits), request)
    if source.suffix in TEXT:
        return _read_grids(text_grids(source, request.own, limits), request)
    raise NotOursError(f"{source.suffix} files are not read. Save it as .csv, .xlsx or .parquet.")


def _empty(request: Request) -> Reading:
    if request.dataset is None:
        return ignored(request.name, "The file is empty")
    account = {"file": request.name, "dataset": request.dataset.name, "note": "The file is empty"}
    return Reading(Part(request.name, request.dataset.name), account)


def _read_grids(
    grids: Iterator[Grid], request: Request, layout: Layout | None = None
) -> list[Reading]:
    """Reads the first separator, or the sheets, under which the file makes sense."""
    usable: list[_Usable] = []
    refusals: list[tuple[int, NotOursError]] = []
    passed: list[str] = []
    for grid in grids:
        try:
            if grid.head:
                usable.append((grid, make_plans(grid, request, layout)))
        except NotOursError as error:
            # The widest sheet is the likeliest to have been meant.
            refusals.append((max(len(row.cells) for row in grid.head) if grid.sheet else 0, error))
        if grid.sheet and grid.head:
            passed.append(grid.sheet)
        elif usable:
            break
    if not usable:
        if refusals:
            raise max(refusals, key=lambda refusal: refusal[0])[1]
        return [_empty(request)]
    chosen = _sheets_to_read(usable, request)
    if others := [sheet for sheet in passed if all(sheet != grid.sheet for grid, _ in chosen)]:
        chosen[0][0].notes.append(f"Sheets not read: {', '.join(others)}")
    return [reading for grid, plans in chosen for reading in _read_plans(grid, plans)]


def _sheets_to_read(usable: list[_Usable], request: Request) -> list[_Usable]:
    """The one sheet that holds the table, or all if each holds a part, as a statement is."""
    name = header_key(request.dataset.name) if request.dataset else None
    chosen = [one for one in usable if header_key(one[0].sheet or "") == name] or usable
    if len(chosen) > 1 and not all(plans[0].merges for _, plans in chosen):
        raise DataError(
            f"The sheets {', '.join(repr(grid.sheet) for grid, _ in chosen)} could each be the "
            f'table. Under [files."{request.name}"] set sheet, or give each sheet its own file.'
        )
    return chosen


def _read_plans(grid: Grid, plans: list[Plan]) -> list[Reading]:
    try:
        with damage_refused():
            outcomes = [(plan, convert(grid, plan)) for plan in plans]
    except UnreadableError as error:
        raise DataError(str(error)) from error.__cause__
    skipped = {code for _, outcome in outcomes for code in outcome.reshaper.codes_skipped}
    if skipped:
        outcomes = [(plan, outcome) for plan, outcome in outcomes if outcome.reshaper.codes_used]
        if not outcomes:
            raise unknown_series(skipped)
    readings = [Reading(outcome.part, _account(grid, plan, outcome)) for plan, outcome in outcomes]
    for plan, outcome in outcomes:
        if plan.table.adds_issuers and plan.request.known.issuers:
            readings += _added_issuers(plan, outcome.part)
    return readings


def _added_issuers(plan: Plan, bonds: Part) -> Iterator[Reading]:
    for rows in bonds.rows:
        if (issuers := unlisted_issuers(rows, plan)).height:
            part = Part(bonds.name, "issuers", height=issuers.height)
            part.rows.append(issuers)
            note = (
                f"{issuers.height:,} issuers are not in the folder's list, and are added without "
                f"data: {_listed(issuers['issuer_id'].to_list(), 5)}. To link one to an issuer of "
                "yours, give this name in identifiers.csv"
            )
            account = {"file": part.name, "dataset": part.dataset, "layout": plan.layout.name}
            yield Reading(part, account | {"note": note})


def _account(grid: Grid, plan: Plan, outcome: Outcome) -> dict[str, Any]:
    part, heading = outcome.part, plan.heading
    form = [grid.form, *([] if grid.is_typed else [f"header on line {heading.header.line}"])]
    notes = [plan.layout.note, *grid.notes, *plan.notes]
    for what, texts in (
        ("Titles and further header rows", heading.titles),
        ("Units", list(filter(None, heading.units))),
        ("Footer", outcome.footers),
        ("Series or items not used", sorted(outcome.reshaper.codes_skipped)),
    ):
        if texts:
            notes.append(f"{what}: {_listed([text[:60] for text in texts], 5)}")
    if plan.request.own.scale and plan.has("shares") and plan.factor("shares") == 1:
        notes.append("The setting scale does not apply to shares; scales does")
    if part.skipped:
        filtered = sorted(outcome.reshaper.filtered.items(), key=lambda item: (-item[1], item[0]))
        causes = [f"{count:,} where {header} is {cell!r}" for (header, cell), count in filtered]
        notes.append(
            f"{part.skipped:,} gaps or filtered records skipped"
            + f": {_listed(causes, 5)}" * bool(causes)
        )
    if part.height > MAX_ROWS_AS_READ:
        notes.append(f"Too large to be copied to raw.{part.dataset}")
    if not part.height and not part.skipped:
        notes.append("It has no rows")
    unused = [
        plan.headers[index] or f"column {index + 1}"
        for index in plan.unused
        if plan.headers[index] or heading.column(index)
    ]
    return {
        "file": part.name,
        "dataset": part.dataset,
        "layout": plan.layout.name,
        "understood_as": ", ".join([*form, *outcome.conventions.describe()]),
        "columns_used": _listed(_columns_used(plan, outcome), _MOST_LISTED),
        "columns_ignored": _listed(list(dict.fromkeys(unused)), _MOST_LISTED) or None,
        "note": ". ".join(filter(None, notes)) or None,
    }


def _columns_used(plan: Plan, outcome: Outcome) -> list[str]:
    def arrow(header: str, name: str, stated: float | None = None) -> str:
        factor = plan.factor(name, stated)
        ours = "adj_close" if name == RETURN else base_of(name)
        is_no_column = ours in ("text", "number", "flag") or plan.declared(name).is_check_only
        text = header if ours == header or is_no_column else f"{header} → {ours}"
        return text if factor == 1 else f"{text} × {factor:,.10g}"

    fields = sorted(plan.fields.items(), key=lambda item: item[1].index)
    used = [arrow(plan.headers[one.index], name) for name, one in fields]
    used += [f"{plan.headers[at]} (for blanks)" for _, one in fields for at in one.fallbacks]
    used += [
        f"{name} = {value}"
        for name, value in plan.constants.items()
        if name == base_of(name) and name != "source_warning"
    ]
    used += [f"{plan.headers[index]} (filter)" for index, _ in plan.filters]
    used += [f"{name} (extra)" for name in plan.extras]
    wide = [(plan.headers[index], target) for index, target in plan.wide_columns.items()]
    codes = [
        ("sum of lines" if code in outcome.reshaper.added else code, target)
        for code, target in outcome.reshaper.codes_used.items()
    ]
    for header, target in (*codes, *wide):
        if target.column:
            labels = " ".join(value for value in target.constants.values() if value != header)
            used.append(arrow(header, target.column, target.factor) + f" ({labels})" * bool(labels))
        else:
            used.append(header)
    return list(dict.fromkeys(used))


def _listed(items: list[str], most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
