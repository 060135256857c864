import datetime
import math
import unicodedata
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import Workbook

from cflib.arguments import under_demand
from cflib.errors import CflibError
from cflib.files.sources import load_case
from cflib.files.tables.loads import read_loads
from cflib.markets.dc import history as grid_history
from cflib.markets.dc.grid import Grid, Load
from cflib.markets.uc import history as fleet_history
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit

GRID = Grid("grid", ("1",), (), (Load("d1", 0, 10.0), Load("Köln Süd", 0, 20.0), Load("7", 0, -5.0)), (), (0.0,))
FLEET = Fleet("fleet", (ThermalUnit("g", 0, 9, 1),))
DEMAND = "load,mw\nd1,1234.5\nKöln Süd,0.125\n"
UNITS = "name,min_mw,max_mw,bid,ramp_mw,min_up_hours,initially_on\nKöln,50,1300,10.5,100,4,true\ng2,0,9.5,-2,,1,false\n"


def read_history(path, case):
    if isinstance(case, Grid):
        return grid_history.scenarios_of(case, path)
    return fleet_history.scenarios_of(case, path)[1]


@pytest.fixture
def saved(tmp_path):
    def saved(content, encoding="utf-8"):
        """Text becomes a CSV file; lists of rows become the sheets of a workbook."""
        if isinstance(content, str):
            (tmp_path / "table.csv").write_bytes(content.encode(encoding))
            return tmp_path / "table.csv"
        book = Workbook()
        for rows in content:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return saved


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp850", "mac_roman"])
def test_encodings(saved, encoding):
    assert read_loads(saved(DEMAND, encoding), GRID, {}).to_dict() == {"d1": 1234.5, "Köln Süd": 0.125}


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź", "cp1250"), ("Тверь", "cp1251"), ("서울", "cp949"), ("北京", "gbk")]
)
def test_the_cases_names_tell_the_code_page(saved, name, encoding):
    grid = replace(GRID, loads=(Load(name, 0, 1.0),))
    assert read_loads(saved(f"load;mw\n{name};3,5\n", encoding), grid, {}).to_dict() == {name: 3.5}


@pytest.mark.parametrize(
    "content",
    [
        DEMAND.replace("\n", "\r"),
        DEMAND.replace(",", "\t"),
        unicodedata.normalize("NFD", DEMAND),
        "sep=;\nload;mw\nd1;1.234,5\nKöln Süd;0,125",
        'load,mw\nd1,"1234,5"\nKöln Süd,"0,125"',
        'load,mw\nd1,"1,234.5"\nKöln Süd,1.25E-1',
        "load;mw\nd1;1\u202f234,5 MW\nKöln\xa0Süd;,125",
        "load;mw\nd1;1'234.5\nKöln Süd;+0.125",
        ' Load , Demand (MW) \n D1 , 1234.5\n "KÖLN SÜD", 0.125 ',
        "Demand, MW\n\n,,\nload,mw,,\n,,\nd1,1234.5,,\n\nKöln Süd,0.125,,\n# checked\n",
        "Demand, MW\nload;mw\nd1;1234,5\nKöln Süd;0,125",
        "load,demand\n-,[MW]\nd1,1234.5\nKöln Süd,0.125\nTotal,1234.625",
        ",p_mw,name,max_p_mw\n0,1234.5,d1,9\n1,0.125,Köln Süd,9",
        "load,mw\nd1,1234.5\nload,mw\nKöln Süd,0.125\n\x1a",
        'load   mw\nd1   1234.5\n"Köln Süd"   0.125',
        [
            [["About"]],
            [["Winter"], [], [None, "Load", "MW"], [None, "d1", 1234.5, "peak"], [None, "Köln Süd", "0,125"]],
        ],
    ],
    ids=lambda content: ascii(content)[:40],
)
def test_a_demand_as_people_save_it(saved, content):
    assert read_loads(saved(content), GRID, {}).to_dict() == {"d1": 1234.5, "Köln Süd": 0.125}


