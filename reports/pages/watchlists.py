"""The report's long lists. Their byte limits leave the issuers' pages at least a third of it."""

from notchwork.reports.pages.listing import (
    Limit,
    ListColumn,
    Listing,
    figure,
    fixed,
    listing,
    marked,
    probability,
    rating,
    signed,
    whole_percent,
    worded,
)
from notchwork.reports.warehouse_reader import MODELS, Reader
from notchwork.warehouse.declarations.marts.alerts import KINDS

_ISSUERS = Limit(12_000, 1_800_000, "the first in the order given below", "marts.watchlist")
_OUTSTANDING = Limit(
    8_000, 1_500_000, "those furthest from their fair spread", "marts.bond_watchlist"
)
_AT_ISSUE = Limit(5_000, 900_000, "the latest issued", "marts.bond_measures")
_ALERTS = Limit(2_000, 400_000, "the most serious", "marts.alerts")
_CHANGES = Limit(
    2_000, 200_000, "the largest moves of agency and calibrated ratings first", "history.changes"
)

ISSUER = ListColumn("Issuer", "coalesce(issuer_name, issuer_id)", kind="name")
BOND = ListColumn("Bond", "bond_id", kind="bond")
AGENCY = rating("Agency", "agency_rating")
PD = figure("PD", "pd_1y", probability, hint="the probability of a default within a year")
ALERT = ListColumn("Alert", "kind", worded(KINDS), "alert")
MESSAGE = ListColumn("What changed", "message", kind="prose")
CALIBRATED = "calibrated_rating || if(calibrated_missing <> '', '†', '')"
_LACKING = "† marks a rating that lacked an input"
_PUBLISHED_MODELS = tuple(
    rating(name, f"{model}_rating", "Published models")
    for model, name in MODELS.items()
    if model != "calibrated"
)

WATCHLIST = "SELECT *, NULL AS bond_id FROM marts.watchlist"
WATCHLIST_ORDER = """coalesce(is_defaulted, false), gap_notches DESC NULLS LAST,
    if(has_other_inputs_1y, 0, calibrated_change_1y) DESC NULLS LAST,
    calibrated_notch DESC NULLS LAST, shadow_change_1y DESC NULLS LAST, issuer_id"""
# A bond's spread is shown over the curve of its fair spread, else over the one that it has.
CURVE = """coalesce(fair_spread_benchmark,
    CASE WHEN spread_government_bp IS NOT NULL THEN 'government'
        WHEN spread_swap_bp IS NOT NULL THEN 'swap' END)"""
SPREAD = f"if({CURVE} = 'swap', spread_swap_bp, spread_government_bp)"
BOND_WARNINGS = "nullif(concat_ws(', ', data_warnings, quote_warning), '')"
OUTSTANDING = f"SELECT * REPLACE ({BOND_WARNINGS} AS data_warnings) FROM marts.bond_watchlist"


def issuers(reader: Reader) -> Listing:
    own, beta = "Calibrated rating", "Debt beta"
    gap = "notches by which the calibrated rating is weaker than the agencies'"
    change = "notches lost in a year; † if this may be due to missing data"
    unlike = marked(signed, "calibrated_change_1y <> 0 AND has_other_inputs_1y")
    shadow_change = ListColumn(
        "Shadow, 1 year", "shadow_change_1y", signed, "gap", "Published models", "notches lost"
    )
    has_rating = reader.count("marts.watchlist WHERE calibrated_notch IS NOT NULL")
    columns = (
        ISSUER,
        AGENCY,
        rating("Rating", CALIBRATED, own, _LACKING),
        rating("80% range", "calibrated_best_rating || ' to ' || calibrated_worst_rating", own),
        ListColumn("Gap", "gap_notches", signed, "gap", own, gap),
        ListColumn("1 year", "calibrated_change_1y", unlike, "gap", own, change),
        figure(
            "P(IG)",
            "investment_grade_probability",
            whole_percent,
            own,
            "the probability of investment grade",
        ),
        figure(
            PD.heading,
            "if(is_defaulted, 1, pd_1y)",
            lambda value: f"if(is_defaulted, 'Default', {probability(value)})",
            hint=PD.hint,
        ),
        *_PUBLISHED_MODELS,
        *([] if has_rating else [shadow_change]),
        figure("Beta", "debt_beta", fixed(3), beta),
        figure(
            "Rank",
            "debt_beta_rank || ' of ' || debt_beta_peers",
            str,
            beta,
            "within the letter class, highest first",
        ),
        ListColumn("Sector", "sector", kind="short"),
        ListColumn("Country", "country"),
        ListColumn("ID", "issuer_id", kind="code"),
    )
    return listing(reader, WATCHLIST, WATCHLIST_ORDER, columns, _ISSUERS)


