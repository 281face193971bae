"""From measured observations to the marts: the calibrated rating, the bonds and the watchlist."""

import polars as pl

from notchwork.settings import Settings
from notchwork.transforms.calibration.coverage import coverage_tables
from notchwork.transforms.calibration.fair_spread import with_fair_spread
from notchwork.transforms.calibration.rating import calibrate
from notchwork.transforms.calibration.watchlist import watchlist
from notchwork.transforms.measures.bonds import measure_bonds
from notchwork.transforms.measures.observations import KEY
from notchwork.warehouse.declarations.calibration import FAIR_SPREAD_ACCURACY, WATCHLIST
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.marts import BOND_MEASURES, ISSUER_MEASURES


def build_marts(
    observations: pl.DataFrame,
    measured: pl.DataFrame,
    core: Core,
    settings: Settings,
    stored_model: str | None = None,
) -> dict[str, pl.DataFrame]:
    """The marts and the calibration's results, by table name."""
    issuers = observations.join(measured, on=KEY, how="left", maintain_order="left")
    calibration = calibrate(issuers, core, settings, stored_model)
    issuers = ISSUER_MEASURES.conform(calibration.issuers)
    bonds, accuracy = with_fair_spread(
        measure_bonds(issuers, core, settings.measures), core, settings
    )
    return {
        ISSUER_MEASURES.name: issuers,
        BOND_MEASURES.name: BOND_MEASURES.conform(bonds),
        WATCHLIST.name: watchlist(issuers.select(ISSUER_MEASURES.names)),
        FAIR_SPREAD_ACCURACY.name: accuracy,
        **calibration.tables,
        **coverage_tables(issuers, bonds),
    }
