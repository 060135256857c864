"""A family of constraints that is added to the model alone is honoured by every solve and method."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import cflib
from cflib import Commitment, Output
from cflib.markets.uc import model
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from tests.oracles.uc import Enumeration

CAP_MW = 70
UNITS = (
    ThermalUnit("a", 10, 50, bid=10, ramp_up_mw=20, ramp_down_mw=20),
    ThermalUnit("b", 5, 45, bid=15, no_load_cost=30),
    ThermalUnit("c", 8, 40, bid=40, startup_cost=100, initially_on=False),
)


@pytest.fixture
def capped(monkeypatch):
    def joint_cap(m, fleet):
        m.joint_cap = pyo.Constraint(m.hours, rule=lambda m, t: m.unit["a"].output[t] + m.unit["b"].output[t] <= CAP_MW)

    monkeypatch.setattr(model, "FAMILIES", [*model.FAMILIES, joint_cap])
    fleet = Fleet("capped", UNITS, (45.0, 62.0))
    enumeration = Enumeration(fleet)
    for plan in enumeration.plans:
        plan.rows = np.vstack([plan.rows, np.hstack([np.eye(2), np.eye(2), np.zeros((2, 2))])])
        plan.sides = np.r_[plan.sides, CAP_MW, CAP_MW]
    return fleet, enumeration


def test_solve_and_check_honour_it(capped, tmp_path, monkeypatch):
    fleet, enumeration = capped
    demand = np.array([60.0, 85.0])
    assert cflib.solve(fleet, demand).cost == pytest.approx(enumeration.cost(demand))
    assert enumeration.cost(demand) > Enumeration(fleet).cost(demand) + 100
    cflib.explain(fleet, "c on at 2").save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", fleet).holds
    monkeypatch.undo()
    assert not cflib.check(tmp_path / "answer.json", fleet).holds


@pytest.mark.parametrize("condition", [Commitment("c", True, [2]), Output("c", ">=", 20, [1])], ids=str)
def test_the_methods_honour_it(capped, condition, monkeypatch):
    fleet, enumeration = capped
    nearest = enumeration.nearest([condition])
    assert abs(nearest - cflib_without_the_cap(fleet, condition, monkeypatch)) > 1
    for projected, method in [*product((4, 0), ("anytime", "decomp")), (4, "decomp-plain")]:  # which projects nothing
        monkeypatch.setattr("cflib.methods.decomposition.cuts.MOST_INPUTS", projected)  # 0: as on a long horizon
        answer = cflib.explain(fleet, condition, method=method)
        assert (answer.status, answer.distance) == ("minimal", pytest.approx(nearest, abs=0.013))


def cflib_without_the_cap(fleet, condition, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(model, "FAMILIES", model.FAMILIES[:-1])
        return cflib.explain(replace(fleet), condition).distance
