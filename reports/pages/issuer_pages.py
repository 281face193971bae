"""The data of the issuers' pages, which DuckDB writes as JSON and scripts/issuer.js draws.

To keep it small, a row is a list of values. The names of those values are given once, as `fields`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from notchwork.reports.pages.listing import script_safe, text
from notchwork.reports.pages.watchlists import BOND_WARNINGS, CURVE, SPREAD, WATCHLIST_ORDER
from notchwork.reports.warehouse_reader import Reader
from notchwork.warehouse.connection import literal
from notchwork.warehouse.declarations.codes import MOODYS_SYMBOLS
from notchwork.warehouse.declarations.marts.alerts import KINDS
from notchwork.warehouse.declarations.marts.bonds import BOND_STATUSES
from notchwork.warehouse.declarations.marts.calibration import CAVEAT_MEANINGS, DRIVERS
from notchwork.warehouse.declarations.marts.defaults import PD_DRIVERS
from notchwork.warehouse.declarations.marts.measures import STATUSES

_MOST_PAGES, _MOST_MONTHS, _MOST_BONDS, _MOST_ALERTS = 4_000, 120, 40, 5
_YEARS, _PEERS_EACH_SIDE = 5, 3
# A little less than the bytes of a page's parts, to tell early which pages cannot fit.
_PAGE_BYTES, _MONTH_BYTES, _BOND_BYTES = 850, 34, 95
# Every run builds the pages, and more than this would slow it.
_ENOUGH_BYTES = 3_500_000


def _named(*names: str, **values: str) -> dict[str, str]:
    return {name: name for name in names} | values


def _rounded(decimals: int, *names: str) -> dict[str, str]:
    return {name: f"round({name}, {decimals})" for name in names}


def _days(column: str) -> str:
    return f"{column} - DATE '1970-01-01'"


_NAME, _PD = text("coalesce(issuer_name, issuer_id)"), "round(pd_1y, 6)"
_MONEY = (
    "revenue",
    "ebit",
    "depreciation_amortization",
    "interest_expense",
    "operating_cash_flow",
    "capex",
    "cash",
    "total_assets",
    "book_equity",
)
_DEBT = "coalesce(short_term_debt + long_term_debt, short_term_debt, long_term_debt)"
_COMPARED = {
    "calibrated": "calibrated_notch",
    "agency": "agency_notch",
    "pd": "pd_1y",
    "distance": "merton_dd",
    "leverage": "debt_to_assets",
    "cover": "ebit_to_assets / nullif(interest_to_assets, 0)",
    "assets": "accounts_assets * accounts_usd_rate / 1e6",
}
_DECIMALS = {"pd": 6, "leverage": 3}

FIELDS = {
    "issuer": _named(
        "issuer_id",
        "country",
        "is_defaulted",
        "market_cap_currency",
        *(f"{one}_notch" for one in ("agency", "moodys", "sp", "fitch")),
        *(f"{one}_notch" for one in ("calibrated", "calibrated_best", "calibrated_worst")),
        *(f"{one}_notch" for one in ("shadow", "merton", "altman")),
        *(f"calibrated_{part}" for part in ("source", "missing", "caveats")),
        "pd_missing",
        name=_NAME,
        sector=text("sector"),
        default_day=_days("default_date"),
        pd=_PD,
        cap="round(market_cap / 1e6, 1)",
        **{f"{m}_status": f"nullif({m}_status, 'ok')" for m in ("calibrated", "pd", "merton")},
        **_rounded(2, "calibrated_score", "calibrated_baseline", "merton_dd", "equity_vol"),
        **_rounded(3, "investment_grade_probability", "debt_beta", "pd_baseline"),
        rating_drivers=f"[{', '.join(f'round(calibrated_from_{name}, 2)' for name in DRIVERS)}]",
        pd_drivers=f"[{', '.join(f'round(pd_from_{name}, 2)' for name in PD_DRIVERS)}]",
    ),
    "history": {
        "day": _days("as_of_date"),
        "score": "round(calibrated_score, 1)",
        "best": "calibrated_best_notch",
        "worst": "calibrated_worst_notch",
        "agency": "agency_notch",
        "pd": _PD,
        "distance": "round(merton_dd, 1)",
    },
    "statements": _named(
        "currency",
        day=_days("period_end"),
        **{name: f"round({name} / 1e6, 2)" for name in _MONEY},
        debt=f"round({_DEBT} / 1e6, 2)",
    ),
    "bonds": _named(
        "bond_id",
        "currency",
        "agency_notch",
        "spread_implied_notch",
        coupon="round(coupon_pct, 3)",
        maturity=_days("maturity_date"),
        day=_days("date"),
        **_rounded(2, "price", "ytw_pct"),
        is_over_swap=f"({CURVE} = 'swap')::INTEGER",
        spread=f"round({SPREAD})",
        fair="round(fair_spread_bp)",
        gap="round(spread_gap_bp)",
        status="nullif(spread_gap_status, 'ok')",
        warnings=BOND_WARNINGS,
    ),
    "alerts": _named("kind", "bond_id", message=text("message")),
    "warnings": _named("rule", message=text("message")),
    "peers": _named(
        "number",
        "issuer_id",
        "data_warnings",
        "is_defaulted",
        name=_NAME,
        **{name: f"round({sql}, {_DECIMALS.get(name, 1)})" for name, sql in _COMPARED.items()},
    ),
    "sectors": {
        "sector": text("sector"),
        "count": "count(*)",
        **{n: f"round(median({sql}), {_DECIMALS.get(n, 1)})" for n, sql in _COMPARED.items()},
    },
}
_WORDS = {
    "statuses": STATUSES,
    "bond_statuses": BOND_STATUSES,
    "caveats": CAVEAT_MEANINGS,
    "kinds": KINDS,
    "moodys": MOODYS_SYMBOLS,
    "rating_drivers": list(DRIVERS.values()),
    "pd_drivers": list(PD_DRIVERS.values()),
}


@dataclass(frozen=True)
class IssuerPages:
    data: Markup
    count: int


def prepare_report_pages(reader: Reader, first: Sequence[str]) -> None:
    """Builds pages for the `first` issuers, those with alerts, those held, then the others."""
    day, listed = _run_date(reader), ", ".join(map(literal, first))
    chosen = f"""
        WITH ranked AS (
            SELECT issuer_id, coalesce(months, 0) AS months, coalesce(bonds, 0) AS bonds,
                row_number() OVER (ORDER BY NOT list_contains([{listed}]::VARCHAR[], issuer_id),
                    alert NULLS LAST, is_held NULLS LAST, {WATCHLIST_ORDER}) AS place
            FROM marts.watchlist
            LEFT JOIN (SELECT issuer_id, min(rank) AS alert FROM marts.alerts GROUP BY 1)
                USING (issuer_id)
            LEFT JOIN (SELECT DISTINCT issuer_id, true AS is_held FROM core.bonds
                SEMI JOIN core.holdings USING (bond_id)) USING (issuer_id)
            LEFT JOIN (SELECT issuer_id, count(*) AS bonds FROM marts.bond_watchlist GROUP BY 1)
                USING (issuer_id)
            LEFT JOIN (SELECT issuer_id, count(DISTINCT last_day(as_of_date)) AS months
                FROM marts.issuer_measures WHERE as_of_date <= DATE '{day}' GROUP BY 1)
                USING (issuer_id))
        SELECT issuer_id, place FROM ranked
        QUALIFY place <= {_MOST_PAGES} AND {_ENOUGH_BYTES} >= sum({_PAGE_BYTES}
            + {_MONTH_BYTES} * least(months, {_MOST_MONTHS})
            + {_BOND_BYTES} * least(bonds, {_MOST_BONDS})) OVER (ORDER BY place)"""
    _prepare(reader, chosen, day, _MOST_MONTHS, _MOST_BONDS)


def report_pages(reader: Reader, most_bytes: int) -> IssuerPages:
    """As many of the pages from `prepare_report_pages` as fit."""
    return _prepared_pages(reader, _run_date(reader), most_bytes)


def single_page(reader: Reader, issuer_id: str, day: date) -> IssuerPages:
    """One issuer on a day on which it was observed, with nothing cut."""
    chosen, unlimited = f"SELECT {literal(issuer_id)} AS issuer_id, 1 AS place", 2**40
    _prepare(reader, chosen, day, unlimited, unlimited)
    return _prepared_pages(reader, day, unlimited)


def _run_date(reader: Reader) -> date:
    return reader.run["as_of_date"] or date.min


def _row(part: str) -> str:
    return f"json_array({', '.join(FIELDS[part].values())})"


def _rows(part: str, order: str) -> str:
    return f"to_json(list({_row(part)} ORDER BY {order}))"


def _prepare(reader: Reader, chosen: str, day: date, most_months: int, most_bonds: int) -> None:
    """Keeps the tables `chosen`, `observed` and `pages` on the reader's connection."""
    today = f"DATE '{day}'"
    is_run_date = day == reader.run["as_of_date"]
    bonds = "marts.bond_watchlist"
    if not is_run_date:
        bonds = _bonds_on_day(today, int(reader.settings["bonds"]["quote_days"]))
    page = """json_array(facts, history.found, statements.found, bonds.found, alerts.found,
        warnings.found, bonds.total, first_peer, last_peer)"""
    reader.keep("chosen", chosen)
    reader.keep("observed", _observed(today))
    reader.keep(
        "pages",
        f"""
        WITH history AS ({_history(today, most_months)}),
            statements AS ({_statements(reader, today)}),
            bonds AS ({_bonds(bonds, most_bonds)}),
            alerts AS ({_alerts(is_run_date)}),
            warnings AS ({_warnings(today)})
        SELECT place, first_peer, last_peer, {script_safe(page)} AS page
        FROM chosen JOIN observed USING (issuer_id)
        LEFT JOIN history USING (issuer_id) LEFT JOIN statements USING (issuer_id)
        LEFT JOIN bonds USING (issuer_id) LEFT JOIN alerts USING (issuer_id)
        LEFT JOIN warnings USING (issuer_id)""",
    )


