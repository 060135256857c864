"""A net saved by `pandapower.to_json`, read as plain data.

pandapower's own reader imports any module that a file names, builds objects from it, and opens other files that it
points to. So it is never called: the tables are decoded here, and whatever else the file describes is not built.
"""

from __future__ import annotations

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files.nets.tables import NOTES, Net, as_pandapower, flags, table

_CURRENT_FORMAT = (3, 1)  # older files name some columns differently
_TYPES = re.compile(r"object|bool|boolean|string|(u?int|U?Int)(8|16|32|64)|[fF]loat(32|64)")
_OBJECT_TABLES = ("controller", "characteristic", "output_writer", "protection", "q_capability_characteristic")


def read_net_json(document: dict[str, Any], path: Path, name: str) -> Net:
    entries = _entries(document, path)
    net: dict[str, Any] = {}
    for key, value in entries.items():
        try:
            if not key.startswith("_"):
                net[key] = _decoded(value)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
            if not key.startswith("res_") and not key.endswith("_geodata"):
                raise CflibError(f"{path}: net.{key} is not a table as pandapower.to_json writes it.") from error
    return saved_net(net, path, name)


def saved_net(net: dict[str, Any], path: Path, name: str) -> Net:
    """The decoded entries of a file in today's format, without the tables of objects."""
    if len(table(net, "controller")):
        net[NOTES] = [*net.get(NOTES, ()), "The net's controllers are not run."]
    for element in ("trafo", "trafo3w"):
        if flags(table(net, element), "tap_dependent_impedance", False).any():
            raise CflibError(
                f"{path}: net.{element} takes impedances from stored objects. Pass the net itself instead."
            )
    net = {key: value for key, value in net.items() if key not in _OBJECT_TABLES and value is not None}
    net["name"] = net.get("name") or name
    version = tuple(map(int, re.findall(r"\d{1,6}", str(net.get("format_version", net.get("version"))))[:2]))
    return net if version >= _CURRENT_FORMAT else _converted(net, path)


def _entries(document: dict[str, Any], path: Path) -> dict[str, Any]:
    entries = document.get("_object") if document.get("_class") == "pandapowerNet" else None
    if isinstance(entries, str):  # pandapower 2.0 nested one document in another
        try:
            entries = json.loads(entries)
        except (ValueError, RecursionError):
            entries = None
    if not isinstance(entries, dict) or "bus" not in entries:
        raise CflibError(
            f"{path} is not a net as pandapower.to_json writes it since version 2. Save it again with that."
        )
    return entries


def _decoded(value: Any) -> Any:
    """A table or plain data; None for any other object."""
    if not isinstance(value, dict) or "_class" not in value:
        return value
    if value["_class"] != "DataFrame":
        return _scalar(value)
    saved = json.loads(value["_object"])
    if value.get("orient") == "split":
        frame = pd.DataFrame(saved["data"], index=saved["index"], columns=saved["columns"], dtype=object)
    else:
        frame = pd.DataFrame({column: pd.Series(cells, dtype=object) for column, cells in saved.items()})
    if not frame.columns.is_unique:
        raise ValueError("a column repeats")
    if not value.get("is_multiindex") and all(re.fullmatch(r"-?\d+", str(index)) for index in frame.index):
        frame.index = frame.index.astype(np.int64)
    for column, kind in value.get("dtype", {}).items():
        if column in frame:
            frame[column] = typed_column(frame[column], kind)
    return frame


def typed_column(cells: pd.Series, kind: str) -> pd.Series:
    """The column in its declared type, unless that would change a value."""
    if kind == "object" or not _TYPES.fullmatch(kind):
        return pd.Series([_cell(cell) for cell in cells], index=cells.index, dtype=object)
    try:
        typed = cells.astype("float64" if kind == "float32" else kind)
    except (ValueError, TypeError, OverflowError):
        return cells
    given = cells.notna()
    return typed if typed[given].tolist() == cells[given].tolist() and typed.notna().equals(given) else cells


def _cell(cell: Any) -> Any:
    return _scalar(cell) if isinstance(cell, dict) and "_class" in cell else cell


def _scalar(value: dict[str, Any]) -> Any:
    """pandapower wraps NumPy's numbers and arrays, and tuples, as it wraps objects."""
    content = value.get("_object")
    if value.get("_module") not in ("numpy", "builtins"):
        return None
    if isinstance(content, list):
        return [_cell(item) for item in content]
    if str(value["_class"]).startswith("bool"):
        return content in (True, "true")
    return content if isinstance(content, int | float) else None


def _converted(tables: dict[str, Any], path: Path) -> Net:
    from pandapower import convert_format

    version = str(tables.get("version", "2.0.0"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = as_pandapower({"version": version, "format_version": version, **tables}, complete=False)
            return convert_format(net)
    except Exception as error:  # pandapower reports bad data with many kinds of error
        raise CflibError(f"{path} is in an old format that cannot be converted ({error}). Save it again.") from error
