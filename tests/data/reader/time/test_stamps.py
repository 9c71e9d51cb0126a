"""Dates, times and zones in any spelling give the same instants."""

import pandas as pd
import pytest
from price_files import NEW_YORK, lines, plain, read, save, simulate

from volar.data.reader.formats import text
from volar.models.errors import InputError

BARS = simulate(minutes=5)
AMBIGUOUS = simulate(days=("2024-03-04", "2024-03-05"), minutes=5)


def write(folder, stamp, bars=BARS, name="time"):
    name += ",time" if "," in stamp and '"' not in stamp else ""
    header = name.replace("time,time", "date,time") + ",open,high,low,close\n"
    return save(folder, header + lines(bars, stamp + ",{o},{h},{l},{c}"))


def ends(path, **options):
    return list(pd.concat(batch.frame for batch in read(path, **options))["time"])


@pytest.mark.parametrize(
    "stamp",
    [
        "{t:%Y-%m-%dT%H:%M}",
        "{t:%Y-%m-%d %H:%M:%S.%f}",
        "{t:%Y/%m/%d %H:%M:%S}",
        "{t:%Y%m%d %H%M%S}",
        "{t:%Y%m%dT%H%M%S}",
        "{t:%Y%m%d%H%M}",
        "{t:%Y%m%d-%H:%M:%S}",
        "{t:%Y.%m.%d %H:%M}",
        "{t:%d.%m.%Y %H.%M}",
        "{t:%d.%m.%y %H:%M}",
        "{t:%d/%m/%Y %H:%M}",
        "{t:%d-%m-%Y %H:%M}",
        "{t:%m/%d/%y %I:%M %p}",
        "{t.month}/{t.day}/{t.year} {t:%I:%M:%S\u202f%p}",
        "{t:%d-%b-%y %H:%M}",
        '"{t:%A, %B %d, %Y %I:%M%p}"',
        "{t:%a %b %d %H:%M:%S %Z %Y}",
        "{t:%H:%M %d/%m/%Y}",
        "{t:%Y-%m-%d,%H:%M}",
        "{t:%Y-%m-%d} 00:00:00,1899-12-30 {t:%H:%M:%S}",
        "{t:%m/%d/%Y,%I:%M %p}",
        "{t:%Y%m%d},{t.hour}{t:%M%S}",
        "{t:%d%m%Y,%H%M}",
        "{t:%d.%m.%Y,%H.%M}",
        "{t:%d.%m.%y,%H:%M} Uhr",
        "{t:%d/%m/%Y %H:%M}h",
        "{t:%Y%m%d,%H%M%S}.000",
        "{s}",
        "{s}.000",
        "{ms}",
        "{us}",
        "{ns}",
        "{t}",
        "{t:%Y-%m-%dT%H:%M:%S%z}",
        "{t:%Y-%m-%d %H:%M:%S %z}",
        "{t:%Y-%m-%d %H:%M %Z}",
        "{t:%d.%m.%Y %H:%M:%S GMT%z}",
        "{t:%Y-%m-%d %H:%M} ET",
        "{t:%Y-%m-%d %H:%M:%S} America/New_York",
        "{utc:%Y-%m-%dT%H:%M:%SZ}",
        "{utc:%Y-%m-%d %H:%M:%S} UTC",
        "{utc:%Y-%m-%d %H:%M:%S}+00",
    ],
)
def test_each_spelling_gives_the_same_instants(tmp_path, stamp):
    assert ends(write(tmp_path, stamp)) == list(BARS["end"])


