"""The report's first screen: what changed, and which issuers, bonds and portfolios to look at."""

from dataclasses import dataclass

from notchwork.reports.formats import counted, day, listed
from notchwork.reports.pages import listing as cells
from notchwork.reports.pages.listing import (
    Format,
    Limit,
    ListColumn,
    Listing,
    figure,
    fixed,
    letter,
    listing,
    marked,
    rating,
    signed,
)
from notchwork.reports.pages.watchlists import (
    AGENCY,
    ALERT,
    CALIBRATED,
    ISSUER,
    MESSAGE,
    OUTSTANDING,
    PD,
    SPREAD,
    WATCHLIST,
)
from notchwork.reports.warehouse_reader import Reader
from notchwork.warehouse.declarations.marts.alerts import KINDS
from notchwork.warehouse.declarations.marts.bonds import BOND_STATUSES

EARLIER_RELEASE = "An earlier release made this run. The next run will fill this in."
_TOP, _TOP_ALERTS = Limit(5), Limit(7)
_PORTFOLIOS = Limit(500, 200_000, "the first by name", "marts.portfolios")
# A portfolio's figure is marked if it covers less of the value than this.
_WELL_COVERED = 0.9
_NOUNS = {
    "default": ("default",),
    "left_investment_grade": ("fall out of investment grade", "falls out of investment grade"),
    "downgrade": ("downgrade",),
    "pd_jump": ("PD jump",),
    "spread_jump": ("spread jump",),
    "rating_lost": ("lost rating",),
    "data_warning": ("data warning",),
}
_ALIVE = f"FROM ({WATCHLIST}) WHERE is_defaulted IS NOT TRUE"
_BOND = ListColumn(
    "Bond",
    """concat_ws(' ', currency, format('{:g}%', round(coupon_pct, 3)),
        coalesce(year(maturity_date)::VARCHAR, 'perpetual'))""",
    kind="bond",
)


@dataclass(frozen=True)
class ShortList:
    """A short list under a title. If it has no rows, `detail` says why, or what to supply."""

    title: str
    detail: str
    table: Listing


def panels(reader: Reader) -> dict[str, ShortList]:
    return {
        "alerts": _alerts(reader),
        "weakest": _weakest(reader),
        "falling": _falling(reader),
        "cheapest": _mispriced(reader, is_cheap=True),
        "richest": _mispriced(reader, is_cheap=False),
        "portfolios": _portfolios(reader),
    }


def _alerts(reader: Reader) -> ShortList:
    """So that no issuer and no kind fills the list, each issuer has one line and each kind two."""
    source = f"""
        FROM (FROM marts.alerts QUALIFY rank = min(rank) OVER (PARTITION BY issuer_id))
        ORDER BY cause <> 'new_data', kind = 'data_warning',
            row_number() OVER (PARTITION BY kind ORDER BY rank) > 2, rank
        LIMIT {_TOP_ALERTS.rows}"""
    message = ListColumn(
        MESSAGE.heading, "coalesce('Bond ' || bond_id || ': ', '') || message", kind="prose"
    )
    table = listing(reader, source, "rank", (ISSUER, ALERT, message), _TOP_ALERTS)
    last = reader.previous_run.get("as_of_date")
    since = "since the last run" + (f", as of {day(last)}" if last else "")
    if not reader.previous_run:
        return ShortList(
            "Alerts", "This is the first run. The next one lists what has changed.", table
        )
    if reader.is_of_first_release:
        return ShortList("Alerts", EARLIER_RELEASE, table)
    if not table.rows:
        return ShortList("Alerts", f"None {since}.{_earlier_alerts(reader)}", table)
    rows = reader.rows("SELECT kind, count(*) AS n FROM marts.alerts GROUP BY kind")
    counts = {row["kind"]: row["n"] for row in rows}
    tally = listed([counted(counts[kind], *_NOUNS[kind]) for kind in KINDS if kind in counts])
    start = f"Since the run as of {day(last)}" if last else "Since the last run"
    detail = f"{start}: {tally}."
    if doubtful := reader.count("marts.alerts WHERE cause <> 'new_data'"):
        detail += f" Of these, {doubtful:,} may not come from new data."
    return ShortList("Alerts", detail + _earlier_alerts(reader), table)


