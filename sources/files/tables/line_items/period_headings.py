"""The periods that a statement's columns cover, by headings such as "Six months ended"."""

import re
from dataclasses import replace
from datetime import date, timedelta

from notchwork.sources.files.cells.dates import day_of, months_named
from notchwork.sources.files.formats.grids import padded
from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.vendors.layout import PERIOD_KIND

_SMALL_NUMBERS = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_NUMBERS = {word: number for number, word in enumerate(_SMALL_NUMBERS.split(), 1)}
_NUMBERS |= {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50}
_IN_WORDS = rf"(?:(?:{'|'.join(_NUMBERS)})[ -])+"
_ENDED = r"s?(?: periods?)?\s+(?:end(?:ed|ing)|to(?![ -]date)|[a-z]{3}-\d\d-\d{4})\b"
# Each pattern's group is the number of these units.
_MONTHS_IN = {
    re.compile(rf"(?i)\b(\d\d?[ -]?|{_IN_WORDS})month{_ENDED}"): 1,
    re.compile(rf"(?i)\b(\d\d?[ -]?|{_IN_WORDS})week{_ENDED}"): 12 / 52,
    re.compile(rf"(?i)(?<!last )\b(two |three )quarter{_ENDED}"): 3,
    re.compile(rf"(?i)\b()quarter{_ENDED}"): 3,
    re.compile(rf"(?i)\b()half[ -]year{_ENDED}"): 6,
}
_SEVERAL_LENGTHS = re.compile(r"(?i)(three|six|nine|months|weeks|quarter|year) and $")
_YEAR = re.compile(
    r"(?i)(?<!half.)\byears? (end|to\b(?!.date))|(full|fiscal|financial).year|^(\w+ed )?year$"
    r"|^annual|\b(5[23]|fifty.(two|three)).?week|\b(12|twelve) months"
)
# This may name the year of a shorter period too.
_FISCAL_YEAR = re.compile(r"(?i)^(?!.*(\b[QH]\d|\d[QH]|quarter|half)).*\bFY")
_ONE_FISCAL_YEAR = re.compile(
    r"(?i)(fiscal|financial).year( \d+| quarter)$|(current|previous|prior|preceding) fi\w+ year$"
)
_CAPTION = re.compile(r"(?i)(for the )?[\w-]+ (months|weeks) (ended|to)\b")
_NO_PERIOD = re.compile(r"(?i)^\(|^\W*(change|variance|notes?)?\W*$")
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
    names_years = False
    for cells in (*reversed(rows), joined):
        if any(map(_months_in, cells[1:])):
            _apply_headings(plan, cells)
        elif _months_in(cells[0]):
            if not names_years or _holds_for_named_years(plan, cells[0]):
                _apply_title(plan, cells[0])
        elif not _are_years(cells[1:]):
            names_years |= any(map(_ONE_FISCAL_YEAR.search, cells[1:]))
            continue
        return


def _are_years(cells: list[str]) -> bool:
    headings = [cell for cell in cells if cell and not _NO_PERIOD.search(cell)]
    is_year = (_YEAR.search(cell) and not _ONE_FISCAL_YEAR.search(cell) for cell in headings)
    return bool(headings) and all(is_year)


def _holds_for_named_years(plan: Plan, title: str) -> bool:
    """Whether a title's length is that of columns such as "Fiscal Year 2024".

    The columns must all end in one month, which must be the title's if it names any. Three months
    count only from a bare caption, since a fourth quarter's report also gives full years.
    """
    months, named = _last_months(plan), months_named(title)
    # "Six months ended July 1" names the month after the last.
    own = months | {day.month for day in _period_ends(plan)}
    is_own_month = len(months) == 1 and (not named or bool(own & named))
    return is_own_month and (_months_in(title) != 3 or _CAPTION.match(title) is not None)


def _apply_headings(plan: Plan, cells: list[str]) -> None:
    """A heading also covers the columns to its right that have none."""
    years = (_YEAR, _FISCAL_YEAR, _YEAR_TO_DATE)
    headings = [
        cell if _months_in(cell) or any(one.search(cell) for one in years) else "" for cell in cells
    ]
    first = next(cell for cell in cells if _months_in(cell))
    for index in list(plan.wide_columns):
        heading = next(filter(None, headings[index:0:-1]), first)
        months = _months_in(heading)
        if months is None and _YEAR_TO_DATE.search(heading):
            plan.note(f"The columns under {heading!r} are not read, since it gives no months")
            del plan.wide_columns[index]
        # A year alone stays blank, like the balance sheet that it is merged with.
        elif months != 12 or sum(map(bool, headings)) > 1:
            _set_months(plan, index, months or 12)


def _apply_title(plan: Plan, title: str) -> None:
    months = _months_in(title)
    if months == 3 and not re.search("(?i)month|week", title):
        # "Quarter ended" also labels the dates of running totals, so their size has a say.
        if not re.search(r"(?i)\byear\b|annual", title):
            plan.constants.setdefault(PERIOD_KIND, "named interim")
    elif months and months != 12 and not (months > 3 and _may_show_year_end(plan, title)):
        for index in plan.wide_columns:
            _set_months(plan, index, months)


def _set_months(plan: Plan, index: int, months: int) -> None:
    target = plan.wide_columns[index]
    constants = {**target.constants, "period_months": str(months)}
    plan.wide_columns[index] = replace(target, constants=constants)


def _months_in(heading: str) -> int | None:
    """None for a year in other words than months, which is what a statement covers anyway."""
    for pattern, size in _MONTHS_IN.items():
        match = pattern.search(heading)
        if match and not _SEVERAL_LENGTHS.search(heading[: match.start()]):
            words = re.findall(r"\w+", match[1] or "one")
            months = round(size * sum(_NUMBERS.get(one.lower()) or int(one) for one in words))
            return None if months == 12 and size != 1 else months
    return None


def _may_show_year_end(plan: Plan, title: str) -> bool:
    """A report on "the six months to 30 June 2025" may also have the year to December."""
    return len(_last_months(plan)) == 2 and re.search(r"\b(19|20)\d\d\b", title) is not None


def _last_months(plan: Plan) -> set[int]:
    """A period that ends in the first days of a month belongs to the month before."""
    return {(day - timedelta(10)).month for day in _period_ends(plan)}


def _period_ends(plan: Plan) -> list[date]:
    days = (day_of(target.constants["period_end"]) for target in plan.wide_columns.values())
    return [day for day in days if day]
