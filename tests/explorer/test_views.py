import math
from datetime import UTC, datetime

import pandas as pd
import pytest

from cflib.explorer.market_view import MarketView
from cflib.explorer.merit import suggested_question
from cflib.explorer.study_view import StudyView
from cflib.files.named_grids import pglib_files
from cflib.study.results import load_results
from cflib.wording import number


@pytest.fixture
def view(tmp_path):
    return MarketView(tmp_path)


def test_the_cheapest_skipped_unit_is_offered_first(view):
    assert [text for text, _ in view.unit.options] == ["g5 (skipped)", "g1", "g2 (skipped)", "g3", "g4"]
    assert view.question.value == "g5 >= 367"
    view.unit.value = "g1"
    assert view.question.value == "g1 <= 250"


def test_a_fleet_is_shown_hour_by_hour(view):
    view.case.value = "uc/example"
    assert view.hour.value == 7
    assert [text for text, _ in view.unit.options] == ["g1 (skipped)", "g2 (skipped)", "g3"]
    view.hour.value, view.unit.value = 15, "g2"
    assert view.question.value == "g2 on at 15"
    view.question.value = "g3 off at 1-24"
    view.explain()
    assert "19.166" in view.answer.text.value and bytes(view.answer.image.value).startswith(b"\x89PNG")


def test_own_bid_moves_that_bid_alone(view):
    view.unit.value, view.vary.value = "g2", "own bid"
    view.question.value = "g2 >= 320"
    view.explain()
    assert "the bid of g2" in view.answer.text.value and "the bid of g1" not in view.answer.text.value


def test_files_and_demand_tables(view, tmp_path):
    (tmp_path / "demand.csv").write_text("load,mw\nd3,190\n")
    view.demand.value = "demand.csv"
    view.solve()
    assert view.question.value == "g5 >= 450"
    content = memoryview(pglib_files()["pglib_opf_case14_ieee"].read_bytes())
    view.demand.value = ""
    view.upload.value = [
        {"name": "mine.m", "type": "", "size": len(content), "content": content, "last_modified": datetime.now(UTC)}
    ]
    assert "mine costs" in view.dispatch.text.value
    view.case.value = "case5"
    assert "case5 costs" in view.dispatch.text.value


def test_mistakes_are_shown_as_text_and_leave_no_stale_picture(view):
    view.explain()
    view.question.value = "<img src=x>"
    view.explain()
    assert "Cannot read the question" in view.answer.text.value and "<img" not in view.answer.text.value
    assert view.answer.image.layout.display == "none"
    view.file.value = "absent.m"
    view.solve()
    assert "Cannot read" in view.dispatch.text.value and view.dispatch.image.layout.display == "none"


def test_a_unit_without_a_maximum_gets_a_finite_question():
    unit = pd.Series({"mw": 200.0, "min_mw": -math.inf, "max_mw": math.inf}, name="slack")
    assert str(suggested_question(unit, None)) == "slack >= 220"


def test_any_saved_question_opens_to_its_saved_distance(studied):
    view = StudyView(studied)
    view.case.value, view.question.value = "case14", 2
    assert "case14" in view.summary.text.value and "knn" in view.rows.text.value
    view.open()
    rows = load_results(studied / "results/tiny/dc").rows
    (distance,) = rows.query("case == 'case14' and number == 2 and method == 'regions'")["distance"]
    assert f"{number(distance)} MW" in view.answer.text.value


def test_without_results_the_view_says_how_to_get_them(tmp_path):
    assert "cflib study" in StudyView(tmp_path).summary.text.value
