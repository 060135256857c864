import gzip
import math
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from pandapower.converter.matpower import to_mpc
from scipy.io import savemat

from cflib.errors import CflibError
from cflib.files.sources import load_case, load_net
from tests.files.oracle import plain_matrices, solve_grid, solve_matpower
from tests.files.samples import CASE, triangle

SAMPLES = Path(__file__).parent / "matpower"
DCLINE = "mpc.dcline = [10 35 1 0 0 0 0 1 1 {} 25 0 0 0 0 {} {}];\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "sample.m").write_bytes(text.encode(encoding))
        return load_case(tmp_path / "sample.m")

    return load


def test_names_and_limits_survive(load):
    grid = load(CASE)
    assert grid.buses == ("10", "20", "35", "47")
    assert [(u.name, u.min_mw, u.max_mw) for u in grid.units] == [("g1", 10, 250), ("g3", 0, 200), ("g5", -30, 0)]
    assert grid.demand.to_dict() == {"d20": 90, "d35": 150, "d47": -12}
    ratings = {"10-20": 40, "10-20#2": math.inf, "10-35": 80, "20-35": math.inf, "35-47": math.inf}
    assert {branch.name: branch.rating_mw for branch in grid.branches} == pytest.approx(ratings)
    assert (grid.units[1].bids, grid.units[1].breakpoints_mw, grid.units[1].no_load_cost) == ((20, 30), (80,), 50)
    assert grid.fixed_mw == (0, 2, 0, 0)
    assert grid.notes == ()


@pytest.mark.parametrize(
    "text",
    [
        CASE,
        CASE + DCLINE.format(-25, 0, 0),
        CASE + DCLINE.format(1, 1, 0.05),
        CASE + DCLINE.format(-25, 0, 0).replace("10 35", "35 10"),
        CASE.replace("0 0 1 1 0 0 1 1.1 0.9;\n    20", "0 0 1 1 0 20 1 1.1 0.9;\n    20"),  # a step-up tap
        CASE.replace("0.01 0.20", "0.01 -0.50"),
        CASE.replace("47 1 -12", "47 4 -12"),
        CASE.replace("35 47 0.01 0.10 0.02  0 0 0 0    0 1", "35 47 0.01 0.10 0.02  0 0 0 0    0 0"),  # an island
    ],
    ids=["plain", "dc line", "lossy dc line", "dc line backwards", "voltages", "capacitor", "bus off", "island"],
)
def test_cost_is_matpowers(load, text):
    assert solve_grid(load(text))[0] == pytest.approx(solve_matpower(*plain_matrices(text)), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "cost"),
    {
        "append_rows": 1050,
        "append_end": 1050,
        "row_into_column": 1200,
        "transpose": 1200,
        "delete_row": 1700,
        "cell_with_spaces": 1500,
        "repmat": 900,
        "two_outputs": 1500,
        "loop_harmless": 1500,
        "pwl_repeated_point": 1500,
        "pwl_condenser": 1500,
        "dcline_flat_pwl": 1100,
        "two_references": 1000,
    }.items(),
)
def test_cases_as_people_write_them(name, cost):
    assert solve_grid(load_case(SAMPLES / f"{name}.m"))[0] == pytest.approx(cost)


def test_reference_buses_are_noted_where_they_share_an_island(load):
    text = (SAMPLES / "two_references.m").read_text()
    assert "reference buses 1, 3 are not alone" in load(text).notes[0]
    assert load(text + "mpc.branch(2, 11) = 0;").notes == ()


def test_a_matrix_that_may_feed_an_island_is_named(load):
    text = (SAMPLES / "switch_only_link.m").read_text()
    with pytest.raises(CflibError, match="does not read mpc.switch.* bus 4 has too little supply"):
        load(text)
    assert "mpc.switch" in load(text + "mpc.dcline = [3 4 1 0 0 0 0 1 1 0 10 0 0 0 0 0 0];").notes[0]


def test_a_fixed_unit_keeps_the_cost_of_its_one_point(load):
    text = (SAMPLES / "pwl_condenser.m").read_text() + "mpc.gencost(3, [6 8]) = 7;"
    assert solve_grid(load(text))[0] == pytest.approx(1507)


