import json
import sys
from pathlib import Path

import pandapower as pp
import pandapower.control
import pytest

from cflib.errors import CflibError
from cflib.files.sources import load_case, load_net
from tests.files.oracle import solve_grid
from tests.files.samples import add_trafo, add_trafo3w, triangle

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def net():
    net = triangle()
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 3, "tap_changer_type": "Ratio", "tap_step_percent": 2}
    add_trafo(net, **tap)
    add_trafo3w(net)
    pp.create_pwl_cost(net, pp.create_sgen(net, 2, 0, controllable=True, min_p_mw=0, max_p_mw=9), "sgen", [[0, 9, 5]])
    net.load["name"] = ["007", "Köln", None]
    pp.rundcopp(net)
    return net


def written(tmp_path, document):
    (tmp_path / "net.json").write_text(json.dumps(document))
    return tmp_path / "net.json"


def test_a_saved_net_is_the_same_market(net, tmp_path):
    path = written(tmp_path, json.loads(pp.to_json(net)))
    assert load_case(path).fingerprint() == load_case(net).fingerprint()
    assert list(load_case(path).demand.index) == ["007", "Köln", "load2"]
    again = load_net(path)
    pp.rundcopp(again)
    assert again.res_cost == pytest.approx(net.res_cost)


def test_the_taps_of_a_file_from_pandapower_2_count(net, tmp_path):
    old = pp.from_json_string(pp.to_json(net))
    old.version = old.format_version = "2.14.0"
    old.trafo = old.trafo.drop(columns=["tap_changer_type", "tap_dependency_table"], errors="ignore")
    old.trafo["tap_phase_shifter"] = False
    grid = load_case(written(tmp_path, json.loads(pp.to_json(old))))
    assert solve_grid(grid)[0] == pytest.approx(net.res_cost, rel=1e-6)


def test_controllers_are_left_out_with_a_note(tmp_path):
    net = triangle()
    pandapower.control.ConstControl(net, "load", "p_mw", [0])
    grid = load_case(written(tmp_path, json.loads(pp.to_json(net))))
    assert grid.notes == load_case(net).notes == ("The net's controllers are not run.",)


def test_a_module_that_the_file_names_is_not_imported(net, tmp_path, monkeypatch):
    (tmp_path / "named_in_a_net.py").write_text("class Thing: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_in_a_net", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(net))
    loads = json.loads(document["_object"]["load"]["_object"])
    loads["data"][2][0] = thing
    document["_object"]["load"]["_object"] = json.dumps(loads)
    document["_object"] |= {"extra": thing, "nested": {"deep": [thing]}}
    assert load_case(load_net(written(tmp_path, document))).fingerprint() == load_case(net).fingerprint()
    assert "named_in_a_net" not in sys.modules


def test_a_file_that_a_table_points_to_is_not_opened(net, tmp_path):
    document = json.loads(pp.to_json(net))
    (tmp_path / "loads.json").write_text(document["_object"]["load"]["_object"])
    document["_object"]["load"]["_object"] = str(tmp_path / "loads.json")
    with pytest.raises(CflibError, match="net.load is not a table"):
        load_case(written(tmp_path, document))


def test_a_file_of_the_pandapower_package():
    path = next(Path(pp.__file__).parent.glob("networks/*/case14.json"))
    assert load_case(path).fingerprint() == load_case(pp.from_json(path)).fingerprint()
