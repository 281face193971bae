"""The step that hands each measuring step the doubts about the data that it can see."""

import polars as pl

from notchwork.flows.graph.partitions import by_partition
from notchwork.flows.graph.step import Tables, step
from notchwork.flows.graph.stored import StoredTable
from notchwork.flows.steps.measure_inputs import IssuerRanges
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.measures.data_warnings import BY_ISSUER, doubted_spans, spans_seen
from notchwork.warehouse.declarations.currencies import major_currency
from notchwork.warehouse.declarations.marts.wide import DOUBTED_INPUTS
from notchwork.warehouse.declarations.statements import TRAILING_PARTS


@step("measure")
def split_doubts(
    doubts: StoredTable,
    parts: StoredTable,
    currencies: StoredTable,
    groups: StoredTable,
    ranges: IssuerRanges,
    settings: MeasureSettings,
) -> Tables:
    """`spans/<period>/<range>` for issuers, and `at_issue` and `bonds` for bonds.

    A doubt about one issuer, or about later days, thus leaves the other steps in the cache.
    """
    rows = doubts.read() if doubts.files else DOUBTED_INPUTS.empty()
    dataset = pl.col("dataset").cast(pl.String)
    of_bonds = rows.select("dataset", "rule", "column_name", "bond_id", "series", "^.*st_date$")
    yield "at_issue", of_bonds.filter(dataset.is_in(["bonds", "rates", "fx"]))
    yield "bonds", of_bonds.filter(dataset.is_in(["bonds", "rates", "fx", "bond_quotes"]))

    has_statements = rows.select((dataset == "statements").any()).item()
    spans = doubted_spans(rows, parts.read() if has_statements else TRAILING_PARTS.empty())
    used = currencies.read().select(major_currency(pl.col("currency"))).to_series()
    is_used = (dataset == "market_index") | pl.col("series").is_in(used.implode())
    shared = spans.filter(~dataset.is_in(BY_ISSUER), is_used)
    of_issuers = spans.filter(dataset.is_in(BY_ISSUER))
    for (period,), steps in groups.read().group_by("period", maintain_order=True):
        own = by_partition(of_issuers, "series", ranges.starts(period))
        for number, first, last in steps.select("range", "first", "last").rows():
            both = pl.concat([shared, own.get(number, shared.clear())])
            yield f"spans/{period}/{number}", spans_seen(both, first, last, settings)
