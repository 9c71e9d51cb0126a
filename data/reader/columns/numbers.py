"""Numbers as people write them: decimal commas, thousands separators, currency signs."""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...arrays import Floats, Mask
from ..arrow import compute, flags

MISSING = ("", "nan", "na", "n/a", "#n/a", "#n/a n/a", "null", "none", "nat", "-", "--", ".", "\\n")
_ORNAMENT = "[$€£¥₹₽]|^'|^=|\"|[ \u00a0\u202f\u2009]+$|^[ \u00a0\u202f\u2009]+"
_GROUPERS = " '\u2019\u00a0\u202f\u2009"
# A typeset minus or dash, an accountant's brackets, a trailing minus.
_NEGATIVES = ("^[\u2212\u2013] ?([0-9.,].*)$", r"^\(([0-9.,][^()]*)\)$", "^([0-9.,][^-]*)-$")
LONG_INTEGER = f"^[0-9]{{1,3}}(?:[{_GROUPERS},.][0-9]{{3}}){{3,}}$"
"""With thousands separators, as a spreadsheet shows an epoch."""


def _pattern(decimal: str) -> str:
    mark, grouper = re.escape(decimal), f"[{_GROUPERS}{',' if decimal == '.' else '.'}]"
    grouped = f"[1-9][0-9]{{0,2}}(?:{grouper}[0-9]{{2,3}})*{grouper}[0-9]{{3}}"
    return f"^ ?[-+]?(?:(?:[0-9]+|{grouped})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][-+]?[0-9]+)? ?$"


_NUMBER = {decimal: re.compile(_pattern(decimal)) for decimal in ".,"}
_ADORNED = re.compile("|".join((_ORNAMENT, *_NEGATIVES)))


def _bare(cell: str) -> str:
    if not _ADORNED.search(cell):  # one search spares nearly every cell four substitutions
        return cell
    cell = re.sub(_ORNAMENT, "", cell)
    for negative in _NEGATIVES:
        cell = re.sub(negative, r"-\1", cell)
    return cell


def ungrouped(cell: str) -> str:
    """A `LONG_INTEGER` as plain digits; any other cell as it is."""
    return re.sub("[^0-9]", "", cell) if re.match(LONG_INTEGER, cell) else cell


def is_plain_number(cell: str) -> bool:
    """Digits with at most a point, as nearly all cells are. They need no closer look."""
    return cell.replace(".", "", 1).isdigit() and cell.isascii()


def is_number(cell: str) -> bool:
    if is_plain_number(cell):
        return True
    cell = _bare(cell)
    return any(pattern.match(cell) for pattern in _NUMBER.values())


def detect_decimal(cells: Sequence[str], separator: str) -> str:
    """The decimal mark of a sample of cells.

    1,234 reads both ways. Neighbours without a mark then show the size of the numbers; failing
    that the choice only scales every price alike, which leaves returns as they are.
    """
    if all(map(is_plain_number, cells)) and any(
        "." in cell and cell[-4:-3] != "." for cell in cells
    ):
        return "."
    votes = {".": 0, ",": 0}
    either: list[str] = []
    plain: list[float] = []
    for cell in map(_bare, cells):
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.match(cell)]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif fits and cell.isdigit():
            plain.append(float(cell))
        elif fits and ("," in cell or "." in cell):
            either.append(cell)
    if votes["."] != votes[","] or not either:
        return "," if votes[","] > votes["."] else "."
    mark, other = ",." if "," in either[0] else ".,"
    if plain:
        digits = statistics.median(float(re.sub(r"\D", "", cell)) for cell in either)
        return other if digits / 30 < statistics.median(plain) < min(digits, 1000) else mark
    return "." if separator == "," else mark


def parse_numbers(column: pa.Array, decimal: str) -> tuple[Floats, NDArray[np.intp]]:
    """The values, NaN where there is none, and the rows whose cell is neither number nor empty."""
    if pa.types.is_string(column.type):
        values, unreadable = _parse_text(compute.fill_null(column, ""), decimal)
    else:
        values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        unreadable = np.zeros(len(values), dtype=bool)
    infinite = np.isinf(values)
    if infinite.any():
        values = np.where(infinite, np.nan, values)
    return values, np.flatnonzero(unreadable | infinite)


def _parse_text(text: pa.Array, decimal: str) -> tuple[Floats, Mask]:
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            text[:1].cast(pa.float64())  # a failing cast would still try every row
            return text.cast(pa.float64()).to_numpy(zero_copy_only=False), np.zeros(len(text), bool)
    # Prices repeat, so the patterns run on the distinct cells only.
    encoded = compute.utf8_trim_whitespace(text).dictionary_encode()
    cells = compute.utf8_normalize(encoded.dictionary, "NFKC")  # wide digits
    cells = compute.replace_substring_regex(cells, _ORNAMENT, "")
    for negative in _NEGATIVES:
        cells = compute.replace_substring_regex(cells, negative, r"-\1")
    valid = compute.match_substring_regex(cells, _NUMBER[decimal].pattern)
    digits = compute.replace_substring_regex(cells, f"[^-+0-9eE{decimal}]", "")
    digits = compute.if_else(valid, compute.replace_substring(digits, ",", "."), None)
    values = digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
    missing = compute.is_in(compute.utf8_lower(cells), pa.array(MISSING))
    codes = encoded.indices.to_numpy()
    return values[codes], ~(flags(valid) | flags(missing))[codes]
