"""Classical, HC1, clustered and jackknife covariances, with guards against misleading variances."""

from dataclasses import replace

import numpy as np

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.econometrics.fit import Covariance, Errors, Jackknife, ThinDataError
from notchwork.models.econometrics.fixed_effects import FixedEffects
from notchwork.models.econometrics.groups import indicator, intersect, lies_in_one_cluster, renumber
from notchwork.models.econometrics.jackknife import jackknife_covariance
from notchwork.models.econometrics.linear_form import LinearForm

# A variance below this share of the classical one is zero but for rounding.
_ZERO_SHARE = 1e-10
# A two-way variance below this share of either one-way variance is fragile.
_FRAGILE_SHARE = 0.25
# A cluster with a larger share of a term's variation dominates it, as a lone crisis year does.
_DOMINANT_SHARE = 0.5
# Eigenvalues of a matrix whose variances differ by more than this are lost in rounding.
_WIDEST_SPAN = 1e12


def estimate_covariances(
    form: LinearForm, errors: Errors, df_residual: int | None
) -> tuple[Covariance, Jackknife | None]:
    """The conventional covariance that `errors` asks for, and the jackknife if there is one.

    `df_residual` is n - k for OLS, and None for a likelihood. A row's influence is its score times
    the inverse Hessian: (X'X)⁻¹ xᵢ eᵢ in OLS.

        one-way   V(g) = c G/(G-1) Σ over clusters of (Σ influence)(Σ influence)'
        two-way   V(a) + V(b) - V(a and b), each with its own G
        HC1       one-way, with each row its own cluster

    c is (n-1)/(n-k) in OLS, and 1 for a likelihood.
    """
    n = form.n_obs
    clusters = [renumber(codes) for codes in errors.clusters]
    if 1 in _counts(clusters):
        raise ThinDataError("All rows lie in one cluster, so there are no clustered errors.")
    variance = 1 if df_residual is None else form.residuals @ form.residuals / df_residual
    classical = variance * (form.to_estimates @ form.to_estimates.T)
    zero = _ZERO_SHARE * classical.diagonal()
    none = np.zeros(len(classical), dtype=bool)
    covariance = Covariance(classical, df_residual, (), none, none, none)
    jackknife = None
    if left_out := clusters or _several(errors.jackknife_groups):
        jackknife = _jackknife(form, left_out)

    if groups := clusters or ([np.arange(n)] if errors.is_hc1 else []):
        is_concentrated = _concentrated(form, groups)
        groups = [*groups, intersect(*groups)] if len(groups) == 2 else groups
        sums = np.array([_cluster_sums(form, codes) for codes in groups])
        parts, counts = sums * _factors(n, df_residual, _counts(groups)), _counts(clusters)
        if jackknife and len(clusters) == 2:
            two_way = jackknife.matrices.sum(axis=0) - parts[2]
            jackknife = replace(jackknife, matrices=np.array([*jackknife.matrices, two_way]))
        if errors.is_reghdfe and clusters and df_residual is not None:
            df = df_residual + _nested_rank(form.effects, clusters)
            parts = sums * _factors(n, df, (min(counts),))
        matrix, is_repaired, is_fragile = _combine(parts, zero)
        df_tests = min(counts) - 1 if counts else df_residual
        covariance = Covariance(matrix, df_tests, counts, is_repaired, is_fragile, is_concentrated)

    if not variance:
        covariance = replace(covariance, matrix=np.full_like(classical, np.nan))
    if jackknife:
        matrices = jackknife.matrices
        is_unknown = ~(matrices.diagonal(axis1=1, axis2=2).max(axis=0) > zero)
        matrices[:, is_unknown, :] = matrices[:, :, is_unknown] = np.nan
    return covariance, jackknife


def clip_eigenvalues(matrix: Floats) -> Floats:
    """The matrix with negative eigenvalues set to 0 (Cameron, Gelbach and Miller)."""
    sizes = np.abs(matrix.diagonal())
    is_lopsided = sizes.max() > _WIDEST_SPAN * sizes.min()
    scale = np.sqrt(np.where(is_lopsided & (sizes > 0), sizes, 1))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    clipped: Floats = (vectors * np.maximum(values, 0)) @ vectors.T * np.outer(scale, scale)
    return clipped


