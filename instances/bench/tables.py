"""Rerun Tables 2 to 5 of the paper with `optimal` on the whole graph, once it is built.

The paper's random instances are unpublished, so only the shape of Tables 3 to 5 compares. Its run
times are from other hardware, and its ant system is not the one here.
"""

import argparse
import time
from collections import defaultdict
from dataclasses import replace
from statistics import mean

from ant import ant_system
from layouts import cobra_like
from report import progress, table

from onp_ref import Graph, build_graph, load, optimal

COLUMNS = ["θ", "τ", "#RP", "RT (s)"]
SETTINGS = {
    3: [(K, 1.0) for K in range(1, 10)],
    4: [(2, C) for C in (0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)],
}


def run(graph: Graph, K: int, C: float) -> list[list[float]]:
    """Return one row of θ, τ, #RP and the seconds taken; no row if there is no path."""
    start = time.perf_counter()
    answer = optimal(graph, K, C)
    if answer.theta is None or answer.cost is None:
        return []
    return [[answer.theta, answer.cost, answer.paths_retrieved, time.perf_counter() - start]]


def means(runs: list[list[float]], width: int = len(COLUMNS)) -> list[str]:
    return [f"{mean(row[i] for row in runs):.2f}" if runs else "-" for i in range(width)]


def cobra_table() -> None:
    rows, graphs = [], [build_graph(load("cobra.txt", lattice=step)) for step in (None, 10)]
    for C in (1, 5, 10, 20, 50):
        for K in range(4):
            progress(f"Table 2: C = {C}, K = {K}")
            tag, lattice = (run(graph, K, C) for graph in graphs)
            rows.append([C, K, *means(tag), *means(lattice)])
    table("Table 2: COBRA", ["C", "K", *COLUMNS, *(f"lattice {c}" for c in COLUMNS)], rows)


def random_table(number: int, count: int) -> None:
    runs: dict[tuple[int, float], list[list[float]]] = defaultdict(list)
    ants: dict[tuple[int, float], list[list[float]]] = defaultdict(list)
    for i, instance in enumerate(cobra_like(count), 1):
        progress(f"Table {number}: instance {i} of {count}")
        graph = build_graph(instance)
        for K, C in SETTINGS[number]:
            runs[K, C] += run(graph, K, C)
            start = time.perf_counter()
            if (cost := ant_system(graph, K, C).cost) is not None:
                deviation = 100 * (cost / runs[K, C][-1][1] - 1)
                ants[K, C].append([deviation, time.perf_counter() - start])
    rows = [
        [K, f"{C:g}", *means(runs[K, C]), *means(ants[K, C], 2), count - len(ants[K, C])]
        for K, C in runs
    ]
    header = ["K", "C", *COLUMNS, "ant % Dev.", "ant RT (s)", "ant found none"]
    table(f"Table {number}: means of {count} instances", header, rows)


def lattice_table(count: int) -> None:
    steps = (10, 5, 2)
    runs: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    for i, instance in enumerate(cobra_like(count), 1):
        progress(f"Table 5: instance {i} of {count}")
        for step in steps:
            graph = build_graph(replace(instance, lattice=step))
            for K in range(1, 10):
                runs[K, step] += run(graph, K, instance.C)
    rows = [[K, *(cell for step in steps for cell in means(runs[K, step]))] for K in range(1, 10)]
    header = ["K", *(f"step {step}: {c}" if c == "θ" else c for step in steps for c in COLUMNS)]
    table(f"Table 5: lattices, means of {count} instances, C = 1", header, rows)
    missing = sum(count - len(found) for found in runs.values())
    print(f"\n{missing} of {count * len(runs)} lattice runs had no path within K and are left out.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--instances", type=int, default=50, help="random instances in Tables 3 to 5"
    )
    parser.add_argument("--tables", type=int, nargs="+", choices=range(2, 6), default=range(2, 6))
    args = parser.parse_args()
    print(__doc__)
    for number in args.tables:
        if number == 2:
            cobra_table()
        elif number == 5:
            lattice_table(args.instances)
        else:
            random_table(number, args.instances)


if __name__ == "__main__":
    main()
