"""Regressions that users declare."""

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf

from notchwork.settings.studies import InferenceSettings, RegressionSettings
from notchwork.transforms.studies.custom.study import fit_custom
from notchwork.transforms.studies.result_store import ResultStore
from notchwork.transforms.studies.screens import ROW

RNG = np.random.default_rng(0)
BONDS = pl.DataFrame(
    {
        "bond_id": [f"B{i}" for i in range(300)],
        "issuer_id": RNG.integers(40, size=300).astype(str),
        "as_of_date": pl.Series(RNG.integers(10_000, 15_000, size=300)).cast(pl.Date),
        "debt_beta": RNG.normal(size=300),
        "amount": RNG.integers(-5, 100, size=300),
        "esg_score": RNG.normal(size=300),
        "sector": RNG.choice(["Mining", "Retail", "Tech"], 300),
        "is_green": RNG.random(300) < 0.6,
        "spread": RNG.normal(size=300),
        "cover": [None if i % 10 == 0 else i / 100 for i in range(300)],
    }
).with_row_index(ROW)


def fit(*changes):
    base = {"name": "mine", "outcome": "spread", "terms": ["debt_beta"]}
    results = ResultStore(BONDS.select("bond_id", "issuer_id", "as_of_date"), InferenceSettings())
    fit_custom(
        results, {"bonds": BONDS}, [RegressionSettings(**base | change) for change in changes]
    )
    tables = results.tables()
    return tables["results.regressions"], tables["results.coefficients"]


def test_expressions_text_extra_columns_effects_and_clusters():
    fits, found = fit(
        {
            "terms": ["debt_beta", "ESG score", "ln(amount) -- undefined below 0", "sector"],
            "effects": ["year"],
            "clusters": ["issuer_id"],
            "filter": "is_green OR sector IN ('Tech')",
            "null_values": {"debt_beta": 1},
        }
    )
    rows = BONDS.filter(pl.col("is_green") | (pl.col("sector") == "Tech"), pl.col("amount") > 0)
    rows = rows.with_columns(esg="esg_score", year=pl.col("as_of_date").dt.year()).to_pandas()
    peer = smf.ols("spread ~ debt_beta + esg + np.log(amount) + sector + C(year)", rows).fit(
        cov_type="cluster", cov_kwds={"groups": rows.issuer_id.astype(int)}
    )
    names = ["debt_beta", "esg", "np.log(amount)", "sector[T.Retail]", "sector[T.Tech]"]
    assert fits["study", "status", "n_obs"].row(0) == ("custom", "ok", len(rows))
    assert found["term"][-2:].to_list() == ["sector=Retail", "sector=Tech"]
    expected = (peer.params[names] - [1, 0, 0, 0, 0]) / peer.bse[names]
    np.testing.assert_allclose(found["statistic"], expected)


def test_a_probit_on_a_condition():
    _, found = fit({"outcome": "spread > 0", "estimator": "probit", "filter": "is_green"})
    rows = BONDS.filter("is_green").with_columns(up=(pl.col("spread") > 0).cast(int)).to_pandas()
    np.testing.assert_allclose(found["estimate"], smf.probit("up ~ debt_beta", rows).fit().params)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"terms": ["debt_bta"]}, "unknown column, debt_bta. Did you mean debt_beta?"),
        ({"effects": ["yaer"]}, "Did you mean year?"),
        ({"filter": "amont > 5"}, "Did you mean amount?"),
        ({"filter": 'sector = "Tech"'}, "single quotes"),
        ({"filter": "amount >"}, 'The filter "amount >" is not valid SQL'),
        ({"filter": "amount"}, "must be a condition"),
        ({"filter": "sector > 5"}, "is not valid SQL"),
        ({"terms": ["lnn(amount)"]}, "Did you mean"),
        ({"terms": ["amount, spread"]}, "is not valid SQL"),
        ({"terms": [""]}, "is not valid SQL"),
        ({"terms": ["[1, 2]"]}, "one value for each row"),
        ({"terms": ["(1, 2)"]}, "one value for each row"),
        ({"terms": ["[to_days(amount)]"]}, "one value for each row"),
        ({"terms": ["age(as_of_date, DATE '1990-01-01')"]}, "date_diff('day'"),
        ({"filter": "to_days(amount)"}, "gives an interval"),
        ({"terms": ["amount::BIGNUM"]}, "Cast it to DOUBLE"),
        ({"terms": ["avg(amount)"]}, "avg(amount)"),
        ({"terms": ["bond_id"]}, "Make it an effect"),
        ({"outcome": "sector"}, "must be a number"),
        ({"estimator": "probit"}, "0 and 1"),
        ({"estimator": "ordered_probit"}, "Round it"),
    ],
)
def test_a_mistake_fails_that_fit_alone_and_says_how_to_fix_it(change, expected):
    fits, _ = fit(change, {})
    assert fits["spec", "status"].rows() == [("mine", "failed"), ("mine (2)", "ok")]
    assert expected in fits["reason"][0]


