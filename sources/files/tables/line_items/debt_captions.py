"""What the caption of a line, or the header of a column, says about debt."""

import re
from collections.abc import Iterable

SHORT, LONG = "short_term_debt", "long_term_debt"
_LINE_NUMBER = r"^(\(([a-z]|[ivx]+|\d\d?)\)|([A-Za-z]|[ivx]+|[IVX]+|\d\d?)[.)]) +"
"""Before a caption, as in "(ii) Borrowings" and "2. Liabilities to banks"."""

_DEBT = re.compile(
    r"\bdebts?\b|indebtedness|borrowing|\bnotes\b|\bnote payable|debenture|\bbonds?\b|\bloans?\b"
    r"|commercial paper|lines? of credit|bank overdraft|credit (facilit|agreement|line)|\brevolv"
    r"|mortgages?\b|interest.bearing liabilities|securities due within|subordinated liabilities"
    r"|^((non.?)?current )?financial liabilities$|^non.?current liabilities due within"
    r"|(liabilities|due|owed|owing) to (banks|(credit|financial) institutions)|bank liabilities"
    r"|schuldschein|^(?!.*(perpetual|hybrid|tier)).*sukuk"
    r"|(murabaha|ijarah?|tawarruq|islamic) (financ|facilit)|^overdrafts?$"
    r"|stock (market|exchange) certificates"
    r"|(^|(portion|maturities|installments) of )long.term obligations(?! (under|for)\b)"
)
# Assets, flows, ratios and breakdowns that mention debt.
_NO_DEBT = re.compile(
    r"receivable|investment|held (for|to)|backed securities$|servicing|allowance|bad debt"
    r"|^(unamortized|deferred|accrued|discount|premium|less|net|gross)\b|derivative|guarantee"
    r"|(?<!non.)trade|accounts payable|\bbills\b|^customer|loans and advances"
    r"|undrawn|unused|available|^interest(?!.bearing)|interest (on|payable|rate)"
    r"|^(fair value|average|maximum)"
    r"|proceeds|repayment|^payment|^issu|retirement|redemption|\bchanges?\b|crease|\bgain|\bloss"
    r"|expense|\bcosts?\b|amortization|growth|ratio\b|equity|\bshares?\b|ebitda|assets"
    r"|stock(?! (market|exchange) cert)|non.convertible|excl\. capital"
)
_RATIO = re.compile(
    r"(?i)\((%|x)|% of|%$|(/|\bto )\s*(total |net )?(cap(ital\w*)?\b(?! lease)|sales|debt|fcf)"
)
_QUALIFIER = re.compile(r"\(|(?<!^)\b(net|less|excluding|exclusive of|including|of which)\b")
# The first that matches decides: "Long-term debt, less current portion" has words for both.
_TERMS = (
    (r"^current (portion|part|maturities) of non.?current|^non.?current \w+ due within", SHORT),
    (r"(net of|less|excluding|exclusive of) .*(current|due within)|non.?current|due after", LONG),
    (r"including .*current", None),
    (r"\bcurrent|short.term|within (one|1|twelve|12)|commercial paper|overdraft", SHORT),
    (r"long.term|\blt\b", LONG),
)


def names_debt(caption: str) -> bool:
    head = _QUALIFIER.split(_in_words(caption), maxsplit=1)[0].strip(" ,:")
    return bool(_DEBT.search(head)) and not _NO_DEBT.search(head) and not _RATIO.search(caption)


def term_in(caption: str) -> str | None:
    """The column that a caption of debt belongs to, if its words say."""
    return next((term for words, term in _TERMS if re.search(words, _in_words(caption))), None)


def unread_debt_warning(captions: Iterable[str]) -> str:
    # A semicolon would start another warning.
    quoted = ", ".join(dict.fromkeys(repr(text.replace(";", ",")[:60]) for text in captions))
    return (
        f"{LONG}: debt may be missing, since it is unclear what to do with {quoted}. Give "
        "short-term and long-term debt one figure each, and name the two with the setting columns"
    )


def _in_words(caption: str) -> str:
    """In lower case, unnumbered, and with the words of notesPayable or notes_payable apart."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", re.sub(_LINE_NUMBER, "", caption)).lower()
