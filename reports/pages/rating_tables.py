"""Tables of how well the ratings, the default probability and the fair spreads did."""

from functools import partial

from notchwork.reports.formats import capital, fixed, percent, signed
from notchwork.reports.pages.findings import accuracy_sample
from notchwork.reports.pages.tables import FixedTable, TableColumn, grid, label
from notchwork.reports.warehouse_reader import DEFAULT_MODELS, MODELS, Reader
from notchwork.warehouse.declarations.marts.calibration import DRIVERS

_SAMPLES = {"issuers": "Issuer ratings", "bonds": "Rated bonds"}
# A model that covers fewer defaults than this, when others cover more, is not shown.
_FEWEST_DEFAULTS = 5
_SAMPLE = label("Sample", "sample", _SAMPLES.__getitem__)
_MODEL = label("Model", "model", MODELS.__getitem__)
_BY_MODEL = f"list_position({list(MODELS)}, model)"


def accuracy(reader: Reader) -> FixedTable:
    rows = reader.rows(f"""
        SELECT a.*, their_within_2, their_grade FROM results.rating_accuracy a LEFT JOIN (
            SELECT spec, max(value) FILTER (term = 'within_2') AS their_within_2,
                max(value) FILTER (term = 'grade_match') AS their_grade
            FROM results.published GROUP BY spec
        ) ON spec = 'accuracy_' || model AND sample = 'bonds'
        WHERE n_rated > 0 ORDER BY sample DESC, {_BY_MODEL}""")
    agrees, error = "Agreement with the agencies", "Error, notches"
    has_published = any(row["their_within_2"] is not None for row in rows)
    published = (
        TableColumn("Within 2", "their_within_2", percent, "number published", "Published"),
        TableColumn("Right grade", "their_grade", percent, "number published", "Published"),
    )
    of_bonds = (
        " Rated bonds are those that pass the screens of the study of unrated bonds; the "
        "published figures are for that study's European bonds."
    )
    return grid(
        "How close each model comes to the agencies",
        rows,
        _SAMPLE,
        _MODEL,
        TableColumn("Rows", "n_obs"),
        TableColumn("Covered", "coverage", percent),
        TableColumn("Exact", "exact", percent, group=agrees),
        TableColumn("Within 1", "within_1", percent, group=agrees),
        TableColumn("Within 2", "within_2", percent, group=agrees),
        TableColumn("Right grade", "grade_match", percent, group=agrees),
        TableColumn("Mean", "mean_error", signed(2), group=error),
        TableColumn("Absolute", "mean_abs_error", fixed(2), group=error),
        TableColumn("Rank corr.", "rank_correlation", fixed(2)),
        *(published if has_published else ()),
        note="Covered is the share of rated rows that the model could rate, so each model is "
        "judged on its own rows. Right grade means on the correct side of the investment-grade "
        "line. A positive mean error means that the model is too harsh."
        + (of_bonds if has_published else ""),
    )


def coverage(reader: Reader) -> FixedTable:
    return grid(
        "How often the 80% range contained the agency rating",
        reader.rows("FROM results.calibration_coverage WHERE n_obs > 0 ORDER BY sample DESC"),
        _SAMPLE,
        TableColumn("Rows", "n_obs"),
        TableColumn("In the range", "range_coverage", percent),
        TableColumn("Width, notches", "mean_range_notches", fixed(1)),
        TableColumn("Brier score", "brier_score", fixed(3)),
        note="The Brier score is the mean squared error of the probability of investment grade: "
        "0 is perfect, and always saying 50% scores 0.25. Here rated bonds are not screened.",
    )


def reliability(reader: Reader) -> FixedTable:
    sample = accuracy_sample(reader)
    return grid(
        "Predicted against observed share of investment grade",
        reader.rows(f"""FROM results.calibration_reliability WHERE sample = '{sample}'
            ORDER BY probability_from"""),
        label("Probability", "probability_from", lambda low: f"{low:.0%} to {low + 0.2:.0%}"),
        TableColumn("Rows", "n_obs"),
        TableColumn("Predicted", "mean_probability", percent),
        TableColumn("Observed", "investment_grade_share", percent),
        note=f"{_SAMPLES[sample]}. The last two columns should be alike.",
    )


def drivers(reader: Reader) -> FixedTable:
    spreads = ", ".join(f"stddev_samp(calibrated_from_{name}) AS {name}" for name in DRIVERS)
    found = reader.row(f"SELECT {spreads} FROM marts.issuer_measures WHERE is_run_date")
    rows = [{"driver": DRIVERS[name], "notches": size} for name, size in found.items() if size]
    return grid(
        "Which inputs explain the differences between issuers' ratings",
        sorted(rows, key=lambda row: -row["notches"]),
        label("Inputs", "driver", str.capitalize),
        TableColumn("Notches", "notches", fixed(2)),
        note="The standard deviation, over issuers, of what each group of inputs adds.",
    )


