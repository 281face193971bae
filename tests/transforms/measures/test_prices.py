"""Means over windows of prices, against the mean of each window alone."""

import numpy as np
import pytest

from notchwork.transforms.measures.prices import window_means


def random_windows(random, size, count):
    """In no order. Some overlap, some are empty, and some end with the values."""
    start = random.integers(0, size + 1, count)
    return start, np.minimum(start + random.integers(-2, 300, count), size)


@pytest.mark.parametrize(("size", "count"), [(0, 3), (1, 20), (5, 0), (7, 50), (1000, 200)])
def test_each_window_has_its_own_mean(size, count):
    random = np.random.default_rng(size)
    values = random.lognormal(size=size)
    start, stop = random_windows(random, size, count)
    expected = [values[a:b].mean() if b > a else np.nan for a, b in zip(start, stop, strict=True)]
    np.testing.assert_allclose(window_means(values, start, stop), expected, rtol=1e-13)


def test_a_mean_is_the_same_to_the_last_bit_whatever_lies_outside_its_window():
    random = np.random.default_rng(1)
    values = random.lognormal(size=1000)
    start, stop = random_windows(random, len(values), 200)
    among_others = np.concatenate([[1e300, np.nan, 3.0], values, [np.nan]])
    found = window_means(among_others, start[::3] + 3, stop[::3] + 3)
    np.testing.assert_array_equal(found, window_means(values, start, stop)[::3])
