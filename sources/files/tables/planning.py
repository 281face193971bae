"""Makes a plan for each dataset that a table can feed."""

import difflib
import re
from dataclasses import replace
from functools import partial

from notchwork.settings.errors import DataError
from notchwork.settings.files import FileSettings
from notchwork.sources.files.cells.codes import is_national_rating, is_other_agency
from notchwork.sources.files.cells.recoding import meaning_of
from notchwork.sources.files.errors import NotOursError
from notchwork.sources.files.formats.grids import Grid
from notchwork.sources.files.tables import wide
from notchwork.sources.files.tables.column_names import header_key, snake_case
from notchwork.sources.files.tables.file_metadata import add_implied_constants
from notchwork.sources.files.tables.header_detection import find_heading
from notchwork.sources.files.tables.matching import AT_ISSUE, listed, match_columns
from notchwork.sources.files.tables.plans import Plan, Request, value_columns
from notchwork.sources.files.tables.recognition import (
    datasets_fed,
    fitting_layouts,
    with_series_named,
)
from notchwork.sources.files.tables.stated_units import check_units
from notchwork.sources.files.tables.unmapped_columns import check_nothing_is_overlooked
from notchwork.sources.vendors.layout import AS_OF, Filter, Layout, base_of
from notchwork.sources.vendors.plain import PLAIN
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.table import Dataset

_SETTINGS_OF_COLUMNS = ("columns", "constants", "replace", "scales")


class _NoDateError(DataError):
    """A file of one day's figures does not say which day."""


def make_plans(grid: Grid, request: Request, layout: Layout | None = None) -> list[Plan]:
    """A plan for each dataset that the table can feed. `layout` is given if the format tells it."""
    own, place = request.own, request.dataset
    named = set(map(header_key, own.columns.values())) - {""}
    heading = with_series_named(find_heading(grid, place, own.header_line, named), request)
    fitting = [layout] if layout else fitting_layouts(heading, request)
    suited = [one for one in fitting if place is None or place.name in one.tables]
    if suited:
        datasets = [DATASETS[name] for name in datasets_fed(suited[0], heading, request)]
        plans = [Plan(one, suited[0], heading, request, grid.sheet) for one in datasets]
        return _completed(plans)
    if place is None:
        raise NotOursError(
            "Its name is no dataset's, and its layout no provider's. To use it, name it after a "
            "dataset, move it into a dataset's folder, or give its dataset in the settings."
        )
    try:
        # A vendor's headers may be there by chance, or as a user's further columns.
        return _completed([Plan(place, PLAIN, heading, request, grid.sheet)])
    except DataError as error:
        if not fitting:
            raise
        as_plain = str(error)
    raise NotOursError(
        f"It has the layout of {fitting[0].name}, which holds no {place.name}. "
        f"Move it to {' or '.join(f'{name}/' for name in fitting[0].tables)}. "
        f"If it is in the right place: {as_plain}"
    )


def _completed(plans: list[Plan]) -> list[Plan]:
    """The plans that the table has the columns for. That of the file's own place must be one."""
    request = plans[0].request
    _check_settings(request.own, [plan.dataset for plan in plans])
    done: list[Plan] = []
    refusals: list[DataError] = []
    for plan in plans:
        plan.request = replace(request, own=_settings_of(plan, plans[0]))
        try:
            done.append(_complete(plan))
        except _NoDateError as error:
            if not done:
                raise
            done[0].note(f"It is read only as {done[0].dataset.name}. {error}".rstrip("."))
        except NotOursError as error:
            if plan.dataset is request.dataset:
                raise
            refusals.append(error)
    if not done:
        raise refusals[0]
    return done


def _check_settings(own: FileSettings, datasets: list[Dataset]) -> None:
    """The file's settings may only name columns that its datasets have."""
    columns = [column for dataset in datasets for column in dataset.columns]
    every = list(dict.fromkeys(column.name for column in columns))
    numbers = list(dict.fromkeys(column.name for column in columns if column.kind == "number"))
    for setting, names, allowed in (
        ("columns", own.columns, every),
        ("constants", own.constants, every),
        ("replace", own.replace, every),
        ("scales", own.scales, numbers),
        ("negate", own.negate, numbers),
        ("values", [own.values] if own.values else [], numbers),
    ):
        if unknown := [name for name in names if name not in allowed]:
            raise DataError(
                f"The setting {setting} names {unknown[0]!r}, which it cannot set in "
                f"{datasets[0].name}. Choose from: {', '.join(allowed) or 'nothing'}."
            )


def _settings_of(plan: Plan, main: Plan) -> FileSettings:
    """The part of a file's settings that concerns one of its datasets."""
    own = plan.request.own
    names = set(plan.dataset.core.names)
    if plan is not main and ("bonds" in (plan.dataset.name, main.dataset.name)):
        names -= set(AT_ISSUE)
    parts = {
        setting: {name: value for name, value in getattr(own, setting).items() if name in names}
        for setting in _SETTINGS_OF_COLUMNS
    }
    if AS_OF in plan.table.fields and "date" in own.constants:
        parts["constants"][AS_OF] = own.constants["date"]
    return own.model_copy(update=parts)


