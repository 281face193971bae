"""Ratings, currencies, countries, choices and flags, each into its stored spelling."""

import difflib
import re
import unicodedata
from collections.abc import Callable
from functools import cache, partial

from notchwork.sources.files.cells.missing_values import DASHES
from notchwork.warehouse.declarations.codes import (
    AGENCIES,
    MINOR_CURRENCIES,
    NOT_RATED,
    NOTCH_BY_SYMBOL,
    OTHER_CURRENCIES,
)
from notchwork.warehouse.declarations.table import Column

_OUTLOOK = (
    r"(?:(?:CREDIT|RATING)?WATCH|OUTLOOK|CW)?(?:STABLE|STA|POSITIVE|POS|NEGATIVE|NEG|DEVELOPING"
    r"|DEV|EVOLVING)(?:OUTLOOK|WATCH)?|RW[NPE]|RUR"
)
_QUALIFIER = (
    rf"\((?:HYB|SF|EXP|PI|U|P|PRELIM|{_OUTLOOK})\)|[/,]?(?:{_OUTLOOK})|/?\*[+-]?|SF|PI|U|PRELIM"
)
_SYMBOLS = {symbol.upper(): symbol for symbol in reversed(NOTCH_BY_SYMBOL)} | {"AAA": "AAA"}
_SYMBOL = "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
_RATING = re.compile(rf"(?:\(P\))?({_SYMBOL})(?:{_QUALIFIER}){{0,4}}")
# Small letters that mark a rating as provisional, expected, or open to market risk.
_SMALL_LETTERS = re.compile(r"(?<=[A-D\d+-])(?:[ep]?mr|p|e)(?=$|[u*(/])")
# Each agency marks a country's own scale in its way: brAAA, AAA(bra) and Aaa.br.
_NATIONAL = re.compile(r"[a-z]{2}([A-D].*)|(.*?) ?\((?!low)[a-z]{3}\).*|(.*?)\.[a-z]{2}\b.*")
_NO_RATING = {"NR", "N.R.", "N/R", "WR", "WD", "NOTRATED", "UNRATED", "WITHDRAWN"}

_CURRENCY_NAMES = {
    "€": "EUR",
    "EURO": "EUR",
    "£": "GBP",
    "US$": "USD",
    "US DOLLAR": "USD",
    "RMB": "CNY",
    "PENCE": "GBp",
    "GBX": "GBX",
    "ILA": "ILA",
    "ZAC": "ZAc",
}
# Bloomberg marks hundredths with a small last letter.
_HUNDREDTHS = {"ZAr": "ZAc", "ILs": "ILA"} | {code: code for code in MINOR_CURRENCIES}

# What the World Bank, the IMF and common usage call countries, beyond ISO 3166.
_COUNTRY_NAMES = {
    "AD": "ADO",
    "AN": "AN|ANT|Netherlands Antilles|Netherlands Antilles (former)",
    "BN": "Brunei",
    "CD": "ZAR|Congo, Dem. Rep.|Congo, Dem. Rep. of the|Democratic Republic of the Congo|DR Congo"
    "|Congo, Democratic Republic of",
    "CG": "Congo, Rep.|Congo, Republic of",
    "CI": "Ivory Coast",
    "CN": "China, People's Republic of|China, P.R.: Mainland|Mainland China|PRC",
    "CV": "Cape Verde",
    "EG": "Egypt, Arab Rep.",
    "FM": "Micronesia|Micronesia, Fed. Sts.|Micronesia, Fed. States of",
    "GB": "UK|Great Britain|Britain|England|Scotland|Wales|Northern Ireland",
    "GR": "EL",
    "HK": "Hong Kong SAR|Hong Kong SAR, China|Hong Kong, China|China, P.R.: Hong Kong",
    "IR": "Iran, Islamic Rep.",
    "JE": "Jersey, Channel Islands",
    "KP": "Korea, Dem. Rep.|Korea, Dem. People's Rep.",
    "KR": "Korea|Korea, Rep.|Republic of Korea|Korea (South)|Korea, South",
    "LA": "Lao PDR",
    "MK": "Macedonia|Macedonia, FYR",
    "MO": "Macau|Macao SAR|Macao SAR, China",
    "NL": "Holland",
    "PR": "Puerto Rico (US)",
    "PS": "WBG|Palestine|West Bank and Gaza",
    "RO": "ROM",
    "RU": "Russia",
    "SO": "Somalia, Fed. Rep.",
    "SZ": "Swaziland",
    "TL": "TMP|East Timor",
    "TR": "Turkey",
    "TW": "Taiwan, China|Chinese Taipei",
    "AE": "UAE",
    "VE": "Venezuela, RB",
    "VI": "Virgin Islands (U.S.)",
    "XK": "XK|XKX|KSV|UVK|Kosovo",
    "YE": "Yemen, Rep.",
}

