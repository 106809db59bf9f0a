"""Build the example solver, which the benchmarks use as their compiled solver."""

import contextlib
import pathlib
import subprocess
import tempfile
from collections.abc import Iterator

SOURCE = pathlib.Path(__file__).resolve().parent.parent / "example" / "solver.cpp"


@contextlib.contextmanager
def compiled() -> Iterator[str]:
    """Yield the path of the program, which is deleted afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        program = str(pathlib.Path(folder, "solver"))
        subprocess.run(["g++", "-O2", "-std=c++17", "-o", program, SOURCE], check=True)
        yield program
