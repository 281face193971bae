"""Cells into dates. A column has few distinct days, so each spelling is worked out once."""

import calendar
import re
import unicodedata
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache

import polars as pl

from notchwork.sources.files.cells.missing_values import DASHES

ANY = "any"
FIRST_TWO_DIGIT_YEAR = 1950
TIME = (
    r"(?i)(?:[T_:]|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:[+-]\d\d(?::?\d\d)?)?\s*$"
)
_ISO = r"^[12]\d{3}-\d\d-\d\d$"
_EXCEL_EPOCH = date(1899, 12, 30)
# From 1970 on. Smaller numbers may as well be the day counts of SAS or Stata.
_SERIALS = range(25_569, 100_000)
_MONTH_NAMES = (
    "jan january januar janv janvier ene",
    "feb february februar févr fév février",
    "mar march mär märz mrz mars",
    "apr april avr avril abr",
    "may mai",
    "jun june juni juin",
    "jul july juli juil juillet",
    "aug august août ago",
    "sep sept september septembre",
    "oct october okt oktober octobre",
    "nov november novembre",
    "dec december dez dezember déc décembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_NAME, _DAY, _GAP = r"(?P<m>[^\W\d]+)", r"(?P<d>\d{1,2})(?:st|nd|rd|th)?", r"[-/., ]"
_NAMED = (
    re.compile(rf"{_DAY}{_GAP}*{_NAME}{_GAP}*(?P<y>\d{{4}}|\d\d)"),
    re.compile(rf"{_NAME}{_GAP}*{_DAY}{_GAP}+(?P<y>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<y>\d{{4}}){_GAP}*{_NAME}{_GAP}*{_DAY}"),
)
_YEAR = re.compile(r"(?i)(?:fy ?|yr|x)?((?:19|20)\d\d)(?: \[YR\d{4}\]|\.0)?")
_MONTH_AND_YEAR = (
    re.compile(rf"{_NAME}[-., ]+(?P<y>\d{{4}}|'\d\d)"),
    re.compile(r"(?P<y>(?:19|20)\d\d)-(?P<m>\d\d)"),
)
_DATE_AT_END = (
    re.compile(r"([A-Z][a-z]{2,8}(\.? \d\d?, |-\d\d-)\d{4})$"),
    re.compile(r"(?i)(?:ended|ending|(?:months|weeks|year) to|as at|as of) (\d.{5,17})$"),
)
SHORT_YEAR = r"^\D*\d{1,2}(?:\D+\d{1,2})?\D+\d\d(?:\s.*)?$"
"""Matches dates whose year has two digits."""


def iso_dates(cells: pl.Series) -> pl.Series:
    """The cells that are plain ISO dates, and NULL for the others."""
    is_iso = cells.str.contains(_ISO)
    dates = cells.str.to_date("%Y-%m-%d", strict=False, cache=False)
    return dates if is_iso.all() else dates.set(~is_iso.fill_null(True), None)


def without_time(cells: pl.Series) -> pl.Series:
    """The day as written. A time zone moves nothing, since a close belongs to its local day."""
    return cells.str.replace(TIME, "")


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> Mapping[str, date]:
    """The dates that a text can mean, by date order; under `ANY` if the order plays no part."""
    text = re.sub(DASHES, "-", unicodedata.normalize("NFKC", text)).strip().lower()
    text = re.sub(_WEEKDAY, "", text)
    if re.fullmatch(r"\d+([.,]\d+)?", text, re.ASCII):
        found = {ANY: _from_number(text)}
    elif match := _NUMERIC.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) == 4:
            found = {ANY: _date(first, middle, last)}
        else:
            found = {"day_first": _date(last, middle, first)}
            found["month_first"] = _date(last, first, middle)
            if len(first) == 2 and len(last) <= 2:
                found["year_first"] = _date(first, middle, last)
    else:
        match = next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None)
        month = _MONTHS.get(match["m"]) if match else None
        found = {ANY: _date(match["y"], month, match["d"]) if match and month else None}
    return {order: day for order, day in found.items() if day}


def parse_date(text: str, order: str) -> date | None:
    """With the order `ANY`, only what reads the same with the day or the month first."""
    found = readings(text)
    days = {day for one, day in found.items() if one != "year_first"}
    if order == ANY:
        return days.pop() if len(days) == 1 else None
    return found.get(ANY) or found.get(order)


def is_date(text: str) -> bool:
    """Whether a header or a sample cell is a date, other than a bare serial number."""
    return not re.fullmatch(r"\d{5,6}([.,]\d+)?", text) and bool(readings(re.sub(TIME, "", text)))


def year_in(header: str) -> str | None:
    """The year that a header such as "FY 2013" or "2013 [YR2013]" is."""
    match = _YEAR.fullmatch(header)
    return match[1] if match else None


def period_in(header: str) -> str | None:
    """The date or the year that heads a column of a statement. A month stands for its last day."""
    # A long number is an amount here, though it could be read as Unix time.
    if re.fullmatch(r"[\d.]{9,}", header) and header.count(".") < 2:
        return None
    if is_date(header):
        return header
    for match in filter(None, (form.search(header) for form in _DATE_AT_END)):
        if is_date(match[1]):
            return match[1]
    for match in filter(None, (form.fullmatch(header.lower()) for form in _MONTH_AND_YEAR)):
        month = match["m"] if match["m"].isdigit() else _MONTHS.get(match["m"], 0)
        if first := _date(match["y"].lstrip("'"), month, "1"):
            return str(first.replace(day=calendar.monthrange(first.year, first.month)[1]))
    return year_in(header)


def day_of(period: str | None) -> date | None:
    """The day of a period from `period_in`, and None for a bare year."""
    return next(iter(readings(period or "").values()), None)


def _date(year: str, month: str | int, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number = FIRST_TWO_DIGIT_YEAR + (number - FIRST_TWO_DIGIT_YEAR) % 100
    try:
        return date(number, int(month), int(day)) if number >= 1000 else None
    except ValueError:
        return None


def _from_number(text: str) -> date | None:
    whole = re.split("[.,]", text)[0]
    if len(whole) in (8, 12, 14) and whole[:2] in ("18", "19", "20", "21", "22"):
        return _date(whole[:4], whole[4:6], whole[6:8])
    if len(whole) in (9, 10, 12, 13):  # Unix time in seconds or milliseconds
        return date(1970, 1, 1) + timedelta(seconds=int(whole[:-3] if len(whole) > 10 else whole))
    if len(whole) == 5 and int(whole) in _SERIALS:
        return _EXCEL_EPOCH + timedelta(int(whole))
    return None


def months_named(text: str) -> set[int]:
    """The numbers of the months whose names are words of the text."""
    # "Ago" is August in Spanish, but more often English.
    words = set(re.findall(r"[^\W\d_]+", text.lower())) - {"ago"}
    return {_MONTHS[word] for word in words if word in _MONTHS}
