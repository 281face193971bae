"""The hazard model: the built-in one, its refit on the user's defaults, and their JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.resources import files
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit

from notchwork.models.arrays import Floats
from notchwork.models.credit.additive import AdditiveModel, Variant
from notchwork.models.credit.curve_fitting import LOGISTIC, Form, fit_curves
from notchwork.settings.calibration import CalibrationSettings
from notchwork.settings.defaults import DefaultSettings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.folds import ALL_YEARS, CrossFit, cross_fit, read_cross_fit
from notchwork.transforms.calibration.model_rows import thinned
from notchwork.transforms.defaults.inputs import PD_INPUTS, VARIANTS, pd_values, with_floor
from notchwork.warehouse.declarations.marts.defaults import PD_MODEL

MODEL_FILE = "built_in_pd.json"
# One slope for each input: a hundred defaults cannot support more.
FORM = Form(LOGISTIC, pieces=1, slope_penalty=100)
# All rows before a default are kept. The others are thinned to this many, and weigh more for it.
_MAX_SURVIVOR_ROWS = 10_000
# A row's year of outcome runs into the next calendar year, so it is known in the one after.
_YEARS_UNTIL_KNOWN = 2
# To make room for the floor, the odds of a default are at most halved.
_MAX_SHIFT = float(np.log(2))


@dataclass(frozen=True)
class BuiltInPd:
    """The contents of the model file."""

    issuers: int
    rows: int
    last_year: int
    """The last year whose defaults are in the training data."""
    curves: AdditiveModel

    def as_data(self) -> dict[str, Any]:
        return {**vars(self), "curves": self.curves.as_data()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        curves = AdditiveModel.from_data(data["curves"])
        return cls(int(data["issuers"]), int(data["rows"]), int(data["last_year"]), curves)


@cache
def built_in_pd() -> BuiltInPd:
    """The model that ships with the package, read on first use."""
    text = files("notchwork.transforms.defaults").joinpath(MODEL_FILE).read_text("utf-8")
    return BuiltInPd.from_data(json.loads(text))


@dataclass(frozen=True)
class PdModel:
    """A row gets its refit. If it has none, it gets the built-in model, from that year on."""

    built_in: BuiltInPd
    built_in_from_year: int
    refits: list[CrossFit[AdditiveModel]]

    def as_json(self) -> str:
        refits = [one.as_data() for one in self.refits]
        return json.dumps({**vars(self), "built_in": self.built_in.as_data(), "refits": refits})


@lru_cache(maxsize=2)
def read_pd_model(text: str) -> PdModel:
    """Parses a model's JSON, once for all the partitions that a process handles."""
    data = json.loads(text)
    refits = [read_cross_fit(one, AdditiveModel.from_data) for one in data["refits"]]
    return PdModel(BuiltInPd.from_data(data["built_in"]), data["built_in_from_year"], refits)


def pd_training_rows(at_risk: pl.DataFrame, settings: MeasureSettings) -> pl.DataFrame:
    """The inputs, `outcome` and `weight` of non-financial `rows_at_risk` whose outcome is known.

    The rows must have their calibrated rating.
    """
    # Where only year ends are measured, each stands for twelve month ends.
    weight = pl.when("is_month_end").then(1.0).otherwise(12.0)
    rows = pd_values(
        at_risk.drop_nulls("outcome"), settings, outcome=pl.col("outcome"), weight=weight
    )
    return rows.filter(~pl.col("is_financial")).drop("row", "is_financial")


