"""Settings of the measures: windows, horizons, freshness and the replaceable tables."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from notchwork.settings.base import Section

FactorName = Literal[
    "revenue",
    "ebita",
    "ebita_to_assets",
    "debt_to_capital",
    "debt_to_ebitda",
    "interest_cover",
    "ffo_to_debt",
    "rcf_to_net_debt",
    "fcf_to_debt",
]
Fraction = Annotated[float, Field(ge=0, le=1)]
_CCC_PLUS_NOTCH = 17
BUILT_IN_WINDOW_DAYS = 365
"""The built-in models were fitted to volatility and returns over this many days."""


class FreshnessSettings(Section):
    """How old a value may be on the date that it is used for. The last day counts."""

    publication_lag_days: NonNegativeInt = 90
    """Days after `period_end` from which a statement without `published_date` counts."""
    statement_days: PositiveInt = 548
    """The latest statement must have ended within this many days."""
    annual_statements_only: bool = False
    """Ignore quarterly and half-year statements, as the three published studies did."""
    market_cap_days: NonNegativeInt = 7
    """Age limit of the market cap."""
    market_data_days: NonNegativeInt = 10
    """Age limit of curves, index spreads and FX rates."""
    rating_years: PositiveInt = 3
    """An issuer rating stays in force at most this long."""


class FactorSettings(Section):
    """One factor of your own scorecard. Factors that you leave out keep their defaults."""

    weight: Fraction
    """The factor's weight. The nine weights must add up to 1."""
    cutoffs: Annotated[tuple[float, ...], Field(min_length=7, max_length=7)]
    """The seven cut-offs of Aaa, Aa, A, Baa, Ba, B and Caa, in that order.

    Amounts are in millions of euros, and ratios are fractions or multiples, never percent.
    """


class ShadowSettings(Section):
    """The shadow rating."""

    years: PositiveInt = 3
    """Trailing years averaged, at most, within `span_days`. The calibrated rating uses them too."""
    span_days: NonNegativeInt = 913
    """Earlier years must have ended within this many days of the latest."""
    eur_per_usd: PositiveFloat = 0.8313
    """Used for size only where `fx` has no fresh USD rate."""
    grid: dict[FactorName, FactorSettings] = Field(default_factory=dict)


class AltmanSettings(Section):
    """Altman's zones."""

    distress_below: float = 1.81
    """Z below this is the distress zone."""
    safe_above: float = 2.99
    """Z above this is the safe zone."""


class MertonSettings(Section):
    """The three forms of the Merton model."""

    horizon_years: PositiveFloat = 1
    """The horizon of default, and the tenor of the rate."""
    long_term_debt_share: Fraction = 0.5
    """The share of long-term debt in the default point."""
    window_days: Annotated[int, Field(ge=7, le=3660)] = 365
    """Calendar days of prices, ending on the as-of date."""
    min_prices: Annotated[int, Field(ge=3)] = 200
    """Days with a price that the window needs."""
    repeated_prices: Annotated[int, Field(ge=2)] = 20
    """After this many equal prices in a row, a share counts as no longer traded."""
    iterative_days_per_year: PositiveFloat = 252
    """Annualises the iterative form's volatility and drift."""
    simplified_days_per_year: PositiveFloat = 260
    """Annualises equity volatility in the simplified and two-equation forms."""
    tolerance: Annotated[float, Field(ge=1e-12, le=1e-3)] = 1e-8
    """Relative change of asset volatility at which the iterative form has converged."""


class BetaSettings(Section):
    """Equity and debt betas."""

    index_id: str | None = None
    """The market index. Unset: the only one in `market_index`."""
    use_issuer_index: bool = False
    """Use each issuer's own `index_id` instead."""
    weeks: Annotated[int, Field(ge=3, le=520)] = 52
    """Weekly returns in the regression. The calibrated rating uses its residual volatility."""
    min_pairs: Annotated[int, Field(ge=3)] = 40
    """Weeks with both returns that the regression needs. Above `weeks`, there is no beta."""
    price_days: NonNegativeInt = 6
    """Age limit of each weekly price and index level."""
    horizon_years: PositiveFloat = 10
    """The horizon of `debt_beta`."""
    medium_horizon_years: PositiveFloat = 5
    """The horizon of the columns that end in `_5y`."""
    short_horizon_years: PositiveFloat = 1
    """The horizon of the columns that end in `_1y`."""


class SpreadSettings(Section):
    """Spreads and liquidity."""

    bid_ask_days: PositiveInt = 60
    """Quote days from issue over which the bid-ask spread is averaged."""
    index_tenor_years: PositiveFloat = 5
    """The tenor at which an index without a maturity band meets the curve."""


class MeasureSettings(Section):
    """The published measures."""

    default_rates_pct: dict[Annotated[int, Field(ge=1, le=22)], float] | None = None
    """Your own one-year default rates in percent, by notch: `{2 = 0, 4 = 0.02, 5 = 0.05, …}`.

    Merton's and Altman's ratings can only be notches that you list, so list all down to CC. The
    rates also set the floor of `pd_1y`, which is linear between the notches listed.
    """
    freshness: FreshnessSettings = Field(default_factory=FreshnessSettings)
    shadow: ShadowSettings = Field(default_factory=ShadowSettings)
    altman: AltmanSettings = Field(default_factory=AltmanSettings)
    merton: MertonSettings = Field(default_factory=MertonSettings)
    beta: BetaSettings = Field(default_factory=BetaSettings)
    spreads: SpreadSettings = Field(default_factory=SpreadSettings)

    @model_validator(mode="after")
    def _default_rates_rise(self) -> Self:
        if self.default_rates_pct is not None:
            rates = [rate for _, rate in sorted(self.default_rates_pct.items())]
            rising = all(a < b for a, b in pairwise(rates))
            if len(rates) < 2 or not rising or rates[0] < 0 or rates[-1] > 100:
                raise ValueError(
                    "default_rates_pct needs two or more rates from 0 to 100 that rise with the "
                    "notch. Give notches that share a rate as one"
                )
            if max(self.default_rates_pct) >= _CCC_PLUS_NOTCH and rates[-1] < 1:
                raise ValueError(
                    "default_rates_pct is in percent, but even its worst rating defaults less than "
                    "1% of the time. Write 3.7 for 3.7%"
                )
        return self
