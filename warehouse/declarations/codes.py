"""Closed vocabularies: the rating scale, currencies quoted in hundredths, mature markets."""

AGENCIES = ("moodys", "sp", "fitch")

# Position + 1 is the notch.
SP_SYMBOLS = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"),
    *("BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C", "D"),
)
MOODYS_SYMBOLS = (
    *("Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3"),
    *("Ba1", "Ba2", "Ba3", "B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca", "C"),
)
NOTCH_BY_SYMBOL = {
    **{symbol: notch for notch, symbol in enumerate(SP_SYMBOLS, 1)},
    **{symbol: notch for notch, symbol in enumerate(MOODYS_SYMBOLS, 1)},
    "SD": 22,
    "RD": 22,
}
SYMBOL_BY_NOTCH = dict(enumerate(SP_SYMBOLS, 1))
NOT_RATED = "NR"
LAST_INVESTMENT_GRADE = 10

# Letter classes, named as in `bond_indices`. Everything below B3 is Caa.
RATING_CLASSES = ("Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa")
CLASS_BY_NOTCH = {notch: RATING_CLASSES[min((notch + 1) // 3, 6)] for notch in SYMBOL_BY_NOTCH}
HIGH_YIELD = "HY"

# The currency of which each of these codes is a hundredth.
MINOR_CURRENCIES = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}

# Bond histories reach back to currencies that ISO 4217 has withdrawn. CNH is the offshore yuan.
OTHER_CURRENCIES = (
    *("ADP", "AFA", "ANG", "ATS", "AZM", "BEF", "BGL", "BGN", "BYR", "CNH", "CSD", "CSK", "CUC"),
    *("CYP", "DEM", "ECS", "EEK", "ESP", "FIM", "FRF", "GHC", "GRD", "HRK", "IEP", "ITL", "LTL"),
    *("LUF", "LVL", "MGF", "MRO", "MTL", "MXP", "MZM", "NLG", "PLZ", "PTE", "ROL", "RUR", "SDD"),
    *("SIT", "SKK", "SLL", "SRG", "STD", "TMM", "TRL", "VEB", "VEF", "XEU", "YUM", "ZMK", "ZWD"),
    "ZWL",
)

# The IMF World Economic Outlook's advanced economies (2025), as ISO 3166 codes.
ADVANCED_ECONOMIES = (
    *("AD", "AT", "AU", "BE", "CA", "CH", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR"),
    *("GB", "GR", "HK", "HR", "IE", "IL", "IS", "IT", "JP", "KR", "LI", "LT", "LU", "LV"),
    *("MO", "MT", "NL", "NO", "NZ", "PR", "PT", "SE", "SG", "SI", "SK", "SM", "TW", "US"),
)
