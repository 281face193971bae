"""The files of a data folder, each known by a hash of its content."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from notchwork.expectations.saved_suites import saved_expectations
from notchwork.flows.graph.retries import READ_RETRIES, with_retries
from notchwork.flows.graph.step import NOT_IN_KEY
from notchwork.flows.graph.stored import path_digest
from notchwork.settings import Settings
from notchwork.settings.errors import DataError, SettingsError
from notchwork.sources.files.inventory import Entry, list_entries


@dataclass(frozen=True)
class InputFile:
    """An entry of the folder. It may be moved or touched without being read again."""

    path: Path = field(metadata=NOT_IN_KEY)
    name: str
    dataset: str | None
    ignored: str | None
    digest: str | None
    """None for what is not read."""

    @property
    def entry(self) -> Entry:
        return Entry(self.path, self.name, self.dataset, self.ignored)

    @property
    def size(self) -> int:
        """The bytes that are read."""
        return self.path.stat().st_size if self.digest else 0


def require_folder(data: Path) -> None:
    if not data.is_dir():
        raise DataError(
            f"{data} is not a folder. Name your data folder, or make one with `notchwork init`."
        )


def with_saved_suites(data: Path, settings: Settings) -> Settings:
    """The settings, with the expectations of the suites that they name among their own."""
    quality = settings.quality
    saved = [one for suite in quality.suites for one in saved_expectations(data, suite)]
    quality = quality.model_copy(update={"expectations": (*quality.expectations, *saved)})
    return settings.model_copy(update={"quality": quality})


def stored_model(data: Path, settings: Settings) -> str | None:
    """The text of the calibration.json that the settings name."""
    if not (name := settings.calibration.model):
        return None
    try:
        return (data / name).read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise SettingsError(
            f"calibration.model names {data / name}, which cannot be read "
            f"({error.strerror}). Name the calibration.json that a run wrote."
        ) from None


def input_files(data: Path, settings: Settings) -> list[InputFile]:
    """The folder's entries in a fixed order. This loads none of the readers."""
    return [
        InputFile(entry.path, entry.name, entry.dataset, entry.ignored, _digest(entry))
        for entry in list_entries(data, settings)
    ]


def _digest(entry: Entry) -> str | None:
    if entry.ignored or not entry.path.is_file():
        return None
    with named_in_errors(entry.path):
        return with_retries(lambda: path_digest(entry.path), READ_RETRIES)


@contextmanager
def named_in_errors(path: Path) -> Iterator[None]:
    """An error in the middle of a read does not say which file it was."""
    try:
        yield
    except OSError as error:
        if error.filename:
            raise
        raise OSError(error.errno or errno.EIO, error.strerror or str(error), str(path)) from error
