"""The study's versioned JSON documents. Each is one line, with a header like the journal's."""

from __future__ import annotations

import re
from pathlib import Path

from cflib.errors import CflibError
from cflib.files.disk import read_bytes, write_atomically
from cflib.workers.journal import Journal, Row, as_line, header, key_of, parse_line, without_header

__all__ = ["Journal", "file_stem", "key_of", "read_document", "write_document"]  # Journal and key_of: a released path


def file_stem(case: str) -> str:
    return re.sub(r"[^\w-]+", "_", case)


def write_document(path: Path, kind: str, content: Row) -> None:
    write_atomically(path, as_line(header(f"cflib-study-{kind}") | content))


def read_document(path: Path, kind: str) -> Row:
    if not path.exists():
        raise CflibError(f"{path} is missing. `cflib study` writes it.")
    return without_header(parse_line(read_bytes(path), path, "cflib study"), f"cflib-study-{kind}", path)
