"""Show how the time and memory of `solve` grow, on open fields, walled fields and lattices."""

import argparse
import resource
import statistics
import subprocess
import sys
import time
from dataclasses import replace

from fields import cobra_like, walled
from isolate import isolated
from report import progress, table

import onp_ref


def measure(instance: onp_ref.Instance) -> tuple[float, float]:
    """Return the seconds that `solve` takes, and the peak megabytes of the whole process."""
    start = time.perf_counter()
    onp_ref.solve(instance)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def row(name: str, instances: list[onp_ref.Instance], cap: float) -> list[object]:
    runs = []
    for number, instance in enumerate(instances, 1):
        progress(f"{name}: {number} of {len(instances)}")
        runs.append(isolated(measure, instance, cap=cap))
    seconds = [run[0] if run else cap for run in runs]
    peak = max((run[1] for run in runs if run), default=float("nan"))
    times = f"{statistics.mean(seconds):.2f}", f"{max(seconds):.2f}"
    return [name, len(runs), *times, f"{peak:.0f}", runs.count(None)]


def headline() -> float:
    """Return the seconds that the README's first command takes as a whole process."""
    start = time.perf_counter()
    command = [sys.executable, onp_ref.__file__, "cobra.txt", "3", "1"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=5, help="fields of each size")
    parser.add_argument("--discs", type=int, nargs="+", default=[100, 300, 1000, 3000])
    parser.add_argument("--budgets", type=int, nargs="+", default=[1, 3, 5, 9], help="values of K")
    parser.add_argument("--cap", type=float, default=300, help="seconds for one run")
    args = parser.parse_args()
    rows = []
    for n in args.discs:
        cases = [replace(field, K=K) for field in cobra_like(args.fields, n) for K in args.budgets]
        rows.append(row(f"{n:,} discs", cases, args.cap))
        rows.append(row(f"{n:,} discs, no path", list(map(walled, cases)), args.cap))
    grids = [replace(f, K=K, lattice=2) for f in cobra_like(args.fields) for K in range(1, 10)]
    rows.append(row("50 x 50 lattice, K = 1 to 9", grids, args.cap))
    header = ["fields", "runs", "mean (s)", "worst (s)", "peak (MB)", "capped"]
    table(f"K in {args.budgets}, C = 1", header, rows)
    print(f"\nThe headline command: {statistics.median(headline() for _ in range(11)):.2f} s")


if __name__ == "__main__":
    main()
