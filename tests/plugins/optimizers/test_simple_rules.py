import numpy as np
import pandas as pd
import pytest

import forefolio as ff
from tests.builders import YEAR_OF_HISTORY, only, random_prices, run

# Over 2012: up, down, up only through December, and down only through December.
LEVELS = pd.DataFrame(
    {"UP": [150, 100, 110, 120], "DOWN": [50, 100, 90, 80], "LATE": [99, 100, 95, 105]}
    | {"FADED": [99, 100, 110, 98]},
    pd.to_datetime(["2011-06-30", "2011-12-30", "2012-11-30", "2012-12-31"]),
)
PRICES = LEVELS.reindex(pd.bdate_range("2011-06-30", "2012-12-31")).interpolate()
INDEXED = random_prices().eval("INDEX = A + B + C")


def momentum(assets=tuple(LEVELS), constraints=None, **parameters):
    problem = ff.problem_at(
        ff.Market(PRICES[list(assets)]), estimator=YEAR_OF_HISTORY, constraints=constraints
    )
    weights = ff.component("momentum", **parameters).solve(problem).weights
    return {asset: weight for asset, weight in zip(problem.assets, weights, strict=True) if weight}


def test_momentum_holds_last_years_winners_equally():
    assert momentum() == {"UP": 0.5, "LATE": 0.5}
    assert momentum(skip=1) == {"UP": 0.5, "FADED": 0.5}
    assert momentum(window=18) == {"DOWN": 0.5, "LATE": 0.5}


def test_momentum_without_winners_holds_cash_if_it_may():
    assert momentum(["DOWN", "FADED"], {"cash": (0, 1)}) == {}
    assert momentum(["DOWN", "FADED"]) == {"DOWN": 0.5, "FADED": 0.5}


def test_momentum_cannot_skip_its_whole_window():
    with pytest.raises(ff.InputError, match="skip"):
        ff.component("momentum", window=3, skip=3)


def test_index_weights_bought_once_follow_a_price_weighted_index():
    first = INDEXED.loc["2011-12-30"].drop("INDEX")
    market = ff.Market(INDEXED, index_weights={"INDEX": first / first.sum()})
    result = run(market, optimizer="index-weights", schedule={"name": "once", "days": 30})
    level = INDEXED["INDEX"]["2011-12-30":] / first.sum()
    assert only(result["wealth"]).to_numpy() == pytest.approx(level.to_numpy())


def test_index_weights_leave_out_members_up_to_the_coverage():
    weights = pd.Series({"A": 0.6, "B": 0.2, "C": 0.2})
    market = ff.Market(INDEXED, index_weights={"INDEX": weights})
    with pytest.raises(ff.MissingDataError, match=r"80\.0% of INDEX"):
        run(market, assets=["A", "B"], optimizer="index-weights")
    result = run(market, assets=["A", "B"], optimizer={"name": "index-weights", "coverage": 0.8})
    assert np.allclose(only(result["weights"]), [0.75, 0.25])
