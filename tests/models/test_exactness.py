"""Answers on random tiny LPs and MILPs agree with enumeration, at any scale of their numbers."""

import os

import numpy as np
import pytest

import cflib
from tests.oracles.programs import random_program

SEEDS = range(int(os.environ.get("CFLIB_EXAMPLES", "6")))
REACH = 6.0
KINDS = pytest.mark.parametrize(
    ("integers", "in_costs"),
    [(0, False), (0, True), (2, False), (2, True)],
    ids=["LP", "LP costs", "MILP", "MILP costs"],
)


def explained(tiny, unit=1.0, scales=None, **options):
    """The answer, and its inputs in the units of the tiny program."""
    model, question = tiny.as_pyomo(inputs=unit, **scales or {})
    answer = cflib.explain(model, question, vary=model.theta, max_change=REACH * unit, progress=False, **options)
    moved = {name: after / unit for (_, name), (_, after) in answer.moved.items()}
    return answer, np.array([moved.get(f"theta[{at}]", value) for at, value in enumerate(tiny.inputs)])


def assert_agrees(tiny, answer, inputs, unit=1.0, strict=False):
    nearest = tiny.nearest_on_a_grid(REACH, strict)
    assert answer.status in ("minimal", "impossible"), answer.reason or answer.notes
    assert answer.lower_bound / unit <= nearest + 1e-6
    if answer.status == "minimal":
        assert tiny.holds(inputs, strict)
        assert answer.distance / unit == pytest.approx(abs(inputs - tiny.inputs).sum())
        assert answer.distance / unit <= nearest + 5e-3


@KINDS
@pytest.mark.parametrize("seed", SEEDS)
def test_answers_agree_with_enumeration_at_any_scale(seed, integers, in_costs):
    tiny = random_program(seed, integers, in_costs)
    plain, inputs = explained(tiny)
    assert_agrees(tiny, plain, inputs)

    random = np.random.default_rng(seed)
    sizes = {"columns": len(tiny.cost), "rows": len(tiny.rows), "money": None}
    scales = {name: 10 ** random.uniform(-6, 6, size) for name, size in sizes.items()}
    unit = 10 ** random.uniform(-6, 6)
    scaled, inputs = explained(tiny, unit, scales)
    assert_agrees(tiny, scaled, inputs, unit)
    assert scaled.lower_bound / unit == pytest.approx(plain.lower_bound, abs=5e-3)


@KINDS
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_strict_answers_agree_with_enumeration(seed, integers, in_costs):
    tiny = random_program(seed, integers, in_costs)
    assert_agrees(tiny, *explained(tiny, strict=True), strict=True)


@pytest.mark.parametrize(("integers", "method"), [(0, "sos1"), (2, "decomp"), (2, "decomp-plain")])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_papers_methods_take_a_model(seed, integers, method):
    tiny = random_program(seed, integers, False)
    assert_agrees(tiny, *explained(tiny, method=method))


@pytest.mark.parametrize("integers", [0, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_why_agrees_with_enumeration(seed, integers):
    tiny = random_program(seed, integers, False)
    reason = cflib.why(*tiny.as_pyomo(), progress=False)
    optimum = tiny.vertices(tiny.inputs[None])[1].min()
    assert reason.market.cost == pytest.approx(-optimum if tiny.maximise else optimum)

    def without(names):
        other = random_program(seed, integers, False)
        other.sides = other.sides + 1e3 * np.isin([f"row[{at}]" for at in range(len(tiny.rows))], names)
        return other.holds(other.inputs)

    if reason.causes:
        assert without(reason.causes)
        assert not any(without([other for other in reason.causes if other != name]) for name in reason.causes)
    else:
        names = [f"row[{at}]" for at in np.flatnonzero(~tiny.equal)]
        assert not any(map(without, [names, *([name] for name in names)]))

    tiny.rows, tiny.sides = np.vstack([tiny.rows, -tiny.asked]), np.r_[tiny.sides, -tiny.level]
    tiny.equal, tiny.shift = np.r_[tiny.equal, False], np.vstack([tiny.shift, 0 * tiny.inputs])
    assert reason.extra_cost == pytest.approx(tiny.vertices(tiny.inputs[None])[1].min() - optimum)
