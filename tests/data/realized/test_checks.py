"""Days that are flat, stale, short or sparse."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import PRICES, actions, bars, history, returns_and_gaps, rows_on, with_returns

DAY = "2024-06-12"
FRAME = bars("2024-01-02", "2024-06-14")
ROWS = rows_on(FRAME, DAY)


def frozen(rows, frame=FRAME):
    frame = frame.copy()
    frame.loc[rows, PRICES] = frame["close"][rows[0] - 1]
    return frame


def on_day(result):
    assert {day for day, *_ in actions(result)} == {DAY}
    row = result.days.loc[DAY]
    return {found[1:] for found in actions(result)}, row["rv"] / row["variance"]


def test_a_flat_day_keeps_its_zero_rv_away_from_estimators():
    result = history(frozen(ROWS))
    assert on_day(result)[0] == {("flat_day", "excluded")}
    assert result.days.loc[DAY, "rv"] == 0
    assert list(result.days.index[result.days["variance"].isna()]) == [pd.Timestamp(DAY)]


@pytest.mark.parametrize(
    ("rows", "action", "share"),
    [(ROWS[20:45], "kept", 1), (ROWS[52:], "scaled", 2 / 3), (ROWS[10:70], "excluded", np.nan)],
)
@pytest.mark.parametrize("check", ["stale", "missing_hours"])
def test_lost_hours_are_bridged_or_scaled_and_too_many_exclude_the_day(rows, action, share, check):
    found, covered = on_day(history(frozen(rows) if check == "stale" else FRAME.drop(rows)))
    assert found == {(check, action)}
    assert_allclose(covered, share, rtol=0.04)


def test_a_lost_first_hour_is_scaled_by_its_share_of_variance_not_of_time():
    hours = "09:30-16:00 America/New_York"
    year = bars("2023-06-12", DAY, hours)
    returns, gaps = returns_and_gaps(year)
    returns *= np.resize(np.where(np.arange(78) < 12, 2, 1), len(returns))
    late = with_returns(year, returns, gaps).drop(rows_on(year, DAY)[:12])
    found, covered = on_day(history(late, hours))
    assert found == {("missing_hours", "scaled")}
    assert_allclose(covered, 66 / (66 + 4 * 12), rtol=0.06)


def test_a_trading_halt_is_no_fault():
    assert history(FRAME.drop(ROWS[10:13])).quality.empty
    assert history(frozen(ROWS[10:13])).quality.empty


def test_a_day_locked_at_its_price_limit_is_kept_unscaled():
    returns, gaps = returns_and_gaps(FRAME)
    returns[ROWS[:10]] = 0.0095
    frame = frozen(ROWS[10:], with_returns(FRAME, returns, gaps))
    frame["high"] = frame[["open", "close"]].max(axis=1)
    result = history(frame[frame["date"] <= DAY])
    assert on_day(result) == ({("price_limit", "kept")}, 1)


def test_a_price_on_coarse_ticks_is_not_taken_for_stale():
    coarse = FRAME.assign(**((FRAME[PRICES] / 40).round(2)))
    assert (coarse["close"].diff() == 0).mean() > 0.7
    days = history(coarse).days
    assert days["flags"].str.contains("stale").mean() < 0.05
    assert days["variance"].notna().mean() > 0.95


def test_a_sparse_day_is_flagged_and_used():
    assert on_day(history(FRAME.drop(ROWS[1:-1:2]))) == ({("sparse", "kept")}, 1)


def test_a_day_of_three_moves_is_excluded():
    found, _ = on_day(history(FRAME.drop(ROWS.delete([0, 39, 77]))))
    assert ("few_moves", "excluded") in found


def test_returns_per_day_are_those_that_a_sparse_ticker_has():
    result = history(FRAME[FRAME.index % 3 != 1])
    assert result.returns_per_day == len(result.pattern) == 52


def test_a_robust_measure_of_zero_is_excluded():
    returns, gaps = returns_and_gaps(FRAME)
    returns[ROWS[::2]] = 0
    result = history(
        with_returns(FRAME, returns, gaps).round(dict.fromkeys(PRICES, 8)), measure="bipower"
    )
    assert on_day(result)[0] == {("zero_measure", "excluded")}


def test_a_feed_that_sends_yesterday_again_is_excluded():
    frame = FRAME.copy()
    frame.loc[ROWS, PRICES] = frame.loc[ROWS - 78, PRICES].to_numpy()
    assert on_day(history(frame))[0] == {("repeated_day", "excluded")}


@pytest.mark.parametrize("clock", ["00:05", "16:00"])
def test_a_day_whose_bars_carry_one_stamp_gives_no_variance(clock):
    frame = FRAME.copy()
    frame.loc[ROWS, "time"] = pd.Timestamp(f"{DAY} {clock}", tz="America/New_York").tz_convert(
        "UTC"
    )
    result = history(frame)
    assert "one_stamp" in {check for day, check, _ in actions(result) if day == DAY}
    assert np.isnan(result.days["variance"].get(DAY, np.nan))


def test_hours_that_a_source_never_has_are_not_made_up():
    mornings = FRAME[FRAME.index % 78 < 30]
    days = history(mornings).days.iloc[20:]
    assert days["variance"].equals(days["rv"])
    assert (days["flags"] == "missing_hours").all()


def test_daily_values_keep_their_dates_and_lose_what_has_no_logarithm():
    dates = pd.to_datetime(["2024-01-05", "2024-01-06", "2024-01-08", "2024-01-08", "2024-01-09"])
    frame = pd.DataFrame(
        {"date": dates, "rv": [1e-4, 0, 5e-4, 2e-4, 3e-4], "ret": [np.nan, 0, 0.1, 0.01, np.inf]}
    )
    result = history(frame, measure="medrv")
    assert list(result.days.index) == list(dates.unique())
    assert_allclose(result.days["variance"], [1e-4, np.nan, 2e-4, 3e-4])
    assert_allclose(result.days["ret"], [np.nan, 0, 0.01, np.nan])
    assert (result.returns_per_day, result.pattern) == (78, None)
    assert actions(result) == {
        ("", "measure", "ignored"),
        ("2024-01-06", "invalid_rv", "excluded"),
        ("2024-01-08", "conflicting_duplicates", "removed"),
        ("2024-01-09", "invalid_ret", "return_removed"),
    }


def test_a_daily_rv_that_was_filled_forward_is_excluded():
    rv = [2e-4, 1e-4, 1e-4, 1e-4, 3e-4]
    frame = pd.DataFrame({"date": pd.bdate_range("2024-01-08", periods=5), "rv": rv, "ret": np.nan})
    assert actions(history(frame)) == {("2024-01-11", "stale", "excluded")}


def test_a_placeholder_for_zero_is_excluded():
    rv = [2e-4, 1e-4, 1e-20, 2e-6, 3e-4]
    frame = pd.DataFrame({"date": pd.bdate_range("2024-01-08", periods=5), "rv": rv, "ret": np.nan})
    assert actions(history(frame)) == {("2024-01-10", "near_zero", "excluded")}


@pytest.mark.parametrize("cents", [2, 3])
def test_a_quote_stuck_within_a_cent_is_excluded_with_a_warning(cents):
    rows = FRAME.index[FRAME["date"] >= FRAME["date"].unique()[-30]]
    stuck = FRAME.copy()
    bounce = np.random.default_rng(0).integers(cents, size=(len(rows), 1)) / 100
    stuck.loc[rows, PRICES] = np.repeat(FRAME["close"][rows[0] - 1].round(2) + bounce, 4, axis=1)
    result = history(stuck)
    assert result.days["variance"][-30:].isna().all()
    assert "hardly moves" in result.notices["detail"].item()
