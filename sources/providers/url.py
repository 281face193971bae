"""Any file at a URL: downloaded, read like a file in the folder, and added in clean form."""

import re
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from urllib.parse import quote, unquote, urlsplit

import polars as pl

from notchwork.settings.pull import UrlSettings
from notchwork.sources.files.inventory import READABLE, TEXT, Entry
from notchwork.sources.providers.errors import PullError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.storage.adjustments import rebased
from notchwork.sources.providers.storage.issuers import Issuers
from notchwork.sources.providers.storage.own_files import read_entries
from notchwork.sources.providers.transport.client import Reply
from notchwork.warehouse.declarations.datasets import DATASETS
from notchwork.warehouse.declarations.raw import RawDataset
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE, Dataset

_VARIABLE = re.compile(r"\$\{(\w+)\}")


def pull_url(job: Job, source: UrlSettings) -> None:
    if source.dataset not in DATASETS:
        raise PullError(f"{source.dataset} is no dataset. Choose one of {', '.join(DATASETS)}.")
    dataset, name = DATASETS[source.dataset], _file_name(source)
    url = _VARIABLE.sub(lambda match: quote(_key(job, match[1]), safe=""), source.url)
    token = source.token_variable
    headers = {"Authorization": f"Bearer {_key(job, token)}"} if token else None
    body = job.client(1000).get(url, partial(_whole, name), headers=headers)

    with TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(body)
        entry = Entry(path, f"{dataset.name}/{name}", dataset.name)
        settings = job.settings.model_copy(update={"files": {dataset.name: source.read}})
        rows = _sound_rows(
            job, read_entries([entry], dataset, settings, Issuers(job).known), dataset
        )
    revise = partial(_rebased, job, new=rows, dataset=dataset)
    job.store.add(dataset.name, f"url_{source.name}", rows, revise)


def _file_name(source: UrlSettings) -> str:
    last = PurePosixPath(unquote(urlsplit(source.url).path)).name
    name = source.file_name or re.sub(r"[^\w .-]", "_", last)
    return name if PurePosixPath(name).suffix.lower() in READABLE else f"{source.name}.csv"


def _key(job: Job, variable: str) -> str:
    if (value := job.keys.take(variable)) is None:
        raise PullError(f"The environment variable {variable} is not set. Set it.")
    return value


def _whole(name: str, reply: Reply) -> bytes:
    if name.lower().endswith(TEXT) and not reply.is_framed:
        reply.check_last_line()
    return reply.body


def _sound_rows(job: Job, raw: RawDataset, dataset: Dataset) -> pl.DataFrame:
    """Leaves out and reports rows that the clean file could not hold as they are."""
    rows = raw.rows.with_row_index("_row")
    key = [pl.col(name) for name in dataset.key]
    values = rows.drop("_row", SOURCE_FILE.name, SOURCE_LINE.name, *dataset.key).columns
    values = [name for name in values if name != "source_cells"]  # Lines of a file that is not kept
    required = (
        pl.col(c.name).is_null() for c in dataset.columns if c.required and c.name in dataset.key
    )
    disagree = (pl.col(name).drop_nulls().n_unique().over(key) > 1 for name in values)
    problems = {
        "with a cell that cannot be read": pl.col("_row").is_in(raw.faults["row"].implode()),
        "without their key": pl.any_horizontal(required),
        "that share a key but disagree": pl.any_horizontal(False, *disagree),
    }
    for problem, is_bad in problems.items():
        if (bad := rows.filter(is_bad)).height:
            detail = raw.faults.filter(row=bad["_row"][0])["message"].first() or "Fix the file."
            job.failures.append(
                f"Rows {problem} were left out: {bad.height:,}, the first on line "
                f"{bad[SOURCE_LINE.name][0]}. {detail!s}"
            )
            rows = rows.remove(is_bad)
    if rows.is_empty():
        job.notes.append("The file has no rows.")
    required_names = {column.name for column in dataset.columns if column.required}
    given = [name for name in values if rows[name].count() or name in required_names]
    return rows.select(*key, *given).cast({pl.Categorical: pl.String})


def _rebased(job: Job, stored: pl.DataFrame, new: pl.DataFrame, dataset: Dataset) -> pl.DataFrame:
    """Where the file repeats stored days at other adjusted prices, the earlier days follow."""
    for column in (
        {"adj_close", "level"} & {*stored.columns} & {*new.columns} & {*dataset.core.names}
    ):
        old, stored = stored[column], rebased(stored, new, dataset.key[0], column)
        if (moved := stored.filter(stored[column] != old)[dataset.key[0]].unique().sort()).len():
            job.notes.append(
                f"The stored {column} of {moved.len():,} series, such as {moved[0]}, was rescaled "
                "to the new file's, as after a split or a dividend."
            )
    return stored