def fit_pd(
    rows: pl.DataFrame | None, settings: DefaultSettings, calibration: CalibrationSettings
) -> str:
    """The model, as JSON. `rows` are all `pd_training_rows`, which only a refit needs."""
    built_in = built_in_pd()
    first = built_in.last_year + 1 if calibration.earlier_years_only else ALL_YEARS
    if rows is None or not settings.refit:
        return PdModel(built_in, first, []).as_json()

    rows = rows.sort("issuer_id", maintain_order=True)
    known_from = pl.col("year") + _YEARS_UNTIL_KNOWN
    years = {first}
    if calibration.earlier_years_only:
        years |= set(rows.select(known_from).to_series().unique())
    refits = []
    for year in sorted(years):
        prior = built_in.curves if year >= first else None
        known = rows if year == ALL_YEARS else rows.filter(known_from <= year)
        # Counted without its fold, an issuer's own default could decide which model scores it.
        names = variants_with(settings.min_defaults, known)
        fit = partial(fit_hazard, names=names, prior=prior)
        refits.append(cross_fit(known, calibration.folds, fit, year))
    return PdModel(built_in, first, refits).as_json()


def variants_with(min_defaults: int, rows: pl.DataFrame) -> list[str]:
    """The variants whose inputs so many defaulted issuers have."""
    defaulted = rows.filter(outcome=1)
    return [
        name
        for name, inputs in VARIANTS.items()
        if defaulted.drop_nulls(inputs)["issuer_id"].n_unique() >= min_defaults
    ]


def fit_hazard(
    rows: pl.DataFrame,
    names: list[str],
    prior: AdditiveModel | None = None,
    max_survivor_rows: int = _MAX_SURVIVOR_ROWS,
    form: Form = FORM,
) -> AdditiveModel | None:
    """Fits the named variants; None if none has both defaults and survivors.

    Slopes are pulled towards the prior's. The level follows the rows alone.
    """
    survivors = rows.filter(outcome=0)
    kept = thinned(survivors, max_survivor_rows)
    kept = kept.with_columns(pl.col("weight") * survivors.height / max(kept.height, 1))
    rows = pl.concat([rows.filter(outcome=1), kept])
    signs = {name: given.sign for name, given in PD_INPUTS.items()}
    variants: dict[str, Variant] = {}
    for name in names:
        inputs = VARIANTS[name]
        complete = rows.drop_nulls(inputs)
        outcome, weights = complete["outcome"].to_numpy(), complete["weight"].to_numpy()
        if outcome.all() or not outcome.any():
            continue
        values = {one: complete[one].to_numpy() for one in inputs}
        start = prior.variants[name].curves if prior else None
        intercept, curves = fit_curves(values, signs, outcome, weights, form, start)
        score = intercept + np.sum([curve.at(values[one]) for one, curve in curves.items()], axis=0)
        shift = _room_for_floor(score, complete)
        variance = _error_variance(inputs, variants)
        variants[name] = Variant.from_curves(intercept + shift, curves, values, weights, variance)
    return AdditiveModel(variants) if variants else None


def _room_for_floor(score: Floats, rows: pl.DataFrame) -> float:
    """How far to lower the log-odds so that, with the floor, they predict the realised rate."""
    floor, outcome, weights = (rows[name].to_numpy() for name in ("floor", "outcome", "weight"))

    def excess(shift: float) -> float:
        return float(weights @ (expit(with_floor(score + shift, floor)) - outcome))

    if excess(0) <= 0:
        return 0.0
    return -_MAX_SHIFT if excess(-_MAX_SHIFT) >= 0 else float(brentq(excess, -_MAX_SHIFT, 0))


def _error_variance(inputs: list[str], earlier: dict[str, Variant]) -> float:
    """Set so that rows with just these inputs get their own variant, not scaled curves of another.

    Scaled curves give the mean of the log-odds, whose probability is below the mean probability.
    """
    return 0.75 * AdditiveModel(earlier).choose(frozenset(inputs))[2] if earlier else 0.0


def pd_model_table(model: str) -> pl.DataFrame:
    """results.default_model, from the JSON of `fit_pd`."""
    parsed = read_pd_model(model)
    refits = [one for one in parsed.refits if one.fits]
    learned = refits[-1] if refits else parsed.built_in
    row = ("refitted" if refits else "built_in", learned.issuers, learned.rows, model)
    return pl.DataFrame([row], PD_MODEL.schema, orient="row")
