"""The figures of Montero and Masoliver."""

import numpy as np
from matplotlib.axes import Axes

from ...models import ExponentialWalk, Wiener

AUTHORS, PREFIX = "Montero and Masoliver (2007)", "walk"


def exit_time(axes: Axes) -> None:
    walk, width, rng = ExponentialWalk(rate=1, mean_wait=1), 8, np.random.default_rng(3)
    time = np.r_[0, rng.exponential(walk.mean_wait, 200).cumsum()]
    x = np.r_[0, rng.laplace(0, 1 / walk.rate, 200).cumsum()]
    out = int(np.argmax(np.abs(x) > width / 2))
    axes.axhspan(-width / 2, width / 2, color="C0", alpha=0.1, label="band [a, b]")
    axes.step(time[: out + 4], x[: out + 4], where="post", label="exponential jumps and waits")
    axes.plot(time[out], x[out], "o", c="C3", ms=7, label="first exit")
    axes.axvline(float(walk.mean_exit_time(width)), c="0.3", ls=":", label="mean exit time, eq. 5")
    axes.set(title="A walk leaves a band", xlabel="time, in mean waits", ylabel="X, in mean jumps")


def var_and_spr(axes: Axes) -> None:
    wiener, tail = Wiener(0.15**2 / 252), np.geomspace(0.001, 0.2, 200)
    axes.plot(100 * (1 - tail), 100 * wiener.survival_risk(tail, 21), label="SpR")
    axes.plot(100 * (1 - tail), 100 * wiener.value_at_risk(tail, 21), "--", label="VaR")
    axes.set(
        title="One month's risk at 15% volatility",
        xlabel="confidence level, %",
        ylabel="loss, %",
    )


FIGURES = {1: exit_time, 2: var_and_spr}
