"""Collects what the studies find, and turns it into the declared tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from notchwork.models.econometrics.diagnostics import Statistic
from notchwork.models.econometrics.fit import Fit, FitError
from notchwork.settings.studies import InferenceSettings
from notchwork.transforms.studies import records
from notchwork.transforms.studies.records import Record
from notchwork.transforms.studies.regression import Fitted, Regression
from notchwork.transforms.studies.runner import fit_regression
from notchwork.transforms.studies.screens import ROW, Sample
from notchwork.warehouse.declarations.results import fit_tables, registry
from notchwork.warehouse.declarations.table import Table

_REGRESSIONS, _VERDICTS = fit_tables.REGRESSIONS.name, fit_tables.VERDICTS.name
_ROW_SETS = fit_tables.ROW_SETS.name
NUMBERED_TABLES = (_REGRESSIONS, _VERDICTS, _ROW_SETS)
"""The tables in which each study counts from 1."""


def numbered_together(studies: Iterable[Mapping[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    """The studies' `NUMBERED_TABLES`, numbered through. Equal sets of rows are stored once."""
    found: dict[str, list[pl.DataFrame]] = {name: [] for name in NUMBERED_TABLES}
    distinct: list[pl.DataFrame] = []
    for tables in studies:
        numbers = {}
        for (own,), rows in tables[_ROW_SETS].group_by("row_set", maintain_order=True):
            keys = rows.drop("row_set")
            equal = (number for number, other in enumerate(distinct, 1) if keys.equals(other))
            numbers[own] = next(equal, len(distinct) + 1)
            if numbers[own] > len(distinct):
                distinct.append(keys)
        found[_REGRESSIONS].append(
            tables[_REGRESSIONS].with_columns(pl.col("row_set").replace(numbers))
        )
        found[_VERDICTS].append(tables[_VERDICTS])
    place = pl.int_range(1, pl.len() + 1, dtype=pl.Int32)
    row_sets = (keys.with_columns(row_set=number) for number, keys in enumerate(distinct, 1))
    return {
        _REGRESSIONS: pl.concat(found[_REGRESSIONS]).with_columns(sort_order=place),
        _VERDICTS: pl.concat(found[_VERDICTS]).with_columns(sort_order=place),
        _ROW_SETS: pl.concat(
            [fit_tables.ROW_SETS.empty(), *map(fit_tables.ROW_SETS.conform, row_sets)]
        ),
    }


class ResultStore:
    """The results of one study. `keys` identifies each row of the marts, by its number."""

    def __init__(self, keys: pl.DataFrame, inference: InferenceSettings) -> None:
        self.inference = inference
        self._keys = keys
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._records: dict[str, list[Record]] = defaultdict(list)
        self._row_sets: dict[bytes, int] = {}

    def add_frame(self, table: Table, frame: pl.DataFrame) -> None:
        self._frames[table.name].append(table.conform(frame))

    def add(self, table: Table, rows: Iterable[Record]) -> None:
        """Adds rows by column name. A column that a row does not name is NULL."""
        self._records[table.name].extend(rows)

    def count(self, table: Table) -> int:
        return len(self._records[table.name])

    def row_set(self, rows: pl.Series) -> int:
        """The number of this set of rows, which is stored once however many fits use it."""
        numbers = rows.cast(pl.UInt32).to_numpy()
        key = numbers.tobytes()
        if key not in self._row_sets:
            self._row_sets[key] = number = len(self._row_sets) + 1
            self.add_frame(fit_tables.ROW_SETS, self._keys[numbers].with_columns(row_set=number))
        return self._row_sets[key]

    def tables(self) -> dict[str, pl.DataFrame]:
        return {table.name: self._table(table) for table in registry.TABLES}

    def _table(self, table: Table) -> pl.DataFrame:
        rows = self._records[table.name]
        listed = pl.DataFrame(
            [pl.Series(c.name, [row.get(c.name) for row in rows], c.dtype) for c in table.columns]
        )
        return pl.concat([table.conform(listed), *self._frames[table.name]])


