"""A fleet's step and stamps. Every expected figure is worked out by hand."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

import cflib
from cflib import CflibError
from cflib.errors import Infeasible
from cflib.files.fleets.ucjl import read_ucjl
from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.markets.uc.case.units import ThermalUnit

COAL, GAS = ThermalUnit("coal", 40, 100, 10, startup_cost=500), ThermalUnit("gas", 5, 80, 30, startup_cost=50)
TABLE = Fleet("units", (COAL, GAS))
STEPS = 5, 15, 30, 60


def stamped(mw, minutes=30, start="2024-01-01", **options):
    return pd.Series(mw, pd.date_range(start, periods=len(mw), freq=f"{minutes}min", **options), dtype=float)


def hourly(fleet, mw, minutes):
    """Each hour's demand, held for all the periods of that hour."""
    return fleet.with_step(minutes).with_demand([each for each in mw for _ in range(60 // minutes)])


def ucjl(load, minutes, **parameters):
    """Per step, base costs 10 $ for each MW and peak 50."""
    unit = {"Bus": "b1", "Production cost curve (MW)": [0, 100], "Initial status (h)": 5, "Initial power (MW)": 0}
    horizon = {"Time horizon (min)": minutes * len(load), "Time step (min)": minutes}
    return {
        "Parameters": {"Version": "0.4"} | horizon | parameters,
        "Buses": {"b1": {"Load (MW)": load}},
        "Generators": {
            "base": unit | {"Production cost curve ($)": [0, 1000]},
            "peak": unit | {"Production cost curve ($)": [0, 5000]},
        },
    }


def test_half_hours_make_one_day():
    market = cflib.solve(TABLE, stamped([100] * 48))
    assert market.cost == pytest.approx(24_000) and market.energy(market.generation["coal"]) == pytest.approx(2400)
    assert "48 periods of 30 minutes (24 hours)" in str(market) and "on at 1-48 (00:00 to 23:30)" in str(market)


def test_stamps_order_the_demand_and_the_reserve():
    demand = stamped([50, 60, 70], 15)
    for given in (demand[::-1], demand.iloc[[1, 2, 0]], demand.to_period("15min"), demand[::-1].to_dict()):
        fleet = TABLE.with_demand(given)
        assert (fleet.demand_mw, fleet.step_minutes, fleet.stamps) == ((50, 60, 70), 15, tuple(demand.index))
    fleet = TABLE.with_demand(pd.DataFrame({"mw": demand, "reserve_mw": demand / 10})[::-1])
    assert fleet.reserves[0].mw == (5, 6, 7) and fleet.with_demand([1, 2, 3]).stamps == fleet.stamps


@pytest.mark.parametrize(("day", "periods"), [("2024-03-31", 46), ("2024-10-27", 50)])
@pytest.mark.parametrize("zoned", [True, False])
def test_a_day_on_which_the_clocks_change(day, periods, zoned):
    demand = stamped(range(50, 50 + periods), start=day, tz="Europe/London")
    fleet = TABLE.with_demand((demand if zoned else demand.tz_localize(None))[::-1])
    assert fleet.demand_mw == tuple(demand) and fleet.clock.name(periods) == f"period {periods} (23:30)"


def test_a_demand_that_cflib_gives_keeps_its_clock():
    answer = cflib.explain(TABLE, "gas on at 2", stamped([60, 90, 70, 60]))
    market = cflib.solve(TABLE, answer.demand)
    assert market.case.clock == answer.case.clock and market.cost == pytest.approx(answer.counterfactual.cost)
    by_hour = answer.demand.groupby((answer.demand.index + 1) // 2).mean()
    assert TABLE.with_demand(by_hour).step_minutes == 60


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda: TABLE.with_step(60).with_demand(stamped([50, 60])),
            "step of 60 minutes, but that of the demand is 30",
        ),
        (lambda: TABLE.with_step(30).with_demand(stamped([50, 60], 60)), "that of the demand is 60"),
        (lambda: cflib.load("uc/example").with_demand(stamped([250] * 24)), "that of the demand is 30"),
        (lambda: cflib.load("uc/example").with_step(30), "the step asked for is 30"),
        (lambda: read_ucjl(ucjl([60, 60], 30), "f", True).with_demand(stamped([50, 60], 15)), "demand is 15"),
        (lambda: TABLE.with_demand(stamped([50] * 5).iloc[[0, 1, 2, 4]]), "uneven"),
        (lambda: TABLE.with_demand(stamped([50] * 673, 15)), "673 periods; the limit is 672"),
        *((lambda step=step: TABLE.with_step(step), "step") for step in (0, 7.5, "30", True, 1441, math.nan)),
    ],
)
def test_a_step_that_does_not_fit_is_refused(change, message):
    with pytest.raises(CflibError, match=message):
        change()


@pytest.mark.parametrize("minutes", STEPS)
def test_costs_mean_the_same_at_any_step(minutes):
    curved = ThermalUnit("curved", 0, 100, 10, no_load_cost=7, curves=(((0, 0), (50, 0), (100, 250)),))
    fleet = Fleet(
        "all",
        (curved,),
        reserves=(Reserve("r", 20.0, ("curved",), penalty=3.0),),
        storage=(Storage("store", 10, 0, 10, discharge_cost=2.0, initial_mwh=10),),
        price_sensitive_loads=(PriceSensitiveLoad("pump", 5.0, 12.0),),
        shed_penalty=200.0,
    )
    market = cflib.solve(hourly(fleet, [30, 120], minutes))
    first, second = 7 + 35 * 10 - 5 * 12, 7 + 1000 + 250 + 10 * 2 + 10 * 200 + 20 * 3
    assert market.cost == pytest.approx(first + second)
    assert market.prices["system"].iloc[[0, -1]].tolist() == pytest.approx([10, 200])


@pytest.mark.parametrize("minutes", STEPS)
def test_a_bid_is_per_mwh_at_any_step(minutes):
    fleet = hourly(Fleet("f", (COAL, replace(GAS, initially_on=False))), [60], minutes)
    question = f"gas >= 20 at 1-{fleet.hours}"
    answer = cflib.explain(fleet, question, vary="bids", only="gas")
    assert answer.status == "minimal" and answer.distance == pytest.approx(
        20 + 50 / 60, abs=1e-3
    )  # gas takes all 60 MWh
    assert cflib.explain(fleet, question, vary="bids", only="gas", max_change=20.8).status == "impossible"


@pytest.mark.parametrize("minutes", STEPS)
def test_ramps_and_times_mean_the_same_at_any_step(minutes):
    steps = 60 // minutes
    slow = ThermalUnit("slow", 0, 100, 10, ramp_up_mw=24, initially_on=True, initial_mw=10)
    held = ThermalUnit("held", 1, 1, 99, min_up_hours=3, initially_on=True, initial_hours=2)
    market = cflib.solve(hourly(Fleet("f", (slow, held, GAS)), [80, 80], minutes))
    assert market.generation["slow"].loc[[steps, 2 * steps]].tolist() == pytest.approx([34, 58])
    assert market.commitment["held"].tolist() == [1] * steps + [0] * steps


@pytest.mark.parametrize("minutes", STEPS)
@pytest.mark.parametrize(("hours_off", "start"), [(1, 50), (2, 400)])
def test_a_start_is_cold_after_so_many_hours(minutes, hours_off, start):
    fleet = Fleet("f", (replace(GAS, cold_starts=((2, 400),)),))
    assert cflib.solve(hourly(fleet, [10, *[0] * hours_off, 10], minutes)).cost == pytest.approx(600 + start)


@pytest.mark.parametrize(("times", "periods"), [({}, 1), ({"min_up_hours": 1}, 2), ({"min_up_hours": 1.5}, 3)])
def test_a_minimum_time_that_is_not_stated_is_one_period(times, periods):
    fleet = Fleet("f", (COAL, ThermalUnit("gas", 5, 80, 30, initially_on=False, **times)))
    market = cflib.solve(fleet, stamped([90, 90, 90, 120, 90, 90, 90]))
    assert market.commitment["gas"].sum() == periods and not market.case.notes


def test_times_are_rounded_to_whole_periods_with_a_note():
    fleet = Fleet("f", (COAL, replace(GAS, min_up_hours=2.5, initially_on=False)))
    for minutes, periods in ((60, 3), (120, 2)):
        market = cflib.solve(fleet, stamped([90, 90, 120, 90, 90], minutes))
        assert market.commitment["gas"].sum() == periods and "times of gas are not whole periods" in str(market)


@pytest.mark.parametrize("minutes", STEPS)
def test_a_unit_that_can_start_and_stop_by_the_hour_can_at_any_step(minutes):
    fleet = Fleet("f", (replace(COAL, ramp_up_mw=40, ramp_down_mw=40),))
    assert cflib.solve(hourly(fleet, [0, 40, 0], minutes)).cost == pytest.approx(900)
    with pytest.raises(Infeasible):
        cflib.solve(hourly(Fleet("f", (replace(COAL, ramp_up_mw=39),)), [0, 40], minutes))


@pytest.mark.parametrize("minutes", STEPS)
def test_a_store_loses_the_same_in_an_hour(minutes):
    fleet = Fleet("f", (COAL,), storage=(Storage("store", 100, 0, 0, loss=0.2, initial_mwh=100),))
    assert cflib.solve(hourly(fleet, [50], minutes)).levels["store"].iloc[-1] == pytest.approx(80)


def test_a_format_s_costs_per_step_are_converted():
    fleet = read_ucjl(ucjl([60, 120], 30), "f", whole=True)
    assert cflib.solve(fleet).prices["b1"].tolist() == pytest.approx([20, 100])
    answer = cflib.explain(fleet, "peak >= 30 at 1", vary="bids", only="peak")
    assert answer.changes.loc["peak"].tolist()[1:] == pytest.approx([100, 20, -80], abs=1e-3)
    assert cflib.solve(fleet, [250]).prices["b1"][1] == pytest.approx(2000)


@pytest.mark.parametrize("market", ["whole", "simple"])
def test_both_markets_read_a_day_of_five_minutes(tmp_path, market):
    (tmp_path / "day.json").write_text(json.dumps(ucjl([60] * 288, 5)))
    assert cflib.solve(cflib.load(tmp_path / "day.json", market=market)).cost == pytest.approx(288 * 600)


@pytest.mark.parametrize(("minutes", "periods", "hours"), [(5, 288, "24"), (1, 672, "11.2")])
def test_the_simple_market_reads_what_is_too_long_for_the_whole(minutes, periods, hours):
    document = ucjl([60] * 2016, minutes)
    with pytest.raises(CflibError, match="limit is 672.*market='simple'"):
        read_ucjl(document, "f", whole=True)
    fleet = read_ucjl(document, "f")
    assert fleet.hours == periods and f"Only the first {hours} of" in fleet.notes[0]


@pytest.mark.parametrize("weight", [1, 0.25])
def test_a_named_scenario_is_deterministic(weight):
    fleet = read_ucjl(ucjl([60], 60, **{"Scenario name": "windy", "Scenario weight": weight}), "f", whole=True)
    assert cflib.solve(fleet).cost == pytest.approx(600) and bool(fleet.notes) == (weight != 1)


@pytest.mark.parametrize(
    ("clock", "periods", "name"),
    [
        (Clock(24), 8, "hour 8"),
        (Clock(36), [12, 6, 7, 8], "hours 6-8,12"),
        (Clock(48, 30), 16, "period 16 (08:00)"),
        (Clock(48, 30), [1, 47, 48], "periods 1,47-48 (00:30, 23:30 to 24:00)"),
        (Clock(96, 30), [48, 49], "periods 48-49 (day 1 24:00 to day 2 00:30)"),
        (Clock(2, 60, tuple(stamped([0, 0], 60, "2024-01-01 23:00").index)), 2, "hour 2 (00:00)"),
        (Clock(96, 30, tuple(stamped([0] * 96).index)), [50, 51], "periods 50-51 (2024-01-02 00:30 to 01:00)"),
        (Clock(96, 30, tuple(stamped([0] * 96, start="1900-01-01").index)), 50, "period 50 (day 2 00:30)"),
    ],
)
def test_names_of_periods(clock, periods, name):
    assert clock.name(periods) == name
