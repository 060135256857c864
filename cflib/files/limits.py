"""The largest inputs that cflib reads."""

from __future__ import annotations

from cflib.errors import CflibError

MAX_BYTES = 256 * 2**20  # of any file, packed or unpacked
MAX_TEXT_BYTES = 64 * 2**20  # of a .m or CSV file, and of an xlsx file as stored
MAX_COUNTS = {
    "buses": 100_000,
    "branches": 200_000,
    "units": 20_000,
    "lines": 1_000_000,
    "variables": 1_000_000,
    "constraints": 2_000_000,
    "table rows": 200_000,
    "table cells": 10_000_000,
}


def check_count(count: int, what: str, source: object) -> None:
    if count > MAX_COUNTS[what]:
        raise CflibError(f"{source} has more than {MAX_COUNTS[what]:,} {what}, the most that cflib reads.")


def check_size(size: int, source: object, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise CflibError(f"{source} is larger than {limit / 2**20:g} MiB, the most that cflib reads.")
