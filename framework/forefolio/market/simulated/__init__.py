"""A simulated market whose true distributions and pricing kernels are known."""

from forefolio.market.simulated.market import SimulatedMarket, simulate_market

__all__ = ["SimulatedMarket", "simulate_market"]
