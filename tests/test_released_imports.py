"""What released docs and notebooks import is still there and does what they use it for."""

import importlib

import pytest

import cflib
from cflib.answers.markets import market_kind
from cflib.deadline import Deadline
from cflib.markets.dc.model import market_model
from cflib.questions.limits import select_inputs
from cflib.questions.parser import as_question

RELEASED = {
    "cflib.answers.markets": ["market_kind"],
    "cflib.cases.example": ["example_fleet"],
    "cflib.cases.fleet": ["ThermalUnit"],
    "cflib.cases.units": ["ThermalUnit"],
    "cflib.deadline": ["Deadline"],
    "cflib.errors": ["Infeasible", "OutOfTime", "SolverUnavailable"],
    "cflib.explorer": ["explore"],
    "cflib.files.disk": ["write_atomically"],
    "cflib.files.history": ["History"],
    "cflib.files.sources": ["load_net"],
    "cflib.markets.dc.model": ["market_model"],
    "cflib.markets.uc.history": ["sample_profiles"],
    "cflib.methods.choice": ["METHODS"],
    "cflib.program.pyomo_models": ["compile_model"],
    "cflib.program.solvers": ["solve_program"],
    "cflib.questions.limits": ["select_inputs"],
    "cflib.questions.merit": ["skipped"],
    "cflib.questions.parser": ["as_question"],
    "cflib.report.plotting": ["figure", "label"],
    "cflib.study.benchmark": ["Question", "run_benchmark"],
    "cflib.study.folders": ["Study"],
    "cflib.study.histories": ["sample_histories"],
    "cflib.study.manifest": ["machine", "record_run"],
    "cflib.study.packing": ["call_of"],
    "cflib.study.profiles": ["CAUSES"],
    "cflib.study.results": ["FAILURES", "PROVED", "Results", "load_results"],
    "cflib.study.running": ["replies", "workers"],
    "cflib.study.store": ["Journal", "key_of"],
    "cflib.study.tasks": ["warm_up"],
    "cflib.study.variants": ["load_case", "split_variant"],
    "cflib.study.worker": ["Call"],
    "cflib.uc.case": ["Fleet", "ThermalUnit"],
    "cflib.uc.example": ["example_fleet"],
    "cflib.uc.history": ["sample_profiles"],
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_path_has_its_names(module):
    assert set(RELEASED[module]) <= set(dir(importlib.import_module(module)))


def test_every_public_name_loads():
    assert [getattr(cflib, name).__name__ for name in cflib.__all__] == cflib.__all__


def test_the_calls_of_the_released_speed_notebook():
    grid = cflib.load("example5")
    verdicts = [market_kind(grid).check(grid, as_question(f"g5 >= {mw}"), False, None, Deadline()) for mw in (200, 400)]
    assert [verdict.holds for verdict in verdicts] == [True, False]
    inputs = select_inputs(grid)
    assert market_model(grid, as_question("g5 >= 400"), inputs.keys).program.base.tolist() == grid.demand.tolist()
