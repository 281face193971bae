"""The terms that fix a bond's cash flows, and each currency's customs for those left blank."""

from dataclasses import dataclass, fields
from datetime import date

import numpy as np

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.models.bonds.dates import weekdays_after

DAY_COUNTS = ("30/360", "30E/360", "ACT/ACT", "ACT/365", "ACT/360")
US_30_360, EUROPEAN_30_360, ACT_ACT, ACT_365, ACT_360 = range(len(DAY_COUNTS))
FREQUENCIES = (1, 2, 3, 4, 6, 12)
"""Coupons a year that make a period a whole number of months."""

CUSTOMARY_TERMS = {"USD": (2, "30/360"), "CAD": (2, "ACT/365"), "JPY": (2, "ACT/365")}
"""Coupons a year and day count, by currency."""
OTHER_CUSTOMARY_TERMS = (1, "ACT/ACT")
PERPETUAL_FROM = date(2200, 1, 1)
"""Vendors give perpetuals maturities such as 2999-12-31 or 9999-12-31."""

# The days on which US corporate bonds moved to settling in two days, and then in one.
_USD_SHORTENED = np.array(["2017-09-05", "2024-05-28"], "M8[D]").astype(np.int64)


@dataclass(frozen=True)
class Terms:
    """One value per bond. Dates are days since 1970, and NO_DATE where blank."""

    coupon_pct: Floats
    frequency: Integers
    day_count: Integers
    """A position in DAY_COUNTS."""
    maturity_date: Integers
    """Blank for a perpetual, whose coupon dates run back from its call date."""
    accrual_date: Integers
    first_coupon_date: Integers
    call_date: Integers
    call_price: Floats
    ex_dividend_days: Integers
    is_fixed_to_maturity: Flags
    """False if the coupon is known only up to the call date."""

    def __getitem__(self, rows: Integers | Flags | slice) -> "Terms":
        return Terms(*(getattr(self, field.name)[rows] for field in fields(self)))


def customary_settlement(trade_dates: Integers, is_usd: Flags) -> Integers:
    """Two weekdays after the trade; in USD three before 2017-09-05, and one from 2024-05-28."""
    usd_weekdays = 3 - np.searchsorted(_USD_SHORTENED, trade_dates, side="right")
    return weekdays_after(trade_dates, np.where(is_usd, usd_weekdays, 2))
