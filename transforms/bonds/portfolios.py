"""Each portfolio's yield, ratings, risk and reach for yield, and how much of it each covers."""

import polars as pl

from notchwork.models.bonds.dates import DAYS_PER_YEAR
from notchwork.models.credit.deposit_insurance import basel_weight, subsidy
from notchwork.settings.bonds import BondSettings
from notchwork.settings.studies import DepositInsuranceSettings, SystematicRiskSettings
from notchwork.transforms.bonds.cells import CELL, with_cells
from notchwork.transforms.bonds.panel import IssuerData, bonds_on_dates
from notchwork.transforms.bonds.peers import IS_IN_DEFAULT
from notchwork.transforms.common.columns import keep_where, reason, with_arrays
from notchwork.transforms.common.market_data import ExchangeRates
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.warehouse.declarations.codes import AGENCIES
from notchwork.warehouse.declarations.marts.bonds import PORTFOLIO_MEANS, PORTFOLIOS, RATING_MODELS
from notchwork.warehouse.declarations.quotes import MISSCALED

MARKET_COLUMNS = (
    "bond_id",
    "date",
    "currency",
    "years_to_maturity",
    *(f"{agency}_notch" for agency in AGENCIES),
    "debt_beta",
    "spread_implied_notch",
)
"""The columns of marts.bond_panel that portfolios read."""

_KEY = ("portfolio", "as_of_date")
_FROM_YIELD = ("ytw_pct", "spread_government_bp", "spread_swap_bp", "modified_duration")
_POSITION_COLUMNS = (
    *_KEY,
    "bond_id",
    "issuer_id",
    "currency",
    "par_amount",
    "years_to_maturity",
    "price",
    "accrued",
    *_FROM_YIELD,
    *(f"{source}_notch" for source in (*AGENCIES, "agency", *RATING_MODELS)),
    "debt_beta",
    "expected_loss_pct",
    "is_defaulted",
    "is_warned",
)
_VALUE = pl.col("value")
_LEAST_NET_SHARE = 0.5
_MONTH_DAYS = 35


def positions(
    holdings: pl.DataFrame,
    terms: pl.DataFrame,
    yields: pl.DataFrame,
    data: IssuerData,
    settings: BondSettings,
) -> pl.DataFrame:
    """The holdings of any set of bonds, each with its bond's figures on its date."""
    wanted = holdings.select("portfolio", "bond_id", "par_amount", as_of_date="date")
    rows = bonds_on_dates(wanted, terms, yields, data, settings.quote_days)
    is_misscaled = pl.col("quote_warning").is_in(MISSCALED).fill_null(False)
    rows = rows.with_columns(is_defaulted=IS_IN_DEFAULT.fill_null(False))
    is_sound = ~pl.col("is_defaulted")
    # A bond in default was not repaid, and goes on trading.
    is_repaid = (pl.col("years_to_maturity") == 0).fill_null(False) & is_sound
    is_usable = (
        ~pl.col("is_old_quote")
        & ~is_misscaled
        & ~is_repaid
        & (pl.col("price") != 0).fill_null(True)
    )
    # A bond in default trades without accrued interest, and its promised yield means nothing.
    is_paying = is_usable & is_sound
    # Nor does a yield to a call date that has passed.
    has_yield = is_paying & (pl.col("workout_date") > pl.col("as_of_date")).fill_null(True)
    return rows.with_columns(
        *keep_where(is_usable, ["price"]),
        *keep_where(is_paying, ["accrued"]),
        *keep_where(has_yield, _FROM_YIELD),
        pl.col("currency").cast(pl.String),
        expected_loss_pct=pl.when(is_sound).then(100 * settings.loss_rate * pl.col("pd_1y")),
        is_warned=pl.col("data_warnings").is_not_null()
        | is_repaid
        | (pl.col("quote_warning").is_not_null() & ~pl.col("is_old_quote")),
    ).select(_POSITION_COLUMNS)


