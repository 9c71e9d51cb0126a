"""`volar run`, and the commands that do one of its steps."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from command_line import (
    LAST_DAY,
    assert_same_tables,
    bars,
    call,
    latest_report,
    save,
    snapshot,
    table,
    tables,
)
from prefect.client.orchestration import get_client

from volar.estimation import MINIMUM_DAYS

PROMISED_COLUMNS = {
    "realized": "date rv ret n_returns flags",
    "har": "term estimate std_error",
    "parameters": "model parameter estimate std_error ci_low ci_high status",
    "fits": "model first_day last_day n_days j_stat j_pvalue converged",
    "volar": "model basis quantity horizon_days tail_probability daily annualized recommended",
    "first_passage": "model basis horizon_days level probability wiener_probability recommended",
    "return_risk": "model basis horizon_days tail_probability var es spr recommended",
    "crossing_levels": "horizon_days method level note",
    "exit_times": "model width mean_exit_minutes observed_minutes",
    "quality": "date check action detail",
}


@pytest.mark.parametrize("name", PROMISED_COLUMNS)
def test_a_report_has_each_table_for_every_ticker(clean, name):
    found = table(clean, name)
    assert {"ticker", "as_of", *PROMISED_COLUMNS[name].split()} <= set(found)
    assert set(found["ticker"]) == {"AAA", "BBB"}
    assert set(found["as_of"]) == {LAST_DAY}


def test_the_manifest_says_what_made_the_report(clean):
    manifest = json.loads((latest_report(clean) / "manifest.json").read_text())
    assert manifest["seed"] == 0
    assert manifest["settings"]["horizons"] == [1, 10, 22]
    assert {"volar", "numpy", "pandas", "python"} <= set(manifest["versions"])
    assert len({record["input_hash"] for record in manifest["tickers"].values()}) == 2
    assert not manifest["simulated"]


def test_the_steps_give_the_tables_of_one_run(clean, files, home):
    for step in (["ingest", *files], ["estimate"], ["report"]):
        assert call(*step, "--home", home).status == 0
    assert_same_tables(home, clean)
    report = tables(latest_report(clean))
    assert tables(home / "estimates") == {n: report[n] for n in ("fits", "har", "parameters")}


def test_running_again_changes_nothing(clean, files, home):
    shutil.copytree(clean, home)
    before = snapshot(home)
    again = call("run", *files, "--home", home)
    assert (again.status, snapshot(home)) == (0, before)
    assert "Up to date" in again.out


def test_a_second_ticker_joins_the_report_of_its_day(clean, files, home):
    for file in reversed(files):
        assert call("run", file, "--home", home).status == 0
    assert_same_tables(home, clean)


def test_one_file_of_two_tickers_gives_the_same(clean, home, tmp_path):
    both = pd.concat([bars(0).assign(symbol="AAA"), bars(1).assign(symbol="BBB")])
    early = both["time"] < "2024-01-01"
    parts = [save(tmp_path / f"{n}.parquet", both[rows]) for n, rows in enumerate([early, ~early])]
    assert call("run", *parts, "--home", home).status == 0
    assert_same_tables(home, clean)


def test_flags_choose_what_is_reported(clean, home):
    shutil.copytree(clean / "store", home / "store")
    flags = ["--models", "heston,fou", "--horizons", "5,2", "--tail", "0.025", "--window", "255"]
    assert call("report", "AAA", "--home", home, *flags, "--measure", "bipower").status == 0
    assert set(table(home, "fits")["model"]) == {"heston", "fou"}
    assert table(home, "fits")["n_days"].max() == 255
    risk = table(home, "return_risk").query("recommended")
    assert risk[["horizon_days", "tail_probability"]].to_numpy().tolist() == [
        [2, 0.025],
        [5, 0.025],
    ]
    full_days = table(home, "realized").query("n_returns == 78")
    np.testing.assert_allclose(full_days["variance"], full_days["bipower"])


def test_as_of_gives_what_that_day_would_have_given(clean, home, tmp_path):
    shutil.copytree(clean / "store", home / "store")
    assert call("report", "AAA", "--home", home, "--as-of", "2024-05-15").status == 0
    frame = bars(0)
    then = save(tmp_path / "AAA.parquet", frame[frame["time"] < "2024-05-16"])
    assert call("run", then, "--home", tmp_path / "then").status == 0
    assert_same_tables(home, tmp_path / "then")


def test_bad_tickers_do_not_stop_the_others(files, home, tmp_path):
    short = save(tmp_path / "SHORT.csv", bars(days=10))
    garbled = tmp_path / "GARBLED.csv"
    garbled.write_text("no prices\nhere\n")
    done = call("run", short, garbled, files[0], "--home", home)
    assert done.status == 1
    assert "SHORT has 10 usable days, and a forecast needs at least 20" in done.err
    assert "GARBLED.csv" in done.err
    assert set(table(home, "volar")["ticker"]) == {"AAA"}
    assert "SHORT has 10" in (latest_report(home) / "index.html").read_text()
    with get_client(sync_client=True) as client:
        (last, *_) = client.read_flow_runs(sort="START_TIME_DESC", limit=1)
    assert last.state.is_failed()


def test_with_nothing_usable_no_report_appears(home, tmp_path):
    done = call("run", save(tmp_path / "SHORT.csv", bars(days=10)), "--home", home)
    assert (done.status, done.err.count("Error:")) == (2, 1)
    assert not (home / "reports").exists()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["run", "missing.csv"], "missing.csv"),
        (["run", "FILE", "--calendar", "NOWHERE"], "NOWHERE"),
        (["run", "FILE", "--tz", "Mars/Olympus"], "Mars/Olympus"),
        (["run", "FILE", "--models", "garch"], "--models"),
        (["run", "FILE", "--tail", "5"], "--tail"),
        (["run", "FILE", "--horizons", "1,x"], "--horizons"),
        (["run", "FILE", "--window", "20"], str(MINIMUM_DAYS)),
        (["run", "FILE", "--as-of", "yesterday"], "--as-of"),
        (["run", "FILE", "--split", "4"], "--split"),
        (["run", "FILE", "--demo"], "--demo"),
        (["run", "--ticker", "AAA"], "--ticker"),
        (["run"], "no prices"),
        (["backtest"], "no prices"),
        (["status"], "no prices"),
        (["refresh"], "volar init"),
    ],
)
def test_a_wrong_call_gets_one_message_and_writes_nothing(files, home, arguments, named):
    done = call(*(files[0] if word == "FILE" else word for word in arguments), "--home", home)
    assert (done.status, done.err.count("Error:")) == (2, 1)
    assert named in done.err
    assert not home.exists()


def test_an_unknown_ticker_is_answered_with_the_stored_ones(clean):
    done = call("report", "aab", "--home", clean)
    assert done.status == 2
    assert "AAA" in done.err


def test_without_returns_the_report_says_what_it_cannot_include(clean, home, tmp_path):
    daily = table(clean, "realized").query("ticker == 'AAA'")[["date", "rv"]]
    done = call("run", save(tmp_path / "daily.csv", daily), "--home", home)
    assert done.status == 0
    assert "cannot include the overnight gap" in done.out
    assert not table(home, "return_risk")["includes_gap"].any()


def test_a_declared_split_holds_for_later_runs(clean, home, tmp_path):
    frame = bars(0)
    frame.loc[frame["time"] >= "2024-03-01", ["open", "high", "low", "close"]] /= 1.1
    file = save(tmp_path / "AAA.parquet", frame)
    assert call("ingest", file, "--split", "2024-03-01=11:10", "--home", home).status == 0
    assert call("report", "--home", home).status == 0
    unsplit = table(clean, "realized").query("ticker == 'AAA'")
    np.testing.assert_allclose(table(home, "realized")["ret"], unsplit["ret"], atol=1e-12)


def test_realized_prints_the_measures_that_the_report_holds(clean, files):
    done = call("realized", files[0])
    assert done.out.startswith("date,rv,")
    assert "AAA" in done.err
    stored = table(clean, "realized").query("ticker == 'AAA'")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(done.out))["rv"], stored["rv"], rtol=1e-12)


def test_backtest_forecasts_on_a_refit_day_are_that_days_report(clean, home):
    shutil.copytree(clean / "store", home / "store")
    flags = ["--home", home, "--horizons", "1", "--window", "300"]
    assert call("backtest", "AAA", *flags).status == 0
    forecasts = pd.read_parquet(home / "backtests" / "forecasts.parquet").query("recommended")
    refit = forecasts["fitted_through"].max()
    first = forecasts[forecasts["fitted_through"] == refit].query("date == date.min()")
    assert call("report", "AAA", *flags, "--as-of", refit).status == 0
    reported = table(home, "return_risk").query("recommended")
    for measure in ("var", "spr"):
        walked = first[first["measure"] == measure]["forecast"]
        np.testing.assert_allclose(walked, reported[measure], rtol=1e-6)
    assert "Walk-forward" not in (latest_report(home) / "index.html").read_text()

    assert call("backtest", "BBB", *flags).status == 0
    assert set(pd.read_parquet(home / "backtests" / "scores.parquet")["ticker"]) == {"AAA", "BBB"}
    assert call("report", *flags).status == 0
    assert "Walk-forward" in (latest_report(home) / "index.html").read_text()
