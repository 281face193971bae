"""A bond on any date: its conventions and payments, its last quote, and what its peers pay."""

from collections.abc import Callable
from datetime import date

from notchwork.reports.explain.models import INDENT, place
from notchwork.reports.terminal import cell, text_table
from notchwork.reports.warehouse_reader import Reader, Row
from notchwork.warehouse.declarations.marts.bonds import BOND_STATUSES
from notchwork.warehouse.declarations.quotes import YIELD_DIFFERS

ScheduleOf = Callable[[Row, Row, date, date | None], Row]
"""`transforms.bonds.schedule.bond_schedule`. Reports hold no mathematics, so callers pass it in."""

_FIRST_PAYMENTS, _LAST_PAYMENTS = 20, 4
_SOURCES = {
    "price": "its price",
    "mid": "the middle of its bid and ask",
    "bid": "its bid alone",
    "ask": "its ask alone",
    "yield": "its yield",
    "spread": "its spread",
}
_QUOTE = """
    SELECT y.*, q.source_file, q.source_line
    FROM marts.bond_yields y JOIN core.bond_quotes q USING (bond_id, date)
    WHERE bond_id = $id AND date <= $day ORDER BY date DESC LIMIT 1"""
_LISTED = "FROM marts.bond_watchlist WHERE bond_id = $id AND as_of_date = $day"
_IN_PANEL = """
    SELECT *, date AS as_of_date FROM marts.bond_panel
    WHERE bond_id = $id AND date <= $day ORDER BY date DESC LIMIT 1"""
_HAS_TABLES = "FROM duckdb_columns() WHERE schema_name = 'marts' AND table_name = 'bond_yields'"


def bond_sections(reader: Reader, bond: Row, day: date, schedule_of: ScheduleOf) -> list[list[str]]:
    """The sections about this row of core.bonds, from what was known on the day."""
    (issuer,) = reader.rows("FROM core.issuers WHERE issuer_id = $id", id=bond["issuer_id"])
    # A warehouse that an earlier release wrote has no yields until its next run.
    queries = (_QUOTE, _LISTED, _IN_PANEL) if reader.count(f"({_HAS_TABLES})") else ()
    found = {query: reader.rows(query, id=bond["bond_id"], day=day) for query in queries}
    quote = next(iter(found.get(_QUOTE, [])), {})
    compared = next(iter(found.get(_LISTED) or found.get(_IN_PANEL, [])), {})
    settlement = quote["settlement_date"] if quote and quote["date"] == day else None
    trade = schedule_of(bond, issuer, day, settlement)
    return [_conventions(trade), _payments(trade, day), _quote(quote, day), _peers(compared)]


def _why(status: str) -> str:
    return f"{status}. {BOND_STATUSES.get(status, '')}".rstrip()


def _conventions(trade: Row) -> list[str]:
    terms = [
        ("coupon_frequency", f"{trade['coupon_frequency']} a year"),
        ("day_count", trade["day_count"]),
        ("accrual_date", trade["accrual_date"] or "none: all periods are regular"),
        ("first_coupon_date", trade["first_coupon_date"]),
        ("call_date", trade["call_date"]),
        ("call_price", trade["call_date"] and f"{trade['call_price']:g}"),
        ("ex_dividend_days", trade["ex_dividend_days"]),
    ]
    assumed = (trade["assumed_terms"] or "").split(", ")
    if "coupon_type" in assumed:
        terms.insert(0, ("coupon_type", "fixed"))
    rows = [
        (name, str(value), "assumed" if name in assumed else "bonds")
        for name, value in terms
        if value
    ]
    return ["Conventions", text_table(("term", "value", "from"), rows, INDENT)]


def _payments(trade: Row, day: date) -> list[str]:
    title = f"Cash flows of a trade on {day}"
    if trade["status"] != "ok":
        return [f"{title}: none. {_why(trade['status'])}"]
    payments = [(str(paid_on), f"{amount:10.4f}") for paid_on, amount in trade["payments"]]
    if (hidden := len(payments) - _FIRST_PAYMENTS - _LAST_PAYMENTS) > 1:
        payments[_FIRST_PAYMENTS:-_LAST_PAYMENTS] = [(f"{hidden} more", "")]
    lines = [
        f"{title}, per 100 of face value",
        f"{INDENT}It settles on {trade['settlement_date']}, "
        f"with accrued interest of {trade['accrued']:.4f}",
        text_table(("date", "payment".rjust(10)), payments, INDENT),
    ]
    if trade["payments"][0][1] == 0 or trade["accrued"] < 0 < trade["coupon_pct"]:
        lines.append(f"{INDENT}The trade is ex-dividend: the next coupon goes to the seller")
    if not (trade["is_fixed"] and trade["maturity_date"]):
        lines.append(f"{INDENT}These run to the call date, at the present coupon")
    return lines


