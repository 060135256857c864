import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cflib
from cflib.errors import CflibError, Infeasible
from cflib.markets.uc.case.example import example_fleet
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.history import sample_profiles


def test_the_example_already_runs_g2_at_8_with_either_ramp():
    market = cflib.solve("uc/example")
    assert market.cost == pytest.approx(80_110.715, abs=1e-3)
    assert market.commitment.index[market.commitment["g3"] > 0].tolist() == [7, 8]
    assert market.generation.sum(axis=1).to_numpy() == pytest.approx(market.case.demand.to_numpy())
    assert market.commitment.loc[8, "g2"] == cflib.solve(example_fleet(40)).commitment.loc[8, "g2"] == 1


def test_a_unit_whose_minimum_exceeds_its_ramp_starts_only_with_a_limit_of_its_own():
    slow = ThermalUnit("slow", 40, 100, bid=1, ramp_up_mw=10, initially_on=False, initial_mw=0)
    fleet = Fleet("f", (slow, ThermalUnit("dear", 0, 100, bid=9)), (70.0, 70.0))
    assert cflib.solve(fleet).generation["slow"].tolist() == [0, 0]
    fleet = replace(fleet, units=(replace(slow, startup_mw=45), fleet.units[1]))
    assert cflib.solve(fleet).generation["slow"].tolist() == pytest.approx([45, 55])


def test_profiles_fixed_statuses_and_must_run():
    units = (
        ProfiledUnit("wind", (0, 0), (50, 5)),
        ThermalUnit("must", 10, 20, bid=30, must_run=True),
        ThermalUnit("out", 0, 99, bid=1, fixed_status=(None, False)),
    )
    market = cflib.solve(Fleet("f", units, (40.0, 22.0)))
    assert market.generation.to_numpy().tolist() == [[30, 10, 0], [5, 17, 0]]


def test_an_infeasible_day_names_its_cause(trio):
    with pytest.raises(Infeasible, match="hour 2 asks for 181 MW, and all units make 180"):
        cflib.solve(trio, [60, 181, 60])
    slow = Fleet("f", (ThermalUnit("a", 0, 100, bid=1, ramp_up_mw=10),), (10.0, 10.0, 25.0, 25.0))
    with pytest.raises(Infeasible, match="the demand at 2-3, given the units' capacity and the ramp limits of a"):
        cflib.solve(slow)


def test_names_stay_text(trio):
    fleet = replace(trio, units=(replace(trio.units[0], name="<b>$x$"), *trio.units[1:]))
    market = cflib.solve(fleet)
    assert "<b>" not in market._repr_html_() and "<b>$x$ is on at 1-3 and makes 220 MWh" in str(market)
    assert json.loads(json.dumps(market.to_dict()))["commitment"]["<b>$x$"] == [1, 1, 1]


@pytest.mark.parametrize(
    "demand",
    [[1, 2, 3], np.array([1, 2, 3]), pd.Series([1, 2, 3]), pd.Series([3, 1, 2], [3, 1, 2]), {"2": 2, "1": 1, "3": 3}],
)
def test_forms_of_demand(trio, demand):
    assert trio.with_demand(demand).demand.to_dict() == {1: 1, 2: 2, 3: 3}


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ([1, 2], "has 2 values"),
        ([1, -2, 3], "hour 2 is negative"),
        ([1, np.nan, 3], "hour 2 is nan"),
        ({0: 1, 1: 2, 2: 3}, "no value for hour 3"),
        (5, "one MW value per hour"),
    ],
)
def test_bad_demand(trio, demand, message):
    with pytest.raises(CflibError, match=message):
        trio.with_demand(demand)


@pytest.mark.parametrize(
    "fault",
    [{"min_mw": 101}, {"bid": np.nan}, {"ramp_up_mw": -1}, {"min_up_hours": -1}, {"initial_mw": 5}, {"max_mw": "9"}],
)
def test_bad_units_are_refused_by_name(trio, fault):
    with pytest.raises(CflibError, match="Unit base"):
        replace(trio.units[0], **fault)


def test_the_fingerprint_ignores_only_demand(trio):
    assert trio.with_demand([1, 2, 3]).fingerprint() == trio.fingerprint()
    assert trio.changed({("bids", "mid"): 21}).fingerprint() != trio.fingerprint()


def test_sampled_days_follow_their_recipe():
    fleet = replace(example_fleet(), bus_shares={"a": 0.25, "b": 0.75})
    days = sample_profiles(fleet, 2000)
    peaks = days.max(axis=1) / (0.6 * 550)
    assert 0.6 <= peaks.min() < 0.61 and 1.39 < peaks.max() <= 1.4
    assert ((days[7] / days[6]).mean(), (days[7] / days[6]).std()) == pytest.approx((1.132, 0.055), abs=0.004)
    at_buses = [sample_profiles(fleet, 2000, bus=bus) for bus in "ab"]
    assert np.allclose(sum(at_buses), days) and 0.005 < (at_buses[0][1] / days[1]).std() < 0.03


def test_a_sampled_history_is_seeded_and_holds_solved_days():
    short, long = (cflib.solve_history("uc/example", size=size, seed=3) for size in (2, 3))
    assert short.demand.equals(long.demand[:2]) and long.outcomes["commitment"].shape == (3, 3, 24)
    assert np.allclose(long.outcomes["generation"].sum(axis=1), long.demand)
