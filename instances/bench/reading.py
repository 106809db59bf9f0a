"""Time the reading of large files, good and bad, against an earlier copy of onp_ref.py."""

import argparse
import contextlib
import gc
import json
import logging
import pathlib
import tempfile
import time
from collections.abc import Iterator
from types import ModuleType

from earlier import imported
from report import progress, table

import onp_ref


def files(count: int) -> Iterator[tuple[str, str]]:
    """Yield a description and a text for each kind of file."""
    discs = [(i, i % 997 + 0.25, i // 997 + 0.5, 1.5) for i in range(count)]
    tables = {
        "plain text": ("", "{1} {2} {3}"),
        "text with comments": ("", "{1} {2} {3} # seen"),
        "CSV": ("name,x,y,r", "m{0},{1},{2},{3}"),
        "CSV with quotes": ("name,x,y,r", '"m, {0}",{1},{2},{3}'),
        "CSV from a GIS": ("X,Y,x,y", "{1},{2},{1},{2}"),
        "`//` comments": ("", "{1} {2} {3} // seen"),
        "`#` in the header": ("x,y,Mine #,r", "{1},{2},{0},{3}"),
        "`#` in each row": ("name,x,y,r", "Mine #{0},{1},{2},{3}"),
        "`#` in the last column": ("x,y,r,name", "{1},{2},{3},Mine #{0}"),
    }
    for kind, (header, row) in tables.items():
        lines = ["radius 1", header, *(row.format(*disc) for disc in discs)]
        yield kind, "\n".join(lines)
        yield f"{kind}, last row bad", "\n".join([*lines[:-1], row.format(0, 1, "two", 3)])
    yield "JSON lists", json.dumps([disc[1:] for disc in discs])
    yield "JSON objects", json.dumps([dict(zip("nxyr", disc, strict=True)) for disc in discs])


def timed(module: ModuleType, file: pathlib.Path) -> tuple[float, str]:
    gc.collect()
    start, outcome = time.process_time(), "refused"
    with contextlib.suppress(module.InputError):
        module.load(file, source=(0, 0), target=(1, 1))
        outcome = "read"
    return time.process_time() - start, outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="the earlier copy of onp_ref.py")
    parser.add_argument("--rows", type=int, default=100_000)
    args, rows = parser.parse_args(), []
    modules = imported(args.file), onp_ref
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        for kind, text in files(args.rows):
            progress(kind)
            (file := pathlib.Path(folder, "discs")).write_text(text)
            runs = [[timed(module, file) for module in modules] for _ in range(3)]
            (before, was), (now, outcome) = map(min, zip(*runs, strict=True))
            rows.append([kind, was, outcome, f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}"])
    header = ["file", "earlier", "now", "earlier (s)", "now (s)", "now / earlier"]
    table("The best of three runs", header, rows)


if __name__ == "__main__":
    main()
