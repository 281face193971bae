"""The providers' own replies, the World Bank, and files at a URL."""

import gzip
import math

import polars as pl
import pytest

from support.shared import shared

FX = "/service/data/EXR/D.USD.EUR.SP00.A"
CURVE = "/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y"
ECB = '[pull.ecb]\ncurrencies = ["usd"]\ncurve_years = [10]'
SCORES = {
    "/v2/country/all/indicator/GOV_WGI_RQ.SC": [
        ("USA", 81.5),
        ("WLD", 50),
        ("NAM", 55),
        ("FRA", None),
    ],
    "/v2/country/all/indicator/GOV_WGI_CC.SC": [("USA", 70.0)],
}


def lines(path):
    return path.read_text().splitlines()


def test_the_providers_own_replies(server, pull, tmp_path):
    server.routes[FX] = shared("providers/ecb_exr_usd.csv").read_bytes()
    server.routes[CURVE] = shared("providers/ecb_yield_10y.csv").read_bytes()
    server.routes["/graph/fredgraph.csv"] = shared("providers/fred_DGS1.csv").read_bytes()
    assert pull("ecb", ECB).ok
    assert pull("fred", '[pull.fred]\nseries = ["DGS1"]').ok
    assert lines(tmp_path / "fx/pulled/ecb_USD.csv")[1] == "USD,2026-03-25,1.1592"
    first = pl.read_csv(tmp_path / "rates/pulled/ecb_10Y.csv").row(0)
    par = pytest.approx(100 * math.expm1(0.03061914886))
    assert first == ("EUR", "government", "2026-03-24", 10, par, 3.061914886)
    assert lines(tmp_path / "rates/pulled/fred_DGS1.csv")[1] == "USD,government,1962-01-02,1.0,3.22"


def score_page(request):
    listed, page = SCORES[request.path], int(request.query["page"])
    country, value = listed[page - 1]
    record = {"countryiso3code": country, "date": "2020", "value": value}
    record["indicator"] = {"id": request.path.rpartition("/")[2]}
    return [{"page": page, "pages": len(listed), "total": len(listed)}, [record]]


def test_world_bank_pages_make_one_panel(server, pull, tmp_path):
    server.routes |= dict.fromkeys(SCORES, score_page)
    assert pull("world_bank", "[pull.world_bank]").ok
    assert lines(tmp_path / "governance/pulled/world_bank.csv") == [
        "country,year,regulatory_quality,control_of_corruption",
        "NA,2020,55.0,",
        "US,2020,81.5,70.0",
    ]
    assert {request.query["source"] for request in server.requests} == {"3"}
    assert pull("world_bank", "[pull.world_bank]").message == "Nothing new."


def test_world_bank_errors_and_mixed_scales(server, pull, tmp_path):
    error = (200, [{"message": [{"id": "120", "value": "The provided value is not valid"}]}], {})
    server.routes |= dict.fromkeys(SCORES, error)
    assert "value is not valid" in pull("world_bank", "[pull.world_bank]").message
    (tmp_path / "governance.csv").write_text("country,year,regulatory_quality\nUS,2010,91\n")
    server.routes |= dict.fromkeys(SCORES, score_page)
    assert "percentile ranks" in pull("world_bank", "[pull.world_bank]").message
    assert pull("world_bank", "[pull.world_bank]\nbeside_own_scores = true").ok


SWAPS = """
[[pull.urls]]
name = "desk"
url = "SERVER/swaps.csv.gz?key=${DESK_KEY}"
dataset = "rates"
token_variable = "DESK_KEY"
read = {constants = {currency = "EUR", curve = "swap"}, scales = {rate_pct = 100}}
"""


def test_a_url_is_read_like_any_file_and_keeps_history(server, pull, tmp_path, monkeypatch):
    assert "DESK_KEY is not set" in pull("desk", SWAPS).message
    monkeypatch.setenv("DESK_KEY", "hush")
    head = "date;tenor_years;rate_pct\n"
    bodies = ["30.01.2020;5;0,5\n31.01.2020;5;0,25\n", "31.01.2020;5;0,125\n29.02.2020;5;hush\n"]
    server.routes["/swaps.csv.gz"] = [gzip.compress((head + body).encode()) for body in bodies]
    assert pull("desk", SWAPS).rows_added == 2
    assert server.requests[0].query == {"key": "hush"}
    assert server.requests[0].headers["Authorization"] == "Bearer hush"
    outcome = pull("desk", SWAPS)
    assert not outcome.ok
    assert "line 3" in outcome.message
    assert "hush" not in outcome.message
    assert lines(tmp_path / "rates/pulled/url_desk.csv")[1:] == [
        "EUR,swap,2020-01-30,5.0,50.0",
        "EUR,swap,2020-01-31,5.0,12.5",
    ]


PRICES = '[[pull.urls]]\nname = "p"\nurl = "SERVER/latest"\ndataset = "prices"'


def test_prices_at_a_url_are_rescaled_on_the_overlap(server, pull, tmp_path):
    def table(*rows):
        return "issuer_id,date,adj_close\n" + "".join(f"{i},2020-01-0{d},{p}\n" for i, d, p in rows)

    first = [(issuer, day, 100) for issuer in "AB" for day in (1, 2, 3, 4)]
    # A has split in two. B has one price corrected.
    second = [("A", 4, 50), ("A", 5, 51), ("B", 2, 90), ("B", 3, 100), ("B", 4, 100)]
    server.routes["/latest"] = [table(*first), table(*second)]
    assert pull("p", PRICES).ok
    assert "1 series, such as A, was rescaled" in pull("p", PRICES).message
    stored = pl.read_csv(tmp_path / "prices/pulled/url_p.csv")
    assert stored["adj_close"].to_list() == [50, 50, 50, 50, 51, 100, 90, 100, 100]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((200, "issuer_id,date,close\nA,2020-01-02,1", {"Content-Length": None}), "cut off"),
        ("issuer_id,date,close\nA,2020-01-02,1\nA,2020-01-02,2\n", "disagree"),
        ("Access denied\n", "p.csv"),
    ],
)
def test_a_bad_download_stores_nothing(server, pull, tmp_path, answer, cause):
    server.routes["/latest"] = answer
    outcome = pull("p", PRICES)
    assert not outcome.ok
    assert cause in outcome.message
    assert not (tmp_path / "prices").exists()


def test_a_dataset_that_is_all_key_can_be_pulled(server, pull, tmp_path):
    server.routes["/latest"] = "issuer_id,date\nA,2020-01-02\n"
    assert pull("p", PRICES.replace("prices", "defaults")).ok
    assert lines(tmp_path / "defaults/pulled/url_p.csv")[1:] == ["A,2020-01-02"]


@pytest.mark.parametrize(
    ("scores", "total", "cause"), [([80.5], 2, "lacks some"), ([80.5, 5], 2, "two scores for US")]
)
def test_a_world_bank_page_that_is_short_or_at_odds_fails(server, pull, scores, total, cause):
    def page(request):
        record = {"countryiso3code": "USA", "date": "2020"}
        record["indicator"] = {"id": request.path.rpartition("/")[2]}
        meta = {"page": 1, "pages": 1, "per_page": "1000", "total": total}
        return [meta, [record | {"value": score} for score in scores]]

    server.routes |= dict.fromkeys(SCORES, page)
    outcome = pull("world_bank", "[pull.world_bank]")
    assert (outcome.ok, cause in outcome.message) == (False, True)
