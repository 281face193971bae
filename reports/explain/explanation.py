"""`notchwork explain`: how a bond's or an issuer's numbers came about, from the warehouse alone."""

from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from notchwork.reports.explain import models as models
from notchwork.reports.explain.bond import ScheduleOf, bond_sections
from notchwork.reports.explain.credit import probability_section, rating_section
from notchwork.reports.explain.doubts import doubt_sections
from notchwork.reports.explain.models import INDENT, place
from notchwork.reports.explain.statements import statements_section
from notchwork.reports.explain.subject import Subject, find_subject
from notchwork.reports.terminal import cell, text_table
from notchwork.reports.warehouse_reader import Reader, Row

_AGENCIES = {"moodys": "Moody's", "sp": "S&P", "fitch": "Fitch"}


def explanation(
    connection: DuckDBPyConnection,
    text: str,
    as_of: date | None = None,
    schedule_of: ScheduleOf | None = None,
) -> str:
    """With `schedule_of`, a bond is also shown on `as_of`, or else on the run's as-of date."""
    reader = Reader(connection)
    subject = find_subject(reader, text, as_of)
    row, settings = subject.row, reader.settings
    parts = (
        rating_section,
        probability_section,
        models.shadow,
        models.merton,
        models.altman,
        models.betas,
    )
    warnings, other_doubts = doubt_sections(reader, row)
    outstanding = []
    if subject.bond and schedule_of:
        day = as_of or reader.run["as_of_date"]
        outstanding = bond_sections(reader, subject.bond, day, schedule_of)
    sections = [
        _heading(reader, subject),
        warnings,
        models.spreads(row, settings) if subject.is_at_issue else [],
        *outstanding,
        [f"The sections below are as of {row['as_of_date']}"] if outstanding else [],
        *(part(row, settings) for part in parts),
        statements_section(reader, row),
        _prices(reader, row, settings["measures"]),
        other_doubts,
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _heading(reader: Reader, subject: Subject) -> list[str]:
    row, run = subject.row, reader.run
    (issuer,) = reader.rows("FROM core.issuers WHERE issuer_id = $id", id=row["issuer_id"])
    facts = (issuer[name] for name in ("name", "sector", "country") if issuer[name])
    lines = [f"Issuer {', '.join(map(cell, (row['issuer_id'], *facts)))} ({place(issuer)})"]
    if bond := subject.bond:
        life = f"due {bond['maturity_date']}" if bond["maturity_date"] else "perpetual"
        currency = (
            row["currency"] if subject.is_at_issue else bond["currency"] or issuer["currency"]
        )
        amount = f" {bond['amount']:,.0f}" if bond["amount"] else ""
        if amount and bond.get("amount_currency") not in (None, currency):
            amount = f", worth {bond['amount_currency']}{amount}"
        coupon = "" if bond["coupon_pct"] is None else f", coupon {bond['coupon_pct']:g}%"
        terms = f"{currency}{amount}{coupon}, {life}"
        lines.insert(0, f"Bond {cell(bond['bond_id'])}, {terms} ({place(bond)})")
        if not subject.is_at_issue:
            lines.append("The ratings and betas are the issuer's, on the date below")
    simulated = ", on simulated data" if run["is_simulated"] else ""
    lines.append(f"As of {row['as_of_date']}, by run {run['run_id']}{simulated}")
    given = [f"{name} {row[f'{a}_rating']}" for a, name in _AGENCIES.items() if row[f"{a}_rating"]]
    if given:
        return [*lines, f"Agency rating: {row['agency_rating']} ({', '.join(given)})"]
    where = "in bonds" if subject.is_at_issue else "in force in ratings"
    return [*lines, f"Agency rating: none {where}"]


def _prices(reader: Reader, row: Row, measures: dict[str, Any]) -> list[str]:
    source = row["return_source"]
    if source is None or not row["price_count"]:
        return ["Prices used: none in the window before that date"]
    window = reader.rows(
        "FROM core.prices WHERE issuer_id = $id AND date <= $day AND date > $day - $days::INTEGER "
        "ORDER BY date",
        id=row["issuer_id"],
        day=row["as_of_date"],
        days=measures["merton"]["window_days"],
    )
    priced = [price for price in window if price[source] is not None] or window
    priced = priced[-row["price_count"] :]
    ends = (("first", priced[0]), ("last", priced[-1]))
    lines = [(f"{end} {source}", price["date"], price[source], place(price)) for end, price in ends]
    lines += [
        (f"market cap, {row['market_cap_currency']}", p["date"], row["market_cap"], place(p))
        for p in window
        if p["date"] == row["market_cap_date"]
    ]
    title = f"Prices used: {row['price_count']} days"
    return [title, text_table(("", "date", "value", "from"), lines, INDENT)]
