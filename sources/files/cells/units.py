"""Units written in headers, in cells and above a table."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from notchwork.sources.files.cells.codes import parse_currency
from notchwork.warehouse.declarations.datasets import MONEY
from notchwork.warehouse.declarations.table import Column

_SIZES = {
    **dict.fromkeys(("k", "thousand", "thousands", "ths", "tsd", "000", "000s"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mil", "mio", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 1e9),
}
_PERCENT, _POINTS = ("%", "pct", "percent"), ("bp", "bps")
_FRACTION = ("decimal", "fraction")
_WORTH: dict[str, dict[str, float]] = {
    MONEY: _SIZES,
    "percent a year": {
        **dict.fromkeys(_PERCENT, 1),
        **dict.fromkeys(_POINTS, 0.01),
        **dict.fromkeys(_FRACTION, 100),
    },
    "basis points": {
        **dict.fromkeys(_POINTS, 1),
        **dict.fromkeys(_PERCENT, 100),
        **dict.fromkeys(_FRACTION, 1e4),
    },
    "years": {
        **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 1),
        **dict.fromkeys(("m", "mo", "mth", "month", "months"), 1 / 12),
        **dict.fromkeys(("w", "wk", "week", "weeks"), 7 / 365),
    },
    "0 to 100": dict.fromkeys(_PERCENT, 1),
    "percent of face value": dict.fromkeys(_PERCENT, 1),
}
_MEASURES = {word for words in _WORTH.values() for word in words}
_FILLERS = {"in", "of", "pa", "units", "lcu", "$"}
_CURRENCIES = (
    "usd eur gbp gbx jpy chf cad aud nzd sek nok dkk cny hkd sgd inr brl mxn zar krw pln rub"
)
_CURRENCY_WORDS = {code: code.upper() for code in _CURRENCIES.split()} | {"€": "EUR", "£": "GBP"}
_CURRENCY_WORDS |= {"pence": "GBX", "euro": "EUR", "euros": "EUR", "yen": "JPY", "rmb": "CNY"}
_CURRENCY_WORDS |= {"zac": "ZAc"}
_ANY_CODE = _CURRENCIES.replace(" ", "|")
# The further codes are tickers or words too, so they only ever show that a title gives a size.
_EVERY_CODE = (
    f"{_ANY_CODE.upper()}|AED|ARS|BGN|CLP|COP|CZK|EGP|HUF|IDR|ILS|ISK|KWD|MYR|NGN|PHP|QAR|RON|SAR"
    "|THB|TRY|TWD|VND"
)
_DOLLARS = {
    r"u\.?s\.? ?(\$|dollars?)|united states dollars?": "usd",
    r"(ca?|cdn)\$|canadian dollars?": "cad",
    r"au?\$|australian dollars?": "aud",
    r"nz\$|new zealand dollars?": "nzd",
    r"hk\$|hong kong dollars?": "hkd",
    r"s\$|singapore dollars?": "sgd",
    r"r\$": "brl",
}
# Enough to see that a title speaks of a currency, though not of which.
_OTHER_CURRENCY = re.compile(
    r"(?i)\b(renminbi|yuan|won|francs?|pesos?|rupees?|rupiah|reais|rand|pounds|sterling|kron\w+"
    r"|translat\w+)\b"
    r"|(?<!\bof)(?<!\bin) dollars"
)
_IN_CURRENCY = re.compile(
    r"(?i)(^|[(,:-] ?|(expressed|stated|presented|reported|amounts|figures) )"
    r"((in )?(thousand|million|billion)s (of )?|in )(?P<name>[^\W\d][\w. ]{3,}?) *([,;()]|unless|$)"
)
# The parts of a title that are about other figures than its money.
_OTHER_FIGURES = re.compile(r"(?i)\bexcept\b.*|\bshares in \w+")
_SIGN_IN_UNIT = re.compile(
    r"(?i)([$¥]|dollars),? ?(in )?(['’]?000|[mkb]\b|mm|mn|bn|thousand|million|billion)"
    r"|(thousand|million|billion)s? (of )?([$¥](?! ?\d)|dollars)|^\(?[$¥]\)?$"
)
_UNGROUPED = ("percent a year", "years", "0 to 100", "percent of face value")
_STATED_SCALE = re.compile(
    r"\b(thousands?|millions?|billions?|trillions?|lakhs?|lacs|crores?|mio|mln|mrd|tsd|tausend"
    r"|millionen|milliers|milliards|millones|miles de|milioni|migliaia|milh(ões|oes|ares)|miljoen"
    r"|duizenden|miljoner|millioner|tys|тыс|млн|млрд|[mkt](usd|eur|kr))\b"
    rf"|(\b({_ANY_CODE}|in)|[$€£¥]) ?(m|mm|mn|bn|k|000)\b"
    rf"|(\b({_ANY_CODE}|rs)\b\.?|[$€£¥₹]) ?(mill?|tn|cr)\b"
    rf"|(?-i:\b[MKTmkt]({_ANY_CODE.upper()}|CZK|HUF|ISK)\b|\b({_EVERY_CODE}) (k|tn|000)\b)"
    rf"|(^|\(|\bin )(({_EVERY_CODE}) ?|[$€£])1[ ,.]?000 ?($|\))"
    r"|(?-i:\b[A-Z]{3} ?(m|mn|bn)\b|\bR['’]?(m|bn)\b)|\b[mkt][€£$]|['’(]000s?\b|\b000s\b"
    r"|[千万萬億亿][円元]|(천|백만|억) ?원",
    re.IGNORECASE,
)
# A thousand in Portuguese, and a million in English.
_MIL = re.compile(r"(?i)(?<=r\$) ?mil\b")


@dataclass(frozen=True)
class Unit:
    """What words such as "USD m" say."""

    measure: str | None = None
    currency: str | None = None

    def factor(self, column: Column) -> float | None:
        """What brings a value to the column's unit; None if the column cannot have this one."""
        if column.name == "per_eur":
            return 1 if self.measure is None and self.currency in (None, "EUR") else None
        if self.currency and not has_currency(column):
            return None
        return 1 if self.measure is None else suffixes(column).get(self.measure)


