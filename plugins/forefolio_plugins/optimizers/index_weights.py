"""Holding an index through its members."""

import attrs

import forefolio as ff
from forefolio_plugins.index_members import traded_weights


@attrs.frozen
class IndexWeights(ff.Optimizer):
    """The index's latest weights; with the schedule ``once``, index buy-and-hold.

    Members that cannot be traded are left out, and the rest scaled up. Unlike a price index, it
    earns whatever dividends the members' prices include.
    """

    name = "index-weights"
    needs = ff.Needs(index_weights=True)

    index: str | None = ff.parameter(None, "The index; by default the only one with weights.")
    coverage: float = ff.parameter(
        0.9, "The least share of the index that must be traded.", above=0, at_most=1
    )

    def solve(self, problem: ff.Problem) -> ff.Solution:
        weights, coverage = traded_weights(problem, self.index, self.coverage)
        return ff.Solution(problem.feasible.fully_invested(weights), {"index_coverage": coverage})
