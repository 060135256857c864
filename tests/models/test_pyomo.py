"""A Pyomo model: its questions, its inputs, what is refused, and what is said."""

import copy
import io
import json
import math
from functools import partial

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import cflib
from cflib import CflibError
from tests.models.samples import commitment, dispatch, solved

near = partial(pytest.approx, abs=1e-3)
OIL = "p[oil,2] >= 5"


def state(model):
    text = io.StringIO()
    model.pprint(ostream=text)
    return text.getvalue()


def test_solve_agrees_with_pyomo():
    result, model = cflib.solve(dispatch()), solved(dispatch())
    assert result.cost == near(model.cost())
    assert result.values.to_dict() == near({each.name: each.value for each in model.p.values()})
    assert "p[gas,2] = 30" in str(result)


@pytest.mark.parametrize(
    ("vary", "key", "change"),
    [
        (lambda m: m.demand[2], ("parameter", "demand[2]"), 25),
        (lambda m: "demand[1]", ("parameter", "demand[1]"), -25),
        (lambda m: [m.size["gas"], m.size["oil"]], ("parameter", "size[gas]"), -25),
        (lambda m: m.balance[2], ("side", "balance[2]"), 25),
        (lambda m: "ra*", ("side", "ramp"), -25),
        (lambda m: "upper p[gas,*]", ("upper", "p[gas,2]"), -25),
        (lambda m: "lower p[oil,*]", ("lower", "p[oil,2]"), 5),
        (lambda m: "cost p[oil,*]", ("cost", "p[oil,*]"), -40),
        (lambda m: m.bid["oil"], ("parameter", "bid[oil]"), -40),
    ],
)
def test_each_kind_of_input_holds_in_pyomos_own_solve(vary, key, change):
    model = dispatch()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    before = state(solved(model))
    answer = cflib.explain(model, model.p["oil", 2] >= 5, vary=vary(model), strict=True)
    assert answer.status == "minimal" and list(answer.moved) == [key]
    assert answer.changes["change"].item() == near(change)
    changed = answer.apply(model)
    assert "MW" not in str(answer) and "$" not in str(answer) and "  " not in str(answer)
    assert state(model) == before
    assert solved(changed).p["oil", 2].value >= 5 - 1e-6


def test_blocks_and_fixed_variables():
    model = commitment()
    answer = cflib.explain(model, model.unit["gas"].on == 1, vary=model.load_mw)
    assert answer.status == "minimal" and answer.distance == near(20, abs=0.02)
    assert solved(answer.apply(model)).unit["gas"].on.value == near(1)
    assert model.load_mw.value == 80
    assert answer.why.extra_cost == near(100 + 10 * 30)
    assert answer.why.displaced.to_dict() == near({"unit[coal].p": 10})


def test_a_later_change_of_the_users_model_changes_no_answer():
    model = dispatch()
    answer = cflib.explain(model, OIL, vary=model.demand[2])
    model.demand[2] = 150
    assert answer.why.extra_cost == near(5 * 40) and answer.again(strict=True).distance == near(25)
    with pytest.raises(CflibError, match="not the model that was explained"):
        answer.apply(model)


def test_a_copy_of_a_loaded_model_and_a_changed_one_take_questions():
    answer = cflib.explain(copy.deepcopy(cflib.load(dispatch())), OIL, vary="upper p[gas,2]")
    further = cflib.explain(answer.changed_case, "p[oil,2] >= 8", vary="upper p[gas,2]")
    assert further.changes.iloc[0, 1:].tolist() == near([25, 22, -3])