def _prepared_pages(reader: Reader, day: date, most_bytes: int) -> IssuerPages:
    # A peer's row counts towards the first page that shows it.
    found = reader.row(f"""
        WITH needed AS (
            SELECT number, min(place) AS place FROM (
                SELECT unnest(generate_series(first_peer, last_peer)) AS number, place FROM pages)
            GROUP BY number),
        parts AS (
            SELECT place, 0 AS number, page AS part FROM pages UNION ALL
            SELECT place, number, {script_safe("as_peer")} FROM needed JOIN observed USING (number))
        SELECT count(*) FILTER (number = 0) AS count,
            string_agg(part, ',' ORDER BY place) FILTER (number = 0) AS pages,
            string_agg(part, ',' ORDER BY number) FILTER (number > 0) AS peers
        FROM (FROM parts QUALIFY sum(strlen(part) + 1) OVER (ORDER BY place) <= {most_bytes})""")
    sectors = reader.row(f"""
        SELECT string_agg({script_safe("found")}, ',' ORDER BY sector) AS found FROM (
            SELECT sector, {_row("sectors")} AS found FROM marts.issuer_measures
            WHERE as_of_date = DATE '{day}' AND is_defaulted IS NOT TRUE
                AND sector IN (SELECT sector FROM observed SEMI JOIN chosen USING (issuer_id))
            GROUP BY sector)""")["found"]
    shared = {
        "day": (day - date(1970, 1, 1)).days,
        "quote_days": reader.settings["bonds"]["quote_days"],
        "is_of_first_release": reader.is_of_first_release,
        "fields": {part: list(fields) for part, fields in FIELDS.items()},
        "words": _WORDS,
    }
    data = (
        f'{{"pages":[{found["pages"] or ""}],"peers":[{found["peers"] or ""}],'
        f'"sectors":[{sectors or ""}],' + json.dumps(shared)[1:].replace("<", "\\u003c")
    )
    return IssuerPages(Markup(data), found["count"])


