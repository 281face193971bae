"""Settings of the calibrated rating and the fair spread."""

from notchwork.settings.base import Section


class CalibrationSettings(Section):
    """The calibrated rating and the fair spread."""