_CHOICES = {
    "moodys": "Moody|Moody's Investors Service|Moody's Ratings|MDY|MIS",
    "sp": "S&P Global|S&P Global Ratings|Standard & Poor's|Standard and Poor's|SnP|SandP|SPR"
    "|Standard & Poor's Ratings Services",
    "fitch": "Fitch Ratings|FTC",
    "fixed": "fix|fixed rate|fixed coupon|plain vanilla fixed coupon|straight",
    "floating": "float|floater|floating rate|FRN|variable",
    "other": "zero|zero coupon|step|step cpn|step coupon|step-up|pay-in-kind|PIK|fixed-to-float",
    "government": "govt|gov|govie|treasury|treasuries|sovereign|UST|bund|gilt",
    "swap": "swaps|mid-swap|mid-swaps|IRS",
    "mature": "developed|advanced|DM",
    "emerging": "developing|EM",
    "Baa": "BBB",
    "Ba": "BB",
    "Caa": "CCC|CCC & lower|CCC and lower|CCC and below",
    "HY": "high yield",
    "30/360": "30/360 US|30U/360|US 30/360|30/360 bond basis|bond basis|30/360 NASD|30/360 SIA"
    "|30/360 ISDA|30/360 NON-EOM|30/360 EOM|360/360|30 (US)/360",
    "30E/360": "30/360 ICMA|30/360 ISMA|ISMA-30/360|ISMA-30/360 NONEOM|30/360 European|30S/360"
    "|eurobond basis|30E/360 ISDA|30E/360 ICMA|30/360 German|German 30/360",
    "ACT/ACT": "actual/actual|A/A|ACT/ACT ICMA|ACT/ACT ISMA|actual/actual ICMA|actual/actual ISMA"
    "|ACT/ACT bond|ACT/ACT NON-EOM|ACT/ACT ISDA|actual/actual ISDA|ISDA ACT/ACT|ICMA ACT/ACT",
    "ACT/365": "actual/365|A/365|ACT/365 fixed|actual/365 fixed|ACT/365F|A/365F|ACT/365 NON-EOM"
    "|NL/365|ACT/365 NL|actual/365 Canadian",
    "ACT/360": "actual/360|A/360|ACT/360 NON-EOM",
}
COUNTS_IN_WORDS = {
    "coupon_frequency": {
        r"^(semi|half|bi.?annual|S/?A$|S$|6 ?M)": "2",
        r"^(annual|yearly|A$|12 ?M|1 ?Y)": "1",
        r"^(quarter|qtr|Q$|3 ?M)": "4",
        r"^(monthly|M$|1 ?M)": "12",
        r"^(zero|at maturity|Z$)": "0",
    },
    "period_months": {
        r"^(FY|annual|year|yearly|TTM|LTM|12 ?M)$": "12",
        r"^9 ?M$": "9",
        r"^(H[12]|half.?year|6 ?M)$": "6",
        r"^(Q[1-4]?|quarter|quarterly|3 ?M)$": "3",
    },
}
"""For the whole numbers that people write in words: patterns, and what each stands for."""
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "x", "wahr", "ja"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "nein"), False),
    "vrai": True,
    "oui": True,
    "faux": False,
    "non": False,
}


