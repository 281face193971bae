"""The calibrated rating, the fair spread and the watchlist."""

from notchwork.warehouse.declarations.measures import notch_columns
from notchwork.warehouse.declarations.table import Column, Table

# Columns of both marts.
CALIBRATED: tuple[Column, ...] = (*notch_columns("calibrated", "Calibrated rating"),)
# Columns of marts.bond_measures.
FAIR_SPREAD: tuple[Column, ...] = ()

TABLES: tuple[Table, ...] = ()
