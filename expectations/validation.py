"""From the rows as read to `core` and the quality tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from notchwork.expectations.causes import rank_causes
from notchwork.expectations.custom import apply_expectation, named_expectations
from notchwork.expectations.feed_probes import feed_probes
from notchwork.expectations.isin_probes import isin_probes
from notchwork.expectations.judge import Judge
from notchwork.expectations.limits import check_limits, count_rows
from notchwork.expectations.market_cap_probes import market_cap_probes
from notchwork.expectations.price_probes import price_probes
from notchwork.expectations.probe import Probe, run_probe
from notchwork.expectations.screening import Screened, Screening
from notchwork.expectations.statement_probes import statement_probes
from notchwork.expectations.unit_probes import unit_probes
from notchwork.settings import Settings
from notchwork.warehouse.declarations import quality
from notchwork.warehouse.declarations.datasets import DATASETS, Core
from notchwork.warehouse.declarations.raw import RawFolder


@dataclass(frozen=True)
class Validation:
    """The outcome of validating a data folder."""

    core: dict[str, pl.DataFrame]
    """All eleven datasets, typed as `Dataset.core`, with defaults applied, sorted by key.

    In prices, each issuer's rows are together and in date order; the issuers are in any order.
    """
    tables: dict[str, pl.DataFrame]
    """The quality tables, by full name."""
    refusal: str | None
    """The cause and the cure, if the run must stop."""


def validate(
    raw: RawFolder, settings: Settings, previous: pl.DataFrame | None = None
) -> Validation:
    """Judges every dataset. `previous` is quality.datasets of the last published run."""
    judge = Judge()
    screened: dict[str, Screened] = {}
    warnings = [quality.WARNINGS.empty()]
    custom = named_expectations(judge, settings.quality)
    for name, dataset in DATASETS.items():
        if name not in raw.datasets or raw.datasets[name].rows.is_empty():
            screened[name] = Screened(dataset.core.empty(), quality.REJECTED_ROWS.empty(), {})
            continue
        screening = Screening(dataset, raw.datasets[name], judge, screened)
        for rule, declared in custom[name].items():
            warnings.append(apply_expectation(judge, screening, rule, declared, settings.quality))
        screened[name] = screening.finish()

    core = {name: result.core for name, result in screened.items()}
    counts = count_rows(raw, screened, previous)
    check_limits(judge, raw, screened, counts, settings.quality)
    limits = settings.quality.warnings
    for probe in _probes(core, counts, settings):
        if probe.name not in limits.off:
            warnings.append(run_probe(judge, probe, limits))
    tables = {
        quality.CHECKS.name: judge.checks,
        quality.REJECTED_ROWS.name: pl.concat(result.rejected for result in screened.values()),
        quality.CAUSES.name: rank_causes(screened, settings.measures),
        quality.WARNINGS.name: pl.concat(warnings),
        quality.DATASET_COUNTS.name: counts,
    }
    return Validation(core, tables, "\n".join(judge.reasons_to_stop) or None)


def _probes(core: Core, counts: pl.DataFrame, settings: Settings) -> Iterator[Probe]:
    for probes in (market_cap_probes, unit_probes, price_probes, statement_probes, isin_probes):
        yield from probes(core, settings)
    yield from feed_probes(core, counts, settings)
