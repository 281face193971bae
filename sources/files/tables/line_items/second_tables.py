"""Refuses a statement that has a second table, of other periods, further down."""

import re
from collections.abc import Callable

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.files.cells.dates import day_of, period_in
from notchwork.sources.files.cells.numbers import is_number
from notchwork.sources.files.formats.grids import LINE, as_text
from notchwork.sources.files.tables.plans import Plan

_CORNER_OF_TABLE = re.compile(
    r"(?i)^$|(balance sheets?|\bstatements?|financial position):?( *\(.*\))?$|\bstatements? of "
    r"|^as (of|at)\b|\bended\b|^\([^()]*(audited|million|thousand|000|\bin )[^()]*\)$"
)
# These may also be items, whose amounts can look like years.
_CORNER_OR_ITEM = re.compile(r"(?i)^(assets|cash flows?|\([^()]*\)):?$")
# A year of 52 weeks ends this near to a month's end, and a report is filed within the longer time.
_SAME_PERIOD_DAYS, _FILING_DAYS = 10, 100


def check_one_row_of_periods(
    plan: Plan, batch: pl.DataFrame, is_read: Callable[[str], object]
) -> None:
    """Items, in the first column, below a second row of periods would pass for the first row's."""
    captions = as_text(batch["0"]).fill_null("").str.strip_chars()
    corners = {plan.headers[0], *filter(_CORNER_OF_TABLE.search, captions.unique())}
    doubtful = set(filter(_CORNER_OR_ITEM.search, captions.unique())) - corners
    own = [target.constants.get("period_end") for target in plan.wide_columns.values()]
    for at in captions.is_in([*corners, *doubtful]).arg_true():
        cells = [str(batch[at, str(index)] or "").strip() for index in plan.wide_columns]
        if captions[at] in doubtful and any(map(is_number, cells)):
            continue
        if _are_other_periods(cells, own) and any(map(is_read, captions[at + 1 :].unique())):
            raise DataError(
                f"Line {batch[at, LINE]} starts a table with other periods. Give it its own file."
            )


def _are_other_periods(cells: list[str], own: list[str | None]) -> bool:
    """Whether half or more of a row's filled cells are periods, and not those of their columns."""
    periods = list(map(period_in, cells))
    # A row of filing dates has none of the periods' own days.
    has_own_day = bool(set(map(day_of, periods)) & set(map(day_of, own)) - {None})
    most_days = _SAME_PERIOD_DAYS if has_own_day else _FILING_DAYS

    def is_other(period: str, of_column: str) -> bool:
        day, own_day = day_of(period), day_of(of_column)
        if day and own_day:
            return abs((day - own_day).days) > most_days
        # A fiscal year's number says too little about its last day to be compared with one.
        return period.isdigit() and of_column.isdigit() and period != of_column

    moves = [is_other(one, other) for one, other in zip(periods, own, strict=True) if one and other]
    has_amounts = any(is_number(c) and not p for c, p in zip(cells, periods, strict=True))
    return not has_amounts and 2 * sum(moves) >= sum(map(bool, cells)) > 0
