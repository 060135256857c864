import io
from dataclasses import replace

import pytest

import cflib
from cflib.explorer.merit import merit_order
from cflib.markets.power.parser import as_question
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import Reserve, Storage
from cflib.markets.uc.case.units import ThermalUnit
from cflib.report.answer import Answer
from tests.oracles.whole_uc import FEATURES, random_fleet


def test_a_ramp_stood_in_the_way():
    text = str(cflib.explain("uc/example", "g3 off at 1-24"))
    assert "g3 is off throughout (was on at 7-8)" in text
    assert "the new schedule cannot ramp fast enough: it misses the demand by 19.166 MW" in text
    assert "at 6-7, held by the ramp limits of g1 and g2." in text


def test_cost_and_capacity_stood_in_the_way(trio):
    text = str(cflib.explain(trio, "mid on at 2"))
    assert "the new schedule costs 600 $ more than the optimum" in text  # the start, and 10 MW at 10 $ more
    assert "the old schedule lacks capacity: it is 16.333 MW short in hour 2" in text


def test_only_the_unit_whose_ramp_binds_is_named(trio):
    base, mid, peak = trio.units
    fleet = replace(trio, units=(replace(base, ramp_up_mw=30, startup_mw=100), mid, replace(peak, ramp_up_mw=20)))
    text = str(answer_of(fleet, "peak on at 2", ("demand", 2), 95))
    assert "the old schedule cannot ramp fast enough" in text and "held by the ramp limits of base." in text


def test_a_fixed_schedules_cost_is_told_from_the_cost_of_forcing(trio):
    text = str(cflib.explain(trio, "mid on at 2"))
    assert "Forcing it would cost 600 $ more" in text and "is for exactly those starts and stops" in text


def test_a_battery_is_asked_for_more_than_its_rate(trio):
    reason = cflib.why(replace(trio, storage=(Storage("battery", 10, 5, 8),)), "battery >= 9 at 2")
    assert reason.sentences()[1] == "The unit's own limit forbids it: battery makes from -5 to 8 MW in hour 2."


def test_a_minimum_output_stood_in_the_way(trio):
    text = str(cflib.explain(trio, "base on at 1", [15, 90, 70]))
    assert "the new schedule runs into minimum outputs: it is 5 MW over in hour 1" in text


def test_a_minimum_time_stood_in_the_way(trio):
    fleet = replace(trio, units=(*trio.units[:2], replace(trio.units[2], min_up_hours=2)))
    assert "breaks the minimum up time of peak" in str(cflib.explain(fleet, "peak on at 2"))


def test_the_plot_shows_both_days_and_names_as_text(trio):
    fleet = replace(trio, units=(*trio.units[:2], replace(trio.units[2], name=r"_$\x$")))
    figure = cflib.explain(fleet, r'"_$\x$" on at 2').plot()
    figure.savefig(io.BytesIO())
    demand, generation = figure.axes
    assert [line.get_ydata()[1] for line in demand.lines[:2]] == pytest.approx([90, 100.01])
    assert len(generation.get_legend().get_texts()) == 3


def answer_of(fleet, question, key, value):
    """The answer that sets one input, whichever method might find it."""
    before = fleet.inputs(key[0]).at[key[1], "value"]
    markets = {"factual": cflib.solve(fleet), "counterfactual": cflib.solve(fleet.changed({key: value}))}
    found = {"status": "found", "distance": abs(value - before), "moved": {key: (before, value)}}
    return Answer(fleet, as_question(question), False, "given", "MW", **found, **markets)


def test_a_reserve_stood_in_the_way(trio):
    fleet = replace(trio, reserves=(Reserve("spin", 5, ("base", "peak")),))
    text = str(answer_of(fleet, "peak on at 2", ("reserves", "spin at 2"), 12))
    assert "the requirement of spin at 2 up by 7 MW" in text
    assert "the old schedule cannot keep to reserve spin (at 2): it misses by up to 2 MW" in text
    text = str(answer_of(replace(fleet, shed_penalty=1000), "peak on at 2", ("demand", 2), 97))
    assert "it sheds up to 2 MW of load at 2, held by reserve spin (at 2)" in text


def test_a_line_and_a_battery_are_in_the_text_and_the_plot(trio):
    units = tuple(replace(unit, bus="a" if unit.name == "base" else "b") for unit in trio.units)
    network = Network(("a", "b"), {"b": 1.0}, (Line("l1", "a", "b", 1.0, 92),))
    battery = Storage("battery", 10, 10, 10, "b", charge_cost=1)
    answer = answer_of(
        replace(trio, units=units, network=network, storage=(battery,)), "peak on at 2", ("demand", 2), 105
    )
    assert "the old schedule cannot keep to line l1 (at 2): it misses by up to 3 MW" in str(answer)
    assert "battery holds 10 MWh after hour 1 (was 0)" in str(answer)
    _, _, levels, limits = answer.plot().axes
    assert levels.lines[1].get_ydata() == pytest.approx([10, 0, 0])
    assert [tick.get_text() for tick in limits.get_yticklabels()] == ["line l1"]


def test_the_merit_order_has_the_limits_and_costs_of_its_hour():
    market = cflib.solve(random_fleet(0, FEATURES))
    order, (g1, _, wind, _) = merit_order(market, 2), market.case.units
    assert order.at["g1", "max_mw"] == g1.curves[1][-1][0] < g1.max_mw
    assert order.at["wind", "bid"] == wind.bid + wind.extra_cost[1]


def test_a_ramp_keeps_the_same_schedule_from_the_asked_output():
    units = (
        ThermalUnit("base", 20, 100, 10, ramp_up_mw=10),
        ThermalUnit("mid", 0, 100, 20, ramp_up_mw=90, must_run=True),
    )
    text = str(answer_of(Fleet("two", units, (60.0, 90.0)), "base >= 80 at 2", ("demand", 1), 70))
    assert "held to the question, cannot reach the asked MW within the ramp limits of base." in text
