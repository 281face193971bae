"""A fit near its optimum as a least-squares problem, from which all its errors are computed."""

from dataclasses import dataclass, field

import numpy as np

from notchwork.models.arrays import Floats, Integers
from notchwork.models.econometrics.fixed_effects import FixedEffects

BLOCK = 2048
"""Observations that are handled at once, so that they stay in the processor's cache."""


@dataclass(frozen=True)
class LinearForm:
    """Residuals, and regressors Q that are transformed so that Q'Q = I.

    For OLS this is exact. For a likelihood, Q'Q stands for the negative Hessian, and Q'e for
    the score.
    """

    basis: Floats
    """Q, as rows × regressors. It is orthogonal to the absorbed effects."""
    residuals: Floats
    to_estimates: Floats
    """Turns coefficients on the basis into the reported estimates."""
    effects: FixedEffects | None = None
    second_rows: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The observations that have a second row, after the first rows of all. An ordered probit
    needs two for an outcome that lies between two cut points."""

    @property
    def n_obs(self) -> int:
        return len(self.residuals) - len(self.second_rows)

    def by_row(self, codes: Integers) -> Integers:
        """The observations' codes, for each row."""
        return np.concatenate([codes, codes[self.second_rows]])


def inverse_cholesky(cross_products: Floats) -> Floats:
    """W such that W A W' = I, for a positive definite A."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky(cross_products)))
