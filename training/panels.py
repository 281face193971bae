"""Reads, validates and measures a data folder, as a run does, without rating it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from notchwork.flows.check import checked_folder
from notchwork.flows.steps.measures import add_measures
from notchwork.settings import Settings
from notchwork.transforms.measures.observations import KEY


@dataclass(frozen=True)
class TrainingPanel:
    observations: pl.DataFrame
    """With their measures, at the default settings."""
    core: dict[str, pl.DataFrame]
    as_of: date


def load_panel(data: Path, *, month_ends: bool) -> TrainingPanel:
    settings = Settings.model_validate({"run": {"month_ends": month_ends}})
    with checked_folder(data) as (graph, checked):
        if refusal := checked.quality.refusal():
            raise SystemExit(refusal)
        measured = add_measures(graph, checked.valid, settings)
        periods = [
            graph.table(period.observations)
            .read()
            .hstack(graph.table(period.measures).read().drop(KEY))
            for period in measured.periods.values()
        ]
        outputs = checked.valid.core("bonds", "ratings", "defaults", "market_index")
        core = {name: graph.table(output).read() for name, output in outputs.items()}
    return TrainingPanel(pl.concat(periods).sort(KEY), core, measured.as_of)
