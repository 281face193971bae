"""What `notchwork init` writes."""

from pathlib import Path
from textwrap import wrap

from notchwork.cli.settings_guide import groups
from notchwork.settings import SETTINGS_FILE
from notchwork.settings.errors import DataError
from notchwork.warehouse.declarations.datasets import DATASETS


def commented_settings() -> str:
    """Every setting with its default, commented out."""
    lines = [
        "## Notchwork's settings. All are optional, and shown with their defaults.",
        "## To change one, remove the # before it and before its [table].",
    ]

    def note(text: str) -> list[str]:
        return wrap(text, 100, initial_indent="## ", subsequent_indent="## ")

    for group in groups():
        if group.keys:
            lines += ["", "", *note(group.meaning), f"# {group.header}"]
        for key in group.keys:
            lines += ["", *note(key.meaning), f"# {key.name} = {key.default or '…'}"]
    return "\n".join(lines) + "\n"


def start_folder(data: Path, tickers: list[str] | None, contact: str | None) -> str:
    """Writes what is missing, replaces nothing, and says what to do next."""
    settings = data / SETTINGS_FILE
    if tickers:
        from notchwork.sources.providers.starter import settings_for_tickers

        if settings.exists() and settings.read_bytes() != commented_settings().encode():
            raise DataError(f"{settings} already exists. Move it away, or name a new folder.")
        text = settings_for_tickers(tickers, contact)
        data.mkdir(parents=True, exist_ok=True)
        settings.write_bytes(f"{text.rstrip()}\n\n\n{commented_settings()}".encode())
        return f"Wrote {settings}\nNext: notchwork pull {data}, then notchwork run {data}"

    data.mkdir(parents=True, exist_ok=True)
    present = {path.name.partition(".")[0].lower() for path in data.iterdir()}
    files = {
        data / f"{name}.csv": ",".join(column.name for column in dataset.columns) + "\n"
        for name, dataset in DATASETS.items()
        if name not in present
    }
    if not settings.exists():
        files[settings] = commented_settings()
    for path, text in files.items():
        path.write_bytes(text.encode())
    return (
        f"Wrote {len(files)} files to {data}, and replaced none.\n"
        "Fill in issuers.csv, and prices.csv or statements.csv; the rest may stay empty.\n"
        f"Next: notchwork check {data}, then notchwork run {data}"
    )