def market_days(quote_days: int) -> int:
    """The age limit of the panel's rows. It has one quote a month, so it needs over a month."""
    return max(quote_days, _MONTH_DAYS)


def shortly_before(days: pl.Series, panel: pl.DataFrame, quote_days: int) -> pl.DataFrame:
    """The rows of the panel that can be the market on one of these sorted days."""
    next_day = days.gather(days.search_sorted(panel["date"]).clip(upper_bound=days.len() - 1))
    age = (next_day - panel["date"]).dt.total_days()
    return panel.filter(age.is_between(0, market_days(quote_days)))


def portfolios(
    held: pl.DataFrame,
    rejected: pl.DataFrame,
    panel: pl.DataFrame,
    fx: ExchangeRates,
    quote_days: int,
    study: SystematicRiskSettings,
    bank: DepositInsuranceSettings,
) -> pl.DataFrame:
    """marts.portfolios, from all the `positions` and the panel's `MARKET_COLUMNS`.

    `rejected` has the keys of the holdings that validation left out.
    """
    if held.is_empty():
        return PORTFOLIOS.empty()
    held = with_cells(_with_values(held.sort(*_KEY, "bond_id"), fx), study.short_years)
    held = with_arrays(held, {"risk_weight": basel_weight(floats_of(held["notch"]))})
    by_date = held.partition_by("as_of_date", maintain_order=True)
    compared = pl.concat(_with_market(rows, panel, quote_days, study) for rows in by_date)
    summary = _summary(compared, rejected)
    beta = floats_of(summary["debt_beta"])
    gain = subsidy(bank.capital, bank.asset_vol, beta, bank.market_premium, bank.horizon_years)
    summary = with_arrays(summary, {"subsidy_to_deposits": gain}).rename({"as_of_date": "date"})
    return PORTFOLIOS.conform(summary.sort("portfolio", "date"))


def _with_values(held: pl.DataFrame, fx: ExchangeRates) -> pl.DataFrame:
    """Market values in the portfolio's commonest currency. A bond without a price counts at par."""
    held = held.with_columns(base=pl.col("currency").mode().min().over(_KEY))
    rate = fx.convert(held["currency"], held["base"], days_of(held["as_of_date"]))
    dirty_price = (pl.col("price") + pl.col("accrued").fill_null(0)).fill_null(100)
    value = pl.col("par_amount") * dirty_price / 100 * pl.col("fx_rate")
    return with_arrays(held, {"fx_rate": rate}).with_columns(value=value)


def _with_market(
    held: pl.DataFrame, panel: pl.DataFrame, quote_days: int, study: SystematicRiskSettings
) -> pl.DataFrame:
    """Adds, to one date's positions, the market's debt beta in each one's cell.

    The market is each bond's last row of the panel by that date, unless that is too old.
    """
    age = (pl.lit(held["as_of_date"][0]) - pl.col("date")).dt.total_days()
    recent = panel.filter(age.is_between(0, market_days(quote_days))).cast({"currency": pl.String})
    latest = recent.unique("bond_id", keep="last", maintain_order=True)
    is_due = (pl.col("years_to_maturity") <= age / DAYS_PER_YEAR).fill_null(False)
    market = with_cells(latest.filter(~is_due), study.short_years).drop_nulls(["debt_beta", *CELL])
    cells = (
        market.group_by(CELL)
        .agg("debt_beta", cell_bonds=pl.len())
        .filter(pl.col("cell_bonds") >= study.picking.min_bonds)
        .select(*CELL, "cell_bonds", cell_beta=pl.col("debt_beta").list.mean())
    )
    own = latest.select(
        "bond_id",
        "spread_implied_notch",
        is_in_market=pl.col("bond_id").is_in(market["bond_id"].implode()),
    )
    held_in_cell = pl.col("is_in_market").sum().over("portfolio", *CELL)
    return (
        held.join(cells, on=CELL, how="left", maintain_order="left")
        .join(own, on="bond_id", how="left", maintain_order="left")
        .with_columns(held_share=(held_in_cell / pl.col("cell_bonds")).clip(0, 1))
    )


