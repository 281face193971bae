"""Smooth functions of daily paths, known from their values at a few levels.

Between a path's low and high, such a function is closely matched by the polynomial through its
values at Chebyshev nodes. The variance of its daily changes is then a quadratic form in those
values. So once a path has been read, trying another function costs a few nodes' work, and not
every day's.

A point is a level on the scale where the path lies between -1 and 1. Each path has a row, whose
results do not depend on the other rows, not even in their rounding.
"""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebpts2, chebval, chebvander

from notchwork.models.arrays import Floats, aligned_empty

# Polynomial values held in memory at once. With fewer, NumPy's cost per call slows the work.
_BLOCK_CELLS = 240_000


def nodes(count: int) -> Floats:
    """The points at which a function's values are needed."""
    return np.asarray(chebpts1(count))


def check_points(count: int) -> Floats:
    """The points where the polynomial through so many nodes strays furthest from its function."""
    return np.asarray(chebpts2(count + 1))


def interpolate(values: Floats, points: Floats) -> Floats:
    """Each path's function at its row of points, from its row of values at the nodes."""
    coefficients = np.einsum("pn,kn->pk", values, _to_coefficients(values.shape[1]))
    return np.asarray(chebval(points.T.copy(), coefficients.T.copy(), tensor=False).T)


def variance_matrices(points: Floats, count: int) -> Floats:
    """For each path of daily points, the matrix M of the quadratic form.

    If f holds a function's values at so many nodes, f'Mf is the sample variance of its changes.
    """
    days = points.shape[1]
    size = max(min(_BLOCK_CELLS // (count * days), len(points)), 1)
    work = aligned_empty(2, count, size * days)
    work[0, 0] = 1
    products = np.empty((len(points), count - 1, count - 1))
    for start in range(0, len(points), size):
        changes = _polynomial_changes(points[start : start + size], work)
        np.matmul(changes, changes.transpose(0, 2, 1), out=products[start : start + size])
    # The polynomial of degree 0 has no changes.
    weights = _to_coefficients(count)[1:]
    return np.asarray(weights.T / (days - 2) @ products @ weights)


def _polynomial_changes(points: Floats, work: Floats) -> Floats:
    """The daily changes of Chebyshev polynomials less their mean: by path, degree and day.

    They are written to `work`, whose first row must hold ones.
    """
    values, changes = work[:, :, : points.size]
    values[1] = points.ravel()
    twice = np.multiply(values[1], 2, out=changes[0])
    for degree in range(2, len(values)):
        np.multiply(twice, values[degree - 1], out=values[degree])
        values[degree] -= values[degree - 2]
    # One long row is subtracted faster than many short ones. Each path's last change means nothing.
    np.subtract(values[1:, 1:], values[1:, :-1], out=changes[1:, :-1])
    values, changes = (rows[1:].reshape(-1, *points.shape) for rows in (values, changes))
    changes -= (values[..., -1:] - values[..., :1]) / (points.shape[1] - 1)
    return np.asarray(changes[..., :-1].transpose(1, 0, 2))


@cache
def _to_coefficients(count: int) -> Floats:
    """The matrix that turns values at the nodes into coefficients of Chebyshev polynomials."""
    weights = 2 / count * chebvander(nodes(count), count - 1).T
    weights[0] /= 2
    return np.ascontiguousarray(weights)
