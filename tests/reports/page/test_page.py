"""The desk page, in a real browser."""

import shutil
from datetime import timedelta

import pandas as pd
import pytest
from command_line import LAST_DAY, bars

from volar.data import read_history
from volar.flows.config.settings import RunSettings
from volar.reports.analysis import analyse
from volar.reports.page import PageContext, ranked_entries, render_pages
from volar.reports.risk import Position

MARKUP = '</script><img src=x onerror="window.ran=1">../../a&b'
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
CHARTS = ["VolaR fan", "Density", "touching a loss", "Autocorrelation", "1% VolaR", "1% VaR"]


def analysed(frame, positions=()):
    no_prices = pd.DataFrame({"date": [], "time": [], "price": []})
    history = read_history(frame, ticker="AAA")
    return analyse(history, no_prices, RunSettings().analysis(positions))


@pytest.fixture(scope="module")
def analysis():
    return analysed(bars(days=500), (Position(MARKUP, 1e6, stop_loss=0.05),))


@pytest.fixture
def card(analysis):
    return analysis[1]


def with_var(card, var):
    return card | {"headline": card["headline"] | {"var": var}}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("No Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[*OFFLINE, "--disable-quic"])


@pytest.fixture
def show(browser, tmp_path):
    """Open the page of some cards; it must raise no error and ask for nothing but its files."""
    page, complaints = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda r: r.url.startswith(tmp_path.as_uri()) or complaints.append(r.url))

    def open_page(cards, day=LAST_DAY, **known):
        context = PageContext(day, **known)
        for name, content in render_pages(ranked_entries(cards, context), context).items():
            (tmp_path / name).write_bytes(content)
        page.goto((tmp_path / "index.html").as_uri())
        return page

    yield open_page
    page.context.close()
    assert complaints == []


def column(page, number):
    return page.locator(f"#overview tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_the_sentences_give_the_recommended_figures_with_units(show, analysis):
    tables, card = analysis
    text = show({"AAA": card}).locator(".sentences").first.inner_text()
    question = "recommended and horizon_days == 1 and tail_probability == 0.01"
    loss = tables["return_risk"].to_pandas().query(question).squeeze()
    volar = tables["volar"].to_pandas().query(f"{question} and quantity == 'realized'").squeeze()
    assert f"exceeds {volar['annualized']:.1%} a year, or {volar['daily']:.2%} a day" in text
    assert f"1% chance of closing more than {loss['var']:.2%} lower" in text
    assert f"touching a loss of {loss['spr']:.2%}" in text


def test_every_chart_is_drawn_inside_its_frame(show, card):
    page = show({"AAA": card})
    titles = page.locator("figure h4").all_inner_texts()
    assert all(name in title for name, title in zip(CHARTS, titles, strict=True))
    boxes = page.locator("svg path, svg circle").evaluate_all(
        "shapes => shapes.map(s => s.getBBox()).map(b => [b.x, b.y, b.width, b.height])"
    )
    assert len(boxes) >= 18
    for x, y, width, height in boxes:
        assert 40 <= x < x + width <= 520
        assert 0 <= y < y + height <= 215
    assert page.locator("figure").nth(2).locator("circle.alarm").count() == 1
    assert "NaN" not in page.inner_html("main")


def test_bars_that_are_all_tall_stand_on_the_axis(show, card):
    tall = {"name": "Observed", "kind": "bars", "colour": "pale", "y": [0.9, 0.8, 0.7]}
    chart = {"title": "Tall", "caption": "", "x": {}, "y": {}, "series": [tall]}
    page = show({"AAA": card | {"charts": [chart]}})
    columns, tick = (page.locator(f"svg .{kind}").first.bounding_box() for kind in ("bars", "axis"))
    assert columns["y"] + columns["height"] <= tick["y"] + 1


def test_the_overview_ranks_by_risk_and_shows_changes(show, card):
    cards = {
        "CALM": with_var(card, 0.01),
        "WILD": with_var(card, 0.05),
        "NEW": with_var(card, 0.02),
    }
    before = {name: with_var(card, 0.02)["headline"] for name in ("CALM", "WILD")}
    page = show(cards, previous_day=LAST_DAY - timedelta(1), previous=before)
    assert column(page, 2) == ["WILD", "NEW", "CALM"]
    assert column(page, 4) == ["+3.00", "\N{EN DASH}", "-1.00"]
    page.get_by_role("button", name="Change").first.click()
    assert column(page, 2) == ["WILD", "CALM", "NEW"]


def test_old_prices_are_flagged_but_a_weekend_is_no_lag(show, card):
    assert "stale" not in column(show({"AAA": card}, LAST_DAY + timedelta(3)), 11)[0]
    assert "stale data" in column(show({"AAA": card}, LAST_DAY + timedelta(4)), 11)[0]


def test_a_crash_on_the_last_day_is_a_recent_breach(show):
    frame = bars(days=500)
    falling = 0.998 ** pd.Series(range(78), frame.index[-78:])
    frame.loc[falling.index, ["open", "high", "low", "close"]] = frame.loc[
        falling.index, ["open", "high", "low", "close"]
    ].mul(falling, axis=0)
    page = show({"AAA": analysed(frame)[1]})
    assert "recent breaches" in column(page, 11)[0]
    assert "one-day VaR was breached" in page.locator("details .banner").inner_text()


def test_user_text_stays_text_and_never_becomes_a_path(show, card, tmp_path):
    page = show({MARKUP: card}, desks={MARKUP: [MARKUP]}, failures={MARKUP: MARKUP})
    assert column(page, 2) == [MARKUP]
    assert f"{MARKUP} is long 1,000,000" in page.inner_text("main")
    page.locator("nav a").last.click()
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None
    assert [path.is_file() for path in tmp_path.iterdir()] == [True, True]


def test_with_500_tickers_only_the_chosen_one_is_drawn(show, card):
    page = show({f"T{number:03}": with_var(card, number / 1e4) for number in range(500)})
    assert page.locator("svg").count() == 0
    assert page.get_by_text("ranked by VaR").bounding_box()["y"] < page.viewport_size["height"]
    page.fill("#find", "t123")
    assert column(page, 2) == ["T123"]
    page.click("#overview tbody tr:visible a")
    page.wait_for_selector("details[open] svg")
    assert page.locator("svg").count() == len(CHARTS)


def test_in_print_each_ticker_takes_one_page_of_its_own(show, card):
    pdf = show({"AAA": card, "BBB": card}).pdf(format="A4")
    assert b"/Count 3\n" in pdf


def test_a_phone_needs_no_sideways_scrolling(show, card):
    page = show({"AAA": card})
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
