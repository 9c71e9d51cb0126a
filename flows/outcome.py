"""What a run did."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pyarrow as pa

from ..reports.page import Entry

SUMMARIZED = (
    *("fits", "parameters", "scores", "subset_scores", "book_scores"),
    *("book_risk", "book_changes", "book_notes", "contributions", "limits", "track_record"),
    "unmeasured",
)
"""The tables that the terminal and the alerts draw on."""


@dataclass(frozen=True)
class Outcome:
    tickers: list[str] = field(default_factory=list)
    """Those that it has results for."""
    failures: dict[str, str] = field(default_factory=dict)
    """The reason, by ticker or by file."""
    folder: Path | None = None
    changed: bool = False
    """Whether `folder` differs from what was there before."""
    tables: dict[str, pa.Table] = field(default_factory=dict, repr=False)
    """The small tables among those written."""
    entries: Sequence[Entry] = field(default_factory=list, repr=False)
    """The rows of the page's overview, riskiest first."""
    official: bool = True
    """False for the report of a trial, which the ledger does not record."""
    alerts: list[tuple[str, str]] = field(default_factory=list, repr=False)
    """The breaches to tell someone of: a key that names each once, and its message."""

    @property
    def exit_status(self) -> int:
        return 2 if not self.tickers else 1 if self.failures else 0

    def fitted_until(self) -> dict[str, date]:
        fits = self.tables["fits"].to_pylist() if "fits" in self.tables else []
        return {fit["ticker"]: fit["last_day"] for fit in fits}
