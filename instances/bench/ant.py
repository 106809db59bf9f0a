"""An ant system: the heuristic baseline of Tables 3 and 4, and an example of a solver under test.

It is not the authors' ant system, which their paper does not describe, but a textbook one. Each
ant walks from the source, choosing an edge with odds of pheromone times attraction and stepping
back out of dead ends. An edge attracts by the cost of going on by the shortest route or, if the
budget does not allow that, by the safest. Then pheromone evaporates, and each ant lays more the
cheaper its path was. Like the paper, it pays for every entry to a disc.

It reads one JSON instance on standard input and prints one JSON answer:

    python onp_ref.py check --method paper -- python instances/bench/ant.py
"""

import heapq
import pathlib
import random
import sys
from collections import defaultdict
from typing import Any

sys.path.append(str(pathlib.Path(__file__).resolve().parents[2]))  # run from a clone as it is

from onp_ref import Edge, Graph, Solution, build_graph, dumps, loads

ANTS = 10
ROUNDS = 20
GREED = 100  # the power of attraction: a route 1% dearer is about a third as likely
EVAPORATION = 0.3

Route = tuple[float, float]  # the cost and θ of a known way to the target
Choices = dict[Any, list[tuple[int, Edge, list[Route]]]]  # each vertex's edges, with routes by them


def routes(graph: Graph, into: dict[Any, list[Edge]], C: float, penalty: float) -> dict[Any, Route]:
    """Return each vertex's shortest way to the target at this penalty, whatever the budget."""
    found: dict[Any, Route] = {}
    heap: list[tuple[float, float, float, Any]] = [(0.0, 0.0, 0.0, graph.target)]
    while heap:
        _, length, theta, v = heapq.heappop(heap)
        if v not in found:
            found[v] = length + C * theta, theta
            for edge in into[v]:
                if edge.tail not in found:
                    x, w = length + edge.length, theta + edge.theta
                    heapq.heappush(heap, (x + penalty * w, x, w, edge.tail))
    return found


def choices(graph: Graph, K: int, C: float) -> Choices:
    """List each vertex's edges within K, with the boldest and the safest route by each."""
    usable = [(i, edge) for i, edge in enumerate(graph.edges) if edge.theta <= K]
    into: dict[Any, list[Edge]] = defaultdict(list)
    for _, edge in usable:
        into[edge.head].append(edge)
    prohibitive = C + 100 * max(edge.length for edge in graph.edges)
    known = [routes(graph, into, C, penalty) for penalty in (C, prohibitive)]
    out: Choices = defaultdict(list)
    for i, e in usable:
        onward = [way[e.head] for way in known if e.head in way]
        out[e.tail].append((i, e, [(e.length + C * e.theta + x, e.theta + w) for x, w in onward]))
    return out


def walk(
    graph: Graph, out: Choices, K: int, pheromone: dict[int, float], rng: random.Random
) -> list[int] | None:
    """Return the edges of one ant's path within K, or None if it is forced back to the start."""
    trail: list[int] = []
    at, theta, visited = graph.source, 0.0, {graph.source}
    while at != graph.target:
        ways = {
            i: min(costs)
            for i, edge, onward in out[at]
            if edge.head not in visited and (costs := [x for x, w in onward if theta + w <= K])
        }
        if ways:
            least = min(ways.values())
            attraction = {i: (least / x) ** GREED if x else 1.0 for i, x in ways.items()}
            [i] = rng.choices(list(ways), [pheromone.get(i, 1.0) * attraction[i] for i in ways])
            trail.append(i)
            at, theta = graph.edges[i].head, theta + graph.edges[i].theta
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
