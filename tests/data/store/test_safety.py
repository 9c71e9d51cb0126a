"""Crashes, a full disk, runs at once, damage and other formats."""

import ast
import errno
import importlib
import itertools
import json
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import resolve_name
from pathlib import Path

import pandas as pd
import pytest
from price_cases import batch, history, scaled
from store_cases import assert_same_figures

from volar.data.errors import StoreError
from volar.data.store import Store, day_cache
from volar.data.store.folder import Folder


def files(store, pattern):
    return sorted(store.path.glob(f"*/{pattern}"))


def spoil(path, how="flip"):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.unlink()
    if how != "delete":
        path.write_bytes({"flip": data, "cut": data[:100], "empty": b""}[how])


@pytest.fixture
def earlier(frame):
    """Last night's prices: they end sooner, and an old bar has been corrected since."""
    return scaled(frame, [100], 1.002)[:-780]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize("first_run", [True, False])
def test_kill_9_at_any_step_leaves_the_old_prices_or_the_new(
    tmp_path, frame, earlier, first_run, killed_at_each_step
):
    (tmp_path / "start").mkdir()
    if not first_run:
        Store(tmp_path / "start").ingest([batch(earlier)])
    old, new, found = history(earlier), history(frame), set()
    for home in killed_at_each_step(tmp_path, "ingest", [batch(frame)]):
        store = Store(home)
        days = store.history("ABC").days if store.tickers() else None
        is_new = new.days.equals(days)
        assert is_new or (days is None if first_run else old.days.equals(days))
        found.add(is_new)
        assert store.ingest([batch(frame)])[0].error is None
        assert_same_figures(store.history("ABC"), new)
        assert not files(store, ".*.tmp") or first_run  # which sets its remains aside
    assert found == {False, True}


def test_a_disk_that_fills_at_any_step_spoils_nothing(tmp_path, frame, earlier):
    Store(tmp_path / "start").ingest([batch(earlier)])
    old, new, errors = history(earlier), history(frame), 0
    for room in range(8):
        store = Store(shutil.copytree(tmp_path / "start", tmp_path / str(room)))
        writes, plain_open = itertools.count(), Path.open

        def full(path, mode="r", *rest, room=room, writes=writes, plain_open=plain_open, **more):
            if "x" in mode and next(writes) >= room:
                path.touch()
                raise OSError(errno.ENOSPC, "No space left on device")
            return plain_open(path, mode, *rest, **more)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "open", full)
            [result] = store.ingest([batch(frame)])
            assert_same_figures(store.history("ABC"), old if result.error else new)
        errors += "No space left on device" in (result.error or "")
        assert len(files(store, "*.parquet")) == 3
        assert not files(store, ".*.tmp")
        store.ingest([batch(frame)])
        assert_same_figures(store.history("ABC"), new)
    assert 2 < errors < 8


def test_writers_of_one_ticker_lose_nothing_and_readers_see_whole_states(store, frame):
    months = [month for _, month in frame.groupby(frame["date"].str[:7])]
    store.ingest([batch(months[0])])

    def write_and_read(month):
        [result] = Store(store.path.parent).ingest([batch(month)])
        return result.error, pd.Timestamp(month["date"].iloc[0]) in store.history("ABC").days.index

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, months[1:])) == {(None, True)}
    assert_same_figures(store.history("ABC"), history(frame))


def test_a_reader_whose_part_is_replaced_starts_again(store, frame, earlier, monkeypatch):
    store.ingest([batch(earlier)])
    verify = Folder.verify

    def overtaken(folder, manifest):
        store.ingest([batch(frame)])
        verify(folder, manifest)

    monkeypatch.setattr(Folder, "verify", overtaken)
    assert_same_figures(store.history("ABC"), history(frame))


@pytest.mark.parametrize("how", ["flip", "cut", "empty", "delete"])
def test_a_damaged_part_is_noticed_and_ingesting_again_repairs_it(store, frame, how):
    store.ingest([batch(frame), batch(frame, ticker="XYZ")])
    store.history("ABC")
    spoil(files(store, "*.parquet")[0], how)
    assert (store.is_whole("ABC"), store.is_whole("XYZ")) == (False, True)
    with pytest.raises(StoreError, match=r"Ingest the prices of ABC from 2023-10-02 to .* again"):
        store.history("ABC")
    [result] = store.ingest([batch(frame)])
    assert result.error is None
    assert "Repaired 1 damaged file" in result.notices[-1]
    assert len(files(store, "*.parquet.damaged")) == 1
    assert_same_figures(store.history("ABC"), history(frame))


