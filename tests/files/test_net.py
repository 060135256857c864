"""Each kind of element, against pandapower's own DC OPF."""

import copy
import re

import numpy as np
import pandapower as pp
import pytest

import cflib
from cflib.errors import CflibError
from cflib.files.sources import load_case
from tests.files.oracle import solve_grid
from tests.files.samples import add_line, add_trafo, add_trafo3w, same_tables, triangle

pytestmark = pytest.mark.filterwarnings("ignore")

TAP = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 3, "tap_changer_type": "Ratio", "tap_step_percent": 2}
FLEXIBLE = {"controllable": True, "min_p_mw": 0, "max_p_mw": 20}


def put(net, element, **columns):
    net[element] = net[element].assign(**columns)


def priced(net, element, index, bid, **more):
    pp.create_poly_cost(net, index, element, bid, **more)


def coupled(net, **more):
    bus = pp.create_bus(net, 110)
    pp.create_switch(net, bus, 2, "b", **more)
    pp.create_load(net, bus, 9)
    add_line(net, 4, bus, 0.2)


def dead_bus(net):
    bus = pp.create_bus(net, 110, in_service=False)
    pp.create_load(net, bus, 9, name="lost")
    add_line(net, 4, bus)


def island(net, slack=True):
    bus = pp.create_bus(net, 110)
    pp.create_load(net, bus, 9)
    add_line(net, bus, other := pp.create_bus(net, 110))
    priced(net, "gen", pp.create_gen(net, other, 0, slack=slack, **FLEXIBLE), 77)


def dc_line(net, *values):
    net.sn_mva = 1.0  # on another base pandapower's OPF misreads loss_mw
    return pp.create_dcline(net, *values, 1, 1, max_p_mw=12)


def curve(net):
    net.poly_cost = net.poly_cost.drop(1)
    pp.create_pwl_cost(net, 0, "gen", [[0, 15, 20], [15, 30, 25], [30, 200, 40]])


CHANGES = {
    "scaling": lambda net: put(net, "load", scaling=1.2),
    "scaling of a unit": lambda net: put(net, "gen", scaling=0.1),
    "negative load": lambda net: pp.create_load(net, 2, -10),
    "parallel and derated": lambda net: put(net, "line", parallel=[2, 1, 1], df=[0.5, 1, 1]),
    "no loading limit": lambda net: put(net, "line", max_loading_percent=np.nan),
    "no such column": lambda net: net.line.pop("max_loading_percent"),
    "rating of zero": lambda net: put(net, "line", max_i_ka=0.0),
    "line off": lambda net: put(net, "line", in_service=[False, True, True]),
    "open switch": lambda net: pp.create_switch(net, 2, 0, "l", closed=False),
    "coupler": coupled,
    "open coupler": lambda net: coupled(net, closed=False),
    "coupler with impedance": lambda net: coupled(net, z_ohm=3.0),
    "bus off": dead_bus,
    "island": island,
    "trafo": add_trafo,
    "trafo shift": lambda net: add_trafo(net, shift_degree=1.5, parallel=2, df=0.3),
    "trafo tap hv": lambda net: add_trafo(net, tap_side="hv", **TAP),
    "trafo tap lv": lambda net: add_trafo(net, tap_side="lv", tap_step_degree=20, **TAP),
    "trafo magnetising": lambda net: add_trafo(net, pfe_kw=500, i0_percent=9),
    "trafo switch": lambda net: (add_trafo(net), pp.create_switch(net, 4, 0, "t", closed=False)),
    "trafo3w": add_trafo3w,
    "trafo3w tap": lambda net: add_trafo3w(net, tap_side="mv", shift_mv_degree=1, **TAP),
    "trafo3w switch": lambda net: (add_trafo3w(net), pp.create_switch(net, 4, 0, "t3", closed=False)),
    "impedance": lambda net: pp.create_impedance(net, 4, 2, 0.001, 0.02, 6),
    "fixed sgen": lambda net: pp.create_sgen(net, 2, 10, scaling=0.5),
    "clipped sgen": lambda net: pp.create_sgen(net, 2, 10, max_p_mw=4, controllable=False),
    "fixed gen": lambda net: priced(net, "gen", pp.create_gen(net, 2, 7, scaling=0.5, controllable=False), 99),
    "sgen": lambda net: priced(net, "sgen", pp.create_sgen(net, 2, 0, **FLEXIBLE), 15, cp0_eur=5),
    "sgen without a cost": lambda net: pp.create_sgen(net, 2, 0, **FLEXIBLE),
    "fixed storage": lambda net: pp.create_storage(net, 2, 6, 50, scaling=0.5),
    "storage": lambda net: priced(net, "storage", pp.create_storage(net, 2, 0, 9, **FLEXIBLE | {"min_p_mw": -5}), -20),
    "dispatchable load": lambda net: priced(net, "load", pp.create_load(net, 2, 0, **FLEXIBLE), -90, cp0_eur=3),
    "load with a curve": lambda net: pp.create_pwl_cost(
        net, pp.create_load(net, 2, 0, **FLEXIBLE), "load", [[0, 20, -90]]
    ),
    "shunt": lambda net: pp.create_shunt(net, 2, 1, p_mw=2, vn_kv=100, step=2, max_step=2),
    "ward": lambda net: pp.create_ward(net, 2, 3, 0, 2, 0),
    "xward": lambda net: pp.create_xward(net, 2, 3, 0, 2, 0, 1, 5, 1.0),
    "motor": lambda net: pp.create_motor(net, 2, 4, 0.9, efficiency_percent=80, loading_percent=70, scaling=1.1),
    "dc line": lambda net: priced(net, "dcline", dc_line(net, 4, 2, 5, 4, 0.5), 2),
    "dc line backwards": lambda net: dc_line(net, 2, 4, -5, 0, 0.5),
    "two slacks": lambda net: priced(net, "ext_grid", pp.create_ext_grid(net, 2, min_p_mw=0, max_p_mw=9), 12),
    "piecewise cost": curve,
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_the_market_is_pandapowers(change):
    net = triangle()
    change(net)
    untouched = copy.deepcopy(net)
    grid = load_case(net)
    assert same_tables(net, untouched)
    cost, mw = solve_grid(grid)
    pp.rundcopp(net)
    assert cost == pytest.approx(net.res_cost, rel=1e-6)
    assert mw["4-9"] == pytest.approx(net.res_line.p_from_mw[1], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (dead_bus, "out of service are left out: lost"),
        (lambda net: island(net, slack=False), "balance alone here: those of gen1"),
        (CHANGES["fixed gen"], "without `scaling`.*gen1"),
        (CHANGES["sgen without a cost"], "No cost is given for sgen0"),
        (CHANGES["storage"], "state of charge: storage0"),
        (CHANGES["dispatchable load"], "load1 count with the opposite sign"),
        (CHANGES["dc line backwards"], "one way only.*2-4"),
        (lambda net: priced(net, "sgen", pp.create_sgen(net, 2, 1), 5), "cost left out: sgen0"),
    ],
)
def test_what_may_surprise_is_noted(change, note):
    net = triangle()
    assert load_case(net).notes == ()
    change(net)
    (found,) = load_case(net).notes
    assert re.search(note, found)


