"""The public functions: from prices to yields and back, for any number of bonds at once."""

from dataclasses import dataclass
from datetime import date, datetime
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from notchwork.models.arrays import Floats, Integers, Texts
from notchwork.models.bonds.dates import NO_DATE
from notchwork.models.bonds.terms import DAY_COUNTS, FREQUENCIES, Terms
from notchwork.models.bonds.valuation import STATUSES, value_bonds

DateLike: TypeAlias = ArrayLike | date | list[Any] | None
_FIRST_DATE, _LAST_DATE = np.datetime64("1600-01-01"), np.datetime64("9999-12-31")


@dataclass(frozen=True)
class BondValue:
    """One value per bond. The numbers are NaN unless `status` is `ok`."""

    price: Floats
    """Clean, per 100 of face value."""
    accrued: Floats
    """Accrued interest per 100. It is negative when the trade is ex-dividend."""
    ytm_pct: Floats
    """Yield to maturity, in percent a year. A perpetual has none."""
    ytw_pct: Floats
    """Yield to worst: the lower of that and the yield to the call date."""
    modified_duration: Floats
    """In years, at the yield to worst."""
    convexity: Floats
    """In years squared, at the yield to worst."""
    status: Texts


def price_to_yield(
    price: ArrayLike,
    settlement_date: DateLike,
    maturity_date: DateLike,
    coupon_pct: ArrayLike,
    *,
    coupon_frequency: ArrayLike = 2,
    day_count: ArrayLike = "30/360",
    accrual_date: DateLike = None,
    first_coupon_date: DateLike = None,
    call_date: DateLike = None,
    call_price: ArrayLike = 100.0,
    ex_dividend_days: ArrayLike = 0,
) -> BondValue:
    """The yields, accrued interest, duration and convexity of fixed-coupon bonds.

    The yield y solves price + accrued = Σ payment / (1 + y/f)^t, with f coupons a year and t in
    coupon periods. In the last period it is simple interest. Each solution is checked by pricing
    the bond again. Each argument is one value, or one value per bond. A date is ISO text, a
    `date` or a NumPy datetime, and None where there is none.

    Args:
        price: The clean price, per 100 of face value.
        settlement_date: The day on which the buyer pays.
        maturity_date: The day of redemption at 100. Coupon dates run back from it, at month ends
            if it is one. None: perpetual, which needs a `call_date`.
        coupon_pct: The coupon, in percent a year; 0 for a zero-coupon bond.
        coupon_frequency: Coupons a year: 1, 2, 3, 4, 6 or 12. Without a coupon, 0 counts as 2.
        day_count: `30/360` (US), `30E/360`, `ACT/ACT` (ICMA), `ACT/365` or `ACT/360`.
        accrual_date: The day from which interest accrues. None: all periods are regular.
        first_coupon_date: None: the first regular date after `accrual_date`.
        call_date: The day on which the issuer may redeem the bond, if it may.
        call_price: The price that it would then pay, per 100.
        ex_dividend_days: A trade that settles fewer weekdays than this before a coupon does not
            get the coupon.

    Returns:
        Arrays `price`, `accrued`, `ytm_pct`, `ytw_pct`, `modified_duration`, `convexity` and
        `status`. The status is `ok`, or says why the numbers are NaN, as in `matured`.

    >>> bonds = price_to_yield([95.0, 104.0], "2025-03-17", "2030-06-15", 5, call_date="2027-06-15")
    >>> bonds.ytm_pct.round(3), bonds.ytw_pct.round(3)
    (array([6.127, 4.142]), array([6.127, 3.138]))
    >>> bonds.accrued.round(4)
    array([1.2778, 1.2778])
    """
    return _value(yield_pct=np.nan, **locals())


def yield_to_price(
    yield_pct: ArrayLike,
    settlement_date: DateLike,
    maturity_date: DateLike,
    coupon_pct: ArrayLike,
    *,
    coupon_frequency: ArrayLike = 2,
    day_count: ArrayLike = "30/360",
    accrual_date: DateLike = None,
    first_coupon_date: DateLike = None,
    call_date: DateLike = None,
    call_price: ArrayLike = 100.0,
    ex_dividend_days: ArrayLike = 0,
) -> BondValue:
    """The clean prices, per 100, at which fixed-coupon bonds have these yields to worst.

    This is the inverse of `price_to_yield`, which describes the conventions.

    Args:
        yield_pct: The yield to worst, in percent a year, compounded at the coupon frequency.
        settlement_date: The day on which the buyer pays.
        maturity_date: The day of redemption at 100. None: perpetual.
        coupon_pct: The coupon, in percent a year.
        coupon_frequency: Coupons a year.
        day_count: Such as `30/360` or `ACT/ACT`.
        accrual_date: The day from which interest accrues, if the first period may be irregular.
        first_coupon_date: None: the first regular date after `accrual_date`.
        call_date: The day on which the issuer may redeem the bond, if it may.
        call_price: The price that it would then pay, per 100.
        ex_dividend_days: The weekdays before a coupon in which a buyer does not get it.

    Returns:
        The same arrays as `price_to_yield`, among them the clean `price` and `accrued`.

    >>> bonds = yield_to_price([5, 6], "2025-06-15", "2030-06-15", 5)
    >>> bonds.price.round(3), bonds.modified_duration.round(2)
    (array([100.   ,  95.735]), array([4.38, 4.34]))
    """
    return _value(price=np.nan, **locals())


