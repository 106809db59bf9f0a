"""Show what the shortcuts gain: `solve` against an earlier release, and against `reference`.

Each run has a process of its own. A cost that differs fails the run.
"""

import argparse
import math
import pathlib
import resource
import statistics
import subprocess
import sys
import time
import types
from dataclasses import replace
from typing import NamedTuple

from fields import cobra_like, slow_fields, walled
from isolate import isolated
from report import progress, table

import onp_ref


class Run(NamedTuple):
    cost: float | None
    seconds: float
    megabytes: float  # the peak of the whole process


def measure(source: str, function: str, text: str) -> Run:
    """Solve the instance in `text` by a function of the module with this source."""
    module = sys.modules["measured"] = types.ModuleType("measured")
    exec(source, vars(module))
    instance = module.loads(text)
    start = time.perf_counter()
    cost = getattr(module, function)(instance).cost
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(cost, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def groups(count: int) -> dict[str, list[onp_ref.Instance]]:
    def dense(discs: int, count: int) -> list[onp_ref.Instance]:
        return [replace(field, K=K) for field in cobra_like(count, discs) for K in (1, 3, 5, 9)]

    return {name: [field] for name, field in slow_fields().items()} | {
        "100 discs": dense(100, 2 * count),
        "1,000 discs": dense(1000, count),
        "3,000 discs": dense(3000, 1),
        "1,000 discs, no path": list(map(walled, dense(1000, 1))),
        "50 x 50 lattice": [replace(field, lattice=2) for field in dense(100, count)],
    }


def row(name: str, instances: list[onp_ref.Instance], release: str, cap: float) -> list[object]:
    today = pathlib.Path(onp_ref.__file__).read_text("utf-8")
    solvers = [(today, "solve"), (release, "solve")]
    if name in ("100 discs", "50 x 50 lattice"):  # on the others it takes too long
        solvers.append((today, "reference"))
    runs: list[list[Run | None]] = [[] for _ in solvers]
    for number, instance in enumerate(instances, 1):
        progress(f"{name}: {number} of {len(instances)}")
        found = [isolated(measure, *solver, onp_ref.dumps(instance), cap=cap) for solver in solvers]
        costs = [run.cost or -1 for run in found if run]
        if not all(math.isclose(cost, costs[0], rel_tol=1e-8) for cost in costs):
            sys.exit(f"MISMATCH on {name}, run {number}: {costs}")
        for column, run in zip(runs, found, strict=True):
            column.append(run)
    means = [statistics.mean(run.seconds if run else cap for run in column) for column in runs]
    peaks = [max((run.megabytes for run in column if run), default=math.nan) for column in runs]
    ratios = [
        ("over " if None in column else "") + f"{mean / means[0]:.1f}"
        for mean, column in zip(means[1:], runs[1:], strict=True)
    ]
    worst = max(run.seconds if run else cap for run in runs[0])
    memory = [f"{peak:.0f}".replace("nan", "-") for peak in peaks[:2]]
    return [name, len(instances), f"{means[0]:.2f}", f"{worst:.2f}", *[*ratios, "-"][:2], *memory]


def headline() -> float:
    """Return the seconds that the README's first command takes as a whole process."""
    start = time.perf_counter()
    command = [sys.executable, onp_ref.__file__, "cobra.txt", "3", "1"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=5, help="random fields of 1,000 discs")
    parser.add_argument("--release", default="109422b", help="the git revision to compare with")
    parser.add_argument("--only", nargs="+", metavar="ROW", help="these rows alone")
    parser.add_argument("--cap", type=float, default=90, help="seconds for one run")
    args = parser.parse_args()
    show = ["git", "show", "--end-of-options", f"{args.release}:onp_ref.py"]
    release = subprocess.check_output(show, cwd=pathlib.Path(__file__).parent).decode()
    chosen = {name: g for name, g in groups(args.fields).items() if name in (args.only or [name])}
    header = ["fields", "runs", "mean (s)", "worst (s)", "release / solve", "reference / solve"]
    header += ["peak (MB)", "release's (MB)"]
    table("solve", header, [row(name, group, release, args.cap) for name, group in chosen.items()])
    print(f"\nThe headline command: {statistics.median(headline() for _ in range(11)):.2f} s")


if __name__ == "__main__":
    main()
