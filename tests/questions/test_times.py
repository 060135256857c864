from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cflib
from cflib import CflibError
from cflib.answers.inputs import select_inputs
from cflib.markets.power.conditions import hours_text
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.units import ThermalUnit
from cflib.protocol.case import question_text
from tests.questions.test_understanding import unsolved

UNITS = Fleet("units", (ThermalUnit("g", 0, 100, 10),))


def plain(periods, minutes=60):
    return UNITS.with_step(minutes).with_demand([1] * periods)


def stamped(start, periods, minutes=30, name=None, zone=None):
    index = pd.date_range(start, periods=periods, freq=f"{minutes}min", tz=zone, name=name)
    return UNITS.with_demand(pd.Series(1.0, index))


FLEETS = {
    "hours": plain(24),
    "36 hours": plain(36),
    "halves": plain(48, 30),
    "two days": plain(96, 30),
    "starts": stamped("2024-01-01", 48),
    "ends": stamped("2024-01-01 00:30", 96, name="end"),
    "from noon": stamped("2024-01-01 12:00", 24, 60),
    "week": stamped("2024-01-01", 672, 15),
    "spring": stamped("2024-03-31", 46, zone="Europe/London"),
    "autumn": stamped("2024-10-27", 50, zone="Europe/London"),
}


def read(fleet, when):
    (condition,), _ = FLEETS[fleet].market.understand(f"g off {when}", unsolved)
    return hours_text(condition.hours)


def table(text):
    return [[cell.strip() for cell in line.split("|")] for line in text.strip().splitlines()]


@pytest.mark.parametrize(
    ("fleet", "when", "periods"),
    table(
        """
        hours | from 1:00 to 3:00 pm | 13-15
        hours | between 1:00 and 3:00 pm | 13-15
        hours | from 1pm to 3:00 | 13-15
        hours | from 1pm to 3 | 13-15
        hours | from 11:00 to 2:00 pm | 11-14
        hours | from 9am to 5:00 | 9-17
        hours | from 12:00 to 3pm | 12-15
        hours | from noon to 3:00 | 12-15
        hours | from 01:00 to 3:00 pm | 1-15
        hours | from 1:00 am to 3:00 pm | 1-15
        hours | from 1:00 to 3:00 | 1-3
        hours | at midnight | 24
        hours | from midnight to 6am | 1-6
        hours | from 10pm to 12am | 22-24
        36 hours | at 6pm | 18
        36 hours | from 10pm to 2am | 22-26
        36 hours | at 8am on day 2 | 32
        36 hours | at day 2 00:00 | 24
        36 hours | all day on day 2 | 25-36
        halves | at 8am | 16
        halves | at 8 | 8
        halves | in period 8 | 8
        halves | from 9:00 to 9:30 pm | 42-43
        halves | all day | 1-48
        two days | from day 1 23:30 to day 2 00:30 | 47-49
        starts | at 08:00 | 17
        starts | at midnight | 1
        starts | at 12am | 1
        starts | from 23:00 to midnight | 47-48
        starts | at 2024-01-01T08:00:00 | 17
        ends | at 2024-01-01 24:00 | 48
        ends | at 2024-01-03 00:00 | 96
        ends | on 1 January | 1-48
        ends | on Jan 1 from 00:00 to 01:00 | 1-2
        from noon | from 22:00 to 02:00 | 11-15
        from noon | from 11:00 to 2am | 12-15
        from noon | at 24:00 | 13
        week | at 2024-01-02 08:00 | 129
        week | at 8am on Jan 2nd, 2024 | 129
        week | on 2 Jan at 8am | 129
        week | at 08:00 on day 2 | 129
        week | on 2 Jan 08:00-08:30 | 129-131
        week | from 8 to 9am on 2 Jan | 129-133
        week | at 08:00 and 09:00 on 2024-01-02 | 129,133
        week | from 2024-01-01 23:45 to 2024-01-02 00:00 | 96-97
        week | all day on 2024-01-07 | 577-672
        spring | at 02:00 | 3
        autumn | at 02:00 | 7
        autumn | from 00:30 to 02:00 | 2-7
        autumn | all day | 1-50
        """
    ),
)
def test_reads(fleet, when, periods):
    assert read(fleet, when) == periods


