"""`DATA/notchwork.toml`: all optional, validated, an unknown key refused by name."""

from notchwork.settings.document import SETTINGS_FILE, Settings, load_settings

__all__ = ["SETTINGS_FILE", "Settings", "load_settings"]
