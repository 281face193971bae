"""Fits the calibrated rating to the user's ratings, and reads and writes it as JSON."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import polars as pl

from notchwork.settings.calibration import CalibrationSettings
from notchwork.settings.errors import SettingsError
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.adjustment import (
    Adjustment,
    adjustment_inputs,
    fit_adjustment,
    ridge_inputs,
)
from notchwork.transforms.calibration.built_in import (
    BuiltInRating,
    built_in_rating,
    built_in_values,
    with_built_in_score,
)
from notchwork.transforms.calibration.built_in_inputs import BUILT_IN_INPUTS, SOURCE_COLUMNS
from notchwork.transforms.calibration.folds import (
    ALL_ISSUERS,
    ALL_YEARS,
    CrossFit,
    checksums,
    cross_fit,
    read_cross_fit,
    rows_before,
)
from notchwork.transforms.calibration.model_rows import count_numbers, input_values
from notchwork.transforms.calibration.rating_inputs import rating_inputs
from notchwork.transforms.calibration.ridge_fit import RidgeFit, fit_ridge
from notchwork.transforms.common.columns import notch_of, rounded_notch
from notchwork.warehouse.declarations.codes import AGENCIES

# The form of calibration.json. Version 1 is a single ridge cross-fit, and is still read.
MODEL_VERSION = 2
WORST_NOTCH = 21
MIN_INPUTS = 2
# Ratings that differ by less than this many notches cannot show what makes a rating.
_MIN_DEVIATION = 1.0


@dataclass(frozen=True)
class RatingModel:
    """The contents of calibration.json. Each list is in order of `from_year`."""

    fitted: list[CrossFit[RidgeFit]]
    """Fits to the user's ratings alone, for the years in which the built-in rating is not used."""
    built_in: BuiltInRating | None
    adjusted: list[CrossFit[Adjustment]]
    """With a built-in rating there is at least one, which may hold no fit."""
    is_stored: bool = False

    @property
    def built_in_from_year(self) -> int | None:
        return self.adjusted[0].from_year if self.adjusted else None

    def as_json(self) -> str:
        return json.dumps(
            {
                "version": MODEL_VERSION,
                "is_stored": self.is_stored,
                "built_in": self.built_in and self.built_in.as_data(),
                "adjusted": [one.as_data() for one in self.adjusted],
                "fitted": [one.as_data() for one in self.fitted],
            }
        )


BOND_RATING_COLUMNS = (
    "issuer_id",
    "issue_date",
    "is_subordinated",
    "is_secured",
    *(f"rating_{agency}" for agency in AGENCIES),
)
"""The columns of `bonds` that `rating_training_rows` reads."""


def rating_training_rows(observations: pl.DataFrame, bonds: pl.DataFrame) -> pl.DataFrame:
    """The measured observations that have a rating, with its notch as `outcome`.

    A default or a withdrawn rating keeps its row, with no outcome. Issuers are independent, and
    no column depends on the run's date.
    """
    key = ["issuer_id", "as_of_date"]
    bond_notch = pl.mean_horizontal(notch_of(pl.col(f"rating_{agency}")) for agency in AGENCIES)
    is_observed = pl.col("issue_date").is_in(observations["as_of_date"].unique().implode())
    # A senior unsecured bond's rating stands for its issuer's on the day of issue.
    at_issue = (
        bonds.filter(is_observed, ~pl.col("is_subordinated"), ~pl.col("is_secured"))
        .group_by("issuer_id", as_of_date="issue_date")
        .agg(bond_notch=rounded_notch(rounded_notch(bond_notch).mean()))
    )
    notch = pl.coalesce("assigned_notch", "bond_notch")
    return (
        observations.select(*SOURCE_COLUMNS, "is_rating_date", "assigned_notch")
        .join(at_issue, on=key, how="left")
        .filter(pl.col("is_rating_date") | notch.is_not_null())
        .select(*SOURCE_COLUMNS, outcome=pl.when(notch <= WORST_NOTCH).then(notch).cast(pl.Float64))
        .sort(key)
    )


def fit_rating(
    rated: pl.DataFrame,
    settings: CalibrationSettings,
    measures: MeasureSettings,
    stored_model: str | None = None,
) -> str:
    """The model, as JSON, from all issuers' `rating_training_rows` or from a stored model's."""
    rated = rated.sort("issuer_id", "as_of_date")
    if stored_model is not None:
        return _for_this_folder(_read_stored(stored_model, settings.model), rated).as_json()
    years = [ALL_YEARS]
    if settings.earlier_years_only:
        years = (rated["as_of_date"].dt.year() + 1).unique().sort().to_list()
    if not settings.built_in:
        return RatingModel(_fit_alone(rated, years, settings, measures), None, []).as_json()

    built_in = built_in_rating()
    first = built_in.last_year + 1 if settings.earlier_years_only else ALL_YEARS
    before, after = [y for y in years if y < first], [y for y in years if y > first]
    return RatingModel(
        _fit_alone(rated, before, settings, measures),
        built_in,
        _fit_adjustments(rated, [first, *after], built_in, settings, measures),
    ).as_json()


