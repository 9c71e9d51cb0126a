"""A column that holds only the time of day, in whatever form, to text such as 09:30:00."""

import re
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from ..arrow import compute
from .dates import read_clock

CLOCK_ONLY = re.compile(r"(?:0 days |1899-12-3[01] |1900-01-01 |1970-01-01 )?(\d\d?:\d\d.*)")
"""Programs without a type for it write a time of day after a dummy date."""
_DAY_FRACTION = re.compile(r"0([.,]\d+)?")
_DOTTED = re.compile(r"\d\d?[.h]\d\d(\.\d\d)?")


class ClockFormat(NamedTuple):
    """How to read times without colons."""

    digits: int = 0
    """Width of bare digits: 4 for 930, 6 for 93000, 9 with milliseconds."""
    rate: int = 0
    """Counts in a second, for times that count from midnight."""
    dotted: bool = False
    """Whether 9.30 is a time, and 0.30 therefore no fraction of a day."""


def bare_clock(column: list[str]) -> ClockFormat | None:
    """The format of a sample of times without colons; None if the cells are no such times."""
    cells = [cell.removesuffix(".0") for cell in column if cell[:1].isdigit()]
    if not cells:
        return None
    if all(map(_DAY_FRACTION.fullmatch, cells)) and set(cells) != {"0"}:
        return ClockFormat()
    if all(map(_DOTTED.fullmatch, cells)):
        return ClockFormat(dotted=True)
    if not all(re.fullmatch(r"\d{1,15}(\.\d+)?", cell) for cell in cells):
        return None
    whole = [cell.partition(".")[0] for cell in cells]
    digits = next(width for width in (4, 6, 9, 12, 15) if max(map(len, whole)) <= width)
    if all(read_clock(cell.zfill(digits)[:6]) >= 0 for cell in whole) and (
        whole == cells or digits == 6
    ):
        return ClockFormat(digits=digits)
    latest = max(map(int, whole))
    return next((ClockFormat(rate=rate) for rate in (1, 1000) if latest <= 86_400 * rate), None)


def clock_texts(cells: pa.Array, format: ClockFormat) -> pa.Array:
    """Each cell as a clock time; "?" where it cannot be one, as an empty time is not midnight."""
    cells = compute.utf8_trim_whitespace(cells)
    other = compute.invert(compute.match_substring_regex(cells, "^[0-9]?[0-9]:"))
    texts = [_clock_text(cell, format) for cell in cells.filter(other).to_pylist()]
    return compute.replace_with_mask(cells, other, pa.array(texts, pa.string()))


@lru_cache(maxsize=2**17)
def _clock_text(cell: str, format: ClockFormat) -> str:
    if number := re.fullmatch(r"(\d+)(?:\.(\d+))?", cell):
        if format.digits:
            digits = number[1].zfill(format.digits)
            fraction = digits[6:] or number[2] or "0"
            clock = f"{digits[:2]}:{digits[2:4]}:{digits[4:6] or '00'}.{fraction}"
            return clock if len(digits) == format.digits else "?"
        if format.rate:
            return _after_midnight(float(cell) / format.rate)
    if _DAY_FRACTION.fullmatch(cell) and not format.dotted:
        return _after_midnight(round(float(cell.replace(",", ".")) * 86_400))
    match = CLOCK_ONLY.fullmatch(cell)
    return match[1] if match else cell or "?"


def _after_midnight(seconds: float) -> str:
    whole, micro = divmod(round(min(seconds, 99_999) * 10**6), 10**6)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{micro:06}"
