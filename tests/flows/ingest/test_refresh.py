"""`volar refresh` and `volar status`, on drop folders and on a loopback feed."""

import json
import os

import fsspec
import pandas as pd
import pytest
from command_line import (
    assert_same_tables,
    bars,
    call,
    latest_report,
    save,
    snapshot,
    table,
)
from feed_servers import AlpacaServer
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter

from volar.data.calendars import get_calendar
from volar.reports import analysis

pytestmark = pytest.mark.usefixtures("prefect_url")


def configure(home, text):
    home.mkdir(parents=True, exist_ok=True)
    (home / "volar.toml").write_text(text)
    return home


def refresh(home, status=0):
    done = call("refresh", "--home", home)
    assert done.status == status, done.err
    return done


@pytest.fixture
def analysed(monkeypatch):
    """The tickers whose figures were computed, as opposed to copied."""
    tickers, analyse = [], analysis.analyse

    def counting(history, *rest, **options):
        tickers.append(history.ticker)
        return analyse(history, *rest, **options)

    monkeypatch.setattr(analysis, "analyse", counting)
    return tickers


@pytest.fixture
def recent():
    """Bars up to a week ago, and the time from which the last two days run."""
    week_ago = pd.Timestamp.now("UTC") - pd.Timedelta(days=7)
    frame = bars(days=300, last_day=get_calendar("XNYS").last_closed_session(week_ago))
    return frame, frame["time"].dt.normalize().unique()[-2]


@pytest.fixture
def alpaca(monkeypatch):
    pytest.importorskip("alpaca")
    with AlpacaServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


OWN_PAST = ["quality", "track_record"]
"""A rebuild has made no correction, and has published no earlier forecast."""
FED = "[tickers.AAA]\nfeed = 'alpaca'\n[schedule]\nstale_after_days = 10\n"


def test_dropped_files_and_corrections_end_as_a_rebuild_does(clean, home, analysed):
    configure(home, "files = 'drop'")
    right, wrong = bars(0), bars(0)
    wrong.loc[wrong["time"] > "2024-06-26 18:00Z", ["open", "high", "low", "close"]] *= 1.002
    save(home / "drop/old/AAA.parquet", wrong[wrong["time"] < "2024-06-27"])
    save(home / "drop/BBB.parquet", bars(1))
    refresh(home)

    save(home / "drop/new/AAA.parquet", right[right["time"] > "2024-06-26"])
    analysed.clear()
    done = refresh(home)
    assert "corrected" in done.err
    assert "old/AAA" not in done.err
    assert analysed == ["AAA"]
    assert_same_tables(home, clean, but=OWN_PAST)
    assert "volar restore AAA --correction 1" in "".join(table(home, "quality")["detail"])

    before = snapshot(home)
    assert "Up to date" in refresh(home).out
    assert (snapshot(home), analysed) == (before, ["AAA"])


def test_a_file_that_arrives_with_an_old_date_does_not_undo_newer_ones(clean, home):
    configure(home, "files = 'drop'")
    for seed, name in enumerate(["AAA", "BBB"]):
        save(home / f"drop/{name}.parquet", bars(seed))
    refresh(home)
    late = save(home / "drop/archive/AAA.parquet", bars(0).assign(close=lambda f: f["open"]))
    os.utime(late, (1e9, 1e9))
    refresh(home)
    assert_same_tables(home, clean, but=["quality"])


def test_a_new_entry_is_filled_from_a_shared_folder_and_gets_its_desk(clean, home, analysed):
    for seed, name in enumerate(["aaa_5min", "BBB", "AAAX"]):
        save(home / f"drop/{name}.parquet", bars(seed))
    first = "[tickers.AAA]\nfiles = 'drop'\n"
    refresh(configure(home, first))
    second = "[tickers.BBB]\nfiles = 'drop'\n[desks]\n'Rates / FX' = ['BBB']\n"
    done = refresh(configure(home, first + second))
    assert "AAAX.parquet: left out" in done.err
    assert analysed == ["AAA", "BBB"]
    assert_same_tables(home, clean)
    (desk,) = latest_report(home).glob("desk-*.html")
    assert ">BBB</a>" in desk.read_text()
    assert ">AAA</a>" not in desk.read_text()


def test_a_drop_folder_may_be_a_url(clean, home):
    for seed, name in enumerate(["AAA", "BBB"]):
        with fsspec.open(f"memory://prices/{name}.parquet", "wb") as file:
            bars(seed).to_parquet(file)
    refresh(configure(home, "files = 'memory://prices'"))
    assert_same_tables(home, clean)


