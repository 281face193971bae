"""The pages in headless Chromium. `visit` fails a test on any console message or request."""

import polars as pl
import pytest

from notchwork.api import sql
from notchwork.cli import main
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL


def column(section, heading):
    headings = section.locator("th[scope=col]").all_inner_texts()
    place = headings.index(heading) + 1
    return section.locator(f"tbody td:nth-child({place})").all_inner_texts()


def sort_by(section, heading):
    section.get_by_role("button", name=heading, exact=True).click()
    return column(section, heading)


@pytest.mark.parametrize("name", ["report.html", "quality.html"])
@pytest.mark.parametrize("out", ["demo_out", "us_out"])
def test_a_page_is_silent_and_fits_a_phone(visit, request, out, name):
    page = visit(request.getfixturevalue(out) / name, width=375)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator(".simulated").count() == (out == "demo_out")
    targets = page.evaluate("[...document.querySelectorAll('[id]')].map(e => '#' + e.id)")
    links = page.evaluate("[...document.querySelectorAll('a')].map(a => a.hash).filter(Boolean)")
    assert {link for link in links if not link.startswith("#issuer=")} <= set(targets)
    assert len(targets) == len(set(targets))


def test_the_first_screen_says_what_to_look_at(visit, demo_out):
    page = visit(demo_out / "report.html")
    assert page.locator("#portfolios tbody tr").last.bounding_box()["y"] < 880
    alive = sql("FROM marts.watchlist WHERE NOT is_defaulted", demo_out)
    weakest = alive.sort("calibrated_notch", "pd_1y", descending=True, nulls_last=True)
    assert column(page.locator("#weakest"), "Issuer") == weakest["issuer_name"][:5].to_list()
    bonds = sql("FROM marts.bond_watchlist WHERE years_to_maturity > 1", demo_out)
    richest = bonds.group_by("issuer_name").agg(pl.min("spread_gap_bp")).drop_nulls()
    assert column(page.locator("#richest"), "Gap") == [
        f"−{-gap:.0f}" for gap in richest["spread_gap_bp"].sort()[:5]
    ]
    held = sql("FROM marts.portfolios WHERE date = '2013-12-31' ORDER BY portfolio", demo_out)
    assert column(page.locator("#portfolios"), "Yield, %") == [f"{y:.2f}" for y in held["ytw_pct"]]


def test_a_phone_shows_the_gap_and_the_yield_without_scrolling(visit, demo_out):
    page = visit(demo_out / "report.html", width=375)
    page.locator("#cheapest tbody a").first.evaluate("a => a.textContent = 'LONG NAME '.repeat(9)")
    for panel, heading in (("#cheapest", "Gap"), ("#portfolios", "Yield, %")):
        box = page.locator(f"{panel} th", has_text=heading).bounding_box()
        assert box["x"] + box["width"] <= 375 - 15


