"""From a folder with planted faults, through the graph, to the rows that they are marked on."""

from datetime import date, timedelta

import polars as pl
import pytest

from notchwork.flows.check import checked_folder
from notchwork.flows.steps.measures import add_measures
from notchwork.settings import Settings, load_settings
from notchwork.transforms.measures.data_warnings import with_bond_warnings
from support.markets import DAY, STATEMENT, one_firm

FIRMS = ("CLEAN", "DEAD", "JUMPY", "OLD", "EARLIER", "BANK", "FIXED", "CLASSES", "QUARTER", "TINY")
YEAR_END = date(2019, 12, 31)


def statements():
    def year(issuer, number, **changes):
        return {**STATEMENT, "issuer_id": issuer, "period_end": date(number, 12, 31), **changes}

    doubt = "{}: Another tag says otherwise".format
    special = {
        ("OLD", 2016): {"source_warning": doubt("long_term_debt")},
        ("EARLIER", 2018): {"source_warning": doubt("current_assets")},
        ("BANK", 2019): {"source_warning": doubt("capex")},
        ("FIXED", 2018): {"source_warning": doubt("ebit"), "published_date": date(2019, 3, 1)},
        ("CLASSES", 2019): {"shares": 3e8},
    }
    rows = [year(f, n, **special.get((f, n), {})) for f in FIRMS for n in range(2016, 2020)]
    rows.append(year("FIXED", 2018, published_date=date(2020, 3, 30)))
    quarter = {"issuer_id": "QUARTER", "period_months": 3, "revenue": 1e9}
    rows.append({**quarter, "period_end": date(2019, 3, 31), "source_warning": doubt("revenue")})
    rows.append({**quarter, "period_end": date(2020, 3, 31)})
    return pl.DataFrame(rows, infer_schema_length=None)


def prices():
    """JUMPY has six large false jumps in the first half of 2019, and a smaller one in 2020."""
    day, issuer = pl.col("date"), pl.col("issuer_id")
    large = [
        date(2019, month, 1) + timedelta(days)
        for month, days in enumerate((14, 13, 13, 14, 14, 12), 1)
    ]
    factor = pl.when(day.is_in(large)).then(9).when(day == date(2020, 2, 12)).then(3).otherwise(1)
    price = pl.col("adj_close") * pl.when(issuer == "JUMPY").then(factor).otherwise(1)
    is_listed = (issuer != "DEAD") | (day <= date(2020, 1, 31))
    return (
        pl.DataFrame({"issuer_id": FIRMS})
        .join(one_firm()["prices"].drop("issuer_id"), how="cross", maintain_order="left_right")
        .select(
            "issuer_id", "date", close=pl.when(is_listed).then(price).forward_fill(), shares=1e8
        )
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    data, firm = tmp_path_factory.mktemp("doubted"), one_firm()
    bond = {"issuer_id": "TINY", "issue_date": DAY, "amount": 5e8, "yield_pct": 3.0}
    files = {
        "issuers": [
            {"issuer_id": f, "currency": "EUR", "is_financial": f == "BANK"} for f in FIRMS
        ],
        "statements": statements(),
        "prices": prices(),
        "market_index": firm["market_index"],
        "rates": [{**point, "date": day} for point in firm["rates"] for day in (YEAR_END, DAY)],
        "bonds": [bond | {"bond_id": "SOUND"}, bond | {"bond_id": "REPAID", "amount": 0.0}],
    }
    for name, rows in files.items():
        pl.DataFrame(rows).write_csv(data / f"{name}.csv")
    (data / "notchwork.toml").write_text(
        "[run]\npartition_issuers = 6\n[quality]\nmax_gx_rows = 0\n"
    )
    with checked_folder(data) as (graph, checked):
        tables = checked.quality.tables
        steps = add_measures(
            graph, checked.valid, load_settings(data), tables["quality.doubted_inputs"]
        )
        outputs = {
            "measures": steps.measures,
            "warnings": tables["quality.warnings"],
            "at_issue": steps.doubts_at_issue,
        }
        return {name: graph.table(output).read() for name, output in outputs.items()}


def marked(run, day):
    rows = run["measures"].filter(as_of_date=day).drop_nulls("data_warnings")
    return dict(rows.select("issuer_id", "data_warnings").rows())


def test_a_row_names_only_the_rules_that_touch_what_it_used(run):
    """OLD's year is too old, EARLIER's item is read only in the latest year, and BANK's never."""
    assert marked(run, DAY) == {
        "DEAD": "stale_price",
        "JUMPY": "reversing_jump",
        "CLASSES": "share_count_differs",
        "QUARTER": "unreconciled_figure",
    }


def test_a_doubt_counts_while_its_figure_is_in_use_and_ends_with_a_restatement(run):
    assert marked(run, YEAR_END) == {
        "JUMPY": "reversing_jump",
        "CLASSES": "share_count_differs",
        **dict.fromkeys(("OLD", "EARLIER", "FIXED"), "unreconciled_figure"),
    }


def test_the_limit_on_listed_warnings_hides_no_doubt(run):
    listed = run["warnings"].filter(issuer_id="JUMPY", rule="reversing_jump")
    assert listed.height == 5
    assert listed["date"].max() < DAY - timedelta(365)
    assert "JUMPY" in marked(run, DAY)


def test_a_delisted_share_whose_price_is_repeated_has_no_market_measures(run):
    dead, clean = (run["measures"].filter(issuer_id=f, as_of_date=DAY) for f in ("DEAD", "CLEAN"))
    for model in ("merton", "simplified", "two_equation", "equity_beta", "debt_beta"):
        assert (dead[f"{model}_status"][0], clean[f"{model}_status"][0]) == ("no_volatility", "ok")
    assert dead.select("altman_status", "shadow_status").row(0) == ("no_market_cap", "ok")
    blank = ("merton_notch", "merton_dd", "market_cap", "debt_beta", "robust_equity_vol")
    assert set(dead.select(blank).row(0)) == {None}
    assert run["measures"].filter(issuer_id="DEAD", as_of_date=YEAR_END)["merton_status"][0] == "ok"


def test_a_bond_adds_its_own_doubts_to_its_issuers(run):
    bonds = pl.DataFrame(
        {"bond_id": ["SOUND", "REPAID"], "data_warnings": [None, "stale_price"]}
    ).with_columns(currency=pl.lit("EUR"), issue_date=DAY)
    freshness = Settings().measures.freshness
    found = with_bond_warnings(bonds, run["at_issue"], freshness)
    assert found["data_warnings"].to_list() == [None, "amount_out_of_line, stale_price"]
