"""The steps that give issuers their calibrated rating and their default probability.

Each model is fitted once, from narrow rows that a new day of prices leaves unchanged. It is then
applied period by period.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from notchwork.flows.graph.partitions import by_value
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Step, Tables, each, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.measure_inputs import CURRENT
from notchwork.flows.steps.measures import Measured, Period
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.bonds.panel import ISSUER_COLUMNS
from notchwork.transforms.calibration.built_in_inputs import SOURCE_COLUMNS
from notchwork.transforms.calibration.rating import with_rating
from notchwork.transforms.calibration.rating_model import (
    BOND_RATING_COLUMNS,
    fit_rating,
    rating_training_rows,
)
from notchwork.transforms.calibration.results import rating_model_tables
from notchwork.transforms.calibration.watchlist import watchlist
from notchwork.transforms.defaults.backtest import BACKTEST_COLUMNS, backtest_rows, backtest_tables
from notchwork.transforms.defaults.events import (
    default_spells,
    last_date_with_outcome,
    rows_at_risk,
)
from notchwork.transforms.defaults.model import fit_pd, pd_model_table, pd_training_rows
from notchwork.transforms.defaults.probability import with_pd
from notchwork.transforms.measures.observations import KEY
from notchwork.transforms.studies.run import issuer_rows_studied
from notchwork.warehouse.declarations.marts.calibration import MODEL, WATCHLIST, WEIGHTS
from notchwork.warehouse.declarations.marts.defaults import ACCURACY, PD_MODEL, TENTHS, WARNINGS
from notchwork.warehouse.declarations.marts.wide import ISSUER_MEASURES, MEASURED, MOVING_OCCASIONS

# Partitions are rated together up to this many rows: each call has a fixed cost.
_BATCH_ROWS = 40_000
_MEASURED_SOURCES = [name for name in SOURCE_COLUMNS if name in MEASURED.names]


@dataclass(frozen=True)
class Rated:
    """The issuers' observations with all their columns, and the parts that later steps need.

    A part has no column that moves with the as-of date, so a new day leaves it unchanged.
    """

    tables: dict[str, Output]
    steps: list[Step]
    """They give `on_bond_dates/<year>`: what bonds need on the days of quotes and holdings."""
    at_issue: Output
    """The observations on bonds' issue dates."""
    studied: Output
    """The rows and columns that the published studies read."""
    doubts_at_issue: Output
    """The warnings about bonds' own inputs, which join their issuers' `data_warnings`."""
    watched: Output
    """The observations on the as-of date and a year before it."""
    rating_model: Output
    pd_model: Output


def add_ratings(
    graph: Graph, valid: Validated, measured: Measured, stored_model: str | None, settings: Settings
) -> Rated:
    # The observations that exist only because of the as-of date have no rating and no outcome.
    dated = [period for key, period in measured.periods.items() if key != CURRENT]
    dated = dated or list(measured.periods.values())
    measures = only(settings.measures, "shadow", "default_rates_pct")
    listed = graph.add("list the defaults", list_defaults, core=valid.core("defaults", "ratings"))
    selected = [
        graph.add(
            f"select the ratings of {one.name}", select_ratings, **_rows(one), **valid.core("bonds")
        )
        for one in dated
    ]
    rating = graph.add(
        "fit the calibrated rating",
        fit_rating_model,
        rated=each(selected, "rated"),
        stored_model=stored_model,
        settings=only(settings, "calibration", "measures.shadow"),
    )
    spells = listed["spells"]
    last_date = last_date_with_outcome(
        graph.table(spells).read(), measured.as_of, settings.defaults
    )
    hazard = _add_default_model(graph, dated, rating["model"], spells, last_date, settings)
    rated = [
        graph.add(
            f"rate {period.name}",
            rate_issuers,
            **_rows(period),
            rating_model=rating["model"],
            pd_model=hazard["model"],
            spells=spells,
            settings=measures,
        )
        for period in measured.periods.values()
    ]
    tested = graph.add(
        "test the models on defaults",
        backtest_models,
        issuers=each(rated[: len(dated)], "month_ends"),
        spells=spells,
        last_date=last_date,
        settings=only(
            settings,
            "defaults.known_from",
            "measures.default_rates_pct",
            "measures.merton.horizon_years",
        ),
    )
    watched = graph.add("list the watchlist", list_watchlist, issuers=each(rated, "watched"))
    tables = {
        ISSUER_MEASURES.name: each(rated, ISSUER_MEASURES.name),
        WATCHLIST.name: watched[WATCHLIST.name],
        PD_MODEL.name: hazard[PD_MODEL.name],
        **{table.name: rating[table.name] for table in (MODEL, WEIGHTS)},
        **{table.name: tested[table.name] for table in (ACCURACY, TENTHS, WARNINGS)},
    }
    at_issue, studied = (each(rated[: len(dated)], name) for name in ("at_issue", "studied"))
    return Rated(
        tables,
        rated,
        at_issue,
        studied,
        measured.doubts_at_issue,
        watched=each(rated, "watched"),
        rating_model=rating["model"],
        pd_model=hazard["model"],
    )