def test_new_days_do_not_hide_a_loss_and_files_repair_it_one_by_one(store, frame):
    store.ingest([batch(frame[:-78])])
    spoil(files(store, "*.parquet")[-1])
    [result] = store.ingest([batch(frame[-78:])])
    assert "Ingest those days again" in result.error
    with pytest.raises(StoreError, match="lost the prices of ABC"):
        store.history("ABC")
    for _, month in frame.groupby(frame["date"].str[:7]):
        store.ingest([batch(month)])
    assert_same_figures(store.history("ABC"), history(frame))


def test_deleting_the_damaged_copy_goes_on_without_its_days(store, frame):
    store.ingest([batch(frame)])
    first = files(store, "*.parquet")[0]
    lost_rows = len(pd.read_parquet(first))
    spoil(first)
    [result] = store.ingest([batch(frame[-78:])])
    [aside] = files(store, "*.damaged")
    assert f"delete {aside} to go on" in result.error
    aside.unlink()
    assert_same_figures(store.history("ABC"), history(frame[lost_rows:]))


@pytest.mark.parametrize("how", ["flip", "cut", "empty", "delete"])
@pytest.mark.parametrize(
    "name", ["days.cache", "manifest.json", "manifest.copy.json", "format.json"]
)
def test_damage_to_any_other_single_file_heals_unasked(store, frame, name, how):
    store.ingest([batch(frame[:780])])
    expected = store.history("ABC")
    [path] = store.path.rglob(name)
    whole = path.read_bytes()
    spoil(path, how)
    assert_same_figures(store.history("ABC"), expected)
    assert not store.ingest([batch(frame[:78])])[0].changed
    assert path.read_bytes() == whole


@pytest.mark.parametrize("ticker", ["ABC", "BRK.B"])
def test_without_any_manifest_the_ticker_is_listed_refused_and_rebuilt(store, frame, ticker):
    store.ingest([batch(frame, ticker=ticker)])
    for path in files(store, "manifest*"):
        spoil(path)
    [listed] = store.tickers()
    with pytest.raises(StoreError, match="Ingest all the ticker's prices again"):
        store.info(listed)
    [result] = store.ingest([batch(frame, ticker=ticker)])
    assert "earlier files are kept" in result.notices[0]
    assert len(list(store.path.glob("*.damaged-*/*.parquet"))) == 3
    assert store.tickers() == [ticker]
    assert_same_figures(store.history(ticker), history(frame))


@pytest.mark.parametrize("name", ["format.json", "manifest.json"])
def test_a_newer_format_is_refused_and_left_as_it_is(store, frame, name):
    store.ingest([batch(frame[:780])])
    [path] = store.path.rglob(name)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 3}))
    before = {path: path.read_bytes() for path in files(store, "*.*")}
    for read in (store.tickers, lambda: store.history("ABC"), lambda: store.is_whole("ABC")):
        with pytest.raises(StoreError, match=r"format 3.*Upgrade volar"):
            read()
    try:
        [result] = store.ingest([batch(frame)])
        refusal = result.error
    except StoreError as error:
        refusal = str(error)
    assert "Upgrade volar" in refusal
    assert {path: path.read_bytes() for path in files(store, "*.*")} == before


def test_a_home_that_is_a_file_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match="Check --home"):
        Store(tmp_path / "file").tickers()


def test_damage_that_changes_no_time_is_found_within_some_days(store, frame):
    store.ingest([batch(frame[frame["date"] < "2024-06"])])
    spoil(files(store, "*.parquet")[0])
    time.sleep(0.02)
    os.utime(files(store, "manifest.json")[0])
    for _, day in frame[frame["date"] > "2024-06"].groupby("date"):
        if not store.is_whole("ABC", quick=True):
            break
        assert store.ingest([batch(day)])[0].error is None
    with pytest.raises(StoreError, match="is damaged"):
        store.history("ABC")
    assert "Repaired" in store.ingest([batch(frame)])[0].notices[-1]


def test_the_day_cache_is_keyed_on_every_file_that_measuring_imports():
    harmless = "volar.models.errors", "volar.models.text", "volar._cache"  # they change no measure
    covered, waiting, seen = set(day_cache.measuring_code()), [day_cache.__name__], set()
    while waiting:
        module = importlib.import_module(name := waiting.pop())
        seen.add(name)
        assert Path(module.__file__) in covered or name in harmless
        for node in ast.walk(ast.parse(Path(module.__file__).read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                parent = resolve_name("." * node.level + (node.module or ""), module.__package__)
                names = [parent] if node.module else [f"{parent}.{a.name}" for a in node.names]
                waiting += set(names) - seen
    assert "volar.data.realized.kernels" in seen
