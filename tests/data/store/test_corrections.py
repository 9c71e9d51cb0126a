"""Nothing stored is lost: corrections are kept, unlike prices wait, removed tickers can return."""

import os

import pandas as pd
import pytest
from price_cases import PRICES, assert_same_history, bars, batch, history, rows_on, scaled
from store_cases import assert_same_figures, daily_bars

from volar.data.store import Store
from volar.models.errors import InputError

DAX, NASDAQ = bars(), bars(last="2024-03-05", seed=1)


def daily_values(frame, source="file"):
    return batch(history(frame).days[["rv", "ret"]].reset_index(), source=source)


def ticks(frame, source="file"):
    late = pd.Timedelta(seconds=-7 if source == "file" else -9)
    return batch(frame[["time", "close"]].assign(time=frame["time"] + late), source=source)


def recorded(store, action):
    quality = store.history("ABC").quality
    return list(quality[quality["action"] == action]["detail"])


@pytest.mark.parametrize("shape", [batch, daily_bars, daily_values, ticks])
def test_unlike_prices_are_held_back_until_confirmed_and_can_be_undone(store, shape):
    store.ingest([shape(DAX)])
    before, info = store.history("ABC"), store.info("ABC")
    [result] = store.ingest([shape(NASDAQ, source="N.csv")], hold_back=True)
    assert (result.changed, result.new_rows, list(result.held_back)) == (False, 0, ["N.csv"])
    pd.testing.assert_frame_equal(store.history("ABC").days, before.days)
    assert "`volar confirm ABC`" in recorded(store, "held_back")[0]
    assert store.info("ABC").revision != info.revision

    assert store.ingest([shape(NASDAQ, source="N.csv")])[0].changed
    assert not recorded(store, "held_back")
    store.undo("ABC")
    assert_same_figures(store.history("ABC"), before)
    assert store.info("ABC").content_hash == info.content_hash


@pytest.mark.parametrize(
    ("update", "held"),
    [
        (scaled(DAX, DAX.index, 1.5), True),
        (scaled(NASDAQ, NASDAQ.index, 3)[-8 * 78 :], True),
        (scaled(DAX, DAX["date"] > "2024-02-20", 1.02), False),
        (scaled(DAX, rows_on(DAX, "2024-02-01"), 1.3), False),
        (DAX.round(dict.fromkeys(PRICES, 2)), False),
    ],
    ids=["other units", "another symbol", "a week revised", "one day revised", "rounded"],
)
def test_only_a_large_rewrite_is_held_back(store, update, held):
    store.ingest([batch(DAX)])
    [result] = store.ingest([batch(update)], hold_back=True)
    assert (bool(result.held_back), result.changed) == (held, not held)


@pytest.mark.parametrize("factor", [1, 4])
def test_finer_prices_of_another_instrument_are_held_back_too(store, factor):
    store.ingest([daily_bars(scaled(DAX, DAX.index, factor))])
    before, wrong = store.history("ABC"), batch(scaled(NASDAQ, NASDAQ.index, 2), source="N.csv")
    assert list(store.ingest([wrong], hold_back=True)[0].held_back) == ["N.csv"]
    pd.testing.assert_frame_equal(store.history("ABC").days, before.days)
    store.ingest([wrong])
    for number, kind in enumerate(["daily_bars", "bars", "daily_bars"], 1):
        store.undo("ABC", number)
        assert store.info("ABC").kind == kind
    assert_same_figures(store.history("ABC"), before)
    [result] = store.ingest([batch(DAX)], hold_back=True)
    assert (result.changed, result.notices) == (True, ())


def test_a_source_that_is_held_back_adds_to_no_series_and_can_be_forgotten(store):
    store.ingest([batch(DAX)])
    store.ingest([daily_bars(NASDAQ), batch(NASDAQ, source="feed")], hold_back=True)
    store.forget_held("ABC", ["feed"])
    assert_same_history(store.history("ABC"), history(DAX))


def test_any_correction_can_be_undone_and_so_can_the_undoing(store, frame):
    first = scaled(frame, rows_on(frame, "2023-12-05")[:3], 1.002)
    only_second = frame.drop(rows_on(frame, "2024-06-03")[9])
    both = first.loc[only_second.index]
    for version in (frame[:-78], first[:-78], both):
        store.ingest([batch(version)])
    assert [str(made.day) for made in store.corrections("ABC")] == ["2024-06-27", "2024-06-28"]
    assert "`volar restore ABC --correction 1`" in recorded(store, "corrected")[0]
    assert "correction" not in set(store.history("ABC", as_of="2024-06-26").quality["check"])

    store.undo("ABC", 1)
    assert_same_figures(store.history("ABC"), history(only_second))
    with pytest.raises(InputError, match="no correction 1 to undo"):
        store.undo("ABC", 1)
    store.undo("ABC", 3)
    assert_same_figures(store.history("ABC"), history(both))


def test_prices_from_before_a_rescaling_are_not_put_among_the_new(store):
    store.ingest([batch(scaled(DAX, [5], 1.001)[:-78])])
    store.ingest([batch(DAX[:-78])])
    store.ingest([batch(scaled(DAX, DAX.index, 0.5))])
    with pytest.raises(InputError, match="Undo correction 2 first"):
        store.undo("ABC", 1)
    store.undo("ABC", 2)
    store.undo("ABC", 1)
    assert_same_figures(store.history("ABC"), history(scaled(DAX, [5], 1.001)[:-78]))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_an_undoing_killed_at_any_step_is_done_or_not_done(tmp_path, killed_at_each_step):
    for frame in (DAX, NASDAQ):
        Store(tmp_path / "start").ingest([daily_bars(frame)])
    found = set()
    for store in map(Store, killed_at_each_step(tmp_path, "undo", "ABC", 1)):
        found.add(undone := store.corrections("ABC")[0].undone)
        if not undone:
            store.undo("ABC", 1)
        assert list(store.history("ABC").days["close"]) == list(daily_bars(DAX).frame["close"])
    assert found == {False, True}


@pytest.mark.parametrize("ticker", ["ABC", "BRK.B"])
def test_a_removed_ticker_is_restored_whole_and_a_second_removal_keeps_the_first(store, ticker):
    store.ingest([batch(DAX, ticker=ticker)])
    store.remove(ticker)
    assert (store.tickers(), store.removed()) == ([], {ticker})
    with pytest.raises(InputError, match=f"volar restore {ticker}"):
        store.history(ticker)
    store.restore(ticker)
    assert_same_history(store.history(ticker), history(DAX))

    place = store.remove(ticker)
    store.ingest([batch(NASDAQ, ticker=ticker)])
    assert store.removed() == set()
    store.remove(ticker)
    store.restore(ticker, afresh=True)
    assert (store.tickers(), store.removed()) == ([], set())
    assert len(list(place.parent.glob("*/manifest.json"))) == 2


@pytest.mark.parametrize(("factor", "action"), [(1 + 2e-7, "rounded"), (1.0001, "corrected")])
def test_other_rounding_is_recorded_but_is_no_notice(store, factor, action):
    store.ingest([batch(DAX)])
    store.ingest([batch(scaled(DAX, DAX.index[-200:], factor))])
    assert len(recorded(store, action)) == 1
    assert store.history("ABC").notices.empty == (action == "rounded")
