"""Gathers what quality.html shows. For a refused run, any table but ops.runs may be empty."""

from notchwork.reports.formats import capital, counted, percent, signed, text
from notchwork.reports.pages.fixes import BOND_MEASURES, COMPUTED, MEASURES, fixes
from notchwork.reports.pages.listing import Limit, ListColumn, Listing, listing
from notchwork.reports.pages.tables import FixedTable, TableColumn, grid, label
from notchwork.reports.warehouse_reader import Reader, Row, grouped
from notchwork.warehouse.declarations.marts.measures import STATUSES

_REJECTED = Limit(500, 2_000_000, "the first of each rule", "quality.rejected_rows")
_WARNINGS = Limit(3_000, 2_000_000, "those of the issuers that have most", "quality.warnings")
_MOST_FIXES = 60
_PLACE = (ListColumn("File", "file", kind="code"), ListColumn("Line", "line", kind="number"))
_ADVICE = (
    ListColumn("What is wrong", "message", kind="prose"),
    ListColumn("How to fix", "cure", kind="prose"),
)


def quality_content(reader: Reader) -> Row:
    run, to_fix = reader.run, fixes(reader)
    totals = reader.row("""
        SELECT coalesce(sum(rows_read), 0) AS read, coalesce(sum(rows_kept), 0) AS kept,
            coalesce(sum(rows_rejected), 0) AS rejected,
            coalesce(sum(rows_duplicate), 0) AS duplicate,
            coalesce(sum(rows_skipped), 0) AS skipped,
            (SELECT count(*) FROM quality.warnings) AS warnings,
            (SELECT count(*) FROM quality.checks) AS checks,
            (SELECT count(*) FROM quality.checks WHERE success) AS met,
            (SELECT coalesce(sum(bonds_lost), 0) FROM quality.causes) AS bonds_lost
        FROM quality.datasets""")
    refusal = run["refusal"]
    return {
        "refusal": refusal and refusal.replace(run["data_folder"], run["folder"]),
        "totals": totals,
        "fixes": to_fix[:_MOST_FIXES],
        "more_fixes": max(0, len(to_fix) - _MOST_FIXES),
        "datasets": _datasets(reader),
        "checks": _checks(reader),
        "rejected": _rejected(reader),
        "warnings": _warnings(reader),
        "bond_coverage": _coverage(reader, "marts.bond_measures", BOND_MEASURES),
        "issuer_coverage": _coverage(reader, "marts.issuer_measures WHERE is_run_date", MEASURES),
        "files": _files(reader),
    }


def _datasets(reader: Reader) -> FixedTable:
    rows = reader.rows("""
        SELECT *, rows_read - previous_rows_read AS more_read,
            rows_kept - previous_rows_kept AS more_kept,
            rows_rejected - previous_rows_rejected AS more_rejected,
            date_diff('day', previous_last_date, last_date) AS more_days
        FROM quality.datasets""")
    has_before = any(row["previous_rows_read"] is not None for row in rows)
    absent = [row["dataset"] for row in rows if not (row["rows_read"] or row["previous_rows_read"])]
    since = "Change since the last run"
    changes = (
        TableColumn("Read", "more_read", signed(0), group=since),
        TableColumn("Kept", "more_kept", signed(0), group=since),
        TableColumn("Rejected", "more_rejected", signed(0), group=since),
        TableColumn("Last date, days", "more_days", signed(0), group=since),
    )
    note = "Each row read was kept, rejected, an exact duplicate, or skipped as blank or unwanted."
    note += f" Not supplied: {', '.join(absent)}." if absent else ""
    note += "" if has_before else " There is no earlier run to compare with."
    return grid(
        "",
        [row for row in rows if row["dataset"] not in absent],
        label("Dataset", "dataset", kind="name"),
        *(
            TableColumn(outcome.capitalize(), f"rows_{outcome}", group="Rows")
            for outcome in ("read", "kept", "rejected", "duplicate", "skipped")
        ),
        TableColumn("First", "first_date", text, group="Dates kept"),
        TableColumn("Last", "last_date", text, group="Dates kept"),
        *(changes if has_before else ()),
        note=note,
    )