def _add_default_model(
    graph: Graph,
    periods: list[Period],
    rating_model: Output,
    spells: Output,
    last_date: date,
    settings: Settings,
) -> Step:
    selected = [
        graph.add(
            f"select the defaults of {period.name}",
            select_outcomes,
            **_rows(period),
            rating_model=rating_model,
            spells=spells,
            last_date=last_date,
            settings=only(
                settings, "defaults.known_from", "measures.shadow", "measures.default_rates_pct"
            ),
        )
        for period in periods
        if settings.defaults.refit
    ]
    return graph.add(
        "fit the default probability",
        fit_default_model,
        rows=each(selected, "rows") if selected else None,
        settings=only(
            settings,
            "defaults.refit",
            "defaults.min_defaults",
            "calibration.folds",
            "calibration.earlier_years_only",
        ),
    )


def _rows(period: Period) -> dict[str, Output]:
    return {"observations": period.observations, "measures": period.measures}


def _measured_batches(
    observations: StoredTable, measures: StoredTable, columns: Sequence[str] | None = None
) -> Iterator[pl.DataFrame]:
    """A period's observations with these columns of their measures, a few partitions at a time."""
    facts, first = observations.read(), 0
    for batch in measures.batches(_BATCH_ROWS, columns):
        own = facts.slice(first, batch.height)
        assert own.select(KEY).equals(batch.select(KEY)), "the rows are out of step"
        yield own.hstack(batch.drop(KEY))
        first += batch.height


@step("measure")
def list_defaults(core: dict[str, StoredTable]) -> Tables:
    yield "spells", default_spells(**read_each(core))


@step("measure")
def select_ratings(observations: StoredTable, measures: StoredTable, bonds: StoredTable) -> Tables:
    issues = bonds.read(BOND_RATING_COLUMNS)
    batches = _measured_batches(observations, measures, _MEASURED_SOURCES)
    yield "rated", pl.concat(rating_training_rows(batch, issues) for batch in batches)


@step("measure")
def fit_rating_model(rated: StoredTable, stored_model: str | None, settings: Settings) -> Tables:
    model = fit_rating(rated.read(), settings.calibration, settings.measures, stored_model)
    yield "model", pl.DataFrame({"model": [model]})
    yield from rating_model_tables(model).items()


@step("measure")
def select_outcomes(
    observations: StoredTable,
    measures: StoredTable,
    rating_model: StoredTable,
    spells: StoredTable,
    last_date: date,
    settings: Settings,
) -> Tables:
    model, defaults = rating_model.read().item(), spells.read()
    parts = []
    for batch in _measured_batches(observations, measures, _MEASURED_SOURCES):
        at_risk = rows_at_risk(batch, defaults, last_date, settings.defaults)
        parts.append(
            pd_training_rows(with_rating(at_risk, model, settings.measures), settings.measures)
        )
    yield "rows", pl.concat(parts)


@step("measure")
def fit_default_model(rows: StoredTable | None, settings: Settings) -> Tables:
    model = fit_pd(rows.read() if rows else None, settings.defaults, settings.calibration)
    yield "model", pl.DataFrame({"model": [model]})
    yield PD_MODEL.name, pd_model_table(model)


@step("measure")
def rate_issuers(
    observations: StoredTable,
    measures: StoredTable,
    rating_model: StoredTable,
    pd_model: StoredTable,
    spells: StoredTable,
    settings: MeasureSettings,
) -> Tables:
    rating, hazard, defaults = rating_model.read().item(), pd_model.read().item(), spells.read()
    moving = [flag.name for flag in MOVING_OCCASIONS]
    narrow: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for batch in _measured_batches(observations, measures):
        rated = with_pd(with_rating(batch, rating, settings), hazard, defaults, settings)
        issuers = ISSUER_MEASURES.conform(rated)
        yield ISSUER_MEASURES.name, issuers
        yield "watched", issuers.filter(pl.any_horizontal(moving))
        is_month_end = pl.col("is_month_end") | pl.col("is_year_end")
        narrow["at_issue"].append(issuers.filter("is_issue_date").drop(moving))
        narrow["studied"].append(issuer_rows_studied(issuers))
        narrow["month_ends"].append(issuers.select(BACKTEST_COLUMNS).filter(is_month_end))
        for_bonds = issuers.select(ISSUER_COLUMNS).filter(issuers["is_bond_date"])
        for year, rows in by_value(for_bonds, for_bonds["as_of_date"].dt.year()).items():
            narrow[f"on_bond_dates/{year}"].append(rows)
    # Each is stored whole, so that its hash does not depend on where the batches ended.
    yield from ((name, pl.concat(parts)) for name, parts in narrow.items())


@step("study")
def backtest_models(
    issuers: StoredTable, spells: StoredTable, last_date: date, settings: Settings
) -> Tables:
    at_risk = rows_at_risk(issuers.read(), spells.read(), last_date, settings.defaults)
    return backtest_tables(backtest_rows(at_risk), settings.measures).items()


@step("measure")
def list_watchlist(issuers: StoredTable) -> Tables:
    yield WATCHLIST.name, watchlist(issuers.read(ISSUER_MEASURES.names))
