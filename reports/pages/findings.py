"""Each test's and each study's finding, in sentences made from the results; or what it lacks.

Each study is led by the same question whatever its answer, so that a weak or contrary result is
as prominent as a strong one.
"""

from collections import Counter
from dataclasses import dataclass

from notchwork.reports.formats import counted, listed, number, percent, whole_percent
from notchwork.reports.pages.first_screen import EARLIER_RELEASE, why_no_gaps
from notchwork.reports.pages.regression_tables import FEW_ROWS
from notchwork.reports.warehouse_reader import MODELS, STUDIES, Reader, Row, grouped
from notchwork.warehouse.declarations.marts.measures import STATUSES

# Each study's leading question, and what it needs.
_STUDIES = {
    "unrated_pricing": (
        "shadow_pricing",
        "Add rated and unrated bonds with their spreads at issue, and bond_indices to match.",
    ),
    "emerging_markets": (
        "dd_matters",
        "Add ratings, prices, statements and governance over several years, for many issuers.",
    ),
    "systematic_risk": (
        "spreads_price_beta",
        "Add many issuers' rated bonds with their spreads at issue, and prices and a market_index.",
    ),
    "bond_panel": (
        "panel_spreads_price_beta",
        "Add bond_quotes of many issuers' rated bonds, and prices and a market_index.",
    ),
}
_WIDE_GAP, _FEW_DEFAULTS, _WEAK_AUC = 2, 10, 0.7
_MAY_BE_SEEN = "The built-in model learned from US firms, which may include yours."
_ORIGINS = {
    "fitted": "out of sample",
    "built_in": "with the built-in model",
    "applied": "with a model from another run",
}


@dataclass(frozen=True)
class Finding:
    anchor: str
    topic: str
    sentence: str
    verdict: str = ""
    aside: str = ""

    @property
    def is_study(self) -> bool:
        return self.anchor in STUDIES


@dataclass(frozen=True)
class Lack:
    """A section without data, and what to supply."""

    anchor: str
    topic: str
    advice: str


def findings(reader: Reader) -> list[Finding | Lack]:
    verdicts = grouped(reader.rows("FROM results.verdicts ORDER BY sort_order"), "study")
    tests = (_accuracy, _defaults, _spread_implied, _fair_spread)
    studies = [_study(reader, study, verdicts.get(study, [])) for study in _STUDIES]
    return [*(test(reader) for test in tests), *studies]


def accuracy_sample(reader: Reader) -> str:
    """Issuers' rating dates, unless more bonds than those are rated."""
    most = reader.row("FROM results.rating_accuracy ORDER BY n_obs DESC, sample DESC LIMIT 1")
    return str(most.get("sample", "issuers"))


def _why_missing(reader: Reader, table: str, status: str) -> str:
    """A reason that holds for the whole run, else the commonest."""
    found = reader.row(f"""
        SELECT {status} AS status FROM {table} WHERE {status} <> 'ok' GROUP BY 1
        ORDER BY {status} IN ('too_few_rated_issuers', 'too_few_spreads', 'too_few_defaults') DESC,
            count(*) DESC, 1""")
    return STATUSES.get(found.get("status", ""), "")


def _accuracy(reader: Reader) -> Finding | Lack:
    place, sample = ("ratings", "Rating accuracy"), accuracy_sample(reader)
    rows = reader.rows(f"FROM results.rating_accuracy WHERE sample = '{sample}' AND n_obs > 0")
    if not rows:
        return Lack(*place, "Add agency ratings from dates that your prices or statements cover.")
    by_model = {row["model"]: row for row in rows}
    own = by_model.pop("calibrated", None)
    others = listed(
        [
            f"{name} {whole_percent(by_model[model]['within_2'])}"
            for model, name in MODELS.items()
            if model in by_model
        ]
    )
    ratings = "issuer rating" if sample == "issuers" else "bond rating"
    if own is None:
        why = _why_missing(reader, "marts.issuer_measures", "calibrated_status")
        sentence = (
            f"No calibrated rating can be set against an agency's. {why} On up to "
            f"{counted(max(row['n_obs'] for row in rows), ratings)}, the published models are "
            f"within two notches this often: {others}."
        )
        return Finding(*place, sentence, "untested")
    origin = reader.row("SELECT origin FROM results.calibration_model").get("origin", "fitted")
    sentence = (
        f"The calibrated rating is within two notches of the agencies on "
        f"{whole_percent(own['within_2'])} of {counted(own['n_obs'], ratings)}, {_ORIGINS[origin]}."
    )
    if others:
        sentence += f" The published models reach: {others}."
    guess = _best_guess(reader, sample)
    is_weak = own["within_2"] <= guess or own["n_obs"] < FEW_ROWS
    aside = f"Giving every issuer the same rating would reach {whole_percent(guess)} at best."
    if reader.count("marts.watchlist WHERE calibrated_source <> 'fitted'"):
        aside += "" if reader.run["is_simulated"] else f" {_MAY_BE_SEEN}"
    return Finding(*place, sentence, "weak" if is_weak else "", aside)


