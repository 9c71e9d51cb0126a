"""Which columns hold the prices, of which tickers; and daily realized variance."""

import numpy as np
import pandas as pd
import pytest
from price_files import (
    OHLC,
    as_points,
    lines,
    plain,
    read,
    rv_by_ticker,
    rv_of,
    save,
    simulate,
    squared_returns,
    true_rv,
)

from volar.data.reader import batches
from volar.data.reader.formats import text
from volar.models.errors import InputError

TICKERS = {
    name: simulate(minutes=5, level=level, seed=level)
    for name, level in (("AAPL", 170), ("C", 58), ("NA", 120), ("BRK.B", 405))
}
TRUE = {name: pytest.approx(true_rv(bars), rel=1e-12) for name, bars in TICKERS.items()}
BARS = TICKERS["AAPL"]
LONG = pd.concat([plain(bars).assign(symbol=name) for name, bars in TICKERS.items()])
INTERLEAVED = LONG.sort_values("time", kind="stable")
TWO_LEVELS = LONG.pivot(index="time", columns="symbol")
WIDE = pd.DataFrame({name: as_points(b).set_index("time")["price"] for name, b in TICKERS.items()})


def flat(pattern):
    names = [pattern.format(field=field, ticker=ticker) for field, ticker in TWO_LEVELS.columns]
    return TWO_LEVELS.set_axis(names, axis=1).to_csv()


def side_by_side():
    blocks = [plain(bars)[["time", *OHLC]].assign(gap=None) for bars in TICKERS.values()]
    blocks[1] = blocks[1][::-1].reset_index(drop=True)
    titles = "".join(f"{name},,,,,," for name in TICKERS)[:-1]
    return titles + "\n" + pd.concat(blocks, axis=1).to_csv(index=False).replace("gap", "")


MANY = {
    "long": LONG,
    "interleaved": INTERLEAVED,
    "long_without_header": LONG[["symbol", "time", *OHLC]].to_csv(index=False, header=False),
    "long_under_an_unknown_name": INTERLEAVED.rename(columns={"symbol": "paperi"}),
    "stacked_under_an_unknown_name": LONG.rename(columns={"symbol": "paperi"}),
    "named_on_first_rows_only": LONG.assign(symbol=LONG["symbol"].where(LONG.index == 0)),
    "wide": WIDE.to_csv(),
    "field_over_ticker": TWO_LEVELS.to_csv(),
    "ticker_over_field": TWO_LEVELS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "prefixes": flat("{ticker}_{field}"),
    "suffixes": flat("{field}_{ticker}"),
    "side_by_side": side_by_side(),
}


@pytest.mark.parametrize("form", MANY)
def test_each_ticker_of_a_file_gets_its_own_rv(tmp_path, form):
    assert rv_by_ticker(save(tmp_path, MANY[form])) == TRUE


