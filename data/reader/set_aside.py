"""The account of lines that gave no price. A few are recorded; many mean a misread file."""

from collections import Counter
from typing import Literal

from ...models.errors import InputError
from ..prices import Finding

Reason = Literal["text", "empty", "void", "stamp", "number", "shape", "skipped_hour"]

TOLERATED_SHARE = 0.02
TOLERATED_LINES = 3

_WORDING: dict[Reason, tuple[str, str]] = {
    "text": ("of text", ""),
    "empty": ("without a price", ""),
    "void": ("with a trade that was cancelled, corrected or not struck at the market", ""),
    "stamp": (
        "with a stamp that cannot be read",
        "Write stamps as 2024-01-31 09:30:00, or check --time-column and --date-order.",
    ),
    "number": (
        "with a value that is not a number",
        "Check --decimal and --price-column, or correct the cells.",
    ),
    "shape": (
        "with too few or too many cells",
        "If the numbers contain the separator, save the file with semicolons or quotes.",
    ),
    "skipped_hour": (
        "stamped in an hour that daylight saving skipped",
        "The stamps are in another zone: name it with --tz.",
    ),
}


class SetAside:
    """Counts such lines by reason, and keeps the first of each as an example."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._counts: Counter[Reason] = Counter()
        self._examples: dict[Reason, str] = {}
        self.kept = 0
        """Rows that did give a price."""

    def add(self, reason: Reason, count: int, line: int | None, cell: str) -> None:
        self._counts[reason] += count
        place = f"{self._unit} {line}" + (f": {cell[:60]!r}" if reason != "void" else "")
        self._examples.setdefault(reason, place if line else cell)

    def check(self) -> None:
        """Raises InputError if too many lines were faulty to trust the others."""
        faults = Counter[Reason]({r: count for r, count in self._counts.items() if _WORDING[r][1]})
        tolerated = max(TOLERATED_LINES, TOLERATED_SHARE * self.kept) if self.kept else 0
        if faults.total() > tolerated:
            reason = faults.most_common(1)[0][0]
            raise InputError(f"it has {self._account(reason)}. {_WORDING[reason][1]}")

    def findings(self, source: str) -> list[Finding]:
        return [
            Finding(None, "unread_rows", "set_aside", f"{source} has {self._account(reason)}.")
            for reason in self._counts
        ]

    def summary(self) -> str:
        total = self._counts.total()
        return f"{self._lines(total)} set aside" if total else ""

    def _lines(self, count: int) -> str:
        return f"{count:,} {self._unit}{'s' * (count > 1)}"

    def _account(self, reason: Reason) -> str:
        lines = self._lines(self._counts[reason])
        return f"{lines} {_WORDING[reason][0]} (first at {self._examples[reason]})"
