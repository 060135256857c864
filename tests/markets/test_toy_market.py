"""A market of a third kind, whole in this file: a workshop that maximises its profit. It has no MW, $, hour or demand.

Two products compete for two resources, so that every expected figure can be worked out by hand:

    maximise 30 chairs + 50 tables   such that   chairs + 3 tables <= 12 (wood),   2 chairs + tables <= 9 (labour)

The optimum is 3 of each, for a profit of 240.
"""

import math
import pickle
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import cflib
from cflib.errors import Infeasible, Unbounded, find_name
from cflib.methods.choice import methods_for
from cflib.program.asked import asking
from cflib.program.parametric import Columns, Labels, Rows, unconstrained
from cflib.protocol.case import Case, digest
from cflib.protocol.inputs import InputTable
from cflib.protocol.limits import Barrier, Limit
from cflib.protocol.market import Market

PRODUCTS = "chairs", "tables"
USE = {"wood": (1, 3), "labour": (2, 1)}


@dataclass(frozen=True, eq=False)
class Workshop(Case):
    whole: bool  # whether only whole pieces count
    stock: dict = field(default_factory=lambda: {"wood": 12.0, "labour": 9.0})
    profit: dict = field(default_factory=lambda: {"chairs": 30.0, "tables": 50.0})
    name: str = "workshop"
    notes: tuple = ()

    @property
    def market(self):
        return WorkshopMarket(self)

    def changed(self, values):
        def new(kind):
            return {name: values.get((kind, name), value) for name, value in getattr(self, kind).items()}

        return replace(self, stock=new("stock"), profit=new("profit"))

    def fingerprint(self):
        return digest(self.whole, list(self.stock.items()), list(self.profit.items()))


@dataclass(frozen=True)
class AtLeast:
    """A weighted sum of the products, as in "2 chairs -1 tables >= 4"."""

    weights: tuple
    floor: float

    def __str__(self):
        terms = [f"{weight:g} {name}" for weight, name in zip(self.weights, PRODUCTS, strict=True) if weight]
        return f"{' '.join(terms)} >= {self.floor:g}"


@dataclass(frozen=True, eq=False)
class Plan:
    case: Workshop
    made: pd.Series
    cost: float
    gap: float

    def to_dict(self):
        return {"profit": self.cost, "made": self.made.to_dict()}


class WorkshopMarket(Market):
    maximises = True

    def program(self, question=(), keys=(), deadline=None):
        shop = self.case

        def falls_with(kind):
            return sp.csr_array([[-1.0 * (key == (kind, name)) for key in keys] for name in getattr(shop, kind)])

        profit, stock = (np.array(list(values.values())) for values in (shop.profit, shop.stock))
        integer = np.arange(len(PRODUCTS) if shop.whole else 0)
        program = unconstrained(
            keys,
            np.array([getattr(shop, kind)[name] for kind, name in keys]),
            Columns(Labels.of("made", PRODUCTS), np.zeros(2), np.full(2, np.inf), -profit),
            cost_shift=falls_with("profit"),
            integer=integer,
            discrete=integer,
            top_bid=profit.max(),
        )
        use = np.array(list(USE.values()), float)
        rows = Rows(Labels.of("stock", list(USE)), use, np.full(2, -np.inf), stock, falls_with("stock"))
        return asking(program.constrained(rows), [each.weights for each in question], [each.floor for each in question])

    def result(self, point):
        return Plan(self.case, pd.Series(point.values[:2], PRODUCTS), -point.cost, point.gap)

    def faults(self, result):
        return [f"it lacks {name}" for name, use in USE.items() if result.made @ use > self.case.stock[name] + 1e-5]

    def read(self, question):
        conditions = []
        for clause in question.split(" and "):
            terms, floor = clause.split(">=")
            named = {find_name(name, PRODUCTS, "product"): float(n) for n, name in re.findall(r"(\S+) (\w+)", terms)}
            conditions.append(AtLeast(tuple(named.get(name, 0.0) for name in PRODUCTS), float(floor)))
        return tuple(conditions)

    def inputs(self, vary):
        def table(values):
            return InputTable(list(values), np.array(list(values.values())), np.zeros(2), np.full(2, np.inf))

        return {kind: table(getattr(self.case, kind)) for kind in vary or ["stock"]}

    def moves(self, before, after, question):
        return (after.made - before.made).loc[lambda moves: moves.abs() > 1e-6]

    def droppable(self):
        return [Limit("stock", name) for name in USE]

    def without(self, limits):
        return self.case.changed({("stock", limit.element): math.inf for limit in limits})


