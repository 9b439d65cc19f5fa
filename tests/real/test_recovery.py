import numpy as np
import pandas as pd

import forefolio as ff


def test_every_real_date_is_recovered(real_data):
    folder, month = real_data / "market", ff.Horizon(months=1)
    market = ff.Market(
        ff.read_prices(folder / "prices.csv")[["SPX"]],
        options={"SPX": ff.read_options(folder / "spx_options.csv")},
        curves={"USD": ff.read_rates(folder / "usd_curve.csv", unit="percent")},
        price_only=["SPX"],
        base_currency="USD",
    )
    estimators = [ff.component("rrt"), ff.component("grt"), ff.component("grt", prior="crra")]
    premiums = []
    for date in market.as_of("2015-12-31").chain_dates("SPX"):
        past = market.as_of(date)
        forecasts = [past.marginal(estimator, "SPX", month) for estimator in estimators]
        premiums.append([forecast.diagnostics["premium"] for forecast in forecasts])
        for forecast in forecasts:
            kernel = forecast.diagnostics["kernel"]
            assert np.isfinite(kernel).all() and kernel.min() > 0, date
            assert 0.7 < forecast.std / past.risk_neutral("SPX", month).std < 1.3, date

    premium = pd.DataFrame(premiums, columns=["rrt", "grt-neutral", "grt-crra"])
    assert len(premium) == 156
    assert premium.abs().max().max() < 0.5
    # As in the paper: rrt moves the forecast most, and grt with the neutral prior hardly at all.
    typical = premium.abs().median()
    assert typical["rrt"] > typical["grt-crra"] > typical["grt-neutral"]
