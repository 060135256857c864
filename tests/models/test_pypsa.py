"""PyPSA networks. PyPSA's own `optimize` on the applied network is the judge."""

import urllib.request

import highspy
import pandas as pd
import pypsa
import pytest

import cflib
from cflib import CflibError
from cflib.study.pipeline import NOTEBOOKS, execute
from tests.data import data_file

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def optimised(network, own_model=False, **options):
    highspy.Highs.resetGlobalScheduler(False)
    solve = network.optimize.solve_model if own_model else network.optimize
    assert solve(solver_options={"output_flag": False}, **options)[0] == "ok"
    return network


@pytest.fixture(scope="module")
def network():
    """The line holds the wind back in the second snapshot, of three hours. Solar is not worth building."""
    network = pypsa.Network(name="two buses")
    network.set_snapshots(pd.date_range("2030-01-01", periods=2, freq="h"))
    network.snapshot_weightings.iloc[1] = 3.0
    network.add("Carrier", "gas", co2_emissions=0.5)
    network.add("Bus", ["north", "south"])
    network.add("Line", "tie", bus0="north", bus1="south", x=0.1, s_nom=50)
    network.add("Load", "farm", bus="north", p_set=10)
    network.add("Load", "city", bus="south", p_set=[70, 90])
    network.add("Generator", "wind", bus="north", p_nom=100, p_max_pu=[0.4, 0.9])
    network.add("Generator", "gas", bus="south", p_nom=100, marginal_cost=50, carrier="gas")
    network.add("Generator", "oil", bus="south", p_nom=100, marginal_cost=90)
    network.add("Generator", "solar", bus="south", p_nom_extendable=True, p_max_pu=[0, 0.5], capital_cost=100)
    network.add("StorageUnit", "battery", bus="south", p_nom=10, max_hours=4, efficiency_store=0.5)
    network.add("GlobalConstraint", "co2", sense="<=", constant=100, carrier_attribute="co2_emissions")
    return network


@pytest.fixture(scope="module")
def loaded(network):
    return cflib.load(network)


def test_solve_gives_pypsas_results(network, loaded):
    result, own = cflib.solve(loaded), optimised(network.copy())
    assert result.cost == pytest.approx(own.objective)
    assert result.generation.to_numpy() == pytest.approx(own.generators_t.p.to_numpy())
    assert result.prices.to_numpy() == pytest.approx(own.buses_t.marginal_price.to_numpy())
    assert result.flows["tie"].tolist() == pytest.approx([30, 50])
    assert result.to_dict()["capacity"] == {"p_nom of solar": 0} and "wind: 220" in str(result)


@pytest.mark.parametrize(
    ("question", "vary", "name", "change"),
    [
        ("wind >= 70 at 2", "demand", "farm at 2", 10),
        ("wind >= 70 at 2030-01-01 01:00", "ratings", "tie at 2", 10),
        ("oil >= 5 at 1", "capacity", "gas at 1", -65),
        ("oil >= 5 at 1", "global_constraints", "co2", 0.5 * 35 - 100),  # solar has taken over at 2 by then
        ("oil >= 5 at 1", "bids", "oil", -40),
        ("p_nom of solar >= 20", "capital_cost", "solar", -25),
    ],
)
def test_each_kind_of_input_holds_in_pypsa(network, loaded, question, vary, name, change):
    answer = cflib.explain(loaded, question, vary=vary, only=name, strict=True)
    assert answer.status == "minimal" and answer.changes.loc[name, "change"] == pytest.approx(change, abs=1e-3)
    changed, (asked,) = optimised(answer.apply(loaded)), answer.question
    size = changed.generators.p_nom_opt if asked.attribute else changed.generators_t.p.iloc[asked.snapshot - 1]
    assert size[asked.name] >= asked.level - 1e-6
    assert changed.objective == pytest.approx(answer.counterfactual.cost)
    assert network.model is None and network.generators_t.p.empty and network.loads.p_set["farm"] == 10


