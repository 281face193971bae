"""Fits any declared regression. Thin data gives a reason, never an exception."""

from collections.abc import Iterator

import numpy as np

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.econometrics.fit import (
    Errors,
    Fit,
    FitError,
    Jackknife,
    PerfectPredictionError,
    ThinDataError,
)
from notchwork.models.econometrics.groups import count_clusters_with_variation
from notchwork.models.econometrics.ols import fit_ols
from notchwork.models.econometrics.probit import fit_probit, in_perfect_level
from notchwork.models.econometrics.separation import lost_without_a_cluster
from notchwork.transforms.studies.regression import (
    DROP_REASONS,
    INTERCEPT,
    ISSUER,
    Dropped,
    FewClusters,
    Fitted,
    Regression,
)
from notchwork.transforms.studies.screens import Sample

_MAX_DUMMIES = 200
# Times that rows which several terms together predict perfectly are dropped before giving up.
_MAX_ROUNDS = 5
_SEVERAL_TERMS = "(a combination of terms)"
# In the coverage benchmark, the jackknife falls below 90% on a term that varies in so few clusters.
_RARE_CLUSTERS = 3
# With only one grouping, it also does on a skewed term with fewer effective clusters than this.
_LEAST_EFFECTIVE_CLUSTERS = 10

_Columns = dict[str, Floats | Flags]


def fit_regression(sample: Sample, regression: Regression, is_reghdfe: bool = False) -> Fitted:
    """`is_reghdfe` scales clustered OLS errors as reghdfe and fixest do."""
    passes = np.ones(sample.rows.height, dtype=bool)
    for screen in regression.screens:
        passes &= sample.passing(screen).to_numpy()
    fitted = Fitted(regression, sample, np.flatnonzero(passes))
    try:
        if not passes.any():
            raise ThinDataError(sample.screened(regression.screens).why_empty)
        _drop_blanks(fitted, passes)
        estimate = _estimate if regression.estimator == "ols" else _estimate_probit
        _name_terms(fitted, *estimate(fitted, is_reghdfe))
    except FitError as error:
        fitted.status = "skipped" if isinstance(error, ThinDataError) else "failed"
        fitted.reason = str(error)
    return fitted


def _drop_blanks(fitted: Fitted, passes: Flags) -> None:
    """Leaves out columns with no data at all, then rows with a blank in any other."""
    regression, n = fitted.regression, len(fitted.positions)
    essential = {regression.outcome, *regression.defining, *regression.clusters}
    is_complete = passes.copy()
    for name in regression.columns:
        has_value = fitted.sample.arrays.has_value(name)
        n_blank = n - int(np.count_nonzero(has_value & passes))
        if n_blank == n and name in essential:
            fitted.positions, fitted.n_blank = fitted.positions[:0], n
            raise _lacking(regression, name, "blank in every row")
        if n_blank == n:
            fitted.dropped[name] = Dropped("no_data")
        elif n_blank:
            fitted.blanks[name] = n_blank
            is_complete &= has_value
    fitted.positions = np.flatnonzero(is_complete)
    fitted.n_blank = n - len(fitted.positions)
    if not is_complete.any():
        raise ThinDataError(f"Every row lacks one of {', '.join(fitted.blanks)}.")


def _numbers(fitted: Fitted, name: str) -> Floats | Flags:
    return fitted.sample.arrays.numbers(name, fitted.positions)


def _codes(fitted: Fitted, name: str) -> Integers:
    return fitted.sample.arrays.codes(name, fitted.positions)


def _estimate(fitted: Fitted, is_reghdfe: bool) -> tuple[_Columns, Fit]:
    regression, columns = fitted.regression, dict(_regressors(fitted))
    errors = Errors(
        is_hc1=regression.is_hc1,
        clusters=tuple(_codes(fitted, name) for name in regression.clusters),
        jackknife_groups=None if regression.clusters else _codes(fitted, ISSUER),
        is_reghdfe=is_reghdfe,
    )
    arguments = (
        np.asarray(_numbers(fitted, regression.outcome), dtype=float),
        list(columns.values()),
        [_codes(fitted, name) for name in fitted.present(regression.effects)],
        errors,
    )
    if regression.estimator == "ols":
        return columns, fit_ols(*arguments)
    return columns, fit_probit(*arguments, is_ordered=regression.estimator == "ordered_probit")


def _regressors(fitted: Fitted) -> Iterator[tuple[str, Floats | Flags]]:
    regression = fitted.regression
    fitted.base_levels = []
    for name in fitted.present(regression.dummies):
        codes = _codes(fitted, name)
        used = np.flatnonzero(np.bincount(codes))
        base, *levels = fitted.sample.arrays.levels(name).gather(used)
        if len(levels) > _MAX_DUMMIES:
            raise FitError(f"{name} is text with {len(levels) + 1} values. Make it an effect.")
        if levels:
            fitted.base_levels.append(f"{name}={base}")
        else:
            fitted.dropped.setdefault(name, Dropped("constant"))
        for code, level in zip(used[1:], levels, strict=True):
            yield f"{name}={level}", codes == code
    for name in fitted.present((*regression.controls, *regression.terms)):
        yield name, _numbers(fitted, name)


def _estimate_probit(fitted: Fitted, is_reghdfe: bool) -> tuple[_Columns, Fit]:
    """Rows that are predicted perfectly say nothing about the other terms, so they are dropped."""
    for _ in range(_MAX_ROUNDS):
        while len(fitted.positions) and _drop_perfect_levels(fitted):
            pass
        if not len(fitted.positions):
            break
        try:
            return _estimate(fitted, is_reghdfe)
        except PerfectPredictionError as error:
            _drop_predicted(fitted, _SEVERAL_TERMS, error.rows)
        except ThinDataError:
            if not fitted.n_predicted:
                raise
            break
    raise ThinDataError(
        f"The terms and effects predict {fitted.n_predicted:,} of the "
        f"{fitted.n_predicted + len(fitted.positions):,} outcomes perfectly, "
        "leaving too few to fit."
    )