def test_a_dc_line_takes_points_on_one_line_as_its_price(load):
    text = CASE + DCLINE.format(0, 0, 0) + "c = idx_dcline; mpc.dcline(c.PMAX) = 9;"
    (link,) = load(text + "mpc.dclinecost = [1 0 0 3 0.1 0.07 3 2.1 9 6.3];").links
    assert (link.bid, link.max_mw) == pytest.approx((0.7, 9))


@pytest.mark.parametrize("call", ["loadcase('base')", 'loadcase("./base.m")', "base", "loadcase(base())"])
def test_a_case_beside_the_file_is_loaded(load, tmp_path, call):
    (tmp_path / "base.m").write_text(CASE)
    grid = load(f"function s = more\ndefine_constants\ns = {call};\ns.bus(s.bus(:, BUS_I) == 35, PD) = 7;")
    assert grid.fingerprint() == load(CASE).fingerprint()
    assert grid.demand.tolist() == [90, 7, -12]


def test_loadcase_prefers_the_mat_file(load, tmp_path):
    (tmp_path / "base.m").write_text(CASE + "mpc.bus(:, 3) = 1;")
    fields = dict(zip(["baseMVA", "bus", "gen", "branch", "gencost"], plain_matrices(CASE), strict=False))
    savemat(tmp_path / "base.mat", {"mpc": {**fields, "version": "2"}})
    assert load("mpc = loadcase('base'); mpc.bus(2, 3) = 5;").demand.tolist() == [5, 150, -12]


@pytest.mark.parametrize(
    ("name", "base", "cause"),
    [
        ("case9", CASE, "line 1, `mpc = loadcase.'case9'.`: there is no case 'case9' beside"),
        ("inner/base", CASE, "only from the folder"),
        ("../base", CASE, "only from the folder"),
        ("base", "mpc = loadcase('sample');", "base.m, line 1.*sample.m would load itself"),
        ("base", CASE + "mpc.gen(1) = rand;", "base.m, line 32"),
        ("base", "x = 1;", "base.m is not a MATPOWER case"),
    ],
    ids=lambda value: value[-25:],
)
def test_what_loadcase_refuses(load, tmp_path, name, base, cause):
    (tmp_path / "base.m").write_text(base)
    with pytest.raises(CflibError, match=cause):
        load(f"mpc = loadcase('{name}');")


