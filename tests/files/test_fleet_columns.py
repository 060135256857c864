from dataclasses import replace

import pytest

import cflib
from cflib.errors import CflibError
from cflib.markets.uc.case.units import ThermalUnit

DAY = [60, 150, 60]
COAL = ThermalUnit("coal", 0, 200, 10)


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "units.csv").write_text(text, encoding="utf-8")
        return tmp_path / "units.csv"

    return table


def refusal(path, **options):
    with pytest.raises(CflibError) as caught:
        cflib.load(path, **options)
    return str(caught.value)


def pasted(message):
    return eval(message[message.index("cflib.load(") :])


@pytest.mark.parametrize(
    ("text", "cost", "note"),
    [
        ("Generator Name,Max Capacity (MW),Variable cost ($/MWh)\ncoal,200,10\ngas,200,40", 2700, "as max_mw"),
        ("Pmin,Pmax,Cost\n0,200,10\n0,200,40", 2700, "g1, g2"),
        ("Pmin,Pmax,Cost\n0,200,10\nTotal,200,1", 2700, "Row 3 is taken for a total"),
        ("name,max_mw,bid,Startup time (h)\ncoal,200,10,6\ngas,200,40,1", 2700, "left out: Startup time (h)"),
        ("name,max_mw,bid,Max up time\ncoal,200,10,60\ngas,200,40,10", 2700, "left out: Max up time"),
        ("name,Bus ID,max_mw,Price ($/MWh)\ncoal,102,200,10\ngas,101,200,40", 2700, "left out: Bus ID"),
        ("name,max_mw,marginal_cost,ramp_limit_up,p_min_pu\ncoal,200,10,0.3,0.1\ngas,200,40,1,0", 3600, "per unit"),
        *(
            (
                f"Unit,Pmin,Pmax,Cost,Min down time,Start cost,{label}\ncoal,20,200,10,3,500,-1\ngas,0,200,40,1,0,4",
                9500,
                "off if negative",
            )
            for label in ("Initial status", "initial_hours", "Ini. state (h)")
        ),
    ],
)
def test_the_cost_of_a_table_as_people_write_it(table, text, cost, note):
    fleet = cflib.load(table(text))
    assert cflib.solve(fleet, DAY).cost == pytest.approx(cost)
    assert note in " ".join(fleet.notes)


@pytest.mark.parametrize(
    ("label", "cell", "fields"),
    [
        ("Minimum Capacity (MW)", "20", {"min_mw": 20}),
        ("Pmin / MW", "20", {"min_mw": 20}),
        ("Pmin (p.u.)", "0.25", {"min_mw": 50}),
        ("Min Down Time Hr", "4", {"min_down_hours": 4}),
        ("Minimum up-time in hours", "4", {"min_up_hours": 4}),
        ("Ramp Rate MW/Min", "2", {"ramp_up_mw": 120, "ramp_down_mw": 120}),
        ("Ramp limit up (MW/h)", "0.5", {"ramp_up_mw": 0.5}),
        ("ramp_limit_start_up", "0.5", {"startup_mw": 100}),
        ("Start-up ($)", "7", {"startup_cost": 7}),
        ("Start-up (MW)", "7", {"startup_mw": 7}),
        ("Startup costs €", "7", {"startup_cost": 7}),
        ("Initial status", "off", {"initially_on": False}),
        ("Initial status", "1", {"initially_on": True}),
        ("Initial status (h)", "1", {"initially_on": True, "initial_hours": 1}),
        *(
            (label, "7", {})
            for label in ("Qmin", "Max down time", "Shutdown time", "Ramp up time", "Price", "Plant", "p_max_pu")
        ),
    ],
)
def test_what_a_further_column_means(table, label, cell, fields):
    assert cflib.load(table(f"name,max_mw,bid,{label}\ncoal,200,10,{cell}")).units == (replace(COAL, **fields),)


