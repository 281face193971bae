"""Settings of validation."""

from notchwork.settings.base import Section


class QualitySettings(Section):
    """What stops a run, and what warns."""
