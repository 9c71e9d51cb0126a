"""A ticker's manifest, the one file that says which prices it has. Replacing it is the commit."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import StoreError
from ..prices import Action, Finding
from ..staging.rows import Layout

FORMAT = 2
HEAD = b'{"format": %d, ' % FORMAT
_CONTENT_KEY = b'"content": '


class DamageError(StoreError):
    """A file of the store is not as it was written."""


class Part(NamedTuple):
    """One parquet file: a series' prices in one period."""

    period: int
    first: int
    last: int
    rows: int
    content: str
    """Digest of the prices, whatever release of pyarrow wrote them."""
    checksum: str
    """Digest of the file."""
    prefix: str = "prices"

    @property
    def name(self) -> str:
        return f"{self.prefix}-{self.period}-{self.checksum[:16]}.parquet"


class Origin(NamedTuple):
    """The first and last stamp that a file or feed has given, and what its reader found."""

    first: int
    last: int
    findings: tuple[Finding, ...]


class Reported(NamedTuple):
    """A split, dividend or roll, and the file or feed that last listed it."""

    action: Action
    source: str


@dataclass(frozen=True)
class StoredSeries:
    """A ticker's prices of one kind and bar length. Stamps are UTC nanoseconds."""

    layout: Layout
    parts: tuple[Part, ...] = ()
    """Oldest first."""
    sources: dict[str, Origin] = field(default_factory=dict)
    lost: tuple[Part, ...] = ()
    """Damaged parts that were set aside, and whose prices have not come again."""
    days: tuple[int, int] = (0, 0)
    """Day numbers of the first price and the last finished day."""
    reported: tuple[Reported, ...] = ()
    """By date. Values and `applied` refer to the prices as they are stored."""

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(entry.action for entry in self.reported)

    @property
    def span(self) -> tuple[int, int]:
        """The first and last stamp."""
        parts = self.parts or self.lost
        return parts[0].first, parts[-1].last


class Correction(NamedTuple):
    """A change to stored prices, with all that the series held from `first` to `last` before it."""

    number: int
    series: str
    day: int
    """The ticker's last day once the change was made."""
    action: str
    """As in `quality`: corrected, or rescaled after a listed split or a dividend."""
    detail: str
    first: int
    last: int
    parts: tuple[Part, ...]
    reported: tuple[Reported, ...]
    factor: float = 1.0
    """By which it changed the units of the series."""
    undone: bool = False


@dataclass(frozen=True)
class Manifest:
    """What is stored of one ticker."""

    ticker: str
    series: dict[str, StoredSeries] = field(default_factory=dict)
    """By `Layout.series`."""
    currency: str | None = None
    corrections: tuple[Correction, ...] = ()
    held: dict[str, str] = field(default_factory=dict)
    """Why each of these files or feeds was held back."""

    @property
    def priced(self) -> dict[str, StoredSeries]:
        """Without the series that an undoing has emptied, which stay so that it can be undone."""
        return {name: one for name, one in self.series.items() if one.parts or one.lost}

    @property
    def last_day(self) -> int:
        return max(series.days[1] for series in self.priced.values())

    @cached_property
    def content_hash(self) -> str:
        """Changes with anything that changes a figure, and not with the order of ingestion."""
        content = [
            (
                vars(series.layout),
                [part.content for part in series.parts],
                sorted({str(f) for origin in series.sources.values() for f in origin.findings}),
                series.actions,
            )
            for _, series in sorted(self.priced.items())
        ]
        return digest(json.dumps([content, self.currency], default=str).encode())

    @property
    def revision(self) -> str:
        """Also changes with the record of corrections and of sources held back."""
        record = [(c.number, c.detail, c.undone) for c in self.corrections], self.held
        return digest(json.dumps([self.content_hash, record], sort_keys=True).encode())

    def encode(self) -> bytes:
        body = {
            "ticker": self.ticker,
            "currency": self.currency,
            "series": [
                vars(series) | {"layout": vars(series.layout)}
                for _, series in sorted(self.series.items())
            ],
            "corrections": self.corrections,
            "held": self.held,
        }
        content = json.dumps(body, sort_keys=True, default=str).encode() + b"}\n"
        return HEAD + f'"checksum": "{digest(content)}", '.encode() + _CONTENT_KEY + content


@lru_cache(maxsize=8)
def decode(data: bytes, path: Path) -> Manifest | None:
    """None if `data` is damaged. Raises StoreError if it is of a newer format."""
    if (document := checked_document(data, path)) is None:
        return None
    if document["format"] == 1:
        return _from_format_1(document)
    if document.get("checksum") != digest(data.partition(_CONTENT_KEY)[2]):
        return None
    body = document["content"]
    series = [_series(**fields) for fields in body["series"]]
    return Manifest(
        ticker=body["ticker"],
        series={one.layout.series: one for one in series},
        currency=body["currency"],
        corrections=tuple(
            Correction._make([*head, _parts(parts), _reported(reported), factor, undone])
            for *head, parts, reported, factor, undone in body["corrections"]
        ),
        held=body["held"],
    )


def checked_document(data: bytes, path: Path) -> dict[str, Any] | None:
    """A JSON object of a known format, or None if `data` is none. A newer format is refused."""
    try:
        document = json.loads(data)
        newer = document["format"] > FORMAT
    except (ValueError, TypeError, KeyError):
        return None
    if newer:
        raise StoreError(
            f"{path} is of store format {document['format']}, written by a newer volar; this one "
            f"reads formats up to {FORMAT}. Upgrade volar, or use another --home."
        )
    return document


def digest(*chunks: bytes | memoryview) -> str:
    sha = hashlib.sha256()
    for chunk in chunks:
        sha.update(chunk)
    return sha.hexdigest()[:32]


def _from_format_1(document: Mapping[str, Any]) -> Manifest | None:
    """Format 1 had a single series. Its parquet files stay as they are, under their names."""
    body: Any = document.get("content")
    if document.get("checksum") != digest(json.dumps(body, sort_keys=True).encode()):
        return None
    series = StoredSeries(
        layout=Layout(**body["layout"]),
        parts=tuple(Part(**part) for part in body["parts"]),
        sources={name: _origin(**origin) for name, origin in body["sources"].items()},
        lost=tuple(Part(**part) for part in body["lost"]),
        days=tuple(body["days"]),
    )
    return Manifest(body["ticker"], {series.layout.series: series})


def _series(
    layout: dict[str, Any],
    parts: list[Any],
    sources: dict[str, Any],
    lost: list[Any],
    days: list[int],
    reported: list[Any],
) -> StoredSeries:
    return StoredSeries(
        Layout(**layout),
        _parts(parts),
        {name: _origin(*origin) for name, origin in sources.items()},
        _parts(lost),
        (days[0], days[1]),
        _reported(reported),
    )


def _parts(parts: Iterable[list[Any]]) -> tuple[Part, ...]:
    return tuple(map(Part._make, parts))


def _reported(entries: Iterable[list[Any]]) -> tuple[Reported, ...]:
    return tuple(
        Reported(Action(date.fromisoformat(day), *rest), source) for (day, *rest), source in entries
    )


def _origin(first: int, last: int, findings: list[list[str]]) -> Origin:
    dated = [Finding(date.fromisoformat(day) if day else None, *rest) for day, *rest in findings]
    return Origin(first, last, tuple(dated))