class Study:
    """Records one study's results. `labels` words its terms, and `titles` its families."""

    def __init__(
        self,
        results: ResultStore,
        name: str,
        star_levels: Sequence[float],
        labels: Mapping[str, str],
        titles: Mapping[str, str],
    ) -> None:
        self.results, self.name, self.star_levels = results, name, star_levels
        self._labels, self._titles = {"intercept": "Intercept", **labels}, titles
        levels = enumerate(star_levels, 1)
        self.add(fit_tables.STAR_LEVELS, ({"stars": "*" * n, "p_below": p} for n, p in levels))

    def add(self, table: Table, rows: Iterable[Record], **shared: object) -> None:
        self.results.add(table, ({"study": self.name, **shared, **row} for row in rows))

    def stars(self, p_value: float) -> str:
        return records.stars(p_value, self.star_levels)

    def funnel(self, name: str, sample: Sample) -> Sample:
        """Stores the sample's funnel, and hands the sample back."""
        counts = [n for _, n in sample.funnel]
        steps = (
            {"step": i, "screen": text, "n_rows": n, "n_removed": counts[max(i - 1, 0)] - n}
            for i, (text, n) in enumerate(sample.funnel)
        )
        self.add(fit_tables.FUNNELS, steps, sample=name)
        return sample

    def fit(
        self,
        sample: Sample,
        regression: Regression,
        notes: Callable[[Fitted], Iterable[str]] = lambda fitted: (),
    ) -> Fitted:
        """Fits a regression and stores it, with any `notes` that the study has on the fit."""
        is_reghdfe = self.results.inference.degrees_of_freedom == "reghdfe"
        fitted = fit_regression(sample, regression, is_reghdfe)
        fitted.notes.extend(notes(fitted))
        return self.store(fitted)

    def store(self, fitted: Fitted) -> Fitted:
        regression, inference = fitted.regression, self.results.inference
        self.add(
            fit_tables.REGRESSIONS,
            [records.regression_record(fitted, inference)],
            spec=regression.spec,
            sort_order=self.results.count(fit_tables.REGRESSIONS) + 1,
            family_title=self._titles.get(regression.family, regression.family),
            row_set=self.results.row_set(fitted.column(ROW)) if fitted.fit else None,
        )
        terms = map(self._with_label_and_stars, records.coefficient_records(fitted, inference))
        self.add(fit_tables.COEFFICIENTS, terms, spec=regression.spec)
        dropped = ({"term": name, **asdict(why)} for name, why in fitted.dropped.items())
        self.add(fit_tables.DROPPED_TERMS, dropped, spec=regression.spec)
        return fitted

    def estimate(self, fitted: Fitted, *terms: str) -> Record:
        """The estimate and test of a term of a fit, or of the sum of several."""
        return self._with_label_and_stars(
            records.sum_record(fitted, [*terms], self.results.inference)
        )

    def diagnose(
        self, fitted: Fitted, test: str, label: str, compute: Callable[[Fit], Statistic]
    ) -> None:
        """Stores a test of a fit, or why it cannot be made. A skipped fit has no tests."""
        if fitted.fit is None:
            return
        try:
            found = compute(fitted.fit)
            if np.isnan(found.value):
                raise FitError("The sample leaves this test no variation to work with.")
            record: Record = {
                "statistic": found.value,
                "distribution": found.distribution,
                "df_1": found.df_1,
                "df_2": found.df_2,
                "p_value": found.p_value,
            }
        except FitError as error:
            record = {"reason": str(error)}
        spec = fitted.regression.spec
        self.add(fit_tables.DIAGNOSTICS, [record], spec=spec, test=test, label=label)

    def _with_label_and_stars(self, record: Record) -> Record:
        """A dummy's label is its column's, then the level."""
        term = record["term"]
        column, _, level = term.partition("=")
        is_dummy = level and column in self._labels
        label = f"{self._labels[column]} {level}" if is_dummy else self._labels.get(term, term)
        return record | {
            "label": label,
            "stars": "" if record["conventional_caution"] else self.stars(record["p_value"]),
            "robust_stars": "" if record["caution"] else self.stars(record["robust_p_value"]),
        }