def _best_guess(reader: Reader, sample: str) -> float:
    """The share within two notches of the best single rating, on the calibrated rating's rows."""
    best = reader.row(f"""
        SELECT sum(if(abs(agency_notch - guess) <= 2, n_obs, 0)) / sum(n_obs) AS share
        FROM results.rating_confusion, range(1, 23) AS guesses(guess)
        WHERE sample = '{sample}' AND model = 'calibrated' GROUP BY guess ORDER BY share DESC""")
    return float(best["share"])


def _defaults(reader: Reader) -> Finding | Lack:
    place = ("defaults", "Default back-test")
    row = reader.row("""FROM results.default_accuracy
        WHERE sample = 'all' AND model = 'pd_1y' AND auc IS NOT NULL""")
    if not row and reader.count("results.default_accuracy WHERE auc IS NOT NULL"):
        why = _why_missing(reader, "marts.issuer_measures", "pd_status")
        sentence = (
            f"The other models were tested on defaults, but not the default probability. {why}"
        )
        return Finding(*place, sentence, "untested")
    if not row:
        advice = "Add defaults, with the prices of the year before each."
        return Lack(*place, EARLIER_RELEASE if reader.is_of_first_release else advice)
    interval = ""
    if row["auc_ci_low"] is not None:
        interval = f" (95% interval {row['auc_ci_low']:.2f} to {row['auc_ci_high']:.2f})"
    sentence = (
        f"On {counted(row['n_defaults'], 'default')}, the default probability has an AUC of "
        f"{row['auc']:.2f}{interval}. It predicted a default rate of "
        f"{percent(row['predicted_rate'], 2)} a year, and {percent(row['realised_rate'], 2)} "
        "defaulted."
    )
    aside = (
        "It was refitted on your defaults, and each issuer is scored by a fit that left it out. "
        "If your list lacks some issuers' or years' defaults, both rates are too low."
    )
    if not reader.count("results.default_model WHERE origin <> 'built_in'"):
        aside = (
            "It was not fitted to these defaults." if reader.run["is_simulated"] else _MAY_BE_SEEN
        )
    is_weak = row["n_defaults"] < _FEW_DEFAULTS or row["auc"] < _WEAK_AUC
    return Finding(*place, sentence, "weak" if is_weak else "", aside)


def _spread_implied(reader: Reader) -> Finding | Lack:
    place = ("spread-implied", "Spread-implied rating")
    row = reader.row("FROM results.panel_accuracy WHERE currency = 'all' AND month IS NULL")
    sentences = []
    if row.get("n_rated"):
        sentences.append(
            f"The spread-implied rating is within two notches of the agencies on "
            f"{whole_percent(row['within_2'])} of {counted(row['n_rated'], 'quote')}, and within "
            f"one on {whole_percent(row['within_1'])}."
        )
    if row.get("n_priced"):
        sentences.append(
            f"The fair spread misses the quoted one by {number(row['mean_absolute_error_bp'])} bp "
            f"on average, and by under {number(row['median_absolute_error_bp'])} bp for half of "
            f"{counted(row['n_priced'], 'quote')}."
        )
    if sentences:
        return Finding(*place, " ".join(sentences), aside="No fit sees the bond's own issuer.")
    if reader.count("core.bond_quotes"):
        return Lack(*place, why_no_gaps(reader))
    issuers = reader.settings["bonds"]["fits"]["min_issuers"]
    return Lack(*place, f"Add bond_quotes for the rated bonds of more than {issuers} issuers.")


