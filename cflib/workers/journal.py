"""A journal that takes each result as it comes, so that a run which is stopped can resume."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cflib.errors import CflibError
from cflib.files.disk import read_bytes, write_atomically

VERSION = 1
_FORMAT = "cflib-study-rows"
Row = dict[str, Any]  # plain values, as JSON holds them


def key_of(*parts: object) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Journal:
    """Results by key, in a file with a header line and a line of JSON for each."""

    def __init__(self, path: Path, command: str = "cflib study") -> None:
        """`command` is the one that writes this file. An error names it."""
        self.path = path
        content = read_bytes(path) if path.exists() else b""
        *lines, _ = content.split(b"\n")  # what follows the last line break is a write that a kill cut short
        if lines:
            without_header(parse_line(lines[0], path, command), _FORMAT, path)
        rows = [parse_line(line, path, command) for line in lines[1:]]
        self.rows: dict[str, Row] = {row["key"]: row for row in rows}
        self._ends_in_whole_line = False

    def add(self, row: Row) -> None:
        """Return once the row is on the disk."""
        if not self._ends_in_whole_line:
            self.drop(())
        with self.path.open("ab") as file:
            file.write(as_line(row))
            file.flush()
            os.fsync(file.fileno())
        self.rows[row["key"]] = row

    def drop(self, keys: Iterable[str]) -> None:
        """Write the file afresh, without these rows and without a torn last line."""
        for key in keys:
            self.rows.pop(key, None)
        write_atomically(self.path, b"".join(map(as_line, [header(_FORMAT), *self.rows.values()])))
        self._ends_in_whole_line = True


def header(format_name: str) -> Row:
    return {"format": format_name, "version": VERSION}


def without_header(content: Row, format_name: str, path: Path) -> Row:
    """Refuses another format or version."""
    expected = header(format_name)
    found = {field: content.pop(field, None) for field in expected}
    if found != expected:
        wanted = f"{format_name} version {VERSION}"
        raise CflibError(f"{path} is {found['format']} version {found['version']}; this cflib reads {wanted}.")
    return content


def as_line(content: Row) -> bytes:
    return json.dumps(content, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def parse_line(text: bytes, path: Path, command: str) -> Row:
    try:
        content = json.loads(text)
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise CflibError(f"{path} is damaged. Move it away, and `{command}` will write it again.")
    return content
