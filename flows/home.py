"""The home folder: where everything lives, the lock on it, and what runs remember."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ..data.errors import StoreError
from ..data.files import TEMPORARY_SUFFIX, write_atomic
from ..data.realized import MeasureOptions
from ..data.store import Store
from ..models.errors import InputError
from ..reports.archive.folders import recover
from .config.settings import Settings, load_settings
from .ingest.events import HomeEvents
from .runtime import progress


@dataclass(frozen=True)
class Home:
    """A folder with `volar.toml`, the store and the reports."""

    path: Path

    @property
    def settings_file(self) -> Path:
        return self.path / "volar.toml"

    @property
    def estimates(self) -> Path:
        return self.path / "estimates"

    @property
    def backtests(self) -> Path:
        return self.path / "backtests"

    def settings(self) -> Settings:
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --home a folder.")
        return load_settings(self.settings_file)

    def store(self) -> Store:
        return Store(self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for other runs. The system frees the lock when its holder dies, however it dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".run.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            progress.say(f"Waiting for another run in {self.path} to finish")
            lock.acquire()
        try:
            recover(self.path)
            for folder in (self.path, self.path / "state"):
                for unfinished in folder.glob(f".*.json.*{TEMPORARY_SUFFIX}"):
                    unfinished.unlink()
            yield
        finally:
            lock.release()

    def measure_options(self, settings: Settings, ticker: str) -> MeasureOptions:
        """How to measure `ticker`. A split in `volar.toml` wins over `--split` and events."""
        entry, flagged = settings.entry(ticker), self._flagged_splits().get(ticker, {})
        splits = {date.fromisoformat(day): ratio for day, ratio in flagged.items()} | entry.splits
        actions = self.known_events(settings).actions(ticker)
        return MeasureOptions(settings.run.measure, splits, actions, entry.holidays)

    def events(self, settings: Settings, ticker: str) -> pd.DataFrame:
        """The events that bear on `ticker`: ticker (its own, or *), date, kind, when and value."""
        return self.known_events(settings).of(ticker)

    def declare_events(self, path: str | Path) -> int:
        """Keep the events of `--events`, which every later run must use too, and count them."""
        return self.known_events().declare(Path(path))

    def known_events(self, settings: Settings | None = None) -> HomeEvents:
        file = settings and settings.events
        return HomeEvents(
            self.path / "events", self.path / Path(file).expanduser() if file else None
        )

    def declare_splits(self, ticker: str, splits: Mapping[date, float]) -> None:
        """Keep the splits of `--split`, which every later run must apply too."""
        known = self._flagged_splits()
        known[ticker] = known.get(ticker, {}) | {str(day): ratio for day, ratio in splits.items()}
        _write_json(self._splits_file, known)

    def recall(self, topic: str) -> dict[str, Any]:
        """What a run remembered. It can all be found out again, so a damaged file is as none."""
        try:
            remembered = json.loads(self._state_file(topic).read_bytes())
        except (OSError, ValueError):
            return {}
        return remembered if isinstance(remembered, dict) else {}

    def remember(self, topic: str, content: Mapping[str, Any]) -> None:
        if content != self.recall(topic):
            _write_json(self._state_file(topic), content)

    def _state_file(self, topic: str) -> Path:
        return self.path / "state" / f"{topic}.json"

    @property
    def _splits_file(self) -> Path:
        return self.path / "splits.json"

    def _flagged_splits(self) -> dict[str, dict[str, float]]:
        try:
            return json.loads(self._splits_file.read_bytes())
        except FileNotFoundError:
            return {}
        except ValueError as error:
            raise StoreError(
                f"{self._splits_file} is damaged ({error}). Correct it, or delete it and declare "
                "the splits again."
            ) from None


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_atomic(path, json.dumps(content, indent=2, sort_keys=True).encode() + b"\n")
