"""The report's folder: skips.csv, skips.html, and the journal from which a run resumes."""

from __future__ import annotations

import csv
import hashlib
import os
import re
import sys
from pathlib import Path

import pandas as pd

from cflib.errors import CflibError
from cflib.files.disk import read_bytes, write_atomically
from cflib.markets.power.case import PowerResult
from cflib.skipping.table import VERSION
from cflib.workers.journal import Journal

_JOURNAL = "skips.rows.jsonl"
_FILES = "skips.csv", "skips.html"


class Folder:
    """The journal also holds a hash of each file written, so that only cflib's own, unedited files are replaced."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise CflibError(f"out is the path of a folder, not {path!r}.")
        self.path = Path(os.path.expanduser(path))
        if self.path.exists() and not self.path.is_dir():
            raise CflibError(f"{self.path} is a file; the report needs a folder.")
        self.journal = Journal(self.path / _JOURNAL, "cflib skips")
        self._runs_present()
        self.journal.drop(())  # a folder that cannot be written fails now, and not after the work

    def write(self, table: pd.DataFrame, result: PowerResult, run: str) -> None:
        from cflib.skipping.page import page

        if self._runs_present() - {run}:
            print(f"cflib: replacing the report of another case, demand or options in {self.path}", file=sys.stderr)
        for name, content in zip(_FILES, (_csv(table), page(table, result).encode()), strict=True):
            self.journal.add({"key": _hash(content), "file": name, "run": run})
            write_atomically(self.path / name, content)

    def _runs_present(self) -> set[str]:
        runs = set()
        for path in filter(Path.exists, (self.path / name for name in _FILES)):
            if (row := self.journal.rows.get(_hash(read_bytes(path)))) is None:
                raise CflibError(f"{path} is not as cflib wrote it, so it stays. Move it away, or name another folder.")
            runs.add(row["run"])
        return runs


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _csv(table: pd.DataFrame) -> bytes:
    """An apostrophe keeps a spreadsheet from taking text for a formula, and a byte-order mark from misreading it."""
    cells = table.map(_inert)
    text = cells.assign(format=f"cflib-skips-{VERSION}").to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell)
    return f"'{cell}" if is_formula else cell
