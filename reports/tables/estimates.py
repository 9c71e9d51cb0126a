"""The tables of a refit: `har`, `parameters` and `fits`."""

from collections.abc import Mapping

import pandas as pd

from ...estimation import FitResult, HarResult

_PARAMETERS = ["model", "parameter", "estimate", "std_error", "ci_low", "ci_high", "status"]
_FACTS = ["first_day", "last_day", "n_days", "j_stat", "j_pvalue", "converged"]


def estimate_frames(
    har: HarResult | None, fits: Mapping[str, FitResult]
) -> dict[str, pd.DataFrame]:
    parameters = [
        (model, *row)
        for model, result in fits.items()
        for row in zip(
            result.params.index,
            result.params,
            result.bse,
            *result.conf_int().to_numpy().T,
            result.status,
            strict=True,
        )
    ]
    summaries = [
        (model, *(getattr(result, fact) for fact in _FACTS), " ".join(result.notes) or None)
        for model, result in fits.items()
    ]
    terms = list(zip(har.params.index, har.params, har.bse, strict=True)) if har else []
    return {
        "har": pd.DataFrame(terms, columns=["term", "estimate", "std_error"]),
        "parameters": pd.DataFrame(parameters, columns=_PARAMETERS),
        "fits": pd.DataFrame(summaries, columns=["model", *_FACTS, "notes"]),
    }
