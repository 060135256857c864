"""The committed run of the standard profile: it is whole, it does not contradict itself, and its tables are current."""

from pathlib import Path

import pytest

from cflib.study.profiles import CAUSES, MARKETS, case_plans, read_profile
from cflib.study.results import FAILURES, load_results
from tests.study.cells import BENCHMARKS, run_cells

FOLDER = Path(__file__).parents[2] / "results" / "standard"


@pytest.mark.parametrize("part", [*MARKETS, CAUSES])
def test_it_has_every_row_of_the_profile(part):
    results = load_results(FOLDER / part)
    planned = {
        (plan.case, trial.method, trial.proposition1): trial.count
        for plan in case_plans(read_profile("standard"), part)
        for trial in plan.trials
        if trial.count and results.question_sets[plan.case]["questions"]
    }
    assert results.rows.groupby(["case", "method", "proposition1"]).size().to_dict() == planned
    assert not results.rows["status"].isin(FAILURES).any()


@pytest.mark.parametrize(("part", "tolerance"), [("dc", 0.001), ("uc", 0.0125)])
def test_no_method_finds_an_answer_below_anothers_bound(part, tolerance):
    questions = load_results(FOLDER / part).rows.groupby(["case", "number"])
    assert (questions["lower_bound"].max() - questions["distance"].min()).max() <= tolerance


@pytest.mark.parametrize("market", MARKETS)
def test_the_tables_are_those_of_the_rows(market, tmp_path):
    results, comparison = load_results(FOLDER / market), run_cells("08_comparison", "definitions")
    tables = {
        "results": run_cells(BENCHMARKS[market], "table", root=tmp_path, results=results).shown,
        "distances": comparison.distances_table(results, market),
        "excess": comparison.excess_table(results, market),
        "speed": comparison.speed_table(results, market),
    }
    for name, table in tables.items():
        assert (FOLDER / "tables" / f"{market}_{name}.md").read_text() == table.markdown()
        assert (FOLDER / "tables" / f"{market}_{name}.csv").read_text() == table.csv()
