"""What a run shows in Prefect's UI: its summary, quality result, rating changes and alerts."""

import re
from contextlib import suppress
from pathlib import Path

import duckdb
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.events import emit_event

from notchwork.flows.outputs import REPORT_FILE
from notchwork.flows.summary import alert_lines
from notchwork.reports.warehouse_reader import Reader
from notchwork.settings.errors import NotchworkError
from notchwork.warehouse.connection import WAREHOUSE_FILE, open_warehouse

ALERTS_EVENT = "notchwork.alerts"
_ANNOUNCED = ".notchwork-announced"
"""In the output folder: the id of the last run whose alerts were announced."""
_MOST_ROWS, _MOST_ANNOUNCED = 200, 20
_QUALITY = """
    SELECT dataset, rows_read, rows_kept, rows_rejected,
        (SELECT count(*) FROM quality.warnings w WHERE w.dataset = d.dataset) AS warnings
    FROM quality.datasets d WHERE rows_read > 0"""


def show_text(key: str, text: str) -> None:
    """Shows the text as a code block, in which nothing is taken for Markdown or HTML."""
    create_markdown_artifact(re.sub(r"(?m)^", "    ", text), key=f"notchwork-{key}")


def show_tables(warehouse: Path) -> None:
    with open_warehouse(warehouse) as connection:
        for key, query, description in (
            ("quality", _QUALITY, "Rows and warnings by dataset"),
            (
                "rating-changes",
                f"FROM history.changes LIMIT {_MOST_ROWS}",
                f"The first {_MOST_ROWS} rows of history.changes",
            ),
        ):
            rows = connection.sql(f"SELECT COLUMNS(*)::VARCHAR FROM ({query})").pl().to_dicts()
            create_table_artifact(rows, key=f"notchwork-{key}", description=description)


def announce_missed_alerts(out: Path) -> None:
    """Catches up on a run that was published, and then ended before it could announce its alerts.

    A warehouse that cannot be read is for the run to report.
    """
    with suppress(NotchworkError, duckdb.Error):
        # Without a record, it is unknown whether they were, and they may be old.
        announce_alerts(out, is_silent=not (out / _ANNOUNCED).exists())


def announce_alerts(out: Path, *, is_silent: bool = False) -> None:
    """Shows the published run's alerts unless that was done before, and records that it is."""
    record = out / _ANNOUNCED
    with open_warehouse(out / WAREHOUSE_FILE) as connection:
        reader = Reader(connection)
        if not record.exists() or record.read_text() != reader.run["run_id"]:
            if not is_silent:
                _emit_alerts(reader, out.resolve())
            record.write_text(reader.run["run_id"])


def _emit_alerts(reader: Reader, folder: Path) -> None:
    """If there are any, emits one event, on which automations can act."""
    kinds = reader.rows("SELECT kind, count(*) AS n FROM marts.alerts GROUP BY 1 ORDER BY 1")
    if not kinds:
        return
    news = reader.count("marts.alerts WHERE cause = 'new_data'")
    text = "\n".join(alert_lines(reader, _MOST_ANNOUNCED))
    show_text("alerts", text)
    emit_event(
        ALERTS_EVENT,
        resource={
            "prefect.resource.id": f"notchwork.warehouse.{folder.name}",
            "prefect.resource.name": folder.name,
            # An automation can match on labels, but not on the payload.
            "notchwork.has-news": "true" if news else "false",
        },
        payload={
            "run_id": reader.run["run_id"],
            "as_of_date": str(reader.run["as_of_date"]),
            "count": sum(row["n"] for row in kinds),
            "news": news,
            "kinds": {row["kind"]: row["n"] for row in kinds},
            "text": text,
            "report": str(folder / REPORT_FILE),
        },
    )
