import math
import re

import numpy as np
import pandas as pd
import pytest

import cflib
from cflib.answers.inputs import select_inputs
from cflib.methods.problem import Outcome
from cflib.methods.regions import regions
from cflib.protocol.history import History


@pytest.mark.parametrize(
    ("question", "options", "message"),
    [
        ("g55 >= 400", {}, "Unknown unit 'g55'. Did you mean 'g5'?"),
        ("price 9 <= 3", {}, "Unknown bus '9'"),
        ("flow 1-3 <= 3", {}, "No line joins buses 1 and 3. Bus 1 is joined to 2, 4 and 5."),
        ("g2 on at 8", {}, "DC market of one hour"),
        ("g5 >= 400", {"demand": {"d33": 1}}, "Did you mean 'd3'?"),
        ("g5 >= 400", {"demand": {"d3": -1}}, "d3 is negative"),
        ("g5 >= 400", {"demand": {"d3": math.nan}}, "d3 is nan"),
        ("g5 >= 400", {"demand": {"d3": 1, "D3": 2}}, "given twice"),
        ("g5 >= 400", {"demand": [1, 2]}, "maps load names to MW"),
        ("g5 >= 400", {"demand": {"d3": 9000}}, "infeasible"),
        ("g5 >= 400", {"method": "region"}, "Did you mean 'regions'?"),
        ("g5 >= 400", {"solver": "cplex"}, "Unknown solver"),
        ("g5 >= 400", {"method": "sos1", "solver": "highs"}, "Use solver 'scip'"),
        ("g5 >= 400", {"time_limit": 0}, "time_limit must be a number above 0"),
        ("g5 >= 400", {"max_inputs": 0}, "max_inputs must be a whole number"),
        ("g5 >= 400", {"vary": "bid"}, "Did you mean 'bids'?"),
        ("g5 >= 400", {"vary": "bids,demand"}, "give weights"),
        ("g5 >= 400", {"vary": "bids", "keep_total": True}, "needs 'demand'"),
        ("g5 >= 400", {"freeze": "g5"}, "Unknown mutable input 'g5'"),
        ("g5 >= 400", {"max_change": -5}, "Cannot use max_change"),
        ("g5 >= 400", {"max_change": {"d3": "lots"}}, "Cannot use max_change"),
        ("g5 >= 400", {"weights": {"d3": 0}}, "Use freeze"),
        ("g5 >= 400", {"method": "mip", "vary": "ratings"}, "cannot honour vary='ratings'. Use 'regions'."),
        ("g5 >= 400", {"method": "regions", "vary": "bids"}, "Use 'vertices'."),
        ("price 4 <= 30", {"vary": "bids,demand", "weights": {"bids": 1}}, "Without price questions, method 'sos1'"),
        ("g5 >= 400", {"history": pd.DataFrame({"d3": [1, 9000]})}, "scenario 1 is infeasible"),
    ],
)
def test_bad_requests_name_their_cause(question, options, message):
    with pytest.raises(cflib.CflibError, match=re.escape(message)):
        cflib.explain("example5", question, **options)


def test_a_narrow_limit_overrides_a_wide_one():
    limits = {"capacity:g5": (-5, 20), "g5": 1, "capacity": "10%", "bids": 2}
    inputs = select_inputs(cflib.load("example5"), "capacity,bids", ["g4", "g5"], "bids:g4", limits, {"bids": 7})
    assert inputs.keys == (("capacity", "g4"), ("capacity", "g5"), ("bids", "g5"))
    assert np.array([inputs.lower, inputs.upper, inputs.weights]).tolist() == [[450, 495, 9], [550, 520, 11], [1, 1, 7]]


def claim(monkeypatch, d3, bound, **limits):
    """The answer that results if a method claims this demand and lower bound."""
    outcome = Outcome(np.array([300, 480, d3, 600, 20.0]), bound, converged=True)
    monkeypatch.setattr(regions, "search_regions", lambda problem: outcome)
    return cflib.explain("example5", "g5 >= 400", **limits)


@pytest.mark.parametrize(("d3", "limits"), [(189.96, {}), (9000, {}), (190, {"max_change": 49.99})])
def test_a_wrong_claim_is_never_shown(monkeypatch, d3, limits):
    answer = claim(monkeypatch, d3, 49.96, **limits)
    assert (answer.status, answer.demand, answer.changes.empty) == ("unknown", None, True)
    assert "failed the check" in str(answer)
    with pytest.raises(cflib.CflibError, match="this answer is unknown"):
        answer.plot()


def test_minimal_needs_a_bound_that_meets_the_answer(monkeypatch):
    assert claim(monkeypatch, 190, 50).status == "minimal"
    assert claim(monkeypatch, 190, 49.9).status == "found"
    refuted = claim(monkeypatch, 190, 60)
    assert (refuted.status, refuted.lower_bound) == ("found", 0)


def test_a_history_saves_and_belongs_to_its_case(tmp_path):
    history, path = cflib.solve_history("example5", size=50), tmp_path / "past.npz"
    history.save(path)
    assert History.open(path).demand.to_numpy().tolist() == history.demand.to_numpy().tolist()
    given = [history, path, history.demand]
    assert len({cflib.explain("example5", "g5 >= 400", method="knn", history=each).distance for each in given}) == 1
    with pytest.raises(cflib.CflibError, match="another market"):
        cflib.solve_history("case5", path)
    path.write_bytes(b"not a history")
    with pytest.raises(cflib.CflibError, match="not a history"):
        cflib.solve_history("example5", path)
