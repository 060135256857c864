import json
from pathlib import Path

import pytest

import cflib
from tests.data import require_fleet

RELEASED = Path(__file__).parents[1] / "released"


@pytest.mark.parametrize(
    ("case", "question", "options"),
    [
        ("example5", "g5 >= 400", {"demand": {"d1": 290}}),
        ("example5", "price 4 <= 30", {"vary": "ratings,capacity", "weights": {"ratings": 2}}),
        ("example5", "g4 >= 300", {"vary": "bids", "strict": True}),
        ("example5", "g1 >= 300", {}),
        ("uc/example", "g2 on at 8", {}),
    ],
)
def test_a_saved_answer_holds(tmp_path, case, question, options):
    cflib.explain(case, question, **options).save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", case).holds


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("market", "case"), [("dc", "example5"), ("uc", "uc/example")])
def test_answers_of_released_formats_still_hold(version, market, case):
    assert cflib.check(RELEASED / f"answer-{version}-{market}.json", case).holds


@pytest.mark.parametrize(("name", "case"), [("history-1-dc.npz", "example5"), ("history-1-uc.npz", "uc/example")])
def test_histories_of_released_formats_still_open(name, case):
    history = cflib.solve_history(case, RELEASED / name)
    again = cflib.solve_history(case, history.demand)
    assert history.outcomes["generation"] == pytest.approx(again.outcomes["generation"], abs=1e-4)


def edited(tmp_path, **fields):
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(json.loads((RELEASED / "answer-1-dc.json").read_text()) | fields))
    return path


def test_a_false_answer_does_not_hold(tmp_path):
    assert not cflib.check(edited(tmp_path, question="g5 >= 401"), "example5").holds


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"version": 4}, "format version 4"),
        ({"format": "other"}, "not an answer"),
        ({"case": {"name": "x", "fingerprint": "0"}}, "another market"),
        ({"distance": 3}, "changes sum to 49.9"),
        ({"distance": None, "status": "unknown"}, "no explanation to check"),
        ({"demand": {"d3": 500}}, "contradicts itself"),
        ({"changes": [{"kind": "demand"}]}, "damaged"),
        (
            {"changes": [{"kind": "demand", "name": "d3", "factual": 189, "counterfactual": 190, "change": 1}]},
            "not fit",
        ),
    ],
)
def test_an_edited_answer_is_refused(tmp_path, fields, message):
    with pytest.raises(cflib.CflibError, match=message):
        cflib.check(edited(tmp_path, **fields), "example5")


@pytest.mark.parametrize(("name", "fingerprint"), json.loads((RELEASED / "fingerprints-1.json").read_text()).items())
def test_released_fingerprints_stay(name, fingerprint):
    if name.startswith("uc/case"):
        require_fleet(name)
    assert cflib.load(name, market="simple").fingerprint() == fingerprint
