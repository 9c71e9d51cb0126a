"""The main figures of the three papers, redrawn from ``volar.models``."""

from .drawing import draw_figures

__all__ = ["draw_figures"]
