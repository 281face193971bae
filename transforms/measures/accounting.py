"""The ratings that rest on accounts: shadow and Altman."""

import numpy as np
import polars as pl

from notchwork.models.credit.altman import altman
from notchwork.models.credit.default_rates import notch_from_pd
from notchwork.models.credit.scorecard import GRID, Factor, check_grid, scorecard
from notchwork.settings.errors import SettingsError
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.common.columns import keep_where, names_where, reason, with_arrays
from notchwork.transforms.common.market_data import ExchangeRates
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.warehouse.declarations.statements import ALTMAN_ONLY, AVERAGED

_ALTMAN_ITEMS = ("revenue", "ebit", "total_assets", *ALTMAN_ONLY)
_REASONS_NOT_TO_RATE = (
    reason("financial_issuer", pl.col("is_financial")),
    pl.col("statement_problem"),
)


def scorecard_grid(settings: MeasureSettings) -> dict[str, Factor]:
    """The default grid, with the user's factors in place."""
    grid = dict(GRID)
    grid.update((name, Factor(f.weight, f.cutoffs)) for name, f in settings.shadow.grid.items())
    try:
        check_grid(grid)
    except ValueError as error:
        raise SettingsError(f"measures.shadow.grid in notchwork.toml: {error}.") from None
    return grid


def with_shadow(
    frame: pl.DataFrame, used: pl.DataFrame, fx: ExchangeRates, settings: MeasureSettings
) -> pl.DataFrame:
    """Adds the shadow rating and its nine factors."""
    means = frame.select("observation", "revenue").join(
        _mean_items(used, fx), on="observation", how="left", maintain_order="left"
    )
    days = np.minimum(days_of(frame["statement_period_end"]), days_of(frame["as_of_date"]))
    eur = fx.size_in_eur(frame["statement_currency"], days, settings.shadow.eur_per_usd)
    items = {item: floats_of(means[item]) for item in ("revenue", *AVERAGED)}
    card = scorecard(**items, eur_per_unit=eur, grid=scorecard_grid(settings))

    results = {"shadow_score": card.score, "shadow_notch": card.notch}
    for name in GRID:
        results[f"shadow_{name}"] = card.values[name]
        results[f"shadow_{name}_points"] = card.points[name]
    blanks = {item: pl.lit(means[f"lacks_{item}"]) for item in AVERAGED}
    blanks["total_assets"] |= pl.lit(means["total_assets"] == 0)
    is_rated = pl.coalesce(_REASONS_NOT_TO_RATE).is_null()
    return (
        with_arrays(frame, results)
        .with_columns(
            shadow_statement_count=pl.when(is_rated).then(means["count"]),
            shadow_earlier_years=pl.when(is_rated).then("earlier_period_ends"),
            shadow_missing=pl.when(is_rated).then(
                names_where({"revenue": pl.col("revenue").is_null(), **blanks})
            ),
        )
        .with_columns(
            *keep_where(is_rated, results),
            shadow_status=pl.coalesce(
                *_REASONS_NOT_TO_RATE,
                reason("missing_input", pl.col("shadow_missing").is_not_null()),
                reason("no_fx_rate", pl.col("shadow_score").is_null()),
                pl.lit("ok"),
            ),
        )
    )


def _mean_items(used: pl.DataFrame, fx: ExchangeRates) -> pl.DataFrame:
    """Each item's mean over the years used; NULL if a year lacks it.

    A year in another currency than the latest is converted at its own end.
    """
    latest = used.select(pl.col("currency").first().over("observation")).to_series()
    days = np.minimum(days_of(used["period_end"]), days_of(used["as_of_date"]))
    factors = fx.convert(used["currency"], latest, days)
    starts = np.flatnonzero(used["age"].to_numpy() == 0)
    counts = np.diff(starts, append=used.height)
    means = {"count": counts}
    for item in AVERAGED:
        values = floats_of(used[item])
        means[item] = np.add.reduceat(values * factors, starts) / counts
        means[f"lacks_{item}"] = np.logical_or.reduceat(np.isnan(values), starts)
    return with_arrays(used.select("observation")[starts], means)


def with_altman(frame: pl.DataFrame, settings: MeasureSettings) -> pl.DataFrame:
    """Adds Altman's Z, from the latest statement and the as-of market cap."""
    score = altman(
        working_capital=floats_of(frame["current_assets"] - frame["current_liabilities"]),
        retained_earnings=floats_of(frame["retained_earnings"]),
        ebit=floats_of(frame["ebit"]),
        revenue=floats_of(frame["revenue"]),
        total_assets=floats_of(frame["total_assets"]),
        market_cap=floats_of(frame["market_cap"] / frame["statement_to_cap"]),
        total_liabilities=floats_of(frame["total_liabilities"]),
    )
    results = {
        "altman_z": score.z,
        "altman_pd": score.pd,
        "altman_notch": notch_from_pd(score.pd, settings.default_rates_pct),
    }
    blanks = {item: pl.col(item).is_null() for item in _ALTMAN_ITEMS}
    for divisor in ("total_assets", "total_liabilities"):
        blanks[divisor] |= pl.col(divisor) == 0
    is_rated, z = pl.coalesce(_REASONS_NOT_TO_RATE).is_null(), pl.col("altman_z")
    return (
        with_arrays(frame, results)
        .with_columns(
            *keep_where(is_rated, results),
            altman_missing=pl.when(is_rated).then(names_where(blanks)),
        )
        .with_columns(
            altman_zone=pl.coalesce(
                reason("distress", z < settings.altman.distress_below),
                reason("safe", z > settings.altman.safe_above),
                reason("grey", z.is_not_null()),
            ),
            altman_status=pl.coalesce(
                *_REASONS_NOT_TO_RATE,
                reason("missing_input", pl.col("altman_missing").is_not_null()),
                "cap_problem",
                reason("missing_input", z.is_null()),
                pl.lit("ok"),
            ),
        )
    )
