"""Time `solve` against other solvers on the same fields. A cost that differs fails the run."""

import argparse
import math
import sys
import time
from dataclasses import replace

from fields import cobra_like
from isolate import isolated
from peer_cspy import labelling
from peer_ip import highs, scip
from peer_networkx import figure_4
from report import progress, table

from onp_ref import Instance, build_graph, solve

PEERS = {"SCIP": scip, "HiGHS": highs, "cspy": labelling, "networkx": figure_4}
SETUP = 15  # seconds beyond the cap for a peer's process to start and build its model


def ours(instance: Instance) -> tuple[float | None, float]:
    """Time the default `solve`. Return its per-entry optimum, which is what the peers seek."""
    start = time.perf_counter()
    solution = solve(instance)
    return solution.paper_cost, time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=10, help="each is solved for K = 1, 2 and 3")
    parser.add_argument("--cap", type=float, default=30, help="seconds for one run of one peer")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    args = parser.parse_args()
    times: dict[str, list[float]] = {name: [] for name in ["onp_ref", *args.peers]}
    mismatches = 0
    for number, field in enumerate(cobra_like(args.fields)):
        whole = build_graph(field)
        for K in (1, 2, 3):
            graph = replace(whole, edges=tuple(e for e in whole.edges if e.theta <= K))
            cost, seconds = isolated(ours, replace(field, K=K)) or (None, math.inf)
            times["onp_ref"].append(seconds)
            for name in args.peers:
                progress(f"field {number + 1} of {args.fields}, K = {K}: {name}")
                run = isolated(PEERS[name], graph, K, field.C, args.cap, cap=args.cap + SETUP)
                theirs, seconds = run or (None, args.cap)
                times[name].append(min(seconds, args.cap))
                if seconds < args.cap and not math.isclose(theirs or -1, cost or -1, rel_tol=1e-6):
                    mismatches += 1
                    print(f"MISMATCH on field {number}, K = {K}: {name} {theirs}, ours {cost}")
    base = sum(times["onp_ref"])
    table(
        f"{args.fields} fields, K = 1 to 3, cap {args.cap:g} s, {mismatches} mismatches",
        ["solver", "total (s)", "slowest (s)", "capped runs", "times ours"],
        (
            [name, f"{sum(s):.2f}", f"{max(s):.2f}", s.count(args.cap), f"{sum(s) / base:.1f}"]
            for name, s in times.items()
        ),
    )
    return 1 if mismatches else 0


if __name__ == "__main__":
    sys.exit(main())
