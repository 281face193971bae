"""The ECB: its ways of saying that there are no rows, and its curve as par yields."""

import math
from datetime import date

import polars as pl
import pytest

FX = "/service/data/EXR/D.USD.EUR.SP00.A"
CURVE = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_{}Y"
DOLLAR = "[pull.ecb]\ncurve_years = []"
TWO_TENORS = "[pull.ecb]\ncurrencies = []\ncurve_years = [1, 2]"


def serve_curve(server, day, rates):
    for years, rate in rates.items():
        key = CURVE.format(years)
        path = f"/service/data/{key.replace('.', '/', 1)}"
        server.routes[path] = f"KEY,TIME_PERIOD,OBS_VALUE\n{key},{day},{rate}\n"


def two_year_par(first, second):
    one, two = math.exp(-first / 100), math.exp(-2 * second / 100)
    return 100 * (1 - two) / (one + two)


def test_gaps_are_left_out(server, pull, tmp_path):
    rows = [
        f"EXR.D.USD.EUR.SP00.A,2020-01-0{d},{v}\r\n" for d, v in enumerate(("1.1", "NaN", ""), 1)
    ]
    server.routes[FX] = "KEY,TIME_PERIOD,OBS_VALUE\r\n" + "".join(rows)
    assert pull("ecb", DOLLAR).ok
    assert pl.read_csv(tmp_path / "fx/pulled/ecb_USD.csv").rows() == [("USD", "2020-01-01", 1.1)]


def test_another_series_is_refused(server, pull):
    server.routes[FX] = "KEY,TIME_PERIOD,OBS_VALUE\nEXR.D.GBP.EUR.SP00.A,2020-01-02,0.9\n"
    assert "another series" in pull("ecb", DOLLAR).message


def test_404_fails_unless_the_period_is_only_days_long(server, pull):
    outcome = pull("ecb", DOLLAR)
    assert (outcome.ok, len(server.requests)) == (False, 1)
    assert "no series EXR.D.USD.EUR.SP00.A" in outcome.message
    assert pull("ecb", f"[pull]\nstart = {date.today()}\n{DOLLAR}").ok


def test_an_empty_reply_is_a_note_unless_it_may_be_cut_off(server, pull):
    server.routes[FX] = ""
    outcome = pull("ecb", DOLLAR)
    assert (outcome.ok, len(server.requests)) == (True, 1)
    assert "USD has no rows" in outcome.message
    server.routes[FX] = (200, "", {"Content-Length": None})
    assert not pull("ecb", DOLLAR).ok


def test_spot_rates_of_an_earlier_release_are_converted_once(server, pull, tmp_path):
    folder = tmp_path / "rates/pulled"
    folder.mkdir(parents=True)
    for years, rate in ((1, 1.0), (2, 4.0)):
        (folder / f"ecb_{years}Y.csv").write_text(
            f"currency,curve,date,tenor_years,rate_pct\nEUR,government,2008-01-02,{years}.0,{rate}\n"
        )
    serve_curve(server, "2020-01-02", {1: -0.5, 2: 3})
    assert pull("ecb", TWO_TENORS).rows_added == 2
    assert pull("ecb", TWO_TENORS).message == "Nothing new."
    expected = [two_year_par(1, 4), two_year_par(-0.5, 3)]
    assert pl.read_csv(folder / "ecb_2Y.csv")["rate_pct"].to_list() == pytest.approx(expected)


def test_a_run_reads_the_par_yields(server, pull, read_back):
    serve_curve(server, "2020-01-02", {1: 2, 2: 3})
    pull("ecb", TWO_TENORS)
    expected = [100 * math.expm1(0.02), two_year_par(2, 3)]
    assert read_back("rates")["rate_pct"].to_list() == pytest.approx(expected)


def test_a_curve_without_its_short_end_gets_a_note(server, pull):
    serve_curve(server, "2020-01-02", {10: 3})
    assert "flat below 10 years" in pull("ecb", TWO_TENORS.replace("1, 2", "10")).message


def test_one_day_without_its_short_end_gets_a_note(server, pull):
    settings = TWO_TENORS.replace("1, 2", "1, 10")
    serve_curve(server, "2020-01-02", {1: 2, 10: 3})
    assert "flat below" not in pull("ecb", settings).message
    serve_curve(server, "2020-01-03", {10: 3})
    assert "flat below 10 years on 2020-01-03" in pull("ecb", settings).message
