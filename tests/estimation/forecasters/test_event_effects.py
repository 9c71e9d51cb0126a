import numpy as np
import pandas as pd
import pytest
from daily_markets import events_on, simulated_days, with_events, with_quiet_weekends
from numpy.testing import assert_allclose

from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.sample import Sample
from volar.estimation.forecasters.schedule import Schedule
from volar.models.errors import InputError

QUIET = simulated_days(2400, seed=4)
ROWS = np.arange(30, 2400, 40)
DAYS = with_events(QUIET, ROWS)
AFTER = pd.bdate_range(QUIET.index[-1], periods=6)[1:]


def outlook(days, events):
    sample = Sample.from_days(days, len(days))
    return outlook_of(sample, 5, Schedule.of(sample.dates, 5, events))


@pytest.mark.parametrize(
    ("date", "when", "session", "certain"),
    [
        ("2024-07-02", "before_open", "2024-07-02", True),
        ("2024-07-02", "in_session", "2024-07-02", True),
        ("2024-07-02", "after_close", "2024-07-03", True),
        ("2024-07-03", "after_close", "2024-07-05", True),
        ("2024-07-04", "in_session", "2024-07-05", True),
        ("2024-07-04", "", "2024-07-05", True),
        ("2024-07-06", "after_close", "2024-07-08", True),
        ("2024-07-02", "", "2024-07-02", False),
    ],
)
def test_an_event_falls_on_the_session_whose_return_holds_it(date, when, session, certain):
    dates = pd.bdate_range("2024-07-01", periods=9).drop("2024-07-04").to_numpy("M8[D]")
    (placed,) = Schedule.of(dates, 1, events_on([date], when=when)).placed(dates)
    assert (str(dates[placed.rows[0]]), placed.certain) == (session, certain)


def test_splits_are_no_events_and_wrong_tables_are_refused():
    dates = QUIET.index.to_numpy("M8[D]")
    assert Schedule.of(dates, 1, events_on(QUIET.index[:3], "split")).placed(dates) == []
    with pytest.raises(InputError, match="columns date and kind"):
        Schedule.of(dates, 1, pd.DataFrame({"day": []}))


def test_each_kind_is_learnt_apart_and_put_at_its_lead():
    harmless = events_on([*QUIET.index[ROWS[:-1] + 20], AFTER[0]], "meeting")
    moving = events_on([*QUIET.index[ROWS], AFTER[3]], "trial")
    result = outlook(DAYS, pd.concat([harmless, moving]))
    assert_allclose(np.median(result.events.ret[ROWS]), 4, rtol=0.2)
    assert_allclose(np.median(result.events.gap[ROWS]), 4, rtol=0.25)
    assert_allclose(np.median(result.events.variance[ROWS]), 3, rtol=0.15)
    coming = result.coming.ret[0]
    assert coming[3] > 2.5 and (np.delete(coming, 3) < 1.25).all()


def test_past_events_do_not_swell_ordinary_forecasts():
    quiet, told, blind = (
        outlook(*each).log_scales[:, 0]
        for each in ((QUIET, None), (DAYS, events_on(QUIET.index[ROWS])), (DAYS, None))
    )
    assert abs((told - quiet)[ROWS].mean()) < 0.04 and (blind - quiet)[ROWS].mean() > 0.15


def test_a_first_earnings_date_has_the_prior():
    coming = outlook(QUIET, events_on([AFTER[1]])).coming
    assert 2 < coming.ret[0, 1] < 3.5 and coming.gap[0, 1] > coming.ret[0, 1]
    assert coming.variance[0, 1] > coming.variance[0, 2] > coming.variance[0, 3]


def test_an_unknown_time_covers_both_days_until_the_past_tells_which():
    first = outlook(QUIET, events_on([AFTER[1]], when="")).coming.ret[0]
    assert (first[1:3] > 1.8).all() and first[0] < 1.05
    evenings = events_on([*QUIET.index[ROWS - 1], AFTER[1]], when="")
    learnt = outlook(DAYS, evenings).coming.ret[0]
    assert learnt[1] < 1.3 and learnt[2] > 2.5


def test_only_market_wide_events_are_shared():
    events = pd.concat([events_on([AFTER[0]], "fomc", ticker="*"), events_on([AFTER[4]])])
    coming = outlook(QUIET, events).coming
    assert coming.shared[0, 0] == coming.ret[0, 0] > 1.05
    assert coming.ret[0, 4] > 2 * coming.shared[0, 4]


def test_an_event_adds_less_in_a_storm():
    stormy = with_events(QUIET, np.arange(2390, 2400), 3, 9)
    calm, storm = (outlook(days, events_on([AFTER[0]])) for days in (QUIET, stormy))
    assert 1.3 < storm.coming.ret[0, 0] < 0.8 * calm.coming.ret[0, 0]
    assert storm.coming_scales[0, 0] > calm.coming_scales[0, 0]


def test_quiet_weekends_are_learnt():
    days = with_quiet_weekends(simulated_days(1400, gap_share=0.0))
    result = outlook(days.iloc[:-3], None)  # to a Thursday
    assert_allclose(result.coming.ret[0] / result.coming.ret[0, 0], [1, 0.5, 0.5, 1, 1], rtol=0.06)
