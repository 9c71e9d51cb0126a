"""What an install holds and needs, and that it works where it cannot write."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from pandas.compat._optional import VERSIONS

from volar import _cache

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SOURCE = [
    path
    for folder in ("data", "estimation", "flows", "models", "reports")
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
]


def test_every_package_is_listed():
    folders = {path.parent.relative_to(ROOT) for path in SOURCE if path.suffix == ".py"}
    found = {"volar", *(".".join(["volar", *folder.parts]) for folder in folders)}
    assert sorted(PYPROJECT["tool"]["setuptools"]["packages"]) == sorted(found)


def test_every_file_that_is_not_code_is_shipped():
    shipped = {
        path
        for package, patterns in PYPROJECT["tool"]["setuptools"]["package-data"].items()
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    assert {path for path in SOURCE if path.suffix != ".py"} <= shipped


def test_no_lower_bound_is_below_what_pandas_accepts():
    for requirement in map(Requirement, PYPROJECT["project"]["dependencies"]):
        lowest = next(Version(s.version) for s in requirement.specifier if s.operator == ">=")
        assert lowest >= Version(VERSIONS.get(requirement.name, "0")), requirement.name


@pytest.mark.parametrize("temporary_folder", [True, False])
def test_a_read_only_install_without_a_home_compiles_its_code(tmp_path, temporary_folder):
    # Files stand where folders would go, which stops the superuser too.
    package, blocked = tmp_path / "volar", tmp_path / "blocked"
    package.mkdir()
    for path in ROOT.glob("*.py"):
        shutil.copy(path, package)
    (package / "__pycache__").touch()
    blocked.touch()
    (package / "kernel.py").write_text(
        "import numba\n@numba.njit(cache=True)\ndef twice(x): return 2 * x"
    )
    temporary = tmp_path if temporary_folder else blocked
    code = f"import tempfile; tempfile.tempdir = {str(temporary)!r}\n"
    code += "from volar.kernel import twice; print(twice(21))"
    unset = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"HOME": str(blocked), "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "42\n", done.stderr
    assert bool(list(tmp_path.glob("volar-*/numba/*/*.nbi"))) == temporary_folder


def test_compiled_code_is_not_taken_from_a_folder_that_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = _cache._private_temporary_folder()
    assert _cache._private_temporary_folder() == usual
    usual.chmod(0o777)
    assert _cache._private_temporary_folder() != usual
