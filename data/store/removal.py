"""Tickers taken out of the store. Each step is one rename, so a crash leaves no half ticker."""

from collections.abc import Sequence
from pathlib import Path

from ..files import sync_folder
from .folder import Folder, folders_in

_REMOVED = "removed"


def remove(folder: Folder) -> Path:
    place = _place_of(folder)
    place.path.parent.mkdir(exist_ok=True)
    if place.path.exists():
        place.set_aside("earlier")
    _move(folder, place)
    return place.path


def removed(store: Path) -> set[str]:
    places = folders_in(store / _REMOVED)
    return {p.stored_ticker() for p in places if not Folder(store / p.path.name).exists}


def restore(candidates: Sequence[Folder], *, afresh: bool) -> None:
    folder = next(folder for folder in candidates if _place_of(folder).exists)
    if afresh:
        _place_of(folder).set_aside("earlier")
        return
    if folder.path.exists():  # Left by an ingest that stored nothing.
        folder.set_aside("unfinished")
    _move(_place_of(folder), folder)


def _place_of(folder: Folder) -> Folder:
    return Folder(folder.path.parent / _REMOVED / folder.path.name)


def _move(origin: Folder, target: Folder) -> None:
    origin.path.rename(target.path)
    for folder in (target, origin):
        sync_folder(folder.path.parent)
