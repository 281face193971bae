"""Settings of the studies, and users' own regressions."""

from notchwork.settings.base import Section


class StudySettings(Section):
    """The studies."""


class RegressionSettings(Section):
    """A regression of your own."""
