"""The pages, in a real browser."""

import json
import math
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from command_line import LAST_DAY
from desk_reports import EVE, MARKUP, analysed, book_tables, copies, finding, rows, track

from volar.estimation.evaluation.scores import score_forecasts
from volar.estimation.evaluation.subsets import score_subsets
from volar.reports.page import render_backtest

FORMAT_1 = Path(__file__).parents[2] / "flows" / "format_1" / "reports" / "2024-06-27"
CHARTS = ["VolaR fan", "1% VaR", "1% VolaR", "Density", "Autocorrelation", "touching a loss"]


def column(page, number):
    return page.locator(f"#overview tbody tr:visible td:nth-child({number})").all_inner_texts()


def table_rows(page, title):
    lines = page.locator("section", has=page.locator("h3", has_text=title)).first.locator(
        "tbody tr"
    )
    return [line.split("\t") for line in lines.all_inner_texts()]


def with_var(card, fall):
    return card | {"headline": card["headline"] | {"var": -math.log1p(-fall)}}


def whole_report(*names, book="main"):
    cards, tables = copies(*names)
    tables |= book_tables(book, names)
    wave = np.sin(np.arange(250.0))
    records = [
        track(0.02, 0.021 * wave, 3, ticker=names[0]),
        track(0.02, 0.011 + 0.01 * wave, 3, "volar", ticker=names[0]),
    ]
    return cards, tables | {"track_record": pa.concat_tables([tables["track_record"], *records])}


def test_the_page_opens_with_the_book_in_money(show):
    page = show(*whole_report("AAA", "BBB"))
    assert page.locator(".tile .value").all_inner_texts() == [
        "50,000",
        "60,000",
        "55,000",
        "-61,234",
    ]
    assert page.locator(".tile .remark").last.inner_text() == "beyond the published VaR of 48,000"
    assert "97.5% ES is 51,000" in page.inner_text(".tiles")
    assert "125% of its limit of 40,000" in page.locator("#attention li").first.inner_text()
    assert page.locator("#attention").bounding_box()["y"] < 400
    assert [row[1] for row in table_rows(page, "What changed")] == [
        "42,000", "+11,000", "-3,000", "50,000"
    ]  # fmt: skip
    assert table_rows(page, "Stress") == [["Crash", f"{EVE} to {LAST_DAY}", "321,000"]]


def test_published_days_stand_apart_from_replayed_ones(show):
    page = show(*whole_report("AAA", "BBB"))
    published, together = table_rows(page, "Track record")
    assert published[1:4] == ["published", "5", "1"]
    assert together[1:] == ["with replayed", "250", "2", "2.5", "green"]
    assert [row[1:] for row in table_rows(page, "Breaches")] == [
        ["VaR, published", "48,000", "61,234", "13,234"],
        ["VaR, replayed", "48,000", "70,000", "22,000"],
    ]
    chart = page.locator("figure", has_text="Daily P&L")
    assert [chart.locator(f"circle.{kind}").count() for kind in ("dots", "rings")] == [1, 1]


def test_an_unmeasured_position_is_named_beside_the_total(show):
    cards, tables = whole_report("AAA")
    tables["unmeasured"] = rows(
        {"book": "main", "ticker": "NEW", "size": -7e5, "reason": "no prices", "quantity": None},
        {"book": "main", "ticker": "ES", "size": None, "reason": "stale", "quantity": 12.0},
    )
    page = show(cards, tables)
    text = page.inner_text(".tiles + .unmeasured")
    assert "leave out 2 positions, at least 700,000 gross" in text
    assert "NEW -700,000: no prices" in text
    assert "ES +12 units: stale" in text
    assert "incomplete" in page.locator(".tile").first.inner_text()


def test_the_contributors_add_up_however_many_there_are(show):
    found = table_rows(show(*whole_report(*(f"T{n:02}" for n in range(30)))), "Top contributors")
    *parts, total = (float(row[2].replace(",", "")) for row in found)
    assert (len(parts), found[-2][0], sum(parts), total) == (11, "20 others", 50_000, 50_000)


def test_the_sentences_give_real_percentages(show):
    tables, _ = analysed()
    page = show(*copies("AAA"))
    text = page.locator(".sentences").first.inner_text()
    question = "recommended and horizon_days == 1 and tail_probability == 0.01"
    loss = tables["return_risk"].to_pandas().query(question).squeeze()
    volar = tables["volar"].to_pandas().query(f"{question} and quantity == 'realized'").squeeze()
    assert f"exceeds {volar['annualized']:.1%} a year, or {volar['daily']:.2%} a day" in text
    assert f"1% chance of closing more than {1 - math.exp(-loss['var']):.2%} lower" in text
    held = tables["positions"].to_pandas().query("horizon_days == 10 and tail_probability == 0.01")
    assert f"touching a loss of {held['spr_money'].item() / 1e6:.2%}, and" in text
    assert f"being down {held['spr_money'].item():,.0f}" in text
    assert [row[0] for row in table_rows(page, "touching a level")][::4] == ["-1.00%", "-18.13%"]


def test_every_chart_is_drawn_inside_its_frame(show):
    page = show(*whole_report("AAA"))
    page.click(".models summary")
    page.wait_for_selector(".models svg")
    titles = page.locator(".ticker figure h4").all_inner_texts()
    assert all(name in title for name, title in zip(CHARTS, titles, strict=True))
    boxes = page.locator("svg path, svg circle").evaluate_all(
        "shapes => shapes.map(s => [s.getBBox(), s.ownerSVGElement.viewBox.baseVal.width])"
        ".map(([b, frame]) => [b.x, b.y, b.width, b.height, frame])"
    )
    assert len(boxes) >= 30
    for x, y, width, height, frame in boxes:
        assert 40 <= x <= x + width <= frame
        assert 0 <= y <= y + height <= 202
    assert "NaN" not in page.inner_html("main")
    assert "cannot be tested" in page.inner_text(".models")