def _complete(plan: Plan) -> Plan:
    plan.constants.update(plan.request.own.constants)
    match_columns(plan)
    _add_filters(plan)
    wide.add_wide_columns(plan)
    add_implied_constants(plan)
    check_units(plan)
    _check_complete(plan)
    check_nothing_is_overlooked(plan)
    if plan.dataset.keeps_extra_columns and not plan.table.stands_in:
        _add_extras(plan)
    return plan


def _add_filters(plan: Plan) -> None:
    """The setting `keep` takes the place of a vendor's filter on the same column."""
    for header, values in plan.request.own.keep.items():
        if not (positions := plan.positions(header.replace("|", ""))):
            raise DataError(
                f"The setting keep names the header {header!r}, but the file has: "
                f"{listed(plan.headers)}. Fix the setting."
            )
        plan.filters.append((positions[0], partial(_is_among, set(map(str.casefold, values)))))
    by_user = {index for index, _ in plan.filters}
    for one in plan.table.filters:
        for index in set(plan.positions(one.headers)[:1]) - by_user:
            plan.filters.append((index, partial(_passes, one)))
    if plan.dataset.name == "ratings" and "agency" in plan.fields:
        plan.filters.append((plan.fields["agency"].index, partial(_may_be_our_agency, plan)))
    if plan.dataset.name == "ratings" and "rating" in plan.fields:
        plan.filters.append((plan.fields["rating"].index, partial(_is_on_global_scale, plan)))


def _is_among(values: set[str], cell: str) -> bool:
    return cell.casefold() in values


def _passes(rule: Filter, cell: str) -> bool:
    is_dropped = rule.drop is not None and re.search(rule.drop, cell, re.IGNORECASE)
    return re.search(rule.keep, cell, re.IGNORECASE) is not None and not is_dropped


def _may_be_our_agency(plan: Plan, cell: str) -> bool:
    replaced = plan.request.own.replace.get("agency", {})
    return cell in replaced or not is_other_agency(meaning_of(cell, plan.declared("agency")) or "")


def _is_on_global_scale(plan: Plan, cell: str) -> bool:
    return cell in plan.request.own.replace.get("rating", {}) or not is_national_rating(cell)


def _check_complete(plan: Plan) -> None:
    dataset = plan.dataset
    is_wide = bool(plan.wide_columns)
    if is_wide and plan.code_index is not None and plan.layout.series_in:
        return
    values = value_columns(dataset)
    one_of = dataset.needs_one_of or (values if dataset.name == "statements" else ())
    one_of = ["par_amount"] if dataset.name == "holdings" and plan.layout.feeds_all else one_of
    given = {base_of(name) for name in (*plan.fields, *plan.constants)}
    lacks_values = one_of and not is_wide and not given.intersection(one_of)
    missing = [
        column.name
        for column in dataset.columns
        if column.required and not plan.has(column.name)
        if not (is_wide and column.name in (*values, "rating"))
    ]
    if missing == ["date"] and plan.layout.is_snapshot and not lacks_values:
        raise _NoDateError(
            "It does not say on which day its figures held. Under "
            f'{plan.request.settings_table} set constants = {{date = "YYYY-MM-DD"}}.'
        )
    if missing:
        raise _lacking(plan, f"no column {' and no '.join(missing)}", missing[0])
    if lacks_values:
        raise _lacking(plan, f"none of the columns {listed(list(one_of))}", one_of[0])


def _lacking(plan: Plan, what: str, name: str) -> NotOursError:
    others = {plan.keys[index]: plan.headers[index] for index in plan.unused}
    close = difflib.get_close_matches(header_key(name), others, n=1, cutoff=0.75)
    fixes = [f'columns = {{{name} = "{others[close[0]] if close else "its header"}"}}']
    if name in plan.dataset.key or name == "currency":
        fixes.append(f'constants = {{{name} = "…"}} if all rows have the same')
    line = f" (line {plan.heading.header.line})" if plan.heading.header.line else ""
    return NotOursError(
        f"It has {what}, which {plan.dataset.name} needs. Its header{line} has: "
        f"{listed(plan.headers)}. Add or rename the column, or under "
        f"{plan.request.settings_table} set {', or '.join(fixes)}, or ignore = true."
    )


def _add_extras(plan: Plan) -> None:
    """Keeps the other columns, and those that only fill blanks or give a flag."""
    read = {
        one.index
        for name, one in plan.fields.items()
        if one.declared.headers or not one.declared.else_joined
        if not (one.declared.codes and plan.column(name).kind == "flag")
    }
    for index, header in enumerate(plan.headers):
        name = snake_case(header)
        if index not in read and name and not re.fullmatch(r"unnamed_\d+|index_level_\d+", name):
            while name in plan.extras or name in plan.dataset.core.names:
                name += "_other"
            plan.extras[name] = index
