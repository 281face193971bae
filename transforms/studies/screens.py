"""Screens: the conditions that a row must meet, and the funnel that they make."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from notchwork.settings.studies import BondSampleSettings, SampleSettings, SystematicRiskSettings
from notchwork.transforms.studies.column_arrays import ColumnArrays
from notchwork.warehouse.declarations.codes import SYMBOL_BY_NOTCH

# Numbers the rows of both marts, so that a fit can say which it used.
ROW = "_row_number"
SCREENED_BOND_COLUMNS = (
    "bond_id",
    "issuer_id",
    "as_of_date",
    "country",
    "currency",
    "is_financial",
    "is_callable",
    "is_convertible",
)
"""What identifies a bond, and what `bond_screens` reads."""


@dataclass(frozen=True)
class Screen:
    """A condition and its wording. A row for which it is NULL does not pass."""

    text: str
    passes: pl.Expr


@dataclass(frozen=True)
class Sample:
    """Rows, the count left after each screen so far, and why there are none, if so."""

    rows: pl.DataFrame
    funnel: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, rows: pl.DataFrame, what: str) -> "Sample":
        return cls(rows, ((what, rows.height),))

    @cached_property
    def arrays(self) -> ColumnArrays:
        return ColumnArrays(self.rows)

    def passing(self, screen: Screen) -> pl.Series:
        return self.rows.select(screen.passes.fill_null(False)).to_series()

    def screened(self, screens: Iterable[Screen]) -> "Sample":
        keep, funnel = pl.repeat(True, self.rows.height, eager=True), list(self.funnel)
        for screen in screens:
            keep &= self.passing(screen)
            funnel.append((screen.text, int(keep.sum())))
        return Sample(self.rows.filter(keep), tuple(funnel))

    def holding(self, rows: pl.DataFrame) -> "Sample":
        """The same sample with other columns."""
        return Sample(rows, self.funnel)

    @property
    def why_empty(self) -> str:
        step, text = next((i, text) for i, (text, n) in enumerate(self.funnel) if not n)
        return f'No row passes the screen "{text}".' if step else f"There are no {text}."


def excluding(*flags: tuple[bool, str, str]) -> list[Screen]:
    """A screen for each (is it on, the flag that excludes a row, the wording)."""
    return [Screen(text, ~pl.col(flag).fill_null(False)) for is_on, flag, text in flags if is_on]


def known(column: str, text: str) -> Screen:
    return Screen(text, pl.col(column).is_not_null())


def common_screens(settings: SampleSettings) -> Iterator[Screen]:
    """What any study can be narrowed by."""
    yield from excluding((settings.exclude_financial, "is_financial", "non-financial issuer"))
    yield from _among("country", settings.countries)
    if first := settings.first_date:
        yield Screen(f"dated {first} or later", pl.col("as_of_date") >= first)
    if last := settings.last_date:
        yield Screen(f"dated {last} or earlier", pl.col("as_of_date") <= last)


def bond_screens(settings: BondSampleSettings) -> Iterator[Screen]:
    """What every study of bonds screens by."""
    yield from common_screens(settings)
    yield from _among("currency", settings.currencies)
    yield from excluding(
        (settings.exclude_callable, "is_callable", "not callable"),
        (settings.exclude_convertible, "is_convertible", "not convertible"),
    )


def rated_bond_screens(settings: SystematicRiskSettings) -> Iterator[Screen]:
    """What the studies of debt beta screen by, at issue and on the monthly panel."""
    if settings.fixed_coupon_only:
        yield Screen("coupon_type is fixed", pl.col("coupon_type") == "fixed")
    yield known("notch", "rated by an agency")
    worst = settings.worst_notch
    yield Screen(f"rated {SYMBOL_BY_NOTCH[worst]} or better", pl.col("notch") <= worst)
    yield from bond_screens(settings)


def _among(column: str, codes: Sequence[str]) -> Iterator[Screen]:
    if codes:
        yield Screen(f"{column} is {' or '.join(codes)}", pl.col(column).is_in(list(codes)))
