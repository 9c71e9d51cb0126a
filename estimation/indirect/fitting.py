"""Indirect inference (Gouriéroux, Monfort and Renault, 1993), for every volatility model.

The estimate is the parameter vector whose realized variances give the same HAR regression as the
observed ones, as in Morelli and Santucci de Magistris (2019).
"""

from collections.abc import Mapping
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...models.arguments import whole_number
from ...models.errors import ParameterError
from ..har import AUXILIARIES
from ..series import aligned_returns, usable_days
from . import diagnostics
from .binding import PATHS, Method
from .estimation_problem import NOISE, Design
from .intraday import intraday_grid
from .optimum import solve
from .result import DEFAULT_ALPHA, FitResult
from .sampling import observe
from .specifications import SPECIFICATIONS

T = TypeVar("T")


def fit(
    rv: pd.Series | ArrayLike,
    model: str = "rfsv",
    *,
    returns: pd.Series | ArrayLike | None = None,
    returns_per_day: int = 78,
    pattern: ArrayLike | None = None,
    noise: bool = False,
    auxiliary: Literal["extended", "har"] = "extended",
    method: Literal["fast", "direct"] = "fast",
    paths: int = PATHS,
    seed: int = 0,
) -> FitResult:
    """Fit a volatility model to daily realized variance.

    Args:
        rv: Squared log returns summed over each trading day, oldest first; NaN for a missing day.
        model: "rfsv" (rough), "fsv" (persistent), "fou" (either) or "heston".
        returns: Close-to-close log returns, for Heston's correlation, which is otherwise 0.
        returns_per_day: The number of intraday returns in `rv`.
        pattern: The relative variances of equal parts of the day; None for a flat day.
        noise: Whether to fit measurement noise in log RV. Heston always has it.
        auxiliary: "har" is the paper's HAR(1, 5, 10, 22); "extended" adds 2 and 66 days.
        method: "direct" simulates intraday paths; "fast" computes what they converge to.
        paths: The number of paths of the direct method.
        seed: Of the direct method's random numbers. The fast one has none.

    Returns:
        The estimates with their profile intervals, the J test, and the fitted `process`. Time is
        in trading days, and volatility is daily.

    Example:
        `fit(history.days["variance"], "rfsv", noise=True).params["hurst"]`
    """
    specification = _choose("model", model, SPECIFICATIONS)
    windows = _choose("auxiliary", auxiliary, AUXILIARIES)
    direct = _choose("method", method, {"fast": False, "direct": True})
    how = Method(direct, whole_number("seed", seed, minimum=0), whole_number("paths", paths))
    days, grid = usable_days(rv), intraday_grid(returns_per_day, pattern)
    daily_returns = np.full(len(days.log_rv), np.nan)
    if returns is not None:
        daily_returns = aligned_returns(returns, rv)[days.positions]

    noisy = bool(noise) or specification.always_noisy
    design = Design(specification, noisy, grid, windows, days.positions - days.positions[0])
    observed = observe(days.log_rv, windows, specification.matches_mean_rv)
    binding = how.binding(design)
    solution = solve(design, observed, how, binding)
    region = solution.region(DEFAULT_ALPHA, binding)

    own = {name: value for name, value in solution.estimates.items() if name != NOISE}
    all_noise = solution.estimates.get(NOISE, 0.0) + grid.sampling_variance
    correlations = specification.from_returns(own, all_noise, np.exp(days.log_rv), daily_returns)
    rows = diagnostics.tabulate(solution, region, correlations, DEFAULT_ALPHA)
    notes = diagnostics.notes(model, solution, region, rows)
    if returns is not None:
        unknown = [name for name, (value, _) in correlations.items() if np.isnan(value)]
        notes += [f"There are too few returns to estimate {name}, so it is 0." for name in unknown]
    names = pd.Index([row.name for row in rows])
    return FitResult(
        model=model,
        params=pd.Series([row.estimate for row in rows], names),
        bse=pd.Series([row.error for row in rows], names),
        status=pd.Series([row.status for row in rows], names),
        process=specification.process({r.name: r.estimate for r in rows if r.name != NOISE}),
        j_stat=solution.j_stat,
        j_pvalue=solution.j_pvalue,
        converged=solution.minima.converged,
        first_day=days.index[0],
        last_day=days.index[-1],
        n_days=len(days.log_rv),
        notes=tuple(notes),
        _solution=solution,
        _correlations=correlations,
        _rows=rows,
        _log_rv=days.log_rv,
    )


def _choose(argument: str, name: str, choices: Mapping[str, T]) -> T:
    if not isinstance(name, str) or name not in choices:
        raise ParameterError(f"{argument} must be one of {', '.join(choices)}, not {name!r}")
    return choices[name]
