"""Time this onp_ref.py against an earlier copy. A cost that differs fails the run.

Costs may differ by one part in a billion. The two copies take turns on each instance, so that a
change in the machine's speed affects both alike.
"""

import argparse
import gc
import importlib.util
import math
import sys
import time
from types import ModuleType

from report import progress, table

import onp_ref


def imported(file: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location("earlier_onp_ref", file)
    assert spec and spec.loader, f"{file} is not a Python file"
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def row(function: str, names: list[str], earlier: ModuleType) -> list[object]:
    seconds = {earlier: 0.0, onp_ref: 0.0}
    for number, name in enumerate(names):
        costs = []
        for module in list(seconds)[:: -1 if number % 2 else 1]:
            instance = module.load(name)
            gc.collect(0)
            start = time.process_time()
            answer = getattr(module, function)(instance)
            seconds[module] += time.process_time() - start
            costs.append([math.inf if z is None else z for z in (answer.cost, answer.paper_cost)])
        if not all(map(math.isclose, *costs)):
            sys.exit(f"MISMATCH on {name}: {costs}")
    before, now = seconds.values()
    return [function, len(names), f"{before:.1f}", f"{now:.1f}", f"{now / before:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="the earlier copy of onp_ref.py")
    earlier, rows = imported(parser.parse_args().file), []
    thorough = [name for name, _ in earlier.generate(2000, thorough=True)]
    plain = [name for name, _ in [*onp_ref.generate(), *onp_ref.generate(21, lattice=2)]]
    for function, names in (("solve", thorough), ("reference", plain)):
        progress(function)
        rows.append(row(function, names, earlier))
    table("Equal costs", ["function", "cases", "earlier (s)", "now (s)", "now / earlier"], rows)


if __name__ == "__main__":
    main()
