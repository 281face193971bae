"""Debt read from the SEC's companyfacts, and from balance sheets in words, against their lines.

    python -m benchmarks.sec_debt FOLDER [--list]

FOLDER holds `data/statements.zip`, with a companyfacts file for each filer, and
`balance_sheets.csv`, with every line of each balance sheet in order: issuer_id, period_end, label,
tag and value. Filers whose CIK is divisible by three were held out while the reader was written.
"""

import argparse
import json
import re
import zipfile
from collections.abc import Callable
from datetime import date
from pathlib import Path

import polars as pl

from notchwork.settings.files import FileSettings
from notchwork.sources.files.conversion import convert
from notchwork.sources.files.formats.grids import typed_grid
from notchwork.sources.files.identifiers import Identifiers
from notchwork.sources.files.tables.planning import make_plans
from notchwork.sources.files.tables.plans import Request
from notchwork.sources.vendors.sec.company_facts import statements_from_facts
from notchwork.warehouse.declarations.datasets import STATEMENTS

Reader = Callable[[Path, str, date, pl.DataFrame], pl.DataFrame]
"""Gives the statement of a folder's issuer and day. It is also handed that balance sheet."""

# Which lines are debt is decided by their labels, so that the filers' own tags count too.
DEBT_LABEL = re.compile(
    r"debt|borrowing|\bnotes? (payable|and|due)|(senior|convertible|subordinated|secured) notes?\b"
    r"|^notes\b|\bloans\b|commercial paper|lines? of credit|credit facility|debenture|\bbonds\b"
    r"|mortgage|financing obligations|securities due within"
)
OTHER_LABEL = re.compile(r"securities derivative|investment in|guarantee|discount$|^unamortized")
LEASE_LABEL = re.compile(r"capital(ized)? lease|lease financing")
# "Long-term obligations", or a segment's name under a heading, is debt only if its tag says so.
VAGUE_LABEL = re.compile(r"long-term obligations|^machinery and engines|^financial products")
DEBT_TAG = re.compile("Debt|Borrowing")
CLOSE, FAR = 0.05, 0.2


def balance_sheet_debt(lines: list[tuple[str, str, float]]) -> tuple[float, float]:
    """Debt, and capital leases that have lines of their own, from (label, tag, value) lines."""
    first = next(number for number, (_, tag, _) in enumerate(lines) if tag == "Assets") + 1
    kept: list[tuple[str, float]] = []
    for label, tag, value in lines[first:]:
        text = label.lower()
        is_debt = DEBT_LABEL.search(text) or (VAGUE_LABEL.search(text) and DEBT_TAG.search(tag))
        if is_debt and not OTHER_LABEL.search(text):
            kept = [*_without_parts_of(value, kept), ("debt", value)]
        else:
            kept.append(("lease" if LEASE_LABEL.search(text) else "other", value))
    debt, leases = (sum(v for kind, v in kept if kind == wanted) for wanted in ("debt", "lease"))
    return debt, leases


def _without_parts_of(total: float, lines: list[tuple[str, float]]) -> list[tuple[str, float]]:
    """A subtotal takes the place of the lines that it adds up."""
    for count in range(2, min(len(lines), 8) + 1):
        if total and abs(sum(value for _, value in lines[-count:]) - total) < 1:
            return lines[:-count]
    return lines


def from_facts(folder: Path, issuer: str, end: date, _: pl.DataFrame) -> pl.DataFrame:
    with zipfile.ZipFile(folder / "data" / "statements.zip") as archive:
        facts = json.loads(archive.read(f"{issuer}.json"))
    return statements_from_facts(facts).filter(period_end=end)


def from_captions(_: Path, issuer: str, end: date, sheet: pl.DataFrame) -> pl.DataFrame:
    """Reads the labels and figures alone, as if they were pasted into a file."""
    grid = typed_grid("table", sheet.select("label", pl.col("value").alias(str(end))))
    request = Request(f"{issuer}.csv", issuer, STATEMENTS, FileSettings(), Identifiers({}))
    (plan,) = make_plans(grid, request)
    return pl.concat(
        [STATEMENTS.core.empty(), *convert(grid, plan).part.rows], how="diagonal_relaxed"
    )


def compare(folder: Path, reader: Reader = from_facts) -> pl.DataFrame:
    """A row for each filer with a balance sheet. Debt that is left blank counts as 0."""
    sheets = pl.read_csv(folder / "balance_sheets.csv", try_parse_dates=True).drop_nulls("value")
    rows = []
    for (issuer, end), sheet in sheets.group_by("issuer_id", "period_end", maintain_order=True):
        debt, leases = balance_sheet_debt(sheet.select("label", "tag", "value").rows())
        read = reader(folder, issuer, end, sheet).select(
            pl.sum_horizontal("short_term_debt", "long_term_debt"), "source_warning"
        )
        found, warning = read.row(0) if read.height else (0.0, None)
        rows.append((issuer, float(debt), float(leases), found, warning))
    schema = {"issuer_id": str, "debt": float, "leases": float, "read": float, "warning": str}
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        held_out=pl.col("issuer_id").str.extract(r"(\d+)").cast(pl.Int64) % 3 == 0,
        warned=pl.col("warning").str.contains("_term_debt: ").fill_null(False),
    )


def _is_off(truth: pl.Expr, share: float) -> pl.Expr:
    return (pl.col("read") - truth).abs() > share * truth


def summary(filers: pl.DataFrame) -> pl.DataFrame:
    """Counts of filers, for those used in development, those held out, and all."""
    debt, warned = pl.col("debt"), pl.col("warned")
    counts = {
        "filers": pl.len(),
        "within_5_pct": (~_is_off(debt, CLOSE)).sum(),
        "off_over_20_pct": _is_off(debt, FAR).sum(),
        "warned": warned.sum(),
        "silently_off": (_is_off(debt, FAR) & ~warned).sum(),
        "silently_off_with_leases": (_is_off(debt + pl.col("leases"), FAR) & ~warned).sum(),
        "any_warning": pl.col("warning").count(),
    }
    samples = {
        "development": filers.remove("held_out"),
        "held out": filers.filter("held_out"),
        "all": filers,
    }
    return pl.concat(rows.select(sample=pl.lit(name), **counts) for name, rows in samples.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--list", action="store_true", help="list the filers that are silently off")
    arguments = parser.parse_args()
    facts, captions = (compare(arguments.folder, one) for one in (from_facts, from_captions))
    for title, filers in (("From companyfacts", facts), ("From the captions", captions)):
        with pl.Config(tbl_cols=-1, tbl_rows=-1, tbl_width_chars=160):
            print(title, summary(filers), sep="\n")
            if arguments.list:
                print(filers.filter(_is_off(pl.col("debt"), FAR) & ~pl.col("warned")))
    differing = captions.select(_is_off(pl.lit(facts["read"]), CLOSE).sum()).item()
    print(f"The two readings are within 5% for {facts.height - differing} of {facts.height} filers")


if __name__ == "__main__":
    main()
