from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from daily_markets import fit_models, index_days, no_models, simulated_days
from numpy.testing import assert_allclose, assert_array_equal

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories
from volar.estimation import MINIMUM_DAYS
from volar.models.errors import InputError
from volar.reports.backtest import score_forecasts, walk_forward
from volar.reports.risk import RiskSettings, risk_tables

SETTINGS = RiskSettings(horizons=(1, 5), window=300)
ONE_DAY = RiskSettings(horizons=(1,), tails=(0.01,))
SERIES = ["model", "basis", "measure", "horizon_days", "tail_probability"]
DAYS = simulated_days(400, seed=7)
DAYS.iloc[[100, 320], 0] = np.nan


@pytest.fixture(scope="module")
def forecasts():
    return walk_forward(DAYS, fit_models, SETTINGS, refit_every=60)


def test_changing_the_future_changes_no_earlier_forecast(forecasts):
    changed = DAYS.copy()
    changed.iloc[330:] = simulated_days(70, seed=8).to_numpy() * [25, 5, 5, 5, 5]
    after = walk_forward(changed, fit_models, SETTINGS, refit_every=60)
    both = forecasts.merge(after, on=["date", *SERIES], validate="1:1")
    earlier = both[both["date"] <= DAYS.index[330]]
    assert len(earlier) == (forecasts["date"] <= DAYS.index[330]).sum()
    assert_array_equal(earlier[["forecast_x", "es_x"]], earlier[["forecast_y", "es_y"]])
    next_day = both[(both["date"] == DAYS.index[331]) & (both["basis"] != "stationary")]
    assert (next_day["forecast_x"] != next_day["forecast_y"]).all()


def test_a_longer_history_repeats_the_forecasts_of_a_shorter_one(forecasts):
    shorter = walk_forward(DAYS.iloc[:333], fit_models, SETTINGS, refit_every=60)
    both = shorter.merge(forecasts, on=["date", *SERIES], validate="1:1")
    assert len(both) == len(shorter)
    assert_allclose(both["forecast_x"], both["forecast_y"], rtol=1e-6)


@pytest.mark.parametrize("refit", [251, 300, 360])
def test_a_report_as_of_a_refit_day_gives_the_backtests_forecasts(forecasts, refit):
    past = DAYS.iloc[:refit]
    tables = risk_tables(past, fit_models(past.iloc[-300:]), SETTINGS).tables
    volar = tables["volar"].assign(value=tables["volar"]["daily"])
    volar["measure"] = volar["quantity"].map({"realized": "volar", "max_realized": "max_volar"})
    keys = [name for name in SERIES if name != "measure"]
    returns = tables["return_risk"].melt([*keys, "recommended"], ["var", "spr"], "measure")
    that_day = forecasts[forecasts["date"] == DAYS.index[refit]]
    both = that_day.merge(pd.concat([volar, returns]), on=[*SERIES, "recommended"], validate="1:1")
    assert len(both) == len(that_day) > 100
    assert (both["fitted_through"] == past.index[-1]).all()
    assert_allclose(both["forecast"], both["value"], rtol=1e-12)


def test_each_date_and_question_has_one_recommended_forecast_and_its_true_outcome(forecasts):
    assert (forecasts.groupby(["date", *SERIES[2:]])["recommended"].sum() == 1).all()
    day = forecasts[(forecasts["date"] == DAYS.index[340]) & (forecasts["horizon_days"] == 5)]
    week = DAYS.iloc[340:345]
    expected = {
        "volar": week["variance"].iloc[-1] ** 0.5,
        "max_volar": week["variance"].max() ** 0.5,
        "var": -week["ret"].sum(),
        "spr": -(week["ret"].cumsum() - week["ret"] + week["low_return"]).min(),
    }
    assert_allclose(day["outcome"], day["measure"].map(expected).astype(float))
    assert set(day["measure"]) == set(expected)


def test_spr_is_scored_on_lows_where_there_are_any_and_else_on_closes(forecasts):
    on_lows = forecasts[forecasts["measure"] == "spr"]
    assert set(on_lows["outcome_basis"]) == {"lows"}
    assert (on_lows["breach_probability"] == on_lows["tail_probability"]).all()
    days = DAYS.assign(low_return=DAYS["low_return"].iloc[350:])
    mixed = walk_forward(days, no_models, SETTINGS).query("measure == 'spr'")
    on_closes = mixed[mixed["date"] < DAYS.index[350]]
    assert set(on_closes["outcome_basis"]) == {"closes"}
    assert (on_closes["breach_probability"] < on_closes["tail_probability"]).all()
    assert set(score_forecasts(mixed)["outcome_basis"]) == {"mixed"}


def test_without_returns_only_volatility_is_tested():
    forecasts = walk_forward(DAYS[["variance"]], no_models, SETTINGS)
    assert set(forecasts["measure"]) == {"volar", "max_volar"}


