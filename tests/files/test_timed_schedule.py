"""Schedules with stamps, and those that other tools write. Savings are worked out by hand."""

import io
import json

import pandapower as pp
import pandas as pd
import pytest

import cflib
from cflib.arguments import under_demand
from cflib.errors import CflibError
from cflib.files.sources import load_net
from tests.files import layouts

STAMPS = pd.date_range("2025-01-01", periods=3, freq="h", name="snapshot")
DEMAND = pd.Series([60.0, 150.0, 90.0], STAMPS)
OUTPUTS = pd.DataFrame({"coal": [60.0, 100.0, 80.0], "gas": [0.0, 50.0, 10.0]}, STAMPS)
ON = (OUTPUTS > 0).astype(int)
LONG = OUTPUTS.rename_axis(columns="unit").stack().rename("mw")
SOLUTION = {"Thermal production (MW)": OUTPUTS.to_dict("list"), "Is on": ON.to_dict("list"), "Line overflow (MW)": {}}


@pytest.fixture
def units(saved):
    return cflib.load(saved(layouts.UNITS, "units.csv"))


@pytest.mark.parametrize(
    ("text", "saving"),
    [
        (ON[::-1].to_csv(), 100),
        (OUTPUTS.rename_axis("time").to_csv(), 200),
        (OUTPUTS.reset_index(drop=True).to_csv(), 200),
        (layouts.prescient(OUTPUTS, ON), 200),
        ("hour,coal,gas\n1,1,-1e-9\n2,0.9999999,1\n3,1,1.0000003", 100),
        ("hour,coal,gas\n1,60,3e-7\n2,100.0000001,50\n3,80,10", 200),
    ],
    ids=lambda value: str(value)[:16],
)
def test_savings(units, saved, text, saving):
    reason = cflib.why(units, "gas off at 3", DEMAND.tolist(), schedule=saved(text))
    assert reason.saving == pytest.approx(saving) and reason.market.commitment.gas.tolist() == [0, 1, 1]


FORMS = {
    "wide": OUTPUTS[::-1].to_csv(),
    "long": LONG.sample(frac=1, random_state=1).to_csv(),
    "a row per unit": OUTPUTS.T.to_csv(),
    "hours from 0": "hour,coal,gas\n2,80,10\n1,100,50\n0,60,0",
    "hours that end": "Date,Hour Ending,coal (MW),gas (MW)\n" + "2025-01-01,{},{},{}\n" * 3,
    "times alone": "time,coal,gas\n02:00,80,10\n01:00,100,50\n00:00,60,0",
    "Prescient": layouts.prescient(OUTPUTS, ON),
    "PyPSA's periods": pd.concat({2025: OUTPUTS}, names=["period", "timestep"]).to_csv(),
    "longer": OUTPUTS.reindex(pd.date_range("2024-12-31", periods=48, freq="h"), fill_value=7).to_csv(),
}
FORMS["hours that end"] = FORMS["hours that end"].format(1, 60, 0, 2, 100, 50, 3, 80, 10)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("demand", [DEMAND, "date,hour,mw\n2025-01-01,1,60\n2025-01-01,2,150\n2025-01-01,3,90"])
def test_forms_of_a_fleets_schedule(units, saved, name, demand):
    fleet = under_demand(units, saved(demand, "demand.csv") if isinstance(demand, str) else demand)
    for table in (saved(FORMS[name]), pd.read_csv(io.StringIO(FORMS[name]))):
        assert fleet.market.read_schedule(table).table.to_dict("list") == OUTPUTS.to_dict("list")


def test_forms_in_memory(units, saved):
    fleet = under_demand(units, DEMAND.tz_localize("Europe/Berlin"))
    in_utc = OUTPUTS.tz_localize("Europe/Berlin").tz_convert("UTC")
    solutions = SOLUTION, {"s1": SOLUTION}, {"Production (MW)": OUTPUTS.to_dict("list")}
    files = [saved(json.dumps(solution), f"{at}.json") for at, solution in enumerate(solutions)]
    for table in (OUTPUTS[::-1], in_utc, LONG, dict(OUTPUTS[::-1].items()), OUTPUTS.to_period(), SOLUTION, *files):
        assert fleet.market.read_schedule(table).table.to_dict("list") == OUTPUTS.to_dict("list")


def test_a_day_of_25_hours_in_long_form(units, saved):
    mw = layouts.day("2024-10-27", 30, "Europe/London")
    fleet = under_demand(cflib.load(units, columns={"ND": "mw"}), saved(layouts.neso(mw), "demand.csv"))
    outputs = pd.DataFrame({"coal": mw - 5, "gas": 5.0})
    for table in (outputs, outputs.tz_localize(None).stack(), outputs.tz_localize(None).stack()[::-1]):
        assert fleet.market.read_schedule(table).table.coal.tolist() == (mw - 5).tolist()


