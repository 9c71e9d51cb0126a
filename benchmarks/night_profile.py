"""Where a night's CPU time goes, for each ticker, in one process and without Prefect.

    python benchmarks/night_profile.py FOLDER [TICKERS]

FOLDER is that of `scale.py`.
"""

import pkgutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scale_homes import configure, drop, write_prices

from volar.flows.home import Home
from volar.flows.ingest.pull import pull
from volar.flows.runtime.jobs import in_process
from volar.flows.stages import Stages

PARTS = {
    "flows.ingest.pull ingest_files": "Reading and storing the new day",
    "data.store:Store history_and_prices": "Days and prices from the store",
    "reports.analysis _ticker_risk": "Forecasts and risk tables, with the comparison rows",
    "reports.analysis exit_time_table": "Exit times",
    "reports.analysis analyse": "Replay, Arrow tables and the ticker's card",
    "flows.ticker_jobs book_leg": "The book",
    "flows.desk:Desk tables": "The book",
    "flows.reporting render_pages": "The page",
    "flows.reporting workbook": "The workbook",
    "flows.reporting report_file": "Writing the tables",
    "flows.reporting write_report": "Writing the tables",
}
spent: Counter[str] = Counter()


def timed(function: Callable[..., Any], label: str) -> Callable[..., Any]:
    """Books its time under `label`, less that of the timed functions that it calls."""

    def wrapper(*arguments: Any, **options: Any) -> Any:
        started = time.process_time() - spent.total()
        try:
            return function(*arguments, **options)
        finally:
            spent[label] += time.process_time() - spent.total() - started

    return wrapper


def night(path: Path) -> None:
    home = Home(path)
    intake = pull(home, home.settings(), in_process)
    outcome = Stages(home, home.settings()).report(intake.tickers, intake.failures)
    assert not outcome.failures, outcome.failures


def main(folder: Path, count: int) -> None:
    write_prices(folder)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        home = Path(scratch)
        drop(folder, "bars", home, count)
        configure(home, count)
        night(home)
        drop(folder, "new", home, count)
        for target, label in PARTS.items():
            place, name = target.split()
            owner = pkgutil.resolve_name(f"volar.{place}")
            setattr(owner, name, timed(getattr(owner, name), label))
        timed(night, "All else")(home)
    print("| Part | CPU ms a ticker | Share |\n|---|---:|---:|")
    for label, seconds in [*spent.most_common(), ("Total", spent.total())]:
        print(f"| {label} | {1e3 * seconds / count:.1f} | {seconds / spent.total():.0%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 100)
