"""Stand-ins for `tasks.answer_question` that misbehave on chosen methods. Workers import this by its bare name."""

import itertools
import os
import signal
import time
from pathlib import Path

from cflib.errors import SolverUnavailable
from cflib.workers.processes import tell_caller

_calls = itertools.count()


def misbehave(how):
    if how == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if how == "hang":
        time.sleep(600)
    if how == "licence":
        raise SolverUnavailable("The licence does not admit this model.")
    if how == "bug":
        raise ZeroDivisionError("oops")
    os.write(1, b"a solver's banner\n")
    return os.getpid()


def note_and_crash(path):
    with open(path, "a") as calls:
        calls.write("called\n")
    misbehave("crash")


def tell_and_hang():
    tell_caller({"pid": os.getpid()})
    misbehave("hang")


def answer(method, **_):
    misbehave(method)
    return {"status": "found", "converged": True, "distance": 1.0, "runtime": 0.1}


def answer_until_stalled(**arguments):
    """Answer three questions, then stay inside the fourth."""
    from cflib.study.tasks import answer_question

    if next(_calls) == 3:
        while Path("results/tiny/dc/rows.jsonl").read_text().count("\n") < 1 + 3:  # answers can outrun the disk
            time.sleep(0.01)
        Path("stalled").touch()
        time.sleep(600)
    return answer_question(**arguments)
