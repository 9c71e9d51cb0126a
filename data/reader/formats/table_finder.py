"""Finds the table in rows of cells, from a text file or a sheet: titles, header rows, data."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

import pyarrow as pa

from ....models.errors import InputError
from ..columns.numbers import MISSING, is_number
from ..columns.vocabulary import PRICE_ROLES, is_symbol, looks_like_ticker, meaning
from ..time.stamps import cell_form
from .tables import SAMPLE_ROWS, Block, NoTableError, Request

Row = list[str]

PROBE_ROWS = 200
_FIRST_ROWS = 12
_HEADER_ROWS = 6
_STAMP_COLUMNS = 40
_LETTER = re.compile(r"[^\W\d_]|%")


def tidy(cell: str) -> str:
    """A cell without padding, wide digits or a spreadsheet's ="..." wrapping."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\ufeff", "").replace("\u200b", "")
    cell = cell.strip(" \t\r\n\x00\x1a")
    return cell.lstrip("=").strip("\"' ") if cell.endswith(('"', "'")) else cell


def _filled(row: Row) -> int:
    """The width of a row without its trailing empty cells."""
    return next((place for place in range(len(row), 0, -1) if row[place - 1]), 0)


def stamp_column(rows: list[Row]) -> tuple[int, int]:
    """The column that most often holds a date in a row with a number, and how often."""
    plain: Counter[int] = Counter()
    serial: Counter[int] = Counter()
    for row in rows[:PROBE_ROWS]:
        cells = row[:_STAMP_COLUMNS]
        for place, cell in enumerate(cells):
            form = cell_form(cell)
            if form and form != "clock" and len(row) > 1:
                priced = any(map(is_number, cells[:place] + cells[place + 1 :]))
                (serial if form == "serial" else plain)[place] += priced
    best = [(+counts).most_common(1)[0] for counts in (plain, serial) if +counts]
    # Prices can look like a spreadsheet's day numbers, so those count only for lack of dates.
    return best[-1] if len(best) == 2 and best[1][1] > 4 * best[0][1] else [*best, (0, 0)][0]


@dataclass(frozen=True)
class Grid:
    """Where the data lie among the rows."""

    names: Row
    owners: Row
    skip: int
    """Rows before the data: titles and headers."""
    titles: int
    width: int
    """Cells in the usual data row."""
    needed: int
    """Cells that a row must have."""

    def fit(self, row: Row) -> Row | None:
        """A row at the table's width, or None if its cells may have slipped."""
        if len(row) < self.needed or _filled(row) > len(self.names):
            return None
        return row + [""] * (len(self.names) - len(row))

    def sample(self, rows: list[Row]) -> list[Row]:
        fitted = [fit for row in rows[self.skip :] if any(row) and (fit := self.fit(row))]
        columns = range(len(self.names))
        return [[row[place] for row in fitted[:SAMPLE_ROWS]] for place in columns]

    def block(self, rows: Iterable[Row], first_line: int, request: Request) -> Block:
        """The tolerant way to read rows: one at a time, as text."""
        kept: list[Row] = []
        lines: list[int] = []
        misshapen: list[tuple[int, Row]] = []
        for line, row in enumerate(rows, first_line):
            if not any(row):
                continue
            if fitted := self.fit(row):
                kept.append(fitted)
                lines.append(line)
            else:
                misshapen.append((line, row))
        places = {*request.texts, *request.numbers}
        columns = {place: pa.array([row[place] for row in kept], pa.string()) for place in places}
        return Block(columns, lines, misshapen)

    def remarks(self) -> str:
        titles = f", {self.titles} title line{'s' * (self.titles > 1)}" if self.titles else ""
        return titles + ("" if any(self.names) else ", no header")


def find_grid(rows: list[Row]) -> Grid:
    """Raises NoTableError if no row holds a date and a number."""
    column, dated = _dated_rows(rows)
    data = [rows[n] for n in dated[:PROBE_ROWS]]
    width = Counter(map(len, data)).most_common(1)[0][0]
    filled = Counter(map(_filled, data)).most_common(1)[0][0]
    first = _first_data_row(rows, dated, column, filled)
    above = [n for n in range(first) if any(rows[n])]
    names, owners, used = _header(rows, above[-_HEADER_ROWS:], filled)
    if used and filled > len(names):
        names = _widen(names, filled, column, rows[first])
    names += [""] * (width - len(names))
    owners += [""] * (len(names) - len(owners)) if owners else []
    skip = max(used) + 1 if used else first
    needed = min(width, max(filled, _filled(names)))
    return Grid(names, owners, skip, sum(n < skip and n not in used for n in above), width, needed)


def header_row(rows: list[Row]) -> int | None:
    """The first row that names both a time and a price."""
    for n, row in enumerate(rows[:PROBE_ROWS]):
        roles = {meaning(cell).role for cell in row if len(cell) < 60}
        if "time" in roles and roles & {*PRICE_ROLES, "rv"}:
            return n
    return None


