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
)
from notchwork.sources.vendors.plain import OTHER_RATING_TYPES, rating_types
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL

_DEFAULTS = [symbol for symbol, notch in NOTCH_BY_SYMBOL.items() if notch == NOTCH_BY_SYMBOL["D"]]
_IS_WITHDRAWN = helper("flag", "withdrawn")


def _with_withdrawals(rows: pl.DataFrame, _: Context) -> pl.DataFrame:
    """A withdrawal may still show the last grade. One that shows a default stays a default."""
    if _IS_WITHDRAWN not in rows or "rating" not in rows:
        return rows
    ends = pl.col(_IS_WITHDRAWN) & ~pl.col("rating").is_in(_DEFAULTS)
    return rows.with_columns(rating=pl.when(ends).then(pl.lit("NR")).otherwise("rating"))


_DISCLOSED = DatasetFields(
    {
        # An issuer's own rating names the obligor, and that of a security names its issuer.
        "issuer_id": Field("obligor_name|issuer_name", falls_back=True),
        **rating_types("rating_type"),
        _IS_WITHDRAWN: flag("rating_action_class", "^W[DEO]$"),
    },
    finish=_with_withdrawals,
    uses_synonyms=True,
    filters=(
        Filter("object_type_rated", drop="instrument|program|shelf|other"),
        Filter("rating_type", drop=OTHER_RATING_TYPES),
        Filter("rating_sub_type", drop=OTHER_RATING_TYPES),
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
