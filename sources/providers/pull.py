"""Pulls the sources that the settings name. Each writes only files in the data folder."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from notchwork.settings import Settings
from notchwork.settings.errors import NotchworkError
from notchwork.sources.providers.ecb import pull_ecb
from notchwork.sources.providers.fred import pull_fred
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.sec import pull_sec
from notchwork.sources.providers.storage.store import NOTES, Store
from notchwork.sources.providers.transport.api_keys import Keys
from notchwork.sources.providers.url import pull_url
from notchwork.sources.providers.world_bank import pull_world_bank
from notchwork.sources.providers.yahoo import pull_yahoo


@dataclass(frozen=True)
class PullOutcome:
    """What came of one source."""

    source: str
    ok: bool
    """False if any part failed. That part keeps its old data; the rest was stored."""
    rows_added: int
    """Rows with a new key. Rows that were only revised do not count."""
    files: tuple[str, ...]
    """The files that changed, within the data folder."""
    message: str


def planned_sources(settings: Settings) -> list[str]:
    """The sources' names, in the order in which to pull them."""
    return list(_sources(settings))


def pull_source(data: Path, name: str, settings: Settings) -> PullOutcome:
    """Pulls one of `planned_sources`. A failure is reported in the outcome, never raised."""
    pull = _sources(settings)[name]
    keys, store = Keys(), Store(data, settings)
    failures: list[str] = []
    notes: list[str] = []
    try:
        (data / NOTES).mkdir(exist_ok=True)
        with (
            FileLock(data / NOTES / "lock", timeout=settings.run.wait_seconds),
            keys.hidden_in_logs(),
            httpx.Client(timeout=settings.pull.timeout_seconds, follow_redirects=True) as http,
        ):
            pull(Job(data, settings, http, keys, store, failures, notes))
    except Timeout:
        failures.append("Another pull is writing to this folder. Pull again when it has ended.")
    except NotchworkError as error:
        failures.append(str(error))
    except Exception as error:  # A traceback could show a key, and would stop the other sources.
        failures.append(f"{type(error).__name__}: {error}")
    files = tuple(store.changed)
    if files:
        summary = [f"{store.rows_added:,} rows added; files changed: {len(files)}."]
    else:
        summary = [] if failures else ["Nothing new."]
    message = keys.hide("\n".join([*summary, *failures, *notes]))
    return PullOutcome(name, not failures, store.rows_added, files, message)


def _sources(settings: Settings) -> dict[str, Callable[[Job], None]]:
    """URLs may bring the issuers that the SEC looks up, and Yahoo needs the SEC's share counts."""
    pull = settings.pull
    sources: dict[str, Callable[[Job], None]] = {
        url.name: partial(pull_url, source=url) for url in pull.urls
    }
    if pull.sec:
        sources["sec"] = partial(pull_sec, source=pull.sec)
    if pull.yahoo:
        sources["yahoo"] = partial(pull_yahoo, source=pull.yahoo)
    if pull.fred:
        sources["fred"] = partial(pull_fred, source=pull.fred)
    if pull.ecb:
        sources["ecb"] = partial(pull_ecb, source=pull.ecb)
    if pull.world_bank:
        sources["world_bank"] = partial(pull_world_bank, source=pull.world_bank)
    return sources