def _earlier_alerts(reader: Reader) -> str:
    """A second run as of one date must not pass for a quiet day."""
    count = reader.count("""history.alerts JOIN ops.runs r USING (run_id)
        WHERE run_number < (SELECT max(run_number) FROM ops.runs)
            AND r.as_of_date = (SELECT arg_max(as_of_date, run_number) FROM ops.runs)""")
    if not count:
        return ""
    return f" Earlier runs as of this date raised {counted(count, 'alert')}: see history.alerts."


def _weakest(reader: Reader) -> ShortList:
    columns = (
        ISSUER,
        rating("Rating", CALIBRATED),
        AGENCY,
        PD,
        figure("Distance", "merton_dd", fixed(1), hint="to default, in standard deviations"),
    )
    source = f"{_ALIVE} AND calibrated_notch IS NOT NULL"
    order = "calibrated_notch DESC, pd_1y DESC NULLS LAST, issuer_id"
    table, detail = listing(reader, source, order, columns, _TOP), "By calibrated rating, then PD."
    if defaulted := reader.count("marts.watchlist WHERE is_defaulted"):
        detail += f" Leaves out {defaulted:,} in default."
    if not table.rows:
        detail = "No issuer has a calibrated rating. quality.html says what each one lacks."
    return ShortList("Weakest issuers", detail, table)


def _falling(reader: Reader) -> ShortList:
    fallen = f"{_ALIVE} AND calibrated_change_1y > 0"
    columns = (
        ISSUER,
        rating("Year ago", letter("calibrated_notch - calibrated_change_1y")),
        rating("Now", CALIBRATED),
        AGENCY,
        PD,
    )
    order = "calibrated_change_1y DESC, pd_1y DESC NULLS LAST, issuer_id"
    table = listing(reader, f"{fallen} AND has_other_inputs_1y IS NOT TRUE", order, columns, _TOP)
    if table.rows:
        detail = "By notches of calibrated rating lost in a year."
    elif unlike := reader.count(f"({fallen})"):
        detail = f"{counted(unlike, 'rating')} fell in a year, but this may be due to missing data."
    elif reader.count("marts.watchlist WHERE calibrated_change_1y IS NOT NULL"):
        detail = "No calibrated rating is lower than a year ago."
    elif reader.count("marts.watchlist WHERE calibrated_source <> 'fitted'") and reader.count(
        "marts.issuer_measures WHERE is_year_before AND calibrated_source = 'fitted'"
    ):
        detail = "The ratings of a year ago are another model's, and cannot be compared."
    else:
        detail = "Add prices or statements of the year before, to compare with a year ago."
    return ShortList("Falling fastest", detail, table)


def _mispriced(reader: Reader, is_cheap: bool) -> ShortList:
    """One bond of each issuer, of the kind that the fair spread is fitted to."""
    fits = reader.settings["bonds"]["fits"]
    gap = "spread_gap_bp" if is_cheap else "-spread_gap_bp"
    source = f"""
        FROM ({OUTSTANDING})
        WHERE {gap} > 0 AND quote_warning IS NULL
            AND coalesce(years_to_maturity > {fits["min_years"]}, true)
            AND {SPREAD} BETWEEN {fits["min_spread_bp"]} AND {fits["max_spread_bp"]}
        QUALIFY row_number() OVER (PARTITION BY issuer_id ORDER BY {gap} DESC, bond_id) = 1"""
    columns = (
        ISSUER,
        _BOND,
        rating("Rating", "calibrated_rating"),
        AGENCY,
        figure("Spread", SPREAD),
        figure("Gap", "spread_gap_bp", signed),
    )
    source += f" ORDER BY {gap} DESC, bond_id LIMIT {_TOP.rows}"
    table = listing(reader, source, f"{gap} DESC, bond_id", columns, _TOP)
    side = "above" if is_cheap else "below"
    detail = f"Furthest {side} the fair spread, in bp."
    if age := reader.row(f"SELECT max(quote_age_days) AS days FROM ({source})")["days"]:
        detail += f" Quotes are up to {counted(age, 'day')} old."
    if not table.rows:
        has_gaps = reader.count("marts.bond_watchlist WHERE spread_gap_bp IS NOT NULL")
        detail = f"No bond pays {side} its fair spread." if has_gaps else why_no_gaps(reader)
    return ShortList("Cheapest bonds" if is_cheap else "Richest bonds", detail, table)


