"""Sectors of any common classification, sorted into the ten groups of the built-in rating."""

import re
from functools import lru_cache

import polars as pl

# Names in SimFin, GICS, ICB, TRBC, Bloomberg, Nasdaq, SIC and Fama-French. The first match counts.
_NAMES = (
    # These span groups that are rated very differently.
    (None, r"non ?financ|transportation.*(utilit|sanitary)|^(other|diversified|services)$"),
    ("real_estate", r"real estate|\breits?\b|^property$"),
    (
        "financial",
        r"\bbank(s|ing)?\b|insurance|^financ|financial services|(consumer|specialty) finance"
        r"|diversified financ|capital markets|^money$|security brokers|asset management"
        r"|(savings|credit) institution|investment advice",
    ),
    ("energy", r"independent power|natural gas transmission$|pipe ?lines?"),
    (
        "utilities",
        r"utilit|^utils$|^electric(ity)?$|electric (and other )?services|gas and other services"
        r"|gas (transmis+ion and )?distribution|water supply|^water$",
    ),
    ("energy", r"energy|^enrgy$|\boil\b|petroleum|\bcoal\b|natural gas"),
    ("healthcare", r"health|^hlth$|pharma|biotech|biolog|medic|hospitals?\b|surgical|life science"),
    (
        "consumer_defensive",
        r"defensive|staples|non ?cyclical|non ?durable|^nodur$|\bfoods?\b|beverage|tobacco|grocer"
        r"|household (and personal )?products|personal (care|products)|\bsoap|cosmetic|\bdrinks",
    ),
    (
        "technology",
        r"technolog|^tech$|software|semiconductor|computer|electronic(?! (and )?other)|internet"
        r"|communication|telephone|^telcm$|^buseq$|^it\b|data process",
    ),
    (
        "consumer_cyclical",
        r"cyclical|discretionary|durables|^durbl$|^shops$|retail|consumer services|\bauto(mo|s?\b)"
        r"|motor vehicle|apparel|textile|footwear|hotel|restaurant|eating places|leisure|travel"
        r"|\bmedia\b|entertainment|broadcast|television|publishing|homebuild|luxury",
    ),
    (
        "industrials",
        r"^industrials?$|industrial (goods|products|services|conglom)|capital goods|^manuf"
        r"|machinery|aerospace|aircraft|defen[cs]e|construction(?! materials)|engineering|transport"
        r"|railroad|trucking|airline|freight|logistics|electrical equip|\bwaste|refuse"
        r"|(business|commercial|professional) services",
    ),
    (
        "materials",
        r"materials|basic (resources|industries)|chemical|^chems$|metal|mining|\bores\b|steel"
        r"|alumin|paper|forest|packaging|cement|plastics",
    ),
)

_GICS_SECTORS = {
    10: "energy",
    15: "materials",
    20: "industrials",
    25: "consumer_cyclical",
    30: "consumer_defensive",
    35: "healthcare",
    40: "financial",
    45: "technology",
    50: "technology",
    55: "utilities",
    60: "real_estate",
}

# The first SIC code of each range. It runs up to the next.
_SIC_RANGES = {
    100: "consumer_defensive",
    1000: "materials",
    1200: "energy",
    1400: "materials",
    1500: "industrials",
    2000: "consumer_defensive",
    2200: "consumer_cyclical",
    2400: "materials",
    2500: "consumer_cyclical",
    2600: "materials",
    2700: "consumer_cyclical",
    2800: "materials",
    2830: "healthcare",
    2840: "consumer_defensive",
    2850: "materials",
    2900: "energy",
    3000: "consumer_cyclical",
    3200: "materials",
    3400: "industrials",
    3570: "technology",
    3580: "industrials",
    3660: "technology",
    3700: "consumer_cyclical",
    3720: "industrials",
    3820: "technology",
    3840: "healthcare",
    3860: "consumer_cyclical",
    4000: "industrials",
    4600: "energy",
    4700: "industrials",
    4800: "technology",
    4830: "consumer_cyclical",
    4900: "utilities",
    4922: "energy",
    4923: "utilities",
    4950: "industrials",
    5200: "consumer_cyclical",
    5400: "consumer_defensive",
    5500: "consumer_cyclical",
    6000: "financial",
    6500: "real_estate",
    6700: None,
    6798: "real_estate",
    6799: None,
    7000: "consumer_cyclical",
    7300: "industrials",
    7370: "technology",
    7380: "industrials",
    7500: "consumer_cyclical",
    8000: "healthcare",
    8100: "industrials",
    9000: None,
}

SECTOR_GROUPS = tuple(sorted(set(_GICS_SECTORS.values())))


@lru_cache(maxsize=4096)
def sector_group(sector: str) -> str | None:
    """The group of a sector's name or code, or None if it is unknown or ambiguous."""
    if code := re.fullmatch(r"\s*([0-9]{1,8})(\.0)?\s*", sector):
        return _group_of_code(code[1])
    words = " ".join(re.findall(r"[a-z]+", sector.lower().replace("&", " and ")))
    return next((group for group, pattern in _NAMES if re.search(pattern, words)), None)


def _group_of_code(digits: str) -> str | None:
    """Two or eight digits are GICS, and three or four are SIC. Six could be GICS or NAICS."""
    in_gics = _GICS_SECTORS.get(int(digits[:2]))
    if len(digits) in (2, 8):
        return in_gics
    if len(digits) not in (3, 4) or int(digits) < min(_SIC_RANGES):
        return None
    in_sic = _SIC_RANGES[max(first for first in _SIC_RANGES if first <= int(digits))]
    could_be_gics = in_gics is not None and digits[2:] in ("10", "20", "30", "40", "50")
    return None if could_be_gics and in_gics != in_sic else in_sic


def sector_groups(sectors: pl.Series) -> pl.Series:
    """`sector_group` of each row."""
    groups = {sector: sector_group(sector) for sector in sectors.drop_nulls().unique()}
    return sectors.replace_strict(groups, default=None, return_dtype=pl.String)