@pytest.mark.parametrize(
    ("typed", "exact"),
    [
        ("p['oil', 2]>=5", "p[oil,2] >= 5"),
        ("5 ≤ p[oil,2]", "p[oil,2] >= 5"),
        ("p[oil,*] >= 5", "p[oil,*] >= 5"),
        ("2*p[oil,2] - 1e-1 p[gas,2] + 3 = 8", "2 p[oil,2] - 0.1 p[gas,2] == 5"),
        ("p[oil,2] >= p[gas,2] AND p[gas,1] > 0", "p[oil,2] - p[gas,2] >= 0 and p[gas,1] >= 0.01"),
        ("1 <= p[oil,2] <= 2", "p[oil,2] >= 1 and p[oil,2] <= 2"),
        ("-p[oil,2] + -2 * p[gas,2] <= -4", "p[oil,2] + 2 p[gas,2] >= 4"),
    ],
)
def test_text_is_read_and_its_exact_form_reads_the_same(typed, exact):
    market = cflib.load(dispatch()).market
    question = market.read(typed)
    assert " and ".join(map(str, question)) == exact and market.read(exact) == question


@pytest.mark.parametrize("name", ["a b", "a-b", "x and y", "1", 'say "x"', "a>b", "un(closed", "e1", "a*"])
def test_any_name_survives_the_exact_form(name):
    model = pyo.ConcreteModel()
    model.add_component(name, pyo.Var(bounds=(0, 50)))
    model.x = pyo.Var([name, "other"], bounds=(0, 50))
    model.cost = pyo.Objective(expr=model.component(name) + sum(model.x.values()))
    market = cflib.load(model).market
    question = market.read(2 * model.component(name) - model.x[name] >= 1)
    assert market.read(str(question[0])) == question


def test_a_sum_and_an_equation_are_met():
    model = dispatch()
    assert cflib.explain(model, "p[gas,*] >= 40", vary=model.demand).distance == near(10)
    assert cflib.explain(model, model.p["gas", 2] == 12, vary=model.demand[2]).distance == near(18)
    both = cflib.explain(commitment(), "unit[*].on >= 2", vary="load_mw")
    assert both.distance == near(20, abs=0.02)
    assert str(cflib.why(commitment(), "unit[gas].on > 0").question[0]) == "unit[gas].on >= 1"


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        (lambda m: "p[oill,2] >= 5", r"No variable matches 'p\[oill,2\]'. The nearest: 'p\[oil,2\]'"),
        (lambda m: "p >= 5", r"The nearest: 'p\[\*\]'"),
        (lambda m: "p[oil,2]", "Cannot read the question"),
        (lambda m: "p[oil,2] + >= 1", "Cannot read the sum"),
        (lambda m: "3 >= 1", "needs a variable"),
        (lambda m: "p[oil,2] >= 1e999", "finite"),
        (lambda m: "p[oil,2] >= 1e-9", "too small to tell from 0"),
        (lambda m: m.p["oil", 2] ** 2 >= 5, "must be linear"),
        (lambda m: m.p["oil", 2] >= m.demand[1] / 10, r"demand\[1\] is in the question"),
        (lambda m: m.p["oil", 2], "not a VarData"),
        (lambda m: [], "at least one condition"),
    ],
)
def test_bad_questions(question, cause):
    model = dispatch()
    with pytest.raises(CflibError, match=cause):
        cflib.explain(model, question(model), vary=model.demand)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda m: m.k * m.p["gas", 1] <= 90, r"k cannot vary: in the constraint extra, it multiplies p\[gas,1\]"),
        (lambda m: m.p["gas", 1] <= m.k**2, "k cannot vary: in the constraint extra, it does not enter affinely"),
        (lambda m: m.p["gas", 1] <= 100 / m.k, "k cannot vary: in the constraint extra"),
        (lambda m: m.p["gas", 1] <= m.k * m.demand[1], "cannot vary: in the constraint extra"),
    ],
)
def test_an_input_must_enter_affinely(rule, cause):
    model = dispatch()
    model.k = pyo.Param(initialize=2.0, mutable=True)
    model.extra = pyo.Constraint(rule=rule)
    assert cflib.explain(model, OIL, vary=model.demand).distance == near(25)
    with pytest.raises(CflibError, match=cause):
        cflib.explain(model, OIL, vary=[model.k, model.demand])


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        (lambda m: None, r"demand\[\*\].*balance\[\*\], ramp.*'cost NAME' for the variables p\[\*\]"),
        (lambda m: "demnd", r"matches 'demnd'. The nearest: 'demand\[\*\]'"),
        (lambda m: m.p, "p is not fixed"),
        (lambda m: "p[oil,2]", r"Vary 'upper p\[oil,2\]'"),
        (lambda m: m.constant, "constant is not mutable"),
        (lambda m: "constant", "constant is not mutable"),
        (lambda m: m.unused, "in no active constraint"),
        (lambda m: m.count, "its domain is not real numbers"),
        (lambda m: m.band, "two sides"),
        (lambda m: m.cost, "cannot vary"),
        (lambda m: 3, "not a int"),
    ],
)
def test_bad_inputs(vary, cause):
    model = dispatch()
    model.constant = pyo.Param(initialize=1)
    model.unused = pyo.Param(initialize=1, mutable=True)
    model.count = pyo.Param(initialize=99, mutable=True, within=pyo.Integers)
    model.band = pyo.Constraint(expr=(-1, model.p["oil", 1] - model.p["gas", 1], model.count))
    with pytest.raises(CflibError, match=cause):
        cflib.explain(model, OIL, vary=vary(model))