def words(text: str) -> list[str]:
    """A size that can be read in two ways is left out. `has_unclear_size` tells of it."""
    text = _MIL.sub("", unicodedata.normalize("NFKC", text)).replace("GBp", "GBX")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    if "$" in text or "dollar" in text:
        for dollar, code in _DOLLARS.items():
            text = re.sub(rf"(?<![a-z])(?:{dollar})", f" {code} ", text)
    text = re.sub(r"basis.points?", "bp", text).replace("p.a.", "pa")
    joined = rf"(?<![a-z])([mk])({_ANY_CODE})\b|({_ANY_CODE})(mn?|bn|k)\b"
    text = re.sub(joined, r"\1\3 \2\4", text)
    return re.findall(r"[%$€£]|[^\W_]+", text)


def parse_unit(tokens: list[str]) -> Unit | None:
    """None unless all the words together are one unit."""
    unit = Unit()
    for token in tokens:
        if token in _CURRENCY_WORDS and not unit.currency:
            unit = replace(unit, currency=_CURRENCY_WORDS[token])
        elif token in _MEASURES and not unit.measure:
            unit = replace(unit, measure=token)
        elif token not in _FILLERS:
            return None
    return unit


def currency_of_titles(titles: Iterable[str]) -> str | None:
    """The code, or the shared sign, of a unit such as "£m" or "in millions of dollars".

    It is None if they have a second unit or currency, as a translation for readers abroad does.
    """
    texts = [_OTHER_FIGURES.sub("", title) for title in titles]
    named: set[str | None] = set()
    of_units: set[str] = set()
    scales = 0
    for text in texts:
        if (match := _IN_CURRENCY.search(text)) and (code := parse_currency(match["name"])):
            named, of_units = named | {code}, of_units | {code}
            text = text.replace(match["name"], "")
        tokens = [token for token in words(text) if token not in _FILLERS]
        named |= {_CURRENCY_WORDS.get(token) for token in tokens} - {None}
        named |= {"other"} if _OTHER_CURRENCY.search(" ".join(words(text))) else set()
        scales += sum(token in _SIZES for token in tokens)
        for unit in map(parse_unit, [tokens] if len(tokens) == 1 else map(list, pairwise(tokens))):
            if unit and unit.currency and (len(tokens) == 1 or unit.measure in _SIZES):
                of_units.add(unit.currency)
    if scales > 1 or len(named) > 1:
        return None
    signs = (shared_sign(text) for text in texts if _SIGN_IN_UNIT.search(text))
    return next(iter(of_units), None) if named else next(filter(None, signs), None)


def shared_sign(text: str) -> str | None:
    """The sign in a header or a title that several currencies are written with, if any."""
    match = re.search(r"(?i)(?<![a-z.])\$|\bdollars\b|¥", unicodedata.normalize("NFKC", text))
    return match and ("¥" if match[0] == "¥" else "$")


def has_currency(column: Column) -> bool:
    return column.unit in (MONEY, "currency per share") or column.name in ("adj_close", "level")


def suffixes(column: Column) -> dict[str, float]:
    """The worth of each unit that a cell of the column may have. "$" allows currency signs."""
    worth = _SIZES if column.name == "shares" else _WORTH.get(column.unit, {})
    # US brokers write a bond's price per 100 in dollars.
    has_sign = column.name == "per_eur" or column.unit == "percent of face value"
    return worth | {"$": 1} if has_currency(column) or has_sign else worth


def is_grouped(column: Column) -> bool:
    """Whether values reach the thousands. A coupon of 4,125 can only be four and a bit."""
    return column.unit not in _UNGROUPED


def stated_scale(text: str) -> bool:
    """Whether a title or a note says that figures are in thousands, millions or billions."""
    return _STATED_SCALE.search(text) is not None


def has_unclear_size(text: str) -> bool:
    return _MIL.search(text) is not None
