import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from forefolio.options.black import black_price, implied_deviation, out_of_the_money_sign


@pytest.mark.parametrize("sign", [1, -1])
def test_prices_are_quantlibs(sign):
    moneyness = np.array([0.3, 0.9, 1.0, 1.4])
    expected = [ql.blackFormula(sign, strike, 1.0, 0.35) for strike in moneyness]
    np.testing.assert_allclose(black_price(moneyness, 0.35, sign), expected, rtol=1e-9)


@given(st.floats(1e-3, 4))
def test_inversion_returns_the_deviation_far_into_both_wings(deviation):
    moneyness = np.exp(np.linspace(-15, 15, 31) * deviation)
    prices = black_price(moneyness, deviation, out_of_the_money_sign(moneyness))
    np.testing.assert_allclose(implied_deviation(moneyness, prices), deviation, rtol=1e-7)


def test_impossible_prices_have_no_deviation():
    prices = np.array([0, -0.1, 0.95, 1.0, np.nan])
    assert np.isnan(implied_deviation(np.array([1, 1, 0.9, 1.2, 1]), prices)).all()
