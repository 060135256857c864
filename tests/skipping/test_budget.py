"""The sharing of time, on a clock that only the calls advance."""

import threading
from concurrent.futures import Future
from contextvars import copy_context
from types import SimpleNamespace

from cflib.deadline import OVER
from cflib.skipping.budget import Budget, Task
from cflib.workers.processes import Reply


def spend(needs, seconds, rows=None, least=1):
    """Each task needs so many seconds, or fails. Returns the results and the time that each call was given."""
    clock, rows, given = SimpleNamespace(remaining=seconds), rows or {}, []

    def submit(call):
        need, limit, future = needs[call.entry], call.arguments["seconds"], Future()
        given.append((call.entry, limit))
        clock.remaining -= min(need or 0, limit)
        future.set_result(Reply({"cut_short": need > limit}) if need else Reply(failure="crashed", message="gone"))
        return future

    budget = Budget(submit, 1, clock, least, rows, lambda row: rows.update({row["key"]: row}))
    budget.spend(lambda: [Task(name, name, {}) for name in needs])
    return rows, given


def test_time_that_is_left_goes_to_what_was_cut_short():
    rows, given = spend({"hard": 20, "b": 1, "c": 1, "d": 1}, 40)
    assert (given[0], given[-1]) == (("hard", 10), ("hard", 27)) and not rows["hard"]["cut_short"]


def test_nothing_starts_after_the_budget():
    rows, given = spend(dict.fromkeys("abcd", 99), 10, least=6)
    assert given == [("a", 6), ("b", 4)] and set(rows) == {"a", "b"}


def test_a_failure_costs_only_itself_and_is_tried_again_by_the_next_run():
    rows, given = spend({"a": None, "b": 1}, 10)
    assert len(given) == 2 and rows["a"]["failure"] == "crashed" and not rows["b"]["cut_short"]
    rows, given = spend({"a": 1, "b": 1}, 10, rows)
    assert given == [("a", 10)] and "failure" not in rows["a"]


def test_a_second_try_keeps_the_earlier_answer():
    for need in (99, None):
        rows, given = spend({"a": need}, 10, {"a": {"key": "a", "cut_short": True, "distance": 3.0, "seconds": 1}})
        assert given and rows["a"]["distance"] == 3


def test_a_call_that_does_not_end_is_left_behind_when_the_work_is_called_off():
    over, rows = threading.Event(), {}

    def submit(call):
        future = Future()
        if call.entry == "quick":
            future.set_result(Reply({"cut_short": False}))
        else:
            threading.Timer(0.05, over.set).start()
        return future

    budget = Budget(submit, 1, SimpleNamespace(remaining=10), 1, rows, lambda row: rows.update({row["key"]: row}))
    context = copy_context()
    context.run(OVER.set, over)
    context.run(budget.spend, lambda: [Task(name, name, {}) for name in ("quick", "endless")])
    assert set(rows) == {"quick"}
