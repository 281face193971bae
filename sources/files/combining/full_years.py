"""Tells which of an issuer's statements are full years, by their dates and their sizes."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

NEAR_DAYS = 300
"""Statements that end closer together than this cannot both be ordinary fiscal years."""
_MONTHS_BY_KIND = {"six months": 6, "nine months": 9}
INTERIM = ("interim", "named interim", *_MONTHS_BY_KIND)
"""The kinds of period that say that a statement is not an annual one."""
_SAME_DAYS = 20
_FURTHEST_YEAR_DAYS = 800


@dataclass(eq=False)
class Statement:
    index: int
    issuer: str
    file: str
    line: int
    end: date
    size: float | None
    """A flow, such as revenue, where it is above zero."""
    months: int | None
    kind: str | None
    """What the vendor or the file's name says about the period."""
    share_of_year: float | None = None
    """`size` over that of the nearest full year."""
    months_into_year: int | None = None
    spacing: int = 3
    """The months that its label gives, else those between the issuer's closest statements."""


def mark_full_years(statements: list[Statement]) -> None:
    """Gives full years their 12 months, and the others what is needed to judge them.

    The statements are one issuer's, in order of their ends.
    """
    unknown = [row for row in statements if row.months is None]
    series = {
        row.index: [one for one in statements if (one.file, one.kind) == (row.file, row.kind)]
        for row in unknown
    }
    may_be_annual = [row for row in unknown if row.kind not in INTERIM]
    spaced = [row for row in may_be_annual if not _near(row, series[row.index], or_same=True)]
    years = [row for row in spaced if _is_spaced_year(row, series[row.index], statements, spaced)]
    years += [row for row in unknown if _is_peak(row, series[row.index])]
    for row in years:
        row.months = 12
    for row in (*may_be_annual, *reversed(may_be_annual)):
        if row.months is None and _continues_years(row, series[row.index]):
            row.months = 12
    known = [row for row in statements if row.months]
    for row in unknown:
        if row.months is None:
            _compare(row, known, statements)


def _days(row: Statement, other: Statement) -> int:
    return abs((row.end - other.end).days)


def _months(start: Statement, end: Statement) -> int:
    return round((end.end - start.end).days / 30.44)


def _near(row: Statement, others: list[Statement], or_same: bool = False) -> list[Statement]:
    """The others within a year. With `or_same`, also those of the same day and another size."""
    return [
        one
        for one in others
        if _days(row, one) < NEAR_DAYS
        if _days(row, one) > _SAME_DAYS or (or_same and not _is_between(row, one, 0.4, 2.5, True))
    ]


def _is_between(row: Statement, base: Statement, low: float, high: float, unknown: bool) -> bool:
    """Whether the ratio of their sizes is in this range. `unknown` is the answer without sizes."""
    return low <= row.size / base.size <= high if row.size and base.size else unknown


def _is_spaced_year(
    row: Statement, series: list[Statement], statements: list[Statement], spaced: list[Statement]
) -> bool:
    """A row that is a year from the others in its file is a year, unless other files belie that."""
    is_alone = all(_days(row, one) <= _SAME_DAYS for one in series)
    near = _near(row, statements, or_same=is_alone)
    if is_alone:
        return all(_is_between(row, one, 1.8, float("inf"), False) for one in near)
    years = [one for one in near if one.months == 12 or one in spaced]
    nearest = min(years, key=lambda one: _days(row, one), default=None)
    return nearest is None or not _is_between(row, nearest, 0, 0.83, False)


def _is_peak(row: Statement, series: list[Statement]) -> bool:
    """Whether a row stands out from the interim rows around it as a year does."""
    if not row.size or row.kind not in (None, "named interim", "six months"):
        return False
    shares = {
        _months(row, one): one.size / row.size
        for one in series
        if one.size and one is not row and _days(row, one) < NEAR_DAYS
    }
    if shares.get(0, 1) < 0.4:
        return True
    before = [shares.get(months) for months in (-9, -6, -3)]
    if quarters := [share for share in before if share] if all(before) else None:
        is_running = all(abs(4 * share / (n + 1) - 1) < 0.2 for n, share in enumerate(quarters))
        return is_running or 0.62 < sum(quarters) < 0.88
    if any(before[::2]):
        return False
    if before[1]:
        return all(0.42 < shares.get(months, 0) < 0.58 for months in (-6, 6))
    return 0.17 < shares.get(3, 0) < 0.34 and row.kind is None


def _continues_years(row: Statement, series: list[Statement]) -> bool:
    """The last year before a file turns to quarters, or the years around a new year end."""
    return any(
        one.months == 12
        and NEAR_DAYS <= _days(row, one) <= 400
        and not any(min(row.end, one.end) < other.end < max(row.end, one.end) for other in series)
        and _is_between(row, one, 0.6, 4, True)
        for one in series
    )


def _compare(row: Statement, known: list[Statement], statements: list[Statement]) -> None:
    """Sets a row beside the nearest statements whose length is known."""
    ends = sorted({one.end for one in statements if one.file == row.file})
    ends = ends if len(ends) > 1 else sorted({one.end for one in statements})
    gaps = [days for a, b in pairwise(ends) if (days := (b - a).days) > _SAME_DAYS]
    row.spacing = _MONTHS_BY_KIND.get(row.kind or "", 6 if 150 < min(gaps, default=0) < 240 else 3)
    by_distance = sorted(known, key=lambda one: (one.months != 12, _days(row, one)))
    if years := [one for one in by_distance if one.months == 12]:
        earlier = [one for one in years if one.end < row.end] or years
        row.months_into_year = (_months(earlier[0], row) - 1) % 12 + 1
    for one in by_distance:
        if row.size and one.size and one.months and _days(row, one) <= _FURTHEST_YEAR_DAYS:
            row.share_of_year = row.size / one.size * one.months / 12
            break
    if row.months_into_year == 12 and (row.share_of_year or 0) > 0.75:
        row.months = 12
