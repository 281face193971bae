"""Settings of the alerts."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from notchwork.settings.base import Section


class AlertSettings(Section):
    """How much must have changed since the last run to be listed in `marts.alerts`."""

    downgrade_notches: PositiveInt = 2
    """Notches that a rating must fall. A fall out of investment grade always counts."""
    pd_factor: Annotated[float, Field(ge=1)] = 2
    """`pd_1y` must be at least this many times what it was, and also rise by `pd_rise`."""
    pd_rise: Annotated[float, Field(gt=0, le=1)] = 0.005
    """The least rise in `pd_1y`, as a probability: 0.005 is half a percentage point."""
    spread_rise_bp: PositiveFloat = 50
    """Basis points by which a bond's spread must widen, and also by `spread_rise_share`."""
    spread_rise_share: NonNegativeFloat = 0.2
    """The least widening, as a share of the spread in the last run: 0.2 is 20%."""
