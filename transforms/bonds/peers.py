"""The spread-implied rating and the fair spread, which come from other issuers' bonds."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from notchwork.settings.bonds import PeerFitSettings
from notchwork.transforms.bonds.cross_sections import STATUSES, PeerModel, predict_from_peers
from notchwork.transforms.bonds.labels import first_label, labels_at
from notchwork.transforms.bonds.panel import month_number
from notchwork.transforms.bonds.terms import is_near_redemption
from notchwork.transforms.common.columns import (
    AGENCY_NOTCHES,
    rounded_notch,
    with_arrays,
    with_letters,
)
from notchwork.warehouse.declarations.datasets import BENCHMARKS
from notchwork.warehouse.declarations.marts.bonds import PEER_VALUES
from notchwork.warehouse.declarations.quotes import IS_PRICE_IN_DOUBT
from notchwork.warehouse.declarations.table import Table

_PEER_TABLE = Table("peer_values", "What the two fits give a bond", PEER_VALUES)
_FLAGS = ("is_financial", "is_subordinated", "is_secured", "is_callable")
_WORST_NOTCH = 21
# Months are fitted in batches of about this many bonds, which bounds memory.
_BATCH_ROWS = 200_000
_LAST_MONTH = 12 * 10_000
# The fair spread is fitted as asinh(spread / this): a logarithm that also takes small spreads.
_SCALE_BP = 25.0

IS_IN_DEFAULT = pl.col("is_defaulted") | (
    pl.when(agency_source="quote").then(pl.max_horizontal(AGENCY_NOTCHES)).otherwise("agency_notch")
    > _WORST_NOTCH
)
"""A bond is in default with its issuer, or if one agency says so: Moody's has no D."""

_SPREAD = pl.col("spread_bp")
# Below about 20 bp, spreads no longer tell ratings apart. Below -100 bp they are no price of credit
# at all, and are put out of reach of every other bond's.
_TELLING_SPREAD = pl.when(_SPREAD < -100).then(1.0).otherwise(_SPREAD.clip(20))
_LN_YEARS = (pl.col("years_to_maturity").fill_null(30).clip(0.5, 30) / 7).log()
_MATURITY = (_LN_YEARS, _LN_YEARS.clip(0))


def _implied_rating_model(bends: tuple[float, ...]) -> PeerModel:
    return PeerModel(
        outcome=pl.when(pl.col("agency_notch") <= _WORST_NOTCH).then("agency_notch"),
        driver=(_TELLING_SPREAD / 100).log(),
        reach=float(np.log(3)),
        # At the same rating, financial issuers pay more, and so does a bond that may be called.
        controls=(
            *_MATURITY,
            *map(pl.col, ("is_financial", "is_callable", "is_callable_above_par")),
        ),
        bends=bends,
        must_rise=True,
    )


def _fair_spread_model(*controls: pl.Expr) -> PeerModel:
    return PeerModel(
        outcome=(_SPREAD / _SCALE_BP).arcsinh(),
        # Spreads hardly differ above AA, and below CCC they follow the recovery.
        driver=pl.col("calibrated_score").clip(3, 18),
        reach=2,
        controls=(*_MATURITY, *map(pl.col, _FLAGS), *controls),
    )


_COUPON = pl.col("fixed_coupon_pct") / 2
# Each tuple goes from the fullest model to the plainest, which needs the fewest inputs.
_IMPLIED_RATING_MODELS = (
    _implied_rating_model(bends=tuple(np.log([0.5, 1, 2]))),
    _implied_rating_model(bends=()),
)
_FAIR_SPREAD_MODELS = (
    _fair_spread_model(
        _COUPON, pl.col("debt_beta").clip(0, 1).sqrt(), pl.col("market_cap_usd").log()
    ),
    _fair_spread_model(_COUPON, pl.col("debt_beta").clip(0, 1).sqrt()),
    _fair_spread_model(_COUPON),
    _fair_spread_model(),
)


def peer_inputs(rows: pl.DataFrame, terms: pl.DataFrame, day: str = "date") -> pl.DataFrame:
    """The few columns that the fits read, for rows of the panel or the watchlist, in their order.

    `day` names the column whose month is the row's cross-section.
    """
    fixed_coupon = pl.when("is_fixed").then("coupon_pct")
    own = terms.select("bond_id", "is_convertible", *_FLAGS, fixed_coupon_pct=fixed_coupon)
    unlike_others = {
        "convertible": pl.col("is_convertible"),
        "defaulted": IS_IN_DEFAULT,
        "matured": pl.col("status") == "matured",
    }
    unusable_quote = {
        "no_quote": pl.col("date").is_null(),
        "old_quote": pl.col("is_old_quote") if "is_old_quote" in rows.columns else pl.lit(False),
        "doubtful_quote": IS_PRICE_IN_DOUBT,
        "near_maturity": is_near_redemption(),
    }
    return rows.join(own, on="bond_id", how="left", maintain_order="left").select(
        pl.col("issuer_id", "currency").cast(pl.Categorical),
        "date",
        *(f"spread_{name}_bp" for name in BENCHMARKS),
        "years_to_maturity",
        "is_callable_above_par",
        "agency_notch",
        "calibrated_score",
        "debt_beta",
        "market_cap_usd",
        "fixed_coupon_pct",
        *_FLAGS,
        month=month_number(pl.col(day)),
        bond_problem=first_label(unlike_others),
        quote_problem=first_label(unusable_quote),
    )


