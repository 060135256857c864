import pandas as pd
import pytest

from cflib.speed.report import contest_tables, shifted_geometric_mean
from cflib.speed.run import Contest, run_contests


def test_both_sides_answer_the_same_questions_and_a_second_run_measures_nothing(tmp_path):
    contests = [
        Contest("case5", 30, 3, "regions", ("sos1", "scip"), 2),
        Contest("case5", 30, 2, "regions", kind="flow"),
    ]
    rows = run_contests(tmp_path, "dc", contests, 1, 30)
    assert run_contests(tmp_path, "dc", contests, 1, 30) == rows
    distances = pd.DataFrame(rows).query("kind == ''").pivot(index="number", columns="side", values="distance").dropna()
    assert len(distances) == 2
    assert distances["ours"].tolist() == pytest.approx(distances["peer"].tolist(), abs=0.01)
    assert [row["question"].split()[0] for row in rows if row["kind"]] == ["flow", "flow"]


def test_a_time_out_counts_at_the_limit_and_a_beaten_proof_is_a_conflict():
    shared = {"case": "case5", "kind": "", "method": "m", "solver": "s", "time_limit": 60, "number": 1}
    ours = shared | {"side": "ours", "status": "minimal", "distance": 10, "seconds": 2}
    peer = shared | {"side": "peer", "status": "unknown", "distance": 9, "seconds": 58}
    row = contest_tables([ours, peer])[1].values.iloc[0]
    assert (row["ratio of medians"], row["proved, peer"], row["conflicts"]) == (30, 0, 1)
    assert shifted_geometric_mean(pd.Series([0, 3]), 1) == pytest.approx(1)
