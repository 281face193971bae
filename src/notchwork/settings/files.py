"""Settings for reading files."""

from notchwork.settings.base import Section


class InputSettings(Section):
    """How the data folder as a whole is read."""


class FileSettings(Section):
    """How one file is read."""
