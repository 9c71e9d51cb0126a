"""The parts of a book's forecast, against plain versions and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from volar.estimation.risk.books.dates import book_days, summed_by_day
from volar.estimation.risk.books.filling import estimates, own_noise
from volar.estimation.risk.books.intraday import WithinDay, book_lows
from volar.estimation.risk.books.kernels import weighted_moments, widened
from volar.estimation.risk.books.positions import Positions
from volar.estimation.risk.books.variance import BookVariance

MONDAY = 4  # 1970-01-05
WEEKDAYS = np.array([day for day in range(MONDAY, MONDAY + 70) if (day - MONDAY) % 7 < 5])
day_sets = st.lists(st.sets(st.integers(0, 60), min_size=1), min_size=1, max_size=4)


def test_a_coins_weekend_counts_on_monday():
    every_day = np.arange(MONDAY, WEEKDAYS[-1] + 1)
    days = book_days([every_day, every_day, WEEKDAYS])
    np.testing.assert_array_equal(days, WEEKDAYS)
    sums, _ = summed_by_day(every_day, np.ones(len(every_day)), days, MONDAY - 1)
    assert sums[:7].tolist() == [1, 1, 1, 1, 1, 3, 1]


def test_a_date_is_dropped_only_if_most_active_tickers_were_closed():
    closed, young = np.delete(WEEKDAYS, 3), WEEKDAYS[30:]
    assert WEEKDAYS[3] in book_days([WEEKDAYS, closed, young, young])
    assert WEEKDAYS[3] not in book_days([WEEKDAYS, closed, closed])


@given(day_sets, st.integers(0, 60))
def test_later_dates_do_not_change_earlier_ones(sets, cut):
    series = [np.array(sorted(each)) for each in sets]
    if earlier := [days[days <= cut] for days in series if days[0] <= cut]:
        whole = book_days(series)
        np.testing.assert_array_equal(book_days(earlier), whole[whole <= cut])


def test_a_missing_past_is_estimated_from_a_market_that_closes_later():
    late, noise = np.random.default_rng(0).standard_normal((2, 3000))
    truth = 0.3 * late + 0.6 * np.roll(late, 1)
    known = np.array([np.ones(3000, bool), np.arange(3000) >= 1000])
    moves = np.array([late, truth + 0.5 * noise]) * known
    (estimate,) = estimates(moves, known, np.array([21.0, 6.0]), 3000)
    assert np.std((estimate.expected - truth)[1:1000]) < 0.05
    assert estimate.explained == pytest.approx(0.45 / 0.7, abs=0.03)


def test_own_noise_is_independent_between_tickers_and_fixed_by_date():
    sample, days = np.random.default_rng(0).standard_normal(500), np.arange(10_000, 14_000)
    first, second = (own_noise(name, 0, sample, days) for name in ("A", "B"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.05
    assert first.std() == pytest.approx(1, abs=0.05)
    np.testing.assert_array_equal(own_noise("A", 0, sample, days[100:]), first[100:])


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_slopes_are_the_derivatives_of_the_standard_deviation(horizon):
    rng = np.random.default_rng(1)
    shocks = rng.uniform(-1, 1, (4, 600)) + rng.uniform(-1, 1, 600) * np.linspace(0.3, 1.2, 600)
    shocks[0, 1:] += 0.5 * shocks[1, :-1]
    events = np.ones((4, 5))
    events[2, 3] = events[3, 0] = 2.5
    scales, hours = rng.uniform(0.01, 0.02, (4, 5)), np.array([6.0, 21, 21, 16])
    variance = BookVariance(shocks, 550, np.array([3.0, 2, -1, 1]), scales, events, hours)

    def log_deviation(step):
        moved = replace(variance, exposures=variance.exposures + step)
        # The shocks are in units of `unit`, which moves too.
        return np.log(moved.by_lead[:horizon].sum() * moved._usual_square) / 2

    differences = [(log_deviation(step) - log_deviation(-step)) / 0.02 for step in 0.01 * np.eye(4)]
    np.testing.assert_allclose(variance.slopes(horizon), differences, rtol=2e-3)


@pytest.mark.parametrize("tickers", [2, 10])
def test_the_assumed_low_of_independent_brownian_motions_obeys_the_reflection_principle(tickers):
    rng, dates = np.random.default_rng(2), 100_000
    closes = rng.standard_normal((tickers, dates))
    lows = (closes - np.sqrt(closes**2 + 2 * rng.exponential(size=closes.shape))) / 2
    unknown = WithinDay(np.zeros(dates, bool), np.zeros(dates), np.zeros(dates))
    book = book_lows(closes.sum(axis=0), closes, lows, np.full(dates, 1 / tickers), unknown)
    assert np.quantile(book, 0.01) == pytest.approx(tickers**0.5 * ndtri(0.005), rel=0.03)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5), st.floats(-0.5, 0.5))
def test_the_books_log_scale_converts_back_to_money(sizes, share):
    rows, none = np.arange(len(sizes)), np.zeros((len(sizes), 0))
    positions = Positions(np.round(sizes), rows, rows[:0], none, rows < 0, len(sizes))
    gain = np.array([share * np.abs(positions.sizes).sum()])
    np.testing.assert_allclose(positions.to_money(positions.to_log(gain)), gain, atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float16, np.int8])
def test_compact_tables_add_up_as_numpy_does(dtype):
    rng = np.random.default_rng(3)
    tables = [(30 * rng.standard_normal((size, 6))).astype(dtype) for size in (40, 50)]
    rows, weights = rng.integers(0, 40, (2, 25), np.int32), np.array([0.25, -2.0])
    taken = np.array([table[own] for table, own in zip(tables, rows, strict=True)], float)
    plain = [np.tensordot(weights, taken**power, 1) for power in (1, 2)]
    np.testing.assert_allclose(weighted_moments(tables, rows, weights), plain, 1e-5, 1e-3)
    np.testing.assert_array_equal(widened(tables[0]), tables[0].astype(np.float32))
