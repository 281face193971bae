"""The calibrated rating, the fair spread and the watchlist."""

from notchwork.warehouse.declarations.datasets import ISSUER_ID
from notchwork.warehouse.declarations.marts.defaults import PD
from notchwork.warehouse.declarations.marts.measures import (
    DATA_WARNINGS,
    MEASURES,
    NOTCH,
    notch_columns,
)
from notchwork.warehouse.declarations.table import Column, Table

# The groups into which the calibrated rating's inputs fall.
DRIVERS = {
    "size": "size",
    "leverage": "leverage",
    "cover": "interest cover and cash flow",
    "earnings": "earnings and payout",
    "volatility": "volatility and distance to default",
    "scorecard": "the shadow score",
    "peers": "sector and country",
}
_BP, _SHARE = "basis points", "fraction"

# The ways in which a row can be unlike the built-in rating's training data.
CAVEAT_MEANINGS = {
    "tiny_firm": "it is smaller than nearly all rated firms",
    "financial_firm": "it is a financial or property firm, so most of its ratios do not count",
    "emerging_market": "it is in an emerging market, and the model knows no country risk",
    "outside_us": "it is outside the US, and the model learned from US firms",
    "typical_fx_rate": "it is converted at a typical exchange rate, as fx has no fresh one",
    "unlike_your_rated_issuers": "it is adjusted by your ratings of other grades or countries",
}

# Columns of both marts.
CALIBRATED = (
    Column("calibrated_score", "number", "The calibrated rating before rounding", NOTCH),
    *notch_columns(
        "calibrated", "Calibrated rating, which does not rest on the issuer's ratings here"
    ),
    *notch_columns("calibrated_best", "The better end of the 80% range"),
    *notch_columns("calibrated_worst", "The worse end of the 80% range"),
    Column("investment_grade_probability", "number", "Of a rating of BBB- or better", "0 to 1"),
    Column("calibrated_status", "text", "ok, or why the calibrated rating is missing"),
    Column("calibrated_missing", "text", "The inputs that it had to do without"),
    Column(
        "calibrated_source",
        "text",
        "built_in, adjusted by your ratings, fitted to them alone, or stored",
    ),
    Column(
        "calibrated_caveats", "text", "How the row is unlike the built-in model's training data"
    ),
    Column(
        "calibrated_sector", "text", "The built-in model's sector group; NULL if not recognised"
    ),
    Column(
        "calibrated_built_in_score", "number", "The score before your ratings adjusted it", NOTCH
    ),
    Column("calibrated_baseline", "number", "The score of an issuer with average inputs", NOTCH),
    *(
        Column(f"calibrated_from_{name}", "number", f"Added to the baseline by {what}", "notches")
        for name, what in DRIVERS.items()
    ),
)

# Columns of marts.bond_measures.
FAIR_SPREAD = (
    Column("fair_spread_bp", "number", "What similar bonds of other issuers paid", _BP),
    Column("fair_spread_benchmark", "text", "The curve over which the fair spread is measured"),
    Column("spread_gap_bp", "number", "Actual less fair spread: above 0, the issuer overpaid", _BP),
    Column("fair_spread_status", "text", "ok, or why the fair spread is missing"),
)

_SHARED = {column.name: column for column in (*MEASURES, *CALIBRATED, *PD)}
WATCHED_RATINGS = ("agency", "calibrated", "shadow", "merton", "altman")

