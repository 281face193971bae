"""Ridge regressions that leave out one issuer at a time, without fitting each from its rows."""

from dataclasses import dataclass

import numpy as np

from notchwork.models.arrays import Floats, Integers


@dataclass(frozen=True)
class LeaveOut:
    """Many samples in one array, and the fits that are wanted of them.

    Rows come in order of sample and then issuer. An issuer's rows in one sample are a group.
    """

    sample_starts: Integers
    """Each sample's first row."""
    group_starts: Integers
    sample: Integers
    """For each fit, the sample that it is made on."""
    left_out: Integers
    """For each fit, the group that it leaves out, or -1 for none."""

    def coefficients(self, regressors: Floats, outcome: Floats, penalties: Floats) -> Floats:
        """A row for each fit: its sample's coefficients b, less what the group adds to them.

        With A the sample's penalised cross-products, a group's rows X and y add

            A⁻¹X' (I - X A⁻¹X')⁻¹ (y - Xb)

        An issuer with n rows weighs √n: its bonds say more than one would, but share an error.
        """
        sizes = np.diff(self.group_starts, append=len(outcome))
        rows = np.column_stack([regressors, outcome])
        rows *= np.repeat(sizes**-0.25, sizes)[:, None]
        totals = np.array([own.T @ own for own in np.split(rows, self.sample_starts[1:])])
        inverses = np.linalg.inv(totals[:, :-1, :-1] + np.diag(penalties))
        found: Floats = np.matvec(inverses, totals[:, :-1, -1])[self.sample]
        left_out_sizes = np.append(sizes, 0)[self.left_out]
        for size in np.flatnonzero(np.bincount(left_out_sizes)[1:]) + 1:
            alike = np.flatnonzero(left_out_sizes == size)
            own = rows[self.group_starts[self.left_out[alike], None] + np.arange(size)]
            if size > rows.shape[1]:
                # Fewer rows with the same cross-products.
                own = np.linalg.qr(own, mode="r")
            x, y = own[:, :, :-1], own[:, :, -1]
            pulls, errors = x @ inverses[self.sample[alike]], y - np.matvec(x, found[alike])
            weights = np.linalg.solve(np.eye(x.shape[1]) - pulls @ x.mT, errors[:, :, None])
            found[alike] -= np.vecmat(weights[:, :, 0], pulls)
        return found

    def ranges(self, values: Floats) -> tuple[Floats, Floats]:
        """For each fit, each column's lowest and highest value in the rows that it uses."""
        lowest = np.minimum.reduceat(values, self.group_starts)
        highest = np.maximum.reduceat(values, self.group_starts)
        return -self._highest_of_others(-lowest), self._highest_of_others(highest)

    def _highest_of_others(self, by_group: Floats) -> Floats:
        first_groups = np.searchsorted(self.group_starts, self.sample_starts)
        top = np.maximum.reduceat(by_group, first_groups)
        is_top = by_group == np.repeat(top, np.diff(first_groups, append=len(by_group)), axis=0)
        runner_up = np.maximum.reduceat(np.where(is_top, -np.inf, by_group), first_groups)
        is_alone = np.add.reduceat(is_top, first_groups, dtype=np.int64) == 1
        loses_top = is_top[self.left_out] & is_alone[self.sample] & (self.left_out >= 0)[:, None]
        return np.where(loses_top, runner_up[self.sample], top[self.sample])
