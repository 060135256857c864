"""Models that other tools build. The changed model, solved by its own tool, does as asked."""

import pandas as pd
import pytest

import cflib
from tests.models.samples import egret_dcopf, papers_commitment, solved, write


def test_egrets_dcopf_gives_the_distance_of_the_named_grid():
    model, demand = egret_dcopf("pglib_opf_case5_pjm__api"), {"d2": 598.134, "d3": 682.76, "d4": 303.517}
    for load, mw in demand.items():
        model.pl[load[1:]].fix(mw / 100)
    named = cflib.explain("case5", "g4 >= 393", demand)
    answer = cflib.explain(model, model.pg["4"] >= 3.93, vary=model.pl)
    assert answer.factual.cost == pytest.approx(named.factual.cost)
    assert answer.status == named.status == "minimal"
    assert answer.distance * 100 == pytest.approx(named.distance, abs=1e-3)


@pytest.mark.parametrize("form", ["pyomo", "lp", "mps"])
def test_the_papers_commitment_gives_the_distance_of_the_fleet(tmp_path, trio, form):
    model, own = papers_commitment(trio), cflib.explain(trio, "peak on at 2")
    if form == "pyomo":
        answer = cflib.explain(model, model.on["peak", 2] == 1, vary=model.demand)
    else:
        answer = cflib.explain(write(model, tmp_path / f"day.{form}"), "on(peak_2) >= 1", vary="*balance*")
    assert answer.factual.cost == pytest.approx(own.factual.cost)
    assert answer.status == "minimal" and answer.distance == pytest.approx(own.distance, abs=0.02)


def egret_day():
    from egret.data.model_data import ModelData

    def thermal(least, most, bid, hours_on):
        curve = [(least, 50 + bid * least), (most, 50 + bid * most)]
        return {
            **{"generator_type": "thermal", "bus": "town", "fuel": "G", "in_service": True},
            **{"p_min": least, "p_max": most, "min_up_time": 2, "min_down_time": 1},
            **dict.fromkeys(("ramp_up_60min", "ramp_down_60min", "startup_capacity", "shutdown_capacity"), most),
            **{"initial_status": hours_on, "initial_p_output": 60 if hours_on > 0 else 0, "startup_cost": [(1, 200)]},
            "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": curve},
        }

    system = {"time_keys": ["1", "2", "3"], "time_period_length_minutes": 60, "baseMVA": 100.0}
    elements = {
        "bus": {"town": {}},
        "load": {"town": {"bus": "town", "p_load": {"data_type": "time_series", "values": [60, 85, 70]}}},
        "generator": {"coal": thermal(20, 100, 20, hours_on=5), "gas": thermal(10, 50, 50, hours_on=-5)},
        "branch": {},
    }
    return ModelData({"system": system | {"reference_bus": "town", "reference_bus_angle": 0.0}, "elements": elements})


def test_an_egret_unit_commitment():
    from egret.models.unit_commitment import create_tight_unit_commitment_model

    model = create_tight_unit_commitment_model(egret_day(), network_constraints="power_balance_constraints")
    answer = cflib.explain(model, model.UnitOn["gas", 2] == 1, vary=model.Demand, strict=True)
    assert answer.status == "minimal" and answer.changes.index.tolist() == ["Demand[town,2]"]
    assert 0.15 < answer.distance < 0.151  # in per unit; shedding a very little is cheaper than a start
    assert solved(answer.apply(model)).UnitOn["gas", 2].value == pytest.approx(1)
    assert solved(model).UnitOn["gas", 2].value == pytest.approx(0)


def test_an_oemof_model_with_storage():
    from oemof import solph

    system = solph.EnergySystem(timeindex=pd.date_range("2030", periods=3, freq="h"), infer_last_interval=False)
    bus = solph.Bus(label="el")
    system.add(bus, solph.components.Sink(label="town", inputs={bus: solph.Flow(fix=[40, 90], nominal_capacity=1)}))
    for name, mw, bid in (("coal", 80, 20), ("gas", 50, 50)):
        system.add(solph.components.Source(name, outputs={bus: solph.Flow(nominal_capacity=mw, variable_costs=bid)}))
    ports = {"inputs": {bus: solph.Flow()}, "outputs": {bus: solph.Flow()}}
    system.add(solph.components.GenericStorage("battery", nominal_capacity=25, initial_storage_level=0, **ports))
    model = solph.Model(system)

    answer = cflib.explain(model, "flow[gas,el,1] >= 5", vary="flow[el,town,*]", strict=True)
    assert answer.status == "minimal" and answer.distance == pytest.approx(80 + 25 + 5 - 90, abs=1e-3)
    changed = answer.apply(model)
    changed.solve(solver="highs")
    assert changed.find_component("flow")[changed.es.groups["gas"], changed.es.groups["el"], 1].value >= 5 - 1e-6
    assert model.dual is None and model.flow[system.groups["gas"], bus, 1].value is None