def _checks(reader: Reader) -> list[Row]:
    rows = reader.rows("""
        SELECT * REPLACE (description || coalesce(': ' || error, '') AS description),
            CASE WHEN error IS NOT NULL THEN 'Not evaluated' WHEN success THEN 'Met'
                WHEN severity = 'reject' THEN 'Rows rejected' WHEN severity = 'stop'
                THEN 'Stopped the run' ELSE 'Warning' END AS result
        FROM quality.checks""")
    return [
        {
            "dataset": dataset,
            "count": len(own),
            "unmet": sum(not row["success"] for row in own),
            "table": grid(
                "",
                sorted(own, key=lambda row: bool(row["success"])),
                label("Result", "result", kind="result"),
                label("Expectation", "description", kind="prose"),
                label("Rule", "rule", kind="code"),
                TableColumn("Checked", "rows_checked"),
                TableColumn("Failed", "rows_failed"),
                label("In Great Expectations", "expectation", kind="code"),
                label("Engine", "engine", kind="code"),
            ),
        }
        for dataset, own in grouped(rows, "dataset").items()
    ]


def _rejected(reader: Reader) -> Listing:
    # Taking each rule's rows in turn keeps one common fault from hiding all the others. Rows
    # that only followed a rejected issuer or bond come last.
    source = """
        SELECT *, row_number() OVER (PARTITION BY dataset, rule ORDER BY file, line) AS turn,
            coalesce(cause_dataset <> dataset, false) AS followed
        FROM quality.rejected_rows"""
    ranked = (
        f"SELECT *, row_number() OVER (ORDER BY followed, turn, file, line) AS nth FROM ({source})"
    )
    columns = (
        *_PLACE,
        ListColumn("Issuer", "issuer_id", kind="code"),
        ListColumn("Value", "value", kind="value"),
        *_ADVICE,
    )
    order = f"nth > {_REJECTED.rows}, followed, file, line, rule"
    return listing(reader, ranked, order, columns, _REJECTED, is_linked=False)


def _warnings(reader: Reader) -> Listing:
    source = """
        SELECT w.*, coalesce(i.name || ' (' || issuer_id || ')', issuer_id, 'No issuer') AS who,
            count(*) OVER (PARTITION BY issuer_id) AS of_issuer
        FROM quality.warnings w
        LEFT JOIN (SELECT issuer_id, name FROM core.issuers) i USING (issuer_id)"""
    order = "issuer_id IS NOT NULL, of_issuer DESC, issuer_id, rule, date, line, message"
    columns = (ListColumn("Issuer", "who", kind="name"), *_PLACE, *_ADVICE)
    return listing(reader, source, order, columns, _WARNINGS, is_linked=False)


def _coverage(reader: Reader, source: str, measures: dict[str, str]) -> list[Row]:
    """For each measure, the rows that have it, and the reasons of the rest."""
    lines = []
    for measure, name in measures.items():
        rows = reader.rows(f"""SELECT {measure}_status AS status, count(*) AS n FROM {source}
            GROUP BY 1 HAVING {measure}_status IS NOT NULL ORDER BY n DESC, 1""")
        if total := sum(row["n"] for row in rows):
            given = sum(row["n"] for row in rows if row["status"] in COMPUTED)
            reasons = [
                (row["n"], row["status"], STATUSES.get(row["status"], ""))
                for row in rows
                if row["status"] not in COMPUTED
            ]
            line = {"name": capital(name), "given": given, "total": total, "reasons": reasons}
            lines.append({**line, "share": percent(given / total)})
    return lines


def _files(reader: Reader) -> FixedTable:
    rows = reader.rows("""
        SELECT file, coalesce(dataset, 'Ignored') AS dataset, layout, understood_as,
            columns_used, columns_ignored, note
        FROM quality.files f ORDER BY f.dataset IS NOT NULL, file""")
    ignored = sum(row["dataset"] == "Ignored" for row in rows)
    return grid(
        "",
        rows,
        label("File", "file", kind="code"),
        label("Dataset", "dataset"),
        label("Layout", "layout"),
        label("Understood as", "understood_as", kind="prose"),
        label("Columns used", "columns_used", kind="prose"),
        label("Columns ignored", "columns_ignored", kind="wrapped"),
        label("Note", "note", kind="wrapped"),
        note=f"{counted(len(rows), 'file')}, of which {ignored:,} ignored.",
    )
