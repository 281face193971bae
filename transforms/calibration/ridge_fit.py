"""A signed ridge regression on named inputs: numbers, which may bend, and categories."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.models.credit import signed_ridge
from notchwork.models.credit.signed_ridge import SignedRidge
from notchwork.transforms.calibration.model_rows import Input, Inputs, thinned

_MIN_ISSUERS_PER_LEVEL, _MAX_LEVELS = 3, 40
# A larger sample is thinned to this many rows, which already pin down every slope.
_MAX_ROWS = 20_000


@dataclass(frozen=True)
class RidgeFit:
    """A ridge fit. Its columns are numbers, each clipped to two bounds, and then dummies."""

    numbers: list[tuple[str, float, float]]
    levels: list[tuple[str, str]]
    ridge: SignedRidge

    @property
    def names(self) -> list[str]:
        """The input behind each of the ridge's columns."""
        return [name for name, _, _ in self.numbers] + [category for category, _ in self.levels]

    def predict(self, rows: pl.DataFrame) -> signed_ridge.Prediction:
        return signed_ridge.predict(self.ridge, _matrix(rows, self.numbers, self.levels))

    def by_driver(self, found: signed_ridge.Prediction, inputs: Inputs) -> dict[str, Floats]:
        """A prediction's contributions, summed for each driver."""
        driver_of = np.array([inputs[name].driver for name in self.names])
        return {
            driver: sum(found.contributions[:, driver_of == driver].T, np.zeros(len(found.value)))
            for driver in dict.fromkeys(given.driver for given in inputs.values())
        }

    def slopes(self) -> list[tuple[str, str | None, float | None, float | None, float]]:
        """Each column's input, level, bounds and slope, for a row that lacks no input."""
        columns: list[tuple[str, str | None, float | None, float | None]] = [
            *((name, None, low, high) for name, low, high in self.numbers),
            *((category, level, None, None) for category, level in self.levels),
        ]
        used = np.flatnonzero(self.ridge.scales > 0)
        found = signed_ridge.slopes(self.ridge, used)[0] / self.ridge.scales[used]
        return [(*columns[place], slope) for place, slope in zip(used, found, strict=True)]

    def as_data(self) -> dict[str, Any]:
        return {"numbers": self.numbers, "levels": self.levels, **self.ridge.as_data()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        numbers = [(str(name), float(low), float(high)) for name, low, high in data["numbers"]]
        levels = [(str(category), str(level)) for category, level in data["levels"]]
        return cls(numbers, levels, SignedRidge.from_data(data, len(numbers) + len(levels)))


Estimator = Callable[[Floats, Floats, Integers, Floats, int], SignedRidge]


def fit_ridge(
    rows: pl.DataFrame, inputs: Inputs, estimator: Estimator = signed_ridge.fit
) -> RidgeFit:
    """Regresses `outcome` on the inputs. `group` numbers the issuers."""
    rows = thinned(rows, _MAX_ROWS)
    numbers = [
        (name, *piece)
        for name, given in inputs.items()
        if given.sign is not None
        for piece in _pieces(rows[name], given)
    ]
    levels = [
        (name, level)
        for name, given in inputs.items()
        if given.sign is None
        for level in _common_levels(rows, name)
    ]
    bounds = [(inputs[name].sign, inputs[name].slack) for name, _, _ in numbers]
    signs, slack = np.array([*bounds, *[(0, 0)] * len(levels)], np.float64).T
    outcome, groups = rows["outcome"].to_numpy(), rows["group"].to_numpy()
    matrix = _matrix(rows, numbers, levels)
    ridge = estimator(matrix, outcome, groups, signs, len(levels))
    return RidgeFit(numbers, levels, replace(ridge, slack=slack))


def _common_levels(rows: pl.DataFrame, category: str) -> list[str]:
    return (
        rows.select(category, "group")
        .drop_nulls(category)
        .group_by(category)
        .agg(issuers=pl.col("group").n_unique())
        .filter(pl.col("issuers") >= _MIN_ISSUERS_PER_LEVEL)
        .sort("issuers", category, descending=[True, False])[category][:_MAX_LEVELS]
        .to_list()
    )


def _pieces(values: pl.Series, given: Input) -> list[tuple[float, float]]:
    """The whole range and, for an input that bends, its parts between the quartiles."""
    known = values.drop_nulls().to_numpy() if values.count() else np.zeros(1)
    overhang = given.overhang * np.ptp(known)
    least, most = known.min() - overhang, known.max() + overhang
    if not given.bends:
        return [(least, most)]
    # NumPy's sort is faster than its search for quantiles in unsorted values.
    low, high = np.quantile(np.sort(known), [0.25, 0.75])
    return [(least, most), *pairwise((least, low, high, most))]


def _matrix(
    rows: pl.DataFrame,
    numbers: Sequence[tuple[str, float, float]],
    levels: Sequence[tuple[str, str]],
) -> Floats:
    matrix = np.zeros((rows.height, len(numbers) + len(levels)))
    names, low, high = zip(*numbers, strict=True)
    values = np.array([rows[name].to_numpy() for name in names])
    np.clip(values.T, low, high, out=matrix[:, : len(numbers)])
    for category in dict(levels):
        places = {
            level: k for k, (name, level) in enumerate(levels, len(numbers)) if name == category
        }
        codes = rows[category].cast(_enum_of(tuple(places)), strict=False).to_physical().to_numpy()
        has_level = np.flatnonzero(~np.isnan(codes))
        matrix[has_level, np.array(list(places.values()))[codes[has_level].astype(np.int64)]] = 1
    return matrix


@lru_cache(maxsize=512)
def _enum_of(levels: tuple[str, ...]) -> pl.Enum:
    return pl.Enum(levels)
