"""Refuse a UnitCommitment.jl file whose whole market is too large, before its values are repeated for each period."""

from __future__ import annotations

from cflib.files.fleets.records import Record
from cflib.markets.uc.case.size import PER_BUS, PER_STORE, PER_UNIT, check_network, check_variables


def check_file_size(file: Record, periods: int) -> None:
    def count(section: str) -> int:
        return len(Record(f"{file.place}: {section!r}", file.get(section, {})).content)

    lines = count("Transmission lines")
    check_network(lines, outages=0)
    variables = PER_BUS * count("Buses") + lines + PER_STORE * count("Storage units")
    variables += count("Price-sensitive loads") + count("Reserves")
    for unit in file.members("Generators").values():
        points = unit.content.get("Production cost curve (MW)")
        curved = isinstance(points, list) and len(points) > 2
        variables += PER_UNIT + (len(points) - 1 if curved else 0)
    check_variables(file.place, variables, periods)
