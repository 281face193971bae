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
from numpy.polynomial.chebyshev import chebpts1, chebpts2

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
    count = values.shape[1]
    coefficients = np.einsum("pn,kn->pk", values, _to_coefficients(count))
    basis = _fill_basis(np.empty((count - 1, *points.shape)), points)
    return np.asarray(coefficients[:, :1] + np.einsum("pk,kpn->pn", coefficients[:, 1:], basis))


def variance_matrices(points: Floats, count: int) -> Floats:
    """For each path of daily points, the matrix M of the quadratic form.

    If f holds a function's values at so many nodes, f'Mf is the sample variance of its changes.
    """
    paths, days = points.shape
    size = max(min(_BLOCK_CELLS // (count * days), paths), 1)
    work = aligned_empty(2, count - 1, size * days)
    products, totals = np.empty((paths, count - 1, count - 1)), np.empty((paths, count - 1))
    for start in range(0, paths, size):
        block = slice(start, start + size)
        changes, totals[block] = _basis_changes(points[block], work)
        np.matmul(changes, changes.mT, out=products[block])
    products -= np.einsum("pj,pk->pjk", totals, totals / (days - 1))
    # The constant has no changes.
    weights = _to_coefficients(count)[1:]
    return np.asarray(weights.T / (days - 2) @ products @ weights)


def _basis_changes(points: Floats, work: Floats) -> tuple[Floats, Floats]:
    """The basis' daily changes, by path, degree and day, in `work`; and their sums over days."""
    values, changes = work[:, :, : points.size]
    _fill_basis(values, points.ravel())
    # One long row is subtracted faster than many short ones. Each path's last change means nothing.
    np.subtract(values[:, 1:], values[:, :-1], out=changes[:, :-1])
    values, changes = (rows.reshape(-1, *points.shape).swapaxes(0, 1) for rows in (values, changes))
    return changes[..., :-1], values[..., -1] - values[..., 0]


def _fill_basis(basis: Floats, points: Floats) -> Floats:
    """Fills the rows with polynomials of degree 1, 2, 3 and so on, at the points.

    Degrees 1, 2, 4, 8 are Chebyshev's polynomials, and the others their products, such as T8 T2 T1
    for degree 11. This basis is well conditioned too, and takes half the arithmetic of Chebyshev's.
    """
    basis[0], degree = points, 2
    while degree <= len(basis):
        chebyshev, higher = basis[degree - 1], basis[degree : 2 * degree - 1]
        np.square(basis[degree // 2 - 1], out=chebyshev)
        chebyshev *= 2
        chebyshev -= 1
        np.multiply(chebyshev, basis[: len(higher)], out=higher)
        degree *= 2
    return basis


@cache
def _to_coefficients(count: int) -> Floats:
    """The matrix that turns values at the nodes into a constant and the basis' coefficients."""
    basis = _fill_basis(np.empty((count - 1, count)), nodes(count))
    return np.asarray(np.linalg.inv(np.column_stack([np.ones(count), basis.T])))
