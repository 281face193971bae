"""Settings of `notchwork pull`."""

from notchwork.settings.base import Section


class PullSettings(Section):
    """Where `pull` gets data."""
