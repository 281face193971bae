"""A step: a function, the stored results and settings that it takes, and the tables it gives."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from datetime import date
from importlib import import_module
from typing import Any, Literal, get_args

import polars as pl

from notchwork.flows.graph.code_hash import code_hash
from notchwork.flows.graph.stored import Result, StoredFile, StoredTable, digest_of
from notchwork.settings.base import Section
from notchwork.settings.errors import NotchworkError

Stage = Literal["read", "validate", "measure", "study", "publish"]
STAGES: tuple[Stage, ...] = get_args(Stage)

Tables = Iterable[tuple[str, pl.DataFrame | StoredFile]]
"""What a step's function gives: rows by name. A name that repeats adds rows to its table."""

NOT_IN_KEY = {"in_key": False}
"""Marks a dataclass field that says where data lies, and cannot change a result."""


@dataclass(frozen=True)
class StepFunction:
    """A function that steps call, and how they are run."""

    call: Callable[..., Tables]
    stage: Stage
    retries: int
    is_remote: bool
    is_cached: bool
    uses_gx: bool


def step(
    stage: Stage,
    *,
    retries: int = 0,
    is_remote: bool = False,
    is_cached: bool = True,
    uses_gx: bool = False,
) -> Callable[[Callable[..., Tables]], StepFunction]:
    """Declares a module-level function as one that steps call.

    Its result must depend on its arguments alone, unless `is_cached` is false. `retries` apply to
    I/O errors only. With `is_remote` it runs on the Dask cluster, if there is one. With `uses_gx`
    it stays in the run's own process, so that no worker needs to import Great Expectations.
    """
    return lambda call: StepFunction(call, stage, retries, is_remote, is_cached, uses_gx)


@dataclass(frozen=True, eq=False)
class Step:
    """One call of a function. Each `Output` in its arguments arrives as a `StoredTable`."""

    name: str
    function: StepFunction
    arguments: Mapping[str, Any]

    def __getitem__(self, table: str) -> "Output":
        return Output(((self, table),))

    @property
    def upstream(self) -> list["Step"]:
        outputs: list[Output] = []
        replaced(self.arguments, Output, outputs.append)
        return Output.joined(outputs).steps

    def key(self, arguments: Mapping[str, Any]) -> str:
        """A hash of the step's code, its settings and the content of its input tables."""
        call = self.function.call
        described = [code_hash(call.__module__), call.__name__, arguments]
        return digest_of(json.dumps(described, default=_describe).encode())


@dataclass(frozen=True)
class Output:
    """The rows of some steps' tables, one after the other, once those steps have run."""

    sources: tuple[tuple[Step, str], ...] = ()

    @property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(step for step, _ in self.sources))

    @classmethod
    def joined(cls, outputs: Iterable["Output"]) -> "Output":
        return cls(tuple(source for output in outputs for source in output.sources))


@dataclass(frozen=True)
class StepCall:
    """A step's function with its arguments, as they are sent to another process."""

    module: str
    name: str
    code: str
    """The hash of the sender's code."""
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, function: StepFunction, arguments: Mapping[str, Any]) -> "StepCall":
        module = function.call.__module__
        return cls(module, function.call.__name__, code_hash(module), arguments)

    def files(self) -> Iterator[tuple[str, StoredFile]]:
        """Calls the function. Its result must not be stored under the key of other code."""
        if self.code != code_hash(self.module):
            raise NotchworkError(
                "A worker has another version of Notchwork or of its libraries than the run. "
                "Install the same for both, restart any Dask workers, and run again."
            )
        function: StepFunction = getattr(import_module(self.module), self.name)
        return stored_files(function.call(**self.arguments))


def stored_files(tables: Tables) -> Iterator[tuple[str, StoredFile]]:
    for name, rows in tables:
        yield name, rows if isinstance(rows, StoredFile) else StoredFile.of(rows)


def each(steps: Iterable[Step], table: str) -> Output:
    """The table of this name from each of the steps, as one."""
    return Output.joined(step[table] for step in steps)


def resolved(argument: Any, results: Mapping[Step, Result]) -> Any:
    """The argument, with each `Output` in it replaced by its stored table."""

    def stored(output: Output) -> StoredTable:
        return StoredTable.joined(results[step].tables[table] for step, table in output.sources)

    return replaced(argument, Output, stored)


def replaced(argument: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    """Applies `change` to each value of this kind, also inside dictionaries and lists."""
    if isinstance(argument, kind):
        return change(argument)
    if isinstance(argument, dict):
        return {name: replaced(value, kind, change) for name, value in argument.items()}
    if isinstance(argument, list):
        return [replaced(value, kind, change) for value in argument]
    return argument


def only(section: Section, *names: str) -> Any:
    """A copy of the settings that has just these, such as `"run.as_of"` or `"measures"`.

    Reading any other raises AttributeError, so a step cannot depend on a setting that is missing
    from its key.
    """
    inner: dict[str, list[str]] = {}
    for name in names:
        first, _, rest = name.partition(".")
        inner.setdefault(first, []).append(rest)
    kept = {
        first: only(getattr(section, first), *rests) if all(rests) else getattr(section, first)
        for first, rests in inner.items()
    }
    part = section.model_copy()
    part.model_fields_set.clear()
    vars(part).clear()
    vars(part).update(kept)
    return part


def _describe(argument: Any) -> Any:
    """An argument as JSON for a key. An unknown kind is refused: its content could be missed."""
    if isinstance(argument, StoredTable):
        return [file.digest for file in argument.files]
    if isinstance(argument, Section):
        # Setting a key to its default value still overrides an earlier [files] table.
        return [vars(argument), sorted(argument.model_fields_set & vars(argument).keys())]
    if is_dataclass(argument):
        in_key = (field.name for field in fields(argument) if field.metadata != NOT_IN_KEY)
        return {name: getattr(argument, name) for name in in_key}
    if isinstance(argument, date):
        return repr(argument)
    raise TypeError(f"A cached step cannot take a {type(argument).__name__}.")