def _dated_rows(rows: list[Row]) -> tuple[int, list[int]]:
    """The column of dates and the rows of data: by their cells, else by the header above them."""
    # A few rows settle it where stamps follow the header at once.
    column, count = stamp_column(rows[:_FIRST_ROWS])
    if count < _FIRST_ROWS - 1 or cell_form("".join(rows[1][column : column + 1])) != "stamp":
        column, count = stamp_column(rows)
    forms = [cell_form(row[column]) if len(row) > column else None for row in rows]
    header = header_row(rows)
    if header is not None and not (count and set(forms) & {"stamp", "date", "epoch"}):
        below = [n for n in range(header + 1, len(rows)) if any(map(is_number, rows[n][1:]))]
        if below:
            return [meaning(name).role for name in rows[header]].index("time"), below
    if not count:
        raise NoTableError(_why_no_table(rows))
    return column, [n for n, form in enumerate(forms) if form]


def _why_no_table(rows: list[Row]) -> str:
    lines = [" ".join(row).strip() for row in rows if any(row)]
    if not lines:
        return "it is empty. Export the prices again."
    if len(lines) == 1:
        return f"it has no rows of prices, only {lines[0][:80]!r}. Export the prices again."
    return (
        "no row holds both a date and a price. Each row needs a date, a time and a price, such "
        f"as 2024-01-31 09:30:00,101.5; this one has {lines[min(len(lines) - 1, 5)][:80]!r}."
    )


def _first_data_row(rows: list[Row], dated: list[int], column: int, filled: int) -> int:
    """The first dated row, unless it is a line such as "Exported,2024-01-31" above a header."""
    for n in range(min(len(rows), dated[0] + 30, dated[-1]) - 1, dated[0], -1):
        if _known_names(rows[n]) >= 2 and not any(_known_names(row) >= 2 for row in rows[:n]):
            return next(later for later in dated if later > n)
    for n in dated:
        others = rows[n][:column] + rows[n][column + 1 :]
        if len(rows[n]) >= filled and (
            any(map(is_number, others)) or all(cell.lower() in MISSING for cell in others)
        ):
            return n
    return dated[0]


def _known_names(row: Row) -> int:
    words = [cell for cell in set(row) if len(cell) < 60 and _LETTER.search(cell)]
    return sum(bool(meaning(word).role) for word in words)


def _header(rows: list[Row], above: list[int], filled: int) -> tuple[Row, Row, list[int]]:
    """Names, each column's ticker if a row gives them, and the rows that were used."""
    wide = [
        n
        for n in above
        if (len(rows[n]) >= max(filled - 1, 2) or _known_names(rows[n]) >= 2)
        and any(rows[n][1:])
        and not any(cell_form(cell) in ("stamp", "date") for cell in rows[n][:_STAMP_COLUMNS])
        and (_known_names(rows[n]) or not any(map(is_number, rows[n])))
    ]
    if not wide:
        return [], [], []
    fields = [n for n in wide if not _holds_tickers(rows[n], repeated=False)] or wide
    main = max(fields, key=lambda n: (_known_names(rows[n]), sum(map(bool, rows[n])), n))
    names, owners, used = [cell.lstrip("# ") for cell in rows[main]], [], [main]
    prices = [name for name in names if meaning(name).role in PRICE_ROLES]
    repeated = len(set(prices)) < len(prices)
    for n in above:
        row = rows[n]
        if n > main and _filled(row) <= 2 and _known_names(row) == _filled(row) and n not in wide:
            names[: _filled(row)] = row[: _filled(row)]  # pandas names the index on its own row
            used.append(n)
        elif n != main and n in wide and _holds_tickers(row, repeated):
            first = row[0] if is_symbol(row[0]) and not row[1] else ""  # else the row's label
            owners = list(accumulate([first, *row[1:]], lambda last, cell: cell or last))
            names[0] = "" if meaning(names[0]).role == "price" else names[0]
            used.append(n)
    return names, owners, used


def _holds_tickers(row: Row, repeated: bool) -> bool:
    cells = [cell for cell in row[1:] if cell]
    if meaning(row[0]).role == "ticker":
        return repeated or (len(cells) == len(row) - 1 and len(set(cells)) == 1)
    return repeated and len({*cells, row[0]} - {""}) > 1 and all(map(looks_like_ticker, cells))


def _widen(names: Row, filled: int, column: int, row: Row) -> Row:
    """Names for a header that is shorter than its rows, where that has a harmless reason."""
    roles = [meaning(name).role for name in names]
    if filled == len(names) + 1:
        if "time" not in roles or roles.index("time") == column - 1:
            return ["", *names]  # R gives its row names no header
        if cell_form(row[column + 1]) == "clock" and roles.count("time") == 1:
            return [*names[: column + 1], "time", *names[column + 1 :]]
    if all(
        re.fullmatch(r"\d+\.\d+", c) for c, r in zip(row, roles, strict=False) if r in PRICE_ROLES
    ):
        return names  # whole prices lie under their names; the further cells are extras
    raise InputError(
        f"the header has {len(names)} names but the rows have {filled} cells, as in "
        f"{','.join(row)[:80]!r}. If the numbers contain the separator, save the file with "
        "semicolons or quotes."
    )
