"""What the page and the workbook cost for each ticker, and how fast a large page opens.

    python benchmarks/page.py [TICKERS]

A few simulated tickers are analysed and copied. The copies of one ticker are far apart in the
ranking, so that compression gains nothing from them. Needs playwright and Chromium.
"""

import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
from playwright.sync_api import sync_playwright

from volar.data import read_history
from volar.flows.config.settings import RunSettings
from volar.flows.demo import TRUTH, simulated_prices
from volar.reports import analysis
from volar.reports.page import PageContext, cards, ranked_entries, render_pages
from volar.reports.workbook import workbook

ORIGINALS = 12
NO_PRICES = pd.DataFrame({"date": [], "time": [], "price": []})


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def original(number: int) -> tuple[dict[str, pa.Table], dict[str, Any], float]:
    """A ticker's tables and track record, its card, and the card's seconds between refits."""
    seed = np.random.SeedSequence(number)
    frame = simulated_prices("T", TRUTH["SIM-BANK"][1], seed, days=1000).frame
    history = read_history(frame, ticker="T")
    with mock.patch.object(cards, "make_card", wraps=cards.make_card) as made:
        result = analysis.analyse(history, NO_PRICES, RunSettings().analysis(()))
    card, seconds = timed(lambda: cards.make_card(*made.call_args.args, **made.call_args.kwargs))
    tables = {name: table for name, table in next(iter(result)).items() if name != "realized"}
    return tables | {"track_record": track_record(history.days)}, card, seconds


def track_record(days: pd.DataFrame) -> pa.Table:
    scale = days["variance"].rolling(5).mean().shift() ** 0.5
    measures = {"var": (3 * scale, -days["ret"]), "volar": (2 * scale, days["variance"] ** 0.5)}
    frame = pd.concat(
        pd.DataFrame({"ticker": "T", "measure": name, "forecast": said, "outcome": came}).tail(250)
        for name, (said, came) in measures.items()
    )
    frame = frame.assign(date=frame.index.date, horizon_days=1, tail_probability=0.01)
    table = pa.Table.from_pandas(frame.assign(published=False), preserve_index=False)
    return table.append_column("book", pa.nulls(len(table), pa.string()))


def copied(originals: list, count: int) -> tuple[dict[str, Any], PageContext]:
    every, parts = {}, {name: [] for name in originals[0][0]}
    for number in range(count):
        tables, card, _ = originals[number % len(originals)]
        name = f"T{number:04}"
        every[name] = card | {"headline": card["headline"] | {"var": 0.01 + number * 1e-5}}
        for kind, table in tables.items():
            parts[kind].append(table.set_column(0, "ticker", pa.repeat(name, len(table))))
    tables = {kind: pa.concat_tables(pieces).combine_chunks() for kind, pieces in parts.items()}
    return every, PageContext(pd.Timestamp(card["last_day"]).date(), tables=tables)


def seconds_to_open(page: bytes) -> tuple[float, float]:
    """Until the page is painted, and the CPU time of its tab by then; medians of three."""
    painted = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        (path := Path(folder) / "index.html").write_bytes(page)
        options = ["--disable-background-networking", "--disable-component-update"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=options)
        times = []
        for _ in range(3):
            tab = browser.new_context(offline=True).new_page()
            meter = tab.context.new_cdp_session(tab)
            meter.send("Performance.enable")
            start = time.perf_counter()
            tab.goto(path.as_uri())
            tab.evaluate(painted)
            elapsed = time.perf_counter() - start
            used = {m["name"]: m["value"] for m in meter.send("Performance.getMetrics")["metrics"]}
            tab.click("#overview tbody a")
            tab.wait_for_selector("details.ticker svg")
            times.append((elapsed, used["ProcessTime"]))
            tab.context.close()
    return median(first for first, _ in times), median(second for _, second in times)


def main(count: int) -> None:
    originals = [original(number) for number in range(ORIGINALS)]
    every, context = copied(originals, count)
    entries, ranking = timed(lambda: ranked_entries(every, context))
    pages, rendering = timed(lambda: render_pages(entries, context))
    sheets, writing = timed(lambda: workbook(entries, context))
    rows = {
        "card": (
            count * median(seconds for *_, seconds in originals),
            json.dumps(every, separators=(",", ":")),
        ),
        "page": (ranking + rendering, pages["index.html"]),
        "workbook": (writing, sheets),
    }
    print(f"For each of {count:,} tickers:")
    for name, (seconds, content) in rows.items():
        print(f"  {name:9}{1e3 * seconds / count:6.2f} ms {len(content) / count:8,.0f} bytes")
    print(
        "The page opens in {:.2f} s, with {:.2f} s of CPU in its tab.".format(
            *seconds_to_open(pages["index.html"])
        )
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000)
