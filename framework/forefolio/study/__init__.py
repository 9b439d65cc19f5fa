"""Study files: a market and the settings of a backtest, in TOML."""
