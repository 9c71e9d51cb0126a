"""Draw every figure and save it as a PNG file."""

from importlib.util import find_spec
from pathlib import Path

from ...data.errors import StoreError
from ...models.errors import VolarError

_STYLE = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "grid.alpha": 0.25,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.markersize": 4,
}


def draw_figures(folder: Path) -> list[Path]:
    """Write one file a figure into ``folder``, named by paper and number, and return the paths."""
    if find_spec("matplotlib") is None:
        raise VolarError("the figures need matplotlib; install it with `pip install matplotlib`")
    from matplotlib import style
    from matplotlib.figure import Figure

    from . import first_passage, fractional, walks

    paths = []
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with style.context(["default", _STYLE]):
            for paper in (first_passage, walks, fractional):
                for number, draw in paper.FIGURES.items():
                    figure = Figure(figsize=(7, 4.6), dpi=130, layout="constrained")
                    axes = figure.add_subplot()
                    draw(axes)
                    axes.legend()
                    figure.suptitle(
                        f"After {paper.AUTHORS}, Fig. {number}", x=0.99, ha="right", size=8, c="0.4"
                    )
                    name = f"{paper.PREFIX}-{number:02d}-{draw.__name__.replace('_', '-')}.png"
                    paths.append(Path(folder) / name)
                    figure.savefig(paths[-1])
    except OSError as error:
        raise StoreError(f"cannot write to {folder} ({error}); choose another folder") from error
    return paths
