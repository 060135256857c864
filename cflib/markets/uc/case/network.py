"""The network of a unit-commitment market: where the demand is, the lines, and the outages to survive."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cflib.errors import CflibError, find_name
from cflib.markets.uc.case.periods import MAX_COST, Periodic, Series, by_period, checked, require
from cflib.markets.uc.case.size import check_network
from cflib.memo import Memo
from cflib.types import Floats
from cflib.wording import listing


@dataclass(frozen=True)
class Line(Periodic):
    name: str
    from_bus: str
    to_bus: str
    susceptance: float
    rating_mw: Series | None = None  # None: no limit
    emergency_mw: Series | None = None  # after an outage; None: no limit
    penalty: Series | None = None  # $ per MW and period beyond the limits; None: they cannot be exceeded

    RANGES = {"rating_mw": (0.0, 1e15), "emergency_mw": (0.0, 1e15), "penalty": (0.0, MAX_COST)}

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.title, "susceptance", self.susceptance, -1e15, 1e15)
        if not self.susceptance or self.from_bus == self.to_bus:
            raise CflibError(f"{self.title} must join two buses, with a susceptance other than 0.")

    def emergency_ratio(self, hours: int) -> Floats:
        """The MW by which the emergency rating moves with each MW of the rating."""
        normal, emergency = by_period(self.rating_mw or 0, hours), by_period(self.emergency_mw or 0, hours)
        return np.divide(emergency, normal, out=np.ones(hours), where=normal > 0)

    def rated(self, mw: Floats) -> Line:
        """With this rating by period, and the emergency rating in proportion."""
        if self.emergency_mw is None:
            return replace(self, rating_mw=tuple(mw))
        moved = self.emergency_ratio(len(mw)) * (mw - by_period(self.rating_mw or 0, len(mw)))
        emergency = np.maximum(by_period(self.emergency_mw, len(mw)) + moved, 0)
        return replace(self, rating_mw=tuple(mw), emergency_mw=tuple(emergency))


@dataclass(frozen=True, eq=False)
class Network:
    """Without lines, the buses are one copper plate."""

    buses: tuple[str, ...]
    shares: Mapping[str, Series]  # of the demand, at each bus that has a load; they sum to 1
    lines: tuple[Line, ...] = ()
    outages: tuple[str, ...] = ()  # lines, lost one at a time
    waived: frozenset[tuple[str, str]] = frozenset()  # for finding causes: a line and an outage whose limit is left out
    memo: Memo = field(default_factory=Memo, repr=False)

    def __post_init__(self) -> None:
        check_network(len(self.lines), len(set(self.outages)))
        shares = {bus: checked(f"Bus {bus}", "the share", share, -1e6, 1e6) for bus, share in self.shares.items()}
        object.__setattr__(self, "shares", shares)
        if len(self.lengths()) > 1:
            raise CflibError(f"The network has values by hour of different lengths: {sorted(self.lengths())}.")
        if not np.allclose(sum(map(np.array, shares.values())), 1, rtol=0, atol=1e-9):
            raise CflibError("The buses' shares of the demand must sum to 1 in every hour.")
        names = [line.name for line in self.lines]
        if twice := [name for group in (self.buses, names) for name, count in Counter(group).items() if count > 1]:
            raise CflibError(f"Every bus and line needs a name of its own, and {twice[0]!r} is not one.")
        ends = {bus for line in self.lines for bus in (line.from_bus, line.to_bus)}
        if unknown := sorted((ends | shares.keys()) - set(self.buses)):
            raise CflibError(f"The network has a line or a load at {unknown[0]!r}, which is not one of its buses.")
        if unknown := sorted(set(self.outages) - set(names)):
            raise CflibError(f"The network has an outage of {unknown[0]!r}, which is not one of its lines.")
        if self.lines and (splitting := sorted(bridges(self.buses, self.lines) & set(self.outages))):
            raise CflibError(f"The outage of {listing(splitting)} would split the network. Leave it out.")

    @property
    def limited(self) -> list[Line]:
        """The lines that have a limit. Without any, the network does not affect the market."""
        return [
            line
            for line in self.lines
            if line.rating_mw is not None or (self.outages and line.emergency_mw is not None)
        ]

    @property
    def consuming(self) -> list[str]:
        """The buses whose load is never negative. Only those loads can be shed or varied."""
        return [bus for bus, share in self.shares.items() if np.min(share) >= 0]

    def share_table(self, hours: int) -> Floats:
        """Buses x hours."""
        return np.array([by_period(self.shares.get(bus, 0.0), hours) for bus in self.buses])

    def directions(self, start: str, end: str) -> Floats:
        """For each line, 1 if it runs from one bus to the other and -1 if back. With no `end`, `start` is a line."""
        if end == "":
            name = find_name(start, [line.name for line in self.lines], "line")
            return np.array([float(line.name == name) for line in self.lines])
        ends = tuple(find_name(bus, self.buses, "bus") for bus in (start, end))
        return np.array([{ends: 1.0, ends[::-1]: -1.0}.get((line.from_bus, line.to_bus), 0.0) for line in self.lines])

    def lengths(self) -> set[int]:
        own = {len(share) for share in self.shares.values() if isinstance(share, tuple)}
        return own.union(*(line.lengths() for line in self.lines))

    def cut(self, hours: int) -> Network:
        shares = {bus: share[:hours] if isinstance(share, tuple) else share for bus, share in self.shares.items()}
        return replace(self, shares=shares, lines=tuple(line.cut(hours) for line in self.lines))


def bridges(buses: tuple[str, ...], lines: tuple[Line, ...]) -> set[str]:
    """The lines whose loss splits the network, which must be in one piece."""
    import networkx as nx

    graph = nx.MultiGraph((line.from_bus, line.to_bus) for line in lines)
    graph.add_nodes_from(buses)
    if apart := sorted(set(graph) - nx.node_connected_component(graph, buses[0])):
        raise CflibError(f"No line joins {listing(apart)} to bus {buses[0]}; the network must be in one piece.")
    found = set(map(frozenset, nx.bridges(graph)))
    return {line.name for line in lines if frozenset((line.from_bus, line.to_bus)) in found}
