"""The notebooks' own steps, and the changes that their text suggests."""

import pytest

import cflib
from cflib import CflibError
from cflib.study import benchmark
from cflib.study.folders import Study
from cflib.study.results import load_results
from tests.data import require_fleet
from tests.study.cells import run_benchmark, run_cells

SIZES = {"history": 6, "questions": 3, "time_limit": 60}
SETTINGS = {
    "seed": 0,
    "dc": SIZES | {"methods": {"regions": "highs", "knn": "highs"}, "cases": {"case5": {}}},
    "uc": SIZES | {"methods": {"knn": "highs"}, "cases": {"uc/example": {}}},
}


@pytest.fixture
def study(tmp_path, warm_workers):
    return Study("tiny", SETTINGS, jobs=1, root=tmp_path)


def test_the_five_bus_net_is_the_market_of_example5():
    notebook = run_cells("01_five_bus_example", "net")
    assert notebook.shown == {"same market": True, "same demand": True}
    assert cflib.solve(notebook.net).prices.tolist() == pytest.approx(cflib.solve("example5").prices.tolist())


@pytest.mark.parametrize(
    ("name", "count"),
    {"case14": 777, "case30": 966, "case57": 1155, "case89": 2052, "case118": 9318, "case300": 12057}.items(),
)
def test_constraint_counts_are_the_papers(name, count):
    require_fleet(f"uc/{name}")
    assert run_cells("02_test_cases", "definitions").constraint_count(cflib.load(f"uc/{name}")) == count


def test_a_changed_net_history_and_question_reach_the_workers(study):
    notebook = run_benchmark(study, "dc", examples=True)
    results = load_results(study.results / "dc")
    assert results.question_sets["case5"]["history_size"] == 100
    assert results.rows["question"].str.startswith("g3 >=").tolist() == [True] * 6
    assert results.rows.query("method == 'knn'")["knn_ratio"].tolist() == pytest.approx([100] * 3)
    saved = results.rows.query("method == 'regions'")["distance"].tolist()
    changed, unchanged = (
        [cflib.explain(case, *results.question("case5", number)).distance for number in (1, 2, 3)]
        for case in (notebook.nets["case5"], "case5")
    )
    assert saved == pytest.approx(changed, abs=1e-3) and saved != pytest.approx(unchanged, abs=1e-3)


def test_a_changed_fleet_history_and_question_are_run(study):
    notebook = run_benchmark(study, "uc", examples=True)
    results = load_results(study.results / "uc")
    saved = results.question_sets["uc/example"]
    assert saved["fingerprint"] == notebook.fleets["uc/example"].fingerprint() != cflib.load("uc/example").fingerprint()
    assert saved["history_size"] == 3
    assert results.rows["question"].str.contains(" off at ").all() and set(results.rows["status"]) == {"found"}


def test_steps_that_are_run_again_out_of_order(study):
    notebook = run_benchmark(study, "dc")

    def run():
        benchmark.run_benchmark(study, "dc", notebook.plans, notebook.grids, notebook.histories, notebook.questions)
        return load_results(study.results / "dc").rows

    # The question and its demand are the same, but the rows of another history are not reused.
    history, (question, *_) = notebook.histories["case5"], notebook.questions["case5"]
    notebook.histories["case5"] = cflib.solve_history("case5", history.demand.iloc[[question.scenario]])
    notebook.questions["case5"] = [question._replace(scenario=0, met=question.met[[question.scenario]])]
    rows = run()
    assert rows["run"].tolist() == [2, 2] and rows["status"][0] == "minimal"
    assert rows["knn_ratio"].isna().all()  # no scenario meets the question

    notebook.nets["case5"].gen["max_p_mw"] += 1
    notebook.grids["case5"] = cflib.load(notebook.nets["case5"])
    with pytest.raises(CflibError, match="solved on another market"):
        run()
