"""Statements as arrays, with a search for the one that was known of a period on a day."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags, Integers
from notchwork.settings.measures import FreshnessSettings
from notchwork.warehouse.declarations.statements import DEBTS, ITEMS, known_from

FIGURES = (*ITEMS, "shares")
"""What a statement can give. A set of these is held as an integer, with one bit for each."""
TOLERANCE_DAYS = 10
"""Periods adjoin, and years match, within this many days. That allows years of 52 and 53 weeks."""

# Retailers divide the year into quarters of 12 and 16 weeks, which are too far from three months
# for the tolerance. These are the lengths in weeks that so many months may stand for.
_WEEKS_BY_MONTHS = {3: (16, 17), 4: (16,), 6: (24, 28, 29), 9: (36, 37, 41)}
_LONGEST_MONTHS = 24


def without_publication_lag(statements: pl.DataFrame, freshness: FreshnessSettings) -> pl.DataFrame:
    """As if each period's first filing were known at its end. Restatements keep their dates."""
    known, months = known_from(freshness), pl.col("period_months").fill_null(12)
    is_first = known == known.min().over("issuer_id", "period_end", months)
    return statements.with_columns(
        published_date=pl.when(is_first).then("period_end").otherwise(known)
    )


def bits_of(names: Iterable[str]) -> int:
    """The set of these figures."""
    return sum(1 << FIGURES.index(name) for name in names)


def dated_keys(groups: Integers, days: Integers) -> Integers:
    """One number that sorts by group, and then by day."""
    return (groups << 24) + days


def months_before(days: Integers, months: Integers | int) -> Integers:
    """The day so many months earlier. A month's last day gives a month's last day."""
    next_day = (days + 1).astype("datetime64[D]")
    month = next_day.astype("datetime64[M]")
    earlier = (month.astype(np.int64) - months).astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray((earlier + (next_day - month)).astype(np.int64) - 1)


def expand_ranges(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """Every position in each range, beside the number of its range."""
    lengths = stops - starts
    ranges = np.repeat(np.arange(len(starts)), lengths)
    return ranges, np.arange(len(ranges)) + (stops - lengths.cumsum())[ranges]


def starts_group(*keys: Integers) -> Flags:
    """Where any of the keys differs from the row before."""
    is_first = np.ones(len(keys[0]), np.bool_)
    is_first[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return is_first


def running_union(sets: Integers, is_first: Flags) -> Integers:
    """Each set of figures, united with all before it in its group."""
    union, rows = sets.copy(), np.flatnonzero(~is_first)
    while rows.size:
        united = union[rows] | union[rows - 1]
        if (united == union[rows]).all():
            break
        union[rows] = united
    return union


class Filings:
    """Statements in order of issuer, currency, length, period end and publication.

    The versions of one period therefore adjoin, the first as filed and then each restatement.
    Dates are days since 1970, and issuers and currencies are numbered in alphabetical order.
    """

    def __init__(
        self, statements: pl.DataFrame, issuers: pl.DataFrame, freshness: FreshnessSettings
    ) -> None:
        home = pl.col("issuer_id").replace_strict(
            issuers["issuer_id"], issuers["currency"], default=None, return_dtype=pl.String
        )
        rows = statements.with_columns(
            pl.coalesce("currency", home),
            pl.col("period_months").fill_null(12),
            available_date=known_from(freshness),
        )
        if freshness.annual_statements_only:
            rows = rows.filter(period_months=12)
        issuer, currency = _numbered(rows["issuer_id"]), _numbered(rows["currency"])
        months, end, known = (
            rows[name].to_physical().cast(pl.Int64).to_numpy()
            for name in ("period_months", "period_end", "available_date")
        )
        books = issuer * (currency.max(initial=0) + 1) + currency
        keys = _period_keys(books, months, end)
        is_dated = rows["published_date"].is_not_null().to_numpy()
        order = np.lexsort((2 * known + is_dated, keys))

        self.rows = rows[order]
        self.issuer, self.months = issuer[order], months[order]
        self.end, self.known = end[order], known[order]
        self.books = books[order]
        """Numbers each issuer's accounts in one currency. Only these can be added together."""
        self._keys = keys[order]
        bits = (_is_stated(name).cast(pl.Int64) * bits_of([name]) for name in FIGURES)
        self.states: Integers = self.rows.select(pl.sum_horizontal(bits)).to_series().to_numpy()
        """The figures that the row itself holds."""
        self.gives = running_union(self.states, starts_group(self._keys))
        """The figures that it or an earlier version of its period holds."""
        self.end_before = self._ends_before()
        """The day on which the period before it ended."""
        self.lengths_filed = self._by_issuer(1 << self.months)
        """For each issuer, bit m is set if it has a statement of m months."""
        self.figures_filed = self._by_issuer(self.states)
        """For each issuer, the figures that any of its statements holds."""

    def find(self, books: Integers, months: int, ends: Integers, known_by: Integers) -> Integers:
        """The newest version known of the period that ends nearest to each day, or -1."""
        wanted = _period_keys(books, months, ends)
        rows = np.searchsorted(self._keys, wanted - TOLERANCE_DAYS)
        found, nearest = np.full(len(ends), -1), np.full(len(ends), TOLERANCE_DAYS)
        # A last key that nothing comes near ends each search.
        keys, searching = np.append(self._keys, np.iinfo(np.int64).max // 2), np.arange(len(ends))
        while searching.size:
            distance = np.abs(keys[rows] - wanted[searching])
            near = np.flatnonzero(distance <= TOLERANCE_DAYS)
            searching, rows, distance = searching[near], rows[near], distance[near]
            is_best = (distance <= nearest[searching]) & (self.known[rows] <= known_by[searching])
            found[searching[is_best]] = rows[is_best]
            nearest[searching[is_best]] = distance[is_best]
            rows += 1
        return found

    def _ends_before(self) -> Integers:
        """By the calendar, unless no period ends near that day and one ends whole weeks before."""
        ends = np.sort(dated_keys(self.issuer, self.end))

        def has_end(issuer: Integers, day: Integers, within: int) -> Flags:
            key = dated_keys(issuer, day)
            return np.searchsorted(ends, key - within) < np.searchsorted(ends, key + within + 1)

        before = months_before(self.end, self.months)
        unmatched = np.flatnonzero(~has_end(self.issuer, before, TOLERANCE_DAYS))
        for months, lengths in _WEEKS_BY_MONTHS.items():
            rows = unmatched[self.months[unmatched] == months]
            for weeks in lengths:
                matched = rows[has_end(self.issuer[rows], self.end[rows] - 7 * weeks, 0)]
                before[matched] = self.end[matched] - 7 * weeks
        return before

    def _by_issuer(self, sets: Integers) -> Integers:
        return np.bitwise_or.reduceat(sets, np.flatnonzero(starts_group(self.issuer)))


def _is_stated(figure: str) -> pl.Expr:
    """A balance sheet that gives one kind of debt says that there is none of the other.

    Filling that blank from another statement would count twice the debt that changed its kind.
    """
    is_given = pl.col(figure).is_not_null()
    if figure not in DEBTS:
        return is_given
    has_debt = pl.any_horizontal(pl.col(DEBTS).is_not_null())
    return is_given | (has_debt & pl.col("total_assets").is_not_null())


def _numbered(names: pl.Series) -> Integers:
    return names.cast(pl.Enum(names.unique().sort())).to_physical().cast(pl.Int64).to_numpy()


def _period_keys(books: Integers, months: Integers | int, ends: Integers) -> Integers:
    return dated_keys(books * (_LONGEST_MONTHS + 1) + months, ends)