def squeeze(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def parse_rating(text: str) -> str | None:
    """The symbol without its watch, outlook and qualifiers; NR if there is no rating."""
    text = re.sub(DASHES, "-", unicodedata.normalize("NFKC", text))
    if parted := re.fullmatch(r"\s*(\S+)\s+-\s+([A-Za-z].*)", text):
        # In "BBB - Stable" the dash may be a minus. In "BBB+ - Stable" it cannot.
        if f"{parted[1].upper()}-" in _SYMBOLS:
            return None
        text = f"{parted[1]}/{parted[2]}"
    text = re.sub(r"\s", "", text)
    if re.sub(r"\((SF|HYB)\)$|SF$", "", text.upper()) in _NO_RATING:
        return NOT_RATED
    match = _RATING.fullmatch(text.upper()) or _RATING.fullmatch(
        _SMALL_LETTERS.sub("", text).upper()
    )
    if not match:
        return None
    return "Aaa" if "Aaa" in text and match[1] == "AAA" else _SYMBOLS[match[1]]


def is_national_rating(text: str) -> bool:
    """Whether a rating ranks issuers within one country, so that its AAA may be BB elsewhere."""
    match = None if parse_rating(text) else _NATIONAL.fullmatch(text)
    return bool(match and parse_rating("".join(match.groups(""))))


def parse_currency(text: str) -> str | None:
    text = unicodedata.normalize("NFKC", text).strip()
    if re.fullmatch("[A-Z]{2}[a-z]", text):
        return _HUNDREDTHS.get(text)
    code = text.upper()
    if code in _currencies():
        return code
    return _CURRENCY_NAMES.get(code) or _currencies_by_name().get(squeeze(text))


def parse_country(text: str) -> str | None:
    return _countries().get(_country_key(text))


def parse_flag(text: str) -> bool | None:
    return _FLAGS.get(unicodedata.normalize("NFKC", text).strip().lower())


def parse_choice(choices: tuple[str, ...], text: str) -> str | None:
    # BBB+ is a notch, not the class BBB.
    if re.search(rf"(?:[+-]|{DASHES})\s*$", text):
        return None
    return _spellings(choices).get(squeeze(text))


def is_other_agency(text: str) -> bool:
    """Whether a name is neither one of our agencies nor a misspelling of one."""
    name = re.sub("ratings?|investors|services?|global|inc$|ltd$", "", squeeze(text))
    is_close = difflib.get_close_matches(name, (*AGENCIES, "standardandpoors"), cutoff=0.75)
    return not is_close and parse_choice(AGENCIES, text) is None


def parser_for(column: Column) -> tuple[Callable[[str], str | bool | None], str] | None:
    """The parser of a column with a closed vocabulary, and what it expects, in words."""
    if column.kind == "flag":
        return parse_flag, "true or false"
    if column.choices:
        return partial(parse_choice, column.choices), f"one of {', '.join(column.choices)}"
    if column.code is None:
        return None
    return {
        "rating": (parse_rating, "a long-term rating of Moody's, S&P or Fitch"),
        "currency": (parse_currency, "an ISO 4217 currency code"),
        "country": (parse_country, "a country's ISO code or English name"),
    }[column.code]


@cache
def _spellings(choices: tuple[str, ...]) -> dict[str, str]:
    return {
        squeeze(name): choice
        for choice in choices
        for name in (choice, *filter(None, _CHOICES.get(choice, "").split("|")))
    }


@cache
def _currencies() -> frozenset[str]:
    import pycountry

    current = {currency.alpha_3 for currency in pycountry.currencies} - {"XXX", "XTS"}
    return frozenset(current | set(OTHER_CURRENCIES))


@cache
def _currencies_by_name() -> dict[str, str]:
    """English names and their plurals, as ISO 4217 and the Unicode locale data give them."""
    import pycountry
    from babel.numbers import get_currency_name

    codes = sorted(_currencies())
    names = [(code, get_currency_name(code, n, "en")) for code in codes for n in (None, 2)]
    names += [(currency.alpha_3, currency.name) for currency in pycountry.currencies]
    names += [("GBP", name) for name in ("UK Pound Sterling", "Pounds Sterling", "Sterling")]
    names += [("TWD", "Taiwanese Dollar"), ("KRW", "Korean Won"), ("CNY", "Renminbi")]
    names += [("BRL", "Brazilian Reais"), ("BRL", "Reais")]
    return {squeeze(name): code for code, name in names if name != code and code in _currencies()}


def _country_key(text: str) -> str:
    text = re.sub(r"(?i)^the |,? \(?the\)?$", "", text.strip()).replace("&", "and")
    return squeeze(re.sub(r"(?i)^st\.? ", "Saint ", text))


@cache
def _countries() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    known = {
        _country_key(name): country.alpha_2
        for country in pycountry.countries
        for field in fields
        if (name := getattr(country, field, None))
    }
    for code, names in _COUNTRY_NAMES.items():
        known |= {_country_key(name): code for name in names.split("|")}
    return known
