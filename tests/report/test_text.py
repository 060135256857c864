import pandas as pd
import pytest

import cflib
from cflib.markets.dc.grid import Grid, Load, Unit
from cflib.wording import money

UNITS = Unit("a", 0, 0, 0.05, (0.12,)), Unit("b", 0, 0, 0.05, (0.12,)), Unit("c", 0, 0, 0.05, (0.3,))
KILOWATTS = Grid("kw", ("1",), UNITS, (Load("d", 0, 0.03),), (), (0.0,))
WASTEFUL = pd.Series({"a": 0.01, "b": 0.0, "c": 0.02})


def test_why_then_the_change_then_the_proof_then_the_detail():
    lines = str(cflib.explain("example5", "g5 >= 400")).splitlines()
    assert lines[2] == "The grid is the cause: the market would do as asked if it were not for line 4-5 at its rating."
    assert [line.split(":")[0] for line in lines[4:7]] == ["What has to change", "Status minimal", "In detail"]
    assert lines[7].endswith("line 1-4 takes off 1.98. The part of line 1-2 together with line 2-3 is not unique.")


def test_a_wish_to_make_less_names_who_would_step_in():
    text = str(cflib.why("example5", "g5 <= 100"))
    assert "cheaper to run g5 than to replace that output" in text and "from g5 (133.75 MW) to g2" in text


def test_a_dearer_unit_that_congestion_pushes_out_is_not_called_cheaper():
    reason = cflib.why("case39", "g10 >= 2300", 0.9 * cflib.load("case39").demand)
    bids = reason.market.merit_order()["bid"]
    dearer = [name for name in reason.displaced.index if bids[name] > bids["g10"]]
    assert dearer == ["g8"] and reason.sentences()[1].startswith("It is simply cheaper to run g3:")


def test_the_units_own_maximum_is_the_whole_reason():
    text = str(cflib.explain("example5", "g5 >= 700"))
    assert text.count("the maximum of g5 is 500 MW") == 1 and "line" not in text


@pytest.mark.parametrize(("case", "question"), [("example5", "flow 1-4 >= 900"), ("uc/example", "g1 off at 18")])
def test_a_reason_speaks_of_no_limits_on_changes(case, question):
    obstacle = cflib.why(case, question).obstacle
    assert "with the inputs as they are" in obstacle and "change" not in obstacle and "your" not in obstacle


def test_two_conditions_on_one_flow_state_it_once():
    assert str(cflib.why("example5", "line 4-5 not congested")).count("is -240 MW") == 1


def test_a_tie_shows_the_value_that_meets_the_question():
    idle = cflib.solve(KILOWATTS).generation[["a", "b"]].idxmin()
    text = str(cflib.explain(KILOWATTS, f"{idle} >= 0.02"))
    assert f"{idle} makes 0 MW" in text and "another solution of the same cost does" in text
    assert f"with no change, and then {idle} makes 0.0" in text
    assert "With strict, it must hold" in str(cflib.explain(KILOWATTS, f"{idle} >= 0.02", strict=True))


def test_a_given_schedule_is_told_from_the_optimum():
    assert "but the market's own optimum" in str(cflib.why(KILOWATTS, "c >= 0.01", schedule=WASTEFUL))
    assert "but a cheaper solution does" in str(cflib.why(KILOWATTS, "a >= 0.02", schedule=WASTEFUL))


@pytest.mark.parametrize(("value", "text"), [(0.57023, "0.57"), (401.999, "402"), (5.4, "5.40"), (0.00123, "0.00123")])
def test_money(value, text):
    assert money(value) == text
