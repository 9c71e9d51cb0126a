"""Cuts stamps in any text form into their clock time and the rest."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..arrow import compute, flags
from .zones import Times

_FRACTION = r"(?P<fraction>[0-9]{0,9})[0-9]*(?P<after>(?:[^0-9].*)?)$"
# Tried in turn: 9:30 anywhere; after SAS's colon or kdb's D; 093000 after a compact date;
# 09.30 or 0930 after any date; 9時30分.
_CUTS = (
    r"^(?:(?P<before>.*?)[ T_,;@-]+)??(?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)[.,:]?"
    + _FRACTION,
    r"^(?P<before>[0-9]{2}[A-Za-z]{3}[0-9]{2,4}|[0-9.-]{10})[:D](?P<clock>[0-9:]{5,8})[.]?"
    + _FRACTION,
    r"^(?P<before>[0-9]{8})[ T_-]*(?P<clock>[0-9]{4}(?:[0-9]{2})?)[., ]?" + _FRACTION,
    r"^(?P<before>\S{6,10})[ T_](?P<clock>[0-9]{1,2}[.h-]?[0-9]{2}(?:[.-]?[0-9]{2})?)[.,]?"
    + _FRACTION,
    r"^(?P<before>.*?) ?(?P<clock>[0-9]{1,2}[時时][0-9]{1,2}分(?:[0-9]{1,2}秒)?)" + _FRACTION,
)
_CUT_PATTERNS = tuple(map(re.compile, _CUTS))


class Pieces(NamedTuple):
    days: pa.Array
    clocks: pa.Array
    nanoseconds: Times


def _first_cut(cell: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(cell) for pattern in _CUT_PATTERNS)), None)


def cut_cell(cell: str) -> tuple[str, str, str]:
    match = _first_cut(cell)
    return (match["before"] or "", match["clock"], match["after"]) if match else (cell, "", "")


def cut_stamps(text: pa.Array) -> Pieces:
    text = compute.utf8_trim_whitespace(text)
    if not flags(compute.string_is_ascii(text)).all():
        text = compute.utf8_normalize(text, "NFKC")  # no-break spaces before AM, wide digits
    before, clock, fraction, after = _cut_by_position(text) or _cut_by_pattern(text)
    if compute.max(compute.binary_length(fraction)).as_py():
        nanoseconds = compute.ascii_rpad(fraction, 9, "0").cast(pa.int64()).to_numpy()
    else:
        nanoseconds = np.zeros(len(text), np.int64)
    return Pieces(compute.binary_join_element_wise(before, after, "|"), clock, nanoseconds)


def _cut_by_position(text: pa.Array) -> list[pa.Array] | None:
    """Slice every row as the first, if all have their digits and marks in the same places."""
    first = text[0].as_py() if len(text) else ""
    match = _first_cut(first)
    widths = compute.min_max(compute.binary_length(text)).as_py()
    if not match or not first.isascii() or not widths["min"] == widths["max"] == len(first):
        return None
    cells = text.cast(pa.binary(len(first)))
    letters = np.frombuffer(cells.buffers()[1], np.uint8, len(text) * len(first))
    letters = letters.reshape(len(text), -1)
    for place in range(max(match.end("before"), 0), min(match.start("after") + 1, len(first))):
        column = letters[:, place]
        alike = column - 48 < 10 if first[place].isdigit() else column == column[0]
        if not alike.all():
            return None
    spans = [match.span(name) for name in ("before", "clock", "fraction", "after")]
    raw = text.view(pa.binary())
    return [compute.binary_slice(raw, max(a, 0), max(b, 0)).cast(pa.string()) for a, b in spans]


def _cut_by_pattern(text: pa.Array) -> list[pa.Array]:
    parts = compute.extract_regex(text, _CUTS[0])
    for pattern in _CUTS[1:]:
        if parts.null_count:
            parts = compute.coalesce(parts, compute.extract_regex(text, pattern))
    before, *others = parts.flatten()
    return [compute.coalesce(before, text), *(compute.fill_null(part, "") for part in others)]
