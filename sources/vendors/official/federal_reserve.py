"""The Federal Reserve Board's downloads of H.15 and H.10, with a column for each series."""

import re
from collections.abc import Iterable

from notchwork.sources.vendors.layout import DatasetFields, Field, Layout
from notchwork.sources.vendors.series import FRED_SERIES, Series

_CONSTANT_MATURITY = re.compile(r"RIFLGFC([MY])(\d\d)_N\.B")
_DATE = "Time Period"
_DOLLARS_PER_EURO = "RXI$US_N.B.EU"


def board_series(code: str) -> Series | None:
    """The daily Treasury yields and the euro's rate, which FRED passes on under other names."""
    if match := _CONSTANT_MATURITY.fullmatch(code):
        return FRED_SERIES.get(f"DGS{int(match[2])}{'MO' if match[1] == 'M' else ''}")
    return FRED_SERIES["DEXUSEU"] if code == _DOLLARS_PER_EURO else None


def header_line(rows: Iterable[tuple[int, list[str]]]) -> int | None:
    """The line of the series' codes. One of the five above it would pass for a header too."""
    found = (line for line, cells in rows if cells[0] == _DATE and any(map(board_series, cells)))
    return next(found, None)


LAYOUT = Layout(
    "Federal Reserve Board",
    dict.fromkeys(("rates", "fx"), DatasetFields({"date": Field(_DATE)})),
    (_DATE,),
    find_series=board_series,
    series_in="headers",
    skips_gaps=True,
)
