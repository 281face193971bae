"""The providers' layouts, on tables written here in their shape."""

import json

import pytest

ONLY_ISSUERS = {"fill": ["issuers"]}


def test_fred_series_find_their_datasets_and_units(read):
    text = "DATE,DGS3MO,BAMLC0A4CBBB,SP500,GDP\n2013-01-30,.,1.1,,7\n2013-01-31,0.07,1.9,1498,7\n"
    found = read({"fredgraph.csv": text}).datasets
    assert found["rates"].rows.select("tenor_years", "rate_pct").rows() == [(0.25, 0.07)]
    assert found["rates"].skipped == 1
    indices = found["bond_indices"].rows.select("currency", "rating_class", "spread_bp")
    assert indices.rows() == [("USD", "Baa", 110), ("USD", "Baa", 190)]
    assert found["market_index"].rows.select("index_id", "level").rows() == [("SP500", 1498)]


def test_a_foreign_series_is_ignored_at_the_top_and_refused_in_a_dataset(read, refusal):
    text = "observation_date,GDP\n2013-01-01,16420\n"
    assert "series GDP" in read({"GDP.csv": text}).files.filter(file="GDP.csv")["note"].item()
    assert refusal({"rates/GDP.csv": text}).startswith("rates/GDP.csv: ")
    assert "none of the series of fx" in refusal({"fx/a.csv": "DATE,DGS1\n2013-01-31,1\n"})


def test_a_fred_reply_goes_by_its_name_or_the_setting(rows, refusal):
    reply = {"units": "lin", "observations": [{"date": "2013-01-31", "value": "2.02"}]}
    columns, text = "tenor_years rate_pct", json.dumps(reply)
    assert rows("rates", columns, {"fred_DGS10.json": text}) == [(10, 2.02)]
    assert rows("rates", columns, {"rates/x.json": text}, '[files.rates]\nseries = "DGS5"') == [
        (5, 2.02)
    ]
    assert "'pch'" in refusal({"rates/DGS10.json": text.replace("lin", "pch")})
    assert "Bad Request" in refusal({"rates/DGS10.json": '{"error_message": "Bad Request"}'})


def test_ecb_keys_and_gaps(read):
    lines = [
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE",
        "EXR.D.JPY.EUR.SP00.A,D,2013-01-31,123.32",
        "EXR.D.JPY.EUR.SP00.A,D,2013-02-01,NaN",
        "EXR.M.JPY.EUR.SP00.A,M,2013-01,118.34",
    ]
    found = read({"ecb.csv": "\n".join(lines)}).datasets
    assert found["fx"].rows.select("currency", "per_eur").rows() == [("JPY", 123.32)]
    assert (found["fx"].skipped, found["fx"].faults.height) == (2, 0)
    assert "rates" not in found


def test_the_treasury_curve(rows):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,5 Yr,10 Yr\n02/01/2013,0.06,,,,,2.04\n"
    found = rows("rates", "date tenor_years rate_pct", {"daily-treasury-rates.csv": text})
    assert found == [("2013-02-01", 0.25, 0.06), ("2013-02-01", 10, 2.04)]


def test_governance_merges_indicators_and_never_mixes_ranks_with_scores(rows, refusal):
    def reply(code, value):
        record = {"indicator": {"id": code}, "countryiso3code": "NAM", "date": "2012"}
        return json.dumps([{"page": 1, "total": 1}, [record | {"value": value}]])

    files = {"rq.json": reply("GOV_WGI_RQ.SC", 55.5), "cc.json": reply("GOV_WGI_CC.SC", 60)}
    columns = "country year regulatory_quality control_of_corruption"
    assert rows("governance", columns, files) == [("NA", 2012, 55.5, 60)]
    ranks = "Country Name,Country Code,Series Code,2011 [YR2011]\nKosovo,KSV,CC.PER.RNK,30\n"
    assert "percentile ranks in old.csv" in refusal(files | {"old.csv": ranks})


YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n2013-01-31,1,1,1,20,18,9\n"


