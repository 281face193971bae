"""All tables and views of the warehouse, by name."""

from notchwork.warehouse.declarations import calibration, marts, ops, quality, raw, results
from notchwork.warehouse.declarations.datasets import DATASETS

TABLES = {
    table.name: table
    for table in (
        *(dataset.core for dataset in DATASETS.values()),
        *marts.TABLES,
        *calibration.TABLES,
        *results.TABLES,
        *quality.TABLES,
        *raw.TABLES,
        *ops.TABLES,
    )
}
VIEWS = {view.name: view for view in (*results.VIEWS, *ops.VIEWS)}
