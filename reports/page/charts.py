"""The charts of a ticker. Those in its card get their words from `worded`, to keep it small."""

import math
from collections.abc import Mapping

import numpy as np

from ...estimation import FitResult
from ...models import Heston, Wiener
from .drawing import Chart, date_ticks, series
from .record import Record
from .text import counted, days_text, loss_percent, model_name, price_fall, tail_text

_SHOWN_DAYS = 125
_LAGS = 60
_BINS = 40
_LOSSES = 13  # points on the curves of first passage

_WORDS: dict[str, Chart] = {
    "fan": {
        "title": "Realized volatility and the VolaR fan",
        "caption": "Annualized. The fan reaches {} ahead. On any one day, each edge is exceeded "
        "with its tail probability.",
        "y": {"low": 0, "unit": "%"},
    },
    "density": {
        "title": "Density of realized volatility",
        "caption": "Per cent of days for each point of volatility. Curves are lognormal, with "
        "each model's stationary mean and variance of log RV.",
        "x": {"low": 0, "unit": "%", "label": "Volatility, a year"},
        "y": {"low": 0},
    },
    "hitting": {
        "title": "Chance of touching a loss within {0}",
        "caption": "On an average day, not today: both models are stationary, with the same mean "
        "variance.{1}",
        "x": {"low": 0, "unit": "%", "label": "Loss"},
        "y": {"low": 0.01, "high": 100, "log": True, "unit": "%"},
    },
    "autocorrelation": {
        "title": "Autocorrelation of log realized variance",
        "caption": "The data, beside what each model predicts for a sample of this length.",
        "x": {"low": 0, "label": "Lag, days"},
        "y": {"high": 1},
    },
}


def worded(chart: Chart) -> Chart:
    """A card's chart with its title, caption and axes. Cards of the first layout have theirs."""
    if "title" in chart:
        return chart
    words, blanks = _WORDS[chart["name"]], chart.get("blanks", ())
    return words | chart | {key: words[key].format(*blanks) for key in ("title", "caption")}


def volatility_chart(
    dates: np.ndarray, volatility: np.ndarray, volar: Mapping[tuple[int, float], float]
) -> Chart:
    """The last months of annual `volatility`, then `volar` by horizon and tail."""
    horizons = sorted({horizon for horizon, _ in volar})
    shown = slice(-max(_SHOWN_DAYS, 3 * horizons[-1]), None)
    lines = [series("Realized", "thin", "data", 100 * volatility[shown])]
    ahead = [len(dates[shown]) - 1 + horizon for horizon in (0, *horizons)]
    latest = volatility[np.isfinite(volatility)][-1]
    for tail in sorted({tail for _, tail in volar}):
        edge = 100 * np.array([latest, *(volar[horizon, tail] for horizon in horizons)])
        lines.append(series(f"{tail_text(tail)} VolaR", "area", "forecast", edge, ahead))
    return {
        "name": "fan",
        "blanks": [days_text(horizons[-1])],
        "x": {"ticks": date_ticks(dates[shown])},
        "series": lines,
    }


def model_charts(
    fits: Mapping[str, FitResult],
    variance: np.ndarray,
    to_yearly: float,
    heston: Heston | None,
    horizon: int,
) -> list[Chart]:
    """How the fitted models compare with the daily `variance` that they were fitted to."""
    expected = {
        model: np.asarray(fit.log_rv_autocovariance(max(len(variance) - 1, _LAGS)))
        for model, fit in fits.items()
    }
    laws = {model: (fit.log_rv_mean, expected[model][0]) for model, fit in fits.items()}
    charts = [_density(variance, 100 * to_yearly, laws), _autocorrelation(variance, expected)]
    if heston:
        charts.append(_hitting(heston, horizon))
    return charts


def return_chart(long: Record, short: Record | None) -> Chart:
    """Daily returns above their VaR, and below that of a short if one is held."""
    lines = [series("Return", "bars", "pale", 100 * np.expm1(-long.outcome))]
    if short:
        short = short.on(np.isin(short.dates, long.dates))
    for record, sign in ((long, -1), (short, 1)):
        if record:
            moves = (100 * np.expm1(sign * move) for move in (record.forecast, record.outcome))
            lines += record.drawn(*moves, rows=np.searchsorted(long.dates, record.dates))
    caption = breach_count(long)
    if short:
        caption += f" The upper line is the VaR of a short: {breach_count(short)}"
    return {
        "title": f"Daily returns and the {tail_text(long.tail)} VaR",
        "caption": caption,
        "x": {"ticks": date_ticks(long.dates)},
        "y": {"unit": "%"},
        "series": lines,
    }


