"""`volar init`, `volar status` and `volar notify`, which need no Prefect."""

from importlib.resources import files as package_files
from pathlib import Path

import pandas as pd

from ...data.files import write_atomic
from ...models.errors import InputError
from .terminal import print_grid, printable


def write_settings(folder: Path) -> int:
    path = folder / "volar.toml"
    if path.exists():
        raise InputError(f"{path} exists and was left as it is. Edit it, or choose another --home.")
    write_atomic(path, package_files("volar.flows.config").joinpath("volar.toml").read_bytes())
    print(printable(f"Wrote {path}. Add your tickers to it, then run `volar refresh`."))
    return 0


def print_status(folder: Path) -> int:
    from ..home import Home
    from ..runtime.schedule import too_early
    from ..status import nothing_stored, survey

    home = Home(folder)
    statuses = survey(home, settings := home.settings(), pd.Timestamp.now("UTC"))
    if not statuses:
        raise InputError(nothing_stored(home))
    rows = [
        [s.ticker, str(s.last_data or "none"), str(s.last_fit or "none"), s.verdict]
        for s in statuses
    ]
    header = ["Ticker", "Last data", "Last fit", "Status"]
    print_grid({"title": str(folder), "header": header, "rows": rows, "text_columns": 4})
    for status in statuses:
        if status.last_error:
            print(printable(f"{status.ticker}, last error, since {status.last_error}"))
    notes = [*dict.fromkeys(s.note for s in statuses if s.note), *too_early(settings, home.store())]
    for note in notes:
        print(printable(note))
    return int(any(status.verdict != "fresh" for status in statuses))


def try_notifications(folder: Path) -> int:
    from ..home import Home
    from ..runtime.notifications import send_test

    home = Home(folder)
    home.settings()  # A mistake in the file is named here.
    results = send_test(home)
    for number, problem in results.items():
        print(f"URL {number}: {problem or 'sent'}")
    return int(any(results.values()))
