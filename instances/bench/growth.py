"""Measure how the time and the memory of reading grow, on files that are hard to read quickly.

Each file is read at one size and at ten times that size, in a new process that may take 2 GB. It
needs Linux. With an earlier copy of onp_ref.py, the larger file is read by that copy too.
"""

import argparse
import contextlib
import json
import logging
import multiprocessing
import pathlib
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from earlier import imported
from report import progress, table

import onp_ref

MEMORY_CAP = 2 * 1024**3


def one_disc(more: dict[str, object]) -> str:
    return json.dumps([{"center": [5, 0], "r": 1} | more])


def nested_keys(n: int) -> str:
    return one_disc({"a" * n: {f"k{i}": 1 for i in range(n)}})


# For each kind of file, the smaller size and a function that writes the text.
FILES: dict[str, tuple[int, Callable[[int], str]]] = {
    "plain CSV": (10_000, lambda n: "x,y,r\n" + "5,0,1\n" * n),
    "n blank names over n rows": (10_000, lambda n: "x,y,r" + "," * n + "\n5,0,1" * n),
    "n comments above 90 titles": (10_000, lambda n: "# x and y\n" * n + "a\n" * 90 + "K 1\n5 0 1"),
    "a long JSON key over n keys": (50_000, nested_keys),
    "an unused JSON string of n numbers": (950_000, lambda n: one_disc({"a": "1," * n})),
    "a cell of n quotes": (950_000, lambda n: 'x,y,r,a\n5,0,1,"' + '""' * n + '"'),
}


class Usage(NamedTuple):
    seconds: float
    megabytes: int
    outcome: str


def read(module_file: str, file: pathlib.Path) -> Usage:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    logging.disable()
    module = imported(module_file)
    start = time.process_time()
    outcome = "out of memory"
    with contextlib.suppress(MemoryError):
        try:
            module.load(file, source=(0, 0), target=(10, 0))
            outcome = "read"
        except module.InputError:
            outcome = "refused"
    seconds = time.process_time() - start
    status = pathlib.Path("/proc/self/status").read_text()
    kilobytes = int(status.partition("VmHWM:")[2].split()[0])  # the peak since this program began
    return Usage(seconds, kilobytes // 1024, outcome)


def measured(module_file: str, text: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "discs")
        file.write_text(text)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(read, module_file, file).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="an earlier copy of onp_ref.py")
    parser.add_argument("--only", default="", help="a word of the kinds of file to read")
    args = parser.parse_args()
    header = ["file", "n", "outcome", "time, 10n / n", "peak at n (MB)", "peak at 10n (MB)"]
    if args.file:
        header.append("earlier peak at 10n (MB)")
    rows = []
    for kind, (n, text) in FILES.items():
        if args.only not in kind:
            continue
        progress(kind)
        small = measured(onp_ref.__file__, text(n))
        large = measured(onp_ref.__file__, text(10 * n))
        growth = f"{large.seconds / small.seconds:.1f}"
        row = [kind, f"{n:,}", large.outcome, growth, small.megabytes, large.megabytes]
        if args.file:
            row.append(measured(args.file, text(10 * n)).megabytes)
        rows.append(row)
    table("Reading a file of size n, and one of size 10n", header, rows)


if __name__ == "__main__":
    main()
