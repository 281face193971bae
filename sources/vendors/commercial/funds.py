"""The holdings that bond funds publish: iShares, SPDR, Vanguard, Invesco and the like.

One file gives positions, that day's prices, and the terms of the bonds. The terms are rounded,
so they give way to any other file's. Nothing in it describes a bond at issue.
"""

import polars as pl

from notchwork.sources.vendors.layout import (
    Context,
    DatasetFields,
    Field,
    Filter,
    Layout,
    helper,
    number,
    text,
)
from notchwork.sources.vendors.positions import POSITION_FIELDS, POSITION_FILTER, finish_holdings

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
    r"(/THE| +(\(FXD?[^)]*\)|FXD-\w+|MTN|144A|REG ?S|SR (UN)?SECURED?|[SJ]R SUBORDINA"
    r"|SUBORDINATED|COMPANY GUAR|SECURED|1ST MORTGAGE))*( +\d\d/\d\d .*| +\d[\d.]*%.*)?$"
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
    r"FXD-|\(FXD?(-|$)|FIX(ED)?.TO.FL|\sVAR$|\(CPI\)": "other",
    r"\s\(?(FRN|FLTG)\b": "floating",
    ".": None,
}
_TO_MATURITY, _TO_WORST = helper("yield_pct", "to maturity"), helper("yield_pct", "to worst")
_MARKET_VALUE, _FX_RATE = helper("par_amount", "market value"), helper("number", "fx rate")
# A position that is worth over 20 times its "par value" is counted in bonds, not in money.
_MOST_PER_PAR = 20
_LOCAL, _REPORTING = helper("text", "market currency"), helper("text", "currency")
_CURRENCIES = {_LOCAL: Field(_LOCAL_CURRENCY, gaps="-"), _REPORTING: Field(_CURRENCY, gaps="-")}
# A column that only serves as a check must not reject a row.
_NO_FIGURE = r"\D*|[<>].*"


def _finish_quotes(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """A fund may convert the prices of foreign bonds to its own currency. Their yields hold."""
    if _LOCAL not in rows or "price" not in rows:
        return rows
    local, reporting = (
        text(rows, name).str.strip_chars().str.to_uppercase() for name in (_LOCAL, _REPORTING)
    )
    is_foreign = local != reporting if _REPORTING in rows else local.drop_nulls().n_unique() > 1
    is_foreign = is_foreign.fill_null(False)
    if not rows.select(is_foreign.any()).item():
        return rows
    context.notes.append(
        "Prices of bonds in another currency than the fund's may be converted, so only their "
        "yields are read"
    )
    rows = rows.with_columns(price=pl.when(~is_foreign).then("price"))
    return rows.filter(~is_foreign | number(rows, "yield_pct").is_not_null())


def _finish_bonds(rows: pl.DataFrame, _: Context) -> pl.DataFrame:
    stated = text(rows, "coupon_type")
    rows = rows.with_columns(coupon_type=stated.fill_null(text(rows, _NAMED_TYPE)))
    if _TO_WORST not in rows or _TO_MATURITY not in rows:
        return rows
    # Both yields are rounded to a basis point.
    has_call = pl.when(pl.col(_TO_MATURITY) - pl.col(_TO_WORST) > 0.015).then(True)
    stated = pl.col("is_callable") if "is_callable" in rows else pl.lit(None)
    return rows.with_columns(is_callable=pl.coalesce(stated, has_call))


def _finish_holdings(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if {"par_amount", _MARKET_VALUE, _FX_RATE} <= set(rows.columns):
        rows = _with_face_values(rows, context)
    return finish_holdings(rows, context)


def _with_face_values(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """iShares' par value is not always face value, which its market value and FX rate show."""
    par, local_value = pl.col("par_amount"), pl.col(_MARKET_VALUE) * pl.col(_FX_RATE)
    is_count = ((local_value / par > _MOST_PER_PAR) & (par != 0)).fill_null(False)
    is_foreign = text(rows, _LOCAL) != text(rows, _REPORTING)
    is_of_other_fund = (is_foreign & pl.col(_FX_RATE).is_null()).fill_null(False)
    counted, unknown = rows.select(a=is_count.sum(), b=is_of_other_fund.sum()).row(0)
    if counted:
        context.notes.append(
            f"{counted:,} par values count bonds, as their market values show, and are "
            "multiplied by the power of ten that brings the price nearest to 100"
        )
    if unknown:
        context.notes.append(
            f"{unknown:,} par values of foreign bonds without an FX rate are left blank, since "
            "they may be the whole positions of a fund that this one holds"
        )
    face = pl.when(is_count).then(par * 10 ** (local_value / par).log10().round())
    return rows.with_columns(par_amount=pl.when(~is_of_other_fund).then(face.otherwise(par)))


_TABLES = {
    "holdings": DatasetFields(
        {
            "portfolio": Field("Fund Ticker|Fund Name|Fund|Portfolio"),
            "bond_id": _BOND,
            "date": _DATE,
            "par_amount": Field(_PAR),
            _MARKET_VALUE: Field("Market Value", gaps=_NO_FIGURE),
            _FX_RATE: Field("FX Rate", gaps=_NO_FIGURE),
            **_CURRENCIES,
            **POSITION_FIELDS,
        },
        filters=(*_FILTERS, POSITION_FILTER),
        finish=_finish_holdings,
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
            **_CURRENCIES,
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
            _TO_MATURITY: Field("YTM (%)", gaps=_NO_FIGURE),
            _TO_WORST: Field("Yield to Worst (%)", gaps=_NO_FIGURE),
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