WATCHLIST = Table(
    "marts.watchlist",
    "An issuer on the run's as-of date",
    (
        ISSUER_ID,
        Column("issuer_name", "text", "The issuer's name"),
        Column("country", "text", "The issuer's country"),
        Column("sector", "text", "The issuer's sector"),
        Column("as_of_date", "date", "The run's as-of date"),
        *notch_columns("agency", "The agencies' mean rating in force"),
        *(
            _SHARED[f"{model}_{form}"]
            for model in ("calibrated", "calibrated_best", "calibrated_worst", *WATCHED_RATINGS[2:])
            for form in ("notch", "rating")
        ),
        Column(
            "gap_notches", "integer", "Calibrated less agency: above 0, it looks weaker", "notches"
        ),
        *(
            Column(f"{model}_change_1y", "integer", "Over a year: above 0, it worsened", "notches")
            for model in WATCHED_RATINGS
        ),
        _SHARED["calibrated_missing"],
        Column("has_other_inputs_1y", "flag", "Inputs came or went, which alone can move a rating"),
        *(_SHARED[name] for name in ("investment_grade_probability", "merton_dd", "equity_beta")),
        _SHARED["debt_beta"],
        Column("rating_class", "text", "The letter class by the agencies, else the calibrated one"),
        Column("debt_beta_rank", "integer", "Within the class; 1 is the highest debt beta"),
        Column("debt_beta_peers", "integer", "Issuers of the class that have a debt beta"),
        *(_SHARED[f"{model}_status"] for model in (*WATCHED_RATINGS[1:], "debt_beta")),
        *(_SHARED[name] for name in ("calibrated_source", "calibrated_caveats")),
        *(_SHARED[name] for name in ("pd_1y", "pd_status", "is_defaulted", "default_date")),
        DATA_WARNINGS,
    ),
    key=("issuer_id",),
)

MODEL = Table(
    "results.calibration_model",
    "The calibrated rating's model, as in calibration.json",
    (
        Column(
            "origin",
            "text",
            "built_in, fitted to or adjusted by your ratings, or applied from a file",
        ),
        Column(
            "issuers", "integer", "Rated issuers that it learned from; your own, if it used any"
        ),
        Column("n_obs", "integer", "Observations that it learned from"),
        Column("model", "text", "The model as JSON"),
    ),
)

WEIGHTS = Table(
    "results.calibration_weights",
    "A slope of the calibrated rating, in the fit to all rated issuers, when no input is missing",
    (
        Column("input", "text", "The input. Where its rows overlap, their slopes add up"),
        Column("level", "text", "For a category, the level"),
        Column("value_from", "number", "The slope holds above this value"),
        Column("value_to", "number", "The slope holds below this value"),
        Column("driver", "text", "The input's group, as in the calibrated_from columns"),
        Column("meaning", "text", "How the input is computed"),
        Column("slope", "number", "For a unit of the input, or for being in the level", "notches"),
        Column(
            "part", "text", "built_in, the adjustment that is added to it, or fitted without it"
        ),
    ),
)

COVERAGE = Table(
    "results.calibration_coverage",
    "How the range and the probability held on rated rows",
    (
        Column("sample", "text", "issuers (on rating dates) or bonds"),
        Column("n_obs", "integer", "Rows with an agency and a calibrated rating"),
        Column("range_coverage", "number", "Agency ratings inside the 80% range", _SHARE),
        Column("mean_range_notches", "number", "Notches in the range, both ends counted"),
        Column("brier_score", "number", "Mean squared error of investment_grade_probability"),
    ),
    key=("sample",),
)

RELIABILITY = Table(
    "results.calibration_reliability",
    "Rated rows whose probability of investment grade fell in the same fifth of 0 to 1",
    (
        Column("sample", "text", "issuers (on rating dates) or bonds"),
        Column("probability_from", "number", "The lower end of the fifth"),
        Column("n_obs", "integer", "Rows"),
        Column("mean_probability", "number", "Their mean probability", _SHARE),
        Column("investment_grade_share", "number", "Those that were investment grade", _SHARE),
    ),
    key=("sample", "probability_from"),
)

FAIR_SPREAD_ACCURACY = Table(
    "results.fair_spread_accuracy",
    "The out-of-sample error of the fair spread, beside an index's on the same bonds",
    (
        Column("sample", "text", "all bonds, or those with a calibrated_index or an agency_index"),
        Column("predictor", "text", "fair_spread, or index_spread: the rating's index alone"),
        Column("n_obs", "integer", "Bonds"),
        Column("mean_absolute_error_bp", "number", "Mean absolute error", _BP),
        Column("root_mean_square_error_bp", "number", "Root mean square error", _BP),
        Column("mean_error_bp", "number", "Mean of predicted less actual", _BP),
    ),
    key=("sample", "predictor"),
)

TABLES = (WATCHLIST, MODEL, WEIGHTS, COVERAGE, RELIABILITY, FAIR_SPREAD_ACCURACY)
