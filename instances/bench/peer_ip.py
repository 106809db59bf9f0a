"""SCIP and HiGHS on the paper's integer program (equations 1 to 6)."""

import time
from collections import defaultdict
from collections.abc import Hashable

import highspy
import pyscipopt
from timing import Timing

from onp_ref import Graph


def flow_rows(graph: Graph) -> list[tuple[list[tuple[int, int]], int]]:
    """Return each vertex's (edge, sign) terms and their sum: flow out less flow in."""
    terms: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    for i, edge in enumerate(graph.edges):
        terms[edge.tail].append((i, 1))
        terms[edge.head].append((i, -1))
    return [(row, (v == graph.source) - (v == graph.target)) for v, row in terms.items()]


def scip(graph: Graph, K: int, C: float, cap: float) -> Timing:
    start = time.perf_counter()
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": cap, "lp/threads": 1, "parallel/maxnthreads": 1})
    x = [model.addVar(vtype="B", obj=e.length + C * e.theta) for e in graph.edges]
    for row, total in flow_rows(graph):
        model.addCons(pyscipopt.quicksum(sign * x[i] for i, sign in row) == total)
    model.addCons(pyscipopt.quicksum(e.theta * x[i] for i, e in enumerate(graph.edges)) <= K)
    loaded = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - loaded
    if model.getStatus() == "timelimit":
        return Timing(None, loaded - start, cap)
    solved = model.getStatus() == "optimal"
    return Timing(model.getObjVal() if solved else None, loaded - start, seconds)


def highs(graph: Graph, K: int, C: float, cap: float) -> Timing:
    start = time.perf_counter()
    model = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": cap, "mip_rel_gap": 0.0}
    for name, value in options.items():
        model.setOptionValue(name, value)
    n = len(graph.edges)
    columns = list(range(n))
    model.addVars(n, [0] * n, [1] * n)
    model.changeColsCost(n, columns, [e.length + C * e.theta for e in graph.edges])
    model.changeColsIntegrality(n, columns, [highspy.HighsVarType.kInteger] * n)
    for row, total in flow_rows(graph):
        model.addRow(total, total, len(row), [i for i, _ in row], [sign for _, sign in row])
    model.addRow(0, K, n, columns, [e.theta for e in graph.edges])
    loaded = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - loaded
    if model.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        return Timing(None, loaded - start, cap)
    solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timing(model.getObjectiveValue() if solved else None, loaded - start, seconds)
