"""Continuous-time random walks of tick prices, and their exit times."""
