"""The validators accept the solved markets, and name each rule that an edited solution breaks."""

from dataclasses import replace

import numpy as np
import pytest

import cflib
from cflib.errors import SolverFailed
from cflib.markets.dc import validator as dc_validator
from cflib.markets.uc import model


@pytest.mark.parametrize(
    ("generation", "flows", "cost", "fault"),
    [
        ({}, {}, 0, None),
        ({"g1": 1, "g2": -1}, {}, 1, "g1 is beyond its limit by 1 MW"),
        ({"g4": 2}, {}, 0, "bus 4 is out of balance by 2 MW"),
        ({}, {"1-4": -3, "4-5": -3, "1-5": 3}, 0, "breaks the voltage law"),
        ({}, {}, 5, "it costs"),
    ],
)
def test_a_dispatch(generation, flows, cost, fault):
    market = cflib.solve("example5")
    edited = [
        (series + series.index.map(lambda name, by=by: by.get(name, 0))).to_numpy()
        for series, by in ((market.generation, generation), (market.flows, flows))
    ]
    found = dc_validator.faults(market.case, *edited, market.cost + cost)
    assert any(fault in each for each in found) if fault else not found


@pytest.mark.parametrize(
    ("rule", "unit", "fault"),
    [
        ("ramps", {"ramp_up_mw": 10}, "the ramp limits of base"),
        ("fixed_status", {"fixed_status": (None, None, False)}, "the fixed status of base"),
        ("fixed_costs", {"no_load_cost": 7}, "it costs"),
        ("initial_ramp", {"initially_on": True, "initial_mw": 20, "ramp_up_mw": 35}, "the ramp limits of base by 5"),
    ],
)
def test_a_model_that_lacks_a_rule_is_caught(trio, monkeypatch, rule, unit, fault):
    monkeypatch.setattr(model, "_THERMAL_RULES", [each for each in model._THERMAL_RULES if each.__name__ != rule])
    monkeypatch.setattr(model, "FAMILIES", [*model.FAMILIES, lambda *_: None])  # so that it compiles afresh
    with pytest.raises(SolverFailed, match=fault):
        cflib.solve(replace(trio, units=(replace(trio.units[0], **unit), *trio.units[1:])), np.array([60, 90, 70]))
