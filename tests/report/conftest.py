import numpy as np
import pytest

import forefolio as ff
from tests.builders import FailsIn, random_prices, run
from tests.report.pages import ODD_ASSETS, ODD_LABEL


@pytest.fixture(scope="session")
def awkward():
    """Odd names, short positions, cash, two schedules, and a failure in June 2012."""
    return run(
        random_prices(dict(zip([*ODD_ASSETS, "B"], np.linspace(0.1, 0.3, 6), strict=True))),
        estimator=[FailsIn(label=ODD_LABEL), {"name": "normal", "window": 9, "label": "short"}],
        optimizer={"name": "mean-risk", "risk_aversion": 20},
        schedule=["monthly", "quarterly"],
        constraints={"lower": -0.3, "cash": (-0.2, 0.3)},
        on_failure="hold",
    )


@pytest.fixture(scope="session")
def scored():
    """Option estimators on a simulated market, with a pinned asset."""
    return ff.score(
        ff.simulate_market(years=1).market,
        ["HOME_BOND", "HOME_STOCK"],
        estimator=["kde", "rnd", "rrt"],
        estimator_for={"HOME_BOND": "normal"},
        start="2015-06-30",
    )


@pytest.fixture(scope="session")
def grid():
    """500 strategies."""
    mixes = np.random.default_rng(0).dirichlet([1, 1, 1], 500).tolist()
    optimizers = [
        {
            "name": "fixed-weights",
            "label": f"mix-{i}",
            "weights": dict(zip("ABC", mix, strict=True)),
        }
        for i, mix in enumerate(mixes)
    ]
    return run(random_prices(), optimizer=optimizers, schedule="semiannual", scenarios=100)