def test_a_status_may_lack_the_units_that_need_none(saved):
    fleet = under_demand(cflib.load(saved("name,min_mw,max_mw,bid\ncoal,40,100,10\ngas,0,80,30")), DEMAND)
    assert cflib.why(fleet, "gas off at 3", schedule=ON[["coal"]]).market.cost == pytest.approx(4000)
    for table in (ON[["gas"]], OUTPUTS[["coal"]]):
        with pytest.raises(CflibError, match="The schedule lacks"):
            fleet.market.read_schedule(table)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (OUTPUTS.shift(freq="1D"), "runs from 2025-01-02 00:00 .* the demand from 2025-01-01 00:00"),
        (OUTPUTS.shift(freq="1h"), "runs from 2025-01-01 01:00"),
        (OUTPUTS[:2], "runs from"),
        (OUTPUTS.set_axis(pd.date_range("2025", periods=3, freq="30min")), "30 minutes, but units has one of 60"),
        (LONG[:-1], "no value for gas at 2025-01-01 02:00"),
        (pd.concat([LONG, LONG[:1]]), "schedule of coal.*occurs more than once"),
        (OUTPUTS.assign(hour=[2, 3, 4]).reset_index(drop=True), "starts at hour 2"),
        (LONG.to_frame("Planned").assign(Metered=1), "--column 'Planned=mw'"),
        ({"coal": [60, 100, 80], "gas": [0, 50]}, "row 3.*'gas' is empty"),
        ({"s1": SOLUTION, "s2": SOLUTION}, "scenarios s1 and s2"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)  # fmt: skip
def test_a_schedule_that_does_not_fit_is_refused(units, table, cause):
    with pytest.raises(CflibError, match=cause):
        under_demand(units, DEMAND).market.read_schedule(table)


def test_the_results_of_pandapower(saved):
    net = load_net("example5")
    pp.rundcopp(net)
    named = pd.concat([net.gen.name, net.res_gen], axis=1)
    texts = net.res_gen[::-1].to_csv(), named.to_csv()
    tables = [saved(text, f"{at}.csv") for at, text in enumerate(texts)] + [pd.read_csv(io.StringIO(texts[0]))]
    for table in (*tables, net.res_gen, net.res_gen.p_mw, named, net):
        outputs = cflib.load("example5").market.read_schedule(table).table.loc[1]
        assert outputs[net.gen.name].tolist() == pytest.approx(net.res_gen.p_mw.tolist())
    assert cflib.why(net, "g5 >= 400", schedule=net.res_gen).saving == 0
    with pytest.raises(CflibError, match="its index is not that of the gen table"):
        cflib.load(net).market.read_schedule(net.res_gen[1:])


def test_the_slack_makes_the_rest_and_an_idle_gen_is_passed_over():
    net = pp.create_empty_network()
    bus = pp.create_bus(net, 110)
    pp.create_load(net, bus, 100)
    pp.create_poly_cost(net, pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=200), "ext_grid", 30)
    pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=60, in_service=False, index=3)
    pp.create_poly_cost(net, pp.create_gen(net, bus, 45, min_p_mw=0, max_p_mw=60, index=7), "gen", 10)
    results = pd.DataFrame({"p_mw": [0.0, 45.0], "vm_pu": 1.0}, [3, 7])
    reason = cflib.why(net, "gen7 >= 50", schedule=results)
    assert (reason.market.generation["ext_grid0"], reason.saving) == pytest.approx((55, 15 * 20))
    with pytest.raises(CflibError, match="gen 3 makes 5 MW, but it is not in service"):
        cflib.why(net, "gen7 >= 50", schedule=results.assign(p_mw=5.0))


def test_a_unit_that_is_on_at_no_output_pays_for_it(saved):
    units = saved("name,min_mw,max_mw,bid,no_load_cost\ncoal,40,100,10,0\ngas,0,80,30,7", "units.csv")
    always = ON.assign(gas=1)
    for table in (saved(layouts.prescient(OUTPUTS, always)), SOLUTION | {"Is on": always.to_dict("list")}):
        assert cflib.why(units, "gas off at 3", DEMAND, schedule=table).saving == pytest.approx(200 + 2 * 7)


def test_a_move_for_rounding_is_noted(units):
    reason = cflib.why(units, "gas off at 3", DEMAND + 0.1, schedule=OUTPUTS)
    assert any("rounding" in note for note in reason.notes)
