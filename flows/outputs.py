"""The files beside a warehouse: its reports and its model, or the record of a refusal."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from duckdb import DuckDBPyConnection

from notchwork.settings.run import RunSettings
from notchwork.warehouse import previous
from notchwork.warehouse.connection import (
    REFUSED_FOLDER,
    UNPUBLISHED_FILE,
    require_file,
    second_connection,
)
from notchwork.warehouse.migrations import open_known
from notchwork.warehouse.publishing import sole_writer, swap_in

REPORT_FILE = "report.html"
QUALITY_FILE = "quality.html"
MODEL_FILE = "calibration.json"


def import_reports(*, with_figures: bool) -> None:
    """Loads the libraries that `stage_reports` will need, which can be done while DuckDB writes."""
    import_module("notchwork.reports.pages.render")
    if with_figures:
        import_module("notchwork.reports.figures.plotting")


def stage_reports(warehouse: Path, scratch: Path) -> list[Path]:
    """Writes a warehouse's reports and its model to the scratch folder."""
    from notchwork.reports.pages.render import write_quality, write_report

    model, quality, report = (scratch / name for name in (MODEL_FILE, QUALITY_FILE, REPORT_FILE))
    with open_known(warehouse) as connection, ThreadPoolExecutor(1) as meanwhile:
        # The scratch folder lies in the output folder.
        if text := model_to_write(connection, scratch.parent):
            model.write_text(text, encoding="utf-8")
        quality_written = meanwhile.submit(write_quality, second_connection(connection), quality)
        if warehouse.name != UNPUBLISHED_FILE:
            write_report(connection, report)
        quality_written.result()
    return [path for path in (model, quality, report) if path.exists()]


def model_to_write(warehouse: DuckDBPyConnection, out: Path) -> str | None:
    """What the warehouse's run writes to calibration.json in this folder.

    It writes nothing if it has no model, or if it read its model from that very file.
    """
    stored = previous.stored_model_file(warehouse)
    is_source = stored and stored.resolve() == (out / MODEL_FILE).resolve()
    return None if is_source else previous.rating_model(warehouse)


def remove_model(out: Path, written: str | None) -> None:
    """Removes calibration.json if it is what the last run wrote. Any other file is the user's."""
    path = out / MODEL_FILE
    if written and path.is_file() and path.read_bytes() == written.encode():
        path.unlink()


def swap_all_in(staged: list[Path], out: Path) -> list[Path]:
    for path in staged:
        swap_in(path, out / path.name)
    return [out / path.name for path in staged]


def rewrite_reports(warehouse: Path, scratch: Path) -> list[Path]:
    """Writes a warehouse's reports beside it."""
    return swap_all_in(stage_reports(warehouse, scratch), warehouse.parent)


def write_reports_again(warehouse: Path, out: Path) -> list[Path]:
    """The same, outside a run."""
    require_file(warehouse)
    with sole_writer(out, RunSettings().wait_seconds) as scratch:
        return rewrite_reports(warehouse, scratch)


def has_reports_of(out: Path, run_id: str) -> bool:
    """False if one was deleted, or if a run was killed between its warehouse and its reports."""
    pages = (out / QUALITY_FILE, out / REPORT_FILE)
    return all(page.is_file() and run_id.encode() in page.read_bytes() for page in pages)


def clear_refusal(out: Path) -> None:
    """Removes the record of a refusal, and nothing else that its folder may hold."""
    folder = out / REFUSED_FOLDER
    for name in (UNPUBLISHED_FILE, QUALITY_FILE):
        (folder / name).unlink(missing_ok=True)
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()
