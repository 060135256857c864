import pandas as pd

import cflib
from cflib.errors import SolverUnavailable
from cflib.methods.decomposition import master
from cflib.study.tasks import answer_question
from cflib.uc.case import Fleet, ThermalUnit
from cflib.workers.packing import pack


def test_a_refusal_after_a_first_answer_leads_to_the_next_solver(tmp_path, monkeypatch):
    def refusing(program, solver, *arguments, solve=master.solve_program, **settings):
        if solver == "scip":
            raise SolverUnavailable("Too large for this licence.")
        return solve(program, solver, *arguments, **settings)

    monkeypatch.setattr(master, "solve_program", refusing)
    fleet = Fleet("pair", (ThermalUnit("base", 0, 50, 10), ThermalUnit("mid", 5, 50, 20)), (40,))
    cflib.solve_history(fleet, pd.DataFrame({1: [40, 80]})).save(tmp_path / "past.npz")
    asked = pack(fleet), "mid on at 1", [40], str(tmp_path / "past.npz")
    row = answer_question(*asked, "decomp+cut", ["scip", "highs"])
    assert (row["solver"], row["converged"], round(row["distance"])) == ("highs", True, 10)
