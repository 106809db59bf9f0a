"""How the benchmarks report: a progress line on standard error, Markdown tables on output."""

import sys
from collections.abc import Iterable, Sequence


def progress(text: str) -> None:
    print(f"\r{text:<60}\r" if sys.stderr.isatty() else f"{text}\n", end="", file=sys.stderr)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [" | ".join(map(str, row)) for row in [header, ["---"] * len(header), *rows]]
    if sys.stderr.isatty():
        progress("")
    print(f"\n{title}\n", *(f"| {line} |" for line in lines), sep="\n", flush=True)
