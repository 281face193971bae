from datetime import timedelta

import polars as pl

from notchwork.transforms.calibration.watchlist import watchlist
from support.markets import marts, simulated_core


def test_the_watchlist():
    core = simulated_core()
    today = core["prices"]["date"].max()
    failed = core["prices"].filter(date=today)["issuer_id"][0]
    default = {"issuer_id": [failed], "date": [today - timedelta(20)]}
    tables = marts({**core, "defaults": pl.DataFrame(default)})
    listed, issuers = tables["marts.watchlist"], tables["marts.issuer_measures"]
    assert listed.height == core["issuers"].height

    top = listed.row(0, named=True)
    year_before = issuers.filter("is_year_before", issuer_id=top["issuer_id"])
    assert top["gap_notches"] == top["calibrated_notch"] - top["agency_notch"]
    assert top["gap_notches"] == listed["gap_notches"].max()
    change = top["calibrated_notch"] - year_before["calibrated_notch"].item()
    assert top["calibrated_change_1y"] == change
    peers = (
        listed.filter(rating_class="Baa").drop_nulls("debt_beta").sort("debt_beta", descending=True)
    )
    assert peers["debt_beta_rank"].to_list() == list(range(1, peers["debt_beta_peers"][0] + 1))

    row = listed.filter(issuer_id=failed).select(
        "is_defaulted", "default_date", "pd_status", "pd_1y"
    )
    assert row.row(0) == (True, default["date"][0], "defaulted", None)
    assert listed["pd_1y"].count() > listed.height / 2

    with_own_fit = issuers.with_columns(
        calibrated_source=pl.when("is_year_before")
        .then(pl.lit("fitted"))
        .otherwise("calibrated_source")
    )
    across_models = watchlist(with_own_fit)
    assert across_models["calibrated_change_1y"].count() == 0
    assert across_models["shadow_change_1y"].count() == listed["shadow_change_1y"].count() > 0
