"""Warns of bond quotes that are in another unit, stale, or dated when the bond cannot trade."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from notchwork.expectations.warnings.check import WarningCheck, shown
from notchwork.settings import Settings
from notchwork.settings.quality import WarningRule, WarningSettings
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.quotes import (
    HIGHEST_PRICE,
    LOWEST_PRICE,
    QUOTED_PRICE,
    WHEN_ISSUED_DAYS,
    price_doubts,
)

_DAY, _PRICE = pl.col("date"), shown("quoted_price")
_PLACE = ("bond_id", "date", "source_file", "source_line")
_SCALE_FIX = "Give prices per 100 of face value, in the file or by its scale under [files]."
_DEFAULT_SYMBOLS = [
    name for name, notch in NOTCH_BY_SYMBOL.items() if notch == NOTCH_BY_SYMBOL["D"]
]
# Most firms have left default, or ceased to exist, within this many days.
_DEFAULT_DAYS = 730


@dataclass(frozen=True)
class _QuoteRule:
    name: WarningRule
    column: str
    description: str
    is_doubted: pl.Expr
    message: pl.Expr
    fix: str


def quote_checks(core: Core, settings: Settings) -> Iterator[WarningCheck]:
    """The checks of `bond_quotes`. They also hold for any part of it that has whole bonds."""
    quotes = core["bond_quotes"]
    if quotes.is_empty():
        return
    terms = core["bonds"].select(
        "bond_id",
        "issuer_id",
        "maturity_date",
        "is_convertible",
        start=pl.coalesce("accrual_date", "issue_date"),
    )
    rows = (
        quotes.lazy()
        .select(*_PLACE, "yield_pct", "spread_bp", quoted_price=QUOTED_PRICE)
        .join(terms.lazy(), on="bond_id", maintain_order="left")
    )
    rules = _row_rules(settings.bonds.yields.stale_price_days)
    flagged = rows.with_columns(rule.is_doubted.alias(rule.name) for rule in rules)
    suspects = flagged.filter(pl.any_horizontal(rule.name for rule in rules)).collect()
    for rule in rules:
        yield _check(rule, suspects.filter(rule.name), quotes.height)

    defaulted = rows.join(default_dates(core).lazy(), on="issuer_id", maintain_order="left_right")
    in_default = defaulted.filter(_AFTER_DEFAULT.is_doubted).collect()
    in_default = in_default.unique(["bond_id", "date"], keep="last", maintain_order=True)
    yield _check(_AFTER_DEFAULT, in_default, quotes.height)
    yield from _unit_checks(rows, settings.quality.warnings)


def _check(rule: _QuoteRule, suspects: pl.DataFrame, screened: int) -> WarningCheck:
    return WarningCheck(
        "bond_quotes",
        rule.name,
        rule.description,
        suspects.with_columns(figure=1),
        rule.message,
        rule.fix,
        rule.column,
        at_most=0,
        screened=screened,
    )


def _row_rules(stale_days: int) -> list[_QuoteRule]:
    doubts = price_doubts(stale_days)
    return [
        _QuoteRule(
            "price_per_1",
            "price",
            f"A price is at least {LOWEST_PRICE}, unless the bond was already distressed",
            doubts["price_per_1"],
            pl.format("{} is priced at {} on {}, which looks per 1.", "bond_id", _PRICE, _DAY),
            _SCALE_FIX,
        ),
        _QuoteRule(
            "price_per_1000",
            "price",
            f"A price is at most {HIGHEST_PRICE}, unless the bond is convertible",
            doubts["price_per_1000"],
            pl.format("{} is priced at {} on {}, which looks per 1,000.", "bond_id", _PRICE, _DAY),
            _SCALE_FIX,
        ),
        _QuoteRule(
            "stale_quote",
            "price",
            f"No price is repeated by three or more quotes for {stale_days} days",
            doubts["stale_quote"],
            pl.format(
                f"{{}} has been priced at {{}} for {stale_days} days or more on {{}}.",
                "bond_id",
                _PRICE,
                _DAY,
            ),
            "Delete the quotes that only carry an old price forward.",
        ),
        _QuoteRule(
            "quote_after_maturity",
            "date",
            "No quote is dated after the bond's maturity",
            pl.col("maturity_date") < _DAY,
            pl.format("{} is quoted on {}, but matured on {}.", "bond_id", _DAY, "maturity_date"),
            "Correct the quote's date or the bond's maturity_date, or delete the quote.",
        ),
        _QuoteRule(
            "quote_before_issue",
            "date",
            f"No quote is dated more than {WHEN_ISSUED_DAYS} days before interest starts",
            (pl.col("start") - _DAY).dt.total_days() > WHEN_ISSUED_DAYS,
            pl.format("{} is quoted on {}, but starts only on {}.", "bond_id", _DAY, "start"),
            "Correct the quote's date, or give a reopened bond its first accrual_date.",
        ),
    ]


_AFTER_DEFAULT = _QuoteRule(
    "quote_after_default",
    "date",
    "No quote is dated in the two years after its issuer defaulted, unless the bond is newer",
    (_DAY - pl.col("default_date")).dt.total_days().is_between(0, _DEFAULT_DAYS)
    & (pl.col("start") <= pl.col("default_date")).fill_null(True),
    pl.format(
        "{} is quoted on {}, after its issuer's default on {}. Its yield assumes full payment.",
        "bond_id",
        _DAY,
        "default_date",
    ),
    "Read the price as what the market expects to recover, or correct the default's date.",
)


def default_dates(core: Core) -> pl.DataFrame:
    rated_default = core["ratings"].filter(pl.col("rating").is_in(_DEFAULT_SYMBOLS))
    both = (
        rows.select("issuer_id", default_date="date") for rows in (core["defaults"], rated_default)
    )
    return pl.concat(both).unique().sort(pl.all())


def _unit_checks(rows: pl.LazyFrame, limits: WarningSettings) -> Iterator[WarningCheck]:
    """A file's yields and spreads, where no price makes them needless, are not all tiny."""
    unpriced = rows.filter(pl.col("quoted_price").is_null()).collect()
    checks: tuple[tuple[WarningRule, str, float, str], ...] = (
        ("yield_as_fraction", "yield_pct", limits.fraction_below_pct, "percent (4.5 is 4.5%)"),
        ("spread_as_percent", "spread_bp", 2 * limits.spread_below_bp, "basis points"),
    )
    for rule, name, least, unit in checks:
        typical = pl.col(name).abs().quantile(0.9, "higher").over("source_file")
        given = unpriced.drop_nulls(name).with_columns(figure=typical)
        if given.height:
            yield WarningCheck(
                "bond_quotes",
                rule,
                f"{name} is in {unit}: in each file it reaches {least:g}",
                given.filter(pl.col("figure") < least),
                pl.format(
                    f"{name} in {{}} hardly exceeds {{}}, which is too little for {unit}.",
                    pl.col("source_file").cast(pl.String),
                    shown("figure"),
                ),
                "Multiply the values, in the file or by its scale under [files].",
                name,
                at_least=least,
                screened=given.height,
            )
