"""cspy's C++ labelling. Loading the graph into it and solving are timed.

cspy orders labels by its first resource, so that is the cost, up to twice the straight distance.
Searching forward with it was the fastest setting tried; with θ alone it is many times slower.
"""

import math
import time

import cspy
import networkx
import numpy
from peer_networkx import digraph

from onp_ref import Graph


def labelling(graph: Graph, K: int, C: float, cap: float) -> tuple[float | None, float]:
    G = networkx.relabel_nodes(digraph(graph), {graph.source: "Source", graph.target: "Sink"})
    G.remove_edges_from([*G.in_edges("Source"), *G.out_edges("Sink")])
    G.graph["n_res"] = 2
    for _, _, edge in G.edges(data=True):
        cost = edge["length"] + C * edge["theta"]
        edge.update(weight=cost, res_cost=numpy.array([cost, edge["theta"]]))
    most = 2 * math.dist(*graph.points[:2])
    start = time.perf_counter()
    search = cspy.BiDirectional(G, [most, K], [0, 0], direction="forward", time_limit=cap)
    search.run()
    seconds = time.perf_counter() - start
    return search.total_cost if search.path else None, seconds
