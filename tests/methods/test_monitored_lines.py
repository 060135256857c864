"""The search among few lines, against the search among all of them."""

import numpy as np
import pytest

import cflib
from cflib.methods.regions import regions
from cflib.methods.regions.monitored_lines import MonitoredLines
from notebooks.common.questions import dispatch_questions


@pytest.mark.parametrize("options", [{}, {"keep_total": True}, {"vary": "ratings"}, {"strict": True}], ids=str)
def test_few_lines_give_the_distance_of_all_lines(options, monkeypatch):
    grid = cflib.load("case118")
    history = cflib.solve_history(grid, size=40)
    asked = []
    for drawn in dispatch_questions(history.outcomes["generation"], [unit.name for unit in grid.units], 12, 0):
        demand, unit = history.demand.iloc[drawn.scenario], drawn.condition.unit
        asked.append((f"{unit} >= {cflib.solve(grid, demand).generation[unit] + 40}", demand))
    expected = [cflib.explain(grid, *each, time_limit=5, **options) for each in asked]

    widened, widen = [], MonitoredLines.widen
    monkeypatch.setattr(regions, "_LARGE_BYTES", 0)
    monkeypatch.setattr(regions, "_PROBED_BYTES", 0)
    monkeypatch.setattr(MonitoredLines, "widen", lambda *arguments: widened.append(widen(*arguments)) or widened[-1])
    answers = [cflib.explain(grid, *each, time_limit=5, **options) for each in asked]
    assert True in widened and False in widened  # some lines had to be added, and some searches needed no more
    assert [answer.status for answer in answers] == [answer.status for answer in expected]
    np.testing.assert_allclose(*([a.distance or 0 for a in each] for each in (answers, expected)), atol=1e-3)
