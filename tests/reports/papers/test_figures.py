import sys

import pytest

from volar.models import VolarError
from volar.reports.papers import draw_figures


def test_every_figure_is_saved_with_curves_in_it(tmp_path):
    image = pytest.importorskip("matplotlib.image")
    paths = draw_figures(tmp_path / "new")
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    papers = [path.name.split("-")[0] for path in paths]
    assert papers == ["heston"] * 11 + ["walk"] * 2 + ["fractional"] * 8
    for path in paths:
        red, _, blue, _ = image.imread(path).T
        assert (blue - red > 0.3).sum() > 300, path.name  # more than a legend's worth of blue


def test_a_missing_matplotlib_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(VolarError, match="install"):
        draw_figures(tmp_path)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "file").touch()
    with pytest.raises(VolarError, match=r"cannot write to .*file"):
        draw_figures(tmp_path / "file")
