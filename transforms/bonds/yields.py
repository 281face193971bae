"""Each quote's price, yields, duration and spreads: the rows of marts.bond_yields."""

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.models.bonds.terms import Terms, customary_settlement
from notchwork.models.bonds.valuation import STATUSES, value_bonds
from notchwork.settings.bonds import YieldSettings
from notchwork.transforms.bonds.benchmarks import Benchmarks
from notchwork.transforms.bonds.labels import first_label, labels_at
from notchwork.transforms.bonds.terms import term_arrays, years_to_maturity
from notchwork.transforms.common.columns import notch_of, with_arrays
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.warehouse.declarations.codes import AGENCIES
from notchwork.warehouse.declarations.datasets import BENCHMARKS
from notchwork.warehouse.declarations.marts.bonds import BOND_YIELDS
from notchwork.warehouse.declarations.quotes import (
    PRICE_SOURCES,
    QUOTED_PRICE,
    WHEN_ISSUED_DAYS,
    YIELD_DIFFERS,
    price_doubts,
)

_BLOCK_QUOTES = 100_000
# Even beside a far higher yield of ours, a quoted one above this is taken to be in percent.
_HIGHEST_FRACTION = 0.3
_YIELD_GAP_PCT, _PRICE_GAP_PCT = 0.25, 0.5


def bond_yields(
    quotes: pl.DataFrame, terms: pl.DataFrame, curves: Curves, settings: YieldSettings
) -> pl.DataFrame:
    """Values all the quotes of any set of bonds. They come, and stay, in order of bond and date.

    `terms` has those bonds' rows of `bond_terms`.
    """
    bond = quotes["bond_id"].rle().struct.unnest()
    places = bond.join(
        terms.select("bond_id").with_row_index("place"),
        left_on="value",
        right_on="bond_id",
        how="left",
        maintain_order="left",
    )
    place = pl.Series(np.repeat(places["place"].to_numpy(), places["len"].to_numpy()))
    warning = (
        quotes.select("bond_id", "date", quoted_price=QUOTED_PRICE)
        .with_columns(terms["is_convertible"].gather(place))
        .select(quote_warning=first_label(price_doubts(settings.stale_price_days)))
    )
    blocks = [BOND_YIELDS.empty()]
    for first in range(0, quotes.height, _BLOCK_QUOTES):
        rows = slice(first, first + _BLOCK_QUOTES)
        block = quotes[rows].hstack(warning[rows]).hstack(terms.drop("bond_id")[place[rows]])
        blocks.append(BOND_YIELDS.conform(_value_block(block, curves, settings)))
    return pl.concat(blocks)


def with_settlement(quotes: pl.DataFrame) -> pl.DataFrame:
    """Fills a blank `settlement_date` by the currency's custom, but not before interest starts."""
    is_usd = (quotes["currency"] == "USD").to_numpy()
    customary = pl.Series(customary_settlement(days_of(quotes["date"]), is_usd)).cast(pl.Date)
    is_early = (pl.col("accrual_date") - pl.col("date")).dt.total_days() > WHEN_ISSUED_DAYS
    return quotes.with_columns(
        settlement_date=pl.coalesce(
            "settlement_date", pl.max_horizontal(customary, pl.when(~is_early).then("accrual_date"))
        ),
        is_before_issue=is_early.fill_null(False),
    )


def _value_block(quotes: pl.DataFrame, curves: Curves, settings: YieldSettings) -> pl.DataFrame:
    quotes = _with_source(with_settlement(quotes))
    terms, settlement = term_arrays(quotes), days_of(quotes["settlement_date"])
    benchmarks = Benchmarks(quotes, curves, settings)
    price, spread = floats_of(quotes["price"]), floats_of(quotes["spread_bp"]) / 1e4
    given = floats_of(quotes["yield_pct"]) / 100
    is_from_spread = np.isnan(price) & np.isnan(given) & ~np.isnan(spread)
    if is_from_spread.any():
        only_spread = np.where(is_from_spread, spread, np.nan)
        at_spread = _yield_at_spread(only_spread, terms, settlement, benchmarks)
        given = np.where(is_from_spread, at_spread, given)
    is_early = quotes["is_before_issue"].to_numpy()
    price, given = (np.where(is_early, np.nan, values) for values in (price, given))
    found = value_bonds(terms, settlement, price, given, benchmarks.zero_curves)

    workout = np.where(found.is_to_call, terms.call_date, terms.maturity_date)
    valued = with_arrays(
        quotes,
        {
            "model_price": found.price,
            "accrued": found.accrued,
            "ytm_pct": 100 * found.yield_to_maturity,
            "ytw_pct": 100 * found.yield_to_worst,
            "modified_duration": found.modified_duration,
            "convexity": found.convexity,
            "z_spread_bp": 1e4 * found.z_spread,
            "is_to_call": found.is_to_call,
            "is_from_spread": is_from_spread,
            **{f"{name}_bp": 1e4 * benchmarks.rate(name, workout) for name in BENCHMARKS},
        },
    ).with_columns(model_status=labels_at(found.status, STATUSES))
    return _with_statuses(_with_spreads(_with_yield_checked(valued)))


