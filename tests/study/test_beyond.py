"""Simpler markets beside a fuller one, and the passing over of ties."""

import numpy as np
import pandas as pd
import pytest

import cflib
from cflib.errors import Infeasible
from cflib.study import benchmark
from cflib.study.folders import Study
from cflib.study.results import load_results
from cflib.study.variants import load_case
from cflib.uc.case import Fleet, ThermalUnit
from tests.study.cells import run_cells

pytestmark = pytest.mark.usefixtures("warm_workers")

SIZES = {"history": 30, "questions": 8, "time_limit": 60}
FULL = "case5 with outages"


def makes_enough(grid, demand, condition):
    try:
        return cflib.solve(grid, demand).generation[condition.unit] >= condition.mw - 1e-4
    except Infeasible:
        return False


def test_a_stand_ins_answer_is_tried_in_the_full_market(tmp_path):
    settings = {"seed": 0, "outages": SIZES | {"methods": {"regions": "highs"}, "cases": {FULL: {}}}}
    study = Study("tiny", settings, jobs=1, root=tmp_path)
    notebook = run_cells("10_beyond_the_paper", "definitions", "experiment", **vars(study))
    results = load_results(study.results / "outages")

    holds, already, apart = [], [], []
    for number in range(1, 9):
        question, demand = results.question(FULL, number)
        simple, full = (cflib.explain(load_case(name), question, demand) for name in ("case5", FULL))
        changed = simple.counterfactual.case.demand
        holds.append(makes_enough(load_case(FULL), changed, simple.question[0]))
        already.append(simple.distance == 0)
        apart.append(100 * (changed - full.counterfactual.case.demand).abs().sum() / full.distance)
    assert 0 < sum(holds) < 8 and any(already)
    assert results.rows.query("case == 'case5'")["holds_in"].map(bool).tolist() == holds

    simple, full = notebook.markets_table(results, "outages").values.to_dict("records")
    assert (simple["market"], full["market"], full["proved"]) == ("N-0", "N-1", 8)
    assert (simple["holds"], simple["already true"]) == (sum(holds), sum(already))
    assert simple["median apart [%]"] == pytest.approx(sum(sorted(apart)[3:5]) / 2, abs=1e-3)
    (axes,) = notebook.markets_figure(results, "outages").axes
    assert [len(points.get_offsets()) for points in axes.collections] == [8 - sum(holds), sum(holds)]


def test_ties_are_passed_over_and_counted(tmp_path):
    units = ThermalUnit("base", 0, 50, 10), ThermalUnit("idle", 0, 10, 90), ThermalUnit("mid", 5, 50, 20)
    fleet = Fleet("trio", units, (40,))
    history = cflib.solve_history(fleet, pd.DataFrame([fleet.demand]))
    texts = "idle on at 1", "mid on at 1", "idle off at 1", "mid >= 6 at 1", "idle on at 1", "mid >= 7 at 1"
    candidates = [benchmark.Question(0, text, np.array([False])) for text in texts]
    settings = {"seed": 0, "uc": SIZES | {"questions": 2, "methods": {"decomp": "highs"}, "cases": {"trio": {}}}}
    study = Study("tiny", settings, jobs=1, root=tmp_path)
    arguments = study.plans("uc"), {"trio": fleet}, {"trio": history}, {"trio": candidates}
    benchmark.run_benchmark(study, "uc", *arguments, pass_over_ties=True)
    results = load_results(study.results / "uc")
    assert results.rows[["question", "status"]].values.tolist() == [[texts[1], "minimal"], [texts[3], "minimal"]]
    assert results.question_sets["trio"]["ties"] == 2
