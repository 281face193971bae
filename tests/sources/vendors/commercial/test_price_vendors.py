"""Share prices as vendors give them, on tables written here in their shape."""

import pytest

ONLY_ISSUERS = {"fill": ["issuers"]}
CRSP = "PERMNO,date,TICKER,PRC,SHROUT,RET\n"


def test_crsp_compounds_returns_across_a_split_a_repeated_day_and_files(read):
    files = {
        "prices/b.csv": CRSP + "7,20130102,ACME,55,2000,0.1\n" * 2 + "7,20130103,ACME,,2000,B\n",
        "prices/a.csv": CRSP + "7,20121228,ACME,80,1000,C\n7,20121231,ACME,-100,1000,0.25\n",
    }
    raw = read(files).datasets["prices"]
    assert raw.rows["adj_close"].to_list() == pytest.approx([40, 50, 55, 55], rel=1e-12)
    assert raw.rows.select("issuer_id", "close", "shares", "currency").row(1) == (
        "ACME",
        100,
        1e6,
        "USD",
    )
    assert (raw.skipped, raw.faults.height, raw.rows.width) == (1, 0, 9)


def test_a_class_under_another_ticker_joins_its_company(rows):
    text = "PERMNO,date,TICKER,PERMCO,PRC,SHROUT,RET\n"
    text += "1,20130102,ACME,9,10,100,0\n1,20130103,ACME,9,11,100,0.1\n"
    text += "2,20130103,ACMEB,9,1100,100,0.5\n"
    found = rows("prices", "issuer_id close adj_close market_cap", {"prices.csv": text})
    assert found == [("ACME", 10, 10, None), ("ACME", 11, 11, 1.1e6 + 110e6)]


@pytest.mark.parametrize(("shares", "cap"), [(30, 1000 + 330), (100, 1000)])
def test_two_tickers_of_an_issuer_add_up_unless_each_has_the_whole_count(rows, shares, cap):
    files = {
        "identifiers.csv": "issuer_id,ticker\nACME,AC.A\nACME,AC.B\n",
        "prices.csv": "ticker,date,close,shares\nAC.A,2013-01-02,10,100\nAC.A,2013-01-03,10,100\n"
        f"AC.B,2013-01-03,11,{shares}\n",
    }
    found = rows("prices", "date close market_cap", files)
    assert found == [("2013-01-02", 10, None), ("2013-01-03", 10, cap)]


def test_compustats_daily_prices_leave_out_a_listing_abroad(rows):
    text = "gvkey,iid,datadate,curcdd,prccd,ajexdi,trfd,cshoc\n1004,01,20130102,USD,20,2,1.5,100\n"
    text += "1004,01,20130103,USD,10,1,1.5,200\n1004,01C,20130103,CAD,13,1,1.5,201\n"
    found = rows("prices", "date adj_close close shares", {"secd.csv": text}, **ONLY_ISSUERS)
    assert found == [("2013-01-02", 15, 20, 100), ("2013-01-03", 15, 10, 200)]


def test_bloombergs_shares_and_indices_find_their_datasets(read):
    text = (
        ",ACME US Equity,,SPX Index,\n,Last Price,Volume,Last Price,Volume\n"
        "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n2013-01-02,10,5,1462,6\n"
    )
    found = read({"bdh.csv": text}, **ONLY_ISSUERS).datasets
    assert found["prices"].rows.select("issuer_id", "adj_close", "close").rows() == [
        ("ACME", 10, None)
    ]
    assert found["market_index"].rows.select("index_id", "level").rows() == [("SPX Index", 1462)]


def test_any_blocks_of_columns_under_tickers(rows):
    text = ",ACME,,BOLT,\nDate,Close,Shares,Close,Shares\n2013-01-02,10,5,20,6\n"
    found = rows("prices", "issuer_id close shares", {"prices.csv": text})
    assert found == [("ACME", 10, 5), ("BOLT", 20, 6)]


def test_a_row_of_one_currency_under_tickers_is_no_block(rows):
    text = "Date,ACME,BOLT\n,USD,USD\n2013-01-02,10,20\n"
    found = rows("prices", "issuer_id close currency", {"prices/close.csv": text})
    assert found == [("ACME", 10, "USD"), ("BOLT", 20, "USD")]


