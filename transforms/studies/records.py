"""A fitted regression as rows of the results tables."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from notchwork.models.econometrics.diagnostics import t_test
from notchwork.models.econometrics.fit import Covariance, Fit, Jackknife
from notchwork.settings.studies import InferenceSettings
from notchwork.transforms.studies.regression import DROP_REASONS, INTERCEPT, Fitted

Record = dict[str, Any]

# HC1 and clustered errors are made from residuals, and need this many rows beyond the parameters.
_MIN_SPARE_ROWS = 10
# With fewer rows than this for each parameter, a probit's slopes are biased away from zero.
_MIN_ROWS_EACH = 5
_THIN_PROBIT = f"the probit has under {_MIN_ROWS_EACH} rows for each parameter"
_EXACT = "the fit is exact, so there is no error to estimate"


def stars(p_value: float, levels: Sequence[float]) -> str:
    return "*" * sum(bool(p_value < level) for level in levels)


def regression_record(fitted: Fitted, inference: InferenceSettings) -> Record:
    regression, fit = fitted.regression, fitted.fit
    counts = fit.covariance.cluster_counts if fit else ()
    record = {
        "status": fitted.status,
        "reason": fitted.reason,
        "estimator": regression.estimator,
        "n_obs": len(fitted.positions),
        "family": regression.family,
        "heading": regression.heading,
        "outcome": regression.outcome,
        "effects": ", ".join(fitted.present(regression.effects)) or None,
        "errors": regression.errors,
        "clusters": ", ".join(regression.clusters) or None,
        "n_blank": fitted.n_blank,
        "n_predicted": fitted.n_predicted,
        "has_few_clusters": any(n < inference.min_clusters for n in counts),
        "is_variance_clipped": bool(fit and fit.covariance.is_repaired.any()),
        "notes": " ".join(_notes(fitted, inference.min_clusters)) or None,
        "robust_clusters": ", ".join(regression.robust_clusters),
    }
    if fit is None:
        return record
    variance = fit.residual_variance
    return record | {
        **{f"n_clusters_{i}": n for i, n in enumerate(counts, 1)},
        "n_parameters": fit.n_parameters,
        "df": fit.covariance.df,
        "robust_df": fit.jackknife.df if fit.jackknife else None,
        "r_squared": fit.r_squared,
        "adj_r_squared": fit.adj_r_squared,
        "within_r_squared": fit.within_r_squared,
        "pseudo_r_squared": fit.pseudo_r_squared,
        "residual_std_error": None if variance is None else variance**0.5,
        "log_likelihood": fit.log_likelihood,
    }


def coefficient_records(fitted: Fitted, inference: InferenceSettings) -> Iterator[Record]:
    """The intercept, the terms, the controls and the dummies, in that order."""
    regression = fitted.regression
    roles = {
        INTERCEPT: "intercept",
        **dict.fromkeys(regression.terms, "main"),
        **dict.fromkeys(regression.controls, "control"),
    }
    order = [name for name in dict.fromkeys((*roles, *fitted.names)) if name in fitted.names]
    for place, name in enumerate(order, 1):
        record = sum_record(fitted, [name], inference)
        yield record | {"role": roles.get(name, "dummy"), "sort_order": place}


def sum_record(fitted: Fitted, terms: list[str], inference: InferenceSettings) -> Record:
    """The estimate of one term, or of the sum of several, with its two tests."""
    fit, level = fitted.fit, inference.verdict_level
    assert fit is not None
    at = [fitted.names.index(name) for name in terms]
    null = sum(fitted.regression.null_values.get(name, 0.0) for name in terms)
    estimate = float(fit.estimates[at].sum())

    def test(errors: Covariance | Jackknife | None) -> Record:
        std_error, df = (errors.std_error(at), errors.df) if errors else (np.nan, None)
        return {
            "std_error": std_error,
            **t_test(estimate, std_error, null, df, inference.confidence),
        }

    conventional, robust = test(fit.covariance), test(fit.jackknife)
    p_values = conventional["p_value"], robust["p_value"]
    disagree = None if np.isnan(p_values).any() else (p_values[0] < level) != (p_values[1] < level)
    return {
        "term": " + ".join(terms),
        "estimate": estimate,
        "null_value": null,
        **conventional,
        **{f"robust_{name}": value for name, value in robust.items()},
        "tests_disagree": disagree,
        "caution": _first(_robust_caution(fitted, fit, i) for i in at),
        "conventional_caution": _first(_conventional_caution(fitted, fit, i) for i in at),
    }


def invalid_robust_test(fitted: Fitted, fit: Fit, at: int) -> str | None:
    """Why the term at this position has no robust test, or none that can be relied on."""
    if fit.residual_variance == 0:
        return _EXACT
    if fit.jackknife is None:
        return "all rows belong to one issuer, so none can be left out"
    if np.isnan(fit.jackknife.matrices[0, at, at]):
        return "it cannot be estimated without one of the clusters"
    if fit.jackknife.is_approximate:
        return "the effects have too many levels for an exact jackknife"
    return _THIN_PROBIT if _is_thin_probit(fitted, fit) else None


def _robust_caution(fitted: Fitted, fit: Fit, at: int) -> str | None:
    if reason := invalid_robust_test(fitted, fit, at):
        return reason
    few = fitted.few_clusters.get(fitted.names[at])
    return few.caution if few else None


def _conventional_caution(fitted: Fitted, fit: Fit, at: int) -> str | None:
    covariance, is_sandwich = fit.covariance, fitted.regression.errors != "classical"
    unit = "cluster" if covariance.cluster_counts else "row"
    cautions = (
        (fit.residual_variance == 0, _EXACT),
        (np.isnan(covariance.matrix[at, at]), f"the {unit}s cannot measure its error"),
        (covariance.is_concentrated[at], f"one {unit} holds most of its variation"),
        (covariance.is_repaired[at], "its two-way variance was not positive"),
        (covariance.is_fragile[at], "its two-way error is under half of a one-way error"),
        (
            is_sandwich and fit.df_residual < _MIN_SPARE_ROWS,
            "there are hardly more rows than terms",
        ),
        (_is_thin_probit(fitted, fit), _THIN_PROBIT),
    )
    return _first(text for applies, text in cautions if applies)


def _is_thin_probit(fitted: Fitted, fit: Fit) -> bool:
    return fitted.regression.estimator != "ols" and fit.n_obs < _MIN_ROWS_EACH * fit.n_parameters


def _first(cautions: Iterable[str | None]) -> str | None:
    return next(filter(None, cautions), None)


def _notes(fitted: Fitted, min_clusters: int) -> Iterator[str]:
    yield from fitted.notes
    if fit := fitted.fit:
        yield from _fit_notes(fitted, fit, min_clusters)
    if fitted.blanks:
        blanks = ", ".join(f"{name} {n:,}" for name, n in fitted.blanks.items())
        yield f"Rows dropped for blanks: {fitted.n_blank:,} ({blanks})."
    for reason, words in DROP_REASONS.items():
        if names := [name for name, why in fitted.dropped.items() if why.reason == reason]:
            yield f"Left out as {words}: {', '.join(names)}."
    if fitted.n_predicted:
        yield f"Rows dropped as predicted perfectly: {fitted.n_predicted:,}."


def _fit_notes(fitted: Fitted, fit: Fit, min_clusters: int) -> Iterator[str]:
    regression, covariance = fitted.regression, fit.covariance
    if fit.jackknife and min(fit.jackknife.cluster_counts) < min_clusters:
        counts = zip(fit.jackknife.cluster_counts, regression.robust_clusters, strict=True)
        yield f"Few clusters: {', '.join(f'{n:,} by {name}' for n, name in counts)}."
    if covariance.is_repaired.any():
        names = ", ".join(np.array(fitted.names)[covariance.is_repaired])
        yield f"The conventional variance was not positive, and was repaired, for {names}."
    for at, name in enumerate(fitted.names):
        if name in regression.terms and (caution := _robust_caution(fitted, fit, at)):
            yield f"Do not trust the p-value of {name}: {caution}."
    if fitted.base_levels:
        yield f"Base level: {', '.join(fitted.base_levels)}."