def test_an_issuers_page_opens_from_the_report_and_leads_back(visit, demo_out):
    page = visit(demo_out / "report.html", width=375)
    page.locator("#outstanding td.bond a").nth(3).scroll_into_view_if_needed()
    bond, place = column(page.locator("#outstanding"), "Bond")[3], page.evaluate("scrollY")
    page.locator("#outstanding td.bond a").nth(3).click()
    shown = page.locator("#issuer")
    shown.wait_for()
    bonds = sql("FROM marts.bond_watchlist ORDER BY maturity_date, bond_id", demo_out)
    issuer = bonds.filter(bond_id=bond)["issuer_id"].item()
    row = sql("FROM marts.watchlist", demo_out).filter(issuer_id=issuer).row(0, named=True)
    assert shown.locator("h1").inner_text() == row["issuer_name"]
    tiles = shown.locator(".tiles dd:not(.note)").all_inner_texts()
    assert tiles[0] == row["calibrated_rating"]
    assert float(tiles[2].rstrip("%")) == pytest.approx(100 * row["pd_1y"], rel=0.05)
    own = bonds.filter(issuer_id=issuer)["bond_id"].to_list()
    assert shown.locator(".bonds td.code").all_inner_texts() == own
    assert shown.locator(".bonds tr.own td.code").inner_text() == bond
    for name in ("ratings", "pd", "distance", "curve"):
        assert shown.locator(f".{name} svg circle").count() > 1
    assert not any(word in shown.inner_html() for word in ("NaN", "undefined", "null"))
    assert page.evaluate("document.documentElement.scrollWidth") == 375

    peer = shown.locator(".peers a").first
    name = peer.inner_text()
    peer.click()
    shown.get_by_role("heading", name=name).wait_for()
    shown.get_by_role("link", name="Back to the report").click()
    page.locator("#outstanding").wait_for()
    assert page.evaluate("scrollY") == place

    # No page has a hole in it. The last are those in default or without ratings, which lack most.
    faulty = """[...PAGES.keys(), "unknown"].slice(-100).filter((id) =>
        /NaN|undefined|null|Infinity/.test(element("div", issuerPage(id, null, true)).innerHTML))"""
    assert page.evaluate(faulty) == []


def test_a_past_page_lists_unquoted_bonds_and_no_gap_from_an_old_quote(visit, demo_out, tmp_path):
    path, day = tmp_path / "page.html", "2008-12-31"
    outstanding = f"FROM core.bonds WHERE issue_date <= '{day}' AND maturity_date > '{day}'"
    old = f"""SELECT bond_id, any_value(issuer_id) AS issuer_id FROM marts.bond_panel
        SEMI JOIN ({outstanding}) USING (bond_id) WHERE date <= '{day}' GROUP BY 1
        HAVING max(date) < '2008-01-01' AND arg_max_null(spread_gap_bp, date) IS NOT NULL
        ORDER BY 1"""
    bond, issuer = sql(old, demo_out).row(0)
    assert main(["explain", bond, "--as-of", day, "--out", str(demo_out), "--html", str(path)]) == 0
    page = visit(path)
    assert "fair spread is" not in page.locator(".chosen").inner_text()
    listed = page.locator(".bonds tbody tr").count()
    assert listed == sql(f"{outstanding} AND issuer_id = '{issuer}'", demo_out).height


def test_explain_writes_a_page_of_what_was_known_on_a_date(visit, demo_out, tmp_path, capsys):
    path, day = tmp_path / "page.html", "2012-12-31"
    quoted = f"FROM marts.bond_panel WHERE date = '{day}' AND spread_gap_bp IS NOT NULL"
    bond = sql(f"{quoted} ORDER BY bond_id", demo_out).row(0, named=True)
    command = ["explain", bond["bond_id"], "--as-of", day, "--out", str(demo_out), "--html"]
    assert main([*command, str(path)]) == 0
    page = visit(path)
    assert f"paid {bond['spread_government_bp']:.0f} bp" in page.locator(".chosen").inner_text()
    assert page.locator(".tiles dd").first.inner_text() == bond["calibrated_rating"]
    known = f"""FROM marts.trailing_statements WHERE issuer_id = '{bond["issuer_id"]}'
        AND available_date <= '{day}' ORDER BY period_end DESC, available_date DESC"""
    revenue = page.locator(".statements td.number").first.inner_text().replace(",", "")
    assert float(revenue) == pytest.approx(sql(known, demo_out)["revenue"][0] / 1e6, abs=0.5)
    assert not any("2013" in tip for tip in page.locator("circle title").all_text_contents())
    assert "Cash flows of a trade" in page.locator(".derivation").inner_text()
    assert f"The sections below are as of {day}" in page.locator(".derivation").inner_text()
    assert main([*command, str(tmp_path / "no/such.html")]) == 1
    assert "cannot be written" in capsys.readouterr().err
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert main([*command, str(notes)]) == 1
    assert notes.read_text() == "mine"


