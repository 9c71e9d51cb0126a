"""A ticker's manifest, the one file that says which prices it has. Replacing it is the commit."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import StoreError
from ..prices import Finding
from ..staging.rows import Layout

FORMAT = 1


class DamageError(StoreError):
    """A file of the store is not as it was written."""


class Part(NamedTuple):
    """One parquet file: the prices of one period."""

    period: int
    first: int
    last: int
    rows: int
    content: str
    """Digest of the prices, whatever release of pyarrow wrote them."""
    checksum: str
    """Digest of the file."""

    @property
    def name(self) -> str:
        return f"prices-{self.period}-{self.checksum[:16]}.parquet"


class Origin(NamedTuple):
    """The first and last stamp that a file or feed has given, and what its reader found."""

    first: int
    last: int
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Manifest:
    """What is stored of one ticker. Stamps are UTC nanoseconds."""

    ticker: str
    layout: Layout
    parts: tuple[Part, ...] = ()
    """Oldest first."""
    sources: dict[str, Origin] = field(default_factory=dict)
    lost: tuple[Part, ...] = ()
    """Damaged parts that were set aside, and whose prices have not come again."""
    days: tuple[int, int] = (0, 0)
    """Day numbers of the first price and the last finished day: a look needs no calendar."""

    @property
    def content_hash(self) -> str:
        """Changes with anything that changes a history, and not with the order of ingestion."""
        findings = {str(finding) for origin in self.sources.values() for finding in origin.findings}
        content = [asdict(self.layout), [part.content for part in self.parts], sorted(findings)]
        return digest(json.dumps(content).encode())

    def encode(self) -> bytes:
        body = {
            "ticker": self.ticker,
            "layout": asdict(self.layout),
            "days": self.days,
            "parts": [part._asdict() for part in self.parts],
            "lost": [part._asdict() for part in self.lost],
            "sources": {name: self.sources[name]._asdict() for name in sorted(self.sources)},
        }
        document = {"format": FORMAT, "checksum": _checksum(body), "content": body}
        return json.dumps(document, default=str).encode() + b"\n"


def decode(data: bytes, path: Path) -> Manifest | None:
    """None if `data` is damaged. Raises StoreError if it is of a newer format."""
    document = checked_document(data, path)
    if document is None or document.get("checksum") != _checksum(body := document.get("content")):
        return None
    assert isinstance(body, dict)
    return Manifest(
        ticker=body["ticker"],
        layout=Layout(**body["layout"]),
        parts=tuple(Part(**part) for part in body["parts"]),
        sources={name: _origin(**origin) for name, origin in body["sources"].items()},
        lost=tuple(Part(**part) for part in body["lost"]),
        days=tuple(body["days"]),
    )


def checked_document(data: bytes, path: Path) -> dict[str, Any] | None:
    """A JSON object of this format, or None if `data` is none. A newer format is refused."""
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


def _checksum(body: Any) -> str:
    return digest(json.dumps(body, sort_keys=True, default=str).encode())


def _origin(first: int, last: int, findings: list[list[str]]) -> Origin:
    dated = (Finding(date.fromisoformat(day) if day else None, *rest) for day, *rest in findings)
    return Origin(first, last, tuple(dated))
