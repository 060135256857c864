"""Small grids for the tests of the readers."""

import copy
from functools import cache

import pandapower as pp
import pandas as pd

from cflib.files.nets.tables import empty_net

# Bus numbers with gaps, no baseKV, a tap, a phase shift, a shunt, a negative load, parallel branches, and parts that
# are switched off.
CASE = """function mpc = sample
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3   0 0 0 0 1 1 0 0 1 1.1 0.9;
    20 2  90 5 2 0 1 1 0 0 1 1.1 0.9;
    35 1 150 9 0 0 1 1 0 0 1 1.1 0.9;
    47 1 -12 0 0 0 1 1 0 0 1 1.1 0.9;
];
mpc.gen = [
    10 0 0 90 -90 1 100 1 250 10;
    20 0 0 90 -90 1 100 0 100 0;
    20 0 0 90 -90 1 100 1 200 0;
    35 0 0 90 -90 1 100 1   0 0;
    47 0 0 90 -90 1 100 1   0 -30;
];
mpc.branch = [
    10 20 0.01 0.10 0.02 40 0 0 0    0 1 -360 360;
    10 20 0.01 0.20 0.02  0 0 0 0    0 1 -360 360;
    10 35 0.01 0.10 0.01 80 0 0 0.95 2 1 -360 360;
    20 35 0.01 0.10 0.02  0 0 0 0    0 1 -360 360;
    35 47 0.01 0.10 0.02  0 0 0 0    0 1 -360 360;
    10 47 0.01 0.10 0.02  0 0 0 0    0 0 -360 360;
];
mpc.gencost = [
    2 0 0 2 10 100  0    0   0    0;
    2 0 0 2  1   0  0    0   0    0;
    1 0 0 3  0  50 80 1650 200 5250;
    2 0 0 1  0   0  0    0   0    0;
    2 0 0 3  0  45  0    0   0    0;
];
"""


def triangle():
    """Three buses at 110 kV, where the line from the cheap unit to the load binds."""
    return copy.deepcopy(_triangle())


def same_tables(net, other):
    tables = (key for key, value in net.items() if isinstance(value, pd.DataFrame))
    return net.keys() == other.keys() and all(net[key].equals(other[key]) for key in tables)


@cache
def _triangle():
    net = empty_net()
    net.name, net.sn_mva = "triangle", 7
    pp.create_buses(net, 3, 110, index=[4, 9, 2])
    pp.create_ext_grid(net, 4, min_p_mw=0, max_p_mw=300)
    pp.create_gen(net, 9, 0, min_p_mw=0, max_p_mw=200, controllable=True)
    pp.create_load(net, 2, 120)
    for start, end, ka in ((4, 2, 0.35), (4, 9, 1), (9, 2, 1)):
        add_line(net, start, end, ka)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_poly_cost(net, 0, "gen", 30)
    return net


def add_line(net, start, end, ka=1.0, **more):
    return pp.create_line_from_parameters(net, start, end, 10, 0.1, 0.4, 10, ka, max_loading_percent=100, **more)


def add_trafo(net, **more):
    """Two transformers down to a new bus, so that they close a loop."""
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 15)
    for high, extra in ((4, more), (2, {})):
        values = {"pfe_kw": 0, "i0_percent": 0, "max_loading_percent": 90} | extra
        pp.create_transformer_from_parameters(net, high, low, 40, 112, 21, 0.3, 12, **values)


def add_trafo3w(net, **more):
    middle, low = pp.create_bus(net, 110), pp.create_bus(net, 10)
    add_line(net, middle, 2)
    pp.create_load(net, low, 8)
    pp.create_transformer3w_from_parameters(
        net,
        4,
        middle,
        low,
        110,
        110,
        10,
        25,
        40,
        20,
        10,
        11,
        12,
        0.3,
        0.3,
        0.3,
        20,
        0.3,
        max_loading_percent=80,
        **more,
    )
