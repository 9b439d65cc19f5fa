import datetime

import pandas as pd
import pytest

import forefolio as ff
from forefolio.horizon import as_date


@pytest.mark.parametrize(
    ("start", "horizon", "periods", "end"),
    [
        ("2015-01-30", "1M", 1, "2015-02-28"),
        ("2015-02-27", "1M", 1, "2015-03-31"),
        ("2010-05-28", "3M", -1, "2010-02-28"),
        ("2015-01-15", "1Y", 1, "2016-01-15"),
        ("2019-06-27", "78D", 1, "2019-09-13"),
        ("2015-01-30", "2W", -2, "2015-01-02"),
    ],
)
def test_a_months_last_trading_day_leads_to_a_month_end(start, horizon, periods, end):
    assert ff.Horizon.parse(horizon).after(pd.Timestamp(start), periods) == pd.Timestamp(end)


@pytest.mark.parametrize("arguments", [{}, {"months": 1, "days": 1}, {"days": -1}, {"days": 1.5}])
def test_a_horizon_is_months_or_days(arguments):
    with pytest.raises(ff.InputError, match="whole number"):
        ff.Horizon(**arguments)


@pytest.mark.parametrize("text", ["01/02/2015", "soon", 2015, "2015-13-01", None])
def test_a_date_that_could_be_misread_is_refused(text):
    with pytest.raises(ff.InputError, match="write it like"):
        as_date(text)


def test_a_date_keeps_its_local_day():
    late = pd.Timestamp("2015-03-31 23:00", tz="America/New_York")
    assert as_date(late) == as_date(datetime.date(2015, 3, 31)) == as_date("2015-03-31")
