"""Warns of an ISIN whose check digit is wrong."""

import string
from collections.abc import Iterator

import numpy as np
import polars as pl

from notchwork.expectations.rules.known_codes import known_codes
from notchwork.expectations.warnings import doubts
from notchwork.expectations.warnings.check import WarningCheck
from notchwork.settings import Settings
from notchwork.warehouse.declarations.datasets import Core

_SHAPE = r"^[A-Z]{2}[A-Z0-9]{9}[0-9]$"
_INTERNATIONAL = ("XS", "EU", "XA", "XB", "XC", "XD", "XF", "QS")
_WIDTH = 24


def isin_remainders(isins: pl.Series) -> pl.Series:
    """The Luhn sum modulo 10 of each ISIN, letters counting as 10 to 35. It is 0 if valid."""
    numbers = [str(number) for number in range(10, 36)]
    text = isins.str.replace_many(list(string.ascii_uppercase), numbers).str.zfill(_WIDTH)
    digits = np.frombuffer(text.str.join().item().encode(), np.uint8).reshape(-1, _WIDTH) - ord("0")
    doubled = 2 * digits[:, ::2]
    return pl.Series(
        (digits[:, 1::2].sum(axis=1) + (doubled // 10 + doubled % 10).sum(axis=1)) % 10
    )


def isin_checks(core: Core, settings: Settings) -> Iterator[WarningCheck]:
    for dataset, name in (("issuers", "issuer_id"), ("bonds", "bond_id")):
        prefix = pl.col(name).str.head(2).is_in([*known_codes("country"), *_INTERNATIONAL])
        is_figi = pl.col(name).str.starts_with("BBG")
        rows = core[dataset].filter(pl.col(name).str.contains(_SHAPE) & prefix & ~is_figi)
        if rows.is_empty():
            continue
        remainders = isin_remainders(rows[name])
        # House identifiers such as BOND00000017 have the shape, and fail nine times in ten.
        if (remainders > 0).sum() > max(settings.quality.handful_rows, 0.75 * rows.height):
            continue
        yield WarningCheck(
            dataset,
            "isin_check_digit",
            "An identifier in the form of an ISIN has the right check digit",
            rows.with_columns(figure=remainders),
            pl.format("{} has the form of an ISIN, but its check digit is wrong.", name),
            "Look for a mistyped or swapped character.",
            name,
            at_most=0,
            doubts=doubts.nothing,
        )