def bonds_outstanding(reader: Reader) -> Listing:
    curves = reader.rows(f"SELECT DISTINCT {CURVE} AS name FROM marts.bond_watchlist")
    names = [row["name"] for row in curves if row["name"]]
    spread = f"Spread over {names[0]}, bp" if len(names) == 1 else "Spread, bp"
    gap = "actual less fair spread, so above 0 the bond is cheap"
    implied = "what other issuers' bonds with this spread are rated"
    is_old = f"quote_age_days > {reader.settings['bonds']['quote_days']}"
    columns = (
        BOND,
        ISSUER,
        ListColumn("Ccy", "currency"),
        figure("Coupon", "coupon_pct", fixed(3)),
        ListColumn("Maturity", "maturity_date"),
        AGENCY,
        rating("Calibrated", "calibrated_rating"),
        rating("By spread", "spread_implied_rating", hint=implied),
        ListColumn(
            "Date",
            "date",
            marked(lambda day: f"{day}::VARCHAR", is_old),
            group="Last quote",
            hint="† marks a quote that is too old to compare",
        ),
        figure("Price", "price", fixed(2), "Last quote"),
        figure("Yield", "ytw_pct", fixed(2), "Last quote", "to worst, in percent"),
        figure("Actual", SPREAD, group=spread),
        figure("Fair", "fair_spread_bp", group=spread),
        figure("Gap", "spread_gap_bp", signed, spread, gap),
        *(
            [ListColumn("Over", CURVE, worded({"government": "govt"}), group=spread)]
            * (len(names) > 1)
        ),
    )
    order = "abs(spread_gap_bp) DESC NULLS LAST, date DESC NULLS LAST, bond_id"
    return listing(reader, OUTSTANDING, order, columns, _OUTSTANDING)


def bonds_at_issue(reader: Reader) -> Listing:
    curve = benchmark(reader)
    spread = f"Spread over {curve}, bp"
    gap = "actual less fair spread, so above 0 the issuer paid more than similar bonds did"
    columns = (
        BOND,
        ISSUER,
        ListColumn("Issued", "issue_date"),
        ListColumn("Ccy", "currency"),
        figure("Size, m", "amount / 1e6"),
        figure("Years", "maturity_years", fixed(1)),
        AGENCY,
        rating("Calibrated", CALIBRATED, hint=_LACKING),
        *_PUBLISHED_MODELS,
        figure("Debt beta", "debt_beta", fixed(3)),
        figure("Actual", f"spread_{curve}_bp", group=spread),
        figure("Fair", "fair_spread_bp", group=spread),
        figure("Gap", "spread_gap_bp", signed, spread, gap),
    )
    order = "issue_date DESC, bond_id"
    return listing(reader, "FROM marts.bond_measures", order, columns, _AT_ISSUE)


def benchmark(reader: Reader) -> str:
    """All fair spreads at issue are over one curve. Without any, the one that more bonds have."""
    found = reader.row("""
        SELECT coalesce(mode(fair_spread_benchmark),
            if(count(spread_swap_bp) > count(spread_government_bp), 'swap', 'government')) AS curve
        FROM marts.bond_measures""")
    return str(found["curve"])


def alerts(reader: Reader) -> Listing:
    columns = (ISSUER, BOND, ALERT, MESSAGE)
    return listing(reader, "FROM marts.alerts", "rank", columns, _ALERTS)


def changes(reader: Reader) -> Listing:
    source = """
        SELECT *, NULL AS bond_id FROM history.changes
        LEFT JOIN (SELECT issuer_id, data_warnings FROM marts.watchlist) USING (issuer_id)"""
    event = """CASE WHEN previous_as_of_date IS NULL THEN 'New issuer'
        WHEN as_of_date IS NULL THEN 'Issuer left' WHEN rating IS NULL THEN 'No longer rated'
        WHEN previous_rating IS NULL THEN 'Newly rated'
        WHEN change_notches > 0 THEN 'Worse' ELSE 'Better' END"""
    columns = (
        ISSUER,
        ListColumn("ID", "issuer_id", kind="code"),
        ListColumn("Rating by", "model", worded({"agency": "Agencies", **MODELS})),
        rating("Before", "previous_rating"),
        rating("Now", "rating"),
        ListColumn("Notches", "change_notches", signed, "gap"),
        ListColumn("What happened", event),
    )
    order = """model NOT IN ('agency', 'calibrated'), abs(change_notches) DESC NULLS LAST,
        issuer_id, model"""
    return listing(reader, source, order, columns, _CHANGES)
