"""Calls as users write them. CI holds this to `mypy --strict`, with onp_ref installed or copied."""

from dataclasses import replace
from fractions import Fraction

import onp_ref

rows = [[4.0, 1.0, 2.0]]
field = onp_ref.Instance(source=(-2, 0), target=[2, 0], discs=[(0, 0, 1)], K=1, C=0.25)
others = [onp_ref.Instance((0, 0), (9, 0), discs) for discs in (rows, rows * 2)]
others += [onp_ref.Instance((0, 0), (9, 0), field.discs), replace(field, K=2)]
discs: tuple[onp_ref.Disc, ...] = field.discs
diameter = field.discs[0].diameter  # type: ignore[attr-defined]  # unused if discs were untyped


def my_solver(instance: onp_ref.Instance) -> float | None:
    return onp_ref.solve(instance).cost


report = onp_ref.check(my_solver, onp_ref.generate(5))
assert report.passed, str(report)

graph = onp_ref.Graph([onp_ref.Edge("s", "t", Fraction(1, 3), 1)], "s", "t")
cost: float | None = onp_ref.optimal(graph, K=Fraction(3, 2), C=0).cost
length: float = sum(edge.length for edge in graph.edges)