def test_yahoo_gives_no_close_to_multiply_by_shares(read, rows):
    files = {"ACME.csv": YAHOO + "2013-02-01" + ",null" * 6, "^GSPC.csv": YAHOO, "ZZZ.csv": YAHOO}
    folder = read(files, **ONLY_ISSUERS)
    prices = folder.datasets["prices"].rows.select("issuer_id", "adj_close", "close")
    assert prices.rows() == [("ACME", 18, None)]
    assert folder.datasets["market_index"].rows.select("index_id", "level").rows() == [
        ("^GSPC", 18)
    ]
    assert "ZZZ, which is no issuer_id" in folder.files.filter(file="ZZZ.csv")["note"].item()
    settings = '[files.prices]\ncolumns = {close = "Close"}'
    assert rows("prices", "adj_close close", {"prices/ACME.csv": YAHOO}, settings) == [(18, 20)]


@pytest.mark.parametrize("step", [1, -1])
def test_yfinance_has_three_header_rows(rows, step):
    top = ["Price,Close,Close,Open,Open\n", "Ticker,ACME,BOLT,ACME,BOLT\n"][::step]
    text = "".join(top) + "Date,,,,\n2013-01-31 00:00:00+01:00,1.5,2.5,9,9\n"
    found = rows("prices", "issuer_id date adj_close source_line", {"x.csv": text}, **ONLY_ISSUERS)
    assert found == [("ACME", "2013-01-31", 1.5, 4), ("BOLT", "2013-01-31", 2.5, 4)]


def test_intraday_rows_are_refused(refusal):
    text = "date,close\n2013-01-31 10:00,1\n2013-01-31 11:00,2\n"
    assert "intraday" in refusal({"prices/ACME.csv": text})


def simfin(headers, period, *years):
    keys = 'Ticker;SimFinId;"Fiscal Period";"Report Date";"Publish Date";"Shares (Basic)"'
    lines = (f"ACME;1;{period};{y}-12-31;{y + 1}-03-01;100;{cells}\n" for y, cells in years)
    return f"{keys};{headers}\n" + "".join(lines)


SIMFIN = {
    "income.csv": simfin('Revenue;"Interest Expense, Net"', "FY", (2011, "9;-1"), (2012, "10;-2")),
    "quarters.csv": simfin("Revenue", "Q4", (2012, "3")),
    "balance.csv": simfin('"Total Assets"', "Q4", (2012, "50"), (2011, "4x")),
    "cash.csv": simfin(
        '"Net Cash from Operating Activities";"Dividends Paid"', "FY", (2012, "4;-3")
    ),
}


def test_simfin_merges_into_one_row_that_keeps_a_fault_of_any_part(read):
    raw = read(SIMFIN).datasets["statements"]
    found = raw.rows.select("revenue", "interest_expense", "total_assets", "dividends", "shares")
    assert found.rows() == [
        (10, 2, 50, 3, 100),
        (9, 1, None, None, 100),
        (3, None, None, None, 100),
    ]
    assert raw.rows["period_months"].to_list() == [None, None, 3]
    assert json.loads(raw.rows["source_cells"][0])["dividends"] == "cash.csv:2"
    assert raw.rows[raw.faults["row"]].select("source_file", "source_line").rows() == [
        ("balance.csv", 3)
    ]


def test_split_adjusted_shares_do_not_meet_an_unadjusted_close(rows):
    prices = "date,close,adj_close\n2012-06-01,80,40\n2012-06-04,41,41\n"
    files = {"income.csv": SIMFIN["income.csv"], "prices/ACME.csv": prices}
    found = rows("statements", "period_end shares", files, **ONLY_ISSUERS)
    assert found == [("2011-12-31", None), ("2012-12-31", 100)]


def board_download(*series):
    currencies, codes, values = (",".join(cells) for cells in zip(*series, strict=True))
    return (
        f'"Multiplier:",1,1\n"Currency:",{currencies}\n"Time Period",{codes}\n'
        f"2024-01-01,ND,ND\n2024-01-02,{values}\n"
    )


def test_the_federal_reserves_downloads_give_treasury_yields_and_the_euro_alone(rows):
    h15 = board_download(("NA", "RIFLGFCM03_N.B", "5.46"), ("NA", "RIFLGFCY10_N.B", "3.95"))
    h10 = board_download(("USD", "RXI$US_N.B.EU", "1.0957"), ("JPY", "RXI_N.B.JA", "141.89"))
    files = {"FRB_H15.csv": h15, "FRB_H10.csv": h10}
    assert rows("rates", "currency curve tenor_years rate_pct", files) == [
        ("USD", "government", 0.25, 5.46),
        ("USD", "government", 10, 3.95),
    ]
    assert rows("fx", "currency date per_eur", files) == [("USD", "2024-01-02", 1.0957)]
