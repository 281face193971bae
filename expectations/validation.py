"""From the rows as read to `core` and the quality tables."""

from dataclasses import dataclass

import polars as pl

from notchwork.expectations.causes import rank_causes
from notchwork.expectations.judge import Judge
from notchwork.expectations.limits import check_limits, count_rows
from notchwork.expectations.screening import Screened, Screening
from notchwork.settings import Settings
from notchwork.warehouse.declarations import quality
from notchwork.warehouse.declarations.datasets import DATASETS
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
    for name, dataset in DATASETS.items():
        if name not in raw.datasets:
            screened[name] = Screened(dataset.core.empty(), quality.REJECTED_ROWS.empty(), {})
            continue
        screening = Screening(dataset, raw.datasets[name], judge, screened)
        screened[name] = screening.finish()

    core = {name: result.core for name, result in screened.items()}
    counts = count_rows(raw, screened, previous)
    check_limits(judge, raw, screened, counts, settings.quality)
    tables = {
        quality.CHECKS.name: judge.checks,
        quality.REJECTED_ROWS.name: pl.concat(result.rejected for result in screened.values()),
        quality.CAUSES.name: rank_causes(screened, settings.measures),
        quality.WARNINGS.name: quality.WARNINGS.empty(),
        quality.DATASET_COUNTS.name: counts,
    }
    return Validation(core, tables, "\n".join(judge.reasons_to_stop) or None)
