"""The graph of a run, declared once: read, validate, measure, study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from notchwork.expectations.rules.custom import holds_by_issuer, named_expectations
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output
from notchwork.flows.inputs import InputFile
from notchwork.flows.steps.alerts import add_alerts
from notchwork.flows.steps.bonds.at_issue import add_bonds_at_issue
from notchwork.flows.steps.bonds.outstanding import add_bonds
from notchwork.flows.steps.measures import Measured, add_measures
from notchwork.flows.steps.quality import Quality, add_quality
from notchwork.flows.steps.ratings import add_ratings
from notchwork.flows.steps.reading import ReadFolder, add_reading, check_folder_read
from notchwork.flows.steps.studies import add_studies
from notchwork.flows.steps.validation import Validated, add_validation
from notchwork.settings import Settings
from notchwork.warehouse.declarations.datasets import DATASETS, PRICES
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS

_EVERY_ISSUER = 2**31


@dataclass(frozen=True)
class Checked:
    """A folder that is read and validated, or on its way to be."""

    read: ReadFolder
    valid: Validated
    quality: Quality

    def core_tables(self) -> dict[str, Output]:
        """Prices are in order of year, so that the warehouse can keep the earlier years' rows."""
        others = self.valid.core(*(name for name in DATASETS if name != PRICES.name))
        years = self.read.graph.outputs(self.valid.price_steps, "core/")
        prices = Output.joined(years[year] for year in sorted(years, key=int))
        return {f"core.{name}": rows for name, rows in {**others, PRICES.name: prices}.items()}


def add_checks(
    graph: Graph,
    data: Path,
    files: Sequence[InputFile],
    settings: Settings,
    previous_counts: Mapping[str, Mapping[str, Any]],
) -> Checked:
    """Adds the steps that read and validate. Raises `DataError` if the folder cannot be read."""
    custom, problems = named_expectations(settings.quality.expectations)
    # An expectation on all prices at once, such as their mean, needs them in one partition.
    can_split = all(map(holds_by_issuer, custom[PRICES.name].values()))
    size = settings.run.partition_issuers if can_split else _EVERY_ISSUER
    read = add_reading(graph, data, files, settings, size)
    valid = add_validation(graph, read, custom, settings)
    check_folder_read(read, data, settings)
    return Checked(
        read, valid, add_quality(graph, valid, read.parts, problems, previous_counts, settings)
    )


@dataclass(frozen=True)
class Analysis:
    measured: Measured
    tables: dict[str, Output]
    """The tables of `marts` and `results`, by full name."""


def add_analysis(
    graph: Graph,
    checked: Checked,
    stored_model: str | None,
    settings: Settings,
    last: DuckDBPyConnection | None = None,
) -> Analysis:
    valid, doubts = checked.valid, checked.quality.tables[DOUBTED_INPUTS.name]
    measured = add_measures(graph, valid, settings, doubts)
    rated = add_ratings(graph, valid, measured, stored_model, settings)
    bonds = add_bonds_at_issue(graph, valid, rated, settings)
    outstanding = add_bonds(graph, valid, measured, rated, settings)
    studies = add_studies(graph, valid, rated, bonds, settings, [outstanding.study])
    tables = {**measured.tables, **rated.tables, **bonds.tables, **outstanding.tables, **studies}
    compared = {**tables, DOUBTED_INPUTS.name: doubts}
    alerts = add_alerts(graph, last, rated, compared, measured.as_of, settings)
    return Analysis(measured, tables | alerts)
