"""Array types and conversions that the models share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]

_CACHE_LINE_BYTES = 64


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


def aligned_empty(*shape: int) -> Floats:
    """An array that starts on a cache line, where NumPy writes results twice as fast."""
    size = 8 * math.prod(shape)
    memory = np.empty(size + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + size].view(np.float64).reshape(shape)


@contextmanager
def row_by_row() -> Iterator[None]:
    """Makes NumPy's buffer shorter than a row of a year's days, so that it goes unused.

    To combine a matrix with a column, NumPy otherwise copies rows to that buffer first. That takes
    as long as the arithmetic.
    """
    usual = np.setbufsize(64)
    try:
        yield
    finally:
        np.setbufsize(usual)