def _several(groups: Integers | None) -> list[Integers]:
    """The grouping in a list, if it has more than one group."""
    return [renumber(groups)] if groups is not None and np.ptp(groups) else []


def _jackknife(form: LinearForm, groupings: list[Integers]) -> Jackknife:
    """The jackknife by each grouping alone."""
    effective_clusters = None
    if len(groupings) == 1:
        (shares,) = _weight_shares(form, groupings)
        effective_clusters = 1 / np.square(shares).sum(axis=0)
    return Jackknife(
        matrices=np.array([jackknife_covariance(form, codes) for codes in groupings]),
        cluster_counts=_counts(groupings),
        effective_clusters=effective_clusters,
        is_approximate=bool(form.effects and form.effects.is_iterative),
    )


def _counts(groups: list[Integers]) -> tuple[int, ...]:
    return tuple(int(codes.max()) + 1 for codes in groups)


def _factors(n: int, df_residual: int | None, counts: tuple[int, ...]) -> Floats:
    """The small-sample factor for each count of clusters, shaped to scale a stack of matrices."""
    c = 1 if df_residual is None else (n - 1) / df_residual
    return np.array([c * count / (count - 1) for count in counts])[:, None, None]


def _nested_rank(effects: FixedEffects | None, clusters: list[Integers]) -> int:
    """The parameters that go if effects nested in a cluster grouping are not counted."""
    if effects is None:
        return 0
    counted = [
        levels
        for levels in effects.effects
        if not any(lies_in_one_cluster(levels, codes).all() for codes in clusters)
    ]
    return effects.rank - (FixedEffects(counted).rank if counted else 1)


def _cluster_sums(form: LinearForm, codes: Integers) -> Floats:
    """Σ over clusters of (Σ influence)(Σ influence)'."""
    sums: Floats = indicator(form.by_row(codes), form.residuals) @ form.basis @ form.to_estimates.T
    return sums.T @ sums


def _combine(parts: Floats, zero: Floats) -> tuple[Floats, Flags, Flags]:
    """One covariance from one or three parts, and which variances are repaired and fragile."""
    matrix = parts[0] if len(parts) == 1 else parts[0] + parts[1] - parts[2]
    one_way = parts[:2].diagonal(axis1=1, axis2=2).max(axis=0)
    is_repaired = matrix.diagonal() <= zero
    is_fragile = ~is_repaired & (matrix.diagonal() < _FRAGILE_SHARE * one_way)
    if is_repaired.any():
        matrix = _repair(matrix, is_repaired, one_way, zero)
    return matrix, is_repaired, is_fragile


def _repair(matrix: Floats, is_bad: Flags, one_way: Floats, zero: Floats) -> Floats:
    """Clips, then lifts each bad variance to the larger of its one-way variances.

    Clipping alone turns a negative variance into 0, or into a tiny one that makes any estimate
    look significant. Where the one-way variances are zero too, there is no error to report.
    """
    repaired = clip_eigenvalues(matrix)
    repaired += np.diag(np.where(is_bad, np.maximum(one_way - repaired.diagonal(), 0), 0))
    unknown = (one_way <= zero) | (zero == 0)
    repaired[unknown, :] = repaired[:, unknown] = np.nan
    return repaired


def _concentrated(form: LinearForm, groups: list[Integers]) -> Flags:
    """Whether one cluster has most of an estimate's weight.

    The fit follows such a cluster, so its residuals hide the error that it causes.
    """
    return np.asarray(np.vstack(_weight_shares(form, groups)).max(axis=0) > _DOMINANT_SHARE)


def _weight_shares(form: LinearForm, groupings: list[Integers]) -> list[Floats]:
    """Clusters × estimates: shares of the squared weights by which an estimate sums outcomes."""
    squares = form.basis[: form.n_obs] @ form.to_estimates.T
    np.square(squares, out=squares)
    by_cluster = (indicator(codes) @ squares for codes in groupings)
    return [sums / sums.sum(axis=0) for sums in by_cluster]
