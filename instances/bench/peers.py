"""Time `solve` and `optimal` against other solvers. A cost that differs fails the run."""

import argparse
import math
import statistics
import sys
import time
from dataclasses import replace

from isolate import isolated
from layouts import cobra_like
from peer_cspy import labelling
from peer_ip import highs, scip
from peer_networkx import figure_4
from report import progress, table
from timing import Timing

import onp_ref
from onp_ref import Graph, Instance, build_graph, solve

PEERS = {"SCIP": scip, "HiGHS": highs, "cspy": labelling, "networkx": figure_4}
SETUP = 60  # seconds beyond the cap for a peer's process to start, load and notice the cap


def from_discs(instance: Instance) -> Timing:
    """Time the default `solve`. Its per-entry optimum is what the others seek."""
    start = time.perf_counter()
    return Timing(solve(instance).paper_cost, 0.0, time.perf_counter() - start)


def on_graph(graph: Graph, K: int, C: float, cap: float) -> Timing:
    """Time the two steps of `optimal`: scaling the graph to whole numbers, and Figure 4."""
    start = time.perf_counter()
    network = onp_ref._network(graph, K, C, onp_ref._clock())
    loaded = time.perf_counter()
    cost = onp_ref._result(network, onp_ref._optimal_algorithm(network)).cost
    return Timing(cost, loaded - start, time.perf_counter() - loaded)


def ratios(theirs: list[Timing], ours: list[Timing]) -> list[str]:
    """Return the median ratio of solving times, and the ratio of their totals."""
    median = statistics.median(a.solving / b.solving for a, b in zip(theirs, ours, strict=True))
    total = sum(run.solving for run in theirs) / sum(run.solving for run in ours)
    return [f"{median:.3g}", f"{total:.3g}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--instances", type=int, default=5, help="each is solved for K = 1, 2 and 3"
    )
    parser.add_argument("--cap", type=float, default=30, help="seconds for one run of one peer")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    args = parser.parse_args()
    solvers = {"optimal": on_graph} | {name: PEERS[name] for name in args.peers}
    runs: dict[str, list[Timing]] = {name: [] for name in ["solve", *solvers]}
    mismatches, sizes = 0, []
    for number, instance in enumerate(cobra_like(args.instances)):
        whole = build_graph(instance)
        for K in (1, 2, 3):
            graph = replace(whole, edges=tuple(e for e in whole.edges if e.theta <= K))
            sizes.append(len(graph.edges))
            ours = isolated(from_discs, replace(instance, K=K))
            assert ours, "it has no cap"
            runs["solve"].append(ours)
            for name, solver in solvers.items():
                progress(f"instance {number + 1} of {args.instances}, K = {K}: {name}")
                run = isolated(solver, graph, K, instance.C, args.cap, cap=args.cap + SETUP)
                cost, loading, solving = run or (None, 0.0, args.cap)
                runs[name].append(Timing(cost, loading, min(solving, args.cap)))
                if solving >= args.cap:
                    print(f"Capped on instance {number}, K = {K}: {name}")
                elif not math.isclose(cost or -1, ours.cost or -1, rel_tol=1e-6):
                    mismatches += 1
                    print(
                        f"MISMATCH on instance {number}, K = {K}: {name} {cost}, ours {ours.cost}"
                    )
    header = ["solver", "loading (s)", "solving (s)", "capped runs"]
    header += [
        f"{kind} ratio to {ours}" for ours in ("solve", "optimal") for kind in ("median", "total")
    ]
    rows = [
        [
            name,
            f"{sum(run.loading for run in timings):.1f}",
            f"{sum(run.solving for run in timings):.1f}",
            sum(run.solving >= args.cap for run in timings),
            *ratios(timings, runs["solve"]),
            *ratios(timings, runs["optimal"]),
        ]
        for name, timings in runs.items()
    ]
    title = f"{len(sizes)} runs on {statistics.mean(sizes):,.0f} edges, {mismatches} mismatches"
    table(title, header, rows)
    return 1 if mismatches else 0


if __name__ == "__main__":
    sys.exit(main())