def test_the_watchlist_can_be_searched(visit, demo_out):
    watchlist = visit(demo_out / "report.html").locator("#watchlist")
    issuers = sql("FROM marts.watchlist ORDER BY gap_notches NULLS LAST", demo_out)
    wanted = issuers.row(0, named=True)
    assert wanted["issuer_id"] not in column(watchlist, "ID")

    search = watchlist.get_by_role("searchbox")
    search.fill(f"{wanted['issuer_id'].lower()} {wanted['issuer_name'].upper()}")
    assert column(watchlist, "ID") == [wanted["issuer_id"]]
    assert column(watchlist, "Gap") == [str(wanted["gap_notches"]).replace("-", "−")]
    search.fill("no such issuer")
    assert watchlist.locator("output").inner_text() == "No match"
    search.fill("")
    watchlist.get_by_role("button", name="Next issuers").click()
    assert watchlist.locator("output").inner_text() == f"16–30 of {issuers.height}"


def test_bonds_sort_by_value_and_by_rating_with_blanks_last(visit, demo_out):
    bonds = visit(demo_out / "report.html").locator("#bonds")
    frame = sql("FROM marts.bond_measures", demo_out)
    gaps = frame["spread_gap_bp"].drop_nulls().sort().round().to_list()
    notches = frame["agency_notch"].drop_nulls().sort().to_list()
    for ends in (slice(15), slice(None, -16, -1)):
        shown = sort_by(bonds, "Gap")
        assert [float(gap.replace("−", "-").replace(",", "")) for gap in shown] == gaps[ends]
    for ends in (slice(15), slice(None, -16, -1)):
        assert [NOTCH_BY_SYMBOL[rating] for rating in sort_by(bonds, "Agency")] == notches[ends]


def test_rejected_rows_can_be_searched_and_sorted(visit, demo_out):
    rejected = visit(demo_out / "quality.html").locator("#rejected")
    rows = sql("FROM quality.rejected_rows ORDER BY line", demo_out)
    assert sort_by(rejected, "Line") == [str(line) for line in rows["line"]]
    rejected.get_by_role("searchbox").fill("bonds.csv")
    assert column(rejected, "How to fix") == rows.filter(file="bonds.csv")["cure"].to_list()


def test_controls_open_on_request(visit, demo_out):
    table = visit(demo_out / "report.html").locator("#systematic_risk .journal").first
    assert not table.get_by_text("Log amount").is_visible()
    table.get_by_role("checkbox").check()
    assert table.get_by_text("Log amount").is_visible()


def test_without_scripts_the_first_rows_still_show(visit, demo_out):
    page = visit(demo_out / "report.html", java_script_enabled=False)
    assert page.locator("#watchlist tbody tr").count() == 15
    assert not page.locator("#watchlist input").is_visible()


def test_names_stay_text(visit, odd_out, odd_names):
    report, quality = visit(odd_out / "report.html"), visit(odd_out / "quality.html")
    for name in odd_names:
        report.locator("#bonds input").fill(name)
        assert set(column(report.locator("#bonds"), "Issuer")) == {name.strip()}
    assert odd_names[0] in column(quality.locator("#rejected"), "Value")
    assert odd_names[0] in quality.locator("#fixes").inner_text()
    for section in ("#studies", "#alerts", "#portfolios"):
        assert odd_names[0] in report.locator(section).inner_text()
    report.locator("#watchlist input").fill("SIM0001")
    for section in ("#watchlist", "#alerts"):
        mark = report.locator(f"{section} td .warned")
        assert mark.get_attribute("title") == "Data warning: odd rule"
    report.locator("#alerts td a").click()
    cautions = report.locator("#issuer .caution")
    assert cautions.first.inner_text() == f"Data warning: Doubted: {odd_names[0]}"
    assert report.locator("#issuer h1").inner_text() == odd_names[0]
    for page in (report, quality):
        assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
