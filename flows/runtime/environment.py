"""Environment defaults that must be in place before Prefect or numpy is imported."""

import os
from pathlib import Path

from ..._cache import cache_folder, is_writable

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Only the console is silenced: a Prefect server still receives the logs.
_QUIET_CONSOLE = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
# Jobs use one BLAS thread, so the others need not be started.
# OMP_NUM_THREADS is left alone: Arrow obeys it too, and would read a large file on one core.
_ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def debugging() -> bool:
    """Whether the user asked for tracebacks and Prefect's own log, with VOLAR_DEBUG=1."""
    return os.environ.get("VOLAR_DEBUG", "") not in ("", "0")


def turn_telemetry_off() -> None:
    """Switch off Prefect's telemetry, unless the user has set these variables."""
    _set_defaults(_NO_TELEMETRY)


def prepare_command_line() -> None:
    """Set up a process that volar has to itself."""
    _set_defaults(_ONE_BLAS_THREAD)
    if not debugging():
        _set_defaults(_QUIET_CONSOLE)
    _bypass_proxy_on_loopback()
    _place_prefect_home()


def _set_defaults(defaults: dict[str, str]) -> None:
    for name, value in defaults.items():
        os.environ.setdefault(name, value)


def _place_prefect_home() -> None:
    """Without a writable home, as in most containers, Prefect's database goes with the caches."""
    usual = Path(os.path.expanduser("~/.prefect"))  # noqa: PTH111 (Path raises without a home)
    if "PREFECT_HOME" in os.environ or (usual.is_absolute() and is_writable(usual)):
        return
    if folder := cache_folder():
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        if os.access(profiles := usual / "profiles.toml", os.R_OK):
            os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))


def _bypass_proxy_on_loopback() -> None:
    # A proxy would swallow the calls to the local Prefect server, and the run would hang.
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    hosts = [host for host in listed.split(",") if host]
    if "*" not in hosts:
        bypassed = ",".join(dict.fromkeys([*hosts, "127.0.0.1", "localhost"]))
        os.environ.update(no_proxy=bypassed, NO_PROXY=bypassed)
