"""Indirect inference of the FSV, RFSV, fOU and Heston models (docs/estimation.md)."""
