"""The steps that measure each bond at issue, and fit its fair spread."""

from dataclasses import dataclass

import polars as pl

from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.graph.step import Output, Tables, only, step
from notchwork.flows.graph.stored import StoredTable, read_each
from notchwork.flows.steps.ratings import Rated
from notchwork.flows.steps.validation import Validated
from notchwork.settings import Settings
from notchwork.settings.calibration import CalibrationSettings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.fair_spread import (
    FAIR_SPREAD_SOURCES,
    fair_spread_accuracy,
    fair_spread_inputs,
    fit_fair_spread,
    spread_benchmark,
    with_fair_spread,
)
from notchwork.transforms.calibration.results import coverage_tables
from notchwork.transforms.common.market_data import rows_known
from notchwork.transforms.measures.bonds import measure_bonds
from notchwork.transforms.measures.observations import KEY
from notchwork.warehouse.declarations.marts.calibration import (
    COVERAGE,
    FAIR_SPREAD_ACCURACY,
    RELIABILITY,
)
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES
from notchwork.warehouse.declarations.table import SOURCE_FILE, SOURCE_LINE

_MARKET_DATA = ("rates", "fx", "bond_indices")


@dataclass(frozen=True)
class BondsAtIssue:
    tables: dict[str, Output]
    market: dict[str, Output]
    """Rates and index spreads up to the last issue date."""


def add_bonds_at_issue(
    graph: Graph, valid: Validated, rated: Rated, settings: Settings
) -> BondsAtIssue:
    market = graph.add(
        "select the market data at issue",
        select_market_at_issue,
        core=valid.core("issuers", "bonds", *_MARKET_DATA),
    )
    bonds = graph.add(
        "measure bonds at issue",
        measure_at_issue,
        issuers=rated.at_issue,
        core={
            **valid.core("bonds", "bond_quotes"),
            **{name: market[name] for name in ("rates", "fx")},
            "doubts": rated.doubts_at_issue,
        },
        settings=only(settings.measures, "freshness", "spreads"),
    )
    curves = {name: market[name] for name in ("rates", "bond_indices")}
    selected = graph.add(
        "select the fair spread's inputs",
        select_spread_inputs,
        bonds=bonds["bonds"],
        core=curves,
        settings=only(settings.measures, "freshness", "spreads"),
    )
    fitted = graph.add(
        "fit the fair spread at issue",
        fit_spread_model,
        inputs=selected["inputs"],
        settings=only(settings.calibration, "earlier_years_only", "min_issuers", "folds"),
    )
    priced = graph.add(
        "price bonds at issue",
        price_at_issue,
        bonds=bonds["bonds"],
        inputs=selected["inputs"],
        model=fitted["model"],
    )
    coverage = graph.add(
        "check the rating's range", check_range, issuers=rated.studied, bonds=bonds["bonds"]
    )
    tables = {table.name: priced[table.name] for table in (BOND_MEASURES, FAIR_SPREAD_ACCURACY)}
    tables |= {table.name: coverage[table.name] for table in (COVERAGE, RELIABILITY)}
    return BondsAtIssue(tables, curves)


@step("measure")
def select_market_at_issue(core: dict[str, StoredTable]) -> Tables:
    """The rows up to the last issue date, in the currencies that the bonds can need."""
    bonds = core["bonds"].read(["issue_date", "currency", "amount_currency"])
    named = [
        bonds["currency"],
        bonds["amount_currency"],
        core["issuers"].read(["currency"])["currency"],
    ]
    last_issue = bonds.select(pl.max("issue_date")).item()
    for name in _MARKET_DATA:
        rows = core[name].read().drop(SOURCE_FILE.name, SOURCE_LINE.name)
        yield name, rows_known(rows, pl.concat(named), last_issue)


@step("measure")
def measure_at_issue(
    issuers: StoredTable, core: dict[str, StoredTable], settings: MeasureSettings
) -> Tables:
    """A piece for each period's bonds, so that the wide table is never whole in memory."""
    datasets = read_each({name: table for name, table in core.items() if name != "bond_quotes"})
    quotes = core["bond_quotes"].frames(["bond_id", "date", "bid", "ask"])
    datasets["bond_quotes"] = pl.concat(piece.drop_nulls() for piece in quotes)
    left = datasets["bonds"]
    for number, observed in enumerate(issuers.frames(), 1):
        # The last piece takes all that are left, so no bond can drop out.
        is_own = pl.col("issue_date").is_in(observed["as_of_date"].unique().implode())
        is_own = is_own.fill_null(False) | (number == len(issuers.files))
        own, left = left.filter(is_own), left.filter(~is_own)
        yield "bonds", measure_bonds(observed, {**datasets, "bonds": own}, settings)


@step("measure")
def select_spread_inputs(
    bonds: StoredTable, core: dict[str, StoredTable], settings: MeasureSettings
) -> Tables:
    terms = bonds.read(FAIR_SPREAD_SOURCES)
    yield "inputs", fair_spread_inputs(terms, read_each(core), settings, spread_benchmark(terms))


@step("measure")
def fit_spread_model(inputs: StoredTable, settings: CalibrationSettings) -> Tables:
    yield "model", pl.DataFrame({"model": [fit_fair_spread(inputs.read(), settings)]})


@step("measure")
def price_at_issue(bonds: StoredTable, inputs: StoredTable, model: StoredTable) -> Tables:
    rows, text, first, fair = inputs.read(), model.read().item(), 0, []
    for piece in bonds.frames():
        priced = with_fair_spread(piece, rows.slice(first, piece.height), text)
        yield BOND_MEASURES.name, BOND_MEASURES.conform(priced)
        fair.append(priced.select("fair_spread_bp"))
        first += piece.height
    yield FAIR_SPREAD_ACCURACY.name, fair_spread_accuracy(pl.concat(fair), rows)


@step("measure")
def check_range(issuers: StoredTable, bonds: StoredTable) -> Tables:
    ranges = ["calibrated_best_notch", "calibrated_worst_notch", "investment_grade_probability"]
    rated_issuers = issuers.read([*KEY, *ranges, "assigned_notch"]).sort(KEY)
    return coverage_tables(rated_issuers, bonds.read([*ranges, "agency_notch"])).items()
