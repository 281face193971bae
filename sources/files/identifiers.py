"""Tickers, ISINs, gvkeys, PERMNOs and CIKs into `issuer_id`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import polars as pl

from notchwork.sources.files.tables.column_names import IDENTIFIER_KINDS, header_key

_ANY = "any"
# These overlap as numbers, so each is only looked up as what its header says that it is.
_NUMBERED = ("gvkey", "permno", "permco", "cik")
_PROVIDER = r"(?i)^(yahoo|yfinance|alphavantage|daily_adjusted|daily|sec|prices?)[_ -]"
_DECORATION = r"(?i)( \(\d+\)|[_ -](daily|hourly|prices?|history|data|\d{4}))$"
_STATEMENT_WORDS = re.compile(
    r"(?i)(?<![a-z])(balance.?sheets?|balance|income.?(statements?|stmt)|income|cash.?flows?"
    r"|statements?|financials?|fundamentals|annual|yearly|quarterly|quarters?"
    r"|(?<=[_ -])((bs|is|cf)$|ttm|ltm))(?![a-z])"
)
# Bloomberg's, Refinitiv's and Stooq's endings for a US listing, whose ticker is the usual one.
_US_LISTING = r"(?i) (US|UN|UW|UQ)( Equity)?$|\.(O|N|OQ|K|US)$"
_LEGAL_FORMS = {
    **{form: form for form in ("inc", "corp", "co", "ltd", "llc", "lp", "plc", "ag", "sa", "nv")},
    "incorporated": "inc",
    "corporation": "corp",
    "company": "co",
    "limited": "ltd",
}


class Identifiers:
    """The issuers, and the other names that they go by."""

    def __init__(self, settings: Mapping[str, str]) -> None:
        self.issuers: set[str] = set()
        self.indices: set[str] = set()
        self.currencies: dict[str, str] = {}
        self._settings = settings
        self._folded: dict[str, set[str]] = defaultdict(set)
        self._aliases: dict[str, dict[str, set[str]]] = {}
        self._is_stated: set[str] = set()
        self._names: dict[str, set[tuple[str, str]]] | None = None

    def add_issuers(self, issuers: pl.DataFrame) -> None:
        self.issuers = set(issuers["issuer_id"].drop_nulls())
        self.currencies = dict(issuers.select("issuer_id", "currency").drop_nulls().rows())
        self.indices |= set(issuers["index_id"].drop_nulls())
        for issuer in self.issuers:
            self._folded[_fold(issuer, "gvkey")].add(issuer)
        for name in issuers.columns:
            if kind := IDENTIFIER_KINDS.get(header_key(name)):
                self.add(kind, issuers.select(pl.col(name).cast(pl.String), "issuer_id").rows())

    def add_map(self, rows: pl.DataFrame) -> None:
        """Takes in `identifiers.csv`, in which every column but `issuer_id` holds other names."""
        for name in rows.drop("issuer_id", "source_file", "source_line").columns:
            kind = IDENTIFIER_KINDS.get(header_key(name), _ANY)
            self._is_stated.add(kind)
            self.add(kind, rows.select(pl.col(name).cast(pl.String), "issuer_id").rows())

    def add(self, kind: str, pairs: Iterable[tuple[str | None, ...]]) -> None:
        self._names = None
        for alias, issuer in pairs:
            if alias and issuer:
                of_kind = self._aliases.setdefault(kind, {})
                of_kind.setdefault(_fold(alias, kind), set()).add(issuer)

    def _by_bare_name(self) -> dict[str, set[tuple[str, str]]]:
        """The legal forms and issuers that go with each name. Most files never need this."""
        if self._names is None:
            self._names = defaultdict(set)
            # An id of a single word may be a ticker that merely spells another company's name.
            ids = {issuer: {issuer} for issuer in self.issuers if " " in issuer}
            for name, issuers in (*ids.items(), *self._aliases.get("name", {}).items()):
                bare, form = _name_parts(name)
                self._names[bare] |= {(form, issuer) for issuer in issuers}
        return self._names

    def add_ciks(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Takes in the SEC's (CIK, ticker) pairs, for the issuers that have no CIK yet."""
        given = set().union(*self._aliases.get("cik", {}).values())
        found = ((cik, self._by_sec_ticker(ticker) - given) for cik, ticker in pairs)
        self.add("cik", [(cik, issuer) for cik, issuers in found for issuer in issuers])

    def _by_sec_ticker(self, ticker: str) -> set[str]:
        """The SEC writes a class of shares as BRK-B, and others as BRK.B or BRK/B."""
        spellings = dict.fromkeys(ticker.replace("-", mark) for mark in "-./")
        return next(filter(None, (self.candidates(one, "ticker") for one in spellings)), set())

    def knows_kind(self, kind: str | None) -> bool:
        return kind in self._aliases and kind != "name"

    def has_several(self, kind: str | None) -> bool:
        """Whether some issuer goes by more than one identifier of this kind."""
        issuers = [one for found in self._aliases.get(kind or "", {}).values() for one in found]
        return len(issuers) > len(set(issuers))

    def candidates(self, text: str, kind: str | None = None) -> set[str]:
        """The issuers that an identifier can mean. `kind` is what its header calls it."""
        if kind is None and text in self.issuers:
            return {text}
        if text in self._settings:
            return {self._settings[text]}
        if found := self._lookup(text, [kind, _ANY]):
            return found
        if kind in _NUMBERED:
            return self._own_number(text, kind)
        if text in self.issuers:
            return {text}
        kinds = [k for k in self._aliases if k not in _NUMBERED or k in self._is_stated]
        found = self._lookup(text, kinds)
        return found or self._by_other_spelling(text, kind)

    def _by_other_spelling(self, text: str, kind: str | None) -> set[str]:
        tickers = [re.sub("(?i) Equity$", "", text), re.sub(_US_LISTING, "", text)]
        for ticker in (text, *tickers):
            if kind in ("ticker", "ric") or (kind is None and ticker != text):
                found = self._lookup(ticker, ["ticker"]) or self._folded.get(ticker.casefold())
                if found:
                    return found
        if kind not in (None, "name") or " " not in text:
            return set()
        # Boeing Co is The Boeing Company and Boeing, but not Boeing Ltd.
        bare, form = _name_parts(text)
        named = self._by_bare_name().get(bare, ())
        return {issuer for other, issuer in named if form == other or not (form and other)}

    def _own_number(self, text: str, kind: str) -> set[str]:
        """Without a map, the issuers may go by this number. Only a PERMNO is never padded."""
        if kind in self._aliases:
            return set()
        if kind == "permno":
            return {text} & self.issuers
        return self._folded.get(_fold(text, kind), set())

    def resolve(self, text: str, kind: str | None = None) -> str | None:
        """None if it can mean several issuers. An unknown one stays, for validation to reject."""
        found = self.candidates(text, kind)
        if not found:
            # An unmapped PERMNO must not pass for the issuer whose id has the same digits.
            return f"{kind} {text}" if kind in _NUMBERED and text in self.issuers else text
        return text if text in found else next(iter(found)) if len(found) == 1 else None

    def from_name(self, stem: str) -> str:
        """The identifier in a file's name, such as AAPL in `yahoo_aapl (1)`."""
        bare = re.sub(_DECORATION, "", re.sub(_PROVIDER, "", stem))
        shorter = _STATEMENT_WORDS.sub("", bare).strip("_ -.")
        for text in (stem, bare, shorter):
            found = self.candidates(text) or self._folded.get(text.casefold(), set())
            if len(found) == 1:
                return next(iter(found))
        return shorter or bare

    def _lookup(self, text: str, kinds: Iterable[str | None]) -> set[str]:
        found = (
            self._aliases[k].get(_fold(text, k), ()) for k in kinds if k in self._aliases and k
        )
        return set().union(*found)


def _name_parts(name: str) -> tuple[str, str]:
    """A company's name without case, punctuation and "the", and apart from it the legal form."""
    words = re.findall(r"\w+", name.casefold().replace(".", "").replace("&", " and "))
    words = [word for word in words if word != "the"]
    form = _LEGAL_FORMS.get(words[-1], "") if len(words) > 1 else ""
    return " ".join(words[:-1] if form else words), form


def _fold(text: str, kind: str) -> str:
    return text.lstrip("0") if kind in _NUMBERED and text.isdigit() else text.casefold()
