import socket
from concurrent.futures import wait

import pytest

from cflib import CflibError
from cflib.study import running
from cflib.study.running import replies, workers
from cflib.study.worker import Call


def misbehave(how, patience=None):
    return Call("faults:misbehave", {"how": how}, patience)


def test_a_worker_is_kept_until_it_crashes_or_hangs(faults):
    calls = [
        misbehave(how, 1 if how == "hang" else None) for how in ("", "bug", "licence", "", "crash", "", "hang", "")
    ]
    with workers(1, None) as submit:
        ended = dict(replies(submit, dict(enumerate(calls)), "faults"))
    assert [ended[at].failure for at in range(8)] == [None, "error", "not_run", None, "crashed", None, "hung", None]
    assert ended[1].message == "ZeroDivisionError: oops"
    assert ended[0].value == ended[3].value != ended[5].value != ended[7].value


def test_an_interrupt_ends_the_calls_in_progress(faults):
    with pytest.raises(KeyboardInterrupt), workers(1, None) as submit:
        submit(misbehave("")).result()
        hanging = submit(misbehave("hang"))
        wait([hanging], timeout=0.3)
        raise KeyboardInterrupt
    assert hanging.cancelled() or hanging.result(timeout=30).failure


@pytest.mark.parametrize(("jobs", "scheduler", "message"), [(0, None, "at least 1"), (2, "unused", "either")])
def test_bad_options(jobs, scheduler, message):
    with pytest.raises(CflibError, match=message), workers(jobs, scheduler):
        pass


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(running, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(CflibError, match="No Dask scheduler"), workers(None, address):
            pass