def fair_spread_errors(reader: Reader) -> FixedTable:
    samples = {
        "all": "All",
        "calibrated_index": "With a calibrated rating's index",
        "agency_index": "With an agency rating's index",
    }
    predictors = {"fair_spread": "Fair spread", "index_spread": "That index"}
    return grid(
        "Out-of-sample error of the fair spread",
        reader.rows(f"""FROM results.fair_spread_accuracy
            ORDER BY list_position({list(samples)}, sample), predictor"""),
        label("Bonds", "sample", samples.__getitem__),
        label("Predictor", "predictor", predictors.__getitem__),
        TableColumn("Count", "n_obs"),
        TableColumn("Absolute", "mean_absolute_error_bp", fixed(1), group="Error, bp"),
        TableColumn("RMS", "root_mean_square_error_bp", fixed(1), group="Error, bp"),
        TableColumn("Mean", "mean_error_bp", signed(1), group="Error, bp"),
        note="Error is predicted less actual. Each pair of rows is on the same bonds. The fair "
        "spread never sees the bond's agency rating.",
    )


def implied_letters(reader: Reader) -> FixedTable:
    rows = reader.rows(f"""FROM results.implied_distribution WHERE breakdown <> 'notch'
        ORDER BY breakdown DESC, sort_order, {_BY_MODEL}""")
    lines: dict[str, dict[str, object]] = {}
    for row in rows:
        line = lines.setdefault(row["category"], {"category": row["category"]})
        line[row["model"]] = f"{row['n_bonds']:,} ({percent(row['share'], 0)})"
    return grid(
        "Implied ratings of unrated bonds, by letter and grade",
        list(lines.values()),
        label("Rating", "category", str.capitalize),
        *(TableColumn(name, model, str) for model, name in MODELS.items()),
    )


def default_accuracy(reader: Reader) -> FixedTable:
    rows = reader.rows(f"""
        FROM results.default_accuracy WHERE sample = 'all' AND auc IS NOT NULL
        QUALIFY n_defaults >= least({_FEWEST_DEFAULTS}, max(n_defaults) OVER ())
        ORDER BY list_position({list(DEFAULT_MODELS)}, model)""")
    interval, rate = "95% interval", "Default rate a year"
    return grid(
        "Each model against the defaults that followed",
        [row for row in rows if row["model"] in DEFAULT_MODELS],
        label("Model", "model", DEFAULT_MODELS.__getitem__),
        TableColumn("Rows", "n_obs"),
        TableColumn("Defaults", "n_defaults"),
        TableColumn("AUC", "auc", fixed(3)),
        TableColumn("From", "auc_ci_low", fixed(3), group=interval),
        TableColumn("To", "auc_ci_high", fixed(3), group=interval),
        TableColumn("Predicted", "predicted_rate", partial(percent, decimals=2), group=rate),
        TableColumn("Realised", "realised_rate", partial(percent, decimals=2), group=rate),
        TableColumn("Months of warning", "median_months_of_warning", fixed(1)),
        note="Each model is on the rows that it covers. A rating predicts its notch's default "
        "rate. Months of warning is the median time for which a defaulter had been in the "
        "riskiest tenth. results.default_accuracy also has the other forms of Merton's model, "
        "and the models that cover very few defaults.",
    )


def panel_accuracy(reader: Reader) -> FixedTable:
    rows = reader.rows("""FROM results.panel_accuracy WHERE month IS NULL
        ORDER BY currency <> 'all', n_priced DESC, currency""")
    agrees, error = "Spread-implied against agency rating", "Fair against quoted spread"
    return grid(
        "Out-of-sample error of the two fits",
        rows[1:] if len(rows) == 2 else rows,
        label("Currency", "currency", capital),
        TableColumn("Quotes", "n_rated", group=agrees),
        TableColumn("Exact", "exact", percent, group=agrees),
        TableColumn("Within 1", "within_1", percent, group=agrees),
        TableColumn("Within 2", "within_2", percent, group=agrees),
        TableColumn("Mean error", "mean_error_notches", signed(2), group=agrees),
        TableColumn("Quotes", "n_priced", group=error),
        TableColumn("Mean miss, bp", "mean_absolute_error_bp", fixed(1), group=error),
        TableColumn("Median miss, bp", "median_absolute_error_bp", fixed(1), group=error),
        note="On each bond's last quote of each month. It leaves out the bonds that the fits do "
        "not learn from: those near maturity, in distress or with a doubtful quote.",
    )
