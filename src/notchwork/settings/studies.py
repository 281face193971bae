"""Settings of the studies, and users' own regressions."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    model_validator,
)

from notchwork.settings.base import Section


def _falling(levels: tuple[float, ...]) -> tuple[float, ...]:
    if list(levels) != sorted(set(levels), reverse=True):
        raise ValueError("the levels must fall, as in [0.1, 0.05, 0.01]")
    return levels


Probability = Annotated[float, Field(gt=0, lt=1)]
StarLevels = Annotated[
    tuple[Probability, ...], Field(min_length=1, max_length=3), AfterValidator(_falling)
]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]
Country = Annotated[str, Field(pattern="^[A-Z]{2}$")]


class InferenceSettings(Section):
    """Tests and intervals, in every study."""

    confidence: Probability = 0.95
    """The level of confidence intervals."""
    verdict_level: Probability = 0.05
    """A verdict needs a robust p-value below this."""
    min_clusters: Annotated[int, Field(ge=2)] = 10
    """A fit with fewer clusters is flagged."""
    star_levels: StarLevels = (0.1, 0.05, 0.01)
    """The p-values for one, two and three stars in your own regressions."""
    degrees_of_freedom: Literal["full", "reghdfe"] = "full"
    """How conventional clustered OLS errors are scaled. `full` counts every effect as a parameter,
    as areg and statsmodels do. `reghdfe` leaves out effects that are nested in the clusters, and
    scales two-way errors by the smaller count of clusters, as reghdfe and fixest do."""


class SampleSettings(Section):
    """What every study can be narrowed by."""

    countries: tuple[Country, ...] = ()
    """Keep only issuers of these countries, as ISO codes of two letters. Empty: all."""
    first_date: date | None = None
    """Keep only issue dates, or year ends, from this day on."""
    last_date: date | None = None
    """Keep only issue dates, or year ends, up to this day."""
    exclude_financial: bool = True
    """Leave out financial issuers."""
    star_levels: StarLevels = (0.1, 0.05, 0.01)
    """The p-values for one, two and three stars."""

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.first_date and self.last_date and self.first_date > self.last_date:
            raise ValueError("first_date is after last_date")
        return self


class BondSampleSettings(SampleSettings):
    """What both studies of bonds can be narrowed by."""

    currencies: tuple[Currency, ...] = ()
    """Keep only bonds in these currencies. Empty: all."""
    exclude_callable: bool = True
    """Leave out callable bonds."""
    exclude_convertible: bool = True
    """Leave out convertible bonds."""


class UnratedPricingSettings(BondSampleSettings):
    """Are unrated bonds priced like rated ones?"""

    star_levels: StarLevels = (0.05, 0.01, 0.001)
    """The p-values for one, two and three stars."""
    exclude_subordinated: bool = True
    """Leave out subordinated bonds."""
    exclude_secured: bool = True
    """Leave out secured bonds."""
    exclude_puttable: bool = True
    """Leave out puttable bonds."""
    exclude_sinking_fund: bool = True
    """Leave out bonds with a sinking fund."""
    min_years: NonNegativeFloat = 1
    """The shortest life at issue, to the nearest month."""
    max_years: PositiveFloat = 10
    """The longest life at issue, to the nearest month."""
    min_amount_eur: NonNegativeFloat = 50_000_000
    """The smallest amount. At 0, bonds without an amount stay too."""
    split_year: int = 2008
    """The samples are counted before and from this year."""
    band_years: tuple[NonNegativeFloat, PositiveFloat] = (5, 10)
    """The maturities of the specs that end in `_5_10`; both ends count."""
    single_high_yield: bool = False
    """Match every speculative bond to the `HY` index, as the published study did."""
    models: tuple[Literal["shadow", "merton", "altman", "calibrated"], ...] = ("shadow", "merton")
    """The implied ratings by which unrated bonds are matched and fitted."""

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.min_years > self.max_years:
            raise ValueError("min_years is above max_years")
        if self.band_years[0] > self.band_years[1]:
            raise ValueError("band_years must give the shorter maturity first")
        return self


class EmergingMarketsSettings(SampleSettings):
    """Does distance to default explain ratings in emerging markets too?"""

    use_unpublished_statements: bool = False
    """Use each year's own balance sheet before it was published, as the published study did."""
    unit_slip_ratio: Annotated[float, Field(gt=1)] = 20
    """Warn of a country whose market cap over debt is this many times the other countries'."""


