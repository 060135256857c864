"""What keeps the time and memory for a .m file bounded, and the two ways in which reading a statement fails."""

from __future__ import annotations

import weakref

import numpy as np

from cflib.files import limits

STEP = 500  # the work of a token or an operation, counted in matrix cells
MAX_WORK = 1_000_000 * STEP
MAX_HELD_CELLS = 40_000_000


class Unreadable(Exception):
    """MATLAB that this reader does not understand. A variable holds it in place of a value that is unknown."""

    origin = ""  # the statement where the trouble began


class Exhausted(Exception):
    """The file asks for too much. Nothing after this is read."""


def check_shape(rows: int, columns: int) -> None:
    most = limits.MAX_COUNTS["table cells"]
    if max(rows, 1) * max(columns, 1) > most:
        raise Unreadable(f"a matrix would have more than {most:,} cells")


class Budget:
    """One for a file and all that it loads. It counts work and not time, so every machine reads the same files."""

    def __init__(self) -> None:
        self.work = 0
        self.held = 0

    def spend(self, work: int = STEP) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise Exhausted("the file takes more steps than cflib allows")

    def hold(self, value: object) -> None:
        """Count a new matrix for as long as it is in memory."""
        if isinstance(value, np.ndarray) and value.size > 64:
            self.held += value.size
            weakref.finalize(value, self._release, value.size)
            if self.held > MAX_HELD_CELLS:
                raise Exhausted(f"the file holds more than {MAX_HELD_CELLS:,} numbers at once")

    def _release(self, cells: int) -> None:
        self.held -= cells
