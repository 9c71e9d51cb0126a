"""What the page warns of, and what it only labels."""

import json
import math
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest
from command_line import LAST_DAY
from desk_reports import QUESTION, analysed, book_tables, copies, finding, rows, track

from volar.reports.desk.schemas import DOUBT
from volar.reports.page import PageContext, ranked_entries, render_pages
from volar.reports.page.attention import attention
from volar.reports.page.text import money


def report(day=LAST_DAY, analysis=None, **tables):
    cards, own = copies("AAA", analysis=analysis)
    context = PageContext(day, tables=own | tables)
    entries = ranked_entries(cards, context)
    return entries[0], render_pages(entries, context)["index.html"].decode()


def labels(**tables):
    return [label for label, _ in report(**tables)[0].warnings]


def test_a_rejected_fit_is_no_warning():
    fits = analysed()[0]["fits"].to_pylist()
    entry, page = report(fits=rows(*(fit | {"j_pvalue": 1e-9} for fit in fits)))
    assert entry.warnings == []
    assert "Needs attention" not in page
    assert page.index("J test") > page.index("Models and their diagnostics")


def test_old_prices_are_flagged_but_a_weekend_is_no_lag():
    assert labels(day=LAST_DAY + timedelta(3)) == []
    assert labels(day=LAST_DAY + timedelta(4)) == ["stale data"]
    tables, card = analysed()
    closed = card | {"holidays": [str(LAST_DAY + timedelta(3))]}
    assert labels(day=LAST_DAY + timedelta(4), analysis=(tables, closed)) == []


def test_guesses_stand_until_settled_and_corrections_for_a_week():
    long_ago = date(2020, 8, 31)
    entry, page = report(
        quality=rows(
            finding("unconfirmed", "Confirm it with `--split 2020-08-31=4`.", date=long_ago),
            finding("held_back", "A file would rewrite 90% of the prices.", "correction"),
            finding("corrected", "3 prices were replaced.", "correction", LAST_DAY),
            finding("corrected", "7 prices were replaced.", "correction", long_ago),
            finding("removed", "A spike.", "spike", LAST_DAY),
        )
    )
    assert [label for label, _ in entry.warnings] == [
        "unconfirmed split", "file held back", "prices corrected"
    ]  # fmt: skip
    assert "Confirm it with <code>--split 2020-08-31=4</code>." in page
    assert "2020-08-31: 7 prices were replaced." in page


@pytest.mark.parametrize(
    ("measure", "days", "expected"),
    [
        ("var", [-1], ["VaR breached"]),
        ("var", [-2], []),
        ("var_short", [-1], ["short's VaR breached"]),
        ("volar", [-1], []),
        ("volar", range(9), []),
        ("volar", range(10), ["too many breaches"]),
    ],
)
def test_only_a_fresh_breach_or_the_red_zone_is_a_warning(measure, days, expected):
    outcomes = np.full(250, 0.01)
    outcomes[list(days)] = 0.05
    assert labels(track_record=track(0.03, outcomes, 1, measure, ticker="AAA")) == expected


def test_a_shorts_breach_is_worded_as_a_rise():
    record = track(math.log(1.03), [0.0, math.log(1.5)], 1, "var_short", ticker="AAA")
    [(_, reason)] = report(track_record=record)[0].warnings
    assert reason.startswith("The price rose 50.00%")
    assert reason.endswith("of 3.00% (published).")


def test_a_tail_beyond_the_window_is_labelled():
    assert "extrapolated from milder" not in report()[1]
    entry, page = report(analysis=analysed(tail=(0.01, 0.0001), models=("rfsv",), horizons=(1,)))
    assert entry.labels == ["tail beyond the data"]
    assert "500 days of history hold about 0.05 beyond the 0.01% tail" in page


def test_an_event_is_listed_once_with_what_it_adds_to_the_price_fall():
    losses = analysed()[0]["return_risk"].to_pandas()
    var = losses.query("recommended and horizon_days == 10 and tail_probability == 0.01")["var"]
    event = {"ticker": "AAA", "date": date(2024, 7, 3), "kind": "earnings", "when": "after_close"}
    event |= QUESTION | {"days_ahead": 4, "var_added": 0.02, "volar_added": 0.0}
    entry, page = report(events=rows(*(event | {"horizon_days": days} for days in (10, 22))))
    added = math.exp(0.02 - var.item()) - math.exp(-var.item())
    assert entry.labels == ["earnings in 4 days"]
    assert page.count(f"<td>10 days<td>{100 * added:+.2f}") == 2
    assert page.count("earnings, after the close") == 2


def test_a_card_is_small_plain_json():
    assert len(json.dumps(analysed()[1], allow_nan=False, separators=(",", ":"))) < 4000


def test_small_amounts_keep_their_digits():
    assert [money(value) for value in (1234567.8, -0.012345, 12.34, -1e-9, None)] == [
        "1,234,568", "-0.0123", "12.3", "0", "\N{EN DASH}"
    ]  # fmt: skip


def test_the_breaches_of_a_falling_market_share_one_line():
    names = [f"T{number:02}" for number in range(20)]
    cards, _ = copies(*names)
    record = pa.concat_tables(track(0.03, [0.05], ticker=name) for name in names)
    guess = rows(finding("unconfirmed", "A split?", ticker="T00"))
    context = PageContext(LAST_DAY, tables={"track_record": record, "quality": guess})
    breaches, split = attention([], ranked_entries(cards, context), {})
    assert (breaches.subject, split.subject) == ("20 tickers", "T00")
    assert breaches.reason.endswith("T08 and 8 more.")


def test_a_book_of_which_nothing_is_measured_shows_no_zero():
    unknown = dict.fromkeys(("var", "es", "spr", "currency"))
    page = report(
        book_risk=rows({"book": "main", "gross": 0.0, "net": 0.0} | QUESTION | unknown),
        unmeasured=rows({"book": "main", "ticker": "NEW", "size": 5e5, "reason": "No prices."}),
    )[1]
    assert page.count('<div class="value">\N{EN DASH}</div>') == 3
    assert "leave out 1 position, 500,000 gross" in page


def test_a_doubt_about_the_positions_is_a_warning_and_an_assumption_is_not():
    notes = rows(*({"book": "main", "note": note} for note in (f"{DOUBT} old.", "Lows inferred.")))
    page = report(**book_tables() | {"book_notes": notes})[1]
    warnings = page.split("Needs attention")[1].split("</div>")[0]
    assert warnings.count("check positions</span>") == 1
    assert "Lows inferred." not in warnings
