"""What was published is kept, and judged by the P&L that followed."""

import shutil

import numpy as np
import pandas as pd
import pytest
from command_line import assert_same_tables, call, latest_report, snapshot, table
from desk_homes import DAYS, configure, night, position, report, simple_return, store_until

from volar.data.errors import StoreError

SHORT = position("AAA", -1_000_000)
LIMITS = """
[[limits]]
measure = "loss"
limit = 40_000
[[limits]]
measure = "var"
limit = 1e6
"""


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Four nights of a short, which buys a hedge on the last."""
    home = tmp_path_factory.mktemp("nights")
    configure(home, SHORT + LIMITS)
    for day in (-4, -3, -2):
        assert night(home, day).exit_status == 0
    configure(home, SHORT + position("BBB", 800_000) + LIMITS)
    night(home, -1)
    return home


@pytest.fixture
def home(nights, tmp_path):
    return shutil.copytree(nights, tmp_path / "home")


def on(home, day, name):
    return pd.read_parquet(home / "reports" / str(DAYS[day].date()) / f"{name}.parquet")


def one(rows, days=1):
    (row,) = rows.query("horizon_days == @days and tail_probability == 0.01").itertuples()
    return row


def judged(home, measure="var"):
    return table(home, "track_record").query("book == 'main' and measure == @measure")


def test_each_published_var_meets_the_loss_of_the_positions_published_with_it(nights):
    rows = judged(nights).query("published")
    for made, days in ((-4, 1), (-3, 1), (-2, 1), (-4, 3)):
        row = one(rows[rows["made_on"] == DAYS[made].date()], days)
        assert row.date == DAYS[made + 1].date()
        assert row.forecast == one(on(nights, made, "book_risk"), days).var
        assert row.outcome == pytest.approx(1e6 * simple_return("AAA", made, made + days), rel=1e-5)
    assert len(rows.query("tail_probability == 0.01")) == 4


def test_a_shorts_breach_counts_for_the_book_and_the_ticker(nights):
    record = table(nights, "track_record").query("published and breached and horizon_days == 1")
    assert set(record["date"]) == {DAYS[-2].date()}
    assert {"var", "spr"} == set(record.query("book == 'main'")["measure"])
    assert "var_short" in set(record.query("ticker == 'AAA'")["measure"])
    assert "var_short" not in set(record.query("ticker == 'CCC'")["measure"])


def test_days_before_the_ledger_are_replayed_and_say_so(nights):
    record = table(nights, "track_record").query("measure == 'var' and horizon_days == 1")
    for rows in (record.query("book == 'main'"), record.query("ticker == 'CCC'")):
        rows = rows.query("tail_probability == 0.01")
        assert rows["published"].tolist() == [False] * 247 + [True] * 3


def test_the_change_splits_into_markets_and_trades(nights, home):
    quiet, traded = one(on(nights, -2, "book_changes")), one(on(nights, -1, "book_changes"))
    assert quiet.trades == 0
    assert quiet.markets == pytest.approx(quiet.var - one(on(nights, -3, "book_risk")).var)
    configure(home, SHORT)
    report(home)
    untraded = one(table(home, "book_risk")).var
    assert traded.previous_var + traded.markets == pytest.approx(untraded)
    assert traded.trades == pytest.approx(traded.var - untraded)
    assert traded.trades < 0


def test_limits_show_usage_status_and_the_chance_of_a_touch(nights):
    loss, var = on(nights, -2, "limits").itertuples()
    assert (loss.status, var.status) == ("breached", "ok")
    assert loss.usage == pytest.approx(1e6 * simple_return("AAA", -3, -2) / 40_000, rel=1e-5)
    assert 0 < loss.touch_probability < 0.5
    assert var.usage == one(on(nights, -2, "book_risk")).var / 1e6


def test_a_breach_keeps_its_key_on_later_nights_so_that_it_is_told_once(home):
    limit, breach = report(home, as_of=DAYS[-2].date()).alerts
    assert "Limit breached in book main" in limit[1] and "40,000" in limit[1]
    assert f"{1e6 * simple_return('AAA', -3, -2):,.0f}" in breach[1]
    assert report(home).alerts == [breach]


def test_a_rerun_a_past_day_and_a_trial_leave_the_ledger_as_it_is(home, tmp_path):
    ledger, official = snapshot(home / "ledger"), snapshot(home / "reports")
    assert not report(home).changed
    done = call("report", "--home", home, "--horizons", "2", "--out", tmp_path / "trial")
    assert done.status == 0
    assert snapshot(home / "reports") == official
    (trial,) = (tmp_path / "trial").iterdir()
    assert set(pd.read_parquet(trial / "book_risk.parquet")["horizon_days"]) == {2}
    configure(home, position("CCC", 5))
    report(home)
    report(home, as_of=DAYS[-9].date())
    assert snapshot(home / "ledger") == ledger


def test_a_trial_on_a_new_day_adds_nothing(tmp_path):
    configure(tmp_path, SHORT)
    store_until(tmp_path, -1)
    assert call("report", "--home", tmp_path, "--seed", "1").status == 0
    assert not (tmp_path / "ledger").exists()
    assert call("report", "--home", tmp_path, "--seed", "0", "--horizons", "3,1").status == 0
    assert len(list((tmp_path / "ledger").iterdir())) == 1


def test_a_book_is_judged_on_the_entry_made_after_its_last_market_closed(tmp_path):
    configure(tmp_path, SHORT + position("BBB", 500_000))
    store_until(tmp_path, -3)
    store_until(tmp_path, -2, ["AAA"])
    report(tmp_path)
    early, first = one(table(tmp_path, "book_risk")).var, snapshot(tmp_path / "ledger")
    night(tmp_path, -2)
    late = one(table(tmp_path, "book_risk")).var
    night(tmp_path, -1)
    assert one(judged(tmp_path).query("published")).forecast == late != early
    assert first.items() <= snapshot(tmp_path / "ledger").items()


def test_a_night_equals_a_rebuild_from_the_store_and_the_ledger(nights, home):
    for folder in ("reports", "state"):
        shutil.rmtree(home / folder)
    report(home)
    assert_same_tables(home, nights)


def test_a_closed_position_is_still_judged(home):
    before = judged(home).query("published")
    configure(home)
    report(home)
    assert table(home, "book_risk").empty
    np.testing.assert_array_equal(judged(home)["outcome"], before["outcome"])


def test_a_damaged_entry_is_named_and_left_alone(home):
    entry = min((home / "ledger").iterdir())
    (entry / "books.parquet").write_bytes(b"garbage")
    with pytest.raises(StoreError, match=entry.name):
        report(home)
    assert (entry / "books.parquet").read_bytes() == b"garbage"


def test_thinning_keeps_recent_reports_month_ends_and_the_users_files(tmp_path):
    configure(tmp_path, SHORT)
    store_until(tmp_path, -1, ["AAA"])
    days = ["2024-02-27", "2024-02-28", "2024-02-29", "2024-03-01", "2024-03-28", "2024-04-24"]
    for day in days:
        report(tmp_path, as_of=pd.Timestamp(day).date())
    (tmp_path / "reports/2024-02-28/notes.txt").write_text("mine")
    assert len(list((tmp_path / "reports").iterdir())) == len(days)
    kept = snapshot(tmp_path / "store"), snapshot(tmp_path / "ledger")
    configure(tmp_path, SHORT + "[reports]\nkeep_days = 5\n")
    report(tmp_path)
    left = sorted(path.name for path in (tmp_path / "reports").iterdir())
    assert left == [*days[1:3], *days[4:], latest_report(tmp_path).name]
    for before, folder in zip(kept, ("store", "ledger"), strict=True):
        assert before.items() <= snapshot(tmp_path / folder).items()
