"""Measure the peak memory of `check` with a quiet solver, and with one that logs for every case.

The memory is read from /proc, so this runs on Linux only.
"""

import argparse
import pathlib
import re
import subprocess
import sys
import tempfile

from example import compiled
from report import progress, table

# This runs the command line, and then prints what the system knows of its own process.
MEASURED = "import onp_ref; assert not onp_ref.main(); print(open('/proc/self/status').read())"


def peak_megabytes(example: str, cases: int, log_bytes: int) -> float:
    progress(f"{cases} cases, logging {log_bytes} bytes")
    with tempfile.TemporaryDirectory() as folder:
        log = pathlib.Path(folder, "log")
        log.write_text(f"{'searching':<99}\n" * (log_bytes // 100))
        options = ["check", f"--cases={cases}", "--method=paper", f"--out={folder}"]
        solver = ["sh", "-c", 'cat "$0"; exec "$1"', str(log), example]
        command = [sys.executable, "-c", MEASURED, *options, "--", *solver]
        status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = []
    with compiled() as example:
        for cases in (200, 2000):
            quiet, logging = (peak_megabytes(example, cases, size) for size in (0, 200_000))
            rows.append([cases, f"{quiet:.0f}", f"{logging:.0f}", f"{logging / quiet:.2f}"])
    table("Peak memory", ["cases", "no log (MB)", "200 KB for each case (MB)", "ratio"], rows)


if __name__ == "__main__":
    main()
