"""LP and MPS files, in Python and on the command line."""

import gzip
import json
from pathlib import Path

import highspy
import pytest

import cflib
from cflib import CflibError
from cflib.cli import main
from cflib.files import limits
from tests.models.samples import dispatch, write

RELEASED = Path(__file__).parents[1] / "released"
SMALL = "max\n gain: 3 x + 2 y + 4\nst\n both: x + y <= 40\nbounds\n x <= 30\nend\n"
MPS = "NAME small\nROWS\n N gain\n L both\nCOLUMNS\n x gain 3 both 1\nRHS\n rhs both 40\nENDATA\n"


def saved(folder, content, name="small.lp"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("vary", "distance"), [("*balance*", 25), ("upper p(gas_*)", 25), ("cost p(oil_*)", 40), ("lower p", 5)]
)
def test_a_file_of_pyomos_holds_in_highs(tmp_path, suffix, vary, distance):
    path = write(dispatch(), tmp_path / f"day.{suffix}")
    answer = cflib.explain(path, "p(oil_2) >= 5", vary=vary, strict=True)
    assert answer.status == "minimal" and answer.distance == pytest.approx(distance, abs=1e-3)
    highs = answer.apply(path)
    highspy.Highs.resetGlobalScheduler(False)
    highs.run()
    assert highs.getSolution().col_value[highs.getColByName("p(oil_2)")[1]] >= 5 - 1e-6
    assert cflib.solve(highs).cost == pytest.approx(answer.counterfactual.cost)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("small.LP.gz", gzip.compress(SMALL.encode())),
        ("small.lp", SMALL.replace("\n", "\r\n").encode("utf-16")),
        ("small.lp", b"\xef\xbb\xbf" + SMALL.replace("\n", "\r").encode() + b"\x1a"),
        ("small.lp", ("\\ K\xf6ln\n" + SMALL + "\\ a last comment").encode("cp1252")),
    ],
    ids=["gzip", "utf-16", "mark", "code page"],
)
def test_files_as_systems_save_them(tmp_path, name, content):
    assert cflib.solve(saved(tmp_path, content, name)).cost == pytest.approx(114)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, suffix):
    whole = write(dispatch(), tmp_path / f"day.{suffix}").read_bytes().rstrip()
    for length in range(0, len(whole), 7):
        with pytest.raises(CflibError, match="cut short"):
            cflib.load(saved(tmp_path, whole[:length], f"cut.{suffix}"))
    with pytest.raises(CflibError, match="damaged gzip"):
        cflib.load(saved(tmp_path, gzip.compress(whole)[:-20], f"cut.{suffix}.gz"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.lp", SMALL.replace("3 x", "3,5 x"), r"HiGHS says: .*\(line 2\)"),
        ("a.lp", SMALL.replace("x + y <=", "x + y + 2 <="), r"constant on the left-hand side .*\(line 4\)"),
        ("a.lp", SMALL.replace("end", "sos\n s: S1:: x:1 y:2\nend"), "SOS"),
        ("a.lp", SMALL.replace("end", "semi\n x\nend"), "x is semi-continuous"),
        ("a.lp", SMALL.replace("+ 4", "+ [ 2 x * y ] / 2"), "only squares"),
        ("a.lp", "min\nst\nend\n", "no variable"),
        ("a.mps", MPS.replace("both 1", "bath 1"), '"bath" in COLUMNS section is not defined'),
        ("a.mps", SMALL, "no MPS file"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_would_be_another_model_is_refused(tmp_path, name, content, cause):
    with pytest.raises(CflibError, match=cause):
        cflib.load(saved(tmp_path, content, name))


def test_a_file_beyond_the_limits_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.MAX_COUNTS, "variables", 1)
    with pytest.raises(CflibError, match="more than 1 variables"):
        cflib.load(saved(tmp_path, SMALL))
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(CflibError, match="unpacked, is larger than"):
        cflib.load(saved(tmp_path, gzip.compress((" " * 2000 + SMALL).encode()), "large.lp.gz"))


def test_a_comment_of_pulps_sets_the_sense(tmp_path):
    result = cflib.solve(saved(tmp_path, "*SENSE:Maximize\n" + MPS, "pulp.mps"))
    assert result.cost == 120 and "first comment" in str(result)


def test_repeated_names_stay_apart(tmp_path):
    path = saved(tmp_path, SMALL.replace("bounds", " both: y <= 5\nbounds"))
    assert cflib.why(path, "y >= 8").causes == ["both#2"]


def test_the_command_line(tmp_path, capsys):
    path, answer = str(write(dispatch(), tmp_path / "day.lp")), str(tmp_path / "answer.json")
    limited = ["--vary", "*balance*,upper p(gas_2)", "--freeze", "*(1)_", "--max-change", "20", "--weight", "upper=2"]
    assert main(["explain", path, "p(oil_2) >= 5", *limited, "--save", answer, "--json"]) == 0
    changes = json.loads(capsys.readouterr().out)["changes"]
    assert {each["name"]: each["change"] for each in changes} == pytest.approx(
        {"c_e_balance(2)_": 20, "p(gas_2)": -5}, abs=1e-3
    )
    assert main(["check", answer, path]) == main(["solve", path]) == main(["why", path, "p(gas_2) <= 20"]) == 0
    assert "if it were not for c_u_ramp_" in capsys.readouterr().out
    assert main(["explain", path, "p(oil_2) >= 5"]) == 2
    assert "c_e_balance(*)_" in capsys.readouterr().err


def test_commas_in_an_index_do_not_split_names(tmp_path, capsys):
    path = str(saved(tmp_path, SMALL.replace("x <=", "x<=").replace(" x", " x(a,1)")))
    assert main(["explain", path, "y >= 15", "--vary", "upper x(a,1)", "--vary", "both", "--only", "x(a,1)"]) == 0
    assert "the upper bound of x(a,1) down by 5 (from 30 to 25)" in capsys.readouterr().out


def test_a_released_answer_opens():
    assert cflib.check(RELEASED / "answer-3-model.json", RELEASED / "answer-3-model.lp").holds
