"""The measuring steps give what one call of the engine does, and rerun only what changed."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.scheduler import Graph
from notchwork.flows.inputs import input_files
from notchwork.flows.pipeline import add_checks
from notchwork.flows.steps import measures
from notchwork.flows.steps.measure_inputs import CURRENT
from notchwork.settings import Settings
from notchwork.sources.simulation.market import write_market
from notchwork.transforms.measures.engine import measure_issuers
from notchwork.transforms.measures.observations import KEY
from support.markets import SMALL, WORLD

SETTINGS = Settings.model_validate(
    {**WORLD, "run": {"partition_issuers": 3, "as_of": "2009-12-17"}, "quality": {"max_gx_rows": 0}}
)


@pytest.fixture
def data(tmp_path, monkeypatch):
    """Its history has two blocks of years, and it is measured in several ranges and batches."""
    monkeypatch.setattr(measures, "_MOST_PARTITIONS_IN_A_YEAR", 3)
    monkeypatch.setattr(measures, "_BATCH_OBSERVATIONS", 25)
    write_market(tmp_path / "data", replace(SMALL, first_year=2002, last_year=2009))
    return tmp_path / "data"


def measured(data):
    """The graph after it has measured, what it measured, and the valid datasets."""
    with Graph(Cache(data.parent / "cache")) as graph:
        checked = add_checks(graph, data, input_files(data, SETTINGS), SETTINGS, {})
        found = measures.add_measures(graph, checked.valid, SETTINGS)
        graph.wait(*graph.steps)
    stored = checked.core_tables().items()
    return graph, found, {name.removeprefix("core."): graph.table(t).read() for name, t in stored}


def test_each_period_has_what_one_call_on_all_the_data_gives(data):
    graph, found, core = measured(data)
    assert {2000, 2004, 2008, 2009, CURRENT} <= set(found.periods)
    names = [step.name for step in found.measures.steps]
    assert len([name for name in names if name.startswith("measure 2008, partitions")]) > 1
    assert len(found.periods[2004].measures.sources) < len(
        graph.table(found.periods[2004].measures).files
    )
    for period in found.periods.values():
        keys = graph.table(period.observations).read(KEY)
        expected = measure_issuers(keys, core, SETTINGS.measures)
        assert_frame_equal(graph.table(period.measures).read(), expected, check_exact=True)


def test_a_corrected_old_price_measures_only_its_partitions_history_again(data):
    measured(data)
    is_wrong = (pl.col("issuer_id") == "SIM0001") & (pl.col("date") < date(2003, 6, 1))
    corrected = pl.col("adj_close") * pl.when(is_wrong).then(1.2).otherwise(1)
    path = data / "prices.parquet"
    pl.read_parquet(path).with_columns(corrected).write_parquet(path)
    graph, found, _ = measured(data)
    again = [step.name for step in found.measures.steps if not graph.results[step].is_cached]
    assert again == ["measure the years before 2008, partition 1"]
