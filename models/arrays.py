"""Array types and conversions that the models share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]


def as_floats(*values: ArrayLike) -> tuple[Floats, ...]:
    """The values as one-dimensional float arrays of one length."""
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, np.float64)) for v in values))
    if arrays[0].ndim != 1:
        raise ValueError(f"Give one value per firm; the inputs have the shape {arrays[0].shape}.")
    return tuple(arrays)


def is_positive(*values: Floats) -> Flags:
    """Where all the values are finite and above zero."""
    return np.asarray(np.logical_and.reduce([np.isfinite(v) & (v > 0) for v in values]))


def scatter(values: Floats, where: Flags) -> Floats:
    """The values at the flagged places, and NaN elsewhere."""
    full = np.full(where.shape, np.nan)
    full[where] = values
    return full


def row_products(first: Floats, second: Floats) -> Floats:
    """Each row's sum of products. Unlike a matrix product's, it rounds alike in any batch."""
    return np.asarray(np.einsum("ij,ij->i", first, second))
