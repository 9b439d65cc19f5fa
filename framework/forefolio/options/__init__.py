"""From one date's option quotes to an arbitrage-free density at any horizon."""

from forefolio.options.building import fit_surface, implied_surface
from forefolio.options.surface import Surface

__all__ = ["Surface", "fit_surface", "implied_surface"]