@pytest.mark.parametrize(
    ("length", "refits"),
    [(756, [250, 500, 750]), (1249, [250, 500, 750, 1000]), (1251, [1000, 1250])],
)
def test_a_short_history_starts_early_with_a_growing_window(length, refits):
    days, windows = simulated_days(length), []
    forecasts = walk_forward(
        days, lambda window: windows.append(window) or {}, ONE_DAY, refit_every=250
    )
    assert [window.index[-1] for window in windows] == [days.index[row - 1] for row in refits]
    assert [len(window) for window in windows] == [min(row, 1000) for row in refits]
    assert sorted(set(forecasts["date"])) == days.index[refits[0] :].tolist()
    assert forecasts["window_days"].min() == refits[0]


def test_by_default_refits_fall_on_each_quarters_first_day_wherever_the_history_starts():
    days = simulated_days(800)
    whole, later = (
        walk_forward(each, no_models, replace(ONE_DAY, window=300), only_recommended=True)
        for each in (days, days.iloc[37:])
    )
    assert set(whole["fitted_through"]) == set(pd.date_range("2002", "2004-01-01", freq="BQS"))
    both = whole.merge(later, on=["date", *SERIES]).query("date > '2002-07-01'")
    assert_array_equal(both["forecast_x"], both["forecast_y"])


def test_only_recommended_gives_the_same_rows_without_fitting(forecasts):
    alone = walk_forward(DAYS, None, SETTINGS, refit_every=60, only_recommended=True)
    assert alone["recommended"].all()
    figures = ["date", "forecast", "es", "short_forecast", "mean_variance"]
    pd.testing.assert_frame_equal(alone[figures], forecasts[figures][: len(alone)])
    assert not forecasts["recommended"][len(alone) :].any()


def test_rows_name_the_event_within_their_horizon():
    day = DAYS.index[340]
    events = pd.DataFrame({"ticker": ["*", "X"], "date": day, "kind": ["fomc", "earnings"]}).assign(
        when=["in_session", "after_close"]
    )
    rows = walk_forward(DAYS, None, SETTINGS, events=events, only_recommended=True).dropna(
        subset="event"
    )
    found = rows.groupby(["horizon_days", "event"], observed=True)["date"].agg(["min", "max"])
    places = {key: list(map(DAYS.index.get_loc, ends)) for key, ends in found.iterrows()}
    assert places == {
        (1, "earnings"): [341, 341],
        (1, "fomc"): [340, 340],
        (5, "earnings"): [337, 341],
        (5, "fomc"): [336, 336],
    }


def test_a_long_suspension_pauses_the_walk():
    days = simulated_days(1000)
    days.iloc[400:600] = np.nan
    forecasts = walk_forward(days, no_models, SETTINGS, refit_every=100)
    assert set(forecasts["fitted_through"]) == set(days.index[[299, 849, 899]])


def test_too_little_to_test_on_is_refused_with_the_minimum():
    with pytest.raises(InputError, match=f"needs {MINIMUM_DAYS} usable days"):
        walk_forward(simulated_days(MINIMUM_DAYS), no_models, ONE_DAY)
    with pytest.raises(InputError, match="refit_every must be"):
        walk_forward(DAYS, no_models, ONE_DAY, refit_every=0)


def test_on_the_sp500_the_recommended_forecasts_pass_where_the_stationary_ones_fail(market):
    days = index_days(market, "sp500")
    forecasts = walk_forward(days, lambda window: fit_models(window, ["rfsv"]), ONE_DAY)
    scores = score_forecasts(forecasts).set_index(SERIES[:3])
    best = scores.loc["combined", "calibrated"]
    assert (best["kupiec_pvalue"] > 0.05).all()
    for method, measure in ((("rfsv", "stationary"), "volar"), (("wiener", "stationary"), "var")):
        stationary = scores.loc[(*method, measure)]
        assert stationary["conditional_coverage_pvalue"] < 0.001
        assert best.loc[measure, "pinball_loss"] < 0.7 * stationary["pinball_loss"]


@pytest.mark.parametrize(("name", "calendar"), [("SPY.parquet", "XNYS"), ("NIFTY.csv.gz", "XBOM")])
def test_spr_holds_on_real_intraday_lows(market, name, calendar):
    (history,) = daily_histories(
        read_prices(market / "intraday" / name, ReadOptions(calendar=calendar))
    )
    scores = score_forecasts(walk_forward(history.days, no_models, RiskSettings(horizons=(1,))))
    spr = scores.query("recommended and measure == 'spr'")
    assert spr["outcome_basis"].tolist() == ["lows", "lows"]
    assert (spr["n_days"] >= 500).all() and (spr["kupiec_pvalue"] > 0.05).all()
