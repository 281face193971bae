"""What can be chosen about the simulated market: its size, and the effects planted in it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Effects:
    """The planted effects, at about their published sizes. Zero switches one off."""

    spread_per_debt_beta: float = 108.8
    """Basis points of a rated bond's spread for a unit of debt beta."""
    spread_per_notch: float = 12.0
    """Basis points for each notch; four times as many below investment grade."""
    spread_per_bid_ask: float = 40.0
    """Basis points for each percent of bid-ask spread."""
    rated_index_shortfall: float = 0.04
    """By how much rated bonds' slope on their index's spread falls short of 1."""
    unrated_index_slope: float = 0.358
    """Unrated bonds' slope on the spread of their shadow rating's index."""
    rank_per_dd: float = 0.0999
    """Notches gained for a unit of simplified distance to default."""
    rank_per_dd_squared: float = -0.0013
    """Notches gained for its square."""
    rank_per_regulatory_quality: float = 0.0669
    """Notches gained for a point of regulatory quality."""
    split_per_debt_beta: float = -1.03
    """The probit slope, on debt beta, of Moody's and S&P disagreeing about a bond."""


@dataclass(frozen=True)
class Design:
    """Bonds are issued from `first_year` to `last_year`; prices begin a year earlier."""

    seed: int = 1999
    issuers: int = 420
    bonds: int = 4200
    first_year: int = 1999
    last_year: int = 2013
    effects: Effects = field(default_factory=Effects)
