"""Tests every rating, distance to default and probability on the user's own defaults."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.credit import discrimination
from notchwork.models.credit.default_rates import default_rate, pd_per_year
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.defaults.events import HORIZON_DAYS
from notchwork.warehouse.declarations.marts.defaults import ACCURACY, TENTHS, WARNINGS

_MERTON_PROBABILITIES = ("merton_pd", "simplified_pd", "two_equation_pd")
_PROBABILITIES = ("pd_1y", *_MERTON_PROBABILITIES, "altman_pd")
_RATINGS = ("calibrated", "agency", "shadow", "merton", "altman")
_DISTANCES = ("merton_dd", "simplified_dd", "two_equation_dd")
MODELS = (*_PROBABILITIES, *_RATINGS, *_DISTANCES)
_DAYS_A_MONTH = 365.25 / 12

BACKTEST_COLUMNS = (
    "issuer_id",
    "as_of_date",
    "is_month_end",
    "is_year_end",
    *_PROBABILITIES,
    *(f"{name}_notch" for name in _RATINGS),
    *_DISTANCES,
)
"""The columns of marts.issuer_measures that `rows_at_risk` and `backtest_rows` read."""


def backtest_rows(at_risk: pl.DataFrame) -> pl.DataFrame:
    """From `rows_at_risk` of marts.issuer_measures: each model's score, higher if riskier."""
    return at_risk.select(
        "issuer_id",
        "as_of_date",
        "first_default",
        "outcome",
        *_PROBABILITIES,
        *(pl.col(f"{name}_notch").cast(pl.Float64).alias(name) for name in _RATINGS),
        *(-pl.col(name) for name in _DISTANCES),
    )


def backtest_tables(rows: pl.DataFrame, settings: MeasureSettings) -> dict[str, pl.DataFrame]:
    """The three result tables, from all issuers' `backtest_rows`."""
    rows = rows.sort("issuer_id", "as_of_date")
    panel = _Panel.of(rows)
    scores = {model: floats_of(rows[model]) for model in MODELS}
    ranks = {model: discrimination.ranks_of(values) for model, values in scores.items()}
    accuracy, tenths, warnings = [], [], [WARNINGS.empty()]
    for sample, model, is_member in _samples(scores, panel.is_known):
        known = np.flatnonzero(is_member & panel.is_known)
        if not known.size:
            continue
        rank, defaulted, issuer = ranks[model][known], panel.defaulted[known], panel.issuer[known]
        predicted = _predicted(model, scores[model][known], settings)
        tenth = (10 * discrimination.share_below(rank)).astype(np.int64)
        *by_tenth, rate = discrimination.default_rates(tenth, 10, defaulted, issuer, panel.weights)
        is_flagged = ranks[model] >= rank[tenth == 9].min(initial=rows.height)
        last_rows, months = panel.months_of_warning(is_member, is_flagged)

        label = {"sample": sample, "model": model}
        accuracy.append(
            {
                **label,
                **_counts(defaulted, issuer, predicted),
                "n_issuers": int(np.count_nonzero(np.bincount(issuer))),
                **_with_interval("auc", discrimination.auc(rank, defaulted, issuer, panel.weights)),
                **_with_interval("realised_rate", rate),
                **_with_interval("median_months_of_warning", discrimination.median(months)),
            }
        )
        for number, estimate in enumerate(by_tenth):
            if (own := np.flatnonzero(tenth == number)).size:
                counts = _counts(defaulted[own], issuer[own], predicted[own])
                tenths.append(
                    {
                        **label,
                        "tenth": number + 1,
                        **counts,
                        **_with_interval("realised_rate", estimate),
                    }
                )
        warnings.append(
            rows[last_rows, ["issuer_id", "first_default"]].select(
                pl.lit(sample).alias("sample"),
                pl.lit(model).alias("model"),
                "issuer_id",
                default_date="first_default",
                months_of_warning=months,
            )
        )
    return {
        ACCURACY.name: ACCURACY.conform(pl.DataFrame(accuracy, ACCURACY.schema)),
        TENTHS.name: TENTHS.conform(pl.DataFrame(tenths, TENTHS.schema)),
        WARNINGS.name: pl.concat(warnings),
    }


@dataclass(frozen=True)
class _Panel:
    """The rows at risk, in order of issuer and date."""

    issuer: Integers
    is_known: Flags
    defaulted: Flags
    days_to_default: Floats
    weights: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        issuer = rows["issuer_id"].rle_id().cast(pl.Int64).to_numpy()
        outcome = floats_of(rows["outcome"])
        days = floats_of((rows["first_default"] - rows["as_of_date"]).dt.total_days())
        weights = discrimination.resampling_weights(int(issuer.max(initial=0)) + 1)
        return cls(issuer, np.isfinite(outcome), outcome == 1, days, weights)

    def months_of_warning(self, is_member: Flags, is_flagged: Flags) -> tuple[Integers, Floats]:
        """For each default in the sample: its last row, and the length of its unbroken warning."""
        has_default = np.bincount(self.issuer, is_member & self.defaulted) > 0
        rows = np.flatnonzero(is_member & has_default[self.issuer])
        days = self.days_to_default[rows]
        is_last = np.diff(self.issuer[rows], append=-1) != 0
        # A gap of over a year to the next row, or to the default, is a break too.
        gaps = days - np.where(is_last, 0, np.roll(days, -1))
        is_break = ~is_flagged[rows] | (gaps > HORIZON_DAYS + 1)
        places, ends = np.arange(len(rows)), np.flatnonzero(is_last)
        earliest = np.where(is_break, places + 1, np.where(np.roll(is_last, 1), places, 0))
        starts = np.maximum.accumulate(earliest)[ends]
        warned = np.where(starts <= ends, days[np.minimum(starts, ends)], 0)
        return rows[ends], warned / _DAYS_A_MONTH


def _samples(scores: Mapping[str, Floats], is_known: Flags) -> Iterator[tuple[str, str, Flags]]:
    """Each model on all its rows, on those that the models share, and on those that are rated."""
    covered = {model: np.isfinite(values) for model, values in scores.items()}
    covered = {model: rows for model, rows in covered.items() if (rows & is_known).any()}
    implied = {model: rows for model, rows in covered.items() if model != "agency"}
    yield from (("all", model, rows) for model, rows in covered.items())
    for sample, models in (("common", implied), ("rated", covered if "agency" in covered else {})):
        shared = np.all(list(models.values()), axis=0)
        yield from ((sample, model, shared) for model in models)


def _predicted(model: str, scores: Floats, settings: MeasureSettings) -> Floats:
    """Each row's probability of default within a year."""
    if model in _MERTON_PROBABILITIES:
        return pd_per_year(scores, settings.merton.horizon_years)
    if model in _DISTANCES:
        return np.full(len(scores), np.nan)
    return default_rate(scores, settings.default_rates_pct) if model in _RATINGS else scores


def _counts(defaulted: Flags, issuer: Integers, predicted: Floats) -> dict[str, float]:
    return {
        "n_obs": len(defaulted),
        "n_obs_before_default": int(defaulted.sum()),
        "n_defaults": len(np.unique(issuer[defaulted])),
        "predicted_rate": float(predicted.mean()),
    }


def _with_interval(name: str, estimate: discrimination.Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_ci_low": estimate.low, f"{name}_ci_high": estimate.high}