@pytest.fixture(params=[False, True], ids=["LP", "MILP"])
def shop(request):
    return Workshop(request.param)


def test_solve(shop):
    plan = cflib.solve(shop)
    assert (plan.cost, plan.made.tolist()) == (pytest.approx(240), pytest.approx([3, 3]))


def test_why_gives_the_loss_what_moves_and_a_cause(shop):
    """Four tables take all the wood. Without its limit the optimum is 9 tables; without that on labour, 12 chairs."""
    reason = cflib.why(shop, "1 tables >= 4")
    assert reason.extra_cost == pytest.approx(40) and reason.displaced.to_dict() == pytest.approx({"chairs": 3})
    assert reason.limits == (Limit("stock", "wood"),) and reason.unbounded
    assert "worsen the objective by 40; lower chairs by 3; raise tables by 1" in str(reason)


def test_why_names_a_conflict(shop):
    reason = cflib.why(shop, "1 chairs 1 tables >= 7")
    assert reason.extra_cost == math.inf and reason.blocked_by.barrier is Barrier.CONFLICT
    assert set(reason.blocked_by.limits) == {Limit("stock", "wood"), Limit("stock", "labour")}
    assert cflib.why(shop, "2 chairs >= 10").blocked_by.limits == (Limit("stock", "labour"),)


def test_explain_again_save_and_check(shop, tmp_path):
    """With w of wood, the LP makes (2 w - 9) / 5 tables and (27 - w) / 5 chairs.

    In whole pieces, any less wood rules out three of each, and the next best is 2 chairs and 3 tables.
    """
    answer = cflib.explain(shop, "1 tables -1 chairs >= 1", only="wood", margin=0.01)
    expected = 0.01 if shop.whole else 5 / 3
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(expected, abs=1e-3))
    assert answer.method in methods_for(integer=shop.whole) and answer.demand is None
    assert answer.counterfactual.made @ [-1, 1] >= 1 - 1e-6 and shop.stock["wood"] == 12
    assert f"stock wood {'down' if shop.whole else 'up'} by" in str(answer)
    assert not re.search(r"MW|\$|demand|hour|unit|cheap|  ", str(answer))
    assert len(answer.plot().axes) == 2

    assert pickle.loads(pickle.dumps(answer)).again(max_change=(0, 1)).status == "impossible"
    answer.save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", Workshop(shop.whole)).holds
    with pytest.raises(cflib.CflibError, match="another market"):
        cflib.check(tmp_path / "answer.json", shop.changed({("profit", "chairs"): 31}))
    forged = (tmp_path / "answer.json").read_text().replace(">= 1", ">= 3")
    (tmp_path / "answer.json").write_text(forged)
    assert not cflib.check(tmp_path / "answer.json", shop).holds


def test_a_cost_is_known_by_its_place_in_the_program(shop):
    """Four tables tie with three of each once a table earns as much as three chairs."""
    answer = cflib.explain(shop, "1 tables >= 4", vary=["profit"], only="tables")
    assert answer.status == "minimal" and answer.distance == pytest.approx(40, abs=1e-2)
    with pytest.raises(cflib.CflibError, match="cannot honour"):
        answer.again(method="decomp" if shop.whole else "regions")


def test_an_answer_within_a_gap_is_found_and_checks(tmp_path):
    answer = cflib.explain(Workshop(True), "1 tables -1 chairs >= 1", only="wood", gap=0.01)
    assert (answer.status, answer.counterfactual.made.tolist()) == ("found", pytest.approx([2, 3]))
    answer.save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", Workshop(True)).holds


def test_a_threshold_between_two_whole_numbers():
    """It fails at 2 tables, which is less than a whole one below it."""
    shop = Workshop(True, profit={"chairs": 30.0, "tables": 30.0})  # 3 of each tie with 4 chairs and 2 tables
    answer = cflib.explain(shop.changed({("stock", "labour"): 10.0}), "2 tables >= 5")
    assert (answer.status, answer.tie) == ("already_true", True)


def test_a_market_without_an_optimum_says_why(shop):
    with pytest.raises(Infeasible, match="cannot all be kept: stock wood"):
        cflib.solve(shop.changed({("stock", "wood"): -1}))
    with pytest.raises(Unbounded, match="improves without end"):
        cflib.solve(shop.market.without_limits())


@pytest.mark.parametrize("argument", ["demand", "schedule", "history"])
def test_what_it_does_not_take_is_refused(argument):
    with pytest.raises(cflib.CflibError, match=f"takes no {argument}"):
        cflib.explain(Workshop(False), "1 tables >= 4", **{argument: [1]})
