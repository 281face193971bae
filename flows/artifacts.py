"""What a run shows in Prefect's UI: its summary, its quality result and its rating changes."""

import re
from pathlib import Path

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from notchwork.warehouse.connection import open_warehouse

_MOST_ROWS = 200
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
