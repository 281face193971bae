"""Finds the terms of a probit that would predict perfectly if one cluster were left out.

Their estimate without that cluster is infinite. The jackknife's single Newton step cannot show
that, and gives a modest error instead.

A dummy predicts perfectly if no outcome on one side of it is above any outcome on the other.
Leaving out a cluster can bring that about only if it alone has some outcome on some side.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.econometrics.groups import lies_in_one_cluster, value_by_group


def lost_without_a_cluster(
    outcome: Integers,
    columns: Sequence[Floats | Flags],
    categories: Sequence[Sequence[int]],
    clusters: Integers,
) -> Flags:
    """For each column and then the intercept, whether it has no estimate without some cluster.

    `outcome` counts from 0. Each of `categories` has the positions of one category's dummies.
    """
    is_lost = np.zeros(len(columns) + 1, dtype=bool)
    no_row = np.zeros(len(outcome), dtype=bool)
    if any(occurs.sum() < 2 for occurs in _outcomes_left(outcome, no_row, clusters)):
        return ~is_lost
    for place, values in enumerate(columns):
        low, high = values.min(), values.max()
        is_high = values == high
        if not (is_high | (values == low)).all():
            continue
        for occurs in filter(_is_separated, _outcomes_left(outcome, is_high, clusters)):
            is_lost[place] = True
            # The intercept stays finite only as the index of a side at 0 with mixed outcomes.
            is_lost[-1] |= not ((occurs.sum(axis=1) > 1) & np.equal([low, high], 0)).any()
    for places in categories:
        in_base = ~np.any([columns[place] for place in places], axis=0)
        for occurs in filter(_is_separated, _outcomes_left(outcome, in_base, clusters)):
            is_lost[list(places)] = True
            is_lost[-1] |= occurs[1].sum() < 2
    return is_lost


def _outcomes_left(outcome: Integers, side: Flags, clusters: Integers) -> Iterator[Flags]:
    """Sides × outcomes: which occur, without each cluster that alone has one of them."""
    n_outcomes = int(outcome.max()) + 1
    cells = side * n_outcomes + outcome
    occurs = np.bincount(cells, minlength=2 * n_outcomes) > 0
    owners = value_by_group(cells, clusters)
    is_alone = lies_in_one_cluster(cells, clusters) & occurs[: len(owners)]
    for cluster in np.unique(owners[is_alone]):
        left = occurs.copy()
        left[: len(owners)] &= ~(is_alone & (owners == cluster))
        yield left.reshape(2, n_outcomes)


def _is_separated(occurs: Flags) -> bool:
    first, second = map(np.flatnonzero, occurs)
    return not (len(first) and len(second) and first[-1] > second[0] and second[-1] > first[0])