def _observed(today: str) -> str:
    """The issuers on the day, numbered by sector and size. An issuer's peers are its neighbours."""
    span = 2 * _PEERS_EACH_SIDE
    peer = {name: sql for name, sql in FIELDS["peers"].items() if name != "number"}
    return f"""
        WITH issuers AS (
            SELECT issuer_id, sector, data_warnings, statement_period_end,
                {_row("issuer")} AS facts, json_array({", ".join(peer.values())}) AS compared,
                row_number() OVER (ORDER BY sector, coalesce(accounts_assets * accounts_usd_rate,
                    market_cap_usd, accounts_assets, market_cap) DESC NULLS LAST, issuer_id
                ) AS number
            FROM marts.issuer_measures WHERE as_of_date = {today})
        SELECT * EXCLUDE (compared), '[' || number || ',' || substr(compared, 2) AS as_peer,
            greatest(min(number) OVER same, least(number - {_PEERS_EACH_SIDE},
                max(number) OVER same - {span})) AS first_peer,
            least(max(number) OVER same, greatest(number + {_PEERS_EACH_SIDE},
                min(number) OVER same + {span})) AS last_peer
        FROM issuers WINDOW same AS (PARTITION BY sector)"""


def _history(today: str, most_months: int) -> str:
    """The last observation of each month."""
    return f"""
        SELECT issuer_id, {_rows("history", "as_of_date")} AS found FROM (
            FROM (
                SELECT issuer_id, as_of_date, calibrated_score, calibrated_best_notch,
                    calibrated_worst_notch, agency_notch, pd_1y, merton_dd
                FROM marts.issuer_measures SEMI JOIN chosen USING (issuer_id)
                WHERE as_of_date <= {today})
            QUALIFY as_of_date = max(as_of_date) OVER (PARTITION BY issuer_id, last_day(as_of_date))
                AND dense_rank() OVER (PARTITION BY issuer_id ORDER BY last_day(as_of_date) DESC)
                    <= {most_months})
        GROUP BY issuer_id"""


