import pytest

from tests.methods.relations import faults


@pytest.mark.parametrize(
    ("market", "seed"), [("dc", seed) for seed in range(120)] + [("uc", seed) for seed in range(25)]
)
def test_no_bound_passes_an_answer_or_a_point_that_holds(market, seed):
    assert faults(market, seed) == []
