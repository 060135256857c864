"""The one place that knows the solvers: their abilities, their options and their quirks."""

from __future__ import annotations

import importlib
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cflib import progress
from cflib.deadline import Deadline, called_off, check_time
from cflib.errors import CflibError, OutOfTime, SolverUnavailable, find_name
from cflib.program.program import Program
from cflib.types import Floats

Status = Literal["optimal", "infeasible", "stopped"]


@dataclass(frozen=True)
class Solver:
    """What a solver can do."""

    package: str
    sos: bool  # special ordered sets of type 1
    free: bool


SOLVERS = {
    "highs": Solver("highspy", sos=False, free=True),
    "scip": Solver("pyscipopt", sos=True, free=True),
    "gurobi": Solver("gurobipy", sos=True, free=False),
}


@dataclass(frozen=True, eq=False)
class Solution:
    """How a solve ended. `bound` is infinite if the model is infeasible, and minus infinity if nothing is known."""

    status: Status
    objective: float | None = None
    bound: float = -math.inf
    values: Floats | None = None  # by column of the program
    duals: Floats | None = None  # by limit; only of a linear program that HiGHS has solved


@dataclass(frozen=True, eq=False)
class Settings:
    """Options that mean the same on every solver."""

    gap: float = 1e-9  # relative
    absolute_gap: float = 1e-7
    tolerance: float = 1e-8  # on integrality; a big-M multiplies it
    heuristics: bool = True  # False spends the time on the proof
    branch_early: bool = False  # a hint for models with weak big-Ms, which presolve and look-ahead only delay
    rough: bool = False  # a hint that a good solution soon matters more than a proof
    cutoff: float = math.inf  # a hint that no dearer solution is wanted; "infeasible" may then mean "none cheaper"
    target: float = -math.inf  # stop at the first solution that is this good
    nodes: int = 2**31 - 1  # a hint to stop after so many
    start: Floats | None = None  # a hint: a good solution
    progress: bool = False  # its gap is part of the call's progress


