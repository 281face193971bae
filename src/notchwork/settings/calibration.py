"""Settings of the calibrated rating and the fair spread."""

from typing import Annotated

from pydantic import Field

from notchwork.settings.base import Section


class CalibrationSettings(Section):
    """The calibrated rating and the fair spread."""

    earlier_years_only: bool = False
    """Train each year's fits on earlier years alone. By default training spans all dates."""
    min_issuers: Annotated[int, Field(ge=10)] = 25
    """Issuers that a fit needs. With fewer, the result is a status and no number."""
    folds: Annotated[int, Field(ge=2, le=100)] = 20
    """Groups of issuers. An issuer's value comes from the fit that left its group out."""
    model: str | None = None
    """A `calibration.json` of another run, to apply instead of learning; relative to the folder."""