def test_packed_values_are_drawn_where_they_belong(show):
    page = show(*whole_report("AAA"))
    chart = page.locator("figure", has_text="Daily P&L")
    bars, ring = (chart.locator(shape).bounding_box() for shape in (".bars", "circle.rings"))
    assert abs(bars["y"] + bars["height"] - (ring["y"] + ring["height"] / 2)) < 1.5


def test_the_overview_ranks_by_risk_and_shows_changes(show):
    card = analysed()[1]
    cards = {
        name: with_var(card, fall) for name, fall in (("CALM", 0.01), ("WILD", 0.8), ("NEW", 0.02))
    }
    before = {name: with_var(card, 0.02)["headline"] for name in ("CALM", "WILD")}
    page = show(cards, {}, previous_day=EVE, previous=before)
    assert column(page, 2) == ["WILD", "NEW", "CALM"]
    assert column(page, 3) == ["80.00%", "2.00%", "1.00%"]
    assert column(page, 4) == ["+78.00", "\N{EN DASH}", "-1.00"]
    page.get_by_role("button", name="Change").first.click()
    assert column(page, 2) == ["WILD", "CALM", "NEW"]


def test_a_ticker_of_report_format_1_is_shown_from_its_tables(show):
    cards = json.loads((FORMAT_1 / "page.json").read_text())
    tables = {p.stem: pq.read_table(p).drop_columns("as_of") for p in FORMAT_1.glob("*.parquet")}
    page = show(cards, tables, date(2024, 6, 27))
    fall = 1 - math.exp(-cards["OLD"]["headline"]["var"])
    assert f"more than {fall:.2%} lower" in page.inner_text(".sentences")
    assert "rejected" not in page.inner_text("#overview")
    assert page.locator("svg").count() == 1


def test_user_text_stays_text_and_never_becomes_a_path(show, tmp_path):
    names = [MARKUP, *"BCDEFGHIJKLM"]
    cards, tables = whole_report(*names, book=MARKUP)
    tables["quality"] = rows(finding("unconfirmed", f"`{MARKUP}`", MARKUP, ticker=MARKUP))
    page = show(cards, tables, desks={MARKUP: [MARKUP]}, failures={MARKUP: MARKUP})
    page.click("#attention a")
    assert f"{MARKUP} is long 1,000,000" in page.inner_text("details.ticker")
    assert page.locator("img").count() == 0
    page.locator("#desks a").last.click()
    assert column(page, 2) == [MARKUP]
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None
    assert [path.is_file() for path in tmp_path.iterdir()] == [True, True]


def test_of_many_tickers_only_the_chosen_one_is_unpacked(show):
    page = show(*copies(*(f"T{number:03}" for number in range(160))))
    assert (page.locator("svg").count(), len(column(page, 2))) == (0, 50)
    page.get_by_role("button", name="Rank").click()
    assert column(page, 2)[0] == "T000"
    page.click("#more")
    assert len(column(page, 2)) == 160
    page.fill("#find", "t023")
    assert column(page, 2) == ["T023"]
    page.click("#overview tbody a")
    page.wait_for_selector("details[open] svg")
    assert page.locator("details.ticker h2").all_inner_texts() == ["T023"]


def test_in_print_each_ticker_takes_one_page_of_its_own(show):
    assert b"/Count 3\n" in show(*copies("AAA", "BBB")).pdf(format="A4")


def test_a_phone_needs_no_sideways_scrolling(show):
    page = show(*whole_report("AAA"))
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_backtest_page_shows_books_hard_days_and_rivals(open_files):
    days = pd.bdate_range(end=LAST_DAY, periods=1000)
    question = {"measure": "var", "horizon_days": 1, "tail_probability": 0.01}
    loss = np.where(np.arange(1000) % 100 == 0, 3.0, np.sin(np.arange(1000.0)))
    own = pd.DataFrame({"date": days, **question, "forecast": 2.0, "es": 3.0, "outcome": loss})
    own["event"] = np.where(np.arange(1000) % 50 == 0, "earnings", None)
    labels = {"ticker": MARKUP, "basis": "calibrated"}
    forecasts = pd.concat(
        [
            own.assign(**labels, model="ours", recommended=True),
            own.assign(**labels, model="timid", recommended=False, forecast=9.0, es=10.0),
        ]
    )
    frames = {
        "scores": score_forecasts(forecasts).assign(as_of=LAST_DAY),
        "subset_scores": score_subsets(forecasts),
        "book_forecasts": own.assign(book="main"),
    }
    tables = {name: pa.Table.from_pandas(frame) for name, frame in frames.items()}
    page = open_files({"index.html": render_backtest(tables)})
    assert page.locator(".tile .value").all_inner_texts() == ["1.00%", "50.00%"]
    assert table_rows(page, "Tests")[0][2:6] == ["10", "1.00%", "1.00%", "1.000"]
    assert table_rows(page, "The hard days")[0][2:4] == ["50.00% of 20", "0.00% of 980"]
    ours, timid = table_rows(page, "Methods")
    assert (ours[0], ours[-1], timid[-2:]) == ("Recommended", "1 of 1", ["1 of 1", "0 of 1"])
    assert table_rows(page, "Each ticker")[0][0] == MARKUP
    assert page.locator(".book circle").count() == 10
