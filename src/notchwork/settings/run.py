"""Settings of a run as a whole."""

from datetime import date

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt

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
    """How long to wait for a read-write client or, unless a deployment started it, another run."""
    dask_scheduler: str | None = None
    """A Dask scheduler, such as `tcp://127.0.0.1:8786`, on which to validate and measure prices."""
    worker_processes: NonNegativeInt | None = None
    """Processes that run the steps; 0 for none. Unset: one a core, from 100 MB of files on."""
    partition_issuers: PositiveInt = 500
    """The most issuers whose prices one step holds in memory, locally or as a Dask task."""
