"""What is stored about fleets whose step is not an hour."""

import json
import random
from pathlib import Path

import pandas as pd
import pytest

import cflib
from cflib.cli import main
from cflib.markets.uc.case.rates import per_hour, per_period

RELEASED = Path(__file__).parents[1] / "released"
TWENTY = RELEASED / "twenty-minutes"
UNITS = RELEASED / "answer-3-units.csv"


def edited(path, tmp_path, edit):
    saved = json.loads(path.read_text())
    edit(saved)
    (tmp_path / "edited.json").write_text(json.dumps(saved))
    return tmp_path / "edited.json"


@pytest.mark.parametrize("vary", ["bids", "demand"])
def test_released_answers_hold(vary):
    assert cflib.check(TWENTY / f"answer-2-{vary}.json", TWENTY / "fleet.json").holds


def test_a_released_bid_is_read_per_step(tmp_path):
    """The answer lies on a tie, so it fails with a little less of its change."""

    def nearer(saved):
        for field in ("counterfactual", "change"):
            saved["changes"][0][field] += 0.01
        saved["distance"] -= 0.01

    assert not cflib.check(edited(TWENTY / "answer-2-bids.json", tmp_path, nearer), TWENTY / "fleet.json").holds


def test_a_released_history_opens():
    history = cflib.solve_history(TWENTY / "fleet.json", TWENTY / "history-1.npz")
    again = cflib.solve_history(TWENTY / "fleet.json", history.demand)
    assert history.outcomes["generation"] == pytest.approx(again.outcomes["generation"], abs=1e-4)


@pytest.mark.parametrize("minutes", [1, 3, 5, 12, 20])
def test_a_rate_keeps_the_digits_of_its_fingerprint(minutes):
    """A tenth digit of 5 is where the last bit decides the ninth."""
    draw = random.Random(minutes)
    for rate in (float(f"{draw.randrange(10**8, 10**9)}5e-6") for _ in range(2000)):
        assert f"{per_period(per_hour(rate, minutes), minutes):.9g}" == f"{rate:.9g}"


def test_an_answer_of_version_3_is_checked_on_its_table_alone():
    assert main(["check", str(RELEASED / "answer-3-uc.json"), str(UNITS)]) == 0
    market = cflib.check(RELEASED / "answer-3-uc.json", UNITS).market
    assert market.case.clock.name(3) == "period 3 (08:00)"
    with pytest.raises(cflib.CflibError, match="another market"):
        cflib.check(RELEASED / "answer-3-uc.json", cflib.load(UNITS).with_step(15))


def test_an_answer_s_step_cannot_be_edited(tmp_path):
    path = edited(RELEASED / "answer-3-uc.json", tmp_path, lambda saved: saved["case"].update(step_minutes=60))
    with pytest.raises(cflib.CflibError, match="another market"):
        cflib.check(path, UNITS)


@pytest.mark.parametrize("stamped", [True, False])
def test_a_saved_answer_keeps_its_clock(tmp_path, stamped):
    fleet, demand = cflib.load(UNITS), pd.DataFrame({"mw": [60, 90, 70, 80], "reserve_mw": 5})
    if stamped:
        demand.index = pd.date_range("2024-10-27 00:30", periods=4, freq="30min", tz="Europe/London", name="end")
    else:
        fleet = fleet.with_step(15)
    answer = cflib.explain(fleet, "gas on at 2", demand, vary="bids", only="gas")
    answer.save(tmp_path / "answer.json")
    verdict = cflib.check(tmp_path / "answer.json", UNITS)
    assert verdict.holds and verdict.market.case.clock == answer.case.clock
    assert verdict.market.cost == pytest.approx(answer.counterfactual.cost)
