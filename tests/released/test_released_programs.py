"""A program that was written against a release keeps working."""

import inspect
import pkgutil
import tomllib
from pathlib import Path

import pytest
from doc_examples import run_examples


def released(kind):
    files = sorted(Path(__file__).parent.glob(f"{kind}_*.toml"))
    return [item for file in files for item in tomllib.loads(file.read_text()).items()]


@pytest.mark.parametrize(
    "examples", [pytest.param(examples, id=page) for page, examples in released("examples")]
)
def test_the_released_examples_run(examples, tmp_path, monkeypatch, request):
    blocks = [(example["language"], example["code"]) for example in examples]
    run_examples(blocks, tmp_path, monkeypatch, request)


def test_the_released_names_take_the_released_arguments():
    for name, arguments in released("names"):
        found = pkgutil.resolve_name(name)
        if not arguments:
            continue
        signature, arguments = inspect.signature(found), arguments.split()
        ordered = [argument for argument in arguments if not argument.startswith("*")]
        assert list(signature.parameters)[: len(ordered)] == ordered, name
        signature.bind_partial(**{argument.lstrip("*"): None for argument in arguments})