def test_why_speaks_as_pypsa_does(loaded):
    reason = cflib.why(loaded, "why is wind curtailed at 2?")
    assert str(reason.question[0]) == "wind >= 90 at 2" and reason.causes == ["Line-fix-s-upper[tie,2]"]
    assert reason.sentences()[0] == (
        "As things stand, wind makes 60 MW at 2. "
        "The marginal_cost of wind is 0 per MWh, and the marginal_price at its bus north is 0 at 2."
    )
    unbuilt = cflib.why(loaded, "p_nom of solar >= 20")
    assert unbuilt.extra_cost == pytest.approx(20 * 25) and unbuilt.causes == []
    assert "raise p_nom of solar by 20 MW" in str(unbuilt) and "$" not in str(unbuilt)
    idle = cflib.why(loaded, "battery >= 1 at 2")
    assert idle.extra_cost == pytest.approx(3 * 50) and idle.displaced.to_dict() == pytest.approx({"gas": 1})
    assert idle.to_dict()["prices"][0]["price"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("typed", "exact"),
    [
        ("Generator wind ≥ 5 MW at 1-2", "wind >= 5 at 1 and wind >= 5 at 2"),
        ("why is battery idle at 2030-01-01T01:00:00", "battery >= 0.01 at 2"),
        ("why is solar not built?", "p_nom of solar >= 0.01"),
        (
            "state_of_charge of battery >= 2 at 1 and tie <= 9 at 2",
            "state_of_charge of battery >= 2 at 1 and tie <= 9 at 2",
        ),
        ("Generator-p[wind,*] - Generator-p[gas,1] >= 3", "Generator-p[wind,*] - Generator-p[gas,1] >= 3"),
    ],
)
def test_questions_are_read(loaded, typed, exact):
    question = loaded.market.read(typed)
    assert " and ".join(map(str, question)) == exact and loaded.market.read(exact) == question


@pytest.mark.parametrize(
    ("question", "options", "cause"),
    [
        ("wnd >= 1 at 1", {}, "Did you mean 'wind'"),
        ("wind >= 1", {}, "Name the snapshots"),
        ("wind >= 1 at 3", {}, "No snapshot is '3'"),
        ("wind on at 1", {}, "only committable"),
        ("p_nom of gas >= 1", {}, "not extendable"),
        ("s_nom of solar >= 1", {}, "is its p_nom"),
        ("wind >= 70 at 2", {"vary": None}, "'demand', 'capacity', 'ratings'"),
        ("wind >= 70 at 2", {"vary": "efficiency"}, "Unknown kind of input"),
        ("wind >= 70 at 2", {"vary": "demand,bids"}, "give weights"),
        ("wind >= 70 at 2", {"only": "town"}, "No mutable input matches 'town'"),
        ("why is wind curtailed at 2", {"vary": "capacity"}, "may itself change"),
    ],
)
def test_what_is_refused(loaded, question, options, cause):
    with pytest.raises(CflibError, match=cause):
        cflib.explain(loaded, question, **{"vary": "demand"} | options)


def test_inputs_go_by_component_and_snapshot(loaded):
    keys = [("demand", name) for name in loaded.market.inputs("demand")["demand"].names]
    names = loaded.market.input_names(["demand"], keys)
    for typed, meant in [
        ("city", ["city at 1", "city at 2"]),
        (2, ["farm at 2", "city at 2"]),
        (pd.Timestamp("2030-01-01"), ["farm at 1", "city at 1"]),
        ("farm at 2030-01-01 01:00", ["farm at 2"]),
        ("f*", ["farm at 1", "farm at 2"]),
    ]:
        assert [keys[at][1] for at in sorted(names.all_of(typed))] == meant


def test_the_users_own_constraint_counts(network):
    own = network.copy()
    model = own.optimize.create_model()
    model.add_constraints(model["Generator-p"].sel(name="gas") <= 60, name="gas_contract")
    optimised(own, own_model=True)
    loaded = cflib.load(own)
    assert loaded.notes == ()
    more = cflib.explain(loaded, "oil >= 5 at 1", vary="demand", only="city at 1")
    assert more.distance == pytest.approx(25, abs=1e-3)
    assert optimised(more.apply(loaded), own_model=True).generators_t.p["oil"].iloc[0] == pytest.approx(5, abs=1e-3)
    cheaper = cflib.explain(loaded, "p_nom of solar >= 20", vary="capital_cost", strict=True)
    changed = optimised(cheaper.apply(loaded), own_model=True)
    assert changed.generators.p_nom_opt["solar"] >= 20 and "gas_contract" in changed.model.constraints
    assert own.model is model and own.generators_t.p["oil"].max() == 0

    own.loads.loc["farm", "p_set"] = 12
    assert "differs in Bus-nodal_balance[north,1]" in cflib.load(own).notes[0]


