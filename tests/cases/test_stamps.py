"""The order and the step of time stamps, against pandas' own zone-aware ranges."""

import numpy as np
import pandas as pd
import pytest

from cflib.errors import CflibError
from cflib.markets.uc.case.stamps import in_time_order, step_minutes

CHANGES = [
    ("Europe/London", "2024-03-31", 23),
    ("Europe/London", "2024-10-27", 25),
    ("Europe/Berlin", "2023-10-29", 25),
    ("America/New_York", "2024-03-10", 23),
    ("America/New_York", "2024-11-03", 25),
    ("Australia/Sydney", "2024-04-07", 25),
]


def counted(stamps):
    return pd.Series(np.arange(len(stamps)), stamps)


@pytest.mark.parametrize(("zone", "day", "hours"), CHANGES)
@pytest.mark.parametrize("step", [5, 30, 60])
@pytest.mark.parametrize("form", ["aware", "local", "local ends"])
def test_a_day_of_23_or_25_hours_is_read_in_either_direction(zone, day, hours, step, form):
    stamps = pd.date_range(day, periods=hours * 60 // step, freq=f"{step}min", tz=zone)
    if form != "aware":
        stamps = stamps.tz_localize(None) + pd.Timedelta(minutes=step if form == "local ends" else 0)
    table = counted(stamps)
    for given in (table, table[::-1], table.sort_index(kind="stable")):
        assert in_time_order(given).tolist() == table.tolist()
        assert step_minutes(given.index) == step


def test_a_year_of_local_stamps_has_both_changes():
    table = counted(pd.date_range("2023-10-01", "2024-11-01", freq="30min", tz="Europe/Paris").tz_localize(None))
    assert in_time_order(table[::-1]).equals(table)


def test_shuffled_periods_are_ordered_and_stamped_by_their_start():
    table = counted(pd.period_range("2024-01-01", periods=8, freq="15min")).to_frame("mw")
    ordered = in_time_order(table.sample(frac=1, random_state=0))
    assert ordered.mw.tolist() == list(range(8))
    assert ordered.index[1] == pd.Timestamp("2024-01-01 00:15")
    assert step_minutes(table.index) == 15
    assert step_minutes(table.index[:1]) is None


@pytest.mark.parametrize(
    ("day", "times", "zone", "message"),
    [
        ("2024-01-09", "00:00 01:00 03:00 04:00", None, "2024-01-09 01:00 is followed by 2024-01-09 03:00"),
        ("2024-03-31", "12:00 13:00 15:00 16:00", None, "13:00 is followed by 2024-03-31 15:00"),
        ("2024-03-31", "00:00 01:00 03:00 04:00", "UTC", "uneven"),
        ("2024-10-27", "00:00 01:00 03:00 04:00", None, "uneven"),
        ("2024-10-27", "00:30 01:00 01:00 01:30 02:00 02:30", None, "uneven"),
        ("2024-01-09", "00:00 01:00 01:00 02:00", None, "2024-01-09 01:00 occurs more than once"),
        ("2024-10-27", "03:00 01:00 00:00 01:00 02:00", None, "no order that tells"),
        ("2024-01-09", "00:00:00 00:00:30 00:01:00", None, "30 seconds"),
    ],
)
def test_uneven_stamps_are_refused_with_their_place(day, times, zone, message):
    with pytest.raises(CflibError, match=message):
        in_time_order(counted(pd.DatetimeIndex([f"{day} {time}" for time in times.split()], tz=zone)))
