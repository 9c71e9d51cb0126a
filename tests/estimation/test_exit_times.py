import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from volar.estimation.exit_times import (
    MINIMUM_JUMPS,
    exit_time_table,
    jumps_and_waits,
    observed_exit_times,
)
from volar.models.errors import InputError

COLUMNS = ["model", "width", "mean_exit_minutes", "observed_minutes"]


def prices_from(jumps, minutes, overnight=0.0):
    """One day for each row of ``jumps``, with prices at ``minutes`` after the open."""
    dates = pd.bdate_range("2024-01-02", periods=len(jumps)).repeat(len(minutes))
    since_open = pd.to_timedelta(np.tile(minutes, len(jumps)) + 570, unit="min")
    log_price = np.column_stack([np.full(len(jumps), overnight), jumps]).cumsum()
    time = (dates + since_open).tz_localize("America/New_York")
    return pd.DataFrame({"date": dates, "time": time, "price": 100 * np.exp(log_price)})


def as_frame(time, price):
    return pd.DataFrame({"date": time.dt.normalize(), "time": time, "price": price})


def ratios(table):
    """Model over observed, with a row for each width and a column for each model."""
    ratio = table.assign(ratio=table.mean_exit_minutes / table.observed_minutes)
    return ratio.pivot(index="width", columns="model", values="ratio")


def test_independent_jumps_leave_bands_when_their_models_say():
    jumps = np.random.default_rng(1).laplace(0, 5e-4, (500, 78))
    table = exit_time_table(prices_from(jumps, 5 * np.arange(79)))
    assert list(table) == COLUMNS
    narrow = ratios(table).loc[:0.01]
    assert len(narrow) >= 4
    assert_allclose(narrow[["exponential", "empirical", "empirical_markov"]], 1, atol=0.06)
    assert narrow.wiener.is_monotonic_increasing
    assert (narrow.wiener < 1).all()  # a continuous path cannot overshoot the band


def test_only_the_markov_models_follow_a_bouncing_price():
    turns = np.random.default_rng(1).choice([-1, 1], 100 * 390, p=[0.8, 0.2])
    table = exit_time_table(prices_from(5e-4 * turns.cumprod().reshape(100, -1), np.arange(391)))
    ratio = ratios(table).loc[0.002:0.005]
    assert_allclose(ratio[["two_state_markov", "empirical_markov"]], 1, atol=0.06)
    assert (ratio[["two_state", "empirical"]] < 0.5).all(axis=None)


def test_observed_times_average_every_start_and_wrap_around():
    jumps, waits = np.array([1.0, 1, -1, 2]), np.array([1.0, 10, 100, 1000])
    observed = observed_exit_times(jumps, waits, np.array([1.0, 2, 100]))
    assert_allclose(observed, [1111 / 4, (11 + 1110 + 1101 + 1000) / 4, np.nan])


def test_nights_and_lunch_breaks_are_cut_out_but_a_single_halt_is_not():
    jumps = np.random.default_rng(1).normal(0, 1e-3, (10, 48))
    plain = prices_from(jumps, 5 * np.arange(49))
    with_lunch = prices_from(jumps, 5 * np.arange(49) + 90 * (np.arange(49) > 24), overnight=0.05)
    assert_allclose(jumps_and_waits(with_lunch), jumps_and_waits(plain), atol=1e-12)
    assert jumps_and_waits(plain.drop(range(10, 22)))[1].max() == 65


def test_an_unchanged_price_lengthens_the_next_wait_and_row_order_does_not_matter():
    prices = prices_from(np.array([[0.01, 0, 0, -0.02, 0], [0, 0.03, 0, 0, 0]]), np.arange(6))
    for frame in (prices, prices[::-1]):
        assert_allclose(jumps_and_waits(frame), [[0.01, -0.02, 0.03], [1, 3, 3]])


@pytest.mark.parametrize(
    "jumps",
    [
        np.empty((0, 78)),
        np.zeros((20, 78)),
        np.full((2, 78), 1e-3),
        np.tile([9e-4, -9e-4], (10, 39)),
    ],
    ids=["no rows", "flat", "short", "never leaves"],
)
def test_too_little_movement_gives_an_empty_table_with_its_columns(jumps):
    table = exit_time_table(prices_from(jumps, 5 * np.arange(79)))
    assert table.empty
    assert list(table) == COLUMNS
    assert table.width.dtype == float


def test_a_price_that_only_rises_still_gets_a_table():
    table = exit_time_table(
        prices_from(np.full((1, MINIMUM_JUMPS), 1e-3), np.arange(MINIMUM_JUMPS + 1))
    )
    assert_allclose(ratios(table)[["empirical", "empirical_markov"]], 1)


@given(
    st.lists(st.sampled_from([0, 1e-9, 1e-4, 2e-4, 1e-3, 0.05]), min_size=1, max_size=4),
    st.floats(0, 1),
    st.sampled_from([0, 0.01, 15]),
    st.integers(0, 1000),
)
def test_any_prices_give_positive_times_or_no_rows(sizes, turning, spacing, seed):
    rng = np.random.default_rng(seed)
    signs = np.where(rng.random(1200) < turning, -1, 1).cumprod()
    jumps = (signs * rng.choice(sizes, 1200)).reshape(-1, 40)
    table = exit_time_table(prices_from(jumps, spacing * np.arange(41)))
    assert (table[COLUMNS[1:]] > 0).all(axis=None)


def test_unusable_prices_are_refused():
    prices = prices_from(np.zeros((1, 5)), np.arange(6))
    with pytest.raises(InputError, match="price above 0"):
        exit_time_table(prices.assign(price=[1, 1, 0, 1, 1, 1]))
    with pytest.raises(InputError, match="date"):
        exit_time_table(prices.drop(columns="date"))


def test_spy_bars_leave_bands_within_a_factor_of_two_of_the_markov_model(market):
    bars = pd.read_parquet(market / "intraday" / "SPY.parquet").tail(60 * 78)
    ratio = ratios(exit_time_table(as_frame(bars.time, bars.close)))
    assert len(ratio) >= 3
    assert ratio.empirical_markov.between(0.5, 2).all()


def test_memory_brings_the_model_closer_to_spy_trades(market):
    trades = pd.read_parquet(market / "intraday" / "SPY_trades.parquet")
    trades = trades[trades.time.dt.hour.between(10, 15)]
    error = abs(np.log(ratios(exit_time_table(as_frame(trades.time, trades.price)))))
    assert len(error) >= 5
    assert (error.empirical_markov < error.empirical).all()
    assert (error.two_state_markov < error.two_state).all()