def test_loadcase_follows_no_link_out_of_the_folder(load, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/base.m").write_text(CASE)
    (tmp_path / "base.m").symlink_to(tmp_path / "inner/base.m")
    with pytest.raises(CflibError, match="link to another folder"):
        load("mpc = base;")


def test_an_unknown_matrix_is_noted(load):
    assert load(CASE + "mpc.areas = [1 10]; mpc.storage = [1 2];").notes == (
        "These matrices of the file are left out: mpc.storage.",
    )


def test_dc_lines_are_noted(load):
    notes = " ".join(load(CASE + DCLINE.format(1, 1, 0.05)).notes)
    assert "toggle_dcline" in notes
    assert "constant loss of dc 10-35" in notes


def test_the_net_of_a_file_is_the_same_market_in_pandapower_and_after_saving(load, tmp_path):
    grid = load(CASE.replace("-360 360", "-1 1"))
    net = load_net(tmp_path / "sample.m")
    pp.to_json(net, tmp_path / "saved.json")
    for again in (load_case(net), load_case(tmp_path / "saved.json"), load_case(load_net(tmp_path / "saved.json"))):
        assert (again.fingerprint(), again.notes, again.name) == (grid.fingerprint(), grid.notes, "sample")
    assert "Angle-difference limits are left out" in grid.notes[0]
    pp.rundcopp(net)
    mw = solve_grid(grid)[1]
    assert net.res_gen.p_mw[[0, 2, 4]].tolist() == pytest.approx([mw["g1"], mw["g3"], mw["g5"]], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CASE.replace("\n", "\r\n"), "utf-8-sig"),
        (CASE.replace("\n", "\r"), "utf-16"),
        (CASE + "% Köln's mpc.baseMVA = 1;\n", "cp1252"),
        (CASE + "%{\nmpc.baseMVA = 1;\n%}\n", "ascii"),
        (CASE + "mpc.bus_name = {'50% [a'; 'it''s'};\nend\nfunction other\nmpc.baseMVA = 1;", "ascii"),
        (CASE + "fixed = 0;\nif fixed\n k = find(x);\n if 1, mpc.baseMVA = 1; end\nend\n", "ascii"),
        (CASE + "if 0\n mpc.baseMVA = 1;\nelseif 1\n x = 1;\nelse\n mpc.baseMVA = 1;\nend\n", "ascii"),
        (CASE + "function helper\n if 1, mpc.baseMVA = 1; end\nfunction other\n", "ascii"),
        (CASE.replace("= 100;", "= 1;\nfunction inner\nend\nmpc.baseMVA = 100;") + "end", "ascii"),
        (CASE.replace("sample", "sample(f)\nif nargin < 1, f = 1; end") + "mpc.bus = f * mpc.bus;", "ascii"),
        (CASE + "return\nmpc.baseMVA = 1;", "ascii"),
        (CASE + "mpc.gencost = [" + CASE.split("gencost = [")[1][:-3] + "2 0 0 1 9 0 0 0 0 0;" * 5 + "];", "ascii"),
        (CASE.replace("250 10;", "250, ... wraps\n 10 % no semicolon"), "ascii"),
        (CASE.replace("= 100;", "= -2^2 + 312/3;").replace(" 150 ", " 75*sqrt(4) "), "ascii"),
        (CASE.replace("mpc", "grid"), "ascii"),
        (CASE.replace("mpc = ", "[baseMVA, bus, gen, branch, areas, gencost] = ").replace("mpc.", ""), "ascii"),
    ],
    ids=lambda value: value[-25:],
)
def test_other_spellings_give_the_same_grid(load, text, encoding):
    grid, expected = load(text, encoding), load(CASE)
    assert (grid.fingerprint(), grid.loads) == (expected.fingerprint(), expected.loads)


