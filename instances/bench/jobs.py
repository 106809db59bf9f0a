"""Time a thorough `check` with one job and with more. Verdicts that differ fail the run.

The memory of a worker is read from /proc, so this runs on Linux only.
"""

import argparse
import contextlib
import json
import pathlib
import re
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from example import compiled
from report import progress, table

import onp_ref


class Run(NamedTuple):
    seconds: float
    verdicts: list[tuple[str, str, float | None]]
    solver_share: float  # of the time that the solver and the oracle took together
    worker_megabytes: float


def worker_megabytes(parent: int) -> float:
    """Return the highest peak memory so far among the workers of this process."""
    peak = 0.0
    for process in pathlib.Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            status = (process / "status").read_text()
            found = re.search(rf"(?s)PPid:\s*{parent}\n.*VmHWM:\s*(\d+)", status)
            if found and b"worker" in (process / "cmdline").read_bytes():
                peak = max(peak, int(found[1]) / 1000)
    return peak


def run(solver: str, cases: int, jobs: int) -> Run:
    options = ["--thorough", f"--cases={cases}", f"--jobs={jobs}", "--method=paper", "--shrink=0"]
    options.append("--timeout=600")  # or on a busy machine, a case could be too slow in one run
    command = [sys.executable, onp_ref.__file__, "check", *options, "--json", "--", solver]
    start, peak = time.perf_counter(), 0.0
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, worker_megabytes(process.pid))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
        seconds = time.perf_counter() - start
        output.seek(0)
        report = json.load(output)
    verdicts = [(v["name"], v["verdict"], v["optimum"]) for v in report["verdicts"]]
    return Run(
        seconds, verdicts, report["seconds"]["solver"] / sum(report["seconds"].values()), peak
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=800)
    parser.add_argument("--jobs", type=int, default=2)
    args, rows = parser.parse_args(), []
    with compiled() as example:
        # `true` prints nothing and ends at once, so nearly all of its run is the oracle's work.
        for name, solver in (("the example", example), ("true", "true")):
            progress(name)
            one, many = (run(solver, args.cases, jobs) for jobs in (1, args.jobs))
            if one.verdicts != many.verdicts:
                sys.exit(f"MISMATCH: the verdicts of {name} depend on the number of jobs")
            times = f"{one.seconds:.1f}", f"{many.seconds:.1f}", f"{one.seconds / many.seconds:.2f}"
            rows.append([name, f"{one.solver_share:.0%}", *times, f"{many.worker_megabytes:.0f}"])
    header = ["solver", "its share", "1 job (s)", f"{args.jobs} jobs (s)", "ratio", "worker (MB)"]
    table(f"{args.cases} thorough cases", header, rows)


if __name__ == "__main__":
    main()
