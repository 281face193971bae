"""The regressions that users declare in their settings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from notchwork.models.econometrics.fit import FitError
from notchwork.settings.studies import RegressionSettings
from notchwork.transforms.studies.custom.expressions import evaluate
from notchwork.transforms.studies.custom.notes import expression_notes, renamed_column_notes
from notchwork.transforms.studies.regression import INTERCEPT, ISSUER, Fitted, Regression
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import Sample


def fit_custom(
    results: ResultStore,
    marts: Mapping[str, pl.DataFrame],
    declared: Sequence[RegressionSettings],
    core_columns: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """Fits each under the study `custom`. One that is wrongly declared fails with its reason.

    `core_columns` has the column names of core.issuers and core.bonds.
    """
    titles = {"custom": "Your own regressions"}
    study = Study(results, "custom", results.inference.star_levels, {}, titles)
    uses: Counter[str] = Counter()
    for own in declared:
        uses[own.name] += 1
        spec = own.name if uses[own.name] == 1 else f"{own.name} ({uses[own.name]})"
        regression = Regression(
            spec=spec,
            family="custom",
            heading=spec,
            outcome=own.outcome,
            terms=own.terms,
            effects=own.effects,
            clusters=own.clusters,
            is_hc1=own.errors == "hc1",
            estimator=own.estimator,
            null_values=own.null_values,
        )
        mart = _with_year(marts[own.table])
        try:
            found = evaluate(mart, list(dict.fromkeys((*regression.columns, ISSUER))), own.filter)
            regression = _with_dummies(regression, found.rows)
        except FitError as error:
            study.store(Fitted(regression, Sample(mart, ()), status="failed", reason=str(error)))
            continue
        funnel = [("bonds" if own.table == "bonds" else "observations", mart.height)]
        funnel += [(own.filter, found.rows.height)] if own.filter else []
        sample = study.funnel(spec, Sample(found.rows, tuple(funnel)))
        renamed = renamed_column_notes(own.table, core_columns or {})
        study.fit(sample, regression, partial(expression_notes, found, renamed))


def _with_year(mart: pl.DataFrame) -> pl.DataFrame:
    if "year" in map(str.lower, mart.columns):
        return mart
    return mart.with_columns(year=pl.col("as_of_date").dt.year())


def _with_dummies(regression: Regression, rows: pl.DataFrame) -> Regression:
    """Turns the terms that are not numbers into dummies."""
    if INTERCEPT in regression.terms:
        raise FitError("Leave intercept out of the terms; a fit without effects gets one.")
    numbers = {
        name for name, dtype in rows.schema.items() if dtype.is_numeric() or dtype == pl.Boolean
    }
    if regression.outcome not in numbers:
        raise FitError(
            f'The outcome "{regression.outcome}" must be a number or a condition. '
            "For a rating, use its notch."
        )
    return replace(
        regression,
        terms=tuple(term for term in regression.terms if term in numbers),
        dummies=tuple(term for term in regression.terms if term not in numbers),
    )