def test_a_parameter_on_both_sides_of_a_range_and_below_a_domain():
    model = pyo.ConcreteModel()
    model.rating, model.least = pyo.Param(initialize=40, mutable=True), pyo.Param(initialize=-10, mutable=True)
    model.flow = pyo.Var()
    model.own = pyo.Var(within=pyo.NonNegativeReals, bounds=(model.least, 100))
    model.line = pyo.Constraint(expr=(-model.rating, model.flow, 2 * model.rating))
    model.cost = pyo.Objective(expr=model.flow + model.own)
    assert cflib.explain(model, "flow <= -55", vary=model.rating).distance == near(15)
    assert cflib.explain(model, "flow <= -55", vary="lower line").changes["change"].item() == near(-15)
    assert cflib.explain(model, "own <= -1", vary=model.least).status == "impossible"
    assert cflib.explain(model, "own >= 5", vary=model.least).status == "impossible"
    assert cflib.explain(model, "own >= 5", vary=model.least, max_change=50).status == "impossible"
    crossing = cflib.explain(model, "own >= 5", vary=model.least, max_change=(0, 50))
    assert crossing.distance == near(15) and solved(crossing.apply(model)).own.value == near(5)


def test_limits_on_changes():
    model = dispatch()
    first = cflib.explain(model, OIL, vary=[model.demand, "upper p[gas,2]"], weights={model.demand: 2})
    assert first.changes.index.tolist() == ["p[gas,2]"] and first.unit == "weighted units"
    assert first.again(freeze="upper p[gas,*]").distance == near(50)
    assert first.again(only=model.demand[1]).changes.index.tolist() == ["demand[1]"]
    assert first.again(max_change=5).status == "impossible"
    assert first.again(max_change=15, max_inputs=1).status == "impossible"
    assert len(first.again(alternatives=1).alternatives) == 1
    level = cflib.explain(model, OIL, vary=model.demand, keep_total=True)
    assert level.changes["change"].tolist() == near([-12.5, 12.5])
    with pytest.raises(CflibError, match="No mutable input matches 'demand\\[3\\]'"):
        first.again(only="demand[3]")


@pytest.mark.parametrize("build", [dispatch, commitment])
def test_a_side_and_a_cost_vary_together(build):
    question, vary = (OIL, ["demand[2]", "cost p[oil,*]"])
    if build is commitment:
        question, vary = "unit[gas].on == 1", ["load_mw", "cost unit[gas].p"]
    answer = cflib.explain(build(), question, vary=vary)
    assert answer.distance == near(25 if build is dispatch else 20, abs=0.02)


