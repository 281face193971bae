"""The ways in which the studies average, name and group ratings."""

import polars as pl

from notchwork.transforms.common.columns import rounded_notch
from notchwork.warehouse.declarations.codes import SYMBOL_BY_NOTCH

_LETTERS = {notch: name.rstrip("+-") for notch, name in SYMBOL_BY_NOTCH.items()}
_CLASSES = {notch: "AAA-AA" if "AA" in name else name for notch, name in _LETTERS.items()}

MEAN_NOTCH = pl.coalesce(pl.mean_horizontal("moodys_notch", "sp_notch"), "fitch_notch")
"""The mean of Moody's and S&P, and Fitch only if neither rates."""
ROUNDED_NOTCH = rounded_notch(MEAN_NOTCH)
"""That mean with halves going to the worse notch."""

RANK = pl.mean_horizontal(
    (21 - pl.col("moodys_notch")).clip(0),
    pl.when(pl.col("sp_notch") == 21).then(1).otherwise((21 - pl.col("sp_notch")).clip(0)),
)
"""21 - notch, averaged over Moody's and S&P. S&P's C is 1; Moody's C and default are 0."""


def symbol(notch: str) -> pl.Expr:
    """Such as AA-. Like letters and classes, symbols sort from best to worst."""
    return _ordered(notch, SYMBOL_BY_NOTCH)


def letter(notch: str) -> pl.Expr:
    """Such as AA."""
    return _ordered(notch, _LETTERS)


def basel_class(notch: str) -> pl.Expr:
    """The letter, with AAA and AA as one."""
    return _ordered(notch, _CLASSES)


def grade(is_investment: pl.Expr) -> pl.Expr:
    return pl.when(is_investment).then(pl.lit("investment")).otherwise(pl.lit("speculative"))


def _ordered(notch: str, names: dict[int, str]) -> pl.Expr:
    order = pl.Enum(list(dict.fromkeys(names.values())))
    return pl.col(notch).replace_strict(names, default=None, return_dtype=order)
