"""Applies the hazard model: `pd_1y` with its drivers, and whether the issuer is in default."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import expit

from notchwork.models.arrays import Floats
from notchwork.models.credit.additive import AdditiveModel
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.folds import rows_by_fit
from notchwork.transforms.calibration.model_rows import in_row_order, names_of_flags
from notchwork.transforms.common.columns import reason
from notchwork.transforms.defaults.events import default_state
from notchwork.transforms.defaults.inputs import PD_INPUTS, SUFFICIENT_PAIRS, pd_values, with_floor
from notchwork.transforms.defaults.model import PdModel, read_pd_model
from notchwork.warehouse.declarations.marts.defaults import PD, PD_DRIVERS

_NUMBERS = ("1y", "baseline", *(f"from_{driver}" for driver in PD_DRIVERS))


def with_pd(
    observations: pl.DataFrame, model: str, spells: pl.DataFrame, settings: MeasureSettings
) -> pl.DataFrame:
    """Adds the `PD` columns to observations that have their calibrated rating.

    `model` is the JSON of `fit_pd`, and `spells` are the `default_spells`. Each row's result is
    independent of the other rows.
    """
    rows = pd_values(observations, settings)
    rows = rows.hstack(default_state(observations, spells)).with_columns(
        problem=pl.coalesce(
            reason("defaulted", pl.col("is_defaulted")),
            reason("financial_issuer", pl.col("is_financial")),
            reason("missing_input", ~_has_enough(list(PD_INPUTS))),
        )
    )
    predictions = (
        (part, source, _probabilities(curves, part))
        for source, curves, part in _rows_by_model(
            read_pd_model(model), rows.filter(pl.col("problem").is_null())
        )
    )
    is_wanted = ~pl.col("is_defaulted") & ~pl.col("is_financial")
    found = (
        in_row_order(rows.height, _NUMBERS, predictions)
        .select(pl.all().name.prefix("pd_"))
        .with_columns(
            rows["is_defaulted"],
            rows["default_date"],
            pd_missing=names_of_flags(
                rows, {n: pl.col(n).is_null() & is_wanted for n in PD_INPUTS}
            ),
            pd_status=pl.coalesce(
                rows["problem"], reason("too_few_defaults", pl.col("pd_1y").is_null()), pl.lit("ok")
            ),
        )
    )
    return observations.with_columns(found.select(pl.col(c.name).cast(c.dtype) for c in PD))


def _has_enough(known_inputs: list[str]) -> pl.Expr:
    pairs = (pair for pair in SUFFICIENT_PAIRS if set(pair) <= set(known_inputs))
    return pl.any_horizontal(False, *(pl.all_horizontal(pl.col(p).is_not_null()) for p in pairs))


def _rows_by_model(
    model: PdModel, rows: pl.DataFrame
) -> Iterator[tuple[str, AdditiveModel, pl.DataFrame]]:
    is_refitted = np.zeros(rows.select(pl.col("row").max().fill_null(0)).item() + 1, np.bool_)
    for refit, part in rows_by_fit(model.refits, rows):
        if refit:
            served = part.filter(_has_enough(refit.inputs))
            is_refitted[served["row"].to_numpy()] = True
            yield "refitted", refit, served
    others = rows.filter(~is_refitted[rows["row"].to_numpy()])
    yield (
        "built_in",
        model.built_in.curves,
        others.filter(pl.col("year") >= model.built_in_from_year),
    )


def _probabilities(curves: AdditiveModel, rows: pl.DataFrame) -> dict[str, Floats]:
    """The probability, and its log-odds as a baseline plus drivers."""
    found = curves.predict({name: rows[name].to_numpy() for name in PD_INPUTS})
    drivers = {f"from_{driver}": np.zeros(rows.height) for driver in PD_DRIVERS}
    for name, contribution in found.contributions.items():
        drivers[f"from_{PD_INPUTS[name].driver}"] += contribution
    log_odds = with_floor(found.value, rows["floor"].to_numpy())
    drivers["from_rating"] = log_odds - found.value
    return {"1y": expit(log_odds), "baseline": found.baseline, **drivers}