def _fair_spread(reader: Reader) -> Finding | Lack:
    place = ("fair-spread", "Fair spread at issue")
    rows = reader.rows("FROM results.fair_spread_accuracy WHERE n_obs > 0")
    found = {(row["sample"], row["predictor"]): row for row in rows}
    if not (overall := found.get(("all", "fair_spread"))):
        why = _why_missing(reader, "marts.bond_measures", "fair_spread_status")
        return Lack(*place, why or "Add bonds with their issue dates and spreads at issue.")
    error = "mean_absolute_error_bp"
    sentence = (
        f"At issue, the fair spread misses the actual one by {number(overall[error])} bp on "
        f"average, over {counted(overall['n_obs'], 'bond')} and out of sample."
    )
    wins = []
    for index, whose in (("calibrated_index", "calibrated"), ("agency_index", "agency")):
        if ours := found.get((index, "fair_spread")):
            theirs = found[index, "index_spread"]
            wins.append(ours[error] < theirs[error])
            sentence += (
                f" The index spread for the {whose} rating misses by {number(theirs[error])} bp, "
                f"where the fair spread misses by {number(ours[error])} bp."
            )
    verdict = "" if all(wins) else "mixed" if any(wins) else "weak"
    aside = "Each comparison is on the bonds that have that index." if wins else ""
    return Finding(*place, sentence, verdict, aside)


def _study(reader: Reader, study: str, verdicts: list[Row]) -> Finding | Lack:
    question, advice = _STUDIES[study]
    answers = [row for row in verdicts if row["verdict"] != "warning"]
    has_fits = reader.count(f"results.regressions WHERE study = '{study}' AND status <> 'skipped'")
    if not has_fits and all(row["verdict"] == "untested" for row in answers):
        is_newer = study == "bond_panel" and reader.is_of_first_release
        return Lack(
            study, f"Study of {STUDIES[study].lower()}", EARLIER_RELEASE if is_newer else advice
        )
    if not answers:
        return Finding(study, STUDIES[study], "The study gave no verdict.", "untested")
    lead = next((row for row in answers if row["finding"] == question), answers[0])
    tally = Counter(row["verdict"] for row in answers if row is not lead)
    aside = f"Its other claims: {listed([f'{n} {verdict}' for verdict, n in tally.items()])}."
    return Finding(study, STUDIES[study], lead["sentence"], lead["verdict"], aside if tally else "")


def watchlist_sentence(reader: Reader) -> str:
    """How the calibrated ratings stand against the agencies', and against a year ago."""
    n = reader.row(f"""
        SELECT count(gap_notches) AS gaps,
            count(*) FILTER (gap_notches >= {_WIDE_GAP}) AS weaker,
            count(*) FILTER (gap_notches <= -{_WIDE_GAP}) AS stronger,
            count(*) FILTER (agency_notch NOT BETWEEN calibrated_best_notch
                AND calibrated_worst_notch) AS outside,
            count(calibrated_change_1y) AS followed,
            count(*) FILTER (calibrated_change_1y > 0) AS worse,
            count(*) FILTER (calibrated_change_1y < 0) AS better,
            count(*) FILTER (calibrated_change_1y <> 0 AND has_other_inputs_1y) AS unlike
        FROM marts.watchlist WHERE is_defaulted IS NOT TRUE""")
    sentences = []
    if n["gaps"]:
        sentences.append(
            f"Of {counted(n['gaps'], 'issuer')} with both ratings, the calibrated one is at least "
            f"{_WIDE_GAP} notches weaker than the agencies' for {n['weaker']:,}, and at least "
            f"{_WIDE_GAP} stronger for {n['stronger']:,}."
        )
    if n["gaps"] >= FEW_ROWS:
        sentences.append(
            f"The agency rating is outside the 80% range for {n['outside']:,}, where about "
            f"{number(0.2 * n['gaps'])} are expected by chance."
        )
    if n["followed"]:
        sentences.append(
            f"In a year, {counted(n['worse'], 'calibrated rating')} fell and {n['better']:,} rose."
        )
    if n["unlike"]:
        sentences.append(f"{n['unlike']:,} of these changes may be due to missing data.")
    return " ".join(sentences)


def range_sentence(reader: Reader) -> str:
    """How the 80% range held; empty if it could not be measured."""
    sample = accuracy_sample(reader)
    row = reader.row(f"FROM results.calibration_coverage WHERE sample = '{sample}' AND n_obs > 0")
    if not row:
        return ""
    held = row["range_coverage"]
    judged = "which is about right"
    if row["n_obs"] < FEW_ROWS:
        judged = "which are too few to judge it"
    elif held < 0.75:
        judged = "so it is too narrow here"
    elif held > 0.9:
        judged = "so it is wider than needed"
    return (
        f"The 80% range contained the agency rating in {percent(held)} of "
        f"{counted(row['n_obs'], 'case')}, {judged}. "
        f"It spans {number(row['mean_range_notches'], 1)} notches on average."
    )
