"""HAR, indirect inference, filtering and forecasting."""

from .har import HarResult, fit_har
from .indirect.fitting import fit
from .indirect.result import FitResult
from .indirect.specifications import MODELS
from .series import MINIMUM_DAYS

__all__ = ["MINIMUM_DAYS", "MODELS", "FitResult", "HarResult", "fit", "fit_har"]
