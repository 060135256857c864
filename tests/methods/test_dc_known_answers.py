"""Questions on the nine grids whose distances were found by other programs."""

import json
from pathlib import Path

import pytest

import cflib
from cflib.methods.regions import regions
from tests.oracles.dc import Oracle

KNOWN = json.loads(Path(__file__).with_name("dc_known_answers.json").read_text())


@pytest.mark.parametrize(("case", "cost"), KNOWN["market_cost"].items())
def test_market_cost(case, cost):
    assert cflib.solve(case).cost == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("known", KNOWN["questions"], ids=lambda known: f"{known['case']} {known['question']}")
def test_regions_proves_the_known_distance(known):
    answer = cflib.explain(known["case"], known["question"], known["demand"])
    assert answer.status == "minimal"
    assert answer.distance == pytest.approx(known["distance"], abs=0.01)
    printed = json.loads(json.dumps(answer.to_dict()))["demand"]
    assert Oracle(cflib.load(known["case"]).with_demand(printed)).holds(answer.question)


def test_a_search_that_is_cut_short_brackets_the_known_distance(monkeypatch):
    known = next(known for known in KNOWN["questions"] if known["case"] == "case300")
    monkeypatch.setattr(regions._Regions, "goes_on", property(lambda self: self.search.visits < 100))
    answer = cflib.explain(known["case"], known["question"], known["demand"])
    assert answer.status == "found"
    assert 0 < answer.lower_bound < known["distance"] <= answer.distance + 1e-3


@pytest.mark.parametrize("known", KNOWN["questions"][4:14], ids=lambda known: known["case"])
def test_the_head_start_and_the_probes_keep_the_distance(monkeypatch, known):
    monkeypatch.setattr(regions, "_FIRST_VISITS", 0)
    answer = cflib.explain(known["case"], known["question"], known["demand"])
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(known["distance"], abs=0.01))
