"""The fields that the benchmarks solve."""

import json
import math
import pathlib
from dataclasses import replace

from onp_ref import Disc, Instance, generate


def cobra_like(count: int, discs: int = 100) -> list[Instance]:
    """Return seeded fields at the paper's density, with C = 1.

    100 discs of radius 5 lie on 100 x 100, from (50, 100) to (50, 1), with no disc over an end.
    """
    return [replace(field, C=1) for _, field in generate(count, families=["cobra"], discs=discs)]


def walled(field: Instance) -> Instance:
    """Put K + 1 rings of overlapping discs round the target, so that no path is within K."""
    x, y = field.target
    rings: list[Disc] = []
    for ring in range(field.K + 1):
        radius = 12 + 4 * ring
        angles = (math.tau * k / radius for k in range(radius))
        rings += (Disc(x + radius * math.cos(a), y + radius * math.sin(a), 5) for a in angles)
    return replace(field, discs=field.discs + tuple(rings))


def slow_fields() -> dict[str, Instance]:
    """Return the fields of slow.jsonl: small ones that are hard for one search or another."""
    lines = pathlib.Path(__file__).with_name("slow.jsonl").read_text("utf-8").splitlines()
    return {case["name"]: Instance(**case["instance"]) for case in map(json.loads, lines)}
