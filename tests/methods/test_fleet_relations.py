from collections import Counter, defaultdict
from dataclasses import MISSING, fields, is_dataclass

import numpy as np
import pytest

from cflib.markets.uc.case.fleet import FORMULATIONS, Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from tests.methods.fleet_draws import Draw
from tests.methods.fleet_relations import faults

KINDS = Fleet, ThermalUnit, ProfiledUnit, Reserve, PriceSensitiveLoad, Storage, Network, Line
NO_DATA = {"origin", "memo", "waived"}  # a way back to the file, a cache, and what the search for causes sets


# On 1582, a cheaper schedule within the gap differs only in the modes of a store.
@pytest.mark.parametrize("seed", [*range(12), 1582])
def test_the_relations_hold(seed):
    assert faults(seed, Counter()) == []


def test_every_field_is_drawn():
    drawn = defaultdict(list)

    def collect(part):
        if isinstance(part, tuple):
            for each in part:
                collect(each)
        elif is_dataclass(part):
            assert type(part) in KINDS
            for field in fields(part):
                drawn[type(part), field.name].append(getattr(part, field.name))
                collect(getattr(part, field.name))

    for seed in range(400):
        collect(Draw(np.random.default_rng(seed)).fleet())
    assert set(drawn[Fleet, "formulation"]) == set(FORMULATIONS)
    for kind in KINDS:
        for field in (field for field in fields(kind) if field.name not in NO_DATA):
            values, name = drawn[kind, field.name], f"{kind.__name__}.{field.name}"
            assert len(set(map(repr, values))) > 1, f"{name} never varies"
            if field.default is not MISSING and field.name != "demand_mw":
                assert field.default in values, f"{name} is never left at its default"
            if field.type.startswith("Series"):
                assert {float, tuple} <= set(map(type, values)), f"{name} is not both constant and by period"
