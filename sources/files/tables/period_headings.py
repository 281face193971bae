"""The months that a statement's columns cover, by headings such as "Six months ended"."""

import re
from dataclasses import replace
from datetime import timedelta

from notchwork.sources.files.cells.dates import readings
from notchwork.sources.files.formats.grids import padded
from notchwork.sources.files.tables.plans import Plan

_NUMBER_WORDS = {
    "three": 3,
    "six": 6,
    "nine": 9,
    "twelve": 12,
    "thirteen": 13,
    "twenty-six": 26,
    "thirty-nine": 39,
}
_MONTHS_IN = {"month": 1, "week": 12 / 52, "quarter": 3, "half": 6}
_LENGTH = re.compile(
    rf"(?i)(?:(?P<count>\d+|{'|'.join(_NUMBER_WORDS)})[ -]?(?P<unit>month|week)s?"
    r"|\b(?P<part>quarter|half(?=[ -]year))(?:[ -]year)?)"
    r"(?: periods?)? (?:end(?:ed|ing)|to(?![ -]date))\b"
)
_SEVERAL_LENGTHS = re.compile(r"(?i)(three|six|nine|months|weeks|quarter|year) and $")
_YEAR = re.compile(r"(?i)(?<!half.)(?<!prior.)\byears?\b|\bFY|\bannual|\b5[23][ -]weeks?")
_YEAR_TO_DATE = re.compile(r"(?i)year.to.date|\bYTD\b|cumulative")


def add_period_lengths(plan: Plan) -> None:
    """Filings give the length in a title, above the dates or beside them. The lowest row counts."""
    if plan.request.own.flows:
        return
    rows = [
        padded(row.cells, len(plan.headers))
        for row in (*plan.heading.above[-3:], plan.heading.header)
    ]
    # A narrow column's heading may run over several rows.
    joined = [" ".join(filter(None, cells)) for cells in zip(*rows, strict=False)]
    for cells in (*reversed(rows), joined):
        if any(map(_months_in, cells)) and not _is_title_of_some_columns(plan, cells):
            _apply(plan, cells)
            return


def _apply(plan: Plan, cells: list[str]) -> None:
    """A heading also covers the columns to its right that have none."""
    headings = [cell if _months_in(cell) or _is_of_year(cell) else "" for cell in cells]
    first = next(cell for cell in cells if _months_in(cell))
    for index, target in list(plan.wide_columns.items()):
        heading = next(filter(None, headings[index:0:-1]), first)
        months = _months_in(heading)
        if months is None and _YEAR_TO_DATE.search(heading):
            plan.note(f"The columns under {heading!r} are not read, since it gives no months")
            del plan.wide_columns[index]
        # A year alone stays blank, like the balance sheet that it is merged with.
        elif months != 12 or sum(map(bool, headings)) > 1:
            constants = {**target.constants, "period_months": str(months or 12)}
            plan.wide_columns[index] = replace(target, constants=constants)


def _months_in(heading: str) -> int | None:
    """None for a year in other words than months, which is what a statement covers anyway."""
    match = _LENGTH.search(heading)
    if not match or _SEVERAL_LENGTHS.search(heading[: match.start()]):
        return None
    count, unit = (match["count"] or "1").lower(), (match["unit"] or match["part"]).lower()
    months = round((_NUMBER_WORDS.get(count) or int(count)) * _MONTHS_IN[unit])
    return None if (unit, months) == ("week", 12) else months


def _is_of_year(heading: str) -> bool:
    return bool(_YEAR.search(heading) or _YEAR_TO_DATE.search(heading))


def _is_title_of_some_columns(plan: Plan, cells: list[str]) -> bool:
    """A report on "the six months to 30 June 2025" may also show the year to December."""
    if any(map(_months_in, cells[1:])) or not re.search(r"\d{4}", " ".join(cells)):
        return False
    ends = (target.constants["period_end"] for target in plan.wide_columns.values())
    # A period that ends in the first days of a month belongs to the month before.
    days = (next(iter(readings(end).values()), None) for end in ends)
    return len({(day - timedelta(10)).month for day in days if day}) == 2
