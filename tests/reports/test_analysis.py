from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from daily_markets import events_on, history_of, simulated_days, with_events
from numpy.testing import assert_allclose

from volar.models.errors import InputError
from volar.reports import analysis
from volar.reports.analysis import AnalysisSettings, analyse, backtest_forecasts, ticker_risk
from volar.reports.risk import RiskSettings
from volar.reports.tables.schemas import frame_of

RISK = RiskSettings(horizons=(1, 5), tails=(0.01,), window=280, memory=320)
EVERY_MODEL, NO_MODEL = AnalysisSettings(RISK), AnalysisSettings(RISK, ())
NO_PRICES = pd.DataFrame(columns=["date", "time", "price"])
ROWS = np.arange(20, 400, 63)
DAYS = with_events(simulated_days(400, seed=7), ROWS)
EVENTS = pd.concat(
    [events_on(DAYS.index[ROWS]), events_on(DAYS.index[5::30], "fomc", "", ticker="*")]
)
DAYS.iloc[330, 0] = np.nan
DAYS = DAYS.drop(DAYS.index[[100, 328]])  # sessions for which no prices came
KEYS = ["model", "basis", "measure", "horizon_days"]


def until(row, days=DAYS, **options):
    return history_of(days.iloc[: row + 1], **options)


def figures(result):
    tables = result.risk.tables
    volar = tables["volar"].rename(columns={"daily": "value"})
    volar["measure"] = volar["quantity"].map({"realized": "volar", "max_realized": "max_volar"})
    keys = ["model", "basis", "horizon_days"]
    return pd.concat([volar, tables["return_risk"].melt(keys, ["var", "spr"], "measure")])


def one_day_var(result):
    return result.risk.tables["return_risk"].query("recommended")["var"].iloc[0]


@pytest.mark.parametrize(
    ("settings", "rows"), [(NO_MODEL, range(321, 335)), (EVERY_MODEL, [300, 324, 345])]
)
def test_a_report_as_of_any_day_gives_the_backtests_forecasts(settings, rows):
    """The days span a refit, a missing session, an unusable day and both kinds of event."""
    forecasts = backtest_forecasts(until(355), settings, events=EVENTS)
    for row in rows:
        that_day = forecasts[forecasts["date"] == DAYS.index[row + 1]]
        both = that_day.merge(figures(ticker_risk(until(row), settings, EVENTS)), on=KEYS)
        assert len(both) == len(that_day) > 15
        assert_allclose(both["forecast"], both["value"], rtol=1e-6)


def test_the_replay_is_the_backtest():
    replayed = frame_of(analyse(until(397), NO_PRICES, NO_MODEL, EVENTS).recent)
    forecasts = backtest_forecasts(until(397), NO_MODEL, events=EVENTS, only_recommended=True)
    both = forecasts.query("horizon_days == 1").merge(replayed, on=["date", "measure"])
    assert len(both) > 400
    assert_allclose(both[["forecast_x", "outcome_x"]], both[["forecast_y", "outcome_y"]])


def test_a_night_with_a_memo_equals_a_rebuild_and_fits_nothing(monkeypatch):
    memo = analyse(until(350), NO_PRICES, EVERY_MODEL, EVENTS).memo
    rebuilt = analyse(until(351), NO_PRICES, EVERY_MODEL, EVENTS)
    monkeypatch.setattr(analysis, "fit", None)
    monkeypatch.setattr("volar.estimation.risk.model_laws.heston.half_line", None)
    night = analyse(until(351), NO_PRICES, EVERY_MODEL, EVENTS, memo=memo)
    assert night.tables == rebuilt.tables and night.card == rebuilt.card
    assert frame_of(night.recent).equals(frame_of(rebuilt.recent))
    assert night.tables["fits"]["last_day"][0].as_py().isoformat() == "2002-04-01"


def test_a_stale_or_damaged_memo_changes_nothing():
    settings = AnalysisSettings(RISK, ("rfsv",))
    memo = analyse(until(350), NO_PRICES, settings, EVENTS).memo
    corrected, moved = with_events(DAYS, [200]), EVENTS.assign(when="after_close")
    for history, events, given in [
        (until(350, corrected), EVENTS, memo),
        (until(350), moved, memo),
        (until(350), EVENTS, memo[:-9]),
    ]:
        night, rebuilt = (
            analyse(history, NO_PRICES, settings, events, memo=m) for m in (given, b"")
        )
        assert night.tables == rebuilt.tables
        assert frame_of(night.recent).equals(frame_of(rebuilt.recent))


