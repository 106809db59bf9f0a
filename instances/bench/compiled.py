"""Time `solve` against the example solver in C++. A cost that differs fails the run."""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from dataclasses import replace

from example import compiled
from layouts import cobra_like
from report import progress, table

from onp_ref import Instance, dumps, solve


def seconds(program: str, instance: Instance) -> tuple[float, float]:
    """Return the time of `solve`, and that of the program as a whole process."""
    line, start = dumps(instance).encode(), time.perf_counter()
    ours = solve(instance, "paper").cost
    middle = time.perf_counter()
    theirs = json.loads(subprocess.check_output([program], input=line))["cost"]
    if not math.isclose(ours or -1, theirs or -1, rel_tol=1e-8):
        sys.exit(f"MISMATCH: solve gives {ours} and the example {theirs} for {line.decode()}")
    return middle - start, time.perf_counter() - middle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5, help="each is solved for K = 1, 2, 3")
    parser.add_argument("--discs", type=int, nargs="+", default=[20, 100, 300, 1000])
    args, rows = parser.parse_args(), []
    with compiled() as program:
        for discs in args.discs:
            progress(f"{discs} discs")
            layouts = cobra_like(args.instances, discs)
            runs = [seconds(program, replace(each, K=K)) for each in layouts for K in (1, 2, 3)]
            ours, theirs = (statistics.median(times) for times in zip(*runs, strict=True))
            ratio = statistics.median(example / oracle for oracle, example in runs)
            rows.append([discs, len(runs), f"{ours:.3g}", f"{theirs:.3g}", f"{ratio:.2g}"])
    header = ["discs", "runs", "solve (s)", "example (s)", "example / solve"]
    table("Medians", header, rows)


if __name__ == "__main__":
    main()
