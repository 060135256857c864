import pandapower as pp
import pandas as pd
import pytest
from openpyxl import load_workbook
from pandapower.io_utils import to_dict_of_dfs

from cflib.errors import CflibError
from cflib.files.sources import load_case, load_net
from tests.files.samples import add_trafo, add_trafo3w, triangle

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def net():
    net = triangle()
    add_trafo(net, tap_side="hv", tap_neutral=0, tap_pos=3, tap_changer_type="Ratio", tap_step_percent=2)
    add_trafo3w(net)
    pp.create_pwl_cost(net, pp.create_sgen(net, 2, 0, controllable=True, min_p_mw=0, max_p_mw=9), "sgen", [[0, 9, 5]])
    net.load["name"] = ["007", "True", None]
    pp.create_load(net, 2, 50, in_service=False)
    pp.rundcopp(net)
    return net


@pytest.fixture
def path(net, tmp_path):
    """What pandapower.to_excel does, but without xlsxwriter."""
    with pd.ExcelWriter(tmp_path / "net.xlsx", engine="openpyxl") as writer:
        for title, table in to_dict_of_dfs(net, include_results=True, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=title)
    return tmp_path / "net.xlsx"


def edit_capacity(path, value):
    book = load_workbook(path)
    labels = [cell.value for cell in book["gen"][1]]
    book["gen"].cell(2, labels.index("max_p_mw") + 1, value)
    book["gen"].sheet_state = "hidden"
    book.save(path)


def test_a_net_in_a_workbook_is_the_same_market(net, path):
    assert load_case(path).fingerprint() == load_case(net).fingerprint()
    assert list(load_case(path).demand.index) == ["007", "True", "load2"]
    again = load_net(path)
    pp.rundcopp(again)
    assert again.res_cost == pytest.approx(net.res_cost)


def test_an_edit_counts_even_on_a_hidden_sheet(path):
    edit_capacity(path, 123.5)
    assert 123.5 in [unit.max_mw for unit in load_case(path).units]


@pytest.mark.parametrize(("value", "cause"), [("=1+1", "sheet gen, row 2.*formula"), ("many", "max_p_mw is many")])
def test_a_cell_without_a_number_is_not_taken_for_no_limit(path, value, cause):
    edit_capacity(path, value)
    with pytest.raises(CflibError, match=cause):
        load_case(path)
