"""Daily bars and closes in vendors' layouts, with the actions that their columns report."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from price_files import OHLC, lines, read, save, simulate

from volar.data import read_history
from volar.data.calendars import get_calendar
from volar.models.errors import InputError

DATES = get_calendar("XNYS").sessions(date(2023, 1, 3), date(2023, 4, 28)).index
TITLED = [name.title() for name in OHLC]


def daily_bars(seed=0, dates=DATES):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.006, (len(dates), 4)) * [0.4, 1, 1, 1]
    path = (120 * np.exp(moves.cumsum())).reshape(-1, 4).round(2)
    columns = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, 3]}
    return pd.DataFrame({"date": dates, **columns})


BARS = daily_bars()


def assert_bars(batch, bars=BARS):
    assert batch.kind == "daily_bars"
    pd.testing.assert_frame_equal(batch.frame, bars, check_dtype=False, check_freq=False)


def total_returns(source, **options):
    return read_history(source, **options).days["ret"].to_numpy()[1:]


def as_traded(splits=(), dividends=(), bars=BARS):
    """Prices that fall by each (row, ratio) and (row, yield), and whose total return is BARS'."""
    table = bars.assign(split=1.0, cash=0.0)
    for row, ratio in splits:
        table.loc[: row - 1, OHLC] *= ratio
        table.loc[row, "split"] = ratio
    for row, share in sorted(dividends, reverse=True):
        table.loc[: row - 1, OHLC] *= 1 + share
        table.loc[row, "cash"] = share * table.loc[row, "close"]
    return table


