import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import wait
from contextlib import closing, suppress

import psutil
import pytest
from distributed import LocalCluster

from cflib import CflibError
from cflib.workers import pool
from cflib.workers.pool import replies, workers
from cflib.workers.processes import Call, Workers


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
    assert "SIGKILL" in ended[4].message and not psutil.pid_exists(ended[5].value)
    assert ended[0].value == ended[3].value != ended[5].value != ended[7].value


def test_a_crash_spares_the_call_beside_it(faults):
    with workers(2, None) as submit:
        beside = submit(misbehave("hang"))
        assert submit(misbehave("crash")).result().failure == "crashed"
        assert submit(misbehave("")).result().value and not beside.done()


def test_a_worker_is_silent_has_one_thread_and_survives_an_exit(faults, capfd, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    with workers(1, None) as submit:
        assert submit(misbehave("", float("inf"))).result().value
        assert submit(Call("sys:exit", {})).result().failure == "error"
        assert submit(Call("os:getenv", {"key": "OMP_NUM_THREADS"})).result().value == "1"
    assert capfd.readouterr() == ("", "")


def test_a_killed_script_leaves_no_process(faults, tmp_path):
    (tmp_path / "unguarded.py").write_text("""
from cflib.workers.pool import workers
from cflib.workers.processes import Call
with workers(2, None) as submit:
    hanging = submit(Call("faults:misbehave", {"how": "hang"}))
    print(submit(Call("os:getpid", {})).result().value, flush=True)
    hanging.result()
""")
    with subprocess.Popen([sys.executable, tmp_path / "unguarded.py"], stdout=subprocess.PIPE) as script:
        idle = psutil.Process(int(script.stdout.readline()))
        children = psutil.Process(script.pid).children(recursive=True)
        script.kill()
    assert idle in children
    assert_all_end(children)


def assert_all_end(processes):
    for _ in range(1200):
        with suppress(psutil.NoSuchProcess):
            if not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes):
                return
        time.sleep(0.05)
    pytest.fail(f"Still running: {processes}")


def test_an_interrupt_ends_the_calls_in_progress(faults):
    with pytest.raises(KeyboardInterrupt), workers(1, None) as submit:
        worker = submit(misbehave("")).result().value
        hanging = submit(misbehave("hang"))
        wait([hanging], timeout=0.3)
        raise KeyboardInterrupt
    assert hanging.cancelled() or hanging.result(timeout=30).failure
    assert not psutil.pid_exists(worker)


@pytest.mark.parametrize(("jobs", "scheduler", "message"), [(0, None, "at least 1"), (2, "unused", "either")])
def test_bad_options(jobs, scheduler, message):
    with pytest.raises(CflibError, match=message), workers(jobs, scheduler):
        pass


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(CflibError, match="No Dask scheduler"), workers(None, address):
            pass


@pytest.fixture
def cluster(faults, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        yield cluster


def test_on_a_cluster_a_fault_costs_one_call_and_no_process_stays(cluster):
    with pytest.raises(CflibError, match="^Cannot sample: Zero"), workers(None, cluster.scheduler_address) as submit:
        ended = [submit(call).result() for call in (misbehave("crash"), misbehave("hang", 1), misbehave(""))]
        submit(misbehave("bug")).result().required("sample")
    assert [reply.failure for reply in ended] == ["crashed", "hung", None]
    worker = psutil.Process(ended[2].value)
    cluster.close()
    assert_all_end([worker])


@pytest.mark.parametrize("when", ["during a call", "between calls"])
def test_a_lost_cluster_is_named_with_the_way_to_resume(cluster, monkeypatch, when):
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 1.5)
    message = f"{cluster.scheduler_address} was lost.*To resume"
    with pytest.raises(CflibError, match=message), workers(None, cluster.scheduler_address) as submit:
        if when == "between calls":
            cluster.close()
        for _ in replies(submit, {"quick": misbehave(""), "slow": misbehave("hang")}, "lost"):
            cluster.close()


@pytest.mark.parametrize("noticed", [True, False])
def test_a_worker_that_died_while_idle_fails_no_call(faults, noticed):
    with workers(1, None) as submit:
        first = psutil.Process(submit(misbehave("")).result().value)
        if noticed:
            first.kill()
            assert_all_end([first])
        else:
            first.suspend()
        future = submit(misbehave(""))
        if not noticed:  # the call is on its way to a process that will never read it
            wait([future], timeout=0.3)
            first.kill()
        assert future.result().failure is None and future.result().value != first.pid


def test_a_call_that_kills_its_worker_is_not_repeated(faults, tmp_path):
    with workers(1, None) as submit:
        submit(misbehave("")).result()
        assert submit(Call("faults:note_and_crash", {"path": str(tmp_path / "calls")})).result().failure == "crashed"
    assert (tmp_path / "calls").read_text() == "called\n"


def test_a_call_sends_messages_and_can_be_cancelled(faults):
    cancelled, messages = threading.Event(), []

    def on_message(message):
        messages.append(message)
        cancelled.set()

    with closing(Workers()) as processes:
        assert processes.call(Call("faults:tell_and_hang", {}), on_message, cancelled).failure == "not_run"
        assert not psutil.pid_exists(messages[0]["pid"])
        assert processes.call(misbehave("")).value
