import _thread
import importlib.util
import math
import signal
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from cflib.deadline import Deadline
from cflib.errors import CflibError, SolverUnavailable
from cflib.program.pyomo_models import solve_model
from cflib.program.solvers import SOLVERS

INSTALLED = [name for name, solver in SOLVERS.items() if importlib.util.find_spec(solver.package)]


def knapsack():
    """Of the eight choices, items 0 and 2 are worth most within the weight: 17."""
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(3), within=pyo.Binary)
    model.weight = pyo.Constraint(expr=(1, 3 * model.take[0] + 4 * model.take[1] + 2 * model.take[2] + 1, 6))
    model.loss = pyo.Objective(expr=100 - 10 * model.take[0] - 13 * model.take[1] - 7 * model.take[2])
    return model


def market_split():
    """Cornuéjols and Dawande's family, which branch and bound cannot finish."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(60), within=pyo.Binary)
    model.miss = pyo.Var(range(7), within=pyo.NonNegativeReals)
    model.split = pyo.ConstraintList()
    for row, miss in zip(weights.tolist(), model.miss.values(), strict=True):
        model.split.add(pyo.sum_product(dict(enumerate(row)), model.take, index=range(60)) + miss == sum(row) // 2)
    model.total = pyo.Objective(expr=sum(model.miss.values()))
    return model


@pytest.mark.parametrize("solver", INSTALLED)
def test_optimum_is_loaded_silently(solver, capfd):
    model = knapsack()
    solution = solve_model(model, solver, Deadline())
    assert (solution.status, solution.objective, solution.bound) == ("optimal", pytest.approx(83), pytest.approx(83))
    assert [item.value for item in model.take.values()] == [1, 0, 1]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", INSTALLED)
def test_fixed_variables_can_make_a_model_infeasible(solver):
    model = knapsack()
    model.take.fix(1)
    solution = solve_model(model, solver, Deadline())
    assert (solution.status, solution.objective, solution.bound) == ("infeasible", None, math.inf)


@pytest.mark.parametrize("solver", INSTALLED)
def test_special_ordered_sets(solver):
    model = knapsack()
    model.one = pyo.SOSConstraint(var=model.take, sos=1)
    if SOLVERS[solver].sos:
        assert solve_model(model, solver, Deadline()).objective == pytest.approx(87)
    else:
        with pytest.raises(CflibError, match="scip"):
            solve_model(model, solver, Deadline())


@pytest.mark.parametrize("solver", INSTALLED)
def test_deadline_stops_the_solver(solver):
    assert solve_model(knapsack(), solver, Deadline(0)).objective is None
    solution = solve_model(market_split(), solver, Deadline(0.3))
    assert solution.status == "stopped"
    assert solution.objective is None or solution.bound < solution.objective


@pytest.fixture
def ctrl_c_enabled():
    """A shell's background job starts with SIGINT ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("solver", INSTALLED)
def test_ctrl_c_reaches_the_caller(solver, ctrl_c_enabled):
    solve_model(knapsack(), solver, Deadline())  # so that the interrupt lands in the solver, not in a first import
    model = market_split()
    threading.Timer(0.5, _thread.interrupt_main).start()
    deadline = Deadline(60)
    with pytest.raises(KeyboardInterrupt):
        solve_model(model, solver, deadline)
    assert not deadline.passed


def test_missing_solver_names_a_free_one(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(SolverUnavailable, match="free solver 'scip'"):
        solve_model(knapsack(), "gurobi", Deadline())


@pytest.mark.skipif("gurobi" not in INSTALLED, reason="needs gurobipy")
def test_model_beyond_the_gurobi_licence_names_a_free_solver():
    model = knapsack()
    model.spare = pyo.Var(range(3000), bounds=(0, 1))
    try:
        assert solve_model(model, "gurobi", Deadline()).objective == pytest.approx(83)  # a full licence
    except SolverUnavailable as error:
        assert "too large" in str(error) and "'highs'" in str(error)


def test_import_leaves_pyomo_alone():
    code = "import sys, cflib.program.solvers; print('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"