def _quote(quote: Row, day: date) -> list[str]:
    if not quote:
        return [f"Yield and spread: none. {_why('no_quote')}"]
    age = (day - quote["date"]).days
    earlier = f", {age:,} day{'s' * (age > 1)} earlier" if age else ""
    source = _SOURCES[quote["quoted_as"]]
    lines = [f"Yield and spread, from {source} on {quote['date']}{earlier} ({place(quote)})"]
    if quote["quote_warning"] == YIELD_DIFFERS:
        lines.append(
            f"{INDENT}Warning: the quote's own yield differs, so the bond may have a call, a "
            "sinking fund or a coupon step that its terms lack"
        )
    elif quote["quote_warning"]:
        lines.append(f"{INDENT}Warning: the price is in doubt ({quote['quote_warning']})")
    if quote["yield_status"] == "ok":
        lines += _yields(quote)
    else:
        lines.append(f"{INDENT}No yield: {_why(quote['yield_status'])}")
    for name, status, words in (
        ("spread_government_bp", "spread_government_status", "Spread over government"),
        ("spread_swap_bp", "spread_swap_status", "Spread over swap"),
        ("z_spread_bp", "z_spread_status", "Z-spread"),
    ):
        if quote[name] is not None:
            over = f" over {quote['z_spread_benchmark']}" if name == "z_spread_bp" else ""
            lines.append(f"{INDENT}{words}{over}: {quote[name]:,.1f} bp")
        elif quote[status] != quote["yield_status"]:
            lines.append(f"{INDENT}{words}: {_why(quote[status])}")
    return lines


def _yields(quote: Row) -> list[str]:
    to_maturity = "none" if quote["ytm_pct"] is None else f"{quote['ytm_pct']:.3f}%"
    lines = [
        f"Clean price {quote['price']:.4f} and accrued interest {quote['accrued']:.4f}, "
        f"settled on {quote['settlement_date']}",
        f"Yield to worst {quote['ytw_pct']:.3f}%, to {quote['workout_date']}; "
        f"yield to maturity {to_maturity}",
        f"Modified duration {quote['modified_duration']:.2f}; convexity {quote['convexity']:.1f}",
    ]
    if quote["is_callable_above_par"]:
        lines.append("It is callable and above its call price, so the yield may be too high")
    return [INDENT + line for line in lines]


def _peers(row: Row) -> list[str]:
    if not row:
        return []
    lines = []
    if row["data_warnings"]:
        lines.append(f"Warning: these rest on doubtful data ({cell(row['data_warnings'])})")
    if row["agency_rating"]:
        lines.append(f"Agency rating {row['agency_rating']}, the {row['agency_source']}'s")
    if row["spread_implied_rating"]:
        lines.append(f"Spread-implied rating {row['spread_implied_rating']}")
    else:
        lines.append(f"No spread-implied rating: {_why(row['spread_implied_status'])}")
    if row["fair_spread_bp"] is None:
        lines.append(f"No fair spread: {_why(row['fair_spread_status'])}")
    else:
        months = row["fair_spread_months"]
        lines.append(
            f"Fair spread {row['fair_spread_bp']:,.0f} bp over {row['fair_spread_benchmark']} "
            f"for a calibrated rating of {cell(row['calibrated_rating'])}, from "
            f"{row['fair_spread_issuers']:,} other issuers in {months} month{'s' * (months > 1)}"
        )
        if (gap := row["spread_gap_bp"]) is None:
            lines.append(f"No gap: {_why(row['spread_gap_status'])}")
        else:
            lines.append(f"The bond pays {abs(gap):,.0f} bp {'more' if gap > 0 else 'less'}")
    if row["debt_beta_own_maturity"] is not None:
        lines.append(f"Debt beta at its own maturity {row['debt_beta_own_maturity']:.3g}")
    if row["is_defaulted"]:
        lines.append(f"Warning: the issuer has been in default since {row['default_date']}")
    title = f"Beside other issuers' bonds, on {row['as_of_date']}"
    return [title, *(INDENT + line for line in lines)]
