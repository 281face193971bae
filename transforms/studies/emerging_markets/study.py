"""The study `emerging_markets`: does distance to default explain ratings there too?"""

from dataclasses import replace

import polars as pl

from notchwork.models.econometrics import diagnostics
from notchwork.models.econometrics.diagnostics import Statistic
from notchwork.models.econometrics.fit import Fit, ThinDataError
from notchwork.settings import Settings
from notchwork.transforms.measures.observations import KEY
from notchwork.transforms.studies.column_arrays import codes
from notchwork.transforms.studies.emerging_markets import descriptive
from notchwork.transforms.studies.ratings import RANK, grade
from notchwork.transforms.studies.regression import Fitted, Regression
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.screens import ROW, Sample, Screen, common_screens, known
from notchwork.transforms.studies.verdicts import Hypothesis, assess
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.results.emerging_tables import PANEL
from notchwork.warehouse.declarations.results.fit_tables import SUMMED_SLOPES

_TERMS = {
    "dd": "Distance to default",
    "dd_squared": "Distance to default²",
    "mature_x_dd": "Mature × distance to default",
    "regulatory_quality": "Regulatory quality",
    "mature_x_regulatory_quality": "Mature × regulatory quality",
}
_LABELS = _TERMS | {
    "control_of_corruption": "Control of corruption",
    "dd + mature_x_dd": "Distance to default in mature markets",
    "regulatory_quality + mature_x_regulatory_quality": "Regulatory quality in mature markets",
}
_TITLES = {
    "panel": "Rating rank (AAA is 20) on distance to default",
    "panel_checks": "Checks on the pooled fit",
}
# What the simplified distance to default is made from, and is checked against.
_FROM_STATEMENTS = ("simplified_dd", "two_equation_dd", "mean_market_cap", "default_point")
ISSUER_COLUMNS = (
    *KEY,
    "country",
    "sector",
    "market",
    "is_financial",
    *_FROM_STATEMENTS,
    "is_year_end",
)
"""What the study reads of an observation, besides the agencies' notches."""

_POOLED = Regression(
    spec="pooled",
    family="panel",
    heading="Pooled",
    outcome="rank",
    terms=tuple(_TERMS),
    effects=("issuer_id", "year"),
    is_hc1=True,
    defining=("dd",),
)

_PER_DD, _PER_POINT = "ranks per unit of distance to default", "ranks per point of quality"
_HYPOTHESES = (
    Hypothesis(
        "dd_matters",
        "a greater distance to default goes with a better rating in emerging markets",
        "dd",
        "above",
        _PER_DD,
    ),
    Hypothesis(
        "regulation_matters",
        "better regulatory quality goes with a better rating in emerging markets",
        "regulatory_quality",
        "above",
        _PER_POINT,
    ),
    Hypothesis(
        "regulation_matters_more",
        "regulatory quality matters more in emerging markets than in mature ones",
        "mature_x_regulatory_quality",
        "below",
        f"{_PER_POINT}, in mature minus emerging markets",
    ),
    Hypothesis(
        "dd_matters_more_in_mature",
        "distance to default matters more in mature markets than in emerging ones",
        "mature_x_dd",
        "above",
        f"{_PER_DD}, in mature minus emerging markets",
    ),
)


def study_emerging_markets(
    results: ResultStore,
    issuers: pl.DataFrame,
    core: Core,
    unlagged: pl.DataFrame | None,
    settings: Settings,
) -> None:
    own = settings.studies.emerging_markets
    study = Study(results, "emerging_markets", own.star_levels, _LABELS, _TITLES)
    panel = study.funnel("main", _panel(issuers, core, unlagged, settings))

    # The pooled fit, the same without effects, and each market alone.
    pooled = study.fit(panel, _POOLED)
    no_effects = study.fit(panel, replace(_check("no_effects", "No effects", ()), family="panel"))
    for market in ("emerging", "mature"):
        study.fit(panel, _one_market(market))
    _sum_slopes(study, pooled)

    # Tests of the effects, each against the fit that lacks it.
    restricted = {
        "issuer": study.fit(panel, _check("year_effects", "Year effects only", ("year",))),
        "year": study.fit(panel, _check("issuer_effects", "Issuer effects only", ("issuer_id",))),
        "both": no_effects,
    }
    for effects, fitted in restricted.items():
        _test_effects(study, pooled, effects, fitted)
    # HC1 ignores that an issuer's errors persist; this shows how much that matters.
    clustered = _check("clustered", "Clustered by issuer", _POOLED.effects)
    study.fit(panel, replace(clustered, clusters=("issuer_id",)))
    # Governance varies only by country and year, as does a change in the sovereign's rating.
    clustered = _check("by_country", "Clustered by country", _POOLED.effects)
    by_country = study.fit(panel, replace(clustered, clusters=("country",)))

    panel = panel.holding(_with_residuals(panel.rows, pooled))
    _test_residuals(study, panel, pooled)
    results.add_frame(PANEL, panel.rows)
    descriptive.describe_panel(results, panel.rows, [*_TERMS, "control_of_corruption"])

    markets = set(panel.rows.drop_nulls("residual")["market"])
    for hypothesis in _HYPOTHESES:
        check = by_country if hypothesis.term.endswith("regulatory_quality") else None
        assess(study, hypothesis, pooled, _obstacle(hypothesis.term, pooled, markets), check)
    descriptive.warn_of_unit_slips(study, panel.rows, own.unit_slip_ratio)


