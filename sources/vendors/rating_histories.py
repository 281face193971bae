"""The agencies' own rating histories: those published under SEC Rule 17g-7, and S&P's on WRDS."""

import polars as pl

from notchwork.sources.vendors.layout import (
    DECIMAL_ZERO,
    RATING_TYPE,
    Context,
    DatasetFields,
    Field,
    Filter,
    Layout,
    flag,
    helper,
    number,
)
from notchwork.sources.vendors.plain import OTHER_RATING_TYPES, rating_types
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL

_DEFAULTS = [symbol for symbol, notch in NOTCH_BY_SYMBOL.items() if notch == NOTCH_BY_SYMBOL["D"]]
_IS_WITHDRAWN = helper("flag", "withdrawn")
_TYPE_HEADERS = ("rating_type", "rating_sub_type", "rating_type_term")
# Moody's may write Organization as the type, and the rating's name in one of the other two.
_IS_OF_ORGANIZATION = helper("flag", "organization")
_FURTHER_TYPES = {helper("number", header): header for header in _TYPE_HEADERS[1:]}


def _finish(rows: pl.DataFrame, _: Context) -> pl.DataFrame:
    if _IS_OF_ORGANIZATION in rows:
        best = pl.min_horizontal(number(rows, name) for name in (RATING_TYPE, *_FURTHER_TYPES))
        rank = pl.when(_IS_OF_ORGANIZATION).then(best).otherwise(RATING_TYPE)
        rows = rows.with_columns(rank.alias(RATING_TYPE))
    return _with_withdrawals(rows)


def _with_withdrawals(rows: pl.DataFrame) -> pl.DataFrame:
    """A withdrawal may still show the last grade. One that shows a default stays a default."""
    if _IS_WITHDRAWN not in rows or "rating" not in rows:
        return rows
    ends = pl.col(_IS_WITHDRAWN) & ~pl.col("rating").is_in(_DEFAULTS)
    return rows.with_columns(rating=pl.when(ends).then(pl.lit("NR")).otherwise("rating"))


_DISCLOSED = DatasetFields(
    {
        # An issuer's own rating names the obligor, and that of a security names its issuer.
        "issuer_id": Field("obligor_name|issuer_name", falls_back=True),
        **rating_types(_TYPE_HEADERS[0]),
        **{name: rating_types(header)[RATING_TYPE] for name, header in _FURTHER_TYPES.items()},
        _IS_OF_ORGANIZATION: flag(_TYPE_HEADERS[0], "^organization$"),
        _IS_WITHDRAWN: flag("rating_action_class", "^W[DEO]$"),
    },
    finish=_finish,
    uses_synonyms=True,
    filters=(
        Filter("object_type_rated", drop="instrument|program|shelf|other"),
        *(Filter(header, drop=OTHER_RATING_TYPES) for header in _TYPE_HEADERS),
        Filter("rating_type_term", drop="short"),
    ),
)
_CAPITAL_IQ = DatasetFields(
    {
        "issuer_id": Field("gvkey|ticker|companyid|company_id|entity_id", strip=DECIMAL_ZERO),
        "rating": Field("ratingsymbol"),
        RATING_TYPE: Field("ratingtypecode", codes={"^FC": "1", ".": "3"}),
    },
    uses_synonyms=True,
    constants={"agency": "sp"},
    filters=(
        # The issuer's long-term ratings on the global scale, in foreign and in local currency.
        Filter("ratingtypecode", keep="^(FC|STD)LONG$"),
        Filter("orgdebttypecode", keep="^ICR$"),
        Filter("globalornationalscaleind", keep="^G$"),
    ),
)

LAYOUTS = (
    Layout(
        "Rule 17g-7 rating history",
        {"ratings": _DISCLOSED},
        ("rating_action_date", "object_type_rated", "obligor_name"),
        note="Ratings of single securities are skipped",
    ),
    Layout(
        "Capital IQ ratings",
        {"ratings": _CAPITAL_IQ},
        ("ratingdate", "ratingsymbol", "ratingtypecode"),
    ),
)
