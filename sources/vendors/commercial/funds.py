"""The holdings that bond funds publish: iShares, SPDR, Vanguard, Invesco and the like.

One file gives positions, that day's prices, and the terms of the bonds. The terms are rounded,
so they give way to any other file's. Nothing in it describes a bond at issue.
"""

from dataclasses import replace

import polars as pl

from notchwork.sources.vendors.commercial.fund_figures import (
    FIGURES,
    FUND_CURRENCY,
    FX_RATE,
    LOCAL_CURRENCY,
    MARKET_VALUE,
    NOTIONAL,
    PAR,
    compared_with_plain,
    face_per_par,
    has_capped_yield,
    has_worse_call,
    local_per_fund_currency,
    may_be_foreign,
)
from notchwork.sources.vendors.commercial.fund_positions import finish_positions
from notchwork.sources.vendors.layout import (
    AS_OF,
    Context,
    DatasetFields,
    Field,
    Filter,
    Layout,
    helper,
    number,
    text,
)
from notchwork.sources.vendors.positions import POSITION_FIELDS, POSITION_FILTER

FUND_HOLDINGS = "fund holdings"

_NAME = "Name|Issuer Name|Security Name|Holdings|Holding Name|Security Description|Description"
_COUPON = "Coupon (%)|Coupon|Coupon Rate|Coupon/Yield"
_MATURITY = "Maturity|Maturity Date"
_PAR = "Par Value|Face Amount|Shares/Par Value|Par|Nominal|Face Value"
_WEIGHT = "Weight (%)|Weight|% of Funds|% of Fund|% of Net Assets|Percentage Of Fund"
_LOCAL_CURRENCY = "Market Currency|Local Currency"
_CURRENCY = "Currency|Ccy|Crncy"
_BOND = Field(
    "ISIN|CUSIP|Identifier|Security Identifier|SEDOL",
    falls_back=True,
    else_joined=(_NAME, _COUPON, _MATURITY),
)
_DATE = Field("Date|As Of Date|As Of|Holdings Date|Position Date")
# What follows the issuer in a holding's name: the rank or the market, the maturity, the coupon.
_AFTER_ISSUER = (
    r"(/THE| +(\(FXD?[^)]*\)|FXD-\w+|\(?FRN\)?|NC\d[\d.]*|MTN|144A|REG ?S|SR (UN)?SECURED?"
    r"|[SJ]R SUBORDINA|SUBORDINATED|COMPANY GUAR|SECURED|1ST MORTGAGE))*"
    r"( +(VAR )?\d\d/\d\d( .*)?| +\d[\d.]*%.*)?$"
)
_FILTERS = (
    Filter("Asset Class", keep="fixed income|bond"),
    Filter("Sector", drop="^cash"),
    Filter(
        _NAME, drop=r"money market|\bmoney mkt|^(\w{3} )?cash$|cash collateral|^u\.?s\.? dollar"
    ),
)
# Few funds give a coupon type, but names mark the coupons that will change.
_NAMED_TYPE = helper("coupon_type", "in the name")
_MARKS = {
    r"FXD-|\(FXD?(-|$)|FIX(ED)?.TO.FL|\sVAR( \d\d/\d\d)?$|\(CPI\)": "other",
    r"\s\(?(FRN|FLTG)\b": "floating",
    ".": None,
}
_CURRENCIES = {
    LOCAL_CURRENCY: Field(_LOCAL_CURRENCY, gaps="-"),
    FUND_CURRENCY: Field(_CURRENCY, gaps="-"),
}
_COMPARED = {**FIGURES, **_CURRENCIES, AS_OF: replace(_DATE, is_check_only=True)}
# A converted price is rounded to a cent, so a lower one has lost too many digits.
_LEAST_CONVERTED_PRICE = 5
# Even a rough price is better than the one that a capped yield would give.
_LEAST_IF_CAPPED = 0.5


