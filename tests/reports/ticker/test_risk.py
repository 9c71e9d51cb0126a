"""`volar.risk`."""

import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from command_line import bars, call, save
from desk_homes import daily_bars
from scipy.stats import norm

import volar
from volar.data import read_history


@pytest.fixture(scope="module")
def risk():
    return volar.risk(bars(), ticker="<b>X", models=("rfsv",))


def test_importing_volar_is_light():
    code = "import sys, volar; print(volar.__version__, *sys.modules)"
    release, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert release == version("volar")
    assert not {"numpy", "pandas", "prefect"} & set(modules)


def test_the_figures_are_the_recommended_rows(risk):
    for row in risk.tables["return_risk"].query("recommended").itertuples():
        asked = row.horizon_days, row.tail_probability
        assert (risk.var(*asked), risk.es(*asked), risk.spr(*asked)) == (row.var, row.es, row.spr)
    for row in risk.tables["volar"].query("recommended").itertuples():
        asked = row.horizon_days, row.tail_probability
        annual = risk.volar(*asked, quantity=row.quantity, annualized=True)
        assert (risk.volar(*asked, quantity=row.quantity), annual) == pytest.approx(
            (row.daily, row.annualized)
        )
    for row in risk.tables["first_passage"].query("recommended").itertuples():
        assert risk.touch_probability(row.level, row.horizon_days) == pytest.approx(row.probability)
    assert list(risk.fits) == ["rfsv"]


def test_any_horizon_and_tail_can_be_asked_for(risk):
    rising = [risk.var(days, 0.025) for days in (1, 5, 10, 60)]
    assert rising == sorted(rising)
    assert risk.var(5, 0.05) < risk.var(5, 0.025) < risk.var(5, 0.01)
    assert risk.touch_probability(-risk.spr(5, 0.025), 5) == pytest.approx(0.025, rel=0.01)


def test_a_random_walk_gets_about_its_normal_quantile():
    days = pd.date_range("2018-01-01", periods=1500)
    closes = np.exp(np.random.default_rng(0).normal(0, 0.02, len(days)).cumsum())
    risk = volar.risk(pd.Series(closes, days))
    assert risk.var(tail=0.05) == pytest.approx(0.02 * norm.isf(0.05), rel=0.25)
    assert risk.volar(annualized=True) == pytest.approx(risk.volar() * 365**0.5)


def test_it_shows_itself(risk):
    assert len(repr(risk)) < 80
    assert f"{-np.expm1(-risk.var()):.2%}" in risk.summary()
    assert "&lt;b&gt;X" in risk._repr_html_() and "<b>X" not in risk._repr_html_()
    past, ahead = risk.plot().axes
    assert len(past.lines[0].get_ydata()) == 250
    assert ahead.lines[0].get_ydata()[0] == pytest.approx(-100 * np.expm1(-risk.var()))


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        (lambda risk: volar.risk(np.ones(300)), "a DataFrame or Series with dates"),
        (lambda risk: volar.risk([1.0, 2.0]), "a DataFrame or Series with dates"),
        (lambda risk: volar.risk("missing.csv"), "missing.csv"),
        (lambda risk: volar.risk(daily_bars("AAA").head(5)), "20"),
        (lambda risk: volar.risk(risk.history, calendar="XLON"), "already read"),
        (lambda risk: volar.risk(risk.history, models=["garch"]), "not a model"),
        (lambda risk: risk.var(tail=0.99), "between 0 and 0.5"),
        (lambda risk: risk.es(days=0.5), "whole days"),
        (lambda risk: risk.volar(quantity="implied"), "realized"),
        (lambda risk: risk.touch_probability(0), "other than 0"),
    ],
)
def test_wrong_input_is_told_what_was_expected(risk, ask, expected):
    with pytest.raises(volar.VolarError, match=expected):
        ask(risk)


def test_the_command_prints_each_ticker_and_names_one_that_fails(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = daily_bars("AAA").rename_axis("date").reset_index()
    files = save(tmp_path / "AAA.csv", frame), save(tmp_path / "NEW.csv", frame.head(5))
    done = call("risk", *files, "--horizons", "5")
    assert done.status == 1
    assert volar.risk(read_history(files[0]), horizons=[5]).summary() in done.out
    assert "NEW" in done.err
    assert sorted(tmp_path.iterdir()) == sorted(files)


def test_a_calendar_must_be_a_name():
    with pytest.raises(volar.VolarError, match="calendar must be a name"):
        volar.risk("prices.csv", 5)
