"""Keep the current folder off the import path of the Python processes that cflib starts.

`python -c` and `python -m` look there first, so a user's random.py would be run in place of the standard library's.
"""

from __future__ import annotations

import multiprocessing.resource_tracker
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import loky.backend.resource_tracker

SAFE_PATH = "PYTHONSAFEPATH"
_starting = threading.Lock()


@contextmanager
def safe_path() -> Iterator[None]:
    """For processes that can be given neither flags nor an environment of their own. The variable is put back."""
    before = os.environ.get(SAFE_PATH)
    os.environ[SAFE_PATH] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[SAFE_PATH]
        else:
            os.environ[SAFE_PATH] = before


def start_resource_trackers() -> None:
    """Otherwise loky and multiprocessing start theirs with the first semaphore, by `python -c`."""
    with _starting, safe_path():
        loky.backend.resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