def is_peer(spread_bp: pl.Expr, settings: PeerFitSettings) -> pl.Expr:
    """Whether a row of `peer_inputs` with this spread is fit to learn from."""
    return (
        pl.col("bond_problem").is_null()
        & pl.col("quote_problem").is_null()
        & (pl.col("years_to_maturity").fill_null(np.inf) > settings.min_years)
        & spread_bp.is_between(settings.min_spread_bp, settings.max_spread_bp, closed="right")
    )


def peer_values(
    bonds: pl.DataFrame, peers: pl.DataFrame, settings: PeerFitSettings
) -> pl.DataFrame:
    """`PEER_VALUES` for each row of `bonds`. Both frames have rows of `peer_inputs`.

    A row's values come from other issuers' peers in its currency, and from no later month.
    """
    bonds, month = bonds.with_row_index("row"), pl.col("month")
    batch = ((pl.col("len").cum_sum() - 1) // _BATCH_ROWS).alias("batch")
    months = bonds.group_by("month").len().sort("month")
    spans = months.group_by(batch, maintain_order=True).agg(first=month.min(), last=month.max())
    parts = [_PEER_TABLE.empty().with_columns(row=pl.lit(0, pl.UInt32))]
    for _, first, last in spans.rows():
        own, market = _with_sections(
            bonds.filter(month.is_between(first, last)),
            peers.filter(month.is_between(first - settings.pool_months + 1, last)),
            settings,
        )
        for benchmark, measured in _by_benchmark(own, market, settings):
            values = _values(measured, market, benchmark, settings)
            parts.append(_PEER_TABLE.conform(values).with_columns(values["row"]))
    return pl.concat(parts).sort("row").drop("row")


def _with_sections(
    bonds: pl.DataFrame, peers: pl.DataFrame, settings: PeerFitSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both frames as `predict_from_peers` takes them. No pooling reaches another currency."""

    def number(name: str) -> pl.Expr:
        # Numbers in the order of the names keep each sum, and so its last digit, the same.
        names = pl.concat([bonds[name].unique(), peers[name].unique()]).unique()
        names = names.gather(names.cast(pl.String).arg_sort())
        return pl.col(name).replace_strict(names, np.arange(len(names)), return_dtype=pl.Int64)

    stride = _LAST_MONTH + settings.pool_months
    numbers = {
        "issuer": number("issuer_id"),
        "section": number("currency") * stride + pl.col("month"),
    }
    first, second = (
        frame.with_columns(**numbers)
        .drop("issuer_id", "currency", "date", "month")
        .sort(pl.col("section") * 2**24 + pl.col("issuer"), maintain_order=True)
        for frame in (bonds, peers)
    )
    return first, second


def _by_benchmark(
    bonds: pl.DataFrame, market: pl.DataFrame, settings: PeerFitSettings
) -> Iterator[tuple[str, pl.DataFrame]]:
    """A month's benchmark is government, unless more recent peers have a spread over swap."""
    has = {name: pl.col(f"spread_{name}_bp").is_not_null().cast(pl.Int64) for name in BENCHMARKS}
    lead = market.select(has["swap"] - has["government"]).to_series().to_numpy()
    totals, sections = np.append(0, lead.cumsum()), market["section"].to_numpy()
    now = bonds["section"].to_numpy()
    start, stop = (np.searchsorted(sections, s, "right") for s in (now - settings.pool_months, now))
    is_swap = totals[stop] > totals[start]
    for name, is_chosen in (("government", ~is_swap), ("swap", is_swap)):
        if is_chosen.any():
            yield name, bonds if is_chosen.all() else bonds.filter(is_chosen)


def _values(
    bonds: pl.DataFrame, market: pl.DataFrame, benchmark: str, settings: PeerFitSettings
) -> pl.DataFrame:
    bonds, market = (
        rows.with_columns(spread_bp=f"spread_{benchmark}_bp") for rows in (bonds, market)
    )
    peers = market.filter(is_peer(_SPREAD, settings))
    implied = predict_from_peers(_IMPLIED_RATING_MODELS, bonds, peers, settings)
    fair = predict_from_peers(_FAIR_SPREAD_MODELS, bonds, peers, settings)

    no_spread = pl.coalesce("quote_problem", first_label({"no_spread": _SPREAD.is_null()}))
    no_rating = first_label({"no_calibrated_rating": pl.col("calibrated_score").is_null()})
    has_implied, has_fair, has_gap = (
        pl.col(f"{name}_status") == "ok" for name in ("spread_implied", "fair_spread", "spread_gap")
    )
    score = pl.when(has_implied).then(pl.col("implied").clip(1, _WORST_NOTCH))
    fair_bp = pl.when(has_fair).then(_SCALE_BP * pl.col("fair").sinh())
    fair_status = pl.col("fair_spread_status")
    found = (
        with_arrays(bonds, {"implied": implied.value, "fair": fair.value})
        .with_columns(
            spread_implied_status=pl.coalesce(
                "bond_problem", no_spread, labels_at(implied.status, STATUSES)
            ),
            fair_spread_status=pl.coalesce(
                "bond_problem", no_rating, labels_at(fair.status, STATUSES)
            ),
        )
        .with_columns(spread_gap_status=pl.coalesce(pl.when(has_fair).then(no_spread), fair_status))
        .with_columns(
            spread_implied_score=score,
            spread_implied_notch=rounded_notch(score),
            fair_spread_bp=fair_bp,
            fair_spread_benchmark=first_label({benchmark: has_fair | has_implied}),
            spread_gap_bp=pl.when(has_gap).then(_SPREAD - fair_bp),
            fair_spread_issuers=pl.when(has_fair).then(pl.Series(fair.issuers)),
            fair_spread_months=pl.when(has_fair).then(pl.Series(fair.months)),
        )
    )
    return with_letters(found, "spread_implied")
