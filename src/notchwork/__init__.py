"""Notchwork: implied ratings, debt betas and spread studies for bonds.

The names in `__all__` are the public Python API, which later releases keep working. Everything
else in the package may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from notchwork.offline import turn_telemetry_off

turn_telemetry_off()

if TYPE_CHECKING:
    from notchwork.api import run, sql
    from notchwork.flows.state import RunResult
    from notchwork.models.altman import altman
    from notchwork.models.beta import debt_beta, equity_beta
    from notchwork.models.default_rates import notch_from_pd
    from notchwork.models.merton import simplified as merton_simplified
    from notchwork.models.merton import two_equation as merton_two_equation
    from notchwork.models.merton_iterative import iterative as merton_iterative
    from notchwork.models.scorecard import scorecard
    from notchwork.settings.errors import NotchworkError

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "NotchworkError": "settings.errors:NotchworkError",
    "RunResult": "flows.state:RunResult",
    "altman": "models.altman:altman",
    "debt_beta": "models.beta:debt_beta",
    "equity_beta": "models.beta:equity_beta",
    "merton_iterative": "models.merton_iterative:iterative",
    "merton_simplified": "models.merton:simplified",
    "merton_two_equation": "models.merton:two_equation",
    "notch_from_pd": "models.default_rates:notch_from_pd",
    "run": "api:run",
    "scorecard": "models.scorecard:scorecard",
    "sql": "api:sql",
}
__all__ = [
    "NotchworkError",
    "RunResult",
    "altman",
    "debt_beta",
    "equity_beta",
    "merton_iterative",
    "merton_simplified",
    "merton_two_equation",
    "notch_from_pd",
    "run",
    "scorecard",
    "sql",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'notchwork' has no attribute {name!r}")
    module, attribute = _HOMES[name].split(":")
    return getattr(import_module(f"notchwork.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
