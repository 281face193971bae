"""Tables in ordinary words: users' own, and statements copied from a filing or a web page.

Their headers are matched by the names in `synonyms.py`. This module holds
what a synonym cannot say, and the wordings that several vendors share.
"""

import polars as pl

from notchwork.sources.vendors.layout import (
    PERIOD_KIND,
    RATING_TYPE,
    Context,
    DatasetFields,
    Field,
    Filter,
    Layout,
    Unread,
    base_of,
    flag,
    helper,
    number,
    text,
    total,
    with_warning,
)
from notchwork.sources.vendors.positions import POSITION_FIELDS, POSITION_FILTER, finish_holdings
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.sectors import sector_groups
from notchwork.warehouse.declarations.statements import DEBTS

CURRENT_DEBT = helper("short_term_debt", "total")
CURRENT_PART = helper("short_term_debt", "current part")
TOTAL_DEBT = helper("long_term_debt", "total debt")
LEASES = helper("lease_obligations", "in total debt")
_LINE_MARK = ", line "
_DEFICIT = helper("retained_earnings", "deficit")
# Debt this far from the file's own total, with and without leases, gets a warning.
_DEBT_TOLERANCE = 0.2
_PAYMENTS = ("capex", "dividends", "interest_expense")
LIABILITY_TOTALS = ("current_liabilities", "total_liabilities")
# Of a column of payments or liabilities, this share must be negative for that to be the file's way.
_MOSTLY = 0.8

OTHER_RATING_TYPES = (
    r"short.?term|\bST\b|outlook|watch|\bnat(ional|l)\b|\bNSR\b|subordinat|\bsecured|preferred"
    r"|deposit|strength|probability|recovery|loss given|commercial paper|bank loan|viability"
    r"|support|counterparty|liquidity|baseline|ceiling|stand.?alone"
)
"""Types of rating that are not the issuer's long-term rating on the global scale."""
_RANKED_RATING_TYPES = {"foreign|\\bFC\\b": "1", "local|domestic|\\bLC\\b": "3", "issuer|IDR": "2"}
_RANKED_RATING_TYPES |= {"family": "4", "unsecured": "5"}
ISSUER_RATING_TYPES = "issuer|IDR|family|senior unsecured|long.?term rating"


def rating_types(headers: str) -> dict[str, Field]:
    """The foreign-currency issuer rating comes first, and that of senior debt last."""
    return {RATING_TYPE: Field(headers, codes=_RANKED_RATING_TYPES | {".": "6"})}


def seniority(headers: str) -> dict[str, Field]:
    """The flags that a rank such as "Sr Unsecured" or "1st lien" gives."""
    return {
        "is_subordinated": flag(headers, r"\bsub\b|\bsubordinat|\bjunior|\bjr\b|tier"),
        "is_secured": flag(headers, r"\bsecured|lien|mortgage|covered"),
    }


def added_line(column: str, number: int) -> str:
    """The helper for one of several lines of a statement that add up to a column."""
    return helper(base_of(column), f"{column}{_LINE_MARK}{number}")


def _with_lines_added(rows: pl.DataFrame) -> pl.DataFrame:
    lines: dict[str, list[pl.Expr]] = {}
    for name in rows.columns:
        column, is_line, _ = name.partition(":")[2].partition(_LINE_MARK)
        if is_line:
            lines.setdefault(column, []).append(pl.col(name))
    return rows.with_columns(
        total(*parts).fill_null(number(rows, name)).alias(name) for name, parts in lines.items()
    )