@pytest.mark.parametrize("form", ["long", "interleaved", "named_on_first_rows_only", "wide"])
def test_small_batches_give_the_same_tickers(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(batches, "BATCH_ROWS", 100)
    path = save(tmp_path, MANY[form])
    assert len(read(path)) > len(TICKERS)
    assert rv_by_ticker(path) == TRUE


@pytest.mark.parametrize(
    "frame",
    [LONG, LONG.set_index(["symbol", "time"]), TWO_LEVELS, WIDE],
    ids=["long", "indexed", "two_levels", "wide"],
)
def test_frames_and_their_parquet_files_hold_many_tickers(tmp_path, frame):
    frame.to_parquet(tmp_path / "all.parquet")
    assert rv_by_ticker(frame) == TRUE
    assert rv_by_ticker(tmp_path / "all.parquet") == TRUE


@pytest.mark.parametrize("form", ["long", "wide", "field_over_ticker"])
def test_the_ticker_option_picks_one_of_many(tmp_path, form):
    path = save(tmp_path, MANY[form])
    assert rv_by_ticker(path, ticker="BRK.B") == {"BRK.B": TRUE["BRK.B"]}
    with pytest.raises(InputError, match=r"4 tickers .*'MSFT' is not one"):
        read(path, ticker="MSFT")


def test_the_ticker_comes_from_the_option_else_a_column_else_the_files_name(tmp_path):
    labelled = save(tmp_path, plain(BARS).assign(symbol="0700").to_csv() + ",End,,,,,,of file\n")
    assert read(labelled, ticker="Tencent")[0].ticker == "Tencent"
    assert read(labelled)[0].ticker == "0700"
    assert read(labelled, ticker_column="none")[0].ticker == "prices"
    assert read(save(tmp_path, plain(BARS), "BRK.B.csv"))[0].ticker == "BRK.B"


def test_tickers_of_a_wide_table_may_start_late(tmp_path):
    late = WIDE.assign(C=WIDE["C"].where(WIDE.index.day > 8))
    found = rv_by_ticker(save(tmp_path, late.to_csv()))
    assert list(found["C"]) == ["2024-03-11", "2024-03-13"]
    assert found["AAPL"] == TRUE["AAPL"]


@pytest.mark.parametrize("columns", [["time", *OHLC], ["time", "close"]])
def test_instruments_that_nothing_tells_apart_are_refused(columns):
    with pytest.raises(InputError, match=r"several instruments.*--ticker-column"):
        read(LONG[columns])


def test_the_ticker_column_option_names_any_column():
    numbered = LONG.assign(symbol=pd.factorize(LONG["symbol"])[0]).rename(columns={"symbol": "id"})
    assert rv_by_ticker(numbered, ticker_column="id")["1"] == TRUE["C"]


@pytest.mark.parametrize("names", [("alpha", "beta"), ("price_a", "price_b"), ("close", "close")])
def test_two_likely_prices_stop_the_reading_until_one_is_chosen(tmp_path, names):
    points = as_points(BARS)
    rows = lines(points.assign(other=points["high"]), "{t},{other},{price}")
    path = save(tmp_path, f"time,{names[0]},{names[1]}\n" + rows)
    with pytest.raises(InputError, match=r"which column is the price.*--price-column"):
        read(path)
    assert rv_of(path, price_column="3") == TRUE["AAPL"]


def test_the_price_column_option_takes_a_name_or_a_list():
    table = plain(BARS).assign(vwap=BARS["low"])
    wanted = {day: squared_returns(rows["low"]) for day, rows in BARS.groupby("day")}
    assert rv_of(table, price_column="VWAP") == pytest.approx(wanted)
    assert rv_of(table, price_column="close") == TRUE["AAPL"]
    assert rv_by_ticker(WIDE.rename(columns=str.lower), price_column="c,na") == {
        "c": TRUE["C"],
        "na": TRUE["NA"],
    }
    with pytest.raises(InputError, match=r"'mid' is not a column. The columns are time, open"):
        read(table, price_column="mid")


def test_the_time_column_option_overrides_the_choice():
    table = plain(BARS).rename(columns={"time": "struck"})
    table["time"] = table["struck"] + pd.Timedelta("9h")
    assert rv_of(table, time_column="struck") == TRUE["AAPL"]


def daily_table(days=60):
    rng = np.random.default_rng(0)
    rv = 1e-4 * rng.lognormal(0, 0.7, days)
    dates = pd.date_range("2023-12-01", periods=days, unit="ns")  # weekends and holidays too
    return pd.DataFrame({"date": dates, "rv": rv, "ret": rng.normal(0, np.sqrt(rv))})


DAILY = daily_table()


@pytest.mark.parametrize(
    "content",
    [
        DAILY,
        DAILY.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
        DAILY.to_csv(index=False, date_format="%m/%d/%Y", float_format="%.16E"),
        DAILY.to_csv(index=False, date_format="%Y%m%d").upper(),
        DAILY.to_csv(index=False, date_format="%Y-%m-%d 00:00:00+09:00"),
        DAILY.to_csv(index=False, date_format="%Y-%m-%d 16:00"),
        DAILY.assign(close_price=100.0).set_index("date").rename_axis(None).to_csv(),
    ],
    ids=["clean", "german", "month_first", "compact", "offsets", "times", "unnamed_dates"],
)
def test_daily_values_keep_their_dates_whatever_the_calendar(tmp_path, content):
    (batch,) = read(save(tmp_path, content), calendar="XBOM")
    assert batch.kind == "daily"
    pd.testing.assert_frame_equal(batch.frame, DAILY, rtol=1e-14, atol=0)


def with_losses_as(form):
    text = [form.format(-r) if r < 0 else f"{r:.17f}" for r in DAILY["ret"]]
    return DAILY.assign(ret=text).to_csv(index=False)


@pytest.mark.parametrize("form", ["\u2212{:.17f}", "({:.17f})", "{:.17f}-"])
def test_losses_may_be_written_as_accountants_and_typesetters_do(tmp_path, form):
    (batch,) = read(save(tmp_path, with_losses_as(form)))
    pd.testing.assert_frame_equal(batch.frame, DAILY, rtol=1e-10)


def test_returns_that_cannot_be_read_are_refused_and_not_left_out(tmp_path):
    unreadable = DAILY.assign(ret=[f"{r:.3f} or so" for r in DAILY["ret"]]).to_csv(index=False)
    for content in (with_losses_as("minus {}"), unreadable):
        with pytest.raises(InputError, match="not a number"):
            read(save(tmp_path, content))


def test_daily_returns_are_optional_and_days_may_lack_a_value():
    assert read(DAILY[["date", "rv"]])[0].frame["ret"].isna().all()
    assert read(DAILY.set_index("date")["rv"])[0].frame["rv"].equals(DAILY["rv"])
    holed = DAILY.assign(rv=DAILY["rv"].mask(DAILY.index == 5))
    pd.testing.assert_frame_equal(read(holed)[0].frame, holed)


@pytest.mark.parametrize(
    "change",
    [
        {"rv": DAILY["rv"] * 1e4, "ret": DAILY["ret"] * 100},
        {"ret": DAILY["ret"] * 100},
        {"rv": DAILY["rv"] ** 0.5},
        {"rv": DAILY["rv"] * 252},
        {"rv": np.log(DAILY["rv"])},
    ],
    ids=["all_in_percent", "returns_in_percent", "volatility", "annual", "logarithm"],
)
def test_daily_values_in_other_units_are_refused(change):
    with pytest.raises(InputError, match="variance of a day's log returns"):
        read(DAILY.assign(**change))


def test_a_large_daily_variance_without_returns_gets_a_notice():
    (batch,) = read(DAILY[["date"]].assign(rv=DAILY["rv"] ** 0.5))
    assert "not a volatility" in batch.findings[0].detail


def test_closes_of_two_instruments_at_nearly_one_price_are_refused():
    table = plain(BARS)[["time", "close"]]
    with pytest.raises(InputError, match="several instruments"):
        read(pd.concat([table, table.assign(close=table["close"] * 1.02)]))


def test_a_wide_table_may_name_its_instruments_in_lower_case():
    table = WIDE[["AAPL", "BRK.B"]].rename(columns=str.lower)
    assert rv_by_ticker(table) == {"aapl": TRUE["AAPL"], "brk.b": TRUE["BRK.B"]}


@pytest.mark.parametrize(
    ("column", "events"), [("type", ["TRADE", "BID", "ASK"]), ("action", ["T", "A", "C"])]
)
def test_of_trades_and_orders_in_one_column_only_the_trades_count(column, events):
    trades = as_points(BARS)[["time", "price"]]
    rows = [trades.assign(price=trades["price"] - n, **{column: e}) for n, e in enumerate(events)]
    table = pd.concat(rows).sort_values("time", kind="stable")
    assert "trades only" in read(table)[0].description
    assert rv_of(table) == TRUE["AAPL"]
