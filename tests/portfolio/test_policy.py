import numpy as np
import pandas as pd
import pytest

import forefolio as ff


class BuyAndHold(ff.Policy):
    """Keeps the units that it first bought."""

    assets, periods = ("B", "A"), 3

    def __init__(self, first):
        self.first = np.array(first)

    def weights(self, step, wealth=1.0, prices=None):
        return self.first * prices / wealth


def forecast(**returns):
    return ff.Forecast.from_scenarios(pd.DataFrame(returns), cash_return=0.01)


def test_simulation_compounds_assets_and_cash_by_label():
    outlook = forecast(A=[0.1, -0.2, 0.05], B=[0.0, 0.03, -0.01], C=[0.5, 0.5, 0.5])
    paths = BuyAndHold([0.5, 0.3]).simulate(outlook, count=20)
    growth = (1 + outlook.paths(3, count=20, stream=1)).prod(axis=1)
    np.testing.assert_allclose(paths.wealth[:, -1], growth @ [0.3, 0.5, 0] + 0.2 * 1.01**3)
    assert (paths.weights.sel(step=0, asset="B") == 0.5).all()
    assert paths.weights.sel(step=3).isnull().all()


def test_a_ruined_path_holds_no_assets():
    paths = BuyAndHold([0, 3]).simulate(forecast(A=[-0.5, -0.6], B=[0.0, 0.1]))
    assert (paths.wealth[:, 1:] < 0).all() and (paths.weights[:, 1:3] == 0).all()


def test_simulation_needs_a_forecast_of_its_assets():
    with pytest.raises(ff.InputError, match="asset of the policy 'B'"):
        BuyAndHold([0.5, 0.5]).simulate(forecast(A=[0.1, 0.2]))
    with pytest.raises(ff.InputError, match="not a DataFrame"):
        BuyAndHold([0.5, 0.5]).simulate(pd.DataFrame())
