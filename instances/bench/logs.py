"""Measure what a solver's log costs `check`: its peak memory, and its time for one long line.

The memory is read from /proc, so this runs on Linux only.
"""

import argparse
import json
import pathlib
import re
import subprocess
import sys
import tempfile
import time

from example import compiled
from report import progress, table

# This runs the command line, and then prints what the system knows of its own process.
MEASURED = "import onp_ref; assert not onp_ref.main(); print(open('/proc/self/status').read())"
# For each case, this prints the file $0 and then lets the program $1 answer.
LOGGING = 'while read -r line; do cat "$0"; echo "$line" | "$1"; done'


def run(example: str, cases: int, log: str, *options: str) -> tuple[float, float]:
    """Return the peak memory in megabytes, and the seconds."""
    progress(f"{cases} cases, logging {len(log)} bytes")
    with tempfile.TemporaryDirectory() as folder:
        (file := pathlib.Path(folder, "log")).write_text(log)
        words = ["check", f"--cases={cases}", "--method=paper", f"--out={folder}", *options]
        solver = ["sh", "-c", LOGGING, str(file), example]
        command, start = (
            [sys.executable, "-c", MEASURED, *words, "--", *solver],
            time.perf_counter(),
        )
        status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000, time.perf_counter() - start


def memory_row(example: str, cases: int, *options: str) -> list[object]:
    logs = "", f"{'searching':<99}\n" * 2000
    quiet, logging = (run(example, cases, log, *options)[0] for log in logs)
    return [" ".join(options), cases, f"{quiet:.0f}", f"{logging:.0f}", f"{logging / quiet:.2f}"]


def line_row(example: str, objects: int) -> list[object]:
    """Time a line that holds this many objects, each of which has a key "cost"."""
    line = json.dumps({"steps": [{"cost": 1.25}] * objects}) + "\n"
    quiet, logging = (run(example, 20, log, "--persistent")[1] for log in ("", line))
    return [objects, f"{len(line) / 1e6:.2f}", f"{(logging - quiet) / 20:.4f}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with compiled() as example:
        ways: list[list[str]] = [[], ["--persistent"]]
        memory = [memory_row(example, cases, *way) for way in ways for cases in (200, 2000)]
        lines = [line_row(example, objects) for objects in (40_000, 400_000)]
    header = ["option", "cases", "no log (MB)", "200 KB for each case (MB)", "ratio"]
    table("Peak memory", header, memory)
    table("One long line", ["objects", "MB", "added to each case (s)"], lines)


if __name__ == "__main__":
    main()
