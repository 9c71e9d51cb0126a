"""Whose prices a file in a drop folder holds, by its path, its content and `volar.toml` alone."""

import fnmatch
import glob
import os
import re
import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from ...data.reader import ReadOptions, Source, expand_sources, named_tickers
from ...data.reader.sources import is_url, is_wanted, stem
from ...models.errors import VolarError
from ..config.settings import Settings
from ..home import Home
from ..runtime.jobs import explain
from .file_names import Names, folders, is_name, without_dates, words
from .intake import FileReading, Intake, PriceFile


class DropFolders:
    """The files of every `files` setting. What stands in the way is added to `intake`."""

    def __init__(self, home: Home, settings: Settings, intake: Intake) -> None:
        self._home, self._settings, self._intake = home, settings, intake
        self._reading, self._removed = FileReading(home, settings), home.store().removed()
        self._names = Names({t: {t, entry.symbol or t} for t, entry in settings.tickers.items()})
        self._home_folder = str(home.path)
        self._listed: dict[str, list[Source] | str] = {}
        self._folders: dict[str, list[str]] = {}
        self._known_contents: dict[str, list[str]] = home.recall("contents")
        self._contents: dict[str, list[str]] = {}
        self._options = cache(self._own_options)

    def files(self) -> list[PriceFile]:
        """Oldest first, so that the newest has the last word."""
        files, claimed = [], set()
        for source, claims in self._claims().values():
            for ticker in self._owners(source, claims):
                claimed.add(source.name)
                files.append(PriceFile(source, self._options(ticker), stored_as=ticker))
        pattern = self._settings.files
        for source in self._listing(pattern, ["files"]) if pattern else ():
            if source.name not in claimed:
                claimed.add(source.name)
                files.append(self._reading.file(source, root=self._root(str(pattern))))
        listed = {
            s.name for found in self._listed.values() if isinstance(found, list) for s in found
        }
        self._intake.lines += [
            f"{name}: left out, as it fits no ticker in volar.toml. If it is one's, put the "
            "ticker in its name, or set that ticker's `symbol` to the name it has."
            for name in sorted(listed - claimed)
        ]
        self._home.remember("contents", self._contents)
        files = [file for file in files if file.ticker not in self._removed]
        return sorted(files, key=lambda file: (file.source.modified, file.source.name))

    def _claims(self) -> dict[str, tuple[Source, dict[str, list[str]]]]:
        """Each file of the tickers' own settings, with the patterns and tickers that reach it."""
        tickers: dict[str, list[str]] = defaultdict(list)
        for ticker, entry in self._settings.tickers.items():
            if entry.files:
                tickers[entry.files].append(ticker)
        claims: dict[str, tuple[Source, dict[str, list[str]]]] = {}
        for pattern, sharing in tickers.items():
            for source in self._listing(pattern, sharing):
                claims.setdefault(source.name, (source, {}))[1][pattern] = sharing
        return claims

    def _owners(self, source: Source, claims: dict[str, list[str]]) -> list[str]:
        """Those of the claiming tickers whose prices the file holds."""
        exact = [t for p, ts in claims.items() if self._place(p) == source.location for t in ts]
        roots = {pattern: self._root(pattern) for pattern in claims}
        named = self._named(source, min(roots.values(), key=len))
        entries = self._settings.tickers
        if exact or len(named) == 1:
            by_name = (t for t in sorted(named[0]) if entries[t].files in claims) if named else ()
            return exact or list(by_name)
        sharing = [ticker for tickers in claims.values() for ticker in tickers]
        if not named and len(sharing) == 1 and self._is_nameless(source, *roots.popitem()):
            return sharing
        inside = {name.casefold() for name in self._content(source, sharing[0])}
        return [t for t in sharing if (entries[t].symbol or t).casefold() in inside]

    def _named(self, source: Source, root: str) -> list[set[str]]:
        """The listed tickers in the file's name, or else in the nearest folder that has any."""
        if found := self._names.found_in(source.default_ticker):
            return found
        above = re.split(r"[/\\]", root.removeprefix(self._home_folder).rstrip("/\\"))
        # Outside the home, higher folders are no names that the user chose: /mnt/c/prices.
        above = above if root.startswith(self._home_folder) else above[-1:]
        for text in reversed(above + folders(source, root)):
            if found := self._names.found_in(text):
                return found
        return []

    def _is_nameless(self, source: Source, pattern: str, root: str) -> bool:
        """Whether all that the pattern leaves open of the path is dates and words like `prices`."""
        parts = [*folders(source, root), stem(source.name)]
        return not any(is_name(without_dates(part), but=words(pattern)) for part in parts)

    def _content(self, source: Source, ticker: str) -> list[str]:
        """The instruments that the file itself names. It is read once for as long as it is kept."""
        entry = self._settings.tickers[ticker]
        key = f"{source.name} {source.size} {source.modified} {entry.ticker_column}"
        if not source.modified or (names := self._known_contents.get(key)) is None:
            try:
                names = named_tickers(source, self._options(ticker))
            except VolarError as error:
                self._intake.lines.append(explain(error))
                return []
        self._contents[key] = names
        return names

    def _own_options(self, ticker: str) -> ReadOptions:
        symbol = self._settings.tickers[ticker].symbol or ticker
        return replace(self._reading.options(ticker), ticker=symbol)

    def _listing(self, pattern: str, owners: Sequence[str]) -> list[Source]:
        if pattern not in self._listed:
            try:
                self._listed[pattern] = self._expanded(self._place(pattern))
            except VolarError as error:
                self._listed[pattern] = explain(error)
        if isinstance(found := self._listed[pattern], str):
            self._intake.failures |= {name: found for name in owners if name not in self._removed}
            return []
        return found

    def _expanded(self, place: str) -> list[Source]:
        """As `expand_sources`, but a folder is listed once for all the globs in it."""
        folder, _, name = place.rpartition(os.sep)
        if is_url(place) or glob.has_magic(folder) or not glob.has_magic(name) or "**" in name:
            return expand_sources([place])
        if folder not in self._folders:
            with suppress(OSError):
                self._folders[folder] = sorted(os.listdir(folder))  # noqa: PTH208 (names are enough)
        names, start = self._folders.get(folder, []), re.split(r"[*?\[]", name)[0]
        names = names[bisect_left(names, start) : bisect_left(names, start + chr(sys.maxunicode))]
        wanted = [one for one in fnmatch.filter(names, name) if is_wanted(one, any_suffix=True)]
        paths = [f"{folder}{os.sep}{one}" for one in wanted]
        with suppress(VolarError):  # A match may be an empty folder, or have gone since.
            return expand_sources(paths or [place])
        return expand_sources([place])

    def _place(self, pattern: str) -> str:
        return _place(self._home_folder, pattern)

    def _root(self, pattern: str) -> str:
        return _root(self._place(pattern))


@cache
def _place(home: str, pattern: str) -> str:
    return pattern if is_url(pattern) else str(home / Path(pattern).expanduser())


@cache
def _root(place: str) -> str:
    """The part of a pattern before the first name that has a wildcard."""
    name = Source(place, 0, 0).name
    return re.sub(r"[^/\\]*[*?\[].*", "", name) if glob.has_magic(name) else name
