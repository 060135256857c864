"""From what a user names to a case: a built-in name, a file or a pandapower net."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cflib.cases.grid import Grid
from cflib.errors import CflibError, find_name
from cflib.files.disk import name_and_suffix, read_json
from cflib.files.matpower.net import net_tables
from cflib.files.matpower.reader import read_matpower
from cflib.files.named_grids import GRID_NAMES, named_tables, pglib_files
from cflib.files.nets.reader import read_net
from cflib.files.nets.tables import Net, as_pandapower
from cflib.files.other_formats import refuse_known_json, refuse_known_path

if TYPE_CHECKING:
    from pandapower import pandapowerNet

    from cflib.cases.fleet import Fleet
    from cflib.files.tables.fleet_columns import Renames

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_FORMATS = (
    "MATPOWER .m or .mat, pandapower JSON or xlsx, UnitCommitment.jl or pglib-uc JSON, or a fleet table as CSV or xlsx"
)
MARKETS = "whole", "simple"


def load_case(source: Any, columns: Renames | None = None, market: str | None = None) -> Grid | Fleet:
    """The grid or fleet of a name, a path or a pandapower net. `columns` maps the labels of a table of units."""
    whole = not _is_short_name(source) if market is None else find_name(market, MARKETS, "market") == "whole"
    found = _open_mapped(source, columns, whole) if columns else _open(source, whole)
    case = read_net(found, str(found.get("name") or "net"), whole).grid if isinstance(found, Mapping) else found
    if isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source)):
        source = source if _is_short_name(source) else os.path.abspath(os.path.expanduser(source))
    return replace(case, origin=partial(load_case, source, columns))


def _is_short_name(source: Any) -> bool:
    """These stand for the paper's markets, which the study uses."""
    if not isinstance(source, str) or source in GRID_NAMES:
        return isinstance(source, str)
    is_file = Path(source).suffix or os.path.isfile(os.path.expanduser(source))
    return not (is_file or source.strip().casefold().startswith("pglib_opf"))


def load_net(source: Any) -> pandapowerNet:
    """A new pandapower net of a grid's name or file. `load_case` gives the same grid for the net as for its source."""
    import pandapower

    found = _open(source, whole=False)
    if isinstance(found, pandapower.pandapowerNet):
        return copy.deepcopy(found)
    if not isinstance(found, Mapping):
        raise CflibError(f"{found.name} is a fleet for unit commitment; it has no network.")
    return as_pandapower(found)


def _open(source: Any, whole: bool) -> Net | Fleet:
    if isinstance(source, Mapping) and isinstance(source.get("bus"), pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        raise CflibError(f"A case is a name, a path or a pandapower net, not a {type(source).__name__}.")
    if isinstance(source, str) and (source in GRID_NAMES or source in pglib_files()):
        return named_tables(source, whole)
    path = Path(os.path.expanduser(source))
    refuse_known_path(path)
    if isinstance(source, os.PathLike) or path.suffix or os.path.isfile(path):
        return _open_file(path, whole)
    return _open_name(source, whole)


def _open_name(typed: str, whole: bool) -> Net | Fleet:
    from cflib.files.named_fleets import FLEET_NAMES, load_fleet

    if typed.startswith("uc/"):
        return load_fleet(typed, whole)
    name = find_name(typed, [*GRID_NAMES, *FLEET_NAMES, *pglib_files()], "case")
    return load_fleet(name, whole) if name in FLEET_NAMES else named_tables(name, whole)


def _open_mapped(source: Any, columns: Renames, whole: bool) -> Fleet:
    from cflib.files.tables.fleet import read_fleet

    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        name, suffix = name_and_suffix(path)
        if suffix in _TABLES:
            return read_fleet(path, name, columns, whole)
    raise CflibError("Columns can be mapped only when the case is a table of units, in a CSV or xlsx file.")


def _open_file(path: Path, whole: bool) -> Net | Fleet:
    name, suffix = name_and_suffix(path)
    if suffix in (".m", ".mat"):
        return net_tables(read_matpower(path, name))
    if suffix == ".json":
        return _open_json(path, name, whole)
    if suffix in _TABLES:
        from cflib.files.nets.workbook import read_net_workbook
        from cflib.files.tables.fleet import read_fleet

        net = read_net_workbook(path, name) if suffix.startswith(".xls") else None
        return net or read_fleet(path, name, {}, whole)
    if suffix in (".p", ".pkl", ".pickle"):
        raise CflibError(f"{path} is a pickle, which can run code when opened. Save the net with pandapower.to_json.")
    if not os.path.exists(path):
        raise CflibError(f"Cannot read {path}: there is no such file, and no case of that name.")
    raise CflibError(f"Cannot tell the format of {path} from its name. cflib reads {_FORMATS}.")


def _open_json(path: Path, name: str, whole: bool) -> Net | Fleet:
    document = read_json(path)
    keys = document.keys() if isinstance(document, dict) else set()
    if "thermal_generators" in keys:
        from cflib.files.fleets.pglib_uc import read_pglib_uc

        return read_pglib_uc(document, name, whole)
    if keys & {"Generators", "Parameters", "Buses"}:
        from cflib.files.fleets.ucjl import read_ucjl

        return read_ucjl(document, name, whole)
    refuse_known_json(path, keys)
    if keys & {"_object", "bus"}:
        from cflib.files.nets.saved_json import read_net_json

        return read_net_json(document, path, name)
    raise CflibError(f"{path} is JSON, but not a case. cflib reads {_FORMATS}.")
