"""A regression as a declared value, and what fitting one gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from notchwork.models.arrays import Integers
from notchwork.models.econometrics.fit import Fit
from notchwork.transforms.studies.screens import ROW, Sample, Screen

Estimator = Literal["ols", "probit", "ordered_probit"]
INTERCEPT = "intercept"
ISSUER = "issuer_id"
DROP_REASONS = {
    "no_data": "without data",
    "constant": "constant",
    "collinear": "collinear with the effects or other terms",
    "predicts_perfectly": "a perfect predictor",
}


@dataclass(frozen=True)
class Regression:
    """outcome ~ terms + controls + dummies | effects, all named by their columns.

    Of collinear columns the later one is dropped, in the order effects, dummies, controls, terms.
    So a term never takes credit for what a control explains equally well.
    """

    spec: str
    family: str
    heading: str
    outcome: str
    terms: tuple[str, ...]
    controls: tuple[str, ...] = ()
    dummies: tuple[str, ...] = ()
    """Categories whose levels are reported, against the first level present."""
    effects: tuple[str, ...] = ()
    clusters: tuple[str, ...] = ()
    is_hc1: bool = False
    """HC1 errors, if there are no clusters."""
    estimator: Estimator = "ols"
    screens: tuple[Screen, ...] = ()
    defining: tuple[str, ...] = ()
    """Terms without which the fit is skipped."""
    fixes: Mapping[str, str] = field(default_factory=dict)
    """What to tell a user whose data lacks such a term, or the outcome."""
    null_values: Mapping[str, float] = field(default_factory=dict)

    @property
    def errors(self) -> str:
        return "clustered" if self.clusters else "hc1" if self.is_hc1 else "classical"

    @property
    def robust_clusters(self) -> tuple[str, ...]:
        """What the jackknife leaves out in turn."""
        return self.clusters or (ISSUER,)

    @property
    def columns(self) -> list[str]:
        regressors = (*self.terms, *self.controls, *self.dummies, *self.effects)
        return list(dict.fromkeys((self.outcome, *regressors, *self.clusters)))


@dataclass(frozen=True)
class Dropped:
    """Why a term, effect or level was left out, and how many rows went with it."""

    reason: str
    """A key of `DROP_REASONS`."""
    n_rows: int = 0


@dataclass(frozen=True)
class FewClusters:
    """The number of clusters on which a term rests, and that fact in words."""

    count: int
    caution: str


@dataclass
class Fitted:
    """A regression's outcome. Without a `fit`, `status` and `reason` say why."""

    regression: Regression
    sample: Sample
    positions: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The rows of the sample that the fit uses."""
    status: Literal["ok", "skipped", "failed"] = "ok"
    reason: str | None = None
    fit: Fit | None = None
    names: list[str] = field(default_factory=list)
    """The term of each of the fit's estimates."""
    blanks: dict[str, int] = field(default_factory=dict)
    """Blank values by column."""
    n_blank: int = 0
    n_predicted: int = 0
    dropped: dict[str, Dropped] = field(default_factory=dict)
    base_levels: list[str] = field(default_factory=list)
    few_clusters: dict[str, FewClusters] = field(default_factory=dict)
    """The terms that rest on so few of the clusters that their robust interval is too narrow."""
    notes: list[str] = field(default_factory=list)
    """What the study has to say about the fit, in sentences."""

    @property
    def rows(self) -> pl.DataFrame:
        """The rows that the fit uses, with their numbers and the regression's columns."""
        names = dict.fromkeys((ROW, *self.regression.columns))
        return self.sample.rows.select(list(names))[self.positions]

    def column(self, name: str) -> pl.Series:
        """One column of those rows."""
        return self.sample.rows[name].gather(self.positions)

    def present(self, columns: tuple[str, ...]) -> list[str]:
        """Those of the columns that have data."""
        return [name for name in columns if self.dropped.get(name) != Dropped("no_data")]
