"""Deposit insurance for a grid of betas and for two portfolios of the sample; Basel weights."""

import polars as pl

from notchwork.models.credit import deposit_insurance as model
from notchwork.settings.studies import DepositInsuranceSettings
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.studies.ratings import ROUNDED_NOTCH, symbol
from notchwork.transforms.studies.records import Record
from notchwork.transforms.studies.result_store import ResultStore
from notchwork.warehouse.declarations.results.risk_tables import BASEL_WEIGHTS, DEPOSIT_INSURANCE


def store_insurance(
    results: ResultStore,
    bonds: pl.DataFrame,
    picks: pl.DataFrame,
    bank: DepositInsuranceSettings,
) -> None:
    """A portfolio weighs its bonds equally, and is left out if none has a debt beta."""
    portfolios: list[Record] = [
        {"portfolio": "grid", "portfolio_beta": float(beta)} for beta in sorted(set(bank.betas))
    ]
    for name, members in (("all_bonds", bonds), ("high_spread", picks)):
        held = members.select("notch", "debt_beta").drop_nulls()
        if held.height:
            portfolios.append(
                {
                    "portfolio": name,
                    "portfolio_beta": float(floats_of(held["debt_beta"]).mean()),
                    "n_bonds": held.height,
                    "mean_risk_weight": float(model.basel_weight(floats_of(held["notch"])).mean()),
                }
            )
    betas = [portfolio["portfolio_beta"] for portfolio in portfolios]
    risk = (bank.asset_vol, betas, bank.market_premium, bank.horizon_years)
    by_beta = {
        "physical_premium": model.physical_premium(bank.capital, *risk),
        "subsidy_to_deposits": model.subsidy(bank.capital, *risk),
        "physical_capital": model.physical_capital(bank.premium, *risk),
    }
    shared: Record = {
        "capital_to_deposits": bank.capital,
        "asset_vol": bank.asset_vol,
        "horizon_years": bank.horizon_years,
        "market_premium": bank.market_premium,
        "given_premium": bank.premium,
        "fair_premium": model.fair_premium(bank.capital, bank.asset_vol, bank.horizon_years),
        "fair_capital": model.fair_capital(bank.premium, bank.asset_vol, bank.horizon_years),
    }
    for i, portfolio in enumerate(portfolios):
        portfolio.update({name: float(value) for name, value in shared.items()})
        portfolio.update({name: float(values[i]) for name, values in by_beta.items()})
    results.add(DEPOSIT_INSURANCE, portfolios)


def store_basel_weights(results: ResultStore, bonds: pl.DataFrame) -> None:
    """The weight of every bond, whether or not it passes the study's screens."""
    rated = bonds.select("bond_id", basel_notch=ROUNDED_NOTCH)
    weights = model.basel_weight(floats_of(rated["basel_notch"]))
    results.add_frame(
        BASEL_WEIGHTS, rated.with_columns(basel_rating=symbol("basel_notch"), risk_weight=weights)
    )