def _with_source(quotes: pl.DataFrame) -> pl.DataFrame:
    """A price comes before a yield, and that before a spread. One side of the market comes last."""
    sources = {
        **{name: PRICE_SOURCES[name] for name in ("price", "mid")},
        "yield": pl.col("yield_pct"),
        "spread": pl.col("spread_bp"),
        **{name: PRICE_SOURCES[name] for name in ("bid", "ask")},
    }
    source = first_label({name: value.is_not_null() for name, value in sources.items()}, "price")
    is_priced = ~pl.col("quoted_as").is_in(["yield", "spread"])
    return quotes.with_columns(quoted_as=source).with_columns(
        price=pl.when(is_priced).then(QUOTED_PRICE.fill_null(0)),
        quote_warning=pl.when(is_priced).then("quote_warning"),
    )


def _yield_at_spread(
    spread: Floats, terms: Terms, settlement: Integers, benchmarks: Benchmarks
) -> Floats:
    """The spread plus the government curve at maturity, or at the call date if that is worse."""
    to_maturity = spread + benchmarks.rate("government", terms.maturity_date)
    has_call = terms.call_date > settlement
    if not has_call.any():
        return to_maturity
    no_price = np.full(len(spread), np.nan)
    trial = value_bonds(terms, settlement, no_price, np.where(has_call, to_maturity, np.nan))
    to_call = spread + benchmarks.rate("government", terms.call_date)
    return np.where(trial.is_to_call, to_call, to_maturity)


def _with_yield_checked(quotes: pl.DataFrame) -> pl.DataFrame:
    """A call, a sinking fund or a step that the terms lack shows in the quote's own yield."""
    own, worst = pl.col("yield_pct"), pl.col("ytw_pct")
    gap = pl.min_horizontal((own - pl.col(name)).abs() for name in ("ytm_pct", "ytw_pct"))
    differs = (
        (gap > _YIELD_GAP_PCT)
        # Another compounding explains this much, and a short bond's rounded price much more.
        & (gap > worst**2 / 400)
        & (gap * pl.col("modified_duration") > _PRICE_GAP_PCT)
        # A yield that is a fraction says nothing about the terms.
        & ((own.abs() > worst.abs() / 20) | (own.abs() > _HIGHEST_FRACTION))
    )
    warning = pl.coalesce("quote_warning", first_label({YIELD_DIFFERS: differs}))
    return quotes.with_columns(quote_warning=warning)


def _with_spreads(quotes: pl.DataFrame) -> pl.DataFrame:
    """A quoted spread is kept where the quote has nothing else, or the bond gives no yield."""
    worst, quoted = 100 * pl.col("ytw_pct"), pl.col("spread_bp")
    government, swap = pl.col("government_bp"), pl.col("swap_bp")
    is_alive = (pl.col("model_status") != "matured") & ~pl.col("is_before_issue")
    over_government = pl.when(is_alive).then(
        pl.coalesce(pl.when(~pl.col("is_from_spread")).then(worst - government), quoted)
    )
    return quotes.with_columns(
        price=pl.coalesce("price", "model_price"),
        spread_government_bp=over_government,
        spread_swap_bp=pl.coalesce(worst - swap, over_government + government - swap),
        workout_date=pl.when("is_to_call")
        .then("call_date")
        .when(worst.is_not_null())
        .then("maturity_date"),
        years_to_maturity=years_to_maturity("date"),
    )


def _with_statuses(quotes: pl.DataFrame) -> pl.DataFrame:
    model = pl.col("model_status")
    lacks_curve = (
        pl.col("is_from_spread") & pl.col("coupon_pct").is_not_null() & (model == "missing_input")
    )
    own = first_label({"before_issue": pl.col("is_before_issue"), "no_rate": lacks_curve})
    quotes = quotes.with_columns(yield_status=pl.coalesce(own, model))
    has_yield = pl.col("ytw_pct").is_not_null()
    has_spread = pl.col("spread_government_bp").is_not_null()
    has_curve = {name: pl.col(f"{name}_bp").is_not_null() for name in BENCHMARKS}
    has_z_spread = pl.col("z_spread_bp").is_not_null()
    statuses = {
        "status": {"ok": has_spread},
        "spread_government_status": {"ok": has_spread, "no_rate": has_yield},
        "spread_swap_status": {
            "ok": pl.col("spread_swap_bp").is_not_null(),
            "no_rate": has_yield | has_spread,
        },
        "z_spread_status": {
            "ok": has_z_spread,
            "not_converged": has_yield & pl.any_horizontal(has_curve.values()),
            "no_rate": has_yield,
        },
    }
    call_date, settlement = pl.col("call_date"), pl.col("settlement_date")
    is_callable_now = (call_date <= settlement) | (pl.col("is_callable") & call_date.is_null())
    return quotes.with_columns(
        *(notch_of(pl.col(f"rating_{agency}")).alias(f"{agency}_notch") for agency in AGENCIES),
        **{name: pl.coalesce(first_label(own), "yield_status") for name, own in statuses.items()},
        z_spread_benchmark=pl.when(has_z_spread).then(first_label(has_curve)),
        is_callable_above_par=(
            is_callable_now & has_yield & (pl.col("price") > pl.col("call_price"))
        ).fill_null(False),
    )
