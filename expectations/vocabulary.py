"""The codes that a currency, country or rating column may hold."""

from functools import cache

import pycountry

from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES, NOT_RATED, NOTCH_BY_SYMBOL

# Bond histories reach back to currencies that ISO 4217 has withdrawn. CNH is the offshore yuan.
_OTHER_CURRENCIES = (
    "CNH XEU ATS BEF DEM ESP FIM FRF GRD IEP ITL LUF NLG PTE ADP BGL BGN CSK CYP EEK HRK LTL LVL "
    "MTL SIT SKK AFA ANG AZM BYR CSD CUC ECS GHC MGF MRO MXP MZM PLZ ROL RUR SDD SLL SRG STD TMM "
    "TRL VEB VEF YUM ZMK ZWD ZWL"
)
# Kosovo and the Netherlands Antilles, which the World Bank's governance tables cover.
_OTHER_COUNTRIES = ("XK", "AN")


@cache
def known_codes(kind: str) -> list[str]:
    """All codes of a `Column.code` kind, in their stored spelling."""
    if kind == "rating":
        return [*NOTCH_BY_SYMBOL, NOT_RATED]
    if kind == "country":
        return [*(country.alpha_2 for country in pycountry.countries), *_OTHER_COUNTRIES]
    current = (currency.alpha_3 for currency in pycountry.currencies)
    return sorted({*current, *MINOR_CURRENCIES, *_OTHER_CURRENCIES.split()})