def _finish_quotes(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """A fund may convert the prices of foreign bonds to its own currency. Their yields hold."""
    listed, is_foreign = number(rows, "price"), may_be_foreign(rows)
    if "price" in rows and rows.select(is_foreign.any()).item():
        context.notes.append(
            "Prices of bonds in another currency than the fund's may be converted, so those "
            "bonds are quoted by their yields where these can give a price"
        )
    # A yield gives the right price only to a plain bond, and only if it is that to maturity.
    plain, is_not_plain = compared_with_plain(rows)
    is_per_100 = face_per_par(rows, number(rows, PAR)) == 1
    least = pl.when(has_capped_yield(rows)).then(_LEAST_IF_CAPPED).otherwise(_LEAST_CONVERTED_PRICE)
    converted_back = pl.when(listed >= least, is_per_100).then(
        listed * local_per_fund_currency(rows)
    )
    price = pl.coalesce(
        pl.when(~is_foreign).then(listed),
        pl.when(is_not_plain | has_capped_yield(rows))
        .then(converted_back)
        .when(has_worse_call(rows))
        .then(plain),
    )
    rows = rows.with_columns(price=price)
    is_quoted = pl.coalesce("price", number(rows, "yield_pct")).is_not_null()
    return rows.filter(~is_foreign | is_quoted)


def _finish_bonds(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if "currency" not in rows:
        context.notes.append(
            "It has no currency column, so each bond is taken to be in its issuer's currency. If "
            'all are in one currency, set constants = {currency = "…"}'
        )
    stated = pl.coalesce(text(rows, "coupon_type"), text(rows, _NAMED_TYPE))
    is_not_plain = stated.is_null() & compared_with_plain(rows)["is_not_plain"]
    if count := rows.select(is_not_plain.sum()).item():
        context.notes.append(
            f"{count:,} bonds have a duration or a market value that does not fit their coupon "
            "and maturity, as with floaters, hybrids, convertibles and mortgage pools. They get "
            "the coupon type other, and no yield"
        )
    has_call, coupon = pl.when(has_worse_call(rows)).then(True), number(rows, "coupon_pct")
    return rows.with_columns(
        coupon_type=pl.when(is_not_plain).then(pl.lit("other")).otherwise(stated),
        # With a coupon of 0 it would be valued as a zero-coupon bond.
        coupon_pct=pl.when(~is_not_plain | (coupon != 0)).then(coupon),
        is_callable=pl.coalesce("is_callable", has_call) if "is_callable" in rows else has_call,
    )


_TABLES = {
    "holdings": DatasetFields(
        {
            "portfolio": Field("Fund Ticker|Fund Name|Fund|Portfolio"),
            "bond_id": _BOND,
            "date": _DATE,
            "par_amount": Field(_PAR),
            **{name: FIGURES[name] for name in (MARKET_VALUE, NOTIONAL, FX_RATE, PAR)},
            **_CURRENCIES,
            **POSITION_FIELDS,
        },
        filters=(*_FILTERS, POSITION_FILTER),
        finish=finish_positions,
    ),
    "bond_quotes": DatasetFields(
        {
            "bond_id": _BOND,
            "date": _DATE,
            "price": Field("Price|Market Price"),
            "yield_pct": Field("Yield to Worst (%)|YTM (%)|Yield to Maturity", falls_back=True),
            "rating_moodys": Field("Moody's|Moody's Rating|RTG_MOODY"),
            "rating_sp": Field("S&P|S&P Rating|RTG_SP"),
            "rating_fitch": Field("Fitch|Fitch Rating|RTG_FITCH"),
            **_COMPARED,
        },
        filters=_FILTERS,
        finish=_finish_quotes,
        stands_in=True,
    ),
    "bonds": DatasetFields(
        {
            "bond_id": _BOND,
            "issuer_id": Field(
                f"{_NAME}|Issuer|Issuer Ticker|Holding Ticker|Ticker",
                strip=_AFTER_ISSUER,
                falls_back=True,
            ),
            "issue_date": Field("Issue Date"),
            "maturity_date": Field(_MATURITY),
            "coupon_pct": Field(_COUPON),
            "coupon_type": Field("Coupon Type"),
            _NAMED_TYPE: Field(_NAME, codes=_MARKS),
            "currency": Field(f"{_LOCAL_CURRENCY}|{_CURRENCY}", falls_back=True),
            "accrual_date": Field("Accrual Date"),
            "call_date": Field("Next Call Date"),
            "is_callable": Field("Yield to Call (%)", codes={r"\d": "true", ".": None}),
            **_COMPARED,
        },
        filters=_FILTERS,
        finish=_finish_bonds,
        stands_in=True,
        adds_issuers=True,
    ),
}


def _layout(*signature: str) -> Layout:
    return Layout(
        FUND_HOLDINGS,
        _TABLES,
        signature,
        feeds_all=True,
        is_snapshot=True,
        skips_gaps=True,
        note="Its prices and yields are those of the day, and its coupons may be rounded",
    )


LAYOUTS = (
    _layout(_NAME, _MATURITY, _PAR, _WEIGHT),
    # iShares' columns, also where someone has dropped the positions.
    _layout(_NAME, _MATURITY, "Price", "Coupon (%)", "YTM (%)"),
)