def _broadcast(arguments: dict[str, Any]) -> dict[str, np.ndarray]:
    given = {name: _converted(name, value) for name, value in arguments.items()}
    lengths = {name: values.shape for name, values in given.items() if values.shape != (1,)}
    if len(set(lengths.values())) > 1 or any(len(shape) != 1 for shape in lengths.values()):
        shapes = ", ".join(f"{name} {shape}" for name, shape in lengths.items())
        raise ValueError(f"Give one value, or one value per bond. The shapes are: {shapes}.")
    return dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))


def _terms(given: dict[str, np.ndarray]) -> Terms:
    is_zero_coupon = (given["coupon_frequency"] == 0) & (given["coupon_pct"] == 0)
    frequency = np.where(is_zero_coupon, 2, given["coupon_frequency"])
    return Terms(
        coupon_pct=given["coupon_pct"],
        frequency=np.where(np.isin(frequency, FREQUENCIES), frequency, 0).astype(np.int64),
        day_count=given["day_count"],
        maturity_date=given["maturity_date"],
        accrual_date=given["accrual_date"],
        first_coupon_date=given["first_coupon_date"],
        call_date=given["call_date"],
        call_price=np.nan_to_num(given["call_price"], nan=100),
        ex_dividend_days=np.nan_to_num(given["ex_dividend_days"]).astype(np.int64),
        is_fixed_to_maturity=np.ones(len(frequency), bool),
    )


def _value(**arguments: Any) -> BondValue:
    given = _broadcast(arguments)
    settlement, rate = given["settlement_date"], given["yield_pct"] / 100
    found = value_bonds(_terms(given), settlement, given["price"], rate)
    return BondValue(
        found.price,
        found.accrued,
        100 * found.yield_to_maturity,
        100 * found.yield_to_worst,
        found.modified_duration,
        found.convexity,
        np.array(STATUSES)[found.status],
    )


def _converted(name: str, value: Any) -> np.ndarray:
    # NumPy would take the day in UTC, and not the day as written.
    has_zone = getattr(getattr(value, "dtype", None), "time_zone", None)
    values = np.atleast_1d(value.dt.date() if has_zone else value)
    if name.endswith("_date"):
        return _days(name, values)
    if name == "day_count":
        return _day_count_codes(values)
    return values.astype(np.float64)


def _days(name: str, values: np.ndarray) -> Integers:
    advice = f"Give {name} as dates, or as text such as '2030-06-15'."
    if values.dtype.kind == "O":
        # pandas marks a blank with NaN or NaT, which are the values that differ from themselves.
        values = np.where(values != values, np.array(None), values)
        kinds = set(map(type, values.ravel()))
        if any(issubclass(kind, Real) for kind in kinds):
            raise ValueError(f"{name} holds numbers. {advice}")
        if any(issubclass(kind, datetime) for kind in kinds):
            values = np.frompyfunc(_day_as_written, 1, 1)(values)
    elif values.dtype.kind not in "MUS":
        if not np.isnan(values).all():
            raise ValueError(f"{name} holds numbers. {advice}")
        return np.full(values.shape, NO_DATE)
    try:
        dates = values.astype("M8[D]")
    except ValueError as error:
        raise ValueError(f"{error}. {advice}") from None
    if (is_absurd := (dates < _FIRST_DATE) | (dates > _LAST_DATE)).any():
        raise ValueError(f"{values[is_absurd][0]} is not between the years 1600 and 9999. {advice}")
    return np.where(np.isnat(dates), NO_DATE, dates.astype(np.int64))


def _day_as_written(value: Any) -> Any:
    return value.date() if isinstance(value, datetime) else value


def _day_count_codes(names: np.ndarray) -> Integers:
    names = np.asarray(names, np.str_)
    codes = np.select([names == known for known in DAY_COUNTS], range(len(DAY_COUNTS)), -1)
    if (codes < 0).any():
        unknown = names[codes < 0][0]
        raise ValueError(f"day_count is '{unknown}', but must be one of {', '.join(DAY_COUNTS)}.")
    return codes
