import math
from datetime import UTC, datetime

import pandas as pd
import pytest

import cflib
from cflib.explorer.market_view import MarketView
from cflib.explorer.merit import suggested_question
from cflib.explorer.study_view import StudyView
from cflib.files.named_grids import pglib_files
from cflib.study.results import load_results
from cflib.wording import money, number
from tests.oracles.whole_uc import FEATURES, random_fleet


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
    assert [text for text, _ in view.unit.options] == ["g1 (skipped)", "g2", "g3"]
    view.hour.value, view.unit.value = 15, "g2"
    assert view.question.value == "g2 on at 15"
    view.question.value = "g3 off at 1-24"
    view.explain()
    assert "19.166" in view.dialogue.latest.text.value and bytes(view.dialogue.latest.image.value).startswith(
        b"\x89PNG"
    )


@pytest.mark.parametrize("case", ["uc/example", "example5"])
def test_the_skipped_units_are_those_of_the_skip_report(view, case):
    report = cflib.skips(case, time_limit=1e-9)  # lists the skips, and answers none
    reported = {(row.unit, hour) for row in report.itertuples() for hour in range(row.first_hour, row.last_hour + 1)}
    view.dispatch.show = lambda *_: None  # spares drawing each hour
    view.case.value = case
    marked, mwh = set(), 0.0
    for hour in range(1, 25 if case == "uc/example" else 2):
        view.hour.value = hour
        marked |= {(unit, hour) for text, unit in view.unit.options if text.endswith("(skipped)")}
        mwh += view._order["skipped_mw"].sum()
    assert marked == reported != set()
    assert mwh == pytest.approx(report.attrs["skipped_mwh"])


def test_own_bid_moves_that_bid_alone(view):
    view.unit.value, view.limits.vary.value = "g2", "own bid"
    view.question.value = "g2 >= 320"
    view.explain()
    assert "the bid of g2" in view.dialogue.latest.text.value and "the bid of g1" not in view.dialogue.latest.text.value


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
    assert (
        "Cannot read the question" in view.dialogue.latest.text.value and "<img" not in view.dialogue.latest.text.value
    )
    assert view.dialogue.latest.image.layout.display == "none"
    view.file.value = "absent.m"
    view.solve()
    assert "Cannot read" in view.dispatch.text.value and view.dispatch.image.layout.display == "none"


def test_a_unit_without_a_maximum_gets_a_finite_question():
    unit = pd.Series({"mw": 200.0, "min_mw": -math.inf, "max_mw": math.inf}, name="slack")
    assert str(suggested_question(unit, 0)) == "slack >= 220"


def test_not_this_one_accumulates_and_keeps_the_earlier_answers(view):
    view.question.value = "why is g5 not above 400 MW?"
    view.explain()
    frozen = []
    for _ in range(2):
        first = view.dialogue.follow_ups.children[0]
        frozen.append(first.description.removeprefix("Not this one: "))
        first.click()
    assert frozen[0] == "d3" != frozen[1] and view.limits.freeze.value == frozen
    expected = cflib.explain("example5", "g5 >= 400", freeze=frozen)
    assert view.dialogue.latest.text.value == expected._repr_html_()
    earlier = view.dialogue.earlier.text.value
    assert earlier.count("<details>") == 2 and "d3 up by 49.966 MW" in earlier and "freeze d3]" in earlier


def test_the_limits_reach_the_search(view):
    view.question.value = "g5 >= 400"
    limits = view.limits
    limits.max_change.value, limits.keep_total.value, limits.strict.value = "25%", True, True
    view.explain()
    expected = cflib.explain("example5", "g5 >= 400", max_change="25%", keep_total=True, strict=True)
    assert view.dialogue.latest.text.value == expected._repr_html_()
    limits.vary.value, limits.max_change.value, limits.only.value = "ratings", "", ["1-2"]
    view.explain()
    expected = cflib.explain("example5", "g5 >= 400", vary="ratings", only="1-2", strict=True)
    assert view.dialogue.latest.text.value == expected._repr_html_()


def test_outages_whole_markets_and_a_gap(view):
    view.case.value = "case5"
    view.options.outages.value, view.options.emergency.value = "1-4, 4-5", "1.1"
    view.solve()
    secure = cflib.solve(cflib.load("case5", outages=["1-4", "4-5"], emergency=1.1)).cost
    assert secure > cflib.solve("case5").cost and f"costs {money(secure)}" in view.dispatch.text.value
    view.case.value, view.options.market.value = "uc/example", "whole"
    view.options.gap.value = "much"
    view.solve()
    assert "Gap is a number" in view.dispatch.text.value
    view.options.gap.value = "0.01"
    view.solve()
    view.question.value = "g1 on at 3"
    view.why()
    assert "within a gap of 1 %" in view.dialogue.latest.text.value


def test_a_fleet_offers_the_inputs_that_it_has(view):
    view.limits.offer(random_fleet(0, FEATURES))
    assert {"capacity", "ratings", "loads", "reserves"} < set(view.limits.vary.options)
    view.case.value = "uc/example"
    assert view.limits.vary.options == ("demand", "bids", "own bid")


def test_a_failing_picture_keeps_the_answer(view, monkeypatch):
    monkeypatch.setattr("cflib.report.answer.Answer.plot", lambda _: 1 / 0)
    view.explain()
    assert "Status minimal" in view.dialogue.latest.text.value and view.dialogue.follow_ups.children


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


def test_a_table_of_units_takes_a_step(view, tmp_path):
    (tmp_path / "units.csv").write_text("name,max_mw,bid\ncoal,100,10\n")
    (tmp_path / "demand.csv").write_text("period,mw\n1,60\n2,80\n")
    view.file.value, view.demand.value = str(tmp_path / "units.csv"), str(tmp_path / "demand.csv")
    view.options.step.value = "30"
    view.solve()
    assert "costs 700 $" in view.dispatch.text.value and "in period 1 (00:30)" in view.dispatch.text.value
    assert view.hour.description == "Period"
