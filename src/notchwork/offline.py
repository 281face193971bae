"""Keeps the libraries from calling out. It must run before Prefect or GX is imported."""

import os

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def turn_telemetry_off() -> None:
    """Sets each switch that the user has not set."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
