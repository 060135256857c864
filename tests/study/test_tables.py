"""Tables and figures of made-up rows, whose statistics can be worked out by hand."""

from dataclasses import replace

import pandas as pd
import pytest

from cflib.study.figures import benchmark_figure, colour, cumulative_share
from cflib.study.folders import Study
from cflib.study.metrics import with_measures
from cflib.study.results import Results
from cflib.study.tables import proposition1_table, results_table


def results_of(*rows):
    frame = pd.DataFrame(rows, columns=["method", "number", "status", "converged", "runtime", "distance"])
    frame = frame.assign(case="grid", solver="highs", time_limit=10.0, peak_mw=200.0, knn_mw=50.0)
    frame["lower_bound"] = frame["distance"].where(frame["status"] == "minimal", 0.0)
    frame = frame.assign(proposition1=frame["method"].str.endswith("!"), method=frame["method"].str.rstrip("!"))
    return Results(with_measures(frame.astype({"runtime": float})), {}, stand_ins=False, missing=0)


RESULTS = results_of(
    ("regions", 1, "minimal", True, 1.0, 10.0),
    ("regions", 2, "minimal", True, 3.0, 40.0),
    ("regions", 3, "minimal", True, 2.0, 30.0),
    ("regions", 4, "found", False, 10.0, 20.0),
    ("mip", 1, "found", True, 4.0, 12.0),
    ("mip", 2, "found", False, 10.0, 48.0),
    ("mip", 3, "hung", False, None, None),
    ("mip!", 1, "found", True, 6.0, 12.5),
    ("sos1", 1, "not_run", False, None, None),
)


def test_methods_are_compared_on_the_questions_they_share():
    lines = results_table(RESULTS).values
    assert lines[["method", "n"]].values.tolist() == [["regions", 3], ["mip", 3], ["regions", 4], ["sos1 (not run)", 0]]
    assert lines.iloc[0, 3:].tolist() == [3, 3, 3, 0, 2, 3, 2, 12.5, 20, 50, 80]
    assert lines.iloc[1, 3:].tolist() == [1, 2, 0, 1, 8, 10, 2, 15, 24, 60, 96]
    assert lines.iloc[2, 3:].tolist() == [3, 4, 3, 0, 4, 10, 4, 12.5, 20, 50, 80]


def test_a_method_that_seldom_answers_does_not_empty_the_comparison():
    rows = [("regions", number, "minimal", True, 1.0, 10.0) for number in (1, 2)]
    rows += [("mip", 1, "found", True, 1.0, 5.0), ("mip", 2, "unknown", False, 10.0, None)]
    lines = results_table(results_of(*rows)).values
    assert lines["compared"].tolist() == [2, 0] and lines["PND mean [%]"].isna().tolist() == [False, True]


def test_the_best_of_a_block_is_bold():
    bold = results_table(RESULTS).bold
    assert {at for at, _ in bold} == {0}
    assert {(0, "converged"), (0, "time mean [s]"), (0, "PND mean [%]")} <= bold


def test_proposition1_is_timed_on_the_same_questions():
    assert proposition1_table(RESULTS).values.values.tolist() == [["grid", "mip", 1, 1, 1, 4, 6, 1.5, 0.5]]


def test_time_outs_keep_the_cumulative_curve_below_100():
    regions = RESULTS.rows[RESULTS.rows["method"] == "regions"]
    assert cumulative_share(regions, (0.1, 20)) == ([0.1, 1, 2, 3, 20], [0, 25, 50, 75, 75])


def test_each_method_has_a_colour_of_its_own():
    methods = ["regions", "sos1", "mip", "mip+cut", "anytime", "decomp", "decomp+cut", "knn"]
    assert len(set(map(colour, methods))) == len(methods)


@pytest.mark.parametrize(
    "results",
    [
        RESULTS,
        results_of(("mip", 1, "crashed", False, None, None)),
        results_of(("mip", 1, "not_run", False, None, None)),
        results_of(*(("mip", number, "found", True, number / 4, number) for number in range(1, 30))),
    ],
)
def test_stand_ins_and_missing_rows_are_labelled_whatever_the_rows(results):
    results = replace(results, stand_ins=True, missing=4)
    for text in (benchmark_figure(results).legends[0].get_title().get_text(), results_table(results).markdown()):
        assert "Stand-in" in text and "unfinished" in text


def test_the_same_results_give_the_same_files(tmp_path):
    study = Study("made-up", root=tmp_path)
    for name in ("first", "second"):
        study.save_figure(name, benchmark_figure(RESULTS))
    for suffix in ("pdf", "png"):
        assert (study.figures / f"first.{suffix}").read_bytes() == (study.figures / f"second.{suffix}").read_bytes()


def test_a_case_without_questions_is_named():
    sets = {"grid": {"questions": [{}]}, "idle": {"questions": []}}
    assert "same outcome: idle." in results_table(replace(RESULTS, question_sets=sets)).markdown()
