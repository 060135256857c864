"""Where buses and captions go in a drawing of a grid."""

from __future__ import annotations

import networkx as nx
import numpy as np

from cflib.markets.dc.grid import Grid
from cflib.types import Floats

_WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def skeleton(grid: Grid, wanted: set[int]) -> nx.Graph:
    """The wanted buses and the shortest paths between them. An edge marked `far` stands for several lines in a row."""
    graph = nx.Graph([(line.from_bus, line.to_bus) for line in grid.lines if line.from_bus != line.to_bus])
    graph.add_nodes_from(range(len(grid.buses)))
    shown: set[int] = set()
    for bus in sorted(wanted):
        paths = nx.single_source_shortest_path(graph, bus)
        routes: list[list[int]] = [paths[end] for end in sorted(shown) if end in paths] or [[bus]]
        shortest = min(routes, key=len)
        shown.update(shortest)
    part = nx.Graph(graph.subgraph(shown))
    for bus in sorted(shown - wanted):
        if part.degree(bus) <= 2:
            ends = list(part[bus])
            part.remove_node(bus)
            if len(ends) == 2 and not part.has_edge(*ends):
                part.add_edge(*ends, far=True)
    return part


def places(grid: Grid, graph: nx.Graph) -> dict[int, Floats]:
    """Positions within a square from -1 to 1: the grid's own if all of it is drawn and they tell the buses apart."""
    own = {at: grid.positions[bus] for at, bus in enumerate(grid.buses) if bus in grid.positions}
    if len(graph) == len(grid.buses) == len(set(own.values())) > 1:
        found = np.array(list(own.values()), float)
    else:
        hops = dict(nx.all_pairs_shortest_path_length(graph))
        apart = 2 + max(max(row.values()) for row in hops.values())  # how far islands stand from each other
        own = nx.kamada_kawai_layout(graph, {bus: {end: hops[bus].get(end, apart) for end in graph} for bus in graph})
        found = np.array(list(own.values()))
        found = found @ np.linalg.eigh(np.cov(found.T, ddof=0))[1][:, ::-1] if len(found) > 1 else found
    low, high = found.min(axis=0), found.max(axis=0)
    spread = np.maximum(high - low, max((high - low).max() / 3, 1e-9))
    return dict(zip(own, (2 * found - low - high) / spread, strict=True))


def caption_centre(place: Floats, half: Floats, obstacles: Floats, frame: Floats) -> Floats:
    """Where a box of this half size, beside the place and inside the frame, covers the fewest obstacle points."""
    options = [
        np.clip(place + way * (half + gap), half - frame, frame - half) for gap in (0.13, 0.3, 0.5) for way in _WAYS
    ]

    def crowding(centre: Floats) -> float:
        covered = (np.abs(obstacles - centre) < half + 0.06).all(axis=1).sum()
        return covered + np.linalg.norm(np.clip(place, centre - half, centre + half) - place)

    return min(options, key=crowding)
