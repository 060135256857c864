import numpy as np
import pytest

from cflib.methods.anytime.copper_plate import paths


@pytest.mark.parametrize("no_load_cost", [1.0, 1e3, 1e6])
def test_a_cutoff_that_rounds_to_the_cheapest_cost_ends_the_search(no_load_cost, monkeypatch):
    """1e6 + 0.1 - 1e6 is less than 0.1, so the one path is both within the cutoff and beyond it."""
    cube, pair, one = np.ones((1, 1, 1)), np.array([[0.0, 1.0]]), np.ones(1)
    states = paths.States(
        np.array([[[0, -1, -1]]]), np.array([0, 1]), no_load_cost * cube, 0 * cube, cube, cube[0] / 10
    )
    demands = paths.Demands(one, one, one, one, 0.0, pair, 0 * pair)
    # Compiled code cannot be interrupted, so the loop runs as Python, and may walk only so often.
    walks = iter([paths._walk] * 5)
    monkeypatch.setattr(paths, "_walk", lambda *arguments: next(walks)(*arguments))
    cost, *_ = paths.cheapest_path.function(states, demands, 0 * one, no_load_cost + 0.1, 1.0)
    assert cost in (no_load_cost + 0.1, np.inf)
