"""Reading the tables of a pandapower net without changing them, and naming its elements."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cflib.errors import CflibError
from cflib.types import Floats

if TYPE_CHECKING:
    from pandapower import pandapowerNet

Net = Mapping[str, Any]  # a pandapowerNet, or the same tables in a plain dict
Element = tuple[str, int]  # a table and an index in it
NOTES = "cflib_notes"  # the entry of a net that says what its source file held beyond it


def empty_net() -> pandapowerNet:
    """A copy takes a tenth of the time that pandapower needs to create one."""
    return copy.deepcopy(_created_net())


@cache
def _created_net() -> pandapowerNet:
    import pandapower

    return pandapower.create_empty_network()


def as_pandapower(tables: Net, complete: bool = True) -> pandapowerNet:
    """The tables in a real net, completed with the columns that pandapower expects."""
    net = empty_net()
    for key, value in tables.items():
        known = isinstance(value, pd.DataFrame) and isinstance(net.get(key), pd.DataFrame)
        net[key] = _completed(value, net[key]) if known and complete else value
    return net


def _completed(given: pd.DataFrame, empty: pd.DataFrame) -> pd.DataFrame:
    blank = {"b": False, "O": None}
    missing = {column: blank.get(kind.kind, np.nan) for column, kind in empty.dtypes.items() if column not in given}
    if "controllable" in missing and "slack" in empty:  # a gen is controllable unless it says otherwise
        missing["controllable"] = True
    whole = given.assign(**missing).astype(empty.dtypes[list(missing)], errors="ignore")
    return whole[[*empty.columns, *given.columns.difference(empty.columns)]] if len(whole) else empty


def table(net: Net, element: str) -> pd.DataFrame:
    found = net.get(element, pd.DataFrame())
    if not isinstance(found, pd.DataFrame) or not found.index.is_unique:
        raise CflibError(f"net.{element} must be a table in which no index repeats.")
    return found


def numbers(element: str, rows: pd.DataFrame, column: str, default: float | None = None) -> Floats:
    """A column of some rows of a table. Without a default, every value must be there and finite."""
    given = rows[column] if column in rows else pd.Series(np.nan, index=rows.index)
    values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    faults = ~np.isfinite(values) if default is None else np.isnan(values) & given.notna().to_numpy()
    for index in rows.index[faults][:1]:
        raise CflibError(f"net.{element}.{column} is {given[index]} at index {index}; it must be a number.")
    return values if default is None else np.where(np.isnan(values), default, values)


def flags(rows: pd.DataFrame, column: str, default: bool) -> np.ndarray:
    values = rows[column].tolist() if column in rows else [default] * len(rows)
    for value in values:
        if isinstance(value, str):  # bool("False") is True
            raise CflibError(f"The net has the text {value!r} in a column {column}; it must be True or False.")
    return np.array([default if pd.isna(value) else bool(value) for value in values], dtype=bool)


def own_names(rows: pd.DataFrame) -> list[str]:
    """Names as text, empty where there is none."""

    def text(name: Any) -> str:
        if pd.isna(name) is True:
            return ""
        return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name).strip()

    return [text(name) for name in rows["name"].tolist()] if "name" in rows else [""] * len(rows)


def unique_names(own: Mapping[Any, str], fallback: Mapping[Any, str]) -> dict[Any, str]:
    """Each element's own name if no other has it, else its fallback."""
    counts = Counter(own.values())
    kept = {key: name for key, name in own.items() if name and counts[name] == 1}
    rest = [key for key in own if key not in kept]
    return kept | dict(zip(rest, numbered((fallback[key] for key in rest), kept.values()), strict=True))


def element_names(net: Net, elements: Iterable[str]) -> dict[Element, str]:
    """Names that are unique across these tables; `gen3` for the gen of index 3 if it has none of its own."""
    own = {
        (element, index): name
        for element in elements
        for index, name in zip(table(net, element).index, own_names(table(net, element)), strict=True)
    }
    return unique_names(own, {key: f"{key[0]}{key[1]}" for key in own})


def numbered(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with #2, #3 and so on after those that repeat."""
    used, counts, result = set(taken), Counter[str](), []
    for name in names:
        candidate = name
        while candidate in used:
            counts[name] += 1
            candidate = f"{name}#{counts[name] + 1}"
        used.add(candidate)
        result.append(candidate)
    return result


def listed(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def islands(count: int, from_buses: Any, to_buses: Any) -> np.ndarray:
    """A label per bus, equal where these connections join buses."""
    ends = np.asarray(from_buses, dtype=int), np.asarray(to_buses, dtype=int)
    return connected_components(coo_array((np.ones(len(ends[0])), ends), shape=(count, count)), directed=False)[1]
