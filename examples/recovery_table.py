"""The paper's Table 3 from a result, with an interval for each gain in Sharpe ratio over kde.

Run: forefolio run examples/studies/recovery.toml --out out
     python examples/recovery_table.py out/result.nc
"""

import sys

import pandas as pd
from arch.bootstrap import StationaryBootstrap

import forefolio as ff

IN_PERCENT = ["mean", "std", "cvar", "max_drawdown"]
AS_THEY_ARE = ["skewness", "excess_kurtosis", "sharpe", "cvar_ratio", "turnover", "failures"]
BLOCK_MONTHS = 6


def monthly_returns(values: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return values.resample("ME").last().pct_change().iloc[1:]


def sharpe_gains(excess: ff.Array) -> ff.Array:
    """Each strategy's Sharpe ratio less the first one's."""
    sharpe = excess.mean(axis=0) / excess.std(axis=0, ddof=1)
    return sharpe - sharpe[0]


def main(path: str) -> None:
    result = ff.open_result(path)
    summary = ff.summary(result).set_axis(result["estimator"].to_numpy())
    table = (100 * summary[IN_PERCENT]).join(summary[AS_THEY_ARE])
    table["SPX weight, %"] = 100 * result["weights"].sel(asset="SPX").mean("decision").squeeze()

    returns = monthly_returns(result["wealth"].squeeze().to_pandas().T)
    excess = returns.sub(monthly_returns(result["cash_value"].to_pandas()), axis=0)
    bootstrap = StationaryBootstrap(BLOCK_MONTHS, excess.to_numpy(), seed=1)
    low, high = bootstrap.conf_int(sharpe_gains, reps=5000, method="percentile")
    table["gain, 2.5%"], table["gain, 97.5%"] = low, high
    print(table.T.round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
