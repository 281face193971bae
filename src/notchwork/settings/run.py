"""Settings of a run as a whole."""

from datetime import date

from pydantic import NonNegativeFloat, PositiveInt

from notchwork.settings.base import Section


class RunSettings(Section):
    """The run as a whole."""

    as_of: date | None = None
    """The date of the watchlist. Unset: the last price date, else the last publication."""
    month_ends: bool = False
    """Also observe every issuer at each month end with prices."""
    is_simulated: bool = False
    """Label the reports as made from simulated data. It changes no number."""
    wait_seconds: NonNegativeFloat = 30
    """How long to wait for another run, or for a client that holds the warehouse read-write."""
    dask_scheduler: str | None = None
    """Address of a Dask scheduler, such as `tcp://127.0.0.1:8786`, to compute measures on."""
    partition_issuers: PositiveInt = 250
    """Issuers whose measures are computed together, locally or as one Dask task."""
