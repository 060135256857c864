"""The fields of the case in a .m or .mat file, and in the files beside it that it loads."""

from __future__ import annotations

import io
import os
import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.disk import read_unzipped, unicode_text
from cflib.files.matlab import script as matlab
from cflib.files.matlab.budget import STEP, Budget, Exhausted, Unreadable

_MAX_CHAIN = 8  # of files that load each other


def read_fields(path: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The fields, and for each that the file edits, the last such statement."""
    try:
        return _read([path], Budget())
    except (Unreadable, Exhausted) as error:
        raise matlab.refusal(path, error) from None


def _read(chain: list[Path], budget: Budget) -> tuple[dict[str, Any], dict[str, str]]:
    """The last file of the chain; each of the others loads the next."""
    path = chain[-1]
    content = read_unzipped(path)
    if ".mat" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        return _mat_fields(content, path), {}
    limits.check_size(len(content), path, limits.MAX_TEXT_BYTES)
    budget.spend(len(content))
    script = matlab.Script(budget, lambda name: _beside(name, chain, budget), f"{path.name}, " * (len(chain) > 1))
    # Outside comments and strings a case is ASCII, so any code page will do.
    fields = script.read(unicode_text(content) or content.decode("latin-1"))
    return fields, {field: str(statement) for field, statement in script.edits.items()}


def _beside(name: str, chain: list[Path], budget: Budget) -> dict[str, Any] | None:
    """The case that `loadcase(name)` gives. As in MATPOWER, name.mat goes before name.m."""
    budget.spend(20 * STEP)
    name, folder = name.removeprefix("./"), chain[0].parent
    if re.search(r"[/\\:\0]", name):
        raise Unreadable("a case is loaded only from the folder of this file; copy it there and name it alone")
    names = [name] if name.endswith((".m", ".mat")) else [name + ".mat", name + ".m"]
    path = next((folder / file for file in names if os.path.isfile(folder / file)), None)
    if path is None:
        return None
    if path.resolve().parent != folder.resolve():
        raise Unreadable(f"{path.name} is a link to another folder; copy the case here")
    if any(path.samefile(earlier) for earlier in chain):
        raise Unreadable(f"{path.name} would load itself")
    if len(chain) >= _MAX_CHAIN:
        raise Unreadable(f"more than {_MAX_CHAIN} files load each other")
    budget.spend(10_000 * STEP)
    try:
        fields = _read([*chain, path], budget)[0]
    except CflibError as error:
        raise Exhausted(str(error).rstrip(".")) from None
    if path.suffix == ".mat":
        fields = {field: _saved(value, f"{field} in {path.name}", budget) for field, value in fields.items()}
    if "bus" not in fields:
        raise Unreadable(f"{path.name} is not a MATPOWER case")
    return fields


def _saved(value: Any, where: str, budget: Budget) -> np.ndarray | Unreadable:
    """A value of a .mat file as a matrix of the .m reader."""
    if isinstance(value, np.ndarray) and (value.ndim == 2 and value.dtype.kind in "fiub" or not value.size):
        value = value.astype(float) if value.size else np.empty((0, 0))
        budget.spend(10 * value.size)
        budget.hold(value)
        return value
    unknown = Unreadable(f"{where}, which is not a matrix of real numbers")
    unknown.origin = str(unknown)
    return unknown


def _mat_fields(content: bytes, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    if content.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise CflibError(f"{path} is in a .mat format that cflib does not read. Save it again with the option -v7.")
    try:
        saved = loadmat(io.BytesIO(_inflated(content, path)))
    except CflibError:
        raise
    except Exception as error:  # SciPy's reader fails in many ways on a damaged file
        raise CflibError(f"{path} is not a readable .mat file: {error}.") from error
    arrays = {name: value for name, value in saved.items() if isinstance(value, np.ndarray)}
    structs = {name: value for name, value in arrays.items() if "bus" in (value.dtype.names or ())}
    if not structs:
        return arrays
    if len(structs) > 1 or any(value.size != 1 for value in structs.values()):
        raise CflibError(f"{path} holds several cases ({', '.join(structs)}). Save the one you mean alone.")
    (case,) = structs.values()
    return {field: case[field].item() for field in case.dtype.names}


def _inflated(content: bytes, path: Path) -> bytes:
    """The .mat file with its compressed elements unpacked, which SciPy would do without a limit."""
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
    if order is None:
        raise CflibError(f"{path} is not a .mat file of version 5 to 7. Save it again with the option -v7.")
    plain, at, compressed = bytearray(content[:128]), 128, 15
    while at < len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        element, at = content[at : at + 8 + size], at + 8 + size
        if kind == compressed:
            element = zlib.decompressobj().decompress(element[8:], limits.MAX_BYTES + 1)
            kind, size = struct.unpack_from(order + "II", element)
        plain += element
        limits.check_size(len(plain), f"{path}, unpacked,")
        if kind == compressed or len(element) != 8 + size:
            raise CflibError(f"{path} is a damaged .mat file.")
    return bytes(plain)