TOTAL_RETURNS = np.diff(np.log(BARS["close"]))
LAYOUTS = {
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{t:%F},{o},{h},{l},{c},{c},{v}"),
    "yfinance": ("Date,Open,High,Low,Close", "{t:%F} 00:00:00+09:00,{o},{h},{l},{c}"),
    "stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "KO.US,D,{t:%Y%m%d},000000,{o},{h},{l},{c},{v},0",
    ),
    "stooq in Polish": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie", "{t:%F},{o},{h},{l},{c}"),
    "barchart": ("Time,Open,High,Low,Last,Change,Volume", "{t:%m/%d/%Y},{o},{h},{l},{c},0.1,{v}"),
    "nasdaq": ("Date,Close/Last,Volume,Open,High,Low", "{t:%m/%d/%Y},${c},{v},${o},${h},${l}"),
    "investing": (
        '"Date","Price","Open","High","Low","Vol.","Change %"',
        '"{t:%b %d, %Y}","{c}","{o}","{h}","{l}","1.2M","0.1%"',
    ),
    "metatrader": ("", "{t:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}"),
    "at the close": ("time,open,high,low,close", "{t:%F} 16:00,{o},{h},{l},{c}"),
    "epochs at local midnight": ("t,o,h,l,c", "{ms},{o},{h},{l},{c}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_vendors_daily_bars_are_read_newest_first_too(tmp_path, layout):
    header, row = LAYOUTS[layout]
    bars = BARS.assign(start=BARS["date"].dt.tz_localize("America/New_York"), volume=5000)
    for rows in (bars, bars[::-1]):
        (batch,) = read(save(tmp_path, f"{header}\n{lines(rows, row)}"))
        assert_bars(batch)


def test_a_series_of_closes_has_no_range():
    (batch,) = read(pd.Series(BARS["close"].to_numpy(), DATES.rename(None)))
    assert_bars(batch, BARS.assign(open=np.nan, high=np.nan, low=np.nan))


@pytest.mark.parametrize("names", [["C", "V"], ["KO", "T"], ["LOW", "O", "Index"], ["V"], ["T"]])
def test_tickers_that_are_also_names_of_columns_keep_their_closes(names):
    table = pd.DataFrame({n: daily_bars(k)["close"] / (k + 2) for k, n in enumerate(names)})
    closes = [list(batch.frame["close"]) for batch in read(table.set_axis(DATES))]
    assert closes == [list(table[name]) for name in names]


def test_a_ticker_that_heads_a_column_is_not_a_new_name_for_another():
    table = pd.DataFrame({"date": DATES, "Price": BARS["close"], "Benchmark": BARS["open"] * 7})
    assert list(read(table, ticker="benchmark")[0].frame["close"]) == list(table["Benchmark"])


def test_ranges_are_read_though_the_first_years_have_closes_alone():
    bars = daily_bars(dates=pd.bdate_range(end="2024-03-07", periods=1300))
    bars.loc[:1199, ["open", "high", "low"]] = [0, np.nan, np.nan]
    assert_bars(read(bars)[0], bars)


def test_tickers_that_differ_only_in_case_are_pointed_out():
    table = BARS.assign(symbol=np.where(BARS.index == 5, "ko", "KO"))
    assert "has KO and ko, read apart" in read(table)[0].findings[0].detail


def test_one_days_bar_is_read(tmp_path):
    assert_bars(read(save(tmp_path, BARS[:1]))[0], BARS[:1])


@pytest.mark.parametrize("shape", ["long", "by field", "by ticker", "saved", "prefixed"])
def test_each_ticker_of_a_table_keeps_its_own_bars_and_dividends(tmp_path, shape):
    bars = {"KO": as_traded(dividends=[(30, 0.01)]), "C": daily_bars(1)}
    adjusted = {"KO": BARS["close"], "C": bars["C"]["close"]}
    tables = {
        name: table[["date", *OHLC]]
        .set_axis(["Date", *TITLED], axis=1)
        .assign(**{"Adj Close": adjusted[name]})
        .set_index("Date")
        for name, table in bars.items()
    }
    wide = pd.concat(tables, axis=1, names=["Ticker", "Price"])
    source = {
        "long": pd.concat(tables, names=["Ticker"]).sort_index(level="Date"),
        "by field": wide.swaplevel(axis=1).sort_index(axis=1),
        "by ticker": wide,
        "saved": save(tmp_path, wide.swaplevel(axis=1).sort_index(axis=1).to_csv()),
        "prefixed": wide.set_axis(
            [f"{name}.{field.replace('Adj Close', 'Adjusted')}" for name, field in wide], axis=1
        ),
    }[shape]
    batches = {batch.ticker: batch for batch in read(source)}
    assert batches.keys() == bars.keys()
    for name, batch in batches.items():
        assert_bars(batch, bars[name][["date", *OHLC]])
        paid = [action.date for action in batch.actions if action.kind == "dividend"]
        assert paid == [DATES[30].date()] * (name == "KO")


def test_a_long_table_of_very_many_tickers_is_told_from_intraday_prices():
    names = [f"T{n}" for n in range(1001)]
    for step, kind in (("1D", "daily_bars"), ("5min", "bars")):
        times = pd.date_range("2024-03-05", periods=3, freq=step)
        index = pd.MultiIndex.from_product([times, names], names=["time", "ticker"])
        table = pd.DataFrame({"close": 50.5}, index)
        assert read(table, calendar="24/7", ticker="T7")[0].kind == kind


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    splits=st.dictionaries(st.integers(1, 79), st.sampled_from([0.1, 1.253, 1.5, 4.0]), max_size=2),
    dividends=st.dictionaries(st.integers(1, 79), st.floats(0.001, 0.3), max_size=3),
)
def test_an_adjusted_close_gives_its_own_returns(splits, dividends):
    table = as_traded(splits.items(), dividends.items())[["date", *OHLC]]
    table["Adj Close"] = (BARS["close"] * 0.8371).round(6)
    np.testing.assert_allclose(total_returns(table), TOTAL_RETURNS, atol=1e-6)


@pytest.mark.parametrize(
    ("cash", "split", "written"),
    [
        ("divCash", "splitFactor", str),
        ("7. dividend amount", "8. split coefficient", str),
        ("Ex-Dividend", "Split Ratio", {1.0: "", 0.1: "1:10", 1.5: "3 for 2"}.get),
    ],
)
def test_columns_of_dividends_and_splits_give_total_returns(tmp_path, cash, split, written):
    table = as_traded([(20, 1.5), (50, 0.1)], [(10, 0.004), (60, 0.01)])
    table["split"] = table["split"].map(written)
    file = save(tmp_path, table.rename(columns={"cash": cash, "split": split}))
    np.testing.assert_allclose(total_returns(file), TOTAL_RETURNS, atol=1e-9)