def _panel(
    issuers: pl.DataFrame, core: Core, unlagged: pl.DataFrame | None, settings: Settings
) -> Sample:
    """Rated non-financial issuers at each 31 December, sorted by issuer and year."""
    own = settings.studies.emerging_markets
    year_ends = issuers.select(
        ROW,
        *ISSUER_COLUMNS,
        rank=RANK,
        year=pl.col("as_of_date").dt.year(),
    ).filter("is_year_end")
    sample = Sample.of(year_ends, "year ends with prices").screened(
        [*common_screens(own), known("rank", "rated by Moody's or S&P")]
    )
    rows = sample.rows
    if unlagged is not None:
        rows = rows.drop(_FROM_STATEMENTS).join(
            unlagged.select(*KEY, *_FROM_STATEMENTS), on=KEY, how="left", maintain_order="left"
        )
    governance = core["governance"].select(
        "country", "year", "regulatory_quality", "control_of_corruption"
    )
    dd, mature = pl.col("simplified_dd"), (pl.col("market") == "mature").cast(pl.Float64)
    rows = rows.join(governance, on=["country", "year"], how="left", maintain_order="left")
    rows = rows.with_columns(
        grade=grade(pl.col("rank") >= 21 - LAST_INVESTMENT_GRADE),
        dd=dd,
        dd_squared=dd**2,
        mature_x_dd=mature * dd,
        mature_x_regulatory_quality=mature * pl.col("regulatory_quality"),
    )
    return sample.holding(rows).screened([known("dd", "has a simplified distance to default")])


def _check(name: str, heading: str, effects: tuple[str, ...]) -> Regression:
    return replace(
        _POOLED, spec=f"pooled_{name}", heading=heading, family="panel_checks", effects=effects
    )


def _one_market(market: str) -> Regression:
    return replace(
        _POOLED,
        spec=f"{market}_only",
        heading=f"{market.capitalize()} markets",
        terms=("dd", "dd_squared", "regulatory_quality", "control_of_corruption"),
        screens=(Screen(f"{market} market", pl.col("market") == market),),
    )


def _sum_slopes(study: Study, pooled: Fitted) -> None:
    for term in ("dd", "regulatory_quality"):
        if {term, f"mature_x_{term}"} <= set(pooled.names):
            slope = study.estimate(pooled, term, f"mature_x_{term}")
            study.add(SUMMED_SLOPES, [slope], spec=_POOLED.spec)


def _test_effects(study: Study, pooled: Fitted, effects: str, restricted: Fitted) -> None:
    def tests(fit: Fit) -> tuple[Statistic, Statistic]:
        if restricted.fit is None:
            raise ThinDataError(restricted.reason)
        return diagnostics.nested_tests(fit, restricted.fit)

    null = f"that there are no {effects.replace('both', 'issuer or year')} effects"
    name = f"{effects}_effects"
    study.diagnose(pooled, f"{name}_f", f"F test {null}", lambda fit: tests(fit)[0])
    study.diagnose(pooled, f"{name}_lr", f"Likelihood-ratio test {null}", lambda fit: tests(fit)[1])


def _with_residuals(rows: pl.DataFrame, pooled: Fitted) -> pl.DataFrame:
    if pooled.fit is None:
        return rows.with_columns(residual=pl.lit(None, pl.Float64))
    residuals = pooled.rows.select(ROW, residual=pl.Series(pooled.fit.residuals))
    return rows.join(residuals, on=ROW, how="left", maintain_order="left")


def _test_residuals(study: Study, panel: Sample, pooled: Fitted) -> None:
    squares = study.fit(
        panel.holding(panel.rows.with_columns(squared_residual=pl.col("residual") ** 2)),
        replace(
            _check("squared_residuals", "Squared residuals", ()),
            outcome="squared_residual",
            is_hc1=False,
            screens=(known("residual", "entered the fit pooled"),),
        ),
    )

    def breusch_pagan(_: Fit) -> Statistic:
        if squares.fit is None:
            raise ThinDataError(squares.reason)
        return diagnostics.lagrange_test(squares.fit)

    label = "Test that squared residuals do not depend on the regressors (Breusch-Pagan)"
    study.diagnose(pooled, "breusch_pagan", label, breusch_pagan)
    study.diagnose(
        pooled,
        "jarque_bera",
        "Jarque-Bera test that the residuals are normal",
        lambda fit: diagnostics.normality_test(fit.residuals),
    )
    study.diagnose(
        pooled,
        "durbin_watson",
        "Durbin-Watson statistic within issuers; it falls as errors persist",
        lambda fit: diagnostics.panel_durbin_watson(
            fit.residuals, codes(pooled.column("issuer_id"))
        ),
    )


def _obstacle(term: str, pooled: Fitted, markets: set[str | None]) -> str:
    """Why a term does not measure emerging markets, or their gap to mature ones, if so."""
    if pooled.fit is None:
        return ""
    if "emerging" not in markets:
        return "The fit has no issuer from an emerging market."
    if term.startswith("mature_x_"):
        return "" if "mature" in markets else "The fit has no issuer from a mature market."
    if "mature" in markets and term in pooled.names and f"mature_x_{term}" not in pooled.names:
        return "The data cannot separate the two markets' slopes."
    return ""
