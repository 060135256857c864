"""The hourly market against every commitment of tiny fleets, and the screen against the plain decomposition."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cflib
from cflib.deadline import Deadline
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.program import market_program
from cflib.methods.anytime.copper_plate.hourly import HourlyMarket, ramps_bind
from cflib.methods.anytime.copper_plate.paths import Demands, cheapest_path
from cflib.methods.anytime.copper_plate.states import Automata
from cflib.methods.decomposition.copper_plate import CopperPlate
from tests.methods.test_uc_exactness import draw_request
from tests.oracles.uc import Enumeration, random_fleet


def hourly_market(fleet, question=()):
    plate = CopperPlate.if_plain(market_program(fleet, question, (("demand", 1),)))
    return HourlyMarket(Automata.of(plate), plate, Deadline())


def without_ramps(fleet):
    """The limits at a start and a stop stay."""
    free = {"ramp_up_mw": math.inf, "ramp_down_mw": math.inf, "initial_mw": None}
    units = (replace(u, startup_mw=u.start_limit_mw, shutdown_mw=u.stop_limit_mw, **free) for u in fleet.units)
    return replace(fleet, units=tuple(units))


@pytest.mark.parametrize("seed", range(12))
def test_without_ramps_the_path_is_the_cheapest_commitment(seed):
    fleet = without_ramps(random_fleet(seed, *[(2, 4), (3, 3)][seed % 2]))
    demand = np.array(fleet.demand_mw)
    assert hourly_market(fleet).cheap(demand).cost == pytest.approx(Enumeration(fleet).cost(demand))


def test_profiles_and_fixed_hours_are_kept():
    units = (
        ProfiledUnit("wind", (5.0, 0.0, 0.0), (40.0, 10.0, 25.0)),
        ThermalUnit("coal", 20, 80, bid=10, fixed_status=(None, None, False)),
        ThermalUnit("gas", 5, 60, bid=30, no_load_cost=50, must_run=True),
    )
    fleet = Fleet("mixed", units, (70.0, 60.0, 50.0))
    assert hourly_market(fleet).cheap(np.array(fleet.demand_mw)).cost == pytest.approx(cflib.solve(fleet).cost)


@pytest.mark.parametrize("seed", range(12))
def test_no_demand_of_a_box_has_less_regret_than_the_bound(seed):
    fleet, question, _ = draw_request(seed, 2, 3)
    hourly, enumeration, demand = hourly_market(fleet, question), Enumeration(fleet), np.array(fleet.demand_mw)
    rival = hourly.own(cflib.solve(fleet).commitment.to_numpy().T > 0)
    optimum = rival.plate.committed(rival.on, ()).dispatch(demand)
    low, high = np.maximum(demand - 25, 0), demand + 25
    levels, costs = optimum.schedule.merit.curves()
    demands = Demands(low, demand, high, np.array([1.0, 2.0, 1.0]), 3.0, levels, costs)
    path = hourly.least_regret(demands, optimum, (), math.inf)

    def net(point):
        tails = np.maximum(point - levels[:, -1], 0) * np.diff(costs)[:, -1]
        tails -= np.maximum(levels[:, 0] - point, 0) * np.diff(costs)[:, 0]
        earned = sum(map(np.interp, point, levels, costs)) + tails.sum() - 3 * demands.weights @ np.abs(point - demand)
        return enumeration.cost(point, question) - earned

    points = [path.demand, demand, *np.random.default_rng(seed).uniform(low, high, (4, 3))]
    assert path.cost <= min(map(net, points)) + 1e-6
    if not ramps_bind(optimum) and (own := hourly.own(path.on).dispatch(path.demand)) and path.cost < math.inf:
        assert ramps_bind(own) or path.cost == pytest.approx(net(path.demand))
    assert hourly.least_regret(demands, optimum, (), path.cost - 1).cost == math.inf
    assert len(cheapest_path.compiled.signatures) == 1  # another would be compiled in a question's time


def quick_day(seed):
    """Four units that cross most of their range in an hour, under a day with a peak."""
    random = np.random.default_rng(seed)
    units = tuple(
        ThermalUnit(
            f"g{at + 1}",
            min_mw=int(random.integers(2, 12)),
            max_mw=(most := int(random.integers(50, 120))),
            bid=round(20 + 9 * at + random.uniform(0, 8), 1),
            no_load_cost=int(random.integers(50, 400)),
            startup_cost=int(random.integers(200, 1500)),
            ramp_up_mw=0.7 * most,
            ramp_down_mw=0.7 * most,
            min_up_hours=int(random.integers(1, 3)),
            initially_on=at == 0,
        )
        for at in range(4)
    )
    demand = np.array([0.3, 0.36, 0.48, 0.42, 0.52, 0.38]) * sum(unit.max_mw for unit in units)
    return Fleet("day", units, tuple(demand * random.uniform(0.9, 1.1, 6)))


# Listed seeds: on some others neither method ends within a minute.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7])
def test_the_screen_alone_proves_what_the_decomposition_proves(seed, monkeypatch):
    monkeypatch.setattr("cflib.methods.anytime.anytime._Turns._plain_is_due", lambda *_: False)
    monkeypatch.setattr("cflib.methods.anytime.anytime._PROBED_LINES", 0)  # so that it has to find the answer too
    fleet = quick_day(seed)
    on = cflib.solve(fleet).commitment.stack()
    skipped = sorted(on.index[on == 0], key=lambda at: (at[1], -at[0]))
    answers = (cflib.explain(fleet, f"{unit} on at {hour}") for hour, unit in skipped)
    screened = next(answer for answer in answers if answer.status != "already_true")
    plain = cflib.explain(fleet, screened.question, method="decomp")
    assert screened.status == plain.status == "minimal"
    assert screened.distance == pytest.approx(plain.distance, abs=0.013)


def test_a_fleet_with_too_many_paths_is_left_to_the_master_problem(trio, monkeypatch):
    nothing_known = math.nan, math.nan, np.zeros((3, 3), int), np.array(trio.demand_mw)

    def overflowing(states, demands, *rest):
        return nothing_known if demands.weights.any() else cheapest_path(states, demands, *rest)

    monkeypatch.setattr("cflib.methods.anytime.copper_plate.hourly.cheapest_path", overflowing)
    monkeypatch.setattr("cflib.methods.anytime.anytime._Turns._plain_is_due", lambda *_: False)
    answer = cflib.explain(trio, "mid on at 2")
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(10 + 490 / 30, abs=2e-3))
