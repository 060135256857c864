"""Whatever is typed into a .m file or a question gives a result or a CflibError."""

from contextlib import suppress
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cflib.errors import CflibError
from cflib.files.matlab import budget as matlab_budget
from cflib.files.matlab.functions import FUNCTIONS
from cflib.files.sources import load_case
from cflib.markets.power.parser import as_question
from cflib.protocol.case import question_text
from tests.files.samples import CASE

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)

OPERATORS = "+ - * / ^ .* ./ .^ < == ~= & | && || :"
ATOMS = "0 1 2 -1 0.5 1e9 1e308 Inf NaN [] end : true k 'bus' mpc mpc.bus mpc.gen(:,9) zeros(0,3) (1:3) [1;2]"
WORDS = "if else elseif end for while switch case try catch function break return clear loadcase = ( ) [ ] { }"
PIECES = st.sampled_from([*f"{OPERATORS} {ATOMS} {WORDS}".split(), *" \n\t;,'\"%.~@\\\0é", "...", "%{\n", "%}\n"])


def compound(inner):
    arguments = st.lists(inner, max_size=3).map(", ".join)
    return st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from(OPERATORS.split()), inner),
        st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "loadcase", "exist"]), arguments),
        st.builds("{}({})".format, st.sampled_from(["mpc.gen", "k"]), arguments),
        st.builds(str.format, st.sampled_from(["[{} {}]", "[{}; {}]", "~{}", "({})'"]), inner, inner),
    )


expressions = st.recursive(st.sampled_from(ATOMS.split()), compound, max_leaves=5)
statements = st.builds(
    str.format,
    st.sampled_from(
        ["k = {};", "[k, j] = {};", "k({}) = {};", "k({}, {}) = {};", "k({}) = [];", "{0}.{3} = {1};", "mpc.{3} = {0};"]
        + ["mpc.{3}({0}, {1}) = {2};", "mpc.{3}({0}, :) = [];", "for j = {}, k = {}; end", "while {}, k = {}; end"]
        + ["if {}, mpc.gen({}) = {}; end", "switch {}, case {}, k = 1; end"]
    ),
    *[expressions] * 3,
    st.sampled_from(["baseMVA", "bus", "gen", "branch", "gencost", "dcline", "other"]),
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "sample.m"

    def load(text):
        path.write_text(text, encoding="utf-8")
        with suppress(CflibError), patch.object(matlab_budget, "MAX_WORK", 5000 * matlab_budget.STEP):
            assert load_case(path).buses

    return load


@seeded
@given(st.lists(statements, min_size=1, max_size=4))
def test_statements_after_a_case(load, lines):
    load(CASE + "k = [1 2];\n" + "\n".join(lines))


@seeded
@given(st.integers(0, len(CASE)), st.integers(0, 12), st.lists(PIECES, max_size=8).map("".join) | st.text(max_size=5))
def test_a_damaged_case(load, at, cut, typed):
    load(CASE[:at] + typed + CASE[at + cut :])


NAMES = ["g5", "flow 1-4", "flow", "price 4", '"a ""b"', '"', "and", "é", ""]
TESTS = [">= 400", "<=-.5e3 MW", "≥ 1e999", "<= ٣", "> 4", "on", "off", "<= 3 $/MWh", ""]
HOURS = ["", "", "at 8", "at hours 6-13,2", "at 0", "at 9-3", "at ²", "at 1,", "at " + "9" * 30]
clauses = st.tuples(*(st.sampled_from(part * 4) | st.text(max_size=4) for part in (NAMES, TESTS, HOURS))).map(" ".join)


@settings(seeded, max_examples=400)
@given(st.lists(clauses, min_size=1, max_size=3).map(" and ".join) | st.text())
def test_any_question(text):
    try:
        question = as_question(text)
    except CflibError:
        return
    assert as_question(question_text(question)) == question
