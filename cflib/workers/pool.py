"""Spread calls over local processes or over a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing.util
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tqdm import tqdm

from cflib.errors import CflibError
from cflib.workers.processes import Call, Reply, Workers

if TYPE_CHECKING:
    from distributed import Client

Submit = Callable[[Call], "Future[Reply]"]
_CONNECT_SECONDS = 10
_node_workers = Workers()  # used inside Dask's worker processes only
# Such a process waits for its children as it ends, and runs no atexit hook before that.
multiprocessing.util.Finalize(None, _node_workers.close, exitpriority=20)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Submit]:
    """A function that starts a call. Leaving the block abandons the calls that have not ended."""
    if jobs is not None and jobs < 1:
        raise CflibError(f"The number of jobs is at least 1, not {jobs}.")
    if jobs and scheduler:
        raise CflibError("The cluster decides how many jobs run at once: give either --jobs or --scheduler.")
    if scheduler:
        with _cluster(scheduler) as submit:
            yield submit
        return
    processes = Workers()
    threads = ThreadPoolExecutor(jobs or usable_cores())
    try:
        yield lambda call: threads.submit(processes.call, call)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def calls_at_once(jobs: int | None, scheduler: str | None) -> int:
    if not scheduler:
        return jobs or usable_cores()
    with _connect(scheduler) as client:
        return max(sum(client.nthreads().values()), 1)


def replies(submit: Submit, calls: Mapping[str, Call], title: str) -> Iterator[tuple[str, Reply]]:
    """Each call's name and reply, in the order in which they end, under a progress bar."""
    names = {submit(call): name for name, call in calls.items()}
    for future in tqdm(as_completed(names), title, len(names), disable=not names, mininterval=1, ncols=80):
        yield names[future], reply_of(future)


def reply_of(future: Future[Reply]) -> Reply:
    if lost := future.exception():  # Dask gives up on a task that has taken several of its workers down
        return Reply(failure="crashed", message=type(lost).__name__)
    return future.result()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Submit]:
    with _connect(scheduler) as client:
        executor = client.get_executor(pure=False)
        try:
            yield lambda call: executor.submit(_call_on_node, call)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            _close_quietly(client)
            raise CflibError(
                f"The Dask cluster at {scheduler} was lost: it stopped, or the connection broke. The finished answers "
                "are saved. To resume, run the same command with the address of a running cluster, or without "
                "--scheduler."
            ) from error


def _close_quietly(client: Client) -> None:
    """Dask logs a page of traceback when its attempt to reconnect is cut short."""
    log = logging.getLogger("distributed.client")
    was_disabled = log.disabled
    log.disabled = True
    try:
        client.close()
    finally:
        log.disabled = was_disabled


def _call_on_node(call: Call) -> Reply:
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may not start processes
    return _node_workers.call(call)


def _connect(scheduler: str) -> Client:
    try:
        from distributed import Client
    except ImportError as error:
        raise CflibError("A scheduler needs Dask: pip install 'dask[distributed]'.") from error
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CflibError(f"No Dask scheduler answers at {scheduler!r}: {error}") from error
