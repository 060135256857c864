"""What a client gets while it waits, when time runs out, and after it cancels."""

import sys
import time

import psutil
import pytest

import cflib
from cflib.deadline import Deadline
from tests.dialogue.clients import connected, error
from tests.dialogue.slow_tools import CALL_SECONDS
from tests.workers.test_pool import assert_all_end

QUESTION = {"case": "example5", "question": "g5 >= 400"}
PATIENT = {"time_limit": 100}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def session(root):
    command = [sys.executable, "-c", "from tests.dialogue.slow_tools import serve; serve()"]
    with connected(command, root) as session:
        yield session


@pytest.fixture
def worker(session, root):
    """The process of the next call, with its imports done."""
    for path in root.glob("*.pid"):
        path.unlink()
    return psutil.Process(session.call("explain", **QUESTION, **PATIENT).structured_content["pid"])


def wait_until(condition):
    deadline = Deadline(120)
    while not condition():
        assert not deadline.passed
        time.sleep(0.05)


def test_compiling_counts_towards_the_time_of_a_call(session, worker):
    result = session.call("explain", **QUESTION, columns={"stall": "compiling"}).structured_content
    assert result["status"] == "unknown" and "less than its time limit" in result["notes"][-1]
    assert result["notes"][-1] in result["text"]


def test_compiling_goes_on_after_its_call(session, worker, root):
    assert "goes on meanwhile" in error(session.call("explain", **QUESTION, columns={"stall": "compiling long"}))
    time.sleep(0.5)  # a worker that is stopped has ended by then
    (root / "go").touch()
    wait_until(lambda: not (root / "go").exists())
    time.sleep(0.5)  # for its reply
    assert worker.is_running()


def test_an_answer_outlives_wording_that_does_not_end(session, worker):
    result = session.call("explain", **QUESTION, columns={"stall": "wording"}).structured_content
    assert result["distance"] == pytest.approx(cflib.explain(**QUESTION).distance)
    assert "What has to change" in result["text"] and "could not be worked out" in result["notes"][-1]
    assert_all_end([worker])


def test_a_call_without_a_result_sends_progress_and_says_where_it_was(session, worker):
    progress = []
    result = session.call(
        "solve", case="example5", columns={"stall": "reading"}, on_progress=lambda *p: progress.append(p)
    )
    assert "reading the case" in error(result) and "time_limit" in error(result)
    seconds, totals, lines = zip(*progress, strict=True)
    assert list(seconds) == sorted(set(seconds)) and set(totals) == {CALL_SECONDS} and "reading the case" in lines[-1]
    assert_all_end([worker])


def test_cancelled_calls_free_their_workers(session, worker, root):
    stalled = [session.start("solve", case="example5", columns={"stall": "reading"}, **PATIENT) for _ in range(2)]
    wait_until(lambda: len(list(root.glob("*.pid"))) == 2)
    assert "No worker came free" in error(session.call("solve", case="example5"))
    busy = [psutil.Process(int(path.stem)) for path in root.glob("*.pid")]
    for call in stalled:
        call.cancel()
    assert_all_end(busy)
    assert not session.call("solve", case="example5", **PATIENT).is_error


def test_a_worker_that_died_while_idle_fails_no_call(session, worker):
    worker.kill()
    assert session.call("solve", case="example5", **PATIENT).structured_content["pid"] != worker.pid
