"""The buses of a net: which are in service, which are merged by closed switches, and what they are called."""

from __future__ import annotations

import json
import math

import pandas as pd

from cflib.errors import CflibError
from cflib.files.nets.tables import Net, flags, islands, numbered, numbers, own_names, table
from cflib.types import Floats


class Buses:
    """Maps the net's bus indices to positions in the grid."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.table = table(net, "bus")
        own = own_names(self.table)
        # All or none: a bus named "3" beside an unnamed bus of index 3 would mislead.
        usable = all(own) and len(set(own)) == len(own)
        self.label = dict(zip(self.table.index, own if usable else map(str, self.table.index), strict=True))
        self.live = self.table.index[flags(self.table, "in_service", True)]
        self.names: list[str] = []
        self.aliases: dict[str, int] = {}
        self.position: dict[int, int] = {}
        self._merge()

    def _merge(self) -> None:
        closed = self.couplers()
        closed = closed[numbers("switch", closed, "z_ohm", 0.0) <= 0]
        ends = [self.live.get_indexer(closed.get(end, [])) for end in ("bus", "element")]
        positions: dict[int, int] = {}
        for index, group in zip(self.live, islands(len(self.live), *ends), strict=True):
            if group in positions:
                self.aliases[self.label[index]] = positions[group]
            else:
                positions[group] = len(self.names)
                self.names.append(self.label[index])
            self.position[index] = positions[group]

    def couplers(self) -> pd.DataFrame:
        """The closed switches between two buses in service."""
        switch = table(self.net, "switch")
        if switch.empty:
            return switch
        return self.connected("switch", switch[(switch.et == "b") & flags(switch, "closed", True)], "bus", "element")

    def connected(self, element: str, rows: pd.DataFrame, *ends: str) -> pd.DataFrame:
        """The rows that are in service, at buses that are."""
        rows = rows[flags(rows, "in_service", True)]
        for end in ends if len(rows) else ():
            for index in rows.index[~rows[end].isin(self.table.index)][:1]:
                raise CflibError(f"net.{element} {index} is at bus {rows[end][index]}, which net.bus lacks.")
            rows = rows[rows[end].isin(self.live)]
        return rows

    def active(self, element: str) -> pd.DataFrame:
        return self.connected(element, table(self.net, element), "bus")

    def at(self, rows: pd.DataFrame, end: str = "bus") -> list[int]:
        return [self.position[index] for index in rows.get(end, [])]

    def kv(self, rows: pd.DataFrame, end: str = "bus") -> Floats:
        buses = self.table.loc[rows.get(end, [])]
        kv = numbers("bus", buses, "vn_kv", 0.0)
        for index in buses.index[~(kv > 0)][:1]:
            raise CflibError(f"net.bus.vn_kv must be positive at index {index}: impedances are derived from it.")
        return kv

    def add(self, name: str) -> int:
        """A bus that the net only implies."""
        self.names += numbered([name], [*self.names, *self.aliases])
        return len(self.names) - 1

    def coordinates(self) -> dict[str, tuple[float, float]]:
        """Where to draw the buses, if the net says so for all of them."""
        found = {}
        for index, geo in self.table.get("geo", pd.Series()).items():
            try:
                x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
            except (TypeError, ValueError, KeyError):
                continue
            if math.isfinite(x + y):
                found[self.label[index]] = (x, y)
        return {name: found[name] for name in self.names} if found.keys() >= set(self.names) else {}
