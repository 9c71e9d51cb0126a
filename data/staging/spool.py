"""Batches sorted by ticker and period, held in memory up to a limit and on disk beyond it."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from ...models.errors import InputError
from ..errors import StoreError
from ..prices import Action, Finding, Prices
from .merge import Layer, in_time_order
from .rows import Layout, Rows, check_together, concatenate, rows_of, series_name

MEMORY_BYTES = 96 * 2**20
"""Prices beyond this go to a temporary file."""


class _Spilled(NamedTuple):
    offset: int
    shape: tuple[int, int]


class _Shelf:
    """Holds rows until they are needed. Its file has no name, so a crash leaves nothing behind."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._room = MEMORY_BYTES
        self._file: IO[bytes] | None = None

    def put(self, pieces: list[Rows]) -> list[Rows] | list[_Spilled]:
        self._room -= sum(8 * len(piece) * len(piece.columns) for piece in pieces)
        if self._room >= 0:
            return pieces
        try:
            return [self._spill(piece) for piece in pieces]
        except OSError as error:
            raise StoreError(
                f"Cannot hold the prices in a temporary file: {error.strerror}. "
                "Free some space, or set TMPDIR to a folder that has more."
            ) from error

    def get(self, piece: Rows | _Spilled) -> Rows:
        if isinstance(piece, Rows):
            return piece
        assert self._file is not None
        self._file.seek(piece.offset)
        block = np.frombuffer(self._file.read(8 * piece.shape[0] * piece.shape[1]))
        time, *values = block.reshape(piece.shape)
        return Rows(time.view(np.int64), tuple(values))

    def _spill(self, rows: Rows) -> _Spilled:
        if self._file is None:
            self._file = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        offset = self._file.tell()
        self._file.writelines(np.ascontiguousarray(column).data for column in rows.columns)
        self._file.flush()
        return _Spilled(offset, (len(rows.columns), len(rows)))


@dataclass
class Source:
    """One file or feed's rows of one ticker."""

    periods: dict[int, list[Rows | _Spilled]] = field(default_factory=lambda: defaultdict(list))
    first: int = np.iinfo(np.int64).max
    last: int = np.iinfo(np.int64).min
    direction: int = 0
    """Steps forward in time less steps back: negative for a source that runs newest first."""
    findings: list[Finding] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)


@dataclass
class Staged:
    """Everything that a run of batches held for one series of one ticker."""

    ticker: str
    series: str
    shelf: _Shelf
    layout: Layout | None = None
    """None until a batch has rows."""
    sources: dict[str, Source] = field(default_factory=dict)
    currency: str | None = None
    error: InputError | None = None

    @property
    def actions(self) -> list[Action]:
        """The sources' actions in date order. Of one date and kind, the later source's stand."""
        standing: dict[tuple[date, str], dict[str, Action]] = {}
        for source in self.sources.values():
            own: dict[tuple[date, str], dict[str, Action]] = defaultdict(dict)
            for action in source.actions:
                own[action.date, action.kind][repr(action)] = action  # NaN equals no NaN.
            standing |= own
        return [action for key in sorted(standing) for action in standing[key].values()]

    @property
    def findings(self) -> list[Finding]:
        return [finding for source in self.sources.values() for finding in source.findings]

    def add(self, batch: Prices) -> None:
        source = self.sources.setdefault(batch.source, Source())
        source.findings += batch.findings
        source.actions += batch.actions
        self.currency = batch.currency or self.currency
        if batch.frame.empty:
            return
        layout = Layout.of(batch)
        self.layout = (self.layout or layout).followed_by(layout, self.ticker, batch.source)
        rows = rows_of(batch)
        steps_back = np.count_nonzero(rows.time[1:] < rows.time[:-1])
        source.direction += int(np.count_nonzero(rows.time[1:] > rows.time[:-1]) - steps_back)
        source.first = min(source.first, int(rows.time.min()))
        source.last = max(source.last, int(rows.time.max()))
        pieces = _by_period(rows, layout.period, ordered=not steps_back)
        for period, piece in zip(pieces, self.shelf.put(list(pieces.values())), strict=True):
            source.periods[period].append(piece)

    def periods(self) -> Iterator[tuple[int, list[Layer]]]:
        """Each period, oldest first, with each source's rows in it, in the order of arrival."""
        assert self.layout is not None
        sources_of: dict[int, list[tuple[str, Source]]] = defaultdict(list)
        for name, source in self.sources.items():
            for period in source.periods:
                sources_of[period].append((name, source))
        for period in sorted(sources_of):
            layers = []
            for name, source in sources_of[period]:
                rows = concatenate([self.shelf.get(piece) for piece in source.periods[period]])
                rows = in_time_order(rows[::-1] if source.direction < 0 else rows, self.layout.kind)
                layers.append(Layer(rows, source.first, source.last, name))
            yield period, layers


@contextmanager
def staged(batches: Iterable[Prices]) -> Iterator[list[Staged]]:
    """Read `batches` to their end, then give the series of each ticker, a ticker after another.

    Tickers come in the order of first appearance. An error in one series is that of them all.
    """
    with ExitStack() as cleanup:
        shelf = _Shelf(cleanup)
        tickers: dict[str, dict[str, Staged]] = defaultdict(dict)
        errors: dict[str, InputError] = {}
        for batch in batches:
            if batch.ticker in errors:
                continue
            known, name = tickers[batch.ticker], series_name(batch.kind, batch.bar_seconds)
            series = known.setdefault(name, Staged(batch.ticker, name, shelf))
            try:
                series.add(batch)
                ordered = sorted(known.values(), key=lambda other: other is series)
                check_together(batch.ticker, [s.layout for s in ordered if s.layout], batch.source)
            except InputError as error:
                errors[batch.ticker] = error
        everything = [series for known in tickers.values() for series in known.values()]
        for series in everything:
            series.error = errors.get(series.ticker)
        yield everything


def _by_period(rows: Rows, length: int, *, ordered: bool) -> dict[int, Rows]:
    """Rows by period number, in their original order within each."""
    period = rows.time // length
    if not ordered:
        order = np.argsort(period, kind="stable")
        rows, period = rows[order], period[order]
    edges = [0, *(np.flatnonzero(period[1:] != period[:-1]) + 1), len(rows)]
    return {int(period[start]): rows[start:stop] for start, stop in pairwise(edges)}
