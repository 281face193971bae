"""Ridge regression with signed slopes, for rows that may lack any of their inputs.

A fit is the inputs' and the outcome's means and covariances. A row is predicted by the regression
on just the inputs that it has, so nothing is imputed, every slope keeps its sign, and a row with
fewer inputs gets a wider error.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.optimize import nnls

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.econometrics.groups import indicator

_MIN_PENALTY = 0.01
_INNER_FOLDS = 4
_MIN_GROUPS_PER_INPUT = 5


@dataclass(frozen=True)
class Penalties:
    """Each is worth so many groups of evidence for a slope of zero, so it fades as data grows."""

    number: float = 25.0
    level: float = 50.0


DEFAULT_PENALTIES = Penalties()


@dataclass(frozen=True)
class SignedRidge:
    """A fit. `means` and `covariance` hold the inputs, and then the outcome."""

    signs: Floats
    """1 or -1 fixes the sign of a slope, and 0 leaves it free."""
    slack: Floats
    """How far below zero a slope whose sign is 1 may still go, for a unit of the input."""
    scales: Floats
    """What an input is divided by; 0 for one that the training rows say too little about."""
    penalties: Floats
    means: Floats
    covariance: Floats
    optimism: float = 0.0
    """By how much the squared error on unseen groups exceeds that on the training rows."""
    solved: dict[bytes, tuple[Floats, float]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    """The results of `slopes` so far, by the inputs used."""

    def as_data(self) -> dict[str, Any]:
        """Plain lists for JSON, with the lower triangle of the covariance."""
        data = {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self) if f.init}
        data["covariance"] = [row[: k + 1] for k, row in enumerate(data["covariance"])]
        return data

    @classmethod
    def from_data(cls, data: Mapping[str, Any], width: int) -> Self:
        """Raises ValueError or KeyError unless the data is a fit with so many inputs."""
        data = {"slack": np.zeros(width), **data}
        sizes = dict.fromkeys(("signs", "slack", "scales", "penalties"), width)
        arrays = {
            name: np.asarray_chkfinite(data[name], np.float64).reshape(size)
            for name, size in {**sizes, "means": width + 1}.items()
        }
        lower = np.zeros((width + 1, width + 1))
        lower[np.tril_indices(width + 1)] = np.asarray_chkfinite(np.concatenate(data["covariance"]))
        covariance = lower + np.tril(lower, -1).T
        return cls(**arrays, covariance=covariance, optimism=float(data["optimism"]))


@dataclass(frozen=True)
class Prediction:
    """`value` is `baseline` plus the row's `contributions`, one for each input."""

    value: Floats
    error_sd: Floats
    baseline: float
    contributions: Floats
    slopes: Floats
    """The slopes that each row got, for a unit of each input."""
    is_used: Flags


def fit(
    inputs: Floats, outcome: Floats, groups: Integers, signs: Floats, levels: int
) -> SignedRidge:
    """Fits rows that come in groups, such as issuers. The last `levels` inputs are 0/1 dummies."""
    groups = np.unique(groups, return_inverse=True)[1]

    def fit_to(rows: Flags) -> SignedRidge:
        return fit_moments(inputs[rows], outcome[rows], groups[rows], signs, levels)

    model = fit_to(np.full(len(outcome), True))

    # The optimism is measured on the most complete rows, which need the fewest regressions.
    counts = np.isfinite(inputs[:, model.scales > 0]).sum(axis=1)
    is_judged = counts >= np.median(counts)
    excess = np.zeros(len(outcome))
    for fold in range(_INNER_FOLDS):
        is_held = groups % _INNER_FOLDS == fold
        rows = is_held & is_judged
        excess[rows] = np.square(outcome[rows] - predict(fit_to(~is_held), inputs[rows]).value)
    excess[is_judged] -= np.square(predict(model, inputs[is_judged]).error_sd)
    return replace(model, optimism=max(float(excess[is_judged].mean()), 0.0))


