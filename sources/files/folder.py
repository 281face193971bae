"""A data folder into raw frames. `input_files` is quick, and loads none of the readers."""

from pathlib import Path

from notchwork.settings import Settings
from notchwork.sources.files.inventory import list_entries
from notchwork.warehouse.declarations.raw import RawFolder


def input_files(data: Path, settings: Settings) -> list[Path]:
    """Every file whose content can affect a run."""
    entries = list_entries(data, settings)
    return [entry.path for entry in entries if not entry.ignored and entry.path.is_file()]


def read_folder(data: Path, settings: Settings) -> RawFolder:
    """Reads every file. Bad cells become faults; what cannot be read at all raises `DataError`."""
    from notchwork.sources.files.gathering import gather

    return gather(data, list_entries(data, settings), settings)