SMALL_COLUMNS = 4000  # below it, a model is better off branching early and without a rounding heuristic
_PROBING = 1 << 15  # among HiGHS's presolve rules
_ROUGH_HIGHS = {
    "presolve": "on",
    "presolve_rule_off": _PROBING,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_run_rens": True,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
INFEASIBLE = Solution("infeasible", bound=math.inf)


def solver_name(solver: str | None, default: str = "highs") -> str:
    """The name of an installed solver."""
    name = find_name(solver or default, SOLVERS, "solver")
    try:
        importlib.import_module(SOLVERS[name].package)
    except ImportError as error:
        other = next(other for other in ("scip", "highs") if other != name)
        raise SolverUnavailable(
            f"Solver {name!r} needs the package {SOLVERS[name].package}. Install it, or use the free solver {other!r}."
        ) from error
    return name


def solve_program(program: Program, solver: str | None, deadline: Deadline, **settings: Any) -> Solution:
    """Solve on one thread, silently, until the deadline. `settings` are fields of `Settings`.

    The objective must be bounded below, because a solver's "infeasible or unbounded" is read as infeasible.
    """
    name = solver_name(solver)
    if program.sos1 and not SOLVERS[name].sos:
        raise CflibError(f"Solver {name!r} has no SOS constraints. Use solver 'scip'.")
    if (program.lower > program.upper).any():
        return INFEASIBLE
    if deadline.passed:
        return Solution("stopped")
    solution = {"highs": _highs, "scip": _scip, "gurobi": _gurobi}[name](program, deadline, Settings(**settings))
    if solution.values is None:
        return solution
    solution.values[program.integer] = np.round(solution.values[program.integer])
    return solution


def _interruptibly(run: Callable[[], Any], stop: Callable[[], Any]) -> None:
    """Run a solver in a thread of its own, so that this one stays free to hear Ctrl-C."""
    errors: list[Exception] = []
    finished = threading.Event()

    def work() -> None:
        try:
            run()
        except Exception as error:
            errors.append(error)
        finally:
            finished.set()

    try:
        threading.Thread(target=work, daemon=True).start()
        while not finished.wait(0.1):
            if called_off():
                raise OutOfTime("The solve is no longer needed.")
            check_time()
    except BaseException:
        stop()
        finished.wait(1.0)
        raise
    if errors:
        raise errors[0]


def load_highs(program: Program, highs: Any = None) -> Any:
    """A silent `highspy.Highs` that holds the program, for loops that change it and solve again."""
    import highspy

    highs = highs or highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
    matrix = program.matrix
    sizes = matrix.shape[1], matrix.shape[0], matrix.nnz
    sense = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset
    vectors = program.cost, *_column_bounds(program), program.row_lower, program.row_upper
    rows = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    contiguous = [np.ascontiguousarray(vector, float) for vector in vectors]
    status = highs.passModel(*sizes, *sense, *contiguous, *rows, _is_integer(program).astype(np.int32))
    if status == highspy.HighsStatus.kError:
        raise CflibError("HiGHS refused the model: it holds a number that is not finite or beyond 1e15.")
    return highs


def run_highs(highs: Any) -> None:
    """HiGHS keeps the thread pool of its last run, and refuses a run, ours or the user's, with another size."""
    highs.resetGlobalScheduler(False)
    highs.run()
    highs.resetGlobalScheduler(False)


def run_highs_until_cutoff(highs: Any) -> None:
    """For a model that is solved again and again: its clock counts all of its runs."""
    highs.setOptionValue("time_limit", highs.getRunTime() + check_time())
    run_highs(highs)
    if highs.getModelStatus().name == "kTimeLimit":
        raise OutOfTime("The time limit ran out.")


def _column_bounds(program: Program) -> tuple[Floats, Floats]:
    return program.lower[: program.columns], program.upper[: program.columns]


def _is_integer(program: Program) -> np.ndarray:
    whole = np.zeros(program.columns, bool)
    whole[program.integer] = True
    return whole


def _highs(program: Program, deadline: Deadline, settings: Settings) -> Solution:
    import highspy

    highs, large = load_highs(program), program.columns >= SMALL_COLUMNS
    options: dict[str, Any] = {
        "time_limit": deadline.remaining,
        "mip_rel_gap": settings.gap,
        "mip_abs_gap": settings.absolute_gap,
        "mip_feasibility_tolerance": settings.tolerance,
        "mip_max_nodes": settings.nodes,
        "objective_target": settings.target if len(program.integer) else -math.inf,
    }
    if not settings.heuristics:
        # A large model needs a good solution early, or hardly a column can be fixed: minutes instead of seconds.
        rounding = large and settings.start is None and not settings.branch_early
        searches = "feasibility_jump", "rins", "root_reduced_cost", *["rens"] * (not rounding)
        options |= {f"mip_heuristic_run_{search}": False for search in searches}
    if settings.start is not None and not settings.heuristics:
        options |= {"mip_pscost_minreliable": 2, "mip_allow_cut_separation_at_nodes": False}
    if settings.start is not None:
        highs.setSolution(program.columns, np.arange(program.columns, dtype=np.int32), settings.start)
    if settings.branch_early:
        options |= {"presolve": "off", "mip_pscost_minreliable": 0, "mip_allow_cut_separation_at_nodes": False}
    if settings.branch_early and large:  # presolve pays only where it has fixed columns to remove
        shrinks = (program.lower == program.upper)[program.integer].mean() > 0.5
        options |= {"presolve": "on" if shrinks else "off", "presolve_rule_off": _PROBING, "mip_pool_soft_limit": 1}
    if settings.rough:
        options |= _ROUGH_HIGHS
    for option, value in options.items():
        highs.setOptionValue(option, value)
    stop = threading.Event()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    shown = progress.current()

    def watch(event: Any) -> None:
        """HiGHS has no cutoff for a MIP, but it can be stopped once its bound has passed one."""
        if settings.progress:
            shown.gap = event.data_out.mip_gap
        event.interrupt(stop.is_set() or event.data_out.mip_dual_bound > settings.cutoff)

    highs.cbMipInterrupt.subscribe(watch)
    _interruptibly(lambda: run_highs(highs), stop.set)

    status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible, known.kInterrupt):
        return INFEASIBLE
    optimal, mixed = status == known.kOptimal, len(program.integer)
    bound = (
        info.mip_dual_bound
        if mixed and status in (known.kOptimal, known.kTimeLimit, known.kObjectiveTarget)
        else -math.inf
    )
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution("stopped", bound=bound)
    objective, found = info.objective_function_value, highs.getSolution()
    if optimal and not mixed:
        return Solution(
            "optimal", objective, objective, np.array(found.col_value), np.array(found.col_dual + found.row_dual)
        )
    return Solution("optimal" if optimal else "stopped", objective, bound, np.array(found.col_value))


