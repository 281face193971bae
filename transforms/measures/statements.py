"""Which trailing years count on a date, and what their blanks mean."""

import numpy as np
import polars as pl

from notchwork.settings.measures import FreshnessSettings, MeasureSettings
from notchwork.transforms.common.timeline import EVER, Timeline, days_of
from notchwork.transforms.statements.filings import TOLERANCE_DAYS, expand_ranges
from notchwork.transforms.statements.trailing_years import trailing_years
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.statements import AVERAGED, DEBTS, ZERO_IF_BLANK
from notchwork.warehouse.declarations.statements import ITEMS as ITEMS

_YEAR_DAYS = 365.25
# Year ends that are closer than this overlap by more than a change of calendar explains.
_OVERLAP_DAYS = 300


def prepared_statements(core: Core, freshness: FreshnessSettings) -> pl.DataFrame:
    """The trailing years, with 0 for blanks that mean 0, and `published_date` for available_date.

    They are built from `statements`, unless `core` already holds them as `trailing_statements`.
    """
    years = core.get("trailing_statements")
    if years is None:
        years = trailing_years(core["statements"], core["issuers"], freshness).years
    has_debt_item = pl.any_horizontal(pl.col(DEBTS).is_not_null())
    return years.rename({"available_date": "published_date"}).with_columns(
        pl.col(ZERO_IF_BLANK).fill_null(0),
        *(pl.when(has_debt_item).then(pl.col(name).fill_null(0)) for name in DEBTS),
    )


def statements_used(
    observations: pl.DataFrame, statements: pl.DataFrame, settings: MeasureSettings
) -> pl.DataFrame:
    """For each `observation`, its latest trailing year (`age` 0) and the earlier ones averaged.

    Those ended whole years before it. An annual statement also follows the annual ones from
    before a change of year end, except where a year built from interim statements overlaps them.
    """
    known = _known_years(observations, statements, settings.shadow.span_days).lazy()
    days_back, is_annual = pl.col("days_back"), pl.col("is_annual")
    years_back = (days_back / _YEAR_DAYS).round()
    is_whole_years_back = (days_back - (years_back * _YEAR_DAYS).round()).abs() <= TOLERANCE_DAYS
    is_annual_pair = is_annual & pl.col("follows_annual")
    # An interim year with a gap in it would stop the scorecard, so it is left out.
    is_usable = (is_annual | pl.col("is_complete")) & (years_back > 0) & is_whole_years_back
    known = known.filter((days_back == 0) | pl.col("has_balance_sheet"))
    known = known.with_columns(is_in_step=(days_back == 0) | is_usable, years_back=years_back)
    known = known.filter(pl.col("is_in_step") | is_annual_pair)

    def neighbour(name: str, step: int) -> pl.Expr:
        is_same = pl.col("observation").shift(step) == pl.col("observation")
        return pl.when(is_same).then(pl.col(name).shift(step))

    # The gaps are to the next newer year and the next older one.
    sides = {"newer": 1, "older": -1}
    known = known.with_columns(
        **{side: (neighbour("days_back", step) - days_back).abs() for side, step in sides.items()}
    )
    overlaps = {side: (pl.col(side) < _OVERLAP_DAYS).fill_null(False) for side in sides}
    is_repeat = (neighbour("years_back", 1) == pl.col("years_back")) & neighbour("is_in_step", 1)
    known = known.with_columns(
        overlaps_interim=pl.any_horizontal(
            overlaps[side] & ~neighbour("is_annual", step) for side, step in sides.items()
        ),
        is_between=pl.all_horizontal(overlaps[s] & (pl.col(s) > TOLERANCE_DAYS) for s in sides),
        is_repeat=is_repeat.fill_null(False),
    )
    # A 12-month statement every quarter or half-year is a series of trailing years already.
    is_in_step, is_apart = pl.col("is_in_step"), ~pl.col("overlaps_interim")
    is_rolling = (pl.col("is_between") & is_annual & is_apart).any().over("observation")
    used = (
        known.filter(
            (is_in_step & ~pl.col("is_repeat"))
            | (is_annual_pair & ~is_rolling & (is_in_step | is_apart))
        )
        .select("observation", "as_of_date", "row", age=pl.int_range(pl.len()).over("observation"))
        .filter(pl.col("age") < settings.shadow.years)
        .collect(engine="in-memory")
    )
    return used.drop("row").hstack(statements[used["row"]])