def test_a_filter_that_nothing_meets_is_named():
    fits, _ = fit({"filter": "amount > 1e9"})
    assert fits["reason"].item() == 'No row passes the screen "amount > 1e9".'


def test_a_regression_without_clusters_is_jackknifed_by_issuer():
    _, found = fit({"filter": "is_green"})
    rows = BONDS.filter("is_green")

    def slope(frame):
        return np.polyfit(frame["debt_beta"], frame["spread"], 1)[0]

    issuers = rows["issuer_id"].unique()
    moves = np.array([slope(rows.filter(pl.col("issuer_id") != i)) for i in issuers]) - slope(rows)
    expected = np.sqrt((1 - 1 / len(issuers)) * moves @ moves)
    assert found.filter(term="debt_beta")["robust_std_error"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "n_obs", "n_noted"),
    [
        ({"terms": ["least(cover, 2)"]}, 300, 30),
        ({"terms": ["cover.least(2)"]}, 300, 30),
        ({"outcome": "GREATEST(least(cover, 2), 1)"}, 300, 30),
        ({"filter": "least(cover, 2) > 1"}, 210, 30),
        ({"terms": ["least(cover, 2)"], "filter": "bond_id <> 'B0'"}, 299, 29),
        ({"terms": ["least(cover, 2)"], "filter": "cover IS NOT NULL"}, 270, 0),
        ({"terms": ["least(cover, 2)", "cover"]}, 270, 0),
        ({"terms": ["least(coalesce(cover, 2), 2)"]}, 300, 0),
        ({"terms": ["CASE WHEN cover IS NOT NULL THEN least(cover, 2) END"]}, 270, 0),
    ],
)
def test_a_note_counts_the_blanks_that_least_and_greatest_skip(change, n_obs, n_noted):
    fits, _ = fit(change)
    notes = fits["notes"].item() or ""
    assert fits["n_obs"].item() == n_obs
    assert (f"in {n_noted} of the fit's rows" in notes) if n_noted else ("skips" not in notes)


@pytest.mark.parametrize(
    ("change", "fix"),
    [
        ({"terms": ["(CURRENT_DATE - as_of_date) / 365.25"]}, "Use as_of_date"),
        ({"filter": "as_of_date < now()"}, "Use as_of_date"),
        ({"terms": ["year(age(as_of_date))"]}, "Use as_of_date"),
        ({"filter": "random() < 0.9"}, "use a hash"),
        ({"terms": ["year(age(as_of_date, DATE '1990-01-01'))"]}, None),
        ({"filter": "sector <> 'now()' AND hash(issuer_id) % 10 > 0"}, None),
    ],
)
def test_a_fit_says_that_it_depends_on_the_clock_or_on_chance(change, fix):
    fits, _ = fit(change)
    notes = fits["notes"].item() or ""
    assert fits["status"].item() == "ok"
    assert (fix in notes) if fix else ("repeatable" not in notes)
