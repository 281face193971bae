"""Whether a change in the calibrated rating or the PD is news, or comes from the model or a gap.

Both runs' inputs are put through this run's models, once as they were and once without the inputs
that either run lacks. That splits each change into three parts, and the largest names the cause.
"""

from dataclasses import dataclass

import polars as pl

from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.alerts.comparison import ISSUERS, before
from notchwork.transforms.calibration.built_in_inputs import SOURCE_COLUMNS
from notchwork.transforms.calibration.rating import with_rating
from notchwork.transforms.defaults.probability import with_pd
from notchwork.warehouse.declarations.marts.measures import FACTORS

_NO_DEFAULTS = pl.Schema(
    {"issuer_id": pl.String(), "default_date": pl.Date(), "recovery_date": pl.Date()}
)
_NOTES = {
    "new_model": "Most or all of this change comes from a new model, not from this issuer's data.",
    "missing_data": "Most or all of this change is due to data that one of the two runs lacks.",
}


@dataclass(frozen=True)
class Models:
    """This run's models as JSON, and how the last run's method differed."""

    rating: str
    pd: str
    settings: MeasureSettings
    has_new_settings: bool = False
    """The last run measured with other settings, whose effect cannot be split off."""
    has_new_limits: bool = False
    """The last run had other limits for its warnings."""


def with_cause(changed: pl.DataFrame, measure: str, models: Models) -> pl.DataFrame:
    """Adds `cause` and `note` to issuers side by side, for `calibrated_score` or `pd_1y`."""
    if changed.is_empty():
        return changed
    last = changed.select(before(name).alias(name) for name in SOURCE_COLUMNS)
    variants = [last, _on_shared_inputs(changed, "_before"), _on_shared_inputs(changed, "")]
    rated = with_rating(pl.concat(variants), models.rating, models.settings)
    if measure == "pd_1y":
        rated = with_pd(rated, models.pd, pl.DataFrame(schema=_NO_DEFAULTS), models.settings)
    count = changed.height
    rerated, shared_before, shared_now = (
        pl.lit(rated[measure].slice(place * count, count)) for place in range(3)
    )
    values = [before(measure), rerated, shared_before, shared_now, pl.col(measure)]
    if measure == "pd_1y":
        values = [value.log() for value in values]
    then, rerated, shared_before, shared_now, now = values
    from_model = (rerated - then).fill_null(now - then)
    from_data = (shared_now - shared_before).fill_null(0)
    from_gaps = now - then - from_model - from_data
    cause = (
        pl.when(from_data >= pl.max_horizontal(from_model, from_gaps))
        .then(pl.lit("new_data"))
        .when(from_model > from_gaps)
        .then(pl.lit("new_model"))
        .otherwise(pl.lit("missing_data"))
    )
    explained = changed.with_columns(cause=cause).with_columns(
        note=pl.col("cause").replace_strict(_NOTES, default=None, return_dtype=pl.String)
    )
    if not models.has_new_settings:
        return explained
    note = "The settings of the measures changed since the last run, which may explain this."
    return explained.with_columns(cause=pl.lit("new_model"), note=pl.lit(note))


def _on_shared_inputs(changed: pl.DataFrame, suffix: str) -> pl.DataFrame:
    """One run's inputs, with each number blank that the other run lacks."""
    # A scorecard ratio is also blank if its divisor is not positive, which is news and no gap.
    evidence = {f"shadow_{factor}": f"shadow_{factor}_points" for factor in FACTORS}

    def shared(name: str) -> pl.Expr:
        value, known = pl.col(name + suffix), evidence.get(name, name)
        if ISSUERS.column(name).dtype.is_numeric():
            value = pl.when(pl.col(known).is_not_null(), before(known).is_not_null()).then(value)
        return value.alias(name)

    return changed.select(map(shared, SOURCE_COLUMNS))