def test_with_integers_a_side_makes_room_for_a_cost():
    model = commitment()
    vary = ["unit[gas].most", "cost unit[gas].p"]
    answer = cflib.explain(model, ["unit[gas].p >= 55", model.unit["coal"].p >= 1], vary=vary)
    assert answer.status == "found" and answer.lower_bound == near(5)
    assert answer.changes["change"].tolist() == near([5, -30 - 100 / 50])  # off, it can now make 5


def test_with_integers_a_cost_of_an_unlimited_column():
    model = commitment()
    model.built, model.solar = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.NonNegativeReals)
    model.sunshine = pyo.Constraint(expr=model.solar <= 0.5 * model.built)
    model.balance.set_value(sum(model.unit[:].p) + model.solar == model.load_mw)
    model.cost.expr += 18 * model.built
    answer = cflib.explain(model, "built >= 10 and solar >= 5", vary="cost built", strict=True)
    assert answer.status == "minimal" and answer.distance == near(18 - (80 * 20 + 100) / 160)


def test_a_maximised_quadratic_model():
    model = pyo.ConcreteModel()
    model.price = pyo.Param(initialize=30, mutable=True)
    model.x = pyo.Var(bounds=(0, 100))
    model.profit = pyo.Objective(expr=model.price * model.x - 0.5 * model.x**2 + 7, sense=pyo.maximize)
    assert cflib.solve(model).cost == near(457)
    assert cflib.why(model, model.x >= 40).extra_cost == near(50)
    assert cflib.explain(model, model.x >= 40, vary=model.price).changes["change"].item() == near(10, abs=1e-3)


def test_why_names_constraints_by_family():
    model = dispatch()
    reason = cflib.why(model, model.p["gas", 2] <= 20)
    assert reason.causes == ["ramp"] and reason.extra_cost == near(400)
    assert reason.sentences() == [
        "As things stand, p[gas,2] is 30.",
        "The model would do as asked if it were not for ramp.",
        "Forcing it would worsen the objective by 400. It would lower p[gas,2] by 10, and raise p[oil,2] by 10.",
    ]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), bounds=(0, 90))
    model.cap = pyo.Constraint(range(5), rule=lambda m, i: m.x[i] <= 40)
    model.gain = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    reason = cflib.why(model, "x[*] >= 450")
    assert reason.extra_cost == math.inf and len(reason.causes) == 5
    assert "5 of the constraints cap[*] (cap[0], cap[1], ...)" in reason.sentences()[1]


@pytest.mark.parametrize("one_family", [False, True])
def test_a_cause_is_found_where_dropping_everything_frees_a_rival(one_family):
    model = pyo.ConcreteModel()
    model.p = pyo.Var(["nuclear", "far", "near"], within=pyo.NonNegativeReals)
    model.balance = pyo.Constraint(expr=sum(model.p.values()) == 150)
    model.most, model.line = pyo.ConstraintList(), pyo.ConstraintList()
    for output in model.p.values():
        model.most.add(output <= 70)
    line = (model.most if one_family else model.line).add(model.p["far"] <= 30)
    model.cost = pyo.Objective(expr=5 * model.p["nuclear"] + 20 * model.p["far"] + 50 * model.p["near"])
    assert cflib.why(model, "p[far] >= 60").causes == [line.name]


def test_a_trial_that_is_unbounded_does_not_meet_the_question():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.NonNegativeReals)
    model.tight, model.loose = pyo.Constraint(expr=model.x <= 40), pyo.Constraint(expr=model.x <= 90)
    model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
    assert cflib.why(model, "x >= 50").causes == ["tight"]
    assert cflib.why(model, "x >= 100").causes == []


