"""One bond's conventions and payments on a date, for `notchwork explain`."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from notchwork.models.bonds.cash_flows import cash_flows
from notchwork.models.bonds.valuation import STATUSES, terms_status
from notchwork.transforms.bonds.terms import bond_terms, term_arrays
from notchwork.transforms.bonds.yields import with_settlement
from notchwork.transforms.common.timeline import days_of
from notchwork.warehouse.declarations.datasets import BONDS, ISSUERS


def bond_schedule(
    bond: Mapping[str, Any], issuer: Mapping[str, Any], day: date, settlement: date | None
) -> dict[str, Any]:
    """The bond's row of `bond_terms` for a trade on the day, from its rows of `core`.

    It also has the `settlement_date` and a `status`. If that is ok, it has the `accrued` interest
    and the `payments` as (date, amount), up to maturity or, if they are unknown, up to the call.
    """
    bonds, issuers = (
        pl.DataFrame([[row.get(name) for name in table.names]], table.schema, orient="row")
        for row, table in ((bond, BONDS.core), (issuer, ISSUERS.core))
    )
    trade = with_settlement(
        bond_terms(bonds, issuers).with_columns(
            date=pl.lit(day), settlement_date=pl.lit(settlement, pl.Date)
        )
    )
    found = trade.row(0, named=True)
    terms, settles = term_arrays(trade), days_of(trade["settlement_date"])
    status = STATUSES[terms_status(terms, settles)[0]]
    found["status"] = "before_issue" if found["is_before_issue"] else status
    if found["status"] != "ok":
        return found
    if found["is_fixed"] and found["maturity_date"]:
        flows = cash_flows(terms, settles, terms.maturity_date, 100.0)
    else:
        flows = cash_flows(terms, settles, terms.call_date, terms.call_price)
    payments = zip(flows.dates.astype("M8[D]").tolist(), flows.amounts.tolist(), strict=True)
    is_shown = (flows.amounts != 0) | (np.abs(terms.coupon_pct) > 0)
    return found | {
        "accrued": float(flows.accrued[0]),
        "payments": [payment for payment, shown in zip(payments, is_shown, strict=True) if shown],
    }