def test_commitment_links_and_investment_periods():
    network = pypsa.Network()
    network.set_snapshots(pd.MultiIndex.from_product([[2030, 2040], ["peak"]]))
    network.investment_periods = [2030, 2040]
    network.investment_period_weightings["objective"] = [1.0, 0.5]
    network.add("Bus", ["fuel", "town"])
    network.add("Load", "town", bus="town", p_set=40)
    network.add("Generator", "well", bus="fuel", p_nom=100, marginal_cost=10)
    network.add("Link", "plant", bus0="fuel", bus1="town", p_nom=100, efficiency=0.5)
    network.add("Generator", "peaker", bus="town", p_nom=30, p_min_pu=0.5, marginal_cost=80, committable=True)
    network.add("Generator", "new", bus="town", p_nom_extendable=True, capital_cost=26, build_year=2040, lifetime=20)
    loaded = cflib.load(network)
    built = cflib.explain(loaded, "p_nom of new >= 10", vary="capital_cost", strict=True)
    assert built.status == "minimal" and built.distance == pytest.approx(6, abs=0.01)
    assert optimised(built.apply(loaded), multi_investment_periods=True).generators.p_nom_opt["new"] >= 10
    started = cflib.explain(loaded, "peaker on at 2030 peak", vary="demand")
    assert str(started.question[0]) == "peaker on at 1" and started.distance == pytest.approx(10, abs=0.02)
    assert started.counterfactual.commitment["peaker"].tolist() == [1, 0]


def test_an_input_that_pypsa_builds_into_a_coefficient_is_refused():
    network = pypsa.Network()
    network.add("Bus", ["a", "b"], carrier="AC")
    network.add("Line", "tie", bus0="a", bus1="b", x=0.1, s_nom_extendable=True, capital_cost=5, carrier="AC")
    network.add("Load", "town", bus="b", p_set=40)
    network.add("Generator", ["far", "near"], bus=["a", "b"], p_nom=100, marginal_cost=[10, 12])
    limit = {"type": "transmission_expansion_cost_limit", "carrier_attribute": "AC", "sense": "<=", "constant": 100}
    network.add("GlobalConstraint", "budget", **limit)
    with pytest.raises(CflibError, match="capital_cost of tie cannot vary: PyPSA also builds GlobalConstraint-budget"):
        cflib.explain(network, "s_nom of tie >= 10", vary="capital_cost")


@pytest.mark.parametrize("name", ["network.nc", "folder"])
def test_files_are_read_without_the_internet(tmp_path, monkeypatch, network, loaded, name):
    path, requests = tmp_path / name, []
    (network.export_to_netcdf if path.suffix else network.export_to_csv_folder)(path)
    monkeypatch.setattr(urllib.request, "urlopen", lambda *arguments, **_: requests.append(arguments))
    assert cflib.load(path).fingerprint() == loaded.fingerprint() and requests == []
    if path.suffix:
        path.write_bytes(path.read_bytes()[:2000])
        with pytest.raises(CflibError, match="cut short"):
            cflib.load(path)


def test_a_quadratic_cost_a_store_and_some_of_the_snapshots(tmp_path):
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=[99, 40, 80])
    network.add("Generator", "gas", bus="town", p_nom=200, marginal_cost=10, marginal_cost_quadratic=0.5)
    network.add("Generator", "hydro", bus="town", p_nom=50, marginal_cost=[0, 80, 90])
    network.add("Store", "hydro", bus="town", e_nom=5)
    network.optimize.create_model(snapshots=[1, 2])
    loaded = cflib.load(network)
    answer = cflib.explain(loaded, 'Generator hydro >= 10 at "2"', vary="bids", only="Generator hydro")
    assert answer.factual.cost == pytest.approx(10 * 120 + 0.5 * (45**2 + 75**2))
    assert answer.factual.prices["town"].tolist() == pytest.approx([55, 85])
    assert answer.status == "minimal" and answer.distance == pytest.approx(15, abs=1e-3)
    assert "the mean marginal_cost of Generator hydro down by 15" in str(answer)
    answer.save(tmp_path / "answer.json")
    assert cflib.check(tmp_path / "answer.json", loaded).holds


def test_a_scenario_is_refused_by_name(network):
    stochastic = network.copy()
    stochastic.set_scenarios({"calm": 0.5, "windy": 0.5})
    loaded = cflib.load(stochastic)
    with pytest.raises(CflibError, match=r"scenario .*calm and windy"):
        cflib.why(loaded, "wind >= 70 at 2")
    with pytest.raises(CflibError, match=r"scenario .*calm and windy"):
        cflib.explain(loaded, "p_nom of solar >= 20", vary="demand")
    assert cflib.explain(loaded, "p_nom of solar >= 20", vary="capital_cost").distance == pytest.approx(25, abs=1e-3)


def test_one_of_pypsas_examples():
    path = data_file("pypsa/ac-dc-meshed.nc")
    answer = cflib.explain(path, "p_nom of Norway Gas >= 60", vary="capital_cost", only=["Norway Gas"])
    assert answer.status == "minimal" and answer.distance == pytest.approx(15.9056, abs=1e-3)
    assert answer.factual.cost == pytest.approx(-3474256.04)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    """It asserts that each tool's own solve does as asked."""
    execute(NOTEBOOKS / "own_models.ipynb", tmp_path, {})
    assert "if it were not for Line-fix-s-upper[north-city,2]." in (tmp_path / "notebooks/own_models.ipynb").read_text()
