"""Stores as each release wrote them. The folders `format_N` are never regenerated."""

import json
import os
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from price_cases import assert_same_history, batch

from volar.data.store import Store

HERE = Path(__file__).parent
MORE = pd.DataFrame({"date": pd.to_datetime(["2024-03-06"]), "rv": 1e-4, "ret": 0.01})


def stored(number, home):
    return Store(shutil.copytree(HERE / f"format_{number}", home))


def contents(store, pattern):
    return {path.relative_to(store.path): path.read_bytes() for path in store.path.rglob(pattern)}


def test_format_1_is_read_without_being_changed(tmp_path):
    """Its prices go 100, 100.1, 100, ... every five minutes, so each RV is 78 log(1.001)^2."""
    store = stored(1, tmp_path / "home")
    before = contents(store, "*.json")
    assert store.tickers() == ["BARS", "DAILY", "TICKS"]
    for ticker in store.tickers():
        days = store.history(ticker).days
        assert list(days.index) == list(pd.to_datetime(["2024-03-04", "2024-03-05"]))
        assert_allclose(days["rv"], 7.792207e-5, rtol=1e-6)
    assert "footer" in set(store.history("BARS").quality["check"])
    assert contents(store, "*.json") == before


def test_a_ticker_moves_to_format_2_when_it_is_next_written_and_keeps_its_files(tmp_path):
    store = stored(1, tmp_path / "home")
    before, files = store.history("BARS"), contents(store, "*.parquet")
    assert store.ingest([batch(MORE, ticker="BARS")])[0].new_rows == 1
    [manifest] = store.path.glob("BARS-*/manifest.json")
    for path in (manifest, store.path / "format.json"):
        assert json.loads(path.read_bytes())["format"] == 2
    assert contents(store, "*.parquet").items() > files.items()
    assert_same_history(store.history("BARS", as_of="2024-03-05"), before)
    assert [len(store.history(ticker).days) for ticker in store.tickers()] == [3, 2, 2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_a_migration_killed_at_any_step_loses_nothing_and_a_rerun_ends_it(
    tmp_path, killed_at_each_step
):
    corrected = pd.concat([MORE.assign(date=pd.Timestamp("2024-03-05")), MORE])
    update = [batch(corrected, ticker="DAILY")]
    old, clean = stored(1, tmp_path / "start").history("DAILY"), stored(1, tmp_path / "clean")
    clean.ingest(update)
    lengths = set()
    for store in map(Store, killed_at_each_step(tmp_path, "ingest", update)):
        found = store.history("DAILY")
        assert_same_history(found, old if len(found.days) == 2 else clean.history("DAILY"))
        lengths.add(len(found.days))
        store.ingest(update)
        for pattern in ("*.json", "*.parquet", "*.tmp"):
            assert contents(store, f"DAILY-*/**/{pattern}") == contents(
                clean, f"DAILY-*/**/{pattern}"
            )
        store.undo("DAILY")
        pd.testing.assert_frame_equal(store.history("DAILY").days[:2], old.days)
    assert lengths == {2, 3}


def test_format_2_is_read_with_its_actions_corrections_and_removed_tickers(tmp_path):
    """Daily closes of 200, 202 and, after a split in two, 100; then bars as in format 1."""
    store = stored(2, tmp_path / "home")
    assert (store.tickers(), store.removed()) == (["MIXED"], {"GONE"})
    info, history = store.info("MIXED"), store.history("MIXED")
    assert [(one.kind, one.first_day) for one in info.series] == [
        ("bars", date(2024, 3, 4)),
        ("daily_bars", date(2024, 2, 28)),
    ]
    assert (info.currency, info.held_back) == ("USD", ("other.csv",))
    assert_allclose(history.days["ret"][1:3], np.log([202 / 200, 100 / 101]))
    assert_allclose(history.days["rv"][-2:], 7.792207e-5, rtol=1e-6)
    assert {"corrected", "held_back"} <= set(history.quality["action"])
    store.undo("MIXED", 1)
    assert store.history("MIXED").days["ret"].iloc[1] == pytest.approx(np.log(201 / 200))
    store.restore("GONE")
    assert len(store.history("GONE").days) == 1
