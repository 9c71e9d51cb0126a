"""Splits, real gaps and whole days at a wrong level."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import actions, bars, history, returns_and_gaps, rows_on, scaled, with_returns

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
