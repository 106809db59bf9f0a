"""Time the default `check` with and without --persistent. Verdicts that differ fail the run.

The solver is the example, behind a wait that stands for the start of a heavy runtime.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time

from example import compiled
from report import progress, table

import onp_ref


def run(solver: list[str], *options: str) -> tuple[float, list[tuple[str, str, float | None]]]:
    command = [sys.executable, onp_ref.__file__, "check", "--method=paper", "--json", *options]
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [*command, "--", *solver], cwd=folder, capture_output=True, check=True
        )
    verdicts = json.loads(done.stdout)["verdicts"]
    return time.perf_counter() - start, [(v["name"], v["verdict"], v["cost"]) for v in verdicts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", default="0.2", help="the seconds that the solver takes to start")
    args = parser.parse_args()
    with compiled() as example:
        solver = ["sh", "-c", 'sleep "$0"; exec "$1"', args.start, example]
        progress("a process for each case")
        slow, expected = run(solver)
        progress("one process")
        fast, verdicts = run(solver, "--persistent")
    if verdicts != expected:
        sys.exit("MISMATCH: the verdicts depend on --persistent")
    row = [len(verdicts), f"{slow:.1f}", f"{fast:.1f}", f"{slow / fast:.1f}"]
    table("Equal verdicts", ["cases", "without (s)", "with --persistent (s)", "ratio"], [row])


if __name__ == "__main__":
    main()
