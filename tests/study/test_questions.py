import numpy as np
import pandas as pd
import pytest

from cflib.study.benchmark import nearest_neighbour_mw, peak_mw
from cflib.study.results import with_measures
from notebooks.common.questions import commitment_questions, dispatch_questions


def test_dispatch_questions_ask_about_the_unit_furthest_below_its_mean():
    # The means are 40 and 30, and in the last scenario no unit is below its own.
    generation = np.array([[0.0, 20], [30, 0], [50, 10], [80, 90]])
    drawn = {question.scenario: question for question in dispatch_questions(generation, ["a", "b"], 10, seed=0)}
    assert {scenario: question.condition.unit for scenario, question in drawn.items()} == {0: "a", 1: "b", 2: "b"}
    for scenario, question in drawn.items():
        output = generation[:, "ab".index(question.condition.unit)]
        assert output[scenario] < question.condition.mw <= output.max()
        assert question.met.tolist() == [mw >= question.condition.mw for mw in output]


def test_thresholds_are_uniform_between_the_output_and_its_record():
    generation = np.array([[10.0]] * 2000 + [[110.0]])
    thresholds = [question.condition.mw for question in dispatch_questions(generation, ["a"], 2000, seed=1)]
    assert np.quantile(thresholds, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx([10, 35, 60, 85, 110], abs=3)


def test_the_seed_fixes_the_questions_and_more_of_them_extend_the_list():
    generation = np.random.default_rng(0).uniform(0, 100, (50, 3))

    def asked(count, seed):
        return [(q.scenario, q.condition) for q in dispatch_questions(generation, list("abc"), count, seed)]

    assert asked(20, 7)[:5] == asked(5, 7) != asked(5, 8)


def test_commitment_questions_ask_about_the_hour_in_which_the_unit_is_most_often_on():
    commitment = np.array(
        [
            [[1, 1, 1], [1, 1, 0]],
            [[1, 1, 1], [0, 1, 0]],
            [[1, 1, 1], [0, 1, 0]],
            [[1, 1, 1], [0, 0, 0]],
        ]
    )
    drawn = {question.scenario: question for question in commitment_questions(commitment, ["a", "b"], 10, seed=0)}
    assert {at: str(q.condition) for at, q in drawn.items()} == {1: "b on at 1", 2: "b on at 1", 3: "b on at 2"}
    assert drawn[3].met.tolist() == [True, True, True, False]


def test_a_history_without_variation_gives_no_question():
    assert dispatch_questions(np.full((5, 2), 0.1), ["a", "b"], 3, seed=0) == []


def test_measures():
    demand = np.array([[10.0, 20], [11, 20], [14, 17], [40, 5]])
    assert (peak_mw(demand, "dc"), peak_mw(demand, "uc")) == (45, 40)
    assert nearest_neighbour_mw(demand, 0, np.array([False, False, True, True])) == 7
    rows = with_measures(pd.DataFrame({"distance": [3.5, None], "peak_mw": 50.0, "knn_mw": 7.0}))
    assert rows.loc[0, ["peak_normalised", "knn_ratio"]].tolist() == [7, 50]
    assert rows.loc[1, ["peak_normalised", "knn_ratio"]].isna().all()
