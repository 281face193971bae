"""The study `unrated_pricing`: are unrated bonds priced like rated ones?"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.models.econometrics.diagnostics import (
    Statistic,
    robust_wald_test,
    wald_test,
    white_test,
)
from notchwork.models.econometrics.fit import Fit
from notchwork.settings import Settings
from notchwork.settings.studies import UnratedPricingSettings
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.measures.indices import match_index
from notchwork.transforms.studies.ratings import grade, symbol
from notchwork.transforms.studies.regression import INTERCEPT, Fitted, Regression
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import (
    SCREENED_BOND_COLUMNS,
    Sample,
    Screen,
    bond_screens,
    excluding,
    known,
)
from notchwork.transforms.studies.unrated_pricing.accuracy import MODELS, store_accuracy
from notchwork.transforms.studies.verdicts import Hypothesis, assess
from notchwork.warehouse.declarations.codes import CLASS_BY_NOTCH, LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.results import pricing_tables as tables

BOND_COLUMNS = {
    *SCREENED_BOND_COLUMNS,
    *(f"{rating}_notch" for rating in ("agency", *MODELS)),
    "issue_date",
    "issue_year",
    "maturity_years",
    "rounded_maturity_years",
    "amount_eur",
    "spread_government_bp",
    "spread_swap_bp",
    "is_puttable",
    "has_sinking_fund",
    "is_subordinated",
    "is_secured",
}
"""What the study reads of marts.bond_measures."""

_BONDS = {
    "rated": "rated bonds",
    "shadow": "unrated bonds (by shadow rating)",
    "merton": "unrated bonds (by Merton rating)",
    "altman": "unrated bonds (by Altman rating)",
    "calibrated": "unrated bonds (by calibrated rating)",
}
_TITLES = {basis: f"Spreads of {bonds} on their index, percent" for basis, bonds in _BONDS.items()}
_LABELS = {"index_spread": "Index spread, percent (tested against 1)", "size": "Size, EUR 100 m"}
_YEARS = pl.col("rounded_maturity_years")


def study_unrated_pricing(
    results: ResultStore,
    bonds: pl.DataFrame,
    issuers: pl.DataFrame,
    core: Core,
    settings: Settings,
) -> None:
    own = settings.studies.unrated_pricing
    study = Study(results, "unrated_pricing", own.star_levels, _LABELS, _TITLES)
    main = study.funnel("main", Sample.of(bonds, "bonds").screened(_screens(own)))
    rated = main.screened([known("agency_notch", "rated by an agency")])
    unrated = main.screened([Screen("unrated", pl.col("agency_notch").is_null())])

    # 1. The two samples.
    for name, sample in (("rated", rated), ("unrated", unrated)):
        results.add_frame(tables.PRICING_SAMPLES, _describe(name, sample.rows, own.split_year))
    # 2. Implied ratings of unrated bonds.
    for model in MODELS:
        results.add_frame(tables.IMPLIED_DISTRIBUTION, _distribution(model, unrated.rows))
    # 3. Accuracy, on rated bonds and on issuers' rating dates.
    store_accuracy(results, "bonds", rated.rows, "agency_notch")
    rating_dates = issuers.select(pl.col("^.*_notch$").filter("is_rating_date"))
    store_accuracy(results, "issuers", rating_dates, "assigned_notch")

    for basis in ("rated", *dict.fromkeys(own.models)):
        # 4. Index matching.
        with_rating = [known(f"{basis}_notch", f"has a {basis} rating")]
        sample = rated if basis == "rated" else unrated.screened(with_rating)
        sample = _match(study, basis, sample, core, settings)
        # 5 and 6. The regression and its tests, for each group of bonds.
        fits = [study.fit(sample, regression) for regression in _regressions(basis, own)]
        for fitted in fits:
            _test(study, fitted)
        claim = f"spreads of {_BONDS[basis]} move one for one with their index"
        unit = "points of spread per point of index spread"
        assess(study, Hypothesis(f"{basis}_pricing", claim, "index_spread", "at", unit), fits[0])


def _screens(settings: UnratedPricingSettings) -> Iterator[Screen]:
    yield from bond_screens(settings)
    yield from excluding(
        (settings.exclude_puttable, "is_puttable", "not puttable"),
        (settings.exclude_sinking_fund, "has_sinking_fund", "no sinking fund"),
        (settings.exclude_subordinated, "is_subordinated", "senior"),
        (settings.exclude_secured, "is_secured", "unsecured"),
    )
    yield _lasting(settings.min_years, settings.max_years)
    if least := settings.min_amount_eur:
        yield known("amount_eur", "has an amount, and an exchange rate to EUR")
        yield Screen(f"at least EUR {least / 1e6:g} m", pl.col("amount_eur") >= least)


def _lasting(shortest: float, longest: float) -> Screen:
    return Screen(f"{shortest:g} to {longest:g} years", _YEARS.is_between(shortest, longest))


def _describe(name: str, bonds: pl.DataFrame, split_year: int) -> pl.DataFrame:
    quantities = {
        "size_eur_m": pl.col("amount_eur") / 1e6,
        "maturity_years": pl.col("maturity_years"),
    }
    return bonds.select(
        sample=pl.lit(name),
        n_bonds=pl.len(),
        n_issuers=pl.col("issuer_id").n_unique(),
        split_year=split_year,
        n_before=(pl.col("issue_year") < split_year).sum(),
        n_from=(pl.col("issue_year") >= split_year).sum(),
        **{
            f"{statistic}_{quantity}": getattr(values, statistic)()
            for quantity, values in quantities.items()
            for statistic in ("mean", "median", "min", "max")
        },
    )


def _distribution(model: str, unrated: pl.DataFrame) -> pl.DataFrame:
    """Counts by notch, letter and grade. Categories sort alike for every model."""
    notch = pl.col("notch")
    breakdowns = {
        "notch": symbol("notch").cast(pl.String),
        "letter": notch.replace_strict(
            {**CLASS_BY_NOTCH, 20: "Ca", 21: "C", 22: "D"}, return_dtype=pl.String
        ),
        "grade": grade(notch <= LAST_INVESTMENT_GRADE),
    }
    counts = unrated.group_by(notch=f"{model}_notch").len("n_bonds")
    scale = pl.DataFrame({"notch": list(CLASS_BY_NOTCH)}, schema={"notch": pl.Int32})
    return pl.concat(
        scale.join(counts, on="notch", how="left")
        .group_by(category=category)
        .agg(pl.col("n_bonds").sum(), sort_order=notch.min())
        .filter(pl.col("n_bonds") > 0)
        .sort("sort_order")
        .with_columns(
            model=pl.lit(model),
            breakdown=pl.lit(breakdown),
            share=pl.col("n_bonds") / pl.col("n_bonds").sum(),
        )
        for breakdown, category in breakdowns.items()
    )


def _match(study: Study, basis: str, sample: Sample, core: Core, settings: Settings) -> Sample:
    """The bonds that meet an index, with spreads in percent and size in EUR 100 m."""
    notch = "agency_notch" if basis == "rated" else f"{basis}_notch"
    single = settings.studies.unrated_pricing.single_high_yield
    matched = match_index(sample.rows, notch, core, settings.measures, single).with_columns(
        basis=pl.lit(basis),
        basis_notch=notch,
        basis_rating=symbol(notch),
        spread=pl.col("matched_spread_bp") / 100,
        index_spread=pl.col("index_spread_bp") / 100,
        size=pl.col("amount_eur") / 1e8,
    )
    study.results.add_frame(tables.INDEX_MATCHES, matched)
    screens = (
        known("index_spread", "matches an index in bond_indices"),
        known("spread", "has a spread over that index's benchmark"),
    )
    return study.funnel(basis, sample.holding(matched).screened(screens))


def _regressions(basis: str, settings: UnratedPricingSettings) -> Iterator[Regression]:
    """spread = α + β index spread + γ size, with classical errors and β tested against 1."""
    notch = pl.col("basis_notch")
    investment = Screen("investment grade", notch <= LAST_INVESTMENT_GRADE)
    speculative = Screen("speculative grade", notch > LAST_INVESTMENT_GRADE)
    band = _lasting(*settings.band_years)
    groups = {
        "all": (),
        "investment_grade": (investment,),
        "speculative": (speculative,),
        "investment_grade_5_10": (investment, band),
        "speculative_5_10": (speculative, band),
        "aaa_a": (Screen("Aaa-A", notch <= 7),),
        "baa": (Screen("Baa", notch.is_between(8, 10)),),
        "ba": (Screen("Ba", notch.is_between(11, 13)),),
        "b": (Screen("B", notch.is_between(14, 16)),),
    }
    for group, screens in groups.items():
        heading = ", ".join(screen.text for screen in screens) or "all"
        yield Regression(
            spec=f"{basis}_{group}",
            family=basis,
            heading=heading[0].upper() + heading[1:],
            outcome="spread",
            terms=("index_spread", "size"),
            screens=screens,
            defining=("index_spread",),
            null_values={"index_spread": 1.0},
        )


def _test(study: Study, fitted: Fitted) -> None:
    def one_for_one() -> tuple[list[int], Floats]:
        return [fitted.names.index(name) for name in (INTERCEPT, "index_spread")], np.array(
            [0, 1.0]
        )

    def white(fit: Fit) -> Statistic:
        terms = [floats_of(fitted.column(name)) for name in fitted.names if name != INTERCEPT]
        return white_test(fit.residuals, np.column_stack(terms))

    joint = "F test that the intercept is 0 and the slope 1"
    study.diagnose(fitted, "joint", joint, lambda fit: wald_test(fit, *one_for_one()))
    study.diagnose(
        fitted, "robust_joint", f"Robust {joint}", lambda fit: robust_wald_test(fit, *one_for_one())
    )
    study.diagnose(fitted, "white", "White's test that the errors have equal variance", white)
