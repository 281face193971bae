"""Groups of rows, such as clusters or the levels of an effect, as integer codes."""

from typing import Any

import numpy as np
from scipy import sparse

from notchwork.models.arrays import Flags, Floats, Integers

# Counting every possible pair of codes is faster than sorting, up to this many pairs for each row.
_PAIRS_PER_ROW = 10
_GLANCE_ROWS = 500


def renumber(codes: Integers) -> Integers:
    """The same groups as 0, 1, 2, … without gaps, in the same order."""
    codes = codes - codes.min()
    renumbered: Integers = (np.cumsum(np.bincount(codes) > 0) - 1).take(codes)
    return renumbered


def indicator(codes: Integers, weights: Floats | None = None) -> Any:
    """The sparse groups × rows matrix that sums rows by group, weighted. Codes count from 0."""
    n = len(codes)
    entries = np.ones(n) if weights is None else weights
    return sparse.csc_array((entries, codes, np.arange(n + 1)), shape=(codes.max() + 1, n))


def intersect(first: Integers, second: Integers) -> Integers:
    """A code for each pair of groups that occurs. Both arguments count from 0."""
    pairs = first * (int(second.max()) + 1) + second
    if pairs.max() <= _PAIRS_PER_ROW * len(pairs):
        return renumber(pairs)
    return np.unique(pairs, return_inverse=True)[1]


def value_by_group(groups: Integers, values: Integers) -> Integers:
    """For each group, the value of one of its rows."""
    found = np.zeros(groups.max() + 1, dtype=np.int64)
    found[groups] = values
    return found


def lies_in_one_cluster(levels: Integers, clusters: Integers) -> Flags:
    """For each level, whether all its rows are in the same cluster."""
    is_elsewhere = value_by_group(levels, clusters).take(levels) != clusters
    is_nested: Flags = np.bincount(levels, is_elsewhere) == 0
    return is_nested


def count_clusters_with_variation(values: Floats | Flags, clusters: Integers, most: int) -> int:
    """The clusters in which a term is not 0, or those in which it is not 1 if they are fewer.

    A dummy for three years varies in three yearly clusters. Any count above `most` is `most` + 1.
    """

    def count(step: int) -> int:
        some_values, some_clusters = values[::step], clusters[::step]
        found = (np.bincount(some_clusters[some_values != usual]) for usual in (0, 1))
        return min(most + 1, *(int(np.count_nonzero(sizes)) for sizes in found))

    # A few hundred rows nearly always show that there are enough.
    return most + 1 if count(len(values) // _GLANCE_ROWS + 1) > most else count(1)
