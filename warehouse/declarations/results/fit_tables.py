"""What all studies store: fits, their terms, tests and rows, funnels and verdicts."""

from notchwork.warehouse.declarations.table import Column, Table

BP = "basis points"


def text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning)


def number(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "number", meaning, unit)


def count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


STUDY = text(
    "study",
    "unrated_pricing, emerging_markets, systematic_risk, bond_panel, or custom for your own",
)
SPEC = text("spec", "The fit's name within its study")
SORT_ORDER = count("sort_order", "The row's place in a printed table")
P_VALUE = number("p_value", "Two-sided p-value", "probability")
STARS = text("stars", "Significance, by the study's levels in results.star_levels")
_TERM = text("term", "The regressor; a dummy is written column=level")
_ROW_SET = count("row_set", "Names the fit's rows in results.row_sets; equal samples share one")

REGRESSIONS = Table(
    "results.regressions",
    "A fit, or the reason why there is none",
    (
        STUDY,
        SPEC,
        text("status", "ok, skipped (the data cannot support it) or failed"),
        text("reason", "Why the fit was skipped or failed"),
        text("estimator", "ols, probit or ordered_probit"),
        count("n_obs", "Rows in the fit; without a fit, the usable rows that there were"),
        SORT_ORDER,
        text("family", "The printed table in which the fit is a column"),
        text("family_title", "That table's title"),
        text("heading", "The fit's column heading in that table"),
        text("outcome", "The dependent variable"),
        text("effects", "The fixed effects used, separated by commas"),
        text("errors", "The conventional errors: classical, hc1 or clustered"),
        text("clusters", "The columns by which errors are clustered, separated by commas"),
        count("n_clusters_1", "Clusters in the first of those columns"),
        count("n_clusters_2", "Clusters in the second of those columns"),
        count("n_blank", "Rows of the sample dropped for a blank"),
        count("n_predicted", "Rows dropped because a probit predicts them perfectly"),
        count("n_parameters", "Parameters, with absorbed effects and cut points"),
        count("df", "Degrees of freedom of the conventional t-tests; NULL for the normal"),
        number("r_squared", "R², with the effects (OLS)"),
        number("adj_r_squared", "Adjusted R² (OLS)"),
        number("within_r_squared", "R² of what the effects leave (OLS with effects)"),
        number("pseudo_r_squared", "McFadden's R² (probits)"),
        number("residual_std_error", "Root of the residual variance (OLS)", "the outcome's unit"),
        number("log_likelihood", "Log likelihood; normal errors for OLS"),
        Column("has_few_clusters", "flag", "A cluster count is below the minimum"),
        Column("is_variance_clipped", "flag", "A conventional variance was not positive"),
        text("notes", "Every flag, dropped term and dropped row of the fit, in sentences"),
        _ROW_SET,
        text("robust_clusters", "The columns whose values the jackknife leaves out in turn"),
        count("robust_df", "Degrees of freedom of the robust t-tests: the fewest clusters, less 1"),
    ),
    key=("study", "spec"),
)

_INFERENCE = (
    number("estimate", "The coefficient", "outcome per unit of the term"),
    number("std_error", "Its conventional standard error; NULL if the data cannot give one"),
    number("null_value", "The value against which it is tested"),
    number("statistic", "(estimate - null_value) / std_error"),
    number("p_value", "Two-sided p-value of the conventional test", "probability"),
    number("ci_low", "Lower end of the conventional confidence interval, 95% by default"),
    number("ci_high", "Upper end of that interval"),
    text("stars", "Significance in the conventional test, by the levels in results.star_levels"),
    text("caution", "Why the robust test is missing or not to be trusted"),
)
_ROBUST_INFERENCE = (
    number("robust_std_error", "The cluster jackknife's standard error; if NULL, caution says why"),
    number("robust_statistic", "(estimate - null_value) / robust_std_error"),
    number("robust_p_value", "Two-sided p-value of the robust test", "probability"),
    number("robust_ci_low", "Lower end of the robust confidence interval"),
    number("robust_ci_high", "Upper end of that interval"),
    text("robust_stars", "Significance in the robust test; none if there is a caution"),
    Column("tests_disagree", "flag", "Only one of the two tests rejects at the verdicts' level"),
    text("conventional_caution", "Why std_error is missing or unreliable; stars is then empty"),
)

