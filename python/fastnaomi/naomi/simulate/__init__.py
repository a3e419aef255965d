"""A simulated country in the input formats, with the true values behind its data."""

from fastnaomi.naomi.simulate.country import simulate_country

__all__ = ["simulate_country"]