def with_extra(name, make):
    model = dispatch()
    model.add_component(name, make(model))
    return model


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.p["oil", 1] * m.p["oil", 2] <= 1), "extra is not linear"),
        (lambda m: pyo.Objective(expr=m.p["oil", 1]), "one active objective, and has 2"),
        (lambda m: pyo.SOSConstraint(var=m.p, sos=1), "extra is a SOSConstraint"),
        (lambda m: Disjunction(expr=[[m.p["oil", 1] <= 0], [m.p["gas", 1] <= 0]]), "is a Disjunct"),
        (lambda m: pyo.Constraint(expr=m.p["oil", 1] >= dispatch().p["oil", 1]), "belongs to no block"),
        (lambda m: pyo.Constraint(expr=m.p["oil", 1] >= 70), r"infeasible: .*extra"),
    ],
)
def test_models_that_are_refused(make, cause):
    with pytest.raises(CflibError, match=cause):
        cflib.solve(with_extra("extra", make))


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (lambda m: -(m.p["oil", 1] ** 2), "not convex"),
        (lambda m: m.p["oil", 1] * m.p["oil", 2], "only squares"),
        (lambda m: pyo.exp(m.p["oil", 1]), "neither linear nor quadratic"),
        (lambda m: m.p["oil", 1] ** 2 + m.n, "not both"),
        (lambda m: m.n, "unbounded"),
        (lambda m: m.free, "unbounded"),
        (lambda m: math.nan * m.free, "missing or infinite"),
    ],
)
def test_objectives_that_are_refused(term, cause):
    model = dispatch()
    model.n, model.free = pyo.Var(within=pyo.Integers), pyo.Var()
    model.cost.expr += term(model)
    with pytest.raises(CflibError, match=cause):
        cflib.solve(model)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cflib.load(pyo.AbstractModel()), "create_instance"),
        (lambda: cflib.load(dispatch(), outages="lines"), "for DC grids"),
        (lambda: cflib.load(dispatch(), step=30), "for grids and fleets"),
        (lambda: cflib.load(dispatch(), market="simple"), "for grids and fleets"),
        (lambda: cflib.solve(dispatch(), [1, 2]), "takes no demand"),
        (lambda: cflib.skips(dispatch()), "a grid or a fleet"),
        (lambda: cflib.explain(dispatch(), OIL, vary="demand", proposition1=True), "proposition1"),
    ],
)
def test_what_a_model_does_not_take(call, cause):
    with pytest.raises(CflibError, match=cause):
        call()


@pytest.mark.parametrize("gap", [None, 0.01])
def test_a_saved_answer_is_checked_against_the_users_model(tmp_path, gap):
    path = tmp_path / "answer.json"
    answer = cflib.explain(commitment(), "unit[gas].on == 1", vary="load_mw", gap=gap)
    assert answer.status == ("found" if gap else "minimal")
    answer.save(path)
    assert cflib.check(path, commitment()).holds
    other = commitment()
    other.load_mw.fix(81)
    with pytest.raises(CflibError, match="another model"):
        cflib.check(path, other)
    saved = json.loads(path.read_text())
    saved["changes"][0] |= {"counterfactual": 90, "change": 10}
    path.write_text(json.dumps(saved | {"distance": 10}))
    assert not cflib.check(path, commitment()).holds


def test_the_check_compiles_the_changed_model_afresh(monkeypatch):
    """With wrong coefficients of the inputs, a search can still show no wrong answer."""
    loaded = cflib.load(dispatch())
    effects = loaded.source.effects
    monkeypatch.setattr(loaded.source, "effects", lambda keys: type(own := effects(keys))(*(2 * each for each in own)))
    answer = cflib.explain(loaded, OIL, vary="demand[2]", time_limit=2)
    assert answer.distance is None or answer.distance >= 25 - 1e-6


def test_the_plot_shows_inputs_and_variables():
    figure = cflib.explain(dispatch(), OIL, vary="demand[2]").plot()
    inputs, variables = ({label.get_text() for label in axes.get_yticklabels()} for axes in figure.axes)
    assert inputs == {"demand[2]"} and variables == {"p[gas,2]", "p[oil,2]"}
