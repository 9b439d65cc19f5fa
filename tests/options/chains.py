"""Option chains priced from a known distribution, with none of the code under test."""

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtr

import forefolio as ff

DATE = pd.Timestamp("2021-03-01")
SPOT, RATE, YIELD = 100.0, 0.04, 0.015


@attrs.frozen
class Truth:
    """A lognormal mixture whose log means and widths grow with the root of time."""

    weights: tuple = (0.8, 0.2)
    shifts: tuple = (0.0, -0.25)
    vols: tuple = (0.15, 0.32)

    def parts(self, days):
        root = np.sqrt(days / 365)
        weights, means = np.array(self.weights), np.exp(np.array(self.shifts) * root)
        return weights, means / (weights @ means), np.array(self.vols) * root

    def price(self, days, strikes, kind, spot=SPOT):
        weights, means, widths = self.parts(days)
        forwards, sign = means * forward(days, spot), 1 if kind == "call" else -1
        strikes = np.asarray(strikes, float)[:, None]
        d1 = np.log(forwards / strikes) / widths + widths / 2
        prices = sign * (forwards * ndtr(sign * d1) - strikes * ndtr(sign * (d1 - widths)))
        return np.exp(-RATE * days / 365) * prices @ weights

    def cdf(self, days, returns):
        weights, means, widths = self.parts(days)
        logs = np.log((1 + np.asarray(returns))[:, None] * SPOT / (means * forward(days)))
        return ndtr(logs / widths + widths / 2) @ weights

    def vol(self, days):
        weights, means, widths = self.parts(days)
        return np.sqrt(weights @ (widths**2 - 2 * np.log(means)) * 365 / days)


SKEWED = Truth()


def flat(vol):
    return Truth((1.0,), (0.0,), (vol,))


def forward(days, spot=SPOT):
    return spot * np.exp((RATE - YIELD) * days / 365)


def chain(truth=SKEWED, days=(30, 91), strikes=61, spread=0.01, noise=0, date=DATE, spot=SPOT):
    """Calls and puts from -5 to 3 deviations. ``spread=None`` gives mids only."""
    rng, tables = np.random.default_rng(0), []
    for term in days:
        deviation = truth.vol(term) * np.sqrt(term / 365)
        listed = (spot * np.exp(np.linspace(-5, 3, strikes) * deviation)).round(3)
        for kind in ("call", "put"):
            value = truth.price(term, listed, kind, spot)
            half = np.nan if spread is None else spread * (value + spot * deviation / 50)
            mid = value + noise * np.nan_to_num(half) * rng.uniform(-1, 1, strikes)
            bid, ask = np.maximum(mid - half, 0), mid + half
            columns = {"strike": listed, "bid": bid, "ask": ask}
            mid = mid if spread is None else (bid + ask) / 2
            expiry = date + pd.Timedelta(days=term)
            tables.append(
                pd.DataFrame({"date": date, "expiry": expiry, "type": kind, **columns, "mid": mid})
            )
    return pd.concat(tables, ignore_index=True).assign(spot=spot)


def past_of(quotes, **market):
    """A market of one stock, "X", on the day of its one chain."""
    prices = pd.DataFrame({"X": SPOT}, pd.bdate_range(end=DATE, periods=5))
    return ff.Market(prices, options={"X": quotes}, rates=RATE, **market).as_of(DATE)


def assert_valid(surface, days):
    """A distribution with the forward as its mean, whose prices admit no arbitrage."""
    marginal, growth = surface.marginal(days=days), surface.forward(days=days) / surface.spot
    assert abs(marginal.mean - (growth - 1)) < 1e-10
    assert marginal.knots[0] > -1
    returns = marginal.ppf(np.linspace(0.001, 0.999, 40))
    assert (marginal.pdf(returns) > 0).all()
    np.testing.assert_allclose(surface.cdf(returns, days=days), marginal.cdf(returns), atol=1e-3)
    strikes = surface.spot * (1 + returns)
    calls = surface.price(days=days, strikes=strikes, type="call")
    slopes = np.diff(calls) / np.diff(strikes)
    assert -surface.discount(days=days) < slopes[0] and slopes[-1] < 0
    assert (np.diff(slopes) > 0).all()
    parity = surface.discount(days=days) * (growth * surface.spot - strikes)
    puts = surface.price(days=days, strikes=strikes, type="put")
    np.testing.assert_allclose(calls - puts, parity, atol=1e-9 * surface.spot)


def total_variances(surface, days):
    return np.array([surface.model_free_vol(term) ** 2 * term / 365 for term in days])
