"""However prices are cut, ordered or repeated, the history is the same."""

import errno
import tempfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from price_cases import actions, assert_same_history, bars, batch, history, rows_on, scaled

from volar.data.errors import StoreError
from volar.data.realized import daily_histories, measuring
from volar.data.staging import spool
from volar.models.errors import InputError


def faulty(calendar):
    """Bars on both sides of a period's edge, with faults whose cleaning needs earlier days."""
    frame = bars("2024-03-11", "2024-03-22", calendar, minutes=1)
    return scaled(scaled(frame, frame.index[1950:2300], 0.05), frame.index[[700, 3000]], 1.2)


FRAMES = {calendar: faulty(calendar) for calendar in ("XNYS", "24/7")}
CUTS = st.lists(st.floats(0, 1), max_size=6)


def pieces(frame, cuts, overlap=0):
    edges = sorted({0, len(frame), *(int(cut * len(frame)) for cut in cuts)})
    return [frame.iloc[max(0, start - overlap) : stop] for start, stop in pairwise(edges)]


@given(st.sampled_from(list(FRAMES)), CUTS, st.integers(0, 500), st.booleans(), st.randoms())
def test_overlapping_batches_in_any_order_and_little_memory(calendar, cuts, overlap, apart, random):
    frame = FRAMES[calendar]
    batches = [
        batch(piece, calendar, minutes=1, source=f"file{number * apart}")
        for number, piece in enumerate(pieces(frame, cuts, overlap))
    ]
    random.shuffle(batches)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spool, "MEMORY_BYTES", 100_000)
        patch.setattr(measuring, "STRETCH_ROWS", 1)
        [result] = daily_histories(batches)
    assert_same_history(result, history(frame, calendar, minutes=1))


def ticks():
    """Four trades to a stamp, so that their order matters."""
    frame = bars("2024-03-04", "2024-03-05", minutes=1)[["time", "close"]]
    return frame.assign(time=frame["time"].dt.floor("4min"))


def test_newest_first_ticks_keep_their_order_within_a_stamp():
    assert_same_history(history(ticks()[::-1]), history(ticks()))


@given(st.floats(0.05, 0.95), st.integers(0, 20))
def test_downloads_of_ticks_may_part_within_a_stamp(cut, overlap):
    files = enumerate(pieces(ticks(), [cut], overlap))
    [result] = daily_histories(batch(piece, source=f"file{number}") for number, piece in files)
    assert_same_history(result, history(ticks()))


def test_where_sources_disagree_the_later_stands_and_the_day_is_recorded():
    frame = bars()
    revised = scaled(frame, rows_on(frame, "2024-02-13")[5], 1.001)
    [result] = daily_histories([batch(frame, source="old"), batch(revised[1000:], source="new")])
    assert result.days.equals(history(revised).days)
    assert actions(result) == {("2024-02-13", "conflicting_sources", "removed")}


def test_tickers_that_alternate_are_kept_apart():
    frames = {"B": bars(seed=1), "A": bars(seed=2)}
    halves = (slice(0, 1000), slice(1000, None))
    results = daily_histories(
        batch(frame[half], ticker=name) for half in halves for name, frame in frames.items()
    )
    assert [result.ticker for result in results] == ["B", "A"]
    for result in results:
        assert_same_history(result, history(frames[result.ticker]))


def test_the_callers_prices_are_not_changed_by_the_cleaning():
    frame = FRAMES["XNYS"].copy()
    assert not history(frame, minutes=1).quality.empty
    assert frame.equals(FRAMES["XNYS"])


def test_a_missing_stamp_is_refused():
    frame = bars()
    with pytest.raises(InputError, match="stamps that are missing"):
        history(frame.assign(time=frame["time"].where(np.arange(len(frame)) != 5, pd.NaT)))


def test_a_full_temporary_folder_is_explained(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool, "MEMORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(StoreError, match=r"No space left.*TMPDIR"):
        history(bars())
