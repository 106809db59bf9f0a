"""The instances that the benchmarks solve."""

import json
import math
import pathlib
from dataclasses import replace

from onp_ref import Disc, Instance, generate


def cobra_like(count: int, discs: int = 100) -> list[Instance]:
    """Return seeded instances at the paper's density, with C = 1.

    100 discs of radius 5 lie on 100 x 100, from (50, 100) to (50, 1), with no disc over either.
    """
    return [
        replace(instance, C=1) for _, instance in generate(count, families=["cobra"], discs=discs)
    ]


def walled(instance: Instance) -> Instance:
    """Put K + 1 rings of overlapping discs around the target, so that no path is within K."""
    x, y = instance.target
    rings: list[Disc] = []
    for ring in range(instance.K + 1):
        radius = 12 + 4 * ring
        angles = (math.tau * k / radius for k in range(radius))
        rings += (Disc(x + radius * math.cos(a), y + radius * math.sin(a), 5) for a in angles)
    return replace(instance, discs=instance.discs + tuple(rings))


def slow_instances() -> dict[str, Instance]:
    """Return the instances of slow.jsonl: small ones that are hard for one search or another."""
    lines = pathlib.Path(__file__).with_name("slow.jsonl").read_text("utf-8").splitlines()
    return {case["name"]: Instance(**case["instance"]) for case in map(json.loads, lines)}
