"""A MATPOWER case, read from a .m or .mat file and checked."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.matlab import script as matlab
from cflib.files.matlab.budget import Unreadable
from cflib.files.matpower.fields import read_fields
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
    fields, edits = read_fields(path)
    for field in ("baseMVA", *_COLUMNS, "gencost", "dclinecost"):
        if isinstance(fields.get(field), Unreadable):
            raise matlab.refusal(path, fields[field])
    try:
        return _case(fields, path, name)
    except CflibError as error:  # the fault may lie in an edit and not in the matrix as typed
        named = [field for field in dict.fromkeys(re.findall(r"mpc\.(\w+)", str(error))) if field in edits]
        changes = "".join(f" mpc.{field} is last changed in {edits[field]}." for field in named)
        raise CflibError(f"{error}{changes}") from None


def _with_inner(fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The fields, and as `a.b` those of a struct among them."""
    for field, value in fields.items():
        if isinstance(value, dict):
            yield from ((f"{field}.{inner}", item) for inner, item in value.items())
        else:
            yield field, value


def _case(fields: dict[str, Any], path: Path, name: str) -> MatpowerCase:
    limits.check_count(sum(len(value) for value in fields.values() if isinstance(value, dict)), "table rows", path)
    for field, value in _with_inner(fields):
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
    matrices = (field for field, value in _with_inner(fields) if np.size(value) > 1 and value.dtype.kind in "fiu")
    unread = tuple(f"mpc.{field}" for field in matrices if field not in _KNOWN)
    return MatpowerCase(name, base_mva.item(), bus, gen, branch, dcline, *costs, unread)


def _matrix(fields: dict[str, Any], field: str, path: Path) -> Floats:
    value = fields.get(field, np.empty((0, 0)))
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