def test_only_the_simple_market_has_segments_and_needs_limits_for_them():
    net = triangle()
    put(net, "poly_cost", cp2_eur_per_mw2=0.01)
    assert load_case(net).notes == ()
    assert re.search("linear segments.*0.1 %", *load_case(net, market="simple").notes)
    net.gen["max_p_mw"] = net.ext_grid["max_p_mw"] = np.nan
    assert load_case(net).quadratic
    with pytest.raises(CflibError, match="both limits"):
        load_case(net, market="simple")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda net: put(net, "load", p_mw=np.nan), "net.load.p_mw is nan at index 0"),
        (lambda net: put(net, "gen", max_p_mw="many"), "net.gen.max_p_mw is many"),
        (lambda net: put(net, "load", bus=77), "at bus 77"),
        (lambda net: put(net, "line", in_service="False"), "True or False"),
        (lambda net: put(net, "line", length_km=0.0), "4-2 has no usable reactance"),
        (lambda net: put(net, "bus", vn_kv=0.0), "vn_kv must be positive"),
        (lambda net: put(net, "bus", in_service=False), "No unit is in service"),
        (lambda net: net.line.pop("to_bus"), "not a complete pandapower net"),
        (lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 1, 1]], check=False), "two costs"),
        (lambda net: pp.create_asymmetric_load(net, 2, 1), "unbalanced loads"),
        (lambda net: pp.create_tcsc(net, 4, 2, 1, -10, 5, 140), "series compensators"),
        (lambda net: pp.create_dcline(net, 4, 2, 0, 4, 0, 1, 1, max_p_mw=9), "would create power"),
        (
            lambda net: pp.create_pwl_cost(
                net, pp.create_load(net, 2, 0, **FLEXIBLE), "load", [[0, 5, -9], [5, 20, -3]]
            ),
            "several pieces",
        ),
    ],
)
def test_refusals_name_the_cause(change, cause):
    net = triangle()
    change(net)
    with pytest.raises(CflibError, match=cause):
        load_case(net)


def test_load_cut_off_from_all_supply_is_named():
    net = triangle()
    put(net, "bus", name=["North", "South", "Harbour"])
    put(net, "line", in_service=[False, True, False])
    with pytest.raises(CflibError, match="Harbour"):
        cflib.solve(load_case(net))


def test_own_names_are_kept_where_they_are_unique():
    net = triangle()
    coupled(net)
    add_line(net, 4, 2)
    pp.create_sgen(net, 2, 0, name=" Wind ", **FLEXIBLE)
    put(net, "bus", name=["A", "B", "C", "D"])
    put(net, "gen", name="twin")
    put(net, "ext_grid", name="twin")
    put(net, "load", name=[None, "load0"])
    put(net, "line", name=[None, 7.0, "", None, None])
    grid = load_case(net)
    assert (grid.buses, grid.bus_aliases) == (("A", "B", "C"), {"D": 2})
    assert [unit.name for unit in grid.units] == ["ext_grid0", "gen0", "Wind"]
    assert list(grid.demand.index) == ["load0#2", "load0"]
    assert [branch.name for branch in grid.branches] == ["A-C", "7", "B-C", "A-D", "A-C#2"]
    put(net, "bus", name=["9", None, "C", "D"])
    assert load_case(net).buses == ("4", "9", "2")