def _drop_perfect_levels(fitted: Fitted) -> bool:
    """Drops the levels of one category or flag that predict perfectly, if there are any."""
    regression = fitted.regression
    outcome = np.asarray(_numbers(fitted, regression.outcome), dtype=float)
    for name in fitted.present((*regression.effects, *regression.dummies)):
        codes = _codes(fitted, name)
        if (perfect := in_perfect_level(outcome, codes)).any():
            levels = fitted.sample.arrays.levels(name)
            for code, n in zip(*np.unique(codes[perfect], return_counts=True), strict=True):
                level = levels[int(code)]
                fitted.dropped[f"{name}={level}"] = Dropped("predicts_perfectly", int(n))
            _drop_predicted(fitted, None, perfect)
            return True
    for name in fitted.present((*regression.controls, *regression.terms)):
        values = _numbers(fitted, name)
        is_highest = values == values.max()
        if not (is_highest ^ (values == values.min())).all():
            continue  # It has one value, or more than two.
        if (perfect := in_perfect_level(outcome, is_highest.astype(np.int64))).any():
            _drop_predicted(fitted, name, perfect)
            return True
    return False


def _drop_predicted(fitted: Fitted, cause: str | None, perfect: Flags) -> None:
    n = int(perfect.sum())
    if cause:
        earlier = fitted.dropped[cause].n_rows if cause in fitted.dropped else 0
        fitted.dropped[cause] = Dropped("predicts_perfectly", earlier + n)
    fitted.positions = fitted.positions[~perfect]
    fitted.n_predicted += n


def _name_terms(fitted: Fitted, columns: _Columns, fit: Fit) -> None:
    names = list(columns)
    for position, reason in fit.dropped.items():
        fitted.dropped.setdefault(names[position], Dropped(reason))
    for name in fitted.regression.defining:
        if why := fitted.dropped.get(name):
            raise _lacking(fitted.regression, name, DROP_REASONS[why.reason])
    fitted.fit = fit
    fitted.names = [names[position] for position in fit.kept] + [INTERCEPT] * fit.has_intercept
    if fit.jackknife:
        kept = {names[position]: columns[names[position]] for position in fit.kept}
        fitted.few_clusters = dict(_few_clusters(fitted, kept, fit.jackknife))
        if fitted.regression.estimator != "ols":
            is_lost = _lost_to_perfect_prediction(fitted, kept)[: len(fitted.names)]
            fit.jackknife.matrices[:, is_lost, :] = fit.jackknife.matrices[:, :, is_lost] = np.nan


def _lost_to_perfect_prediction(fitted: Fitted, columns: _Columns) -> Flags:
    """The columns, and then the intercept, that a probit cannot estimate without some cluster."""
    regression = fitted.regression
    outcome = np.unique(_numbers(fitted, regression.outcome), return_inverse=True)[1]
    dummies = [name for name in columns if name not in (*regression.terms, *regression.controls)]
    categories = [
        [place for place, name in enumerate(dummies) if name.startswith(f"{category}=")]
        for category in regression.dummies
    ]
    # Flags that exclude each other, such as `sector = 'A'` and `sector = 'B'`, are one too.
    arrays = list(columns.values())
    flags = [i for i in range(len(dummies), len(arrays)) if arrays[i].dtype == bool]
    if flags and np.sum([arrays[i] for i in flags], axis=0).max() == 1:
        categories.append(flags)
    lost = [
        lost_without_a_cluster(outcome, arrays, [*filter(None, categories)], _codes(fitted, name))
        for name in regression.robust_clusters
    ]
    return np.asarray(np.any(lost, axis=0))


def _few_clusters(
    fitted: Fitted, columns: _Columns, jackknife: Jackknife
) -> Iterator[tuple[str, FewClusters]]:
    """The terms that rest on a few of the clusters, as `crisis` does on three years."""
    groupings = list(zip(fitted.regression.robust_clusters, jackknife.cluster_counts, strict=True))
    if jackknife.effective_clusters is not None:
        ((grouping, total),) = groupings
        for name, effective in zip(fitted.names, jackknife.effective_clusters, strict=True):
            if effective < min(_LEAST_EFFECTIVE_CLUSTERS, total / 4):
                n = round(effective)
                caution = f"most of its variation lies in {_clusters(n, grouping)}"
                yield name, FewClusters(n, caution)
    for grouping, total in groupings:
        clusters, most = _codes(fitted, grouping), min(_RARE_CLUSTERS, total // 2)
        for name, values in columns.items():
            if (n := count_clusters_with_variation(values, clusters, most)) <= most:
                yield name, FewClusters(n, f"it varies in only {_clusters(n, grouping)}")


def _clusters(count: int, grouping: str) -> str:
    """Such as "3 years", or "3 values of desk" for a user's own column."""
    noun = grouping.removesuffix("_id")
    if noun in ("issuer", "bond", "year", "month", "sector"):
        return f"{count} {noun}{'s' * (count != 1)}"
    return f"{count} value{'s' * (count != 1)} of {grouping}"


def _lacking(regression: Regression, name: str, problem: str) -> ThinDataError:
    fix = regression.fixes.get(name, "")
    return ThinDataError(f"The fit needs {name}, which is {problem} here. {fix}".strip())
