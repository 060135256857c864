"""The study's files: versioned JSON documents, and a journal that takes each result as it comes."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cflib.errors import CflibError
from cflib.files.disk import read_bytes, write_atomically

VERSION = 1
Row = dict[str, Any]


def key_of(*parts: Any) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def file_stem(case: str) -> str:
    return re.sub(r"[^\w-]+", "_", case)


def write_document(path: Path, kind: str, content: dict[str, Any]) -> None:
    write_atomically(path, _line(_header(kind) | content))


def read_document(path: Path, kind: str) -> dict[str, Any]:
    if not path.exists():
        raise CflibError(f"{path} is missing. `cflib study` writes it.")
    return _without_header(_parsed(read_bytes(path), path), kind, path)


class Journal:
    """Results by key, in a file with a header line and a line of JSON for each."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # What follows the last line break is a write that a kill cut short.
        *lines, _ = (read_bytes(path) if path.exists() else b"").split(b"\n")
        if lines:
            _without_header(_parsed(lines[0], path), "rows", path)
        self.rows: dict[str, Row] = {row["key"]: row for row in (_parsed(line, path) for line in lines[1:])}
        self._whole = False

    def add(self, row: Row) -> None:
        """Return once the row is on the disk."""
        if not self._whole:
            self.drop(())
        with self.path.open("ab") as file:
            file.write(_line(row))
            file.flush()
            os.fsync(file.fileno())
        self.rows[row["key"]] = row

    def drop(self, keys: Iterable[str]) -> None:
        """Write the file afresh, without these rows and without a torn last line."""
        for key in keys:
            self.rows.pop(key, None)
        write_atomically(self.path, b"".join(map(_line, [_header("rows"), *self.rows.values()])))
        self._whole = True


def _header(kind: str) -> dict[str, Any]:
    return {"format": f"cflib-study-{kind}", "version": VERSION}


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def _parsed(text: bytes, path: Path) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise CflibError(f"{path} is damaged. Move it away, and `cflib study` will write it again.")
    return content


def _without_header(content: dict[str, Any], kind: str, path: Path) -> dict[str, Any]:
    expected = _header(kind)
    found = {field: content.pop(field, None) for field in expected}
    if found != expected:
        wanted = f"{expected['format']} version {VERSION}"
        raise CflibError(f"{path} is {found['format']} version {found['version']}; this cflib reads {wanted}.")
    return content
