"""An operator's outputs stand, unless their rounding forces a move, which a note then names."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import cflib
from cflib.errors import CflibError, Infeasible
from cflib.files.tables.schedule import Schedule
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.resources import Reserve, Storage
from cflib.markets.uc.case.units import ThermalUnit
from cflib.protocol.solving import SolveOptions

TWO_UNITS = Fleet(
    "two units",
    (ThermalUnit("coal", 40, 100, 10, startup_cost=500), ThermalUnit("gas", 5, 80, 30, startup_cost=50)),
    (60.0, 150.0, 90.0),
)
THREE_UNITS = Fleet(
    "three", tuple(ThermalUnit(name, 0, 60, bid) for name, bid in zip("abc", (10, 20, 30), strict=True))
)


def decided(case, columns, on=None):
    table = pd.DataFrame(columns, dtype=float).rename(index=lambda row: row + 1)
    on = on and pd.DataFrame(on, table.index)
    solution, notes = case.market.as_decided(Schedule(table, on), SolveOptions())
    return solution, " ".join(notes)


def ucjl_file(folder, **sections):
    cheap = {"Production cost curve (MW)": [0, 60], "Production cost curve ($)": [0, 600], "Initial status (h)": 5}
    dear = {"Production cost curve (MW)": [10, 60], "Production cost curve ($)": [300, 1800], "Initial status (h)": -1}
    document = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
        "Buses": {"b1": {"Load (MW)": [50, 50]}},
        "Generators": {"g1": cheap | {"Initial power (MW)": 50}, "g2": dear | {"Minimum downtime (h)": 2}},
    }
    (folder / "day.json").write_text(json.dumps(document | sections))
    return folder / "day.json"


def test_a_schedule_that_sheds_load_keeps_its_outputs(tmp_path):
    reason = cflib.why(ucjl_file(tmp_path), "g1 >= 45 at 1", schedule={"g1": [40, 50], "g2": [0, 0]})
    assert reason.market.generation["g1"].tolist() == [40, 50] and reason.saving == pytest.approx(9900)
    assert "rounding" not in str(reason)


@pytest.mark.parametrize(
    ("demand", "given", "taken", "moved"),
    [
        ([100], [[33], [33], [33]], [[33], [33], [33]], None),  # it sheds 1 MW
        ([100], [[33.3], [33.3], [33.3]], [[33.35], [33.35], [33.3]], "a and b is moved by up to 0.05 MW in hour 1"),
        ([100, 99.8], [[30.5, 50], [30, 40], [30, 9.9]], [[30.5, 50], [30, 39.95], [30, 9.85]], "in hour 2"),
        ([100, 100], [[30, 50], [30, 40], [30, 9.999996]], [[30, 50.000004], [30, 40], [30, 9.999996]], None),
        ([130.4], [[60], [60], [10]], [[60], [60], [10.4]], "of c is moved by up to 0.4 MW"),
    ],
)
def test_outputs_move_only_for_their_rounding_and_as_little_as_they_can(demand, given, taken, moved):
    fleet = replace(THREE_UNITS.with_demand(demand), shed_penalty=1000.0)
    market, note = decided(fleet, dict(zip("abc", given, strict=True)))
    assert market.generation.T.to_numpy().tolist() == [pytest.approx(each, abs=1e-7) for each in taken]
    assert moved in note if moved else not note


@pytest.mark.parametrize("constant", [0, 1e9, -1e9])
def test_a_constant_in_the_cost_hides_no_saving(constant):
    coal, gas = TWO_UNITS.units
    fleet = replace(TWO_UNITS, units=(replace(coal, no_load_cost=constant / 3, must_run=True), gas))
    wasteful = {"coal": [60, 100, 80], "gas": [0, 50, 10]}
    assert cflib.why(fleet, "gas on at 1", schedule=wasteful).saving == pytest.approx(200)
    assert cflib.why(fleet, "gas on at 1", schedule=cflib.solve(fleet).generation).saving == 0


def test_a_rounded_optimum_is_the_optimum():
    units = (ThermalUnit("a", 0, 30.4, 10), ThermalUnit("b", 0, 30.4, 20), ThermalUnit("c", 0, 60, 30))
    fleet = Fleet("f", units, (81.2,), shed_penalty=1000.0)
    market, note = decided(fleet, {"a": [30], "b": [30], "c": [20]})
    assert market.cost == pytest.approx(cflib.solve(fleet).cost) and "a, b and c is moved by up to 0.4 MW" in note


def test_a_store_moves_only_with_a_note():
    fleet = replace(THREE_UNITS.with_demand([70, 20]), storage=(Storage("s", 20, 20, 20, initial_mwh=9.96),))
    market, note = decided(fleet, {"a": [50, 20], "b": [10.1, 0], "c": [0, 0], "s": [9.9, 0]})
    assert market.storage["s"].tolist() == pytest.approx([9.9, 0]) and not note
    market, note = decided(fleet, {"a": [49.9, 20], "b": [10.1, 0], "c": [0, 0], "s": [10, 0]})
    assert market.storage["s"].tolist() == pytest.approx([9.96, 0]) and "a and s is moved by up to 0.04 MW" in note


@pytest.mark.parametrize(
    ("columns", "saving"),
    [
        ({"coal": [1, 0.9999999999, 1], "gas": [0, 1, 1]}, 100),
        ({"coal": [1, 1.000002, 1], "gas": [-1e-9, 1, 1]}, 100),
        ({"coal": [60, 100, 80], "gas": [3e-12, 50, 10]}, 200),
        ({"coal": [60.000004, 100.000001, 80], "gas": [-2e-6, 50, 10]}, 200),
    ],
)
def test_a_solvers_noise_is_no_part_of_the_schedule(columns, saving):
    market, note = decided(TWO_UNITS, columns)
    assert market.commitment["gas"].tolist() == [0, 1, 1] and not note
    assert market.cost - cflib.solve(TWO_UNITS).cost == pytest.approx(saving, abs=1e-3)


def test_commitments_beside_the_outputs_keep_a_unit_on_at_zero():
    fleet = Fleet("f", (ThermalUnit("a", 0, 5, 10), ThermalUnit("b", 0, 5, 20, no_load_cost=7)), (1.0,))
    assert decided(fleet, {"a": [1], "b": [0]}, on={"a": [1], "b": [1]})[0].cost == pytest.approx(17)
    with pytest.raises(CflibError, match="does not keep"):
        decided(fleet, {"a": [1], "b": [0]}, on={"a": [0], "b": [1]})


def test_a_grids_outputs_move_as_little_as_they_can_and_with_a_note():
    grid = cflib.load("example5").without_ratings()
    most = pd.Series({unit.name: unit.max_mw for unit in grid.units})
    given = (most * grid.demand.sum() / most.sum()).round(1)
    given["g3"] += grid.demand.sum() - given.sum()
    dispatch, note = decided(grid, given.to_frame().T.to_dict("list"))
    assert dispatch.generation.tolist() == pytest.approx(given.tolist()) and not note
    given["g3"] += 0.1
    dispatch, note = decided(grid, given.to_frame().T.to_dict("list"))
    assert (dispatch.generation - given).abs().sum() == pytest.approx(0.1) and "moved by up to 0.05 MW." in note


def test_a_unit_that_a_grids_schedule_leaves_out_makes_the_rest():
    optimal = cflib.solve("example5").generation
    dispatch, note = decided(cflib.load("example5"), optimal.drop("g3").to_frame().T.to_dict("list"))
    assert dispatch.generation.tolist() == pytest.approx(optimal.tolist()) and not note


def test_a_reserve_that_no_unit_may_provide_is_named_as_such(tmp_path):
    path = ucjl_file(tmp_path, Reserves={"r1": {"Type": "spinning", "Amount (MW)": [0, 5]}})
    message = "no unit may provide reserve r1, which asks for 5 MW in hour 2.*'Reserve eligibility'"
    with pytest.raises(Infeasible, match=message):
        cflib.solve(path)
    with pytest.raises(CflibError, match=message):
        cflib.why(path, "g2 on at 2", schedule={"g1": [50, 50], "g2": [0, 0]})
    priced = replace(TWO_UNITS, reserves=(Reserve("r1", 5.0, (), penalty=2.0),))
    assert cflib.solve(priced).cost == pytest.approx(cflib.solve(TWO_UNITS).cost + 30)
