"""Void trades, share classes, venues' quotes, rolls, night sessions and brokers' clocks."""

import numpy as np
import pandas as pd
import pytest
from price_files import NEW_YORK, OHLC, plain, read, rv_of, save, simulate, true_rv

from volar.data.reader import batches, expand_sources, named_tickers
from volar.data.reader.formats import text
from volar.models.errors import InputError

WEEK = tuple(f"2024-03-{day}" for day in range(18, 23))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(batches, "BATCH_ROWS", 100)


def ticks(count, **columns):
    seconds = np.random.default_rng(0).integers(1, 40, count).cumsum()
    times = pd.Timestamp("2024-03-18 09:30") + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"time": times, **columns})


def closes(source, **options):
    return list(pd.concat([batch.frame for batch in read(source, **options)])["close"])


@pytest.mark.parametrize(
    ("column", "kept", "void"),
    [
        ("TR_CORR", ["00"], ["01", "07", "08", "10", "12"]),
        ("TR_SCOND", ["", "@", "@F I", "O", "6"], ["Z", "@4 W", "B", "7 V", "P"]),
        ("conditions", ["['@']", "['@', 'I']"], ["['@', 'Z']"]),
        ("conditions", ["37", "14,41", "4", "7"], []),
        ("cancelled", ["false"], ["true"]),
    ],
)
def test_trades_that_the_source_marks_as_void_are_set_aside(tmp_path, column, kept, void):
    marks = kept * 10 + void
    prices = [50.0] * (len(marks) - len(void)) + [51.0] * len(void)
    (batch,) = read(save(tmp_path, ticks(len(marks), price=prices, **{column: marks})))
    assert list(batch.frame["close"]) == [50.0] * (len(marks) - len(void))
    assert [f"has {len(void)} line" in found.detail for found in batch.findings] == [True] * bool(
        void
    )


def test_share_classes_are_tickers_of_their_own(tmp_path):
    table = ticks(60, SYM_ROOT="QQZ", SYM_SUFFIX=["", "A", "B"] * 20, PRICE=[9.5, 9.6, 9.7] * 20)
    file = save(tmp_path, table)
    found = {batch.ticker: set(batch.frame["close"]) for batch in read(file)}
    assert found == {"QQZ": {9.5}, "QQZ.A": {9.6}, "QQZ.B": {9.7}}
    assert named_tickers(*expand_sources([file])) == ["QQZ", "QQZ.A", "QQZ.B"]


def best_middles(table):
    """The same rule, one row at a time."""
    bids, asks = {}, {}
    for venue, bid, ask in table[["ex", "bid", "ask"]].itertuples(index=False):
        bids = {v: b for v, b in bids.items() if v != venue and not 0 < ask < b}
        asks = {v: a for v, a in asks.items() if v != venue and not a < bid}
        bids, asks = bids | ({venue: bid} if bid else {}), asks | ({venue: ask} if ask else {})
        if bids and asks:
            yield (max(bids.values()) + min(asks.values())) / 2


def venue_quotes(count=600):
    rng = np.random.default_rng(1)
    middle = 50 + rng.normal(0, 0.02, count).cumsum()
    sides = (middle + rng.uniform(0.01, 0.1, (2, count)) * [[-1], [1]]).round(2)
    sides *= rng.random((2, count)) > 0.05  # withdrawn
    return ticks(count, ex=rng.choice(list("NKPZ"), count), bid=sides[0], ask=sides[1])


def test_quotes_of_many_venues_give_the_middle_of_the_best():
    table = venue_quotes()
    assert closes(table) == pytest.approx(list(best_middles(table)))


def test_quotes_stand_from_one_block_to_the_next(tmp_path, small_blocks):
    table = venue_quotes()
    assert closes(save(tmp_path, table)) == pytest.approx(list(best_middles(table)))
    with pytest.raises(InputError, match="Sort them by time"):
        read(save(tmp_path, table.sort_values(["ex", "time"])))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (lambda new: {"symbol": "ES1!", "expiry": np.where(new, 202406, 202403)}, {}),
        (lambda new: {"symbol": "ES.c.0", "instrument_id": np.where(new, 7, 5)}, {}),
        (lambda new: {"symbol": np.where(new, "ESM4", "ESH4")}, {"ticker_column": "none"}),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_contract_is_a_roll(tmp_path, small_blocks, columns, options, order):
    bars = simulate(WEEK, minutes=5)
    table = plain(bars).assign(**columns(bars.index >= 200))[::order]
    (roll,) = [a for batch in read(save(tmp_path, table), **options) for a in batch.actions]
    assert (str(roll.date), roll.kind, roll.time) == (WEEK[2], "roll", bars["end"][200].value)


def test_a_stock_that_gets_a_new_number_each_day_does_not_roll():
    bars = simulate(WEEK, minutes=5)
    table = plain(bars).assign(symbol="KO", instrument_id=bars.index // 78)
    assert not read(table)[0].actions


def test_a_dividend_on_every_bar_of_its_day_is_paid_once(tmp_path, small_blocks):
    bars = simulate(WEEK, minutes=5)
    file = save(tmp_path, plain(bars).assign(Dividends=0.4 * (bars["day"] == WEEK[3])))
    found = [a for batch in read(file) for a in batch.actions]
    assert [(str(a.date), a.value, a.applied) for a in found] == [(WEEK[3], 0.4, False)]


@pytest.mark.parametrize("in_time_order", [False, True])
def test_night_rows_past_midnight_that_are_dated_by_their_session(in_time_order):
    calendar, days = "21:00-01:00,09:00-15:00 Asia/Shanghai", ("2024-03-14", "2024-03-15", *WEEK)
    bars = simulate(days, ("21:00-01:00", "09:00-15:00"), "Asia/Shanghai", minutes=5)
    clock = bars["start"] - bars["start"].dt.normalize()
    table = plain(bars).assign(time=pd.to_datetime(bars["day"]) + clock)
    table = table.sort_values("time") if in_time_order else table
    with pytest.raises(InputError, match="--dated-by session"):
        read(table, calendar=calendar)
    assert rv_of(table, calendar=calendar, dated_by="session") == pytest.approx(true_rv(bars))


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("hours", ["09:30-16:00", "17:00-17:00"])
def test_epochs_count_local_time_only_if_that_alone_fits_the_hours(local, hours):
    bars = simulate(WEEK, (hours,), minutes=5)
    times = bars["start"].dt.tz_localize(None) if local else bars["start"]
    table = bars[OHLC].assign(time=times.astype("int64") // 10**9)
    assert rv_of(table, tz=NEW_YORK, calendar=f"{hours} {NEW_YORK}") == pytest.approx(true_rv(bars))


def test_a_brokers_clock_is_found_by_the_week_and_follows_new_yorks_summer():
    calendar = f"17:00-17:00 {NEW_YORK}"
    bars = simulate(("2024-03-07", "2024-03-08", "2024-03-11"), ("17:00-17:00",), minutes=5)
    table = plain(bars).assign(time=lambda table: table["time"] + pd.Timedelta(hours=7))
    with pytest.raises(InputError, match=r"7 h later.*America/New_York\+7"):
        read(table, calendar=calendar)
    assert rv_of(table, calendar=calendar, tz=f"{NEW_YORK}+7") == pytest.approx(true_rv(bars))
