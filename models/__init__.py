"""Stochastic processes and their probabilities: pure maths, no I/O."""

from .errors import ParameterError, VolarError
from .fractional.bergomi import RoughBergomi
from .fractional.fou import FractionalOU
from .heston.process import Heston
from .walks.exponential import ExponentialWalk
from .walks.jumps import EmpiricalJumps
from .walks.random_walk import RandomWalk
from .walks.two_state import TwoStateWalk
from .wiener import Wiener

__all__ = [
    "EmpiricalJumps",
    "ExponentialWalk",
    "FractionalOU",
    "Heston",
    "ParameterError",
    "RandomWalk",
    "RoughBergomi",
    "TwoStateWalk",
    "VolarError",
    "Wiener",
]