@pytest.mark.parametrize(
    ("fleet", "when", "reason"),
    table(
        """
        hours | at 1:00 and 3:00 pm | 1:00 may be either
        hours | at 25:00 | not a time of day
        hours | at 8am on 2 Jan | has no dates
        hours | at 8am on day 2 | has no day 2
        36 hours | at 8am | fits hours 8 and 32.*'day 1 08:00'
        36 hours | all day | 'all day on day 1'
        halves | at 08:15 | every 30 minutes from 00:30 to 24:00; there is no period 08:15.*'g on at 16'
        halves | at 49 | no period 49
        starts | at 24:00 | no period 24:00
        week | at 08:00 | fits periods 33, 129.*'2024-01-01 08:00'
        week | at midnight on 2 Jan | fits periods 97 and 193
        week | at 2025-01-02 08:00 | runs from 2024-01-01 to 2024-01-07
        week | on 2 Jan at 8 | mixes
        week | from 22:00 to 02:00 on 2 Jan | earlier one
        week | at 2 Jan 08:00, 3 Jan 08:00 and 09:00 | give 09:00 its own
        spring | at 01:30 | no period 01:30
        autumn | at 01:30 | go back, so 01:30 fits periods 4 and 6.*by number
        autumn | from 01:00 to 03:00 | go back
        """
    ),
)
def test_refuses(fleet, when, reason):
    with pytest.raises(CflibError, match=reason):
        read(fleet, when)


@pytest.mark.parametrize("fleet", sorted(FLEETS.keys() - {"autumn"}))
def test_a_time_that_a_sentence_gives_names_its_period(fleet):
    clock = FLEETS[fleet].clock
    for period in (1, 23, 24, clock.periods // 2, clock.periods):
        assert read(fleet, f"at {clock.time(period)}") == str(period)
    assert read(fleet, f"from {clock.times(range(2, clock.periods))}") == f"2-{clock.periods - 1}"


PIECES = "at on from to and - 8 00:00 24:00 1:00 3pm midnight noon 2024-01-02 2024-13-45 Jan day all".split()  # noqa: SIM905


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(FLEETS)), st.lists(st.sampled_from(PIECES), min_size=1, max_size=5))
def test_any_time_is_read_or_refused(fleet, pieces):
    with suppress(CflibError):
        periods = read(fleet, " ".join(pieces))
        assert read(fleet, f"at {periods}") == periods


def test_an_hour_that_is_a_period_has_a_note():
    for question in ("g on at hour 8", "why is g off in hours 8 to 9"):
        assert "not an hour" in FLEETS["halves"].market.understand(question, unsolved)[1][-1]
    assert not FLEETS["halves"].market.understand("g on at period 8", unsolved)[1]


def test_limits_take_times():
    only = ["8am on 2 Jan", "demand:2024-01-01 00:15", pd.Timestamp("2024-01-01 00:30")]
    assert [name for _, name in select_inputs(FLEETS["week"], only=only).keys] == [2, 3, 129]
    fleet = UNITS.with_step(30).with_demand(pd.DataFrame({"mw": [1, 1], "reserve_mw": [1, 1]}))
    assert select_inputs(fleet, "reserves", freeze="reserve at 01:00").keys == (("reserves", "reserve at 1"),)


def test_the_size_of_a_fleet_s_flow_follows_its_direction_in_each_period():
    units = ThermalUnit("west", 0, 60, 10, bus="a"), ThermalUnit("east", 0, 200, 30, bus="b")
    network = Network(("a", "b"), {"a": (0.0, 1.0), "b": (1.0, 0.0)}, (Line("tie", "a", "b", 1.0),))
    fleet = Fleet("two", units, (50.0, 100.0), network=network)  # the flows are 50 and -40

    def asked(text):
        return question_text(fleet.market.understand(text, lambda: cflib.solve(fleet))[0])

    assert asked("flow on line tie at least 70 at 1-2") == "flow tie >= 70 at 1 and flow tie <= -70 at 2"
    assert asked("flow on tie below 40 at 2") == "flow tie <= 39.99 at 2 and flow tie >= -39.99 at 2"
    assert asked("flow from a to b at most 30 at 2") == "flow a-b <= 30 at 2"
    assert not cflib.why(fleet, "why is the flow on line a-b above 30 at 2").holds
