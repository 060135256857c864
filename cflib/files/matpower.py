"""A MATPOWER case, read from a .m or .mat file and checked."""

from __future__ import annotations

import io
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files import limits, matlab
from cflib.files.disk import read_unzipped, unicode_text
from cflib.files.matlab_expressions import Unreadable
from cflib.types import Floats

_COLUMNS = {
    "bus": "bus type pd qd gs bs area vm va base_kv zone vmax vmin",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin",
    "branch": "from_bus to_bus r x b rate_a rate_b rate_c tap shift status angmin angmax",
    "dcline": "from_bus to_bus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
}
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}
_FINITE = {
    "bus": "bus type pd gs",
    "gen": "bus status",
    "branch": "from_bus to_bus r x tap shift status",
    "dcline": "from_bus to_bus status loss0 loss1",
}
_EXTENSIONS = {
    "A": "user constraints",
    "N": "user costs",
    "if": "interface limits",
    "reserves": "reserves",
    "softlims": "soft limits",
    "busdc": "a DC grid",
    "dcbus": "a DC grid",
    "bus_dc": "a DC grid",
    "tcsc": "series compensators",
    "bus3p": "a three-phase network",
}
_KNOWN = {*_COLUMNS, "gencost", "dclinecost", "areas", "x"}  # x is the solution of a solved case


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    """The matrices of a case, each indexed by its row number from 1."""

    name: str
    base_mva: float
    bus: pd.DataFrame
    gen: pd.DataFrame
    branch: pd.DataFrame
    dcline: pd.DataFrame
    gencost: Floats  # no rows, or one per generator
    dclinecost: Floats
    unread: tuple[str, ...]  # other matrices in the file


def read_matpower(path: Path, name: str) -> MatpowerCase:
    content = read_unzipped(path)
    if ".mat" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        fields = _mat_fields(content, path)
    else:  # outside comments and strings a case is ASCII, so any code page will do
        limits.check_size(len(content), path, limits.MAX_TEXT_BYTES)
        limits.check_count(content.count(b"\n"), "lines", path)
        fields = matlab.read_fields(unicode_text(content) or content.decode("latin-1"), str(path))
    for field, value in fields.items():
        if (what := _EXTENSIONS.get(field.partition(".")[0])) and np.size(value):
            raise CflibError(f"{path} has {what} (mpc.{field}), which cflib's market lacks. Remove the field to go on.")
    for field in ("baseMVA", "bus", "gen", "branch"):
        if field not in fields:
            raise CflibError(f"{path} is not a MATPOWER case: it has no mpc.{field}.")
    base_mva = _matrix(fields, "baseMVA", path)
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise CflibError(f"{path}: mpc.baseMVA must be one positive number.")
    bus, gen, branch, dcline = tables = [_table(fields, field, path) for field in _COLUMNS]
    for table, what in ((bus, "buses"), (gen, "units"), (branch, "branches")):
        limits.check_count(len(table), what, path)
    _check_bus_numbers(dict(zip(_COLUMNS, tables, strict=True)), path)
    costs = _costs(fields, "gencost", len(gen), path), _costs(fields, "dclinecost", len(dcline), path)
    matrices = (field for field, value in fields.items() if np.size(value) > 1 and value.dtype.kind in "fiu")
    unread = tuple(f"mpc.{field}" for field in matrices if field not in _KNOWN)
    return MatpowerCase(name, base_mva.item(), bus, gen, branch, dcline, *costs, unread)


def _matrix(fields: dict[str, Any], field: str, path: Path) -> Floats:
    value = fields.get(field, np.empty((0, 0)))
    if isinstance(value, Unreadable):
        raise matlab.refusal(str(path), value)
    if not isinstance(value, np.ndarray) or value.ndim > 2 or value.dtype.kind not in "fiubc" or value.imag.any():
        raise CflibError(f"{path}: mpc.{field} must be a matrix of real numbers.")
    return np.atleast_2d(value.real.astype(float))


def _table(fields: dict[str, Any], field: str, path: Path) -> pd.DataFrame:
    matrix, columns = _matrix(fields, field, path), _COLUMNS[field].split()
    if matrix.size and matrix.shape[1] < _LEAST_COLUMNS[field]:
        raise CflibError(f"{path}: mpc.{field} has {matrix.shape[1]} columns; it needs {_LEAST_COLUMNS[field]}.")
    table = pd.DataFrame(matrix if matrix.size else np.empty((0, 0))).reindex(
        columns=range(len(columns)), fill_value=0.0
    )
    table = table.set_axis(columns, axis=1).set_axis(range(1, len(table) + 1))
    faults = ~np.isfinite(table[_FINITE[field].split()]).join(table.filter(["pmin", "pmax"]).notna())
    for row, column in np.argwhere(faults.to_numpy())[:1]:
        raise CflibError(f"{path}: row {row + 1} of mpc.{field} has no usable value for {faults.columns[column]}.")
    return table


def _check_bus_numbers(tables: dict[str, pd.DataFrame], path: Path) -> None:
    numbers = tables["bus"].bus
    for row in numbers.index[numbers.duplicated() | (numbers % 1 != 0) | ~numbers.between(0, 2**31)][:1]:
        raise CflibError(f"{path}: row {row} of mpc.bus repeats a bus number or has an invalid one ({numbers[row]:g}).")
    for field, table in tables.items():
        for _, ends in table.filter(["bus", "from_bus", "to_bus"]).items():
            for row in ends.index[~ends.isin(numbers)][:1]:
                raise CflibError(f"{path}: row {row} of mpc.{field} names bus {ends[row]:.10g}, which mpc.bus lacks.")


def _costs(fields: dict[str, Any], field: str, count: int, path: Path) -> Floats:
    costs = _matrix(fields, field, path)
    if not costs.size:
        return np.empty((0, 0))
    if len(costs) not in (count, 2 * count):  # a second half prices reactive power
        raise CflibError(f"{path}: mpc.{field} has {len(costs)} rows for {count} rows of mpc.{field[:-4]}.")
    return costs[:count]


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