def _fit_alone(
    rated: pl.DataFrame, years: list[int], settings: CalibrationSettings, measures: MeasureSettings
) -> list[CrossFit[RidgeFit]]:
    if not years:
        return []
    inputs = rating_inputs(measures)
    rows = input_values(rated, inputs, outcome=pl.col("outcome"))
    rows = rows.with_columns(pl.when(count_numbers(inputs) >= MIN_INPUTS).then("outcome"))

    def fit(kept: pl.DataFrame) -> RidgeFit | None:
        is_varied = kept["outcome"].to_numpy().std() > _MIN_DEVIATION
        is_enough = kept["group"].n_unique() >= settings.min_issuers
        return fit_ridge(kept, inputs) if is_varied and is_enough else None

    return [cross_fit(rows_before(rows, year), settings.folds, fit, year) for year in years]


def _fit_adjustments(
    rated: pl.DataFrame,
    years: list[int],
    built_in: BuiltInRating,
    settings: CalibrationSettings,
    measures: MeasureSettings,
) -> list[CrossFit[Adjustment]]:
    rows = built_in_values(
        rated, built_in.usual_index_vol, adjustment_inputs(measures), outcome=pl.col("outcome")
    )
    rows = with_built_in_score(rows, built_in.curves).with_columns(
        pl.when(count_numbers(BUILT_IN_INPUTS) >= MIN_INPUTS).then("outcome")
    )
    fit = partial(fit_adjustment, inputs=ridge_inputs(measures))
    return [cross_fit(rows_before(rows, year), settings.folds, fit, year) for year in years]


def _for_this_folder(stored: RatingModel, rated: pl.DataFrame) -> RatingModel:
    """The stored model's latest fits, for all dates, leaving out this folder's rated issuers."""
    own = set(checksums(rated["issuer_id"]).unique())

    def latest(models: list[CrossFit[Any]]) -> list[CrossFit[Any]]:
        return [
            replace(one, from_year=ALL_YEARS, left_out=sorted({*one.left_out, *own}))
            for one in models[-1:]
        ]

    fitted = [] if stored.built_in else latest(stored.fitted)
    return RatingModel(fitted, stored.built_in, latest(stored.adjusted), is_stored=True)


@lru_cache(maxsize=2)
def read_rating_model(text: str) -> RatingModel:
    """Parses a model's JSON, once for all the partitions that a process rates."""
    data = json.loads(text)
    if data["version"] == 1:
        return RatingModel([read_cross_fit(data, RidgeFit.from_data)], None, [])
    if data["version"] != MODEL_VERSION:
        raise ValueError(f"it has version {data['version']}, and this release reads 1 and 2")
    return RatingModel(
        [read_cross_fit(one, RidgeFit.from_data) for one in data["fitted"]],
        BuiltInRating.from_data(data["built_in"]) if data["built_in"] else None,
        [read_cross_fit(one, Adjustment.from_data) for one in data["adjusted"]],
        bool(data["is_stored"]),
    )


def _read_stored(text: str, name: str | None) -> RatingModel:
    try:
        model = read_rating_model(text)
        if unknown := set(_unknown_inputs(model)):
            raise ValueError(f"it has unknown inputs: {', '.join(sorted(unknown))}")
        is_fitted = model.fitted and ALL_ISSUERS in model.fitted[-1].fits
        if bool(model.built_in) != bool(model.adjusted) or not (model.built_in or is_fitted):
            raise ValueError("it holds no fit")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise SettingsError(
            f"calibration.model names {name}, which is no model that can be applied ({error}). "
            "Name the calibration.json that a run wrote, unchanged."
        ) from None
    return model


def _unknown_inputs(model: RatingModel) -> Iterator[str]:
    alone, adjusting = (set(named(MeasureSettings())) for named in (rating_inputs, ridge_inputs))
    for fitted in model.fitted:
        for fit in fitted.fits.values():
            yield from set(fit.names) - alone
    for adjusted in model.adjusted:
        for adjustment in adjusted.fits.values():
            yield from set(adjustment.errors.names) - adjusting
