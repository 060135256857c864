"""A net saved by `pandapower.to_excel`, read as plain data. pandapower's own reader builds stored objects."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.nets.saved_json import saved_net, typed_column
from cflib.files.nets.tables import Net
from cflib.files.tables.sheets import NO_RESULT, Cell, Rows, as_text, read_table_bytes, workbook

_NOT_TABLES = re.compile("res_.*|.*_(?:std_types|geodata|profiles)|user_pf_options")
_WORDS = {"": None, "True": True, "False": False, "inf": float("inf"), "-inf": -float("inf")}


def read_net_workbook(path: Path, name: str) -> Net | None:
    """None if the file is not a workbook with a net's sheets."""
    content = read_table_bytes(path)
    if not content.startswith(b"PK\x03\x04"):
        return None
    with workbook(path, content, hidden=True) as tabs:
        if not {"bus", "dtypes", "parameters"} <= tabs.keys():
            return None
        net = {title: _table(path, title, rows) for title, rows in tabs.items() if not _NOT_TABLES.fullmatch(title)}
        for element, column, kind in net.pop("dtypes")[["element", "column", "dtype"]].to_numpy():
            if column in net.get(element, ()):
                net[element][column] = typed_column(net[element][column], kind)
        parameters = net.pop("parameters").iloc[0].to_dict()
    return saved_net(parameters | net, path, name)


def _table(path: Path, title: str, rows: Rows) -> pd.DataFrame:
    """The first row has the labels, and the first column the index."""
    filled = [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]
    limits.check_count(len(filled), "table rows", path)
    labels = {at: as_text(cell) for _, cells in filled[:1] for at, cell in enumerate(cells) if at and cell != ""}
    if len(set(labels.values())) < len(labels):
        raise CflibError(f"{path}, sheet {title}: two columns have the same label. Keep one.")
    index, data = [], []
    for number, cells in filled[1:]:
        try:
            index.append(_value("index", cells[0]))
            data.append([_value(label, cells[at]) if at < len(cells) else None for at, label in labels.items()])
        except (ValueError, RecursionError) as error:
            raise CflibError(f"{path}, sheet {title}, row {number}: {error}.") from error
    return pd.DataFrame(data, index=index, columns=list(labels.values()), dtype=object)


def _value(label: str, cell: Cell) -> Any:
    if not isinstance(cell, str):
        return int(cell) if cell.is_integer() else cell
    if cell == NO_RESULT:
        raise ValueError(f"the cell under {label!r} is {NO_RESULT.strip('()')}")
    if label == "points" and cell:  # of a piecewise-linear cost, as Python prints them
        return json.loads(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell).replace("(", "[").replace(")", "]"))
    if label == "geo":
        return None if cell in ("", "null") else json.loads(cell) if cell.startswith('"') else cell
    return (cell or None) if label == "name" else _WORDS.get(cell, cell)
