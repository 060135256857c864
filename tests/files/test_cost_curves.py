import numpy as np
import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cflib.files.nets.cost_curves import with_pieces, with_quadratic_cost
from cflib.files.sources import load_case
from cflib.markets.dc.grid import Unit
from tests.files.samples import triangle


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    least=st.sampled_from([-80.0, 0.0, 35.0]),
    span=st.floats(0, 2000),
    constant=st.sampled_from([0.0, 150.0]),
    linear=st.sampled_from([-5.0, 0.0, 0.3, 40.0]),
    quadratic=st.floats(1e-5, 2),
)
def test_segments_keep_the_stated_error(least, span, constant, linear, quadratic):
    unit, excess = with_quadratic_cost(Unit("g", 0, least, least + span, (0.0,)), constant, linear, quadratic)
    mw = np.linspace(least, least + span, 101)
    exact = np.polyval([quadratic, linear, constant], mw)
    error = np.array([unit.cost(point) for point in mw]) - exact
    assert (error >= -1e-6).all()
    assert (error <= 1e-3 * np.abs(exact) + excess + 1e-6).all()
    assert list(unit.bids) == sorted(unit.bids)


def test_segments_are_no_shorter_than_they_need_be():
    unit, excess = with_quadratic_cost(Unit("g", 0, 10, 250, (0.0,)), 150, 5, 0.11)
    points = np.array([10, *unit.breakpoints_mw])
    middles = (points[1:] + points[:-1]) / 2
    errors = [unit.cost(mw) / np.polyval([0.11, 5, 150], mw) - 1 for mw in middles]
    assert excess == 0
    assert min(errors) > 0.00095


def test_a_dent_from_rounded_points_is_smoothed():
    unit = with_pieces(Unit("g", 0, 0, 30, (0.0,)), 7, [(0, 10, 20.000001), (10, 20, 19.999999), (20, 30, 25)])
    assert (unit.bids, unit.breakpoints_mw) == (pytest.approx((20, 25)), (20,))
    assert unit.cost(30) == pytest.approx(657)


def test_a_point_given_twice_in_a_net_adds_nothing():
    net = triangle()
    net.poly_cost = net.poly_cost.iloc[:1]
    pp.create_pwl_cost(net, 0, "gen", [[0, 50, 30], [50, 50, 0], [50, 200, 40]])
    fixed = pp.create_gen(net, 2, 5, min_p_mw=5, max_p_mw=5, controllable=True)
    pp.create_pwl_cost(net, fixed, "gen", [[5, 5, 3]])
    units = load_case(net).units
    assert (units[1].bids, units[1].breakpoints_mw, units[2].cost(5)) == ((30, 40), (50,), 15)
