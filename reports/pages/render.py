"""Writes report.html, quality.html and an issuer's page, each one file that needs no network."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from notchwork.reports import formats
from notchwork.reports.explain.subject import find_subject
from notchwork.reports.pages.issuer_pages import report_pages, single_page
from notchwork.reports.pages.quality_page import quality_content
from notchwork.reports.pages.report_page import report_content
from notchwork.reports.warehouse_reader import Reader, Row
from notchwork.settings.errors import NotchworkError
from notchwork.warehouse.declarations.codes import SP_SYMBOLS

# 10 MB, less room for what all issuers' pages share.
_MOST_BYTES = 9_950_000
# The issuers' pages fill what room the report leaves. Escaped text cannot look like these slots.
_SLOTS = {"cut": Markup("<!-- cut -->"), "pages": Markup("<!-- pages -->")}
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    {name: getattr(formats, name) for name in ("counted", "day", "number", "sentences", "text")}
)


class _Numbering:
    """Numbers tables and figures. Those in folds run A1, A2, so that the rest have no gaps."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._series = ""

    def next(self, kind: str) -> str:
        name = f"{kind} {self._series}"
        self._counts[name] += 1
        return f"{name}{self._counts[name]}"

    def folded(self, render: Callable[[], str]) -> str:
        self._series = "A"
        content = render()
        self._series = ""
        return content


def write_quality(connection: DuckDBPyConnection, path: Path) -> None:
    reader = Reader(connection)
    path.write_bytes(_render("quality.html", reader, quality_content(reader)).encode())


def write_report(connection: DuckDBPyConnection, path: Path) -> None:
    reader = Reader(connection)
    content = report_content(reader)
    page = _render("report.html", reader, {**content, "slots": _SLOTS}).encode()
    pages = report_pages(reader, _MOST_BYTES - len(page))
    cut, total = "", content["watchlist"].total
    if pages.count < total:
        cut = vars(_TEMPLATES.get_template("parts.html").module)["pages_cut"](pages.count, total)
    for slot, filling in (("cut", cut), ("pages", pages.data)):
        page = page.replace(_SLOTS[slot].encode(), filling.encode(), 1)
    path.write_bytes(page)


def write_issuer_page(
    connection: DuckDBPyConnection, text: str, as_of: date | None, explanation: str, path: Path
) -> None:
    """The page of the issuer or bond that `text` names, followed by its explanation."""
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise NotchworkError(f"{path} exists and is no HTML file. Name one that ends in .html.")
    reader = Reader(connection)
    subject = find_subject(reader, text, as_of)
    issuer_id, bond_id = subject.row["issuer_id"], subject.bond["bond_id"] if subject.bond else ""
    # Without a date, a bond is explained at issue, but its page is about today.
    day = subject.row["as_of_date"] if as_of else reader.run["as_of_date"]
    content = {
        "title": ", ".join(filter(None, (subject.row["issuer_name"] or issuer_id, bond_id))),
        "issuer_id": issuer_id,
        "bond_id": bond_id,
        "pages": single_page(reader, issuer_id, day),
        "explanation": explanation,
    }
    page = _render("issuer.html", reader, content)
    try:
        path.write_bytes(page.encode())
    except OSError as error:
        raise NotchworkError(
            f"{path} cannot be written: {error.strerror}. Name a file in a folder that exists."
        ) from None


def _render(template: str, reader: Reader, content: Row) -> str:
    return _TEMPLATES.get_template(template).render(
        content, run=reader.run, numbering=_Numbering(), rating_scale=" ".join(SP_SYMBOLS)
    )
