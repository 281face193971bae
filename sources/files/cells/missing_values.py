"""What stands for "no value", and what is not part of a text."""

import re

import polars as pl

DASHES = "[‐‑‒–—―−﹘﹣－]"
_ALWAYS = rf"|\.{{1,3}}|(?:-|{DASHES}){{1,3}}|n/a|#n/a.*|#na|#nv|\$\$er.*|<na>|\\n"
# Each of these can be a ticker, and NA is Namibia.
_WORDS = rf"na|n\.a\.?|null|none|nat|nd|[$€£] *(?:-|{DASHES})|(?:-|{DASHES}) ?[$€£]"


def is_gap(cells: pl.Series, *, is_name: bool = False) -> pl.Series:
    """Blanks and gap markers. Fewer things are gaps where the cells are names or identifiers."""
    words = _ALWAYS if is_name else f"{_ALWAYS}|{_WORDS}"
    return cells.str.contains(rf"(?i)^\s*(?:{words})\s*$").fill_null(True)


def is_marker(cell: str) -> bool:
    """Whether a header or a sample cell is blank or a gap marker."""
    return re.fullmatch(f"(?i){_ALWAYS}|{_WORDS}", cell) is not None


def clean_text(cells: pl.Series, *, is_name: bool = False) -> pl.Series:
    """Text without padding or invisible marks, with accents composed and gaps as NULL."""
    if cells.str.contains(r"[^!-~ ]|^[ =]| $").any():
        cells = cells.str.replace_all(r"[\u200b\u200e\u200f\u2060\u00ad]", "").str.strip_chars()
        # Spreadsheet exports write ="001004" to keep leading zeros.
        cells = cells.str.replace_all("\u00a0", " ").str.replace(r'^="(.*)"$', "${1}")
        cells = cells.str.normalize("NFC")
    gaps = is_gap(cells, is_name=is_name)
    return cells.set(gaps, None) if gaps.any() else cells