def test_a_fit_that_fails_is_left_out_with_a_note(monkeypatch):
    whole, fit = ticker_risk(until(350), EVERY_MODEL), analysis.fit
    monkeypatch.setattr(
        analysis, "fit", lambda rv, m, **k: fit(rv[: 9 if m == "fsv" else None], m, **k)
    )
    result = ticker_risk(until(350), EVERY_MODEL)
    assert list(result.fits) == ["rfsv", "heston"]
    assert any(note.startswith("fsv is left out") for note in result.risk.notes)
    assert one_day_var(result) == one_day_var(whole)


def test_ranges_are_not_given_to_indirect_inference_and_the_tables_say_so():
    history = until(350, DAYS.assign(variance_noise=0.25), basis="range")
    tables = analyse(history, NO_PRICES, EVERY_MODEL).tables
    assert len(tables["fits"]) == 0 and len(tables["har"]) == 5
    assert set(tables["return_risk"]["rests_on"].to_pylist()) == {"range"}
    assert any("are not fitted" in text for text in tables["quality"]["detail"].to_pylist())


def test_twenty_days_give_labelled_figures_and_fewer_need_a_proxy():
    old, young = until(390), history_of(DAYS.iloc[371:391], "NEW")
    result = ticker_risk(young, EVERY_MODEL)
    assert_allclose(one_day_var(result), one_day_var(ticker_risk(old, NO_MODEL)), rtol=0.25)
    assert any("20 usable days" in note for note in result.risk.notes)
    newest = replace(young, days=young.days.iloc[-3:])
    with pytest.raises(InputError, match=r"has 3 usable days.*needs at least 20.*`proxy`"):
        ticker_risk(newest, EVERY_MODEL)
    with_proxy = analyse(newest, NO_PRICES, EVERY_MODEL, proxy=old).tables["return_risk"]
    assert with_proxy["history_days"][0].as_py() == 3
    assert_allclose(with_proxy["var"][0].as_py(), one_day_var(result), rtol=0.25)


def test_a_larger_last_day_gap_gives_a_clearly_larger_var():
    def var_after(fall):
        days = DAYS.copy()
        days.loc[days.index[390], ["ret", "gap", "low_return", "high_return"]] += np.log1p(fall)
        return one_day_var(ticker_risk(until(390, days), NO_MODEL))

    assert var_after(-0.8) > 2 * var_after(-0.33)


def test_the_events_table_says_what_each_event_adds():
    coming = events_on([DAYS.index[353]], "trial")
    plain, told = (ticker_risk(until(350), NO_MODEL, each) for each in (None, coming))
    (row,) = told.risk.tables["events"].itertuples()
    assert (row.date, row.days_ahead, row.horizon_days) == (DAYS.index[353], 3, 5)
    added = [
        np.subtract(*(figures(each).query(question)["value"].iloc[0] for each in (told, plain)))
        for question in (f"measure == '{m}' and horizon_days == 5" for m in ("var", "max_volar"))
    ]
    assert row.var_added > 0
    assert_allclose([row.var_added, row.volar_added / 252**0.5], added, rtol=1e-4)
    assert plain.risk.tables["events"].empty


def test_a_coming_event_skips_the_calendars_holiday():
    history = history_of(DAYS.loc[:"2002-07-03"], calendar="XNYS")
    table = ticker_risk(history, NO_MODEL, events_on(["2002-07-05"])).risk.tables["events"]
    assert table["days_ahead"].tolist() == [1, 1]


def checks(days, events=None):
    history = history_of(days)
    notes = analysis.notes_on(
        history,
        NO_MODEL,
        analysis.outlook(history, AnalysisSettings(RiskSettings()), events),
        events,
    )
    return " ".join(notes)


def test_missing_and_moved_dates_are_warned_of():
    quiet = simulated_days(1000)
    dates = pd.date_range("2001-01-20", periods=16, freq="91D") + pd.offsets.BDay()
    company = with_events(quiet, quiet.index.searchsorted(dates))
    assert "no earnings dates" in checks(company)
    assert checks(quiet) == checks(company, events_on(dates)) == ""
    assert "dates end on 2004-07-19" in checks(company, events_on(dates[:-1]))
    twice = pd.bdate_range(quiet.index[-1], periods=5)[[1, 4]]
    assert "If the date was moved" in checks(company, events_on([*dates, *twice]))


def test_an_unknown_model_is_named():
    with pytest.raises(InputError, match="'garch' is not a model"):
        AnalysisSettings(RISK, ("garch",))
