"""Warnings on prices: false jumps, unadjusted splits, stale and missing stretches."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import polars as pl

from notchwork.expectations.warnings import doubts
from notchwork.expectations.warnings.check import WarningCheck, shown
from notchwork.expectations.warnings.price_moves import PriceExtracts
from notchwork.expectations.warnings.quotes import default_dates
from notchwork.settings import Settings
from notchwork.settings.measures import FreshnessSettings
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.statements import known_from

_SPLIT_TOLERANCE = 0.06
"""The day's true return comes on top of a split's whole ratio."""
_COUNT_TOLERANCE = 0.025
"""So does a quarter's drift in the share count."""
_BELOW_ANY_SPLIT = 1.2
_BEYOND_A_MOVE = 4.5
_BEYOND_A_MERGER = 8
_STEEP_FALL = 0.5
_YEAR = timedelta(365)


def _is_whole(factor: pl.Expr, tolerance: float) -> pl.Expr:
    return (factor.round() >= 2) & ((factor / factor.round() - 1).abs() < tolerance)


def price_checks(core: Core, prices: PriceExtracts, settings: Settings) -> Iterator[WarningCheck]:
    if not prices.rows:
        return
    limits = settings.quality.warnings
    check = partial(WarningCheck, "prices", screened=prices.rows)
    factor = pl.col("factor")
    went = pl.format("The price went from {} to {} on {}", shown("before"), shown("price"), "date")

    yield check(
        "reversing_jump",
        "No large price move is undone within days",
        prices.jumps.filter("is_reversed").with_columns(figure=factor, value=shown("price")),
        went + f", and back within {limits.reversal_days} prices.",
        "If it is a bad quote, correct or delete it: it inflates volatility for a year.",
        at_most=limits.jump_factor,
    )
    is_split = (
        pl.col("is_cap_steady") | _is_whole(factor, _SPLIT_TOLERANCE) | (factor > _BEYOND_A_MOVE)
    )
    yield check(
        "unadjusted_split",
        "No price move looks like a split or a change of unit",
        prices.jumps.filter(~pl.col("is_reversed") & is_split).with_columns(
            figure=factor, value=shown("price")
        ),
        went + pl.format(", a factor of {}, like a split or a change of unit.", shown(factor)),
        "Unless the move was real, give adj_close adjusted for splits and dividends.",
        at_most=limits.jump_factor,
    )
    yield check(
        "market_cap_jump",
        "Market cap does not leap, apart from the price, as if by a split or a change of unit",
        prices.cap_jumps.filter(
            _is_whole(factor, _COUNT_TOLERANCE) | (factor > _BEYOND_A_MERGER) | pl.col("is_split")
        ).with_columns(figure=factor, value=shown("change")),
        pl.format(
            "Market cap was multiplied by {} on {}, which the price does not explain.",
            shown("change"),
            "date",
        ),
        "Unless there was a merger or spin-off, correct the share count or the unit around then.",
        "market_cap",
        at_most=min(limits.market_cap_jump_factor, _BELOW_ANY_SPLIT),
        doubts=partial(_until_the_next_count, core["statements"], settings.measures.freshness),
    )
    yield check(
        "stale_price",
        f"Fewer than {limits.unchanged_prices} prices in a row are equal",
        prices.flats.with_columns(figure="length", value=shown("price")),
        pl.format("The price stays at {} for {} rows from {}.", shown("price"), "length", "date"),
        "Delete prices that were only carried forward: they understate volatility.",
        at_most=limits.unchanged_prices - 1,
    )
    yield from _coverage_checks(core, prices, settings)
    yield _ending_check(core, prices, settings.measures.freshness.market_cap_days)


def _ending_check(core: Core, prices: PriceExtracts, fresh_days: int) -> WarningCheck:
    """A failing firm looks safer once it is delisted, since the models lose sight of its fall."""
    defaults = default_dates(core).group_by("issuer_id").max()
    ends = prices.ends.cast({"issuer_id": pl.String}).join(
        defaults, on="issuer_id", how="left", maintain_order="left"
    )
    last = pl.col("date")
    has_defaulted = (pl.col("default_date") > last - _YEAR).fill_null(False)
    return WarningCheck(
        "prices",
        "prices_end_after_fall",
        "An issuer's prices do not end after a steep fall, unless it defaulted",
        ends.with_columns(
            figure=pl.when(pl.col("fall") > _STEEP_FALL, ~has_defaulted).then(
                (last.max() - last).dt.total_days()
            )
        ),
        pl.format(
            "Prices end on {} after a fall of {}%. The later rating and default probability do "
            "not see that fall, and are likely to be too kind.",
            last,
            (100 * pl.col("fall")).round().cast(pl.Int32),
        ),
        "Add the later prices, or the issuer's default if it had one.",
        at_most=fresh_days,
        # The issuer's rows are marked, since they use no price.
        doubts=lambda found: found.with_columns(
            dataset=pl.lit("issuers"),
            first_date=last + timedelta(fresh_days + 1),
            last_date=last + _YEAR,
        ),
    )


