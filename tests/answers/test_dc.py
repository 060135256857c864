"""What DC answers say, on examples small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest

import cflib
from cflib.checking.fresh import back_end
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from cflib.markets.power.parser import as_question
from tests.markets.test_dc import two_buses
from tests.oracles.dc import Oracle

TWINS = two_buses(units=(Unit("one", 1, 0, 40, (10,)), Unit("two", 1, 0, 40, (10,)), Unit("peak", 1, 0, 40, (50,))))


@pytest.fixture(scope="module")
def history():
    return cflib.solve_history("example5", size=300)


def test_the_five_bus_answer():
    answer = cflib.explain("example5", "g5 >= 400")
    assert (answer.status, answer.method, answer.tie) == ("minimal", "regions", False)
    assert answer.changes["change"].to_dict() == pytest.approx({"d3": 49.9663}, abs=1e-4)
    assert cflib.solve("example5", answer.demand).generation["g5"] >= 400
    assert "d3 up by 49.966 MW" in str(answer)
    assert "Stops binding: line 1-4." in str(answer)
    assert "14.141 MW into the change, g3 reaches its maximum" in str(answer)
    assert answer.events["event"].tolist() == ["g3 reaches its maximum", "line 1-4 stops binding"]
    assert answer.events["distance"].tolist() == pytest.approx([14.141] * 2, abs=1e-3)


def test_the_path_plot_follows_plain_solves():
    answer = cflib.explain("example5", "price 4 <= 30 and g5 >= 300")
    curve = answer.plot_path().axes[1].lines[0].get_xydata()
    for share in (0.05, 0.5, 0.98):
        demand = answer.case.demand + share * (answer.demand - answer.case.demand)
        expected = cflib.solve("example5", demand).generation["g5"]
        assert np.interp(share * answer.distance, *curve.T) == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize(("case", "question"), [("example5", "g5 >= 400"), ("case118", "g5 <= 700")])
def test_the_plot_labels_the_change_and_little_else(case, question):
    answer = cflib.explain(case, question)
    texts = [text.get_text() for text in answer.plot().axes[1].texts]
    name, row = next(answer.changes.sort_values("change", key=abs, ascending=False).iterrows())
    assert f"{name}: {row['counterfactual']:,.0f}" in texts
    assert len(texts) < 60


def test_names_stay_text():
    nasty = '<b>$x^$ "and"'
    grid = two_buses(units=(Unit(nasty, 0, 0, 100, (10,)), Unit("dear", 1, 0, 100, (30,))))
    answer = cflib.explain(grid, cflib.Output(nasty, "<=", 5))
    assert "<b>" not in answer._repr_html_() + answer.factual._repr_html_()
    assert as_question(answer.to_dict()["question"]) == answer.question
    assert answer.plot()._repr_png_().startswith(b"\x89PNG")
    assert answer.plot_path()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_sos1_proves_the_example(solver):
    answer = cflib.explain("example5", "g5 >= 400", method="sos1", solver=solver)
    assert (answer.status, round(answer.distance, 3)) == ("minimal", 49.966)


def test_a_model_beyond_the_licence_names_a_free_solver():
    with pytest.raises(cflib.CflibError, match="scip"):
        cflib.explain("case300", "g12 <= 100", method="sos1", solver="gurobi", time_limit=20)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_methods_that_rest_on_history_never_claim_a_proof(history, solver):
    answers = [
        cflib.explain("example5", "g5 >= 400", method=method, history=history, solver=solver)
        for method in ("mip", "mip+cut", "knn")
    ]
    assert {(answer.status, answer.lower_bound, answer.converged) for answer in answers} == {("found", 0, True)}
    assert 49.966 < answers[0].distance < 49.967 < answers[1].distance < answers[2].distance
    for method in ("mip", "mip+cut", "knn"):
        options = {"method": method, "history": history}
        assert cflib.explain("example5", "g5 >= 400", max_change=1, **options).status == "unknown"
        forbidden = cflib.explain("example5", "g5 >= 600", **options)  # its limit proves that, not the method
        assert forbidden.status == "impossible" and "the maximum of g5" in forbidden.reason


def test_knn_is_the_nearest_scenario_that_meets_the_question(history):
    met = history.demand[history.outcomes["generation"][:, 4] >= 400]
    nearest = (met - cflib.load("example5").demand).abs().sum(axis=1).min()
    assert cflib.explain("example5", "g5 >= 400", method="knn", history=history).distance == pytest.approx(nearest)


@pytest.mark.parametrize("method", ["regions", "sos1", "mip", "mip+cut", "knn"])
def test_every_method_keeps_the_users_limits(history, method):
    answer = cflib.explain("example5", "g5 >= 400", method=method, history=history, freeze="d3", max_change=200)
    assert answer.demand["d3"] == 140
    assert 0 < answer.changes["change"].abs().max() <= 200


def test_an_answer_on_a_big_m_says_so():
    """The largest dual on record is 20 $/MWh. A line that carries 1/n of the flow binds with a dual n times that."""

    def answer(n):
        grid = two_buses(branches=(Branch("weak", 0, 1, 100, 20 / n), Branch("strong", 0, 1, 100 * (n - 1))))
        return cflib.explain(grid, "dear >= 5", {"town": 10}, method="mip", history=pd.DataFrame({"town": [10.0]}))

    assert (round(answer(9).distance, 3), answer(9).notes) == (15, ())
    assert "sits on its big-M of 200" in answer(10).notes[0]
    assert answer(11).status == "unknown"


def test_proposition_1_is_false_on_a_triangle():
    """Line 2-3 carries a third of d1 and two thirds of d3. To draw 22 MW more, d1 must rise by 24 and d3 fall by 2."""
    lines = (Branch("1-2", 0, 1, 100), Branch("2-3", 1, 2, 100, 20), Branch("3-1", 2, 0, 100))
    units = (Unit("g1", 1, 0, 50, (10,)), Unit("g2", 1, 0, 100, (20,)))
    grid = Grid("triangle", ("1", "2", "3"), units, (Load("d1", 0, 20), Load("d3", 2, 10)), lines, (0, 0, 0))
    answer = cflib.explain(grid, "g2 >= 2")
    assert (answer.status, round(answer.distance, 2)) == ("minimal", 26)
    assert (answer.counterfactual.generation - answer.factual.generation).abs().sum() == pytest.approx(22, abs=1e-3)
    assert any("edge of feasibility" in note for note in answer.notes)
    assert cflib.explain(grid, "g2 >= 2", method="sos1", proposition1=True).status == "unknown"
    holds = cflib.explain("example5", "g5 >= 400", method="sos1", proposition1=True)
    assert (holds.status, round(holds.distance, 3)) == ("found", 49.966)


def test_ties_are_named_and_strict_removes_them():
    loose, strict = (cflib.explain(TWINS, "two >= 30", strict=strict) for strict in (False, True))
    assert (loose.status, loose.tie, loose.counterfactual.generation["two"] > 29.999) == ("already_true", True, True)
    assert "rests on a tie" in str(loose)
    assert (strict.status, strict.tie, round(strict.distance, 3)) == ("minimal", False, 20)


def test_tied_units_can_share_and_strict_takes_the_worst_for_each():
    assert cflib.explain(TWINS, "one >= 30 and two >= 30").distance == pytest.approx(10, abs=1e-3)
    strict = cflib.explain(TWINS, "one >= 30 and two >= 35", strict=True)
    assert (strict.status, round(strict.distance, 3)) == ("minimal", 25)


def test_a_price_on_a_border_does_not_hold():
    border = TWINS.with_demand({"town": 80})
    assert not any(back_end(border).check(as_question(f"price b {asked}"), False).holds for asked in ("<= 20", ">= 20"))
    answer = cflib.explain(border, "price b >= 20")
    assert answer.status == "minimal"
    assert 0 < answer.distance < 1e-3
    assert cflib.solve(TWINS, answer.demand).prices["b"] == 50


@pytest.mark.parametrize(
    ("question", "limits", "reason"),
    [
        ("cheap >= 101", {}, "the maximum of cheap is 100 MW"),
        ("cheap >= 25", {}, "'cheap >= 25', the rating of line ab and the limits on what may change"),
        ("dear >= 45", {"max_change": 5}, "feasible, but never cheapest"),
        ("dear >= 45", {"freeze": "town"}, "feasible, but never cheapest"),
        ("price b >= 31", {}, "such a price"),
        ("price a >= 11", {}, "'price a >= 11', the output limits of cheap, the rating of line ab"),
    ],
)
def test_impossible_comes_with_its_reason(question, limits, reason):
    answer = cflib.explain(two_buses(), question, **limits)
    assert (answer.status, answer.distance, answer.demand) == ("impossible", None, None)
    assert reason in answer.reason


def test_impossible_under_a_cap_on_inputs_blames_the_cap():
    answer = cflib.explain("example5", "g5 >= 400", max_change=45, max_inputs=1)
    assert (answer.status, answer.reason) == (
        "impossible",
        "It takes a change of more than 1 of the inputs; 2 would do.",
    )


def test_a_unit_that_can_never_reach_its_maximum_caps_its_price():
    answer = cflib.explain("case118", "price 10 >= 26")  # g5 bids 24.98, and its only line carries 710 of its 802 MW
    assert answer.status == "impossible"
    assert "line 9-10" in answer.reason


def test_one_load_is_preferred_to_several_that_are_as_near():
    loads = (Load("remote", 0, 0), Load("town", 1, 50))
    units = (Unit("cheap", 1, 0, 60, (10,)), Unit("dear", 1, 0, 100, (30,)))
    for order in (loads, loads[::-1]):  # the line lets remote take 20 of the 40 MW
        assert cflib.explain(two_buses(units=units, loads=order), "dear >= 30").changes.index.tolist() == ["town"]


def test_alternatives_use_other_inputs():
    answer = cflib.explain("example5", "flow 1-4 <= 200", alternatives=9)
    answers = [answer, *answer.alternatives]
    used = [name for each in answers for name in each.changes.index]
    assert len(answers) >= 3
    assert len(used) == len(set(used))
    assert [each.distance for each in answers] == sorted(each.distance for each in answers)
    assert all(Oracle(each.changed_case).holds(each.question) for each in answers)
