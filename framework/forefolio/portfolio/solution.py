"""What an optimizer may return."""

import abc
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np
import pandas as pd

from forefolio.arrays import Array
from forefolio.errors import PluginError, listing
from forefolio.forecast.diagnostics import Diagnostics, checked_diagnostics

Weights: TypeAlias = Array | pd.Series | Mapping[str, float]


@attrs.frozen(eq=False)
class Solution:
    """Weights, with numbers, texts or flat arrays that the result should record beside them."""

    weights: Weights
    diagnostics: Diagnostics = attrs.field(factory=dict, converter=checked_diagnostics)


class Policy(abc.ABC):
    """A plan for several periods. The backtester follows it to its end and then plans again.

    Attributes:
        assets: the order of its weights and prices, which is that of the Problem it solves.
        periods: how many periods it covers.
    """

    assets: tuple[str, ...]
    periods: int

    @abc.abstractmethod
    def weights(self, step: int, wealth: float = 1.0, prices: Array | None = None) -> Array:
        """Shares of wealth at the start of period ``step``, counted from 0.

        ``wealth`` and ``prices`` are multiples of what they were when the plan was made.
        """

    @property
    def diagnostics(self) -> Diagnostics:
        """What the result should record at the date of planning."""
        return {}


def in_order(weights: object, assets: Sequence[str]) -> Array:
    """A plugin's weights as an array in the order of ``assets``; labels left out hold nothing."""
    if isinstance(weights, pd.Series | Mapping):
        if strangers := set(dict(weights)) - set(assets):
            raise PluginError(f"It gave weights to {listing(strangers)}, which cannot be traded.")
        weights = [weights.get(asset, 0.0) for asset in assets]
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        raise PluginError(f"It returned {weights!r} in place of weights.") from None
    if values.shape != (len(assets),) or not np.isfinite(values).all():
        raise PluginError(f"It returned {weights!r}, not {len(assets)} finite weights.")
    return values
