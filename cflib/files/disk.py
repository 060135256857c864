"""Reading and writing whole files safely."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import stat
import uuid
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

from cflib.errors import CflibError
from cflib.files import limits

_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def name_and_suffix(path: Path) -> tuple[str, str]:
    """The file's name and its suffix in lower case, both without a final .gz."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return plain.stem, plain.suffix.lower()


def read_bytes(path: Path) -> bytes:
    """The file as stored. A zip archive (xlsx, npz) must keep the size limit when unpacked too."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise CflibError(f"{path} is a folder; name a file in it.")
        limits.check_size(status.st_size, path)
        with path.open("rb") as stream:
            content = stream.read(status.st_size + 1 if stat.S_ISREG(status.st_mode) else limits.MAX_BYTES + 1)
    except OSError as error:
        raise CflibError(f"Cannot read {path}: {error.strerror}.") from error
    limits.check_size(len(content), path)  # a pipe states no size
    if content.startswith(b"PK\x03\x04"):
        _check_archive(content, path)
    return content


def _check_archive(content: bytes, path: Path) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return  # whoever opens it knows what it should have been, and says so
    # zipfile never returns more of a member than the size declared for it.
    limits.check_size(sum(member.file_size for member in members), f"{path}, unpacked,")


def read_unzipped(path: Path) -> bytes:
    """The content of a plain or gzipped file."""
    content = read_bytes(path)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise CflibError(f"{path} is a damaged gzip file: {error}.") from error
    limits.check_size(len(content), f"{path}, unpacked,")
    return content


def unicode_text(content: bytes) -> str | None:
    """The text of a file in UTF-8, UTF-16 or UTF-32; None if it is in none of them."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if encoding == "utf-8" and abs(even - odd) > len(content[:200]) / 8:  # UTF-16 without its mark
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def read_json(path: str | Path) -> Any:
    """The document in a plain or gzipped JSON file."""
    text = unicode_text(read_unzipped(Path(path)))
    if text is None:
        raise CflibError(f"{path} is not JSON in UTF-8 or UTF-16. If it is JSON, save it as UTF-8.")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):  # JSON parsers keep the last, which would drop a unit unseen
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise CflibError(f"{path} has the key {repeated!r} twice in one object; rename or remove one.")
        return found

    try:
        start = len(text) - len(text.lstrip())
        document, end = json.JSONDecoder(object_pairs_hook=without_repeats).raw_decode(text, start)
        if text[end:].strip("} \t\r\n\x1a"):  # a published UnitCommitment.jl file ends with a spare brace
            raise json.JSONDecodeError("Extra data", text, end)
        return document
    except CflibError:
        raise
    except RecursionError as error:
        raise CflibError(f"{path} is nested too deeply to be read as JSON.") from error
    except ValueError as error:
        raise CflibError(f"{path} is not valid JSON: {error}.") from error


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
