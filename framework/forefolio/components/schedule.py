"""The contract for when to decide, for how long, and how to trade."""

import abc
from typing import ClassVar

import pandas as pd

from forefolio.arrays import Array
from forefolio.horizon import Horizon
from forefolio.portfolio.position import Position
from forefolio.registry.component import Component


class RebalanceSchedule(Component):
    """Owns the decision dates and the horizon. It sees the calendar and the position, no prices."""

    __slots__ = ()
    kind: ClassVar[str] = "schedule"

    @abc.abstractmethod
    def decisions(self, calendar: pd.DatetimeIndex) -> dict[pd.Timestamp, Horizon]:
        """Decision dates among the trading days in ``calendar``, each with its horizon.

        The calendar runs from the first decision to the last valuation, and its first day must be
        a decision. A decision on its last day is not acted on.
        """

    def trade(self, target: Array, position: Position) -> Array | None:
        """The weights to trade to, in the order of ``position.assets``, or None for no trade.

        They need not meet the constraints, but may not add leverage of their own.
        """
        return target