def test_trailing_statements_convert_units(load):
    grid = load(
        CASE + "define_constants;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;\n"
        "pf = 0.8; mpc.bus(2:3, PD) = mpc.bus(2:3, PD) .* sin(acos(pf));\nmpc.gen(end, PMIN) = -mpc.baseMVA;"
    )
    assert grid.demand.tolist() == pytest.approx([0.054, 0.09, -0.012])
    assert grid.units[-1].min_mw == -100


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CASE + "mpc = scale_load(2, mpc);", "line 32, `mpc = scale_load"),
        (CASE + "mpc.bus(:, 3) = rand(4, 1);", "line 32.*rand is unknown"),
        (CASE + "k = find(x);\nmpc.gen(k, 9) = 0;", "line 33.*k is unknown, because of line 32"),
        (CASE + "for k = 1:3\n\n mpc.bus(k, 3) = rand;\nend", "line 34.*rand is unknown"),
        (CASE + "if rand\n mpc.gencost(1, 5) = 0;\nend", "line 32, `if rand`"),
        (CASE + "eval('mpc.baseMVA = 1');", "not supported"),
        (CASE + "mpc.('baseMVA') = 1;", "line 32, `mpc.\\('baseMVA'"),
        (CASE + "mpc.bus(:, 3) ^= 2;", "line 32"),
        (CASE + "mpc.bus(9, 3) = 2;", r"mpc.bus is last changed in line 32, `mpc.bus\(9, 3\) = 2`"),
        (CASE + "mpc.gen(2, :) = [];", "5 rows for 4 .* mpc.gen is last changed in line 32"),
        (CASE + "mpc.bus = mpc.bus';", "4 columns.*line 32"),
        (CASE + "mpc.baseMVA = " + "(" * 500 + "1" + ")" * 500, "too long"),
        (CASE + "mpc.bus3p = [1 3 12.47];", "three-phase"),
        (CASE + "\n" * 1_000_000, "more than 1,000,000 lines"),
        (CASE + "mpc.A = sparse(1, 9);", "user constraints"),
        (CASE + DCLINE.format(-25, 0, 0.05), "would create power"),
        (CASE[:-30], "cut short"),
        (CASE.split("mpc.gencost")[0], "No unit has a cost"),
        (CASE.replace("250 10;", "250;"), "row 2 has 10 values and row 1 has 9"),
        (CASE.replace("250 10;", "5 10;"), "minimum output of g1 is above"),
        (CASE.replace("250 10;", "NaN 10;"), "row 1 of mpc.gen has no usable value for pmax"),
        (CASE.replace("47 1 -12", "35 1 -12"), "row 4 of mpc.bus repeats"),
        (CASE.replace("20 35 0.01", "20 36 0.01"), "row 4 of mpc.branch names bus 36"),
        (CASE.replace("0.01 0.20", "0.01 0"), "10-20#2 has no usable reactance"),
        (CASE.replace("0.02 40", "0.02 -40"), "10-20 has a negative rating"),
        (CASE.replace("200 5250", "200 2250"), "g3 is not convex.*from 20 to 5 .* at 80 MW"),
        (CASE.replace("2 10 100  0    0", "4 10 100  0    0"), "row 1 of mpc.gencost is a polynomial of degree 3"),
        (CASE.replace("200 5250", "80 5250"), "row 3 of mpc.gencost needs two or more points"),
        (CASE.replace("80 1650 200 5250", "0 50 0 50"), "row 3 of mpc.gencost needs two or more points"),
        (CASE + DCLINE.format(0, 0, 0) + "mpc.dclinecost = [1 0 0 3 0 0 5 0 9 1];", "one price per MWh"),
        (CASE.replace("2 10 100  0", "3 -1 100  0"), "g1 is concave"),
        (CASE.replace("    2 0 0 1  0   0  0    0   0    0;\n", ""), "4 rows for 5"),
        ("", "not a MATPOWER case"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals_name_the_cause(load, text, cause):
    with pytest.raises(CflibError, match=cause):
        load(text)


@pytest.mark.parametrize(("compressed", "in_struct"), [(True, True), (False, True), (True, False)])
def test_mat_files(load, tmp_path, compressed, in_struct):
    fields = dict(zip(["baseMVA", "bus", "gen", "branch", "gencost"], plain_matrices(CASE), strict=False))
    savemat(tmp_path / "a.mat", {"mpc": fields} if in_struct else fields, do_compression=compressed)
    assert load_case(tmp_path / "a.mat").fingerprint() == load(CASE).fingerprint()


def test_a_single_generator_in_integer_types(tmp_path):
    bus = np.array([[1, 3, 200, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1]], dtype=np.uint8)  # MATLAB stores small numbers so
    gen = np.array([1, 0, 0, 0, 0, 1, 100, 1, 250, 0], dtype=np.uint8)
    savemat(
        tmp_path / "a.mat",
        {"mpc": {"baseMVA": 100, "bus": bus, "gen": gen, "branch": [], "gencost": [2, 0, 0, 2, 7, 1]}},
    )
    assert solve_grid(load_case(tmp_path / "a.mat"))[0] == pytest.approx(1401)


@pytest.mark.filterwarnings("ignore")
def test_a_mat_file_that_pandapower_wrote(tmp_path):
    net = triangle()
    net.gen = net.gen.assign(min_q_mvar=0.0, max_q_mvar=0.0)
    to_mpc(net, str(tmp_path / "a.mat"), init="flat")
    pp.rundcopp(net)
    assert solve_grid(load_case(tmp_path / "a.mat"))[0] == pytest.approx(net.res_cost, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        (b"", "-v7"),
        (bytes(126) + b"IM" + b"\x0e\0\0\0\xff", "not a read"),
    ],
)
def test_unreadable_mat_files(tmp_path, content, cause):
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(CflibError, match=cause):
        load_case(tmp_path / "a.mat")


def test_a_gzipped_case(load, tmp_path):
    (tmp_path / "a.M.gz").write_bytes(gzip.compress(CASE.encode()))
    assert load_case(tmp_path / "a.M.gz").fingerprint() == load(CASE).fingerprint()
