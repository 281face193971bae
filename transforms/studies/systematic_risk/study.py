"""The study `systematic_risk`: do spreads price risk that ratings miss?"""

from collections.abc import Iterator

import polars as pl

from notchwork.settings.studies import StudySettings, SystematicRiskSettings
from notchwork.transforms.studies import ratings
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import (
    SCREENED_BOND_COLUMNS,
    Sample,
    Screen,
    known,
    rated_bond_screens,
)
from notchwork.transforms.studies.systematic_risk import descriptive, regressions
from notchwork.transforms.studies.systematic_risk.insurance import (
    store_basel_weights,
    store_insurance,
)
from notchwork.transforms.studies.systematic_risk.picking import pick_bonds
from notchwork.transforms.studies.verdicts import Hypothesis, assess
from notchwork.warehouse.declarations.datasets import CLAUSE_FLAGS

BOND_COLUMNS = {
    *SCREENED_BOND_COLUMNS,
    *descriptive.AVERAGED,
    *regressions.BETAS,
    *regressions.LN_VOLATILITIES,
    *(flag.name for flag in CLAUSE_FLAGS),
    "issue_year",
    "coupon_type",
    "maturity_date",
    "rounded_maturity_years",
    "amount_usd",
    "market_cap_usd",
    "bid_ask_pct",
    "moodys_notch",
    "sp_notch",
    "fitch_notch",
}
"""What the study reads of marts.bond_measures."""

_BP = "basis points per unit of debt beta"
_HYPOTHESES = {
    "spread_beta": Hypothesis(
        "spreads_price_beta",
        "among bonds of one rating, a higher debt beta goes with a higher spread",
        "debt_beta",
        "above",
        _BP,
    ),
    "spread_calm": Hypothesis(
        "spreads_price_beta_when_calm",
        "spreads rise with debt beta outside the crisis, with volatility held equal",
        "debt_beta",
        "above",
        _BP,
    ),
    "spread_crisis": Hypothesis(
        "beta_costs_more_in_crisis",
        "debt beta adds more to spreads in the crisis",
        "debt_beta_x_crisis",
        "above",
        f"{_BP}, in the crisis minus outside it",
    ),
    "rating_residual_vol": Hypothesis(
        "ratings_reflect_beta",
        "a higher debt beta goes with a worse rating, with residual volatility held equal",
        "debt_beta",
        "above",
        "notches per unit of debt beta",
    ),
    "split_residual_vol": Hypothesis(
        "beta_lowers_splits",
        "Moody's and S&P disagree less often when debt beta is high",
        "debt_beta",
        "below",
        "on the probit's scale per unit of debt beta",
    ),
}


def study_systematic_risk(
    results: ResultStore, bonds: pl.DataFrame, settings: StudySettings
) -> None:
    """All of the study but its robustness fits."""
    own = settings.systematic_risk
    study = _study(results, own)
    sample = study.funnel("main", _sample(bonds, own))
    descriptive.store_means(results, sample.rows)
    descriptive.store_median_splits(study, sample.rows)
    for regression in regressions.main_regressions():
        fitted = study.fit(sample, regression)
        if hypothesis := _HYPOTHESES.get(regression.spec):
            assess(study, hypothesis, fitted)
    picks = pick_bonds(study, sample, own.picking)
    store_insurance(results, sample.rows, picks, settings.deposit_insurance)
    store_basel_weights(results, bonds)


def fit_other_betas(
    results: ResultStore, bonds: pl.DataFrame, settings: SystematicRiskSettings
) -> None:
    """The robustness fits. They are half of the study's work, and can run beside the rest."""
    study, sample = _study(results, settings), _sample(bonds, settings)
    for regression in regressions.robustness_regressions(settings.robustness):
        study.fit(sample, regression)


def _study(results: ResultStore, settings: SystematicRiskSettings) -> Study:
    labels, titles = regressions.LABELS, regressions.TITLES
    return Study(results, "systematic_risk", settings.star_levels, labels, titles)


def _sample(bonds: pl.DataFrame, settings: SystematicRiskSettings) -> Sample:
    return Sample.of(_variables(bonds, settings), "bonds").screened(_screens(settings))


def _screens(settings: SystematicRiskSettings) -> Iterator[Screen]:
    yield from rated_bond_screens(settings)
    if settings.exclude_perpetual:
        yield known("maturity_date", "not perpetual")


def _variables(bonds: pl.DataFrame, settings: SystematicRiskSettings) -> pl.DataFrame:
    """Adds the study's own columns. A logarithm of 0 is infinite, and fits treat it as blank."""
    crisis = pl.col("issue_year").is_in(list(settings.crisis_years))
    is_short = pl.col("rounded_maturity_years") <= settings.short_years
    return bonds.with_columns(
        *((pl.col(beta) * crisis).alias(f"{beta}_x_crisis") for beta in regressions.BETAS),
        year="issue_year",
        crisis=crisis,
        mean_notch=ratings.MEAN_NOTCH,
        notch=ratings.ROUNDED_NOTCH,
        is_split=pl.col("moodys_notch") != pl.col("sp_notch"),
        maturity_group=pl.when(is_short).then(pl.lit("short")).otherwise(pl.lit("long")),
        ln_amount_usd=pl.col("amount_usd").log(),
        ln_maturity_years=pl.col("maturity_years").log(),
        ln_market_cap_usd=pl.col("market_cap_usd").log(),
    ).with_columns(
        rating=ratings.symbol("notch"),
        letter=ratings.letter("notch"),
        basel_class=ratings.basel_class("notch"),
    )
