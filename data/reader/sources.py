"""From paths, folders, globs and URLs to the files that they stand for."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ...models.errors import InputError

_SUFFIX = re.compile(
    r"\.(csv|tsv|tab|txt|dat|asc|prn|psv|gz|gzip|bz2|xz|zst|zip|parquet|parq|pq|feather|arrow"
    r"|xlsx|xlsm|xlsb|xls|ods)$",
    re.IGNORECASE,
)
_NOT_PRICES = re.compile(r"^(\.|_[_A-Za-z]|~\$)|^(readme|licen[cs]e)\b", re.IGNORECASE)
_PARTITION = re.compile(r"(?:^|[/\\])(?:ticker|symbol)=([^/\\]+)[/\\]", re.IGNORECASE)
_MODIFIED_KEYS = ("mtime", "LastModified", "last_modified", "updated", "Last-Modified", "created")


@dataclass(frozen=True)
class Source:
    """One file, local or remote."""

    location: str = field(repr=False)
    """The path or URL, which may hold a password or a signed query."""
    size: int
    """Bytes; 0 where a server does not say."""
    modified: float
    """Epoch seconds; 0 where a server does not say."""

    @cached_property
    def name(self) -> str:
        """The location without secrets, for messages and manifests."""
        return _display_name(self.location)

    @cached_property
    def default_ticker(self) -> str:
        """The file's name, or the ticker of a partition folder such as symbol=AAPL."""
        partition = _PARTITION.search(self.name)
        return unquote(partition[1]) if partition else stem(self.name)


def expand_sources(patterns: Sequence[str | Path]) -> list[Source]:
    """The files that paths, folders, globs and fsspec URLs stand for, each once.

    Patterns keep their order, and the files of each are sorted by name. Folders are searched to
    any depth for the formats that can be read. A pattern that gives no file raises InputError.
    """
    sources: dict[str, Source] = {}
    for pattern in map(str, [patterns] if isinstance(patterns, str | Path) else patterns):
        try:
            found = _remote_files(pattern) if is_url(pattern) else _local_files(pattern)
        except Exception as error:  # each remote file system has its own exceptions
            raise InputError(f"{_display_name(pattern)}: {failure(error, pattern)}") from None
        if not found:
            raise InputError(
                f"{_display_name(pattern)}: no such file, and no price files in a folder or glob "
                "of that name. Check the path."
            )
        for source in sorted(found, key=lambda source: source.location):
            sources.setdefault(source.location, source)
    return list(sources.values())


def is_url(location: str) -> bool:
    return "://" in location


def stem(name: str) -> str:
    """A file's name without folders and format suffixes: BRK.B for data/BRK.B.csv.gz."""
    name = unquote(name.rpartition("/")[2]) if is_url(name) else name.rpartition(os.sep)[2]
    while (shorter := _SUFFIX.sub("", name)) and shorter != name:
        name = shorter
    return name


def is_wanted(relative: str, *, any_suffix: bool) -> bool:
    """False for hidden files, lock files, read-me files and unfinished downloads."""
    parts = relative.split("/")
    unfinished = relative.lower().endswith((".tmp", ".part", ".partial", ".crdownload"))
    if unfinished or any(_NOT_PRICES.search(part) for part in parts):
        return False
    return any_suffix or bool(_SUFFIX.search(relative))


def failure(error: Exception, location: str) -> str:
    """A library's complaint about a file, as the end of a message."""
    if isinstance(error, FileNotFoundError):
        return "no such file. Check the path."
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    reason = re.sub(r"(?<=://)[^/\s]*@|\?\S*=\S*", "", reason)
    for password in re.findall(r"://[^/:]*:([^/]+)@", location):
        reason = reason.replace(password, "")
    return f"it cannot be read ({reason}). Check that it is complete and that you may open it."


def _display_name(location: str) -> str:
    if not is_url(location):
        return location
    return re.sub(r"\?[^/]*=.*", "", re.sub(r"(?<=://)[^/]*@", "", location))


def _local_files(pattern: str) -> list[Source]:
    path = Path(pattern).expanduser()
    if not pattern:
        return []
    if path.is_dir():
        return list(_folder_files(str(path)))
    if path.exists():
        return [_local_source(str(path), path.stat())]
    matches = glob.glob(str(path), recursive=True)  # noqa: PTH207 (patterns may be absolute)
    kept = [m for m in map(Path, matches) if m.exists() and is_wanted(m.name, any_suffix=True)]
    return [source for match in kept for source in _local_files(str(match))]


def _folder_files(folder: str) -> Iterator[Source]:
    """One system call a file, since a drop folder can gain thousands each night."""
    with os.scandir(folder) as entries:
        for entry in entries:
            location = entry.name if folder == "." else entry.path
            if entry.is_dir(follow_symlinks=False) and not _NOT_PRICES.search(entry.name):
                with suppress(PermissionError):  # as with lost+found
                    yield from _folder_files(location)
            elif is_wanted(entry.name, any_suffix=False) and entry.is_file():
                yield _local_source(location, entry.stat())


def _local_source(location: str, status: os.stat_result) -> Source:
    return Source(location, status.st_size, status.st_mtime)


def _remote_files(url: str) -> list[Source]:
    import fsspec

    system, path = fsspec.url_to_fs(url)
    system.invalidate_cache()
    # Over HTTP any page with links would pass for a folder.
    if (url.startswith(("http://", "https://")) and "*" not in url) or system.isfile(path):
        return [_remote_source(url, system.info(path))]
    is_glob = glob.has_magic(path)
    found = system.glob(path, detail=True) if is_glob else system.find(path, detail=True)
    # Keep the URL's own start: some file systems drop the host and user from their paths.
    start = url.rstrip("/").removesuffix(path.rstrip("/"))
    locate = system.unstrip_protocol if start == url.rstrip("/") else lambda file: start + file
    return [
        _remote_source(locate(file), info)
        for file, info in found.items()
        if info["type"] == "file"
        and is_wanted(file.rpartition("/")[2] if is_glob else file[len(path) :], any_suffix=is_glob)
    ]


def _remote_source(url: str, info: dict[str, Any]) -> Source:
    moment = next((info[key] for key in _MODIFIED_KEYS if info.get(key)), 0)
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError):
            moment = parse(moment) if isinstance(moment, str) else moment
    if isinstance(moment, datetime):
        moment = moment.timestamp()
    return Source(url, info.get("size") or 0, moment if isinstance(moment, int | float) else 0)