def _summary(held: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    is_compared = pl.col("debt_beta").is_not_null() & pl.col("cell_beta").is_not_null()
    figures = {
        column.name: pl.when(_VALUE > 0).then(column.name)
        if column.name.endswith("_notch")
        else pl.col(column.name)
        for column in PORTFOLIO_MEANS.values()
    } | {
        "mean_risk_weight": pl.col("risk_weight"),
        "compared_beta": pl.when(is_compared).then("debt_beta"),
        "market_debt_beta": pl.when(is_compared).then("cell_beta"),
        "market_held_share": pl.when(is_compared).then("held_share"),
    }
    shares = {
        **{
            f"{name}_coverage": figures[c.name].is_not_null() for name, c in PORTFOLIO_MEANS.items()
        },
        "price_coverage": pl.col("price").is_not_null(),
        "reach_for_yield_coverage": is_compared,
        "defaulted_share": pl.col("is_defaulted"),
        "warned_share": pl.col("is_warned"),
    }
    terms = {
        "net": _VALUE,
        "gross": _VALUE.abs(),
        **{f"{name}_total": _VALUE * figure for name, figure in figures.items()},
        **{f"{name}_weight": pl.when(f.is_not_null()).then(_VALUE) for name, f in figures.items()},
        **{f"{n}_gross": pl.when(f.is_not_null()).then(_VALUE.abs()) for n, f in figures.items()},
        **{name: pl.when(is_in).then(_VALUE.abs()) for name, is_in in shares.items()},
    }
    left_out = rejected.group_by("portfolio", as_of_date="date").len()
    sums = (
        held.with_columns(**terms)
        .group_by(_KEY)
        .agg(
            # Lists keep the order of each sum, and so its last digit, the same in every run.
            *terms,
            n_bonds=pl.len(),
            n_issuers=pl.col("issuer_id").n_unique(),
            n_left_out=_VALUE.null_count(),
            currency=pl.col("base").first(),
            has_beta=pl.col("debt_beta").is_not_null().any(),
            has_class=(pl.col("debt_beta").is_not_null() & pl.col("notch").is_not_null()).any(),
        )
        .with_columns(pl.col(list(terms)).list.sum())
        .join(left_out, on=_KEY, how="full", coalesce=True)
        .with_columns(
            pl.col("n_bonds", "n_left_out").fill_null(0) + pl.col("len").fill_null(0),
            pl.col("gross").fill_null(0),
        )
    )
    net, gross, market_beta = pl.col("net"), pl.col("gross"), pl.col("market_debt_beta")
    means = {name: _mean(name) for name in figures}
    return sums.with_columns(*(pl.col(name) / gross for name in shares), **means).with_columns(
        market_value=pl.when(gross > 0).then(net),
        status=pl.coalesce(
            reason("no_value", gross == 0),
            reason("net_short", net <= 0),
            reason("partly_valued", pl.col("n_left_out") > 0),
            pl.lit("ok"),
        ),
        reach_for_yield=pl.when(market_beta > 0).then(pl.col("compared_beta") / market_beta),
        reach_for_yield_status=pl.coalesce(
            reason("ok", market_beta > 0),
            reason("no_debt_beta", ~pl.col("has_beta") | (market_beta <= 0)),
            reason("unrated", ~pl.col("has_class")),
            reason("no_value", (gross == 0) | (pl.col("compared_beta_gross") > 0)),
            pl.lit("thin_market"),
        ),
    )


def _mean(name: str) -> pl.Expr:
    """NULL where the bonds that have the figure net out far more than the portfolio does.

    Dividing by their net value would then inflate it many times over.
    """
    weight, net_share = pl.col(f"{name}_weight"), pl.col("net").abs() / pl.col("gross")
    is_like_whole = weight >= _LEAST_NET_SHARE * net_share * pl.col(f"{name}_gross")
    return pl.when(weight > 0, is_like_whole).then(pl.col(f"{name}_total") / weight)