def yfinance_history(bars):
    actions = as_traded([(20, 2.0)], [(10, 0.004), (60, 0.004)])
    return bars[["date", *OHLC]].assign(
        **{"Dividends": actions["cash"], "Stock Splits": actions["split"].replace(1, 0)}
    )


def test_actions_that_yfinance_has_applied_are_not_applied_again():
    table = yfinance_history(BARS.assign(**{name: BARS[name] * 0.98371 for name in OHLC}))
    np.testing.assert_allclose(total_returns(table), TOTAL_RETURNS, atol=1e-9)
    assert "--adjusted" in read(table)[0].findings[0].detail


@pytest.mark.parametrize(
    ("adjusted", "applied"),
    [("none", set()), ("splits", {"split"}), ("all", {"split", "dividend"})],
)
def test_a_declared_adjustment_beats_what_the_prices_show(adjusted, applied):
    (batch,) = read(yfinance_history(BARS), adjusted=adjusted)
    assert {a.kind for a in batch.actions if a.applied and a.value != 1} == applied


def test_a_fall_by_half_is_no_split_where_the_file_accounts_for_splits():
    table = as_traded([(40, 2.0)])[["date", *OHLC]]
    assert total_returns(table.assign(adj_close=table["close"]))[39] < -0.6


def test_a_column_of_running_split_factors_is_not_taken_for_splits():
    (batch,) = read(BARS.assign(split_factor=np.where(BARS.index < 40, 4.0, 1.0)))
    assert not batch.actions
    assert [finding.action for finding in batch.findings] == ["warning"]


@pytest.mark.parametrize("columns", [["close"], ["open"], ["high"], ["low"], ["high", "low"]])
def test_a_split_adjusted_in_some_columns_only_is_refused(columns):
    table = BARS.copy()
    table.loc[:39, columns] *= 2
    with pytest.raises(InputError, match=r"from 2023-01-03 .* only some columns are adjusted"):
        read(table)


def test_a_split_that_only_the_adjusted_close_lacks_is_set_aside_with_a_warning():
    table = BARS.assign(adj_close=as_traded([(40, 2.0)])["close"])
    np.testing.assert_allclose(total_returns(table), TOTAL_RETURNS, atol=1e-9)
    assert [(f.date, f.action) for f in read(table)[0].findings] == [(DATES[40].date(), "warning")]


def test_a_change_of_contract_is_a_roll():
    (batch,) = read(BARS.assign(expiry=np.where(BARS.index < 40, "2023-03-17", "2023-06-16")))
    assert [(a.date, a.kind, a.time) for a in batch.actions] == [(DATES[40].date(), "roll", None)]


def test_rows_on_every_day_of_the_week_get_a_calendar_of_365_days():
    bars = daily_bars(dates=pd.date_range("2023-01-01", periods=60))
    assert read_history(bars).days_per_year == 365
    assert read_history(bars[["date"]].assign(rv=np.linspace(1, 2, 60) / 1e3)).days_per_year == 365
    assert read(bars, calendar="XNYS")[0].calendar == "XNYS"


def test_bars_stamped_as_they_open_the_evening_before_get_their_sessions_date():
    bars = daily_bars(dates=pd.bdate_range("2023-01-02", periods=30))
    table = bars.assign(date=bars["date"] - pd.Timedelta(hours=7))
    with pytest.raises(InputError, match=r"no sessions of XNYS.*--calendar"):
        read(table)
    assert_bars(read(table, calendar="17:00-17:00 America/New_York")[0], bars)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (BARS[::5], "7 days apart"),
        (pd.concat([BARS, daily_bars(1)]), "several prices a day"),
        (BARS.assign(**{name: BARS[name] - BARS["close"].median() for name in OHLC}), "below zero"),
        (pd.DataFrame({"date": DATES[1:], "value": TOTAL_RETURNS}), "below zero"),
    ],
)
def test_rows_that_are_not_one_instruments_daily_prices_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_daily_bars_that_turn_into_intraday_bars_are_refused():
    old = daily_bars(dates=pd.bdate_range(end="2024-03-07", periods=1100))
    new = simulate().assign(date=lambda bars: bars["start"].dt.tz_localize(None))[old.columns]
    with pytest.raises(InputError, match="separate files"):
        read(pd.concat([old, new], ignore_index=True))
