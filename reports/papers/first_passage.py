"""The figures of Masoliver and Perelló. Markers are exact values and lines are closed forms."""

import numpy as np
from matplotlib.axes import Axes

from ...models import Heston
from ...models.arguments import Floats
from ...models.heston.approximations import Method

AUTHORS, PREFIX = "Masoliver and Perelló (2009)", "heston"

_REVERSION, _VARIANCE = 0.045, 8.62e-5
_DISTANCE, _HITTING, _SURVIVAL = "distance z", "hitting probability W", "survival probability S"


def survival_and_simulation(axes: Axes) -> None:
    model, z, days = _model(0.1), np.geomspace(1e-3, 0.3, 25), _days(0.5)
    x, v = model.simulate(days, 100 / days, paths=10_000, variance=_VARIANCE)
    # Each step's lowest point, drawn from the Brownian bridge between its ends.
    spread = (v[:, 1:] + v[:, :-1]) * days / 100
    depth = np.diff(x) ** 2 + spread * np.random.default_rng(1).exponential(size=spread.shape)
    lowest = ((x[:, 1:] + x[:, :-1] - np.sqrt(depth)) / 2).min(axis=1)
    fine = np.geomspace(1e-3, 0.3, 200)
    axes.loglog(fine, model.survival_probability(fine, days, _VARIANCE), label="eq. 29")
    axes.loglog(z, (lowest > -z[:, None]).mean(axis=1), "o", label="10,000 simulated paths")
    axes.set(title="Survival at τ = 0.5, v = θ, β = 0.1", xlabel=_DISTANCE, ylabel=_SURVIVAL)


def survival_in_time(axes: Axes) -> None:
    tau = np.geomspace(1e-3, 1e5, 33)
    for multiple in (5, 100, 1000):
        _survival(axes, tau, tau / _REVERSION, multiple * _VARIANCE, f"v = {multiple} θ")
    axes.set(title="Survival at z = 0.01, β = 1, and the error function (lines)", xlabel="time τ")


def survival_in_variance(axes: Axes) -> None:
    v = np.geomspace(1e-4, 1e4, 33)
    for tau in (0.1, 1000):
        _survival(axes, v, _days(tau), v * _REVERSION, f"τ = {tau:g}")
    axes.set(
        title="Survival at z = 0.01, β = 1, and the error function (lines)",
        xlabel="initial variance v",
    )


def small_and_large_beta(axes: Axes) -> None:
    _hitting(axes, 0.1, 0.5, "erf", _VARIANCE)
    _hitting(axes, 10, 0.5, "arctan", _VARIANCE)
    axes.set(title="Hitting at τ = 0.5, v = θ")


def stationary_small_beta(axes: Axes) -> None:
    _hitting(axes, 0.01, 1, "erf")
    _hitting(axes, 0.1, 1)
    _hitting(axes, 1, 1)
    axes.set(title="Stationary hitting at τ = 1")


def hitting_in_beta(axes: Axes) -> None:
    betas = np.geomspace(1e-3, 100, 31)
    for tau in (0.1, 1):
        hit = [_model(beta).hitting_probability(0.01, _days(tau)) for beta in betas]
        axes.loglog(betas, hit, "o-", label=f"τ = {tau:g}")
    axes.set(title="Stationary hitting at z = 0.01", xlabel="β", ylabel=_HITTING)


def stationary_large_beta(axes: Axes) -> None:
    for beta in (1, 10, 100):
        _hitting(axes, beta, 0.5, "arctan")
    axes.set(title="Stationary hitting at τ = 0.5")


def crossing(axes: Axes) -> None:
    _hitting(axes, 0.1, 3, "erf")
    _hitting(axes, 10, 3, "arctan")
    _mark_crossings(axes)
    axes.set(title="Stationary hitting at τ = 3")


def crossing_in_beta(axes: Axes) -> None:
    betas = np.geomspace(0.5, 100, 25)
    for tau in (0.7, 1.3, 2):
        exact, asymptotic = (
            [_model(beta).crossing_level(_days(tau), method) for beta in betas]
            for method in ("exact", "asymptotic")
        )
        (dots,) = axes.semilogx(betas, exact, "o", label=f"τ = {tau:g}")
        axes.semilogx(betas, asymptotic, c=dots.get_color())
    axes.set(title="Crossing level: exact, and by eq. 67 (lines)", xlabel="β", ylabel="level")


def crossing_in_time(axes: Axes) -> None:
    spread = np.geomspace(0.01, 0.1, 19)
    for beta in (1, 5, 10):
        levels = _model(beta).crossing_level(spread / _VARIANCE, "asymptotic")
        exponent = np.polyfit(np.log(spread), np.log(levels), 1)[0]
        axes.loglog(spread, levels, label=f"β = {beta}, fitted exponent {exponent:.3f}")
    axes.set(title="Crossing level by eq. 67", xlabel="θτ", ylabel="level")


def risk_ratio(axes: Axes) -> None:
    model, z, days = _model(10), np.geomspace(0.01, 0.6, 40), _days(3)
    axes.loglog(z, model.risk_ratio(z, days), "o", label="eq. 70")
    axes.loglog(z, model.asymptotic_risk_ratio(z, days), c="C0", label="eq. 71, corrected")
    axes.axhline(1, c="0.4", lw=0.8)
    _mark_crossings(axes)
    axes.set(title="Risk ratio at β = 10, τ = 3", xlabel=_DISTANCE, ylabel="Heston over Wiener")


def _model(beta: float) -> Heston:
    return Heston(_REVERSION, _VARIANCE, beta * _REVERSION)


def _days(tau: float) -> float:
    return tau / _REVERSION


def _survival(
    axes: Axes, x: Floats, days: float | Floats, variance: float | Floats, label: str
) -> None:
    model = _model(1)
    (dots,) = axes.loglog(x, model.survival_probability(0.01, days, variance), "o", label=label)
    closed = model.approximate_hitting_probability(0.01, days, variance, method="erf")
    axes.loglog(x, 1 - closed.probability, c=dots.get_color())
    axes.set(ylabel=_SURVIVAL)


def _hitting(
    axes: Axes, beta: float, tau: float, method: Method | None = None, variance: float | None = None
) -> None:
    model, z, fine = _model(beta), np.geomspace(1e-4, 10, 41), np.geomspace(1e-4, 10, 300)
    exact = model.hitting_probability(z, _days(tau), variance)
    (dots,) = axes.loglog(z, exact, "o", label=f"β = {beta:g}")
    if method:
        closed = model.approximate_hitting_probability(fine, _days(tau), variance, method=method)
        axes.loglog(fine, closed.probability, c=dots.get_color(), label=f"{method} form")
    axes.set(xlabel=_DISTANCE, ylabel=_HITTING, ylim=(1e-7, 2))


def _mark_crossings(axes: Axes) -> None:
    level = float(_model(10).crossing_level(_days(3)))
    axes.axvline(level, c="0.3", lw=1, label=f"β = 10 crosses Wiener at {level:.3f}")
    axes.axvline(0.336, c="0.3", lw=1, ls=":", label="the paper's 0.336")


FIGURES = {
    1: survival_and_simulation,
    2: survival_in_time,
    3: survival_in_variance,
    4: small_and_large_beta,
    5: stationary_small_beta,
    6: hitting_in_beta,
    7: stationary_large_beta,
    8: crossing,
    9: crossing_in_beta,
    10: crossing_in_time,
    11: risk_ratio,
}
