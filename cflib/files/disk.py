"""Reading and writing whole files safely."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from cflib.errors import CflibError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CflibError(f"Cannot read {path}: {error.strerror}.") from error


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that an interrupted write leaves the old one whole."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise CflibError(f"Cannot write {path}: {error.strerror}.") from error