def test_refinitivs_closes_give_returns_only(rows):
    text = "ACME.O Price History\nVAP: Total 5\n\nExchange Date,Close,Net,%Chg,Open\n"
    files = {"prices/ACME.csv": text + "02-Jan-2013,10.5,+0.1,+1%,10\n"}
    assert rows("prices", "adj_close close", files) == [(10.5, None)]


def test_datastreams_codes_name_the_security_and_the_item(rows):
    text = (
        "Name,ACME - TOT RETURN IND,ACME - MARKET VALUE,#ERROR\nCode,ACME(RI),ACME(MV),\n"
        'CURRENCY,U$,U$,\n2013-01-02,310.5,1200.25,"$$ER: E100,NO DATA"\n'
    )
    found = rows("prices", "issuer_id adj_close market_cap", {"prices.csv": text})
    assert found == [("ACME", 310.5, 1200.25e6)]


def test_datastreams_converted_series_are_in_their_currency(rows):
    text = "Code,BOLT(P#T)~U$,BOLT(MV)~U$\n2013-01-02,310.5,1200.25\n"
    found = rows("prices", "issuer_id adj_close market_cap currency", {"prices.csv": text})
    assert found == [("BOLT", 310.5, 1200.25e6, "USD")]


def test_datastreams_series_that_are_not_read_are_listed(read):
    text = "Code,ACME(MV),ACME(PE),ACME(MV#T),BOLT(MV)~U$\n2013-01-02,1,2,3,4\n"
    files = read({"prices.csv": text}).files.filter(file="prices.csv")
    assert files["columns_ignored"].item() == "PE, MV#T, MV (USD)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
            "ACME,D,20221230,000000,1,1,1,10.5,900,0\n",
            (10.5, None, None),
        ),
        (
            "Date,Price,Open,High,Low,Vol.,Change %\n12/30/2022,10.5,1,1,1,1M,1%\n",
            (10.5, None, None),
        ),
        (
            "Date;Open;High;Low;Last;Close;Number of Shares;Number of Trades;Turnover;vwap\n"
            "30/12/2022;1;1;1;1;10.5;900;7;9450;10.5\n",
            (None, 10.5, None),
        ),
    ],
    ids=["Stooq", "Investing.com", "Euronext"],
)
def test_a_sites_history_gives_no_false_market_cap(rows, text, expected):
    assert rows("prices", "adj_close close shares", {"prices/ACME.csv": text}) == [expected]


@pytest.mark.parametrize(
    ("close", "count"), [(11, 60), (11, 100), (2.75, 240)], ids=["untraded", "converted", "split"]
)
def test_a_class_without_a_row_moves_with_the_other_for_a_while(rows, close, count):
    files = {
        "identifiers.csv": "issuer_id,ticker\nACME,AC.A\nACME,AC.B\n",
        "prices.csv": "ticker,date,close,shares\nAC.B,2013-01-02,10,40\nAC.A,2013-01-02,10,60\n"
        f"AC.A,2013-01-03,{close},{count}\nAC.A,2013-03-01,{close},{count}\n",
    }
    caps = [price * shares for _, price, shares in rows("prices", "date close shares", files)]
    assert caps == pytest.approx([1000, 1100, close * count])


@pytest.mark.parametrize(("close", "shares", "cap"), [(68, 100, None), (130, 70, 13_000)])
def test_a_move_in_the_price_does_not_decide_whether_a_class_was_converted(
    rows, close, shares, cap
):
    text = "ticker,date,close,shares\nA,2024-03-18,100,70\nB,2024-03-18,100,30\n"
    text += f"A,2024-03-19,{close},{shares}\n"
    files = {"prices.csv": text, "identifiers.csv": "issuer_id,ticker\nACME,A\nACME,B\n"}
    assert rows("prices", "date market_cap", files)[-1] == ("2024-03-19", pytest.approx(cap))


def test_a_converted_class_stays_so_through_a_split(rows):
    text = "ticker,date,close,shares\nA,2024-03-18,100,70\nB,2024-03-18,100,30\n"
    text += "A,2024-03-19,100,100\nA,2024-03-20,35,200\n"
    files = {"prices.csv": text, "identifiers.csv": "issuer_id,ticker\nACME,A\nACME,B\n"}
    assert [count for _, count in rows("prices", "date shares", files)] == [100, 100, 200]
