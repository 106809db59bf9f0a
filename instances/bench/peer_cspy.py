"""cspy's C++ labelling.

cspy orders labels by its first resource, so that is the cost, up to twice the straight distance.
Searching forward with it was the fastest setting tried; with θ alone it is many times slower.
Without `two_cycle_elimination` it never ends where two edges of length 0 form a cycle.
"""

import math
import time

import cspy
import networkx
import numpy
from peer_networkx import digraph
from timing import Timing

from onp_ref import Graph


def labelling(graph: Graph, K: int, C: float, cap: float) -> Timing:
    start = time.perf_counter()
    G = networkx.relabel_nodes(digraph(graph), {graph.source: "Source", graph.target: "Sink"})
    G.remove_edges_from([*G.in_edges("Source"), *G.out_edges("Sink")])
    G.graph["n_res"] = 2
    for _, _, edge in G.edges(data=True):
        cost = edge["length"] + C * edge["theta"]
        edge.update(weight=cost, res_cost=numpy.array([cost, edge["theta"]]))
    most = 2 * math.dist(*graph.points[:2])
    search = cspy.BiDirectional(
        G, [most, K], [0, 0], direction="forward", time_limit=cap, two_cycle_elimination=True
    )
    loaded = time.perf_counter()
    search.run()
    solving = time.perf_counter() - loaded
    return Timing(search.total_cost if search.path else None, loaded - start, solving)
