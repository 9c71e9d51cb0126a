"""Which breaches of a run someone should be told of."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from ..reports.page.text import MEASURE_NAMES, days_text, loss_percent, money, tail_text

_RECENT = timedelta(days=5)  # a weekend and a missed night


def breach_alerts(tables: Mapping[str, pa.Table], day: date) -> Iterator[tuple[str, str]]:
    """A key that names each event once, and its message.

    A VaR counts at one day and the smallest tail, as it was published. With many tickers some are
    breached every day, so theirs count only in a home that has no book.
    """
    record = tables["track_record"].filter(pc.field("book").is_valid())
    # A limit is told once for each close of its book, though a coin may date a report on Sunday.
    latest = record.group_by("book").aggregate([("date", "max")]).to_pydict()
    closes = dict(zip(latest["book"], latest["date_max"], strict=True))
    for row in tables["limits"].filter(pc.field("status") == "breached").to_pylist():
        tail = f"{tail_text(row['tail_probability'])} " if row["tail_probability"] else ""
        limited = f"{tail}{MEASURE_NAMES[row['measure']]} over {days_text(row['horizon_days'])}"
        yield (
            f"limit {row['book']} {limited} {row['limit']} {closes.get(row['book'], day)}",
            f"Limit breached in book {row['book']} on {day}: {limited} is {money(row['value'])}, "
            f"against a limit of {money(row['limit'])}.",
        )
    recent = pc.field("published") & (pc.field("date") > day - _RECENT)
    daily = (pc.field("horizon_days") == 1) & (pc.field("measure") == "var")
    owner = "book" if len(tables["book_risk"]) or len(record.filter(recent)) else "ticker"
    rows = tables["track_record"].filter(recent & daily & pc.field(owner).is_valid()).to_pylist()
    smallest = min((row["tail_probability"] for row in rows), default=0)
    for row in rows:
        if row["breached"] and row["tail_probability"] == smallest:
            shown = money if owner == "book" else loss_percent
            yield (
                f"var {owner} {row[owner]} {row['date']}",
                f"VaR breached by {owner} {row[owner]} on {row['date']}: a loss of "
                f"{shown(row['outcome'])}, against a {tail_text(smallest)} VaR of "
                f"{shown(row['forecast'])}.",
            )
