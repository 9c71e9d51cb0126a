import numpy as np
import pytest
from daily_markets import simulated_days
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from volar.models.errors import InputError
from volar.reports.risk import Position, RiskSettings, risk_tables

DAYS = simulated_days(600)


def recommended(report, name):
    return report.tables[name].query("recommended")


def test_a_long_loses_its_share_of_spr_and_stops_as_often_as_its_level_is_touched():
    asked = RiskSettings(levels=(np.log(0.97),))
    report = risk_tables(DAYS, {}, asked, positions=[Position("book", 2e6, stop_loss=0.03)])
    table, passage = report.tables["positions"], recommended(report, "first_passage")
    spr = recommended(report, "return_risk")["spr"]
    assert_allclose(table["spr_money"], 2e6 * (1 - np.exp(-spr)))
    touched = passage.loc[passage["level"] == np.log(0.97), "probability"]
    assert_allclose(table["stop_probability"], np.repeat(touched, 2))
    assert table["take_profit_probability"].isna().all()


def test_a_short_is_stopped_at_its_spr_with_the_tail_probability():
    asked = RiskSettings(horizons=(10,), tails=(0.01,))
    loss = risk_tables(DAYS, {}, asked, positions=[Position("a", -1e6)]).tables["positions"]
    stop = loss["spr_money"].item() / 1e6
    asked = RiskSettings(horizons=(10,), tails=(0.01,), levels=(np.log1p(stop),))
    report = risk_tables(DAYS, {}, asked, positions=[Position("a", -1e6, stop)])
    assert_allclose(report.tables["positions"]["stop_probability"], 0.01)
    assert_allclose(recommended(report, "first_passage").query("level > 0")["probability"], 0.01)


@settings(max_examples=15)
@given(size=st.sampled_from([1.0, -1.0]), stop=st.floats(1e-4, 0.9), target=st.floats(1e-4, 0.9))
def test_a_take_profit_only_takes_chances_from_the_stop(size, stop, target):
    positions = [Position("alone", size, stop), Position("both", size, stop, target)]
    table = risk_tables(DAYS, {}, RiskSettings(tails=(0.01,)), positions=positions).tables[
        "positions"
    ]
    alone, both = (table[table["name"] == name].reset_index() for name in ("alone", "both"))
    assert (both["stop_probability"] <= alone["stop_probability"] + 1e-12).all()
    assert (both["stop_probability"] + both["take_profit_probability"]).between(0, 1 + 1e-12).all()
    assert (table["spr_money"] >= table["var_money"]).all() and (table["var_money"] > 0).all()


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((0,), "size"),
        ((1e6, 5), "stop_loss"),
        ((1e6, -0.05), "stop_loss"),
        ((-1, 2, 1), "take_profit"),
    ],
)
def test_a_wrong_position_is_named(arguments, name):
    with pytest.raises(InputError, match=f"{name} of position 'book' must be"):
        Position("book", *arguments)
