"""Show what the shortcuts gain: the time and memory of `solve`, and `reference` beside it.

Each run has a process of its own. A cost that differs, or a run over the cap, fails it all.
"""

import argparse
import math
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

from isolate import isolated
from layouts import cobra_like, slow_instances, walled
from report import progress, table

import onp_ref

Solver = Callable[[onp_ref.Instance], onp_ref.Solution]


class Run(NamedTuple):
    cost: float | None
    seconds: float
    megabytes: float  # the peak of the whole process


def measure(solver: Solver, instance: onp_ref.Instance) -> Run:
    start = time.perf_counter()
    cost = solver(instance).cost
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(cost, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def groups(count: int) -> dict[str, list[onp_ref.Instance]]:
    def dense(discs: int, count: int) -> list[onp_ref.Instance]:
        return [
            replace(instance, K=K) for instance in cobra_like(count, discs) for K in (1, 3, 5, 9)
        ]

    return {name: [instance] for name, instance in slow_instances().items()} | {
        "100 discs": dense(100, 2 * count),
        "1,000 discs": dense(1000, count),
        "3,000 discs": dense(3000, 1),
        "1,000 discs, no path": list(map(walled, dense(1000, 1))),
        "50 x 50 lattice": [replace(instance, lattice=2) for instance in dense(100, count)],
        "COBRA, lattice step 1": [onp_ref.load("cobra.txt", 0, 1, lattice=1)],
    }


def run(solver: Solver, instance: onp_ref.Instance, name: str, cap: float) -> Run:
    return isolated(measure, solver, instance, cap=cap) or sys.exit(f"CAPPED on {name}")


def row(name: str, instances: list[onp_ref.Instance], cap: float) -> list[object]:
    fast, plain = [], []
    for number, instance in enumerate(instances, 1):
        progress(f"{name}: {number} of {len(instances)}")
        fast.append(run(onp_ref.solve, instance, name, cap))
        if name in ("100 discs", "50 x 50 lattice"):  # on the others it takes too long
            plain.append(run(onp_ref.reference, instance, name, cap))
            if not math.isclose(fast[-1].cost or -1, plain[-1].cost or -1, rel_tol=1e-8):
                sys.exit(f"MISMATCH on {name}, run {number}: {fast[-1].cost}, {plain[-1].cost}")
    seconds = [run.seconds for run in fast]
    ratio = f"{sum(run.seconds for run in plain) / sum(seconds):.0f}" if plain else "-"
    times = f"{statistics.mean(seconds):.2f}", f"{max(seconds):.2f}"
    return [name, len(instances), *times, f"{max(run.megabytes for run in fast):.0f}", ratio]


def covered_targets() -> dict[str, list[onp_ref.Instance]]:
    """Return instances whose target is inside a disc, at a high price."""
    return {
        "200 discs, C = 1,000": [
            replace(i, discs=(*i.discs, onp_ref.Disc(*i.target, 5)), K=3, C=1000)
            for i in cobra_like(6, 200)
        ],
        "COBRA, lattice step 2, C = 100": [
            onp_ref.load("cobra.txt", 3, 100, target=(28, 205), lattice=2)
        ],
    }


def solve_without_theta_to_go(instance: onp_ref.Instance) -> onp_ref.Solution:
    """Solve with 0 as the lower bound on the θ that is still to come."""
    with mock.patch.object(onp_ref, "_theta_to_go", lambda task, _: -len(task.unavoidable)):
        return onp_ref.solve(instance)


def bound_row(name: str, instances: list[onp_ref.Instance], cap: float) -> list[object]:
    progress(name)
    fast = slow = 0.0
    for instance in instances:
        a, b = (run(s, instance, name, cap) for s in (onp_ref.solve, solve_without_theta_to_go))
        if not math.isclose(a.cost or -1, b.cost or -1, rel_tol=1e-8):
            sys.exit(f"MISMATCH on {name}: {a.cost}, {b.cost}")
        fast, slow = fast + a.seconds, slow + b.seconds
    return [name, len(instances), f"{fast:.2f}", f"{slow:.2f}", f"{slow / fast:.1f}"]


def headline() -> float:
    """Return the seconds that the README's first command takes as a whole process."""
    start = time.perf_counter()
    command = [sys.executable, onp_ref.__file__, "cobra.txt", "3", "1"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5, help="random instances of 1,000 discs")
    parser.add_argument("--only", nargs="+", metavar="ROW", help="these rows alone")
    parser.add_argument("--cap", type=float, default=90, help="seconds for one run")
    args = parser.parse_args()
    chosen = {
        name: g for name, g in groups(args.instances).items() if name in (args.only or [name])
    }
    header = ["instances", "runs", "mean (s)", "worst (s)", "peak (MB)", "reference / solve"]
    table("solve", header, [row(name, group, args.cap) for name, group in chosen.items()])
    rows = [bound_row(name, group, args.cap) for name, group in covered_targets().items()]
    header = ["instances", "runs", "with the bound (s)", "without it (s)", "ratio"]
    table("The target inside a disc", header, rows)
    print(f"\nThe headline command: {statistics.median(headline() for _ in range(11)):.2f} s")


if __name__ == "__main__":
    main()
