"""Bringing Prefect's database up to date without running its migrations more than once.

Migrating a new database takes longer than the rest of a small run, and even finding that there is
nothing to migrate takes half a second. So the first result is kept for each release of Prefect.
"""

import asyncio
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import prefect
from filelock import FileLock
from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL, get_current_settings

from ..._cache import cache_folder

_SQLITE = "sqlite+aiosqlite:///"


def migrate() -> None:
    """Create or upgrade the database that Prefect's settings name."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    url, folder = PREFECT_API_DATABASE_CONNECTION_URL.value(), cache_folder()
    with FileLock(home / "volar-start.lock"):  # Two first starts would race on creating it.
        if folder and url == f"{_SQLITE}{home / 'prefect.db'}":
            _migrate_file(home / "prefect.db", folder / f"prefect-{prefect.__version__}")
        else:
            _upgrade()


def _migrate_file(database: Path, kept: Path) -> None:
    template, newest = kept / "empty.db", kept / "revision"
    new = not database.exists()
    if new and _revision(template):
        _copy(template, database)
    with suppress(OSError):
        if newest.read_text() == _revision(database):
            return
    _upgrade()
    with suppress(OSError, sqlite3.Error):  # A cache that cannot be written only costs time.
        kept.mkdir(exist_ok=True)
        newest.write_text(_revision(database) or "")
        if new:
            _copy(database, unfinished := kept / f"{os.getpid()}.tmp")
            unfinished.replace(template)


def _upgrade() -> None:
    from prefect.server.database import provide_database_interface

    async def upgrade() -> None:
        database = provide_database_interface()
        await database.create_db()
        await (await database.engine()).dispose()

    asyncio.run(upgrade())


def _revision(database: Path) -> str | None:
    if database.exists():
        with suppress(sqlite3.Error), closing(sqlite3.connect(database)) as connection:
            for (revision,) in connection.execute("SELECT version_num FROM alembic_version"):
                return revision
    return None


def _copy(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as reading, closing(sqlite3.connect(target)) as writing:
        reading.backup(writing)