def test_changed_settings_recompute_only_what_they_touch(home, analysed):
    for seed, name in enumerate(["AAA", "BBB"]):
        save(home / f"drop/{name}.parquet", bars(seed))
    refresh(configure(home, "files = 'drop'"))
    position = "[[positions]]\nticker = 'BBB'\nsize = 1e6\nstop_loss = 0.03\n"
    refresh(configure(home, f"files = 'drop'\n{position}"))
    assert analysed == ["AAA", "BBB", "BBB"]
    assert table(home, "positions")["stop_probability"].between(0, 1).all()
    assert "1,000,000" in (latest_report(home) / "index.html").read_text()


def test_a_damaged_store_is_mended_from_the_drop_folder(clean, home):
    for seed, name in enumerate(["AAA", "BBB"]):
        save(home / f"drop/{name}.parquet", bars(seed))
    refresh(configure(home, "files = 'drop'"))
    part = max((home / "store").glob("AAA*/**/*.parquet"), key=lambda path: path.stat().st_size)
    part.write_bytes(part.read_bytes()[:500])
    assert "  damaged" in call("status", "--home", home).out
    refresh(home)
    assert "  damaged" not in call("status", "--home", home).out
    assert_same_tables(home, clean)


def test_a_feed_is_asked_only_for_what_is_new_or_may_be_revised(home, tmp_path, alpaca, recent):
    frame, last_two_days = recent
    alpaca.add("AAA", frame[frame["time"] < last_two_days])
    refresh(configure(home, FED))
    alpaca.add("AAA", frame)
    revised = frame[frame["time"] < last_two_days].iloc[-20]
    alpaca.correct("AAA", revised["time"], close=revised["close"] * 1.001)
    alpaca.price_calls.clear()
    assert "1 corrected" in refresh(home).err
    earliest = min(pd.Timestamp(request.query["start"]) for request in alpaca.price_calls)
    assert earliest > last_two_days - pd.Timedelta(days=11)

    refresh(configure(tmp_path / "rebuilt", FED))
    assert_same_tables(home, tmp_path / "rebuilt", but=OWN_PAST)
    before = snapshot(home)
    refresh(home)
    assert snapshot(home) == before


def test_a_feed_continues_a_file_of_other_bars(home, tmp_path, alpaca, recent):
    frame, last_two_days = recent
    quarters = frame[frame["time"].dt.minute % 15 == 0]
    old = save(tmp_path / "AAA.parquet", quarters[quarters["time"] < last_two_days])
    assert call("ingest", old, "--home", home).status == 0
    alpaca.add("AAA", quarters, minutes=15)
    refresh(configure(home, FED))
    assert len(table(home, "realized")) == 300


def test_a_feed_that_fails_midway_loses_nothing(home, tmp_path, alpaca, recent):
    alpaca.add("AAA", recent[0])
    refresh(configure(tmp_path / "clean", FED))
    alpaca.fail(after=len(alpaca.price_calls) - 2)
    assert "503" in refresh(configure(home, FED), status=1).err
    assert "503" in call("status", "--home", home).out
    alpaca.recover()
    refresh(home)
    assert_same_tables(home, tmp_path / "clean")
    assert call("status", "--home", home).status == 0

    alpaca.fail()
    refresh(home, status=1)
    assert_same_tables(home, tmp_path / "clean")
    assert "AAA" in json.loads((latest_report(home) / "manifest.json").read_text())["failures"]
    assert call("status", "--home", home).status == 1


def test_keys_reach_no_output_file_or_prefect_record(home, alpaca, recent):
    alpaca.add("AAA", recent[0])
    secret = os.environ["APCA_API_SECRET_KEY"]
    outputs = [*refresh(configure(home, FED))[1:]]
    alpaca.fail(400, body={"message": f"bad key {secret}"})
    outputs += refresh(home, status=1)[1:]
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(sort="START_TIME_DESC", limit=2)
        of_these = ArtifactFilter(flow_run_id={"any_": [run.id for run in runs]})
        artifacts = client.read_artifacts(artifact_filter=of_these)
    assert ["AAA" in a.data for a in artifacts if a.key == "volar-summary"] == [True, True]
    outputs += [record.model_dump_json() for record in [*runs, *artifacts]]
    assert secret not in "".join(outputs)
    assert not any(secret.encode() in content for content, _ in snapshot(home).values())


def test_status_fails_on_old_prices(clean):
    done = call("status", "--home", clean)
    assert done.status == 1
    assert done.out.count("2024-06-28") == 4
    assert "stale" in done.out
