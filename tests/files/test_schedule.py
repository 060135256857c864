import pytest

import cflib
from cflib.files.tables.schedule import read_schedule


@pytest.mark.parametrize(
    "text",
    [
        "unit,mw\ng1,1\ng2,2\ng3,3\ng4,4\ng5,5.5",
        "MW,unit\n1,g1\n2,g2\n3,g3\n4,g4\n5.5,g5",
        "unit,mw\ng1,1E+00\ng2,2E+00\ng3,3E+00\ng4,4E+00\ng5,5.5E+00",
        "g1;g2;g3;g4;g5;Remarks\n1;2;3;4;5,5;checked",
    ],
)
def test_forms_of_a_grids_schedule(tmp_path, text):
    (tmp_path / "dispatch.csv").write_text(text)
    schedule = read_schedule(tmp_path / "dispatch.csv", cflib.load("example5"), {})
    assert schedule.table.loc[1].tolist() == [
        1,
        2,
        3,
        4,
        5.5,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,mw\ng1,n/a\ng2,2", "row 2.*'n/a'"),
        ("g1,g2,g3,g4,g5,g6\n1,2,3,4,5,6", "Unknown unit of the schedule 'g6'"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    (tmp_path / "dispatch.csv").write_text(text)
    with pytest.raises(cflib.CflibError, match=message):
        read_schedule(tmp_path / "dispatch.csv", cflib.load("example5"), {})