@pytest.mark.parametrize(
    ("content", "mw"),
    [
        ("load,mw\nd1,1.234", 1.234),
        ("load;mw\nd1;1.234\n7;-2,5", 1234),
        ("load;mw\nd1;1,234\n7;\u22122,5", 1.234),
        ("load;mw\nd1;1.234\n7;(2.5)", 1.234),
        ('load,mw\nd1,"1,234"\n7,2.5', 1234),
        ([[["load", "mw"], ["d1", 1.234], [7, -1]]], 1.234),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(saved, content, mw):
    assert read_loads(saved(content), GRID, {})["d1"] == mw


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("load;mw\nd1;1.234", "row 2: '1.234' under 'mw' may mean 1.234 or 1234"),
        ('load,mw\n\nd1,"1,234"', "row 3: '1,234' .* may mean"),
        ("load;mw\nd1;1,234\n7;1.5\nKöln Süd;1,5", "row 2.*may mean"),
        ("load,mw\nd1,12,5", "row 2: it has 3 cells.*decimal mark"),
        ("load,mw,\nd1,12,5", "row 2: it has 3 cells"),
        ("load,mw\nd1", "row 2: it has 1 cell "),
        ("load,mw\nd1,", "row 2.*is empty"),
        ("load,mw\nd1,NaN", "row 2.*must be a number"),
        ("load,mw\nd1,1e999", "row 2.*must be a number"),
        ("load,mw\nd1,12²", "row 2.*must be a number"),
        ("load,mw\nd1,12 kW", "row 2.*must be a number"),
        ("load,mw\nd1,1 2", "row 2.*must be a number"),
        ("load,mw\nd1,-3", "row 2: the demand of d1 is negative"),
        ("load,mw\nd11,3", "row 2: Unknown load 'd11'. Did you mean 'd1'"),
        ("load,mw\nd1,3\nD1,4", "row 3: d1 has a row already"),
        ('load,mw,note\nd1,3,"peak\n7,4,x', "row 2: a quotation mark"),
        ("load,demand (kW)\nd1,3", "unit as kw"),
        ("load,demand\n,kW\nd1,3", "unit as kw"),
        ("All in GW\nload,demand\nd1,3", "unit as gw"),
        ("load,mw,p_mw\nd1,3,4", "either may be meant"),
        ("d1,3", "no header row with the columns load,mw"),
        ("load,mw", "no rows"),
        ([[["load", "mw"], ["d1", datetime.date(2024, 5, 1)]]], "row 2.*must be a number"),
        ([[["load", "mw"], ["d1", True]]], "row 2.*must be a number"),
        ([[["load", "mw"], ["d1", "=1+1"]]], "row 2.*formula without a saved result"),
        ([[["load", "mw"], ["d1", 1]]] * 2, "several sheets"),
        ("PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_doubtful_demand_is_refused(saved, content, cause):
    with pytest.raises(CflibError, match=cause):
        read_loads(saved(content), GRID, {})


def test_an_hourly_demand_is_put_in_order(saved):
    assert under_demand(FLEET, saved("Hour;Load\n2;5,5\n1;4\n3,0;6")).demand_mw == (4, 5.5, 6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("hour,mw\n0,4\n1,5", "row 2.*the first is 1"),
        ("hour,mw\n1,4\n2.5,5", "row 3.*'2.5'.*whole number"),
        ("hour,mw\n1,4\n3,5", "no demand for hour 2"),
        ("hour,mw\n1,4\n2,5\n3,6", "3 hours, but fleet has 2"),
        ("load,mw\nd1,4", "columns hour,mw"),
    ],
)
def test_doubtful_hours_are_refused(saved, content, cause):
    with pytest.raises(CflibError, match=cause):
        under_demand(FLEET.with_demand([1, 1]), saved(content))


@pytest.mark.parametrize(
    "content",
    [
        "7,d1\n-1,1.5\n2,1000",
        ",D1,7\n0,1.5,-1\n1,1000,2",
        "Last winter\nDatum;d1;7;Bemerkung\n;MW;MW;\n01.02.2024;1,5;-1;kalt\n02.02.2024;1.000;2;\nSumme;1.001,5;1;",
        [[["scenario", "d1", 7], [1, 1.5, -1], [2, 1000, 2]]],
    ],
)
def test_a_history_of_a_grid(saved, content):
    expected = pd.DataFrame([[1.5, 20, -1], [1000, 20, 2]], columns=GRID.demand.index, dtype=float)
    pd.testing.assert_frame_equal(read_history(saved(content), GRID), expected)


@pytest.mark.parametrize("content", ["day,2,1\n1,2,3\n2,5,4", "Hour 1,Hour 2\n3,2\n4,5", [[[1, 2], [3, 2], [4, 5]]]])
def test_a_history_of_a_fleet(saved, content):
    assert read_history(saved(content), FLEET).to_dict("list") == {1: [3, 4], 2: [2, 5]}


def test_a_scenario_may_equal_the_header(saved):
    assert read_history(saved("1,2\n1,2\n3,4"), FLEET).to_dict("list") == {1: [1, 3], 2: [2, 4]}


@pytest.mark.parametrize(
    ("content", "case", "cause"),
    [
        ("d1,d2\n1,2", GRID, "column 2: Unknown load 'd2'"),
        ("d1,D1\n1,2", GRID, "two columns for d1"),
        ("d1,7\n1,2\n3,", GRID, "row 3.*'7' is empty"),
        ("d1,,7\n1,2,3", GRID, "column 2 has numbers and no name"),
        ("day,d1\n1,5\n2,5\n,10", GRID, "row 4.*may be a total"),
        ("day,d1\n1,5\nMean,5", GRID, "row 3.*summary"),
        ("load,mw\nd1,5\n7,3", GRID, "row per scenario|Unknown load"),
        ("0,1,2\n5,5,5", FLEET, "the first is 1"),
        ("1,2,4\n5,5,5", FLEET, "no demand for hour 3"),
    ],
)
def test_a_doubtful_history_is_refused(saved, content, case, cause):
    with pytest.raises(CflibError, match=cause):
        read_history(saved(content), case)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (UNITS, "utf-8"),
        (unicodedata.normalize("NFD", UNITS), "utf-16"),
        (
            "Our units\nUnit;Pmin (MW);Pmax [MW];Marginal cost (€/MWh);Ramp (MW/h);Min up time (h);Initially on\n"
            "Köln;50;1.300;10,50 €;100;4;WAHR\ng2;0;9,5;-2;inf;1;FALSCH\nTotal;50;1.309,5;;;;",
            "cp1252",
        ),
        ([[UNITS.split()[0].split(","), ["Köln", 50, 1300, 10.5, 100, 4, True], ["g2", 0, 9.5, -2, None, 1, 0]]], ""),
    ],
)
def test_a_fleet_as_people_save_it(saved, content, encoding):
    fleet = load_case(saved(content, encoding))
    assert fleet.units == (
        ThermalUnit("Köln", 50, 1300, 10.5, ramp_up_mw=100, ramp_down_mw=100, min_up_hours=4, initially_on=True),
        ThermalUnit("g2", 0, 9.5, -2, ramp_up_mw=math.inf, initially_on=False),
    )
    assert fleet.hours == 0


