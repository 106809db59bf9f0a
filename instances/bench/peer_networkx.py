"""Figures 2 and 4 written plainly on networkx."""

import time
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import networkx
from timing import Timing

from onp_ref import Graph


def digraph(graph: Graph) -> Any:
    """Copy a graph to networkx. An edge parallel to an earlier one gets a vertex of its own."""
    copy = networkx.DiGraph()
    for i, edge in enumerate(graph.edges):
        head = edge.head
        if copy.has_edge(edge.tail, head):
            head = ("parallel", i)
            copy.add_edge(head, edge.head, length=0.0, theta=0.0)
        copy.add_edge(edge.tail, head, length=edge.length, theta=edge.theta)
    return copy


def figure_4(graph: Graph, K: int, C: float, cap: float) -> Timing:
    """Like the paper, this assumes C > 0 and a path within K."""
    start = time.perf_counter()
    G, s, t = digraph(graph), graph.source, graph.target
    loaded = time.perf_counter()

    def theta(path: list[Hashable]) -> float:
        return float(sum(G[u][v]["theta"] for u, v in pairwise(path)))

    def tau(path: list[Hashable], alpha: float) -> float:
        return float(sum(G[u][v]["length"] for u, v in pairwise(path))) + alpha * C * theta(path)

    def weight(alpha: float) -> Any:
        return lambda u, v, edge: edge["length"] + alpha * C * edge["theta"]

    def dijkstra(alpha: float) -> list[Hashable]:
        return list(networkx.bidirectional_dijkstra(G, s, t, weight(alpha))[1])

    low = high = 1.0
    while theta(best := dijkstra(high)) > K:
        low, high = high, high * 10
    while theta(best) != K and high - low > 1e-3:
        if theta(p := dijkstra(middle := (low + high) / 2)) <= K:
            best, high = p, middle
        else:
            low = middle
    if theta(best) != K and high != 1:
        for p in networkx.shortest_simple_paths(G, s, t, weight(high)):
            if theta(p) <= K and tau(p, 1) < tau(best, 1):
                best = p
            if time.perf_counter() - loaded > cap:
                return Timing(None, loaded - start, cap)
            if tau(p, high) - tau(best, high) >= (K - theta(best)) * C * (high - 1):
                break
    return Timing(tau(best, 1), loaded - start, time.perf_counter() - loaded)