def volar_chart(record: Record, days_per_year: float) -> Chart:
    scale = 100 * math.sqrt(days_per_year)
    forecast, outcome = scale * record.forecast, scale * record.outcome
    return {
        "title": f"Realized volatility and the {tail_text(record.tail)} VolaR",
        "caption": f"Annualized. {breach_count(record)}",
        "x": {"ticks": date_ticks(record.dates)},
        "y": {"low": 0, "unit": "%"},
        "series": [
            series("Realized", "bars", "pale", outcome),
            *record.drawn(forecast, outcome, np.arange(len(record))),
        ],
    }


def breach_count(record: Record) -> str:
    return (
        f"{counted(int(record.breached.sum()), 'breach')} in {days_text(len(record))}, "
        f"{record.tail * len(record):.1f} expected."
    )


def _density(
    variance: np.ndarray, to_yearly: float, laws: Mapping[str, tuple[float, float]]
) -> Chart:
    """`laws` holds each model's mean and variance of log RV."""
    volatility = np.sort(to_yearly * np.sqrt(variance[np.isfinite(variance)]))
    width = 1.15 * volatility[int(0.99 * len(volatility))] / _BINS
    share = np.diff(np.searchsorted(volatility, width * np.arange(_BINS + 1))) / len(volatility)
    centres, place = width * (np.arange(_BINS) + 0.5), {"start": width / 2, "step": width}
    lines = [series("Observed", "bars", "pale", 100 * share / width, **place)]
    for model, (mean, spread) in laws.items():
        normal = np.exp(-((2 * np.log(centres / to_yearly) - mean) ** 2) / (2 * spread))
        density = 2 * normal / (centres * math.sqrt(2 * math.pi * spread))
        lines.append(series(model_name(model), "line", model, 100 * density, **place))
    return {"name": "density", "series": lines}


def _hitting(heston: Heston, horizon: int) -> Chart:
    wiener = Wiener(heston.mean_variance)
    losses = np.linspace(0, 5, _LOSSES) * math.sqrt(heston.mean_variance * horizon)
    falls = -100 * np.expm1(-losses)
    curves = {"Heston": ("line", "heston", heston), "Wiener": ("dashed", "data", wiener)}
    lines = [
        series(name, kind, colour, 100 * model.hitting_probability(-losses, horizon), falls)
        for name, (kind, colour, model) in curves.items()
    ]
    remark = ""
    if math.isfinite(crossing := float(heston.crossing_level(horizon, "exact"))):
        height = 100 * wiener.hitting_probability([-crossing], horizon)
        lines.append(series("Crossing", "dots", "alarm", height, [100 * price_fall(crossing)]))
        remark = f" Beyond a loss of {loss_percent(crossing)}, Wiener understates the risk."
    return {"name": "hitting", "blanks": [days_text(horizon), remark], "series": lines}


def _autocorrelation(variance: np.ndarray, autocovariances: Mapping[str, np.ndarray]) -> Chart:
    logs = np.log(variance)
    known = np.isfinite(logs)
    centred = np.where(known, logs - logs[known].mean(), 0)
    products, pairs = (
        np.correlate(np.append(values, np.zeros(_LAGS)), values)
        for values in (centred, 1.0 * known)
    )
    observed = products / np.maximum(pairs, 1)
    lines = [series("Observed", "bars", "pale", observed[1:] / observed[0], start=1)]
    for model, autocovariance in autocovariances.items():
        expected = _as_measured(autocovariance)
        lines.append(series(model_name(model), "line", model, expected[1:] / expected[0], start=1))
    return {"name": "autocorrelation", "series": lines}


def _as_measured(autocovariance: np.ndarray) -> np.ndarray:
    """Taking out a sample's mean also takes out that mean's variance, large under long memory."""
    days = len(autocovariance)
    weights = 2 * (days - np.arange(days))
    of_mean = (weights @ autocovariance - days * autocovariance[0]) / days**2
    return autocovariance[: _LAGS + 1] - of_mean