def _until_the_next_count(
    statements: pl.DataFrame, freshness: FreshnessSettings, jumps: pl.DataFrame
) -> pl.DataFrame:
    """A statement's share count is wrong from a split until a later statement has one."""
    if freshness.annual_statements_only:
        statements = statements.filter(pl.col("period_months").fill_null(12) == 12)
    counts = statements.filter(pl.col("shares") > 0).select(
        pl.col("issuer_id").cast(pl.String),
        counted_on="period_end",
        known_on=known_from(freshness),
    )
    found = (
        jumps.cast({"issuer_id": pl.String})
        .sort("date", maintain_order=True)
        .join_asof(
            counts.sort("counted_on", "known_on"),
            left_on="date",
            right_on="counted_on",
            by="issuer_id",
            strategy="forward",
            check_sortedness=False,
        )
    )
    return found.with_columns(
        last_date=pl.when("uses_statement").then("known_on").otherwise("date")
    )


def _coverage_checks(
    core: Core, prices: PriceExtracts, settings: Settings
) -> Iterator[WarningCheck]:
    limits, merton = settings.quality.warnings, settings.measures.merton
    ends = prices.ends.with_columns(pl.col("issuer_id").cast(pl.String))
    gaps = prices.gaps.with_columns(pl.col("issuer_id").cast(pl.String))
    long_gaps = gaps.group_by("issuer_id").agg(missing=pl.col("days").sum(), gaps=pl.len())
    span = (pl.col("date") - pl.col("first_date")).dt.total_days()
    # A halt is a gap, and is not counted again here. A monthly series is nothing but gaps.
    is_regular = pl.col("gaps").fill_null(0) < pl.col("length") / 2
    days = span - pl.when(is_regular).then(pl.col("missing").fill_null(0)).otherwise(0)
    density = ends.join(long_gaps, on="issuer_id", how="left", maintain_order="left").with_columns(
        figure=pl.when(days >= 90).then(pl.col("length") * merton.window_days / days)
    )
    yield WarningCheck(
        "prices",
        "sparse_prices",
        f"An issuer has {merton.min_prices} prices in {merton.window_days} days, on average",
        density,
        pl.format(
            f"From {{}} to {{}} there are about {{}} prices in {merton.window_days} days, "
            f"and the Merton model needs {merton.min_prices}.",
            "first_date",
            "date",
            shown(pl.col("figure").round()),
        ),
        "Supply daily prices.",
        at_least=merton.min_prices,
        doubts=doubts.nothing,
    )
    yield WarningCheck(
        "prices",
        "price_gap",
        f"An issuer's prices are at most {limits.price_gap_days} days apart",
        gaps.join(density.filter(is_regular), on="issuer_id", how="semi").with_columns(
            figure="days", value="days"
        ),
        pl.format(
            "There is no price between {} and {}.",
            pl.col("date") - pl.duration(days="days"),
            "date",
        ),
        "Add the missing prices, unless trading was halted.",
        at_most=limits.price_gap_days,
        screened=prices.rows,
    )
    # A delisted firm's prices rightly end. Those of one that still reports or issues should not.
    activity = pl.concat(
        core[dataset].select("issuer_id", active=column)
        for dataset, column in (("statements", "period_end"), ("bonds", "issue_date"))
    )
    last_active = activity.group_by("issuer_id").agg(pl.col("active").max())
    until = pl.min_horizontal("active", pl.col("date").max())
    yield WarningCheck(
        "prices",
        "prices_end_early",
        "An issuer's prices go on while it reports or issues bonds",
        ends.join(last_active, on="issuer_id", maintain_order="left").with_columns(
            figure=(until - pl.col("date")).dt.total_days()
        ),
        pl.format("Prices end on {}, but there is a statement or bond of {}.", "date", "active"),
        "Add the later prices, unless the issuer was delisted.",
        at_most=limits.price_gap_days,
        doubts=doubts.nothing,
    )
