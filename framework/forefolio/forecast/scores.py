"""How well one Marginal foretold one outcome."""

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
    pit = float(marginal.cdf(outcome))
    log_score = float(np.log(max(float(marginal.pdf(outcome)), DENSITY_FLOOR)))
    breaks = np.sort([pit, TAIL])
    cells = np.searchsorted(marginal.cumulative, breaks).clip(1)
    levels = np.insert(marginal.cumulative, cells, breaks)
    inserted = np.clip(marginal.ppf(breaks), marginal.knots[cells - 1], marginal.knots[cells])
    excess = np.insert(marginal.knots, cells, inserted) - outcome
    # On each cell the loss is the product of two linear functions of the level.
    above = levels[:-1] >= pit
    low, high = above - levels[:-1], above - levels[1:]
    product = excess[:-1] * (2 * low + high) + excess[1:] * (low + 2 * high)
    losses = np.diff(levels) * product / 3
    return pit, log_score, float(losses.sum()), float(losses[levels[1:] <= TAIL].sum())
