"""The figures and the picture of docs/surface.md and docs/option-estimators.md.

Run ``python examples/surface_validation.py`` with the validation data at ../shared/data or at
FOREFOLIO_TEST_DATA.
"""

import time

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.ticker import PercentFormatter
from validation_data import DATA, ROOT

import forefolio as ff

RATE_IN_DECEMBER_2020 = 0.0015
PICTURED = {"2005-07-29": "calm", "2003-01-31": "thin chain", "2008-10-31": "crisis"}


def month_ends() -> list[ff.Past]:
    quotes = ff.read_options(DATA / "market/spx_options.csv")
    market = ff.Market(
        ff.read_prices(DATA / "market/prices.csv")[["SPX"]],
        options={"SPX": quotes},
        curves={"USD": ff.read_rates(DATA / "market/usd_curve.csv", unit="percent")},
        implied_vol=ff.read_rates(DATA / "market/implied_vol.csv", unit="percent"),
        price_only=["SPX"],
    )
    return [market.as_of(date) for date in quotes["date"].unique()]


def against_vix(pasts: list[ff.Past]) -> None:
    for method in ff.Surface.model_free_vol, ff.Surface.cboe_vol:
        gaps = [method(p.surface("SPX"), 30) - p.implied_vol("SPX").iloc[-1] for p in pasts]
        median, high = 100 * np.quantile(np.abs(gaps), [0.5, 0.95])
        print(f"{method.__name__} against VIX: median {median:.2f}, 95th percentile {high:.2f}")


def held_out(quotes: pd.DataFrame) -> None:
    seen = quotes.groupby("expiry")["strike"].rank(method="dense") % 2 == 1
    surface = ff.implied_surface(quotes[seen], RATE_IN_DECEMBER_2020)
    for expiry, held in quotes[~seen & (quotes["bid"] > 0)].groupby("expiry"):
        held = held[(held["strike"] >= surface.forward(expiry)) == (held["type"] == "call")]
        prices = surface.price(expiry, held["strike"], held["type"])
        inside = (held["bid"] <= prices) & (prices <= held["ask"])
        print(f"Held out, {expiry:%Y-%m-%d}: {inside.sum()} of {len(held)} inside bid and ask")


def american_against_european(chains: dict[str, pd.DataFrame]) -> None:
    for name, quotes in chains.items():
        surface = ff.implied_surface(quotes, RATE_IN_DECEMBER_2020)
        for expiry in surface.expiries:
            days = (expiry - surface.date).days
            level = surface.implied_vol(expiry, surface.forward(expiry))
            whole = surface.model_free_vol(days)
            print(f"{name}, {days} days: at the money {level:.2%}, model-free {whole:.2%}")


def fitted_gammas(pasts: list[ff.Past]) -> None:
    estimator = ff.component("power-utility", gamma="berkowitz")
    found = [p.marginal(estimator, "SPX", ff.Horizon(months=1)).diagnostics for p in pasts]
    fitted = pd.DataFrame(found).dropna(subset="berkowitz_p_value")
    print(fitted[["gamma", "premium", "berkowitz_p_value"]].describe().round(3))
    print(fitted[["gamma", "outcomes", "berkowitz_p_value"]].tail(1))


def dow_mixtures() -> None:
    options = dict(list(ff.read_options(DATA / "dow/surface.csv").groupby("underlying")))
    market = ff.Market(ff.read_prices(DATA / "dow/prices.csv"), options=options, rates=0.022)
    past, estimator = market.as_of("2019-06-27"), ff.component("lognormal-mixture")
    start = time.process_time()
    for asset in options:
        past.marginal(estimator, asset, ff.Horizon(days=78))
    print(f"{len(options)} surfaces and mixtures: {time.process_time() - start:.1f} s of CPU")


def picture(pasts: list[ff.Past]) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    edges = np.linspace(-0.6, 0.4, 501)
    for past in pasts:
        if (day := f"{past.date:%Y-%m-%d}") in PICTURED:
            heights = np.diff(past.surface("SPX").cdf(edges, days=30)) / np.diff(edges)
            for ax in axes:
                ax.plot((edges[1:] + edges[:-1]) / 2, heights, label=f"{day}, {PICTURED[day]}")
    axes[0].set(ylabel="Risk-neutral density")
    axes[0].legend(frameon=False)
    axes[1].set(yscale="log", ylim=(1e-4, 30), ylabel="The same, on a log scale")
    for ax in axes:
        ax.set_xlabel("S&P 500 return over 30 days")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs/images/surface-densities.png", dpi=90)


if __name__ == "__main__":
    history = month_ends()
    one_day = {
        name: ff.read_options(DATA / f"vendor/options/optionmetrics_{name.lower()}.csv")
        for name in ("SPX", "SPY")
    }
    against_vix(history)
    held_out(one_day["SPX"])
    american_against_european(one_day)
    fitted_gammas(history)
    dow_mixtures()
    picture(history)
