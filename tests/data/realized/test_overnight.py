"""Splits, real gaps and whole days at a wrong level."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import actions, bars, history, returns_and_gaps, rows_on, scaled, with_returns
from thinned_prices import daily, joined, series

DAY = "2024-02-13"
FRAME = bars()
ROWS = rows_on(FRAME, DAY)
RETURNS = ["ret", "gap", "low_return", "high_return"]
CLEAN = history(FRAME).days


def gapped(factor, turmoil=1.0):
    returns, gaps = returns_and_gaps(FRAME)
    returns[ROWS] *= turmoil
    gaps[ROWS[0]] += np.log(factor)
    return with_returns(FRAME, returns, gaps)


def added_gap(result):
    return result.days.loc[DAY, "gap"] - CLEAN.loc[DAY, "gap"]


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 4, 7, 20, 1 / 2, 1 / 10])
def test_an_unadjusted_split_leaves_the_returns_as_they_were(ratio):
    result = history(gapped(1 / ratio))
    assert actions(result) == {(DAY, "split", "unconfirmed")}
    assert f"--split {DAY}={ratio:g}" in result.notices["detail"].item()
    assert_allclose(result.days[[*RETURNS, "variance"]], CLEAN[[*RETURNS, "variance"]], atol=1e-12)


@pytest.mark.parametrize(
    ("factor", "turmoil"),
    [
        pytest.param(0.5, 4, id="halves in turmoil"),
        pytest.param(2, 4, id="doubles in turmoil"),
        pytest.param(2, 0.1, id="doubles on a bid"),
        pytest.param(0.1, 15, id="collapses"),
        pytest.param(0.56, 1, id="no simple ratio"),
        pytest.param(0.75, 2.5, id="bad earnings"),
        pytest.param(0.5, 2, id="halves, then twice the usual volatility"),
        pytest.param(1 / 70, 1, id="vast, and no simple ratio"),
    ],
)
def test_a_real_gap_stays(factor, turmoil):
    result = history(gapped(factor, turmoil))
    like_a_split = turmoil in (1, 2)
    assert actions(result) == {(DAY, "large_gap", "unconfirmed" if like_a_split else "kept")}
    assert_allclose(added_gap(result), np.log(factor))


def test_a_split_can_be_denied():
    result = history(gapped(0.5), splits={date.fromisoformat(DAY): 1})
    assert actions(result) == {(DAY, "split", "denied")}
    assert_allclose(added_gap(result), np.log(0.5))


@pytest.mark.parametrize(("ratio", "turmoil"), [(1.1, 1), (1.25, 1), (2, 5)])
def test_a_split_can_be_declared(ratio, turmoil):
    result = history(gapped(1 / ratio, turmoil), splits={DAY: ratio})
    assert actions(result) == {(DAY, "split", "adjusted")}
    assert_allclose(added_gap(result), 0, atol=1e-12)


def test_a_split_declared_on_adjusted_prices_is_not_applied_twice():
    result = history(FRAME, splits={DAY: 4, "2030-01-02": 2, "2001-01-02": 2})
    assert actions(result) == {(DAY, "split", "ignored")}
    assert result.days["ret"].equals(CLEAN["ret"])


@pytest.mark.parametrize(
    ("start", "stop", "factor", "wrong"),
    [
        (0, 78, 100, ["2024-02-13"]),
        (0, 156, 0.077, ["2024-02-13", "2024-02-14"]),
        (40, 78, 0.5, ["2024-02-13"]),
        (40, 120, 1.4, ["2024-02-13", "2024-02-14"]),
    ],
)
def test_days_at_a_wrong_level_give_neither_variance_nor_returns(start, stop, factor, wrong):
    days = history(scaled(FRAME, ROWS[0] + np.arange(start, stop), factor)).days
    assert list(days.index[days["variance"].isna()]) == list(pd.to_datetime(wrong))
    assert days.loc[wrong, "flags"].str.contains("wrong_level").all()
    known = days["ret"].dropna()
    assert len(known) >= len(days) - len(wrong) - 2
    assert_allclose(known, CLEAN["ret"][known.index], atol=1e-12)


def test_a_split_in_daily_values_is_found_too():
    daily = CLEAN[["rv", "ret"]].copy()
    daily.loc[DAY, "ret"] -= np.log(4)
    result = history(daily.reset_index())
    assert actions(result) == {(DAY, "split", "unconfirmed")}
    assert_allclose(result.days["ret"], CLEAN["ret"], atol=1e-12)


@pytest.mark.parametrize("fall", [0.3, 1 / 3, 0.4, 0.5, 0.6, 2 / 3, 0.69])
def test_no_crash_that_doubles_the_usual_volatility_is_erased(fall):
    turmoil = 2 * np.sqrt(CLEAN["rv"].median() / CLEAN.loc[DAY, "rv"])
    assert_allclose(added_gap(history(gapped(1 - fall, turmoil))), np.log(1 - fall))


@pytest.mark.parametrize("factor", [0.05, 0.35, 0.5, 1.6, 3])
@pytest.mark.parametrize(("stop", "resume"), [(20, 32), (10, 70), (50, 77)])
def test_a_halt_that_reopens_at_a_new_level_is_real(factor, stop, resume):
    result = history(scaled(FRAME, FRAME.index[ROWS[resume] :], factor).drop(ROWS[stop:resume]))
    added = (result.days["ret"] - CLEAN["ret"]).dropna()
    assert_allclose(added, np.log(factor) * (added.index == DAY), atol=1e-12)
    assert result.days.loc[DAY, "variance"] > 0.9 * np.log(factor) ** 2


@pytest.mark.parametrize(("factor", "row"), [(0.35, 40), (0.1, 40), (0.5, 77)])
def test_a_fall_without_a_halt_that_lasts_is_counted_and_makes_no_split(factor, row):
    result = history(scaled(FRAME, FRAME.index[ROWS[row] :], factor))
    assert_allclose(result.days["ret"].sum() - CLEAN["ret"].sum(), np.log(factor))
    assert "split" not in set(result.quality["check"])


def test_a_last_close_taken_for_an_error_is_a_warning():
    result = history(scaled(FRAME, FRAME.index[-1:], 0.5))
    assert list(result.notices["check"]) == ["lost_close"]


def test_the_reopening_after_weeks_of_suspension_is_kept():
    frame = gapped(0.42, 2)
    result = history(frame[~frame["date"].between("2024-01-25", "2024-02-12")])
    assert (DAY, "after_gap", "kept") in actions(result)
    assert result.days.loc[DAY, "ret"] < -0.7


def test_a_level_taken_for_wrong_can_be_declared_real():
    frame = scaled(FRAME, ROWS[0] + np.arange(156), 0.7)
    assert list(history(frame).notices["check"]) == ["wrong_level"]
    assert_allclose(added_gap(history(frame, splits={DAY: 1})), np.log(0.7))


def test_a_crash_with_a_quiet_first_day_is_known_by_the_week_after():
    returns, gaps = returns_and_gaps(gapped(0.5))
    returns[ROWS[-1] + 1 :] *= 2
    result = history(with_returns(FRAME, returns, gaps))
    assert actions(result) == {(DAY, "large_gap", "unconfirmed")}
    assert_allclose(added_gap(result), np.log(0.5))


@pytest.mark.parametrize(("factor", "guessed"), [(2 / 3, 0), (1 / 2, 0), (1 / 3, 0), (1 / 7, 1)])
def test_daily_bars_have_only_vast_splits_guessed(factor, guessed):
    result = joined(series(daily(gapped(factor))))
    assert actions(result) == {(DAY, "split" if guessed else "large_gap", "unconfirmed")}
    assert_allclose(added_gap(result), 0 if guessed else np.log(factor), atol=1e-12)


@pytest.mark.parametrize(("part", "check"), [(0.12, "quiet_prices"), (0.01, "unusable_days")])
def test_a_week_of_prices_that_hardly_move_is_a_warning(part, check):
    returns, gaps = returns_and_gaps(FRAME)
    returns[-6 * 78 :] *= part
    assert list(history(with_returns(FRAME, returns, gaps)).notices["check"]) == [check]