def _scip(program: Program, deadline: Deadline, settings: Settings) -> Solution:
    import pyscipopt
    from pyscipopt.scip import Term

    def finite(number: float) -> float | None:
        return number if math.isfinite(number) else None

    scip = pyscipopt.Model()
    scip.hideOutput()
    columns = np.array([*_column_bounds(program), program.cost, _is_integer(program)]).T.tolist()
    x = [scip.addVar(lb=finite(a), ub=finite(b), obj=c, vtype="I" if whole else "C") for a, b, c, whole in columns]
    terms = [Term(variable) for variable in x]
    starts, indices, entries = (getattr(program.matrix, part).tolist() for part in ("indptr", "indices", "data"))
    for row, (low, high) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        if deadline.passed:
            return Solution("stopped")
        if math.isfinite(low) or math.isfinite(high):
            body = pyscipopt.Expr({terms[indices[at]]: entries[at] for at in range(starts[row], starts[row + 1])})
            scip.addCons(pyscipopt.ExprCons(body, finite(low), finite(high)))
    for members in program.sos1:
        scip.addConsSOS1([x[at] for at in members])
    scip.addObjoffset(program.offset)
    if settings.target > -math.inf:
        scip.setParam("limits/primal", settings.target)
    if settings.cutoff < math.inf:
        scip.setObjlimit(settings.cutoff)
    if not settings.heuristics:
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
    scip.setParams(
        {
            "limits/time": min(deadline.remaining, 1e20),
            "limits/gap": settings.gap,
            "limits/absgap": settings.absolute_gap,
            # SCIP tightens this a thousandfold on a hard LP, and its LP solver complains aloud below 1e-10.
            "numerics/feastol": max(settings.tolerance, 1e-7),
            "limits/totalnodes": settings.nodes if settings.rough else -1,
            "misc/catchctrlc": False,
        }
    )
    try:
        _interruptibly(scip.optimizeNogil, scip.interruptSolve)
    except Exception:  # PySCIPOpt raises a bare Exception when the LP solver gives up
        return Solution("stopped")

    if scip.getStatus() in ("infeasible", "inforunbd"):
        return INFEASIBLE
    bound = -math.inf if scip.isInfinity(abs(scip.getDualbound())) else scip.getDualbound()
    if not scip.getNSols():
        return Solution("stopped", bound=bound)
    best: Any = scip.getBestSol()
    status: Status = "optimal" if scip.getStatus() in ("optimal", "gaplimit") else "stopped"
    return Solution(status, scip.getSolObjVal(best), bound, np.array([best[variable] for variable in x]))


def _gurobi(program: Program, deadline: Deadline, settings: Settings) -> Solution:
    import gurobipy

    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
            return _run_gurobi(model, program, deadline, settings)
    except gurobipy.GurobiError as error:
        free = "'scip'" if program.sos1 else "'highs' or 'scip'"
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            rows, columns = program.matrix.shape
            cause = f"The model ({columns} variables, {rows} constraints) is too large for this Gurobi licence"
        else:
            cause = f"Gurobi cannot run ({error})"
        raise SolverUnavailable(f"{cause}. Use the free solver {free}.") from error


def _run_gurobi(model: Any, program: Program, deadline: Deadline, settings: Settings) -> Solution:
    from gurobipy import GRB

    kinds = np.where(_is_integer(program), "I", "C")
    x = model.addMVar(len(kinds), *_column_bounds(program), obj=program.cost, vtype=kinds)
    model.ObjCon = program.offset
    equal = program.row_lower == program.row_upper
    for sense, side, rows in (
        ("=", program.row_lower, equal),
        (">", program.row_lower, ~equal & np.isfinite(program.row_lower)),
        ("<", program.row_upper, ~equal & np.isfinite(program.row_upper)),
    ):
        if rows.any():
            model.addMConstr(program.matrix[np.flatnonzero(rows)], x, sense, side[rows])
    columns = x.tolist()
    for members in program.sos1:
        model.addSOS(GRB.SOS_TYPE1, [columns[at] for at in members])
    options = {
        "Threads": 1,
        "TimeLimit": deadline.remaining,
        "MIPGap": settings.gap,
        "MIPGapAbs": settings.absolute_gap,
        "IntFeasTol": max(settings.tolerance, 1e-9),
        "Cutoff": settings.cutoff,
        "NodeLimit": settings.nodes if settings.rough else math.inf,
        "BestObjStop": settings.target,
    }
    for option, value in options.items():
        model.setParam(option, value)
    _interruptibly(model.optimize, model.terminate)

    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF):
        return INFEASIBLE
    optimal = model.Status == GRB.OPTIMAL
    if model.IsMIP and model.Status in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.USER_OBJ_LIMIT):
        bound = model.ObjBound if abs(model.ObjBound) < GRB.INFINITY else -math.inf
    else:
        bound = model.ObjVal if optimal else -math.inf
    if not model.SolCount:
        return Solution("stopped", bound=bound)
    return Solution("optimal" if optimal else "stopped", model.ObjVal, bound, np.array(x.X))