def why_no_gaps(reader: Reader) -> str:
    if not reader.count("core.bonds"):
        return "Add bonds and bond_quotes, to set each bond's spread against a fair one."
    if reader.is_of_first_release:
        return EARLIER_RELEASE
    if not reader.count("core.bond_quotes"):
        return "Add bond_quotes, to set each bond's spread against a fair one."
    commonest = reader.row("""
        SELECT spread_gap_status AS reason FROM marts.bond_watchlist
        GROUP BY 1 ORDER BY spread_gap_status = 'no_quote', count(*) DESC, 1 LIMIT 1""")
    if not commonest:
        return "No bond is outstanding on the as-of date."
    return f"No bond can be set against a fair spread. {BOND_STATUSES.get(commonest['reason'], '')}"


def _portfolios(reader: Reader) -> ShortList:
    """Each portfolio's latest holdings up to the as-of date, else its earliest."""
    source = """
        FROM marts.portfolios, (SELECT arg_max(as_of_date, run_number) AS today FROM ops.runs)
        QUALIFY row_number() OVER (
            PARTITION BY portfolio ORDER BY date > today, abs(date - today)) = 1"""
    has_government = reader.count("marts.portfolios WHERE spread_government_bp IS NOT NULL")
    curve = "government" if has_government else "swap"

    def mean(
        heading: str, value: str, coverage: str, show: Format, hint: str = "", kind: str = "number"
    ) -> ListColumn:
        is_partial = f"{coverage}_coverage < {_WELL_COVERED}"
        return ListColumn(heading, value, marked(show, is_partial), kind, hint=hint)

    reach = "its debt beta over that of the market's bonds of the same rating and maturity"
    columns = (
        ListColumn("Portfolio", "portfolio", kind="name"),
        ListColumn("Held on", "date"),
        figure("Bonds", "n_bonds", marked(fixed(0), "n_left_out > 0")),
        mean(
            "Value, m",
            "market_value",
            "price",
            lambda v: f"{fixed(1)(f'{v} / 1e6')} || ' ' || currency",
        ),
        mean("Yield, %", "ytw_pct", "yield", fixed(2)),
        mean("Spread, bp", f"spread_{curve}_bp", f"spread_{curve}", fixed(0), f"over {curve}"),
        mean("Duration", "modified_duration", "duration", fixed(1)),
        mean("Agency", "agency_notch", "agency", letter, kind="rating"),
        mean("Calibrated", "calibrated_notch", "calibrated", letter, kind="rating"),
        mean("By spread", "spread_implied_notch", "spread_implied", letter, kind="rating"),
        mean("Exp. loss, %", "expected_loss_pct", "expected_loss", fixed(2), "within a year"),
        mean("Reach for yield", "reach_for_yield", "reach_for_yield", fixed(2), reach),
        figure("In default", "nullif(defaulted_share, 0)", cells.whole_percent),
        figure(
            "Warned",
            "nullif(warned_share, 0)",
            cells.whole_percent,
            hint="with a warning, or matured",
        ),
    )
    table = listing(reader, source, "portfolio", columns, _PORTFOLIOS, is_linked=False)
    detail = "Means by market value."
    if any(field.heading == "Reach for yield" for field in table.fields):
        detail += " Reach for yield above 1 is more debt beta than is usual for the ratings."
    if "†" in (table.data or ""):
        detail += f" † Leaves bonds out, or covers under {_WELL_COVERED:.0%} of the value."
    if not table.rows:
        detail = "Add holdings, for each portfolio's yield, ratings and expected loss."
    return ShortList("Portfolios", detail, table)
