import numpy as np

import forefolio as ff
from tests.builders import only

ASSETS = ["NKY", "JGB", "SPX", "UST"]


def test_recovered_forecasts_feed_risk_parity_and_a_policy_through_2008(real_data):
    folder = real_data / "market"
    market = ff.Market(
        ff.read_prices(folder / "prices.csv")[ASSETS],
        options={"SPX": ff.read_options(folder / "spx_options.csv")},
        rates=ff.read_rates(folder / "rates.csv", unit="percent"),
        price_only=["NKY", "SPX"],
        currency={"SPX": "USD", "UST": "USD"},
        base_currency="JPY",
    )
    result = ff.backtest(
        market,
        estimator="rrt",
        estimator_for=dict.fromkeys(["NKY", "JGB", "UST"], "kde"),
        dependence="t-copula",
        risk=ff.component("cvar", level=0.8),
        optimizer=["risk-parity", "piecewise-linear"],
        hedge="budget",
        start="2007-12-31",
        end="2009-12-31",
        scenarios=4000,
    )
    assert result.sizes["decision"] == 24 and (result.status == "ok").all()
    parity, planned = (result.sel(optimizer=name) for name in ("risk-parity", "piecewise-linear"))
    shares = only(parity.risk_contribution / parity.forecast_risk)
    np.testing.assert_allclose(shares, 0.25, atol=5e-3)
    # Every plan is followed to its end, though the hedge's claim on the budget moves.
    assert only(planned.optimizer_policy_step).tolist() == [0, 1, 2] * 8
    assert only(planned.target).min(axis=None) >= 0
    assert only(planned.target).diff().abs().max(axis=None) > 0.01
