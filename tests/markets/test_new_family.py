"""A family of constraints that is added to the model alone is honoured by every solve and method."""

import numpy as np
import pyomo.environ as pyo
import pytest

import cflib
from cflib import Commitment, Output
from cflib.cases.fleet import Fleet
from cflib.cases.units import ThermalUnit
from cflib.markets.uc import model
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


@pytest.mark.parametrize("method", ["anytime", "decomp", "decomp-plain"])
@pytest.mark.parametrize(
    "condition", [Commitment("c", True, [2]), Output("c", ">=", 20, [1]), Output("b", ">=", 30, [2])], ids=str
)
@pytest.mark.parametrize("projected", [True, False])
def test_the_methods_honour_it(capped, method, condition, projected, monkeypatch):
    fleet, enumeration = capped
    monkeypatch.setattr("cflib.methods.decomposition.cuts.MOST_INPUTS", 4 * projected)
    answer, nearest = cflib.explain(fleet, condition, method=method), enumeration.nearest([condition])
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(nearest, abs=0.013))
    assert abs(nearest - Enumeration(fleet).nearest([condition])) > 1
