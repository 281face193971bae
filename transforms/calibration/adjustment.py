"""Adjusts the built-in rating to the user's own ratings: a little for few, fully for many.

A ridge regression predicts the built-in rating's error. Its signs are those of the built-in
curves, and it may weaken the built-in score but not reverse it, so the sum stays monotone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags, Floats
from notchwork.models.credit.signed_ridge import Penalties, degrees_of_freedom, fit_moments
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.built_in import CAVEATS, deviation_for_range, error_sd
from notchwork.transforms.calibration.built_in_inputs import BUILT_IN_INPUTS, WORSENS
from notchwork.transforms.calibration.model_rows import Input, thinned
from notchwork.transforms.calibration.rating_inputs import monotone_shadow_score
from notchwork.transforms.calibration.ridge_fit import RidgeFit, fit_ridge
from notchwork.warehouse.declarations.marts.calibration import DRIVERS

# With this many rated issuers, the rating moves halfway from its built-in level to theirs.
_ISSUERS_FOR_HALF_THE_LEVEL = 10
# The same for the width of the range, and for the part of it that a caveat adds.
_ISSUERS_FOR_HALF_THE_RANGE = 20
_PENALTIES = Penalties(number=150, level=20)
_MAX_ROWS, _MAX_ROWS_FOR_THE_RANGE = 15_000, 3_000
_HALF_A_NOTCH = 0.5

_SCORE = "built_in_score"
_SCORE_INPUT = {_SCORE: Input(pl.col(_SCORE), WORSENS, "all", "The built-in score", slack=1)}


def adjustment_inputs(settings: MeasureSettings) -> dict[str, Input]:
    """The built-in rating's inputs, and those that only the user's data can give a slope."""
    shadow = pl.when(~pl.col("_is_financial")).then(monotone_shadow_score(settings))
    return {
        **BUILT_IN_INPUTS,
        "shadow_score": Input(shadow, WORSENS, "scorecard", "Shadow score"),
        "sector": Input(pl.col("sector"), None, "peers", "Sector"),
        "country": Input(pl.col("country"), None, "peers", "Country"),
        "market": Input(pl.col("market"), None, "peers", "A mature or an emerging market"),
    }


def ridge_inputs(settings: MeasureSettings) -> dict[str, Input]:
    """The regression's inputs. The built-in score comes first."""
    return _SCORE_INPUT | adjustment_inputs(settings)


@dataclass(frozen=True)
class Adjustment:
    """What one set of rated issuers says about the built-in rating."""

    errors: RidgeFit
    error_scale: float
    """The adjusted rating's error, as a multiple of the error that the built-in one expects."""
    caveat_weights: dict[str, float]
    """A caveat counts less as the user's ratings cover more issuers of its kind."""
    notches: tuple[float, ...] = ()
    """The best and the worst of the user's ratings, but for outliers. Older files lack them."""
    countries: tuple[str, ...] = ()
    """Those of the rated issuers."""

    def as_data(self) -> dict[str, Any]:
        return {**vars(self), "errors": self.errors.as_data()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        weights = {name: float(data["caveat_weights"][name]) for name in CAVEATS}
        return cls(
            RidgeFit.from_data(data["errors"]),
            float(data["error_scale"]),
            weights,
            tuple(map(float, data.get("notches", ()))),
            tuple(map(str, data.get("countries", ()))),
        )

    def is_unlike(self, rows: pl.DataFrame) -> Flags:
        """Where the built-in score, or the country, is not among those of the user's ratings."""
        best, worst = self.notches or (-np.inf, np.inf)
        is_beyond = ~pl.col(_SCORE).is_between(best - _HALF_A_NOTCH, worst + _HALF_A_NOTCH)
        is_abroad = ~pl.col("country").is_in(list(self.countries)) & bool(self.countries)
        return rows.select((is_beyond | is_abroad).fill_null(False)).to_series().to_numpy()


def fit_adjustment(rows: pl.DataFrame, inputs: Mapping[str, Input]) -> Adjustment:
    """Fits rows that have a built-in score and an agency's notch as `outcome`."""
    notches = tuple(np.quantile(rows["outcome"].to_numpy(), [0.02, 0.98]).tolist())
    countries = tuple(rows["country"].drop_nulls().unique().sort())
    rows = thinned(rows, _MAX_ROWS).with_columns(pl.col("outcome") - pl.col(_SCORE))
    issuers = rows["group"].n_unique()
    fit = fit_ridge(rows, inputs, partial(fit_moments, penalties=_PENALTIES))
    weights = {
        name: 1 - _trust(rows["group"].filter(rows[name]).n_unique(), _ISSUERS_FOR_HALF_THE_RANGE)
        for name in CAVEATS
    }
    means = fit.ridge.means.copy()
    means[-1] *= _trust(issuers, _ISSUERS_FOR_HALF_THE_LEVEL)
    fit = replace(fit, ridge=replace(fit.ridge, means=means))

    judged = thinned(rows, _MAX_ROWS_FOR_THE_RANGE)
    errors = judged["outcome"].to_numpy() - fit.predict(judged).value
    # Errors on the training rows are too small, by about this factor on their variance.
    optimism = 1 + 2 * degrees_of_freedom(fit.ridge) / issuers
    observed = optimism * deviation_for_range(errors / error_sd(judged, weights)) ** 2
    scale = np.sqrt(1 + _trust(issuers, _ISSUERS_FOR_HALF_THE_RANGE) * (observed - 1))
    return Adjustment(fit, float(scale), weights, notches, countries)


def _trust(issuers: int, issuers_for_half: int) -> float:
    """From 0 to 1: 0.1 at a third of the halfway count, and 0.9 at three times it."""
    return issuers**2 / (issuers**2 + issuers_for_half**2)


def adjusted(
    adjustment: Adjustment, rows: pl.DataFrame, inputs: Mapping[str, Input]
) -> dict[str, Floats]:
    """The adjusted `score`, `error_sd`, `baseline` and `from_<driver>` of rows that are scored.

    `is_carried_over` is 1 for a row that is moved although it is unlike the rated issuers. If those
    were chosen by their grade, or are on a national scale, all of that move may be error.
    """
    found = adjustment.errors.predict(rows)
    added = adjustment.errors.by_driver(found, inputs)
    # The slope on the built-in score strengthens or weakens all the built-in drivers alike.
    factor = 1 + found.slopes[:, 0]
    drivers = {
        f"from_{name}": factor * rows[f"from_{name}"].to_numpy() + added[name] for name in DRIVERS
    }
    score = rows[_SCORE].to_numpy() + found.value
    error = adjustment.error_scale * error_sd(rows, adjustment.caveat_weights)
    is_carried_over = adjustment.is_unlike(rows) & (np.abs(found.value) > _HALF_A_NOTCH)
    wider = np.hypot(np.maximum(error, error_sd(rows)), found.value)
    return {
        "score": score,
        "error_sd": np.where(is_carried_over, wider, error),
        "is_carried_over": is_carried_over.astype(np.float64),
        "baseline": score - sum(drivers.values()),
        **drivers,
    }
