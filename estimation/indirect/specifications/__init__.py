"""The models that `fit` knows. A new one is a `Specification` and an entry here."""

from .base import Coordinate, Moments, Specification
from .fou import FractionalSpecification
from .heston import HestonSpecification

SPECIFICATIONS: dict[str, Specification] = {
    "fsv": FractionalSpecification(hurst=(0.5, 0.98)),
    "rfsv": FractionalSpecification(hurst=(0.002, 0.5), reversion=5e-4),
    "heston": HestonSpecification(),
    "fou": FractionalSpecification(hurst=(0.002, 0.98)),
}

MODELS = tuple(SPECIFICATIONS)
"""The names that `fit` takes as `model`."""

__all__ = ["MODELS", "SPECIFICATIONS", "Coordinate", "Moments", "Specification"]