COEFFICIENTS = Table(
    "results.coefficients",
    "A term of a fit",
    (
        STUDY,
        SPEC,
        _TERM,
        *_INFERENCE,
        text("role", "intercept, main, control or dummy"),
        text("label", "The term in words"),
        SORT_ORDER,
        *_ROBUST_INFERENCE,
    ),
    key=("study", "spec", "term"),
)

SUMMED_SLOPES = Table(
    "results.summed_slopes",
    "A slope in mature markets: a term plus its interaction",
    (STUDY, SPEC, _TERM, *_INFERENCE, text("label", "The slope in words"), *_ROBUST_INFERENCE),
    key=("study", "spec", "term"),
)

DROPPED_TERMS = Table(
    "results.dropped_terms",
    "A term, effect or level that a fit left out",
    (
        STUDY,
        SPEC,
        _TERM,
        text("reason", "no_data, constant, collinear or predicts_perfectly"),
        count("n_rows", "Rows that were dropped with it"),
    ),
    key=("study", "spec", "term"),
)

DIAGNOSTICS = Table(
    "results.diagnostics",
    "A joint test or a diagnostic of a fit",
    (
        STUDY,
        SPEC,
        text("test", "The test's name, such as white or issuer_effects_f"),
        text("label", "The test and its null hypothesis in words"),
        number("statistic", "The test statistic"),
        text("distribution", "F or chi2; NULL if the statistic has no p-value"),
        count("df_1", "Degrees of freedom; of the numerator for F"),
        count("df_2", "Degrees of freedom of F's denominator"),
        number("p_value", "Probability of a larger statistic under the null", "probability"),
        text("reason", "Why the statistic is missing"),
    ),
    key=("study", "spec", "test"),
)

ROW_KEYS = (
    Column("bond_id", "label", "The bond; NULL in a fit on issuers"),
    Column("issuer_id", "label", "The issuer"),
    Column("as_of_date", "date", "The date of the observation"),
)

ROW_SETS = Table(
    "results.row_sets",
    "A row of a sample that one or more fits used. results.fit_rows spells them out by fit",
    (_ROW_SET, *ROW_KEYS),
)

FUNNELS = Table(
    "results.funnels",
    "A screen of a study, with the rows that it left",
    (
        STUDY,
        text("sample", "main, or a part of it with further screens, or your regression's name"),
        count("step", "The order of the screens, from 0"),
        text("screen", "What a row must be to stay"),
        count("n_rows", "Rows left"),
        count("n_removed", "Rows that this screen removed"),
    ),
    key=("study", "sample", "step"),
)

VERDICTS = Table(
    "results.verdicts",
    "A study's answer to one of its questions",
    (
        STUDY,
        text("finding", "The question's name"),
        SORT_ORDER,
        text("hypothesis", "The claim that was tested"),
        text("verdict", "supported, contradicted, inconclusive, untested or warning"),
        text("sentence", "The answer in plain words, with its figures or its reason"),
        text("spec", "The fit on which it rests, if any"),
        text("term", "The term on which it rests, if any"),
        number("estimate", "The estimate on which it rests"),
        number("p_value", "The robust p-value on which it rests", "probability"),
    ),
    key=("study", "finding"),
)

STAR_LEVELS = Table(
    "results.star_levels",
    "The p-value below which a study gives stars",
    (STUDY, text("stars", "One to three stars"), number("p_below", "The level", "probability")),
    key=("study", "stars"),
)

PUBLISHED = Table(
    "results.published",
    "A figure that the study's authors published, on their own data",
    (
        STUDY,
        text("spec", "The fit; else accuracy_<model>, sample or bond_picking"),
        text("term", "The term; else the column of our table that holds the same figure"),
        number("value", "The published figure, in the unit of ours"),
    ),
    key=("study", "spec", "term"),
)

TABLES = (
    REGRESSIONS,
    COEFFICIENTS,
    SUMMED_SLOPES,
    DROPPED_TERMS,
    DIAGNOSTICS,
    ROW_SETS,
    FUNNELS,
    VERDICTS,
    STAR_LEVELS,
    PUBLISHED,
)
