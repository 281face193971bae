"""The tables of validation."""

from notchwork.warehouse.declarations.table import Table

TABLES: tuple[Table, ...] = ()