def _known_years(
    observations: pl.DataFrame, statements: pl.DataFrame, span_days: int
) -> pl.DataFrame:
    """Each observation's trailing years within the span, as known on its date, newest first."""
    issuer, end, published = pl.col("issuer_id"), pl.col("period_end"), pl.col("published_date")
    is_restated = (issuer.shift(-1) == issuer) & (end.shift(-1) == end)
    years = statements.select(
        "issuer_id",
        "period_end",
        "published_date",
        row=pl.int_range(pl.len()),
        replaced_on=pl.when(is_restated).then(published.shift(-1)),
        is_annual=pl.col("basis") == "annual",
        is_complete=pl.all_horizontal(pl.col(AVERAGED).is_not_null()),
        # An annual report shows the flows of one more year than it has balance sheets for.
        has_balance_sheet=pl.any_horizontal(pl.col("total_assets", *DEBTS).is_not_null()),
    )
    newest = years.sort("issuer_id", "published_date", "period_end").filter(
        end == end.cum_max().over("issuer_id")
    )
    history = Timeline(newest.rename({"published_date": "date"}), "issuer_id")
    issuers, days = observations["issuer_id"], days_of(observations["as_of_date"])
    latest = history.last(issuers, days, EVER)
    latest_end = days_of(history.values("period_end", latest))

    by_end = Timeline(years.select("issuer_id", date="period_end"), "issuer_id")
    start, stop = by_end.span(issuers, latest_end, span_days + 1)
    which, row = expand_ranges(start, np.where(latest >= 0, stop, start))
    row = start[which] + stop[which] - 1 - row
    replaced_on = years["replaced_on"].to_physical().fill_null(EVER).to_numpy()
    is_known = (days_of(years["published_date"])[row] <= days[which]) & (
        days[which] < replaced_on[row]
    )
    which, row = which[is_known], row[is_known]
    return (
        observations.select("observation", "as_of_date")[which]
        .hstack(years.select("row", "is_annual", "is_complete", "has_balance_sheet")[row])
        .with_columns(
            # The rows are in this order already, and polars groups them faster if it is told so.
            pl.col("observation").set_sorted(),
            days_back=latest_end[which] - days_of(years["period_end"])[row],
            follows_annual=history.values("is_annual", latest).gather(which),
        )
    )


def with_latest_statement(
    observations: pl.DataFrame, used: pl.DataFrame, freshness: FreshnessSettings
) -> pl.DataFrame:
    """Adds the latest year's dates and basis, its items if it is fresh, and `statement_problem`."""
    latest = used.filter(age=0).select(
        "observation",
        *ITEMS,
        pl.col("period_end", "published_date", "currency", "basis", "carried_items").name.prefix(
            "statement_"
        ),
    )
    earlier = (
        used.filter(pl.col("age") > 0)
        .select("observation", pl.col("period_end").cast(pl.String))
        .group_by("observation")
        .all()
        .select("observation", earlier_period_ends=pl.col("period_end").list.join(", "))
    )
    age_days = (pl.col("as_of_date") - pl.col("statement_period_end")).dt.total_days()
    is_fresh = age_days <= freshness.statement_days
    return (
        observations.join(latest, on="observation", how="left", maintain_order="left")
        .join(earlier, on="observation", how="left", maintain_order="left")
        .with_columns(
            *(pl.when(is_fresh).then(pl.col(item)) for item in ITEMS),
            statement_problem=pl.when(age_days.is_null())
            .then(pl.lit("no_statement"))
            .when(~is_fresh)
            .then(pl.lit("stale_statement")),
        )
    )
