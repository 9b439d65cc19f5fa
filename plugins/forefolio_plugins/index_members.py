"""The members of an index, for the components that lean on one."""

from collections.abc import Callable

import pandas as pd

import forefolio as ff


def chosen_index(past: ff.Past, index: str | None) -> tuple[str, pd.Series]:
    """The name and the weights of ``index``, or of the market's only one."""
    known = past.index_weights()
    if not known:
        raise ff.MissingDataError(f"No index has weights up to {past.date.date()}.")
    names = ", ".join(sorted(known))
    if index is None and len(known) > 1:
        raise ff.InputError(f"Several indices have weights ({names}): name one as index.")
    if index is not None and index not in known:
        raise ff.InputError(f"The index {index!r} has no weights; these have: {names}.")
    name = next(iter(known)) if index is None else index
    return name, known[name][known[name] != 0].sort_index()


def usable_members(
    index: str, weights: pd.Series, usable: Callable[[str], bool], least_coverage: float
) -> tuple[pd.Series, float]:
    """The weights of the members that can be used, rescaled to 1, and the share they had."""
    kept = weights[[usable(member) for member in weights.index]]
    coverage = float(kept.sum() / weights.sum())
    if coverage < least_coverage - 1e-9:
        left_out = ", ".join(weights.drop(kept.index).nlargest(5).index)
        raise ff.MissingDataError(
            f"The members that can be used make up {coverage:.1%} of {index}, and coverage is "
            f"{least_coverage:g}. The largest left out: {left_out}."
        )
    return kept / kept.sum(), coverage


def traded_weights(
    problem: ff.Problem, index: str | None, least_coverage: float
) -> tuple[ff.Array, float]:
    """``usable_members`` for the assets of a problem, in their order."""
    name, weights = chosen_index(problem.past, index)
    traded, coverage = usable_members(name, weights, problem.assets.__contains__, least_coverage)
    return traded.reindex(problem.assets, fill_value=0.0).to_numpy(), coverage
