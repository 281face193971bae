"""The built-in rating: curves fitted to agency ratings of US issuers, and where to doubt them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.special import ndtri

from notchwork.models.arrays import Floats
from notchwork.models.credit.additive import AdditiveModel, Curve
from notchwork.transforms.calibration.built_in_inputs import (
    BUILT_IN_INPUTS,
    SECTOR_CODES,
    with_common_terms,
    with_market_level,
)
from notchwork.transforms.calibration.model_rows import Inputs, input_values
from notchwork.transforms.common.columns import with_arrays
from notchwork.warehouse.declarations.marts.calibration import DRIVERS

MODEL_FILE = "built_in_rating.json"

# About one training row in a hundred is this small by market cap, assets and revenue alike.
_TINY_USD = 300e6
_IS_EMERGING = pl.col("market").eq_missing("emerging")
_IS_ABROAD = pl.coalesce(pl.col("country") != "US", pl.col("issuer_currency") != "USD")

# Each kind of row that is unlike the training data, and the error in notches that it adds.
# No ratings of such issuers were at hand to measure these errors, so they are judgements.
CAVEATS = {
    "tiny_firm": (pl.max_horizontal("_cap", "_assets", "_revenue") < _TINY_USD, 1.25),
    "financial_firm": (pl.col("_is_financial"), 1.0),
    "emerging_market": (_IS_EMERGING, 2.0),
    "outside_us": (_IS_ABROAD & ~_IS_EMERGING, 0.75),
    "typical_fx_rate": (pl.col("_has_typical_rate"), 0.3),
}


@dataclass(frozen=True)
class BuiltInRating:
    """The contents of the model file."""

    issuers: int
    rows: int
    last_year: int
    """The last year with a rating in the training data."""
    usual_index_vol: Curve
    """The US index's volatility over time, for rows without an index."""
    curves: AdditiveModel

    def as_data(self) -> dict[str, Any]:
        history = [self.usual_index_vol.knots.tolist(), self.usual_index_vol.effects.tolist()]
        return {**vars(self), "usual_index_vol": history, "curves": self.curves.as_data()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        curves = AdditiveModel.from_data(data["curves"])
        if unknown := set(curves.inputs) - set(BUILT_IN_INPUTS):
            raise ValueError(f"it has unknown inputs: {', '.join(sorted(unknown))}")
        history = Curve(*np.asarray_chkfinite(data["usual_index_vol"], np.float64))
        return cls(int(data["issuers"]), int(data["rows"]), int(data["last_year"]), history, curves)


@cache
def built_in_rating() -> BuiltInRating:
    """The model that ships with the package, read on first use."""
    text = files("notchwork.transforms.calibration").joinpath(MODEL_FILE).read_text("utf-8")
    return BuiltInRating.from_data(json.loads(text))


def built_in_values(
    observations: pl.DataFrame,
    usual_index_vol: Curve,
    inputs: Inputs = BUILT_IN_INPUTS,
    **others: pl.Expr,
) -> pl.DataFrame:
    """The inputs of each observation, a flag for each of the `CAVEATS`, and the other columns."""
    terms = with_market_level(with_common_terms(observations), usual_index_vol)
    flags = {name: applies.fill_null(False) for name, (applies, _) in CAVEATS.items()}
    return input_values(terms, inputs, **flags, **others)


def as_arrays(values: pl.DataFrame) -> dict[str, Floats]:
    """The inputs as the curves take them: NaN for NULL, and a code for the sector."""
    code = pl.col("sector_group").replace_strict(
        SECTOR_CODES, default=None, return_dtype=pl.Float64
    )
    coded = values.with_columns(code)
    return {name: coded[name].to_numpy() for name in BUILT_IN_INPUTS}


def with_built_in_score(values: pl.DataFrame, curves: AdditiveModel) -> pl.DataFrame:
    """Adds `built_in_score`, `built_in_variance`, `baseline` and `from_<driver>`."""
    found = curves.predict(as_arrays(values))
    drivers = {f"from_{driver}": np.zeros(values.height) for driver in DRIVERS}
    for name, contribution in found.contributions.items():
        drivers[f"from_{BUILT_IN_INPUTS[name].driver}"] += contribution
    scores = {"built_in_score": found.value, "built_in_variance": found.error_variance}
    return with_arrays(values, {**scores, "baseline": found.baseline, **drivers})


def error_sd(scored: pl.DataFrame, caveat_weights: Mapping[str, float] | None = None) -> Floats:
    """The model's error and that of each row's caveats, which count by their weights."""
    variance = scored["built_in_variance"].to_numpy()
    for name, (_, error) in CAVEATS.items():
        weight = caveat_weights[name] if caveat_weights else 1.0
        variance = variance + weight * error**2 * scored[name].to_numpy()
    return np.asarray(np.sqrt(variance))


def deviation_for_range(errors: Floats) -> float:
    """The deviation whose normal 80% interval holds 82% of the errors: a small safety margin."""
    return float(np.quantile(np.abs(errors), 0.82) / ndtri(0.9))
