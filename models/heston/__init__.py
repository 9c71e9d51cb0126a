"""Heston's model: its exact integrals, approximations and simulated paths."""
