import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from cflib.methods.regions.nearest import nearest_distance
from tests.oracles.dc import randoms


@settings(max_examples=200, derandomize=True, deadline=None)
@given(randoms)
def test_the_compiled_simplex_equals_highs(random):
    rows, columns = random.integers(1, 12, 2)
    slopes = random.normal(size=(rows, columns)).round(random.choice([0, 6]))  # whole numbers are degenerate
    slack = random.normal(0.5, 2, rows).round(random.choice([0, 6]))
    least, most = -random.choice([0, 0.5, 2, np.inf], columns), random.choice([0, 0.5, 2, np.inf], columns)
    bounds = [(0, room) for room in (*most, *-least)]
    result = linprog(np.ones(2 * columns), np.hstack([-slopes, slopes]), slack, bounds=bounds)
    expected = result.fun if result.success else np.inf
    with np.errstate(all="ignore"):
        for form in (nearest_distance.compiled, nearest_distance.function):
            assert form(slopes, slack, least, most, np.inf) == pytest.approx(expected, abs=1e-6)
    assert nearest_distance(slopes, slack, least, most, 1.2345) == pytest.approx(
        expected if expected < 1.2345 else np.inf
    )
