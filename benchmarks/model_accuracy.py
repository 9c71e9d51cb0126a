"""The largest error of each numerical method, over random parameters from the whole range."""

import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats

from volar.models import ExponentialWalk, FractionalOU, Heston, RandomWalk
from volar.models.heston import finite_differences as pde
from volar.models.heston import leverage as heston_leverage

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import high_precision

RNG = np.random.default_rng(0)
DEVIATIONS = np.array([0.01, 0.1, 0.3, 0.6, 1, 1.5, 2, 3, 4, 6, 9])


def draw(low: float, high: float) -> float:
    return math.exp(RNG.uniform(math.log(low), math.log(high)))


def any_heston(correlation: float = 0.0) -> tuple[Heston, float]:
    reversion = draw(1e-6, 50)
    model = Heston(reversion, draw(1e-6, 1e-2), reversion * draw(0.001, 100), correlation)
    return model, draw(1 / 24, 3650)


def market_heston(correlation: float) -> tuple[Heston, float]:
    reversion, feller = draw(0.01, 0.5), draw(0.1, 5)
    return Heston(reversion, 1e-4, math.sqrt(2e-4 * reversion / feller), correlation), draw(1, 66)


def start_variance(model: Heston) -> float | None:
    return [None, 0.0, model.mean_variance * draw(0.01, 50)][RNG.integers(3)]


def heston_error() -> float:
    model, days = any_heston()
    variance = start_variance(model)
    z = math.sqrt(model.return_variance(days, variance)) * draw(1e-3, 12)
    ours = float(model.hitting_probability(z, days, variance))
    digits = 22 - int(math.log10(ours))
    return ours / high_precision.heston_hitting(model, z, days, variance, digits) - 1


def fou_error(moment: str) -> float:
    hurst = float(RNG.choice([0.001, 0.499, 0.999, *RNG.uniform(0.001, 0.999, 3)]))
    reversion, days = draw(1e-6, 50), draw(1 / 24, 3650)
    ours = getattr(FractionalOU(reversion, 0, 1, hurst), moment)(days)
    return ours / getattr(high_precision, f"fou_{moment}")(reversion, hurst, days) - 1


def survival_error() -> float:
    walk, time = ExponentialWalk(1, 1, float(RNG.choice([1, draw(0.1, 10)]))), draw(1e-3, 1e6)
    size = math.sqrt(1 + time) * draw(0.5, 15)
    exact = partial(high_precision.walk_probability, walk, time)
    one_sided = walk.hitting_probability(size, time) / exact(distance=size) - 1
    return float(max(one_sided, walk.band_survival(size, time) / exact(width=size) - 1, key=abs))


def exit_time_error() -> float:
    width = draw(0.1, 1000)
    start = width * RNG.uniform(-0.5, 0.5)
    general = RandomWalk(stats.laplace(), 1).mean_exit_time(width, start=start)
    return float(general / ExponentialWalk(1, 1).mean_exit_time(width, start=start) - 1)


def leverage_errors(model: Heston, days: float) -> list[float]:
    """Against a grid twice as fine: losses, gains and a band; then losses and gains, relatively."""
    variance = start_variance(model)
    z = math.sqrt(model.return_variance(days, variance)) * DEVIATIONS

    def solve() -> list[np.ndarray]:
        for function in vars(heston_leverage).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()
        sides = model.hitting_probability([-z, z], days, variance)
        return [*sides, np.array(model.band_exit(-z[4], z[5], days, variance))]

    usual = solve()
    finer = {name: getattr(pde, name) / 2 for name in ("_VARIANCE_SPACING", "_RETURN_SPACING")}
    with mock.patch.multiple(pde, _TIME_STEPS=2 * pde._TIME_STEPS, **finer):
        fine = solve()
    errors = [np.abs(a - b) for a, b in zip(usual, fine, strict=True)]
    relative = [errors[side] / np.where(fine[side] > 1e-4, fine[side], np.inf) for side in (0, 1)]
    return [float(error.max()) for error in (*errors, *relative)]


def main() -> None:
    print("| Quantity | Reference | Cases | Largest relative error |\n|---|---|---|---|")
    checks: list[tuple[str, str, int, Callable[[], float]]] = [
        ("Heston hitting probability, no leverage", "mpmath", 100, heston_error),
        ("fOU variance", "mpmath", 1000, partial(fou_error, "variance")),
        ("fOU autocovariance", "mpmath", 1000, partial(fou_error, "autocovariance")),
        ("Walk: hitting and band survival", "mpmath", 60, survival_error),
        ("Walk: eq. 1 for exponential jumps", "eq. 5", 100, exit_time_error),
    ]
    for name, reference, cases, error in checks:
        print(f"| {name} | {reference} | {cases} | {max(abs(error()) for _ in range(cases)):.0e} |")
    print("\n| Parameters | Correlation | Loss | Gain | Band | Loss, relative | Gain, relative |")
    print("|---|---|---|---|---|---|---|")
    for name, source in (("Market", market_heston), ("Whole range", any_heston)):
        for correlation in (-0.7, -0.9):
            worst = np.max([leverage_errors(*source(correlation)) for _ in range(25)], axis=0)
            cells = [f"{e:.0e}" for e in worst[:3]] + [f"{e:.1%}" for e in worst[3:]]
            print(f"| {name} | {correlation} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