@pytest.mark.parametrize("header", ["Bus,Gen ID,GEN UID", "Technology,Gen ID,Bus"])
def test_names_come_from_a_column_that_tells_the_units_apart(table, header):
    rows = [{"Bus": 5, "Gen ID": 1, "GEN UID": name, "Technology": name} for name in ("coal", "gas")]
    body = "".join(",".join(str(row[label]) for label in header.split(",")) + ",200,10\n" for row in rows)
    assert cflib.load(table(f"{header},Pmax,Cost $\n{body}")).names == ["coal", "gas"]


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("Werk;Leistung (MW);Kosten (€/MWh)\ncoal;200;10", {}),
        ("Werk;Leistung;Kosten\n;MW;€/MWh\ncoal;200;10", {}),
        ('name,Pump load MW,Unit size,"The ""real"" cost"\ncoal,5,200,10', {}),
        ("name,max_mw,bid,rmap_up_mw,Hot start cost\ncoal,200,10,30,5", {"ramp_up_mw": 30, "startup_cost": 5}),
        ("name,max_mw,bid,Min_power\ncoal,200,10,0.25", {"min_mw": 50}),
        ("name,max_mw,bid,ramp_limit_up\ncoal,200,10,30", {"ramp_up_mw": 6000}),
        ("name,max_mw,bid,Ramp %\ncoal,200,10,30", {}),
        ("name,max_mw,bid,cost\ncoal,200,10,30", {}),
        ("name,max_mw,bid,ramp,ramp_up\ncoal,200,10,30,40", {"ramp_up_mw": 40}),
    ],
)
def test_the_error_shows_the_line_that_loads_the_table(table, text, fields):
    assert pasted(refusal(table(text))).units == (replace(COAL, **fields),)


def test_a_row_of_units_may_say_less_than_the_labels(table):
    assert cflib.load(table("name,Pmax (-),Price ($/MWh)\n,MW,$\ncoal,200,10")).units == (COAL,)


def test_the_line_keeps_the_columns_that_were_mapped_already(table):
    assert pasted(refusal(table("name,a,b ($/MWh)\ncoal,200,10"), columns={"A": "max_mw"})).units == (COAL,)


@pytest.mark.parametrize(
    "label",
    [
        "Bus ID",
        "Fuel Price $/MMBTU",
        "fuel cost",
        "capital_cost",
        "CO2 price ($/MWh)",
        "VOM ($/MWh)",
        "QMax MVAR",
        "Qmax",
        "MW Inj",
        "Storage capacity",
        "Size (kW)",
        "Capacity factor",
        "Reserve max (MW)",
        "Cost ($/kWh)",
    ],
)
def test_a_column_of_another_quantity_or_unit_is_not_proposed(table, label):
    message = refusal(table(f"name,min_mw,{label}\ncoal,0,10"))
    assert "no column max_mw" in message and "no column bid" in message
    assert f'"{label}": "bid"' not in message and f'"{label}": "max_mw"' not in message


def test_a_mapping_goes_before_the_labels(table):
    path = table("name,max_mw,Cost,Price ($/MWh),ramp,ramp_limit_down,Low %\ncoal,200,99,10,5,30,0.5")
    columns = {"Price ($/MWh)": "bid", "ramp": None, "ramp_limit_down": "ramp_down_mw", "Low %": "min_pu"}
    fleet = cflib.load(path, columns=columns)
    assert fleet.units == (replace(COAL, ramp_down_mw=30, min_mw=100),)
    assert "left out: Cost, ramp." in fleet.notes[0]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Size (kW)": "max_mw"}, "unit of the column 'Size (kW)'"),
        ({"b": "max_mw"}, "has no column 'b'. It has 'name'"),
        ({"max_mw": "a"}, "label comes first"),
        ({"a": "bid", "bid": "bid"}, "both mean bid"),
        ("a=bid", "columns maps labels"),
    ],
)
def test_a_doubtful_mapping_is_refused(table, columns, cause):
    assert cause in refusal(table("name,max_mw,bid,Size (kW),a\ncoal,200,10,1,1"), columns=columns)


def test_only_a_table_has_columns_to_map():
    for source in ("example5", cflib.load("uc/example")):
        assert "table of units" in refusal(source, columns={"a": "bid"})


def test_the_sign_of_the_hours_may_not_contradict_the_state(table):
    assert "means off" in refusal(table("name,max_mw,bid,initially_on,initial_hours\ncoal,200,10,yes,-2"))