def test_a_fleet_notes_what_was_assumed(saved):
    notes = " ".join(load_case(saved("name,max_mw,bid,ramp_mw,fuel\nKöln,5,1,,gas\nSum,5,,,", "cp1252")).notes)
    for part in ("left out: fuel", "Row 3", "ramp_mw of Köln", "cp1252"):
        assert part in notes


def test_one_older_letter_in_a_utf8_file(tmp_path):
    (tmp_path / "a.csv").write_bytes("name,max_mw,bid\nKöln Süd,5,1\n".encode() + "Liège,5,1".encode("cp1252"))
    assert load_case(tmp_path / "a.csv").names == ["Köln Süd", "Liège"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (UNITS.replace("ramp_mw", "rmap_mw"), "Did you mean ramp_mw"),
        (UNITS.replace("ramp_mw", "ramp (kW/h)"), "unit of the column"),
        (UNITS.replace("ramp_mw", "pmax"), "both mean max_mw"),
        (UNITS.replace("bid", "fuel"), "no column bid"),
        (UNITS.replace("g2", "Köln"), "row 3: Köln has a row already"),
        (UNITS.replace("g2", ""), "row 3.*not a name"),
        (UNITS.replace("true", "maybe"), "row 2: initially_on"),
        (UNITS.replace(",50,", ",5000,"), "row 2.*min_mw"),
        (UNITS.replace(",4,", ",-4,"), "row 2.*min_up_hours"),
        (UNITS.replace(",,", ","), "row 3: it has 6 cells"),
        ("name,max_mw,bid\n" + "g,1,1\n" * 2001, "at most 2,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_fleet_is_refused(saved, content, cause):
    with pytest.raises(CflibError, match=cause):
        load_case(saved(content))
