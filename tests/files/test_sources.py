import ast
import gzip
import io
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pandapower as pp
import pytest
from scipy.io import savemat

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.disk import read_json
from cflib.files.named_grids import GRID_NAMES
from cflib.files.sources import load_case, load_net
from cflib.files.tables.loads import read_loads
from cflib.protocol.history import History
from tests.files.oracle import solve_grid
from tests.files.samples import CASE, triangle


@pytest.mark.parametrize("name", GRID_NAMES)
def test_a_named_grid_and_its_net_are_one_market(name):
    grid, net = load_case(name), load_net(name)
    again = load_case(net)
    assert (again.name, again.fingerprint(), again.loads) == (name, grid.fingerprint(), grid.loads)
    assert (again.notes, again.positions) == ((), grid.positions)
    pp.rundcopp(net)
    assert solve_grid(grid)[0] == pytest.approx(net.res_cost, rel=1e-7)


def test_the_five_bus_example_has_the_papers_dispatch():
    grid = load_case("example5")
    mw = solve_grid(grid)[1]
    assert [mw[f"g{row}"] for row in range(1, 6)] == pytest.approx([500, 306.25, 485.86, 14.14, 233.75], abs=0.005)
    assert list(grid.positions) == list(grid.buses)


def test_a_unit_that_only_consumes_is_kept():
    unit = next(unit for unit in load_case("case89").units if unit.name == "g5")
    assert unit.min_mw < unit.max_mw == 0


def test_a_full_pglib_name_keeps_every_cost_term():
    grid = load_case("pglib_opf_case24_ieee_rts__api")
    assert grid.quadratic
    assert any(unit.no_load_cost for unit in grid.units)


def test_a_named_grid_loads_without_pandapower():
    code = "import sys, cflib; cflib.load('case300'); sys.exit('pandapower' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_fleet_has_no_net():
    with pytest.raises(CflibError, match="no network"):
        load_net("uc/example")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("case188", "Did you mean 'case118'"),
        ("", "Unknown case"),
        ("missing.m", "No such file"),
        ("missing.raw", "no such file"),
        ("net.p", "pickle"),
        (14, "not a int"),
    ],
)
def test_unknown_sources(source, cause):
    with pytest.raises(CflibError, match=cause):
        load_case(source)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[1]", "not a case"),
        (b'{"a": 1,\n"b"}', "line 2"),
        (b'{"a": 1} {"b": 2}', "Extra data"),
        (b'{"g1": 1, "g1": 2}', "'g1' twice"),
        (b"[" * 100_000, "too deeply"),
        (gzip.compress(b"{}", mtime=0)[:-4], "damaged gzip"),
        (b'{"K\xf6ln": 1}', "UTF-8"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_json(tmp_path, content, cause):
    (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(CflibError, match=cause):
        load_case(tmp_path / "a.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_in_any_unicode(tmp_path, encoding):
    (tmp_path / "a.json.gz").write_bytes(gzip.compress('\n{"Köln": 1}\n}\n'.encode(encoding)))
    assert read_json(tmp_path / "a.json.gz") == {"Köln": 1}


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("grid.RAW", "0, 100, 33", "PSS/E RAW file.*add mpc.gencost"),
        ("grid.json", '{"baseMVA": 100, "per_unit": true, "bus": {"1": {}}}', "PowerModels JSON"),
        ("grid.json", '{"multinetwork": true, "nw": {}}', "PowerModels JSON"),
        ("grid.json", '{"elements": {"bus": {}}, "system": {}}', "Egret JSON"),
    ],
)
def test_another_format_is_named_with_its_conversion(tmp_path, name, content, kind):
    (tmp_path / name).write_text(content)
    with pytest.raises(CflibError, match=kind) as refusal:
        load_case(str(tmp_path / name))
    code = shlex.split(str(refusal.value).partition("and run: ")[2])[-1]
    texts = {node.value for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Constant)}
    assert texts >= {str(tmp_path / name), "matpower", str(tmp_path / "grid_converted.m")}


def test_the_size_limit_holds_packed_and_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**16)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("member", bytes(2**17))
    for name in ("a.xlsx", "a.npz"):
        (tmp_path / name).write_bytes(archive.getvalue())
    (tmp_path / "a.json.gz").write_bytes(gzip.compress(bytes(2**17)))
    (tmp_path / "a.m").write_bytes(bytes(2**17))
    savemat(tmp_path / "a.mat", {"bus": np.zeros(2**14)}, do_compression=True)
    for name in ("a.xlsx", "a.json.gz", "a.mat", "a.m"):
        with pytest.raises(CflibError, match="larger than"):
            load_case(tmp_path / name)
    with pytest.raises(CflibError, match="unpacked, is larger than"):
        History.open(tmp_path / "a.npz")


@pytest.mark.parametrize("what", ["buses", "branches", "units"])
def test_the_limits_on_a_grid(tmp_path, monkeypatch, what):
    monkeypatch.setitem(limits.MAX_COUNTS, what, 1)
    (tmp_path / "a.m").write_text(CASE)
    for source in (triangle(), tmp_path / "a.m"):
        with pytest.raises(CflibError, match=f"more than 1 {what}"):
            load_case(source)


@pytest.mark.parametrize("what", ["table rows", "table cells"])
def test_the_limits_on_a_table(tmp_path, monkeypatch, what):
    grid = load_case("example5")
    monkeypatch.setitem(limits.MAX_COUNTS, what, 1)
    (tmp_path / "a.csv").write_text("load,mw\nd1,1\nd2,2\n")
    with pytest.raises(CflibError, match=f"more than 1 {what}"):
        read_loads(tmp_path / "a.csv", grid, {})
