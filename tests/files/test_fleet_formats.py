"""The readers for UnitCommitment.jl and pglib-uc, and the named fleets."""

import copy
import gzip
import json
import math

import pytest

import cflib
from cflib.errors import CflibError
from cflib.files.fleets.pglib_uc import read_pglib_uc
from cflib.files.fleets.ucjl import read_ucjl
from cflib.files.named_fleets import FLEET_NAMES, installed_benchmarks, load_fleet
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit

UCJL = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"b1": {"Load (MW)": 10}, "b2": {"Load (MW)": [20, 40]}},
    "Generators": {
        "coal": {
            "Bus": "b1",
            "Type": "Thermal",
            "Production cost curve (MW)": [10, 20, 60],
            "Production cost curve ($)": [300, 400, 1300],
            "Startup costs ($)": [70, 90],
            "Startup delays (h)": [1, 4],
            "Ramp up limit (MW)": 15,
            "Startup limit (MW)": 25,
            "Minimum uptime (h)": 3,
            "Initial status (h)": -2,
            "Initial power (MW)": 0,
            "Commitment status": [None, True],
        },
        "wind": {"Bus": "b2", "Type": "Profiled", "Cost ($/MW)": 1, "Maximum power (MW)": [5, 15]},
    },
    "Reserves": {"r1": {"Type": "spinning", "Amount (MW)": 5}},
    "Storage units": {"s1": {"Bus": "b1"}},
}

PGLIB = {
    "time_periods": 2,
    "demand": [30, 50],
    "reserves": [0, 3],
    "thermal_generators": {
        "coal": {
            "name": "coal",
            "must_run": 1,
            "power_output_minimum": 10,
            "power_output_maximum": 60,
            "ramp_up_limit": 15,
            "ramp_down_limit": 20,
            "ramp_startup_limit": 40,
            "ramp_shutdown_limit": 12,
            "time_up_minimum": 3,
            "time_down_minimum": 2,
            "power_output_t0": 20,
            "unit_on_t0": 1,
            "time_up_t0": 1,
            "time_down_t0": 0,
            "startup": [{"lag": 2, "cost": 70}],
            "piecewise_production": [{"mw": 10, "cost": 300}, {"mw": 60, "cost": 1300}],
        }
    },
    "renewable_generators": {
        "a": {"power_output_minimum": [0, 1], "power_output_maximum": [2, 5]},
        "b": {"power_output_minimum": [0, 1], "power_output_maximum": [3, 10]},
    },
}


def altered(document, path, value):
    document = inner = copy.deepcopy(document)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return document


def test_ucjl_fields_and_what_is_left_out(tmp_path):
    path = tmp_path / "day.json.gz"
    path.write_bytes(gzip.compress(json.dumps(UCJL).encode()))
    fleet = cflib.load(path, market="simple")
    limits = {"ramp_up_mw": 15, "min_up_hours": 3, "startup_mw": 25, "shutdown_mw": math.inf}
    state = {"initially_on": False, "initial_hours": 2, "initial_mw": 0, "fixed_status": (None, True)}
    coal = ThermalUnit("coal", 10, 60, bid=20, no_load_cost=100, startup_cost=70, **limits, **state)
    assert (fleet.units, fleet.demand_mw) == ((coal, ProfiledUnit("wind", (0, 0), (5, 15), 1)), (30, 50))
    market = cflib.solve(fleet)
    assert market.cost == pytest.approx(70 + 2 * 100 + 20 * (25 + 35) + 20)
    assert all(words in str(market) for words in ("reserves, storage", "Curved costs", "the first listed"))


def test_ucjl_names_a_field_that_it_does_not_know():
    fleet = read_ucjl(altered(UCJL, ["Generators", "coal", "Maximum daily starts"], 2), "f")
    assert "'Maximum daily starts'" in fleet.notes[-1]


def test_a_long_file_is_cut_to_a_day_and_says_so():
    document = {"Parameters": {"Time (h)": 36}, "Buses": {"b": {"Load (MW)": list(range(36))}}}
    unit = {"Production cost curve (MW)": [50], "Production cost curve ($)": [9]}
    fleet = read_ucjl(document | {"Generators": {"g": unit}}, "f")
    assert fleet.demand_mw == tuple(range(24)) and "first 24 of the file's 36 hours" in fleet.notes[0]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["Parameters", "Time step (min)"], 45, "steps of 45 minutes"),
        (["Parameters", "Version"], "0.5", "version 0.5"),
        (["Buses", "b2", "Load (MW)"], [20], "has 1 values"),
        (["Buses", "b2", "Load (MW)"], [20, "x"], "b2: 'Load .MW.' holds 'x'"),
        (["Generators"], [], "must be a JSON object"),
        (["Generators", "coal", "Type"], "Hydro", "type 'hydro'"),
        (["Generators", "coal", "Production cost curve (MW)"], [10, 20, [60, 50]], "changes from hour to hour"),
        (["Generators", "coal", "Production cost curve ($)"], [300], "as many costs as outputs"),
        (["Generators", "coal", "Initial power (MW)"], 5, "initially off"),
    ],
)
def test_ucjl_refusals(path, value, message):
    with pytest.raises(CflibError, match=message):
        read_ucjl(altered(UCJL, path, value), "f")


def test_pglib_fields():
    fleet = read_pglib_uc(PGLIB, "f")
    coal = ThermalUnit("coal", 10, 60, 20, 100, 70, 0, 15, 20, 3, 2, 25, 12, True, 1, 20, True)
    assert fleet.units == (coal, ProfiledUnit("renewables", (0, 2), (5, 15)))
    assert "reserves" in fleet.notes[0] and "2 renewable units" in fleet.notes[1]
    with pytest.raises(CflibError, match="from the minimum output to the maximum"):
        read_pglib_uc(altered(PGLIB, ["thermal_generators", "coal", "power_output_maximum"], 70), "f")


@pytest.mark.parametrize(
    ("name", "units"),
    [("uc/rts_gmlc/2020-01-27", 74), ("uc/ca/2014-09-01_reserves_0", 610), ("uc/ferc/2015-01-01_lw", 935)],
)
def test_pglib_fleets_load_by_name(name, units):
    assert name in FLEET_NAMES
    assert (len(load_fleet(name).units), load_fleet(name).hours) == (units, 24)


def test_a_missing_benchmark_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLIB_DATA", str(tmp_path))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path)
    assert installed_benchmarks() == []
    with pytest.raises(CflibError, match="cflib fetch"):
        load_fleet("uc/case14")