def finish_statements(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Adds up debt, checks it against its total, and makes payments positive."""
    return with_debt_checked(with_items_settled(rows, context), context)


def with_items_settled(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """The steps of `finish_statements` that come before the check of debt."""
    if CURRENT_DEBT in rows or CURRENT_PART in rows:
        short, part = number(rows, "short_term_debt"), number(rows, CURRENT_PART)
        # Where the two are equal, the file shows one item under both names.
        added = pl.when(short == part).then(short).otherwise(total(short, part))
        if "short_term_debt" in rows:
            context.notes.append(
                "short_term_debt is the total of current debt where that is given, and else "
                "short-term debt plus the current part of long-term debt. To use one item alone, "
                'set columns = {short_term_debt = "…"}'
            )
        rows = rows.with_columns(short_term_debt=number(rows, CURRENT_DEBT).fill_null(added))
    rows = _with_lines_added(rows)
    if _DEFICIT in rows:
        # A deficit is printed with or without its minus.
        retained = number(rows, "retained_earnings").fill_null(0.0 - pl.col(_DEFICIT).abs())
        rows = rows.with_columns(retained_earnings=retained)
    return _with_signs_reversed(rows, context)


def _with_signs_reversed(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Makes payments positive, and liabilities with their debts, where a file has them negative."""

    def is_negative(name: str) -> bool:
        if name not in rows or name in context.settled:
            return False
        negative, positive = int((rows[name] < 0).sum()), int((rows[name] > 0).sum())
        return negative > 0 and negative >= _MOSTLY * (negative + positive)

    debts = DEBTS if any(map(is_negative, LIABILITY_TOTALS)) else ()
    for name in filter(is_negative, (*_PAYMENTS, *LIABILITY_TOTALS, *debts)):
        rows = rows.with_columns((0.0 - pl.col(name)).alias(name))
        context.notes.append(f"The file has {name} below zero, so its sign is reversed")
    return rows


def with_debt_checked(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """A debt that the file lists under a name of its own shows as a gap to the total."""
    if TOTAL_DEBT not in rows:
        return rows
    if "short_term_debt" not in rows and "long_term_debt" not in rows:
        context.notes.append(
            "Its total debt is not read, since it is not split into short and long term. To count "
            'all as long-term, set columns = {long_term_debt = "Total Debt"}'
        )
        return rows
    debt = total(number(rows, "short_term_debt"), number(rows, "long_term_debt"))
    leases = number(rows, LEASES).fill_null(number(rows, "lease_obligations")).fill_null(0)
    lowest, highest = debt * (1 - _DEBT_TOLERANCE), (debt + leases) * (1 + _DEBT_TOLERANCE)
    return with_warning(
        rows,
        ~pl.col(TOTAL_DEBT).is_between(lowest, highest),
        "long_term_debt: short-term and long-term debt do not add up to the file's total debt",
    )


_PERIOD_KINDS = {
    r"^(FY|A|Y|annual|yearly|12M|TTM|LTM)$": "year",
    r"^(Q[1-4]?|quarter|quarterly|3M)$": "interim",
    r"^(H[12]|[12]H|HY|6M|half.?year)( ?'?\d{2,4})?$": "six months",
    r"^9M( ?'?\d{2,4})?$": "nine months",
    ".": None,
}
STATEMENT_FIELDS = {
    CURRENT_DEBT: Field(
        "Short-Term Debt & Current Portion of Long-Term Debt|Short-Term Debt and Current Portion "
        "of Long-Term Debt|ST Debt & Current Portion LT Debt|Current Debt|Total Current Debt"
    ),
    CURRENT_PART: Field(
        "Current Portion of Long-Term Debt|Current Long-Term Debt|Current Portion of LT Debt"
        "|Current Maturities of Long-Term Debt|Long-Term Debt Due Within One Year"
        "|Long-Term Debt, Current|Current Port. of LT Debt/Capital Leases|Curr. Port. of LT Debt"
    ),
    _DEFICIT: Field("Accumulated Deficit"),
    TOTAL_DEBT: Field("Total Debt|Debt - Total|shortLongTermDebtTotal"),
    LEASES: Field("Capital Lease Obligations|Long-Term Leases|Lease Liabilities"),
    PERIOD_KIND: Field("Fiscal Period|Period Type|Period|Frequency", codes=_PERIOD_KINDS),
}
_IS_LINKED = helper("flag", "inflation-linked")


def _finish_bonds(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """A real yield less a nominal curve is no spread, and a real coupon is not fixed in money."""
    if _IS_LINKED not in rows or not rows[_IS_LINKED].any():
        return rows
    linked, stated = pl.when(_IS_LINKED).then(pl.lit("other")), text(rows, "coupon_type")
    # Vendors call a real coupon fixed. Only our own column is taken at its word.
    first, second = (stated, linked) if "coupon_type" in context.settled else (linked, stated)
    rows = rows.with_columns(coupon_type=pl.coalesce(first, second))
    if (rows[_IS_LINKED] & (rows["coupon_type"] == "other")).any():
        context.notes.append("Inflation-linked bonds get the coupon type other, and so no yield")
    return rows


def _finish_issuers(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Only the flag keeps a bank from the published models and studies, which are not for banks."""
    if "sector" not in rows:
        return rows
    is_unflagged = rows["is_financial"].is_null() if "is_financial" in rows else True
    found = rows.filter((sector_groups(rows["sector"]) == "financial") & is_unflagged)
    if found.height:
        context.notes.append(
            f"{found.height:,} issuers, such as {found['issuer_id'][0]}, have a financial sector "
            "and no is_financial. Set it to true for banks and insurers, or they get shadow and "
            "Altman ratings, which mean nothing for them, and pass as non-financial in the studies"
        )
    return rows


_TABLES = {
    **dict.fromkeys(DATASETS, DatasetFields(uses_synonyms=True)),
    "issuers": DatasetFields(uses_synonyms=True, finish=_finish_issuers),
    "bonds": DatasetFields(
        {
            **seniority("Seniority|Payment Rank"),
            _IS_LINKED: flag(
                "Security Type|Bond Type|Instrument Type|Type",
                r"^(?!non|not\b).*(\bTIPS\b|(index|inflation).(linked|indexed|protected))",
            ),
        },
        uses_synonyms=True,
        finish=_finish_bonds,
        unread=(
            Unread(
                "YTM|YTM (%)|Yield to Maturity|Yield to Maturity (%)|YTW|Yield to Worst",
                "yield_pct",
                "it is usually today's yield",
            ),
            Unread("Amount Outstanding|Amt Out", "amount", "it is what is left today"),
        ),
    ),
    "statements": DatasetFields(
        STATEMENT_FIELDS,
        uses_synonyms=True,
        finish=finish_statements,
    ),
    "holdings": DatasetFields(
        POSITION_FIELDS, uses_synonyms=True, filters=(POSITION_FILTER,), finish=finish_holdings
    ),
    "ratings": DatasetFields(
        rating_types("Rating Type"),
        uses_synonyms=True,
        filters=(
            Filter("Rating Type", drop=OTHER_RATING_TYPES),
            Filter("Rating Type Term", drop="short"),
            Filter("Rating Scale|Scale", drop=r"\bnational|\bNSR\b|regional"),
            Filter("Rating Term|Term", drop="^short|^ST$"),
        ),
    ),
}

PLAIN = Layout("plain", _TABLES)
WIDE = Layout("wide", _TABLES, skips_gaps=True)
