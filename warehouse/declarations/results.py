"""The tables and views of the studies."""

from notchwork.warehouse.declarations.table import Table, View

TABLES: tuple[Table, ...] = ()
VIEWS: tuple[View, ...] = ()
