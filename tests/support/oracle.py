"""How far direct simulation would move a fast fit, from one simulation at its estimate."""

import numpy as np

from volar.estimation import FitResult
from volar.estimation.indirect.binding import Binding, Implied, Method
from volar.estimation.indirect.optimum import solve


def simulation_gap(result: FitResult, paths: int) -> float:
    """The largest change of a free parameter, in standard errors, when the analytic binding
    function is shifted to agree with `paths` simulated paths at the estimate."""
    solution = result._solution
    design, best = solution.design, solution.minima.points[:1]
    analytic: Binding = solution.method.binding(design)
    simulated = Method(direct=True, paths=paths).binding(design)(best)
    shifts = [theirs - ours for theirs, ours in zip(simulated, analytic(best), strict=True)]

    def shifted(points: np.ndarray) -> Implied:
        return Implied(*map(np.add, analytic(points), shifts))

    moved = solve(design, solution.observed, solution.method, shifted).estimates
    free = [name for name in moved if result.status[name] == "free"]
    return max(abs(moved[name] - result.params[name]) / result.bse[name] for name in free)