def _statements(reader: Reader, today: str) -> str:
    """The latest twelve months that were known on the day, and the fiscal years before them."""
    source = "marts.trailing_statements"
    if reader.is_of_first_release:
        source = """(
            SELECT s.* REPLACE (coalesce(s.currency, i.currency) AS currency),
                period_end AS available_date, 'annual' AS basis
            FROM core.statements s JOIN core.issuers i USING (issuer_id))"""
    return f"""
        SELECT issuer_id, {_rows("statements", "period_end")} AS found FROM (
            FROM (
                SELECT s.* FROM {source} s SEMI JOIN chosen USING (issuer_id)
                JOIN observed USING (issuer_id)
                WHERE available_date <= {today} AND period_end <= statement_period_end
                QUALIFY available_date
                        = max(available_date) OVER (PARTITION BY issuer_id, period_end)
                    AND if(bool_or(basis = 'annual') OVER (PARTITION BY issuer_id),
                        basis = 'annual' OR period_end = statement_period_end,
                        month(period_end) = month(statement_period_end)))
            QUALIFY row_number() OVER (PARTITION BY issuer_id ORDER BY period_end DESC) <= {_YEARS})
        GROUP BY issuer_id"""


def _bonds_on_day(today: str, quote_days: int) -> str:
    """The bonds outstanding on another day than the run's, each with the panel's last quote."""
    is_fresh = f"date >= {today} - {quote_days}"
    fitted = ("agency_notch", "spread_implied_notch", "fair_spread_bp", "spread_gap_bp")
    return f"""(
        SELECT * REPLACE (
            {", ".join(f"if({is_fresh}, {name}, NULL) AS {name}" for name in fitted)},
            CASE WHEN {is_fresh} THEN spread_gap_status WHEN date IS NULL THEN 'no_quote'
                ELSE 'old_quote' END AS spread_gap_status)
        FROM (
            SELECT bonds.bond_id, issuer_id, bonds.coupon_pct, bonds.maturity_date,
                bonds.issue_date, coalesce(bonds.currency, issuers.currency) AS currency
            FROM core.bonds JOIN core.issuers USING (issuer_id) SEMI JOIN chosen USING (issuer_id)
            WHERE coalesce(bonds.issue_date <= {today}, true)
                AND coalesce(bonds.maturity_date > {today}, true))
        LEFT JOIN (
            SELECT * EXCLUDE (issuer_id, currency)
            FROM marts.bond_panel SEMI JOIN chosen USING (issuer_id) WHERE date <= {today}
            QUALIFY date = max(date) OVER (PARTITION BY bond_id)) USING (bond_id)
        WHERE coalesce(issue_date, date) IS NOT NULL)"""


def _bonds(source: str, most: int) -> str:
    return f"""
        SELECT issuer_id, {_rows("bonds", "maturity_date NULLS LAST, bond_id")} AS found,
            any_value(total) AS total
        FROM (
            SELECT *, count(*) OVER (PARTITION BY issuer_id) AS total
            FROM {source} SEMI JOIN chosen USING (issuer_id)
            QUALIFY row_number() OVER (PARTITION BY issuer_id ORDER BY
                abs(spread_gap_bp) DESC NULLS LAST, date DESC NULLS LAST, bond_id) <= {most})
        GROUP BY issuer_id"""


def _alerts(is_run_date: bool) -> str:
    """New warnings are left out, as the page lists all warnings."""
    return f"""
        SELECT issuer_id, {_rows("alerts", "rank")} AS found FROM (
            FROM marts.alerts WHERE {is_run_date} AND kind <> 'data_warning'
            QUALIFY row_number() OVER (PARTITION BY issuer_id ORDER BY rank) <= {_MOST_ALERTS})
        GROUP BY issuer_id"""


def _warnings(today: str) -> str:
    """Each rule in `data_warnings` with its latest message, unless it is about a shared series."""
    return f"""
        SELECT issuer_id, {_rows("warnings", "rule")} AS found
        FROM (SELECT issuer_id, unnest(string_split(data_warnings, ', ')) AS rule
            FROM observed SEMI JOIN chosen USING (issuer_id))
        LEFT JOIN (
            SELECT issuer_id, rule,
                arg_max(message, (coalesce(first_date, DATE '0001-01-01'), message)) AS message
            FROM quality.doubted_inputs
            WHERE bond_id IS NULL AND coalesce(first_date <= {today}, true) GROUP BY ALL
        ) USING (issuer_id, rule)
        GROUP BY issuer_id"""
