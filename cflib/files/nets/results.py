"""A dispatch as pandapower gives it. Its result tables know a unit only by its index, and the slack has its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from cflib.errors import CflibError
from cflib.files.nets.costs import CONSUMERS
from cflib.files.nets.reader import read_net
from cflib.files.nets.tables import Element, Net, table
from cflib.files.sources import net_of
from cflib.files.tables.numerals import is_number, least_reading
from cflib.files.tables.sheets import Sheet, as_text, words
from cflib.files.tables.time_labels import hour_of, is_unlabelled
from cflib.markets.dc.grid import Grid


def slacks(grid: Grid) -> set[str]:
    """The units that are an ext_grid."""
    net = net_of(grid)
    return set() if net is None else {name for name, (kind, _) in _units(net, grid).items() if kind == "ext_grid"}


def is_solved_net(source: Any) -> bool:
    return isinstance(source, Mapping) and isinstance(source.get("res_gen"), pd.DataFrame)


def net_outputs(net: Net, grid: Grid) -> dict[str, float]:
    """Of every unit, from all the net's result tables. Loads and storage consume as negative output."""
    outputs = {}
    for name, (kind, index) in _units(net, grid).items():
        results = table(net, f"res_{kind}")
        if index not in results.index:
            raise CflibError(f"The net has no result for {name}. Solve it first, as with pandapower.rundcopp.")
        outputs[name] = results.at[index, "p_mw"] * (-1 if kind in CONSUMERS else 1)
    return outputs


def by_unit_name(sheet: Sheet, grid: Grid) -> Sheet:
    """`res_gen` or its column p_mw, with each index replaced by the unit's name. Any other table stays as it is."""
    labels = ["_".join(words(label)) for label in sheet.header]
    keys = [at for at, label in enumerate(sheet.header) if is_unlabelled(label)]
    if not keys or "p_mw" not in labels or not ("vm_pu" in labels or len(labels) == len(keys) + 1):
        return sheet
    key, power = keys[-1], labels.index("p_mw")
    indices = {row: hour_of(text) if is_number(text) else None for row, text in sheet.texts(key).items()}
    if None in indices.values():
        return sheet
    net = net_of(grid)
    if "name" in labels and all(cells[labels.index("name")] != "" for cells in sheet.rows.values()):
        names = sheet.texts(labels.index("name"))
        if set(names.values()) & {unit.name for unit in grid.units} and len(set(names.values())) == len(names):
            idle = set() if net is None else set(table(net, "gen")["name"].astype(str)) - _units(net, grid).keys()
            return sheet.only(r for r, name in names.items() if name not in idle or _runs(sheet, r, power))
    if net is None or sorted(indices.values()) != sorted(table(net, "gen").index):  # type: ignore[type-var]
        raise CflibError(
            f"{sheet.path} looks like pandapower's res_gen, but its index is not that of the gen table of "
            f"{grid.name}. Give it a column of the units' names."
        )
    named = {index: name for name, (kind, index) in _units(net, grid).items() if kind == "gen"}
    for row, index in indices.items():
        if index not in named and _runs(sheet, row, power):
            raise sheet.fault(row, f"gen {index} makes {as_text(sheet.rows[row][power])} MW, but it is not in service.")
    rows = {row: [named[index], sheet.rows[row][power]] for row, index in indices.items() if index in named}
    return replace(sheet, header=["name", "p_mw"], units=["", sheet.units[power]], rows=rows)


def _runs(sheet: Sheet, row: int, column: int) -> bool:
    return abs(least_reading(sheet.rows[row][column])) > 1e-6


def _units(net: Net, grid: Grid) -> dict[str, Element]:
    return read_net(net, grid.name, whole=True).units
