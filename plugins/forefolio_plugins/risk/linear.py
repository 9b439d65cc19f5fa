"""A portfolio's returns in the variables of ``FeasibleSet.linear()``: the weights, then cash."""

import numpy as np

import forefolio as ff


def scenario_returns(forecast: ff.Forecast) -> ff.Array:
    """Scenario x variable."""
    count, assets = forecast.scenarios.shape
    returns = np.empty((count, assets + 1), order="F")
    returns[:, :assets], returns[:, assets] = forecast.scenarios, forecast.cash_return
    return returns


def expected_returns(forecast: ff.Forecast) -> ff.Array:
    """One for each variable."""
    return np.append(forecast.mean, forecast.cash_return)
