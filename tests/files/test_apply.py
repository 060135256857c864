import copy

import pandapower as pp
import pandapower.networks
import pytest

import cflib
from cflib.errors import CflibError
from cflib.files.nets.apply import apply_to_net
from cflib.files.sources import load_case, load_net
from tests.files.oracle import solve_grid
from tests.files.samples import add_trafo, add_trafo3w, same_tables, triangle


@pytest.fixture(scope="module")
def net():
    net = triangle()
    add_trafo(net)
    add_trafo3w(net, name="T")
    pp.create_impedance(net, 4, 2, 0.001, 0.04, 12, name="Z")
    net.trafo["name"] = ["T1", "T2"]
    net.load["scaling"] = [1.25, 1, 0]
    pp.create_gen(net, 2, 3, controllable=False, name="fixed")
    flexible = {"controllable": True, "min_p_mw": 0, "max_p_mw": 5}
    pp.create_pwl_cost(net, pp.create_sgen(net, 2, 0, name="curve", **flexible), "sgen", [[0, 2, 5], [2, 5, 8]])
    pp.create_sgen(net, 2, 0, name="free", **flexible)
    pp.create_poly_cost(
        net, pp.create_storage(net, 2, 0, 9, name="store", **flexible | {"min_p_mw": -4}), "storage", -9
    )
    return net


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("demand", "load0", 131),
        ("demand", "load2", 6),
        ("capacity", "ext_grid0", 20),
        ("capacity", "fixed", 8),
        ("capacity", "curve", 9),
        ("capacity", "store", 1),
        ("ratings", "4-2", 50),
        ("ratings", "T1", 11.5),
        ("ratings", "Z", 5.5),
        ("ratings", "T hv", 3),
        ("ratings", "T mv", 3),
        ("bids", "gen0", 4),
        ("bids", "curve", 70),
        ("bids", "free", 99),
        ("bids", "store", 99),
    ],
)
def test_pandapower_solves_the_changed_market(net, kind, name, value):
    untouched = copy.deepcopy(net)
    factual = load_case(net).with_demand({"load1": 18})
    changed = factual.changed({(kind, name): value})
    applied = apply_to_net(net, factual, changed)
    assert same_tables(net, untouched)
    pp.rundcopp(applied)
    assert applied.res_cost == pytest.approx(solve_grid(changed)[0], abs=1e-2)
    assert applied.res_cost != pytest.approx(solve_grid(factual)[0], abs=1e-1)


def test_a_rating_of_zero_stays_a_limit(net):
    grid = load_case(net)
    applied = load_case(apply_to_net(net, grid, grid.changed({("ratings", "4-2"): 0.0})))
    assert applied.branches[0].rating_mw < 1e-6


def test_an_answer_shows_in_pandapower():
    applied = cflib.explain("example5", "g5 >= 400").apply(load_net("example5"))
    pp.rundcopp(applied)
    assert applied.res_gen.p_mw[4] == pytest.approx(400, abs=1e-2)


@pytest.mark.parametrize("vary", ["demand", "bids", "capacity"])
def test_quadratic_costs_stay_and_the_answer_holds_under_them(vary):
    net = pandapower.networks.case9()
    applied = cflib.explain(net, "gen0 >= 150", vary=vary).apply(net)
    assert applied.poly_cost.cp2_eur_per_mw2.equals(net.poly_cost.cp2_eur_per_mw2) and applied.pwl_cost.empty
    pp.rundcopp(applied)
    assert applied.res_gen.p_mw[0] == pytest.approx(150, abs=1e-2)


def test_the_simple_market_puts_in_the_segments_that_were_explained():
    net = pandapower.networks.case9()
    grid = load_case(net, market="simple")
    changed = grid.changed({("demand", "load0"): 140.0, ("bids", "gen0"): 9.0})
    with pytest.warns(UserWarning, match="linear segments"):
        applied = apply_to_net(net, grid, changed)
    cost, mw = solve_grid(changed)
    assert solve_grid(load_case(applied))[0] == pytest.approx(cost)
    pp.rundcopp(applied)
    assert applied.res_gen.p_mw.tolist() == pytest.approx([mw["gen0"], mw["gen1"]], abs=1e-2)


def test_another_market_is_refused(net):
    grid = load_case(triangle())
    with pytest.raises(CflibError, match="not the market of triangle"):
        apply_to_net(net, grid, grid)
    with pytest.raises(CflibError, match="not to a str"):
        apply_to_net("case14", grid, grid)
