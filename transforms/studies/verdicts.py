"""Answers to a study's questions, in plain words."""

from dataclasses import dataclass
from typing import Literal

from notchwork.models.econometrics.diagnostics import t_test
from notchwork.transforms.studies.records import Record, invalid_robust_test
from notchwork.transforms.studies.regression import DROP_REASONS, Fitted
from notchwork.transforms.studies.result_store import Study
from notchwork.warehouse.declarations.results.fit_tables import VERDICTS

_OPENINGS = {
    "supported": "The data support the claim that",
    "contradicted": "The data contradict the claim that",
    "inconclusive": "The data neither show nor rule out that",
    "untested": "It could not be tested whether",
}


@dataclass(frozen=True)
class Hypothesis:
    """A claim, as a clause, that a term lies above, below or at its null value."""

    finding: str
    claim: str
    term: str
    side: Literal["above", "below", "at"]
    unit: str


def assess(
    study: Study,
    hypothesis: Hypothesis,
    fitted: Fitted,
    obstacle: str = "",
    by_country: Fitted | None = None,
) -> None:
    """Stores the verdict of a fit's robust test.

    An `obstacle` says why the fit does not bear on the claim. For a term that is the same for all
    of a country's issuers, the finding must also hold in the same fit clustered `by_country`.
    """
    term, fit, inference = hypothesis.term, fitted.fit, study.results.inference
    basis: Record = {"spec": fitted.regression.spec, "term": term}
    if obstacle or fit is None or term not in fitted.names:
        why = obstacle or fitted.reason or f"{term} is {DROP_REASONS[fitted.dropped[term].reason]}."
        give_verdict(study, hypothesis.finding, hypothesis.claim, "untested", why, basis)
        return
    found = study.estimate(fitted, term)
    basis["estimate"] = found["estimate"]
    evidence = f"The estimate is {_figure(found['estimate'])} {hypothesis.unit}"
    if problem := invalid_robust_test(fitted, fit, fitted.names.index(term)):
        evidence += f", but its test cannot be trusted: {problem}."
        give_verdict(study, hypothesis.finding, hypothesis.claim, "inconclusive", evidence, basis)
        return

    assert fit.jackknife is not None
    basis["p_value"] = found["robust_p_value"]
    evidence += (
        f" (robust {100 * inference.confidence:g}% interval {_figure(found['robust_ci_low'])} to "
        f"{_figure(found['robust_ci_high'])}; {p_text(basis['p_value'])}; {fit.n_obs:,} rows)."
    )
    is_firm = basis["p_value"] < inference.verdict_level
    if found["tests_disagree"]:
        evidence += f" The conventional test disagrees ({p_text(found['p_value'])})."
    if few := fitted.few_clusters.get(term):
        evidence += f" That interval may be too narrow, as {few.caution}."
        if is_firm:
            df = max(few.count - 1, 1)
            strict = t_test(found["robust_statistic"], 1, 0, df, inference.confidence)
            is_firm = strict["p_value"] < inference.verdict_level
            outcome = "holds" if is_firm else "does not hold"
            evidence += f" The finding {outcome} when only those clusters are counted."
    elif (fewest := min(fit.jackknife.cluster_counts)) < inference.min_clusters:
        evidence += f" It rests on only {fewest} clusters."
    if is_firm and by_country:
        is_firm = _is_firm(study, by_country, term)
        outcome = "holds" if is_firm else "does not hold"
        evidence += f" The finding {outcome} when each country counts as one cluster."
    side = "above" if found["robust_statistic"] > 0 else "below"
    verdict = "supported" if side == hypothesis.side else "contradicted"
    verdict = verdict if is_firm else "inconclusive"
    give_verdict(study, hypothesis.finding, hypothesis.claim, verdict, evidence, basis)


def _is_firm(study: Study, fitted: Fitted, term: str) -> bool:
    if fitted.fit is None or term not in fitted.names:
        return False
    if invalid_robust_test(fitted, fitted.fit, fitted.names.index(term)):
        return False
    p_value = study.estimate(fitted, term)["robust_p_value"]
    return bool(p_value < study.results.inference.verdict_level)


def give_verdict(
    study: Study, finding: str, claim: str, verdict: str, evidence: str, basis: Record
) -> None:
    opening = f"{_OPENINGS[verdict]} {claim}. " if verdict in _OPENINGS else ""
    study.add(
        VERDICTS,
        [basis],
        finding=finding,
        sort_order=study.results.count(VERDICTS) + 1,
        hypothesis=claim[0].upper() + claim[1:],
        verdict=verdict,
        sentence=opening + evidence,
    )


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
