import pandas as pd
import pytest

import forefolio as ff

CALENDAR = pd.bdate_range("2010-02-10", "2011-01-20").drop(
    pd.to_datetime(["2010-05-31", "2010-04-02"])
)


@pytest.mark.parametrize(
    ("name", "horizon", "count", "some"),
    [
        ("weekly", "7D", 50, ["2010-02-12", "2010-04-01", "2010-12-31"]),
        ("monthly", "1M", 12, ["2010-02-26", "2010-05-28", "2010-12-31"]),
        ("quarterly", "3M", 5, ["2010-03-31", "2010-09-30"]),
        ("semiannual", "6M", 3, ["2010-06-30", "2010-12-31"]),
        ("once", "182D", 1, []),
    ],
)
def test_decisions_are_the_first_day_and_each_periods_last(name, horizon, count, some):
    decisions = ff.component(name).decisions(CALENDAR)
    assert set(map(str, decisions.values())) == {horizon}
    assert len(decisions) == count
    assert set(pd.to_datetime(["2010-02-10", *some])) <= set(decisions)


def test_once_forecasts_to_the_end_of_a_short_backtest():
    calendar = pd.bdate_range("2019-06-27", "2019-09-13")
    assert ff.component("once").decisions(calendar) == {calendar[0]: ff.Horizon(days=78)}
