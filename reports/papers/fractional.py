"""The figures of Morelli and Santucci de Magistris, except Fig. 7, which shows market data."""

import math

import numpy as np
from matplotlib.axes import Axes

from ...models import FractionalOU, RoughBergomi

AUTHORS, PREFIX = "Morelli and Santucci de Magistris (2019)", "fractional"

_YEARLY_PERCENT = 100 * math.sqrt(252)
_VOLATILITY = "volatility, % a year"
_CALIBRATED = {"FSV": FractionalOU(1, -5, 0.3, 0.8), "RFSV": FractionalOU(5e-4, -5, 0.3, 0.14)}


def variance(axes: Axes) -> None:
    hursts = np.linspace(0.0001, 0.9999, 60)
    for reversion in (0.01, 0.75, 1.5):
        values = [FractionalOU(reversion, -5, 0.3, hurst).variance(1) for hurst in hursts]
        axes.plot(hursts, values, label=f"θ = {reversion:g}")
    axes.set(title="Variance after one day, η = 0.3", xlabel="H", ylabel="Var X(1)")


def density(axes: Axes) -> None:
    x = np.linspace(-6, -4, 300)
    for hurst in (0.0001, 0.5, 0.98):
        axes.plot(x, FractionalOU(1.5, -5, 0.3, hurst).density(x, days=1), label=f"H = {hurst:g}")
    axes.set(title="Density after one day, θ = 1.5, η = 0.3", xlabel="X", ylabel="density")


def supremum(axes: Axes) -> None:
    x = np.linspace(4, 7, 200)
    for hurst in (0.01, 0.5, 0.99):
        tail = FractionalOU(0.3, -5, 1.5, hurst).supremum_asymptote(np.exp(x - 5))
        axes.semilogy(x, tail, label=f"H = {hurst:g}")
    axes.set(
        title="Proposition 2 at θ = 0.3, η = 1.5",
        xlabel="distance above the mean",
        ylabel="asymptote of the supremum's tail",
    )


def supremum_of_volatility(axes: Axes) -> None:
    percent, marked = np.linspace(11, 30, 200), np.arange(11, 31)
    for name, process in _CALIBRATED.items():
        asymptote = process.supremum_asymptote(percent / _YEARLY_PERCENT)
        (line,) = axes.plot(percent, asymptote, label=f"{name}, Proposition 2")
        simulated = process.supremum_probability(
            marked / _YEARLY_PERCENT, 1, 78, paths=20_000, start=process.mean
        )
        label = f"{name}, simulated at 78 points"
        axes.plot(marked, simulated.probability, "o", c=line.get_color(), label=label)
    axes.set(title="The day's highest volatility", xlabel=_VOLATILITY, ylabel="chance of reaching")


def volatility_density(axes: Axes) -> None:
    _densities(axes, _CALIBRATED, 30, days=1)
    axes.set(title="Volatility after one day")


def supremum_of_vix(axes: Axes) -> None:
    vix, marked = np.linspace(12, 90, 200), np.arange(15, 91, 5)
    for hurst in (0.1, 0.15):
        # The paper's unit of time is both the horizon and the VIX window.
        model = RoughBergomi(math.exp(-10), 3.5, hurst, window=1)
        label = f"H = {hurst:g}"
        (line,) = axes.plot(vix, model.vix_supremum_asymptote(vix, 1), label=f"{label}, Lemma 2")
        simulated = model.vix_supremum_probability(marked, 1, 21, paths=10_000).probability
        axes.plot(
            marked, simulated, "o", c=line.get_color(), label=f"{label}, simulated at 21 points"
        )
    axes.set(
        title="The highest VIX within one window, ψ = 3.5, log v₀ = -10",
        xlabel="VIX",
        ylabel="chance of reaching",
    )


def simulated_autocorrelation(axes: Axes) -> None:
    days, lags, rng = 1000, np.arange(1, 101), np.random.default_rng(1)
    for name, process in _estimated().items():
        volatility = np.exp(process.simulate(days, 78, paths=20)[:, 1:]).reshape(-1, days, 78)
        rv = ((volatility * rng.standard_normal(volatility.shape)) ** 2).mean(axis=2)
        rv -= rv.mean(axis=1, keepdims=True)
        rv /= rv.std(axis=1, keepdims=True)
        axes.plot(lags, [(rv[:, lag:] * rv[:, :-lag]).mean() for lag in lags], label=name)
    axes.set(
        title="Realized variance at the paper's estimates: 20 simulations of 1,000 days",
        xlabel="lag, days",
        ylabel="autocorrelation",
    )


def estimated_density(axes: Axes) -> None:
    _densities(axes, _estimated(), 60, days=None)
    for index, (name, process) in enumerate(_estimated().items()):
        volar = float(process.volar(0.01)) * _YEARLY_PERCENT
        label = f"{name}, 1% VolaR: {volar:.1f}%"
        axes.axvline(volar, ymax=0.6, c=f"C{index}", ls=":", label=label)
    axes.set(title="Stationary volatility of the S&P 500 at the paper's estimates")


def _estimated() -> dict[str, FractionalOU]:
    """Table 1, with the deviations that the printed VolaR implies in place of its vol of vol."""
    processes = {}
    for name, reversion, mean, hurst, deviation in (
        ("FSV", 9.9569, -5.241, 0.9276, 0.581),
        ("RFSV", 5e-4, -5.5263, 0.0236, 0.867),
    ):
        unit = math.sqrt(FractionalOU(reversion, mean, 1, hurst).variance())
        processes[name] = FractionalOU(reversion, mean, deviation / unit, hurst)
    return processes


def _densities(
    axes: Axes, processes: dict[str, FractionalOU], highest: float, days: float | None
) -> None:
    percent = np.linspace(0, highest, 400)
    for name, process in processes.items():
        height = process.volatility_density(percent / _YEARLY_PERCENT, days=days) / _YEARLY_PERCENT
        axes.plot(percent, height, label=name)
    axes.set(xlabel=_VOLATILITY, ylabel="density")


FIGURES = {
    1: variance,
    2: density,
    3: supremum,
    4: supremum_of_volatility,
    5: volatility_density,
    6: supremum_of_vix,
    8: simulated_autocorrelation,
    9: estimated_density,
}
