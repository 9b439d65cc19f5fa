import forefolio as ff


def test_options_beat_history_and_recovery_adds_nothing_significant(real_data):
    files = real_data / "market"
    market = ff.Market(
        ff.read_prices(files / "prices.csv")[["SPX"]],
        curves={"USD": ff.read_rates(files / "usd_curve.csv", unit="percent")},
        options={"SPX": ff.read_options(files / "spx_options.csv")},
        base_currency="USD",
        price_only=["SPX"],
    )
    result = ff.score(market, estimator=["kde", "rnd", "rrt"], start="2003-01-31", end="2016-01-29")
    table = ff.stats.compare_estimators(result, against="rnd").loc["monthly"]
    assert set(table["periods"]) == {156}
    assert 0.08 < 1 - table.loc["rnd", "crps"] / table.loc["kde", "crps"] < 0.09
    assert table.loc["kde", "adjusted_p_value"] < 0.01
    assert table.loc["rrt", "p_value"] > 0.5
