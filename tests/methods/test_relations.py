import dataclasses
import math

import numpy as np
import pytest

from tests.methods.random_grids import grid_request
from tests.methods.relations import faults

GRID_SEEDS = range(60)
ENDLESS_DUALS = 1134  # a seed on which the interior point of a quadratic market diverges
# A loader, a cache, and what the search for causes sets in its own trials.
NOT_DATA = {("Grid", "origin"), ("Grid", "memo"), ("Grid", "waived")}


@pytest.mark.parametrize(
    ("market", "seed"), [("dc", seed) for seed in (*GRID_SEEDS, ENDLESS_DUALS)] + [("uc", seed) for seed in range(25)]
)
def test_the_relations_hold(market, seed):
    assert faults(market, seed) == []


@pytest.fixture(scope="module")
def grids():
    return [grid_request(np.random.default_rng([seed, 12]))[0] for seed in GRID_SEEDS]


def test_every_field_of_a_grid_is_drawn(grids):
    seen = {}

    def note(item):
        for field in dataclasses.fields(item):
            value = getattr(item, field.name)
            seen.setdefault((type(item).__name__, field.name), set()).add(repr(value))
            for part in value if isinstance(value, tuple) else ():
                if dataclasses.is_dataclass(part):
                    note(part)

    for grid in grids:
        note(grid)
    assert {kind for kind, _ in seen} == {"Grid", "Unit", "Load", "Branch", "Link"}
    assert {field for field, values in seen.items() if len(values) == 1} - NOT_DATA == set()


FEATURES = {
    "an endless unit": lambda grid: any(math.isinf(unit.max_mw - unit.min_mw) for unit in grid.units),
    "a dispatchable load": lambda grid: any(unit.max_mw <= 0 for unit in grid.units),
    "a negative load": lambda grid: any(load.mw < 0 for load in grid.loads),
    "twin units": lambda grid: len({dataclasses.replace(unit, name="") for unit in grid.units}) < len(grid.units),
    "a second island": lambda grid: (
        len({bus for b in grid.branches for bus in (b.from_bus, b.to_bus)}) < len(grid.buses)
    ),
    "a lost circuit": lambda grid: any(b.circuits > 1 and b.name in grid.outages for b in grid.branches),
    "a lone emergency rating": lambda grid: grid.outages and any(b.emergency_mw < math.inf for b in grid.branches),
    "quadratic costs and outages": lambda grid: grid.quadratic and grid.outages,
}


@pytest.mark.parametrize("feature", FEATURES)
def test_what_no_single_field_shows_is_drawn(grids, feature):
    assert any(FEATURES[feature](grid) for grid in grids)
