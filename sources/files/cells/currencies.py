"""The currency that a file gives its money outside a currency column."""

from collections.abc import Iterator

import polars as pl

from notchwork.sources.files.tables.plans import Plan
from notchwork.sources.files.tables.reshaping import Piece
from notchwork.sources.files.tables.stated_units import stated_currencies
from notchwork.warehouse.declarations.datasets import MONEY

_SIGN = r"(?i)(us\$|[$€£¥]|usd|eur|gbp|jpy|chf|cad|aud)"
_CODES = {"US$": "USD", "€": "EUR", "£": "GBP"}
# A shared sign is the issuer's currency if that is written with it, and else the first here.
_SHARED = {
    "$": (
        *("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "BMD", "JMD", "TTD"),
        *("MXN", "BRL", "ARS", "CLP", "COP"),
    ),
    "¥": ("JPY", "CNY", "CNH"),
}


def currencies_stated(piece: Piece, rows: pl.DataFrame, plan: Plan) -> Iterator[pl.Series]:
    """Each row's currency by a header, a line item or a cell such as €500m, where one says."""
    cells, homes = piece.cells, plan.request.known.currencies
    if plan.dataset.name not in ("bonds", "prices", "statements"):
        return
    if "currency" in cells:
        by_labels = {*stated_currencies(plan), piece.constants.get("currency", "")} - {""}
        yield from (pl.repeat(currency, cells.height, eager=True) for currency in sorted(by_labels))
    if plan.currency_sign:
        meant = _meanings(pl.lit(plan.currency_sign), rows, homes)
        if meant.count():
            plan.note(f"Its {plan.currency_sign} is taken for {meant.drop_nulls()[0]}")
            yield meant
    for column in plan.dataset.columns:
        is_money = column.unit == MONEY or column.name == "close"
        is_text = is_money and cells.schema.get(column.name) == pl.String
        if is_text and _may_have_sign(cells[column.name]):
            written = _meanings(pl.lit(_signs_in(cells[column.name])), rows, homes)
            if written.count():
                yield written


def _may_have_sign(cells: pl.Series) -> bool:
    """Plain numbers are ruled out by a cast, which is quicker than a search."""
    rest = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
    return bool(rest.str.contains(_SIGN).any())


def _signs_in(cells: pl.Series) -> pl.Series:
    first = cells.str.extract(rf"^[\s(+-]*{_SIGN}\s*[\d.,(+-]")
    signs = first.fill_null(cells.str.extract(rf"\d[\sa-zA-Z]*?{_SIGN}[\s)]*$"))
    return signs.replace({"GBp": "GBX"}).str.to_uppercase().replace(_CODES)


def _meanings(sign: pl.Expr, rows: pl.DataFrame, homes: dict[str, str]) -> pl.Series:
    """A shared sign says nothing against a currency that the row gives itself."""
    issuer = pl.col("issuer_id").cast(pl.String)
    home = issuer.replace_strict(homes, default=None, return_dtype=pl.String)
    is_blank = pl.col("currency").is_null() if "currency" in rows else pl.lit(True)
    meanings = (
        pl.when((sign == shared) & is_blank & ~home.is_in(codes)).then(pl.lit(codes[0]))
        for shared, codes in _SHARED.items()
    )
    # Companies from the mainland list in Hong Kong.
    yuan = pl.when((sign == "¥") & is_blank & (home == "HKD")).then(pl.lit("CNY"))
    plain = pl.when(~sign.is_in(list(_SHARED))).then(sign)
    return rows.select(pl.coalesce(plain, yuan, *meanings)).to_series()
