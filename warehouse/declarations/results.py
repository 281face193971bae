"""The tables and views of the studies."""

from notchwork.warehouse.declarations import (
    results_emerging,
    results_fits,
    results_pricing,
    results_risk,
    results_views,
)
from notchwork.warehouse.declarations.table import Table, View

TABLES: tuple[Table, ...] = (
    *results_fits.TABLES,
    *results_pricing.TABLES,
    *results_emerging.TABLES,
    *results_risk.TABLES,
)
# A view comes after those that it reads.
VIEWS: tuple[View, ...] = results_views.VIEWS