def test_a_spreadsheets_day_numbers_are_stamps(tmp_path):
    days = (plain(BARS)["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    bars = BARS.assign(serial=days, whole=days // 1, part=days % 1)
    assert ends(write(tmp_path, "{serial:.6f}", bars)) == list(BARS["end"])
    assert ends(write(tmp_path, "{whole:.0f},{part:.8f}", bars)) == list(BARS["end"])


def test_epochs_may_change_their_unit_within_a_file(tmp_path):
    content = lines(BARS[:99], "{ms},{o},{h},{l},{c}") + lines(BARS[99:], "{us},{o},{h},{l},{c}")
    assert ends(save(tmp_path, content)) == list(BARS["end"])


@pytest.mark.parametrize("separator", [",", ".", " "])
def test_epochs_may_have_thousands_separators(tmp_path, separator):
    rows = [line.partition(";") for line in lines(BARS, "{ms};{o};{h};{l};{c}").splitlines()]
    content = "".join(f"{int(ms):,};".replace(",", separator) + f"{bar}\n" for ms, _, bar in rows)
    assert ends(save(tmp_path, content)) == list(BARS["end"])


@pytest.mark.parametrize("name", ["Gmt time", "time_utc", "Time (UTC)"])
def test_a_zone_in_the_columns_name_is_used(tmp_path, name):
    assert ends(write(tmp_path, "{utc:%Y-%m-%d %H:%M}", name=name)) == list(BARS["end"])


def test_a_column_of_zones_is_used(tmp_path):
    rows = lines(BARS, "{utc:%Y-%m-%d %H:%M},UTC,{o},{h},{l},{c}")
    assert ends(save(tmp_path, "time,timezone,open,high,low,close\n" + rows)) == list(BARS["end"])


@pytest.mark.parametrize("tz", ["+03:00", "GMT+0300", "Etc/GMT-3", "europe/moscow"])
def test_the_tz_option_takes_names_and_offsets(tmp_path, tz):
    bars = BARS.assign(there=BARS["start"].dt.tz_convert("Europe/Moscow"))
    assert ends(write(tmp_path, "{there:%Y-%m-%d %H:%M}", bars), tz=tz) == list(BARS["end"])


def test_the_tz_option_leaves_stamps_with_an_offset_alone(tmp_path):
    assert ends(write(tmp_path, "{t}"), tz="Asia/Tokyo") == list(BARS["end"])


def test_est_written_all_year_stops_until_the_region_is_named(tmp_path):
    path = write(tmp_path, "{t:%Y-%m-%d %H:%M} EST")
    with pytest.raises(InputError, match=f"--tz {NEW_YORK}"):
        read(path)
    assert ends(path, tz=NEW_YORK) == list(BARS["end"])


@pytest.mark.parametrize("step", [1, -1], ids=["oldest_first", "newest_first"])
def test_the_repeated_hour_of_autumn_follows_the_order_of_the_rows(tmp_path, step):
    bars = simulate(("2024-11-03",), ("00:00-24:00",), minutes=5)[::step]
    path = write(tmp_path, "{t:%Y-%m-%d %H:%M}", bars)
    assert ends(path, calendar="24/7", tz=NEW_YORK) == list(bars["end"])


def test_stamps_in_the_skipped_hour_of_spring_point_to_another_zone(tmp_path):
    bars = simulate(("2024-03-10",), ("00:00-24:00",), "UTC", minutes=5)
    with pytest.raises(InputError, match=r"daylight saving skipped.*--tz"):
        read(write(tmp_path, "{t:%Y-%m-%d %H:%M}", bars), calendar="24/7", tz=NEW_YORK)


@pytest.mark.parametrize(("stamp", "order"), [("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy")])
def test_dates_that_read_both_ways_stop_until_the_order_is_given(tmp_path, stamp, order):
    path = write(tmp_path, f"{{t:{stamp} %H:%M}}", AMBIGUOUS)
    with pytest.raises(InputError, match=f"--date-order {order} for 4 March 2024"):
        read(path)
    assert ends(path, date_order=order) == list(AMBIGUOUS["end"])


def test_one_late_date_settles_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 5000)
    bars = simulate(days=[f"2024-03-{day:02}" for day in (4, 5, 6, 7, 13)])
    assert ends(write(tmp_path, "{t:%d/%m/%Y %H:%M}", bars)) == list(bars["end"])


def test_a_wrong_date_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="'13/03/2024' is not in the order mdy"):
        read(write(tmp_path, "{t:%d/%m/%Y %H:%M}"), date_order="mdy")


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    swapped = lines(BARS[:156], "{t:%Y-%d-%m %H:%M},{c}")
    with pytest.raises(InputError, match="swaps day and month"):
        read(save(tmp_path, swapped + lines(BARS[156:], "{t:%d/%m/%Y %H:%M},{c}")))


def test_unreadable_times_are_not_blamed_on_the_dates(tmp_path):
    with pytest.raises(InputError, match=r"stamp that cannot be read.*09:30 sharp"):
        read(write(tmp_path, "{t:%d/%m/%Y,%H:%M} sharp"))


def test_milliseconds_of_the_day_go_with_a_date_in_the_last_column(tmp_path):
    bars = BARS.assign(elapsed=1000 * (34_200 + 300 * (BARS.index % 78)))
    rows = lines(bars, "{elapsed},{o},{h},{l},{c},{t:%Y%m%d}")
    assert ends(save(tmp_path, "ms_of_day,open,high,low,close,date\n" + rows)) == list(BARS["end"])


def test_twelve_hour_times_without_am_and_pm_are_refused(tmp_path):
    with pytest.raises(InputError, match="do not fit the hours"):
        read(write(tmp_path, "{t:%Y-%m-%d %I:%M}"))


def test_epochs_that_a_spreadsheet_rounded_are_refused(tmp_path):
    with pytest.raises(InputError):
        read(write(tmp_path, "{ms:.5E}"))


@pytest.mark.parametrize("clock", ["{t:%H:%M:%S}", "{seconds}", "{seconds}000"])
def test_times_of_day_take_their_date_from_the_files_name(tmp_path, clock):
    day = BARS[:78].assign(seconds=34_200 + 300 * BARS.index[:78])
    content = "time,open,high,low,close\n" + lines(day, clock + ",{o},{h},{l},{c}")
    assert ends(save(tmp_path, content, "SPY_20240308.csv")) == list(day["end"])
    with pytest.raises(InputError):
        read(save(tmp_path, content, "SPY_20240308_20240311.csv"))


def test_seconds_after_midnight_do_not_pass_for_day_numbers(tmp_path):
    orders = "".join(
        f"{34_200 + n * 0.0371:.9f},1,{n},18,{5_853_300 + n % 7},1\n" for n in range(500)
    )
    with pytest.raises(InputError, match="no column holds dates"):
        read(save(tmp_path, orders), calendar="24/7")


@pytest.mark.parametrize("extra", ["{v}000000", "4{n:08}", "{n}"])
def test_volumes_and_row_numbers_do_not_pass_for_stamps(tmp_path, extra):
    rows = lines(BARS, "3{n:04},{t:%Y-%m-%d %H:%M},{o},{h},{l},{c}," + extra)
    assert ends(save(tmp_path, rows)) == list(BARS["end"])


def test_trading_days_in_place_of_dates_are_refused(tmp_path):
    bars = simulate(("2024-03-12", "2024-03-13"), ("18:00-17:00",), minutes=5)
    with pytest.raises(InputError, match="--dated-by session"):
        read(write(tmp_path, "{day},{t:%H:%M}", bars), calendar=f"18:00-17:00 {NEW_YORK}")


def test_downloads_that_overlap_by_a_whole_day_are_read(tmp_path):
    bars = simulate(("2024-03-12", "2024-03-13"), ("00:00-24:00",), "UTC", minutes=5)
    twice = pd.concat([bars[:288], bars])
    assert ends(write(tmp_path, "{s}", twice), calendar="24/7") == list(twice["end"])
