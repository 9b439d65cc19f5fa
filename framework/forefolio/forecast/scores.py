"""How well one Marginal foretold one outcome."""

import math

import numpy as np

from forefolio.forecast.marginal import Marginal

SCORES = ("pit", "log_score", "crps", "tail_crps")
TAIL = 0.2
# A Marginal is tabulated, so its density is zero far out. The floor keeps the log score finite.
DENSITY_FLOOR = 1e-6


def score_outcome(marginal: Marginal, outcome: float) -> tuple[float, float, float, float]:
    """The figures named in ``SCORES``. A high log score is good, and so is a low CRPS.

    The CRPS is twice the pinball loss of the quantile function, integrated over all levels. The
    tail CRPS integrates over the levels below ``TAIL`` only, which is a quantile-weighted score
    (Gneiting and Ranjan) and stays proper. Both are exact.
    """
    if math.isnan(outcome):
        return math.nan, math.nan, math.nan, math.nan
    table, stretch = marginal._table, marginal._stretch
    at = (float(outcome) - marginal._shift) / stretch
    pit = float(np.interp(at, table.knots, table.cumulative))
    density = table.heights[table.knots.searchsorted(at, "right")] / stretch
    below_outcome = table.quantile_integrals(pit)[0]

    def crps_up_to(level: float) -> float:
        # Twice the integral of (1{p > pit} - p) (Q(p) - outcome) over p from 0 to level.
        plain, weighted = table.quantile_integrals(level)
        above = plain - below_outcome - at * (level - pit) if pit < level else 0.0
        return 2 * stretch * (above - weighted + at * level**2 / 2)

    return pit, math.log(max(density, DENSITY_FLOOR)), crps_up_to(1.0), crps_up_to(TAIL)