class BondPickingSettings(Section):
    """Picking the high-spread bonds among those that a capital rule treats alike."""

    quantile: Probability = 0.5
    """A bond is picked if its spread is above this quantile of its cell's."""
    min_bonds: Annotated[int, Field(ge=2)] = 5
    """Bonds that a cell needs."""
    permutations: Annotated[int, Field(ge=19, le=100_000)] = 999
    """Shuffles in the permutation test."""
    seed: NonNegativeInt = 0
    """The seed of the shuffles."""


class SystematicRiskSettings(BondSampleSettings):
    """Do spreads price risk that ratings miss?"""

    exclude_financial: bool = False
    """Leave out financial issuers."""
    exclude_perpetual: bool = True
    """Leave out perpetual bonds."""
    fixed_coupon_only: bool = True
    """Keep only bonds whose `coupon_type` is `fixed`."""
    worst_notch: Annotated[int, Field(ge=1, le=22)] = 10
    """The worst rating kept; 10 is BBB-."""
    crisis_years: tuple[int, ...] = (2008, 2009, 2010)
    """Every year of the crisis. The calm sample leaves them out."""
    short_years: PositiveFloat = 10
    """Maturities up to this are `short`, the others `long`."""
    robustness: tuple[Literal["5y", "1y", "domestic"], ...] = ("5y", "1y", "domestic")
    """The other debt betas with which the spread and rating fits are repeated."""
    picking: BondPickingSettings = Field(default_factory=BondPickingSettings)


class DepositInsuranceSettings(Section):
    """The insured bank."""

    capital: Annotated[float, Field(gt=0, le=1)] = 0.08
    """Capital, as a fraction of deposits."""
    asset_vol: Annotated[float, Field(gt=0, le=1)] = 0.04
    """Yearly volatility of its assets."""
    horizon_years: Annotated[float, Field(gt=0, le=50)] = 1
    """Time to the next audit."""
    market_premium: Annotated[float, Field(ge=0, le=1)] = 0.06
    """The market's yearly risk premium."""
    premium: Probability = 0.001
    """The yearly premium for which the required capital is solved."""
    betas: tuple[float, ...] = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
    """The portfolio betas of the grid."""


class StudySettings(Section):
    """The studies."""

    inference: InferenceSettings = Field(default_factory=InferenceSettings)
    unrated_pricing: UnratedPricingSettings = Field(default_factory=UnratedPricingSettings)
    emerging_markets: EmergingMarketsSettings = Field(default_factory=EmergingMarketsSettings)
    systematic_risk: SystematicRiskSettings = Field(default_factory=SystematicRiskSettings)
    deposit_insurance: DepositInsuranceSettings = Field(default_factory=DepositInsuranceSettings)


class RegressionSettings(Section):
    """A regression of your own. It is stored under the study `custom`."""

    name: Annotated[str, Field(min_length=1)]
    """Its `spec` in the results."""
    table: Literal["bonds", "issuers"] = "bonds"
    """Fit it on `marts.bond_measures` or on `marts.issuer_measures`."""
    outcome: str
    """A column or a SQL expression, such as `spread_government_bp`."""
    terms: Annotated[tuple[str, ...], Field(min_length=1)]
    """Columns or SQL expressions, such as `["debt_beta", "ln(amount)"]`. Text gives dummies."""
    effects: tuple[str, ...] = ()
    """Fixed effects, such as `["year", "country"]`."""
    clusters: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    """One or two columns by which errors are clustered, such as `["issuer_id", "year"]`."""
    filter: str | None = None
    """A SQL condition on the rows, such as `agency_notch <= 10 AND NOT is_callable`."""
    estimator: Literal["ols", "probit", "ordered_probit"] = "ols"
    """A probit needs an outcome of 0 and 1, or true and false."""
    errors: Literal["classical", "hc1"] = "classical"
    """The conventional errors if there are no clusters. The robust ones are then by issuer."""
    null_values: dict[str, float] = Field(default_factory=dict)
    """Values other than 0 to test terms against, such as `{equity_beta = 1}`."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        for key in ("terms", "effects", "clusters"):
            if len(set(listed := getattr(self, key))) < len(listed):
                raise ValueError(f"{key} names something twice")
        if self.outcome in self.terms:
            raise ValueError(f"{self.outcome} is both the outcome and a term")
        if unknown := sorted(set(self.null_values) - {*self.terms, "intercept"}):
            raise ValueError(f"null_values names {unknown[0]}, which is not among the terms")
        return self
