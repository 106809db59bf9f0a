"""An ant system: the heuristic baseline of Tables 3 and 4, and an example of a solver under test.

It is not the authors' ant system, which their paper does not describe, but a textbook one. Each
ant walks from the source, choosing an edge with odds of pheromone times attraction and stepping
back out of dead ends. Then pheromone evaporates, and each ant lays more the cheaper its path was.
Like the paper, it pays for every entry to a disc.

It reads one JSON instance on standard input and prints one JSON answer:

    python onp_ref.py check --method paper -- python instances/bench/ant.py
"""

import math
import pathlib
import random
import sys
from collections import defaultdict
from typing import Any

sys.path.append(str(pathlib.Path(__file__).resolve().parents[2]))  # run from a clone as it is

from onp_ref import Edge, Graph, Solution, build_graph, dumps, loads

ANTS = 10
ROUNDS = 20
GREED = 2  # the power of attraction
EVAPORATION = 0.3

Choices = dict[Any, list[tuple[int, Edge, float]]]  # for each vertex: (number, edge, attraction)


def choices(graph: Graph, K: int, C: float) -> Choices:
    """List the edges within K. An edge attracts by how little it wastes on the way to the end."""
    goal = graph.points[1]
    to_go: dict[Any, float] = {v: math.dist(point, goal) for v, point in enumerate(graph.points)}
    scale = to_go[graph.source] / 100 or 1.0
    out: Choices = defaultdict(list)
    for i, edge in enumerate(graph.edges):
        if edge.theta <= K:
            waste = edge.length + C * edge.theta + to_go[edge.head] - to_go[edge.tail]
            out[edge.tail].append((i, edge, (0.05 + max(0, waste) / scale) ** -GREED))
    return out


def walk(
    graph: Graph, out: Choices, K: int, pheromone: dict[int, float], rng: random.Random
) -> list[int] | None:
    """Return the edges of one ant's path within K, or None if it is forced back to the start."""
    trail: list[int] = []
    at, theta, visited = graph.source, 0.0, {graph.source}
    while at != graph.target:
        ways = [way for way in out[at] if way[1].head not in visited and theta + way[1].theta <= K]
        if ways:
            odds = [pheromone.get(i, 1.0) * attraction for i, _, attraction in ways]
            i, edge, _ = rng.choices(ways, odds)[0]
            trail.append(i)
            at, theta = edge.head, theta + edge.theta
            visited.add(at)
        elif trail:
            edge = graph.edges[trail.pop()]
            at, theta = edge.tail, theta - edge.theta
        else:
            return None
    return trail


def ant_system(graph: Graph, K: int, C: float, seed: int = 0) -> Solution:
    """Return the best path that any ant finds. "infeasible" means only that none did."""

    def cost(trail: list[int]) -> float:
        return sum(graph.edges[i].length + C * graph.edges[i].theta for i in trail)

    rng, out = random.Random(seed), choices(graph, K, C)
    pheromone: dict[int, float] = {}  # relative to an edge that no ant has used
    best: list[int] | None = None
    for age in range(1, ROUNDS + 1):
        for trail in [walk(graph, out, K, pheromone, rng) for _ in range(ANTS)]:
            if trail is not None:
                best = min(best or trail, trail, key=cost)
                quality = (cost(best) / cost(trail) if cost(trail) else 1) ** 8
                for i in trail:  # laying more each round is the same as the rest evaporating
                    pheromone[i] = pheromone.get(i, 1.0) + quality / ANTS / (1 - EVAPORATION) ** age
    if best is None:
        return Solution("infeasible")
    edges = [graph.edges[i] for i in best]
    return Solution(
        status="feasible",
        cost=cost(best),
        length=sum(edge.length for edge in edges),
        theta=round(sum(edge.theta for edge in edges)),
        neutralized=tuple(sorted({disc for edge in edges for disc in edge.discs})),
        path=tuple(edge.shape for edge in edges if edge.shape),
        method="ant",
    )


if __name__ == "__main__":
    instance = loads(sys.stdin.read())
    print(dumps(ant_system(build_graph(instance), instance.K, instance.C)))
