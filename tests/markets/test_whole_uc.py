"""The whole unit-commitment market against an independent enumeration, and the program that methods get of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cflib
from cflib.answers.inputs import select_inputs
from cflib.checking.integer import point_of
from cflib.deadline import Deadline
from cflib.errors import CflibError, Infeasible
from cflib.markets.power.parser import as_question
from cflib.markets.uc.case.fleet import FORMULATIONS, Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import Reserve, Storage
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.program import market_program
from cflib.markets.uc.questions import met, resolve
from cflib.markets.uc.schedule import as_schedule
from cflib.markets.uc.validator import faults
from cflib.program.asked import with_asked_columns
from cflib.program.clearing import Clearing
from cflib.program.parametric import with_all_rows
from cflib.scale import Scale
from tests.oracles.whole_uc import FEATURES, optimal_cost, random_fleet

EVERYTHING = set(FEATURES) - {"storage_modes", "shortfall"}
KINDS = "demand", "bids", "loads", "capacity", "ratings", "reserves"


def cleared(program, values=None):
    def solve(larger):
        return larger, Clearing(larger, None, Deadline()).meeting(larger.base if values is None else values)

    return with_all_rows(program, solve)


def cost(fleet, question=""):
    """Of a schedule that the validator accepts."""
    program, optimum = cleared(market_program(fleet, resolve(fleet, as_question(question)) if question else ()))
    if optimum is None:
        return math.inf
    market = as_schedule(fleet, point_of(program, optimum))
    assert faults(fleet, market.operation, market.cost) == []
    return market.cost


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_binds_and_agrees_with_the_enumeration(feature):
    beneath = {"outages": {"lines"}, "overflow": {"outages"}, "shortfall": {"reserves"}, "varying_curves": {"curves"}}
    others = (beneath | dict.fromkeys(("storage_modes", "half_hours"), {"storage"})).get(feature, set())
    binds = 0
    for seed in range(6):
        fleet = random_fleet(seed, others | {feature})
        assert (found := cost(fleet)) == pytest.approx(optimal_cost(fleet), abs=1e-5)
        binds += found < math.inf and abs(found - cost(random_fleet(seed, others))) > 0.01
    assert binds


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_ramps_with_reserves_follow_each_formulation(formulation):
    for seed in range(16):
        features = {"ramps", "shortfall", "shedding", "varying_curves" if seed % 2 else "curves"}
        fleet = random_fleet(seed, features, formulation)
        assert cost(fleet) == pytest.approx(optimal_cost(fleet), abs=1e-5)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("before", [{"initially_on": True}, {"initially_on": False, "initial_hours": 2}, {}])
def test_every_run_of_starts_costs_what_the_enumeration_says(formulation, before):
    unit = ThermalUnit("g", 1, 2, 0, startup_cost=1, cold_starts=((2, 10), (4, 100)), **before)
    fleet = Fleet("f", (unit,), (0.0,) * 5, formulation=formulation)
    for demand in np.ndindex(*[2] * 5):
        day = fleet.with_demand(demand)
        statuses = " and ".join(f"g {'on' if on else 'off'} at {hour}" for hour, on in enumerate(demand, 1))
        assert cost(day) == pytest.approx(optimal_cost(day, statuses))


@pytest.mark.parametrize(
    "question",
    [
        "battery >= 8 at 2 and battery <= -3 at 1",
        "flow l1 <= 2 at 1-2 and g2 on at 3",
        "flow b-a >= -4 at 2",
        "renewables <= 3 at 1-3",
    ],
)
def test_questions_agree_with_the_enumeration(question):
    extra = []
    for seed in range(2):
        fleet = random_fleet(seed, EVERYTHING)
        assert (found := cost(fleet, question)) == pytest.approx(optimal_cost(fleet, question), abs=1e-5)
        extra.append(found - cost(fleet))
    assert any(0.01 < each < math.inf for each in extra)


def test_asked_quantities_get_the_last_columns():
    fleet = random_fleet(0, EVERYTHING)
    market = cflib.solve(fleet)
    question = as_question("flow l2 <= 2 at 2 and battery >= 1 at 3 and flow l2 >= 0 at 2")
    plain, asked = market_program(fleet), market_program(fleet, question)
    assert asked.labels.rule[: asked.columns].tolist() == [*plain.labels.rule[: plain.columns], "flow", "net_output"]
    assert np.abs(asked.asked.rows).sum(axis=1).tolist() == [1, 1, 1]
    values = with_asked_columns(asked, market.solution)[-2:]
    assert values == pytest.approx([market.flows.at[2, "l2"], market.storage.at[3, "battery"]])


@pytest.mark.parametrize("kinds", [*((kind,) for kind in KINDS), KINDS])
@pytest.mark.parametrize("scale", [Scale(), Scale(4.0, 0.5)])
def test_a_moved_input_gives_the_market_of_the_changed_fleet(kinds, scale):
    """Through `over`, `at` and `scaled`, from a program that has no line limit yet."""
    added = 0
    for seed in range(4):
        fleet, question = random_fleet(seed, EVERYTHING), as_question("flow l1 <= 12 at 2")
        object.__setattr__(fleet, "scale", scale)
        inputs = select_inputs(fleet, kinds, weights={kinds[0]: 1})
        inputs = inputs.without(inputs.keys[1:2])
        values = inputs.tidy(inputs.factual * np.random.default_rng(seed).uniform(0.7, 1.3, len(inputs)))
        working = values * [scale.of_input(kind) for kind, _ in inputs.keys]
        program = market_program(fleet, question, inputs.keys).over(inputs.keys)
        larger, optimum = cleared(program.at((program.base + working) / 2), working)
        changed = fleet.changed(inputs.moved(values))
        added += larger.matrix.shape[0] - program.matrix.shape[0]
        assert larger.columns == program.columns
        assert optimum.cost / scale.money == pytest.approx(cost(changed, "flow l1 <= 12 at 2"), abs=1e-5)
    assert added


def test_line_limits_are_remembered_and_can_be_stated_at_once():
    fleet = random_fleet(1, {"outages", "overflow"})
    first = market_program(fleet)
    whole = first.with_all()
    assert not len(first.where("outage_limit")) and whole.with_violated is None and whole.with_all is None
    larger, optimum = cleared(first)
    assert optimum.cost == pytest.approx(cleared(whole)[1].cost)
    again = market_program(fleet.with_demand([1, 2, 3]))
    assert first.matrix.shape < again.matrix.shape == larger.matrix.shape < whole.matrix.shape


def test_a_network_without_limits_adds_no_columns():
    fleet = random_fleet(0, {"lines", "shedding"})
    lines = tuple(replace(line, rating_mw=None) for line in fleet.network.lines)
    program = market_program(replace(fleet, network=replace(fleet.network, lines=lines)))
    assert program.with_violated is None
    assert program.matrix.shape == market_program(replace(fleet, network=None)).matrix.shape


def test_every_row_is_labelled_with_a_period_of_its_columns():
    program = market_program(random_fleet(0, FEATURES)).with_all()
    rows = np.split(program.matrix.indices, program.matrix.indptr[1:-1])
    periods = program.labels.period
    assert all(periods[program.columns + at] in periods[row] for at, row in enumerate(rows) if len(row))
    assert set(program.labels.element[program.where("segment")]) == {"g1", "g2"}


def test_prices_are_the_cost_of_a_further_mw_at_a_bus():
    fleet = random_fleet(1, {"outages", "overflow", "curves", "storage"})
    market, loads = cflib.solve(fleet), fleet.inputs("loads")["value"]
    assert np.ptp(market.prices.to_numpy(), axis=1).max() > 1
    for name, mw in loads.items():
        bus, hour = name.split(" at ")
        slope = (cost(fleet.changed({("loads", name): mw + 1e-3})) - market.cost) / 1e-3
        assert slope == pytest.approx(market.prices.at[int(hour), bus], abs=1e-3)


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ("reserve", "requirement of reserve r "),
        ("level", "energy balance of battery"),
        ("overflow", "limit of line l"),
        ("generation", "the demand"),
    ],
)
def test_the_validator_finds_a_broken_rule(part, fault):
    fleet = random_fleet(1, {"outages", "overflow", "reserves", "storage"})
    run = cflib.solve(fleet).operation
    assert fault in " ".join(faults(fleet, replace(run, **{part: 0.5 * getattr(run, part)})))


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("feature", "fault"), [("ramps", "ramp limits"), ("storage_modes", "rates of battery")])
def test_the_validator_rejects_what_is_cheaper_without_a_rule(formulation, feature, fault):
    found = []
    for seed in range(4):
        free, ruled = (
            random_fleet(seed, {"shortfall", "shedding", "storage", *more}, formulation) for more in ((), (feature,))
        )
        if (market := cflib.solve(free)).cost < cost(ruled) - 1e-5:
            found.append(faults(ruled, market.operation))
    assert all(found) and fault in str(found)


def test_inputs_are_named_by_element_and_hour():
    fleet = random_fleet(0, EVERYTHING)

    def names(**limits):
        return [name for _, name in select_inputs(fleet, ["loads", "ratings"], **limits).keys]

    assert names(only="b", freeze="b at 2") == ["b at 1", "b at 3"]
    assert names(only=2, freeze="ratings") == names(only="loads:2") == ["b at 2", "c at 2"]
    with pytest.raises(CflibError, match="keep_total"):
        select_inputs(fleet, "loads", keep_total=True)
    with pytest.raises(CflibError, match="no lines with a rating"):
        select_inputs(random_fleet(0, ()), "ratings")
    old = fleet.network.lines[0]
    new = fleet.changed({("ratings", "l1 at 2"): old.rating_mw[1] / 2}).network.lines[0]
    assert new.emergency_mw == pytest.approx(np.array([1, 0.5, 1]) * old.emergency_mw)


def test_every_feature_enters_the_fingerprint_and_the_demand_does_not():
    fleets = [random_fleet(0, features) for features in ((), *FEATURES)]
    assert len({fleet.fingerprint() for fleet in fleets}) == len(fleets)
    assert all(fleet.with_demand([1, 2, 3]).fingerprint() == fleet.fingerprint() for fleet in fleets)


def test_a_shorter_demand_cuts_every_series():
    fleet = random_fleet(0, EVERYTHING)
    short = fleet.with_demand(fleet.demand_mw[:2])
    assert cost(short) == pytest.approx(optimal_cost(short)) and "first 2 of 3" in short.notes[0]


def test_a_history_knows_flows_and_storage():
    fleet = random_fleet(0, EVERYTHING)
    history = cflib.solve_history(fleet, size=3)
    markets = [cflib.solve(fleet, day) for _, day in history.demand.iterrows()]
    flows = np.array([market.flows.at[2, "l3"] for market in markets])
    level = (flows.min() + flows.max()) / 2
    assert met(fleet, as_question(f"flow l3 >= {level} at 2"), history.outcomes).tolist() == (flows >= level).tolist()
    assert history.outcomes["storage"][0, 0] == pytest.approx(markets[0].storage["battery"].to_numpy())


def test_an_infeasible_market_names_the_reserve_or_the_line(trio):
    with pytest.raises(Infeasible, match="reserve requirement of r"):
        cflib.solve(replace(trio, reserves=(Reserve("r", 45, ("mid",)),)))
    network = Network(("a", "b"), {"b": 1.0}, (Line("l1", "a", "b", 1.0, 70),))
    with pytest.raises(Infeasible, match="limit of l1 in hour 2"):
        cflib.solve(replace(trio, units=tuple(replace(unit, bus="a") for unit in trio.units), network=network))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ThermalUnit("g", 0, 2, 1, curves=(((0, 0), (1, 5), (2, 6)),)), "convex"),
        (lambda: ThermalUnit("g", 0, 2, 1, startup_cost=9, cold_starts=((3, 5),)), "after 3 hours off"),
        (lambda: Storage("s", 10, 5, 5, charge_efficiency=90), "Storage s: charge_efficiency is 90"),
        (lambda: Network(("a", "b", "c"), {"a": 1}, (Line("l", "a", "b", 1),)), "No line joins c"),
        (lambda: replace(random_fleet(0, ()), reserves=(Reserve("r", (1, 2), ("g1",)),)), "data for 2 hours"),
        (lambda: resolve(random_fleet(0, "storage"), as_question("battery on at 1")), "battery >= 10 at 1"),
        (lambda: resolve(random_fleet(0, "lines"), as_question("flow l9 <= 1 at 1")), "Unknown line"),
    ],
)
def test_bad_parts_and_questions_are_refused(make, message):
    with pytest.raises(CflibError, match=message):
        make()