def fit_moments(
    inputs: Floats,
    outcome: Floats,
    groups: Integers,
    signs: Floats,
    levels: int,
    penalties: Penalties = DEFAULT_PENALTIES,
) -> SignedRidge:
    """A fit without its optimism. Each covariance comes from the rows that have both values."""
    values = np.column_stack([inputs, outcome])
    is_known, sizes = np.isfinite(values), np.bincount(groups)
    values[~is_known] = 0
    # The rows of a group say much the same, so n of them count as √n.
    weights = 1 / np.sqrt(sizes[groups])
    roots = is_known * np.sqrt(weights)[:, None]
    group_counts = np.count_nonzero(indicator(groups) @ roots, axis=0)
    pair_weights = np.maximum(roots.T @ roots, 1e-300)
    means = weights @ values / pair_weights.diagonal()
    values -= means
    values *= roots
    covariance = values.T @ values / pair_weights

    deviations = np.sqrt(np.diag(covariance))
    is_level = np.arange(len(signs)) >= len(signs) - levels
    in_training = (deviations[:-1] > 1e-9) & (group_counts[:-1] >= _MIN_GROUPS_PER_INPUT)
    scales = np.where(is_level, 1.0, deviations[:-1]) * in_training
    inverse = np.append(in_training / np.where(in_training, scales, 1), 1)
    # Covariances from different rows can contradict each other; take the nearest that do not.
    eigenvalues, vectors = np.linalg.eigh(covariance * inverse * inverse[:, None])
    covariance = (vectors * np.maximum(eigenvalues, 0)) @ vectors.T
    # Eight decimals are far finer than the penalty, and keep a stored fit short and exact.
    covariance = ((covariance + covariance.T) / 2).round(8)
    per_group = np.where(is_level, penalties.level, penalties.number) / np.count_nonzero(sizes)
    return SignedRidge(
        signs, np.zeros(len(signs)), scales, np.maximum(per_group, _MIN_PENALTY), means, covariance
    )


def degrees_of_freedom(model: SignedRidge) -> float:
    """The number of slopes, each counted by the share of it that the penalty leaves."""
    among = model.covariance[:-1, :-1]
    return float(np.linalg.solve(among + np.diag(model.penalties), among).trace())


def slopes(model: SignedRidge, used: Integers) -> tuple[Floats, float]:
    """The slopes on the scaled inputs `used`, and the error variance that they leave."""
    key = used.tobytes()
    if key not in model.solved:
        # The free slopes go first, so that the bound ones form a problem of their own.
        order = np.argsort(model.signs[used] != 0, kind="stable")
        found, variance = _solve(model, used[order])
        model.solved[key] = found[np.argsort(order)], variance
    return model.solved[key]


def _solve(model: SignedRidge, used: Integers) -> tuple[Floats, float]:
    among, with_outcome = model.covariance[used][:, used], model.covariance[used, -1]
    result = np.zeros(used.size)
    if used.size:
        root = np.linalg.cholesky(among + np.diag(model.penalties[used])).T
        target = dtrsv(root, with_outcome, trans=1)
        bound = slice(used.size - np.count_nonzero(model.signs[used]), None)
        if used[bound].size:
            signs, slack = model.signs[used[bound]], (model.slack * model.scales)[used[bound]]
            block = root[bound, bound]
            sizes = nnls(block * signs, target[bound] + block @ slack, maxiter=100 * used.size)[0]
            result[bound] = signs * sizes - slack
        if free := bound.start:
            result[:free] = dtrsv(root[:free, :free], (target - root @ result)[:free])
    variance = model.covariance[-1, -1] - 2 * result @ with_outcome + result @ among @ result
    return result, max(float(variance), 0.0) + model.optimism


def predict(model: SignedRidge, inputs: Floats) -> Prediction:
    """Predicts each row from the inputs that it has."""
    is_used = np.isfinite(inputs) & (model.scales > 0)
    packed = np.ascontiguousarray(np.packbits(is_used, axis=1))
    patterns = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, pattern_of = np.unique(patterns, return_index=True, return_inverse=True)
    by_pattern, variance = np.zeros((len(firsts), inputs.shape[1])), np.empty(len(firsts))
    for pattern, first in enumerate(firsts):
        used = np.flatnonzero(is_used[first])
        weights, variance[pattern] = slopes(model, used)
        by_pattern[pattern, used] = weights / model.scales[used]
    by_row = by_pattern[pattern_of]
    contributions = inputs - model.means[:-1]
    contributions[~is_used] = 0
    contributions *= by_row
    baseline = float(model.means[-1])
    value = baseline + contributions.sum(axis=1)
    error_sd = np.sqrt(variance)[pattern_of]
    return Prediction(value, error_sd, baseline, contributions, by_row, is_used)
