"""Tests of onp_ref. Expected values come from the paper, closed forms and the references below.

The first two sections hold the references. The others follow the five parts of the module.

    References that share no code with the module
    An exact solver
    Part I: the problem
    Part I: geometry
    Part I: the rounding bound
    Part I: graphs
    Part I: shortest paths
    Part I: the two figures             the paper's algorithms and its Table 2, and `reference`
    Part II: the same answers, sooner   `solve`, and each shortcut against its claim
    Part II: the audit
    Parts I and II: the guarantee       near misses of degenerate layouts, and any floats
    Part III: formats                   text, tables, JSON and pictures
    Part IV: judging                    `verify`, `generate`, and wrong solvers that must be caught
    Part IV: what a process printed
    Part V: the outside world           files and the command line
    Part V: `check`
    Part V: a solver that answers many cases
    The example solvers
    The whole file, and the manual      each cut of the file, and each example in the manual

These references are independent of the module. They read an instance, and call none of its code.

    `definition`            tries every set of at most K discs. Its graph is from `tangent_edges`,
                            `lattice_edges` or `polygon_edges`, which have their own geometry.
    `with_radii_reduced`    is the exact solver, for both cost models, with no tolerance.
    `TABLE_2`, `CASES`      hold the paper's costs, and those of a separate solver.

`all_paths` and `constrained` are independent only as searches. If their graph is from
`build_graph`, they say nothing about its geometry. Nor does `reference`, which shares Part I with
`solve`, so a comparison of those two tests only the shortcuts. The wrong solvers of Part IV may
use the module, and are never the source of an expected value.
"""

import argparse
import bdb
import builtins
import cmath
import collections
import concurrent.futures
import contextlib
import csv
import decimal
import dis
import doctest
import functools
import hashlib
import heapq
import importlib.util
import inspect
import io
import itertools
import json
import math
import multiprocessing
import numbers
import os
import pathlib
import pickle
import random
import re
import runpy
import shlex
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import FrozenInstanceError, replace
from decimal import Decimal
from fractions import Fraction
from unittest import mock
from xml.etree import ElementTree

import hypothesis
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import onp_ref
from onp_ref import (
    FAMILIES,
    Arc,
    AuditError,
    Disc,
    Edge,
    Graph,
    InputError,
    Instance,
    Segment,
    Solution,
    TimeLimitError,
    build_graph,
    check,
    dijkstra,
    dumps,
    generate,
    k_shortest_paths,
    load,
    loads,
    optimal,
    psa,
    reference,
    solve,
    tangents,
    to_svg,
    verify,
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = pathlib.Path(__file__).resolve().parent
ORACLE = [sys.executable, str(ROOT / "onp_ref.py")]
slow = pytest.mark.slow  # long sweeps and long waits, which `pytest -m slow` runs
posix = pytest.mark.skipif(os.name != "posix", reason="its subject exists only on POSIX systems")
windows = pytest.mark.skipif(os.name != "nt", reason="its subject exists only on Windows")


def read_cases(name):
    return [json.loads(line) for line in (ROOT / "instances" / name).read_text().splitlines()]


CASES = {case["name"]: case for case in read_cases("cases.jsonl")}


def hard(name):
    return Instance(**CASES[name]["instance"])


def same(a, b, rel=1e-8):
    return a is b if a is None or b is None else math.isclose(a, b, rel_tol=rel)


def no_costlier(a, b):
    return b is None or (a is not None and a <= b * (1 + 1e-9))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        status = onp_ref.main([str(arg) for arg in args])
        return status, *capsys.readouterr()

    return run


# ==================================================================================================
# References that share no code with the module
# ==================================================================================================


def shortest(edges, removed):
    """Dijkstra from "s" to "t" over the (u, v, length, discs) that meet only removed discs."""
    out = collections.defaultdict(list)
    for u, v, length, discs in edges:
        if discs <= removed:
            out[u].append((length, v))
            out[v].append((length, u))
    heap, done, tie = [(0.0, 0, "s")], set(), itertools.count(1)
    while heap:
        here, _, u = heapq.heappop(heap)
        if u == "t":
            return here
        if u not in done:
            done.add(u)
            for length, v in out[u]:
                heapq.heappush(heap, (here + length, next(tie), v))
    return math.inf


def definition(instance, edges=None):
    """The minimum, over sets of at most K discs, of their price and the way with them removed."""
    if edges is None:
        edges = lattice_edges(instance) if instance.lattice else tangent_edges(instance)
    edges = [edge for edge in edges if len(edge[3]) <= instance.K]
    n = len(instance.discs)
    sets = (s for k in range(min(instance.K, n) + 1) for s in itertools.combinations(range(n), k))
    best = min(instance.C * len(s) + shortest(edges, set(s)) for s in sets)
    return None if best == math.inf else best


def centred(instance):
    """Return the ends and the discs as complex numbers, with the source at the origin."""
    s = complex(*instance.source)
    return 0j, complex(*instance.target) - s, [(complex(d.x, d.y) - s, d.r) for d in instance.discs]


def distance(c, p, q):
    part = min(1, max(0, ((c - p) / (q - p)).real)) if p != q else 0
    return abs(p + part * (q - p) - c)


def blockers(p, q, discs):
    return {i for i, (c, r) in enumerate(discs) if distance(c, p, q) < r * (1 - 1e-8)}


def tangent_edges(instance, test_arcs=True):
    """The tangent-arc graph by trigonometry, with every edge tested against every disc."""
    s, t, discs = centred(instance)
    circles = {"s": (s, 0), "t": (t, 0), **dict(enumerate(discs))}
    edges, angles = [("s", "t", abs(t), blockers(s, t, discs))], collections.defaultdict(set)

    def point(name, angle):
        angles[name].add(angle % math.tau)
        c, r = circles[name]
        return (name, angle % math.tau) if r else name, c + cmath.rect(r, angle)

    for (i, (a, ra)), (j, (b, rb)) in itertools.combinations(circles.items(), 2):
        for sign, turn in itertools.product((1, -1), repeat=2):
            if a != b and rb and abs(ra - sign * rb) <= abs(b - a) * (1 + 1e-8):
                cos = max(-1, min(1, (ra - sign * rb) / abs(b - a)))
                angle = cmath.phase(b - a) + turn * math.acos(cos)
                (u, p), (v, q) = point(i, angle), point(j, angle + (sign < 0) * math.pi)
                edges.append((u, v, abs(q - p), blockers(p, q, discs)))
    for i, (c, r) in enumerate(discs):
        around = sorted(angles[i])
        for first, second in zip(around, around[1:] + around[:1], strict=True):
            sweep = second - first + math.tau * (second < first)
            met = set()
            for k, (other, radius) in enumerate(discs if test_arcs else []):
                nearest = (cmath.phase(other - c) - first) % math.tau
                tried = (0, sweep, min(nearest, sweep))
                gap = min(abs(c + cmath.rect(r, first + angle) - other) for angle in tried)
                met |= {k} if gap < radius * (1 - 1e-8) else set()
            edges.append(((i, first), (i, second), r * sweep, met))
    return edges


def as_complex(instance):
    return [(complex(x, y), r) for x, y, r in instance.discs]


def lattice_edges(instance):
    """The lattice in exact fractions of a step, over a box larger than the module's."""
    step = Fraction(str(instance.lattice))
    discs = as_complex(instance)
    ends = {"s": instance.source, "t": instance.target}
    spots = [(*p, 0) for p in ends.values()] + [(d.x, d.y, d.r) for d in instance.discs]
    xs, ys = (
        range(
            int(min(p[k] - p[2] for p in spots) / step) - 3,
            int(max(p[k] + p[2] for p in spots) / step) + 4,
        )
        for k in (0, 1)
    )
    at = {(i, j): complex(i * step, j * step) for i in xs for j in ys}
    pairs = [((i, j), (i + a, j + b)) for i, j in at for a, b in ((0, 1), (1, -1), (1, 0), (1, 1))]
    for name, end in ends.items():
        x, y = (Fraction(str(z)) / step for z in end)
        pairs += [(name, (i, j)) for i in xs for j in ys if abs(i - x) < 1 and abs(j - y) < 1]
        at[name] = complex(*end)
    pairs += [("s", "t")] if instance.source == instance.target else []
    return [(u, v, abs(at[u] - at[v]), blockers(at[u], at[v], discs)) for u, v in pairs if v in at]


def polygon_edges(instance, sides, scale):
    """The visibility graph among regular polygons whose corners are `scale` radii out."""
    s, t, discs = centred(instance)
    units = [cmath.rect(1, math.tau * k / sides) for k in range(sides)]
    normals = [unit * cmath.rect(1, math.pi / sides) for unit in units]
    points = {"s": s, "t": t}
    points |= {(i, u): c + scale * r * u for i, (c, r) in enumerate(discs) for u in units}

    def cuts(p, q, c, r):  # clip the segment to each side's half-plane
        low, high = 0, 1
        for normal in normals:
            room = scale * r * (math.cos(math.pi / sides) - 1e-9) - ((p - c) / normal).real
            if abs(speed := ((q - p) / normal).real) < 1e-14:
                high = high if room > 0 else -1
            else:
                low, high = (
                    (low, min(high, room / speed)) if speed > 0 else (max(low, room / speed), high)
                )
        return low < high

    return [
        (
            u,
            v,
            abs(p - q),
            {
                i
                for i, (c, r) in enumerate(discs)
                if distance(c, p, q) < scale * r and cuts(p, q, c, r)
            },
        )
        for (u, p), (v, q) in itertools.combinations(points.items(), 2)
    ]


def all_paths(graph):
    """Every loopless path, as positions in `graph.edges`."""

    def grow(v, seen):
        if v == graph.target:
            yield ()
            return
        for i, edge in enumerate(graph.edges):
            if edge.tail == v and edge.head not in seen:
                yield from ((i, *rest) for rest in grow(edge.head, seen | {edge.head}))

    return list(grow(graph.source, {graph.source}))


def constrained(graph, K, C):
    """The least length + C θ within K, by Dijkstra over (vertex, θ)."""
    out = collections.defaultdict(list)
    for edge in graph.edges:
        out[edge.tail].append(edge)
    heap, done = [(0.0, 0.0, graph.source)], set()
    while heap:
        cost, theta, v = heapq.heappop(heap)
        if v == graph.target:
            return cost
        if (v, theta) not in done:
            done.add((v, theta))
            for e in out[v]:
                if theta + e.theta <= K:
                    heapq.heappush(heap, (cost + e.length + C * e.theta, theta + e.theta, e.head))
    return None


def small_instance(seed):
    """An instance from a small integer grid, a jittered re-entry layout, a family or chance."""
    rng = random.Random(seed)
    K, C = rng.choice([0, 1, 1, 2, 3]), rng.choice([0, 0.05, 0.3, 1, 4])
    if seed % 4 == 0:
        discs = [
            (rng.randint(0, 8), rng.randint(-3, 3), rng.choice([1, 1, 2, 3])) for _ in range(6)
        ]
        s, t = ((rng.randint(x - 1, x + 1), rng.randint(-2, 2)) for x in (0, 8))
        return Instance(s, t, discs[: rng.randint(1, 6)], K, C)
    if seed % 4 == 1:
        base, by = hard(rng.choice(["re-entry", "re-entry-only-way", "penalty-gap"])), rng.random()
        discs = [
            (d.x + by * rng.uniform(-1, 1), d.y + by * rng.uniform(-1, 1), d.r) for d in base.discs
        ]
        return replace(base, discs=discs, C=C, K=rng.choice([1, 1, 1, 2]))
    if seed % 4 == 2:
        family = rng.choice([f for f in FAMILIES if f not in ("cobra", "survey")])
        [(_, field)] = generate(1, families=[family], seed=seed)
        return replace(field, discs=field.discs[:7])
    discs = [(rng.uniform(2, 18), rng.uniform(-5, 5), rng.choice([1, 3, 3, 5])) for _ in range(6)]
    return Instance((0, 0), (20, rng.uniform(-3, 3)), discs, K, C)


def has_discs_that_touch(field):
    pairs = itertools.combinations(field.discs, 2)
    return any(math.hypot(a.x - b.x, a.y - b.y) == a.r + b.r for a, b in pairs)


def moved(instance, turn=1, shift=0, mirror=False):
    """Multiply every point by the complex `turn`, which also scales, then add `shift`."""

    def point(x, y):
        z = complex(x, -y if mirror else y) * turn + shift
        return z.real, z.imag

    discs = [(*point(d.x, d.y), d.r * abs(turn)) for d in instance.discs]
    s, t = point(*instance.source), point(*instance.target)
    return Instance(s, t, discs, instance.K, instance.C * abs(turn))


fields = st.integers(0, 10**6).map(small_instance)


ONE_DISC = Instance((-2, 0), (2, 0), [(0, 0, 1)], K=0, C=1)
AROUND = 2 * math.sqrt(3) + math.pi / 3
STRAIGHT = [[-2, 0], [2, 0]]


# ==================================================================================================
# An exact solver, which has no tolerance and shares no code with the module
# ==================================================================================================
#
# It decides what meets what in 80 digits, and rounds only the lengths to floats. The discs must be
# in general position, apart from equal ones. `with_radii_reduced` sees to that.


def turned_by(x, y):
    """A number that grows from 0 to 4 as the vector turns once counter-clockwise."""
    share = x / (abs(x) + abs(y))
    return 1 - share if y >= 0 else 3 + share


def holds(disc, point):
    return (point[0] - disc[0]) ** 2 + (point[1] - disc[1]) ** 2 < disc[2] ** 2


def directions_with(dx, dy, product):
    """The two unit vectors whose dot product with (dx, dy) is `product`, if there are two."""
    square = dx * dx + dy * dy
    if square <= product * product:
        return []
    root = (square - product * product).sqrt()
    return [
        ((dx * product - dy * side) / square, (dy * product + dx * side) / square)
        for side in (root, -root)
    ]


def exact_segment(p, q, discs):
    """The length of a segment, and its number of boundary crossings for each disc that it meets."""
    dx, dy, met = q[0] - p[0], q[1] - p[1], {}
    square = dx * dx + dy * dy
    for i, (x, y, r) in discs:
        wx, wy = x - p[0], y - p[1]
        if (wx * dy - wy * dx) ** 2 <= r * r * square:
            inside = holds((x, y, r), p) + holds((x, y, r), q)
            if inside or 0 < wx * dx + wy * dy < square:
                met[i] = 2 - inside
    return math.hypot(dx, dy), met  # `square` may be too small for a float


def exact_arcs(circle, directions, discs):
    """Yield the arcs between a circle's vertices. `directions` maps each vertex to its own."""
    (x, y, r), crossings = circle, {}
    for i, (cx, cy, cr) in discs:
        dx, dy = cx - x, cy - y
        if (cx, cy, cr) != circle and dx * dx + dy * dy < (r + cr) ** 2:
            product = (dx * dx + dy * dy + r * r - cr * cr) / (2 * r)  # the law of cosines
            crossings[i] = [turned_by(*n) for n in directions_with(dx, dy, product)]
    around = sorted((turned_by(*n), v) for v, n in directions.items())
    for (first, u), (second, v) in zip(around, around[1:] + around[:1], strict=True):
        (ux, uy), (vx, vy), met = directions[u], directions[v], {}
        for i, places in crossings.items():
            wraps = second < first
            count = sum((first < z) + (z < second) == 2 - wraps for z in places)
            if count or holds(discs[i][1], (x + r * ux, y + r * uy)):
                met[i] = count
        sweep = math.atan2(abs(ux * vy - uy * vx), ux * vx + uy * vy)
        long_way = second - first + 4 * (second < first) > 2
        yield u, v, float(r) * (math.tau - sweep if long_way else sweep), met


def exact_tag(s, t, discs):
    """Every tangent and arc, as (u, v, length, crossings). A vertex starts with its circle."""
    discs = list(enumerate(discs))
    circles = {"s": (*s, 0), "t": (*t, 0)} | dict(enumerate(dict.fromkeys(d for _, d in discs)))
    edges, directions = [("s", "t", *exact_segment(s, t, discs))], collections.defaultdict(dict)

    def vertex(name, nx, ny):
        x, y, r = circles[name]
        v = (name, len(directions[name])) if r else name
        directions[name][v] = nx, ny
        return v, (x + r * nx, y + r * ny)

    for (i, a), (j, b) in itertools.combinations(circles.items(), 2):
        others = [(k, disc) for k, disc in discs if disc not in (a, b)]
        for side in (1, -1)[: bool(a[2]) + bool(b[2])]:  # the outer tangents, then the inner ones
            for nx, ny in directions_with(b[0] - a[0], b[1] - a[1], a[2] - side * b[2]):
                (u, p), (v, q) = vertex(i, nx, ny), vertex(j, side * nx, side * ny)
                edges.append((u, v, *exact_segment(p, q, others)))
    for name, circle in circles.items():
        edges += exact_arcs(circle, directions[name], discs) if circle[2] else []
    return edges


def exact_lattice(s, t, discs, step, columns, rows):
    """The same for a lattice, in fractions. An end within 1e-9 steps of a line is on that line."""
    at = {(i, j): (i * step, j * step) for i in columns for j in rows}
    pairs = [((i, j), (i + a, j + b)) for i, j in at for a, b in ((0, 1), (1, -1), (1, 0), (1, 1))]
    for name, (x, y) in (("s", s), ("t", t)):
        reach = step - max(step / 10**9, 4 * Fraction(math.ulp(max(abs(x), abs(y)))))
        pairs += [(name, v) for v, (vx, vy) in at.items() if max(abs(vx - x), abs(vy - y)) < reach]
    at |= {"s": s, "t": t}
    pairs += [("s", "t")] * (s == t)
    discs = list(enumerate(discs))
    return [(u, v, *exact_segment(at[u], at[v], discs)) for u, v in pairs if v in at]


def exact_optimum(edges, at_the_ends, K, C, per_entry, forbidden=frozenset()):
    """The least cost and the number of tangents in its path, by Dijkstra over (vertex, paid).

    What is paid is a set of discs, or else the number of boundary crossings, two to an entry.
    """
    out = collections.defaultdict(list)
    for u, v, length, met in edges:
        if len(met) <= K and forbidden.isdisjoint(met):
            out[u].append((v, length, met))
            out[v].append((u, length, met))
    order, done = itertools.count(1), set()
    heap = [(0.0, 0, 0.0, 0, "s", at_the_ends if per_entry else frozenset())]
    while heap:
        cost, _, so_far, count, u, paid = heapq.heappop(heap)
        if u == "t":
            return cost, count
        if (u, paid) not in done:
            done.add((u, paid))
            for v, length, met in out[u]:
                more = paid + sum(met.values()) if per_entry else paid.union(met)
                if (theta := more / 2 if per_entry else len(more)) <= K and (v, more) not in done:
                    label = so_far + length, count + (u[0] != v[0]), v, more
                    heapq.heappush(heap, (so_far + length + C * theta, next(order), *label))
    return math.inf, 0


def with_radii_reduced(field, amounts):
    """Return a function that gives the exact optimum when each radius is reduced by its amount.

    Each distinct disc loses about 1e-30 more of its radius, so that none touches exactly.
    """
    number = Fraction if field.lattice else Decimal
    with decimal.localcontext(decimal.Context(prec=80)):
        s, t = (tuple(map(number, end)) for end in (field.source, field.target))
        discs = []
        for disc, amount in zip(field.discs, amounts, strict=True):
            x, y, r = map(number, disc)
            nudge = 0 if field.lattice else r * Decimal(field.discs.index(disc) + 1).sqrt() / 10**30
            discs.append((x, y, r - number(amount) - nudge))
        at_the_ends = sum(holds(disc, end) for disc in discs for end in (s, t))
        if field.lattice:
            spots, step = [(*s, 0), (*t, 0), *discs], Fraction(field.lattice)
            box = (
                range(
                    min((spot[k] - spot[2]) // step for spot in spots) - 1,
                    max((spot[k] + spot[2]) // step for spot in spots) + 3,
                )
                for k in (0, 1)
            )
            edges = exact_lattice(s, t, discs, step, *box)
        else:
            edges = exact_tag(s, t, discs)
    return functools.partial(exact_optimum, edges, at_the_ends, field.K, field.C)


@pytest.mark.parametrize("name", [name for name in CASES if not hard(name).lattice])
def test_the_exact_solver_gives_the_hard_cases(name):
    """Decimals that are meant to touch may overlap as floats, so the radii lose a little."""
    optimum = with_radii_reduced(hard(name), [amount / 4 for amount in tolerances_of(hard(name))])
    for method in ("exact", "paper"):
        cost, _ = optimum(per_entry=method == "paper")
        assert same(None if cost == math.inf else cost, CASES[name][method])


def tolerances_of(field):
    """The tolerance of each disc, as "Touching" in model.md defines it."""
    s, t = field.source, field.target
    sizes = (
        max(map(abs, s + t)) + 2 * (math.dist(s, (x, y)) + math.dist((x, y), t)) + 8 * r
        for x, y, r in field.discs
    )
    return [max(1e-9 * min(d.r for d in field.discs), 8 * math.ulp(size)) for size in sizes]


# ==================================================================================================
# Part I: the problem
# ==================================================================================================


def test_records_are_frozen_hashable_and_picklable():
    instance = hard("re-entry")
    graph = build_graph(instance)
    for record in (instance, instance.discs[0], solve(instance), graph, optimal(graph, 1, 1)):
        copy = pickle.loads(pickle.dumps(record))
        assert copy == record and hash(copy) == hash(record)
        with pytest.raises(FrozenInstanceError):
            record.cost = 0


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"K": -1}, "K must be 0 or more"),
        ({"K": 1.5}, "whole"),
        ({"K": True}, "number"),
        ({"K": 10**5000}, "finite"),
        ({"C": -0.1}, "C must be 0 or more"),
        ({"C": math.nan}, "finite"),
        ({"C": "1"}, "number"),
        ({"source": (0, math.inf)}, "finite"),
        ({"source": (0, 1, 2)}, r"\[x, y\]"),
        ({"target": (1e101, 0)}, "limit"),
        ({"discs": [(0, 0, 0)]}, "disc 0: the radius must be positive"),
        ({"discs": [(0, 0)]}, r"\[x, y, r\]"),
        ({"discs": [(1e13, 0, 1)]}, "move the origin"),
        ({"discs": [(0, 0, 1)] * 100_001}, "limit of 100,000"),
        ({"lattice": 0}, "positive"),
        ({"lattice": 1e-13}, "limit"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else value,
)
def test_a_bad_instance_is_refused_when_made(change, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**{"source": (0, 0), "target": (1, 0)} | change)


@slow  # so that CI runs it, where numpy is installed
@pytest.mark.filterwarnings("error")
def test_numpy_scalars_are_read_as_plain_numbers():
    np = pytest.importorskip("numpy")
    discs = np.array([[0, 0, 1]], np.float32)
    field = Instance(np.array([-2, 0]), (2, 0), discs, np.int64(1), np.float32(0.25))
    assert dumps(field) == dumps(Instance((-2, 0), (2, 0), [(0, 0, 1)], 1, 0.25))
    for bad in ({"C": np.float32("inf")}, {"lattice": np.float32(0)}, {"K": np.float16("nan")}):
        with pytest.raises(InputError, match="finite|positive"):
            replace(field, **bad)
    edge = Edge(0, 1, np.int64(2**53 + 1), np.float32(0.5))
    assert optimal(Graph([edge], 0, 1), np.float32(0.5), np.int8(1)).path.edges[0].length % 2 == 1
    assert optimal(chain(*[(1, np.float32(0.1))] * 10), 1, 0).theta == 1
    assert optimal(chain((1, 0.7)), np.float32(0.7), 0).theta == 0.7
    assert optimal(chain((1, np.float32(2**27))), 2**27, 0).theta == 2**27


def test_a_disc_is_a_sequence_but_no_tuple():
    disc = Disc(1, 2, 3.5)
    assert (len(disc), disc[2], disc[-3], disc[:2]) == (3, 3.5, 1, (1, 2))
    assert disc != (1, 2, 3.5) and not isinstance(disc, tuple)
    with pytest.raises(IndexError):
        disc[3]


@slow  # CI installs numpy for the slow tests
def test_the_discs_make_an_array_and_come_back():
    array = pytest.importorskip("numpy").array(CLEAN.discs, float)
    assert array.tolist() == [[1.5, -2, 3], [40, 5.25, 3]] and replace(CLEAN, discs=array) == CLEAN


def test_bad_answers_graphs_and_methods_are_refused_at_once():
    graph = Graph.from_edges([(0, 1, 1, 0)], 0, 1)
    for bad in (
        lambda: Solution("best"),
        lambda: Solution("optimal"),
        lambda: Solution("infeasible", cost=1),
        lambda: Graph.from_edges([(0, 1, -1, 0)], 0, 1),
        lambda: Graph.from_edges([(0, 1, 1)], 0, 1),
        lambda: Graph([Edge(0, 1, 1, math.nan)], 0, 1),
        lambda: Graph.from_edges([(0, ([1],), 1, 0)], 0, 1),
        lambda: Graph([], [0], 1),
        lambda: k_shortest_paths(graph, penalty=-1),
        lambda: optimal(graph, -1, 0),
        lambda: psa(graph, 1, math.inf),
        lambda: solve(hard("twins"), "fast"),
        lambda: generate(families=["nonesuch"]),
    ):
        with pytest.raises(InputError):
            bad()


# ==================================================================================================
# Part I: geometry
# ==================================================================================================


def circles(*discs):
    return onp_ref._circles(Instance((0, 0), (0, 0), discs))


def meets(piece, discs):
    """Map each disc that the module finds on a piece to its boundary crossings."""
    return {c.disc: count for c, count in onp_ref._piece_meets(piece, discs)}


def segment_meets(p, q, discs, p_tolerance, q_tolerance):
    """The discs that a segment meets, when its ends borrow these tolerances."""
    ends = ((p, p_tolerance), (q, q_tolerance))
    u, v = (onp_ref._Vertex(end, onp_ref._Circle(*end, 0, tolerance)) for end, tolerance in ends)
    return onp_ref._segment_meets(u, v, discs)


def arc_meets(arc, circle, discs):
    """The discs that an arc meets, as an edge of the TAG on this circle."""
    u, v = (
        onp_ref._Vertex(p, circle, math.atan2(p[1] - circle.y, p[0] - circle.x) % math.tau)
        for p in (arc.start, arc.end)
    )
    return onp_ref._arc_meets(u, v, arc.sweep, discs)


def test_tangents_are_tangent_and_their_count_is_right():
    counts = set()
    for x, y, ra, rb in itertools.product(range(-5, 6), range(-5, 6), range(4), range(1, 4)):
        a, b = Disc(0, 0, ra) if ra else (0, 0), Disc(x, y, rb)
        found = tangents(a, b)
        limits = {(ra + rb) ** 2, (ra - rb) ** 2}
        square = x * x + y * y
        assert len(found) == (sum((square > k) + (square >= k) for k in limits) if square else 0)
        assert len(set(found)) == len(found) == len(tangents(b, a))
        assert sum(tangent.length == 0 for tangent in found) == (square in limits - {0})
        counts.add(len(found))
        for tangent in found:
            p, q = complex(*tangent.start), complex(*tangent.end)
            assert (abs(p), abs(q - complex(x, y))) == pytest.approx((ra, rb), abs=1e-12)
            for radius in (p, q - complex(x, y)):
                assert (radius * (q - p).conjugate()).real == pytest.approx(0, abs=1e-12)
    assert counts == {0, 1, 2, 3, 4}
    assert tangents((0, 0), (3, 4)) == (Segment((0, 0), (3, 4)),)


def test_a_tangent_knows_the_angles_of_its_points():
    a, b = circles((0, 0, 1), (5, 7, 2))
    for turn_a, turn_b in itertools.product((1, -1), repeat=2):
        start, end, _, start_angle, end_angle = onp_ref._tangent(a, turn_a, b, turn_b)
        assert complex(*start) == pytest.approx(cmath.rect(1, start_angle))
        assert complex(*end) == pytest.approx(5 + 7j + cmath.rect(2, end_angle))
    assert tangents((1, 2), (1, 2)) == (Segment((1, 2), (1, 2)),)


def sampled(piece, disc, n=400):
    """Whether a piece starts in a disc, and its crossings of the boundary, from many points."""
    p, q = complex(*piece.start), complex(*piece.end)
    if isinstance(piece, Arc):
        c = complex(*piece.center)
        points = [c + (p - c) * cmath.rect(1, piece.sweep * k / n) for k in range(n + 1)]
    else:
        points = [p + (q - p) * k / n for k in range(n + 1)]
    centre = complex(*disc[:2])
    inside = [abs(z - centre) < disc[2] for z in points]
    return (inside[0], sum(a != b for a, b in itertools.pairwise(inside))) if any(inside) else None


def test_boundary_crossings_match_sampling():
    rng, seen = random.Random(1), set()
    for _ in range(400):
        disc = (rng.uniform(-2, 2), rng.uniform(-2, 2), rng.uniform(0.3, 3))
        start, sweep = rng.uniform(-4, 4), rng.uniform(-6.2, 6.2)
        p, q = ((2 * math.cos(a), 2 * math.sin(a)) for a in (start, start + sweep))
        for piece in (Segment(p, q), Arc(p, q, (0, 0), sweep)):
            expected = sampled(piece, disc)
            assert meets(piece, circles(disc)) == ({0: expected[1]} if expected else {})
            seen.add((type(piece), expected))
        found = arc_meets(piece, onp_ref._Circle(0, 0, 2), circles(disc))
        assert [count for _, count in found] == ([expected[1]] if expected else [])
        laps = replace(piece, sweep=sweep + math.copysign(2 * math.tau, sweep))
        expected = sampled(laps, disc, 1600)
        assert meets(laps, circles(disc)) == ({0: expected[1]} if expected else {})
    assert {(Arc, (True, 2)), (Arc, (False, 2)), (Segment, (False, 2)), (Arc, (True, 0))} <= seen


def test_an_arc_meets_the_discs_at_its_far_side_and_at_a_misplaced_end():
    nearly_round = Arc((1, 50), (math.cos(6.2), 50 + math.sin(6.2)), (0, 50), 6.2)
    assert meets(nearly_round, circles((-1, 50, 0.1), (-99, 50, 98.1))) == {0: 2, 1: 2}
    assert meets(Arc((1, 0), (9, 0), (0, 0), 0), circles((9, 0, 1))) == {0: 1}
    for turn, side in itertools.product((1, -1), repeat=2):  # it may leave this disc at the top
        half = Arc((side, 0), (-side, 0), (0, 0), turn * math.pi)
        assert meets(half, circles((-0.1, -1, 1.8))) == {0: 2 if turn == side else 0}
    quarter = Arc((1, 0), (0, -1), (0, 0), -math.pi / 2)
    assert meets(quarter, circles((-1, 1, 2.3), (-1, -1, 2.3))) == {0: 2, 1: 0}


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 1, 1e30])
@pytest.mark.parametrize("depth, paid", [(-1e-7, 0), (0, 0), (5e-10, 0), (2e-9, 1), (1e-6, 1)])
def test_touching_is_decided_relative_to_the_radius(scale, depth, paid):
    field = moved(Instance((-3, 0), (3, 0), [(0, 1 - depth, 1)], K=1), scale)
    straight = build_graph(field).edges[0]
    assert (straight.tail, straight.head, straight.theta) == (0, 1, paid)
    gate = moved(Instance((-3, 1), (3, -1), [(0, 2 - 2 * depth, 2), (0, -2, 2)]), scale)
    assert (solve(gate).cost > 8 * scale) == bool(paid)


@pytest.mark.parametrize("gap", [-9e-10, 0, 1e-15, 9e-10])
def test_circles_that_touch_within_the_tolerance_report_one_tangent_of_length_0(gap):
    for other, longer in [((3 + gap, 0, 1), 2), ((1 + gap, 0, 1), 0), ((2 + gap, 0), 0)]:
        lengths = sorted(tangent.length for tangent in tangents((0, 0, 2), other))
        assert lengths[0] == 0 and len(lengths) == 1 + longer and all(lengths[1:])


def test_circles_whose_centres_are_too_close_to_square_have_no_tangent():
    field = Instance((-2, 0), (2, 0), [(0, 0, 1), (0, 1e-200, 1), (5e-324, 0, 1)])
    assert same(solve(field).cost, AROUND) and same(reference(field).cost, AROUND)


# The costs are from a separate solver that works in 70 digits.
NEAR_MISSES = {
    "a small disc pokes out of a huge one": (
        Instance((-0.08, 1.5e-8), (1000, -0.4), [(0, -1e6, 1e6), (0, -0.999999986, 1)]),
        1000.0800965,
    ),
    "the source is just outside two discs": (
        Instance(
            (500000, 5000000),
            (499998, 4999996),
            [(499999.48, 4999998.07, 1.998824647), (499999.77, 4999998.01, 2.0032473638)],
        ),
        5.8058536,
    ),
    "the source is just inside two discs": (
        Instance((0, 0), (1, -2), [(0, -1, 1.0000000006), (-0.6, 0.8, 1.0000000006)]),
        2.5707963,
    ),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_circles_that_almost_touch_hide_no_path(name, cli):
    field, cost = NEAR_MISSES[name]
    for solver, method in itertools.product((solve, reference), ("exact", "paper", "psa")):
        assert solver(field, method).cost == pytest.approx(cost, abs=1e-7)
    pathlib.Path("field.json").write_text(dumps(field))
    cli("field.json", "--graph", "graph.json")
    ends, edges = {0: "s", 1: "t"}, json.loads(pathlib.Path("graph.json").read_text())["edges"]
    rows = [
        (*(ends.get(e[k], e[k]) for k in ("from", "to")), e["length"], e["discs"]) for e in edges
    ]
    free = [(u, v, length, set(discs)) for u, v, length, discs in rows]
    assert shortest(free, set()) == pytest.approx(cost, abs=1e-7)


def test_a_depth_at_the_tolerance_itself_gives_one_of_the_two_answers():
    def gate(depth):
        return Instance((-3, 0.5), (3, -0.5), [(0, 1 - depth, 1), (0, -1, 1)], K=1, C=0.25)

    either, seen = [definition(gate(0)), definition(gate(1e-7))], set()
    for k in range(-100, 100):
        cost = solve(moved(gate(1e-9 + k * 1e-17), cmath.rect(1, k))).cost
        seen.add(tuple(same(cost, expected, 1e-6) for expected in either))
    assert seen == {(True, False), (False, True)}


def test_far_and_huge_discs_leave_near_ones_alone():
    shut = hard("gate-just-shut")
    for extra in [(1e11, 0, 1), (0, -1e9 - 100, 1e9), (500, 500, 1e-8)]:
        field = replace(shut, discs=(*shut.discs, extra))
        assert same(solve(field).cost, CASES["gate-just-shut"]["exact"])


@pytest.mark.parametrize("by", [-2e-8, -5e-9, -5e-10, 0, 5e-10, 3e-9, 5e-9, 2e-8])
def test_discs_of_different_radii_agree_on_touching(by):
    bumps = Instance((-6, 8), (6, 8), [(0, 0, 10), (0, 9 + by, 1), (0, -9 - by, 1)])
    gate = Instance((-6, 8), (6, 8), [(0, 0, 10), (0, 11 - by, 1)])
    along_the_rim = 20 * math.atan2(6, 8)
    for plain in (False, True):
        assert same(solve(bumps, plain=plain).cost, along_the_rim)
        assert same(solve(gate, plain=plain).cost, along_the_rim) == (by < 1e-9)


@pytest.mark.parametrize("radius", [1e4, 1e7, 1e9])
def test_a_small_disc_may_touch_a_huge_one(radius):
    gate = Instance((-5, 0), (5, 0), [(0, -radius, radius), (0, 1, 1)])
    for k in range(100):
        assert same(solve(moved(gate, cmath.rect(1, k))).cost, 10, 1e-6)


@pytest.mark.parametrize("solver", [reference, solve])
@pytest.mark.parametrize("radius", [1e10, 1e11, 1e12])
def test_a_huge_circle_is_no_short_cut(solver, radius):
    field = Instance((-2, 0), (2, 0), [(0, -radius, radius), (0, 50, 1.1)])
    assert solver(field).cost == 4
    for k in range(1, 30):
        assert same(solver(moved(field, cmath.rect(1, k))).cost, 4, 1e-12)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_a_circle_may_lie_at_anothers_tolerance(method):
    discs = [(4, -1, 1), (4, -1, 1.000000001), (4.000000002, -1, 1)]
    field = Instance((-8, -1), (8, 0), discs, K=2)
    for k in range(60):
        turned = moved(field, cmath.rect(1, k))
        for answer in (solve(turned, method), reference(turned, method)):
            assert same(answer.cost, 16.04169083) and verify(turned, answer, method=method).passed


@pytest.mark.parametrize("solver", [reference, solve])
def test_a_tiny_hidden_disc_changes_nothing(solver):
    discs = [(-1478, -1114, 987), (680, 1324, 906), (-380, 50, 800), (450, -450, 400)]
    discs += [(1300 * k, -1300 * k, 1000) for k in range(1, 5)]
    field = Instance((0, -1000), (1000, 0), [*discs, (450, -450, 1e-4)])
    assert same(solver(field).cost, 11074.920194) and verify(field, 11074.920194).passed


def exactly_touching(rng):
    """Discs that repeat or touch but never overlap, and where each touches the line st.

    All is worked out in whole numbers, which floats hold exactly. A tiny disc lies in the first.
    """
    a, b, c = rng.choice([(3, 4, 5), (5, -12, 13), (20, 21, 29), (-119, 120, 169)])
    (x0, y0), scale = rng.choice([(0, 0), (10**7, -(10**8))]), 2.0 ** rng.randint(-30, 30)
    discs, touches = [], [(x0 + k * a, y0 + k * b) for k in (-7, 8)]
    for _ in range(5):
        r = rng.randint(1, 10 ** rng.choice([1, 1, 3, 6]))
        along = rng.randint(-9, 9) * 10 ** rng.choice([1, 3, 6])
        touches.append((x0 + along * a, y0 + along * b))
        for side in rng.choice([[1], [-1], [1, -1], [1, 1]]):
            x, y = touches[-1][0] - side * r * b, touches[-1][1] + side * r * a
            apart = ((x - u) ** 2 + (y - v) ** 2 >= (r * c + w) ** 2 for u, v, w in discs)
            if (x, y, r * c) in discs or all(apart):
                discs.append((x, y, r * c))
    x, y, _ = discs[0]
    discs.append((x, y, max(abs(x), abs(y), *(r for _, _, r in discs)) * 1e-11))
    touches, discs = ([[z * scale for z in row] for row in rows] for rows in (touches, discs))
    return Instance(*touches[:2], discs), touches


def test_no_tangent_or_arc_meets_a_disc_that_it_only_touches():
    rng, along_the_line = random.Random(7), 0
    for _ in range(200):
        field, touches = exactly_touching(rng)
        graph, size = build_graph(field), max(abs(z) for disc in field.discs for z in disc)
        gaps = (min(math.dist(point, touch) for touch in touches) for point in graph.points)
        on_line = {v for v, gap in enumerate(gaps) if gap < 1e-15 * size}
        arcs = {e.tail: e.shape for e in graph.edges if isinstance(e.shape, Arc)}
        hidden = {v for v, arc in arcs.items() if arc.radius < 2 * field.discs[-1].r}
        for tail, head, _, _, met, shape in graph.edges:
            if not {tail, head} & hidden:
                own = {arcs[v].center for v in (tail, head) if v in arcs}
                assert not own & {(field.discs[i].x, field.discs[i].y) for i in met}
                if isinstance(shape, Arc) or {tail, head} <= on_line:
                    assert not met
                    along_the_line += isinstance(shape, Segment)
    assert along_the_line > 2000


@pytest.mark.parametrize("count", [40, pytest.param(200, marks=slow)])
def test_a_disc_of_any_size_off_the_optimal_path_changes_no_cost(count):
    rng, added = random.Random(count), 0
    names = ["barely", "touching", "rows", "repeated", "hairpin", "enclosed", "on-rim", "nested"]
    for name, field in generate(count, families=names):
        field = moved(field, cmath.rect(rng.uniform(1, 900), rng.uniform(0, 7)))
        best, (x, y, r) = solve(field), rng.choice(field.discs)
        tiny, huge = r * 10 ** rng.uniform(-9, -4), r * 10 ** rng.uniform(0, 11)
        far = complex(x, y) + cmath.rect(huge + 99 * r, rng.uniform(0, 7))
        for disc in [(x, y, tiny), (far.real, far.imag, huge)]:
            if all(onp_ref._distance(disc[:2], piece) > disc[2] + r / 9 for piece in best.path):
                more, added = replace(field, discs=[*field.discs, disc]), added + 1
                assert same(solve(more).cost, best.cost), (name, disc)
                assert len(more.discs) > 9 or same(reference(more).cost, best.cost), (name, disc)
    assert added > 1.5 * count


def test_pieces_of_one_line_or_arc_are_merged():
    assert [type(p) for p in solve(hard("collinear-row")).path] == [
        Segment,
        Arc,
        Segment,
        Arc,
        Segment,
    ]
    assert solve(hard("grazing-row")).path == (Segment((0, 0), (12, 0)),)
    assert solve(hard("source-is-target")).path == ()
    [half] = solve(hard("source-on-rim")).path
    assert abs(half.sweep) == pytest.approx(math.pi)
    assert solve(load("cobra.txt", 3, 1, lattice=10)).path == (Segment((0, 800), (0, 100)),)


# ==================================================================================================
# Part I: the rounding bound, against arithmetic of 80 digits
# ==================================================================================================


def exact_distance(p, q):
    return sum((Decimal(a) - Decimal(b)) ** 2 for a, b in zip(p, q, strict=True)).sqrt()


def exact_normal(a, turn_a, b, turn_b):
    """The unit vector n to the right of a tangent, from n · (b - a) = turn_a a.r - turn_b b.r."""
    dx, dy = Decimal(b.x) - Decimal(a.x), Decimal(b.y) - Decimal(a.y)
    across, square = turn_a * Decimal(a.r) - turn_b * Decimal(b.r), dx * dx + dy * dy
    length = (square - across * across).sqrt()
    return (dx * across + dy * length) / square, (dy * across - dx * length) / square


def hard_pairs(count):
    """Yield instances of two discs: tiny, huge, distant, or all but tangent inside or outside."""
    rng = random.Random(22)
    for _ in range(count):
        scale, origin = 10.0 ** rng.choice([-40, 0, 0, 40]), cmath.rect(10 ** rng.uniform(0, 9), 1)
        ra, rb = (10 ** rng.uniform(-2, rng.choice([1, 8])) for _ in "ab")
        a = origin + cmath.rect(10 ** rng.uniform(-1, rng.choice([1, 8])), rng.uniform(0, 7))
        apart = rng.choice([ra + rb, abs(ra - rb)]) * (1 + 10 ** rng.uniform(-14, 1))
        b = a + cmath.rect(apart, rng.uniform(0, 7))
        discs = [(a.real, a.imag, ra), (b.real, b.imag, rb)]
        ends = (origin.real, origin.imag), (origin.real + 1, origin.imag + 2)
        yield moved(Instance(*ends, discs), scale), rng


def probe(instance, point, normal, rng):
    """Return a disc whose centre is near the line from `point` along `normal`, and that centre."""
    radius = rng.choice(instance.discs).r * 10 ** rng.uniform(0, 2)
    centre = [float(z + Decimal(radius) * n) for z, n in zip(point, normal, strict=True)]
    return onp_ref._circles(replace(instance, discs=[(*centre, radius)]))[0], centre


def rounding_faults(count):
    """Count the claims that are tested and those that fail, by the steps of proofs.md."""
    tried, failed = collections.Counter(), collections.Counter()

    def claim(name, holds):
        tried[name] += 1
        failed[name] += not holds

    def decides(name, disc, distance, allowed, met):
        """A disc that the exact piece only touches is not met; one two tolerances deep is."""
        touching = math.nextafter(float(distance), 0)
        claim(name, not list(met([replace(disc, r=touching)])))
        claim(name, list(met([replace(disc, r=touching + 2 * max(allowed, disc.tolerance))])))

    for instance, rng in hard_pairs(count):
        a, b = onp_ref._circles(instance)
        a = rng.choice([a, a, onp_ref._Circle(*instance.source)])
        for turn_a, turn_b in itertools.product((1, -1), repeat=2):
            tangent = onp_ref._tangent(a, turn_a, b, turn_b)
            if not tangent or not tangent.length:
                continue
            n = exact_normal(a, turn_a, b, turn_b)
            level = n[0] * Decimal(a.x) + n[1] * Decimal(a.y) + turn_a * Decimal(a.r)

            def height(point, n=n, level=level):
                return n[0] * Decimal(point[0]) + n[1] * Decimal(point[1]) - level

            for c, point in ((a, tangent.start), (b, tangent.end)):
                off_circle = exact_distance(point, (c.x, c.y)) - Decimal(c.r)
                claim("point", max(abs(off_circle), abs(height(point))) <= c.tolerance / 4)
            part = rng.uniform(0.1, 0.9)
            ends = zip(tangent.start, tangent.end, strict=True)
            between = [Decimal(p) + Decimal(part) * (Decimal(q) - Decimal(p)) for p, q in ends]
            disc, centre = probe(instance, between, [turn_b * z for z in n], rng)
            if tangent.length > 1000 * max(a.tolerance, b.tolerance, disc.tolerance, disc.r / 1e9):
                u = onp_ref._Vertex(tangent.start, a, tangent.start_angle)
                v = onp_ref._Vertex(tangent.end, b, tangent.end_angle)
                met = functools.partial(onp_ref._segment_meets, u, v)
                allowed = a.tolerance + (b.tolerance - a.tolerance) * part
                decides("segment", disc, abs(height(centre)), allowed, met)
            # An arc of 6 radians from the tangent point, and a disc that lies against it.
            turn = complex(*map(float, n)) * turn_b * cmath.rect(1, rng.uniform(0.1, 5.9))
            out = [Decimal(turn.real), Decimal(turn.imag)]
            on_circle = [
                Decimal(z) + Decimal(b.r) * k for z, k in zip((b.x, b.y), out, strict=True)
            ]
            disc, centre = probe(instance, on_circle, out, rng)
            last = complex(b.x, b.y) + b.r * complex(*map(float, n)) * turn_b * cmath.rect(1, 6)
            arc = Arc(tangent.end, (last.real, last.imag), (b.x, b.y), 6)
            met = functools.partial(arc_meets, arc, b)
            distance = exact_distance(centre, (b.x, b.y)) - Decimal(b.r)
            decides("arc", disc, distance, b.tolerance, met)
    return tried, +failed


@pytest.fixture
def rounding_alone(monkeypatch):
    """Leave only the part of the tolerance that is for rounding."""
    monkeypatch.setattr(onp_ref, "TOUCH", 0)
    with decimal.localcontext() as context:
        context.prec = 80
        yield


def test_rounding_stays_within_the_tolerance(rounding_alone):
    tried, failed = rounding_faults(500)
    assert not failed and len(tried) == 3 and min(tried.values()) > 1000


def test_a_hundredth_of_the_tolerance_is_too_little(rounding_alone, monkeypatch):
    real = onp_ref._float_error
    monkeypatch.setattr(onp_ref, "_float_error", lambda *values: real(*values) / 100)
    assert rounding_faults(100)[1].keys() == {"point", "segment", "arc"}


def test_the_angle_of_a_vertex_decides_its_depth_to_within_the_tolerance(rounding_alone):
    """A disc of any size crosses a circle at one of its vertices, at any slant."""
    rng, tried = random.Random(8), 0
    for instance, _ in hard_pairs(400):
        a, b = onp_ref._circles(instance)
        if (tangent := onp_ref._tangent(a, 1, b, 1)) is None:
            continue
        centre = complex(*tangent.start) + a.r * 10 ** rng.uniform(-3, 3) * unit(rng)
        ends = instance.source, instance.target
        touching = float(exact_distance(tangent.start, (centre.real, centre.imag)))
        with contextlib.suppress(InputError):  # it is past the limit on the spread of sizes
            [c] = onp_ref._circles(Instance(*ends, [(centre.real, centre.imag, touching)]))
            for depth, inside in ((0.05, False), (1.95, True)):
                grown = replace(c, r=touching + depth * max(a.tolerance, c.tolerance))
                first, width = onp_ref._angles_inside(a, grown)
                assert ((tangent.start_angle - first) % math.tau < width) == inside
            tried += 1
    assert tried > 200


def test_a_vertex_that_slides_into_a_third_disc_changes_no_cost():
    """The first two discs all but touch, and the third one's boundary passes a tangent point."""
    discs = [(0, 0, 1), (-1.702234035319458, 1.0499520412876169, 1)]
    discs += [(-0.3261396210100854, 1.3760933644224136, 0.999999999999999), (0, 9, 1e-6)]
    for k, K in itertools.product(range(12), (0, 1)):
        s, t = (-0.85 + 0.52j + side * cmath.rect(3, k / 4) for side in (1, -1))
        field = Instance((s.real, s.imag), (t.real, t.imag), discs, K, C=0.01)
        expected = definition(replace(field, discs=discs[:3]))
        assert same(solve(field).cost, expected) and same(reference(field).cost, expected)


def test_the_tolerance_is_what_the_manual_says():
    rng = random.Random(2)
    for _ in range(100):
        X, r, y = (10 ** rng.uniform(8, 10) for _ in range(3))
        ends = rng.sample([(-X, 0), (-X, y)], 2)
        _, large = onp_ref._circles(Instance(*ends, [(0, 0, 1), (-X, -y, r)]))
        assert large.tolerance == 8 * math.ulp(max(X, y) + 2 * (3 * y) + 8 * r)
    assert [c.tolerance for c in circles((0, 0, 3), (9, 0, 2))] == [2e-9, 2e-9]


def test_the_tolerance_of_a_segment_is_interpolated_between_its_ends():
    for x, allowed in [(-3, 0.1), (2, 0.1), (5, 0.175), (12, 0.35), (17, 0.4)]:
        for depth, own in itertools.product((allowed - 0.001, allowed + 0.001), (0, 1)):
            nearest = min(max(x, 2), 14)
            disc = onp_ref._Circle(x, 1, math.hypot(x - nearest, 1) + depth, own)
            forth = segment_meets((2, 0), (14, 0), [disc], 0.1, 0.4)
            back = segment_meets((14, 0), (2, 0), [disc], 0.4, 0.1)
            assert bool(list(forth)) == bool(list(back)) == (depth > allowed and not own)


def test_a_segment_is_measured_from_the_end_with_the_smaller_tolerance():
    """That end is far from the origin, so nearness to the origin would choose the other."""
    for k, depth in itertools.product(range(30), (-1e-3, 1e-3)):
        along = cmath.rect(1, k)
        fine, coarse = ((z.real, z.imag) for z in (1e15 * along, -1e14 * along))
        disc = onp_ref._Circle(fine[0] - 64 * along.real, fine[1] - 64 * along.imag + 8, 1)
        (px, py), (qx, qy) = map(Fraction, fine), map(Fraction, coarse)
        cross = (Fraction(disc.x) - px) * (qy - py) - (Fraction(disc.y) - py) * (qx - px)
        disc = replace(disc, r=float(abs(cross)) / math.dist(fine, coarse) + depth)
        for ends in [(fine, coarse, [disc], 0, 1), (coarse, fine, [disc], 1, 0)]:
            assert bool(list(segment_meets(*ends))) == (depth > 0)


def test_circles_touch_within_the_larger_of_their_tolerances():
    """The numbers are exact in binary. A depth of just the tolerance counts as touching."""
    a = onp_ref._Circle(0, 0, 2, 0.125)
    for x, length in [(2.625, None), (2.75, 0), (3.25, 0), (3.5, math.sqrt(3.5**2 - 9))]:
        b = onp_ref._Circle(x, 0, 1, 0.25)
        reported, in_a_graph = (onp_ref._tangent(a, 1, b, -1, snap=snap) for snap in (True, False))
        assert (reported and reported.length) == length
        assert length != 0 or (reported.start, reported.end) == ((2, 0), (x - 1, 0))
        assert (in_a_graph and in_a_graph.length) == (math.sqrt(x * x - 9) if x > 3 else length)
    for own, other in itertools.permutations([0.125, 0.25]):
        for y, met in [(0.75, False), (0.74, True)]:
            disc, arc = onp_ref._Circle(0, y, 1, own), Arc((4, -4), (-4, -4), (0, -4), math.pi)
            circle = onp_ref._Circle(0, -4, 4, other)
            assert onp_ref._holds(disc, onp_ref._Vertex((0, 0), circle, math.pi / 2)) == met
            assert bool(list(segment_meets((-4, 0), (4, 0), [disc], other, other))) == met
            assert bool(list(arc_meets(arc, circle, [disc]))) == met
            around = onp_ref._Circle(0, -4 - y, 5, own)  # the arc leaves it only by touching it
            assert list(arc_meets(arc, circle, [around])) == [(around, 0 if met else 2)]


def test_a_segment_that_ends_inside_a_disc_crosses_its_boundary_once():
    for x, y, r in itertools.product(range(-6, 12), range(3), (0.5, 2.5, 7.5)):
        inside = [(x - end) ** 2 + y * y < r * r for end in (0, 5)]
        crossings = 2 - sum(inside) if any(inside) or (0 < x < 5 and y < r) else None
        assert meets(Segment((0, 0), (5, 0)), circles((x, y, r))).get(0) == crossings


# ==================================================================================================
# Part I: graphs
# ==================================================================================================


def test_the_tag_of_two_apart_discs_has_the_papers_edges():
    graph = build_graph(Instance((-9, 1.5), (9, 2), [(-3, 0, 1), (3, 0, 1)]))
    arcs = [edge for edge in graph.edges if isinstance(edge.shape, Arc)]
    assert (len(graph.points), len(arcs), len(graph.edges) - len(arcs)) == (2 + 16, 2 * 16, 2 * 13)
    assert sum(edge.length for edge in arcs) == pytest.approx(2 * 2 * math.tau)


@settings(max_examples=40)
@given(fields, st.booleans())
def test_every_edge_knows_its_shape_and_discs(field, lattice):
    step = max(d.r for d in field.discs) / 1.5 if lattice and field.discs else None
    graph, discs = build_graph(replace(field, lattice=step)), onp_ref._circles(field)
    for edge in graph.edges:
        assert (edge.shape.start, edge.shape.end) == (
            graph.points[edge.tail],
            graph.points[edge.head],
        )
        assert edge.length == pytest.approx(
            edge.shape.length, abs=1e-7 * max(map(abs, graph.points[0] + graph.points[1])) + 1e-12
        )
        met = meets(edge.shape, discs)
        assert sorted(edge.discs) == sorted(met)
        assert edge.theta == sum(met.values()) / 2 or min(edge.tail, edge.head) < 2


def test_a_segment_is_measured_from_its_finer_end():
    for k in range(100):
        along = cmath.rect(1, k)
        p, q = ((z.real, z.imag) for z in (-2 * along, 1e11 * along))
        for depth in (-1e-7, 1e-7):
            centre = 1j * along * (1 - depth)
            disc = circles((centre.real, centre.imag, 1))
            for piece in (Segment(p, q), Segment(q, p)):
                assert bool(meets(piece, disc)) == (depth > 0)


@pytest.mark.parametrize("end, joined", [((0.3, 0.7), 1), ((0.3, 0.75), 2), ((0.35, -0.75), 4)])
def test_an_end_is_joined_to_the_vertices_less_than_a_step_away(end, joined):
    graph = build_graph(Instance(end, (1, 1), lattice=0.1))
    assert graph.points[0] == end
    assert sum(edge.tail == 0 for edge in graph.edges) == joined


@pytest.mark.parametrize("step", [0.3, 2])
def test_the_lattice_reaches_one_step_past_every_disc(step):
    graph = build_graph(Instance((0, 0), (1, 1), [(1, -2, 1.3), (-3, 4, 0.7)], lattice=step))
    box = {0.3: [(-14, 9), (-12, 17)], 2: [(-3, 3), (-3, 4)]}[step]
    for values, (first, last) in zip(zip(*graph.points[2:], strict=True), box, strict=True):
        assert sorted({round(z / step) for z in values}) == list(range(first, last + 1))


def test_the_limits_on_graphs_are_inclusive(monkeypatch):
    field = Instance((-3, -2), (4, 5), [(0, 0, 1), (1, 1, 1)])
    for limit, size, lattice in [("MAX_LATTICE_VERTICES", 100, 1), ("MAX_PLAIN_DISCS", 2, None)]:
        monkeypatch.setattr(onp_ref, limit, size)
        assert build_graph(replace(field, lattice=lattice)).edges
        monkeypatch.setattr(onp_ref, limit, size - 1)
        with pytest.raises(InputError, match="limit"):
            build_graph(replace(field, lattice=lattice))


@pytest.mark.parametrize("step", [2**-10, 1, 2**10])
@pytest.mark.parametrize("cell, error", [(0, 1e-9), (3 * 2**35, 4 * 2**-16)])
def test_a_point_is_on_a_lattice_line_within_the_tolerance(step, cell, error):
    for sign, (times, count) in itertools.product((1, -1), [(0.75, 1), (1.5, 2)]):
        point = (cell + sign * times * error) * step, 0
        assert len(onp_ref._cells_beside(point, step)) == count
        assert len(onp_ref._cells_beside(point[::-1], step)) == count


def test_an_edge_is_never_shorter_than_its_chord_by_more_than_rounding():
    shape = Segment((0, 0), (3, 4))
    for length, expected in [(6, 6), (5 - 1e-15, 5 - 1e-15), (5 - 1e-13, 5)]:
        assert onp_ref._edge(2, 3, shape, length, {}).length == expected


def test_oversized_graphs_are_refused_before_they_are_built():
    with pytest.raises(InputError, match="larger step"):
        solve(load("cobra.txt", lattice=0.0001))
    with pytest.raises(InputError, match="limit of 1,000"):
        build_graph(load("cobra-0-n1001"))


# ==================================================================================================
# Part I: shortest paths
# ==================================================================================================

vertices = st.integers(0, 5)
lengths = st.one_of(st.integers(0, 4), st.sampled_from([0.1, 0.2, 0.3, 1e-17, 1e9]))
graphs = st.builds(
    Graph.from_edges,
    st.lists(
        st.tuples(vertices, vertices, lengths, st.sampled_from([0, 0.5, 1, 2])),
        min_size=8,
        max_size=18,
    ),
    st.just(0),
    st.sampled_from([0, 1, 1, 1, 1, 1, 9]),
)


def grid(n, rng):
    cells = list(itertools.product(range(n), repeat=2))
    pairs = [(u, v) for u in cells for v in cells if math.dist(u, v) == 1]
    return Graph.from_edges([(u, v, *rng()) for u, v in pairs], cells[0], cells[-1])


@settings(max_examples=150)
@given(graphs, st.sampled_from([0, 0.7]))
def test_yen_equals_exhaustive_enumeration(graph, penalty):
    found = list(k_shortest_paths(graph, penalty=penalty))
    position = {id(edge): i for i, edge in enumerate(graph.edges)}
    assert sorted(tuple(position[id(e)] for e in p.edges) for p in found) == sorted(
        all_paths(graph)
    )
    weights = [
        sum(Fraction(e.length) + Fraction(penalty) * Fraction(e.theta) for e in p.edges)
        for p in found
    ]
    assert weights == sorted(weights)
    for path in found:
        assert path.vertices == (0, *(edge.head for edge in path.edges))
        assert path.length == math.fsum(edge.length for edge in path.edges)
        assert path.theta == sum(edge.theta for edge in path.edges)


@given(graphs, st.sampled_from([0, 0.7]))
def test_dijkstra_finds_the_lightest_of_all_paths(graph, penalty):
    def weight(edges):
        return sum(Fraction(e.length) + Fraction(penalty) * Fraction(e.theta) for e in edges)

    lightest = min((weight(graph.edges[i] for i in p) for p in all_paths(graph)), default=None)
    path = dijkstra(graph, penalty=penalty)
    assert (path and weight(path.edges)) == lightest


def test_yen_on_a_grid_yields_each_of_its_184_paths_once_in_order():
    paths = list(k_shortest_paths(grid(4, lambda: (0.1, 0))))  # OEIS A007764
    assert len(paths) == len({path.vertices for path in paths}) == 184
    assert [path.length for path in paths] == sorted(path.length for path in paths)


def test_yen_is_lazy_and_never_compares_vertices():
    assert [p.length for p in itertools.islice(k_shortest_paths(grid(15, lambda: (1, 0))), 50)] == [
        28
    ] * 50
    odd = Graph.from_edges(
        [(None, "a", 1, 0), (None, 2, 1, 0), ("a", (), 0, 0), (2, (), 0, 0)], None, ()
    )
    assert {p.vertices for p in k_shortest_paths(odd)} == {(None, "a", ()), (None, 2, ())}


# ==================================================================================================
# Part I: the two figures, and `reference`
# ==================================================================================================

# Table 2 as (θ, τ) for K = 0 to 3. At K = 3 the straight line is a lattice path that meets three
# discs, so for C <= 20 the lattice optimum is 700 + 3 C, below what the paper prints.
TABLE_2 = {
    (None, 1): [(0, 977.54), (1, 708.97), (2, 704.83), (3, 703.00)],
    (None, 5): [(0, 977.54), (1, 712.97), (2, 712.83), (2, 712.83)],
    (None, 10): [(0, 977.54), (1, 717.97), (1, 717.97), (1, 717.97)],
    (None, 20): [(0, 977.54), (1, 727.97), (1, 727.97), (1, 727.97)],
    (None, 50): [(0, 977.54), (1, 757.97), (1, 757.97), (1, 757.97)],
    (10, 1): [(0, 1043.26), (1, 758.99), (2, 726.85), (3, 703.00)],
    (10, 5): [(0, 1043.26), (1, 762.99), (2, 734.85), (3, 715.00)],
    (10, 10): [(0, 1043.26), (1, 767.99), (2, 744.85), (3, 730.00)],
    (10, 20): [(0, 1043.26), (1, 777.99), (2, 764.85), (3, 760.00)],
    (10, 50): [(0, 1043.26), (1, 807.99), (1, 807.99), (1, 807.99)],
}


def cut_before(part, folder):
    """The module as it is when its file is cut before this part."""
    name, text = f"before_{part}", (ROOT / "onp_ref.py").read_text("utf-8")
    (file := folder / f"{name}.py").write_text(text.split(f"\n# Part {part}.")[0], "utf-8")
    spec = importlib.util.spec_from_file_location(name, file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def part_one(tmp_path_factory):
    return cut_before("II", tmp_path_factory.mktemp("cut"))


def alone(part_one, field, method):
    return part_one.reference(part_one.Instance(**json.loads(dumps(field))), method)


@pytest.mark.parametrize(
    "lattice, C",
    [(None, 1), *(pytest.param(*row, marks=slow) for row in [(None, 5), (None, 50), (10, 5)])],
)
def test_part_one_alone_gives_table_2_under_both_models(part_one, lattice, C):
    for K, (theta, cost) in enumerate(TABLE_2[lattice, C]):
        answer = alone(part_one, load("cobra.txt", K, C, lattice=lattice), "exact")
        assert (answer.theta, round(answer.cost, 2), round(answer.paper_cost, 2)) == (
            theta,
            cost,
            cost,
        )


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("name", CASES)
def test_part_one_alone_and_solve_give_the_hard_cases(part_one, name, method):
    assert len(CASES) == 30
    for answer in (alone(part_one, hard(name), method), solve(hard(name), method)):
        assert same(answer.cost, CASES[name][method])
        assert same(answer.paper_cost, CASES[name]["paper"])
        assert answer.status == ("infeasible" if answer.cost is None else "optimal")


@settings(max_examples=150)
@given(graphs, st.integers(0, 3), st.sampled_from([0, 0.1, 1]))
def test_optimal_equals_brute_force_and_psa_never_beats_it(graph, K, C):
    paths = [[graph.edges[i] for i in path] for path in all_paths(graph)]
    within = [path for path in paths if sum(edge.theta for edge in path) <= K]
    best = min((sum(e.length + C * e.theta for e in path) for path in within), default=None)
    found, rough = optimal(graph, K, C), psa(graph, K, C)
    assert same(found.cost, best, 1e-12) and (rough.cost is None) == (best is None)
    if best is not None:
        assert found.theta <= K and rough.theta <= K and rough.cost >= found.cost
        assert rough.status == "feasible" or rough.cost == found.cost


def parallel(*edges):
    return Graph.from_edges([("s", "t", *edge) for edge in edges], "s", "t")


def test_the_first_feasible_improvement_is_not_the_optimum(monkeypatch):
    """Figure 3. At the penalty 2, the paths weigh 20, 20, 21, 22, 27 and 40."""
    graph = parallel((20, 0), (10, 5), (19, 1), (16, 3), (25, 1), (38, 1))
    rough, best = psa(graph, 4, 0.5), optimal(graph, 4, 0.5)
    assert (rough.status, rough.cost, rough.alpha) == ("feasible", 20, pytest.approx(4, rel=1e-5))
    assert (best.cost, best.theta, best.penalty) == (17.5, 3, pytest.approx(2, rel=1e-5))
    assert best.paths_retrieved == 3  # of the other three, one is over K and two are dominated
    monkeypatch.setattr(onp_ref, "_worth_branching", lambda net: lambda root: True)
    assert optimal(graph, 4, 0.5).paths_retrieved == 5  # 27 - 22 >= (4 - 3) (2 - 0.5) stops it


def test_phase_two_does_not_branch_where_the_rest_of_the_way_is_over_budget():
    edges = [("s", "t", 20, 0), ("s", "t", 10, 5), ("s", "a", 5, 1), ("a", "t", 5.5, 4)]
    assert optimal(Graph.from_edges(edges, "s", "t"), 4, 0).paths_retrieved == 1


def test_phase_two_keeps_a_cheaper_root_and_a_costlier_one_with_less_theta():
    edges = [(0, 1, 9, 0), (0, 1, 7, 1), (1, 2, 5, 1), (1, 2, 2, 3)]
    assert optimal(Graph.from_edges(edges, 0, 2), 3, 0).cost == 11


def random_graphs(count, seed):
    """Yield small layered graphs with parallel edges and some loops, each with a K and a C."""
    rng = random.Random(seed)
    for _ in range(count):
        pairs = [(u, u + 1) for u in range(3) for _ in range(rng.randint(2, 3))]
        pairs += [(rng.randrange(4), rng.randrange(4)) for _ in range(3)]
        rows = [(u, v, rng.randint(0, 9), rng.randint(0, 3)) for u, v in pairs]
        yield Graph.from_edges(rows, 0, 3), rng.randint(1, 6), rng.choice([0, 0.25, 1])


def sums(graph, C):
    """The cost and the θ of every loopless path."""
    paths = ([graph.edges[i] for i in path] for path in all_paths(graph))
    return [(sum(e.length + C * e.theta for e in p), sum(e.theta for e in p)) for p in paths]


def test_the_pruned_paths_dominate_every_path_within_the_budget():
    for graph, K, C in random_graphs(150, 1):
        net = onp_ref._network(graph, K, C, onp_ref._clock())
        walks = onp_ref._yen(net, net.C + net.length_unit, onp_ref._worth_branching(net))
        kept = [(p.length + C * p.theta, p.theta) for p in (onp_ref._path(net, w) for w in walks)]
        for cost, theta in sums(graph, C):
            assert theta > K or any(other <= cost and less <= theta for other, less in kept)


def test_a_root_is_refused_only_if_it_is_over_budget_or_dominated():
    net = onp_ref._network(chain((1, 0), (1, 2)), 5, 0, onp_ref._clock())
    admit = onp_ref._worth_branching(net)
    offers = [(5, 2, True), (5, 2, False), (6, 3, False), (4, 3, True), (1, 4, False), (9, 1, True)]
    for length, theta, admitted in offers:
        assert admit(onp_ref._Walk(2, length, theta)) == admitted  # 2 is the middle vertex


def test_the_prohibitive_penalty_is_above_the_length_of_a_path_that_uses_every_edge():
    net = onp_ref._network(chain((3, 1), (4, 1)), 2, 0, onp_ref._clock())
    assert net.prohibitive > 7 * net.length_unit and onp_ref._worth_branching(net)(onp_ref._Walk())


def test_the_result_is_in_the_units_of_the_graph():
    graph = parallel((Fraction(1, 3), 2.5), (Fraction(20, 3), 1.5))
    found, free = optimal(graph, 1.5, 1), optimal(graph, 3, 0)
    assert (found.length, found.theta, found.penalty, found.alpha) == (20 / 3, 1.5, 10, 10)
    assert (free.cost, free.penalty, free.alpha, free.paths_retrieved) == (1 / 3, 0, 1, 0)


def test_each_method_of_both_solvers_reports_what_it_proved():
    """Only Phase II finds the optimum of the first instance. The second re-enters a disc."""
    gap, twice = hard("penalty-gap"), CASES["re-entry"]
    for solver in (reference, solve):
        rough = solver(gap, "psa")
        assert (rough.status, rough.paper_cost) == ("feasible", None)
        assert rough.cost > CASES["penalty-gap"]["paper"] + 0.01
        assert same(solver(gap, "paper").cost, CASES["penalty-gap"]["paper"])
        assert all(same(solver(hard("re-entry"), m).cost, twice[m]) for m in ("exact", "paper"))


def test_the_plain_per_disc_search_keeps_a_shorter_label_that_has_paid_for_more():
    """The longer label reaches "a" first, and the next edge meets the disc in any case."""
    edges = [Edge("s", "a", 3, 0), Edge("s", "a", 1, 0.5, (0,)), Edge("a", "t", 1, 0.5, (0,))]
    graph = Graph([*edges, Edge("s", "dead end", 1, 0)], "s", "t")
    for K, C, length in [(1, 5, 2), (0.5, 5, None)]:
        net = onp_ref._network(graph, K, C, onp_ref._clock())
        walk = onp_ref._plain_per_disc_search(net)
        assert (walk and onp_ref._path(net, walk).length) == length


def test_both_phases_equal_brute_force_with_and_without_pruning(monkeypatch):
    improved = 0
    for graph, K, C in random_graphs(700, 2):
        best = min((cost for cost, theta in sums(graph, C) if theta <= K), default=None)
        found, rough = optimal(graph, K, C), psa(graph, K, C)
        assert found.cost == best and found.status == ("infeasible" if best is None else "optimal")
        assert (found.paths_retrieved > 0) == (rough.status == "feasible")
        if best is not None:  # Theorem 3.1 needs PSA's path to be the shortest at its penalty
            lightest = min(cost for cost, _ in sums(graph, rough.penalty))
            assert rough.length + rough.penalty * rough.theta == pytest.approx(lightest, abs=1e-12)
        with monkeypatch.context() as patch:
            patch.setattr(onp_ref, "_worth_branching", lambda net: lambda root: True)
            assert optimal(graph, K, C).cost == best
        improved += found.cost != rough.cost
    assert improved > 20


def test_phase_two_stops_as_soon_as_inequality_9_holds(monkeypatch):
    """At the penalty 10, the paths weigh 29, 30, 49 and 90. The second is the candidate."""
    monkeypatch.setattr(onp_ref, "_worth_branching", lambda net: lambda root: True)
    for third, retrieved in [(47, 4), (48, 3), (49, 3)]:
        net = onp_ref._network(
            parallel((29, 0), (20, 1), (third, 0), (90, 0)), 3, 1, lambda _: None
        )
        start = onp_ref._Found(onp_ref._Walk().then(net.out[0][0]), 10 * net.C)
        monkeypatch.setattr(onp_ref, "_penalty_search", lambda net, start=start: start)
        assert onp_ref._optimal_algorithm(net).retrieved == retrieved  # 48 - 30 = (3 - 1) (10 - 1)


def test_the_penalty_starts_where_two_paths_tie_if_the_price_is_zero():
    found = psa(parallel((4, 5), (10, 2)), 2, 0)
    assert found.theta == 2 and 2 < found.penalty < 2 + 1e-9  # 4 + 5 × 2 = 10 + 2 × 2


def test_the_heuristic_is_the_least_tau_to_the_target():
    for graph, _, C in random_graphs(30, 3):
        net, names = onp_ref._network(graph, 0, C, onp_ref._clock()), onp_ref._vertices(graph)
        taus = onp_ref._taus_to_target(net, net.C)
        expected = {v: min(sums(replace(graph, source=v), C))[0] for v in names}
        assert {names[v]: tau / net.length_unit for v, tau in taus.items()} == expected
        settled = onp_ref._dijkstra(net.out, 0, net.C, taus, net.tick)
        assert sorted(v for v, _, _ in settled) == [0, 1, 2, 3]


def test_psa_follows_figure_2():
    graph = parallel((0, 3), (30, 2), (70, 1), (200, 0))
    steps = [(psa(graph, K, 1).theta, psa(graph, K, 1).alpha) for K in (4, 3, 2, 1, 0)]
    assert steps == [(3, 1), (3, 1), (2, 32.5), (1, 100), (0, 1000)]
    assert {psa(graph, K, 1).status for K in range(5)} == {"optimal"}
    free = psa(graph, 2, 0)
    assert (free.cost, free.alpha) == (30, None) and 30 <= free.penalty <= 40


def test_phase_two_ends_when_the_paths_run_out_and_theta_is_decimal():
    assert optimal(parallel((10, 0), (0, 2)), 1, 0).cost == 10
    assert (
        optimal(parallel((10, 2)), 1, 0).status
        == psa(parallel((1, 2)), 1, 1).status
        == "infeasible"
    )
    assert (
        optimal(Graph.from_edges([(i, i + 1, 1, 0.1) for i in range(10)], 0, 10), 1, 0).cost == 10
    )


def chain(*edges):
    return Graph([Edge(i, i + 1, *edge) for i, edge in enumerate(edges)], 0, len(edges))


@pytest.mark.parametrize("search", [psa, optimal])
def test_whole_numbers_and_fractions_stay_exact(search):
    sixths = [(0, 1, 1, Fraction(5, 6)), (1, 2, 1, Fraction(1, 6))]
    assert search(Graph.from_edges(sixths, 0, 2), 1, 0).cost == 2
    assert search(parallel((2**53 + 1, 0), (2**53, 0)), 0, 0).path.edges[0].length == 2**53
    assert search(parallel((2**53, 0), (2**53 + 1, 0)), 0, 0).path.edges[0].length == 2**53
    thirds = search(chain(*[(Fraction(1, 3), Fraction(1, 3))] * 3, (0.5, 0)), 1, Fraction(1, 7))
    assert (thirds.length, thirds.theta, thirds.cost) == (1.5, 1, 23 / 14)


@given(st.lists(st.floats(0, 1e18) | st.fractions(0, 9), min_size=1, max_size=6))
@example([1 / 6, 1 / 6])
@example([2.0**53 + 2, 1.0])
def test_a_path_is_within_its_own_theta_and_no_less(thetas):
    graph = chain(*((1, theta) for theta in thetas))
    K = dijkstra(graph).theta
    assert optimal(graph, K, 0).theta == psa(graph, K, 0).theta == K
    assert K == 0 or optimal(graph, math.nextafter(K, 0), 0).status == "infeasible"


def test_whole_thetas_are_not_rounded_into_the_budget():
    assert optimal(chain((1, 2**53), (1, 1)), 2**53, 0).status == "infeasible"


@pytest.mark.parametrize(
    "thetas, K, within",
    [
        ([2.0**53, 1], 2**53, True),  # the sum is halfway between two floats, and rounds down to K
        ([2**53, 1], 2.0**53, True),
        ([2.0**53, 1.5], 2**53, False),
        ([2.0**53 + 2, 1], 2**53 + 2, False),  # this one rounds up
        ([2.0**53 + 2, 0.5], 2**53 + 2, True),
        ([2.0**53 + 2], 2**53 + 2, True),
    ],
)
def test_a_float_theta_is_within_the_budget_if_it_rounds_to_it(thetas, K, within):
    assert (optimal(chain(*((1, theta) for theta in thetas)), K, 0).cost is not None) == within


def test_each_number_of_an_edge_is_converted():
    @numbers.Real.register
    class Narrow:  # like numpy's float32, it prints fewer digits than it has
        def __init__(self, value, text):
            self.value, self.text = value, text

        def __float__(self):
            return self.value

        def __str__(self):
            return self.text

    rows = [(Decimal("0.5"), 1), (1, Decimal("0.5")), (1, Narrow(0.10000000149, "0.1"))]
    edges = chain(*rows, (1, Narrow(2.0**27, "1.3421773e+08"))).edges
    assert [type(edge.length) for edge in edges] == [Fraction, int, int, int]
    assert [edge.theta for edge in edges] == [1, Fraction(1, 2), 0.1, 2**27]
    assert type(edges[1].theta) is Fraction


def test_unrelated_denominators_keep_the_numbers_short():
    parts = [Fraction(1, 10**9 + k) for k in range(600)]
    graph, total = chain(*zip(parts, parts, strict=True)), sum(parts)
    assert onp_ref._network(graph, 1, 1, onp_ref._clock()).length_unit.bit_length() < 5000
    assert optimal(graph, total, 1).cost == float(2 * total)
    assert optimal(chain((1, Fraction(1, 10**700))), 0, 1).status == "infeasible"
    assert optimal(graph, total - Fraction(1, 10**500), 1).status == "infeasible"


def test_a_theta_is_read_by_its_own_type():
    rows = [(5, 6, 1, Fraction(0.1)), (0, 1, 1, 0.1)]  # equal, but only the float is a tenth
    for edges in (rows, rows[::-1]):
        assert optimal(Graph.from_edges(edges, 0, 1), Decimal("0.1"), 0).cost == 1


@pytest.mark.parametrize("C", [0, 1e-300, 1])
def test_the_penalty_may_outgrow_a_float(C):
    for theta in (1e-300, 5e-324):
        assert optimal(parallel((1, theta), (1e99, 0)), 0, C).cost == 1e99


@pytest.mark.parametrize("K, cost", [(0.29, 9), (0.3, 5), (Fraction(1, 3), 5), (1.5, 1)])
def test_the_budget_need_not_be_whole(K, cost):
    assert optimal(parallel((9, 0), (5, 0.3), (1, 1.5)), K, 0).cost == cost
    assert psa(chain((1, 0.1), (1, 0.1), (1, 0.1)), 0.3, 0).status == "optimal"


def test_an_end_in_no_edge_is_out_of_reach():
    for ends in [(0, "typo"), ("typo", 1)]:
        graph = Graph.from_edges([(0, 1, 1, 0)], *ends)
        assert optimal(graph, 1, 1).status == "infeasible" and dijkstra(graph) is None


def test_what_is_not_a_graph_is_told_how_to_become_one():
    class DiGraph(dict):  # like networkx's, it yields its vertices and has `edges`
        edges = [(0, 1)]

    rows, foreign = [(0, 1, 1, 0)], DiGraph({0: {1: {}}, 1: {}})
    for bad in (
        lambda: optimal(foreign, 1, 1),
        lambda: psa(rows, 1, 1),
        lambda: dijkstra(foreign),
        lambda: k_shortest_paths(rows),
        lambda: Graph(rows, 0, 1),
        lambda: Graph(foreign, 0, 1),
        lambda: Graph.from_edges(foreign.edges, 0, 1),
    ):
        with pytest.raises(InputError, match="Graph.from_edges"):
            bad()


@slow
@pytest.mark.parametrize("K", [1, 2, 4, 7])
def test_phase_two_does_not_drown_on_a_lattice(K):
    graph = build_graph(hard("lattice-parallel-paths"))
    result = optimal(graph, K, 1)
    assert same(result.cost, constrained(graph, K, 1))
    assert result.paths_retrieved < len(graph.points)


# ==================================================================================================
# Part II: the same answers, sooner
# ==================================================================================================


@pytest.mark.parametrize("K", range(4))
@pytest.mark.parametrize(
    "lattice, C", [pytest.param(*row, marks=[slow] * (row[1] in (5, 10, 20))) for row in TABLE_2]
)
def test_solve_gives_table_2(lattice, C, K):
    answer = solve(load("cobra.txt", K, C, lattice=lattice))
    assert (answer.theta, round(answer.cost, 2)) == TABLE_2[lattice, C][K]
    assert answer.paper_cost == answer.cost and len(answer.neutralized) == answer.theta


def same_answer(a, b):
    return same(a.cost, b.cost) and same(a.paper_cost, b.paper_cost)


@pytest.mark.parametrize("family", onp_ref._ALL_FAMILIES)
@pytest.mark.parametrize(
    "options",
    [
        {"count": 2},
        pytest.param({"count": 1, "discs": 30}, marks=slow),
        pytest.param({"count": 1, "lattice": 2}, marks=slow),
    ],
    ids=["small", "large", "lattice"],
)
def test_solve_equals_reference(family, options, monkeypatch):
    if family == "weave" and "lattice" in options:
        options = options | {"lattice": 100}  # its largest disc is 6,000 across
    for name, field in generate(families=[family], seed=20, **options):
        expected = reference(field)
        assert same_answer(solve(field), expected) and verify(field, expected).passed, name
        assert same(solve(field, "paper").cost, expected.paper_cost), name
        with monkeypatch.context() as patch:  # turn on what waits for larger instances
            for threshold in ("_VISIBLE_DISCS", "_COMPARISONS_PER_EDGE"):
                patch.setattr(onp_ref, threshold, 0)
            assert same_answer(solve(field), expected), name


@slow
def test_solve_equals_reference_where_every_shortcut_turns_itself_on(monkeypatch):
    used = set()

    def watch(name, does_its_job):
        real = getattr(onp_ref, name)

        def watched(*args):
            result = real(*args)
            used.update([name] if does_its_job(result, *args) else [])
            return result

        monkeypatch.setattr(onp_ref, name, watched)

    watch("_reduced_graph", lambda _, task, bound: bound < math.inf)
    watch("_visible_discs", lambda seen, a, turn, circles, *_: len(seen) < len(circles))
    watch("_per_entry_search", lambda found, *_: 0 < len(found.edges) < found.seen)
    watch("_barriers", lambda found, task: any(len(ring) > 2 for ring in found))
    watch("_worth_reentering", lambda worth, *_: not worth)
    watch("_graph_bounds", lambda *_: True)
    far_wall = load("dense-1-n22", 5, 0.01, source=(16, 50), target=(16, -200))
    far_wall = replace(far_wall, discs=[*far_wall.discs, *[(16, -130, 65)] * 7])
    for field in (load("cobra-0-n70", 1, 1), hard("enclosed-one-way-out"), far_wall):
        assert same_answer(solve(field), reference(field))
    assert len(used) == 6, used


@slow
def test_solve_equals_the_definition():
    seen = collections.Counter()
    for seed in range(360):
        field = small_instance(seed)
        answer, plain = solve(field), solve(field, plain=True)
        assert same(answer.cost, definition(field)), seed
        assert same_answer(answer, plain) and same_answer(answer, reference(field)), seed
        assert same(answer.paper_cost, constrained(build_graph(field), field.K, field.C)), seed
        seen["touching"] += has_discs_that_touch(field)
        seen["re-entry"] += not same(answer.cost, answer.paper_cost)
        seen["infeasible"] += answer.cost is None
        seen["Phase II"] += plain.paths_retrieved > 0
    assert min(seen.values()) >= 10, seen


def test_lattice_answers_equal_the_definition():
    reentries = 0
    for seed in range(80):
        field = small_instance(seed)
        if field.discs and 1 <= (r := max(d.r for d in field.discs)) <= 10:
            field = replace(
                field, lattice=r / random.Random(seed).choice([1, 2]), K=min(field.K, 2)
            )
            answer = solve(field)
            assert same(answer.cost, definition(field)), seed
            reentries += not same(answer.cost, answer.paper_cost)
    corner = Instance((-4, -3), (4, -3), [(0, -1, 4.6), (0, 0, 3.2)], K=1, C=0.1, lattice=1)
    assert same(solve(corner).cost, definition(corner))
    assert reentries  # so the sweep has paths that enter a disc twice


@slow
@pytest.mark.parametrize("seed", [1, 3, 7])
def test_polygons_bracket_the_cost(seed):
    field, sides = small_instance(seed), 24
    field = replace(field, discs=field.discs[:5], K=1)
    low = definition(field, polygon_edges(field, sides, 1))
    high = definition(field, polygon_edges(field, sides, 1 / math.cos(math.pi / sides)))
    assert low - 1e-6 <= solve(field).cost <= high + 1e-6 < low * 1.03


@slow
@settings(max_examples=100)
@given(fields, st.floats(0, 7), st.sampled_from([1e-12, 0.3, 1, 1e12]), st.randoms())
def test_cost_is_unchanged_by_symmetries(field, angle, scale, rng):
    cost, size = solve(field).cost, max([1e-9, *(d.r for d in field.discs)])
    for twin in (
        moved(field, cmath.rect(1, angle)),
        moved(field, mirror=True),
        moved(field, shift=size * (500_000.1 + 4_649_776.3j)),
        replace(field, discs=rng.sample(field.discs, len(field.discs))),
        replace(field, source=field.target, target=field.source),
    ):
        assert same(solve(twin).cost, cost)
    assert same(solve(moved(field, scale)).cost, cost and cost * scale)


@slow
@settings(max_examples=100)
@given(fields)
def test_costs_are_ordered(field):
    exact, paper, rough = (solve(field, method).cost for method in ("exact", "paper", "psa"))
    assert no_costlier(exact, paper) and no_costlier(paper, rough)
    assert no_costlier(solve(replace(field, K=field.K + 1)).cost, exact)
    assert no_costlier(exact, solve(replace(field, C=field.C * 2 + 0.1)).cost)
    assert no_costlier(solve(replace(field, discs=field.discs[1:])).cost, exact)
    step = max((d.r for d in field.discs), default=1)
    assert no_costlier(exact, solve(replace(field, lattice=step)).cost)


@slow
@pytest.mark.parametrize("family", ["cobra", "dense", "mixed", "rows"])
def test_the_reduced_graph_changes_no_answer_on_larger_instances(family, monkeypatch):
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    for _, field in generate(3, families=[family], discs=30):
        assert same_answer(solve(field), solve(field, plain=True))


def task(field):
    return onp_ref._task(field, onp_ref._clock())


# Instances on which a bound is tight. The costs are from `definition`.
TIGHT = {
    "discs that touch are no barrier": (
        Instance((0, 0), (20, 20), [(6, 0, 5), (0, 8, 5), (-6, 0, 5), (0, -8, 5)], 0, 1),
        28.371087110,
    ),
    "a tangent starts far from its circle's centre": (
        Instance((0, 0), (18, -9), [(0, -20, 20), (12, -4, 1), (99, -99, 1)], 1, 1),
        21.006965191,
    ),
    "a disc is entered again near its boundary": (
        Instance(
            (-7, -14),
            (8, -11),
            [(-5, -1, 10), (-1, -4, 10), (2, -19, 10), (1, -22, 10), (-17, -13, 10)],
            1,
            3,
        ),
        54.145041103,
    ),
}


@pytest.mark.parametrize("name", TIGHT)
def test_instances_on_which_a_bound_is_tight(name):
    field, cost = TIGHT[name]
    for found in (definition(field), solve(field).cost, solve(field, plain=True).cost):
        assert same(found, cost)


@functools.cache
def small_graph(seed):
    """A small instance, often with unavoidable discs, and its whole TAG."""
    rng, field = random.Random(seed), small_instance(seed)
    field = with_unavoidable(replace(field, discs=field.discs[:5]), rng, seed % 3)
    return field, build_graph(field)


def least_sums(edges, weight, start, backwards=False):
    """The least sum of weights from `start` to each vertex, or from each vertex to `start`."""
    out = collections.defaultdict(list)
    for edge in edges:
        out[edge[backwards]].append(edge)
    heap, least, tie = [(0.0, 0, start)], {}, itertools.count(1)
    while heap:
        total, _, u = heapq.heappop(heap)
        if u not in least:
            least[u] = total
            for edge in out[u]:
                heapq.heappush(heap, (total + weight(edge), next(tie), edge[not backwards]))
    return collections.defaultdict(lambda: math.inf, least)


def length_of(edge):
    return edge.length


def test_the_allowances_of_part_two_are_what_the_manual_says():
    job = task(Instance((0, 0), (9, 0), [(5, 0, 2), (5, 5, 3)]))
    assert same(job.length_error, 100 * 2e-9)
    assert onp_ref._widened(job, 1000) - 1000 == pytest.approx(1e-7 + 2e-7, rel=1e-5)
    assert task(Instance((0, 0), (9, 0))).length_error == 100 * 8 * math.ulp(9)
    assert onp_ref._SUM_ERROR >= 2 * 450_000 * 2**-53


def test_the_bound_via_a_disc_is_reached_where_the_disc_lies_straight_ahead():
    rng, [disc] = random.Random(3), circles((10, 0, 3))
    assert onp_ref._least_via((0, 0), disc, (2, 0)) == 7 + 5
    for _ in range(200):
        p, q = (complex(rng.uniform(0, 20), rng.uniform(-9, 9)) for _ in "pq")
        x = 10 + cmath.rect(3 * rng.random() ** 0.1, rng.uniform(0, 7))
        bound = onp_ref._least_via((p.real, p.imag), disc, (q.real, q.imag))
        assert bound <= abs(p - x) + abs(x - q)


@pytest.mark.parametrize("seed", range(12))
def test_no_lower_bound_exceeds_what_truly_remains(seed):
    field, graph = small_graph(seed)
    job, edges = task(field), [e for e in graph.edges if e.tail != 1 and e.head != 0]
    lengths = least_sums(edges, length_of, 1, backwards=True)
    for edge in edges:
        straight, bound = (
            math.dist(edge.shape.end, field.target),
            onp_ref._straight_to_go(job, edge),
        )
        assert max(0, straight - 2 * job.length_error) <= bound <= lengths[edge.head]
        assert bound < straight or straight == 0
    assert not overestimates_of_theta(field, graph)


def overestimates_of_theta(field, graph):
    job, edges = task(field), [e for e in graph.edges if e.tail != 1 and e.head != 0]
    thetas = least_sums(edges, lambda edge: edge.theta, 1, backwards=True)
    unavoidable = len(job.unavoidable)
    return [e for e in edges if onp_ref._theta_to_go(job, e) + unavoidable > thetas[e.head]]


@pytest.mark.parametrize("x, due", [(0, 1.5), (2, 1), (5, 1), (8, 0.5), (10, 0.5)])
def test_the_theta_that_remains_counts_each_crossing_that_is_beyond_doubt(x, due):
    job = task(Instance((0, 0), (10, 0), [(0, 0, 2), (10, 0, 2)]))
    edge = Edge(0, 7, x, 0, (), Segment((0, 0), (x, 0)))
    assert onp_ref._theta_to_go(job, edge) == due - 2
    assert onp_ref._theta_to_go(job, edge._replace(head=1)) == -2


@pytest.mark.parametrize("backwards", [False, True])
def test_the_theta_that_remains_allows_for_a_vertex_that_its_angle_places(backwards):
    """A tangent point lies at the tolerance of the disc around one end, in coarse coordinates."""
    rng = random.Random(0)
    for _ in range(40):
        field = moved(Instance((-5, 0), (3, 3), [(0, 0, 3), (2, 4, 4)]), unit(rng), 5e6 * unit(rng))
        small, (x, y, _) = field.discs
        r = min(math.dist(tangent.end, (x, y)) for tangent in tangents(field.source, small))
        r += tolerances_of(field)[1] * rng.uniform(0.97, 1.03)
        ends = [field.source, field.target][:: -1 if backwards else 1]
        field = Instance(*ends, [small, (x, y, r)])
        assert not overestimates_of_theta(field, build_graph(field))


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_from_the_graph_are_its_shortest_paths(seed):
    field, graph = small_graph(seed)
    edges = [edge for edge in graph.edges if len(edge.discs) <= field.K]
    job, so_far = task(field), least_sums(edges, length_of, 0)
    edges = [edge for edge in edges if so_far[edge.tail] < math.inf]
    to_go = least_sums(edges, length_of, 1, backwards=True)
    bounds = onp_ref._graph_bounds(job, onp_ref._by_tail(graph.edges), math.inf)
    assert all(same(bounds.to_go(edge), to_go[edge.head]) for edge in edges)
    for disc in range(len(field.discs)):
        # From a second copy of the graph, the edges that meet the disc lead to the first copy.
        both = [*edges, *(e._replace(tail=(e.tail,), head=(e.head,)) for e in edges)]
        both += [e._replace(tail=(e.tail,)) for e in edges if disc in e.discs]
        truly = least_sums(both, length_of, 1, backwards=True)
        for v, lower in itertools.product(so_far, (bounds, onp_ref._euclidean_bounds(job))):
            if v < len(graph.points) and truly[v,] < math.inf:
                assert lower.via_disc(graph.points[v], disc) <= truly[v,] + job.length_error


def test_the_graphs_bound_via_a_disc_is_reached_by_a_path_that_barely_enters_it():
    there, back = Segment((0, 0), (7.5, 0)), Segment((7.5, 0), (2, 0))
    edges = [Edge(0, 2, 7.5, 0.5, (0,), there), Edge(2, 1, 5.5, 0.5, (0,), back)]
    job = task(Instance((0, 0), (2, 0), [(10, 0, 3)], K=1))
    bounds = onp_ref._graph_bounds(job, onp_ref._by_tail(edges), math.inf)
    assert bounds.via_disc((0, 0), 0) == 7 + 5


@pytest.mark.parametrize("seed", range(12))
def test_the_edges_within_a_bound_hold_every_path_within_it(seed):
    field, graph = small_graph(seed)
    edges = [edge for edge in graph.edges if len(edge.discs) <= field.K]
    so_far, to_go = least_sums(edges, length_of, 0), least_sums(edges, length_of, 1, True)
    for bound in {to_go[0] * (1 + 1e-12), to_go[0] * 1.2} - {math.inf}:
        found = onp_ref._edges_within(task(field), onp_ref._by_tail(graph.edges), bound)
        needed = {e for e in edges if so_far[e.tail] + e.length + to_go[e.head] <= bound}
        assert needed <= set(found) <= set(edges) and len(found) == len(set(found))
        for x in (edge.shape.end for edge in found):
            assert math.dist(field.source, x) + math.dist(x, field.target) <= bound * (1 + 1e-6)


@pytest.mark.parametrize("seed", [*range(3, 60, 4), 1, 5, 9])
def test_the_departures_are_just_the_tangents_within_the_bound(seed, monkeypatch):
    """Each bound is just over or just under what one of the tangents needs."""
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    field, rng = small_graph(seed)[0], random.Random(seed)
    job, s, t = task(field), field.source, field.target
    avoidable = [c for c in job.circles if c not in job.unavoidable]
    for a in [onp_ref._Circle(*s), *job.circles]:
        start, needs, met = field.discs[a.disc] if a.r else s, {}, {}
        for shape in {shape for b in [t, *field.discs] for shape in tangents(start, b)}:
            met[shape] = blockers(complex(*shape.start), complex(*shape.end), as_complex(field))
            paid = len(met[shape] - {c.disc for c in job.unavoidable})
            if paid <= field.K - len(job.unavoidable):
                length = math.dist(s, shape.start) + shape.length + math.dist(shape.end, t)
                needs[shape] = length + field.C * paid
        for need in rng.sample(sorted(needs.values()), min(3, len(needs))):
            for bound in (need + 1e-7, need - 1e-7):
                lists = (onp_ref._departures(job, a, turn, avoidable, bound) for turn in (1, -1))
                found = {edge.shape: set(edge.discs) for edge in itertools.chain(*lists)}
                assert found == {shape: met[shape] for shape in needs if needs[shape] <= bound}


def test_a_tangent_meets_a_disc_that_only_its_far_end_reaches():
    job = task(Instance((0, 0), (10, 0), [(5, 3, 3), (8, 0, 3 + 1e-8)], K=1))
    job = replace(job, unavoidable=[])
    edges = onp_ref._departures(job, onp_ref._Circle(0, 0), 1, job.circles, math.inf)
    assert [e.discs for e in edges if math.dist(e.shape.end, (5, 0)) < 1e-9] == [(1,)]


@pytest.mark.parametrize("seed", range(16))
def test_the_reduced_graph_holds_each_locally_shortest_path_within_its_bound(seed):
    """For each set of discs to pay for, the bound is the cost of the best path with that set."""
    field, graph = small_graph(seed)
    job, discs = task(field), range(len(field.discs))
    avoidable = [disc for disc in discs if job.circles[disc] not in job.unavoidable]
    budget = min(field.K - len(job.unavoidable), 2)
    for paid in (set(s) for k in range(budget + 1) for s in itertools.combinations(avoidable, k)):

        def weight(edge, forbidden=frozenset(avoidable) - paid):
            return edge.length if forbidden.isdisjoint(edge.discs) else math.inf

        if (length := least_sums(graph.edges, weight, 0)[1]) < math.inf:
            reduced = onp_ref._reduced_graph(job, length + field.C * len(paid))
            edges = onp_ref._edges_within(job, reduced, math.inf)
            assert same(least_sums(edges, weight, 0)[1], length)
            for edge in edges:  # so any path of this graph has the cost that it seems to have
                assert set(edge.discs) == set(meets(edge.shape, job.circles))
                assert edge.length == pytest.approx(edge.shape.length, abs=job.length_error)


@pytest.mark.parametrize("angle", [0, 1e-16, 1, -1e-16])
@pytest.mark.parametrize("turn", [1, -1])
def test_an_arc_leads_back_to_a_departure_that_rounding_may_have_put_behind(angle, turn):
    """The tangent to the target leaves the circle at `angle`. Arrivals are made up beside it."""
    target = cmath.rect(1, angle) * (1 + 3j * turn)
    job = task(Instance((-4, 0), (target.real, target.imag), [(0, 0, 1)]))
    out, point = onp_ref._reduced_graph(job, math.inf), (math.cos(angle), math.sin(angle))
    for ahead, length in [(-1e-3, 1e-3), (8e-15, 8e-15), (2e-14, math.tau)]:
        [arc] = out(onp_ref._Vertex(point, job.circles[0], (turn * angle + ahead) % math.tau, turn))
        assert arc.length == pytest.approx(length, abs=2e-15, rel=1e-9)


def test_the_angles_of_two_vertices_err_by_less_than_is_allowed(rounding_alone):
    errors = []
    for instance, _ in hard_pairs(500):
        a, b = onp_ref._circles(instance)
        for turn_a, turn_b in itertools.product((1, -1), repeat=2):
            if (tangent := onp_ref._tangent(a, turn_a, b, turn_b)) and tangent.length:
                nx, ny = (float(turn_a * z) for z in exact_normal(a, turn_a, b, turn_b))
                errors.append(math.remainder(tangent.start_angle - math.atan2(ny, nx), math.tau))
    assert len(errors) > 1000 and max(errors) - min(errors) < onp_ref._ANGLE_ERROR / 2


def test_the_trial_bounds_rise_by_a_third_of_the_discs_and_then_double_the_discs_paid():
    discs = [(25 + 10 * k, 0, 4) for k in range(20)]  # the bound via disc k is 32 + 20 k
    field = Instance((0, 0), (10, 0), discs, K=8, C=1000)
    by_discs = [12.1, *(32 + 20 * k for k in (0, 1, 2, 4, 6, 9))]
    assert list(onp_ref._trial_bounds(task(field))) == [*by_discs, 500, 1500, 3500]
    assert list(onp_ref._trial_bounds(task(replace(field, C=412)))) == by_discs
    assert not list(onp_ref._trial_bounds(task(replace(field, discs=[]))))


@pytest.mark.parametrize("seed", range(6))
def test_the_lazy_lattice_has_the_edges_of_the_whole_one(seed):
    rng, step = random.Random(seed), [0.7, 2][seed % 2]
    discs = [(rng.uniform(-3, 3), rng.uniform(-3, 3), rng.choice([0.3, 1.5])) for _ in range(6)]
    s, t = (1.1, 0.3), (1.1, 0.3) if seed == 0 else (-2, 2)
    field = Instance(s, t, discs, K=9, lattice=step)
    lazy = onp_ref._edges_within(task(field), onp_ref._lazy_lattice(task(field), step), math.inf)
    whole = [edge for edge in build_graph(field).edges if edge.tail != 1 and edge.head != 0]
    assert collections.Counter(e[2:] for e in lazy) == collections.Counter(e[2:] for e in whole)


def at_one_point(graph, K, C, discs=0):
    """Lay an abstract graph on one point of a lattice, so that no geometry helps a search."""
    name = {graph.source: 0, graph.target: 1, 1: 3, 2: 2}
    here = Segment((0, 0), (0, 0))
    edges = [e._replace(tail=name[e.tail], head=name[e.head], shape=here) for e in graph.edges]
    return task(Instance((0, 0), (0, 0), [(1, 0, 1)] * discs, K, C, lattice=1)), edges


def test_the_per_entry_search_keeps_an_optimal_path_of_any_graph():
    for graph, K, C in random_graphs(300, 4):
        best = min((cost for cost, theta in sums(graph, C) if theta <= K), default=None)
        job, edges = at_one_point(graph, K, C)
        found = onp_ref._per_entry_search(job, onp_ref._by_tail(edges))
        assert found.cost == (math.inf if best is None else best)
        assert constrained(Graph(found.edges, 0, 1), K, C) == best


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 11, 19, 23])
def test_the_per_entry_search_leaves_out_the_price_of_the_unavoidable_discs(seed):
    field, graph = small_graph(seed)
    for K in range(field.K + 1):
        job, best = task(replace(field, K=K)), constrained(graph, K, field.C)
        found = onp_ref._per_entry_search(job, onp_ref._by_tail(graph.edges)).cost
        assert same(found + field.C * len(job.unavoidable), math.inf if best is None else best)


@pytest.mark.parametrize(
    "second, kept",
    [
        ((5, 2), 1),
        ((5 - 1e-14, 2), 1),
        ((5 - 1e-12, 2), 2),
        ((3, 3), 1),
        ((2.9, 3), 2),
        ((8, 1), 2),
    ],
)
def test_the_per_entry_search_drops_just_the_dominated_labels(second, kept):
    """Two paths lead to vertex 2, and C is 2. The first has the length 5 and θ = 2.

    The second passes far from the target, so it arrives later even if it is cheaper.
    """
    here, far = Segment((0, 0), (0, 0)), Segment((0, 0), (50, 0))
    edges = [Edge(0, 2, 5, 2, (), here), Edge(2, 1, 99, 0, (), here)]
    edges += [Edge(0, 3, 0, 0, (), far), Edge(3, 2, *second, (), here)]
    job = task(Instance((0, 0), (0, 0), K=9, C=2))
    found = onp_ref._per_entry_search(job, onp_ref._by_tail(edges))
    assert sum(edge.head == 2 for edge in found.edges) == kept


def test_the_per_disc_search_equals_brute_force_on_any_graph():
    rng = random.Random(5)
    for graph, K, C in random_graphs(200, 5):
        edges = [e._replace(discs=tuple(rng.sample(range(4), e.theta))) for e in graph.edges]
        graph, K = replace(graph, edges=edges), min(K, 3)

        def cost(path, C=C, K=K):
            paid = len({disc for edge in path for disc in edge.discs})
            return sum(edge.length for edge in path) + C * paid if paid <= K else math.inf

        best = min(cost([edges[i] for i in path]) for path in all_paths(graph))
        job, placed = at_one_point(graph, K, C, discs=4)
        for bound, comparisons in itertools.product((math.inf, best, best - 0.1), (0, math.inf)):
            path = onp_ref._per_disc_search(job, onp_ref._by_tail(placed), bound, comparisons)
            assert cost(path) == best if best <= bound and best < math.inf else path is None
        net = onp_ref._network(graph, K, C, onp_ref._clock())
        walk = onp_ref._plain_per_disc_search(net)
        assert (cost(onp_ref._path(net, walk).edges) if walk else math.inf) == best


@pytest.mark.parametrize("seed", [*range(1, 60, 4), 0, 2, 3, 6])
def test_the_per_disc_search_is_right_with_a_tight_bound_and_either_lower_bound(seed):
    field = with_unavoidable(small_instance(seed), random.Random(seed), seed % 3)
    out, expected = onp_ref._by_tail(build_graph(field).edges), definition(field)

    def cost(bound, comparisons):
        if (edges := onp_ref._per_disc_search(task(field), out, bound, comparisons)) is None:
            return None
        return sum(e.length for e in edges) + field.C * len({d for e in edges for d in e.discs})

    for comparisons in (0, math.inf):
        assert same(cost(math.inf, comparisons), expected)
        if expected:
            assert same(cost(expected, comparisons), expected)
            assert cost(expected * (1 - 1e-6), comparisons) is None


def test_links_and_their_crossings_match_exact_arithmetic():
    """In whole numbers, discs often touch exactly. A centre on the line st is on its right."""
    rng = random.Random(8)

    def left(p, q, x):
        return (q[0] - p[0]) * (x[1] - p[1]) - (q[1] - p[1]) * (x[0] - p[0])

    for _ in range(100):
        s, t, *centres = [(rng.randint(-6, 6), rng.randint(-6, 6)) for _ in range(10)]
        discs = [(*centre, rng.randint(1, 5)) for centre in centres]
        job, expected = task(Instance(s, t, discs)), {i: [] for i in range(8)}
        for (i, a), (j, b) in itertools.permutations(enumerate(discs), 2):
            if (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 < (a[2] + b[2]) ** 2:
                opposite = (left(s, t, a) > 0) != (left(s, t, b) > 0)
                expected[i].append((j, opposite and left(a, b, s) * left(a, b, t) < 0))
        links = onp_ref._overlaps(job, job.circles)
        if all(left(a, b, x) for a, b in itertools.combinations(centres, 2) for x in (s, t)):
            assert {i: sorted(found) for i, found in links.items()} == expected
        assert all(sorted(dict(links[i])) == list(dict(expected[i])) for i in links)


def test_a_separating_cycle_is_found_just_when_there_is_one():
    def has_odd_cycle(discs, links):
        """There is none if the discs can be put on two sides, which only crossing links join."""
        pairs = [(a, b, crosses) for a in discs for b, crosses in links[a] if b in discs]
        sides = (set(s) for k in range(7) for s in itertools.combinations(discs, k))
        return not any(all(((a in s) != (b in s)) == x for a, b, x in pairs) for s in sides)

    rng = random.Random(9)
    for _ in range(200):
        links, discs = {a: [] for a in range(7)}, rng.sample(range(7), 6)
        for a, b in rng.sample(list(itertools.combinations(range(7), 2)), 9):
            links[a].append((b, crosses := rng.random() < 0.3))
            links[b].append((a, crosses))
        cycle = onp_ref._separating_cycle(discs, links)
        assert cycle <= set(discs) and bool(cycle) == has_odd_cycle(discs, links)
        assert not cycle or has_odd_cycle(cycle, links)
        assert all(sum(b in cycle for b, _ in links[a]) >= 2 for a in cycle)


def test_each_barrier_separates_the_source_from_the_target():
    rng, sizes = random.Random(10), collections.Counter()
    for _ in range(40):
        spots = (cmath.rect(rng.uniform(3, 5), k + rng.random()) for k in range(12))
        discs = [(z.real, z.imag, rng.uniform(2.2, 3.2)) for z in spots]
        field = Instance(*rng.sample([(0, 0), (12, 3)], 2), discs, K=9)
        barriers = onp_ref._barriers(task(field))
        assert sum(map(len, barriers)) == len(set().union(*barriers))
        for barrier in barriers:
            assert definition(replace(field, discs=[discs[i] for i in barrier], K=0)) is None
            sizes[len(barrier) > 1] += 1
        for K in range(len(barriers)):
            assert separated(replace(field, K=K))
    assert sizes[True] > 15 and sizes[False] > 0


@pytest.mark.parametrize("tolerances, closed", [(0.5, False), (200, True)])
def test_discs_that_overlap_within_the_tolerance_are_no_barrier(tolerances, closed):
    r = 5 * (1 + tolerances * 1e-9 / 2)
    field = Instance((0, 0), (20, 21), [(6, 0, r), (0, 8, r), (-6, 0, r), (0, -8, r)])
    assert (
        separated(field) == closed == (reference(field).cost is None) == (solve(field).cost is None)
    )


def test_a_path_that_bulges_out_of_its_ellipse_still_meets_the_discs_there():
    field = Instance((-7, 0), (7, 0), [(0, 0, 6), (0, 6, 0.75), (0, -6, 0.75)])
    assert same(solve(field).cost, definition(field))


def test_directions_hold_just_the_tangents_that_run_into_a_disc():
    rng, width = random.Random(6), math.tau / onp_ref._SECTORS
    for _ in range(1000):
        ra, rb, turn = rng.uniform(0.1, 3), rng.uniform(0.1, 3), rng.choice([1, -1])
        centre = cmath.rect((ra + rb) * rng.uniform(0, 4), rng.uniform(-3.1, 3.1))
        a, b = circles((0, 0, ra), (centre.real, centre.imag, rb))
        first, last = onp_ref._directions(a, turn, b, rb)
        for k in (first - 0.01, first + 0.01, last - 0.01, last + 0.01):
            ray = cmath.rect(1, k * width)
            start = -1j * turn * ra * ray
            hits = distance(centre, start, start + 99 * ray) < rb
            assert hits == (first < k < last) or (hits and abs(centre) < ra + rb)


def test_a_disc_hides_only_what_is_wholly_behind_it(monkeypatch):
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    a, *rest = circles((0, 0, 0.05), (20, 0, 10), (10.05, 2.7, 0.05), (35, 0, 1))
    assert [c.disc for _, c in onp_ref._visible_discs(a, 1, rest, 0, 0)] == [1, 2]
    assert [c.disc for _, c in onp_ref._visible_discs(a, 1, rest, 1, 0)] == [1, 2, 3]


@pytest.mark.parametrize("seed", range(12))
def test_a_tangent_has_met_more_than_k_visible_discs_before_it_reaches_a_hidden_one(
    seed, monkeypatch
):
    """The circle is large, and so are the tolerances, which make each blocker smaller."""
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    rng, turn, K = random.Random(seed), (1, -1)[seed % 2], seed % 3 // 2
    a = onp_ref._Circle(0, 0, rng.choice([0.1, 9]), rng.choice([0, 0.5]))
    spots = [cmath.rect(a.r + rng.uniform(0, 14), rng.uniform(0, 7)) for _ in range(300)]
    sizes = [(3, 0.5 - a.tolerance)] * 25 + [(0.2, 0)] * 275
    discs = [onp_ref._Circle(z.real, z.imag, *size) for z, size in zip(spots, sizes, strict=True)]
    visible = [c for _, c in onp_ref._visible_discs(a, turn, discs, K, 1)]
    assert len(visible) < len(discs)
    for hidden, side in itertools.product(set(discs) - set(visible), (1, -1)):
        if tangent := onp_ref._tangent(replace(a, tolerance=0), turn, hidden, side):
            p, q = complex(*tangent.start), complex(*tangent.end)
            cores = ((complex(c.x, c.y), c.r - max(a.tolerance, c.tolerance)) for c in visible)
            assert sum(distance(centre, p, q) < r for centre, r in cores) > K


def test_a_blocker_does_not_hide_a_disc_that_lends_a_larger_tolerance(monkeypatch):
    """On the way to the far disc, the tolerance grows to more than the blocker's radius."""
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    blocker, far = onp_ref._Circle(4, 0, 1, 1e-9, 0), onp_ref._Circle(9, 0, 0.1, 3, 1)
    job = replace(task(Instance((0, 0), (0, -9))), circles=[blocker, far], length_error=6)
    edges = onp_ref._departures(job, onp_ref._Circle(0, 0), 1, job.circles, math.inf)
    assert [edge.discs for edge in edges if edge.head != 1 and edge.head.circle is far] == [(), ()]


def test_a_blocker_hides_only_the_discs_that_are_farther_away_than_its_centre(monkeypatch):
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    a, blocker, nearer, beyond = circles((0, 0, 20), (100, 0, 60), (120.9, 0, 1), (121.1, 0, 1))
    visible = onp_ref._visible_discs(a, 1, [blocker, nearer, beyond], 0, 0)
    assert [c for _, c in visible] == [blocker, nearer]


@pytest.mark.parametrize("family", ["cobra", "mixed", "rows"])
def test_blockers_hide_no_tangent(family, monkeypatch):
    [(_, field)] = generate(1, families=[family], discs=45, seed=3)
    monkeypatch.setattr(onp_ref, "_VISIBLE_DISCS", 0)
    discs = task(field).circles
    assert min(len(onp_ref._visible_discs(a, 1, discs, 0, 0)) for a in discs) < len(discs)
    for a in discs[::4]:
        ends = [field.target, *field.discs]
        every = {tangent for b in ends for tangent in tangents(field.discs[a.disc], b)}
        met = {shape: set(meets(shape, discs)) for shape in every if shape.length}
        for K in (0, 1, 3):
            job = task(replace(field, K=K))
            lanes = [onp_ref._departures(job, a, turn, discs, math.inf) for turn in (1, -1)]
            built = {e.shape: set(e.discs) for e in itertools.chain(*lanes) if e.length}
            assert built == {shape: found for shape, found in met.items() if len(found) <= K}


def test_the_reduced_graph_allows_for_coarse_coordinates():
    for name, shift in (("re-entry", 2**43), ("penalty-gap", 2**39), ("grazing-row", 2**39)):
        assert same(solve(moved(hard(name), shift=shift)).cost, CASES[name]["exact"])


def test_only_a_deeply_overlapped_disc_is_entered_twice():
    twice = 0
    for seed in range(1, 400, 4):
        field = small_instance(seed)
        discs, path = task(field).circles, reference(field).path
        for disc, entries in onp_ref._entries(field.source, path, discs).items():
            assert entries == 1 or onp_ref._worth_reentering(task(field), disc)
            twice += entries > 1
    assert twice > 10


def test_when_a_disc_is_worth_reentering():
    for neighbours, worth in [
        ([(4.99, 0, 3)], True),  # at 5 the circles cross at a right angle
        ([(5.01, 0, 3)], False),
        ([(4.1, 0, 4), (-4.1, 0, 4)], False),
        ([(3.9, 0, 4), (-3.9, 0, 4)], True),
        ([(4.1, 0, 4), (-4.1, 0, 3)], True),  # one neighbour is smaller, and it cuts deeply
        ([(4.99, 0, 3), (-5.01, 0, 3)], True),
    ]:
        field = Instance((9, 9), (9, 9), [(0, 0, 4), *neighbours])
        assert onp_ref._worth_reentering(task(moved(field, cmath.rect(1, 1), 30 - 50j)), 0) == worth


def test_a_disc_is_worth_reentering_if_only_some_of_its_neighbours_overlap():
    """The further disc overlaps the one that is entered twice, and none of its other neighbours."""
    field = hard("re-entry")
    field = replace(field, discs=[*field.discs, (21, -19, 10)])
    assert same(definition(field), CASES["re-entry"]["exact"])  # 54.0574
    assert same(solve(field).cost, CASES["re-entry"]["exact"])


def test_a_neighbour_of_equal_radius_counts_as_smaller_if_its_tolerance_is_larger():
    job = task(Instance((9, 9), (9, 9), [(0, 0, 4), (4.1, 0, 4)]))
    job = replace(job, circles=[job.circles[0], replace(job.circles[1], tolerance=1e-8)])
    assert [onp_ref._worth_reentering(job, disc) for disc in (0, 1)] == [True, False]


def test_a_label_needs_a_disc_that_rounding_has_just_put_it_outside():
    """Two labels meet at the edge of disc 0. The longer has paid for it, and enters it next."""
    job = task(Instance((-5, 0), (5, 0), [(0, 1 + 1e-9, 1), (0, -9, 1)], K=1))
    at = {0: (-5, 0), 1: (5, 0), 2: (0, 0), 3: (0, 0)}
    rows = [(0, 3, 5, (1,)), (0, 2, 6, (0,)), (2, 3, 0, ()), (3, 1, 5, (0,))]
    edges = [Edge(u, v, length, 0, met, Segment(at[u], at[v])) for u, v, length, met in rows]
    assert onp_ref._per_disc_search(job, onp_ref._by_tail(edges), math.inf, math.inf) == edges[1:]


def test_a_sealed_instance_is_answered_without_trying_every_way_through_its_rings():
    def ring(x, radius, count, r):
        spots = (x + cmath.rect(radius, 1 + k * math.tau / count) for k in range(count))
        return [(z.real, z.imag, r) for z in spots]

    # Each ring round the source costs one disc, and the one round the target two.
    discs = [*ring(0, 3.2, 10, 1.5), *ring(0, 7, 23, 1.5), *ring(26, 5, 7, 4.2)]
    steps = itertools.count()
    field = Instance((0, 0), (26, 0), discs, K=3, C=1)
    assert solve(field, progress=lambda _: next(steps)).cost is None and next(steps) < 100_000


def with_unavoidable(field, rng, count):
    """Lay discs over the ends, from a tenth of the others' size to the whole instance's."""
    r, over = max([1, *(d.r for d in field.discs)]), []
    for _ in range(count):
        size = r * rng.choice([0.1, 0.5, 1, 1, 3])
        centre = complex(*rng.choice([field.source, field.target]))
        centre += cmath.rect(size * rng.random(), rng.uniform(0, 7))
        over.append((centre.real, centre.imag, size))
    return replace(field, discs=[*field.discs, *over], K=field.K + count)


def test_leaving_out_the_unavoidable_discs_changes_no_answer():
    rng, count, reentries = random.Random(40), 40, 0
    for seed in [*range(count // 2), *range(1, 4 * count, 4)]:  # the latter are made to re-enter
        field = with_unavoidable(small_instance(seed), rng, rng.randint(1, 3))
        field = replace(field, C=rng.choice([field.C, 1e5]))
        answer, expected = solve(field), reference(field)
        assert same_answer(answer, expected) and same(answer.length, expected.length), seed
        reentries += not same(answer.cost, answer.paper_cost)
    assert reentries > count / 20


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("C", [1e5, 1e15])
def test_expensive_unavoidable_discs_do_not_widen_the_search(method, C):
    def stages(field):
        seen = collections.Counter()
        solve(field, method, progress=lambda stage: seen.update([stage]))
        return seen["building the TAG"]

    field = load("cobra-0-n110", 20, C)
    over = [(x + 0.5, y, r) for x, y in (field.source, field.target) for r in (1, 2, 3)]
    assert stages(replace(field, discs=[*field.discs, *over])) < 2 * stages(field)


@pytest.mark.parametrize("lattice", [None, 2])
def test_the_bound_on_the_theta_that_remains_changes_no_answer(lattice, monkeypatch):
    rng, fields = random.Random(41), []
    for _, field in generate(24, families=["dense", "nested", "re-entry"], discs=5):
        field = with_unavoidable(field, rng, rng.randint(1, 2))
        K, C = field.K - rng.choice([0, 0, 1]), rng.choice([field.C, 300])
        fields.append(replace(field, K=K, C=C, lattice=lattice and 2 * lattice))
    answers = list(map(solve, fields))
    monkeypatch.setattr(onp_ref, "_theta_to_go", lambda job, edge: -len(job.unavoidable))
    assert all(map(same_answer, answers, map(solve, fields)))
    assert {answer.status for answer in answers} == {"optimal", "infeasible"}


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("lattice", [None, 1])
def test_the_price_of_a_disc_around_the_target_does_not_widen_the_search(lattice, method):
    def steps(C):
        seen, discs = [], [(20, 0, 5), (100, 100, 5), (-100, -100, 5)]
        answer = solve(
            Instance((0, 0), (20, 0), discs, 1, C, lattice), method, progress=seen.append
        )
        assert answer.cost == 20 + C
        return len(seen)

    assert steps(1000) < 1.2 * steps(0)


def test_a_high_price_is_tried_a_few_discs_at_a_time(monkeypatch):
    rings = [cmath.rect(R, k * math.tau / n) for R, n in ((3, 6), (7, 11)) for k in range(n)]
    field = Instance((0, 0), (12, 1), [(z.real, z.imag, 2.1) for z in rings], K=50, C=1e5)
    real, bounds = onp_ref._reduced_graph, []
    monkeypatch.setattr(onp_ref, "_reduced_graph", lambda t, b: bounds.append(b) or real(t, b))
    answer, expected = solve(field), reference(field)
    assert same_answer(answer, expected) and same(answer.length, expected.length)
    assert answer.theta == 2 and max(bounds) < 4 * field.C


def separated(field):
    return len(onp_ref._barriers(task(field))) > field.K


def test_a_ring_round_both_ends_or_neither_is_no_barrier():
    ring = [(9 * math.cos(k / 2), 9 * math.sin(k / 2), 3) for k in range(13)]
    for x, z in itertools.permutations([-40, -20, -3, 4, 20, 40], 2):
        field = moved(Instance((x, 0.5), (z, 1), ring), cmath.rect(1, x), 17 - 23j)
        for scale in (1, 1e-6):
            assert separated(moved(field, scale)) == ((abs(x) < 9) != (abs(z) < 9))


@pytest.mark.parametrize(
    "rival, dominated",
    [
        ((10, (5, 7)), True),
        ((10.001, (5, 7)), False),
        ((9, (4, 5, 7)), False),
        ((1, (6, 8)), False),  # it would need a third disc
        ((10, (5,)), True),
        ((10.001, (5,)), False),
        ((13, (7,)), True),  # longer by one price, but with one disc fewer
        ((13.001, (7,)), False),
    ],
)
def test_when_a_label_is_dominated(rival, dominated):
    assert onp_ref._dominated((10, (6, 7)), {7}, [rival], C=3) == dominated


def test_a_row_along_the_straight_line_is_no_barrier():
    row = Instance((0, 0), (20, 0), [(x, 0, 2) for x in range(4, 17)])
    for k in range(200):
        assert not separated(moved(row, cmath.rect(1, k / 31), 0.1))


@pytest.mark.parametrize("lattice", [None, 2])
def test_thick_rings_are_answered_without_trying_every_set_of_discs(lattice):
    ring = [
        (12 * math.cos(k * math.tau / 12), 12 * math.sin(k * math.tau / 12), 5) for k in range(12)
    ]
    for s, t in itertools.permutations([(0, 0), (30, 0)]):
        field = Instance(s, t, ring * 7, K=6, C=1, lattice=lattice)
        assert solve(field, time_limit=60).status == "infeasible"
        assert solve(replace(field, K=7), time_limit=60).cost == pytest.approx(37)


@pytest.mark.parametrize("C", [1e-320, 1e-12, 1e15, 1e90])
def test_extreme_prices(C):
    for name in ("enclosed-one-way-out", "re-entry", "penalty-gap"):
        field = replace(hard(name), C=C)
        assert same(solve(field).cost, definition(field))


@pytest.mark.parametrize("solver", [reference, solve])
@pytest.mark.parametrize("C", [1e10, 1e17, 1e90])
def test_a_huge_price_hides_no_gain_in_length(solver, C):
    field = replace(hard("re-entry"), K=2, C=C)
    answer = solver(replace(field, discs=[*field.discs, (*field.source, 0.1)]))
    assert answer.theta == 2 and same(answer.length, CASES["re-entry"]["exact"] - 1)


# ==================================================================================================
# Part II: the audit. Each wrong solution here is rejected by one guard alone.
# ==================================================================================================

CROSSED = Instance((-2, 0), (2, 0), [(0, 0, 1), (0, 5, 1)], K=1, C=0.25)
ACROSS = Edge(0, 1, 4, 1, (0,), Segment((-2, 0), (2, 0)))  # its optimal path


def audited(field, method, *edges):
    return onp_ref._audited(task(field), method, edges, onp_ref.Result("optimal"))


@pytest.mark.parametrize(
    "K, method, change, reason",
    [
        (1, "exact", {"shape": Segment((-2, 1e-6), (2, 0)), "length": 4 + 1e-6}, "starts at"),
        (1, "exact", {"shape": Segment((-2, 0), (2, 1e-6)), "length": 4 + 1e-6}, "ends at"),
        (1, "paper", {"discs": ()}, "meets"),
        (2, "exact", {"discs": (0, 1)}, "meets"),
        (1, "paper", {"theta": 0}, "θ = 0"),
        (0, "exact", {}, "θ = 1"),
        (1, "paper", {"theta": 2}, "θ = 2"),
        (1, "exact", {"length": 4 + 1e-7}, "length"),
        (1, "exact", {"length": 4 - 1e-7}, "length"),
    ],
)
def test_each_guard_of_the_audit_rejects_its_wrong_solution(K, method, change, reason):
    assert audited(CROSSED, method, ACROSS).cost == 4.25
    with pytest.raises(AuditError, match=reason):
        audited(replace(CROSSED, K=K), method, ACROSS._replace(**change))


def test_the_audit_rejects_a_wrong_sweep_and_a_move_that_is_off_the_lattice():
    half = Edge(0, 1, math.pi, 0, (), Arc((1, 0), (-1, 0), (0, 0), math.pi - 1e-6))
    with pytest.raises(AuditError, match="sweep"):
        audited(Instance((1, 0), (-1, 0), [(0, 0, 1)]), "exact", half)
    knight = Edge(0, 1, math.sqrt(5), 0, (), Segment((0, 0), (2, 1)))
    with pytest.raises(AuditError, match="lattice move"):
        audited(Instance((0, 0), (2, 1), lattice=1), "exact", knight)


def test_the_two_searches_must_be_consistent():
    def cheaper(paper, length, theta):
        path = paper and onp_ref.Path((0, 1), ("the paper's",), *paper)
        once = [ACROSS._replace(length=length, theta=theta)]
        found = onp_ref._cheaper(task(CROSSED), path, once)
        return "once" if found is once else found

    assert cheaper((4, 1), 4 + 1e-10, 1) == cheaper((3.5, 3), 4, 1) == ("the paper's",)
    assert cheaper((4, 2), 4, 2) == cheaper((4 + 1e-9, 1), 4, 2) == cheaper(None, 4, 2) == "once"
    for paper in [(4 - 1e-9, 1), (4.1, 0)]:
        with pytest.raises(AuditError, match="cannot match the paper's cost"):
            cheaper(paper, 4, 2)
    for paper in [(4 + 1e-9, 1), None]:
        with pytest.raises(AuditError, match="missed a path"):
            cheaper(paper, 4, 1)


def test_a_known_path_must_not_be_lost(monkeypatch):
    real = onp_ref._sufficient_graph
    monkeypatch.setattr(onp_ref, "_sufficient_graph", lambda job: (real(task(ONE_DISC))[0], 4.25))
    assert solve(CROSSED).cost == 4.25  # though the first reduced graph lacks this path


def test_the_path_behind_the_papers_cost_is_audited_too(monkeypatch):
    def too_long(net, found, real=onp_ref._result):
        result = real(net, found)
        edges = tuple(edge._replace(length=edge.length * 1.001) for edge in result.path.edges)
        return replace(result, path=replace(result.path, edges=edges))

    monkeypatch.setattr(onp_ref, "_result", too_long)
    with pytest.raises(AuditError, match="length") as caught:
        solve(hard("re-entry"))
    assert pickle.loads(pickle.dumps(caught.value)).instance == hard("re-entry")


@pytest.mark.parametrize(
    "name, options, constants, searches",
    [
        ("twins", {}, {}, "_sufficient_graph _per_disc_search _audited"),
        ("re-entry", {}, {}, "_sufficient_graph _per_disc_search _audited _audited"),
        ("twins", {"plain": True}, {}, "_whole_graph _per_disc_search _edges_within _audited"),
        ("twins", {"method": "psa"}, {}, "_whole_graph _audited"),
        (
            "twins",
            {"method": "paper"},
            {"_FEW_DISCS": 2},
            "_sufficient_graph _edges_within _audited",
        ),
        ("twins", {"method": "paper"}, {"_FEW_DISCS": 1}, "_sufficient_graph _audited"),
        ("lattice-off-grid-ends", {"method": "paper"}, {}, "_sufficient_graph _audited"),
    ],
)
def test_which_searches_check_each_other(name, options, constants, searches, monkeypatch):
    calls = []
    for step in [
        "_sufficient_graph",
        "_whole_graph",
        "_per_disc_search",
        "_edges_within",
        "_audited",
    ]:
        real = getattr(onp_ref, step)
        monkeypatch.setattr(onp_ref, step, lambda *a, s=step, f=real: calls.append(s) or f(*a))
    for constant, value in constants.items():
        monkeypatch.setattr(onp_ref, constant, value)
    solve(hard(name), **options)
    assert calls == searches.split()


@pytest.mark.parametrize(
    "relative, absolute, tolerances, surely, maybe",
    [
        (0, 0, 0.2, False, False),
        (0, 0, 0.3, False, True),
        (0, 0, 1.9, False, True),
        (0, 0, 2.1, True, True),
        (0, 1e-8, -14.8, False, False),  # 3 times the absolute error is 15 tolerances
        (0, 1e-8, -14.7, False, True),
        (0, 1e-8, 16.9, False, True),
        (0, 1e-8, 17.1, True, True),
        (1e-8, 0, 11.9, False, True),  # the relative error of the radius is 10 tolerances
        (1e-8, 0, 12.1, True, True),
    ],
)
def test_the_audit_accepts_either_answer_between_two_depths(
    relative, absolute, tolerances, surely, maybe
):
    field = Instance((-3, 0), (3, 0), [(0, 2 - tolerances * 2e-9, 2)])
    audit = onp_ref._audit(field, [Segment((-3, 0), (3, 0))], relative, absolute)
    assert (bool(audit.surely), bool(audit.maybe)) == (surely, maybe)


def test_a_path_that_barely_leaves_a_disc_may_enter_it_once_or_twice():
    for y, entries in [(2 - 1e-8, (1, 1)), (2 - 3e-9, (1, 2)), (2 - 1e-9, (1, 2)), (2.1, (2, 2))]:
        path = [Segment((-3, 0), (0, y)), Segment((0, y), (3, 0))]
        audit = onp_ref._audit(Instance((-3, 0), (3, 0), [(0, 0, 2)]), path)
        assert (audit.surely[0], audit.maybe[0]) == entries


@pytest.mark.parametrize(
    "discs, lattice, count, relative, absolute, gap",
    [
        ([(4, 9, 2), (4, 19, 3)], None, 1, 0, 0, 4 * 2e-9),
        ([(4, 9, 2)], None, 40, 1e-6, 1e-7, 4 * 2e-9 + 2e-7 + 2e-6),
        ([(4, 9, 2)], 4, 2, 1e-6, 0, 4 * 4e-9 + 2e-6),
        ([(4, 9, 2)], 1, 2, 1e-6, 0, 4 * 2e-9 + 1e-6),
        ([(4, 99, 20)], None, 1, 1e-6, 0, 4 * 20e-9 + 8e-6),
        ([], None, 1, 0, 0, 4 * 8e-9),
        ([(4, 9, 2), (4, 2.0**30, 2.0**30)], None, 1, 0, 0, 4 * 8 * 2**-19),
    ],
)
def test_the_gap_and_the_error_in_length_that_the_audit_allows(
    discs, lattice, count, relative, absolute, gap
):
    """The formulas are those under "The audit" in proofs.md."""
    field = Instance((0, 0), (8, 0), discs, lattice=lattice)
    path = [Segment((8 * k / count, 0), (8 * (k + 1) / count, 0)) for k in range(count)]
    leeway = onp_ref._audit(field, path, relative, absolute).leeway
    assert same(leeway, gap * min(4 * count + 4, 100) + (relative + 1e-10) * 8)
    for miss, valid in [(0.99 * gap, True), (1.01 * gap, False)]:
        short = [*path[:-1], replace(path[-1], end=(8 - miss, 0))]
        late = [replace(path[0], start=(miss, 0)), *path[1:]]
        for broken in (short, late):
            audit = onp_ref._audit(field, broken, relative, absolute)
            assert (audit.fault is None) == valid and same(audit.length, 8, 1e-14)


@pytest.mark.parametrize(
    "height, sweep, valid",
    [(0.0019, 0, True), (0.0021, 0, False), (0, 0.0104, True), (0, 0.0106, False)],
)
def test_how_far_an_arc_may_miss_its_end(height, sweep, valid):
    """The gap is 0.001 and the relative error 0.01. The radius is 4."""
    for sign in (1, -1):
        arc = Arc((4, 0), (0, 4 + sign * height), (0, 0), math.pi / 2 + sign * sweep)
        assert (not onp_ref._path_fault(Instance(arc.start, arc.end), [arc], 0.001, 0.01)) == valid
        if sweep > 0.0105:
            assert "by 0.0424" in onp_ref._path_fault(
                Instance(arc.start, arc.end), [arc], 0.001, 0.01
            )
        nearly_half = Arc((4, 0), (-4, -sign * 0.1), (0, 0), sign * 3.14)
        assert same(
            onp_ref._with_true_sweep(nearly_half).sweep, sign * (math.pi + math.atan(0.025))
        )
        repaired = onp_ref._with_true_sweep(replace(arc, sweep=arc.sweep + sign * 2 * math.tau))
        assert same(repaired.sweep, math.pi / 2 + sign * 2 * math.tau)


def test_the_distance_to_a_piece_matches_sampling():
    rng = random.Random(11)
    for _ in range(100):
        centre, point = (complex(rng.uniform(-3, 3), rng.uniform(-3, 3)) for _ in "cp")
        start, sweep = rng.uniform(-4, 4), rng.uniform(-6, 6)
        on_arc = [centre + cmath.rect(2, start + sweep * k / 300) for k in range(301)]
        p, q, c, x = ((z.real, z.imag) for z in (on_arc[0], on_arc[-1], centre, point))
        assert same(onp_ref._distance(x, Segment(p, q)), distance(point, on_arc[0], on_arc[-1]))
        nearest = min(abs(z - point) for z in on_arc)
        assert -1e-9 < nearest - onp_ref._distance(x, Arc(p, q, c, sweep)) < 0.02


def test_a_lattice_move_runs_along_an_axis_or_a_diagonal():
    field = Instance((90, 90), (99, 99), lattice=0.5)
    for i, j in itertools.product(range(-3, 4), repeat=2):
        move = Segment((1.5, 2.5), (1.5 + i / 2, 2.5 + j / 2))
        straight = i * j == 0 or abs(i) == abs(j)
        assert onp_ref._is_lattice_move(move, field, 0.5, 1e-9) == straight
    assert not onp_ref._is_lattice_move(
        Segment((0.5, 0), (2, 2)), Instance((0.5, 0), (9, 9)), 1, 1e-9
    )
    for piece, valid in [
        (Segment((0.2, 0), (0.2, 0)), True),
        (Segment((-0.2, 0), (1, 0)), False),
        (Arc((0, 0), (1, 0), (0.5, 0), math.pi), False),
    ]:
        assert onp_ref._is_lattice_move(piece, field, 0.5, 1e-9) == valid


def test_merging_absorbs_only_negligible_pieces():
    first, second = Arc((1, 0), (0, 1), (0, 0), 1.5), Arc((0, 1), (-1, 2), (0, 2), -1.5)
    step, bend = Segment((0, 1), (0, 1.01)), [Segment((0, 0), (1, 0.2)), Segment((1, 0.2), (2, 0))]
    assert onp_ref._merged([first, second], 0.1) == (first, second)
    onward = Arc((0, 1), (-1, 0), (0, 0), 1.5)
    assert onp_ref._merged([first, onward], 0.1) == (Arc((1, 0), (-1, 0), (0, 0), 3),)
    assert onp_ref._merged([first, step], 0.1) == (replace(first, end=step.end),)
    assert onp_ref._merged([step, second], 0.1) == (second,)
    assert onp_ref._merged(bend, 0.1) == tuple(bend)
    assert onp_ref._merged(bend, 0.3) == (Segment((0, 0), (2, 0)),)


@pytest.mark.parametrize("step, origin", [(1e-12, 0), (0.1, 0), (1e12 / 3, 0), (0.1, 1e9)])
def test_a_lattice_path_is_merged_into_its_straight_runs(step, origin):
    s, t = (origin, 3 * step), (origin + 7 * step, 10 * step)
    assert solve(Instance(s, t, lattice=step)).path == (Segment(s, t),)
    assert len(solve(Instance(s, (origin + 2 * step, 4 * step), lattice=step)).path) == 2
    assert len(solve(Instance(s, (origin + 2 * step, 3.1 * step), lattice=step)).path) == 2


def test_a_bend_of_half_a_tolerance_is_kept_beside_a_huge_disc():
    field = Instance((0, 0), (2, 0), [(0, 9, 1), (0, 3e9, 1e9)])
    ends = [(0, 0), (1, 5e-10), (2, 0)]
    edges = [Edge(0, 1, 1, 0, (), Segment(p, q)) for p, q in itertools.pairwise(ends)]
    assert len(audited(field, "exact", *edges).path) == 2


def test_the_audit_counts_an_entry_that_is_not_followed_by_an_exit():
    path = [Segment((-3, 0), (3, 0)), Segment((3, 0), (0, 0))]
    assert onp_ref._entries((-3, 0), path, circles((0, 0, 1))) == {0: 2}


def test_the_audit_is_as_coarse_as_the_coordinates_and_the_discs_that_the_path_is_near():
    def gap(field, *points):
        path = list(map(Segment, points, points[1:]))
        audit = onp_ref._audit(field, path)
        return (audit.leeway - 1e-10 * audit.length) / (4 * len(path) + 4)

    loop = [Segment((0, 0), (3, 0)), Segment((3, 0), (0, 1e-6))]  # the length 6 sets the gap
    assert not onp_ref._audit(Instance((0, 0), (0, 0), [(0, 99, 9)]), loop, 1e-6).fault
    ends, small, R = [(0, 0), (8, 0)], (4, -1, 1), 2.0**30
    assert same(gap(Instance(*ends, [small, (4, R, R)]), *ends), 4 * 8 * 2**-19)
    assert same(gap(Instance(*ends, [small, (4, R + 1, R)]), *ends), 4e-9)
    assert same(gap(Instance(*ends, [(4, 99, 1)]), (0, 0), (0, -R), (8, 0)), 4 * 8 * 2**-22)


def test_each_algorithm_catches_a_fault_in_the_other(monkeypatch, cli):
    with monkeypatch.context() as patch:
        patch.setattr(onp_ref, "_yen", lambda *_: iter(()))
        with pytest.raises(AuditError, match="missed a path"):
            solve(hard("penalty-gap"), plain=True)
    with monkeypatch.context() as patch:
        search = onp_ref._per_entry_search
        patch.setattr(onp_ref, "_per_entry_search", lambda task, out, *_: search(task, out, 3))
        with pytest.raises(AuditError, match="missed a path"):
            for _, field in generate(9, families=["cobra"], discs=30):
                solve(field)
    monkeypatch.setattr(onp_ref, "_per_disc_search", lambda *_: None)
    status, out, err = cli("cobra.txt", 3, 1)
    assert (status, out) == (4, "") and "cannot match" in err and '"discs"' in err


@pytest.mark.parametrize("stage", ["building the TAG", "searching for paths", "searching labels"])
def test_the_time_limit_stops_every_stage(stage, monkeypatch):
    now = [0]

    def progress(name):
        now[0] += 100 * name.startswith(stage)

    monkeypatch.setattr(onp_ref.time, "monotonic", lambda: now[0])
    with pytest.raises(TimeLimitError, match="no optimum is claimed"):
        solve(load("cobra.txt", 1, 1), time_limit=50, progress=progress)


def test_answers_do_not_depend_on_the_hash_seed():
    script = """if 1:
        import onp_ref as o
        print([o.dumps(o.solve(field)) for _, field in o.generate(19)])
        graph = o.Graph.from_edges([(u, v, 1, 0) for u in "abcde" for v in "abcde"], "a", "e")
        print([path.vertices for path in o.k_shortest_paths(graph)])"""
    runs = [
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert runs[0] == runs[1] and b"optimal" in runs[0]


# ==================================================================================================
# Parts I and II: the guarantee, against the exact solver
# ==================================================================================================
#
# Each layout is exactly degenerate. It gives s, t and the discs as complex numbers, at about unit
# size. `near_miss` then turns, scales and moves it, and adds noise of about a tolerance. A disc is
# its centre and its radius, and perhaps the share of a tolerance by which that radius is to grow.


def unit(rng):
    return cmath.rect(1, rng.uniform(0, math.tau))


def slide(rng):
    """A distance along a boundary. Near a contact, 3e-5 of it makes a tolerance of depth."""
    return rng.choice([0, 1, -1, 1, -1]) * 10 ** rng.choice([rng.uniform(-10, 0), -4.5, 0.3])


def any_radius(rng):
    return rng.choice([1, 1, rng.uniform(0.3, 3)])


def crossing_at_the_source(rng):
    angles = [0, *(rng.choice([math.pi + slide(rng), slide(rng), rng.uniform(0, 7)]) for _ in "bc")]
    radii = [any_radius(rng) for _ in angles]
    discs = [(cmath.rect(r, angle), r) for r, angle in zip(radii, angles, strict=True)]
    return 0j, rng.uniform(1, 6) * unit(rng), discs[: rng.randint(1, 3)]


def notch_at_the_source(rng):
    """The source is just outside the circle that the path follows, and just inside another."""
    r, other = any_radius(rng), any_radius(rng)
    discs = [(r, r, -rng.uniform(0.8, 1)), (cmath.rect(other, rng.uniform(0.05, 0.4)), other, 0.24)]
    return 0j, r + cmath.rect(r * rng.uniform(1, 2), rng.uniform(-1.5, -0.5)), discs


def on_a_huge_disc(rng):
    """Return its radius, the distance along it that drops by a tolerance, and a far point on it."""
    R = 10 ** rng.uniform(rng.choice([1, 5, 5]), 8)
    far = -1j * R + 1j * cmath.rect(R * (1 + 1e-9), -min(1, 1000 / R))
    return R, math.sqrt(2 * R * max(1e-9, 1.5e-14 * R)), far


def bump_where_the_path_lands(rng):
    """A small disc pokes out of a huge one by less than a tolerance, just before the path lands."""
    (R, near, t), r = on_a_huge_disc(rng), any_radius(rng)
    discs = [(-1j * R, R, -rng.uniform(0.7, 1)), (-1j * r, r, -rng.uniform(0, 1))]
    return -near * rng.uniform(0.1, 0.6), t, discs


def small_discs_on_a_huge_one(rng):
    R, near, t = on_a_huge_disc(rng)
    discs = [(-1j * R, R)]
    for _ in range(rng.randint(1, 3)):
        r, angle = any_radius(rng), rng.choice([0, near * rng.uniform(-1, 1), slide(rng)]) / R
        discs.append((-1j * R + 1j * cmath.rect(R + rng.choice([-r, -r, r]), angle), r))
    return -near * 10 ** rng.uniform(-1, 1), t, discs


def both_sides_of_a_line(rng):
    radii = [any_radius(rng) * rng.choice([1, 1, 1, 1e3, 1e7]) for _ in range(rng.randint(2, 5))]
    discs = [(complex(slide(rng), rng.choice([r, -r])), r) for r in radii]
    s, t = (complex(x * rng.uniform(0.5, 4), rng.choice([0, 0, slide(rng)])) for x in (-1, 1))
    return s, t, discs


def chain_of_discs(rng):
    """Each disc touches the last, from outside or from inside."""
    discs, contacts = [(0j, any_radius(rng))], []
    for _ in range(rng.randint(1, 4)):
        (centre, last), r, way = discs[-1], any_radius(rng), unit(rng)
        discs.append((centre + way * (last + rng.choice([r, r, -r])), r))
        contacts.append(centre + way * last)
    middle, across = rng.choice(contacts), unit(rng)
    return middle - rng.uniform(0, 4) * across, middle + rng.uniform(0, 4) * across, discs


def hexagonal_packing(rng):
    spots = [0j, *(cmath.rect(2, k * math.tau / 6) for k in range(6))]
    places = [1, -1, cmath.rect(2 / math.sqrt(3), math.pi / 6), math.sqrt(3) * 1j, 4 * unit(rng)]
    return *rng.sample(places, 2), [(spot, 1) for spot in rng.sample(spots, rng.randint(3, 6))]


def long_row(rng):
    """The path runs along a row of discs that all touch one line."""
    pitch, count = rng.choice([2, 2, 0.5, 3, 1000]), rng.randint(3, 6)
    radii = [rng.choice([1, 1, 1, 0.5]) for _ in range(count)]
    discs = [(complex(pitch * k, -r), r) for k, r in enumerate(radii)]
    heights = [rng.choice([0, -0.4, -0.4]) for _ in "st"]
    return complex(-2, heights[0]), complex(pitch * (count - 1) + 2, heights[1]), discs


def nearly_equal_discs(rng):
    discs = [(unit(rng) * rng.choice([0, 10 ** rng.uniform(-16, -7)]), 1) for _ in range(3)]
    discs += [(2 * unit(rng), 1)] * rng.randint(0, 1)
    return -rng.choice([1, 1.5]) + 0j, rng.choice([1, 3]) * cmath.rect(1, rng.uniform(-1, 1)), discs


def ring_around_the_source(rng):
    """The only free ways out are where two discs touch."""
    count = rng.randint(3, 5)
    r = math.sin(math.pi / count)
    discs = [
        (cmath.rect(1, k * math.tau / count), r * rng.choice([1, 1, 1.1])) for k in range(count)
    ]
    return 0j, rng.uniform(1, 3) * unit(rng), discs


def wall_inside_a_disc(rng):
    """The way round a wall comes to the boundary of the disc that holds s and t, or leaves it."""
    r = rng.uniform(1.6, 2)
    wall = [(1j * (3 - r + rng.choice([0, 0, 0.3])), r), (-2j, 2.5)]
    return -2.3 + 0.3j, 2.3 + 0.5j, [(0j, 3), *wall, *wall[: rng.randint(0, 2)]]


def crossing_where_tangents_meet(rng):
    """The path passes the tangent points of a row, just where it enters a disc that it pays for."""
    r, row = rng.uniform(0.2, 0.6), [(complex(3 * k, -1), 1) for k in (-1, 1, 2)]
    paid = (cmath.rect(r, rng.uniform(-1.2, 1.2)), r, rng.uniform(0.85, 1.15))
    return -1.1 - 0.8j, 1.1 - 0.8j, [(-1j, 1, 0), paid, (-2.5j, 2), *row]


def entry_where_tangents_leave(rng):
    """The path follows a doubled disc into another, at a point from which more tangents leave.

    Rounding slides their vertices along the circle, and farther if the next disc is near.
    """
    r, radii = rng.uniform(0.8, 2), [any_radius(rng) for _ in "abc"]
    entered = (
        cmath.rect(r, rng.uniform(-1.5, -1.25)),
        r,
        rng.choice([0, *[rng.gauss(1, 0.03)] * 4]),
    )
    resting = [(complex(10 ** rng.uniform(-1.2, -0.3), r), r, 0) for r in radii]
    s, t = (cmath.rect(1.05, math.pi / 2 + angle) - 1j for angle in (1, -0.9))
    return s, t, [(-1j, 1, 0), (-1j, 1, 0), entered, *resting]


LAYOUTS = [
    crossing_at_the_source,
    notch_at_the_source,
    bump_where_the_path_lands,
    small_discs_on_a_huge_one,
    both_sides_of_a_line,
    chain_of_discs,
    hexagonal_packing,
    long_row,
    nearly_equal_discs,
    ring_around_the_source,
    wall_inside_a_disc,
    crossing_where_tangents_meet,
    entry_where_tangents_leave,
]


def with_noise(field, rng, shares=()):
    """Change each radius by its share of a tolerance, or else at random.

    Most changes are 0.1 to 3 tolerances, often near where a decision turns. The rest are 0, or
    1e-16 to 1e-6 of the radius.
    """
    discs = []
    for (x, y, r), T, share in itertools.zip_longest(field.discs, tolerances_of(field), shares):
        usual = [rng.uniform(0.1, 0.25), -rng.uniform(0.7, 1), rng.uniform(0.7, 1.1)]
        usual.append(rng.choice([1, -1]) * rng.uniform(0.1, 3))
        rare = rng.choice([0, r, -r]) * 10 ** rng.uniform(-16, -6)
        noise = rare if rng.random() < 0.15 else T * rng.choice(usual)
        discs.append((x, y, r + (noise if share is None else T * share)))
    return replace(field, discs=discs)


def near_miss(seed, number, layout=None):
    """One instance in which circles, the source and the target almost touch."""
    rng = random.Random(f"{seed}-{number}")
    s, t, spots = (layout or LAYOUTS[number % len(LAYOUTS)])(rng)
    discs = [(centre.real, centre.imag, r) for centre, r, *_ in spots]
    shares, radii = [share for spot in spots for share in spot[2:]], [r for _, _, r in discs]
    if rng.random() < 0.15:  # a source on a boundary
        x, y, r = min(discs, key=lambda disc: rng.random() * disc[2])
        s = complex(x, y) + r * unit(rng)
    if rng.random() < 0.15:  # a tiny disc makes every tolerance as small as rounding allows
        discs.append((9, 9, max(1e-7, max(radii) / 1e10)))
    ends = ((end.real, end.imag) for end in rng.sample([s, t], 2))
    K, C = rng.choice([0, 0, 0, 0, 1, 1, 2, 3]), rng.choice([0, 0.01, 0.3, 5])
    turn = rng.choice([1, unit(rng), unit(rng)]) * rng.choice([1, 1, 1e-9, 1e9, rng.uniform(1, 9)])
    reach = min(rng.choice([0, 0, 100, 5e6]), 1e11 * min(r for _, _, r in discs))
    field = moved(Instance(*ends, discs, K, C), turn, turn * reach * unit(rng), rng.random() < 0.5)
    discs = list(with_noise(field, rng, shares).discs)
    discs += rng.choices(discs, k=rng.choice([0, 0, 0, 1]))  # an equal disc
    return replace(field, discs=rng.sample(discs, len(discs)))


def lattice_near_miss(seed, number):
    """One instance whose discs almost touch an edge or a vertex of a small lattice, or an end."""
    rng = random.Random(f"lattice-{seed}-{number}")
    step, origin = rng.choice([1, 0.1, 1e-9 / 3, 7e8]), rng.choice([0, 0, 5_000_000]) * (1 + 1j)
    ends = [x + rng.choice([0, 0, 0.5, 0.3 + 0.2j, slide(rng) / 1e5]) for x in (0j, 3 + 1j)]
    discs = []
    for _ in range(rng.randint(2, 5)):
        vertex, r = complex(rng.randint(0, 3), rng.randint(0, 1)), rng.choice([0.2, 0.5, 0.7])
        edge = rng.choice([1, 1j, 1 + 1j, 1 - 1j])
        on_edge = vertex + edge * rng.choice([0.5, slide(rng) / 2]) + r * 1j * edge / abs(edge)
        centre = rng.choice([on_edge, on_edge, rng.choice([vertex, *ends]) + r * unit(rng)])
        discs.append((centre.real, centre.imag, r))
    s, t = ((end.real, end.imag) for end in rng.sample(ends, 2))
    field = Instance(s, t, discs, rng.choice([0, 0, 1, 2]), rng.choice([0, 0.1, 1]))
    return replace(with_noise(moved(field, step, step * origin), rng), lattice=step)


def solve_as_if_large(field):
    """Use the shortcuts that otherwise wait for a large instance."""
    with mock.patch.multiple(onp_ref, _VISIBLE_DISCS=0, _COMPARISONS_PER_EDGE=0):
        return solve(field)


def breaches(field, solvers=(solve, solve_as_if_large, reference)):
    """Yield each way in which these solvers break "The guarantee" in model.md."""
    tolerances = tolerances_of(field)
    largest = max(tolerances)
    upper = with_radii_reduced(field, [tolerance / 4 for tolerance in tolerances])
    lower = functools.cache(lambda: with_radii_reduced(field, [2.5 * largest] * len(tolerances)))
    doubtful = doubtful_discs(field)

    def error(cost, tangents):
        return 1e-10 * cost + 10 * largest * (tangents + 1) if cost < math.inf else 0

    most = {False: upper(False), True: upper(True, doubtful)}
    for solver in solvers:
        try:
            answer = solver(field)
        except AuditError as doubt:
            yield f"{solver.__name__} doubts its answer: {doubt.reason}"
            continue
        for per_entry, cost in [(False, answer.cost), (True, answer.paper_cost)]:
            cost, (high, tangents) = math.inf if cost is None else cost, most[per_entry]
            model = f"{solver.__name__}, {'per entry' if per_entry else 'per disc'}"
            if cost > high + error(high, tangents):
                yield f"{model}: {cost} is above {high}"
            elif cost < high - error(high, tangents):  # otherwise the lower bound holds too
                low, tangents = lower()(per_entry and not doubtful)
                if cost < low - error(low, tangents):
                    yield f"{model}: {cost} is below {low}"


def doubtful_discs(field):
    """The discs that a path may enter once or twice, by "The guarantee" in model.md."""
    near, discs = 5 * max(tolerances_of(field)), list(dict.fromkeys(as_complex(field)))
    ends, points = [complex(*field.source), complex(*field.target)], []
    if field.lattice:
        points = [(complex(*vertex), []) for vertex in build_graph(field).points[2:]]
    else:  # where two circles touch, if the source and the target are circles of radius 0
        for (a, r), (b, q) in itertools.permutations([*discs, *((end, 0) for end in ends)], 2):
            if a != b and r >= q and min(abs(abs(b - a) - r - k * q) for k in (1, -1)) <= near:
                points.append((a + r * (b - a) / abs(b - a), [(a, r), (b, q)]))

    def is_doubtful(centre, r):
        reaches = [abs(point - centre) for point, circles in points if (centre, r) not in circles]
        if not field.lattice:
            reaches += [abs(c - centre) + q for c, q in discs if (c, q) != (centre, r)]
        return any(abs(reach - r) <= near for reach in reaches)

    return frozenset(i for i, disc in enumerate(as_complex(field)) if is_doubtful(*disc))


def sweep(seed, count):
    """Test the guarantee on this many instances, one in fifty on a lattice. Print each breach."""
    failed = 0
    for number in range(count):
        field = (lattice_near_miss if number % 50 == 49 else near_miss)(seed, number)
        if found := list(breaches(field)):
            failed += 1
            print(f"instance {number}: {'; '.join(found)}\n{dumps(field)}", flush=True)
        if number % 1000 == 999:
            print(f"{number + 1} of {count} done, {failed} failed", file=sys.stderr)
    print(f"{failed} of {count} instances with seed {seed} break the guarantee")
    return failed


QUICK_SWEEP = range(30 * len(LAYOUTS))


@pytest.mark.parametrize("layout", range(len(LAYOUTS)), ids=[f.__name__ for f in LAYOUTS])
def test_both_solvers_keep_the_guarantee(layout):
    for number in QUICK_SWEEP[layout :: len(LAYOUTS)]:
        assert not list(breaches(near_miss(0, number))), number


@pytest.mark.parametrize("number", [5240, 45752, 54812])
def test_two_reduced_graphs_may_disagree_about_an_arc_at_the_tolerance(number):
    assert not list(breaches(near_miss(1, number, nearly_equal_discs)))


@pytest.mark.parametrize(
    "field, doubtful",
    [
        (Instance((-2, 1), (2, 1), [(0, 0, 3), (0, 1, 1.999999999), (0, -2, 2)], K=1), 0),
        (Instance((0.3, 0.2), (0.2, 0.3), [(0.3, 0.3, 0.424264069)], 1, lattice=1), 0),
        (
            Instance(
                (-1, -1),
                (1, 1),
                [(0, -1, 1.0000000002), (0, 1, 1.0000000002), (0.6, 0.8, 1.000000001)],
                K=1,
            ),
            2,
        ),
    ],
    ids=["a circle touches it from inside", "a lattice vertex", "two circles touch on it"],
)
def test_each_kind_of_doubtful_disc_needs_its_exception(field, doubtful):
    """These are the examples in model.md."""
    plain_bound, _ = with_radii_reduced(field, [T / 4 for T in tolerances_of(field)])(True)
    assert (solve(field, "paper").cost or math.inf) > plain_bound + 0.1
    assert doubtful in doubtful_discs(field) and not list(breaches(field))


def test_the_audit_allows_for_a_source_that_is_just_inside_the_circle_of_the_first_arc():
    assert not list(breaches(near_miss(2, 6935, hexagonal_packing)))


def test_a_source_at_just_the_tolerance_is_in_a_disc_for_every_purpose_or_for_none():
    rng = random.Random(4)
    for _ in range(100):
        centre = cmath.rect(r := rng.uniform(1, 2), rng.uniform(0, 7))
        for radius in neighbouring_floats(r + 1e-9 * 0.5, 2):
            discs = [(centre.real, centre.imag, radius), (9, 9, 0.5)]
            field = Instance((0, 0), (-3 * centre.real, -3 * centre.imag), discs, K=1)
            assert build_graph(field).edges[0].theta == len(task(field).unavoidable)


def test_a_tangent_of_length_0_may_leave_the_disc_whose_circle_it_joins():
    assert not list(breaches(near_miss(1, 29461, small_discs_on_a_huge_one)))


def test_the_models_may_differ_though_no_disc_is_worth_reentering():
    """Rounding charges the best path for a second entry, so the per-disc search is needed."""
    discs = [(5000000.987465839, 5000000.157832875, 1)] * 2
    discs += [(4999999.478822223, 4999999.787655166, 0.562775809689271)]
    discs += [
        (4999999.978300001, 5000000.148435541, 0.002),
        (4999999.970408357, 5000000.197808834, 0.002),
        (4999999.962516713, 5000000.247182125, 0.002),
        (4999999.954625069, 5000000.296555418, 0.002),
        (4999999.946733425, 5000000.345928709, 0.002),
        (4999999.938841782, 5000000.395302001, 0.002),
    ]
    s, t = (5000000.6673490815, 4999998.992704014), (5000000.320116757, 5000001.165128861)
    field = Instance(s, t, discs, K=1, C=0.001)
    assert not any(onp_ref._worth_reentering(task(field), disc) for disc in range(len(discs)))
    assert not list(breaches(field)) and same(solve(field).cost, 2.4538689, 1e-7)


@pytest.mark.parametrize("far", [0, 1e3, 5e5, 5e6, 1e8])
def test_the_vertices_of_a_circle_enter_a_disc_once_at_any_distance_from_the_origin(far):
    rng = random.Random(far)
    for _ in range(30):
        s, t, spots = entry_where_tangents_leave(rng)
        discs = [(centre.real, centre.imag, r) for centre, r, _ in spots]
        field = Instance((s.real, s.imag), (t.real, t.imag), discs, K=1, C=1)
        field = with_noise(moved(field, unit(rng), far * unit(rng)), rng, [x for *_, x in spots])
        assert 2 not in doubtful_discs(field) and not list(breaches(field, [solve, reference]))
        arcs = [e for e in build_graph(field).edges if getattr(e.shape, "sweep", 0) > 0]
        around = [e.theta for e in arcs if e.shape.center == tuple(field.discs[0])[:2]]
        assert sum(around) <= len(onp_ref._overlapping(task(field).circles[0], task(field).circles))


MAP_EQUAL_RADII = [(499998.266, 4649774.66, 2.25)] * 2 + [
    (499999.436, 4649773.85, 2.25),
    (500001.89, 4649777.328, 2.25),
    (500001.899, 4649777.316, 2.25),
]
MAP_MIXED_RADII = [(499922.49, 4649718.25, 97)] * 2 + [
    (499998.83, 4649772.13, 4.5),
    (500004.14, 4649778.55, 4.5),
    (500004.11, 4649778.59, 4.5),
]


@pytest.mark.parametrize(
    "s, t, discs, cost",
    [
        ((499997.726, 4649777.63), (500000.336, 4649773.4), MAP_EQUAL_RADII, 6.5836716),
        ((499972.93, 4649804.58), (500024.89, 4649735.3), MAP_MIXED_RADII, 88.2091196),
        ((0, 0), (5e-324, 5e-324), [(3, -3, 5)], 1),
    ],
    ids=["equal radii", "mixed radii", "a subnormal distance"],
)
def test_coarse_coordinates_add_and_lose_no_entry(s, t, discs, cost):
    """These costs are from a separate solver that works in 113 bits."""
    field = Instance(s, t, discs, K=1, C=1)
    graph = json.loads(onp_ref._case_json(field, True, onp_ref._clock()))["graph"]
    rows = [(e["from"], e["to"], e["length"], e["theta"]) for e in graph["edges"]]
    costs = [constrained(g, 1, 1) for g in (build_graph(field), Graph.from_edges(rows, 0, 1))]
    costs += [solver(field, m).cost for solver in (solve, reference) for m in ("exact", "paper")]
    assert costs == pytest.approx([cost] * 6, abs=1e-7)


@pytest.mark.parametrize(
    "s, t", [((0, 0), (0, 5e-324)), ((1, 0), (1, 1e-170)), ((0, 0), (1e-158, 0))]
)
@pytest.mark.parametrize("discs", [[], [(5, 5, 1)]])
def test_ends_whose_distance_cannot_be_squared_keep_that_distance(s, t, discs):
    field, length = Instance(s, t, discs), t[0] - s[0] + t[1] - s[1]
    assert solve(field).cost == reference(field).cost == tangents(s, t)[0].length == length
    assert verify(field, length).kind == verify(field, {"cost": length, "path": [s, t]}).kind
    assert verify(field, length).kind == "agrees"


def test_close_ends_on_a_circle_are_no_closer_along_it():
    """The segment between them is within the tolerance, so their distance is the optimum."""
    rng, pairs = random.Random(8), [((1, 0), (1, 1e-300))]
    for _ in range(300):
        s = unit(rng)
        t = s + rng.choice([1j * s, unit(rng)]) * 10 ** rng.uniform(-16, -10)
        pairs.append(((s.real, s.imag), (t.real, t.imag)))
    for s, t in pairs:
        field = Instance(s, t, [(0, 0, 1)])
        for answer in (solve(field), reference(field)):
            assert answer.cost == answer.paper_cost and same(answer.cost, math.dist(s, t)), field
        assert verify(field, math.dist(s, t)).kind == "agrees"


@st.composite
def plain_floats(draw):
    """The arguments of an instance. Its numbers are of one size, or tiny, or any floats at all."""
    size = draw(st.sampled_from([10, 10, 1e-99, 1e-90, 1e99]))
    usual, tiny = st.floats(-size, size), st.floats(-1e-150, 1e-150)
    number = draw(st.sampled_from([usual, usual | tiny, tiny, usual | st.floats()]))
    radius = st.floats(size / 10, size) | draw(st.sampled_from([st.nothing(), number.map(abs)]))
    point, discs = (
        st.tuples(number, number),
        st.lists(st.tuples(number, number, radius), max_size=3),
    )
    step = draw(st.sampled_from([None] * 9 + [size / 2]))
    return draw(point), draw(point), draw(discs), draw(st.integers(0, 2)), abs(draw(number)), step


@settings(max_examples=300)
@example(((0, 0), (0, 5e-324), [], 0, 0, None))
@given(plain_floats())
def test_any_floats_are_refused_or_get_a_cost_within_the_guarantee(arguments):
    try:
        answer = solve(field := Instance(*arguments))
    except InputError as error:
        assert re.search("must be|past the limit", str(error))
        return
    assert verify(field, answer).passed
    if field.lattice and len(build_graph(field).points) > 200:  # the exact solver would be slow
        return
    if field.discs:
        assert not list(breaches(field))
    elif not field.lattice:
        assert same(answer.cost, with_radii_reduced(field, [])(per_entry=False)[0], 1e-15)


def test_an_arc_of_several_laps_enters_a_disc_on_each():
    field = Instance((1, 0), (-1, 0), [(0, 0, 1), (0, 1.2, 0.5)], K=1, C=1)

    def kind(field, halves, paid):
        path = [Arc((1, 0), (-1, 0), (0, 0), halves * math.pi)]
        return verify(
            field, {"cost": abs(halves) * math.pi + paid, "path": path}, method="paper"
        ).kind

    assert (kind(field, 1, 1), kind(field, 3, 1)) == ("suboptimal", "invalid-path")
    assert [kind(replace(field, K=2), 3, paid) for paid in (1, 2)] == [
        "cost-mismatch",
        "suboptimal",
    ]
    assert kind(replace(field, K=2), -3, 1) == "suboptimal"


def test_both_solvers_keep_the_guarantee_on_a_lattice():
    for number in range(25):
        assert not list(breaches(lattice_near_miss(0, number))), number


def neighbouring_floats(value, steps):
    """The floats from `steps` below the value to as many above it."""
    return [value + k * math.ulp(value) for k in range(-steps, steps + 1)]


@pytest.mark.parametrize("steps", [1, pytest.param(5, marks=slow)])
@pytest.mark.parametrize(
    "layout", [crossing_at_the_source, both_sides_of_a_line, chain_of_discs, long_row]
)
def test_the_guarantee_holds_at_the_floats_around_a_degenerate_input(layout, steps):
    """This follows Kettner and others. Far from the origin, 8 steps make one tolerance."""
    s, t, spots = layout(random.Random(3))
    exact = Instance((s.real, s.imag), (t.real, t.imag), [(z.real, z.imag, r) for z, r in spots])
    for shift in (0.5 + 0.5j, 5e6 + 5e6j):
        field = moved(exact, 0.6 + 0.8j, shift)
        (x, y, r), *others = field.discs
        for centre in itertools.product(*(neighbouring_floats(z, steps) for z in (x, y))):
            assert not list(breaches(replace(field, discs=[(*centre, r), *others]))), centre


@pytest.mark.parametrize("least_depth", [-1e-9, 5.5e-10])
def test_a_source_at_the_crossing_of_two_circles_may_be_written_to_nine_decimals(least_depth):
    """The source is then within a tolerance of both circles, which is more than is guaranteed."""
    rng = random.Random(9)
    centres = (unit(rng) for _ in itertools.count())
    deep = (z for z in centres if 1 - math.hypot(round(z.real, 9), round(z.imag, 9)) > least_depth)
    for pair in itertools.combinations(itertools.islice(deep, 15), 2):
        t = rng.uniform(2, 4) * unit(rng)
        meant = Instance((0, 0), (t.real, t.imag), [(z.real, z.imag, 1) for z in pair], K=1, C=5)
        written = replace(meant, discs=[(round(x, 9), round(y, 9), r) for x, y, r in meant.discs])
        expected, _ = with_radii_reduced(meant, [1e-12, 1e-12])(per_entry=False)
        assert same(solve(written).cost, expected) and same(reference(written).cost, expected)


def test_a_vertex_at_the_source_moves_no_tangent_that_has_the_same_angle():
    r = 1 + 6e-10
    graph = build_graph(Instance((0, 0), (9, 9), [(0, -1, r), (5, -1, r)]))
    assert {(0, 0), (0, r - 1)} <= set(graph.points[2:])


def test_a_path_along_a_huge_disc_borrows_its_tolerance():
    """The two small discs overlap by 1e-5. This is the example in model.md."""
    gate = Instance((-3, 0), (3, 0), [(0, -0.999995, 1), (0, 0.999995, 1)])
    beside_a_huge_disc = replace(gate, discs=[*gate.discs, (0, -1e9, 1e9)])
    assert same(solve(gate).cost, 7.2869962) and same(solve(beside_a_huge_disc).cost, 6, 1e-7)
    assert not list(breaches(beside_a_huge_disc))


def test_the_sweep_reports_a_breach(monkeypatch, capsys):
    monkeypatch.setattr(onp_ref, "TOUCH", 1e-7)
    failed, out = sweep(0, 50), capsys.readouterr().out
    assert failed and " is below " in out and f"{failed} of 50 instances" in out


# ==================================================================================================
# Part III: formats
# ==================================================================================================

# Helpers ------------------------------------------------------------------------------------------

ENDS = {"source": (0, 0), "target": (9, 9)}
CLEAN = Instance(**ENDS, discs=[(1.5, -2, 3), (40, 5.25, 3)])


@pytest.fixture
def read(tmp_path, caplog):
    """Load a text with the ends (0, 0) and (10, 0). Return its discs, and its notes in one line."""

    def discs_and_notes(text, **given):
        caplog.clear()
        (file := tmp_path / "f").write_bytes(text.encode())
        field = load(file, **{"source": (0, 0), "target": (10, 0)} | given)
        notes = (message.removeprefix(f"{file}: ") for message in caplog.messages)
        return [tuple(disc) for disc in field.discs], "; ".join(notes)

    return discs_and_notes


SCENE = {"start": [0, 0], "goal": [10, 0], "obstacles": [[5, 0, 1]]}
PAST_ONE_DISC = 2 * math.sqrt(24) + 2 * math.asin(0.2)  # 10.2007

# Bytes, text and numbers --------------------------------------------------------------------------


def test_a_code_page_and_grouped_digits_are_read():
    text = "Près de Brest\nsource 0 0\ntarget 9 9\nK 2\nC 0,5\nRadius;y;x\n3;\u20132;1,5\n3;5,25;40"
    assert loads(text.encode("cp1252")) == replace(CLEAN, K=2, C=0.5)
    assert loads("source 0 0\ntarget 9 9\nx;y;r\n4\xa0649\u202f776,5;2;1").discs == (
        Disc(4649776.5, 2, 1),
    )


# The names of columns -----------------------------------------------------------------------------


@pytest.mark.parametrize(
    "text",
    [
        "# x,y,diameter\n# one obstacle a line\n0,0,2",
        "x,y,diameter\n0,0,2",
        "xc,yc,r\n0,0,1",
        "# r xc yc\n1 0 0",
        "# xc yc rc\nradius 2\n0 0 1",
        "xc,yc\n0,0\nradius 1",
        "# xc yc diameter\n0 0 2",
        "pos_x,pos_y,xc,yc,r\n0,0,7,7,1",
        '{"obstacles": [{"x": 0, "y": 0, "radius": 1}]}',
        '{"circles": [[0, 0, 1]]}',
        "[[0, 0, 1], [9, 9, 2]]",
        "% x y r\n0,0,1;\n9,9,2;",
        "%% mines\n% r y x\n1 0 0; % 2 seen\n  %2 0 1;\n2 9 9  % far",
        "x,y,sure %,r\n% checked\n0,0,50 %,1",
        '"X","x","y","r"\n1,0,0,1\n2,9,9,2',
        '"","X.1","X","x","y","r"\n"1",1,1,0,0,1',
        "# x (east) y (north) r\n0 0 1",
        "# x (m) y (m) r (optional)\n0 0 1",
        "radius 0.1\n# x, y, optional radius\n0 0 1",
        "# x y range\n0 0 1",
        "easting,northing,range\n0,0,1\nK 0\nC 1",
        "# radius x y\nradius 3\n1 0 0",
        "Harbour 1\xa0000 m wide\nK 0\n0 0 1",
        "# over 1\xa0000 m, 2 days\n# r 1\xa0000 2 m\n0 0 1",
        "# source x y\nsource 1 1\n# target (x, y)\ntarget 5 5\nradius 3\n0 0 1",
        "Source: US Navy\nx,y,r\n0,0,1",
        "radius 0.1\n# x y range\n0 0 1\n9 9",
        "radius 1\n# x y range\n0 0 7",
        "easting,northing,r_m\n0,0,1",
        "x_km y_km rad\n0 0 1",
        "cx;cy;disc_radius\n0;0;1",
        "x,y,diameter,r\n0,0,7,1",
        "radius 1\nx,y,heading_rad,r_squared,sonar_radius\n0,0,3,0.5,9",
        "x,y,Blast Diameter\n0,0,2",
        '[{"x": 0, "y": 0, "r": 1}]',
        '{"discs": {"x": [0], "y": [0], "diam": [2]}, "lattice": {}}',
        '{"discs": [0, 0, 1], "K": [0]}',
        '{"discs": [[[0], [0], [1]]], "source": [[9], [9]]}',
        '[{"center": [0, 0], "radius": 1}]',
        '[{"velocity": [7, 7], "Centre": ["0", "0"], "diameter": "2"}]',
        '[{"position": {"x": 0, "y": 0, "z": 4}, "radius": 1}]',
        '[{"shape": {"center": {"X": 0, "Y": 0}, "radius": 1}}]',
        '[{"x": 0, "y": 0, "r": 1, "center": [5, 5]}]',
        '[{"position": {"x": 0, "y": 0, "r": 1}, "velocity": {"x": 7, "y": 7}}]',
        '[{"center": [0, 0, 5], "velocity": {"x": 7, "y": 7}, "r": 1}]',
        '[{"x": "0", "y": " 0.0", "r": "1e0"}]',
        '{"discs": [[[0, 0], 1], ["9", "9", "1"]], "K": "0", "source": {"x": "1", "y": 1}}',
    ],
)
def test_each_name_for_a_unit_disc(text, cli, tmp_path):
    (tmp_path / "f").write_text(text)
    status, out, _ = cli("f", "--source", -2, 0, "--target", 2, 0, "--json")
    assert status == 0 and same(json.loads(out)["cost"], AROUND)


@pytest.mark.parametrize(
    "text",
    [
        "xc,yc,vel_x,vel_y,r\n5,0,3,4,1",
        "x_err,y_err,xc,yc,r\n3,4,5,0,1",
        "east,north,vel_x,vel_y,radius\n5,0,3,4,1",
        "mine_x_km,mine_y_km,east,north,r\n5,0,3,4,1",
        "easting,northing,radius,type of mine\n5,0,1,moored",
        "east,north,radius\n5,0,1",
        "North (m) East (m) Radius (m)\n0 5 1",
        "# north east radius\n0 5 1",
        "lon,lat,east,north,r\n-4,48,5,0,1",
        "north,east\n0,5\nradius 1",
        '[{"east": 5, "north": 0, "radius": 1}]',
        '[{"xc": 5, "yc": 0, "r": 1, "vel_x": 3, "vel_y": 4}]',
    ],
)
def test_the_name_that_most_surely_means_the_centre_is_read(text, read):
    assert read(text)[0] == [(5, 0, 1)]


def test_the_names_that_were_found_are_shown_if_there_is_no_x_and_y(read):
    with pytest.raises(InputError, match=r"no x and y among the names \['across', 'up', 'r'\]"):
        read('[{"across": 5, "up": 0, "r": 1}]')


@pytest.mark.parametrize(
    "header", ["lon_x,lat_y", "x_longitude,y_latitude", "x_londd,y_latdd", "lonlat_x,lonlat_y"]
)
def test_degrees_are_not_read_as_lengths(header):
    with pytest.raises(InputError):
        loads(f"source 0 0\ntarget 1 1\nradius 1\n{header}\n5,6")


@pytest.mark.parametrize(
    "text, note",
    [
        (
            "X (m),Y (m),Danger Radius (m)\n5,0,1",
            "the column Danger Radius (m) is read as the size",
        ),
        ("x [m] y [m] r [m] Depth  [m]\n5 0 1 7", "not used: Depth  [m]"),
        ("X-coordinate;Y-coordinate;R;Z-coordinate\n5;0;1;7", "not used: Z-coordinate"),
        ("PosX,PosY,r_km\n5,0,1", "no unit is given for PosX and PosY,"),
        ("X coord Y coord R Z coord [ft]\n5 0 1 7", "not used: Z coord [ft]"),
        ("# Easting,Northing,Range (m)\n5,0,1", "the column Range (m) is read as the radius"),
        ("x,y,r,Unit Cost,Price\n5,0,1,2,2", "not used: Unit Cost, Price (C is one price for all)"),
        ('[{"Position": [5, 0, 7], "r": 1, "maxSpeed": 2}]', "not used: Position z, maxSpeed"),
    ],
)
def test_a_note_shows_a_name_as_the_file_has_it(text, note, read):
    discs, notes = read(text)
    assert discs == [(5, 0, 1)] and note in notes


@pytest.mark.parametrize(
    "text, message",
    [
        ("X (m),Y (m),x [km]\n5,0,1", r"the columns X \(m\), x \[km\], Y \(m\) do not pair up"),
        ("id,x,y,dbh\n1,5,0,2", "there is no radius: .*; not used: id, dbh$"),
        ('[{"x": 5, "y": 0, "Size": 2}]', "there is no radius: .*; not used: Size$"),
    ],
)
def test_a_message_names_the_columns_as_the_file_has_them(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_no_character_has_a_hidden_meaning(read):
    disc = {"x": 5, "y": 0, "r\0(robot)": 3, "radius": 1}
    assert read(json.dumps([disc])) == ([(5, 0, 1)], r"not used: r\x00(robot)")
    assert "'Survey #3'" in read("Survey #3\nName,x,y,r\nMine #1,5,0,1")[1]


def test_a_plain_x_is_not_paired_with_yc_if_another_name_has_a_y(read):
    assert read("# xc, yc, r, X, Y # seen\n7, 8, 1, 5, 0")[0] == [(5, 0, 1)]


# Which columns are read ---------------------------------------------------------------------------


@pytest.mark.parametrize(
    "text, discs",
    [
        ("X,Y,name,x,y\n5,0,a,5,0", [(5, 0, 1)]),
        ("X,Y,x,y,r\n5.000,0.000,5,0,2\n7.5,1,7.50,1,2", [(5, 0, 1), (7.5, 1, 1)]),
        ("easting,northing,cx,cy\n5,0,5,0", [(5, 0, 1)]),
        ("X,Y,x1,y1,x2,y2\n5,0,5,0,7,7", [(5, 0, 1), (7, 7, 1)]),
        ('[{"X": 5, "Y": 0, "x": [5.0], "y": "0"}]', [(5, 0, 1)]),
        ("x,y,x,y\n5,0,5,0\n7,7,7,8", [(5, 0, 1), (5, 0, 1), (7, 7, 1), (7, 8, 1)]),
        ("x,y,x,y\n5,0,5,0\n7,7", [(5, 0, 1), (5, 0, 1), (7, 7, 1)]),
        ("x,y,r,x,y,r\n5,0,2,5,0,3", [(5, 0, 1), (5, 0, 1)]),
        (
            '[{"X": 5, "Y": 0, "x": 5, "y": 0}, {"X": 7, "Y": 7, "x": [7], "y": [8]}]',
            [(5, 0, 1), (5, 0, 1), (7, 7, 1), (7, 8, 1)],
        ),
    ],
)
def test_pairs_of_columns_are_one_disc_only_if_they_are_equal_in_every_row(text, discs, read):
    found, notes = read(text, radius=1)
    assert found == discs and re.search("not used: |pairs of columns", notes)


def test_a_third_column_beside_a_plain_x_and_y_is_not_guessed_to_be_the_radius():
    with pytest.raises(InputError, match="there is no radius"):
        loads("source 0 0\ntarget 9 9\nx,y,id\n5,5,101\n")


OTHER_UNITS = ["yd", "yards", "mi", "nmi", "nautical miles", "inch", "inches", "in", "in feet"]
OTHER_UNITS += ["foot", "centimetres", "Millimeters", "pixels", "degrees"]


@pytest.mark.parametrize(
    "text",
    [
        *(f"x (m),y (m),radius ({unit})\n5,0,1" for unit in OTHER_UNITS),
        "x [m] y [m] r [nautical miles]\n5 0 1",
        "x_m,y_m,radius_yards\n5,0,1",
        "x_miles,y_miles,radius_nautical_miles\n5,0,1",
        '[{"x (m)": 5, "y (m)": 0, "radius (inches)": 1}]',
    ],
)
def test_columns_in_different_units_are_refused_however_those_are_spelt(text, read):
    with pytest.raises(InputError, match="the columns are in different units"):
        read(text)


# Which columns are not read -----------------------------------------------------------------------


@pytest.mark.parametrize("form", ["table", "commented header", "row names", "JSON"])
@pytest.mark.parametrize(
    "labels, named",
    [
        (["start", "obstacle", "obstacle", "goal"], "'start', 'goal', 'obstacle':"),
        (["path", "path", "obstacle"], "'obstacle', 'path':"),
        (["\u969c\u5bb3", "\u969c\u5bb3", "\u59cb\u70b9"], "'\u59cb\u70b9', '\u969c\u5bb3':"),
        (["", "", "S"], "'S', '':"),
        (["wp1", "wp2", "rock1"], "'rock', 'wp':"),
        (["rock"] * 5 + list("abdefghi"), "'a', 'b', 'd', 'e', 'f', 'g' and 3 more:"),
        (["rock1", "rock2", "rock_10", "rock"], None),
        (["mine", "mine"], None),
    ],
    ids=ascii,
)
def test_labels_that_sort_the_rows_into_kinds_get_one_note(labels, named, form, caplog):
    rows = [f'"{label}",{3 * i + 7},5,1' for i, label in enumerate(labels)]
    header = {"table": "type,x,y,r", "commented header": "# type,x,y,r"}.get(form, "x,y,r")
    text = "\n".join(["source 0 0", "target 1 1", header, *rows])
    if form == "JSON":
        records = [{"x": 7, "y": 5, "r": 1} | ({"type": kind} if kind else {}) for kind in labels]
        text = json.dumps({"source": [0, 0], "target": [1, 1], "discs": records})
    assert len(loads(text).discs) == len(labels) and len(caplog.messages) == bool(named)
    column = "column 1" if form == "row names" else "type"
    note = f"every row was taken as a disc, but the column '{column}' has the labels {named}"
    assert all(message.startswith(note) for message in caplog.messages)


def test_ends_that_were_taken_for_discs_are_named_when_there_are_no_ends():
    with pytest.raises(
        InputError, match="no source or target: .*labels 'source', 'target', 'rock'"
    ):
        loads("type,x,y,r\nsource,0,0,0.5\ntarget,10,0,0.5\nrock,5,0,1")


def test_many_columns_of_labels_do_not_hide_a_rare_one(read):
    rows = ["mine,5,0,1,a,b,c", "mine,9,9,1,d,e,f", "buoy,7,7,1,d,e,f", "goal,10,0,1,d,e,f"]
    assert "'buoy', 'goal'" in read("\n".join(["type,x,y,r,owner,colour,state", *rows]))[1]


def test_several_columns_of_labels_share_one_short_note(read):
    rows = [f"{5 * i},9,1,{'mine' if i else 'start'},seen {day}" for i, day in enumerate("abcde")]
    assert read("\n".join(["x,y,r,Type,Notes", *rows]))[1] == (
        "every row was taken as a disc, but the column 'Type' has the labels 'start', 'mine', and "
        "'Notes' has the labels 'seen a', 'seen b', 'seen c' and 2 more: remove any row that is "
        "not a disc"
    )


@pytest.mark.parametrize("value", [[1.5, 0], [[1e-9, -2]], {"speed": 2}, "12:30", "50 %"])
def test_numbers_are_not_labels(value, read):
    discs = [{"x": 5, "y": 0, "r": 1, "v": value}, {"x": 9, "y": 9, "r": 1}]
    assert read(json.dumps(discs))[1] == "not used: v"


# JSON: the discs and the keys ---------------------------------------------------------------------

PLANNED = {"start": [0, 0], "goal": [10, 0], "obstacles": [{"center": [5, 0], "radius": 1}]}


def test_json_may_call_its_ends_start_and_goal(caplog):
    field = loads(json.dumps(PLANNED))
    assert same(solve(field).cost, 2 * math.sqrt(24) + 2 * math.asin(0.2)) and not caplog.text
    assert loads(json.dumps({"instance": PLANNED | {"goal": {"x": 10, "y": 0}}})) == field
    assert loads(json.dumps(PLANNED | {"target": [10, 0], "goal": "the harbour"})) == field
    assert "'goal' is not used" in caplog.text


@pytest.mark.parametrize(
    "more, message",
    [
        ({"source": [0, 0]}, "source and start name the same point: remove one"),
        ({"target": [9, 9]}, "target and goal name the same point: remove one"),
        ({"Goal": [10, 0]}, "goal and Goal name the same point: remove one"),
        ({"K": 1, "k": 1}, "K and k name the same value: remove one"),
        ({"bounds": [0, 10]}, "unknown key 'bounds': .* it is enough to give both K and C"),
        ({"K": 0, "width": 10, "seed": 1}, "unknown keys 'width', 'seed': .* both K and C"),
        ({"C": 0, "budget": 2}, "unknown key 'budget'"),
    ],
)
def test_a_key_that_cannot_be_used_is_told_what_to_do(more, message):
    with pytest.raises(InputError, match=message):
        loads(json.dumps(PLANNED | more))


def test_a_case_may_give_K_beside_its_instance():
    assert loads('{"K": 2, "instance": {"source": [0, 0], "target": [1, 1], "discs": []}}').K == 2


def test_the_name_of_a_case_may_be_in_any_letter_case(cli, tmp_path):
    (tmp_path / "f.jsonl").write_text(json.dumps(SCENE | {"Name": "bay"}))
    (tmp_path / "a.jsonl").write_text(json.dumps({"cost": PAST_ONE_DISC}))
    status, out, err = cli("verify", "f.jsonl", "a.jsonl", "--json")
    assert (status, json.loads(out)["name"], err) == (0, "bay", "")


def scene_with(*removed, **added):
    return {key: value for key, value in SCENE.items() if key not in removed} | added


@pytest.mark.parametrize(
    "scene, arguments, note",
    [
        (scene_with(width=10, by="me", seed=1), [0, 1], "the keys 'width', 'by', 'seed' are"),
        (scene_with(K=0, path=[[0, 0, 0]]), ["--C", 1], "the key 'path' is"),
        (scene_with(k=0, c=1, num_obstacles=[1]), [], "the key 'num_obstacles' is"),
        ({key.title(): value for key, value in scene_with(K=0, C=1).items()}, [], ""),
        ([{key.upper(): value for key, value in SCENE.items()}], [], ""),
        (scene_with(start={"x": 0, "Y": "0", "theta": 0}), [], "the key 'start theta' is"),
        (scene_with(goal=[10, 0, 1.57]), [], "the key 'goal (third number)' is"),
        (scene_with(source="survey of May"), [], "the key 'source' is"),
        (scene_with(Name="bay", GRAPH={"edges": [{"discs": [[0]]}]}), [], ""),
        ({"Name": "bay 7", "instance": SCENE}, [], ""),
        ([{"name": "bay 7", "instance": SCENE}], [], ""),
        (scene_with(c="a remark", circles=[]), [], "the keys 'c', 'circles' are"),
    ],
)
def test_a_scene_is_read_if_its_discs_are_at_its_top_level(scene, arguments, note, cli, tmp_path):
    (tmp_path / "f").write_text(json.dumps(scene))
    status, out, err = cli("f", *arguments, "--json")
    assert status == 0 and same(json.loads(out)["cost"], PAST_ONE_DISC)
    assert err == (note and f"onp-ref: note: f: {note} not used\n")


@pytest.mark.parametrize(
    "scene, message",
    [
        (scene_with("obstacles", world={"obstacles": [[5, 0, 1]]}), "'world'.*at the top level"),
        (scene_with(obstacles={"circles": [[5, 0, 1]]}), "put it at the top level"),
        (scene_with("obstacles", mines=[[5, 0, 1]]), "'mines'.: name it discs, obstacles or circ"),
        (scene_with("obstacles"), "the list of discs is missing"),
        (scene_with("goal", end=[10, 0]), "there is no target: .*the key 'end' is not used"),
        (scene_with(circles=[[5, 3, 1]]), "'circles' is a second list"),
        (scene_with(Obstacles=[5, 3, 1]), "'Obstacles' is a second list"),
        (scene_with(moving_obstacles=[{"x": 5, "y": 3}]), "'moving_obstacles' is a second list"),
        (scene_with(obstacle_list=[[5, 3, 1]]), "'obstacle_list' is a second list.*, or remove it"),
        (scene_with(maps=[{"discs": [[5, 3, 1]]}]), "'maps' is a second list"),
        (scene_with(a={"moving_obstacles": [[0, 0, 1]]}), "'moving_obstacles' in 'a' is a second"),
        ([SCENE, SCENE], "holds 2 instances: .* for check, put one on each line of a .jsonl file"),
        ([{"name": "a", "instance": SCENE}] * 3, "holds 3 instances"),
        (scene_with(start=[0, 0, 0, 1]), r"source must be \[x, y\]"),
    ],
)
def test_a_scene_is_refused_if_its_discs_or_ends_are_in_doubt(scene, message, cli, tmp_path):
    (tmp_path / "f").write_text(json.dumps(scene))
    status, _, err = cli("f", 0, 1)
    assert status == 2 and re.search(message, err) and err.count("\n") == 1


# Text: cells, headers and the table ---------------------------------------------------------------

TABLES = [
    "1.5 -2\n40 5.25",
    "1.5\t-2\t\r\n\r\n40\t5.25\t\r\n",
    "  1.5 \t -2  # a mine\r40\t\t5.25\r",
    "1.5,-2\n,\n40, 5.25,\n",
    "1,5;-2\n;\n40;5,25",
    "1,5 -2\n40 5,25",
    "1,5\t-2\n40\t5,25",
    '"1,5","-2"\n"40","5,25"',
    "15e-1 \u22122\n+4.0E1 5.25",
    "1.5\xa0-2\n40\u202f5.25\xa0",
    ",1.5,-2\n,40,5.25",
    "# x y\n1.5 -2 3\n40 5.25 3",
    "Minefield 7\n\nY,X\n-2,1.5\n5.25,40",
    "Source: survey of the north bay\nx (m);y (m);\n1,5;-2;\n40;5,25;",
    "Mines by x and y\nsep=;\nCenter_X;Center_Y\n1.5;-2\n40;5.25",
    'name,prob,X-coordinate,Y-coordinate\n"No. #1, north",0.2,1.5,-2\nC,0.9,40,5.25',
    "name\tx\ty\tnote\nold mine\t1.5\t-2\t\n\t40\t5.25\tsunk",
    "x y r2 prob\n1.5 -2 0.5 0.7\n40 5.25 0.5 0.7",
    '"","x","y"\n"1",1.5,-2\n"2",40,5.25',
    '"x" "y"\n"3" 1.5 -2\n"7" 40 5.25',
    "     x     y\n1  1.5 -2.00\n2 40.0  5.25",
    "X-coordinate\tY-coordinate\tX-coordinate\tY-coordinate\n1.5\t-2\t40\t5.25",
    "#,POINT_X,POINT_Y,quality\n1,1.5,-2,average\n# 2,0,0,lost\n3,40,5.25,good",
    "x y x y\n1.5 -2\n40 5.25",
    "A title\nSOURCE: 0, 0\ntarget = 9 9\nradius;3;;\n1.5 -2\n40 5.25",
    "# id x y\n7 1.5 -2\n9 40 5.25",
    "# y x\n# one mine a line\n-2,1.5\n5.25,40",
    "radius 1\n## columns: y, x\n-2 1.5\n5.25 40",
    "# x-y plane\n# y is north, x is east\n1.5 -2\n40 5.25",
    "Mines at lat 48 lon 4\nEasting and northing in metres\nradius 3\n1.5 -2\n40 5.25",
    "# name,x,y\nfirst,1.5,-2\nsecond,40,5.25",
    'name,x,y,depth\n"A",1.5,-2,1,\n"B",40,5.25,3,',
    "# x and y\n1.5 -2 1\n40 5.25 1",
    "# x y\n1.5 -2\n40 5.25 3",
    '"3" 1.5 -2\n"7" 40 5.25',
    "cy,cx\n-2,1.5\n5.25,40",
    "Northing (m)\tEasting (metres)\n-2\t1.5\n5.25\t40",
    "x,y,easting,northing,lon,lat,x_err\n1.5,-2,1,1,1,1,1\n40,5.25,1,1,1,1,1",
    "kind,note,posX,posY\nx ray,y wing,1.5,-2\na,b,40,5.25",
    '[{"pos_x": 1.5, "pos_y": -2}, {"Y": [5.25], "X": [40], "name": "b"}]',
]


@pytest.mark.parametrize("text", TABLES)
def test_tables_as_people_save_them(text, tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"):
        (tmp_path / "f").write_bytes(text.encode(encoding))
        assert load(tmp_path / "f", **ENDS, radius=3) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "(5, 0, 1)\t",
        "(5, 0, 1)",
        "x,y,r\n(5,0,1),",
        "(5, 0, 1);",
        "(5, 0, 1) % a",
        "(5, 0, 1); // a",
        "source = (0, 0); % here\n(5, 0, 1);% a",
        "x,y,r,colour\n(5, 0, 1, #ff0000)",
        "source (0, 0)\n  (5.0, 0.0, 1.0)  // a rock",
    ],
)
def test_a_row_may_be_a_tuple(text, read):
    assert read(text)[0] == [(5, 0, 1)]


# Text: comments and line breaks -------------------------------------------------------------------


@pytest.mark.parametrize(
    "text",
    [
        "//Columns: x, y, r\n1.5 -2 3\n40 5.25 3",
        "// y x\n-2 1.5\n5.25 40",
        "1.5 -2 3\n40 5.25 3 // the last one\n//start: 0, 0",
        "x,y\n1.5,-2\n//7,7\n40,5.25",
        "longwood_x,longwood_y\n1.5,-2\n40,5.25",
        "lattice_x,lattice_y\n1.5,-2\n40,5.25",
    ],
)
def test_slashes_start_a_comment_and_only_whole_words_name_degrees(text, tmp_path):
    (tmp_path / "f").write_text(text)
    assert load(tmp_path / "f", **ENDS, radius=3) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "Mine #,X,Y,Radius\n1,5,0,1",
        "X,Y,Mine #,Radius\n5,0,1,1",
        "Name,X,Y,Radius\nMine #1,5,0,1",
        "X\tY\tName\tRadius\n5\t0\t#1\t1",
        "Group,Name,X,Y,Radius\n,#1,5,0,1",
        "Group,Name,X,Y,Radius\nC 1,#1,5,0,1",
        "Name,X,Mine,Y,Radius\nTarget 1,5,#3,0,1",
        "Group\tName\tX\tY\tRadius\n\t#1\t5\t0\t1",
        "X\tY\tRadius\n5\t0\t1\n\t#7\t0\t1\nK 1\t# was 1,2",
        "No. #,X,Y\n7,5,0\nradius 1",
        '#,X,Y,"Radius\n(m)"\n1,5,0,1',
        '# my survey\nK 1 # at most, for now\nName,Note,X,Y,R\nMine #1,"a\nb",5,0,1\n# 7,7',
        "x,y,r # in metres, from the chart\n5,0,1 # seen, twice",
        "5 0 1 #x,y",
        *(f"Name,X,Y,R\n{name},5,0,1" for name in ("C4 #1", "E1 #1", "2024-05-01 #1", "1# tank")),
        "name,x,y,r\nA,5,0,1\nK,2,# was 1,3\n,# checked,3 May,",
    ],
)
def test_a_cell_may_hold_a_hash(text, read):
    assert read(text)[0] == [(5, 0, 1)]


@pytest.mark.parametrize(
    "text, count, spans",
    [
        ('x,y,"radius\n(m)"\n5,0,1', 1, False),
        ('"x\r\n(m)";"y\r\n(m)";r\r\n5;0;1', 1, False),
        ('x,y,r,note\n5,0,1,"seen in May\nand in June"', 1, False),
        ('x,y,r,note\n5,0,1,"moved to\n7,8,9,old"', 1, True),
        ('x\ty\tr\tnote\n5\t0\t1\t"#1, a ""mine""\n\n# b\nK 3\n"', 1, True),
        ('size,x,y,r,note\n6",5,0,1,"a\nb,7,8,9,c"', 1, True),
        ('x,y,r,size\n5,0,1,6"\n5,0,1,7"', 2, False),
        ('x,y,r,note\n5,0,1,"never closed\n5,0,1,b', 2, False),
        ('x,y,r,note\n5,0,1,"never closed\n5,0,1,"b"', 2, False),
        ('x,y,r,note\n5,0,1,the "big\n5,0,1,one"', 2, False),
        ('# a,"b\n5 0 1 # c,"d\n% e,"f\n5 0 1 # g"', 2, False),
    ],
)
def test_a_quoted_cell_may_hold_a_line_break(text, count, spans, read):
    discs, notes = read(text)
    assert discs == [(5, 0, 1)] * count and ("spans lines, from line 2" in notes) == spans


@pytest.mark.parametrize("line", ["K 2 % budget", "K = 2; % was 3", "k,2,% at most 3, 4"])
def test_a_percent_sign_starts_a_comment_after_a_keyword_line(line):
    assert loads(f"source 0 0 % here\ntarget 10 0\n{line}\n5 0 1") == Instance(
        (0, 0), (10, 0), [(5, 0, 1)], K=2
    )


@pytest.mark.parametrize("mark", ["#", "%", "//"])
@pytest.mark.parametrize("gap", [" ", ",", "\t"])
def test_a_quote_in_any_comment_joins_nothing(mark, gap, read):
    text = f'20{gap}9{gap}4 {mark} he said, "big\n5{gap}0{gap}1 {mark} and round"'
    assert read(text) == ([(20, 9, 4), (5, 0, 1)], "")


@pytest.mark.parametrize(
    "text",
    [
        'note,x,y,r\n"North\nbay",5,0,1',
        'a,b,x,y,r\n"North\nbay","very\ndeep",5,0,1 # or, "big\n# so they say"',
        'x,y,r,sure,note\n5,0,1,50 % at most,"a\nb"',
        '#,"X\n(m)","Y\n(m)",r\n1,5,0,1',
    ],
)
def test_only_a_number_inside_the_cell_could_be_a_hidden_row(text, read):
    discs, notes = read(text)
    assert discs == [(5, 0, 1)] and "stray" not in notes


def test_two_ditto_marks_are_one_quoted_cell(read):
    discs, notes = read('x,y,r,kind\n45,21,5,"\n5,0,1,"')
    assert discs == [(45, 21, 5)] and "from line 2: is a quote stray?" in notes


# Text: the kinds of line --------------------------------------------------------------------------


@pytest.mark.parametrize("gap", [",", ";", "\t"])
@pytest.mark.parametrize("label", ["Target 1", "C 1", "K2", "Source", "radius 5", "Lattice: 2"])
def test_a_label_may_start_like_a_keyword(label, gap, read):
    rows = [["name", "x", "y", "r"], [label, "5", "0", "1"], ["radius", "3", "", ""], "a79"]
    text = "\n".join(gap.join(row) for row in rows) + gap
    assert read(text)[0] == [(5, 0, 1), (7, 9, 3)]


@pytest.mark.parametrize("line", ["target 10 0 0", "target,10,,", "K three"])
def test_a_bad_keyword_line_under_a_header_is_not_taken_for_a_row(line, read):
    with pytest.raises(InputError, match="line 3: (target takes 2 numbers|K must be a finite)"):
        read(f"name,x,y,r\na,5,0,1\n{line}")


@pytest.mark.parametrize("form", ["{}\nK 1\n5 0 1", "{}\nFrom the sonar\n5 0 1\nK 1"])
@pytest.mark.parametrize(
    "title",
    [
        "Discs (xc, yc, radius)",
        "Format: xc yc r",
        "Circles xc yc r",
        "North East corner",
        "North East radius survey",
        "Easting, northing, radius, all in metres",
        "# the north east",
    ],
)
def test_a_title_may_use_the_names_of_columns(title, form, read):
    assert read(form.format(title))[0] == [(5, 0, 1)]


def test_a_header_that_fits_is_not_taken_for_a_title_to_avoid_a_refusal(read):
    with pytest.raises(InputError, match="there is no radius"):
        read("id,xc,yc\nK 1\n1,5,3")


# Text: the notes ----------------------------------------------------------------------------------


@pytest.mark.parametrize(
    "text, radius, note",
    [
        ("3,0,0.5\n7,9,9.5", ["--radius", 1], "read as X Y R, and --radius replaces R"),
        ("x,y,cost\n0,0,5", ["--radius", 1], "not used: cost (C is one price for all)"),
        ("# id x y r depth\n7 0 0 1 30", [], "not used: id, depth"),
        ('[{"x": 0, "y": 0, "r": 1, "p": 0.5}, {"x": 5, "y": 0, "r": 1, "p": 1}]', [], "used: p\n"),
        ("x,y,sonar_radius\n0,0,1", [], "sonar_radius is read as"),
        ("l2 15\nx y r\n1 2 1", [], "line 1 is not read as a disc: 'l2 15'"),
        ("12 abc\nradius 1\n1 2", [], "line 1 is not read"),
        ("raduis 5\nbudget 3\nx y r\n1 2 1", [], "'raduis 5'; line 2 is not read"),
        ("lattice step 2\nK 1\n1 2 1", [], "line 1 is not read"),
        ("x=0, y=0\n5, 5", ["--radius", 1], "line 1 is not read"),
        ("0,1\n20.5,30.5", ["--radius", 1], "is line 1 a disc?"),
        ("0,1\n0,0\n9,9", ["--radius", 1], "is line 1 a disc?"),
        ("2 1.0\n0 0\n9 9", ["--radius", 1], "is line 1 a disc?"),
        ("# radius in m, x in m, y in m\n1,0,0.5", [], "line 1 is not used as the header"),
        ("# x in km, y in km, r in m\n1,0,0.5", [], "line 1 is not used as the header"),
        ("# x y range\n0 0 1", [], "the column range is read as the radius"),
        ("easting,northing,range\n0,0,1\nK 0", [], "the column range is read as the radius"),
        ("easting,northing,range\n0,0,7", ["--radius", 1], "not used: range"),
        ("# x,y,diameter\n# where (x,y) gives the middle of a post.\n0,0,2", [], ""),
        ("x (m),y (m),r (cubits)\n0,0,1", [], "one unit, despite cubits, m"),
        ("x (mile),y (miles),r (mi)\n0,0,1", [], ""),
        ("x (m),y (m),r (in metres)\n0,0,1", [], ""),
        ("yard_x,yard_y,r\n0,0,1", [], ""),
        ("# x (east) y (north) r\n0 0 1", [], ""),
        ("x,y,diameter_cm\n5,0.1,30", [], "no unit is given for x and y, so it is taken to be cm"),
        ("x,y,r (inch)\n5,0.1,1", [], "for x and y, so it is taken to be inch too"),
        ("x_km,y_km,r\n5,0.1,1", [], "no unit is given for r, so it is taken to be km"),
        ('{"obstacles": [{"centre": [8.5, 47.3], "radius_km": 2}]}', [], "taken to be km too"),
        ("x,y,diameter_centimetres\n5,0.1,1", [], "in the unit of x and y"),
        ("x,y,r_m\n5,0.1,1", [], "for x and y, so it is taken to be m too"),
        ("x (m),y (m),r\n5,0.1,1", [], ""),
        ("x_m,y_m,r (metres)\n5,0.1,1", [], ""),
        ("x_m,y_m\n5,0.1", ["--radius", 1], ""),
        ('"X","x","y","r"\n1,0,0,1\n2,9,9,2', [], ""),
        ("X,x,y,r\n1.5,0,0,1", [], "not used: column 1"),
        ("# r px py\n2 10 4", [], "line 1 is not used as the header"),
        ("# px py diameter\n10 4 2", [], "line 1 is not used as the header"),
        ("# px,py,d\n5,0,2", [], "line 1 is not used as the header"),
        ("# px,py,r\n5,0,2", [], ""),
        ("# xc,yc,d\n5,0,2", [], "line 1 is not used as the header"),
        ("# Mixed layout two\n5 0 1", [], ""),
        ("x1,y1,x2,y2\n5,0,5,0\n7,7,9,9", ["--radius", 1], "2 pairs of columns x and y differ"),
        ("x,y,r\n5,0,1\n20,20,NA", ["--radius", 3], "every radius is replaced: to replace only"),
        ("[[5, 0, 1], [20, 20, null]]", ["--radius", 3], "every radius is replaced"),
        ("K 0\n5 0 1\n20 20 0", ["--radius", 3], "every radius is replaced"),
        ("x,y,r\n5,0,NA\n20,20,NA", ["--radius", 3], ""),
        ("x,y,r\n5,0,1\n20,20,", ["--radius", 3], ""),
        ("# xc yc radius\n10 4 2", [], ""),
        ("[]", [], ""),
        (
            '[{"start": {"x": 9, "y": 0}}, {"center": [5, 0]}]',
            ["--radius", 1],
            "'start x', 'center x'",
        ),
        ('{"author": "A. N. Other, 2024", "discs": []}', [], "the key 'author' is not used"),
        ('{"meta": {"tags": ["yard"], "ok": true}, "discs": []}', [], "the key 'meta' is not used"),
        ("# id x y r\n1 0 0.5", [], "line 1 is not used as the header"),
        ("radius 1\nx,y,diameter\n0,0,0.3", [], "radius 1.0 is not used"),
        ('{"radius": 1, "discs": [[0, 0, 2]]}', [], "radius 1 is not used"),
        ('{"lattice": 1, "instance": {"discs": []}}', [], "the key 'lattice' is not used"),
        ('[{"x": 0, "y": 0, "r": 1, "depth": "5 m"}]', [], "not used: depth"),
        (",x,y,r\n7,0,0,1", [], "not used: column 1"),
        ("x,y,r,depth\n" + "0,0,1,\n" * 200 + "0,0,1,5", [], "not used: depth"),
        (",x,y,r\n0,0,0,1\n1,5,5,1", [], ""),
        ("Mines\n# x in m, y in m\nK 1\n0, 0, 1\n# 5, 5, 1", [], ""),
        ("radius 1\nx,y", [], ""),
        ("3,0,0.5\n7,9,9.5", [], ""),
        ("1.0 0 0.5\n2.0 9 0.5", [], "may be row numbers"),
        ("K 0\n1 5 0.2\n2 5 3\n3 8 6", ["--radius", 1], "may be row numbers"),
        ("1 10 20\n2 30 40", [], "may be row numbers"),
        ("1.0e+00 0.0e+00 5.0e-01\n2.0e+00 9.0e+00 9.5e+00", ["--radius", 1], "may be row numbers"),
        ("0 5\n1 7\n2 9", ["--radius", 1], "may be row numbers"),
        ("K 0\n1 5 0.2\n3 5 3", [], ""),
        ("y x r\n5 1 1\n9 2 1", [], ""),
        ("3 0\n7 9", ["--radius", 1], ""),
        ("name,x,y,r\nmine,0,0,1", ["--radius", 1], ""),
    ],
)
def test_the_command_line_says_what_it_assumed(text, radius, note, cli, tmp_path):
    (tmp_path / "f").write_text(text)
    status, _, err = cli("f", "--source", -2, 0, "--target", 2, 0, *radius)
    assert status == 0 and note in err and err.count("\n") == bool(note)


@pytest.mark.parametrize(
    "text, lines",
    [
        ("color x y r\nred 5 0 1\n#ffffff 20 9 4", "3"),
        ("color\tx\ty\tr\n#abcdef\t7\t7\t1\nred\t5\t0\t1\n#\t20\t9\t4", "2, 4"),
        ("id x y r\n  #1 20 9 4\n2 5 0 1", "2"),
        ("# x y r\n5 0 1\n#20 9 4\n%7 7 1", "3, 4"),
        ("link;note;x;y;r\n//srv;#1;20;9;4 // far\na;b;5;0;1", "2"),
        ("x y r\n# 20 9 4\n## old 7 7 1\n#TODO\n5 0 1 #3", ""),
        ("#20 9 4\nx y r\n5 0 1", ""),
        ("5 0 1\n#20 9 4", ""),
    ],
)
def test_one_note_names_the_comments_that_may_be_rows(text, lines, read):
    discs, notes = read(text)
    named = re.findall(r"no space after its mark, on lines? ([\d, ]+):", notes)
    assert discs == [(5, 0, 1)] and "".join(named) == lines


@pytest.mark.parametrize("rest", ["K 1", "K 1\n5 0 1"])
def test_a_row_that_a_hash_cuts_down_to_a_title_is_named(rest, read):
    assert "line 2" in read(f"Bay\nMine #1, 20, 9, 4\n{rest}")[1]


def test_a_first_column_that_is_named_by_a_lone_hash_is_not_read_as_x_in_silence(read):
    assert "read as X Y R" in read("K 2\n# x y\n7 5 3", radius=1)[1]


def test_a_comment_that_may_swap_north_and_east_gets_a_note(read):
    assert (
        read("# north east\n0 5", radius=1)[1] == "line 1 is not used as the header: 'north east'"
    )
    assert read("# east north\n5 0", radius=1) == ([(5, 0, 1)], "")


def test_a_row_that_may_have_been_commented_out_with_slashes_gets_a_note(read):
    discs, notes = read("id,x,y,r\n1,5,0,1\n// 2,20,9,4")
    assert discs == [(5, 0, 1), (20, 9, 4)] and "// is read as part of a row, on line 3" in notes
    assert read("x,y,r\n5,0,1\n// 20,9,4") == ([(5, 0, 1)], "")


# From what a file says to an instance -------------------------------------------------------------


def test_arguments_override_the_file(tmp_path):
    (file := tmp_path / "f").write_text(
        "source 1 1\ntarget 2 2\nradius 1\nK 5\nC 5\nlattice 5\n0 0\n3 3 2"
    )
    assert load(file, 0, 0, **ENDS, radius=4, lattice=1) == Instance(
        **ENDS, discs=[(0, 0, 4), (3, 3, 2)], lattice=1
    )
    file.write_text(dumps(CLEAN))
    assert {disc.r for disc in load(file, radius=4).discs} == {4}


@pytest.mark.parametrize(
    "text",
    [
        "x y diameter\n1.5 -2 3\n40 5.25 0",
        "x,y,r\n1.5,-2,NA\n40,5.25,-1",
        "1.5 -2 3\n40 5.25 0",
        '[{"x": 1.5, "y": -2, "diameter": 0}, {"x": 40, "y": 5.25, "diameter": null}]',
        "[[1.5, -2, 0], [40, 5.25, -1]]",
    ],
)
def test_a_bad_size_is_refused_only_if_it_is_used(text, tmp_path):
    (tmp_path / "f").write_text(text)
    assert load(tmp_path / "f", **ENDS, radius=3) == CLEAN
    with pytest.raises(InputError, match=r"(line|disc) \d: the radius must be"):
        load(tmp_path / "f", **ENDS)


def test_a_bad_size_is_not_replaced_if_another_disc_has_none(tmp_path):
    (tmp_path / "f").write_text("1.5 -2\n40 5.25 0")
    with pytest.raises(InputError, match="line 2: the radius must be positive"):
        load(tmp_path / "f", **ENDS, radius=3)


@pytest.mark.parametrize("sizes", list(itertools.product(["0", "0.1", "7"], repeat=2)))
@pytest.mark.parametrize(
    "form",
    [
        "20 30 A\n5 0 B",
        "20,30,A\n5,0,B",
        "# x y r\n20 30 A\n5 0 B",
        "x,y,diameter\n20,30,A\n5,0,B",
        "[[20, 30, A], [5, 0, B]]",
        '[{"x": 20, "y": 30, "r": A}, {"x": 5, "y": 0, "r": B}]',
    ],
)
def test_a_given_radius_replaces_every_size(form, sizes, tmp_path):
    (file := tmp_path / "f").write_text(form.replace("A", sizes[0]).replace("B", sizes[1]))
    field = load(file, source=(0, 0), target=(10, 0), radius=2)
    assert field.discs == (Disc(20, 30, 2), Disc(5, 0, 2))
    assert same(solve(field).cost, 2 * math.sqrt(21) + 4 * math.asin(0.4))


@pytest.mark.parametrize(
    "obstacle",
    [
        [[4, 2], [6, -2]],
        [[4, 2], {"x": 6, "y": -2}],
        [4, 2, {"width": 2, "height": 4}],
        {"x": 4, "y": 2, "radius": [2, 4]},
    ],
)
def test_a_given_radius_replaces_no_list_or_object(obstacle, read):
    with pytest.raises(InputError, match=r"disc 1: the radius must be a number, not [\[{]"):
        read(json.dumps({"obstacles": [[9, 9, 1], obstacle]}), radius=1)


@pytest.mark.parametrize(
    "text, radii, note",
    [
        ("x,y,danger_radius_m\n5,0.1,3", [1], "is replaced by the given radius"),
        ('[{"x": 5, "y": 0.1, "danger_radius_m": 3}]', [1], "is replaced by the given radius"),
        ("x,y,danger_radius_m\n5,0.1,3\n5,9,", [3, 1], "is read as the size"),
    ],
)
def test_a_note_says_that_a_column_is_read_only_if_it_is(text, radii, note, tmp_path, caplog):
    (file := tmp_path / "mines").write_text(text)
    assert [disc.r for disc in load(file, **ENDS, radius=1).discs] == radii
    assert f"danger_radius_m {note}" in caplog.text and caplog.text.count("danger") == 1


# The readings of a text ---------------------------------------------------------------------------


@pytest.mark.parametrize(
    "text, message",
    [
        ("Mine #,X,Y,Radius\n1,5,0,1\n2,5,zero,1", "line 3: y must be a finite number, not 'zero'"),
        ("X,Y,Mine #,Radius\n5,zero,1,1", "line 2: y must be"),
        ("Name,X,Y,Radius\na,5,0,-1\nMine #2,5,0,1", "line 2: the radius must be positive"),
        ("Name,X,Y,Radius\nMine #1,5,0,1\nb,5,0", "line 3: the row has 3 cells"),
        ("Name,X,Y\nMine #1,5,0", "there is no radius"),
        ("Mine #,X,Y,Radius\n#1,5,0,1", "line 2: is it a row or a comment"),
        ("Mine #,Lon,Lat\n1,5,0", "line 1: longitude"),
        ("x,y,r # x, y and r\n5,0,1 # a, b\n5,0,1,7", "line 3: the row has 4 cells .* names 3"),
        ("x,y,r\n5,0,big # seen", "line 2: the radius must be a finite number, not 'big'$"),
        ("5 0 -1 # bad, sorry\n7 0 1\nK 1", "line 1: the radius must be positive"),
        ("sorce 0 0\nK 1 // budget\nstray 1\n5 0 1", "line 3: 'stray 1' is not a disc"),
        ("(5, 0, 1)\n(7, 0, -1)", "line 2: the radius must be positive"),
        ("(5,0) (7,1)", "line 1: .* is not a disc"),
        ("lon,lat\n(5, 0)", "line 1: longitude"),
        ("x y r # centre, radius\n20 9 4\n#45 21 5\n70 30 2", "line 3: is it a row or a comment"),
    ],
)
def test_if_every_reading_fails_the_message_is_about_the_real_fault(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_plain_reading_wins_if_the_others_fail_or_guess_no_less(read):
    assert read("(2024, 5)\nK 1\n5 0 1")[0] == [(5, 0, 1)]
    assert read("x,y # a,r\n5,0 # b,7", radius=1)[0] == [(5, 0, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,r,Part #,notes\n1,5,0,1,7,ok\n2,20,9,4,8,ok",
        ",x,y,r,Lot #,depth\n0,5,0,1,7,30\n1,20,9,4,8,30",
        "# Name, x, y, r\nMine #1, 5, 0, 1\nMine #2, 20, 9, 4\nsource 0 0\ntarget 10 0",
        "# Name, x, y, r\nMine # 1, 5, 0, 1\nMine # 2, 20, 9, 4\nsource 0 0\ntarget 10 0",
        "5 0 1 // first\n20 9 4\nsource 0 0\ntarget 10 0",
        "(5, 0, 1)\n20, 9, 4\nsource 0 0\ntarget 10 0",
        "x y r #\n5 0 1 1\n20 9 4 2",
        ",#,Item #,x,y,r,color\n0,1,1,5,0,1,#abcdef\n1,2,2,20,9,4,#abcdef",
        ",# y,x,r\n,0,5,1\n,9,20,4",
        "radius 3\nx,y,r // old\n5,0,1\n20,9,4",
        "Survey No.#3\nradius 3\nx,y,r # seen\n5,0,1\n20,9,4",
        "radius 3\n#;x;y;r # seen\n1;5;0;1\n2;20;9;4",
        "radius 3\nMine #,x,y,r # seen\n1,5,0,1\n2,20,9,4",
        "Mine #,Item #,x,y,Part #,r\n1,1,5,0,1,1\n2,2,20,9,2,4",
        "group,name,x,y,r # in m, all\n,#1,5,0,1 # seen, twice\nb,c,20,9,4#3",
        "group\tname\tx\ty\tr\t# of hits\n\t#1\t5\t0\t1\t2\nb\tNo.#2\t20\t9\t4\t2",
        "name\tx\ty\tr\nMine #1\t5\t0\t1\n\t#old\t7\t0\t1\nMine #2\t20\t9\t4",
        "y x r # centre, radius\nK 1\n0 5 1\n#21 45 5\n9 20 4",
    ],
)
def test_the_reading_that_guessed_least_wins(text, read):
    assert read(text)[0] == [(5, 0, 1), (20, 9, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "   x  y  r  Mine #\n0  5  0  1       7\n1 20  9  4       8",
        "   x  y  r      link\n0  5  0  1  //srv/m1\n1 20  9  4  //srv/m2",
        "x,y,r,link\n1,5,0,1,//srv/m1\n2,20,9,4,//srv/m2",
        "// by hand\nlink,x,y,r\na,5,0,1\n//b,20,9,4",
        "// by hand\n// in May\n// run 3\nlink,x,y,r\na,5,0,1\n// b,20,9,4",
    ],
)
def test_no_reading_wins_by_splitting_a_name_or_by_dropping_a_row_or_a_cell(text, read):
    assert read(text)[0] == [(5, 0, 1), (20, 9, 4)]


def test_a_column_that_is_named_with_a_hash_is_not_taken_for_row_names(read):
    assert read("x y r #\n1 5 2 7")[0] == [(1, 5, 2)]


@pytest.mark.parametrize(
    "text, message",
    [
        ("Mine #,lon,lat\n1,5,3", "line 1: longitude"),
        ("Mine #,x,y\n1,5,3", "there is no radius"),
        ("lon lat # degrees, WGS 84\nradius 1\n5 3", "line 1: longitude"),
    ],
)
def test_no_reading_avoids_a_refusal_by_taking_the_header_for_a_title(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_comment_that_would_fit_as_cells_stays_one_if_they_are_no_disc(read):
    field = loads("source 0 0\ntarget 10 0\nname,x,y,r\nK,2,#was 3,4\nA,5,0,1")
    assert field == Instance((0, 0), (10, 0), [(5, 0, 1)], K=2)
    assert read("x\ty\tr\tnote\n5\t0\t1\ta\n\t#6\t0\t1")[0] == [(5, 0, 1)]
    assert read("name,x,y,r\na,5,0,1\n\t#b,6,0,1")[0] == [(5, 0, 1)]
    assert read("name,x,y\nK 2 #was 3,4\na,5,0", radius=1)[0] == [(5, 0, 1)]


# Reading an instance: notes, refusals and other formats -------------------------------------------


@pytest.mark.filterwarnings("error")
def test_python_users_get_the_notes_as_logged_warnings(caplog, tmp_path):
    (file := tmp_path / "f").write_text("100% of 3\nsource 0 0\ntarget 1 1\n5 5 1")
    assert load(file) == loads(file.read_text()) and load("cobra.txt") and load("rows-0")
    note = "line 1 is not read as a disc: '100% of 3'"
    assert caplog.record_tuples == [("onp_ref", 30, f"{file}: {note}"), ("onp_ref", 30, note)]


@pytest.mark.parametrize(
    "text, message",
    [
        ("32l.17 158.27\n1 2", "line 1: .*not a disc"),
        ("x=0, y=0, r=1\nx=9, y=9, r=2", "line 1: .*not a disc"),
        ("x=0, y=0, r=1", "line 1: .*not a disc"),
        ("X0 Y0 R1", "line 1: .*not a disc"),
        ("disc 0 0 1\nsource -2 0\ntarget 2 0", "line 1: .*not a disc"),
        ("disc 0 0 1\nx y r", "line 1: .*not a disc"),
        ("y,radius\tX1\n1,2", "line 1: there is no x and y"),
        ("north east\n1 2", "line 1: .*header naming x and y"),
        ("x,y\n1.5.2,3\n1,2", "line 2: x must be a finite number"),
        ("1 2\n3 4x", "line 2: y must be"),
        ("1 2\n3", "line 2: a disc is X Y"),
        ("1 2\nnan 2", "line 2: x must be a finite"),
        ("1 2\n1e999 2", "line 2: x must be a finite"),
        ("1 2\n1_0 2", "line 2: x must be"),
        ("x,y\n#N/A,2", "line 2: x must be"),
        ("x\ty\tr\n1\t\t3", "line 2: y must be"),
        ("1 2 -1", "line 1: the radius must be positive"),
        ("1 2 3 4", "line 1: .*add a header"),
        ("x y\n10 20 5\n30 40 5", "line 2: the row has 3 cells"),
        ("id x y prob\n1 20 0.5", "line 2: the row has 3 cells"),
        ("name,x,y\nA,1,2\nTotal,1,2", "line 3: .*summary"),
        ("name,x,y\nA,1,2\nGrand Total,1,2", "line 3: .*summary"),
        ("id,x,y\n#1,10,0", "line 2: is it a row or a comment"),
        ("x\ty\n1\t2\n#######\t0", "line 3: is it a row or a comment"),
        ("x;y\n1.234;980", "line 2: .*thousands"),
        ("x (km),y (km),r (m)\n20,0,800", "line 1: .*units"),
        ("   x  y\n0  1  2\n1  3  4\n[2 rows x 2 columns]", "line 4: "),
        ("x,y,x\n1,2,3", "line 1: .*pair up"),
        ("cx,cy,r,x_min,y_min\n5,0.2,1,0,0", "line 1: the columns cx, x_min, cy, y_min, r do"),
        ("X Y\n5.5,0.2\n5,3", "line 2: the header and the rows use different separators"),
        ("x,y\n5.5;0.2", "line 2: the header and the rows use different separators"),
        ('// exported today\n{"discs": []}', "JSON has no comments"),
        ('{"discs": [\n[1, 2, 3], /* a rock */\n[4, 5, 6]]}', "JSON has no comments"),
        ('{"discs": [[1, 2, 3],\n]}', "no comma before"),
        ('{"discs": []}\n```', "more follows.*the JSON on its own"),
        ("name,x,y\ntwo\nlines,1,2", "line 2: .*quote a cell that holds a separator or line break"),
        ('x,y,note\n1,2,"a\n\nb"\n3,four,c', "line 5: y must be a finite number"),
        ('{"name": "http://a.example/b", "discs": [,]}', "not valid JSON"),
        ("lon,lat\n-4.5,48.3", "line 1: .*project them"),
        ("# Latitude Longitude\n48.3 -4.5", "line 1: .*project them"),
        ('[{"lng": -4.5, "lat": 48.3}]', "disc 0: .*project them"),
        ("across,up\n1,2", "line 1: .*x, y and r or diameter; pos_x, easting"),
        ('[{"across": 1, "up": 2}]', "disc 0: .*x, y and r or diameter"),
        ("x_km,y_km,r_m\n20,0,800", "line 1: .*units"),
        ("pos_x,pos_y,vel_x,vel_y\n1,2,3,4", "line 1: .*rename one"),
        ("| x | y |\n|---|---|\n| 1 | 2 |", "save the table as CSV"),
        ("\\begin{tabular}{rr}\nx & y \\\\\n\\hline\n1 & 2 \\\\\n", "save the table as CSV"),
        ('{"type": "FeatureCollection", "features": []}', "save the table as CSV"),
        ("1,234\t5\n2,345\t6", "line 1: .*thousands"),
        ("1.234;5,5", "line 1: .*thousands"),
        ("1\xa0234 567", "line 1: a no-break space"),
        ("x_feet,y_feet,radius_m\n1,2,3", "line 1: .*units"),
        ("my" + " " * 200_000 + "field", "line 1: .*not a disc"),
        ("1 2\nsorce 0 0", "line 2: "),
        ("K 1\nk 2", "line 2: .*repeats line 1"),
        ("K 1.5", "line 1: K must be a whole"),
        ("K three", "line 1: K must be"),
        ("C -1", "line 1: C must be 0 or more"),
        ("lattice 0", "line 1: lattice must be positive"),
        ("source 1", "line 1: source takes 2 numbers"),
        ("# nothing\n\n", "empty"),
        ("PK\x03\x04\0\0", "binary"),
        ('{"discs": [], "Kk": 1}', "unknown key 'Kk'"),
        ('{"discs": [], "budget": "1"}', "unknown key 'budget'"),
        ('{"discs": [], "options": {"note": "a", "K": 1}}', "unknown key 'options'"),
        ('[{"center": [2, 3], "position": [4, 5]}]', "'center x' is repeated"),
        ('[{"size": [2, 3], "r": 1}]', "disc 0: there is no x and y"),
        ('[{"x": "1,5", "y": 2}]', "disc 0: x must be a number"),
        ('{"discs": [], "K": 1, "K": 2}', "'K' is repeated"),
        ('{"discs": [[0, NaN, 1]]}', "disc 0: y must be a finite"),
        ('{"discs": [], "K": ' + "9" * 5000 + "}", "K must be a finite"),
        ('{"K": 1}', "discs"),
        ('{\n"discs": [,]}', "line 2: not valid JSON"),
        ("[1, 2]", "must be a list of discs"),
        ('{"discs": [], "circles": [[0, 0, 1]]}', "'circles' is a second list"),
        ("source: [-2, 0]\ntarget: [2, 0]\ndiscs:\n  - [0, 0, 1]", "YAML.*save it as JSON"),
        ("obstacles:\n  - x: 0\n    y: 0\n    radius: 1", "YAML.*save it as JSON"),
        ("- {x: 0, y: 0, r: 1}", "YAML.*save it as JSON"),
        ('{"discs": ' + "[" * 100_000, "nested past the limit"),
        ("1 2\n" * 100_001, "limit of 100,000"),
        (" " * 20_000_001, "limit of 20,000,000 bytes"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(text, message, tmp_path):
    (file := tmp_path / "mines").write_bytes(text.encode())
    with pytest.raises(InputError, match=f"mines: .*{message}") as caught:
        load(file, **ENDS, radius=3)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"discs": [[1, 2, 3]] * 2000}),
        json.dumps([{"x1": 1, "y1": 2, "x2": 3, "y2": 4}] * 2000),
        "x,y," * 20 + "\n" + ("1,2," * 20 + "\n") * 90,
        "x,y," * 2000 + "\n" + "1,2," * 2000,
    ],
    ids=["rows", "objects", "pairs", "one line"],
)
def test_too_many_discs_are_refused_before_the_rest_are_read(text, monkeypatch):
    """The last number is no number, so a reader that got there would say so."""
    monkeypatch.setattr(onp_ref, "MAX_DISCS", 100)
    head, _, tail = text.rpartition("4" if "x1" in text else "2")
    with pytest.raises(InputError, match="past the limit of 100$"):
        loads(f'{head}"two"{tail}')


@pytest.mark.parametrize(
    "text, cause",
    [
        ("Extent: [0, 100]\nx,y\n5,0.1", "there is no radius"),
        ("Extent: [0, 100]\nx,y,r\n5,0.1,-1", "line 3: the radius must be positive"),
        ("Extent: [0, 100]\nlon,lat\n5,0.1", "line 2: longitude"),
        ("Extent: [0, 100]\nx,y,r\n5,0.1,-1 // deep", "line 3: the radius must be positive"),
        ("# discs\n[2024 survey]\nx,y,r\n5,0.1,-1", "line 4: the radius must be positive"),
        ("Survey |-- north\nx,y,r\n5,0.1,big", "line 3: the radius must be a finite number"),
        ('{"name": "run 3 // north", "discs": [[5, 0, 1]], "K": -1}', "K must be 0 or more"),
        ('{"name": "a, ] ```", "discs": [], "budget": 1}', "unknown key 'budget'"),
        ('{"type": "Point", "discs": [[5, 0, 0]]}', "disc 0: the radius must be positive"),
        ("x,y,radius\n5,0,1\n5,9,", r"disc 1, at \(5, 9\), has no radius"),
        (
            '[{"x": 5, "y": 0, "r": 1}, {"x": 5, "y": 9, "width": 2}]',
            r"disc 1, at \(5, 9\), has no",
        ),
    ],
)
def test_a_guess_at_the_format_neither_replaces_nor_joins_a_true_error(text, cause, tmp_path):
    (file := tmp_path / "mines").write_text(text)
    with pytest.raises(InputError, match=f"mines: {cause}") as caught:
        load(file, **ENDS)
    assert not re.search("YAML|Markdown|JSON", str(caught.value))


def test_a_guess_at_the_format_comes_after_the_line_that_could_not_be_parsed():
    with pytest.raises(InputError, match="^line 3: 'discs:' is not a disc.*; if this is YAML"):
        loads("source: [-2, 0]\ntarget: [2, 0]\ndiscs:\n  - [0, 0, 1]")


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "data",
    [json.loads(dumps(CLEAN)), [[1, 2, 3]], [{"x": 1, "y": 2, "r": 3}, {"x": 4, "y": 5, "r": 6}]],
)
@pytest.mark.parametrize(
    "form",
    [
        "// field 3\n%s",
        "# a\n\n# b\n%s",
        "/* a\nb */ %s",
        "```json\n%s\n```",
        "See:\n```\n%s\n```\nBye",
    ],
)
def test_json_under_a_comment_or_in_a_fence_gets_one_short_line(form, data, indent):
    with pytest.raises(
        InputError, match="^JSON has no comments or fences: save the JSON on its own$"
    ):
        loads(form % json.dumps(data, indent=indent))


@pytest.mark.parametrize("name", ["\u8868\u7d19", "\u7d19\u8868"])
def test_json_in_a_double_byte_encoding_is_told_so(name):
    """The second byte of one of these characters is a backslash."""
    with pytest.raises(InputError, match="Shift JIS.*save it as UTF-8"):
        loads(f'{{"name": "{name}", "discs": []}}'.encode("cp932"))


# Reading an instance: very long cells, keys and lines ---------------------------------------------


def test_the_message_about_a_long_cell_gives_the_limit_and_the_cure(read):
    assert read("x,y,r,shape\n5,0,1," + "a" * 131_072)[0] == [(5, 0, 1)]
    with pytest.raises(InputError, match="line 2: .*limit of 131,072 .*remove its column"):
        read("x,y,r,shape\n5,0,1," + "a" * 131_073)


def test_an_object_under_a_very_long_key_is_one_unused_value(read):
    def disc_with(key):
        return json.dumps([{"center": [5, 0], "r": 1, key: {"b": 1, "c": 2}}])

    assert read(disc_with("a" * 200)) == ([(5, 0, 1)], f"not used: {'a' * 200} b, {'a' * 200} c")
    assert read(disc_with("a" * 201)) == ([(5, 0, 1)], f"not used: {'a' * 201}")


def test_long_lists_of_numbers_are_no_labels_wherever_they_are_cut_short(read):
    rows = [{"x": 5, "y": i, "r": 1, "trace": "1" * i + "2e-3," * 500} for i in range(6)]
    assert read(json.dumps(rows))[1] == "not used: trace"


def test_an_escaped_quote_or_backslash_hides_no_bracket_of_json():
    for name in ['\\"' + "[" * 30, "\\\\"]:
        head = f'{{"source": [0, 0], "target": [1, 0], "name": "{name}", "discs": '
        assert loads(head + "[]}") == Instance((0, 0), (1, 0))
        with pytest.raises(InputError, match="nested past the limit"):
            loads(head + "[" * 30)


def test_blank_lines_and_cells_over_lines_are_counted_in_a_message(read):
    with pytest.raises(InputError, match="line 9: y must be"):
        read('\n \nx,y,r,a,,,\n,,,\n5,0,1,"b\n\nc"\n;\n7,none,1,d')


def test_a_comment_is_not_examined_again_for_each_title(read, monkeypatch):
    examined = collections.Counter()
    header = onp_ref._header

    def counted(line, *rows):
        examined[line.number] += 1
        return header(line, *rows)

    monkeypatch.setattr(onp_ref, "_header", counted)
    assert read("# x and y\n" * 10 + "title\n" * 90 + "K 1\n5 0 1")[0] == [(5, 0, 1)]
    assert [examined[number] for number in range(1, 11)] == [1] * 10


# Reading an instance: random files ----------------------------------------------------------------

AWKWARD_LABELS = ["Mine #1", "#", "No. 3, north", 'the "big" one', '6"', "a\nb", "to\r\n7,8,9,old"]
AWKWARD_LABELS += [
    "Target 1",
    "C 1",
    "K",
    "radius 5",
    "a;b",
    "a\tb",
    "50 %",
    "a // b",
    "(1, 2)",
    "",
]
AWKWARD_NAMES = ["Mine #", "Name", "Notes\n(any)", "Depth (m)", "No.,old", 'Size "', "Item #2"]


def random_discs(rng):
    count = rng.randint(1, 5)
    return [(rng.uniform(-99, 99), rng.randint(-99, 99), rng.uniform(0.1, 9)) for _ in range(count)]


def test_what_csv_writer_writes_gives_the_same_discs(read):
    rng = random.Random(42)
    for _ in range(600):
        discs, extra = random_discs(rng), rng.sample(AWKWARD_NAMES, rng.randint(0, 3))
        axes = rng.choice([("x", "y", "r"), ("X (m)", "Y (m)", "Radius\n(m)"), ("xc", "yc", "rad")])
        names = rng.sample([*axes, *extra], 3 + len(extra))
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
        text = io.StringIO()
        writer = csv.DictWriter(text, names, delimiter=rng.choice(",,;\t"), quoting=quoting)
        writer.writeheader()
        for disc in discs:
            labels = {name: rng.choice(AWKWARD_LABELS) for name in extra}
            if labels.get(names[0]) == "#":  # a line that starts with # may be a comment
                labels[names[0]] = "a #"
            writer.writerow(dict(zip(axes, disc, strict=True)) | labels)
        assert read(text.getvalue())[0] == discs, text.getvalue()


def test_numbered_rows_give_the_same_discs_whatever_the_other_columns_are_named(read):
    """A header that is cut at its # is short by one name, as one above R's row names is."""
    rng = random.Random(48)
    others = ["Part #", "Lot #2", "# of hits", "notes", "depth", "type of mine"]
    for _ in range(300):
        discs = random_discs(rng)
        axes = rng.choice([("x", "y", "r"), ("xc", "yc", "r"), ("east", "north", "radius")])
        extra = rng.sample(others, rng.randint(1, 3)) + rng.choice([[], ["vel_x", "vel_y"]])
        text = io.StringIO()
        writer = csv.writer(text, delimiter=rng.choice(",;\t"))
        writer.writerow([rng.choice(["id", ""]), *axes, *extra])
        for i, disc in enumerate(discs, rng.randint(0, 1)):
            writer.writerow([i, *disc, *(rng.randint(1, 9) for _ in extra)])
        assert read(text.getvalue())[0] == discs, text.getvalue()


def test_comments_and_titles_take_no_disc_from_a_typed_file(read):
    rng = random.Random(48)
    remarks = ["first", 'he said, "big', 'and round"', "was 7, 8", "x and y"]
    titles = ["Survey", "Discs (xc, yc, radius)", "Format: xc yc r"]
    for _ in range(400):
        discs = random_discs(rng)
        mark = rng.choice(["#", "%", "//"])
        gap = rng.choice([" ", ", ", "\t"])
        rows = [gap.join(map(str, disc)) for disc in discs]
        lines = [row + rng.choice(["", f" {mark} {rng.choice(remarks)}"]) for row in [*rows, "K 1"]]
        keyword = lines.pop()
        title = [rng.choice(titles)] * rng.randint(0, 1)
        text = "\n".join(rng.choice([[*lines, keyword], [*title, keyword, *lines]]))
        assert read(text)[0] == discs, text


def test_a_row_with_a_hash_in_its_label_is_read_or_its_line_is_named(read):
    rng = random.Random(48)
    hidden_rows = 0
    for _ in range(300):
        discs = random_discs(rng)
        labels = [rng.choice(["red", "Mine #1", "Mine # 2", "#ffffff"]) for _ in discs]
        labels[0] = rng.choice(["red", "Mine #1"])
        gap = rng.choice([", ", "\t"])
        header = rng.choice(["", "# "]) + gap.join(["name", "x", "y", "r"])
        rows = [
            gap.join([label, *map(str, disc)]) for label, disc in zip(labels, discs, strict=True)
        ]
        text = "\n".join([header, *rows, *rng.choice([[], KEYWORD_LINES])])
        found, notes = read(text)
        hidden = [i for i, label in enumerate(labels) if label == "#ffffff"]
        assert found == [disc for i, disc in enumerate(discs) if i not in hidden], text
        named = re.findall(r"after its mark, on lines? ([\d, ]+)", notes)
        assert named == [", ".join(str(i + 2) for i in hidden)] * bool(hidden), text
        hidden_rows += len(hidden)
    assert hidden_rows > 50


def test_what_json_dumps_writes_gives_the_same_discs(read):
    rng = random.Random(42)
    values = [*AWKWARD_LABELS, 3, 0.5, None, True, [], [1.5, 0], [[0, 1], [2, 3]], {"a": {"b": 1}}]
    for _ in range(300):
        discs, spelt = random_discs(rng), rng.choice([str.lower, str.upper, str.title])

        def extra():
            return {
                name: rng.choice(values) for name in rng.sample(AWKWARD_NAMES, rng.randint(0, 3))
            }

        rows = [{spelt("x"): x, spelt("y"): y, spelt("radius"): r} | extra() for x, y, r in discs]
        scene = {rng.choice(["discs", "obstacles", "circles"]): rng.choice([discs, rows])}
        scene |= {"start": [0, 0, 1.57][: rng.randint(2, 3)], "goal": {"x": 10, "y": 0} | extra()}
        more = extra()
        scene = {spelt(key): value for key, value in (scene | {"K": 1, "C": 2}).items()} | more
        scene = dict(rng.sample(list(scene.items()), len(scene)))
        text = json.dumps(scene, indent=rng.choice([None, 2]))
        found, notes = read(text, source=None, target=None)
        unnamed = {key for key in more if ascii(key) not in notes.replace("\\\\", "\\")}
        assert found == discs and unnamed <= {"Name"}, text  # the key "name" needs no note


KEYWORD_LINES = ["K 1", "source 0 0", "target 9 9"]


def typed_file(rng, discs):
    """Write discs in some ordinary form. Say too whether the form is beyond reproach."""

    def pick(*choices):
        return rng.choice(choices)

    gap, order = pick(" ", ",", ", ", "\t", ";"), rng.sample(range(3), 3)
    names = [pick("x", "X", "pos_x", "x (m)"), pick("y", "Y", "pos_y"), pick("r", "radius")]
    header = pick(None, "", "# ", "% ")
    order = [0, 1, 2] if header is None else order
    lines = [gap.join(str(disc[k]) for k in order) for disc in discs]
    faults = rng.sample(
        ["label", "assign", "title", "stray", "count", "prose", "extra"], pick(0, 1, 2)
    )
    for i in rng.sample(range(len(discs)), pick(1, len(discs))):
        if "label" in faults:
            lines[i] = pick("disc", "mine:", f"m{i}", "circle(") + gap + lines[i]
        if "assign" in faults:
            equals = pick("=", ": ", " ", "")
            lines[i] = gap.join(f"{'xyr'[k]}{equals}{discs[i][k]}" for k in order)
    if "extra" in faults:
        lines = [f"{line}{gap}7.5" for line in lines]
    if header is not None:
        cells = [names[k] + (" in m" if "prose" in faults else "") for k in order]
        lines.insert(0, header + gap.join(cells + pick([], ["depth"]) * ("extra" in faults)))
    if "count" in faults:
        lines.insert(0, pick(f"{len(discs)}", f"{len(discs)}{gap}1.5", f"discs: {len(discs)}"))
    if "title" in faults:
        lines.insert(0, pick("Survey 2024", "Mines by x and y", "3 mines"))
    if "stray" in faults:
        lines.insert(rng.randint(0, len(lines)), pick("raduis 5", "end", "sum 12 9", "n=3"))
    keywords = pick([], KEYWORD_LINES[:1], KEYWORD_LINES[1:])
    return "\n".join(pick(keywords + lines, lines + keywords)), not faults


def test_every_number_is_read_or_named_or_the_file_is_refused(caplog, tmp_path):
    rng, seen = random.Random(19), collections.Counter()
    for _ in range(1500):
        discs = [[rng.randint(10, 99) + 0.25 for _ in "xyr"] for _ in range(rng.randint(1, 4))]
        text, clean = typed_file(rng, discs)
        (tmp_path / "f").write_text(text)
        caplog.clear()
        try:
            read = [list(disc) for disc in load(tmp_path / "f", **ENDS).discs]
        except InputError:
            read = None
        outcome = "refused" if read is None else "noted" if caplog.records else "quiet"
        assert read != [] and (outcome != "quiet" or read == discs), text
        if read:
            notes = " ".join(record.getMessage() for record in caplog.records)
            named = set(map(int, re.findall(r"line (\d+)", notes)))
            for number, line in enumerate(text.split("\n"), 1):
                found = {float(z) for z in re.findall(r"(?<![\d.])(?<!^m)\d[\d.]*", line)}
                unread = found - next((set(disc) for disc in read if set(disc) <= found), set())
                unread -= {7.5} if re.search("not used: .*(depth|column 4)", notes) else set()
                assert not unread or number in named or line in KEYWORD_LINES, (text, line, notes)
            doubted = re.search(r"not used as the header|is line \d+ a disc", notes)
            assert doubted or all(disc in discs for disc in read), (text, notes)
        assert outcome == "quiet" or not clean, text
        seen[outcome] += 1
    assert min(seen.values()) > 100 and len(seen) == 3, seen


tokens = st.sampled_from(
    [
        *'\n\n\n\t ,;"#{}[]:-.xyrKC1120\xa0\x85',
        "source 0 0\n",
        "target 1 1\n",
        "radius 1\n",
        '"discs"',
        "e9",
    ]
)


@settings(max_examples=400)
@given(st.binary() | st.lists(tokens, max_size=25).map(lambda parts: "".join(parts).encode()))
def test_any_bytes_give_an_instance_or_the_one_error(data):
    for prefix in (b"", b"source 0 0\ntarget 1 1\nradius 1\n", b"x,y\n"):
        try:
            assert isinstance(loads(prefix + data), Instance)
        except InputError as error:
            assert "\n" not in str(error)


# Writing ------------------------------------------------------------------------------------------

coordinates = st.floats(-1e6, 1e6)
sizes = st.floats(1e-5, 1e6)
points = st.tuples(coordinates, coordinates)
discs = st.lists(st.tuples(coordinates, coordinates, sizes), max_size=5)


@given(st.builds(Instance, points, points, discs, st.integers(0, 10**30), sizes, st.none() | sizes))
def test_writing_then_reading_is_the_identity(field):
    lines = ["source {} {}".format(*field.source), "target {} {}".format(*field.target)]
    lines += [f"K {field.K}", f"C {field.C}", f"lattice {field.lattice}" if field.lattice else ""]
    lines += [f"{d.x} {d.y} {d.r}" for d in field.discs]
    assert loads(dumps(field)) == loads("\n".join(lines)) == field


@pytest.mark.parametrize("kind", ["Fraction", "Decimal", "longdouble", "float32"])
def test_any_number_that_verify_accepts_is_written_and_drawn_as_a_float(kind):
    number = globals().get(kind) or getattr(pytest.importorskip("numpy"), kind)
    path = [Segment((number("-2"), 0), (number("2"), 0))]
    answer = Solution("optimal", number("4.25"), number("4"), 1, {0}, path)
    assert verify(CROSSED, answer).kind == "agrees"
    in_floats = Solution("optimal", 4.25, 4.0, 1, [0], [Segment((-2.0, 0), (2.0, 0))])
    assert dumps(answer) == dumps(in_floats)
    assert to_svg(CROSSED, answer) == to_svg(CROSSED, in_floats)


def test_a_field_that_cannot_be_written_is_refused():
    with pytest.raises(InputError, match="complex, but must be a number"):
        dumps(Solution("optimal", 1, 1, 0, alpha=1j))


@pytest.mark.parametrize("name", ["re-entry", "source-inside", "lattice-off-grid-ends", "no-discs"])
def test_the_graph_and_the_integer_program_give_the_papers_cost(name, cli, tmp_path):
    (tmp_path / "f.json").write_text(dumps(field := hard(name)))
    assert cli("f.json", "--graph", "g.json", "--lp", "p.lp")[0] == 0
    data = json.loads((tmp_path / "g.json").read_text())
    rows = [(e["from"], e["to"], e["length"], e["theta"]) for e in data["edges"]]
    graph = Graph.from_edges(rows, data["source"], data["target"])
    assert same(constrained(graph, data["K"], data["C"]), CASES[name]["paper"])
    assert data["vertices"][:2] == [list(field.source), list(field.target)]
    program = dict(
        re.findall(r"(\w+):([^:]*?)(?=\s+\w+:|Subject To|Binary)", (tmp_path / "p.lp").read_text())
    )
    best = optimal(graph, field.K, field.C).path
    chosen = {f"x{graph.edges.index(edge)}" for edge in best.edges}

    def value(row):
        terms = re.findall(r"([+-]) (?:(\S+) )?(x\d+)", row)
        return sum(float(sign + (factor or "1")) for sign, factor, x in terms if x in chosen)

    assert same(value(program.pop("cost")), CASES[name]["paper"])
    assert value(program["budget"]) == best.theta and program.pop("budget").endswith(
        f"<= {field.K}\n"
    )
    assert len(program) == len(data["vertices"])
    assert all(value(row) == int(row.split("=")[1]) for row in program.values())


# Drawing ------------------------------------------------------------------------------------------


def test_the_picture_marks_what_is_wrongly_met_and_shows_the_whole_path(cli, tmp_path):
    field = replace(ONE_DISC, discs=[*[(k, -9, 0.4) for k in range(30)], (0, 0, 1)])
    (tmp_path / "f").write_text(dumps(field))
    (tmp_path / "a").write_text(json.dumps({"cost": 9, "path": [[-2, 0], [0, 0], [0, 90], [2, 0]]}))
    assert cli("verify", "f", "a", "--svg", "p.svg")[0] == 1
    svg = ElementTree.parse(tmp_path / "p.svg").getroot()
    view, height = svg.find("{*}g"), float(svg.find("{*}circle").get("cy")) - 16  # of the legend
    words = [element.text for element in view if element.text]
    red = [element for element in view if element.get("stroke") == "#d1242f"]
    assert words == ["30", "source", "target"] and len(red) == 2
    for x, y in re.findall(r"[ML] (\S+) (\S+)", red[1].get("d")):
        assert 0 < float(x) < float(svg.get("width")) and 0 < float(y) < height


def test_the_picture_has_y_up_true_arcs_and_inert_text():
    field, note = Instance((-2, 0), (2, 0), [(0, -0.5, 1)]), "<script>&\0"
    svg = ElementTree.fromstring(
        to_svg(field, solve(field), other=[Segment((-2, 0), (2, 0))], note=note)
    )
    disc, source = (
        c.attrib for c in itertools.islice(svg.iter("{http://www.w3.org/2000/svg}circle"), 2)
    )
    route = next(svg.iter("{http://www.w3.org/2000/svg}path")).get("d")
    assert float(disc["cy"]) > float(source["cy"])
    assert f"A {disc['r']} {disc['r']} 0 0 1" in route  # over the top from left to right: clockwise
    assert {"<script>&\\x00", "source", "target", "solver under test"} <= set(svg.itertext())


# ==================================================================================================
# Part IV: judging
# ==================================================================================================


def detour(side, sweep=math.pi / 3):
    p, q = [-0.5, side * math.sqrt(0.75)], [0.5, side * math.sqrt(0.75)]
    arc = {"from": p, "to": q, "center": [0, 0], "sweep": -side * sweep}
    return [{"from": [-2, 0], "to": p}, arc, {"from": q, "to": [2, 0]}]


def polyline(n):
    angles = (math.pi / 3 * (2 - k / n) for k in range(n + 1))
    return [[-2, 0], *([math.cos(a), math.sin(a)] for a in angles), [2, 0]]


@pytest.mark.parametrize(
    "K, answer, kind, words",
    [
        (0, AROUND, "agrees", "4.511299166"),
        (0, 4.511299, "agrees", ""),
        (0, {"cost": AROUND, "path": detour(1), "extra": 1}, "agrees", ""),
        (0, {"cost": AROUND, "path": detour(-1), "neutralized": []}, "agrees", ""),
        (0, {"cost": AROUND, "path": polyline(1000)}, "agrees", ""),
        (0, {"cost": AROUND, "path": polyline(5)}, "invalid-path", "piece 1 meets disc 0"),
        (0, {"cost": 5, "path": STRAIGHT}, "invalid-path", "needs 1 neutralized but K is 0"),
        (0, {"cost": AROUND, "path": detour(1)[::2]}, "invalid-path", "not at the end of piece 0"),
        (0, {"cost": AROUND, "path": detour(1)[:2]}, "invalid-path", "not at the target"),
        (0, {"cost": AROUND, "path": detour(1, -math.pi / 3)}, "invalid-path", "sweep"),
        (0, {"cost": AROUND, "path": []}, "invalid-path", "not at the target"),
        (1, {"cost": 5, "path": STRAIGHT, "neutralized": []}, "invalid-path", "not in neutralized"),
        (1, {"cost": AROUND, "path": detour(1), "neutralized": [0]}, "invalid-path", "not meet"),
        (0, {"cost": AROUND, "path": detour(1), "neutralized": set()}, "agrees", ""),
        (0, {"cost": AROUND, "path": detour(1), "neutralized": [0]}, "invalid-path", "but K is 0"),
        (1, {"cost": AROUND, "path": STRAIGHT}, "cost-mismatch", "path costs 5"),
        (1, {"cost": AROUND + 1, "path": detour(1)}, "cost-mismatch", "0 neutralized"),
        (1, {"cost": 5, "path": STRAIGHT}, "suboptimal", "0.489 above"),
        (0, 4.51131, "suboptimal", "above"),
        (0, 4.51129, "below-optimum", "print more digits"),
        (0, None, "wrong-feasibility", "finds no path"),
        (0, math.nan, "unreadable", "finite"),
        (0, {"cost": math.inf}, "wrong-feasibility", "finds no path"),
        (0, {"cost": True}, "unreadable", "number"),
        (0, {"length": AROUND}, "unreadable", "cost"),
        (0, {"cost": AROUND, "status": "infeasible"}, "unreadable", "contradicts"),
        (0, {"cost": AROUND, "path": [[-2, 0], [math.nan, 2], [2, 0]]}, "unreadable", "point 1"),
        (0, {"cost": AROUND, "path": detour(1, math.nan)}, "unreadable", "sweep"),
    ],
)
def test_verdicts(K, answer, kind, words):
    verdict = verify(replace(ONE_DISC, K=K), answer)
    assert verdict.kind == kind and words in verdict.message
    assert verdict.passed == bool(verdict) == (kind == "agrees")


def with_points_for_arcs(field, step):
    answer, points = solve(field), [field.source]
    for piece in answer.path:
        if isinstance(piece, Arc):
            centre, n = complex(*piece.center), math.ceil(abs(piece.sweep) / step(piece))
            turns = (cmath.rect(1, piece.sweep * k / n) for k in range(1, n))
            on_rim = (centre + (complex(*piece.start) - centre) * turn for turn in turns)
            points += [(z.real, z.imag) for z in on_rim]
        points.append(piece.end)
    return {"cost": answer.cost, "path": points}


@pytest.mark.parametrize("count", [21, pytest.param(200, marks=slow)])
def test_the_recipe_for_points_follows_an_arc_closely_enough(count):
    [recipe] = (block for block in blocks("python.md", "pycon") if "def points" in block)
    exec(doctest.script_from_examples(recipe), names := {})
    for name, field in [*generate(count), ("nested-4", load("nested-4"))]:
        best = solve(field)
        answer = {"cost": best.cost, "path": names["points"](field, best)}
        assert verify(field, answer, thorough=True).kind == "agrees", name
    coarse = verify(field, with_points_for_arcs(field, lambda arc: 0.002))
    assert not coarse and "meets disc" in coarse.message  # a small one that touches a large disc


def test_the_tolerance_is_adjustable_and_scales_down():
    assert verify(ONE_DISC, 4.51, tolerance=1e-3).passed
    assert not verify(ONE_DISC, 4.511299, tolerance=1e-9).passed
    assert verify(moved(ONE_DISC, 1e-9), 4.5123e-9).kind == "suboptimal"
    assert verify(hard("enclosed"), 30).kind == "wrong-feasibility"


@pytest.mark.parametrize("discs", [[], [(0, -2e7, 1e7)], [(1e11, 0, 1)]])
def test_nothing_remote_or_huge_loosens_the_judge(discs):
    field = replace(ONE_DISC, discs=(*ONE_DISC.discs, *discs))
    for radius in (1e7, 1e100):
        jump = {"from": [-2, 0], "to": [2, 0], "center": [0, radius], "sweep": 0}
        assert verify(field, {"cost": AROUND, "path": [jump]}).kind == "invalid-path"
    over = {"cost": AROUND, "path": [[-2, 0], [0, 1.4], [2, 0]]}
    assert verify(field, over).kind == "cost-mismatch"


@pytest.mark.parametrize("radius", [1e5, 1e7])
def test_a_lone_huge_disc_does_not_loosen_the_judge(radius):
    field = Instance((0, 0), (10, 0), [(0, 2 * radius, radius)])
    assert verify(field, {"cost": 10, "path": [[3, 3], [3, 4]]}).kind == "invalid-path"
    assert verify(field, {"cost": 10, "path": [[0, 0], [5, 2], [10, 0]]}).kind == "cost-mismatch"


def test_six_decimals_pass_on_long_arcs_of_small_discs():
    rng = random.Random(5)
    for _ in range(500):
        turn, shift = cmath.rect(0.01, rng.uniform(0, 7)), complex(rng.random(), rng.random())
        field = moved(Instance((-1.02, 0.05), (1.02, 0), [(0, 0, 1)]), turn, shift)
        assert verify(field, six_decimals(field)).passed


def test_only_a_valid_path_beats_the_oracle(monkeypatch):
    through = solve(hard("touching-gate")).path
    slipped = verify(
        hard("gate-just-shut"), {"cost": CASES["touching-gate"]["exact"], "path": through}
    )
    assert slipped.kind in ("invalid-path", "below-optimum")
    answer = {"cost": AROUND, "path": detour(1)}
    for wrong in (Solution("optimal", 5, 5, 0), Solution("infeasible")):
        monkeypatch.setattr(onp_ref, "solve", lambda *_, wrong=wrong, **__: wrong)
        assert verify(ONE_DISC, answer).kind == "oracle-beaten"


def test_a_path_cannot_stop_just_short_of_a_disc_around_the_target():
    field = Instance((-2, 0), (-1 + 3e-9, 0), [(0, 0, 1)], K=1, C=1)
    assert verify(field, {"cost": 2, "path": [[-2, 0], [-1, 0]]}).passed
    assert verify(field, {"cost": 1, "path": [[-2, 0], [-1, 0]]}).kind == "below-optimum"


def test_an_arc_must_end_on_its_own_circle():
    spiral = {"from": [-1, 0], "to": [1.5, 0], "center": [0, 0], "sweep": math.pi}
    verdict = verify(Instance((-1, 0), (1.5, 0), [(0, 0, 1)]), {"cost": math.pi, "path": [spiral]})
    assert verdict.kind == "invalid-path"


def test_rounding_may_lift_a_path_out_of_a_disc_that_it_paid_for():
    field = Instance((-2, 0), (-1 + 3e-7, 0), [(0, 0, 1)], K=1, C=1)
    assert verify(field, {"cost": 2, "path": [[-2, 0], [-1.000001, 0]]}).passed


def test_too_few_digits_decide_nothing():
    tiny = moved(ONE_DISC, 1e-9)
    through = {"cost": 4e-9, "path": [[-2e-9, 0], [2e-9, 0]]}
    for answer in (0, through, 4.51e-9, six_decimals(tiny)):
        verdict = verify(tiny, answer)
        assert verdict.kind == "undecided" and "print more digits" in verdict.message
        assert verdict and not verify(tiny, answer, thorough=True)
    assert verify(tiny, 4.5112992e-9, thorough=True).kind == "agrees"
    assert verify(moved(ONE_DISC, 1e-3), 0.004511).kind == "undecided"
    assert verify(moved(ONE_DISC, 1e-3), 0).kind == "below-optimum"
    cases = list(generate(12, families=["tiny"]))
    assert "agrees" not in {v.kind for v in check(lambda _: 0, cases, shrink=0).verdicts}
    plain, thorough = (check(six_decimals, cases, shrink=0, thorough=t) for t in (False, True))
    assert plain and not thorough and "undecided" in str(plain) and "all 12" not in str(plain)


def test_gaps_count_as_length():
    field, gap = Instance((0, 0), (3, 0), [(0, 50, 5)]), 1.9e-8
    path = [Segment((k * 0.003, 0), ((k + 1) * 0.003 - gap, 0)) for k in range(1000)]
    assert verify(field, {"cost": 3, "path": path}).kind == "agrees"
    assert verify(field, {"cost": 3 - 1000 * gap, "path": path}).kind == "below-optimum"


@slow
def test_many_small_gaps_cannot_hide_a_detour():
    field = Instance((0, 0), (3, 0), [(0, 50, 5)])
    # With each gap just within the tolerance, a way that is 2% too long shows only the optimum.
    bend, n = 1.5 + 0.3j, 16_000
    points = [bend * k / n for k in range(n)] + [bend + (3 - bend) * k / n for k in range(n + 1)]
    pieces = [(p, p + (q - p) * 1.5 / abs(bend)) for p, q in itertools.pairwise(points)]
    path = [Segment((p.real, p.imag), (q.real, q.imag)) for p, q in pieces]
    assert verify(field, {"cost": 3, "path": path}).kind == "cost-mismatch"


@pytest.mark.parametrize("radius", [1e3, 1e9, 1e17, 1e60])
def test_a_flat_arc_keeps_its_depth(radius):
    arc = {"from": [8.5, -2], "to": [8.5, 2], "center": [-radius, 0], "sweep": 4 / (radius + 8.5)}
    verdict = verify(Instance((8.5, -2), (8.5, 2), [(7.9, 0, 1)]), {"cost": 4, "path": [arc]})
    assert verdict.kind == "invalid-path" and re.search(r"depth of 0\.(4|398)\.", verdict.message)


def six_digits(instance):
    return json.loads(dumps(solve(instance)), parse_float=lambda text: float(f"{float(text):g}"))


def test_a_failure_that_rounding_could_explain_says_so():
    failures = [v for v in check(six_digits, generate(84), shrink=0).verdicts if not v]
    assert len(failures) > 84 / 4 and all("print more digits" in v.message for v in failures)
    for answer in (4.3, 5, {"cost": 4, "path": STRAIGHT}, 4.5103456789):
        assert "digits" not in verify(ONE_DISC, answer).message


@pytest.mark.parametrize(
    "cost, suggested",
    [
        *((text, True) for text in ("20.4", "20.40", "20.401", "2.04e1", "20.4013")),
        *((text, False) for text in ("20.500000000000000", "20.5", "20.400", "20.40140", "20")),
    ],
)
def test_rounding_is_suggested_only_if_the_printed_digits_allow_it(cost, suggested, cli, tmp_path):
    """The optimum is 20.40134963."""
    (tmp_path / "f").write_text(dumps(Instance((0, 0), (20, 0), [(10, 0, 2)], 1, 0.5)))
    (tmp_path / "a").write_text(cost)
    status, out, _ = cli("verify", "f", "a")
    assert status == 1 and ("Rounding could explain" in out) == suggested


@pytest.mark.parametrize(
    "disc, between, suggested",
    [
        ((0, 0.1, 0.5), [], False),
        ((0, 0.499, 0.5), [], False),  # however shallow the cut
        ((0, 0.1, 0.5), [[1, 0]], False),  # that point may be off by 0.01, which is too little
        ((0, 0.1, 0.5), [[150, 0]], True),  # this one may be off by 1.5
    ],
)
def test_the_exact_source_and_target_are_not_suspected_of_rounding(disc, between, suggested):
    path = [[-200, 0], *between, [200, 0]]
    verdict = verify(Instance((-200, 0), (200, 0), [disc]), {"cost": 400, "path": path})
    assert verdict.kind == "invalid-path" and ("Rounding could" in verdict.message) == suggested


def test_an_arc_from_the_source_to_the_target_may_have_a_rounded_sweep():
    arc = {"from": [-1, 0], "to": [1, 0], "center": [0, 0], "sweep": 3.14}
    verdict = verify(Instance((-1, 0), (1, 0), [(0, 0, 1)]), {"cost": 3.14, "path": [arc]})
    assert not verdict and "Rounding could" in verdict.message


def test_a_failure_says_by_how_much():
    assert "0.25 away" in verify(ONE_DISC, {"cost": 4, "path": [[-2, 0], [2, 0.25]]}).message
    assert "by 0.0472" in verify(ONE_DISC, {"cost": AROUND, "path": detour(1, 1)}).message
    clipped = [[-2, 0], [-1, 0.75], [1, 0.75], [2, 0]]
    verdict = verify(ONE_DISC, {"cost": 4.5, "path": clipped})
    assert "piece 1 meets disc 0 to a depth of 0.25" in verdict.message


def test_the_oracle_is_held_to_the_reference_before_a_solver_is_blamed(monkeypatch):
    real = onp_ref._solve
    monkeypatch.setattr(onp_ref, "_solve", lambda field, *more: real(replace(field, K=0), *more))
    with pytest.raises(AuditError, match="reference finds"):
        check(lambda field: reference(field).cost, [hard("twins-cleared")])


def test_the_two_solvers_may_differ_where_a_path_needs_the_tolerance(monkeypatch):
    """Here `reference` is made to find the gate shut, which the guarantee allows."""
    gate = Instance((-3, 0), (3, 0), [(0, 1 - 9e-10, 1), (0, -1, 1)])
    shut = reference(replace(gate, discs=[(0, 1 - 9e-9, 1), (0, -1, 1)]))
    monkeypatch.setattr(onp_ref, "reference", lambda *args, **more: shut)
    assert same(solve(gate).cost, 6) and shut.cost > 7
    assert check(lambda field: 99, [gate], shrink=0).verdicts[0].kind == "suboptimal"
    with pytest.raises(AuditError, match="but reference finds 7.28"):
        check(lambda field: 99, [replace(gate, discs=[(0, 1, 1), (0, -1, 1)])], shrink=0)


def test_the_two_models_are_told_apart():
    for name, hint in [("re-entry", "per-entry optimum"), ("re-entry-only-way", "no path either")]:
        field = hard(name)
        message = verify(field, solve(field, "paper")).message
        assert hint in message and ("per-entry optimum" in message) == (name == "re-entry")
        assert verify(field, solve(field, "paper"), method="paper").passed
        assert verify(field, solve(field), method="paper").kind == "invalid-path"
    assert "per-entry" not in verify(hard("re-entry"), 60).message


@pytest.mark.parametrize("field", [load("re-entry-0"), hard("re-entry"), hard("re-entry-only-way")])
def test_a_per_disc_answer_is_told_to_use_the_method_exact(field):
    right, hint = solve(field), "enters a disc twice: try --method exact"
    for answer in (right, right.cost):
        assert hint in verify(field, answer, method="paper").message
    assert hint in str(check(solve, [field], method="paper", shrink=0))
    assert "--method" not in verify(field, right.cost - 1, method="paper").message


def test_the_method_exact_is_not_suggested_where_the_models_agree():
    cut = {"cost": AROUND * (1 - 5e-6), "path": STRAIGHT}
    assert "--method" not in verify(ONE_DISC, cut, method="paper").message


@pytest.mark.parametrize("output", ['{"cost": 4.25}\n', b"4.25"])
def test_a_function_that_returns_its_solvers_output_is_told_to_parse_it(output):
    [verdict] = check(lambda _: output, [CROSSED], shrink=0).verdicts
    assert verdict.kind == "unreadable" and "json.loads" in verdict.message
    assert verify(CROSSED, json.loads(output))


@pytest.mark.parametrize("indent", [None, 1])
def test_an_answer_that_is_cut_off_anywhere_is_told_so(indent):
    answer = json.dumps({"cost": 4.5, "visited": [1] * 2000, "path": detour(1)}, indent=indent)
    for text in (answer.replace(", ", ","), f"searching [\n{answer}"):
        for end in range(len(text) - 1, 40, -47):
            message = onp_ref._reply(text[:end].encode()).failure.message
            assert "ends before its JSON does" in message and "comma" not in message


def test_a_mistake_at_the_start_of_a_line_is_not_seen_in_the_middle_of_one():
    for length in range(4000, 4004):
        assert "comma" not in onp_ref._reply(b"visited " + (b"1," * 3000)[:length]).failure.message


def test_a_per_entry_answer_is_told_the_disc_and_both_causes():
    """The way round the wall leaves the disc that holds both ends."""
    wall = [(0, 2, 2.5), (0, -2, 2.5)]
    field = Instance((-2.3, 0), (2.3, 0), [*wall, (0, 0, 3)], K=1, C=1)
    message = verify(field, None).message
    assert "enters disc 2 more" in message and "--method paper" in message and "forget" in message


def test_a_cost_below_the_optimum_is_told_to_print_its_path():
    advice = "Print the path too"
    assert advice in verify(ONE_DISC, 4).message and advice in verify(hard("enclosed"), 4).message
    for answer in (5, None, {"cost": 4, "path": STRAIGHT}):
        assert advice not in verify(ONE_DISC, answer).message


GATE = Instance((-3, 0), (3, 0), [(9, 9, 1), (0, 1, 1), (0, -1, 1), (11, 9, 1)])


def with_closed_discs(field, method="exact"):
    """The cost from a solver that takes touching for entering."""
    discs = [(x, y, r * (1 + 3e-8)) for x, y, r in field.discs]
    return solve(replace(field, discs=discs), method).cost


@pytest.mark.parametrize(
    "field, method, named",
    [
        (GATE, "exact", ", at disc 1 and disc 2."),
        (moved(GATE, 0.6 + 0.8j, 5e6), "paper", ", at disc 1 and disc 2."),
        (Instance((-1, 0), (3, 0), [(0, 0, 1)]), "exact", ", at disc 0."),
        (Instance((1, 0), (3, 0), [(0, 0, 1)]), "exact", ", at disc 0."),
        (
            Instance((-2.2, 1), (2.2, 1), [(0, 0, 3), (0, 1, 2), (0, -2, 2)], K=1),
            "paper",
            ", at disc 0 and disc 1.",
        ),
        (Instance((0, 0), (4, 0), [(2, 1, 1)], lattice=1), "exact", "."),
        (replace(GATE, source=(-3, -5), target=(3, -5)), "exact", None),
        (Instance((-3, 0), (3, 0), [(0, 1, 1)]), "exact", None),
    ],
    ids=["gate", "far gate", "left", "right", "from inside", "lattice", "aside", "grazing"],
)
def test_a_wrong_cost_is_told_when_touching_decides_the_case(field, method, named):
    cost = with_closed_discs(field, method) if named else 99
    for verdict in (
        verify(field, cost, method=method),
        check(lambda _: cost, [field], method=method, shrink=0).shrunk[0],
    ):
        assert verdict.kind in ("suboptimal", "wrong-feasibility")
        assert ("Touching decides" in verdict.message) == bool(named)
        assert not named or f"Touching decides this case{named} The answer" in verdict.message
    assert "Touching" not in verify(field, 99, method=method).message


def test_the_hint_on_touching_allows_the_error_that_the_user_allows():
    rounded = round(with_closed_discs(GATE), 2)
    assert "Touching" in verify(GATE, rounded, tolerance=1e-2).message
    assert "Touching" not in verify(GATE, rounded).message
    field = Instance((0, 0), (10, 0), [(5, 1, 1), (5, -1, 1)])
    assert "Touching" in verify(field, float(f"{with_closed_discs(field):g}")).message


def test_every_contact_is_found():
    rng = random.Random(6)
    for _ in range(30):
        discs = {(rng.randint(-20, 20), rng.randint(-2, 2), rng.randint(1, 9)) for _ in range(15)}
        expected = {
            frozenset([i, j])
            for (i, (x, y, r)), (j, (p, q, k)) in itertools.combinations(enumerate(discs), 2)
            if (x - p) ** 2 + (y - q) ** 2 in {(r + k) ** 2, (r - k) ** 2}
        }
        found = onp_ref._contacts(Instance((0, 99), (1, 99), list(discs)))
        assert {frozenset(pair) for _, pair in found} == expected


def test_the_hint_on_touching_solves_again_only_after_a_wrong_cost_among_contacts(monkeypatch):
    failing_on_call(monkeypatch, "_solve", 3, ZeroDivisionError())
    assert verify(GATE, 6) and not verify(ONE_DISC, 99)


@pytest.mark.parametrize(
    "points, kind",
    [
        ([(0.5, 0), (1, 0), (3, 2), (4, 2)], "agrees"),
        ([(0.5, 0), (2, 0), (3, 1), (4, 2)], "agrees"),
        ([(0.5, 0), (0, 0), (2, 2), (4, 2)], "suboptimal"),
        ([(0.5, 0), (4, 2)], "invalid-path"),
        ([(0.5, 0), (1, 1), (3, 2), (4, 2)], "invalid-path"),
        ([(0.5, 0), (1.5, 0), (3.5, 2), (4, 2)], "invalid-path"),
    ],
)
def test_a_lattice_path_must_use_lattice_moves(points, kind):
    cost = sum(map(math.dist, points, points[1:]))
    assert (
        verify(Instance((0.5, 0), (4, 2), lattice=1), {"cost": cost, "path": points}).kind == kind
    )


def six_decimals(instance):
    return json.loads(dumps(solve(instance)), parse_float=lambda text: round(float(text), 6))


def backwards(instance):
    """A right solver that breaks ties another way: it solves from the target."""
    answer = solve(replace(instance, source=instance.target, target=instance.source))
    flipped = [replace(piece, start=piece.end, end=piece.start) for piece in answer.path[::-1]]
    path = [replace(p, sweep=-p.sweep) if isinstance(p, Arc) else p for p in flipped]
    return replace(answer, path=path)


@slow
@pytest.mark.parametrize("solver", [six_decimals, backwards])
def test_check_passes_right_solvers(solver):
    report = check(solver)
    assert report.passed and len(report.verdicts) == 200, report
    assert check(solver, generate(42, lattice=2), jobs=2)
    if solver is backwards:
        assert any(
            v.path and math.dist(v.path[0].end, v.solution.path[0].end) > 1 for v in report.verdicts
        )


def with_discs(change):
    return lambda field: solve(replace(field, discs=list(change(field)))).cost


def chords(field):
    answer = solve(field)
    return {"cost": answer.cost, "path": [Segment(p.start, p.end) for p in answer.path]}


def untested_arcs(field):
    if len(field.discs) > 6:
        return solve(field).cost
    return definition(field, tangent_edges(field, test_arcs=False))


def wandering(field):
    answer = solve(field)
    if answer.path and answer.theta == 0:
        out = answer.path[0]
        back = Segment(out.end, out.start)
        return (
            replace(answer, path=(out, back, *answer.path)) if isinstance(out, Segment) else answer
        )
    return answer


BUGS = {
    "PSA alone": (lambda f: solve(f, "psa"), "suboptimal", 5),
    "K one too many": (lambda f: solve(replace(f, K=f.K + 1)), "invalid-path", 1),
    "K one too few": (lambda f: solve(replace(f, K=max(0, f.K - 1))), "suboptimal", 1),
    "closed discs": (
        with_discs(lambda f: ((d.x, d.y, d.r * (1 + 1e-8)) for d in f.discs)),
        "suboptimal",
        3,
    ),
    "untested arcs": (untested_arcs, "below-optimum", 3),
    "merged twins": (with_discs(lambda f: dict.fromkeys(f.discs)), "below-optimum", 2),
    "source disc ignored": (
        with_discs(lambda f: (d for d in f.discs if math.dist((d.x, d.y), f.source) >= d.r * 0.99)),
        "wrong-feasibility",
        1,
    ),
    "paying per entry": (lambda f: solve(f, "paper"), "suboptimal", 5),
    "chords for arcs": (chords, "invalid-path", 1),
    "right cost, wrong path": (wandering, "cost-mismatch", 0),
    "one radius for all": (
        with_discs(lambda f: ((d.x, d.y, f.discs[0].r) for d in f.discs)),
        "suboptimal",
        2,
    ),
    "absolute epsilon": (
        with_discs(lambda f: (d for d in f.discs if d.r > 1e-7)),
        "below-optimum",
        1,
    ),
    "sloppy tolerance": (
        with_discs(lambda f: ((x, y, r * (1 - 1e-4)) for x, y, r in f.discs)),
        "wrong-feasibility",
        1,
    ),
    "K capped at 5": (lambda f: solve(replace(f, K=min(f.K, 5))), "suboptimal", 6),
    "crash on C = 0": (lambda f: solve(f).cost if 1 / f.C else None, "crashed", 0),
    "NaN for no path": (
        lambda f: math.nan if solve(f).cost is None else solve(f),
        "unreadable",
        1,
    ),
}


@functools.cache
def remembered(field, method, plain, real=onp_ref._solve):
    return real(field, method, plain, onp_ref._clock())


@slow
@pytest.mark.parametrize("bug", BUGS)
def test_check_catches_and_shrinks_wrong_solvers(bug, monkeypatch):
    monkeypatch.setattr(onp_ref, "_solve", lambda *args: remembered(*args[:3]))  # the same 200
    solver, kind, most_discs = BUGS[bug]
    report = check(solver, timeout=60, shrink=600)
    shrunk = {failure.kind: failure for failure in report.shrunk}
    assert not report and kind in shrunk and "oracle-beaten" not in shrunk, report
    hinted = {"Touching decides" in verdict.message for verdict in report.verdicts if not verdict}
    assert hinted == {bug == "closed discs"}
    assert len(shrunk[kind].instance.discs) <= most_discs, report
    assert (
        kind == "crashed"
        or verify(shrunk[kind].instance, solver(shrunk[kind].instance)).kind == kind
    )


def beyond(limit, measure):
    """A solver that loses every optimum whose `measure` is past a limit."""

    def solver(field):
        answer = solve(field)
        return None if answer.path and measure(field, answer) > limit else answer.cost

    return solver


def pieces(answer, kind):
    return [piece for piece in answer.path if isinstance(piece, kind)]


HIDDEN_BUGS = {
    "a 64-bit mask": with_discs(lambda f: f.discs[:64]),
    "at most 200 discs": with_discs(lambda f: f.discs[:200]),
    "K in four bits": lambda f: solve(replace(f, K=min(f.K, 15))).cost,
    "no long detour": beyond(12, lambda f, a: a.length / math.dist(f.source, f.target)),
    "no long tangent": beyond(
        300, lambda f, a: max(p.length for p in a.path) / max([0.1, *(d.r for d in f.discs)])
    ),
    "no arc over 4 radians": beyond(
        4, lambda f, a: max([0, *(abs(arc.sweep) for arc in pieces(a, Arc))])
    ),
    "a tolerance of 1e-6": with_discs(lambda f: ((x, y, r * (1 - 1e-6)) for x, y, r in f.discs)),
}


@pytest.fixture(scope="module")
def thorough_cases():
    return sorted(generate(1000, thorough=True), key=lambda case: -len(case[1].discs))


@slow
@pytest.mark.parametrize("bug", HIDDEN_BUGS)
def test_the_thorough_cases_catch_bugs_of_size_and_shape(bug, thorough_cases):
    order = thorough_cases if bug in list(HIDDEN_BUGS)[:3] else thorough_cases[::-1]
    assert not all(verify(field, HIDDEN_BUGS[bug](field)) for _, field in order)


@slow
def test_the_thorough_cases_keep_their_names_and_are_not_exact(thorough_cases, monkeypatch):
    assert 250 < len(thorough_cases[0][1].discs) <= 310
    assert all(load(name) == field for name, field in thorough_cases[::7])
    # What Python 3.10 to 3.13 all give. It is a promise: change no family or twist.
    monkeypatch.setattr(onp_ref, "_RATIONED_EVERY", 10**9)  # for the names that those displace
    for family in ("slalom", "spiral", "weave", "short-exit"):
        monkeypatch.delitem(onp_ref._ALL_FAMILIES, family)
    released = sorted(generate(1000, thorough=True))
    digest = hashlib.sha256("".join(n + dumps(f) for n, f in released).encode()).hexdigest()
    assert digest[:16] == "e73c3fe7b2817bc1"
    turned = [field for name, field in thorough_cases if re.fullmatch(r"on-rim-\d+-turned", name)]
    misses = [min(math.dist(f.source, (x, y)) - r for x, y, r in f.discs) for f in turned]
    assert any(-1e-10 < miss < 0 for miss in misses)


@slow
def test_a_thorough_run_has_large_instances_whose_budget_binds():
    cases = [case for case in generate(2000, thorough=True) if "rationed" in case[0]]
    assert len(cases) >= 20 and all(100 <= len(field.discs) <= 300 for _, field in cases)
    binding = 0
    for _, field in cases:
        s, t, discs = centred(field)
        assert len(blockers(s, t, discs)) / 2 <= field.K <= len(blockers(s, t, discs))
        binding += field.K > 5 and solve(replace(field, K=999)).theta > field.K
    assert binding >= 15
    digest = hashlib.sha256("".join(n + dumps(f) for n, f in cases).encode()).hexdigest()
    assert digest[:16] == "f614b07e9752ed5a"  # a promise too, and the same on Python 3.10 to 3.13


def searching(most_labels=math.inf, lightest=False, drops=lambda field, edge: False):
    """A label-setting solver of the per-entry model, with a limit on labels or without some edges.

    Labels are settled cheapest first, or else lightest first, and the first ones at a vertex stay.
    """

    def solver(field):
        out, kept, costs = collections.defaultdict(list), collections.defaultdict(list), []
        for edge in build_graph(field).edges:
            out[edge.tail] += [] if drops(field, edge) else [edge]
        heap = [(0, 0, 0, 0)]
        while heap:
            _, cost, theta, u = heapq.heappop(heap)
            dominated = any(c <= cost + 1e-12 and w <= theta for c, w in kept[u])
            if u == 1:
                costs.append(cost)
            elif len(kept[u]) < most_labels and not dominated:
                kept[u].append((cost, theta))
                for _, v, length, more, *_ in out[u]:
                    label = cost + length + field.C * more, theta + more, v
                    if theta + more <= field.K:
                        heapq.heappush(heap, (label[lightest], *label))
        return min(costs, default=None)

    return solver


def points_away(field, edge):
    """Whether this is a tangent between two discs, within 3 degrees of straight away from t."""
    p, q, t = (complex(*z) for z in (edge.shape.start, edge.shape.end, field.target))
    between_discs = isinstance(edge.shape, Segment) and min(edge.tail, edge.head) > 1
    return between_discs and p != q and abs(cmath.phase((q - p) / (p - t))) < math.radians(3)


SEARCH_BUGS = {
    "the cheapest 8 labels": ("slalom", searching(8)),
    "the cheapest 32 labels": ("slalom", searching(32)),
    "the lightest 8 labels": ("slalom", searching(8, lightest=True)),
    "the lightest 32 labels": ("slalom", searching(32, lightest=True)),
    "no tangent that points away": ("spiral", searching(drops=points_away)),
}


def thorough_run(seed, *families):
    """The cases of a thorough run that are of these families. To make the others takes long."""

    def only_those(name, real=onp_ref._named_case):
        return real(name) if name["family"] in families else None

    with mock.patch.object(onp_ref, "_named_case", only_those):
        return [case for case in generate(2000, seed=seed, thorough=True) if case[1]]


@slow
@pytest.mark.parametrize("seed", range(5))
def test_a_thorough_run_catches_wrong_solvers_that_prune_too_much(seed):
    cases = thorough_run(seed, "slalom", "spiral")
    for bug, (family, solver) in SEARCH_BUGS.items():
        fields = (field for name, field in cases if name.startswith(family))
        caught = next((f for f in fields if not verify(f, solver(f), method="paper")), None)
        assert caught and verify(caught, searching()(caught), method="paper"), bug


def searching_sets(most_labels):
    """A solver that searches over sets of discs, with a limit, only if a second entry pays."""

    def solver(field):
        first = solve(field)
        if same(first.cost, first.paper_cost):
            return first.paper_cost
        graph, out, kept = build_graph(field), *(collections.defaultdict(list) for _ in "ab")
        for edge in graph.edges:
            out[edge.tail].append(edge)
        heap, order = [(0, 0, 0, 0, frozenset())], itertools.count(1)
        while heap:
            cost, _, length, u, paid = heapq.heappop(heap)
            if u == 1:
                return min(cost, first.paper_cost or math.inf)
            if len(kept[u]) < most_labels and not any(other <= paid for other in kept[u]):
                kept[u].append(paid)
                for e in out[u]:
                    if len(more := paid.union(e.discs)) <= field.K:
                        least = length + e.length + math.dist(e.shape.end, field.target)
                        label = length + e.length, e.head, more
                        heapq.heappush(heap, (least + field.C * len(more), next(order), *label))
        return first.paper_cost

    return solver


@slow
@pytest.mark.parametrize("seed", range(5))
def test_a_thorough_run_catches_a_limit_on_labels_in_a_second_search(seed):
    cases = thorough_run(seed, "weave")
    fields = sorted((field for _, field in cases), key=lambda field: len(field.discs))
    caught = next(field for field in fields if not verify(field, searching_sets(8)(field)))
    assert verify(caught, searching_sets(math.inf)(caught))


def counting_new_discs(field):
    """A per-entry solver that pays for the discs that an edge meets and the edge before did not.

    It leaves out the tangents that are over K by themselves, so an arc runs on past their ends.
    """
    edges, out = build_graph(field).edges, collections.defaultdict(list)
    for e in edges:
        if isinstance(e.shape, Segment) and len(e.discs) <= field.K:
            out[e.tail].append((e.head, e.length, frozenset(e.discs)))
    both_ways = (e for e in edges if isinstance(e.shape, Arc))  # each arc, and then its reverse
    arcs = {(e.tail, i % 2): e for i, e in enumerate(both_ways)}
    for u, turn in arcs:
        if u in out:
            parts = [arcs[u, turn]]
            while parts[-1].head not in out:
                parts.append(arcs[parts[-1].head, turn])
            met = frozenset(disc for e in parts for disc in e.discs)
            out[u].append((parts[-1].head, sum(e.length for e in parts), met))
    heap, done, order = [(0, 0, 0, 0, frozenset())], set(), itertools.count(1)
    while heap:
        cost, _, theta, u, before = heapq.heappop(heap)
        if u == 1:
            return cost
        if (u, theta, before) not in done:
            done.add((u, theta, before))
            for v, length, met in out[u]:
                if theta + (new := len(met - before)) <= field.K:
                    label = cost + length + field.C * new, next(order), theta + new, v, met
                    heapq.heappush(heap, label)
    return None


def test_only_a_short_exit_misleads_the_solver_that_counts_new_discs():
    discs = [(0, 0, 10), (0, 7, 3.1), (0, -4, 8.5), (2.6, 10.7, 1.4)]
    field = Instance((-5, 7), (5, 7), discs, K=1, C=1)
    assert with_radii_reduced(field, [0] * 4)(per_entry=True)[0] == math.inf
    assert round(counting_new_discs(field), 4) == 16.2478
    assert check(counting_new_discs, generate(42, discs=5), method="paper", timeout=None)


@pytest.mark.parametrize("seed", range(10))
def test_a_thorough_run_catches_a_short_re_entry(seed):
    cases = thorough_run(seed, "short-exit")
    report = check(counting_new_discs, cases, method="paper", shrink=0, timeout=None)
    assert sum(verdict.kind == "wrong-feasibility" for verdict in report.verdicts) >= 10
    assert not list(breaches(cases[0][1]))


def test_the_families_for_those_solvers_keep_their_instances():
    """This is a promise, like the digests above."""
    cases = generate(40, families=["slalom", "spiral"])
    digest = hashlib.sha256("".join(n + dumps(f) for n, f in cases).encode()).hexdigest()
    assert digest[:16] == "73cdd91da83ff313"
    cases = generate(20, families=["weave"])
    digest = hashlib.sha256("".join(n + dumps(f) for n, f in cases).encode()).hexdigest()
    assert digest[:16] == "14428dd908f39fbf"
    cases = generate(20, families=["short-exit"])
    digest = hashlib.sha256("".join(n + dumps(f) for n, f in cases).encode()).hexdigest()
    assert digest[:16] == "d5951b57ab50db78"


@slow
def test_a_thorough_run_adds_families_to_any_list_of_the_default_ones(cli):
    def families(cases):
        return {name.split("-")[0] for name, _ in cases}

    cases = list(generate(150, thorough=True))
    assert cases == list(generate(150, families=list(FAMILIES), thorough=True))
    assert "weave" in families(cases) - families(generate(150, lattice=2, thorough=True))
    assert (
        "weave" not in cli("generate", "--thorough", "--skip=tiny", "--lattice", "--count=300")[1]
    )
    others = [name for name in onp_ref._ALL_FAMILIES if name not in FAMILIES]
    out = cli("generate", "--thorough", "--count=150", "--skip", ",".join(others))[1]
    assert out.count("\n") == 150 and not any(f'"{name}-' in out for name in others)


# The optimum of each comes from a label that looks bad for most of the way.
MANY_LABELS = [
    (
        Instance(
            (0, 0),
            (116, 0),
            [(11, -1, 2.9), (17.9, 0.5, 2.4), (24, 0, 1.4), (36, 1, 1.3), (46.4, 0.2, 1.5)]
            + [(58, 1, 1.4), (68, 1, 2.2), (80, 2, 2.2), (91, 1, 2.2), *[(105, 0, 10)] * 8],
            K=8,
        ),
        116.5009212457,
    ),
    (
        Instance(
            (-80, 0),
            (80, 0),
            [(0, 0, 100), (0, 60, 70), (0, -80, 90), (-80.09, 1.99, 0.78), (-77.8, 12.61, 0.54)]
            + [(-77.73, 15.01, 1.08), (-76.45, 17.24, 1.15), *[(80, 0, 1)] * 3],
            K=4,
            C=0.0001,
        ),
        341.6101022260,
    ),
]


@pytest.mark.parametrize("field, cost", MANY_LABELS)
def test_the_oracle_keeps_every_label_that_it_needs(field, cost):
    assert same(solve(field).cost, cost, 1e-11)


def test_a_tight_budget_is_at_the_edge_of_feasibility():
    for seed in range(8):
        field = load(f"pile-{seed}-tight")
        assert solve(replace(field, K=field.K + 1)).cost is not None
        assert field.K == 0 or solve(replace(field, K=field.K - 1), "paper").cost is None


@pytest.mark.parametrize("discs", [0, 5])
def test_a_thorough_case_has_no_more_discs_than_were_asked_for(discs):
    assert {len(field.discs) for _, field in generate(150, discs=discs, thorough=True)} == {discs}


def test_a_thorough_run_starts_small_and_does_not_blame_mere_slowness():
    def solver(field):
        while len(field.discs) > most:
            time.sleep(0.01)
        return costs[field]

    cases = [load(f"trivial-{n}-n{n}") for n in (40, 3, 50, 60, 25, 70, 5)]
    costs, most = {field: solve(field).cost for field in cases}, 30
    report = check(solver, cases, timeout=0.5, thorough=True)
    assert [v.kind for v in report.verdicts] == ["agrees"] * 3 + ["too-slow"] * 3
    assert report and report.skipped == 1 and "3 large cases: case 0, case 2, case 3" in str(report)
    assert "only in part: 3 of 7" in str(report) and "Not tried" in str(report)
    most = 0
    assert not check(solver, cases[2:4], timeout=0.01, thorough=True)  # it answered nothing


def test_a_timeout_is_excused_only_after_a_smaller_case_has_passed():
    def solver(field):
        while field.K == 1:
            time.sleep(0.01)
        return solve(field)

    cases = [load(f"trivial-0-n21-K{K}") for K in (9, 1)]
    report = check(solver, cases, timeout=1, shrink=0, thorough=True)
    assert not report and [v.kind for v in report.verdicts] == ["agrees", "timed-out"]


def test_shrinking_keeps_a_budget_and_a_price_that_the_cases_were_given():
    [failure] = check(lambda _: 1 / 0, generate(3, K=2, C=0.1)).shrunk
    assert (failure.instance.K, failure.instance.C, failure.instance.discs) == (2, 0.1, ())


def test_what_a_pass_left_untried_depends_on_the_cases_not_the_flag():
    assert "Not tried" in str(check(solve, generate(5), thorough=True))
    assert "Not tried" not in str(check(solve, generate(5, thorough=True)))


@slow
def test_the_corpus_is_what_the_module_generates_and_answers():
    corpus = read_cases("corpus.jsonl")
    assert len(corpus) == 18 * len(FAMILIES)
    for case in corpus:
        field = Instance(**case["instance"])
        assert load(case["name"]) == field
        verdict = verify(field, case["answer"])
        assert verdict.passed and same(verdict.solution.cost, case["exact"], 1e-11)
        assert same(verdict.solution.paper_cost, case["paper"], 1e-11)
        if len(field.discs) <= 6 and not field.lattice:
            assert same(definition(field), case["exact"])


def test_families_hold_what_they_promise():
    def share(family, holds):
        return sum(bool(holds(field)) for _, field in generate(20, families=[family])) / 20

    assert share("penalty-gap", lambda f: solve(f, "psa").cost > solve(f).cost + 1e-3) > 0.9
    assert share("re-entry", lambda f: solve(f).cost != solve(f).paper_cost) > 0.5
    assert 0.2 < share("enclosed", lambda f: solve(f).cost is None) < 0.8
    assert share("zero-price", lambda f: f.C == 0) == share("zero-budget", lambda f: f.K == 0) == 1
    assert {len(field.discs) for _, field in generate(len(FAMILIES), discs=23)} == {23}
    paper = load("cobra-5-n100")
    assert (paper.source, paper.target, {d.r for d in paper.discs}) == ((50, 100), (50, 1), {5})


# ==================================================================================================
# Part IV: what a process printed
# ==================================================================================================

# A scripted solver takes one of these actions on each case. Each gives what the solver prints, with
# X for the optimum, what it does next, and the verdict that the manual promises for that.
ACTIONS = {
    "answer": ('{"cost": X}\n', "go on", "agrees"),
    "answer in colour": ('\x1b[1m{"\x1b[34mCo\x1b[0mst": X}\x1b[0m\r\n', "go on", "agrees"),
    "repeat the answer": ('{"cost": X}\n{"event": "done", "cost": X}\n> ', "go on", "agrees"),
    "answer after a mark of the encoding": ('\ufeff{"cost": X}\n', "go on", "agrees"),
    "answer wrongly": ('{"cost": X1}\n{"cost": X}\n', "go on", "suboptimal"),
    "answer badly": ('{"cost": nan}\n', "go on", "unreadable"),
    "answer and exit": ('{"cost": X}\n', "exit", "agrees"),
    "print an error": ('{"error": "IndexError"}\n', "go on", "idle"),
    "stay silent": ("", "go on", "idle"),
    "indent the answer": ('{\n  "cost": X\n}\n', "go on", "idle"),
    "omit the newline": ('{"cost": X}', "go on", "idle"),
    "answer after text": ('working...{"cost": X}\n', "go on", "idle"),
    "print a bare cost": ("X\n", "go on", "idle"),
    "crash": ("", "crash", "crashed"),
    "exit": ("", "exit", "unreadable"),
    "hang": ("", "hang", "timed-out"),
}
LOGS = [
    "",
    "",
    "step 1\n",
    '{"best_cost": 1}\n',
    'the "cost" is 7 \u00e9\n',
    "50%\r",
    '{"gap": nan}\n',
]
SCRIPTED = [Instance((0, 0), (3 * k, 4 * k), K=k) for k in range(1, 7)]


def drawn_script(rng):
    """Return what a solver prints at its start, and what it does and deserves on each case."""
    steps = []
    for field in SCRIPTED:
        text, then, verdict = ACTIONS[rng.choice(list(ACTIONS)[: rng.choice([7, 99])])]
        text = "".join(rng.choices(LOGS, k=2)) + text.replace("X", str(5 * field.K))
        cuts = sorted(rng.randrange(len(text) + 1) for _ in range(rng.randrange(4)))
        steps.append(([text[i:j] for i, j in itertools.pairwise([0, *cuts, None])], then, verdict))
    return rng.choice(["", "ready\n", '{"cost": 99}\n']), steps


def outcome_of(verdict):
    return "idle" if verdict.idle and verdict.kind == "unreadable" else verdict.kind


def simulated(script, rng):
    """Yield the replies of a scripted solver, whose output arrives in chunks of any size."""
    start, steps = script
    number, unread, exited = 0, start.encode(), False
    for pieces, then, _ in steps:
        while True:
            number += 1
            stream = unread if exited else unread + onp_ref._MARK + "".join(pieces).encode()
            cuts = sorted(rng.randrange(len(stream) + 1) for _ in range(rng.randrange(9)))
            chunks = (stream[i:j] for i, j in itertools.pairwise([0, *cuts, None]))
            exchange = onp_ref._up_to_answer(chunks)._replace(number=number)
            if not exchange.answer:
                endings = {"go on": ("idle", 0), "exit": ("exited", 0), "crash": ("exited", 3)}
                ending, status = endings.get("exit" if exited else then, ("working", None))
                exchange = exchange._replace(ending=ending, status=status)
            unread, exited = exchange.after + b"".join(chunks), then == "exit"
            if not exchange.answer:
                number, unread, exited = 0, start.encode(), False
            if not onp_ref._had_finished(exchange):
                break
        yield onp_ref._reply_to(exchange, 5)


def test_each_step_of_a_script_gets_its_verdict():
    criteria, seen = onp_ref._Criteria("exact", 1e-6, 0, False), set()
    optima = [Solution("optimal", 5.0 * field.K, 5.0 * field.K, 0) for field in SCRIPTED]
    for seed in range(3000):
        script = drawn_script(rng := random.Random(seed))
        judged = zip(SCRIPTED, simulated(script, rng), optima, strict=True)
        outcomes = [outcome_of(onp_ref._verdict(*case, criteria)) for case in judged]
        assert outcomes == [verdict for _, _, verdict in script[1]], script
        seen.update(outcomes)
    assert seen == {verdict for _, _, verdict in ACTIONS.values()}


@pytest.mark.parametrize(
    "action, rule",
    [
        ("print an error", "every case must be answered"),
        ("stay silent", "every case must be answered"),
        ("indent the answer", "whole on one line"),
        ("omit the newline", "end with a newline"),
        ("answer after text", "start its line"),
        ("print a bare cost", "not a bare cost"),
    ],
)
def test_an_idle_process_is_quoted_and_told_the_rule(action, rule):
    text = ACTIONS[action][0].replace("X", "5")
    exchange = onp_ref._Exchange("idle", 3, printed=text.encode(), status=0)
    message = onp_ref._reply_to(exchange, 5).failure.message
    assert rule in message and "Raise --timeout" not in message
    assert ("a time limit of its own" in message) == rule.startswith("every case")
    assert f"printed {repr(text.strip()) if text else 'nothing'}" in message


@pytest.mark.parametrize(
    "printed, after, status, kind",
    [
        ("log\n", '{"cost": 5}\n', 0, "timed-out"),
        ("log\n", '{"cost": 5}\n', 1, "timed-out"),
        ('{"co', 'st": 5}\n', 0, "timed-out"),
        ("", "5\n", 0, "timed-out"),
        ('{\n"cost": 4\n}\n', '{"cost": 5}\n', 0, "timed-out"),
        ('{"cost": 5}', "\nbye\n", 0, "unreadable"),
        ('{"error": 1}\n', "3\n", 0, "unreadable"),
        ("", "", 1, "crashed"),
    ],
)
def test_a_process_that_exits_with_its_input_is_late_only_if_it_answers_then(
    printed, after, status, kind
):
    exchange = onp_ref._Exchange("idle", 3, printed=printed.encode(), after=after.encode())
    reply = onp_ref._reply_to(exchange._replace(status=status), 5)
    assert (reply.failure.kind, reply.idle) == (kind, kind != "timed-out")


@pytest.mark.parametrize(
    "number, has_read, status, replaced",
    [
        (1, False, 0, False),  # a new process would only do the same
        (2, True, 0, True),
        (2, True, 3, False),
        (3, True, 0, False),
        (3, False, 0, True),
        (3, False, 3, False),
    ],
)
def test_only_a_process_that_finished_well_before_a_case_is_replaced_for_it(
    number, has_read, status, replaced
):
    exchange = onp_ref._Exchange("exited", number, has_read, status=status)
    assert onp_ref._had_finished(exchange) == replaced


@pytest.mark.parametrize("end", [b"\n", b""])
def test_only_the_two_ends_of_a_long_log_are_kept(end):
    log = itertools.repeat(b"x" * 99_999 + end, 300)
    exchange = onp_ref._up_to_answer([onp_ref._MARK, b"first\n", *log, b'\nlast\n{"cost": 5}\n'])
    assert exchange.printed.startswith(b"first") and exchange.printed.endswith(b'last\n{"cost": 5}')
    assert len(exchange.printed) < 15_000_000


@pytest.mark.parametrize("line", [b'the "cost" \x1b[1mfell\n', b'{"step": 1, "best_cost": 2}\n'])
def test_a_log_that_cannot_hold_an_answer_is_not_decoded(line, monkeypatch):
    real, decoded = onp_ref._log_text, []
    monkeypatch.setattr(onp_ref, "_log_text", lambda part: decoded.append(part) or real(part))
    chunks = [onp_ref._MARK, *[line * 100] * 9, b'{"COST": 5}\n']
    assert onp_ref._up_to_answer(chunks).answer == b'{"COST": 5}' and decoded == chunks[-1:]


@pytest.mark.parametrize("line", [b"{'cost': 5}", b'{"co\x1b[0mst": 5}', b'\0{"Cost" : nan}'])
def test_skipping_a_log_skips_no_answer(line):
    [answer] = onp_ref._answer_lines(onp_ref._log_text(line))
    assert onp_ref._up_to_answer([onp_ref._MARK, line + b"\n"]).answer == answer[0].encode()


def test_a_long_line_of_a_log_is_decoded_once(monkeypatch):
    real, sizes = onp_ref._LOG_DECODER.raw_decode, []
    monkeypatch.setattr(
        onp_ref._LOG_DECODER, "raw_decode", lambda s: sizes.append(len(s)) or real(s)
    )
    log = json.dumps({"steps": [{"cost": i} for i in range(4000)]}).encode()
    stream = onp_ref._MARK + log + b'\n{"cost": 5}\n'
    chunks = (stream[i : i + 1000] for i in range(0, len(stream), 1000))
    assert onp_ref._up_to_answer(chunks).answer == b'{"cost": 5}'
    assert sum(sizes) < len(stream)


# ==================================================================================================
# Part V: the outside world
# ==================================================================================================

# Helpers ------------------------------------------------------------------------------------------


def running(script, timeout=60):
    """The end of a `check` command whose solver is this Python program."""
    return ["--timeout", timeout, "--", sys.executable, "-S", "-c", script]


def printing(text):
    """The command of a solver that prints this, whatever it is asked."""
    return running(f"print({text!r})")


both_modes = pytest.mark.parametrize("mode", [[], ["--persistent"]], ids=["once", "persistent"])


@pytest.fixture
def listener():
    """A socket on this machine. A process connects to it, and the connection ends when it does."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        yield server


def hanging(listener):
    """A Python program that connects to the listener, and then hangs whatever signal it gets."""
    return (
        "import _socket, signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); "
        f"s = _socket.socket(); s.connect({listener.getsockname()}); time.sleep(300)"
    )


def with_child(script):
    return f"import subprocess, sys; child = subprocess.Popen([sys.executable, '-Sc', {script!r}])"


@pytest.fixture
def timed_once_ready(monkeypatch):
    """Run no timeout until a solver makes the file "ready", however long Python takes to start."""

    def stopwatch(real=onp_ref._stopwatch):
        started = functools.cache(real)
        return lambda: started()() if os.path.exists("ready") else 0.0

    monkeypatch.setattr(onp_ref, "_stopwatch", stopwatch)


def has_ended(connection):
    with connection, contextlib.suppress(ConnectionResetError):
        connection.settimeout(60)
        return connection.recv(1) == b""
    return True


def failing_on_call(monkeypatch, name, call, error):
    """Make a function of the module raise an error from this call on."""
    real, calls = getattr(onp_ref, name), itertools.count(1)

    def failing(*args, **more):
        if next(calls) >= call:
            raise error
        return real(*args, **more)

    monkeypatch.setattr(onp_ref, name, failing)


# The arguments of the public functions ------------------------------------------------------------

RESULT = optimal(build_graph(ONE_DISC), 0, 1)


@pytest.mark.parametrize(
    "call, given, needed",
    [
        (lambda: to_svg(ONE_DISC, RESULT), "Result", "a Solution"),
        (lambda: to_svg(ONE_DISC, None), "NoneType", "a Solution"),
        (lambda: to_svg(solve(ONE_DISC), ONE_DISC), "Solution", "an Instance"),
        (lambda: to_svg(ONE_DISC, solve(ONE_DISC), other=STRAIGHT), "list", "a Segment or an Arc"),
        (lambda: dumps(replace(solve(ONE_DISC), path=RESULT.path.edges)), "Edge", "a Segment"),
        (lambda: dumps(RESULT), "Result", "an Instance or a Solution"),
        (lambda: dumps({"cost": 1}), "dict", "an Instance or a Solution"),
        (lambda: solve(next(generate(1))), "tuple", "an Instance"),
        (lambda: reference("cobra.txt"), "str", "an Instance"),
        (lambda: build_graph(vars(ONE_DISC)), "dict", "an Instance"),
        (lambda: verify(4.5, ONE_DISC), "float", "an Instance"),
        (lambda: optimal(ONE_DISC, 0, 1), "Instance", "build_graph"),
        (lambda: psa(ONE_DISC, 0, 1), "Instance", "build_graph"),
        (lambda: dijkstra([(0, 1, 1, 0)]), "list", "Graph.from_edges"),
        (lambda: k_shortest_paths(None), "NoneType", "Graph.from_edges"),
        (lambda: load(ONE_DISC), "Instance", "the name of a file"),
        (lambda: loads(ROOT / "README.md"), "Path", "load takes its name"),
        (lambda: check(["node", "solver.js"]), "list", "check -- COMMAND"),
        (lambda: check(solve, ["mixed-7"]), "str", "such as load returns"),
        (lambda: check(solve, [(ONE_DISC, "name")]), "str", r"\(name, instance\) pair"),
        (lambda: check(solve, ONE_DISC), "Instance", "a list of cases"),
    ],
)
def test_the_wrong_kind_of_argument_is_refused_in_one_line(call, given, needed):
    with pytest.raises(InputError, match=rf"^an argument has the type \w*{given}, .*{needed}.*\Z"):
        call()


def test_an_object_that_looks_like_an_instance_is_taken_for_one():
    alike, geometry = argparse.Namespace(**vars(GATE)), argparse.Namespace(**vars(GATE))
    del geometry.K, geometry.C
    assert solve(alike) == solve(GATE) and reference(alike) == reference(GATE)
    assert build_graph(geometry) == build_graph(GATE)
    assert to_svg(alike, solve(GATE)) == to_svg(GATE, solve(GATE))
    assert "Touching decides" in verify(alike, with_closed_discs(GATE)).message
    assert check(solve, [("alike", alike)])


def test_a_result_or_a_solution_with_no_path_is_judged_by_its_cost():
    line, shut = Instance((0, 0), (3, 4)), hard("enclosed")
    assert verify(ONE_DISC, RESULT) and verify(shut, optimal(build_graph(shut), shut.K, shut.C))
    assert verify(line, RESULT).kind == "below-optimum"
    assert verify(line, Solution("optimal", 5.0, 5.0, 0)).kind == "agrees"
    assert verify(line, Solution("optimal", 6.0, 6.0, 0)).kind == "suboptimal"
    assert verify(CROSSED, replace(solve(CROSSED), neutralized=()))


@slow  # so that CI runs it, where numpy is installed
def test_numpys_records_are_read_and_its_numbers_are_written():
    np = pytest.importorskip("numpy")
    records = np.rec.array([(0, 0, 1), (0, 5, 1)], names="x,y,r")
    assert replace(CROSSED, discs=records) == CROSSED
    plain = Solution("optimal", 4.25, 4, 1, [0], [Segment((-2, 0), (2, 0))])
    path = [Segment(np.array([-2, 0]), (np.int32(2), 0))]
    assert dumps(replace(plain, cost=np.float32(4.25), theta=np.int64(1), path=path)) == dumps(
        plain
    )


def test_a_graph_prints_as_one_short_line():
    assert repr(Graph.from_edges([("s", "t", 1, 0)] * 1200, "s", "t")) == (
        "<Graph from 's' to 't', edges: 1,200>"
    )


# Solving from the command line --------------------------------------------------------------------


def test_the_built_in_cobra_is_the_file(monkeypatch, tmp_path):
    from_file = load(ROOT / "instances" / "cobra.txt")
    monkeypatch.chdir(tmp_path)
    assert load("re-entry.txt") == hard("re-entry")
    monkeypatch.setattr(onp_ref, "__file__", str(tmp_path / "onp_ref.py"))
    assert load("cobra.txt") == from_file and len(from_file.discs) == 39
    (tmp_path / "cobra.txt").write_text(dumps(CLEAN))
    assert load("cobra.txt") == CLEAN


def test_the_headline_command_works_from_a_lone_copy(tmp_path):
    shutil.copy(ROOT / "onp_ref.py", tmp_path)
    command = [sys.executable, "-I", "-S", "onp_ref.py", "cobra.txt", "3", "1"]
    out = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "K = 3, C = 1" in out and "cost 703.00" in out and out.count("  disc ") == 3


@pytest.mark.parametrize("words", ["--K 3 --C 1", "3 --C 1", "--C=1 --K=3"])
def test_the_budget_and_the_price_may_be_options(words, cli, tmp_path):
    assert "cost 703.00" in cli("cobra.txt", *words.split())[1]
    (tmp_path / "a").write_text("703")
    assert cli("verify", "cobra.txt", "a", *words.split())[0] == 0


@pytest.mark.parametrize(
    "words, cause",
    [
        ("3 --K 3", "K is given twice"),
        ("0 0 --C 0", "C is given twice"),
        ("--K 0.5", "K must be a whole number, not 0.5\n"),
    ],
)
def test_a_budget_or_a_price_that_is_given_twice_is_refused(words, cause, cli):
    status, out, err = cli("cobra.txt", *words.split())
    assert (status, out) == (2, "") and cause in err


def test_the_summary_explains_itself(cli):
    assert "gives 55.05: it pays per entry" in cli("re-entry.txt")[1]
    assert "no path within K = 0" in cli("re-entry.txt", 0)[1]
    assert "not proved optimal" in cli("penalty-gap-0", "--method", "psa")[1]
    assert "route from (-1000.00, -0.50)" in cli("cobra.txt", "--source", "-1e3", "-.5", 3, 1)[1]
    assert json.loads(cli("re-entry.txt", "--json", 0)[1])["cost"] is None


def test_the_summary_gives_alpha_and_retrieved_paths_only_of_the_whole_graph(cli):
    field = load("penalty-gap-0")
    graph = build_graph(field)
    for search, flags in ((optimal, ["paper", "--plain"]), (psa, ["psa"])):
        found = search(graph, field.K, field.C)
        alpha = f"{found.alpha:.6g}" if field.C else "undefined, as C = 0"
        line = f"alpha* {alpha}; {found.paths_retrieved} paths retrieved"
        assert line in cli("penalty-gap-0", "--method", *flags)[1]
    last = cli("penalty-gap-0", "--method", "paper")[1].splitlines()[-1]
    assert "--plain" in last and not re.search("[0-9]", last)


def test_alpha_is_undefined_for_the_true_reason(cli):
    assert "as C is too small to divide by" in cli("cobra.txt", 1, "1e-320", "--method=psa")[1]
    assert "as C = 0" in cli("cobra.txt", 1, 0, "--method=psa")[1]


@pytest.mark.parametrize(
    "args, message",
    [
        ("cobra.txt 0.5 3", "the order is FILE K C"),
        ("cobra.txt -1 3", "K must be 0 or more"),
        ("cobra.txt 1 nan", "finite"),
        ("cobra.txt --metod paper", "unrecognized arguments: --metod"),
        ("cobra.txt 3 --metod paper", "unrecognized arguments: --metod"),
        ("verify cobra.txt a --metod paper", "unrecognized arguments: --metod"),
        ("cobra.txt --lattice 0", "positive"),
        ("cobra.txt --lattice 0.0001", "larger step"),
        ("cobra.txt --method fast", "invalid choice"),
        ("nonesuch.txt", "no such file"),
        ("'no\nsuch.txt'", "no\\nsuch.txt: cannot read it"),
        (".", "folder"),
        ("mines.csv --source 0 0 --target 9 9", "give --radius R"),
        ("mines.csv --radius 1", "give --source X Y --target X Y"),
        ("mines.csv --svg ./mines.csv", "also an input"),
        ("cobra.txt --svg a --lp a", "also another output"),
        ("cobra.txt --svg a --lp nowhere/b", "folder does not exist"),
        ("cobra.txt --graph .", "cannot write"),
        ("verify cobra.txt none.json", "none.json: cannot read"),
        ("generate --skip nonesuch", "no family"),
        ("generate --family nested --equal-radii", "mixed radii"),
        ("check", "after --"),
        ("check --cases 1000000000 -x -- true", "at most 10,000,000 cases: use several runs"),
        ("check --graph --method exact -- true", "needs --method paper"),
        ("check --gap -1 -- true", "gap must be 0 or more"),
        ("generate --K 1.5", "whole number"),
        ("generate mixed-7 nonesuch", "no case named nonesuch"),
        ("generate mixed-7 --K 2", "drop --K=2"),
        ("check -- ./no-such-solver", "cannot run"),
        ("check --cases 0 -- true", "no cases"),
        ("check --max-failures 0 -- true", "must be positive"),
        ("check --out mines.csv/x -- true", "cannot write"),
        ("", "FILE"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(args, message, cli, tmp_path):
    (tmp_path / "mines.csv").write_text("x,y\n1,2\n")
    status, out, err = cli(*shlex.split(args))
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"mines.csv": "x,y\n1,2\n"}


def test_the_time_limit_exits_3_and_leaves_old_outputs(cli, tmp_path):
    (tmp_path / "old.lp").write_text("old")
    for args in (["cobra-0-n900", "--lp", "old.lp"], ["cobra.txt", "--lattice", 1]):
        status, out, err = cli(*args, "--time-limit", 0.05)
        assert (status, out) == (3, "") and "time limit" in err
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "text", ["#\n" * 99, "1 2 3\n" * 99, json.dumps({"discs": [[1, 2, 3]] * 99})]
)
def test_the_time_limit_is_checked_while_reading(text, cli, tmp_path, monkeypatch):
    (tmp_path / "f").write_text(text)
    monkeypatch.setattr(onp_ref.time, "monotonic", itertools.count().__next__)
    for command in (["f"], ["verify", "f", "f"]):
        status, _, err = cli(*command, "--time-limit", 50)
        assert status == 3 and "while reading" in err


def test_progress_shows_only_on_a_terminal(cli, monkeypatch):
    monkeypatch.setattr(onp_ref.time, "monotonic", itertools.count().__next__)
    assert cli("cobra.txt", 3, 1)[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "s: building the TAG" in cli("cobra.txt", 3, 1)[2]


def test_no_path_names_the_discs_that_contain_the_source_and_the_target(cli, tmp_path):
    (tmp_path / "f").write_text("source 0 0\ntarget 9 0\n0 0 1\n9 0 1\n0.5 0 1\n")
    assert cli("f", 2)[1].splitlines()[1:] == [
        "no path within K = 2",
        "  the source lies inside disc 0 at (0, 0), disc 2 at (0.5, 0)",
        "  the target lies inside disc 1 at (9, 0)",
    ]
    fenced = replace(
        hard("enclosed"), discs=[*hard("enclosed").discs, (*hard("enclosed").source, 0.1)]
    )
    (tmp_path / "f").write_text(dumps(fenced))
    assert cli("f", fenced.K + 1)[1].endswith(f"no path within K = {fenced.K + 1}\n")


# Writing files and streams ------------------------------------------------------------------------


def test_outputs_are_written_all_or_none(tmp_path):
    def full_disk():
        yield "half"
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="no space left"):
        onp_ref._write({str(tmp_path / "a"): ["whole"], str(tmp_path / "b"): full_disk()})
    assert not list(tmp_path.iterdir())


@posix
@pytest.mark.parametrize("output", ["/dev/stdout >>", "/dev/stdout >", "/dev/fd/3 >> log 3>>"])
def test_an_output_on_our_own_stream_loses_nothing(output, tmp_path):
    (log := tmp_path / "log").write_text("old\n")
    command = f"{shlex.join(ORACLE)} re-entry.txt --lp {output} log"
    subprocess.run(command, shell=True, cwd=tmp_path, check=True)
    assert re.fullmatch(r"(?s)(old\n)?\\ The .*\nEnd\n5 discs.*cost 54.06.*", log.read_text())
    assert log.read_text().startswith("old") == (">>" in output)


@posix
def test_a_replaced_file_keeps_its_permissions(cli, tmp_path):
    for mode in (0o600, 0o664, 0o755):
        (file := tmp_path / "a.svg").write_text("old")
        file.chmod(mode)
        assert cli("re-entry.txt", "--svg", file)[0] == 0
        assert file.stat().st_mode & 0o777 == mode and file.read_text().startswith("<svg")


@posix
@pytest.mark.parametrize(
    "stop, status", [("pipe", 141), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
def test_a_closed_pipe_or_an_interrupt_leaves_no_traceback(stop, status):
    with subprocess.Popen(
        [*ORACLE, "generate", "--count", "1e9"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert loads(process.stdout.readline()) == load("cobra-0")
        if stop == "pipe":
            process.stdout.close()
        else:
            process.send_signal(stop)
            process.stdout.read()
        assert b"Traceback" not in process.stderr.read() and process.wait() == status


def test_a_failed_write_leaves_the_callers_standard_output_in_place():
    reader, writer = os.pipe()
    os.close(reader)
    script = (
        "import onp_ref, os; assert onp_ref.main(['cobra.txt']); exit(os.fstat(1).st_mode >> 12)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, stdout=writer, stderr=-1)
    assert run.returncode == os.fstat(writer).st_mode >> 12 and b"Exception" not in run.stderr
    os.close(writer)


# Generating cases ---------------------------------------------------------------------------------


def test_generate_chooses_and_skips(cli):
    out = cli("generate", "--count", 40, "--skip", "rows,tiny", "--equal-radii")[1]
    cases = [json.loads(line) for line in out.splitlines()]
    assert {c["name"].rsplit("-", 1)[0] for c in cases} == set(FAMILIES) - {
        "rows",
        "tiny",
        "mixed",
        "nested",
        "clipped",
    }
    assert loads(cli("generate", "--family", "huge", "--seed", 4, "--lattice")[1]) == load(
        "huge-4-step2"
    )


def test_generate_prints_the_cases_that_are_named(cli):
    names = ["mixed-7", "dense-12", "rows-3-n5-turned-K2"]
    lines = cli("generate", *names)[1].splitlines()
    assert [(json.loads(line)["name"], loads(line)) for line in lines] == [
        (n, load(n)) for n in names
    ]
    assert "graph" in json.loads(cli("generate", "barely-0", "--graph")[1])


def test_generate_fixes_the_budget_and_price_and_keeps_ends_outside(cli):
    out = cli("generate", "--count", 84, "--K", 2, "--C", 0.5, "--ends-outside")[1].splitlines()
    assert 60 < len(out) < 84
    for line in out:
        field = loads(line)
        assert (field.K, field.C) == (2, 0.5) and load(json.loads(line)["name"]) == field
        for end, (x, y, r) in itertools.product([field.source, field.target], field.discs):
            assert math.dist(end, (x, y)) > r * (1 - 1e-8)
    assert sum(name.startswith("on-rim") for name in (json.loads(x)["name"] for x in out)) > 1


# Reading one answer -------------------------------------------------------------------------------


@pytest.mark.parametrize(
    "name, text, kind",
    [
        ("no-discs", 'Gurobi 11\n\x1b[1m 50%\r{"cost": 5} bye\n{"nodes": 3}\nDone {', "agrees"),
        ("no-discs", '{"cost": 9}\n{oops\n {\n"cost": 5, "log": [\n{"cost": 7}]}\nend', "agrees"),
        ("no-discs", '{"cost": 5}\n{"cost": 6}', "suboptimal"),
        ("no-discs", '{"cost": 5}\n{"cost": nan}', "unreadable"),
        ("no-discs", '{"cost": 5}\n{\n  "cost": nan\n}', "unreadable"),
        ("no-discs", '{"cost": 5}\n{\n"a": nan, "b": [\n{}\n], "cost": 5}', "unreadable"),
        ("no-discs", '{"cost": 5}\n{\n"cost": 5', "unreadable"),
        ("no-discs", '{"cost": 5}\n{"best": {\n"cost": 6}}\nthe "cost" is 6', "agrees"),
        ("no-discs", '{\n"log": [' + '\n{"cost": 7},' * 99 + '0],\n"cost": 5}', "agrees"),
        ("no-discs", '{"cost": 0e99999999999999999999}', "below-optimum"),
        ("no-discs", '{"cost": 5}\n"cost" took 3 ms', "agrees"),
        ("no-discs", 'best so far {"cost": 5}', "unreadable"),
        ("no-discs", '{"cost": [5], "status": ["optimal"], "path": {}}', "agrees"),
        ("no-discs", '{"cost": [5], "path": [[[0], [0]], [[3], [4]]]}', "agrees"),
        ("source-is-target", '{"cost": 0, "path": [1, 1], "neutralized": []}', "agrees"),
        ("source-inside", '{"cost": 6.5, "path": [[0.5, 0], [5, 0]], "neutralized": 0}', "agrees"),
        ("twins-cleared", '{"cost": 8.2, "path": {"from": [-4, 0], "to": [4, 0]}}', "agrees"),
        ("twins-cleared", '{"cost":8.2, "path":[[-4,0], [4,0]], "neutralized":0}', "invalid-path"),
        *(
            ("enclosed", f'{{"cost": {no}}}', "agrees")
            for no in ("{}", "[]", "Infinity", '["Inf"]')
        ),
        ("no-discs", '{"cost": {}}', "wrong-feasibility"),
        ("enclosed", "{}", "unreadable"),
        *(
            ("enclosed", f'{{"cost": {no}}}', "unreadable")
            for no in ("None", "1.79769e+308", "NaN")
        ),
        ("enclosed", "None", "unreadable"),
        *(
            ("enclosed", text, "agrees")
            for text in ("inf", '{"cost": +Inf}', "log\nINF", "1\nnull")
        ),
        *(("enclosed", text, "unreadable") for text in ("-inf", "nan", '{"cost": -inf}', "info")),
        ("no-discs", 'log\n{"Cost": 5.0, "Note": "inf"}', "agrees"),
        ("no-discs", '{"Cost": 5, "Path": [{"X": 0, "Y": 0}, {"X": 3, "Y": 5}]}', "invalid-path"),
        ("no-discs", '{"Cost": 5, "Path": [{"From": {"X": 0, "Y": 0}, "To": [3, 4]}]}', "agrees"),
        ("no-discs", '{"cost": 5, "path": [{"x": 0, "y": 0}, {"x": 3, "y": 4}]}', "agrees"),
        ("no-discs", "step 1\n7\n5.0\n", "agrees"),
        ("no-discs", '{"cost": 5, "Path": 0, "Cost": 6}\n{"Cost": 7}\n8', "agrees"),
        ("no-discs", '{"cost": nan}\n5', "unreadable"),
        ("no-discs", '{"Cost": 5}\n{"Cost": nan}', "unreadable"),
        ("enclosed", '{"cost": -1}', "wrong-feasibility"),
    ],
)
def test_chatty_solvers_and_other_languages_json(name, text, kind, cli, tmp_path):
    (tmp_path / "f.json").write_text(dumps(hard(name)))
    (tmp_path / "answer").write_text(text)
    verdict = json.loads(cli("verify", "f.json", "answer", "--json")[1])
    assert verdict["verdict"] == kind
    if name == "enclosed" and kind != "agrees":
        assert "print null" in verdict["message"]


@pytest.mark.parametrize(
    "text, cause",
    [
        ('{"cost": 5,0}', "decimal comma"),
        ("log\n5,25", "decimal comma"),
        ("{'cost': 5.0}", "double quotes, so use json.dumps"),
        ('Result: {"cost": 5}', "must start a line"),
        ("-nan", "not a finite number"),
        ("cost: 5.0", "not valid JSON"),
        ("[1] 5", "not valid JSON"),
    ],
)
def test_an_unreadable_answer_is_told_its_cause_and_the_form_to_print(text, cause):
    message = onp_ref._reply(text.encode()).failure.message
    assert cause in message and 'print a line such as {"cost": 4.25}' in message


@pytest.mark.parametrize("line", ["{'step': 1}", '{"gap": nan}', '{"step": 1}', "{"])
def test_a_long_log_is_searched_whole_and_once(line, monkeypatch):
    real, sizes = onp_ref._LOG_DECODER.raw_decode, []
    monkeypatch.setattr(
        onp_ref._LOG_DECODER, "raw_decode", lambda s: sizes.append(len(s)) or real(s)
    )
    log = f"{line}\n" * 12_000
    assert onp_ref._reply(f'{log}{{"cost": 5}}\n{log}'.encode()).answer == {"cost": 5}
    assert sum(sizes) < 200 * len(log)


@pytest.mark.parametrize(
    "text, kind",
    [
        ("0.000000", "undecided"),
        ("0.00000000000000000000", "below-optimum"),
        ('{"cost": 4.000000e-09}', "below-optimum"),
        ('{"cost": 4.511299e-09}', "agrees"),
    ],
)
def test_the_digits_that_count_are_those_printed(text, kind, cli, tmp_path):
    (tmp_path / "f").write_text(dumps(moved(ONE_DISC, 1e-9)))
    (tmp_path / "a").write_text(text)
    assert cli("verify", "f", "a")[1].startswith(kind)


@pytest.mark.parametrize(
    "code", ["[0m", "[?25h", "[1;38;5;208m", "]9;4;0;\x1b\\", "]0;a title\x07", "(B", "=", ""]
)
def test_terminal_escape_codes_are_ignored(code):
    for answer in ('{"cost": 4.25}', '{"cost": \x1b[33m4.25\x1b[39m}'):
        reply = onp_ref._reply(f"\x1b{code}{answer}\x1b{code}\n".encode())
        assert reply.answer == {"cost": 4.25}


BOUND = '{"msg": "bound", "cost": 5}'


@pytest.mark.parametrize(
    "later, shown",
    [
        ('{"Cost": 12}', '{"Cost": 12}'),
        ('{\n  "Cost": 12\n}', '{ "Cost": 12 }'),
        ("12", "12"),
        ("12\ndone", "12"),
        ("inf", "inf"),
        pytest.param("5\n" * 150 + "12", "12", id="after many equal lines"),
        ('{"Cost": null}', '{"Cost": null}'),
        ('{"Cost": 5.0}\n5', None),
        ('took 12 s\n{"nodes": 12}', None),
    ],
)
def test_a_later_line_that_could_be_the_answer_is_named(later, shown, cli, tmp_path):
    (tmp_path / "f").write_text(dumps(hard("no-discs")))
    (tmp_path / "a").write_text(f"{BOUND}\n{later}")
    warning = f"The line {BOUND} was taken as the answer, and the later line {shown} was not."
    for words in (["verify", "f", "a"], ["check", "f", "f", *printing(f"{BOUND}\n{later}")]):
        status, out, _ = cli(*words)
        assert status == 0 and out.count(warning) == out.count("doubt") == bool(shown)
        doubt = json.loads(cli(words[0], "--json", *words[1:])[1])["doubt"]
        assert warning in doubt if shown else doubt is None


# A file of answers --------------------------------------------------------------------------------


def test_a_slow_starter_answers_a_file_of_cases(cli, tmp_path):
    (tmp_path / "cases.jsonl").write_text(cases := cli("generate", "--count", 9)[1])
    answers = [dumps(solve(loads(line))) for line in cases.splitlines()]

    def judged(lines, *more):
        (tmp_path / "answers.jsonl").write_text("\r\n".join(lines) + "\r\n\r\n")
        return cli("verify", "cases.jsonl", "answers.jsonl", *more)

    assert judged(answers)[0] == 0 and "PASS: all 9 cases" in judged(answers)[1]
    assert judged(answers[1:])[0] == 2 and "8 answers to 9" in judged(answers[1:])[2]
    status, out, _ = judged([*answers[:3], "oops", *answers[4:]], "--json")
    assert status == 1 and [f["name"] for f in json.loads(out)["failures"]] == ["rows-0"]
    assert len(list(tmp_path.glob("onp-failures/*"))) == 5
    names = [json.loads(line)["name"] for line in cases.splitlines()]
    named = [json.dumps(json.loads(a) | {"name": n}) for n, a in zip(names, answers, strict=True)]
    assert judged(named[::-1])[0] == judged([*named[:1:-1], *answers[:2]])[0] == 0
    assert judged([a.replace("{", '{"name": "my solver", ', 1) for a in answers])[0] == 0
    assert "cobra-0 has no answer" in judged([named[1], *named[1:]])[2]


@pytest.fixture
def verified(cli, tmp_path):
    """Verify these lines as the answers to three cases, whose costs are 5, 10 and 15."""
    fields = [Instance((0, 0), (3 * k, 4 * k)) for k in (1, 2, 3)]
    (tmp_path / "cases.jsonl").write_text("\n".join(map(dumps, fields)))

    def run(text, *more):
        (tmp_path / "answers").write_text(text.replace(" / ", "\n"))
        return cli("verify", "cases.jsonl", "answers", *more)

    return run


@pytest.mark.parametrize(
    "text, kinds",
    [
        (
            'Picked up JAVA_OPTS / {"cost": 5} / {"gc": 1} / {"Cost": 10} / {"cost": 15} / end',
            "aaa",
        ),
        ("[warning] x / 5 / step 2 / 10 / 15 / done in 3 s", "aaa"),
        ('notice / 5 / {"cost": 10} / [15]', "aaa"),
        ('1 / {"cost": 5} / {"cost": 10} / {"cost": 15}', "aaa"),
        ('notice / {"cost": 5} / {"cost": nan} / {"cost": 15}', "aua"),
        ("notice / 5 / nan / 15", "aua"),
        ("5 / out of memory / 15", "aua"),
        ("5 / error / 15", "aua"),  # this row and the next are the example in answers.md
        ("error / 10 / 15", None),
        ("None / 10 / 15", "uaa"),
        ('[{"cost": 5}] / 10 / 15', "aaa"),
        ("cost: 5 / cost: 10 / cost: 15", "uuu"),
        ('{"name": "c1", "error": "IndexError"} / {"cost": 10} / {"cost": 15}', "uaa"),
        (" / ".join(f'{{ /  "cost": 1 / }} / {{"cost": {c}}}' for c in (5, 10, 15)), "aaa"),
        (" / ".join(f'{{"cost": {c}, /  "gap": 0}}' for c in (5, 10, 15)), "aaa"),
        (" / ".join(f'{{"cost": {c}, /  "bound": inf}}' for c in (5, 10, 15)), "aaa"),
        (" / ".join(f'{{ / "bounds": [ / 1, / 2 / ] / }} / {c}' for c in (5, 10, 15)), "aaa"),
        (
            " / ".join(f'{{ / "cost": {c}, / "neutralized": [ / 0 / ] / }}' for c in (5, 10, 15)),
            None,
        ),
        ('notice / {"cost": 5} / {"cost": 10}', None),
        ("notice / 5 / 10 / 15 / 3", None),
        ('{"cost": 5} / {"bound": 1, "cost": 9} / {"cost": 10} / {"cost": 15}', None),
    ],
)
def test_a_file_of_answers_may_hold_a_log(text, kinds, verified):
    """Each letter is the first of a verdict: agrees or unreadable."""
    status, out, err = verified(text, "--json")
    if kinds:
        assert "".join(v["verdict"][0] for v in json.loads(out)["verdicts"]) == kinds
    else:
        assert (status, out) == (2, "") and "answers to 3 cases" in err


def test_a_file_of_answers_gets_the_same_warning_once(verified):
    status, out, _ = verified(f'{BOUND} / 6 / {{"cost": 10}} / 11 / {{"cost": 15}}')
    assert status == 0 and out.count("was taken") == 1 and "later line 6 was not" in out


@slow
def test_the_limit_on_size_is_for_each_json_line(cli, tmp_path):
    line = json.dumps({"source": [0, 0], "target": [3, 4], "discs": [], "cost": 5})
    case, answer = line.replace("cost", "graph"), "5"
    for file, text in (("cases.jsonl", case), ("answers.jsonl", answer)):
        (tmp_path / file).write_text(f"{text}{' ' * 8_000_000}\n" * 3)
    assert "PASS: all 3" in cli("verify", "--graph", "cases.jsonl", "answers.jsonl")[1]
    for text in (case + " " * 21_000_000, "{" + f"{' ' * 8_000_000}\n" * 3 + case[1:]):
        (tmp_path / "f").write_text(text)
        assert "limit of 20,000,000" in cli("f")[2]


# ==================================================================================================
# Part V: `check`
# ==================================================================================================

# A solver that is a function ----------------------------------------------------------------------


def test_a_python_solver_may_run_in_the_callers_thread():
    database, threads = sqlite3.connect(":memory:"), set()

    def solver(field):
        threads.add(threading.current_thread())
        return database.execute("select ?", [solve(field).cost]).fetchone()[0]

    report = check(solver, [ONE_DISC, ("named", hard("twins"))], timeout=None)
    assert report and [v.name for v in report.verdicts] == ["case 0", "named"]
    assert report == check(solver, [ONE_DISC, ("named", hard("twins"))], timeout=None)
    assert threads == {threading.current_thread()} and "--thorough" in str(report)
    with pytest.raises(KeyboardInterrupt):
        check(lambda _: signal.default_int_handler(0, None), timeout=None)
    with pytest.raises(InputError, match="jobs must be 1"):
        check(solver, timeout=None, jobs=2)
    database.close()


def test_check_catches_a_function_that_hangs():
    def solver(field):
        while True:
            time.sleep(0.01)

    report = check(solver, timeout=0.05)
    assert [v.kind for v in report.verdicts] == ["timed-out"] * 3 and report.skipped == 197
    assert report.shrunk[0].instance in [v.instance for v in report.verdicts]  # it is not shrunk


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, bdb.BdbQuit])
def test_a_python_solver_may_stop_the_run_from_its_thread(stop, jobs):
    def solver(field):
        raise stop

    with pytest.raises(stop):
        check(solver, generate(2), jobs=jobs)


# A solver that is a command -----------------------------------------------------------------------


def test_the_help_of_check_has_sections(capsys):
    with pytest.raises(SystemExit):
        onp_ref.main(["check", "--help"])
    parts = re.split(r"(?m)^((?:which|how) .*):$", capsys.readouterr().out)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert "--family" in sections["which cases"] and "--gap" in sections["how they are judged"]
    assert "--jobs" in sections["how the run goes"]


def test_check_passes_the_oracle_as_a_command(cli, tmp_path):
    (tmp_path / "two.jsonl").write_text(cli("generate", "--count", 2)[1])
    args = ["--jobs", 2, "--timeout", 60, "--", *ORACLE, "-", "--json"]
    status, out, _ = cli("check", "--cases", 4, *args)
    assert status == 0 and "PASS: all 4 cases" in out and all(name in out for name in FAMILIES[:4])
    status, out, _ = cli("check", "two.jsonl", "re-entry.txt", "--json", *args)
    assert status == 0 and json.loads(out)["cases"] == 3
    assert [p.name for p in tmp_path.iterdir()] == ["two.jsonl"]


@pytest.mark.parametrize(
    "script, kind, words",
    [
        ("import sys; sys.stderr.write('x' * 10**6); print(5)", "agrees", ""),
        (
            "import sys; print(5); sys.exit('out of \\x1b[2J cheese')",
            "crashed",
            "| out of \\x1b[2J cheese",
        ),
        (
            "import os\nos.write(2, b'x' * 10**8)\nwhile os.fstat(2).st_size: pass\nexit('cut')",
            "crashed",
            "| cut",
        ),
        ("print('debug'); print(5)", "agrees", ""),
        ("print(5); print('debug')", "unreadable", "debug"),
        ("pass", "unreadable", "nothing was printed"),
        ("print('{\"cost\": NaN}')", "unreadable", "finite"),
        ("print('{\"cost\": 6}')  # $(touch shell) ; > x", "suboptimal", "1 above"),
    ],
)
@both_modes
def test_check_judges_a_command(mode, script, kind, words, cli, tmp_path):
    (tmp_path / "f.json").write_text(dumps(hard("no-discs")))
    status, out, _ = cli(
        "check", *mode, "f.json", "--shrink", 0, "--timeout", 60, "--", sys.executable, "-c", script
    )
    assert status == (kind != "agrees") and kind in out and words in out and len(out) < 10_000
    assert len(list(tmp_path.glob("onp-failures/*"))) == 5 * status


@pytest.mark.parametrize("text", ["'5' * 10**5", "'5', '\u00e9' * 10**5, '\\n{\"cost\": 5}'"])
def test_a_command_that_is_not_persistent_has_a_limit_on_its_output(text, cli):
    status, out, _ = cli("check", "rows-0", "--shrink", 0, *running(f"while True: print({text})"))
    assert status == 1 and "unreadable" in out and "past the limit" in out and len(out) < 10_000


GRAPH_SOLVER = """
import heapq, json, sys
graph = json.load(sys.stdin)["graph"]
heap, done, cost = [(0, 0, graph["source"])], set(), None
while heap and cost is None:
    here, theta, v = heapq.heappop(heap)
    cost = here if v == graph["target"] else None
    for e in graph["edges"] if (v, theta) not in done else []:
        if e["from"] == v and theta + e["theta"] <= graph["K"] - int(sys.argv[1]):
            step = e["length"] + graph["C"] * e["theta"]
            heapq.heappush(heap, (here + step, theta + e["theta"], e["to"]))
    done.add((v, theta))
print(json.dumps({"cost": cost}))
"""


def test_a_solver_may_take_the_graph(cli, tmp_path):
    args = ["check", "re-entry.txt", "--graph", "--json", "--timeout", 60, "--", sys.executable]
    assert cli(*args, "-c", GRAPH_SOLVER, 0)[0] == 0
    [shrunk] = json.loads(cli(*args, "-c", GRAPH_SOLVER, 1)[1])["shrunk"]
    assert len(shrunk["instance"]["discs"]) < 5
    cli("rows-0", "--graph", "g.json")
    line = cli("generate", "--family", "rows", "--graph")[1]
    assert json.loads(line)["graph"] == json.loads((tmp_path / "g.json").read_text())
    assert loads(line) == load("rows-0")
    (tmp_path / "a.json").write_text(str(CASES["re-entry"]["paper"]))
    assert [cli("verify", "re-entry.txt", "a.json", *flag)[0] for flag in ([], ["--graph"])] == [
        1,
        0,
    ]


def test_a_note_names_what_is_left_out_of_a_folder(cli, tmp_path):
    check(lambda _: 1, [hard("no-discs")], shrink=0, out="mine")
    (tmp_path / "mine" / "untested").mkdir()
    (tmp_path / "mine" / ".DS_Store").write_text("")
    assert cli("check", "mine", *printing("5"))[::2] == (0, "")
    for name in ("a.txt", "b.json", "c.oracle.json"):
        (tmp_path / "mine" / name).write_text(dumps(hard("no-discs")))
    status, out, err = cli("check", "mine", *printing("5"))
    assert status == 0 and "all 2 cases" in out and err.endswith("and not a.txt, c.oracle.json\n")


def test_the_metadata_that_macos_leaves_in_a_folder_is_not_run(cli, tmp_path):
    check(lambda _: 1, [hard("no-discs")], shrink=0, out="mine")
    for name in ("a.json", "b.jsonl", ".hidden.json"):
        (tmp_path / "mine" / name).write_text(dumps(hard("no-discs")))
    for name in os.listdir("mine"):
        (tmp_path / "mine" / f"._{name}").write_bytes(b"\0\x05\x16\x07\0\x02\0\0Mac OS X")
    status, out, err = cli("check", "mine", *printing("5"))
    assert (status, err) == (0, "") and "all 4 cases" in out
    assert cli("check", "mine/._a.json", *printing("5"))[0] == 2  # a file that is named is read


def test_a_folder_is_never_skipped_in_silence(cli, tmp_path, monkeypatch):
    def listdir(folder, real=os.listdir):  # the superuser could read it whatever its mode
        if folder == "locked":
            raise PermissionError(13, "Permission denied")
        return real(folder)

    for folder in ("good", "locked", "empty"):
        (tmp_path / folder).mkdir()
    (tmp_path / "good" / "a.json").write_text(dumps(hard("no-discs")))
    monkeypatch.setattr(os, "listdir", listdir)
    refusal = "onp-ref: locked: cannot read it: permission denied\n"
    assert cli("check", "good", "locked", "--strict", *printing("5")) == (2, "", refusal)
    note = "onp-ref: note: empty: it gives no case to run\n"
    assert cli("check", "good", "empty", *printing("5"))[::2] == (0, note)


def test_a_note_names_a_file_that_was_found_beside_the_module(cli, caplog):
    note = "there is no such file, so {} is read"
    err = cli("check", "cases.jsonl", "-x", "--shrink=0", *printing("5"))[2]
    assert note.format(ROOT / "instances" / "cases.jsonl") in err
    assert load("cobra.txt") and load("re-entry.txt") and cli("cobra.txt")[2] == ""
    assert caplog.messages == ["re-entry.txt: " + note.format(ROOT / "instances" / "re-entry.txt")]


@both_modes
@pytest.mark.parametrize(
    "script",
    [
        with_child("import time; time.sleep(0.5); print(5)") + "; print('step\\n1')",
        with_child("import time; time.sleep(300)") + "; print(5)",
    ],
    ids=["behind a slow filter", "with a stray child"],
)
def test_an_answer_is_awaited_but_a_stray_child_is_not(script, mode, cli, tmp_path):
    (tmp_path / "f.json").write_text(dumps(hard("no-discs")))
    assert cli("check", "f.json", "f.json", *mode, *running(script, timeout=1e5))[0] == 0


@posix
@both_modes
def test_standard_error_is_shown_without_the_hole_that_reopening_it_leaves(mode, cli):
    script = "echo first cause >&2; echo second > /dev/stderr; echo third >&2; exit 3"
    out = cli("check", "rows-0", "--shrink=0", "--json", *mode, "--", "sh", "-c", script)[1]
    assert json.loads(out)["failures"][0]["stderr"].endswith("second\nthird\n")


@posix
@pytest.mark.parametrize(
    "mode, wrapper, status", [([], "", 1), (["--persistent"], "", 0), ([], "cat | ", 0)]
)
def test_standard_input_is_a_pipe_where_the_manual_says(mode, wrapper, status, cli):
    script = wrapper + "{ test -p /dev/stdin && read -r x && echo 703; }"
    words = ["check", "cobra.txt", "--K=3", "--C=1", "--shrink=0", *mode]
    assert cli(*words, "--", "sh", "-c", script)[0] == status


def test_a_thread_that_is_kept_from_reading_still_gets_the_last_answer(cli, tmp_path, monkeypatch):
    def starved(process, pipe, real=onp_ref._collect):
        process.outputs.put(pipe.read(len('{"cost": 9}')))
        time.sleep(0.7)
        real(process, pipe)

    monkeypatch.setattr(onp_ref, "_collect", starved)
    (tmp_path / "f.json").write_text(dumps(hard("no-discs")))
    assert cli("check", "f.json", *printing('{"cost": 9}\n{"cost": 5}'))[0] == 0


def test_the_command_line_keeps_no_output_of_a_case_that_passes(cli, monkeypatch):
    def show(args, command, outcome):
        outputs.extend(verdict.output for verdict in outcome.report.verdicts)

    outputs, answers = [], iter([b"log\n5", b"log\n6"])
    pathlib.Path("f").write_text(dumps(hard("no-discs")))
    monkeypatch.setattr(onp_ref, "_execute", lambda *_: onp_ref._reply(next(answers)))
    monkeypatch.setattr(onp_ref, "_show", show)
    cli("check", "f", "f", "--shrink", 0, "--", "solver")
    assert outputs == ["", "log\n6"]
    assert check(lambda _: 5, [hard("no-discs")]).verdicts[0].output == "5"


# A command that cannot be started -----------------------------------------------------------------


@both_modes
def test_a_script_with_no_interpreter_is_told_to_name_one(mode, cli, tmp_path):
    (tmp_path / "solver.py").write_text("print(5)")
    (tmp_path / "solver.py").chmod(0o755)
    status, _, err = cli("check", *mode, "--", os.path.join(".", "solver.py"))
    assert status == 2 and "put its interpreter first" in err


@windows
@both_modes
def test_a_program_is_found_as_cmd_would_find_it(mode, cli, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "python.bat").write_text("@echo 703")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'};{os.environ['PATH']}")
    assert cli("check", *mode, "cobra.txt", "--K", 3, "--C", 1, "--", "python", "-V")[0] == 0


@posix
@pytest.mark.parametrize(
    "first, cause",
    [
        ("#!/bin/sh\r", "CRLF"),
        ("#!/usr/bin/env sh\r", "CRLF"),
        ("#!/no/such/shell", "interpreter, /no/such/shell, is missing"),
        ("#!/usr/bin/env nonesuch", "nonesuch, is missing"),
    ],
)
@both_modes
def test_a_script_that_cannot_start_is_told_why(mode, first, cause, cli, tmp_path):
    (tmp_path / "s").write_bytes(f"{first}\necho 5\n".encode())
    (tmp_path / "s").chmod(0o755)
    status, out, err = cli("check", *mode, "--", "./s")
    assert (status, out) == (2, "") and cause in err


@both_modes
def test_a_command_in_one_pair_of_quotes_is_told_so(mode, cli):
    status, _, err = cli("check", *mode, "--", f"{'cmd' if os.name == 'nt' else 'sh'} solver.sh")
    assert status == 2 and "remove the quotes" in err
    assert "quotes" not in cli("check", *mode, "--", "no such solver")[2]


@both_modes
def test_a_thread_that_cannot_start_is_one_line(mode, cli, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    status, out, err = cli("check", *mode, "--jobs", 2, *printing("5"))
    assert (status, out, err.count("\n")) == (2, "", 1) and "fewer jobs" in err
    with pytest.raises(InputError, match="fewer jobs"):
        check(solve)


# Ending a process ---------------------------------------------------------------------------------


@both_modes
def test_a_hanging_command_is_ended_with_its_children(mode, cli, listener, timed_once_ready):
    child = hanging(listener).replace("time.sleep", "open('ready', 'w'); time.sleep")
    solver = running(f"{with_child(child)}; child.wait()", timeout=0.3)
    status, out, _ = cli("check", *mode, "--cases", 1, "--shrink", 0, "--json", *solver)
    assert status == 1 and [f["verdict"] for f in json.loads(out)["failures"]] == ["timed-out"]
    assert "--timeout" in out and ("verify CASES.jsonl ANSWERS.jsonl" in out) == (not mode)
    assert has_ended(listener.accept()[0])


@windows
@both_modes
def test_an_exception_code_is_shown_in_hexadecimal(mode, cli):
    out = cli(
        "check", *mode, "-x", "--shrink", 0, *running("import os; os._exit(0xC0000005 - 2**32)")
    )[1]
    assert "exited with status 0xC0000005" in out


@posix
@both_modes
def test_an_ignored_sigchld_does_not_hide_a_crash(mode, tmp_path):
    words = [
        "check",
        *mode,
        "cobra.txt",
        "--K=3",
        "--C=1",
        "--shrink=0",
        *running("print(703); 1 / 0", "60"),
    ]
    ignore = functools.partial(signal.signal, signal.SIGCHLD, signal.SIG_IGN)
    run = subprocess.run([*ORACLE, *words], cwd=tmp_path, capture_output=True, preexec_fn=ignore)
    assert run.returncode == 1 and b"crashed" in run.stdout


@both_modes
def test_a_process_that_is_already_ending_spoils_nothing(mode, cli, monkeypatch):
    def refuse(process):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(subprocess.Popen, "kill", refuse)
    assert cli("check", *mode, "cobra.txt", "--K=3", "--C=1", *printing("703"))[0] == 0


@slow
@posix
@both_modes
def test_a_client_has_time_to_pass_sigterm_on(mode, cli, tmp_path):
    """The client is behind a shell, which SIGTERM ends at once."""
    (tmp_path / "client.py").write_text(
        "import signal, time\n"
        "signal.signal(signal.SIGTERM, lambda *_: (time.sleep(0.2), open('passed on', 'w')))\n"
        "time.sleep(300)"
    )
    solver = ["sh", "-c", f"{shlex.quote(sys.executable)} -S client.py; true"]
    assert "timed-out" in cli("check", *mode, "rows-0", "--timeout", 1, "--", *solver)[1]
    assert (tmp_path / "passed on").exists()


# Timeouts and strict runs -------------------------------------------------------------------------


@slow
@pytest.mark.parametrize(
    "printed, kind", [(5, "too-slow"), ("log\n6", "too-slow"), (6, "timed-out")]
)
@both_modes
def test_a_wrong_answer_before_a_hang_is_not_excused(
    mode, printed, kind, cli, tmp_path, timed_once_ready
):
    fields = [Instance((0, 0), (3, 4), [(99, 99, 1)] * n) for n in (0, 21)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))
    hang = f"print({printed!r}, flush=True); open('ready', 'w'); time.sleep(300)"
    script = f"import time\nif '99' in input(): {hang}\nprint(5)"
    solver = running(script, timeout=0.6)
    status, out, _ = cli("check", *mode, "f.jsonl", "--thorough", "--shrink", 0, *solver)
    assert kind in out and status == ("1 above the optimum" in out) == (kind == "timed-out")


@pytest.mark.parametrize(
    "options, status, verdicts",
    [
        ([], 0, "attt"),
        (["-x"], 0, "attt"),
        (["--strict"], 1, "atttta"),
        (["--strict", "-x"], 1, "at"),
        (["--strict", "--max-failures=4"], 1, "atttt"),
    ],
)
def test_a_strict_run_goes_on_after_timeouts_and_fails_them(
    options, status, verdicts, cli, tmp_path, monkeypatch
):
    def execute(command, timeout, graph, instance, tick):
        late = onp_ref._Reply(failure=onp_ref._timed_out(timeout), stderr="still thinking")
        return late if 21 <= len(instance.discs) <= 24 else onp_ref._Reply(5)

    fields = [Instance((0, 0), (3, 4), [(99, 99, 1)] * n) for n in (0, 21, 22, 23, 24, 25)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))
    monkeypatch.setattr(onp_ref, "_execute", execute)
    words = ["check", "f.jsonl", "--thorough", *options]
    report = json.loads(cli(*words, "--json", "--", "solver")[1])
    assert [v["verdict"] for v in report["verdicts"]] == [
        {"a": "agrees", "t": "too-slow"}[initial] for initial in verdicts
    ]
    assert len(report["failures"]) == status * verdicts.count("t")
    assert ("--strict" in report["retry"]) == bool(status)
    code, out, _ = cli(*words, "--", "solver")
    assert code == status and "f.jsonl:2 stderr| still thinking" in out
    assert ("With check --strict" in out) == ("three ran out of time" in out) == (not status)


def test_a_strict_run_fails_an_undecided_case():
    tiny = [Instance((0, 0), (0.001, 0.001))]
    assert "only in part" in str(report := check(lambda _: 0.001414, tiny)) and report
    assert "FAIL: 1 of 1" in str(report := check(lambda _: 0.001414, tiny, strict=True))
    assert not report


def test_a_timeout_names_the_jobs_if_they_exceed_the_cores(cli, monkeypatch):
    late = onp_ref._Reply(failure=onp_ref._timed_out(1))
    monkeypatch.setattr(onp_ref, "_execute", lambda *_: late)
    monkeypatch.setattr(onp_ref, "_oracle_in_workers", lambda *_: onp_ref._timed_solve)
    monkeypatch.setattr(onp_ref, "_cores", lambda: 2)
    assert (
        "lower --jobs, which is 32 on 2 cores" in cli("check", "rows-0", "--jobs=32", "--", "x")[1]
    )
    assert "--jobs" not in cli("check", "rows-0", "--jobs=2", "--", "x")[1]


@slow
@posix
@both_modes
def test_the_time_for_which_a_run_is_suspended_is_not_charged(mode, tmp_path, listener):
    """The solver's log overfills the pipe, so it cannot finish while `check` is suspended."""
    script = (
        f"import _socket; input(); s = _socket.socket(); s.connect({listener.getsockname()}); "
        "s.recv(1); print('log\\n' * 10**5); print('{\"cost\": 703}')"
    )
    words = ["check", "cobra.txt", "--K=3", "--C=1", "--json", *mode, *running(script, "2")]
    with subprocess.Popen([*ORACLE, *words], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        with listener.accept()[0]:
            process.send_signal(signal.SIGSTOP)
            time.sleep(2.2)
        process.send_signal(signal.SIGCONT)
        assert json.loads(process.stdout.read())["passed"]


@both_modes
def test_the_reported_time_covers_the_whole_wait(mode, cli):
    solver = running("import time; input(); time.sleep(0.8); print(703)")
    out = cli("check", "cobra.txt", "--K=3", "--C=1", "--json", *mode, *solver)[1]
    assert json.loads(out)["seconds"]["solver"] > 0.5


def test_a_stopwatch_counts_a_long_step_only_if_the_process_worked(monkeypatch):
    wall, work = iter([0, 0.1, 60.1, 90.1]), iter([0, 0, 0, 30])
    monkeypatch.setattr(onp_ref.time, "perf_counter", wall.__next__)
    monkeypatch.setattr(onp_ref.time, "process_time", work.__next__)
    elapsed = onp_ref._stopwatch()
    readings = [elapsed() for _ in range(3)]
    monkeypatch.undo()
    assert readings == pytest.approx([0.1, 0.3, 30.3])


@pytest.mark.parametrize(
    "cases, saved",
    [
        (["--thorough", "--cases", 150], False),
        (["--cases", 9, "--lattice", 5, "--family", "touching"], False),
        (["rows-1", "rows-2", "--lattice", 5], True),
        (["--cases", 400, "--discs", 0], True),
    ],
    ids=["too slow", "timed out", "changed by an option", "too many to name"],
)
def test_the_report_gives_a_command_for_just_the_untested_cases(cases, saved, cli, monkeypatch):
    def execute(command, timeout, graph, instance, tick):
        if timeout < 50 and ("--thorough" not in cases or len(instance.discs) > 20):
            return onp_ref._Reply(failure=onp_ref._timed_out(timeout))
        tried.append(instance)
        return onp_ref._Reply(0)

    monkeypatch.setattr(onp_ref, "_solve", lambda *_: Solution("optimal", 0, 0, 0))
    monkeypatch.setattr(onp_ref, "_confirm", lambda _: None)
    monkeypatch.setattr(onp_ref, "_quoted", shlex.quote)
    monkeypatch.setattr(onp_ref, "_execute", execute)
    tried = []
    cli("check", *cases, "--timeout", 50, "--", "solver")
    everything, tried = collections.Counter(tried), []
    out = cli("check", *cases, "--shrink", 0, "--", "solver")[1]
    command = out.split("with a longer timeout:\n")[1].splitlines()[0]
    assert cli(*shlex.split(command)[2:])[0] == 0 and collections.Counter(tried) == everything
    assert ("untested" in command) == saved


def test_untested_cases_are_run_again_as_they_were_saved(cli, tmp_path, monkeypatch):
    """--radius fills in one radius the first time. It must not replace both the second time."""

    def execute(command, timeout, graph, instance, tick):
        radii.append([disc.r for disc in instance.discs])
        return onp_ref._Reply(failure=onp_ref._timed_out(timeout))

    radii = []
    monkeypatch.setattr(onp_ref, "_execute", execute)
    monkeypatch.setattr(onp_ref, "_quoted", shlex.quote)
    (tmp_path / "f").write_text("source 0 0\ntarget 10 0\n5 0 1\n8 30\n")
    retry = json.loads(cli("check", "f", "--radius", 3, "--json", "--", "solver")[1])["retry"]
    cli(*shlex.split(retry)[2:])
    assert radii == [[1, 3], [1, 3]]


# Stopping early, on failures and on errors --------------------------------------------------------


@pytest.mark.parametrize("flags, most", [(["-x"], 1), (["--max-failures", 3, "--jobs", 2], 3)])
def test_a_run_stops_after_enough_failures(flags, most, cli):
    status, out, err = cli("check", *flags, "--shrink", 0, "--json", *printing("oops"))
    report = json.loads(out)
    assert (status, report["cases"], report["skipped"]) == (1, most, 200 - most)
    assert re.fullmatch(r"onp-ref: first unreadable: \w+-0\n", err)
    report = check(lambda _: 1 / 0, max_failures=most, shrink=0)
    assert report.skipped == 200 - most and "not run, after enough had failed" in str(report)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("answer, failures", [("1", 3), ("5", 0)])
@pytest.mark.parametrize(
    "error, status, words",
    [
        (lambda: InputError("cannot run ./solver"), 2, "cannot run ./solver"),
        (MemoryError, 2, "out of memory"),
        (lambda: AuditError("a path was lost", ONE_DISC), 4, "a path was lost"),
    ],
)
def test_an_error_keeps_what_was_found(
    error, status, words, answer, failures, jobs, cli, tmp_path, monkeypatch
):
    def execute(command, timeout, graph, instance, tick):
        if instance.K < 3:
            return onp_ref._reply(answer.encode())
        three_done.wait(60)
        raise error()

    def counting(test, verdicts, real=onp_ref._until_enough):
        for count, verdict in enumerate(real(test, verdicts), 1):
            yield verdict
            if count == 3:
                three_done.set()

    three_done = threading.Event()
    monkeypatch.setattr(onp_ref, "_until_enough", counting)
    monkeypatch.setattr(onp_ref, "_oracle_in_workers", lambda *_: onp_ref._timed_solve)

    fields = [Instance((0, 0), (3, 4), K=K) for K in range(4)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))
    monkeypatch.setattr(onp_ref, "_execute", execute)
    code, out, err = cli("check", "f.jsonl", "--json", "--jobs", jobs, "--", "solver")
    report = json.loads(out)
    assert (code, report["passed"], report["interrupted"]) == (status, False, False)
    assert (report["cases"], report["skipped"], len(report["failures"])) == (3, 1, failures)
    assert all(words in text and "in the case f.jsonl:4" in text for text in (report["error"], err))
    assert len(list(tmp_path.glob("onp-failures/*"))) == (5 if failures else 0)


@both_modes
def test_a_solver_that_vanishes_while_a_failure_is_shrunk(mode, cli, monkeypatch):
    failing_on_call(monkeypatch, "_spawn", 2, FileNotFoundError(2, "No such file"))
    status, out, err = cli("check", *mode, "rows-0", *printing("1"))
    assert status == 2 and "ERROR: cannot run" in out and "no such file (in the case rows-0)" in err
    assert "Simplest: below-optimum" in out and "Shrunk" not in out and "saved as" in out


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_report_is_printed_if_the_failures_cannot_be_saved(
    interrupted, cli, tmp_path, monkeypatch
):
    def execute(*_):
        if (tmp_path / "out").exists():
            raise KeyboardInterrupt
        (tmp_path / "out").write_text("a file is now in the way")
        return onp_ref._reply(b"1")

    monkeypatch.setattr(onp_ref, "_execute", execute)
    status, out, _ = cli("check", "--cases", 1 + interrupted, "--shrink=0", "--out=out", "--", "x")
    assert status == (130 if interrupted else 2) and "FAIL: 1 of 1" in out
    assert out.count("cannot write it") == 1 and "saved as" not in out and "rerun" not in out


@both_modes
def test_a_missing_temporary_folder_is_named_as_the_cause(mode, cli, tmp_path, monkeypatch):
    def verdict_and_vanish(*args, real=onp_ref._verdict):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
        return real(*args)

    monkeypatch.setattr(onp_ref, "_verdict", verdict_and_vanish)
    status, out, err = cli("check", *mode, "--cases", 2, *printing("1"))
    assert status == 2 and "FAIL: 1 of 1" in out and "temporary file" in err and "TMPDIR" in err


def test_in_python_an_error_is_raised_after_the_failures_are_saved(tmp_path, monkeypatch):
    failing_on_call(monkeypatch, "_solve", 3, ZeroDivisionError())
    with pytest.raises(ZeroDivisionError) as caught:
        check(lambda _: 1, generate(5), out=tmp_path)
    assert caught.value.__notes__ == ["in the case mixed-0"] and len(os.listdir(tmp_path)) == 5


def test_an_unusable_folder_is_refused_before_the_solver_runs(tmp_path):
    (tmp_path / "file").write_text("")
    folders = [tmp_path / "file" / "f", tmp_path / "new" / ("x" * 300), tmp_path / "a\0b"]
    for folder in folders + (["Q:\\f", tmp_path / "a?b"] if os.name == "nt" else []):
        with pytest.raises(InputError, match="cannot write there"):
            check(pytest.fail, generate(1), out=folder)
    assert check(solve, generate(1), out=tmp_path / "new" / "f")
    assert os.listdir(tmp_path) == ["file"]


def test_a_closed_standard_error_costs_neither_the_run_nor_the_report(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*ORACLE, "check", "--cases=3", "--shrink=0", *map(str, printing("1"))]
    run = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=writer)
    os.close(writer)
    assert run.returncode == 1 and b"FAIL: 3 of 3" in run.stdout


# Interrupts and signals ---------------------------------------------------------------------------


def test_an_interrupt_while_saving_loses_nothing(cli, tmp_path, monkeypatch):
    def interrupted_once(files, real=onp_ref._write):
        monkeypatch.setattr(onp_ref, "_write", real)
        raise KeyboardInterrupt

    monkeypatch.setattr(onp_ref, "_write", interrupted_once)
    status, out, _ = cli("check", "--cases", 1, "--shrink", 0, *printing("1"))
    assert status == 130 and "FAIL: 1 of 1" in out and "Shrunk" not in out
    assert len(list(tmp_path.glob("onp-failures/*"))) == 5


# Ctrl-C reaches every process of a console on Windows, so there `check` sends it to itself.
INTERRUPTIBLE = f"""
import runpy, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
if sys.platform == "win32":
    threading.Thread(target=lambda: input() or signal.raise_signal(signal.SIGINT)).start()
runpy.run_path({ORACLE[1]!r}, run_name="__main__")
"""


@slow
@pytest.mark.parametrize(
    "stop, options",
    [
        (signal.SIGINT, []),
        (signal.SIGINT, ["--persistent"]),
        pytest.param(signal.SIGTERM, [], marks=posix),
    ],
)
@pytest.mark.parametrize(
    "cases, jobs, answer, failures",
    [(9, 1, 1, 2), (9, 2, 1, 2), (2, 1, 1, 2), (9, 1, 5, 0)],
    ids=["running", "with two jobs", "shrinking", "with no failure"],
)
def test_an_interrupt_keeps_what_was_found(
    stop, options, cases, jobs, answer, failures, tmp_path, listener
):
    """The solver answers the cases with K = 7 and K = 8, and hangs on any other."""
    fields = [Instance((0, 0), (3, 4), K=K) for K in range(7, 7 + cases)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))
    script = f"if input().split('K')[1][3] in '78': print({answer})\nelse: {hanging(listener)}"
    words = [
        "check",
        "f.jsonl",
        "--json",
        f"--jobs={jobs}",
        "--shrink=300",
        *options,
        *running(script, "300"),
    ]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTIBLE, *words], cwd=tmp_path, **pipes
    ) as process:
        if failures:  # it is named at once, and not at the end
            assert b"first below-optimum: f.jsonl:" in process.stderr.readline()
        solvers = [listener.accept()[0] for _ in range(jobs)]
        time.sleep(0.2 * (jobs - 1))  # for the last verdict to pass between the threads
        if os.name == "posix":
            process.send_signal(stop)
        else:
            os.write(process.stdin.fileno(), b"\n")
        report = json.loads(process.stdout.read())
        assert process.wait() == 128 + stop and all(map(has_ended, solvers))
    assert report["interrupted"] and not report["passed"]
    assert (report["cases"], report["skipped"], len(report["failures"])) == (2, cases - 2, failures)
    assert len(list(tmp_path.glob("onp-failures/*"))) == (5 if failures else 0)


@slow
@posix
@pytest.mark.parametrize(
    "names, jobs", [("HUP", 1), ("QUIT", 2), ("TERM", 2), ("INT INT INT", 1), ("INT INT INT", 2)]
)
@both_modes
def test_a_signal_ends_the_solvers_with_no_traceback(mode, names, jobs, tmp_path):
    stops = [getattr(signal, f"SIG{name}") for name in names.split()]
    os.mkfifo(tmp_path / "held")
    solver = ["sh", "-c", "exec > held; sleep 0.1; echo alive; sleep 300"]
    with subprocess.Popen(
        [
            *ORACLE,
            "check",
            *mode,
            "--cases",
            "1",
            "--jobs",
            str(jobs),
            "--timeout",
            "300",
            "--",
            *solver,
        ],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(stops[0], signal.SIG_DFL),
    ) as process:
        with open(tmp_path / "held") as held:
            assert held.readline() == "alive\n"
            for stop in stops:
                process.send_signal(stop)
                time.sleep(0.001)
            assert held.read() == ""  # this ends only when no solver holds the pipe
        assert b"Traceback" not in process.stderr.read() and process.wait() == 128 + stops[0]


@posix
@both_modes
def test_a_signal_while_a_solver_is_started_does_not_leave_it_running(mode, cli, monkeypatch):
    def popen(*args, real=subprocess.Popen, **more):
        started.append(real(*args, **more))
        signal.raise_signal(signal.SIGINT)
        return started[0]

    started, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(subprocess, "Popen", popen)
    try:
        assert cli("check", "rows-0", *mode, "--timeout=300", "--", "sleep", 300)[0] == 130
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert started[0].poll() == -signal.SIGTERM
    finally:
        signal.signal(signal.SIGINT, handler)
        started[0].kill()


# Several jobs, and the oracle's workers -----------------------------------------------------------


def test_the_report_names_the_slowest_case_and_keeps_the_order_of_the_cases():
    others_done = threading.Event()

    def solver(field):
        if field.K == 0:
            others_done.wait()
            time.sleep(0.3)
        elif field.K == 3:
            others_done.set()
        return AROUND

    report = check(solver, [replace(ONE_DISC, K=K) for K in range(4)], jobs=2, timeout=60)
    assert [v.instance.K for v in report.verdicts] == [0, 1, 2, 3]
    assert "slowest case: case 0" in str(report)


def verdicts_of(report):
    return [{key: v[key] for key in v if key != "seconds"} for v in json.loads(report)["verdicts"]]


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_workers_give_the_same_verdicts_in_the_same_order(method, cli, tmp_path, monkeypatch):
    def saved(folder):
        return {file.name: file.read_bytes() for file in (tmp_path / folder).iterdir()}

    monkeypatch.setattr(onp_ref, "_execute", lambda *_: onp_ref._reply(b"30"))
    words = ["check", "--cases", 42, "--method", method, "--shrink", 0, "--json"]
    alone = cli(*words, "--out", "one", "--", "solver")[1]
    monkeypatch.setattr(onp_ref, "_solve", pytest.fail)  # so only a worker can answer
    assert verdicts_of(cli(*words, "--out=two", "--jobs=2", "--", "solver")[1]) == verdicts_of(
        alone
    )
    assert saved("one") == saved("two")


@slow
@pytest.mark.parametrize(
    "start", sorted({"spawn", "forkserver"} & {*multiprocessing.get_all_start_methods()})
)
def test_workers_start_from_a_lone_copy_and_a_program_with_no_main_guard(start, tmp_path):
    shutil.copy(ROOT / "onp_ref.py", tmp_path)
    words = ["check", "cobra.txt", "--K=3", "--C=1", "--jobs=2", *map(str, printing("703"))]
    (tmp_path / "mine.py").write_text(
        f"import multiprocessing, onp_ref\nmultiprocessing.set_start_method({start!r})\n"
        f"onp_ref._solve = None\nraise SystemExit(onp_ref.main({words}))"
    )
    assert b"PASS: all 1" in subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path)


@slow
@pytest.mark.parametrize(
    "fault, status, words",
    [
        ("os._exit(9)", 2, "a worker process of the oracle exited with status 9"),
        ("raise AuditError('lost', instance)", 4, "a bug, please report it: lost"),
        ("exec({hanging!r})", 1, "first below-optimum"),
    ],
    ids=["dies", "doubts its answer", "is busy at the first failure"],
)
def test_a_worker_that_does_not_answer_neither_hangs_nor_loses_the_run(
    fault, status, words, tmp_path, listener
):
    """In a copy of the module, the oracle meets this fault on the second of two cases."""
    if onp_ref._cores() == 1:
        pytest.skip("one core has one worker")
    start = "    _check_method(method)\n    task = "
    wait = "while not os.path.exists('ran'): time.sleep(0.01)"
    fault = fault.format(hanging=hanging(listener).replace("time.", "open('busy', 'w'); time."))
    lines = ["if instance.K:", f"    {wait}", "    time.sleep(0.5)", f"    {fault}", ""]
    source = (
        (ROOT / "onp_ref.py")
        .read_text("utf-8")
        .replace(start, "\n    ".join(["", *lines]) + start[4:])
    )
    (tmp_path / "onp_ref.py").write_text(source, "utf-8")
    script = "import os\nopen('ran', 'w')\n" + "while not os.path.exists('busy'): pass\n" * (
        status == 1
    )
    command = [
        sys.executable,
        "onp_ref.py",
        "check",
        "rows-0-K0",
        "rows-0-K1",
        "--jobs=2",
        "--shrink=0",
    ]
    command += ["-x"] * (status == 1) + running(script + "print(1)", "60")
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.returncode == status and words in run.stderr and "FAIL: 1 of 1" in run.stdout
    assert has_ended(listener.accept()[0]) if status == 1 else "case rows-0-K1" in run.stdout


def test_a_solver_is_not_charged_for_the_oracles_time(cli, monkeypatch):
    clock = [0.0]

    def slow_oracle(instance, method, tick):
        clock[0] += 1000
        return solve(instance), 1000

    monkeypatch.setattr(onp_ref.time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(onp_ref, "_oracle_in_workers", lambda *_: slow_oracle)
    out = cli("check", "cobra.txt", "--K=3", "--C=1", "--jobs=2", "--json", *printing("703"))[1]
    assert json.loads(out)["passed"] and json.loads(out)["seconds"] == {"solver": 0, "oracle": 1000}


# Saving, shrinking and rerunning ------------------------------------------------------------------


def test_failures_are_saved_to_replay_and_never_overwritten(tmp_path, cli):
    for answer in (1234.5, 2345.6, 1234.5):
        check(lambda _, answer=answer: answer, [("<one>", ONE_DISC)], out="found")
    instances = sorted(p for p in tmp_path.glob("found/*.json") if len(p.suffixes) == 1)
    assert len(instances) == 2 and len(list(tmp_path.glob("found/*"))) == 10
    for file in instances:
        assert cli(file, "--json")[1] == file.with_suffix(".oracle.json").read_text()
        assert cli("verify", file, file.with_suffix(".solver.txt"))[0] == 1
        ElementTree.parse(file.with_suffix(".svg"))


def test_saved_failures_are_replayed_from_their_folder(cli, tmp_path):
    assert cli("check", "--cases", 6, "--shrink", 0, *printing("null"))[0] == 1
    saved = sorted(tmp_path.glob("onp-failures/*"))
    for files in (["onp-failures"], tmp_path.glob("onp-failures/*.json"), saved):
        status, out, _ = cli("check", *files, "--shrink", 0, *printing("null"))
        assert status == 1 and "FAIL: 1 of 1" in out
    assert sorted(tmp_path.glob("onp-failures/*")) == saved
    assert cli("check", "onp-failures", "--timeout", 60, "--", *ORACLE, "-", "--json")[0] == 0


@pytest.mark.parametrize("options", [["--K", 1, "--C", 0.1], ["--lattice"], ["--ends-outside"]])
def test_a_saved_failure_is_rerun_as_it_was_saved(options, cli, tmp_path):
    field = Instance((0, 0), (9, 0), [(0, 0, 1)], K=2, C=3, lattice=1)
    check(lambda _: 1, [field], shrink=0, out="onp-failures")
    out = cli("check", "onp-failures", *options, "--shrink", 0, "--json", *printing("1"))[1]
    assert [Instance(**v["instance"]) for v in json.loads(out)["verdicts"]] == [field]


def test_shrinking_keeps_to_the_options_that_chose_the_cases(cli, tmp_path):
    """Rounding this disc, or moving the source to the origin, would make the case simpler."""
    (tmp_path / "f").write_text("source 1 1\ntarget 9 1\n1.4 1.4 0.55\n")
    script = "import sys; sys.exit(input().count('[') > 3)"  # if there is a disc
    crash = ["--timeout", 60, "--", sys.executable, "-S", "-c", script]

    def shrunk(*options):
        [failure] = json.loads(cli("check", "f", "--json", *options, *crash)[1])["shrunk"]
        return Instance(**failure["instance"])

    def covered(field):
        return math.dist(field.source, tuple(field.discs[0])[:2]) < field.discs[0].r

    assert covered(shrunk()) and not covered(shrunk("--ends-outside"))
    field = shrunk("--K", 3, "--C", 0.25, "--source", 1, 1, "--radius", 0.123)
    assert (field.K, field.C, field.source, field.discs[0].r) == (3, 0.25, (1, 1), 0.123)


@pytest.mark.parametrize("folder", ["my folder", "-o"])
def test_a_failing_report_ends_with_a_command_that_the_systems_shell_runs(folder, cli, tmp_path):
    words = [
        "a\tb",
        "%PATH%",
        "50%",
        'say "hi" & exit',
        "$HOME 'x'",
        "c:\\ d\\",
        '\\"',
        "^|<>(!)",
        "",
    ]
    (tmp_path / "my solver.py").write_text("print(1)")
    (tmp_path / "f").write_text("0 0\n")
    options = ["--method", "paper", "--K", 0, f"--out={folder}", "--shrink", 0, "--timeout", 60]
    options += ["--source", -2, 0, "--target", 2, "-1e-30", "--radius", 1]
    out = cli("check", "f", *options, "--", sys.executable, "my solver.py", *words)[1]
    command = out.splitlines()[-1]
    assert "--method=paper --K=0 --source -2.0 0 --target 2 -1e-30 --radius=1" in command
    (tmp_path / "my solver.py").write_text(
        f"import sys; assert sys.argv[1:] == {words}, sys.argv; print({AROUND})"
    )
    rerun = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert rerun.returncode == 0 and "PASS: all 1 case." in rerun.stdout, rerun


def test_a_saved_answer_keeps_its_own_line_ends(cli, tmp_path):
    cli(
        "check",
        "--cases",
        1,
        "--shrink",
        0,
        *running("import sys; sys.stdout.buffer.write(b'a\\r\\nb\\r\\n')"),
    )
    [file] = tmp_path.glob("onp-failures/*.solver.txt")
    assert file.read_bytes() == b"a\r\nb\r\n"


def test_shrinking_shows_progress_and_can_go_on_after_its_time_ran_out(cli, monkeypatch):
    def execute(command, timeout, graph, instance, tick):
        now[0] += 4
        return onp_ref._reply(b"-1" if len(instance.discs) > 2 else dumps(solve(instance)).encode())

    now = [0]
    monkeypatch.setattr(onp_ref.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(onp_ref, "_execute", execute)
    monkeypatch.setattr(onp_ref, "_quoted", shlex.quote)
    _, out, err = cli("check", "cobra-0-n16", "--shrink", 14, "--", "solver")
    assert "s: shrinking below-optimum: 8 of 16 discs left" in err
    assert "discs: 16 before, 4 after" in out and "The time for shrinking ran out" in out
    command = out.split("To go on shrinking, with more time:\n")[1].splitlines()[0]
    report = json.loads(cli("check", "--json", *shlex.split(command)[3:])[1])
    [shrunk] = report["shrunk"]
    assert "--shrink=140" in command
    assert (shrunk["shrunk_from"], len(shrunk["instance"]["discs"])) == (4, 3)
    for seconds in (0, 10**6):
        out = cli("check", "cobra-0-n16", "--shrink", seconds, "--", "solver")[1]
        assert "ran out" not in out and "go on" not in out


def test_a_saved_timeout_is_shrunk_further(cli, monkeypatch):
    late = onp_ref._Reply(failure=onp_ref._timed_out(1))
    monkeypatch.setattr(onp_ref, "_execute", lambda *_: late)
    assert "Shrunk" not in cli("check", "rows-0", "--", "x")[1]
    assert "Shrunk" in cli("check", "onp-failures", "--", "x")[1]


# The picture of a failure -------------------------------------------------------------------------


def heights(svg):
    """The height of each view. The legend's first circle is 16 below the last of them."""
    close_ups = [float(view.get("height")) for view in svg.findall("{*}defs/{*}pattern")]
    return [float(svg.find("{*}circle").get("cy")) - 16 - sum(close_ups), *close_ups]


def panels(verdict):
    """For each view in a failure's picture, the centre and radius of each circle that is in it."""
    svg = ElementTree.fromstring(onp_ref._picture(verdict))
    for view, height in zip(
        [svg.find("{*}g"), *svg.findall("{*}defs/{*}pattern")], heights(svg), strict=True
    ):
        circles = (
            [float(c.get(key)) for key in ("cx", "cy", "r")] for c in view.findall("{*}circle")
        )
        *discs, source, target = (
            (x, y, r) if 0 < x < 640 and 0 < y < height else None for x, y, r in circles
        )
        yield discs, source, target


def test_the_picture_of_a_failure_shows_tiny_discs_and_where_the_paths_part():
    discs = [(499998.8, 4649774.4, 2.0), (500001.2, 4649777.6, 2.0), (499999.9, 4649778.2, 0.6)]
    field = Instance((499989.7, 4649782.2), (520638.3, 4637273.8), discs)
    _, (shown, _, _) = panels(verify(field, 1))
    assert all(r >= 6 for _, _, r in shown)
    field = Instance((0, 0), (9000, 0), [(4000, 0.5, 1)])
    detour = verify(field, {"cost": 9001, "path": [[0, 0], [4000, 50], [9000, 0]]})
    _, (_, source, _), ([disc], _, _) = panels(detour)
    assert source and disc[2] >= 6
    for route in re.findall(r' d="([^"]*)" fill="none"', onp_ref._picture(detour)):
        for line in re.findall(r"M (\S+) (\S+) L (\S+) (\S+)", route):
            assert math.dist(*([float(z) for z in end] for end in (line[:2], line[2:]))) < 2001
    assert "close-up" not in to_svg(field, solve(field))  # it has no note


def test_a_picture_needs_nothing_that_qt_lacks_to_keep_each_view_in_its_place():
    """Qt skips a nested svg and ignores a clip path. A pattern is clipped in every viewer."""
    field = Instance((0, 0), (9000, 0), [(4000, 0.5, 1), (4000, 1502, 1500), (7000, 0, 2)])
    text = onp_ref._picture(verify(field, 1))
    assert text.count("<svg") == 1 and "clip" not in text
    assert text.count("<pattern") == text.count("<defs><pattern")  # Qt 6.4 paints any other
    svg = ElementTree.fromstring(text)
    views, boxes = svg.findall("{*}defs/{*}pattern"), svg.findall("{*}rect")[1:]
    assert len({view.get("id") for view in views}) == len(views) == 2  # one for each small disc
    for view, box, y in zip(views, boxes, itertools.accumulate(heights(svg)), strict=False):
        assert box.get("fill") == f"url(#{view.get('id')})" and float(box.get("y")) == y
        assert all(view.get(key) == box.get(key) for key in ("x", "y", "width", "height"))
        assert view.get("patternUnits") == "userSpaceOnUse"


@pytest.mark.parametrize("count, K, says", [(0, 0, 0), (20, 0, 1), (21, 0, 0), (21, 1, 1)])
def test_a_picture_that_numbers_its_discs_says_how(count, K, says):
    field = Instance((-2, 0), (2, 0), [(0, 3 * i, 1) for i in range(count)], K)
    words = list(ElementTree.fromstring(to_svg(field, solve(field))).itertext())
    sentence = "The discs are numbered from 0, in the order of the file."
    assert words.count("0") == words.count(sentence) == says


def test_the_grid_of_a_lattice_fills_its_view_and_keeps_out_of_the_legend():
    field = Instance((0, 0), (20, 0), [(10, 0, 1)], lattice=1)
    svg = ElementTree.fromstring(to_svg(field, solve(field)))
    grid, [height] = svg.find("{*}g/{*}path").get("d"), heights(svg)
    for line, size in ((r"M (\S+) 0 V", 640), (r"M 0 (\S+) H", height)):
        assert size - 560 / 20 < max(map(float, re.findall(line, grid))) <= size


@slow  # so that CI runs it, where numpy is installed
def test_a_picture_takes_an_array_of_discs_and_refuses_one_of_points():
    np, best = pytest.importorskip("numpy"), solve(GATE)
    for other in (np.zeros((3, 2)), RESULT):
        with pytest.raises(
            InputError, match="`other` (holds a path's pieces|must be a list of Seg)"
        ):
            to_svg(GATE, best, other=other)
    for discs in ([0], [1, 2]):
        drawn = to_svg(GATE, best, wrongly_met=np.array(discs), note="a")
        assert drawn == to_svg(GATE, best, wrongly_met=discs, note="a") and "wrongly met" in drawn


@pytest.mark.parametrize("twists", ["stretched", "flanked", "turned", "stretched-flanked-turned"])
def test_the_picture_of_a_failure_shows_each_of_a_few_discs_and_both_ends(twists):
    for seed in range(8):
        field = load(f"mixed-{seed}-n1-{twists}")
        views = list(panels(verify(field, -1)))
        smallest = sorted(range(len(field.discs)), key=lambda i: field.discs[i].r)[:2]
        assert all(any(d[i] and d[i][2] >= 6 for d, _, _ in views) for i in smallest), seed
        assert len(views) == 4 or any(s and t and math.dist(s, t) >= 48 for _, s, t in views), seed


# The report ---------------------------------------------------------------------------------------


def test_the_report_says_when_the_price_hid_the_lengths():
    def solver(field):  # its way is twice too long
        return 8 + field.C

    covered = Instance((-2, 0), (2, 0), [(0, 0, 9)], K=1, C=1e9)
    report = check(solver, [covered])
    assert report and "such as case 0, the length is untested" in str(report)
    assert "error of 1e+03 in the length" in verify(covered, 8 + 1e9).message
    assert not check(solver, [covered], tolerance=1e-12, shrink=0)
    for field in (replace(covered, C=100), replace(ONE_DISC, C=1e9)):
        assert "untested" not in str(check(solve, [field]))


@pytest.mark.parametrize("line_break", ["\n", "\r", "\u2028"])
def test_a_name_stays_on_one_line_of_the_report(line_break, cli, tmp_path):
    name = line_break.join(["a", "PASS: all 9 cases.", "b"])
    (tmp_path / "c.jsonl").write_text(json.dumps(json.loads(dumps(ONE_DISC)) | {"name": name}))
    words = ["c.jsonl", "--shrink=0", *printing('{"cost": 1}\n2')]
    for text in (cli("check", *words)[1], str(check(lambda _: 1, [(name, ONE_DISC)], shrink=0))):
        assert "from a\\" in text and not any(line.startswith("PASS") for line in text.splitlines())
    assert json.loads(cli("check", "--json", *words)[1])["verdicts"][0]["name"] == name


def test_a_huge_deviation_is_still_json(cli, tmp_path):
    (tmp_path / "f.jsonl").write_text(f"{dumps(moved(ONE_DISC, 1e-9))}\n" * 2)
    out = cli("check", "f.jsonl", "--json", "--shrink", 0, *printing("1e299"))[1]
    assert json.loads(out, parse_constant=pytest.fail)["deviation"]["max"] >= 1e100


def test_a_heuristic_gets_a_gap_and_a_row_of_table_3(cli, tmp_path):
    lines = [dumps(Instance((0, 0), (length, 0))) for length in (100, 80, 100)]
    (tmp_path / "f.jsonl").write_text("\n".join(lines))
    status, out, _ = cli("check", "f.jsonl", "--gap", 25, *printing("100"))
    assert status == 0 and "mean 8.33%, worst 25.00%" in out and "Mean optimum: 93.333" in out
    assert re.search(r"solver \S+ s, oracle \S+ s", out)
    status, out, _ = cli("check", "f.jsonl", "--gap", 24, "--json", "--shrink", 0, *printing("100"))
    report = json.loads(out)
    assert status == 1 and report["deviation"] == {"mean": pytest.approx(25 / 3), "max": 25}
    assert report["failures"][0]["cost"] == 100 and report["failures"][0]["seconds"] > 0
    assert not verify(ONE_DISC, 4.5, gap=50) and not verify(ONE_DISC, None, gap=50)
    assert not verify(ONE_DISC, {"cost": 5, "path": STRAIGHT}, gap=50)
    assert verify(ONE_DISC, 5, gap=11).kind == "within-gap"


def test_a_count_of_one_is_singular(cli, tmp_path):
    (tmp_path / "f.jsonl").write_text(dumps(ONE_DISC))
    (tmp_path / "a.jsonl").write_text("1\n2")
    tiny = Instance((0, 0), (0.001, 0.001))
    texts = [cli("f.jsonl")[1], cli("verify", "f.jsonl", "a.jsonl")[2]]
    texts += [str(check(solve, [ONE_DISC])), str(check(lambda _: 0.001414, [tiny]))]
    texts += [str(check(lambda _: 1, [ONE_DISC] * 2, max_failures=1, shrink=0))]
    texts += [verify(ONE_DISC, vars(solve(ONE_DISC)) | {"neutralized": [0]}).message]
    for text in texts:
        assert re.search(r"\b1 (disc|case)\b", text), text
        assert not re.search(r"\b1 (\w+ )?(discs|cases|are|were)\b", text), text


def test_the_mean_optimum_is_given_only_for_cases_of_one_kind_and_size():
    for families, shown in [(["cobra"], True), (["cobra", "rows"], False), (["huge"], False)]:
        assert ("Mean optimum" in str(check(solve, generate(8, families=families)))) == shown


def test_a_long_run_logs_its_progress_every_ten_seconds(cli, monkeypatch):
    def execute(command, timeout, graph, instance, tick):
        now[0] += 4
        return onp_ref._reply(b"-1")

    now = [0]
    monkeypatch.setattr(onp_ref.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(onp_ref, "_execute", execute)
    lines = cli("check", "--cases", 8, "--family", "cobra", "--shrink", 0, "--", "x")[
        2
    ].splitlines()
    assert lines[1:] == [
        "onp-ref: 12 s: 3 of 8 cases done, 3 failed",
        "onp-ref: 24 s: 6 of 8 cases done, 6 failed",
    ]


@pytest.mark.parametrize(
    "seconds, suggested",
    [([0.2] * 5, True), ([0.2] * 4, False), ([0.01] * 5, False), ([0.2, 1, 1, 2, 2], False)],
)
def test_a_solver_that_mostly_starts_is_told_of_persistent(seconds, suggested, cli, monkeypatch):
    times = iter(seconds)
    monkeypatch.setattr(
        onp_ref, "_execute", lambda *args: onp_ref._Reply(solve(args[3]), seconds=next(times))
    )
    assert ("--persistent" in cli("check", "--cases", len(seconds), "--", "x")[1]) == suggested


# ==================================================================================================
# Part V: a solver that answers many cases
# ==================================================================================================

# Helpers ------------------------------------------------------------------------------------------

# In the case k, K is k and the optimum is 5 k. The tests put their own lines in the gaps.
LOOPING = """
import json, math, os, sys, time
with open("starts", "a") as starts:
    starts.write("x")
def say(value):
    print(json.dumps({{"cost": value}}), flush=True)
{first}
for count, line in enumerate(sys.stdin, 1):
    case = json.loads(line)
    k, cost = case["K"], math.dist(case["source"], case["target"])
    {before}
    say(cost)
    {after}
open("ended", "w")
"""


@pytest.fixture
def persistent(cli, tmp_path):
    """Check a looping solver on six cases. Return the report, each verdict's initial and starts."""
    fields = [Instance((0, 0), (3 * k, 4 * k), K=k) for k in range(1, 7)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))

    def run(*options, first="", before="", after="", timeout=60):
        script = LOOPING.format(first=first, before=before, after=after)
        (tmp_path / "solver.py").write_text(script)
        words = ["--persistent", "--json", "--shrink=0", *options, f"--timeout={timeout}"]
        status, out, _ = cli("check", "f.jsonl", *words, "--", sys.executable, "-S", "solver.py")
        report = json.loads(out)
        assert status == (not report["passed"])
        initials = "".join(verdict["verdict"][0] for verdict in report["verdicts"])
        return report, initials, len((tmp_path / "starts").read_text())

    return run


BRIEF = 1 + 4 * (os.name == "nt")  # a timeout that is long enough for Python to start


# Which line answers which case --------------------------------------------------------------------


@pytest.mark.parametrize(
    "lines",
    [
        {},
        {"before": "print('step', k, 'cost 3'); print(7); print('{\"nodes\": 1}')"},
        {
            "before": "print('50%', end='\\r'); print('\\x1b[0m', end='')",
            "after": "print(end='...')",
        },
        {"before": "k == 2 and print('x' * 25_000_000 + '\\n' + ('y' * 999 + '\\n') * 25_000)"},
        {"after": "k == 2 and print(('y' * 999 + '\\n') * 25_000, flush=True)"},
        {"before": "k == 2 and print('{\"best_cost\": 3}\\n' * 3_000_000)"},
        {"before": "k == 2 and sys.stderr.write('x' * 25_000_000)"},
        {"before": "sys.stdout.buffer.write(b'cost \\xff\\0\\0\\0\\0\\n')"},
        {"before": "print(json.dumps({'steps': [{'cost': i} for i in range(20_000)]}))"},
        {"first": "say = lambda cost: print('{\"\\x1b[34mcost\\x1b[0m\":', cost, '}', flush=True)"},
        {"first": "say(99)"},
        {"after": "say(cost)"},
        {"after": "time.sleep(0.05); say(cost)"},
    ],
    ids=[
        "quiet",
        "log",
        "codes",
        "huge",
        "huge-after",
        "many-lines",
        "stderr",
        "binary",
        "long-line",
        "colour",
        "warm-up",
        "twice",
        "twice-late",
    ],
)
def test_one_process_answers_every_case(lines, persistent, tmp_path):
    report, initials, starts = persistent(**lines)
    assert (initials, starts, report["doubt"], report["restarts"]) == ("aaaaaa", 1, None, 0)
    assert (tmp_path / "ended").exists()  # it saw the end of its input


@pytest.mark.parametrize("k", [1, 3, 6])
def test_a_second_answer_is_credited_to_no_case_but_is_reported(k, persistent):
    report, initials, _ = persistent(after=f"k == {k} and (time.sleep(0.2), say(cost + 5))")
    assert (
        initials == "aaaaaa" and f'later line {{"cost": {5.0 * k + 5}}} was not' in report["doubt"]
    )


@pytest.mark.parametrize("then", ["break", "print('log\\n' * 10**6)"])
def test_the_first_answer_is_taken_whatever_follows_the_second(then, persistent):
    report, initials, _ = persistent(after=f"say(1); {then}")
    assert initials == "aaaaaa" and 'later line {"cost": 1} was not' in report["doubt"]


def test_late_output_that_is_slow_to_be_collected_stays_with_its_case(persistent, monkeypatch):
    def hesitant(command, real=onp_ref._spawn, **streams):
        monkeypatch.setattr(threading, "_profile_hook", hesitate)
        return real(command, **streams)

    def hesitate(frame, event, function):  # a thread has taken a chunk out of a pipe
        if event == "c_return" and function.__name__ in ("read", "read1"):
            time.sleep(0.03)

    monkeypatch.setattr(onp_ref, "_spawn", hesitant)
    assert persistent(after="time.sleep(0.04); say(cost)")[1:] == ("aaaaaa", 1)


def test_a_solver_that_takes_each_read_for_a_case_is_told_to_read_lines(cli, capsys):
    answer = "print(json.dumps({'cost': 703}), flush=True)"
    script = f"import json, os\nwhile data := os.read(0, 9999): json.loads(data); {answer}"
    words = ["check", "cobra.txt", "--K=3", "--C=1", "--shrink=0"]
    assert cli(*words, *running(script))[0] == 0
    status, out, _ = cli(*words, "--persistent", *running(script))
    assert status == 1 and "may arrive in pieces" in out
    assert "pieces, so it must be read up to its newline" in help_of("check", capsys)
    assert "pieces" not in cli(*words, "--persistent", *printing('{"cost": 1}'))[1]


def test_each_job_keeps_one_process(persistent):
    report, initials, starts = persistent("--jobs=2", "--graph", before="case['graph']")
    assert initials == "aaaaaa" and starts <= 2


# This solver follows the script from `drawn_script` that is its argument.
SCRIPTED_SOLVER = """
import json, os, sys, time
start, steps = json.loads(sys.argv[1])
os.write(1, start.encode())
for line in sys.stdin:
    pieces, then, _ = steps[json.loads(line)["K"] - 1]
    for piece in pieces:
        os.write(1, piece.encode())
        time.sleep(0.001)
    time.sleep(300 * (then == "hang"))
    if then != "go on":
        os._exit(3 * (then == "crash"))
"""


@slow
def test_real_processes_get_the_verdicts_of_their_scripts(cli, tmp_path, monkeypatch):
    def outcomes(seed):
        script, jobs = drawn_script(random.Random(seed)), 1 + 2 * (seed % 2)
        words = ["f.jsonl", "--persistent", "--strict", "--shrink=0", f"--jobs={jobs}"]
        solver = [*running(SCRIPTED_SOLVER, str(2 * BRIEF)), json.dumps(script)]
        report = onp_ref.main(["check", *words, *solver])
        return [outcome_of(v) for v in report.verdicts], [verdict for _, _, verdict in script[1]]

    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, SCRIPTED)))
    monkeypatch.setattr(onp_ref, "_show", lambda args, command, outcome: outcome.report)
    monkeypatch.setattr(onp_ref, "_oracle_in_workers", lambda *_: onp_ref._timed_solve)
    monkeypatch.setattr(onp_ref, "_shrinking", lambda *_: [])
    with concurrent.futures.ThreadPoolExecutor(12) as threads:  # most of their time is waiting
        for seed, (found, expected) in enumerate(threads.map(outcomes, range(36))):
            assert found == expected, seed


# A process that ends ------------------------------------------------------------------------------


def test_a_process_that_reads_a_case_and_quits_has_failed_it(persistent):
    report, initials, _ = persistent(before="count == 3 and sys.exit(0)")
    assert initials == "aauaau" and "depends on earlier cases" in report["shrunk"][0]["message"]


@slow
@pytest.mark.parametrize(
    "fault, initial",
    [
        ("sys.exit('boom')", "c"),
        ("sys.exit(0)", "u"),
        ("(time.sleep(BRIEF + 0.2), say(cost))", "t"),
        ("print('{\"cost\": nan}', flush=True)", "u"),
        ("say('five')", "u"),
    ],
)
def test_a_failure_to_answer_costs_one_case_and_one_process(fault, initial, persistent):
    fault, timeout = fault.replace("BRIEF", str(BRIEF)), BRIEF if initial == "t" else 60
    log = "print('at', k, file=sys.stderr, flush=True)"
    report, initials, starts = persistent(before=f"{log}; k == 3 and {fault}", timeout=timeout)
    assert initials == f"aa{initial}aaa" and report["restarts"] == 1
    assert starts == 2 + (1 if initial == "t" else 2)  # the failure is then tried in other ways
    [failure] = report["shrunk"]
    assert failure["stderr"].startswith("at 3") and "earlier" not in failure["message"]
    assert "first case" not in failure["message"] or initial != "t"


@pytest.mark.parametrize(
    "lines",
    [
        {"after": "break"},
        {"after": "time.sleep(0.15); print(1); break"},
        {"before": "k == 2 and print(('y' * 999 + '\\n') * 25_000)", "after": "break"},
        {"before": "print(cost, end=''); break"},
        {"before": "print(json.dumps({'cost': cost}, indent=1)); break"},
    ],
    ids=["at once", "slowly", "after a huge log", "with a bare cost", "on several lines"],
)
def test_a_program_that_answers_once_is_started_again(lines, persistent):
    report, initials, starts = persistent(**lines)
    assert (initials, starts, report["restarts"]) == ("aaaaaa", 6, 5)


@posix
@pytest.mark.parametrize(
    "lines, restarts",
    [
        ({"before": "count == 2 and sys.exit(f'boom at {k}')"}, 5),
        ({"after": "sys.exit(f'boom at {k + 1}')"}, 5),
        ({"before": "print('only a log', file=sys.stderr)"}, 0),
    ],
    ids=["on a case", "after an answer", "never"],
)
def test_the_report_shows_a_crash_that_a_filter_hides(lines, restarts, persistent, cli):
    persistent(**lines)  # this writes the solver
    solver = ["sh", "-c", f"{shlex.quote(sys.executable)} -S solver.py | tee /dev/null"]
    status, out, _ = cli("check", "f.jsonl", "--persistent", "--strict", "--", *solver)
    note = f"started again {restarts} times.\n  first time, stderr| boom at 2\nNot tried"
    assert status == 0 and (note in out if restarts else "again" not in out and "log" not in out)


@posix
def test_a_launcher_may_exit_and_leave_its_child_to_answer(cli):
    child = 'sleep 0.1; read -r line && echo "{\\"cost\\": 703}"'
    solver = ["sh", "-c", f"exec 3<&0; ({child}) <&3 &"]
    words = ["check", "cobra.txt", "cobra.txt", "--K=3", "--C=1", "--persistent", "--timeout=60"]
    assert cli(*words, "--", *solver)[0] == 0


STRAY_CHILD = with_child("import time; time.sleep(300)")


@pytest.mark.parametrize("earlier", ["", "say(cost)"], ids=["one answer", "two answers"])
def test_an_earlier_answer_does_not_cut_short_the_wait_for_a_child(earlier, persistent):
    """On its third case, each process exits and leaves the answer to a slow child."""
    child = "f'import time; time.sleep(0.6); print({json.dumps(dict(cost=cost))!r})'"
    leave = f"(subprocess.Popen([sys.executable, '-Sc', {child}]), sys.exit())"
    after = earlier and f"time.sleep(0.05); {earlier}"
    found = persistent(first="import subprocess", before=f"count == 3 and {leave}", after=after)
    assert found[1:] == ("aaaaaa", 2)


@posix
@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
@pytest.mark.parametrize(
    "delay, body",
    [(0.4, "answer; answer; answer"), (0.05, "sleep 300 </dev/null & answer")],
    ids=["a slow filter", "a filter and a stray child"],
)
def test_a_solver_may_exit_while_a_filter_holds_its_answer(delay, body, cli):
    script = (
        f'exec > >(while IFS= read -r x; do sleep {delay}; echo "$x"; done); '
        f"answer() {{ read -r x || exit 0; echo '{{\"cost\": 703}}'; }}; {body}"
    )
    words = ["check", *["cobra.txt"] * 4, "--K=3", "--C=1", "--persistent", "--timeout=1e5"]
    assert cli(*words, "--", "bash", "-c", script)[0] == 0


@pytest.mark.parametrize("last", [1, 3])
def test_a_case_does_not_wait_for_the_stray_child_of_a_process_that_never_read_it(last, persistent):
    after = f"count == {last} and (time.sleep(0.15), os._exit(0))"
    assert persistent(first=STRAY_CHILD, after=after, timeout=1e5)[1:] == ("aaaaaa", 6 // last)


@posix
def test_the_children_of_a_persistent_solver_get_a_quarter_of_a_second(cli, monkeypatch):
    def next_output(process, seconds, tick, real=onp_ref._next_output):
        waits.append(seconds)
        exchange = real(process, seconds, tick)
        process.popen.wait()
        return exchange

    waits = []
    monkeypatch.setattr(onp_ref, "_next_output", next_output)
    solver = running("""input(); print('{"cost": 703}')""")
    assert cli("check", "cobra.txt", "--K=3", "--C=1", "--persistent", *solver)[0] == 0
    assert waits[:2] == [60, 0.25]


def test_a_process_that_is_stopped_when_shrinking_ends_is_no_restart(tmp_path, monkeypatch):
    def out_of_time(stage):
        raise TimeLimitError(stage)

    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-Sc", LOOPING.format(first="", before="", after="")]
    with onp_ref._persistent(command, 60, 1) as pool:
        with pytest.raises(TimeLimitError):
            pool.ask(0, dumps(ONE_DISC), out_of_time)
        assert pool.ask(1, dumps(ONE_DISC), onp_ref._clock()).answer == {"cost": 4}
    assert pool.restarts == []


def test_a_pass_shows_only_the_last_lines_of_standard_error(persistent, cli):
    persistent(first="print(*range(5000), sep='\\n', file=sys.stderr)", after="break")
    status, out, _ = cli("check", "f.jsonl", "--persistent", *running("import solver"))
    assert status == 0 and re.findall(r"stderr\| (.*)", out) == list(map(str, range(4980, 5000)))


def test_an_ended_process_keeps_none_of_its_output():
    with contextlib.ExitStack() as stack:
        process = onp_ref._start([sys.executable, "-Sc", "print('log' * 9999)"], stack, b"\n")
        process.outputs.put(process.outputs.get(timeout=60))
    assert not any(process.outputs.get() for _ in range(process.outputs.qsize()))


def test_a_crash_after_an_answer_is_no_pass(persistent):
    assert "c" in persistent(after="os._exit(3)")[1]


def test_an_interrupt_while_the_processes_end_loses_no_report(persistent, cli, monkeypatch):
    persistent()
    failing_on_call(monkeypatch, "_next_output", 7, KeyboardInterrupt())
    status, out, _ = cli("check", "f.jsonl", "--persistent", "--", sys.executable, "solver.py")
    assert status == 130 and "all 6 cases" in out


def test_a_process_that_ignores_the_end_of_its_input_does_not_outlive_the_run(cli, listener):
    script = f"input(); print('{{\"cost\": 703}}', flush=True); {hanging(listener)}"
    assert cli("check", "cobra.txt", "--K=3", "--C=1", "--persistent", *running(script))[0] == 0
    assert has_ended(listener.accept()[0])


# A process that is late or idle -------------------------------------------------------------------


@pytest.mark.parametrize(
    "first",
    [
        pytest.param("time.sleep(300)", marks=slow),
        "say = lambda cost: print(json.dumps({'cost': cost}))",
        "sys.stdin = sys.stdin.readlines()",
    ],
    ids=["slow start", "not flushed", "end of the input"],
)
def test_a_timeout_on_a_first_case_names_the_usual_causes(first, persistent, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    report, initials, _ = persistent("-x", timeout=0.3 * BRIEF, first=first)
    causes = ["slow start", "not flushed", "end of the input"]
    assert initials == "t" and all(cause in report["failures"][0]["message"] for cause in causes)


@pytest.fixture
def slow_reading(monkeypatch):
    """Make each chunk of a log take `check` a minute, by its own clock."""

    def stopwatch(real=onp_ref._stopwatch):
        elapsed, start = real(), len(chunks)
        return lambda: elapsed() + 60 * (len(chunks) - start)

    def slowly(read):
        return lambda stream: read(chunks.append(1) or chunk for chunk in stream)

    chunks = []
    monkeypatch.setattr(onp_ref, "_stopwatch", stopwatch)
    for name in ("_joined", "_up_to_answer"):
        monkeypatch.setattr(onp_ref, name, slowly(getattr(onp_ref, name)))


@both_modes
@pytest.mark.parametrize("lines, verdict", [(4, "agrees"), (10**9, "timed-out")])
def test_the_time_to_read_a_log_is_not_charged_but_an_endless_log_ends(
    lines, verdict, mode, cli, slow_reading
):
    log = f"for _ in range({lines}): print('step', flush=True); time.sleep(0.01)"
    script = f"import time; input()\n{log}\nprint('{{\"cost\": 703}}')"
    words = ["check", "cobra.txt", "--K=3", "--C=1", "--shrink=0", "--json", *mode]
    [found] = json.loads(cli(*words, *running(script, timeout=100))[1])["verdicts"]
    assert found["verdict"] == verdict


@slow
def test_the_timeout_is_for_each_case(persistent):
    assert persistent(before=f"time.sleep({BRIEF / 4})", timeout=BRIEF)[1:] == ("aaaaaa", 1)


@slow
def test_a_solver_that_never_reads_a_large_case_times_out(cli):
    solver = running("import time; time.sleep(300)", timeout=0.3)
    assert "timed-out" in cli("check", "cobra.txt", "--graph", "--persistent", *solver)[1]


@pytest.mark.parametrize(
    "fault, wrapper, shown",
    [
        ('print(\'{"error": "IndexError"}\', flush=True); continue', "", "IndexError"),
        pytest.param("[][0]", "tee log | {}", "stderr| IndexError", marks=posix),
        pytest.param(
            "[][0]", 'while read -r x; do echo "$x" | {}; done', "stderr| IndexError", marks=posix
        ),
    ],
    ids=["caught", "behind tee", "in a loop"],
)
def test_a_solver_that_fails_on_a_large_case_and_lives_on_is_not_excused(
    fault, wrapper, shown, cli, tmp_path
):
    fields = [Instance((0, 0), (3, 4), [(99, 99, 1)] * n) for n in (0, 21)]
    (tmp_path / "f.jsonl").write_text("\n".join(map(dumps, fields)))
    script = f"import sys\nfor x in sys.stdin:\n if '99' in x: {fault}\n print('{{\"cost\": 5}}')"
    solver = [sys.executable, "-Suc", script]
    solver = ["sh", "-c", wrapper.format(shlex.join(solver))] if wrapper else solver
    options = ["--thorough", "--persistent", "--shrink=0", f"--timeout={BRIEF}"]
    status, out, _ = cli("check", "f.jsonl", *options, "--", *solver)
    assert status == 1 and "FAIL: 1 of 2" in out and shown in out and "waited for more input" in out
    assert not any(words in out for words in ("too-slow", "Raise --timeout", "longer timeout"))


def test_three_idle_cases_stop_the_run_with_no_advice_to_wait_longer(cli, monkeypatch):
    idle = onp_ref._Exchange("idle", 1, printed=b"5\n", status=0)
    monkeypatch.setattr(onp_ref, "_execute", lambda *_: onp_ref._reply_to(idle, 5))
    report = json.loads(cli("check", "--json", "--", "solver")[1])
    assert (report["cases"], report["skipped"], report["retry"]) == (3, 197, None)


# Failures that depend on earlier cases ------------------------------------------------------------


def test_shrinking_uses_the_running_process(persistent):
    report, initials, starts = persistent("--shrink=60", before="cost += cost > 12")
    [shrunk] = report["shrunk"]
    assert (initials, starts, shrunk["instance"]["K"]) == ("aassss", 3, 0)
    assert "--persistent" in report["rerun"] and "earlier" not in shrunk["message"]


@slow
@pytest.mark.parametrize("options", [[], ["--shrink=60"], ["--thorough", "--jobs=2"]])
def test_a_failure_that_needs_earlier_cases_gets_a_command_that_shows_it(options, persistent):
    report, initials, _ = persistent(*options, before="cost += count > 2")
    [failure] = report["shrunk"]
    assert "s" in initials and "depends on earlier cases" in failure["message"]
    assert failure["instance"] in [verdict["instance"] for verdict in report["failures"]]
    again = subprocess.run(report["rerun"], shell=True, capture_output=True, text=True)
    assert again.returncode == 1 and "depends on earlier cases" in again.stdout
    assert "after the same earlier cases:" in again.stdout


def test_shrinking_is_not_misled_by_a_second_bug_that_needs_earlier_cases(persistent):
    report, _, _ = persistent("--shrink=60", before="cost += k == 6 or count > 6")
    [failure] = report["shrunk"]
    assert failure["instance"]["K"] == 6 and "earlier" not in failure["message"]


# ==================================================================================================
# The example solvers
# ==================================================================================================

EXAMPLE = ROOT / "instances" / "example" / "solver.cpp"


README_CASES = ["survey-1658-covered-flanked-bumped-repriced-turned", "nested-161001224-turned"]


@pytest.mark.parametrize("name, far", [(name, name.startswith("survey")) for name in README_CASES])
def test_the_readmes_tolerance_gives_the_oracles_optimum(name, far):
    """One case needs the second term, and the other needs the rule on touching from inside."""
    field, readme = load(name), (ROOT / "README.md").read_text("utf-8")
    a, b = map(float, re.search(r"max\((\S+) r, (\S+) M\)", readme).groups())
    assert f"max({a:.0e} * smallest, {b:.0e} * largest)".replace("e-0", "e-") in EXAMPLE.read_text()
    numbers = [*field.source, *field.target, *(z for disc in field.discs for z in disc)]
    terms = a * min(d.r for d in field.discs), b * max(map(abs, numbers))

    def optimum(tolerance, leaves):
        largest = max(d.r for d in field.discs)  # a disc that loses more is left from inside
        amounts = [tolerance * (0.25 + leaves * d.r / largest / 2) for d in field.discs]
        return with_radii_reduced(field, amounts)(per_entry=True)[0]

    cost = solve(field, "paper").cost
    assert same(optimum(max(terms), 1), cost, 1e-6)
    assert not same(optimum(terms[0], 1) if far else optimum(max(terms), -0.4), cost, 1e-6)


@slow
@pytest.mark.skipif(not shutil.which("g++"), reason="there is no C++ compiler")
def test_the_example_solver_passes(cli, tmp_path):
    flags = "-O2 -std=c++17 -Wall -Wextra -Werror"
    subprocess.run(["g++", *flags.split(), "-o", "solver", EXAMPLE], check=True)
    assert cli("check", *README_CASES, "--method", "paper", "--", tmp_path / "solver")[0] == 0
    short = ["--persistent", "--thorough", "--cases", 200, "--family", "short-exit"]
    for cases in (
        ["--seed", 1000],
        ["--persistent", "--thorough", "--cases", 200, "--discs", 6],
        short,
    ):
        status, out, _ = cli("check", "--method", "paper", *cases, "--", tmp_path / "solver")
        assert status == 0 and "PASS: all 200 cases" in out


@slow
def test_the_ant_system_gives_valid_answers(cli):
    ant = [sys.executable, ROOT / "instances" / "bench" / "ant.py"]
    args = [
        "--cases",
        6,
        "--discs",
        5,
        "--method",
        "paper",
        "--shrink",
        0,
        "--timeout",
        60,
        "--json",
    ]
    report = json.loads(cli("check", *args, "--", *ant)[1])
    assert {kind for row in report["families"].values() for kind in row} - {"suboptimal"} == {
        "agrees"
    }


# ==================================================================================================
# The whole file, and the manual
# ==================================================================================================


@pytest.mark.parametrize(
    "part, last, first_lost",
    [
        ("II", "reference", "solve"),
        ("III", "solve", "loads"),
        ("IV", "to_svg", "verify"),
        ("V", "verify", "check"),
    ],
)
def test_each_cut_runs_alone(part, last, first_lost, tmp_path):
    cut = cut_before(part, tmp_path)
    assert last in cut.__all__ and not hasattr(cut, first_lost)
    assert all(hasattr(cut, name) for name in cut.__all__)
    result = doctest.testmod(cut)
    assert result.attempted > 4 and not result.failed
    used = global_names(compile(pathlib.Path(cut.__file__).read_text("utf-8"), "", "exec"))
    assert not used - vars(cut).keys() - vars(builtins).keys()
    outside = {"os", "open", "print", "subprocess", "threading", "signal", "argparse", "tempfile"}
    assert not used & outside


def global_names(code):
    """Every global that some code looks up, whether or not a test runs that line."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return names.union(*(global_names(inner) for inner in code.co_consts if inspect.iscode(inner)))


def test_the_map_of_the_tests_lists_their_sections_in_order():
    titles = re.findall(r"(?m)^# =+\n# (.*)\n# =+$", pathlib.Path(__file__).read_text("utf-8"))
    listed = [line.strip().split("  ")[0] for line in __doc__.split("\n\n")[2].split("\n")]
    assert all(title.startswith(start) for title, start in zip(titles, listed, strict=True))


def test_the_examples_in_the_docstrings_run():
    result = doctest.testmod(onp_ref)
    assert result.attempted > 3 and not result.failed


PAGES = {page.name: page for page in sorted((ROOT / "instances" / "manual").glob("*.md"))}
PAGES["README.md"] = ROOT / "README.md"


def blocks_in(text, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```$", text)


def blocks(page, kind):
    return blocks_in(PAGES[page].read_text("utf-8"), kind)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A copy of what a user downloads, as the current folder."""
    for file in ("onp_ref.py", "test_onp_ref.py", "README.md"):
        shutil.copy(ROOT / file, tmp_path)
    shutil.copytree(ROOT / "instances", tmp_path / "instances", copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def typed(command):
    """What a terminal shows for a command, apart from the lines of progress."""
    if command.startswith("cat "):
        return pathlib.Path(command[4:]).read_text("utf-8")
    if not (command.startswith("python ") or shutil.which(command.split()[0])):
        pytest.skip(f"there is no {command.split()[0]}")
    command = re.sub(
        r"(^|-- )python ", lambda m: f"{m[1]}{onp_ref._quoted(sys.executable)} ", command
    )
    shown = subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return re.sub(r"(?m)^onp-ref: \d+ s: .*\n", "", shown.stdout)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page in ("input.md", "output.md") else [slow])
        for page in PAGES
        if blocks(page, "console")
    ],
)
def test_each_command_in_the_manual_prints_what_is_shown(page, project):
    """In the manual, three dots stand for any text."""
    if package := {"many-machines.md": "distributed", "python.md": "matplotlib"}.get(page):
        pytest.importorskip(package)
    for session in re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))[1:]:
        command, expected = session.split("\n", 1)
        shown = typed(command)
        assert doctest.OutputChecker().check_output(expected, shown, doctest.ELLIPSIS), (
            command + shown
        )
    for picture in project.glob("onp-failures/*.svg"):
        assert picture.read_text() == (ROOT / "instances" / "failure.svg").read_text()


# This solver is right, but for one fault on some cases.
CLUSTER_SOLVER = """
import json, os, sys, time, onp_ref
for line in sys.stdin:
    case = onp_ref.loads(line)
    cost = onp_ref.solve(case).cost
    if {when}:
        {fault}
    print(json.dumps({{"cost": cost}}), flush=True)
"""


@slow
@pytest.mark.parametrize(
    "when, fault, shown, passes",
    [
        ("case == onp_ref.load('cobra-1')", "cost += 1", "suboptimal", 1),
        ("case == onp_ref.load('cobra-1')", "os.abort()", "crashed", 1),
        ("len(case.discs) == most", "time.sleep(300)", "Simplest: too-slow", 0),
    ],
    ids=["wrong", "crashing", "hanging"],
)
def test_the_dask_recipe_passes_only_what_ran_and_passed(when, fault, shown, passes, project):
    pytest.importorskip("distributed")
    runs = (generate(10, seed=seed, families=["cobra"], thorough=True) for seed in (0, 1))
    largest = [max(len(field.discs) for _, field in run) for run in runs]
    when = when.replace("== most", f">= {min(largest)}")
    (project / "solver.py").write_text(CLUSTER_SOLVER.format(when=when, fault=fault))
    shutil.copy(project / "instances" / "example" / "many_machines.py", project)
    options = ["--seeds=2", "--cases=10", "--family=cobra", "--shrink=0", "--persistent"]
    command = [sys.executable, "many_machines.py", *options, "--", sys.executable, "solver.py"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1 and shown in run.stdout, run
    assert f"{passes} of 2 seeds passed" in run.stdout and run.stdout.count("Mean time") == 2


# This solver saves the addresses on which the recipe and its child processes listen.
LISTING_SOLVER = """
import psutil, onp_ref
recipe = [p for p in psutil.Process().parents() if "many_machines.py" in p.cmdline()][-1]
with open("addresses", "a") as addresses:
    for process in [recipe, *recipe.children()]:
        for connection in process.net_connections():
            if connection.status == "LISTEN":
                print(connection.laddr.ip, file=addresses)
print(onp_ref.dumps(onp_ref.solve(onp_ref.loads(input()))))
"""


@slow
def test_the_dask_recipe_listens_only_on_the_loopback_address(project):
    pytest.importorskip("distributed")
    shutil.copy(project / "instances" / "example" / "many_machines.py", project)
    options = ["--seeds=1", "--cases=1", "--timeout=60", "--", sys.executable, "-c", LISTING_SOLVER]
    subprocess.run([sys.executable, "many_machines.py", *options], check=True)
    assert set((project / "addresses").read_text().split()) == {"127.0.0.1"}


@slow
def test_the_dask_recipe_reports_a_cancelled_task_and_releases_each_task():
    distributed = pytest.importorskip("distributed")
    outcome = runpy.run_path(ROOT / "instances" / "example" / "many_machines.py")["outcome"]
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        done, failed = client.submit(tuple, [True, "report"]), client.submit(int, "x")
        (cancelled := client.submit(tuple, [True, "lost"], workers=["absent"])).cancel()
        assert outcome(done) == (True, "report") and "ValueError" in outcome(failed)[1]
        passed, report = outcome(cancelled)
        assert not passed and "Cancelled" in report and not client.futures


def python_examples():
    """Yield the Python sessions of each section of the manual, joined."""
    for name, page in PAGES.items():
        for section in re.split(r"(?m)^##+ ", page.read_text("utf-8")):
            text = "\n".join(blocks_in(section, "pycon"))
            title = section.partition("\n")[0]
            marks = [slow] if "numpy" in text else []  # CI installs it for the slow tests
            if text:
                yield pytest.param(text, id=f"{name}: {title}", marks=marks)


@pytest.mark.parametrize("text", list(python_examples()))
def test_each_python_example_in_the_manual_runs_alone_and_gives_what_is_shown(
    text, tmp_path, monkeypatch
):
    if "numpy" in text:
        pytest.importorskip("numpy")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, "the example", None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


@slow
def test_the_recipe_for_budgets_draws_each_path_from_the_source_to_the_target():
    pytest.importorskip("matplotlib")
    picture = runpy.run_path(ROOT / "instances" / "example" / "compare_budgets.py")["picture"]
    [axes] = picture(load("cobra.txt", C=1)).axes
    assert len(axes.patches) == 39
    for K, line in enumerate(axes.lines[:4]):
        route, (theta, cost) = line.get_xydata().tolist(), TABLE_2[None, 1][K]
        assert (route[0], route[-1]) == ([0, 800], [0, 100])
        assert sum(map(math.dist, route, route[1:])) + theta == pytest.approx(cost, abs=0.02)


@slow
def test_the_recipe_for_budgets_takes_the_options_that_a_table_needs(project):
    pytest.importorskip("matplotlib")
    shutil.copy(project / "instances" / "example" / "compare_budgets.py", project)
    (project / "mines.csv").write_text("x,y\n5,0")
    words = shlex.split("mines.csv 0.5 out.png --source 0 0 --target 10 0 --radius 2")
    out = subprocess.check_output([sys.executable, "compare_budgets.py", *words], text=True)
    assert (
        out.startswith("K = 0: cost 10.81\nK = 1: cost 10.50\n") and (project / "out.png").exists()
    )


@slow
def test_the_recipe_for_budgets_draws_a_scene_that_has_other_numbers(project):
    pytest.importorskip("matplotlib")
    shutil.copy(project / "instances" / "example" / "compare_budgets.py", project)
    words = ["instances/example/scene.json", "1", "out.png"]
    out = subprocess.check_output([sys.executable, "compare_budgets.py", *words], text=True)
    assert out.startswith(f"K = 0: cost {PAST_ONE_DISC:.2f}\n") and (project / "out.png").exists()


@slow
@pytest.mark.parametrize("turn", [1, 1j, 1000])
def test_the_labels_of_coordinates_in_the_millions_do_not_overlap(turn):
    pytest.importorskip("matplotlib")
    picture = runpy.run_path(ROOT / "instances" / "example" / "compare_budgets.py")["picture"]
    figure = picture(moved(hard("re-entry"), turn, 4_500_000 + 5_400_000j))
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    assert len(labels) > 2 and all(float(label.get_text()) > 4e6 for label in labels)
    boxes = [label.get_window_extent() for label in labels]
    boxes.append(figure.legends[0].get_window_extent())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_manual_has_no_example_that_is_not_run():
    """The exception is the README's command for running the tests, which CI runs."""
    texts = [page.read_text("utf-8") for page in PAGES.values()]
    kinds = [kind for text in texts for kind in re.findall(r"(?m)^ *```(\w*)", text)[::2]]
    others = sorted(kind for kind in kinds if kind not in ("console", "pycon"))
    assert others == ["python", "python", "sh"]  # the two recipes for pytest have their own tests


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        onp_ref.main([*command.split(), "--help"])
    return capsys.readouterr().out


def test_the_examples_in_the_help_run(project, cli, capsys, monkeypatch):
    instance, answer = re.findall(r"(?m)^  (\{.*)", help_of("check", capsys))
    assert verify(loads(instance), json.loads(answer)).kind == "agrees"
    (project / "instance.json").write_text(instance)
    (project / "answer.json").write_text(answer)
    shutil.copy(project / "instances" / "example" / "mines.csv", project)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(instance.encode())))
    monkeypatch.setattr(onp_ref, "_execute", lambda *args: onp_ref._Reply(solve(args[3])))
    commands = re.findall(r"(?m)^  %\(prog\)s (.*?)(?: <.*|   .*)?$", onp_ref._EXAMPLES)
    starts = [
        "cost 703.00",
        "cost 726.85",
        "4 discs",
        '"cost": 4.25',
        "PASS: all 200",
        "agrees",
        "mixed-7",
    ]
    for command, expected in zip(commands, starts, strict=True):
        status, out, _ = cli(*command.split())
        assert status == 0 and expected in out


def test_the_manual_names_only_options_and_functions_that_exist(capsys):
    helps = "".join(help_of(command, capsys) for command in ("", "check", "verify", "generate"))
    text = "".join(page.read_text("utf-8") for page in PAGES.values())
    assert set(re.findall(r"[` ](--[\w-]*\w)", text)) - set(re.findall(r"--[\w-]+", helps)) == {
        "--hypothesis-seed",
        "--scheduler",
        "--seeds",
    }
    assert all(hasattr(onp_ref, name) for name in re.findall(r"`(_\w+)`", text))
    assert all(f"`{name}`" in text for name in [*onp_ref.__all__, *onp_ref.VERDICTS])
    assert all(f"`{name}`" in text for name in [*onp_ref._ALL_FAMILIES, *onp_ref._TWISTS])
    source, proofs = (ROOT / "onp_ref.py").read_text("utf-8"), PAGES["proofs.md"].read_text("utf-8")
    titles = re.findall(r'"([A-Z][\w -]+)" in proofs.md', " ".join(source.split()))
    assert len(titles) == len(re.findall(r'" in proofs.md', " ".join(source.split()))) > 0
    assert all(f"## {title}\n" in proofs for title in titles)


def test_the_table_of_answers_is_true():
    rows = re.findall(r"(?m)^\| (`.*`) \| (.*) \|$", PAGES["answers.md"].read_text("utf-8"))[:4]
    kinds = ["agrees", "agrees", "wrong-feasibility", "unreadable"]
    criteria = onp_ref._Criteria("exact", 1e-6, 0, False)
    for (outputs, _), kind in zip(rows, kinds, strict=True):
        for output in re.findall(r"`([^`]+)`", outputs):
            reply = onp_ref._reply(output.encode())
            assert onp_ref._verdict(CROSSED, reply, solve(CROSSED), criteria).kind == kind, output


def test_the_pictures_are_what_the_program_draws():
    folder = ROOT / "instances"
    for picture, instance in [
        ("cobra.svg", load("cobra.txt", 1, 1)),
        ("re-entry.svg", hard("re-entry")),
    ]:
        assert (folder / picture).read_text() == to_svg(instance, solve(instance)) + "\n"
    drawn = subprocess.check_output([sys.executable, folder / "make_tag_picture.py"], text=True)
    assert (folder / "tag.svg").read_text() == drawn


def test_a_failed_assert_shows_the_whole_report_in_plain_pytest(tmp_path):
    [line] = re.findall(r">>> (assert report.*)", (ROOT / "README.md").read_text("utf-8"))
    (tmp_path / "test_mine.py").write_text(
        "import onp_ref\ndef test_mine():\n"
        f"    report = onp_ref.check(lambda _: 1, onp_ref.generate(21))\n    {line}\n"
    )
    out = run_pytest(tmp_path).stdout
    assert all(f"E         {family} " in out for family in FAMILIES)
    assert "FAIL: 21 of 21" in out and "Shrunk: below-optimum" in out


def run_pytest(folder):
    """Run pytest as a user would, in a folder that has a copy of the module."""
    shutil.copy(ROOT / "onp_ref.py", folder)
    env = {name: value for name, value in os.environ.items() if name not in ("CI", "BUILD_NUMBER")}
    env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    command = [sys.executable, "-m", "pytest"]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.fixture
def hypothesis_recipe(monkeypatch, request):
    """Run the recipe alone, for a user's solver, and return what it defines.

    The seed is 0, unless pytest has the option --hypothesis-seed.
    """

    def defined_for(solver, method="exact"):
        monkeypatch.setitem(sys.modules, "my_solver", argparse.Namespace(solve=solver))
        monkeypatch.setattr(onp_ref, "verify", functools.partial(verify, method=method))
        [recipe] = blocks("python.md", "python")
        names = {}
        exec(recipe, names)
        hypothesis.seed(int(request.config.getoption("hypothesis_seed") or 0))(
            names["test_my_solver"]
        )
        return names

    return defined_for


def test_the_recipe_for_hypothesis_passes_a_right_solver_on_instances_that_test_it(
    hypothesis_recipe,
):
    tried = []
    hypothesis_recipe(lambda f: tried.append(f) or definition(f))["test_my_solver"]()
    assert len(tried) == 500
    assert sum(bool(pieces(solve(field), Arc)) for field in tried) > 250
    assert sum(map(has_discs_that_touch, tried)) > 250
    assert sum(bool(task(field).unavoidable) for field in tried) > 50


def test_the_recipe_for_hypothesis_passes_a_right_solver_that_pays_per_entry(hypothesis_recipe):
    def solver(field):
        tried.append(field)
        return constrained(build_graph(field), field.K, field.C)

    tried = []
    hypothesis_recipe(solver, "paper")["test_my_solver"]()
    assert len(tried) == 500


def without_the_arc_over_angle_0(field):
    edges = tangent_edges(field)
    return definition(
        field, [(u, v, *rest) for u, v, *rest in edges if not (is_arc(u, v) and v[1] < u[1])]
    )


def is_arc(u, v):
    """Whether two vertices of `tangent_edges` lie on one circle."""
    return isinstance(u, tuple) and isinstance(v, tuple) and u[0] == v[0]


def with_arcs_tested_at_their_ends(field):
    _, _, discs = centred(field)

    def discs_at(vertex):
        centre, r = discs[vertex[0]]
        point = centre + cmath.rect(r, vertex[1])
        return blockers(point, point, discs)

    edges = []
    for u, v, length, met in tangent_edges(field, test_arcs=False):
        edges.append((u, v, length, discs_at(u) | discs_at(v) if is_arc(u, v) else met))
    return definition(field, edges)


def stopped_where_discs_touch(field):
    """Each disc grows a little, unless that could put an end inside it, which is another fault."""
    discs = []
    for x, y, r in field.discs:
        has_end_on_rim = any(
            same(math.dist(end, (x, y)), r) for end in (field.source, field.target)
        )
        discs.append((x, y, r if has_end_on_rim else r * (1 + 1e-7)))
    return solve(replace(field, discs=discs)).cost


@pytest.mark.parametrize(
    "solver, fault",
    [
        (without_the_arc_over_angle_0, "above the optimum|finds no path"),
        (with_arcs_tested_at_their_ends, "below the optimum|no path is within K"),
        (stopped_where_discs_touch, "Touching decides this case"),
    ],
)
def test_the_recipe_for_hypothesis_fails_a_solver_with_wrong_geometry(
    solver, fault, hypothesis_recipe
):
    def until_it_fails(field):
        """Shrinking would take long, and has a test of its own."""
        cost = solver(field)
        if not (verdict := verify(field, cost)):
            raise Caught(verdict.message)
        return cost

    class Caught(BaseException):  # Hypothesis lets this pass
        pass

    assert verify(CROSSED, solver(CROSSED))
    with pytest.raises(Caught, match=fault):
        hypothesis_recipe(until_it_fails)["test_my_solver"]()


def test_the_recipe_for_hypothesis_shrinks_the_failure_of_a_wrong_solver(hypothesis_recipe):
    def one_too_many(field):
        tried.append(field)
        return solve(replace(field, K=field.K + 1)).cost

    tried = []
    with pytest.raises(AssertionError, match="no path is within K|below the optimum"):
        hypothesis_recipe(one_too_many)["test_my_solver"]()
    assert (len(tried[-1].discs), tried[-1].K) == (3, 0)  # the fewest discs that it draws


def test_the_recipe_for_hypothesis_can_draw_only_some_instances(hypothesis_recipe):
    instances = hypothesis_recipe(solve)["instances"]

    @settings(max_examples=50)
    @given(instances(equal_radii=True), instances(ends_outside=True))
    def holds_for(equal, outside):
        assert len({disc.r for disc in equal.discs}) <= 1
        assert not task(outside).unavoidable

    holds_for()


@slow
@pytest.mark.skipif(not shutil.which("g++"), reason="there is no C++ compiler")
@pytest.mark.parametrize("test, status", [("<= crossings", 0), ("!= INT_MAX", 1)])
def test_the_recipe_for_pytest_judges_the_example_solver(test, status, tmp_path):
    """The wrong solver is the one in walkthrough.md."""
    source = EXAMPLE.read_text().replace("fewest[vertex] <= crossings", f"fewest[vertex] {test}")
    (tmp_path / "solver.cpp").write_text(source)
    subprocess.run(["g++", "-std=c++17", "-o", "solver", "solver.cpp"], cwd=tmp_path, check=True)
    (tmp_path / "test_mine.py").write_text(*blocks("check.md", "python"))
    run = run_pytest(tmp_path)
    assert run.returncode == status and ("Shrunk: suboptimal" in run.stdout) == bool(status)


def test_the_manual_gives_the_length_of_each_cut():
    text = (ROOT / "onp_ref.py").read_text("utf-8")
    rows = re.findall(
        r"\| (?:`(\w+)`|no cut) \| ([\d,]+) \|", PAGES["python.md"].read_text("utf-8")
    )
    assert len(rows) == 5
    for part, lines in rows:
        assert (
            abs(text.split(f"\n# Part {part}.")[0].count("\n") - int(lines.replace(",", ""))) < 100
        )


def test_the_readme_gives_the_length_of_the_file_and_of_its_first_part():
    text = (ROOT / "onp_ref.py").read_text("utf-8")
    stated = re.findall(r"about\s([\d,]+)\slines", PAGES["README.md"].read_text("utf-8"))
    lengths = [part.count("\n") for part in (text, text.split("\n# Part II.")[0])]
    assert stated == [f"{round(length, -2):,}" for length in lengths]


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "instances").rglob("*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in anchors, (page, anchor)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=sweep.__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("count", type=int)
    sys.exit(bool(sweep(**vars(parser.parse_args()))))
