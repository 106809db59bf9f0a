"""An oracle for the obstacle neutralization problem (ONP), in one standard-library file.

Find the cheapest path in the plane from a source s to a target t among open discs. A path costs
its length plus C for each disc whose interior it meets, and it may meet at most K discs. Touching
a disc is free. A disc that contains s or t is paid for like any other, and equal discs each count.

It implements A. F. Alkaya and D. Oz, "An optimal algorithm for the obstacle neutralization
problem". The figures, sections and equations that the comments name are those of that paper.

    python onp_ref.py cobra.txt 3 1                  solve the COBRA minefield with K = 3 and C = 1
    python onp_ref.py check --thorough -- ./solver   test your solver
    python onp_ref.py --help                         list the other options

Each part uses only those above it. If you cut the file before a part, what is above runs alone.

    I. The reference: the paper's algorithms, written to be read
        The problem              Instance, Disc, Solution, Segment, Arc
        Geometry                 tangents
        Graphs                   Graph, Edge, build_graph
        Shortest paths           Path, dijkstra, k_shortest_paths
        The two phases           Result, psa, optimal
        The reference solver     reference
    II. The same answers, sooner: `solve`, its shortcuts and its audit
    III. Formats: `loads`, `dumps` and `to_svg` turn text into values and back
    IV. Judging: `verify`, `generate`, the test run and its `Report`
    V. The outside world: `load`, `check` and `main` use files, threads, processes and arguments

Bad input raises `InputError`, and the MAX_ constants are the limits. The problem is NP-hard, so
the solvers take a `time_limit` in seconds, and raise `TimeLimitError` after it. The longer proofs
are in the project's instances/manual/proofs.md, which the comments call "proofs.md".
"""

from __future__ import annotations

import collections
import contextlib
import decimal
import functools
import heapq
import itertools
import math
import numbers
import reprlib
import sys
import time
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import IO, Any, NamedTuple, NoReturn, TypeVar

__version__ = "1.8.0"

# Part I. The reference ============================================================================
#
# The paper searches the tangent-arc graph (TAG), whose edges are the tangents between discs and the
# arcs between those. Its θ counts how often a path enters a disc: we call that the per-entry model.
# Its Phase I, the penalty search algorithm (PSA), multiplies C by a rising factor α until the
# shortest path has θ <= K. Its Phase II then lists the next shortest paths, by Yen's algorithm.
#
# This part adds four things to the paper: exact sums (`_Network`), A* (`_dijkstra`), pruning in
# Phase II (`_worth_branching`), and a search for the per-disc model, which pays for each disc once.

__all__ = [
    "Instance", "Disc", "Solution", "Segment", "Arc", "InputError", "TimeLimitError", "tangents",
    "Graph", "Edge", "build_graph", "Path", "dijkstra", "k_shortest_paths",
    "Result", "psa", "optimal", "reference",
]  # fmt: skip

# The problem (section 1) --------------------------------------------------------------------------

METHODS = ("exact", "paper", "psa")

MAX_NUMBER = 1e100  # any length or price; a radius or step is at least 1 / MAX_NUMBER
MAX_SPREAD = 1e12  # a coordinate over a radius or step: beyond it, rounding distorts the disc
MAX_DISCS = 100_000
MAX_PLAIN_DISCS = 1_000  # the whole TAG has about 12 n² edges
MAX_LATTICE_VERTICES = 1_000_000

Point = tuple[float, float]
_T = TypeVar("_T")
_WRONG_TYPE = "an argument has the type {}, but must be {}"
_Number = float | Any  # read as a float, but an int, a Fraction or a numpy scalar may be given


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class TimeLimitError(TimeoutError):
    """The time limit passed before an answer was proved."""


def _unrounded(
    value: Any, name: str, least: float = -MAX_NUMBER, most: float = MAX_NUMBER
) -> _Number:
    """Return `value` as a plain int, Fraction or float, so that nothing is rounded."""
    if isinstance(value, decimal.Decimal):
        value = Fraction(value) if value.is_finite() and abs(value.adjusted()) < 999 else math.nan
    if type(value) is bool or not isinstance(value, (float, numbers.Real)):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    if isinstance(value, float) or not isinstance(value, numbers.Rational):
        value = float(value)
    elif isinstance(value, numbers.Integral):
        value = int(value)
    if least <= value <= most:
        return value
    if not abs(value) <= sys.float_info.max:
        raise InputError(f"{name} must be a finite number, not NaN, infinite or over 1e308")
    if value <= 0 <= least:
        raise InputError(f"{name} must be {'positive' if least else '0 or more'}, not {value}")
    raise InputError(f"{name} is {float(value):g}, past the limit: {least:g} to {most:g}")


def _real(value: Any, name: str, least: float = -MAX_NUMBER, most: float = MAX_NUMBER) -> float:
    return float(_unrounded(value, name, least, most))


def _positive(value: Any, name: str) -> float:
    return _real(value, name, 1 / MAX_NUMBER)


def _whole(value: Any, name: str, least: int = 0, most: float = MAX_NUMBER) -> int:
    if _unrounded(value, name, least, most) % 1:
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def _items(value: Any, name: str, form: str, *counts: int) -> tuple[Any, ...]:
    """Return the items of a list, which has one of `counts` items if any are given."""
    is_list = isinstance(value, Iterable) or hasattr(value, "__len__")  # as a NumPy record has
    if is_list and not isinstance(value, (str, bytes, dict, set, frozenset)):
        items = tuple(value)
        if not counts or len(items) in counts:
            return items
    raise InputError(f"{name} must be {form}, not {reprlib.repr(value)}")


def _require(value: object, needed: str, *kinds: str) -> None:
    """Refuse an argument, unless it has all the attributes that one of the `kinds` lists."""
    if not any(all(hasattr(value, name) for name in kind.split()) for kind in kinds):
        raise InputError(_WRONG_TYPE.format(type(value).__name__, needed))


def _point(value: Any, name: str, most: float = MAX_NUMBER) -> Point:
    x, y = _items(value, name, "[x, y]", 2)
    return _real(x, f"{name} x", -most, most), _real(y, f"{name} y", -most, most)


@contextlib.contextmanager
def _error_place(place: str) -> Iterator[None]:
    """Put a file, line or disc before the message of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _set_fields(record: object, **fields: object) -> None:
    """Store validated fields in a frozen dataclass that is being made."""
    for name, value in fields.items():
        object.__setattr__(record, name, value)


@dataclass(frozen=True)
class Disc:
    """An open disc: its boundary is not part of it. It is also a sequence of x, y and r."""

    x: float
    y: float
    r: float

    def __post_init__(self) -> None:
        x, y = _real(self.x, "x"), _real(self.y, "y")
        _set_fields(self, x=x, y=y, r=_positive(self.r, "the radius"))

    def __iter__(self) -> Iterator[float]:
        return iter((self.x, self.y, self.r))

    def __getitem__(self, index: int | slice) -> Any:
        return (self.x, self.y, self.r)[index]

    def __len__(self) -> int:
        return 3


def _disc(value: Any, name: str) -> Disc:
    if isinstance(value, Disc):
        return value
    x, y, r = _items(value, name, "[x, y, r]", 3)
    with _error_place(name):
        return Disc(x, y, r)


@dataclass(frozen=True, init=False)
class Instance:
    """The paper's (s, t, D, C, K). With `lattice`, paths keep to the lattice of that step.

    Unlike the paper's, the radii may differ.
    """

    source: Point
    target: Point
    discs: tuple[Disc, ...] = ()
    K: int = 0
    C: float = 0.0
    lattice: float | None = None

    def __init__(
        self,
        source: Iterable[_Number],
        target: Iterable[_Number],
        discs: Iterable[Iterable[_Number]] = (),  # each a `Disc` or (x, y, r)
        K: _Number = 0,
        C: _Number = 0.0,
        lattice: _Number | None = None,
    ) -> None:
        rows = _items(discs, "discs", "a list")
        if len(rows) > MAX_DISCS:
            raise InputError(f"{len(rows):,} discs are past the limit of {MAX_DISCS:,}")
        _set_fields(
            self,
            source=_point(source, "source"),
            target=_point(target, "target"),
            discs=tuple(_disc(row, f"disc {i}") for i, row in enumerate(rows)),
            K=_whole(K, "K"),
            C=_real(C, "C", 0),
            lattice=None if lattice is None else _positive(lattice, "the lattice step"),
        )
        extent = _extent(self)
        sizes = [(max(extent, abs(d.x), abs(d.y)), d.r) for d in self.discs]
        for coordinate, size in [*sizes, (extent, self.lattice or math.inf)]:
            if coordinate > MAX_SPREAD * size:
                raise InputError(
                    f"the coordinate or radius {coordinate:g} is past the limit of {MAX_SPREAD:g} "
                    f"times the radius or step {size:g}: move the origin nearer to the discs"
                )


def _extent(instance: Instance) -> float:
    """Return the largest of the radii and of the coordinates of s and t."""
    return max(*map(abs, instance.source + instance.target), *(d.r for d in instance.discs))


@dataclass(frozen=True, slots=True)
class Segment:
    """A straight piece of a path."""

    start: Point
    end: Point

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)


@dataclass(frozen=True, slots=True)
class Arc:
    """A circular piece of a path. `sweep` is in radians, positive counter-clockwise."""

    start: Point
    end: Point
    center: Point
    sweep: float

    @property
    def radius(self) -> float:
        return math.dist(self.start, self.center)

    @property
    def length(self) -> float:
        return self.radius * abs(self.sweep)


Piece = Segment | Arc


@dataclass(frozen=True)
class Solution:
    """An answer. Where no path is within K, `cost`, `length` and `theta` are None."""

    status: str  # "optimal", "feasible" (only from PSA) or "infeasible"
    cost: float | None = None  # τ = length + C θ
    length: float | None = None
    theta: int | None = None  # what is paid for: discs under "exact", else entries
    neutralized: tuple[int, ...] = ()  # positions in `Instance.discs`, ascending
    path: tuple[Piece, ...] = ()
    method: str = "exact"
    paper_cost: float | None = None  # the optimum of the per-entry model; None under "psa"
    alpha: float | None = None  # PSA's α*, as in `Result`
    paths_retrieved: int = 0  # the paths that Phase II listed: the paper's #RP, but with pruning

    def __post_init__(self) -> None:
        if self.status not in ("optimal", "feasible", "infeasible"):
            raise InputError(f"status must be optimal, feasible or infeasible, not {self.status!r}")
        for name in ("cost", "length", "theta"):
            if self.status != "infeasible":
                _real(getattr(self, name), name, 0, sys.float_info.max)
            elif getattr(self, name) is not None:
                raise InputError(f"an infeasible answer has no {name}")
        discs = tuple(_whole(i, "a neutralized disc") for i in self.neutralized)
        _set_fields(self, neutralized=discs, path=tuple(self.path))


_Tick = Callable[[str], None]  # long loops call one with the name of their stage


def _clock(time_limit: float | None = None, progress: _Tick | None = None) -> _Tick:
    """Return a `_Tick` that tells `progress`, and raises after `time_limit` seconds from now."""
    seconds = math.inf if time_limit is None else _real(time_limit, "the time limit", 0)
    deadline = time.monotonic() + seconds

    def tick(stage: str) -> None:
        if time.monotonic() >= deadline:
            raise TimeLimitError(f"time limit reached while {stage}; no optimum is claimed")
        if progress:
            progress(stage)

    return tick


def _ticking(items: Iterable[_T], tick: _Tick, stage: str) -> Iterator[_T]:
    for item in items:
        tick(stage)
        yield item


# Geometry -----------------------------------------------------------------------------------------

# The one geometric tolerance. A path enters a disc only if it goes inside by more than TOUCH times
# the smallest radius of the instance, or by more than the rounding error if that is larger. Where a
# path follows one circle past another disc, the larger of their two tolerances applies, so that
# both agree on whether they touch. The value is chosen.
#
# The guarantee. Up to a small error in length, the per-disc cost is at most the exact optimum with
# each radius reduced by a quarter of its tolerance. It is at least the exact optimum with each
# radius reduced by 2.5 times the largest tolerance. See "The guarantee" in proofs.md.
TOUCH = 1e-9


def _float_error(*values: float) -> float:
    """Return 8 units in the last place of the largest value. That is over 8 × 2⁻⁵³ times it."""
    return 8 * math.ulp(max(map(abs, values)))


@dataclass(frozen=True, slots=True, eq=False)
class _Circle:
    """A disc with its tolerance. The source and the target are circles of radius 0."""

    x: float
    y: float
    r: float = 0.0
    tolerance: float = 0.0  # a point is inside only if it goes in by more than this
    disc: int = -1  # its position in `Instance.discs`


def _circles(instance: Instance) -> list[_Circle]:
    """Give each disc its tolerance. A huge or distant disc has a large one.

    Claim. Rounding changes the depth of an edge of the TAG in a disc by at most half the tolerance
    that is applied there. So a path is never charged for a disc that it only touches.

    The error has terms in the coordinates of s and t, in the distance of a disc from them, and in
    its radius. They are derived under "Rounding" in proofs.md. The factors here are chosen to
    exceed them.
    """
    s, t = instance.source, instance.target
    circles = []
    least = TOUCH * min((disc.r for disc in instance.discs), default=0.0)
    largest = max(map(abs, s + t))
    for i, (x, y, r) in enumerate(instance.discs):
        length = math.dist(s, (x, y)) + math.dist((x, y), t)
        tolerance = max(least, _float_error(largest + 2 * length + 8 * r))
        circles.append(_Circle(x, y, r, tolerance, i))
    return circles


class _Vertex(NamedTuple):
    """An end of an edge. If it is on a circle, it borrows that circle's tolerance."""

    point: Point
    circle: _Circle = _Circle(0.0, 0.0)
    angle: float = 0.0  # from 0 to 2π, measured in the direction of the turn
    turn: int = 1  # 1 for counter-clockwise, and -1 for clockwise
    at_an_end: bool = False  # whether its point is s or t, and so may be a little off the circle
    # Two vertices may be at one place, so each is equal only to itself.
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__  # type: ignore[misc]


def _angles_inside(a: _Circle, circle: _Circle) -> tuple[float, float]:
    """Return the angle at which a's boundary enters a disc, and the angle for which it stays in.

    This is the law of cosines, in the form for half an angle, which loses no digits. The second
    angle is infinite if the disc holds the whole circle.
    """
    dx, dy = circle.x - a.x, circle.y - a.y
    core = circle.r - max(circle.tolerance, a.tolerance)
    nearest, farthest = abs(math.hypot(dx, dy) - a.r), math.hypot(dx, dy) + a.r
    sin = math.sqrt(max(core - nearest, 0.0) * (core + nearest))
    half = 2 * math.atan2(sin, math.sqrt(max(farthest - core, 0.0) * (farthest + core)))
    return (math.atan2(dy, dx) - half) % math.tau, math.inf if farthest < core else 2 * half


def _holds(circle: _Circle, v: _Vertex) -> bool:
    """Tell whether a disc holds a vertex.

    Near the tolerance, rounded coordinates could put the vertices of one circle in, out and in
    again, which θ would count as a second entry. So there the angle decides. A disc covers one
    range of angles, and so the vertices enter and leave it once on the way round. The two depths
    differ by less than 0.95 tolerances, by step 8 of the proof that `_circles` cites.
    """
    (x, y), a, angle, turn, at_an_end = v
    tolerance = circle.tolerance if circle.tolerance > a.tolerance else a.tolerance
    past = circle.r - tolerance - math.hypot(circle.x - x, circle.y - y)
    if abs(past) > 0.95 * tolerance or at_an_end or not a.r:
        return past > 0
    first, width = _angles_inside(a, circle)
    return (turn * angle % math.tau - first) % math.tau < width


class _Tangent(NamedTuple):
    start: Point
    end: Point
    length: float
    start_angle: float  # where `start` is on its circle, from 0 to 2π
    end_angle: float


def _tangent(
    a: _Circle, turn_a: int, b: _Circle, turn_b: int, *, snap: bool = False
) -> _Tangent | None:
    """Return the tangent that leaves a and joins b, if there is one with these turns.

    A turn is 1 for counter-clockwise and -1 for clockwise, so equal turns give an outer tangent.
    Let n be the unit vector to the tangent's right. Its points are each centre + turn r n, so the
    centres are turn_a a.r - turn_b b.r apart along n, and Pythagoras gives the rest.

    The tangent exists if `gap` is positive. If `gap` is negative by at most the tolerance, the
    circles touch, and the tangent has length 0. With `snap`, a positive `gap` within the tolerance
    gives length 0 too. A graph must not do that: it would slide vertices past their neighbours.
    """
    d = math.hypot(b.x - a.x, b.y - a.y)
    across = turn_a * a.r - turn_b * b.r
    gap = d - abs(across)
    tolerance = a.tolerance if a.tolerance > b.tolerance else b.tolerance
    if gap < -tolerance or (a.r and d < 1e-150):  # the centres are equal, or d² underflows
        return None
    if snap and gap <= tolerance:
        length = 0.0
        hypotenuse = abs(across)
    elif gap > d / 16:  # if `across` is 0, as from s to t, the root is d, but d² may underflow
        length = math.sqrt(gap * (d + abs(across))) if across else d
        hypotenuse = d
    else:  # `gap` has lost digits, so use Pythagoras in exact arithmetic
        dx, dy = Fraction(b.x) - Fraction(a.x), Fraction(b.y) - Fraction(a.y)
        square = dx * dx + dy * dy - (turn_a * Fraction(a.r) - turn_b * Fraction(b.r)) ** 2
        length = math.sqrt(square) if square > 0 else 0.0
        hypotenuse = math.hypot(across, length)
    cos, sin = (across / hypotenuse, length / hypotenuse) if hypotenuse else (1.0, 0.0)
    ux, uy = ((b.x - a.x) / d, (b.y - a.y) / d) if d else (1.0, 0.0)
    nx, ny = ux * cos + uy * sin, uy * cos - ux * sin
    start = a.x + turn_a * a.r * nx, a.y + turn_a * a.r * ny
    end = b.x + turn_b * b.r * nx, b.y + turn_b * b.r * ny
    if not length and bool(a.r) != bool(b.r):  # s or t is on the circle, and is never moved
        start = end = end if a.r else start
    start_angle = math.atan2(turn_a * ny, turn_a * nx) % math.tau
    end_angle = math.atan2(turn_b * ny, turn_b * nx) % math.tau
    return _Tangent(start, end, length, start_angle, end_angle)


def _common_tangents(a: _Circle, b: _Circle, snap: bool = False) -> Iterable[_Tangent]:
    """Return each tangent once. At a point, or where circles touch, two pairs of turns give one."""
    found = (_tangent(a, i, b, j, snap=snap) for i in (1, -1) for j in (1, -1))
    return {(tangent.start, tangent.end): tangent for tangent in found if tangent}.values()


def tangents(a: Iterable[_Number], b: Iterable[_Number]) -> tuple[Segment, ...]:
    """Return the common tangents from a to b, each a `Disc` or a point (Figure 5).

    Discs that are apart have four (the paper's eight edges count both directions), and discs that
    cross have two. Where circles touch, one tangent has length 0. The order is unspecified.

    >>> sorted((t.start, t.end) for t in tangents(Disc(0, 0, 1), Disc(1, 0, 1)))
    [((0.0, -1.0), (1.0, -1.0)), ((0.0, 1.0), (1.0, 1.0))]
    >>> [tangent.length for tangent in tangents((-5, 0), Disc(0, 0, 3))]
    [4.0, 4.0]
    """
    pair = [_items(given, "a tangent's end", "a Disc or [x, y]", 2, 3) for given in (a, b)]
    instance = Instance(pair[0][:2], pair[1][:2], [row for row in pair if len(row) == 3])
    circles = _circles(instance)
    first = circles[0] if len(pair[0]) == 3 else _Circle(*instance.source)
    second = circles[-1] if len(pair[1]) == 3 else _Circle(*instance.target)
    found = _common_tangents(first, second, snap=True)
    return tuple(Segment(t.start, t.end if t.length else t.start) for t in found)


def _segment_meets(
    u: _Vertex, v: _Vertex, circles: Iterable[_Circle]
) -> Iterator[tuple[_Circle, int]]:
    """Yield each disc that the segment meets, and how often it crosses the boundary: 0, 1 or 2.

    The errors of u and v shift the points between them in proportion, so the tolerance is
    interpolated too. Distances are measured from the more precise end, so that the other end cannot
    spoil them. For speed, the tests before `_holds` skip discs that are too shallow to count.
    """
    rise = v.circle.tolerance - u.circle.tolerance
    if rise < 0 or (rise == 0 and math.hypot(*v.point) < math.hypot(*u.point)):
        u, v = v, u
        rise = -rise
    x, y = u.point
    q = v.point
    length = math.dist(u.point, v.point)
    # A shorter length than this has too few digits to divide by, and is far below any tolerance.
    ux, uy = ((q[0] - x) / length, (q[1] - y) / length) if length > 1e-300 else (1.0, 0.0)
    for circle in circles:
        offset = (circle.x - x) * uy - (circle.y - y) * ux
        if -circle.r < offset < circle.r and circle.r - abs(offset) > circle.tolerance / 100:
            along = (circle.x - x) * ux + (circle.y - y) * uy
            has_u = abs(along) < circle.r and circle is not u.circle and _holds(circle, u)
            has_v = abs(along - length) < circle.r and circle is not v.circle and _holds(circle, v)
            if has_u or has_v:
                yield circle, 0 if has_u and has_v else 1
            elif 0 < along < length:
                depth = circle.r - abs(offset)
                borrowed = u.circle.tolerance + rise * along / length
                if depth > circle.tolerance and depth > borrowed:
                    yield circle, 2


def _arc_meets(
    u: _Vertex, v: _Vertex, sweep: float, circles: Iterable[_Circle]
) -> Iterator[tuple[_Circle, int]]:
    """Yield each disc that the arc meets, and how often it crosses the boundary: 0, 1 or 2.

    Two circles cross at most twice. So an arc with both ends outside a disc enters it only if it
    passes the middle of the range that the disc covers. Likewise, an arc with both ends inside
    leaves only if it passes the middle of the rest.
    """
    x, y = u.point
    reach = u.circle.r * abs(sweep) + 2 * u.circle.tolerance
    for circle in circles:
        if math.hypot(circle.x - x, circle.y - y) > circle.r + reach:  # only for speed
            continue
        inside = _holds(circle, u)
        if inside != _holds(circle, v):
            yield circle, 1
            continue
        first, width = _angles_inside(u.circle, circle)
        middle = first + width / 2 + math.pi * inside - u.turn * u.angle
        if 0 < width < math.inf and math.copysign(1.0, sweep) * middle % math.tau < abs(sweep):
            yield circle, 2
        elif inside:
            yield circle, 0


# Graphs (sections 3 and 4) ------------------------------------------------------------------------


class Edge(NamedTuple):
    """A directed edge. In a TAG or a lattice it also knows its shape and the discs it meets."""

    tail: Hashable
    head: Hashable
    length: _Number  # ℓ(e)
    theta: _Number  # θ(e)
    discs: tuple[int, ...] = ()
    shape: Piece | None = None


def _as_printed(value: Any, name: str, most: float = MAX_NUMBER) -> _Number:
    """Read a θ or a K. A float32 that is not whole is read as the decimal that it prints as."""
    number = _unrounded(value, name, 0, most)
    narrow = type(number) is float and not isinstance(value, float)
    return float(str(value)) if narrow and number % 1 else number


def _checked_edge(edge: Edge) -> Edge:
    if not isinstance(edge, Edge):
        needed = "an Edge: use Graph.from_edges on plain rows"
        raise InputError(_WRONG_TYPE.format(type(edge).__name__, needed))
    length = _unrounded(edge.length, "an edge's length", 0, sys.float_info.max)
    theta = _as_printed(edge.theta, "an edge's theta", sys.float_info.max)
    if length is edge.length and theta is edge.theta:
        return edge
    return edge._replace(length=length, theta=theta)


def _vertices(graph: Graph) -> list[Hashable]:
    """Return each vertex once, the source first."""
    ends = (end for edge in graph.edges for end in edge[:2])
    try:
        return list(dict.fromkeys([graph.source, graph.target, *ends]))
    except TypeError as error:
        raise InputError(f"a vertex must be a number, a string or a tuple: {error}") from None


@dataclass(frozen=True, init=False)
class Graph:
    """A directed multigraph with a source and a target. In a TAG, vertex v is at `points[v]`.

    The source or the target may be in no edge. There is then no path, which is "infeasible".
    """

    edges: tuple[Edge, ...]
    source: Hashable
    target: Hashable
    points: tuple[Point, ...] = ()

    def __init__(
        self,
        edges: Iterable[Edge],
        source: Hashable,
        target: Hashable,
        points: Iterable[Point] = (),
    ) -> None:
        checked = tuple(map(_checked_edge, edges))
        _set_fields(self, edges=checked, source=source, target=target, points=tuple(points))
        _vertices(self)  # refuses an unhashable one

    def __repr__(self) -> str:
        return f"<Graph from {self.source!r} to {self.target!r}, edges: {len(self.edges):,}>"

    @classmethod
    def from_edges(
        cls, edges: Iterable[Iterable[Any]], source: Hashable, target: Hashable
    ) -> Graph:
        """Make a graph from (tail, head, length, theta) rows. Vertices are any hashable values."""
        form = "(tail, head, length, theta) for Graph.from_edges"
        return cls((Edge(*_items(row, "an edge", form, 4)) for row in edges), source, target)


_ENDS = _SOURCE, _TARGET = 0, 1  # the first vertices of a TAG or lattice, even if they coincide


def _edge(u: Hashable, v: Hashable, shape: Piece, length: float, met: dict[_Circle, int]) -> Edge:
    """Make an edge, and compute its θ(e), the sum of I(e, d) over the discs d (section 3).

    `met` maps each disc d that the edge meets to its number of boundary crossings, and I(e, d) is
    half of that number. The paper names only the half for entering, and leaving is the other half.
    To start or finish a path inside a disc counts as a crossing too, so that the disc costs a
    whole 1.
    """
    crossings = sum(met.values())
    if u in _ENDS:
        crossings += sum(_holds(circle, _Vertex(shape.start)) for circle in met)
    if v in _ENDS:
        crossings += sum(_holds(circle, _Vertex(shape.end)) for circle in met)
    chord = math.dist(shape.start, shape.end)
    if chord > length and chord > length + _float_error(*shape.start, *shape.end):
        length = chord  # an arc of a huge circle, whose angle is less precise than its ends
    return Edge(u, v, length, crossings / 2, tuple([circle.disc for circle in met]), shape)


def _segment_edges(
    u: int, v: int, length: float, vertices: list[_Vertex], circles: list[_Circle]
) -> list[Edge]:
    """Make the straight edge from u to v, and its reverse."""
    p, q = vertices[u].point, vertices[v].point
    met = dict(_segment_meets(vertices[u], vertices[v], circles))
    return [_edge(u, v, Segment(p, q), length, met), _edge(v, u, Segment(q, p), length, met)]


def _distinct_circles(circles: Iterable[_Circle]) -> list[_Circle]:
    """Return each circle once: equal discs share theirs."""
    return list({(c.x, c.y, c.r): c for c in circles}.values())


def _overlapping(circle: _Circle, circles: Iterable[_Circle]) -> list[_Circle]:
    """Return the other discs that overlap this one. Its arcs can meet only these."""
    near = (c for c in circles if math.hypot(c.x - circle.x, c.y - circle.y) < c.r + circle.r)
    return [c for c in near if (c.x, c.y, c.r) != (circle.x, circle.y, circle.r)]


def _tag(instance: Instance, tick: _Tick) -> Graph:
    """Build the tangent-arc graph, in the two steps of section 4.1."""
    circles = _circles(instance)
    if len(circles) > MAX_PLAIN_DISCS:
        raise InputError(
            f"the plain TAG of {len(circles):,} discs is past the limit of "
            f"{MAX_PLAIN_DISCS:,}: solve's methods exact and paper do not need it"
        )
    s, t = instance.source, instance.target
    vertices = [_Vertex(s), _Vertex(t)]  # V starts with s and t
    ends = {_Circle(*s): _SOURCE, _Circle(*t): _TARGET}
    on_circle = {circle: dict[tuple[float, Point], int]() for circle in _distinct_circles(circles)}

    def vertex(circle: _Circle, angle: float, point: Point) -> int:
        if circle in ends:
            return ends[circle]
        v = on_circle[circle].setdefault((angle, point), len(vertices))
        if v == len(vertices):
            vertices.append(_Vertex(point, circle, angle, at_an_end=point in (s, t)))
        return v

    # Step 1: the segment st, the tangents from s and t to each disc, and those between discs.
    edges = []
    for a, b in itertools.combinations([*ends, *on_circle], 2):
        tick("building the TAG")
        for tangent in _common_tangents(a, b):
            u = vertex(a, tangent.start_angle, tangent.start)
            v = vertex(b, tangent.end_angle, tangent.end)
            edges += _segment_edges(u, v, tangent.length, vertices, circles)

    # Step 2: on each circle, the arcs between neighbouring vertices.
    for circle, numbered in on_circle.items():
        tick("building the TAG")
        center = circle.x, circle.y
        near = _overlapping(circle, circles)
        around = [(angle, v) for (angle, _), v in sorted(numbered.items())]
        if len(around) > 1:  # close the circle
            around.append((around[0][0] + math.tau, around[0][1]))
        for (first, u), (second, v) in itertools.pairwise(around):
            p, q = vertices[u].point, vertices[v].point
            sweep = second - first
            met = dict(_arc_meets(vertices[u], vertices[v], sweep, near))
            edges.append(_edge(u, v, Arc(p, q, center, sweep), circle.r * sweep, met))
            edges.append(_edge(v, u, Arc(q, p, center, first - second), circle.r * sweep, met))
    points = (vertex.point for vertex in vertices)
    return Graph(_ticking(edges, tick, "building the TAG"), _SOURCE, _TARGET, points)


_GridCell = tuple[int, int]  # the lattice vertex (i, j) is at (i step, j step)


def _lattice_span(instance: Instance, step: float) -> tuple[range, range]:
    """Return the lattice's columns and rows. They reach a step past s, t and every disc."""
    spots = [(*instance.source, 0.0), (*instance.target, 0.0), *map(tuple, instance.discs)]

    def span(sides: list[float]) -> range:
        return range(math.floor(min(sides) / step) - 1, math.ceil(max(sides) / step) + 2)

    columns = span([side for x, _, r in spots for side in (x - r, x + r)])
    rows = span([side for _, y, r in spots for side in (y - r, y + r)])
    size = float(columns.stop - columns.start) * (rows.stop - rows.start)
    if size > MAX_LATTICE_VERTICES:
        raise InputError(
            f"a lattice of step {step:g} has {size:.3g} vertices here, past the limit of "
            f"{MAX_LATTICE_VERTICES:,}: use a larger step"
        )
    return columns, rows


def _cells_beside(end: Point, step: float) -> list[_GridCell]:
    """Return the lattice vertices that are less than a step from s or t in both x and y."""
    touch = max(TOUCH, _float_error(end[0] / 2, end[1] / 2) / step)
    xs, ys = (range(math.floor(z / step + touch), math.ceil(z / step - touch) + 1) for z in end)
    return list(itertools.product(xs, ys))


def _lattice(instance: Instance, step: float, tick: _Tick) -> Graph:
    """Build the 8-neighbour lattice of section 5.1, and join s and t to the nearby vertices."""
    circles = _circles(instance)
    points = [instance.source, instance.target]
    edges = []
    cells = itertools.product(*_lattice_span(instance, step))
    vertex = {cell: v for v, cell in enumerate(cells, len(points))}
    points += [(i * step, j * step) for i, j in vertex]
    vertices = list(map(_Vertex, points))
    if instance.source == instance.target:
        edges += _segment_edges(_SOURCE, _TARGET, 0.0, vertices, circles)
    for end in _ENDS:
        for cell in _cells_beside(points[end], step):
            v = vertex[cell]
            edges += _segment_edges(end, v, math.dist(points[end], points[v]), vertices, circles)
    for (i, j), u in vertex.items():
        tick("building the lattice")
        for di, dj in ((1, 0), (0, 1), (1, 1), (1, -1)):
            if (i + di, j + dj) in vertex:
                v = vertex[i + di, j + dj]
                edges += _segment_edges(u, v, step * math.hypot(di, dj), vertices, circles)
    return Graph(_ticking(edges, tick, "building the lattice"), _SOURCE, _TARGET, points)


def _whole_graph(instance: Instance, tick: _Tick) -> Graph:
    _require(instance, "an Instance", "source target discs lattice")
    return _lattice(instance, instance.lattice, tick) if instance.lattice else _tag(instance, tick)


def build_graph(instance: Instance, *, time_limit: float | None = None) -> Graph:
    """Return the whole TAG, or the lattice if the instance has a step. K and C play no part.

    Vertex 0 is the source and vertex 1 the target. Every edge comes with its reverse. Equal
    discs share one circle, and tangent points that are computed to be equal share one vertex.
    """
    return _whole_graph(instance, _clock(time_limit))


# Shortest paths -----------------------------------------------------------------------------------
#
# The paper's tests θ(p) == K and τ(p) < τ(q) are unreliable on rounded sums, so `_network` first
# scales every length and θ to a whole number. On a first reading, skip from here to `_Walk`.


@dataclass(frozen=True)
class Path:
    """A loopless path. `edges` tells parallel edges apart. Its sums are rounded once, to floats."""

    vertices: tuple[Hashable, ...]
    edges: tuple[Edge, ...]
    length: float
    theta: float


_Link = tuple[int, int, int, int]  # the vertex it leads to, its length, θ and place in the edges


@dataclass(frozen=True)
class _Network:
    """A graph, K and C, scaled to whole numbers so that sums are exact. The source is vertex 0."""

    graph: Graph
    target: int
    out: list[list[_Link]]
    into: list[list[_Link]]
    K: int  # in units of θ
    C: int  # in units of length for a unit of θ
    length_unit: int  # what a length of 1 has become
    theta_unit: int  # and a θ of 1
    prohibitive: int  # a penalty above the length of any path, under which the least θ wins
    tick: _Tick


def _common_denominator(denominators: set[int]) -> int:
    """Return the least common multiple, unless its digits grow with the number of edges.

    That never happens with floats. Unrelated `Fraction`s are then rounded down in the 600th digit.
    """
    common = 1
    longest = max(denominators) << 2048
    for denominator in denominators:
        common = math.lcm(common, denominator)
        if common > longest:
            return longest
    return common


def _decimal_ratio(theta: _Number) -> tuple[int, int]:
    """Take a float θ or K as the decimal that it prints as, so that ten times 0.1 is 1."""
    return Fraction(repr(theta) if type(theta) is float else theta).as_integer_ratio()


def _budget(K: _Number, unit: int, rounded: bool) -> int:
    """Return K in whole units. If `rounded`, add what a `Path`'s θ may lose in becoming a float."""
    if not rounded:
        return int(K * unit)
    most = int((Fraction(float(K)) + Fraction(math.ulp(K)) / 2) * unit)
    return most if most / unit <= float(K) else most - 1


def _network(graph: Graph, K: _Number, C: _Number, tick: _Tick) -> _Network:
    """Number a graph's vertices, and scale its lengths and θ, with K and C, to whole numbers."""
    maker = "build_graph" if hasattr(graph, "discs") else "Graph.from_edges"
    _require(graph, f"an onp_ref.Graph, which {maker} makes", "edges source target points")
    K = _as_printed(K, "K")
    price = Fraction(_unrounded(C, "C", 0))
    ratio = functools.lru_cache(maxsize=None, typed=True)(_decimal_ratio)
    thetas = [ratio(edge.theta) for edge in graph.edges]
    lengths = [edge.length.as_integer_ratio() for edge in graph.edges]
    theta_unit = _common_denominator({ratio(K)[1], *(d for _, d in thetas)})
    room_to_bisect = 2**32  # so that whole penalties can be closer together than ε
    unit = _common_denominator({price.denominator, *(d for _, d in lengths)})
    unit *= theta_unit * room_to_bisect
    number = {v: i for i, v in enumerate(_vertices(graph))}
    out: list[list[_Link]] = [[] for _ in number]
    into: list[list[_Link]] = [[] for _ in number]
    total = 0
    for i, edge in enumerate(_ticking(graph.edges, tick, "indexing the graph")):
        u, v = number[edge.tail], number[edge.head]
        length = lengths[i][0] * unit // lengths[i][1]
        theta = thetas[i][0] * theta_unit // thetas[i][1]
        out[u].append((v, length, theta, i))
        into[v].append((u, length, theta, i))
        total += length
    rounded = type(K) is float or any(type(edge.theta) is float for edge in graph.edges)
    K = _budget(K, theta_unit, rounded)
    C = int(price * unit / theta_unit)
    target = number[graph.target]
    return _Network(graph, target, out, into, K, C, unit, theta_unit, total + 1, tick)


class _Walk(NamedTuple):
    """A path in a `_Network`: its last vertex, its sums, its last edge and what came before."""

    vertex: int = _SOURCE
    length: int = 0  # ℓ(p)
    theta: int = 0  # θ(p)
    edge: int = -1
    before: _Walk | None = None

    def tau(self, penalty: int) -> int:
        """Return τ(p, α), where the penalty is α C."""
        return self.length + penalty * self.theta

    def then(self, link: _Link) -> _Walk:
        vertex, length, theta, edge = link
        return _Walk(vertex, self.length + length, self.theta + theta, edge, self)

    def prefixes(self) -> list[_Walk]:
        """Return every prefix, from the first vertex alone to the whole."""
        chain = [self]
        while chain[-1].before is not None:
            chain.append(chain[-1].before)
        return chain[::-1]


def _quotient(a: int, b: int) -> float:
    """Return a / b, or infinity if b is 0 or no float is so large."""
    return a / b if a < b * int(sys.float_info.max) else math.inf


def _path(net: _Network, walk: _Walk) -> Path:
    edges = tuple(net.graph.edges[prefix.edge] for prefix in walk.prefixes()[1:])
    vertices = (net.graph.source, *(edge.head for edge in edges))
    length = _quotient(walk.length, net.length_unit)
    theta = _quotient(walk.theta, net.theta_unit)
    return Path(vertices, edges, length, theta)


_Taus = dict[int, int]  # a τ for each vertex that has one
_Step = tuple[int, _Link]  # a vertex, and a link that leaves it


def _dijkstra(
    links: list[list[_Link]],
    start: int,
    penalty: int,
    heuristic: _Taus,
    tick: _Tick,
    avoided: Iterable[int] = (),
) -> Iterator[tuple[int, int, _Step | None]]:
    """Yield each vertex as it is settled, with its least τ from `start` and the last step to it.

    Vertices are settled in order of τ + `heuristic`, as in A*. With a heuristic of zeros, this is
    the textbook search. It enters no vertex that is `avoided` or that has no heuristic value.
    """
    taus = dict.fromkeys([start, *avoided], 0)  # no path improves on 0, so these are never entered
    heap: list[tuple[int, int, int, int, _Step | None]] = [(0, 0, 0, start, None)]
    while heap:
        _, _, so_far, u, step = heapq.heappop(heap)
        if so_far == taus[u]:  # otherwise a shorter path to u has replaced this entry
            yield u, so_far, step
            tick("searching for paths")
            for link in links[u]:
                v, length, theta, _ = link
                tau = so_far + length + penalty * theta
                if (v not in taus or tau < taus[v]) and v in heuristic:
                    taus[v] = tau
                    to_go = heuristic[v]
                    heapq.heappush(heap, (tau + to_go, to_go, tau, v, (u, link)))


def _taus_to_target(net: _Network, penalty: int) -> _Taus:
    """Return the least τ from each vertex to the target, by searching backwards from the target.

    This is a consistent heuristic for `_shortest`, at this penalty or at any higher one.
    """
    zeros = dict.fromkeys(range(len(net.into)), 0)
    return {v: tau for v, tau, _ in _dijkstra(net.into, net.target, penalty, zeros, net.tick)}


def _shortest(net: _Network, root: _Walk, penalty: int, heuristic: _Taus) -> _Walk | None:
    """Return the loopless path of least τ to the target that begins with `root`, if any does."""
    visited = [prefix.vertex for prefix in root.prefixes()]
    steps = {}
    for v, _, step in _dijkstra(net.out, root.vertex, penalty, heuristic, net.tick, visited):
        steps[v] = step
        if v == net.target:
            links = []
            while step:
                u, link = step
                links.append(link)
                step = steps[u]
            return functools.reduce(_Walk.then, reversed(links), root)
    return None


def dijkstra(graph: Graph, *, penalty: _Number = 0) -> Path | None:
    """Return the path of least length + penalty θ, or None if the target is out of reach.

    >>> graph = Graph.from_edges([("s", "t", 1, 1), ("s", "t", 3, 0)], source="s", target="t")
    >>> dijkstra(graph).length, dijkstra(graph, penalty=5).length
    (1.0, 3.0)
    """
    net = _network(graph, 0, _unrounded(penalty, "the penalty", 0), _clock())
    walk = _shortest(net, _Walk(), net.C, _taus_to_target(net, net.C))
    return _path(net, walk) if walk else None


def _yen(net: _Network, penalty: int, admit: Callable[[_Walk], bool]) -> Iterator[_Walk]:
    """Yield loopless paths in order of τ, without branching from a root that `admit` refuses.

    A root is a prefix of a path. Each heap entry stands for all the paths that begin with its root,
    and no two entries share a path. When an entry's best path is yielded, each other path of that
    entry leaves the best one at some first edge, and each such edge makes a new root.

    The textbook algorithm differs in three ways, none of which changes the order of τ.

    1. Its root ends at the spur vertex, and it deletes the edges that earlier paths took from
       there. Here the root includes the next edge, so nothing is deleted and no path is repeated.
    2. It runs every spur search at once. Here a root waits in the heap under a lower bound, and
       its search runs only when that bound reaches the top.
    3. It has no `admit`. That is asked once for each root, so it may remember what it has seen.
    """
    heuristic = _taus_to_target(net, penalty)
    order = itertools.count(0, -1)  # the newest entry wins a tie
    heap: list[tuple[int, int, _Walk, _Walk | None]] = []  # τ or its bound, order, root, best path
    if _SOURCE in heuristic:
        heap.append((0, next(order), _Walk(), None))
    while heap:
        _, _, root, path = heapq.heappop(heap)
        if path is None:
            path = _shortest(net, root, penalty, heuristic) if admit(root) else None
            if path:
                heapq.heappush(heap, (path.tau(penalty), next(order), root, path))
            continue
        yield path
        visited = {prefix.vertex for prefix in root.prefixes()}
        root_edges = len(visited) - 1
        for here, after in itertools.pairwise(path.prefixes()[root_edges:]):
            for link in net.out[here.vertex]:
                v, _, _, edge = link
                if edge != after.edge and v not in visited and v in heuristic:
                    branch = here.then(link)
                    bound = branch.tau(penalty) + heuristic[v]
                    heapq.heappush(heap, (bound, next(order), branch, None))
            if not admit(after):
                break
            visited.add(after.vertex)


def k_shortest_paths(graph: Graph, *, penalty: _Number = 0.0) -> Iterator[Path]:
    """Yield every loopless path once, lazily, in order of length + penalty θ: the paper's kSPA.

    This is Yen's algorithm (Management Science 17, 1971): at most one Dijkstra search for each
    edge that leaves a path. Ties come in an unspecified but repeatable order.

    >>> graph = Graph.from_edges([(0, 1, 1, 0), (1, 2, 1, 0), (0, 2, 3, 0)], source=0, target=2)
    >>> [(p.vertices, p.length) for p in itertools.islice(k_shortest_paths(graph), 5)]
    [((0, 1, 2), 2.0), ((0, 2), 3.0)]
    """
    net = _network(graph, 0, _unrounded(penalty, "the penalty", 0), _clock())
    return (_path(net, walk) for walk in _yen(net, net.C, lambda root: True))


# The two phases (sections 3.1 and 3.2) ------------------------------------------------------------
#
# The numbers in the comments are the lines of Figures 2 and 4. Where the paper has α, the code has
# the penalty α C, which also works when C = 0. So α = 1 is `penalty == C`; τ(p, 1) is `p.tau(C)`.

_EPSILON = Fraction(1, 10**6)  # the ε of Figure 2, as a share of α. It never changes the optimum.


class _Found(NamedTuple):
    p: _Walk
    penalty: int  # α* C
    retrieved: int = 0  # #RP


def _penalty_search(net: _Network) -> _Found | None:
    """Run PSA (Figure 2): raise the penalty until the shortest path is within K, if any path is."""
    K, C = net.K, net.C
    heuristic = _taus_to_target(net, net.C)
    if _SOURCE not in heuristic:
        return None

    def shortest(penalty: int) -> _Walk:  # "update G", then "Dijkstra(α)"
        path = _shortest(net, _Walk(), penalty, heuristic)
        assert path, "a penalty does not change what can be reached"
        return path

    penalty = C  # 1
    p = shortest(penalty)  # 2
    if p.theta <= K:  # 3
        return _Found(p, penalty)
    # Repair: the paper assumes that some path is within K. Without one, line 4 loops for ever.
    safest = shortest(net.prohibitive)  # the least θ. If C is higher still, p has that already.
    if safest.theta > K:
        return None
    # Repair: 10 times 0 is 0, so with C = 0 line 6 starts just above where p and `safest` tie.
    break_even = (safest.length - p.length) // (p.theta - safest.theta) + 1
    while p.theta > K:  # 4 to 10
        low = penalty  # 5: α_min
        penalty = penalty * 10 if penalty else break_even  # 6
        p = shortest(penalty)  # 7, 8
        if p.theta == K:  # 9
            return _Found(p, penalty)
    high = penalty  # 11: α_max
    best = _Found(p, penalty)  # p̂* and α*, in case the repaired loop never reaches line 18
    epsilon = math.ceil(high * _EPSILON)
    halvings = itertools.count()
    while high - low > epsilon:  # 12 to 24. Repair: "or θ(p) >= K" is dropped: it may always hold.
        if next(halvings) == 6:  # only for speed: every penalty to come is just above `low`
            heuristic = _taus_to_target(net, low)
        penalty = (high + low) // 2  # 13
        p = shortest(penalty)  # 14, 15
        if p.theta <= K:  # 16
            high = penalty  # 17
            best = _Found(p, penalty)  # 18, 19
        else:  # 20
            low = penalty  # 21
        if p.theta == K:  # 23
            return _Found(p, penalty)
    return best  # 25, with α*: the repaired loop's last α may be another


def _optimal_algorithm(net: _Network) -> _Found | None:
    """Run Figure 4: PSA, then Yen's paths until Theorem 3.1 shows that no later one is better."""
    K, C = net.K, net.C
    found = _penalty_search(net)  # 1
    if found is None:
        return None
    p, penalty, retrieved = found
    # Line 2 is right because τ(q, 1) >= τ(q, α*) - (α* - 1) C K >= τ(p, 1) for each q within K.
    if p.theta == K:  # 2
        return found
    if penalty == C:  # 3; θ(p) < K holds here
        return found
    candidate = p  # 5, but starting from PSA's path, the paper's p_1, instead of null
    # Repair: the loop also ends when the paths run out, for then the best of them all is in hand.
    for p in _yen(net, penalty, _worth_branching(net)):  # 4, 6, 7, 8
        retrieved += 1
        if p.theta <= K and p.tau(C) < candidate.tau(C):  # 9
            candidate = p  # 10
        difference = p.tau(penalty) - candidate.tau(penalty)
        if difference >= (K - candidate.theta) * (penalty - C):  # 11, negated: inequality 9
            break
    return _Found(candidate, penalty, retrieved)  # 12


def _worth_branching(net: _Network) -> Callable[[_Walk], bool]:
    """Return the test by which Phase II prunes Yen's roots. It remembers those that it admits.

    Without pruning, a lattice has too many equal paths for Phase II to end (section 5.3). A root is
    refused if no continuation to the target keeps it within K, or if a root that was admitted at
    the same vertex dominates it, that is, has no greater cost τ(p, 1) and no greater θ.

    Claim. For each path P within K, `_yen` yields a path that dominates P, unless it is stopped
    first. Theorem 3.1 stops it only when no later path within K is cheaper, so the result is still
    optimal. The proof, by induction on the edges that remain, is under "Pruning in Phase II" in
    proofs.md.
    """
    # At this penalty a path's length is only the remainder of its τ, and θ is the quotient.
    least_theta = {
        v: tau // net.prohibitive for v, tau in _taus_to_target(net, net.prohibitive).items()
    }
    admitted: dict[int, list[tuple[int, int]]] = collections.defaultdict(list)

    def admit(root: _Walk) -> bool:
        if root.theta + least_theta[root.vertex] > net.K:
            return False
        cost = root.tau(net.C)
        rivals = admitted[root.vertex]
        if any(other <= cost and theta <= root.theta for other, theta in rivals):
            return False
        rivals.append((cost, root.theta))
        return True

    return admit


@dataclass(frozen=True)
class Result:
    """What `psa` and `optimal` find. Where no path is within K, the values are None."""

    status: str  # "optimal", "feasible" (only from `psa`) or "infeasible"
    cost: float | None = None  # τ(p, 1)
    length: float | None = None
    theta: float | None = None
    path: Path | None = None
    penalty: float | None = None  # α* C
    alpha: float | None = None  # α*; also None if C is too small to divide the penalty by
    paths_retrieved: int = 0  # the paths that Phase II listed: the paper's #RP, but with pruning


def _result(net: _Network, found: _Found | None) -> Result:
    """Turn whole numbers back into the graph's own units."""
    if found is None:
        return Result("infeasible")
    p, penalty, retrieved = found
    path = _path(net, p)
    proved = p.theta == net.K or penalty == net.C or retrieved > 0  # Figure 4's line 2, 3 or 11
    alpha = 1.0 if penalty == net.C else _quotient(penalty, net.C)
    return Result(
        status="optimal" if proved else "feasible",
        cost=_quotient(p.tau(net.C), net.length_unit),
        length=path.length,
        theta=path.theta,
        path=path,
        penalty=_quotient(penalty * net.theta_unit, net.length_unit),
        alpha=alpha if alpha < math.inf else None,
        paths_retrieved=retrieved,
    )


def psa(graph: Graph, K: _Number, C: _Number, *, time_limit: float | None = None) -> Result:
    """Run the penalty search (Figure 2). Its path is within K, but may not be the best."""
    net = _network(graph, K, C, _clock(time_limit))
    return _result(net, _penalty_search(net))


def optimal(graph: Graph, K: _Number, C: _Number, *, time_limit: float | None = None) -> Result:
    """Find the path of least length + C θ with θ <= K, by the paper's two phases (Figure 4).

    K need not be whole. Sums are exact, but where a θ or K is a float, a path is within K if its
    θ rounds to K. If the source or the target is in no edge, the status is "infeasible".
    """
    net = _network(graph, K, C, _clock(time_limit))
    return _result(net, _optimal_algorithm(net))


# The reference solver -----------------------------------------------------------------------------


def _plain_per_disc_search(net: _Network) -> _Walk | None:
    """Return the cheapest path that meets at most K discs, however often it enters each.

    This is the problem as section 1 states it. The search is A* over labels, where a label is a
    path with the set of discs that it has paid for. A label is dropped only if another at its
    vertex is no longer and has paid for a subset of its discs. That one can continue in the same
    way for no more.
    """
    lengths_to_go = _taus_to_target(net, 0)
    order = itertools.count()
    settled: dict[int, list[tuple[int, frozenset[int]]]] = collections.defaultdict(list)
    heap = [(0, next(order), _Walk(), frozenset[int]())]
    while heap:
        net.tick("paying each disc once")
        _, _, walk, paid = heapq.heappop(heap)
        if walk.vertex == net.target:
            return walk
        if any(length <= walk.length and discs <= paid for length, discs in settled[walk.vertex]):
            continue
        settled[walk.vertex].append((walk.length, paid))
        for longer in map(walk.then, net.out[walk.vertex]):
            discs = paid.union(net.graph.edges[longer.edge].discs)
            count = len(discs) * net.theta_unit
            if count <= net.K and longer.vertex in lengths_to_go:
                least = longer.length + lengths_to_go[longer.vertex] + net.C * count
                heapq.heappush(heap, (least, next(order), longer, discs))
    return None


def _check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"the method must be exact, paper or psa, not {method!r}")


def _solution(
    instance: Instance, method: str, edges: Sequence[Edge] | None, paper: Result
) -> Solution:
    """Make the answer that follows `edges`. `paper` is the result of PSA or of both phases."""
    if edges is None:
        return Solution("infeasible", method=method)
    discs = tuple(sorted({disc for edge in edges for disc in edge.discs}))
    theta = len(discs) if method == "exact" else round(sum(edge.theta for edge in edges))
    # No path is shorter than st, though rounding may make an arc between very close ends seem so.
    straight = math.dist(instance.source, instance.target)
    least = straight * (1 - TOUCH)  # usual rounding stays above this
    length = max(math.fsum(edge.length for edge in edges), least)
    paper_cost = None
    if paper.path and method != "psa":
        paper_cost = max(paper.path.length, least) + instance.C * paper.path.theta
    return Solution(
        status=paper.status if method == "psa" else "optimal",
        cost=length + instance.C * theta,
        length=length,
        theta=theta,
        neutralized=discs,
        path=tuple(edge.shape for edge in edges if edge.shape),
        method=method,
        paper_cost=paper_cost,
        alpha=paper.alpha,
        paths_retrieved=paper.paths_retrieved,
    )


def reference(
    instance: Instance, method: str = "exact", *, time_limit: float | None = None
) -> Solution:
    """Solve an instance on its whole graph. The path has one piece for each edge.

    The method "psa" is the penalty search, a heuristic, and "paper" is the optimal algorithm. Both
    pay C at every entry to a disc, so they can miss a best path that enters one twice. The method
    "exact" pays for each disc once.

    >>> round(reference(Instance((-2, 0), (2, 0), [(0, 0, 1)], K=0)).cost, 4)  # 2 √3 + π / 3
    4.5113
    """
    _check_method(method)
    tick = _clock(time_limit)
    net = _network(_whole_graph(instance, tick), instance.K, instance.C, tick)
    found = _penalty_search(net) if method == "psa" else _optimal_algorithm(net)
    walk = found.p if found else None
    if method == "exact":  # the two phases then give only `paper_cost`, α* and #RP
        walk = _plain_per_disc_search(net)
    edges = _path(net, walk).edges if walk else None
    return _solution(instance, method, edges, _result(net, found))


# Part II. The same answers, sooner ================================================================
#
# `solve` builds only the part of the graph that a search reaches. A first search, in the per-entry
# model, leaves the paper's algorithm a small graph that holds an optimal path. A second search
# solves the per-disc model. Barriers can end either one early. The audit then measures the path
# again, from the geometry alone. Each of these has a section below.
#
# Each "Claim" says why a shortcut keeps an optimal path. Near the tolerance, that means the path Q,
# or one as cheap: proofs.md builds Q to show the upper bound in the guarantee at `TOUCH`.
# |pq| is the distance from p to q. A lower bound that is made weaker, or an upper bound that is
# made larger, can only cost time.

import bisect

__all__ += ["solve", "AuditError"]

# The claims are proved for exact arithmetic, but the searches here sum floats. These allowances
# cover the difference. "Allowances" in proofs.md says what follows if one of them is too small.
_SUM_ERROR = 1e-10  # proved: the relative difference of two sums of the same 450,000 lengths
_ANGLE_ERROR = 1e-14  # proved: the error in the angle between two vertices of a circle
_TIE = 1e-14  # chosen: the share of its length that a path may lose to a tie at each vertex
_ERRORS_PER_PATH = 100  # chosen: by how many tolerances the length of a whole path may be off

_INSTANCE_FIELDS = "source target discs K C lattice"


class AuditError(RuntimeError):
    """The oracle doubts its own answer to `instance`. This is a bug here: please report it."""

    def __init__(self, reason: str, instance: Instance) -> None:
        super().__init__(reason, instance)
        self.reason = reason
        self.instance = instance


@dataclass(frozen=True)
class _Task:
    """An instance, with what every step of `solve` needs."""

    instance: Instance
    circles: list[_Circle]
    unavoidable: list[_Circle]  # the discs that contain s or t, which every path pays for
    length_error: float  # by how much a path in a graph may seem shorter than it is
    tick: _Tick


def _inside(point: Point, circle: _Circle) -> bool:
    """Tell what `_holds` does, and by the same arithmetic, for a point that is on no circle."""
    return circle.r - circle.tolerance > math.hypot(circle.x - point[0], circle.y - point[1])


def _unavoidable(instance: Instance, circle: _Circle) -> bool:
    """Tell whether a disc contains the source or the target."""
    return _inside(instance.source, circle) or _inside(instance.target, circle)


def _task(instance: Instance, tick: _Tick) -> _Task:
    circles = _circles(instance)
    tolerance = max([_float_error(_extent(instance)), *(c.tolerance for c in circles)])
    unavoidable = [c for c in circles if _unavoidable(instance, c)]
    return _Task(instance, circles, unavoidable, _ERRORS_PER_PATH * tolerance, tick)


def _widened(task: _Task, bound: float) -> float:
    """Raise an upper bound on cost by as much as rounding and the tolerance can hide."""
    return bound * (1 + _SUM_ERROR) + task.length_error


def _least_via(start: Point, circle: _Circle, end: Point) -> float:
    """Return a lower bound on the length of a path from `start` to `end` that reaches a disc.

    If it reaches the disc at x, then x is within r of the centre c, so each half of the path is at
    most r shorter than the straight line to c.
    """
    center = circle.x, circle.y
    return math.dist(start, center) + math.dist(center, end) - 2 * circle.r


def _head_point(edge: Edge) -> Point:
    assert edge.shape, "the edges of a TAG or a lattice have shapes"
    return edge.shape.end


def _straight_to_go(task: _Task, edge: Edge) -> float:
    """Return a lower bound on the length from an edge's head to the target."""
    length = math.dist(_head_point(edge), task.instance.target) - task.length_error
    return length if length > 0 else 0.0


# Graphs that are built as they are searched -------------------------------------------------------
#
# Every path pays for each unavoidable disc, in both models. This section and the next leave those
# discs out of K and of every cost and bound, since a high price would make the bounds useless.

_Out = Callable[[Any], Sequence[Edge]]  # a graph, as the edges that leave each vertex

# These two constants affect only the speed.
_SECTORS = 128  # the number of equal ranges into which the directions of tangents are divided
_VISIBLE_DISCS = 6  # visibility is not tested with fewer discs than this times (K + 1)²


def _directions(a: _Circle, turn: int, b: _Circle, radius: float) -> tuple[float, float]:
    """Return the range of directions in which tangents from a meet a disc at b.

    The unit is one sector, 2π / `_SECTORS`. The disc has b's centre and the given radius. If that
    centre is at distance d and bearing β from a's, then a tangent in the direction φ passes it at
    the distance |d sin(φ - β) - turn a.r|. If the disc overlaps a, the range may be too narrow.
    That is safe for a blocker, and such a disc is listed before there is any blocker.
    """
    d = math.hypot(b.x - a.x, b.y - a.y)
    bearing = math.atan2(b.y - a.y, b.x - a.x)
    low, high = turn * a.r - radius, turn * a.r + radius
    if abs(low) < d and abs(high) < d:  # the usual case, which has a faster formula
        low, high = math.asin(low / d), math.asin(high / d)
    else:  # the discs overlap, and the range stops at right angles to β
        low, high = (math.atan2(z, math.sqrt(max(d * d - z * z, 0))) for z in (low, high))
    return (bearing + low) * _SECTORS / math.tau, (bearing + high) * _SECTORS / math.tau


def _visible_discs(
    a: _Circle, turn: int, circles: list[_Circle], K: int, margin: float
) -> list[tuple[float, _Circle]]:
    """List the discs that a tangent from a can reach within K, each with its distance from a.

    The discs are taken nearest first. A disc blocks a sector if every tangent in that sector is
    over `margin` inside it on passing its centre. It is a blocker only for the discs whose distance
    from a exceeds that of its centre. The margin must be at least twice the largest tolerance,
    since the disc at a tangent's far end lends its own.

    Claim. A tangent that meets at most K listed discs touches and meets no other. A disc is left
    out only if each sector that leads to it has more than K blockers, which are all listed. A
    tangent that gets as far as that disc has already met those blockers.
    """
    clearances = [math.hypot(c.x - a.x, c.y - a.y) - c.r - a.r for c in circles]
    crowded = len(circles) > _VISIBLE_DISCS * (K + 1) ** 2
    visible: list[tuple[float, _Circle]] = []
    # The discs that will become blockers, each with its distance.
    pending: collections.deque[tuple[float, _Circle]] = collections.deque()
    blockers = [0] * _SECTORS
    blocked: set[int] = set()  # directions may be negative, so this holds both k and k - _SECTORS
    for i in sorted(range(len(circles)), key=clearances.__getitem__):
        while pending and pending[0][0] < clearances[i]:
            _, c = pending.popleft()
            first, last = _directions(a, turn, c, c.r - margin)
            for k in range(math.ceil(first), math.floor(last)):
                blockers[k] += 1
                if blockers[k] > K:
                    blocked.update((k % _SECTORS, k % _SECTORS - _SECTORS))
        if len(blocked) == 2 * _SECTORS:
            break
        b = circles[i]
        if blocked:
            first, last = _directions(a, turn, b, b.r)
            if blocked.issuperset(range(math.floor(first), math.floor(last) + 1)):
                continue
        visible.append((clearances[i], b))
        if crowded:
            pending.append((clearances[i] + b.r + a.r, b))
    return visible


def _departures(
    task: _Task, a: _Circle, turn: int, circles: list[_Circle], bound: float
) -> Iterator[Edge]:
    """Yield the tangents that leave a with `turn`, and that a path within K and `bound` could use.

    Claim. No such tangent is lost, and each lists all the discs that it meets.

    1. A path that uses the tangent pq costs at least |sp| + |pq| + |qt| + C m, where m is the
       number of `circles` that pq meets. The tangent is dropped if that is over the bound.
    2. Let o be a's centre. If pq touches or meets the disc c, then |sp| + |pq| + |qt| is at least
       |so| - 2 a.r + `_least_via`(o, c, t), since p is within a.r of o. If that is over the bound,
       step 1 drops every such tangent, so c can be ignored.
    """
    s, t = task.instance.source, task.instance.target
    C = task.instance.C
    K = task.instance.K - len(task.unavoidable)
    task.tick("building the TAG")
    center = a.x, a.y
    if bound < math.inf:
        onward = bound - math.dist(s, center) + 2 * a.r
        circles = [c for c in circles if _least_via(center, c, t) <= onward]
        slack = bound - math.dist(s, t)
        if 0 <= slack < C * K:  # it cannot afford K discs
            K = int(slack / C)
    visible = _visible_discs(a, turn, circles, K, task.length_error)
    clearances = [clearance for clearance, _ in visible]
    near = [c for _, c in visible]
    K = min(K, len(near))
    heads = _distinct_circles(near + task.unavoidable)
    ends = s, t
    for b, turn_b in [(_Circle(*t), 1), *itertools.product(heads, (1, -1))]:
        tangent = _tangent(a, turn, b, turn_b)
        if tangent is None:
            continue
        p, q, length, start_angle, end_angle = tangent
        slack = bound - math.dist(s, p) - length - math.dist(q, t)
        if slack < 0:
            continue
        most = K if slack >= C * K else int(slack / C)
        in_reach = near[: bisect.bisect(clearances, length + task.length_error)]
        u = _Vertex(p, a, turn * start_angle % math.tau, turn, p in ends)
        v = _Vertex(q, b, turn_b * end_angle % math.tau, turn_b, q in ends)
        met = dict(itertools.islice(_segment_meets(u, v, in_reach), most + 1))
        if len(met) <= most:
            if task.unavoidable:
                met.update(_segment_meets(u, v, task.unavoidable))
            yield _edge(u if a.r else _SOURCE, v if b.r else _TARGET, Segment(p, q), length, met)


def _reduced_graph(task: _Task, bound: float) -> _Out:
    """Return the part of the TAG that an optimal path of cost at most `bound` could use.

    Each circle appears twice, once for each turn. A tangent joins the two directed circles that it
    continues smoothly, and an arc leads on to the next tangent that leaves its circle.

    Claim. This graph holds the optimal path Q, if Q costs at most `bound`.

    1. That path stays in the ellipse of the points x with |sx| + |xt| <= bound, so its tangents
       touch and meet no disc outside that ellipse. Arcs are tested against all the discs.
    2. It has no corner, so it never reverses on a circle: see "No corners" in proofs.md.
    3. Rounding can put a departure behind the arrival that truly precedes it, but only by less than
       `_ANGLE_ERROR`. So the arc from an arrival leads back to the first departure in that range.
    """
    s, t = task.instance.source, task.instance.target
    bound = _widened(task, bound)
    unavoidable = set(task.unavoidable)
    circles = [c for c in task.circles if _least_via(s, c, t) <= bound and c not in unavoidable]
    neighbours = functools.cache(lambda circle: _overlapping(circle, task.circles))
    built: dict[Any, list[Edge]] = {_TARGET: []}
    built[_SOURCE] = list(_departures(task, _Circle(*s), 1, circles, bound))
    departure: dict[_Vertex, tuple[Edge, int]] = {}  # a vertex's tangent, and its place in order

    @functools.cache
    def directed_circle(circle: _Circle, turn: int) -> tuple[list[_Vertex], list[float]]:
        edges = _departures(task, circle, turn, circles, bound)
        leaving: dict[Any, Edge] = {edge.tail: edge for edge in edges}
        vertices = sorted(leaving, key=lambda vertex: vertex.angle)
        departure.update((vertex, (leaving[vertex], i)) for i, vertex in enumerate(vertices))
        return vertices, [vertex.angle for vertex in vertices]

    def build(u: _Vertex) -> Iterator[Edge]:
        vertices, angles = directed_circle(u.circle, u.turn)
        if u in departure:
            tangent, place = departure.pop(u)
            yield tangent
            laps = 0.0
            place += 1
        else:
            laps, behind = divmod(u.angle - _ANGLE_ERROR, math.tau)
            place = bisect.bisect_left(angles, behind)
        if vertices:
            v = vertices[place % len(vertices)]
            sweep = v.angle - u.angle + (laps + place // len(vertices)) * math.tau
            arc = Arc(u.point, v.point, (u.circle.x, u.circle.y), u.turn * sweep)
            met = dict(_arc_meets(u, v, arc.sweep, neighbours(u.circle)))
            yield _edge(u, v, arc, u.circle.r * abs(sweep), met)

    def out(u: Any) -> list[Edge]:
        if u not in built:
            built[u] = list(build(u))
        return built[u]

    return out


def _trial_bounds(task: _Task) -> Iterator[float]:
    """Yield rising bounds for the reduced graph. Their values affect only the speed.

    Each takes in a third more discs than the last, until most of the discs are in. If C is higher
    than any of those bounds, each later bound doubles the number of discs that a path can afford.
    """
    s, t = task.instance.source, task.instance.target
    lengths = sorted(_least_via(s, c, t) for c in task.circles)
    bound = math.dist(s, t) * 1.01 + min((c.r for c in task.circles), default=0.0) / 2
    inside = bisect.bisect(lengths, bound)
    while inside < len(lengths) * 0.7:
        yield bound
        bound = lengths[inside * 4 // 3]
        inside = bisect.bisect(lengths, bound)
    paid = 1
    C = task.instance.C
    while lengths and lengths[-1] < C and paid < min(task.instance.K, len(lengths)):
        yield C * (paid - 0.5)
        paid *= 2


def _lazy_lattice(task: _Task, step: float) -> _Out:
    """Return the lattice, whose vertices here are cells.

    Claim. An edge meets only discs whose centre is within r + step of its tail in both x and y.
    This holds because every point of the edge is within one step of the tail in x and in y.
    """
    s, t = task.instance.source, task.instance.target
    columns, rows = _lattice_span(task.instance, step)
    first, last = _cells_beside(s, step), _cells_beside(t, step)

    @functools.cache
    def near_column(i: int) -> list[_Circle]:
        return [c for c in task.circles if abs(c.x - i * step) <= c.r + step]

    def edge(u: Any, v: Any, p: Point, q: Point, length: float, near: list[_Circle]) -> Edge:
        met = dict(_segment_meets(_Vertex(p), _Vertex(q), near)) if near else {}
        return _edge(u, v, Segment(p, q), length, met)

    def build(u: Any) -> Iterator[Edge]:
        if u == _SOURCE:
            heads: list[Any] = [(cell, (cell[0] * step, cell[1] * step)) for cell in first]
            if s == t:
                heads.append((_TARGET, t))
            for v, q in heads:
                yield edge(u, v, s, q, math.dist(s, q), task.circles)
        elif u != _TARGET:
            i, j = u
            p = i * step, j * step
            near = [c for c in near_column(i) if abs(c.y - p[1]) <= c.r + step]
            for k, m in itertools.product((i - 1, i, i + 1), (j - 1, j, j + 1)):
                if (k, m) != u and k in columns and m in rows:
                    length = step * math.hypot(k - i, m - j)
                    yield edge(u, (k, m), p, (k * step, m * step), length, near)
            if u in last:
                yield edge(u, _TARGET, p, t, math.dist(p, t), near)

    return functools.cache(lambda u: list(build(u)))


def _by_tail(edges: Iterable[Edge]) -> _Out:
    out = collections.defaultdict(list)
    for edge in edges:
        out[edge.tail].append(edge)
    return out.__getitem__


def _edges_within(task: _Task, out: _Out, bound: float) -> list[Edge]:
    """Return the edges that meet at most K discs, and are reached within the ellipse of `bound`."""
    edges = []
    vertices: list[Hashable] = [_SOURCE]
    reached: set[Hashable] = {_SOURCE}
    for u in _ticking(vertices, task.tick, "building the graph"):  # the list grows as it is read
        for edge in out(u):
            least = math.dist(task.instance.source, _head_point(edge)) + _straight_to_go(task, edge)
            if len(edge.discs) <= task.instance.K and least <= bound:
                edges.append(edge)
                if edge.head not in reached:
                    reached.add(edge.head)
                    vertices.append(edge.head)
    return edges


# The per-entry search -----------------------------------------------------------------------------


class _PerEntryResult(NamedTuple):
    cost: float  # without the price of the unavoidable discs; infinite if there is no path
    edges: list[Edge]  # a graph that holds a path of that cost
    seen: int  # how many edges the search looked at


def _theta_to_go(task: _Task, edge: Edge) -> float:
    """Return a lower bound on the θ from an edge's head to t, minus the unavoidable discs.

    Without it, a search tries every path within C of the optimum before it enters a disc around t.

    Claim. The rest of a path adds at least these halves to θ: one to finish inside each disc that
    contains t, one to enter such a disc if the head is outside it, and one to leave each other disc
    that contains the head. Each is a separate crossing in the count of `_edge`. Near a boundary,
    `_holds` may put the head on either side, so no crossing of that boundary is counted.
    """
    due = 0.0
    head = _head_point(edge)
    for c in task.unavoidable if edge.head != _TARGET else ():
        depth = c.r - math.dist(head, (c.x, c.y))
        if _inside(task.instance.target, c):
            due += 1.0 if depth < -task.length_error else 0.5
        elif depth > task.length_error:
            due += 0.5
    return due - len(task.unavoidable)


def _per_entry_search(task: _Task, out: _Out, weight: float = 1.0) -> _PerEntryResult:
    """Find the optimum of the per-entry model, by A* over labels that hold a length and a θ.

    With a `weight` above 1, this is weighted A*, which is faster but may miss the optimum.

    Claim. The edges that are returned hold an optimal path. A label is dropped only if it cannot
    stay within K, or if a kept label at its vertex has no greater cost and no greater θ. That one
    can continue in the same way, so some optimal path consists of the last edges of kept labels.
    With a `weight` of 1, no bound exceeds the true cost, so the first label to reach t is optimal.
    """
    K = task.instance.K - len(task.unavoidable)
    C = task.instance.C
    seen: list[Edge] = []
    first_seen: dict[Any, int] = {}  # where in `seen` the edges that leave a vertex start
    kept: dict[Any, tuple[tuple[float, float, int], ...]] = {}  # length, θ, last edge in `seen`
    heap = [(0.0, 0.0, 0.0, 0.0, -1)]  # the least cost and length to come, then a label

    def dominated(v: Any, length: float, theta: float) -> bool:
        for rival_length, rival_theta, _ in kept.get(v, ()):
            theta_saved = theta - rival_theta
            if theta_saved >= 0 and rival_length - C * theta_saved <= length * (1 + _TIE):
                return True
        return False

    while _TARGET not in kept:
        if not heap:
            return _PerEntryResult(math.inf, [], len(seen))
        _, _, length, theta, last = heapq.heappop(heap)
        u = seen[last].head if seen else _SOURCE
        if dominated(u, length, theta):
            continue
        task.tick("searching for paths")
        if u not in kept:
            first_seen[u] = len(seen)
            seen += out(u)
        kept[u] = (length, theta, last), *kept.get(u, ())
        for i, edge in enumerate(out(u), first_seen[u]):
            x = length + edge.length
            w = theta + edge.theta
            least_theta = w + _theta_to_go(task, edge) if task.unavoidable else w
            if least_theta <= K and not dominated(edge.head, x, w):
                least_length = x + weight * _straight_to_go(task, edge)
                heapq.heappush(heap, (least_length + C * least_theta, least_length, x, w, i))
    useful: set[int] = set()
    vertices: list[Hashable] = [_TARGET]
    for v in vertices:  # the list grows as it is read
        lasts = [last for _, _, last in kept.pop(v, ()) if last >= 0]
        useful.update(lasts)
        vertices += [seen[last].tail for last in lasts]
    cost = length + C * (theta - len(task.unavoidable))
    return _PerEntryResult(cost, [seen[i] for i in sorted(useful)], len(seen))


# Barriers -----------------------------------------------------------------------------------------

_Overlaps = dict[int, list[tuple[int, bool]]]


def _overlaps(task: _Task, circles: list[_Circle]) -> _Overlaps:
    """Map each disc to those that it clearly overlaps, and to whether that link crosses st.

    A link is the segment between two centres, and st is the segment from the source to the target.
    """
    (sx, sy), (tx, ty) = task.instance.source, task.instance.target

    # Each centre's place along st and beside it. A centre on the line is taken to be on its right.
    along = {c: (c.x - sx) * (tx - sx) + (c.y - sy) * (ty - sy) for c in circles}
    left = {c: (c.y - sy) * (tx - sx) - (c.x - sx) * (ty - sy) for c in circles}

    def crosses(a: _Circle, b: _Circle) -> bool:
        if (left[a] > 0) == (left[b] > 0):
            return False
        place = along[a] + (along[b] - along[a]) * (left[a] / (left[a] - left[b]))
        return 0 < place < (tx - sx) ** 2 + (ty - sy) ** 2

    links: _Overlaps = {c.disc: [] for c in circles}
    earlier: list[_Circle] = []
    for a in sorted(circles, key=lambda c: c.x - c.r):
        task.tick("looking for barriers")
        earlier = [b for b in earlier if b.x + b.r > a.x - a.r]  # only for speed
        for b in earlier:
            if math.hypot(a.x - b.x, a.y - b.y) < a.r + b.r - task.length_error:
                crossing = crosses(a, b)
                links[a.disc].append((b.disc, crossing))
                links[b.disc].append((a.disc, crossing))
        earlier.append(a)
    return links


def _separating_cycle(discs: list[int], links: _Overlaps) -> set[int]:
    """Return a cycle of overlapping discs that crosses st an odd number of times, or nothing."""
    allowed = set(discs)
    reached: dict[int, tuple[bool, tuple[int, ...]]] = {}  # each disc's parity, and the way to it
    for root in discs:
        if root in reached:
            continue
        reached[root] = False, (root,)
        queue = [root]
        for a in queue:  # the list grows as it is read
            odd, way = reached[a]
            for b, crosses in links[a]:
                if b in allowed and b not in reached:
                    reached[b] = odd ^ crosses, (*way, b)
                    queue.append(b)
                elif b in allowed and reached[b][0] != odd ^ crosses:
                    other_way = reached[b][1]
                    fork = [u for u, v in zip(way, other_way, strict=False) if u == v][-1]
                    return set(way) ^ set(other_way) | {fork}
    return set()


def _barriers(task: _Task) -> list[set[int]]:
    """Return disjoint sets of discs, called barriers, each of which every path meets.

    More than K barriers prove that no path is within K. How many are found affects only the speed.

    Claim. An unavoidable disc is a barrier, and so is a `_separating_cycle`. The links of the cycle
    form a closed polygon that crosses st an odd number of times, so every path from s to t crosses
    the polygon. Each link lies inside the union of its two discs, because they overlap.
    """
    s, t = task.instance.source, task.instance.target
    around = [{c.disc} for c in task.unavoidable]
    circles = [c for c in task.circles if not _unavoidable(task.instance, c)]
    links = _overlaps(task, circles)

    def nearest_first(*ends: Point) -> list[set[int]]:
        """Remove the cycle that is nearest to these points, until none is left."""
        nearest = sorted(circles, key=lambda c: min(math.dist(end, (c.x, c.y)) for end in ends))
        barriers = list(around)
        discs = [c.disc for c in nearest]

        def cycle_among_nearest(count: int) -> bool:
            task.tick("looking for barriers")
            return bool(_separating_cycle(discs[:count], links))

        while len(barriers) <= task.instance.K and cycle_among_nearest(len(discs)):
            fewest = bisect.bisect_left(range(len(discs)), True, key=cycle_among_nearest)
            barriers.append(_separating_cycle(discs[:fewest], links))
            discs = [disc for disc in discs if disc not in barriers[-1]]
        return barriers

    barriers = nearest_first(s, t)
    if len(around) < len(barriers) <= task.instance.K:  # another order may find more of them
        return max(barriers, nearest_first(s), nearest_first(t), key=len)
    return barriers


# The per-disc search ------------------------------------------------------------------------------


class _LowerBounds(NamedTuple):
    """Lower bounds on what a path has yet to do."""

    to_go: Callable[[Edge], float]  # the length from an edge's head to the target
    via_disc: Callable[[Point, int], float]  # the length from a point to t through a disc
    barriers: list[set[int]]


def _euclidean_bounds(task: _Task) -> _LowerBounds:
    def via_disc(point: Point, disc: int) -> float:
        return _least_via(point, task.circles[disc], task.instance.target)

    return _LowerBounds(functools.partial(_straight_to_go, task), via_disc, [])


def _graph_bounds(task: _Task, out: _Out, bound: float) -> _LowerBounds:
    """Return bounds from the shortest paths in the graph itself, with every disc free to cross.

    These are better than straight lines, but they need every edge in the ellipse of `bound`.

    Claim. `via_disc` is a lower bound. Let a path from p meet the disc with centre c and radius r
    at the point x, on an edge with head h. Its length is at least |px| + |xh| + to_go(h). Since x
    is within r of c, that is at least |pc| + |ch| - 2 r + to_go(h). `from_disc` holds the least
    value of the last three terms over the edges that meet the disc.
    """
    edges = _edges_within(task, out, bound)
    net = _network(Graph(edges, _SOURCE, _TARGET), 0, 0, task.tick)
    to_go: dict[Any, float] = collections.defaultdict(lambda: math.inf)
    vertices = _vertices(net.graph)
    for v, length in _taus_to_target(net, 0).items():
        to_go[vertices[v]] = length / net.length_unit
    from_disc = [math.inf] * len(task.circles)  # from a disc's centre, less its diameter
    for edge in edges:
        for c in map(task.circles.__getitem__, edge.discs):
            way = math.dist((c.x, c.y), _head_point(edge)) - 2 * c.r + to_go[edge.head]
            from_disc[c.disc] = min(from_disc[c.disc], way)

    def via_disc(point: Point, disc: int) -> float:
        return math.dist(point, (task.circles[disc].x, task.circles[disc].y)) + from_disc[disc]

    return _LowerBounds(lambda edge: to_go[edge.head], via_disc, _barriers(task))


def _worth_reentering(task: _Task, disc: int) -> bool:
    """Tell whether an optimal path of the per-disc model might leave this disc and enter it again.

    Call the discs that overlap this one its neighbours.

    Claim. No optimal path does so in either of these cases. In each, the part outside the disc can
    be replaced by a shorter one that meets no new disc: see "Re-entry" in proofs.md.

    1. No neighbour overlaps it deeply: their centres are at least √(r² + r'²) apart, where r and
       r' are the two radii.
    2. No neighbour is smaller than it, and no two neighbours overlap each other. A neighbour must
       not be smaller after each radius has lost its tolerance either.
    """
    if task.instance.lattice:  # the shorter paths of the proof are not lattice paths
        return True
    a = task.circles[disc]
    near = _distinct_circles(_overlapping(a, task.circles))
    shallow = all(math.hypot(b.x - a.x, b.y - a.y) >= math.hypot(a.r, b.r) for b in near)
    large = all(b.r - a.r >= max(0.0, b.tolerance - a.tolerance) for b in near)
    return not (shallow or (large and not any(_overlapping(b, near) for b in near)))


def _is_at(task: _Task, point: Point, disc: int) -> bool:
    """Tell whether a point is in a disc, or so near that the tolerance could put it there."""
    c = task.circles[disc]
    return math.dist(point, (c.x, c.y)) < c.r + task.length_error


_Label = tuple[float, tuple[int, ...]]  # a path's length, and the discs that it has met


def _dominated(label: _Label, needed: set[int], rivals: Iterable[_Label], C: float) -> bool:
    """Tell whether some rival is no worse than a label, even after paying for the `needed` discs.

    Claim. Suppose that a path begins with the label, and that the only discs of the label that it
    meets later are `needed`. Then the rival can continue in the same way. It pays extra only for
    the needed discs that it lacks, so it ends with at least `discs_saved` fewer discs, within K and
    at no greater cost.
    """
    length, paid = label
    for rival_length, rival_paid in rivals:
        if len(rival_paid) <= len(paid):
            discs_saved = len(paid) - len(rival_paid) - len(needed.difference(rival_paid))
            if discs_saved >= 0 and rival_length - C * discs_saved <= length * (1 + _TIE):
                return True
    return False


def _per_disc_search(task: _Task, out: _Out, bound: float, comparisons: float) -> list[Edge] | None:
    """Return the cheapest path of the per-disc model, if one costs at most `bound`.

    This is `_plain_per_disc_search` with stronger tests. A label must still pay for one disc of
    each barrier that it has not met. The bounds from the graph replace the Euclidean ones after the
    given number of `comparisons` of labels, which affects only the speed.

    Claim. If an optimal path begins with a label, then `needed` holds what `_dominated` requires.
    To meet a disc of the label again, the path must be in it or at its boundary now, or must
    re-enter it within the bound. The one exception is an unavoidable disc, but every rival has paid
    for that. "Dominance between labels" in proofs.md concludes from this that the search finds an
    optimum.
    """
    K, C = task.instance.K, task.instance.C
    bound = _widened(task, bound)
    to_go, via_disc, barriers = _euclidean_bounds(task)
    worth_reentering = functools.cache(functools.partial(_worth_reentering, task))
    kept: dict[Any, tuple[_Label, ...]] = {}
    last_edge: list[Edge] = []  # of each label after the first, by its number
    parent: list[int] = []
    unavoidable = tuple(c.disc for c in task.unavoidable)  # paid in advance
    heap: list[tuple[float, float, int, _Label]] = [(0.0, 0.0, -1, (0.0, unavoidable))]
    while heap:
        _, _, number, label = heapq.heappop(heap)
        length, paid = label
        u = last_edge[number].head if last_edge else _SOURCE
        if u == _TARGET:
            edges = []
            while number >= 0:
                edges.append(last_edge[number])
                number = parent[number]
            return edges[::-1]
        if rivals := kept.get(u, ()):
            comparisons -= len(rivals)
            here = _head_point(last_edge[number])
            left = bound - length - C * len(paid)
            needed = {disc for disc in paid if _is_at(task, here, disc)}
            needed.update(d for d in filter(worth_reentering, paid) if via_disc(here, d) <= left)
            if _dominated(label, needed, rivals, C):
                continue
        task.tick("searching labels")
        kept[u] = label, *rivals
        if comparisons <= 0:
            to_go, via_disc, barriers = _graph_bounds(task, out, bound - C * len(unavoidable))
            comparisons = math.inf
        for edge in out(u):
            discs = (*paid, *itertools.filterfalse(paid.__contains__, edge.discs))
            least_discs = len(discs)
            for barrier in barriers:
                least_discs += barrier.isdisjoint(discs)
            least_length = length + edge.length + to_go(edge)
            least = least_length + C * least_discs
            if least_discs <= K and least <= bound and least < math.inf:
                child = length + edge.length, discs
                heapq.heappush(heap, (least, least_length, len(parent), child))
                last_edge.append(edge)
                parent.append(number)
    return None


# The audit, and `solve` ---------------------------------------------------------------------------

# Near the tolerance, rounding decides whether a disc is met, so the audit accepts both answers
# between two depths. They are chosen, and are in units of the tolerance. A path is:
_SURELY_IN = 2  # inside, if it is deeper than this
_SURELY_OUT = 1 / 4  # outside, if it is no deeper than this


def _angle_and_height(arc: Arc, x: float, y: float) -> tuple[float, float]:
    """Return a point's angle from the arc's start, and its height above the arc's circle.

    Both are measured from the start, not the centre, so that a very flat arc loses no digits.
    """
    ux, uy = arc.start[0] - arc.center[0], arc.start[1] - arc.center[1]
    wx, wy = x - arc.start[0], y - arc.start[1]
    angle = math.atan2(ux * wy - uy * wx, ux * (ux + wx) + uy * (uy + wy))
    power = wx * (2 * ux + wx) + wy * (2 * uy + wy)  # |u + w|² - |u|²
    distances = math.hypot(ux + wx, uy + wy) + math.hypot(ux, uy)
    return angle, power / distances if distances else 0.0


def _piece_meets(piece: Piece, circles: Iterable[_Circle]) -> Iterator[tuple[_Circle, int]]:
    """Yield each disc that a piece meets, and how often it crosses the boundary.

    An arc is decided as in `_arc_meets`, but from its coordinates, so that the audit does not rely
    on the graph's angles. If its circle crosses the boundary, each whole lap adds two crossings.
    """
    if isinstance(piece, Segment):
        yield from _segment_meets(_Vertex(piece.start), _Vertex(piece.end), circles)
        return
    turn = math.copysign(1.0, piece.sweep)
    laps, rest = divmod(abs(piece.sweep), math.tau)
    reach = piece.length + math.dist(piece.start, piece.end)  # even if its end is misplaced
    for circle in (c for c in circles if math.dist((c.x, c.y), piece.start) <= c.r + reach):
        ends_inside = _inside(piece.start, circle) + _inside(piece.end, circle)
        angle, height = _angle_and_height(piece, circle.x, circle.y)
        crosses = abs(height) < circle.r - circle.tolerance <= height + 2 * piece.radius
        passes = ends_inside != 1 and (turn * angle + ends_inside * math.pi / 2) % math.tau < rest
        count = ends_inside % 2 + 2 * crosses * (int(laps) + passes)
        if count or ends_inside:
            yield circle, count


def _distance(point: Point, piece: Piece) -> float:
    """Return the distance from a point to the nearest point of a piece."""
    (x, y), (x0, y0), (x1, y1) = point, piece.start, piece.end
    if isinstance(piece, Arc):
        angle, height = _angle_and_height(piece, x, y)
        if math.copysign(1.0, piece.sweep) * angle % math.tau < abs(piece.sweep):
            return abs(height)
    else:
        dx, dy = x1 - x0, y1 - y0
        if 0 < (x - x0) * dx + (y - y0) * dy < dx * dx + dy * dy:
            return abs((x - x0) * dy - (y - y0) * dx) / piece.length
    return min(math.dist(point, piece.start), math.dist(point, piece.end))


def _merged(pieces: Iterable[Piece], negligible: float) -> tuple[Piece, ...]:
    """Join consecutive pieces of one line or arc, and absorb those of `negligible` length."""
    path: list[Piece] = []
    for piece in pieces:
        last = path.pop() if path else Segment(piece.start, piece.start)
        both = Segment(last.start, piece.end)
        if isinstance(last, Arc) and isinstance(piece, Arc) and last.center == piece.center:
            path.append(replace(last, end=piece.end, sweep=last.sweep + piece.sweep))
        elif piece.length <= negligible:
            path.append(replace(last, end=piece.end))
        elif last.length <= negligible:
            path.append(replace(piece, start=last.start))
        elif type(last) is type(piece) is Segment and _distance(last.end, both) <= negligible:
            path.append(both)
        else:
            path += [last, piece]
    return tuple(piece for piece in path if piece.length)


def _is_lattice_move(piece: Piece, instance: Instance, step: float, max_gap: float) -> bool:
    """Tell whether a piece is a straight run of lattice edges, counting the edges at s and t."""

    def cells_at(point: Point) -> list[_GridCell]:
        cells = [(round(point[0] / step), round(point[1] / step))]
        cells = [(i, j) for i, j in cells if math.dist((i * step, j * step), point) <= max_gap]
        for end in (instance.source, instance.target):
            if math.dist(point, end) <= max_gap:
                cells += _cells_beside(end, step)
        return [(i, j) for i, j in cells if _distance((i * step, j * step), piece) <= max_gap]

    runs = itertools.product(cells_at(piece.start), cells_at(piece.end))
    straight = any(i == k or j == m or abs(i - k) == abs(j - m) for (i, j), (k, m) in runs)
    return piece.length <= max_gap or (isinstance(piece, Segment) and straight)


def _with_true_sweep(piece: Piece) -> Piece:
    """Correct an arc's sweep, which may be rounded, to the nearest one that joins its two ends."""
    if isinstance(piece, Segment):
        return piece
    angle, _ = _angle_and_height(piece, *piece.end)
    return replace(piece, sweep=angle + math.tau * round((piece.sweep - angle) / math.tau))


def _path_fault(
    instance: Instance, path: Sequence[Piece], max_gap: float, relative: float
) -> str | None:
    """Say why the pieces are not one path from the source to the target, if they are not."""
    at = instance.source
    for i, piece in enumerate(path):
        miss = math.dist(at, piece.start)
        if miss > max_gap:
            before = f"the end of piece {i - 1}" if i else "the source"
            return f"piece {i} starts at {piece.start}, not at {before}, {at}: {miss:.3g} away"
        if isinstance(piece, Arc):
            angle, height = _angle_and_height(piece, *piece.end)
            turned = abs(math.remainder(angle - piece.sweep, math.tau))
            if max(abs(height), (turned - relative) * piece.radius) > 2 * max_gap:
                miss = math.hypot(height, turned * piece.radius)
                return f"piece {i} is an arc whose centre and sweep miss its end by {miss:.3g}"
        if instance.lattice and not _is_lattice_move(piece, instance, instance.lattice, max_gap):
            return f"piece {i}, from {piece.start} to {piece.end}, is not a lattice move"
        at = piece.end
    miss = math.dist(at, instance.target)
    if miss > max_gap:
        return f"the path ends at {at}, not at the target, {instance.target}: {miss:.3g} away"
    return None


def _entries(start: Point, path: Iterable[Piece], circles: Sequence[_Circle]) -> dict[int, int]:
    """Map each disc that a path meets to how often it enters. To start inside is to enter."""
    crossings = {circle.disc: 1 for circle in circles if _inside(start, circle)}
    for piece in path:
        for circle, count in _piece_meets(piece, circles):
            crossings[circle.disc] = crossings.get(circle.disc, 0) + count
    return {disc: max(1, (count + 1) // 2) for disc, count in crossings.items()}


class _Audit(NamedTuple):
    """What the geometry alone says of a path."""

    fault: str | None  # why it is no path from the source to the target, if it is not
    length: float  # with the gaps between its pieces
    leeway: float  # how far the length may be from the truth
    surely: dict[int, int]  # the discs that it meets beyond doubt, and its fewest entries to each
    maybe: dict[int, int]  # the discs that it may meet, and its most entries to each


def _audit(
    instance: Instance, path: Sequence[Piece], relative: float = 0.0, absolute: float = 0.0
) -> _Audit:
    """Measure a path against every disc, with no graph.

    Its points may be off by `absolute`, and it may cut into a disc by `relative` times the radius.
    """
    s, t = instance.source, instance.target
    circles = _circles(instance)
    pieces = [_with_true_sweep(piece) for piece in path]
    off_circle = [abs(_angle_and_height(arc, *arc.end)[1]) for arc in path if isinstance(arc, Arc)]
    joints = zip([s, *(p.end for p in path)], [*(p.start for p in path), t], strict=True)
    pieces += [Segment(p, q) for p, q in joints if p != q]
    length = math.fsum([*(piece.length for piece in pieces), *off_circle])

    def resized(c: _Circle, by: float) -> _Circle:
        return _Circle(c.x, c.y, c.r - min(by, 0.0), max(by, 0.0), c.disc)

    # An arc's centre errs once, and its radius twice. If it starts at s, which may be inside its
    # circle by up to a tolerance, then its radius is short by that much too.
    depths = ((c.r - math.dist(s, (c.x, c.y)), c.tolerance) for c in circles)
    misplaced = 3 * absolute + max([0.0, *(depth for depth, most in depths if depth <= most)])
    enlarged = [resized(c, -_SURELY_IN * c.tolerance - misplaced) for c in circles]
    near = [circles[disc] for disc in _entries(s, pieces, enlarged)]
    coarsest = max((c.tolerance for c in near), default=0.0)  # of the circles that it follows

    radius = min((c.r for c in circles), default=math.dist(s, t))
    largest = max(abs(z) for point in (s, *(piece.end for piece in path)) for z in point)
    tolerance = max(TOUCH * max(radius, instance.lattice or 0), _float_error(largest, *t), coarsest)
    span = max(math.dist(s, t), math.fsum(math.dist(p.start, p.end) for p in path))
    finest = min(radius, instance.lattice or radius, span)
    # Both sides of a joint may be misplaced. That changes two pieces, each by up to two gaps.
    max_gap = 2 * (_SURELY_IN * tolerance + absolute) + relative * finest
    leeway = max_gap * min(4 * (len(path) + 1), _ERRORS_PER_PATH) + (relative + _SUM_ERROR) * length

    shallow = _entries(s, pieces, [resized(c, _SURELY_OUT * c.tolerance - misplaced) for c in near])
    beyond_doubt = _SURELY_IN * coarsest + misplaced
    deep = _entries(s, pieces, [resized(c, beyond_doubt + relative * c.r) for c in near])
    counts = shallow, _entries(s, pieces, near), deep
    surely = {disc: min(count.get(disc, 1) for count in counts) for disc in deep}
    maybe = {disc: max(count.get(disc, 0) for count in counts) for disc in shallow}
    return _Audit(_path_fault(instance, path, max_gap, relative), length, leeway, surely, maybe)


def _charge(entries: dict[int, int], method: str) -> int:
    """Return how many times C is paid: once a disc under "exact", else once an entry."""
    return len(entries) if method == "exact" else sum(entries.values())


def _audited(task: _Task, method: str, edges: Sequence[Edge] | None, paper: Result) -> Solution:
    """Make the answer, if the geometry agrees with all that the graph says of its path.

    θ may exceed the entries that the audit counts. A path that follows one circle at just the
    tolerance of another can enter that disc any number of times, depending on rounding.
    """
    instance = task.instance
    answer = _solution(instance, method, edges, paper)
    if answer.length is None or answer.theta is None:
        return answer
    tolerances = [c.tolerance for c in task.circles]
    if instance.lattice:
        tolerances.append(max(TOUCH * instance.lattice, _float_error(_extent(instance))))
    path = _merged(answer.path, _SURELY_OUT * min(tolerances, default=0.0))
    audit = _audit(instance, path)
    discs = set(answer.neutralized)
    if audit.fault:
        raise AuditError(audit.fault, instance)
    if not audit.surely.keys() <= discs <= audit.maybe.keys():
        raise AuditError(f"the path meets {sorted(audit.surely)}, not {sorted(discs)}", instance)
    if not _charge(audit.surely, method) <= answer.theta <= instance.K:
        raise AuditError(f"θ = {answer.theta} is below the path's, or over K", instance)
    length = math.fsum(edge.length for edge in edges or ())
    if abs(audit.length - length) > audit.leeway:
        raise AuditError(f"the path's length is {audit.length}, not {length}", instance)
    return replace(answer, path=path)


def _cheaper(task: _Task, paper: Path | None, per_disc: list[Edge] | None) -> Sequence[Edge] | None:
    """Return the cheaper of the two models' paths, if the two searches are consistent."""
    if per_disc is None:
        if paper:
            raise AuditError("the label search cannot match the paper's path", task.instance)
        return None
    length = math.fsum(edge.length for edge in per_disc)
    discs = len({disc for edge in per_disc for disc in edge.discs})
    if paper:
        # Term by term, or a huge C would round the lengths away.
        gain = paper.length - length + task.instance.C * (paper.theta - discs)
        if abs(gain) <= _SUM_ERROR * length:
            return paper.edges
        if gain < 0:
            raise AuditError("the label search cannot match the paper's cost", task.instance)
    if sum(edge.theta for edge in per_disc) <= discs:  # only a re-entry can make it the cheaper
        raise AuditError("the paper's algorithm missed a path", task.instance)
    return per_disc


# These three constants affect only the speed, or which search checks the other.
_HEURISTIC_WEIGHT = 1.04  # about a good path's cost divided by |st|, at the paper's density
_FEW_DISCS = 40  # up to here, the paper's algorithm has time to search the whole reduced graph
_COMPARISONS_PER_EDGE = 10  # this many comparisons of labels take as long as building one edge


def _sufficient_graph(task: _Task) -> tuple[_Out, float]:
    """Return a graph that holds an optimum of each model, and a cost that neither optimum exceeds.

    It looks for any path in ever larger reduced graphs, and then takes that path's cost as the
    bound. The cost omits the unavoidable discs, and is infinite if no path is found.

    Claim. That cost is valid even if it exceeds the bound of the graph in which the path was found.
    A reduced graph may lack edges, but each edge that it has lists every disc that it meets. So the
    path is within K and has that per-entry cost. Neither optimum exceeds it, unless the path needs
    the tolerance, and `_solve` allows for that.
    """
    separated = functools.cache(lambda: len(_barriers(task)) > task.instance.K)
    cost = math.inf
    nothing = _by_tail([])
    if len(task.unavoidable) > task.instance.K:
        return nothing, cost
    if task.instance.lattice:
        lattice = _lazy_lattice(task, task.instance.lattice)
        return nothing if separated() else lattice, cost
    for bound in _trial_bounds(task):
        if cost <= bound:
            break
        reduced = _reduced_graph(task, bound)
        cost = min(cost, _per_entry_search(task, reduced, _HEURISTIC_WEIGHT).cost)
        if cost <= bound:
            return reduced, cost
        if cost == math.inf and separated():
            break
    if cost == math.inf and separated():
        return nothing, cost
    return _reduced_graph(task, cost), cost


def _solve(instance: Instance, method: str, plain: bool, tick: _Tick) -> Solution:
    """Reduce the graph, run the paper's algorithm, search per disc if asked, and audit the path."""
    _check_method(method)
    task = _task(instance, tick)
    if plain or method == "psa":  # what PSA finds depends on every edge
        graph = _whole_graph(instance, tick)
        out = _by_tail(graph.edges)
        seen = 0
    else:
        out, known_cost = _sufficient_graph(task)
        search = _per_entry_search(task, out)
        if search.cost > _widened(task, known_cost):
            # Two reduced graphs cut an arc at different vertices, so at the tolerance they can
            # disagree about it. Then the bound was unsafe, and the search must do without one.
            out = _reduced_graph(task, math.inf)
            search = _per_entry_search(task, out)
        edges = search.edges
        seen = search.seen
        if method == "paper" and len(instance.discs) <= _FEW_DISCS and not instance.lattice:
            edges = _edges_within(task, out, math.inf)  # then the first search cannot mislead it
        graph = Graph(edges, _SOURCE, _TARGET)
    net = _network(graph, instance.K, instance.C, tick)
    paper = _result(net, _penalty_search(net) if method == "psa" else _optimal_algorithm(net))
    per_entry = paper.path.edges if paper.path else None
    if method != "exact":
        return _audited(task, method, per_entry, paper)
    bound = math.inf if paper.cost is None else paper.cost
    per_disc = _per_disc_search(task, out, bound, _COMPARISONS_PER_EDGE * seen)
    best = _cheaper(task, paper.path, per_disc)
    if best is not per_entry:  # the answer's `paper_cost` rests on this other path
        _audited(task, "paper", per_entry, paper)
    return _audited(task, method, best, paper)


def solve(
    instance: Instance,
    method: str = "exact",
    *,
    plain: bool = False,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Return the cost that `reference` gives, but sooner, and with a merged and audited path.

    `plain` searches the whole graph, and then `alpha` and `paths_retrieved` are those of
    `reference` too. `progress` is called often, with the name of the current stage. Both solvers
    keep the guarantee at `TOUCH`, so they can differ only where the tolerance decides the path.

    >>> solve(Instance((-2, 0), (2, 0), [(0, 0, 1)], K=1, C=0.25)).cost
    4.25
    """
    _require(instance, "an Instance", _INSTANCE_FIELDS)
    return _solve(instance, method, plain, _clock(time_limit, progress))


# Part III. Formats ================================================================================
#
# This part reads instances, reads answers, writes and draws, in that order. The rules for instance
# files are in the project's instances/manual/input.md. The reader passes records between its steps:
#
#     JSON:  bytes -> text -> JSON values -> `_Contents` -> `Instance` and notes
#     text:  bytes -> text -> `_Lines`, by kind -> `_Table` -> `_Contents` -> `Instance` and notes
#
# `_parsed` chooses between the two ways, and `_json_contents` and `_attempt` list their steps. Both
# find their columns in the same way: `_Name` -> `_Axes` -> `_Layout`. A text may have several
# readings, since # and // may or may not start a comment. `_best_reading` chooses among them.
#
# A setting is what an instance has besides its discs, such as the source or K. A keyword is the
# word that starts a setting's line in a text. The size of a disc is its radius or its diameter.

import binascii
import csv
import html
import json
import re
import textwrap
from types import MappingProxyType

__all__ += ["loads", "dumps", "to_svg"]


# Bytes, text and numbers --------------------------------------------------------------------------

MAX_FILE_BYTES = 20_000_000

_READING = "reading the file"
_TOO_LARGE = f"it is past the limit of {MAX_FILE_BYTES:,} bytes"
_BINARY = "it holds binary data or control characters: save it as CSV, plain text or JSON"

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")  # the control characters that are not white space
_LINE_END = re.compile(r"\r\n?|[\u2028\u2029]")

_MINUS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-"))
_DIGIT = re.compile("[0-9]")
_HOLDS_A_NUMBER = re.compile(r"(?<![\w.])\.?[0-9]")  # as "x=5" does, and the label "m5" does not
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


class _LineError(InputError):
    """A fault in one line of a file."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(f"line {number}: {cause}")
        self.number = number


class _Unparsed(_LineError):
    """A line does not have the form that it should, so the file may be in another format."""


@contextlib.contextmanager
def _on_line(number: int) -> Iterator[None]:
    """Blame a line for any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise _LineError(number, str(error)) from None


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _decode(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16 if it looks so, else as UTF-8 or a code page.

    A wrong guess at the code page garbles only words, never digits.
    """
    head = data[:200]
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        encodings = ["utf-32"]
    elif data.startswith((b"\xff\xfe", b"\xfe\xff")):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        data = data.removeprefix(b"\xef\xbb\xbf")
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(encoding)
    raise InputError(_BINARY)


def _text(data: str | bytes) -> str:
    """Return the input as text whose lines end in a line feed."""
    text = data if isinstance(data, str) else _decode(data)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and DOS's end of a file
    if _CONTROL.search(text):
        raise InputError(_BINARY)
    return _LINE_END.sub("\n", text)


class _Line(NamedTuple):
    number: int  # from 1
    text: str


def _filled_lines(text: str) -> list[_Line]:
    lines = enumerate(text.split("\n"), 1)
    return [_Line(number, line) for number, line in lines if line.strip()]


def _number(text: str, name: str) -> float:
    """Read a decimal number. A whole number stays whole, so that a large K loses no digit."""
    plain = text.translate(_MINUS)
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{name} must be a finite number, not {reprlib.repr(text)}")
    return int(plain) if plain.isdigit() and len(plain) < 200 else float(plain)


def _value(cell: str) -> float | None:
    """Return the number in a cell, which may have a decimal comma, or None if it is no number."""
    plain = cell.translate(_MINUS).replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) else None


# JSON values --------------------------------------------------------------------------------------

MAX_JSON_DEPTH = 20

_NOT_A_BRACKET = re.compile(
    r"""  " [^"]* "?        # a string, even one with no end:  "a ["
        | [^"\[\]{}]+       # what stands between strings:     : 1.5,
    """,
    re.VERBOSE,
)
_MANY_DIGITS = re.compile("[0-9]{200}")  # `int` may be slow on this, or refuse it


def _brackets(text: str) -> str:
    """Return the brackets of a JSON text, apart from those in its strings."""
    without_escapes = text.replace("\\\\", "").replace('\\"', "")
    return _NOT_A_BRACKET.sub("", without_escapes)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Make a JSON object, and refuse a repeated key."""
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = collections.Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {reprlib.repr(key)} is repeated")
    return found


def _json(text: str, line: int = 1, **hooks: Any) -> Any:
    """Parse JSON that starts on `line`, refusing a repeated key and deep nesting."""
    steps = (1 if bracket in "[{" else -1 for bracket in _brackets(text))
    depths = itertools.accumulate(steps, initial=0)
    if max(depths) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON is nested past the limit of {MAX_JSON_DEPTH} levels")
    parse_int = functools.partial(_number, name="JSON") if _MANY_DIGITS.search(text) else int
    try:
        return json.loads(text, object_pairs_hook=_object, parse_int=parse_int, **hooks)
    except json.JSONDecodeError as error:
        cause = "more follows the first value" if error.msg == "Extra data" else error.msg
        raise _Unparsed(line + error.lineno - 1, f"not valid JSON: {cause}") from None


def _unboxed(value: Any) -> Any:
    """Undo how R and Octave write JSON: a list of one is its item, and an empty one is null."""
    if isinstance(value, list | tuple) and len(value) == 1:
        return _unboxed(value[0])
    return None if isinstance(value, list | tuple | dict) and not value else value


def _lower_keys(record: dict[Any, Any]) -> dict[str, Any]:
    """Read the keys of a JSON object in any letter case, since Go and C# capitalize them."""
    return {str(key).lower(): value for key, value in record.items()}


def _name_in_json(value: Any) -> Any:
    """Return what an object has under "name", or else under that key in any letter case."""
    if not isinstance(value, dict):
        return None
    return value["name"] if "name" in value else _lower_keys(value).get("name")


def _listed(value: Any, name: str) -> tuple[Any, ...]:
    """Return the rows of a list. R and Octave write a list of one row as that row."""
    if isinstance(value, dict):
        return (value,) if value else ()
    items = _items(value, name, "a list")
    is_one_row = items and isinstance(_unboxed(items[0]), numbers.Real)
    return (items,) if is_one_row else items


# What a file says ---------------------------------------------------------------------------------
#
# Each number in a file is read, or a note names it, or the file is refused. Each step passes on
# what it skipped or guessed, and `_instance` turns that into notes or an error. A comment needs no
# note, unless it may be a row.

_SETTINGS = ("source", "target", "radius", "K", "C", "lattice")
_SETTING_OF = {name.lower(): name for name in _SETTINGS} | {"start": "source", "goal": "target"}


class _Note(NamedTuple):
    """A sentence that tells the user what the reader guessed or left out."""

    text: str
    is_a_clue: bool = False  # whether what it names may have been meant for a missing setting
    if_radius_is_replaced: str = ""  # what to say instead, if an argument replaces every radius


class _Contents(NamedTuple):
    """What a file says."""

    settings: Mapping[str, Any]  # those of `_SETTINGS` that it has
    discs: tuple[Sequence[Any], ...]  # each is x, y and perhaps r
    notes: tuple[_Note, ...]
    unread: tuple[_Line, ...] = ()  # lines that hold numbers, and are neither a keyword nor a disc


def _check_count(discs: int) -> None:
    """Refuse too many discs as soon as they are seen, before the rest are read."""
    if discs > MAX_DISCS:
        raise InputError(f"the discs are past the limit of {MAX_DISCS:,}")


def _validated(name: str, value: Any) -> Any:
    """Validate one of an instance's settings on its own, so that an error can say where it is."""
    if name in ("source", "target"):
        return _point(value, name)
    if name == "K":
        return _whole(value, name)
    if name == "C":
        return _real(value, name, 0)
    return _positive(value, name)


def _is_size(value: Any) -> bool:
    """Tell whether a value is a positive number. JSON's true is none."""
    return type(value) in (int, float) and value > 0


def _with_radius(disc: list[Any], to_radius: float) -> list[Any]:
    """Turn a disc's size into a radius. A bad size stays, since `--radius` may yet replace it."""
    if len(disc) == 3 and _is_size(disc[2]):
        return [*disc[:2], disc[2] * to_radius]
    return disc


# The names of columns -----------------------------------------------------------------------------

_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")  # in posX
_WORD = re.compile(r"[^\W_]+")
_UNITS = {  # the short name of each unit, and its spellings
    "m": "m meter meters metre metres",
    "km": "km kilometer kilometers kilometre kilometres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "nm": "nm nmi nautical",
    "miles": "mi mile miles",
    "yd": "yd yds yard yards",
    "ft": "ft foot feet",
    "inch": "in inch inches",
    "deg": "deg degree degrees",
    "px": "px pixel pixels",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_UNITS_ONLY_IN_BRACKETS = ("in", "foot", "yard", "mi")  # elsewhere, these may be ordinary words


class _Name(NamedTuple):
    """The name of a column: a cell of a header, or a key of a JSON object. It may be blank."""

    shown: str = ""  # as the file has it, for notes and messages:  "posX (Metres)"
    words: str = ""  # in lower case, with a space between them:    "pos x"
    unit: str = ""  # in its short form, if it has one:             "m"


def _words(text: str) -> str:
    """Return the words of a name, as in `_Name`. What follows an @ is no part of the name."""
    name = _CAMEL_CASE.sub(" ", text.partition("@")[0])
    return " ".join(_WORD.findall(name.lower()))


def _name(text: str, bracketed: str = "") -> _Name:
    """Read a name. Its unit is a `bracketed` word, or what follows an @, or one of its words."""
    words = _words(text)
    among_words = (w for w in words.split() if w in _UNIT_OF and w not in _UNITS_ONLY_IN_BRACKETS)
    unit = (bracketed or text.partition("@")[2]).lower() or next(among_words, "")
    return _Name(text, words, _UNIT_OF.get(unit, unit))


_PLAIN_NAME = re.compile(  # a name that is beyond doubt, with its words joined
    r"""(?: center | centre | point )?                          # center_x
        (?P<axis> x | y | r$ | r(?=\d) | radius | radii )       # x, but not r_pos
        (?: pos | position | center | centre | m )?             # xPos, or x_m
        (?P<disc> \d* )                                         # x2, for a row's second disc
    """,
    re.VERBOSE,
)
_OF_A_DISC = "(?:(?:dis[ck]|circle|obstacle|mine) )?"
_IN_A_UNIT = "(?: (?:[kcmn]?m|ft|feet|yd|miles?|deg|px|(?:kilo)?met(?:er|re)s?))?"  # a usual one
_NO_LONGITUDE = r"(?!.*\blong?(?:itude?|lat)?s?\d*\b)"  # unlike x_lon or longitude2_x
_NO_LATITUDE = r"(?!.*\blat(?:itude?|long?)?s?\d*\b)"

# If no name for an axis is plain, it takes the first of these meanings whose pattern fits the words
# of some name. A short name for a size must stand nearly alone, as heading_rad and r_squared are
# no sizes.
_X_MEANINGS = {
    "named": re.compile(rf"^{_NO_LONGITUDE}.*\b(?:x|cx|easting)\b"),
    "centre": re.compile(r"\bxc\b"),
    "compass": re.compile(rf"^east{_IN_A_UNIT}$"),
    "degrees": re.compile(r"\b(?:lon|long|lng|longitude)\b"),
}
_Y_MEANINGS = {
    "named": re.compile(rf"^{_NO_LATITUDE}.*\b(?:y|cy|northing)\b"),
    "centre": re.compile(r"\byc\b"),
    "compass": re.compile(rf"^north{_IN_A_UNIT}$"),
    "degrees": re.compile(r"\b(?:lat|latitude)\b"),
}
_WEAK_MEANINGS = ("centre", "compass")  # a title or a comment may have such words by chance
_WORD_OF_A_POSITION = re.compile(
    "c?[xy]|(?:east|north)ing|pos|position|loc|location|cent(?:er|re)|dis[ck]|circle|obstacle|mine"
)
_SIZE_MEANINGS = {
    "radius": re.compile(rf"^{_OF_A_DISC}(?:r|rad|radius){_IN_A_UNIT}$"),
    "diameter": re.compile(rf"^{_OF_A_DISC}(?:diam|diameter){_IN_A_UNIT}$"),
    "some radius": re.compile(r"\bradius\b"),  # as in sonar_radius, which may be no disc's
    "some diameter": re.compile(r"\bdiameter\b"),
}
_DOUBTFUL_SIZES = ("some radius", "some diameter")
_DIAMETERS = ("diameter", "some diameter")


class _Axis(NamedTuple):
    """The columns that hold x, or y, or the size."""

    meaning: str = ""  # "plain", a key of a table above, or nothing if there are no such columns
    columns: tuple[int, ...] = ()


class _Axes(NamedTuple):
    x: _Axis
    y: _Axis
    size: _Axis


def _plain_columns(names: Sequence[_Name]) -> dict[str, list[int]]:
    """Map "x", "y" and "r" to the columns with plain names. r2 is plain only beside x2."""
    matches = [_PLAIN_NAME.fullmatch(name.words.replace(" ", "")) for name in names]
    discs = {match["disc"] for match in matches if match and match["axis"] == "x"} | {""}
    columns: dict[str, list[int]] = {"x": [], "y": [], "r": []}
    for i, match in enumerate(matches):
        if match and match["disc"] in discs:
            letter = match["axis"][0]
            columns[letter].append(i)
    return columns


def _axis(
    names: Sequence[_Name], plain: Sequence[int], meanings: Mapping[str, re.Pattern[str]]
) -> _Axis:
    """Take the `plain` columns, or else those of the first meaning that some name has."""
    if plain:
        return _Axis("plain", tuple(plain))
    for meaning, pattern in meanings.items():
        columns = tuple(i for i, name in enumerate(names) if pattern.search(name.words))
        if columns:
            return _Axis(meaning, columns)
    return _Axis()


def _is_a_position(name: _Name) -> bool:
    """Tell whether a name has no word that could make it something else, as vel_x has."""
    words = name.words.split()
    return all(word in _UNIT_OF or _WORD_OF_A_POSITION.fullmatch(word) for word in words)


def _coordinate(names: Sequence[_Name], meanings: Mapping[str, re.Pattern[str]]) -> _Axis:
    """Find x or y where neither has a plain name. xc or east loses to pos_x, but beats vel_x."""
    axis = _axis(names, (), meanings)
    if axis.meaning != "named" or any(_is_a_position(names[i]) for i in axis.columns):
        return axis
    weak = _axis(names, (), {meaning: meanings[meaning] for meaning in _WEAK_MEANINGS})
    return weak if weak.columns else axis


def _axes(names: Sequence[_Name]) -> _Axes:
    """Find the columns of x, y and the size. The plainest name wins."""
    plain = _plain_columns(names)
    if plain["x"] or plain["y"]:  # the partner of a plain x is any name with a y, rather than yc
        x = _axis(names, plain["x"], _X_MEANINGS)
        y = _axis(names, plain["y"], _Y_MEANINGS)
    else:
        x = _coordinate(names, _X_MEANINGS)
        y = _coordinate(names, _Y_MEANINGS)
    size = _axis(names, plain["r"], _SIZE_MEANINGS)
    return _Axes(x, y, size)


def _has_x_and_y(axes: _Axes) -> bool:
    return bool(axes.x.columns and axes.y.columns)


# Which columns are read ---------------------------------------------------------------------------

_HOW_TO_NAME = "name the columns x, y and r or diameter; pos_x, easting, x_km and the like work too"


class _Layout(NamedTuple):
    """Where a row has its discs."""

    discs: tuple[tuple[int, ...], ...]  # for each, the columns of x, y and perhaps the size
    to_radius: float = 1.0  # what a size is multiplied by
    notes: tuple[_Note, ...] = ()  # what was assumed


def _refuse_degrees(names: Sequence[_Name], axes: _Axes) -> None:
    x_words = names[axes.x.columns[0]].words
    y_words = names[axes.y.columns[0]].words
    both_suggest_it = re.search(r"\blon", x_words) and re.search(r"\blat", y_words)  # x_londd
    if "degrees" in (axes.x.meaning, axes.y.meaning) or both_suggest_it:
        raise InputError("longitude and latitude are not lengths: project them, for example to UTM")


def _without_repeats(axes: _Axes, rows: Iterable[Sequence[Any]]) -> _Axes:
    """Keep the last of the discs whose columns are equal in every row, as a GIS exports them."""
    count = len(axes.x.columns)
    if count == 1 or len(axes.y.columns) != count:
        return axes
    table = list(rows)
    shortest = min(map(len, table), default=0)

    def contents(column: int) -> Hashable:  # a column that some row lacks equals only itself
        return tuple(_value(str(row[column])) for row in table) if column < shortest else column

    last_disc_with: dict[Hashable, int] = {}
    for disc in range(count):
        columns = (axis.columns[disc] for axis in axes if len(axis.columns) == count)
        last_disc_with[tuple(map(contents, columns))] = disc

    def kept(axis: _Axis) -> _Axis:
        if len(axis.columns) != count:
            return axis
        return axis._replace(columns=tuple(axis.columns[k] for k in last_disc_with.values()))

    return _Axes(*map(kept, axes))


def _paired(names: Sequence[_Name], axes: _Axes) -> tuple[tuple[int, ...], ...]:
    """Return the columns of each disc. A row may have several only if x and y have plain names."""
    xs, ys, sizes = (axis.columns for axis in axes)
    in_doubt = len(xs) > 1 and not axes.x.meaning == axes.y.meaning == "plain"
    if in_doubt or len(ys) != len(xs) or len(sizes) not in (0, len(xs)):
        listed = ", ".join(names[i].shown for i in (xs + ys + sizes)[:9])
        raise InputError(f"the columns {listed} do not pair up as x, y and r: rename one")
    return tuple(zip(xs, ys, sizes, strict=True) if sizes else zip(xs, ys, strict=True))


def _unit_notes(names: Sequence[_Name], axes: _Axes) -> Iterator[_Note]:
    """Refuse columns that are in different units, and say so if a unit is guessed."""
    unit_of = {names[i].shown: names[i].unit for axis in axes for i in axis.columns}
    units = sorted(set(unit_of.values()) - {"", "east", "north", "optional"})  # as in "x (east)"
    if len(_UNITS.keys() & units) > 1:
        raise InputError("the columns are in different units: convert them")
    with_none = " and ".join(name for name, unit in unit_of.items() if unit not in units)
    in_metres = names[axes.x.columns[0]].unit == "m"  # then a size often goes without its unit
    if len(units) > 1:
        yield _Note(f"the columns are taken to be in one unit, despite {', '.join(units)}")
    elif units and with_none and not in_metres:
        yield _Note(f"no unit is given for {with_none}, so it is taken to be {units[0]} too")


def _layout(
    names: Sequence[_Name], has_radius: bool, rows: Iterable[Sequence[Any]] = ()
) -> _Layout:
    """Choose the columns to read. A file that `has_radius` as a setting needs no doubtful size."""
    axes = _axes(names)
    if not _has_x_and_y(axes):
        found = reprlib.repr([name.shown for name in names])
        raise InputError(f"there is no x and y among the names {found}: {_HOW_TO_NAME}")
    _refuse_degrees(names, axes)
    to_radius = 0.5 if axes.size.meaning in _DIAMETERS else 1.0
    notes = []
    if axes.size.meaning in _DOUBTFUL_SIZES and has_radius:
        axes = axes._replace(size=_Axis())
    elif axes.size.meaning in _DOUBTFUL_SIZES:
        column = f"the column {names[axes.size.columns[0]].shown}"
        guess = f"{column} is read as the size, in the unit of x and y"
        replaced = f"{column} is replaced by the given radius"
        notes.append(_Note(guess, if_radius_is_replaced=replaced))
    axes = _without_repeats(axes, rows)
    discs = _paired(names, axes)
    notes += _unit_notes(names, axes)
    if len(discs) > 1:
        several = f"the {len(discs)} pairs of columns x and y differ, so each pair is a disc"
        notes.append(_Note(several))
    return _Layout(discs, to_radius, tuple(notes))


def _unused_columns(layout: _Layout, count: int) -> list[int]:
    return sorted(set(range(count)).difference(*layout.discs))


# Which columns are not read -----------------------------------------------------------------------

_LONGEST_LABEL = 1_000  # characters. Labels that differ only after that are one kind.
_SERIAL = re.compile(  # what is no part of a label
    r"""  ^ \W* [0-9] (?: [\W0-9] | [eE] (?= [-+] | \Z ) )* $   # a whole cell:  [1.5, 2e-3]
                                                                # or its start:  [1.5, 2e
        | [-+ _#]? [.,]? [0-9]+ (?: [eE] [-+]? [0-9]+ )?        # a number:      the _1 of rock_1
    """,
    re.VERBOSE,
)


class _Column(NamedTuple):
    name: str  # as a note shows it
    cells: Sequence[str]


def _label_notes(unused: Sequence[_Column]) -> Iterator[_Note]:
    """Name the columns whose labels sort the rows into kinds, since some kinds may not be discs.

    Labels that differ only in a number, such as rock1 and rock2, are one kind. The rarest kinds are
    named first, since a start or a goal among the obstacles is rare.
    """
    labelled = []
    for name, cells in unused:
        kinds = collections.Counter(_SERIAL.sub("", cell[:_LONGEST_LABEL]) for cell in cells)
        if len(kinds) > 1:
            labelled.append((name, sorted(kinds, key=kinds.__getitem__)))
    if not labelled:
        return
    most = max(3, 6 // len(labelled))
    parts = []
    for name, labels in labelled:
        rarest = ", ".join(map(reprlib.repr, labels[:most]))
        more = f" and {len(labels) - most} more" if len(labels) > most else ""
        parts.append(f"{name!r} has the labels {rarest}{more}")
    doubt = f"every row was taken as a disc, but the column {', and '.join(parts)}"
    yield _Note(f"{doubt}: remove any row that is not a disc", is_a_clue=True)


def _unused_notes(unused: Sequence[_Column]) -> Iterator[_Note]:
    """Name the unused columns that hold labels of several kinds, and those that hold numbers."""
    yield from _label_notes(unused)
    numeric = [name for name, cells in unused if any(map(_HOLDS_A_NUMBER.search, cells))]
    if numeric:
        has_prices = any(_words(name) in ("cost", "price", "c") for name in numeric)
        hint = " (C is one price for all)" if has_prices else ""
        yield _Note(f"not used: {', '.join(numeric)}{hint}", is_a_clue=True)


# JSON: the discs ----------------------------------------------------------------------------------

_CENTER = re.compile(  # the words of a key that holds a centre
    r"""(?P<whose> \w+ [ ] )?       # the first word of "mine center"
        (?: center | centre | pos | position | loc | location | point | xy | coords )
    """,
    re.VERBOSE,
)


def _json_value(value: Any) -> Any:
    """Read a value as people write it: a number may be quoted, and a point may be an object."""
    value = _unboxed(value)
    if isinstance(value, dict):
        point = _lower_keys(value)
        if point.keys() == {"x", "y"}:
            value = [point["x"], point["y"]]
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        return _number(value.strip(), "it")
    return list(map(_json_value, value)) if isinstance(value, list) else value


def _has_number(value: Any) -> bool:
    """Tell whether a value holds a number, at any depth."""
    if isinstance(value, dict):
        return any(map(_has_number, value.values()))
    if isinstance(value, list):
        return any(map(_has_number, value))
    return type(_json_value(value)) in (int, float)


_LONGEST_KEY = 200  # characters, with the keys around it. Each name under a key repeats that key.


def _flat(record: dict[str, Any], room: int = _LONGEST_KEY) -> dict[str, Any]:
    """Spread nested objects and a centre's coordinates over keys such as "center x".

    An object stays whole if its key is longer than the `room` that is left.
    """
    pairs = []
    for key, value in record.items():
        center = _CENTER.fullmatch(_words(key))
        if center and isinstance(value, list) and len(value) in (2, 3):
            value = dict(zip("xyz", value, strict=False))
        is_spread = isinstance(value, dict) and value and len(key) <= room
        inner = _flat(value, room - len(key)) if is_spread else {"": value}
        for inner_key, cell in inner.items():
            # "center x" is a plain name, so it wins over "speed x".
            is_plain = center and not center["whose"] and _PLAIN_NAME.match(_words(inner_key))
            prefix = "center" if is_plain else key
            pairs.append((f"{prefix} {inner_key}".strip(), cell))
    return _object(pairs)


def _flattened(rows: Iterable[Any]) -> Iterator[Any]:
    """Yield each row. An object is made flat, unless its own keys name x and y."""

    @functools.cache
    def name_a_point(keys: tuple[str, ...]) -> bool:
        return _has_x_and_y(_axes(list(map(_name, keys))))

    for row in rows:
        yield _flat(row) if isinstance(row, dict) and not name_a_point(tuple(row)) else row


def _disc_in_list(row: Any, name: str) -> tuple[Any, ...]:
    """Read [x, y, r], [[x, y], r] or [x, y]."""
    first, *rest = _items(_json_value(row), name, "[x, y, r]", 2, 3)
    cells = [*first, *rest] if isinstance(first, list) else [first, *rest]
    return _items(cells, name, "[x, y, r]", 2, 3)


def _discs_in_object(row: dict[str, Any], layout: _Layout) -> Iterator[list[Any]]:
    values = list(row.values())
    for columns in layout.discs:
        yield _with_radius([_json_value(values[i]) for i in columns], layout.to_radius)


def _as_cell(value: Any) -> str:
    """Write a value as a table would hold it. An object with numbers is one number, not a label."""
    value = _json_value(value)
    if isinstance(value, dict) and _has_number(value):
        return "0"
    return "" if value is None else str(value)


_Keys = tuple[str, ...]  # of an object. The objects that have the same keys are read as one table.


def _unused_in_objects(rows: Sequence[Any], layouts: Mapping[_Keys, _Layout]) -> list[_Column]:
    """Return a column for each key that is not read, and one of the keys that hold x.

    Those keys are labels too, since "start x" among many of "center x" may be no disc.
    """
    unused_keys = {}
    x_key = {}
    for keys, layout in layouts.items():
        unused_keys[keys] = [keys[i] for i in _unused_columns(layout, len(keys))]
        x_key[keys] = _words(keys[layout.discs[0][0]])
    objects = [row for row in rows if isinstance(row, dict)]
    cells_under = collections.defaultdict(list)
    for row in objects:
        for key in unused_keys[tuple(row)]:
            cells_under[key].append(_as_cell(row[key]))
    for cells in cells_under.values():
        if len(cells) < len(rows):  # to lack a key is to have a blank label, a kind of its own
            cells.append("")
    columns = [_Column(key, cells) for key, cells in cells_under.items()]
    return [*columns, _Column("x", [x_key[tuple(row)] for row in objects])]


def _json_discs(
    rows: Sequence[Any], has_radius: bool, tick: _Tick
) -> tuple[tuple[Sequence[Any], ...], list[_Note]]:
    """Return the discs in a list of lists or objects, and the notes on them."""
    rows = list(_flattened(_ticking(rows, tick, _READING)))
    tables = collections.defaultdict(list)
    for row in rows:
        if isinstance(row, dict):
            tables[tuple(row)].append(row)
    layouts: dict[_Keys, _Layout] = {}
    discs: list[Sequence[Any]] = []
    for i, row in enumerate(_ticking(rows, tick, _READING)):
        if isinstance(row, dict):
            keys = tuple(row)
            if keys not in layouts:
                values = (list(map(_json_value, alike.values())) for alike in tables[keys])
                with _error_place(f"disc {i}"):
                    layouts[keys] = _layout(list(map(_name, keys)), has_radius, values)
            discs += _discs_in_object(row, layouts[keys])
        else:
            discs.append(_disc_in_list(row, f"disc {i}"))
        _check_count(len(discs))
    notes = [note for layout in layouts.values() for note in layout.notes]
    notes += _unused_notes(_unused_in_objects(rows, layouts))
    return tuple(discs), notes


# JSON: the keys of an instance --------------------------------------------------------------------

_DISC_KEYS = ("discs", "obstacles", "circles")
_LIKE_A_DISC_KEY = re.compile(r"(?ai)(?:discs|obstacle|circle)[\w -]{0,40}\Z")  # obstacle_list
_IGNORED_KEYS = ("name", "graph")  # `generate` writes these
_CASE_KEYS = ("instance", "name", "why", "exact", "paper", "answer")  # as in instances/*.jsonl
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "Point")


def _is_an_instance(value: Any) -> bool:
    """Tell whether a JSON value is an object that has a list of discs, or a case that has one."""
    if not isinstance(value, dict):
        return False
    lists = (key for key in value if isinstance(value[key], list | dict))
    return any(key.lower() in _DISC_KEYS for key in lists) or _is_an_instance(value.get("instance"))


def _top_object(value: Any) -> dict[str, Any]:
    """Return a file's JSON as an object. A list is one of discs, unless it holds instances."""
    if isinstance(value, dict):
        return value
    if not isinstance(value, list) or (value and not isinstance(value[0], dict | list)):
        raise InputError("a JSON instance must be a list of discs, or an object that holds one")
    if not (value and all(map(_is_an_instance, value))):
        return {"discs": value}
    if len(value) > 1:
        cure = "put one in a file, or for check, put one on each line of a .jsonl file"
        raise InputError(f"the list holds {len(value)} instances: {cure}")
    return dict(value[0])


def _instance_in_case(data: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the object under "instance", if there is one, and the keys with numbers beside it."""
    if not isinstance(data.get("instance"), dict) or "discs" in data:
        return data, []
    inner = {key: data[key] for key in ("K", "C") if key in data} | data["instance"]
    left_out = [
        key for key in data if key.lower() not in _CASE_KEYS and data[key] != inner.get(key)
    ]
    return inner, [key for key in left_out if _DIGIT.search(str(data[key]))]


def _lists_of_discs(value: Any) -> Iterator[str]:
    """Yield each key, at any depth, that is named like a list of discs and holds a list of rows."""
    if isinstance(value, list):
        for item in value:
            yield from _lists_of_discs(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            has_rows = isinstance(item, list) and item and isinstance(item[0], list | dict)
            if has_rows and _LIKE_A_DISC_KEY.search(key):
                yield key
            yield from _lists_of_discs(item)


def _disc_key(data: dict[str, Any]) -> str:
    """Return the key of the list of discs. A key in lower case is preferred."""
    keys = [key for key in _DISC_KEYS if key in data]
    keys += [key for key in data if key.lower() in _DISC_KEYS]
    if not keys and data.get("type") in _GEOJSON_TYPES:
        raise InputError("GeoJSON is not read: save the table as CSV")
    is_deeper = keys and isinstance(data[keys[0]], dict) and any(_lists_of_discs(data[keys[0]]))
    if not keys or is_deeper:
        cure = "name it discs, obstacles or circles, and put it at the top level"
        raise InputError(f"the list of discs is missing among the keys {list(data)}: {cure}")
    return keys[0]


def _refuse_second_list(key: str, value: Any, disc_key: str) -> None:
    found = key if key.lower() in _DISC_KEYS else next(_lists_of_discs({key: value}), None)
    if found is not None:
        place = repr(key) if found == key else f"{found!r} in {key!r}"
        raise InputError(f"{place} is a second list: join it to {disc_key!r}, or remove it")


def _setting_keys(data: dict[str, Any], disc_key: str) -> dict[str, str]:
    """Map each setting to its key. Another spelling, such as "start", counts if it has numbers."""
    key_of = {name: name for name in _SETTINGS if name in data}
    for key, value in data.items():
        if key == disc_key or key.lower() == "graph" or not _has_number(value):
            continue
        _refuse_second_list(key, value, disc_key)
        name = _SETTING_OF.get(key.lower())
        if name is None:
            continue
        rival = key_of.get(name, key)
        if rival != key and _has_number(data[rival]):
            what = "point" if name in ("source", "target") else "value"
            raise InputError(f"{rival} and {key} name the same {what}: remove one")
        key_of[name] = key
    return key_of


def _refuse_unknown_numbers(unknown: dict[str, Any]) -> None:
    """Refuse a key that could be a misspelt K or C, which would then be taken for 0."""
    keys = [repr(key) for key, value in unknown.items() if _has_number(value)]
    if keys:
        noun = "key" if len(keys) == 1 else "keys"
        cure = "if no key is a misspelt K or C, it is enough to give both K and C"
        raise InputError(f"unknown {noun} {', '.join(keys)}: {cure}")


def _json_end(end: Any) -> tuple[Any, list[str]]:
    """Return an end's x and y, and the names of its other values, such as a heading."""
    if isinstance(end, list) and len(end) == 3:
        end = dict(zip(("x", "y", "(third number)"), end, strict=True))
    point = _lower_keys(end) if isinstance(end, dict) else {}
    if "x" not in point or "y" not in point:
        return end, []
    rest = [key for key in end if key.lower() not in ("x", "y")]
    return _json_value([point["x"], point["y"]]), rest


def _unused_key_notes(keys: Sequence[str]) -> Iterator[_Note]:
    if keys:
        listed = ", ".join(map(repr, keys))
        subject = f"the key {listed} is" if len(keys) == 1 else f"the keys {listed} are"
        yield _Note(f"{subject} not used", is_a_clue=True)


def _json_contents(value: Any, given: Mapping[str, Any], tick: _Tick) -> _Contents:
    """Return what a JSON file says."""
    data, unused = _instance_in_case(_top_object(value))
    disc_key = _disc_key(data)
    key_of = _setting_keys(data, disc_key)
    used = (disc_key, *key_of.values())
    others = (key for key in data if key not in used)
    unknown = {key: data[key] for key in others if key.lower() not in _IGNORED_KEYS}
    if not {"K", "C"} <= {*key_of, *given}:
        _refuse_unknown_numbers(unknown)
    unused += unknown.keys()
    settings = {name: _json_value(data[key_of[name]]) for name in _SETTINGS if name in key_of}
    for end in ("source", "target"):
        if end in settings:
            settings[end], rest = _json_end(settings[end])
            unused += [f"{key_of[end]} {key}" for key in rest]
    rows = _listed(data[disc_key], f'"{disc_key}"')
    discs, notes = _json_discs(rows, "radius" in settings, tick)
    return _Contents(MappingProxyType(settings), discs, (*_unused_key_notes(unused), *notes))


# Text: cells --------------------------------------------------------------------------------------

_QUOTED = re.compile(r'"[^"]*"')
_INNER_MARK = re.compile(r"(?<=[0-9])[.,](?=[0-9])")  # a point or a comma between two digits
_SPACED = re.compile(r"[0-9][ \t]")  # a number that an ordinary space ends
_THOUSANDS = re.compile(
    r"""(?<![0-9.,]) ([0-9]{1,3})    # the 4 of 4 649,
        [\xa0\u2009\u202f]           # then a no-break space or a thin one,
        (?= [0-9]{3} (?![0-9]) )     # before exactly three digits
    """,
    re.VERBOSE,
)


class _Row(NamedTuple):
    number: int  # of its line
    cells: tuple[str, ...]


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """Tell whether tabs line up the columns, as typed, or each separates two cells, as exported."""
    tabs = lines[0].count("\t")
    for line in lines:
        row = _QUOTED.sub('""', line).rstrip()
        if "\t" not in row or ("\t\t" in row and row.count("\t") > tabs):
            return True
    return False


def _separator(lines: Sequence[str]) -> str:
    """Choose a table's separator from its first line. A space stands for any white space."""
    first = _QUOTED.sub('""', lines[0]).strip()
    if ";" in first:
        return ";"
    single_tabs = "\t" in first and "\t\t" not in first
    if single_tabs and ", " not in " ".join(first.split()) and not _tabs_only_align(lines):
        return "\t"
    if len(_THOUSANDS.sub(r"\1", first).split()) > 1:  # in "1,5 2", the comma is a decimal mark
        first = _INNER_MARK.sub("", first)
    return "," if "," in first else " "


def _cells(line: str, separator: str) -> tuple[str, ...]:
    """Split a line into cells, less their quotes and any no-break space that groups digits."""
    if separator == " ":
        if _THOUSANDS.search(line) and _SPACED.search(line.strip()):
            doubt = "a no-break space may join digits or separate them"
            raise InputError(f"{doubt}: use one kind of space")
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        limit = f"the limit of {csv.field_size_limit():,} characters"
        raise InputError(f"a cell is past {limit}: remove its column") from None
    _check_count(len(cells) // 4)  # no row has many more cells than three for each disc
    stripped = map(str.strip, cells)
    return tuple([cell if cell.isascii() else _THOUSANDS.sub(r"\1", cell) for cell in stripped])


def _width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is filled."""
    return max((i for i, cell in enumerate(cells, 1) if cell), default=0)


def _has_a_point(cells: Sequence[str]) -> bool:
    """Tell whether at least two cells are numbers, which could be x and y."""
    return sum(_value(cell) is not None for cell in cells) > 1


def _counts_up(column: Iterable[str]) -> bool:
    """Tell whether cells run 1, 2, 3, ... or 0, 1, 2, ..., as the rows' own numbers do."""
    values = list(map(_value, column))
    return any(values == list(range(start, start + len(values))) for start in (0, 1))


# Text: headers ------------------------------------------------------------------------------------

_FILLER = re.compile(  # a word of a name that says nothing
    r"""  (?: (?<![ ]) [ ]+ | [_.-] )? coord (?:inate)? s? (?![a-z])    # X-coordinate, or y coord
        | optional [ _] (?=r)                                           # optional radius
    """,
    re.VERBOSE | re.IGNORECASE,
)
_BRACKETED = re.compile(  # what may be a unit, as in "x (m)", "x[km east]" or "r (in feet)"
    r"""(?: (?<![ ]) [ ]+ )? [(\[]                  # an opening bracket, with the spaces before it,
        (?= [^()\[\],;]{0,20} [)\]] )               # that closes soon and within the cell;
        (?: in [ ] )? (?P<unit> \w* ) [^)\]]* .     # its first word, and the rest
    """,
    re.VERBOSE,
)
_GAP_OR_PART_OF_A_NAME = re.compile(  # where spaces separate the names, not every space does
    rf"""  (?<!\S) " [^"]* "                # "Mine 1"
         | (?i: {_FILLER.pattern} )
         | {_BRACKETED.pattern}
         | (?P<gap> \s+ )
    """,
    re.VERBOSE,
)
_PROSE = re.compile(  # what a sentence has, and a list of names has not
    r"""(?<![^\s,;])
        (?: and | or | & | is | are | in | at | by | of | then | vs     # Mines by x and y
          | -? \d [\d.]* )                                              # lat 48 lon 4
        (?![^\s,;])
    """,
    re.VERBOSE,
)
_COMMENT_LABEL = re.compile(r"^(?:#+|%|//)(?:[^,;]*?:\s)?")  # "#" or "# columns: "


def _header_cells(text: str, separator: str) -> Sequence[str]:
    """Split a header into cells. Even where spaces separate them, "x coord (m)" is one cell."""
    if separator != " ":
        return _cells(text, separator)
    tabbed = _GAP_OR_PART_OF_A_NAME.sub(lambda part: "\t" if part["gap"] else part[0], text.strip())
    return [cell for cell in _cells(tabbed, "\t") if not _FILLER.fullmatch(cell)]


def _name_in_cell(cell: str) -> _Name:
    """Read a header's cell. Its words end at a bracket, which may hold the unit."""
    text = _FILLER.sub("", cell)
    if not text:
        return _Name()
    bracket = _BRACKETED.search(text)
    name = _name(text[: bracket.start()], bracket["unit"]) if bracket else _name(text)
    return name._replace(shown=cell)


class _Header(NamedTuple):
    """A line that is read as the names of columns. It may be a comment or a title."""

    line: _Line
    names: tuple[_Name, ...]
    separator: str
    width: int  # the number of names, up to the last that is not blank
    axes: _Axes


def _header(line: _Line, rows: Sequence[_Line] = ()) -> _Header:
    """Split a line into names. The rows under it help to choose the separator."""
    without_units = _BRACKETED.sub("()", line.text)  # their spaces separate nothing
    separator = _separator([without_units, *(row.text for row in rows)])
    names = tuple(map(_name_in_cell, _header_cells(line.text, separator)))
    width = _width([name.shown for name in names])
    return _Header(line, names, separator, width, _axes(names))


def _names_a_point(header: _Header) -> bool:
    """Tell whether x and y have columns of their own, unlike in "x-y plane".

    The words east and north count only together. Among spaces, as in the title "North East", they
    also need the name of a size.
    """
    x, y, size = header.axes
    if "compass" in (x.meaning, y.meaning):
        return x.meaning == y.meaning and (header.separator != " " or bool(size.columns))
    return _has_x_and_y(header.axes) and x.columns != y.columns


def _has_plain_x_and_y(header: _Header) -> bool:
    return header.axes.x.meaning == header.axes.y.meaning == "plain"


def _names_columns(header: _Header) -> bool:
    """Tell whether a line names x and y. Prose does not, unless those names are plain.

    A word of prose may stand inside the name of another column, as in "type of mine".
    """
    if not _names_a_point(header):
        return False
    used = (header.names[i] for axis in header.axes for i in axis.columns)
    has_prose_in_used_name = any(_PROSE.search(name.shown) for name in used)
    has_name_that_starts_as_prose = any(_PROSE.match(name.shown) for name in header.names)
    is_prose = has_prose_in_used_name or has_name_that_starts_as_prose
    return _has_plain_x_and_y(header) or not is_prose


def _may_be_a_title(header: _Header) -> bool:
    """Tell whether a header may only describe the rows, as "Format: xc yc r" does."""
    has_weak_names = header.axes.x.meaning in _WEAK_MEANINGS
    return has_weak_names or (_is_prose(header) and not _has_plain_x_and_y(header))


def _is_prose(header: _Header) -> bool:
    return bool(_PROSE.search(header.line.text))


def _is_header(line: _Line) -> bool:
    if not any(part in line.text.lower() for part in ("y", "north", "lat")):  # only for speed
        return False
    return _names_columns(_header(line))


def _contradicts_x_y_r(header: _Header) -> bool:
    """Tell whether three names suggest that the columns are not X Y R, as "r px py" does."""
    if len(header.names) != 3 or _is_prose(header):
        return False
    size = header.axes.size
    if size.columns:
        return size.columns != (2,) or size.meaning in _DIAMETERS
    first, second, _ = (name.shown.lower() for name in header.names)
    return first.replace("x", "y") == second  # in "px py d", the third name is unknown


def _names_in(line: _Line) -> _Header | None:
    """Return the names in a comment or a title, if it may be meant as a header."""
    if not any(part in line.text.lower() for part in ("y", "r", "lat", "diam")):  # only for speed
        return None
    try:
        header = _header(line)
    except InputError:  # such a line may hold anything
        return None
    if _has_x_and_y(header.axes):
        return header if header.axes.x.columns != header.axes.y.columns else None
    return header if _contradicts_x_y_r(header) else None


class _Hint(NamedTuple):
    """A comment above the rows, or a title, that may be meant as a header."""

    header: _Header
    is_clear: bool  # whether it is to be used as the header, if the rows fit it


def _hint_in_comment(whole: _Line, comment: _Line) -> _Hint | None:
    """A comment is clear if it is no prose. xc or east counts only beside the name of a size.

    Blank cells before the mark keep their places, as in ",#,x,y" above numbered rows.
    """
    blank_cells = whole.text.removesuffix(comment.text).strip()
    header = _names_in(_Line(whole.number, blank_cells + _COMMENT_LABEL.sub("", comment.text)))
    if not header:
        return None
    has_sure_names = bool(header.axes.size.columns) or header.axes.x.meaning not in _WEAK_MEANINGS
    return _Hint(header, has_sure_names and _names_a_point(header) and not _is_prose(header))


def _hint_in_title(title: _Line) -> _Hint | None:
    """A title is clear if another reading takes it for the header, as that may end it at a #."""
    before_hash = _Line(title.number, title.text.partition("#")[0])
    header = _names_in(title) or _names_in(before_hash)
    return _Hint(header, _names_columns(header)) if header else None


# Text: comments -----------------------------------------------------------------------------------

# Each keyword, and how many numbers follow it.
_KEYWORDS = {"source": 2, "target": 2, "radius": 1, "k": 1, "c": 1, "lattice": 1}
_ANY_KEYWORD = f"(?i:{'|'.join(_KEYWORDS)})"

_EXCEL_ERROR = r"N/A|(?:DIV/0|NULL|NUM|REF|VALUE)!|NAME\?"  # after its #. These are cells.
_SLASHES = re.compile(r"(?<![^\s,;])//")  # at the start of a word, unlike in http://
_MARK_OR_QUOTED = re.compile(
    rf"""  (?P<hash> \# ) (?! {_EXCEL_ERROR} )
         | (?P<slashes> {_SLASHES.pattern} )
         | " [^"]* "                            # Quotes hide both marks.
    """,
    re.VERBOSE,
)
_BEFORE_PERCENT = re.compile(  # what may precede MATLAB's mark, %
    rf"""(?: [ \t]* {_ANY_KEYWORD} [\s,;:=]+ (?= [-+.0-9] ) )?      # K 2 % budget
         [-+0-9eE.,;\s]* (?<![0-9]) (?=%)                           # 5 0 1 % seen, but not 50%
    """,
    re.VERBOSE,
)
_SURELY_A_COMMENT = re.compile(  # a line whose first # starts a comment in every reading
    rf"""[ \t]* (?:
             \#                                                 # It starts the line.
           | (?: {_ANY_KEYWORD} | [-+.0-9eE]+ ) [ \t,;:=]       # It ends a keyword line, K 1 #,
             [-+.\deE \t,;:=]* (?<=\d) [ ]* \# )                # or a row of numbers, 5 0 1 #.
    """,
    re.VERBOSE,
)
# In any other line, a reading says which # is text:
_NO_HASH = re.compile("(?!)")
_HASH_OF_A_WORD = re.compile(r"(?<![^\s,;])#(?! )")  # that of "Mine #1", but not of "# seen"
_ANY_HASH = re.compile("#")  # even that of "# of hits"
_HASHED_NAME = re.compile(  # the start of a header whose # is part of a name
    r"""  \# (?= [,;] )                                         # #,x,y
        | [^#0-9]* [^#\s0-9] [ ]? \# (?= [0-9]* [,;\t] )        # Mine #,x,y
    """,
    re.VERBOSE,
)
_TUPLE = re.compile(
    rf"""^ (?P<keyword> {_ANY_KEYWORD}? [ \t:=]* )          # source = (0, 0)
         \( (?P<cells> [^(),\n]* , [^()\n]* ) \) [,;]?      # (5, 0, 1),
         (?= [ \t]* (?: \# | % | // | $ ) )                 # and at most a comment
    """,
    re.VERBOSE | re.MULTILINE,
)


class _Reading(NamedTuple):
    """One meaning for each thing that has two. The defaults give the plain reading."""

    text_hash: re.Pattern[str] = _NO_HASH  # which # is text, and starts no comment
    slashes: bool = False  # whether // starts a comment
    tuples: bool = False  # whether a line may be a tuple, such as (5, 0, 1)
    weak_header_is_title: bool = False  # whether a line such as "Format: xc yc r" is a title


def _hash_may_be_text(text: str, header: _Header | None) -> bool:
    """Tell whether a line's # may be in a cell. A leading tab is a blank cell if the row fits."""
    if not _SURELY_A_COMMENT.match(text):
        return True
    if header and header.separator == "\t" and text.startswith("\t"):
        return _QUOTED.sub("", text).count("\t") + 1 == len(header.names)
    return False


def _comment_start(text: str, reading: _Reading, header: _Header | None) -> int:
    """Return where a line's comment starts, or the line's length if it has none."""
    if not header or text.lstrip().startswith("% "):  # under a header, 50 % may be a cell
        percent = _BEFORE_PERCENT.match(text)
        if percent:
            return percent.end()
    text_hash = reading.text_hash if "#" in text and _hash_may_be_text(text, header) else _NO_HASH
    for mark in _MARK_OR_QUOTED.finditer(text):
        if mark["hash"] and not text_hash.match(text, mark.start()):
            return mark.start()
        if mark["slashes"] and reading.slashes:
            return mark.start()
    return len(text)


def _tidied(text: str) -> str:
    """Remove MATLAB's final ;. A line with no filled cell is blank."""
    if text.count(";") == 1 and text.rstrip().endswith(";"):
        text = text.partition(";")[0]
    return text if "".join(text.split()).strip(',;"') else ""


def _without_parentheses(text: str, reading: _Reading) -> str:
    return _TUPLE.sub(r"\g<keyword> \g<cells> ", text) if reading.tuples else text


def _split_comment(line: _Line, reading: _Reading, header: _Header | None) -> tuple[_Line, _Line]:
    """Return a line less its comment, and the comment with its mark. Either may be blank."""
    text = _without_parentheses(line.text, reading)
    start = _comment_start(text, reading, header)
    return _Line(line.number, _tidied(text[:start])), _Line(line.number, text[start:])


def _may_be_cells(comment: _Line) -> bool:
    """Tell whether a comment holds a number and has no space after its mark, as in #ffffff 5 0."""
    after_mark = comment.text.lstrip("#%/")
    return not after_mark.startswith(" ") and bool(_HOLDS_A_NUMBER.search(after_mark))


def _header_with_hash(whole: _Line, content: _Line, reading: _Reading) -> _Line | None:
    """Return a header that goes on past its first #, if only then does it name x and y.

    This holds in every reading. Otherwise "Mine #,lon,lat" would be refused only with # as text,
    and would be read as a title above rows of X Y R.
    """
    name = _HASHED_NAME.match(whole.text)
    if not name or _comment_start(name[0], reading, None) != name.end() - 1:
        return None
    rest, _ = _split_comment(_Line(whole.number, whole.text[name.end() :]), reading, None)
    first = "" if name[0] == "#" else name[0]  # a first column named # only counts the rows
    line = _Line(whole.number, first + rest.text)
    return line if _is_header(line) and not _is_header(content) else None


# Text: line breaks in quoted cells ----------------------------------------------------------------

_FILLED_LINE = re.compile(r"(?m)^.*?[^\s,;].*")  # one that has more than separators
_OPENING_QUOTE = re.compile(r'(?<![^,;\t\n]) *"')  # at the start of a cell
_QUOTES = re.compile('"+')
_CELL_END = re.compile(r" *(?:[,;\t\n]|\Z)")


class _WholeLine(NamedTuple):
    """A line of a text, with the further lines of its quoted cells."""

    line: _Line  # with a space for each line break
    joins_numbers: bool  # whether a cell has a digit after a line break, and so could hide a row


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _quoted_cell_end(text: str, inside: int) -> int | None:
    """Return the place after a cell's closing quote, if it has one. "" stands for a quote."""
    for quotes in _QUOTES.finditer(text, inside):
        if len(quotes[0]) % 2:
            return quotes.end() if _CELL_END.match(text, quotes.end()) else None
    return None


def _cells_over_lines(text: str, start: int, has_comment: Callable[[str], bool]) -> Iterator[slice]:
    """Yield each quoted cell of the line at `start` that has a line break, from that break on.

    A quote in a comment opens no cell. `has_comment` is asked about what precedes the quote.
    """
    end = _line_end(text, start)
    place = start
    earlier_cells = ""  # to keep the time linear, those that were yielded stand as one blank cell
    while opening := _OPENING_QUOTE.search(text, place, end):
        place = _quoted_cell_end(text, opening.end()) or opening.end()
        if place > end:
            if has_comment(earlier_cells + text[start : opening.end()]):
                return
            yield slice(end, place)
            earlier_cells = '""'
            start = place
            end = _line_end(text, place)


def _whole_lines(text: str, has_comment: Callable[[str], bool]) -> Iterator[_WholeLine]:
    """Yield the lines that are not blank, and join those that a quoted cell spans."""
    number = 1
    start = 0
    end = 0
    while found := _FILLED_LINE.search(text, end):
        number += text.count("\n", start, found.start())
        start, end = found.span()
        has_quote = '"' in found[0]  # only for speed
        cells = list(_cells_over_lines(text, start, has_comment)) if has_quote else []
        if not cells:
            yield _WholeLine(_Line(number, found[0]), False)
            continue
        end = _line_end(text, cells[-1].stop)
        line = _Line(number, text[start:end].replace("\n", " "))
        yield _WholeLine(line, any(_DIGIT.search(text[cell]) for cell in cells))


# Text: the kinds of line --------------------------------------------------------------------------

_KEYWORD = re.compile(
    r"""[\s,;]* "? (?P<word> [A-Za-z]+ ) "?         # a word after any blank cells:  ,"source"
        (?: (?P<gap> [\s,;:=]+ ) (?P<rest> .* ) )?  # and perhaps its values:        = 0, 0
    """,
    re.VERBOSE,
)
_NUMERIC_CHARACTERS = frozenset('-+0123456789eE.,;"')
_MOST_TITLES = 100  # after this many, no header is coming
_HASHED_ROW = re.compile(  # under a header, this may be a row as well as a comment
    rf"""\# (?! {_EXCEL_ERROR} )
         (?: [^\s0-9]* [0-9]        # a digit before any space:        #1,5,0
           | \#+ \s+ [-0-9] )       # a cell that Excel cannot show:   ##### 5
    """,
    re.VERBOSE,
)


class _Keyword(NamedTuple):
    """A line such as "source 0 0"."""

    setting: str  # one of `_SETTINGS`
    row: _Row  # the cells after the word


class _Lines(NamedTuple):
    """The lines of a text by kind, less their comments."""

    keywords: tuple[_Keyword, ...]
    header: _Header | None  # never a comment
    rows: tuple[_Line, ...]
    separator: str  # of the header and the rows
    titles: tuple[_Line, ...]
    hints: tuple[_Hint, ...]
    joined: tuple[int, ...]  # the lines that have a quoted cell which could hide a row
    commented: tuple[int, ...]  # and those whose comment could

    def sets(self, setting: str) -> bool:
        return any(keyword.setting == setting for keyword in self.keywords)


def _fits_as_a_row(line: _Line, header: _Header) -> bool:
    cells = _cells(line.text, header.separator)
    return len(cells) >= header.width and _has_a_point(cells)


def _keyword(line: _Line, header: _Header | None) -> _Keyword | None:
    """Read a keyword line. A title, or a row's label, may only start like one."""
    match = _KEYWORD.fullmatch(line.text)
    if not match or match["word"].lower() not in _KEYWORDS:
        return None
    word = match["word"].lower()
    count = _KEYWORDS[word]
    rest = " ".join((match["rest"] or "").split())
    may_have_decimal_comma = count == 1 and "," not in (match["gap"] or "") and ";" not in rest
    separator = " " if may_have_decimal_comma else _separator([rest])
    cells = [cell for cell in _cells(rest, separator) if cell]

    is_well_formed = len(cells) == count and None not in map(_value, cells)
    if header and not is_well_formed and _fits_as_a_row(line, header):  # Target 1,5,0
        return None
    if len(cells) == count and (count == 1 or _DIGIT.search(rest)):  # unlike Source: US Navy
        return _Keyword(_SETTING_OF[word], _Row(line.number, tuple(cells)))
    is_a_label = header is not None and len(word) == 1  # as in rows that are named A, B and C
    is_a_title = bool(cells) and not _DIGIT.search(cells[0])
    if is_a_label or is_a_title:
        return None
    raise InputError(f"{match['word']} takes {_count(count, 'number')}, not {len(cells)}")


def _refuse_repeat(keyword: _Keyword, earlier: Iterable[_Keyword]) -> None:
    for other in earlier:
        if other.setting == keyword.setting:
            raise InputError(f"this keyword repeats line {other.row.number}")


def _starts_rows(line: _Line, above: _Header | None) -> bool:
    """Tell whether a line is all numbers, or has some and fits the names in the comment above."""
    if above:
        cells = _cells(line.text, _separator([line.text]))
        if len(cells) == len(above.names):
            return _has_a_point(cells)
    return _NUMERIC_CHARACTERS.issuperset("".join(line.text.translate(_MINUS).split()))


def _not_understood(line: _Line) -> InputError:
    shown = reprlib.repr(line.text.strip())
    kinds = f"a disc, a header naming x and y, or a keyword ({', '.join(_SETTINGS)})"
    cure = f"write X Y [R], put # before a comment, or {_HOW_TO_NAME}"
    return _Unparsed(line.number, f"{shown} is not {kinds}: {cure}")


def _refuse_stray_titles(titles: Iterable[_Line], keywords: Sequence[_Keyword]) -> None:
    """With no header, a title must stand above the first keyword."""
    first_keyword = keywords[0].row.number if keywords else 0
    for title in titles:
        if title.number > first_keyword:
            raise _not_understood(title)


def _all_hints(
    comments: Iterable[_Hint], titles: Iterable[_Line], keywords: Iterable[_Keyword]
) -> tuple[_Hint, ...]:
    """Return the hints in the order of their lines. "# source x y" only explains a keyword."""
    ends = [keyword.setting for keyword in keywords if keyword.setting in ("source", "target")]
    explanations = [f"{end} x y" for end in ends]
    hints = [hint for hint in comments if _words(hint.header.line.text) not in explanations]
    hints += filter(None, map(_hint_in_title, titles))
    return tuple(sorted(hints, key=lambda hint: hint.header.line.number))


def _commented_rows(lines: _Lines) -> tuple[int, ...]:
    """Of the lines whose comment may be cells, keep those that could be rows and are not.

    Those are the titles, and the lines under a header or under a comment that may be one.
    """
    headers = [lines.header] if lines.header else [hint.header for hint in lines.hints]
    top = headers[0].line.number if headers else math.inf
    titles = {title.number for title in lines.titles}
    rows = {row.number for row in lines.rows}
    return tuple(n for n in lines.commented if n in titles or (n > top and n not in rows))


def _sort_lines(text: str, reading: _Reading, most_titles: int, tick: _Tick) -> _Lines:
    """Sort a text's lines by kind: header, keyword, row or title."""
    header: _Header | None = None
    keywords: list[_Keyword] = []
    rows: list[_Line] = []
    titles: list[_Line] = []
    hints: list[_Hint] = []  # those in comments
    comment_header: _Header | None = None  # that of the last clear hint
    joined: list[int] = []
    commented: list[int] = []
    has_numbers = False  # whether the table has begun, so that no header can follow

    def has_comment(start: str) -> bool:  # it sees `header` as the loop has left it
        _, comment = _split_comment(_Line(0, start), reading, header)
        return bool(comment.text) and (has_numbers or not _HASHED_NAME.match(start))

    for whole, joins_numbers in _ticking(_whole_lines(text, has_comment), tick, _READING):
        line, comment = _split_comment(whole, reading, header)
        if not has_numbers:
            line = _header_with_hash(whole, line, reading) or line
        if joins_numbers:
            joined.append(line.number)
        if comment.text and _may_be_cells(comment):
            commented.append(line.number)
        with _on_line(line.number):
            if header and not line.text:
                _refuse_row_or_comment(whole)
            elif not line.text:
                hint = None if rows else _hint_in_comment(whole, comment)
                if hint:
                    hints.append(hint)
                    comment_header = hint.header if hint.is_clear else comment_header
            elif not has_numbers and _is_the_header(line, reading):
                if header:  # that was a title after all, and so were the lines under it
                    titles += [header.line, *rows]
                    rows = []
                header = _header(line)
            elif keyword := _keyword(line, header):
                _refuse_repeat(keyword, keywords)
                keywords.append(keyword)
            elif header or rows or _starts_rows(line, comment_header):
                rows.append(line)
                _check_count(len(rows))
                if not header or _DIGIT.search(line.text):
                    has_numbers = True
            else:
                titles.append(line)
        if len(titles) > most_titles:
            raise _not_understood(titles[0])
    if header:
        header = _header(header.line, rows)
    else:
        _refuse_stray_titles(titles, keywords)
    lines = _Lines(
        keywords=tuple(keywords),
        header=header,
        rows=tuple(rows),
        separator=header.separator if header else _separator([row.text for row in rows] or [""]),
        titles=tuple(titles),
        hints=_all_hints(hints, titles, keywords),
        joined=tuple(joined),
        commented=tuple(commented),
    )
    return lines._replace(commented=_commented_rows(lines))


def _is_the_header(line: _Line, reading: _Reading) -> bool:
    if not _is_header(line):
        return False
    return not (reading.weak_header_is_title and _may_be_a_title(_header(line)))


def _refuse_row_or_comment(line: _Line) -> None:
    if _HASHED_ROW.match(line.text):
        raise InputError("is it a row or a comment? Quote the #, or add a space after it")


# Text: the table ----------------------------------------------------------------------------------

_R_ROW = re.compile(r'"[0-9]+"(?:[\s,;]+[^\s,;"]+){2,}\s*')  # "1" 5 0, as R quotes only the name
_R_INDEX = re.compile(r"X(?:\.|$)")
_SUMMARY = re.compile(r"(?i)\b(?:totals?|sum|summe|mean|average)\b")


class _Table(NamedTuple):
    """Rows of cells, and what their columns mean."""

    rows: tuple[_Row, ...]
    header: _Header | None  # the line or the comment that names the columns
    names: tuple[str, ...]  # as notes show them, with a blank one for a column that has none
    layout: _Layout
    has_row_names: bool = False  # whether the rows start with a cell that the header does not name


def _refuse_other_separator(lines: Sequence[_Line], first: _Row) -> None:
    """Refuse a table whose first row has a point only if it is not split as the header is."""
    if _has_a_point(first.cells):
        return
    texts = [line.text for line in lines]
    if _has_a_point(_cells(texts[0], _separator(texts))):
        cause = "the header and the rows use different separators"
        raise _LineError(first.number, f"{cause}: use the same one in both")


def _split_rows(lines: _Lines, tick: _Tick) -> tuple[_Row, ...]:
    """Split each row into cells."""
    if not (lines.keywords or lines.header or lines.rows):
        raise InputError("the file is empty")
    rows = []
    for number, text in _ticking(lines.rows, tick, _READING):
        with _on_line(number):
            rows.append(_Row(number, _cells(text, lines.separator)))
    if rows:
        _refuse_other_separator(lines.rows, rows[0])
    return tuple(rows)


def _hinted_header(hints: Sequence[_Hint], rows: Sequence[_Row]) -> _Header | None:
    """Return the last clear hint with as many names as a row has cells.

    One that starts "x y" is no header if only some rows have a third cell, their radius.
    """
    widths = {_width(row.cells) for row in rows}
    for header, is_clear in reversed(hints):
        x, y, size = header.axes
        only_x_y = x.columns == (0,) and y.columns == (1,) and not size.columns
        hides_a_radius = only_x_y and len(header.names) <= 3 and {2, 3} <= widths
        if is_clear and len(header.names) in widths and not hides_a_radius:
            return header
    return None


def _has_row_names(header: _Header, rows: Sequence[_Row], lines: Sequence[_Line]) -> bool:
    """Tell whether most rows start with a cell that the header does not name, as R writes them."""
    count = len(header.names) + 1
    firsts = [row.cells[0] for row in rows if len(row.cells) == count and row.cells[-1]]
    if 2 * len(firsts) <= len(rows):
        return False
    return all(line.text.startswith('"') for line in lines) or _counts_up(firsts)


def _without_r_index(names: Sequence[_Name]) -> list[_Name]:
    """Blank each X or X.1 that has no y. R gives those names to row names that it reads back."""
    x, y, _ = _axes(names)
    unpaired = x.columns[: -len(y.columns)]
    index = {i for i in unpaired if _R_INDEX.match(_FILLER.sub("", names[i].shown))}
    return [_Name() if i in index else name for i, name in enumerate(names)]


def _with_guessed_radius(layout: _Layout, names: Sequence[str], rows: Sequence[_Row]) -> _Layout:
    """Take a column of positive numbers after x and y for the radius, if it is the only other."""
    if layout.discs != ((0, 1),) or _width(names) != 3 or not rows:
        return layout
    if not all(len(cells) > 2 and _is_size(_value(cells[2])) for _, cells in rows):
        return layout
    guess = _Note(f"the column {names[2]} is read as the radius, in the unit of x and y")
    return _Layout(((0, 1, 2),), notes=(*layout.notes, guess))


def _named_table(
    header: _Header, rows: tuple[_Row, ...], lines: _Lines, given: Mapping[str, Any]
) -> _Table:
    """Find the columns by the names in a header."""
    row_names = [_Name()] if _has_row_names(header, rows, lines.rows) else []
    names = _without_r_index([*row_names, *header.names])
    with _on_line(header.line.number):
        layout = _layout(names, lines.sets("radius"), (row.cells for row in rows))
    shown = tuple(name.shown for name in names)
    # Whoever wrote a plain x and y in a header line would also have written r.
    would_name_it = lines.header is not None and header.axes.x.meaning == "plain"
    if not (would_name_it or lines.sets("radius") or "radius" in given):
        layout = _with_guessed_radius(layout, shown, rows)
    return _Table(rows, header, shown[: _width(shown)], layout, bool(row_names))


def _first_filled(cells: Sequence[str]) -> int:
    return next((i for i, cell in enumerate(cells) if cell), 0)


def _first_row_notes(rows: Sequence[_Row], first: int) -> Iterator[_Note]:
    """Ask about a first row that may count the rows, or number the columns as pandas does."""
    top = rows[0].cells[first : _width(rows[0].cells)]
    counts_the_rows = top[:1] == (str(len(rows) - 1),)
    numbers_the_columns = top in (("0", "1"), ("0", "1", "2"))
    if len(rows) > 1 and (counts_the_rows or numbers_the_columns):
        yield _Note(f"is line {rows[0].number} a disc? If it counts rows or columns, remove it")


def _x_y_r_notes(
    rows: Sequence[_Row], first: int, lines: _Lines, given: Mapping[str, Any]
) -> Iterator[_Note]:
    """Say what else a table with no header could mean. A keyword makes X Y [R] more likely."""
    if not lines.keywords:
        yield from _first_row_notes(rows, first)
    all_have_three = rows and all(_width(row.cells) == first + 3 for row in rows)
    if "radius" in given and all_have_three and (lines.hints or not lines.keywords):
        yield _Note("read as X Y R, and --radius replaces R: if that is wrong, add a header")


def _unnamed_table(rows: tuple[_Row, ...], lines: _Lines, given: Mapping[str, Any]) -> _Table:
    """Take the columns for X Y [R], after any that are blank or that hold R's row names."""
    first = min((_first_filled(row.cells) for row in rows), default=0)
    if all(_R_ROW.fullmatch(line.text) for line in lines.rows):
        first += 1
    notes = tuple(_x_y_r_notes(rows, first, lines, given))
    layout = _Layout(((first, first + 1, first + 2),), notes=notes)
    return _Table(rows, None, ("",) * first, layout)


def _table(rows: tuple[_Row, ...], lines: _Lines, given: Mapping[str, Any]) -> _Table:
    """Find what the columns mean."""
    header = lines.header or _hinted_header(lines.hints, rows)
    if header:
        return _named_table(header, rows, lines, given)
    return _unnamed_table(rows, lines, given)


def _refuse_misfit_of_x_y_r(table: _Table) -> None:
    first = table.layout.discs[0][0]
    for number, cells in table.rows:
        if any(cells[first + 3 :]) or len(cells) < first + 2:
            fault = f"a disc is X Y [R], not {reprlib.repr(' '.join(cells))}"
            raise _Unparsed(number, f"{fault}: correct it, or add a header that names the columns")


def _refuse_misfit_of_header(table: _Table) -> None:
    width = len(table.names)
    all_are_read = sum(map(len, table.layout.discs)) == width
    for number, cells in table.rows:
        # A missing cell would shift its neighbours, unnoticed if one of them is not read.
        if any(cells[width:]) or (len(cells) < width and not all_are_read):
            fault = f"the row has {_count(len(cells), 'cell')} but the header names {width}"
            cure = "name every column, and quote a cell that holds a separator or line break"
            raise _Unparsed(number, f"{fault}: {cure}")
        if _SUMMARY.search(next(filter(None, cells), "")):
            raise _LineError(number, "this row looks like a summary, not a disc: remove it")


def _refuse_misfit(table: _Table) -> None:
    """Refuse the first row that does not fit the columns, or that sums up the other rows."""
    if table.header:
        _refuse_misfit_of_header(table)
    else:
        _refuse_misfit_of_x_y_r(table)


# Text: the notes ----------------------------------------------------------------------------------


def _column_cells(table: _Table, i: int) -> list[str]:
    return [row.cells[i] if i < len(row.cells) else "" for row in table.rows]


def _row_number_notes(table: _Table) -> Iterator[_Note]:
    x = table.layout.discs[0][0]
    is_first = not any(table.names[:x])
    if len(table.rows) > 1 and is_first and _counts_up(_column_cells(table, x)):
        yield _Note("the first column is read as x, but it may be row numbers: if so, remove it")


def _unused_in_table(table: _Table) -> list[_Column]:
    """Return the columns that are not read, apart from an unnamed one that counts the rows."""
    unused = []
    for i in _unused_columns(table.layout, len(table.names)):
        cells = _column_cells(table, i)
        if table.names[i] or not _counts_up(cells):
            unused.append(_Column(table.names[i] or f"column {i + 1}", cells))
    return unused


def _describes(hint: _Header, layout: _Layout) -> bool:
    """Tell whether a comment names only columns that are read, and as they are read."""
    try:
        own = _layout(hint.names, has_radius=False)
    except InputError:
        return False
    first_columns = layout.discs[0][: len(hint.names)]
    return own.discs == (first_columns,) and own.to_radius == layout.to_radius


def _hint_notes(lines: _Lines, table: _Table) -> Iterator[_Note]:
    """Name each comment or title that looks like a header, but that the table does not follow."""
    if lines.header or not lines.rows:
        return
    for hint, _ in lines.hints:
        explains_the_header = table.header is not None and _is_prose(hint)
        if hint != table.header and not explains_the_header and not _describes(hint, table.layout):
            shown = reprlib.repr(hint.line.text.strip())
            text = f"line {hint.line.number} is not used as the header: {shown}"
            yield _Note(text, is_a_clue=True)


def _line_list(numbers: Sequence[int]) -> str:
    listed = reprlib.repr(list(numbers)).strip("[]")
    return f"line {listed}" if len(numbers) == 1 else f"lines {listed}"


def _hidden_row_notes(lines: _Lines) -> Iterator[_Note]:
    """Name the lines where a quoted cell or a comment could hide a row."""
    if lines.joined:
        starts = _line_list(lines.joined)
        yield _Note(f"a quoted cell spans lines, from {starts}: is a quote stray?")
    if lines.commented:
        doubt = "a comment holds numbers and has no space after its mark"
        cure = "if that is a row, quote the cell that has the mark"
        yield _Note(f"{doubt}, on {_line_list(lines.commented)}: {cure}")


def _slashed_row_notes(lines: _Lines) -> Iterator[_Note]:
    """Name the rows that start with //. Each fits the table, but may be meant as a comment."""
    slashed = [row.number for row in lines.rows if row.text.lstrip().startswith("//")]
    if slashed:
        doubt = f"// is read as part of a row, on {_line_list(slashed)}"
        yield _Note(f"{doubt}: to leave a row out, start it with # and a space")


def _text_notes(lines: _Lines, table: _Table) -> Iterator[_Note]:
    yield from _hidden_row_notes(lines)
    yield from _slashed_row_notes(lines)
    yield from table.layout.notes
    yield from _row_number_notes(table)
    yield from _unused_notes(_unused_in_table(table))
    yield from _hint_notes(lines, table)


def _unread_lines(lines: _Lines) -> tuple[_Line, ...]:
    """Return the titles that hold numbers, and the header if it does."""
    unread = [title for title in lines.titles if _DIGIT.search(title.text)]
    if lines.header:
        a_number = _HOLDS_A_NUMBER if lines.rows else _DIGIT  # above rows, x1 is only a name
        if a_number.search(lines.header.line.text):
            unread.append(lines.header.line)
    return tuple(unread)


# Text: the numbers --------------------------------------------------------------------------------

_GROUPED = re.compile(r"\D?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: decimals or thousands?


def _disc_rows(table: _Table) -> list[_Row]:
    """Return the cells of each disc. Of several discs in a row, the blank ones are left out."""
    found = []
    for number, cells in table.rows:
        discs = []
        for columns in table.layout.discs[: len(cells)]:
            picked = [cells[i] if i < len(cells) else "" for i in columns]
            discs.append(_Row(number, tuple(picked)))
        found += [disc for disc in discs if any(disc.cells)] or discs
        _check_count(len(found))
    return found


def _refuse_doubtful_marks(discs: Sequence[_Row], keywords: Iterable[_Row], separator: str) -> None:
    """Refuse a comma or a point that could mark thousands, not decimals."""
    has_comma = any("," in cell for disc in discs for cell in disc.cells)
    has_point = any("." in cell for disc in discs for cell in disc.cells)
    has_both = has_comma and has_point
    has_whole_coordinate = any(cell.isdigit() for disc in discs for cell in disc.cells[:2])
    # Semicolons go with decimal commas, so there it is the point that may group digits.
    mark = "." if separator == ";" and has_whole_coordinate and not has_both else ","
    cells = ((row.number, cell) for row in [*discs, *keywords] for cell in row.cells)
    marked = [(number, cell) for number, cell in cells if mark in _INNER_MARK.findall(cell)]
    is_decimal_comma = mark == "," and separator == ";"
    may_group = not is_decimal_comma and all(_GROUPED.fullmatch(cell) for _, cell in marked)
    if marked and (has_both or may_group):
        number, cell = marked[0]
        doubt = f"{reprlib.repr(cell)} may mark decimals or thousands"
        cure = "use decimal points throughout, no mark for thousands, and no semicolons"
        raise _LineError(number, f"{doubt}: {cure}")


def _number_in(cell: str, name: str) -> float:
    return _number(cell.replace(",", "."), name)


def _setting(keyword: _Keyword) -> Any:
    with _on_line(keyword.row.number):
        values = [_number_in(cell, keyword.setting) for cell in keyword.row.cells]
        return _validated(keyword.setting, values if len(values) == 2 else values[0])


def _disc_values(cells: Sequence[str]) -> list[Any]:
    """Read x, y and any size. A bad disc is refused here, while its line is known."""
    values = [_number_in(cells[0], "x"), _number_in(cells[1], "y")]
    if any(cells[2:]):
        values.append(_number_in(cells[2], "the radius"))
    Disc(values[0], values[1], values[2] if len(values) == 3 else 1)
    return values


def _text_discs(
    rows: Sequence[_Row], lines: _Lines, layout: _Layout, given: Mapping[str, Any], tick: _Tick
) -> Iterator[list[Any]]:
    """Read each disc. A size that the given radius replaces need not be valid."""
    all_are_replaced = "radius" in given and all(any(row.cells[2:]) for row in rows)
    for number, cells in _ticking(rows, tick, _READING):
        with _on_line(number):
            # With no header, a third cell that is no size at all may show a misread file.
            if all_are_replaced and (lines.header or _value(cells[2]) == 0):
                disc = [*_disc_values(cells[:2]), _value(cells[2])]
            else:
                disc = _with_radius(_disc_values(cells), layout.to_radius)
        yield disc


def _text_contents(
    lines: _Lines, table: _Table, given: Mapping[str, Any], tick: _Tick
) -> _Contents:
    """Return what a text says."""
    rows = _disc_rows(table)
    _refuse_doubtful_marks(rows, (keyword.row for keyword in lines.keywords), lines.separator)
    settings = {keyword.setting: _setting(keyword) for keyword in lines.keywords}
    discs = tuple(_text_discs(rows, lines, table.layout, given, tick))
    notes = tuple(_text_notes(lines, table))
    return _Contents(MappingProxyType(settings), discs, notes, _unread_lines(lines))


# From what a file says to an instance -------------------------------------------------------------


def _unread_notes(contents: _Contents) -> Iterator[_Note]:
    """Name each line whose numbers are not read. If there are no discs, it was meant for one."""
    for line in contents.unread:
        if not contents.discs:
            raise _not_understood(line)
        yield _Note(f"line {line.number} is not read as a disc: {reprlib.repr(line.text.strip())}")


def _replaced_sizes(discs: Sequence[Sequence[Any]]) -> list[Any]:
    """Return the sizes that a given radius replaces: all if every disc has one, and else none.

    A list or an object is no size, since it may be a wall's second end.
    """
    sizes = [disc[2] for disc in discs if len(disc) == 3 and not isinstance(disc[2], list | dict)]
    return sizes if len(sizes) == len(discs) else []


def _check_complete(
    settings: Mapping[str, Any], discs: Sequence[Sequence[Any]], notes: Iterable[_Note]
) -> None:
    """Refuse an instance that lacks an end or a radius, and name what may be meant for it."""
    bare = [i for i, disc in enumerate(discs) if len(disc) == 2]
    if 0 < len(bare) < len(discs) and "radius" not in settings:
        disc = f"disc {bare[0]}, at {reprlib.repr(tuple(discs[bare[0]]))},"
        raise InputError(f"{disc} has no radius: give it one, or give --radius R")
    needed = {"source": "X Y", "target": "X Y"}
    if bare:
        needed["radius"] = "R"
    missing = [name for name in needed if name not in settings]
    if missing:
        flags = " ".join(f"--{name} {needed[name]}" for name in missing)
        column = ", or name a column r, radius or diameter" if "radius" in missing else ""
        clues = "".join(f"; {note.text}" for note in notes if note.is_a_clue)
        raise InputError(f"there is no {' or '.join(missing)}: give {flags}{column}{clues}")


def _instance(contents: _Contents, given: Mapping[str, Any]) -> tuple[Instance, list[str]]:
    """Make an instance, and its notes, from a file's contents and the arguments that override."""
    settings = {**contents.settings, **given}
    discs: Sequence[Sequence[Any]] = contents.discs
    notes = [*contents.notes, *_unread_notes(contents)]
    replaced = _replaced_sizes(discs) if "radius" in given else []
    if replaced:
        discs = [disc[:2] for disc in discs]
    if 0 < sum(map(_is_size, replaced)) < len(replaced):
        notes.append(_Note("every radius is replaced: to replace only a missing one, leave it out"))
    _check_complete(settings, discs, notes)

    with_own_radius = sum(len(disc) == 3 for disc in discs)
    if "radius" in given and not with_own_radius:
        sentences = [note.if_radius_is_replaced or note.text for note in notes]
    else:
        sentences = [note.text for note in notes]
    if "radius" in settings and 0 < with_own_radius == len(discs):
        sentences.append(f"radius {settings['radius']} is not used, as every disc has its own")
    radius = _validated("radius", settings.pop("radius", 1))
    discs = [disc if len(disc) == 3 else (*disc, radius) for disc in discs]
    return Instance(discs=discs, **settings), sentences


def _overrides(**values: Any) -> dict[str, Any]:
    """Return the settings that arguments give. The reader calls them `given`."""
    return {name: _validated(name, value) for name, value in values.items() if value is not None}


# The readings of a text ---------------------------------------------------------------------------
#
# Of the readings that succeed, the one that guessed least wins, and the earliest in a tie. But a
# reading cannot win by leaving out rows or cells that an earlier one has read. If all fail, the one
# that got furthest has found the real fault.


_HASH_AFTER_TEXT = re.compile(r"(?m)^ *[^ #\n][^#\n]*#")  # one that does not start its line
_BEFORE_ANY_HASH = re.compile(r"(?m)^[^#\n]+")  # a line, up to its first #


def _has_weak_header(text: str) -> bool:
    """Tell whether a line near the top names x and y, but may be a title all the same."""
    top = itertools.islice(_BEFORE_ANY_HASH.finditer(text), _MOST_TITLES)
    headers = filter(None, (_names_in(_Line(0, line[0])) for line in top))
    return any(_names_columns(header) and _may_be_a_title(header) for header in headers)


def _hash_meanings(text: str) -> list[re.Pattern[str]]:
    """Return the values of `_Reading.text_hash` that could give different results for a text."""
    meanings = [_NO_HASH]
    if _HASH_AFTER_TEXT.search(text):
        of_words = sum(1 for _ in _HASH_OF_A_WORD.finditer(text))
        if of_words:
            meanings.append(_HASH_OF_A_WORD)
        if text.count("#") > of_words:
            meanings.append(_ANY_HASH)
    return meanings


def _readings(text: str) -> Iterator[_Reading]:
    """Yield the plain reading, and then each other one that could differ for this text."""
    plain = _Reading()
    yield plain  # it is usually enough, and then the text is not searched as below
    hashes = _hash_meanings(text)
    slashes = [False, True] if _SLASHES.search(text) else [False]
    tuples = [False, True] if _TUPLE.search(text) else [False]
    as_title = [False, True] if _has_weak_header(text) else [False]
    for choices in itertools.product(hashes, slashes, tuples, as_title):
        reading = _Reading(*choices)
        if reading != plain:
            yield reading


def _doubtful_names(table: _Table) -> int:
    """Count the names that may be wrongly split: "r // old", or the # of "Mine #" among spaces."""
    count = sum(bool(_SLASHES.search(name)) for name in table.names)
    if table.header and table.header.separator == " ":
        unused = set(_unused_columns(table.layout, len(table.names)))
        lone_hashes = (i for i, name in enumerate(table.names) if name == "#")
        count += sum(i - 1 in unused for i in lone_hashes)
    return count


def _guesses(lines: _Lines, table: _Table) -> int:
    """Count what a reading skips or assumes, where another reading may not need to."""
    skipped = {title.number for title in lines.titles}.union(lines.commented)
    return len(skipped) + table.has_row_names + _doubtful_names(table)


class _Success(NamedTuple):
    instance: Instance
    notes: tuple[str, ...]
    guesses: int
    rows: frozenset[int]  # the lines that it takes for rows
    cells: int  # how many filled cells those have


class _Failure(NamedTuple):
    """How far a reading got."""

    steps: int  # how many of the steps of `_attempt` it finished
    line: int  # the one that it blames, or 0
    reading: _Reading
    error: InputError


def _attempt(
    text: str, reading: _Reading, best: _Success | None, given: Mapping[str, Any], tick: _Tick
) -> _Success | _Failure | None:
    """Read a text in one way. Return None as soon as that cannot win against the `best` so far."""
    most_titles = min(best.guesses - 1, _MOST_TITLES) if best else _MOST_TITLES  # only for speed
    steps = 0
    try:
        lines = _sort_lines(text, reading, most_titles, tick)
        row_lines = frozenset(row.number for row in lines.rows)
        if best and not row_lines.issuperset(best.rows):
            return None
        steps += 1
        rows = _split_rows(lines, tick)
        cells = sum(len(row.cells) - row.cells.count("") for row in rows)
        if best and cells < best.cells:
            return None
        steps += 1
        table = _table(rows, lines, given)
        guesses = _guesses(lines, table)
        if best and guesses >= best.guesses:
            return None
        steps += 1
        _refuse_misfit(table)
        steps += 1
        contents = _text_contents(lines, table, given, tick)
        steps += 1
        instance, notes = _instance(contents, given)
    except InputError as error:
        line = error.number if isinstance(error, _LineError) else 0
        return _Failure(steps, line, reading, error.with_traceback(None))
    return _Success(instance, tuple(notes), guesses, row_lines, cells)


def _progress_of(failure: _Failure) -> tuple[int, ...]:
    """Rank a failure. In a tie, // and parentheses are not blamed, since the reader knows them."""
    return failure.steps, failure.line, failure.reading.slashes, failure.reading.tuples


def _best_reading(text: str, given: Mapping[str, Any], tick: _Tick) -> tuple[Instance, list[str]]:
    best: _Success | None = None
    failures: list[_Failure] = []
    for reading in _readings(text):
        outcome = _attempt(text, reading, best, given, tick)
        if isinstance(outcome, _Failure):
            failures.append(outcome)
        elif outcome:
            best = outcome
        if best and not best.guesses:
            break
    if not best:
        raise max(failures, key=_progress_of).error
    return best.instance, list(best.notes)


# Reading an instance ------------------------------------------------------------------------------

_JSON_START = re.compile(r'\s*(?:\{|\[\s*[-0-9\[\]{"])')  # not a title such as [survey]
_JSON_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")  # a whole object on a line, then another
_WRAPPED_JSON = re.compile(
    r"""(?: (?s:.*?) ``` \w*                        # after a Markdown fence:  ```json
          | \s* /\* (?s:.*?) \*/                    # after a comment:         /* a */
          | (?: \s* (?: // | \# ) .* \n )+ )        # after lines of comment:  // a
        \s* (?: \{ \s* " | \[ \s* [\[{] )           # JSON starts:             {"  or  [[
    """,
    re.VERBOSE,
)
# What suggests each of these faults, in a file that cannot be parsed. The patterns are verbose.
_OTHER_FORMATS = {
    "if this is YAML, save it as JSON": r"""
          (?m: ^ [ ]* \w+ : [ ]* (?: \[ | \n [ ]* - [ ] ) )     # source: [0, 0]
        | (?m: ^ - [ ]+ (?: [\[{] | \w+ : ) )                   # - x: 5
    """,
    "if this is Markdown or LaTeX, save the table as CSV, or the JSON on its own": r"""
          ```                       # a fence
        | \| \s? :? --              # the rule under a header:  |---|
        | \\\\ [ ]* \n              # the end of a row:         5 & 0 \\
        | \\begin\{                 # \begin{tabular}
    """,
    "JSON has no comments, so remove any": r"""
        \A (?= [^\[{]* [\[{] \s* [\[{"/] )          # The first bracket is JSON's,
        (?s:.*?) (?<![^\s,]) / [/*]                 # and somewhere a word starts with // or /*.
    """,
    "JSON allows no comma before ] or }": r"""
        \A \s* [\[{] (?s:.*) [\]}"\w] \s* , \s* [\]}]           # [5, 0, 1,]
    """,
    "if its encoding is Shift JIS, GBK or Big5, save it as UTF-8": r"""
        \A \s* [\[{] (?s:.*) [\x80-\u2122] \\       # A character's second byte is a backslash,
        (?: [^"\\/bfnrtu] | " \s* [,}] )            # which makes a bad escape, or hides a quote.
    """,
}


def _with_guessed_format(error: InputError, text: str) -> str:
    """Return the message for a refusal, with any guess at a format that is not read."""
    if _WRAPPED_JSON.match(text) and not _JSON_START.match(text):
        return "JSON has no comments or fences: save the JSON on its own"
    if isinstance(error, _Unparsed):
        for cure, pattern in _OTHER_FORMATS.items():
            if re.search(pattern, text, re.VERBOSE):
                return f"{error}; {cure}"
    return str(error)


def _parsed(text: str, given: Mapping[str, Any], tick: _Tick) -> tuple[Instance, list[str]]:
    """Return the instance in a text of any format, and the notes on it."""
    if len(text) > MAX_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    try:
        if _JSON_START.match(text):
            return _instance(_json_contents(_json(text), given, tick), given)
        return _best_reading(text, given, tick)
    except InputError as error:
        raise InputError(_with_guessed_format(error, text)) from None


def _logged(instance: Instance, notes: list[str], place: str = "") -> Instance:
    for note in dict.fromkeys(notes):
        import logging

        logging.getLogger("onp_ref").warning("%s%s", place, _printable(note))
    return instance


def loads(data: str | bytes) -> Instance:
    """Read an instance from the contents of a text, CSV or JSON file.

    Numbers that are not read, and guesses, are logged as warnings on the logger "onp_ref".
    """
    _require(data, "the contents of a file, as text or bytes: load takes its name", "startswith")
    return _logged(*_parsed(_text(data), {}, _clock()))


# What an answer claims ----------------------------------------------------------------------------

_PRINT_NULL = "if no path is within K, print null as the cost"
_PRINT_THIS = f'print a line such as {{"cost": 4.25}}, and {_PRINT_NULL}'


class _Claim(NamedTuple):
    """What an answer says. It may leave out the path, and the discs that it neutralizes."""

    cost: float | None  # None claims that there is no path
    path: tuple[Piece, ...] | None = None
    neutralized: frozenset[int] | None = None
    numerals: Mapping[float, str] = MappingProxyType({})  # how its numbers were printed


def _claimed_point(value: Any, name: str) -> Point:
    record = _lower_keys(value) if isinstance(value, dict) else {}
    if "x" in record and "y" in record:
        value = record["x"], record["y"]
    x, y = _items(_unboxed(value), name, "[x, y]", 2)
    return _point((_unboxed(x), _unboxed(y)), name, 1e150)  # as large as can be squared


def _is_piece(value: Any) -> bool:
    """Tell whether an item of a path is meant as a segment or an arc, and not as a point."""
    keys = _lower_keys(value) if isinstance(value, dict) else {}
    return isinstance(value, Piece) or "from" in keys or (bool(keys) and "x" not in keys)


def _piece(value: Any, name: str) -> Piece:
    if isinstance(value, Piece):
        value = _piece_data(value)
    elif isinstance(value, dict) and "from" not in value:
        value = _lower_keys(value)
    if not isinstance(value, dict) or ("center" in value) != ("sweep" in value):
        raise InputError(f"{name} must have from and to, and if it is an arc, center and sweep")
    start, end = (_claimed_point(value.get(key), f"{name}'s {key}") for key in ("from", "to"))
    if _unboxed(value.get("center")) is None:
        return Segment(start, end)
    center = _claimed_point(value["center"], f"{name}'s center")
    return Arc(start, end, center, _real(_unboxed(value["sweep"]), f"{name}'s sweep"))


def _claimed_path(path: Any) -> tuple[Piece, ...]:
    """Read a list of pieces, or a list of points that segments join."""
    items = _listed(path, "the path")
    if any(map(_is_piece, items)):
        return tuple(_piece(item, f"piece {i}") for i, item in enumerate(items))
    points = [_claimed_point(item, f"point {i}") for i, item in enumerate(items)]
    return tuple(map(Segment, points, points[1:] or points))


def _claimed_discs(listed: Any) -> frozenset[int]:
    if isinstance(listed, numbers.Real):
        listed = [listed]
    elif isinstance(listed, set | frozenset):
        listed = list(listed)
    discs = _items(listed, "neutralized", "a list")
    return frozenset(_whole(_unboxed(disc), "a neutralized disc") for disc in discs)


def _answer_fields(answer: Any) -> dict[Any, Any]:
    """Return any form of answer as a dict like the JSON answer."""
    if isinstance(answer, Solution):  # a field that was left at its default claims nothing
        listed = None if answer.theta and not answer.neutralized else answer.neutralized
        return vars(answer) | {"path": answer.path or None, "neutralized": listed}
    value = answer.cost if isinstance(answer, Result) else _unboxed(answer)
    if value is None and isinstance(answer, list | tuple | dict):  # an empty one is not "no path"
        return {}
    if not isinstance(value, dict):
        return {"cost": value}
    return value if "cost" in value else _lower_keys(value)


def _claim(answer: Any) -> _Claim:
    """Read a `Solution`, a dict like the JSON answer, a bare cost, or None for "no path"."""
    data = _answer_fields(answer)
    if "cost" not in data:
        raise InputError(f'there is no "cost": {_PRINT_THIS}')
    cost = _unboxed(data["cost"])
    status = _unboxed(data.get("status"))
    no_path = cost is None or str(cost).lower() in ("inf", "infinity")
    contradictions = ("optimal", "feasible") if no_path else ("infeasible",)
    if status in contradictions:
        raise InputError(f"the status {status} contradicts the cost: {_PRINT_NULL}")
    if no_path:
        return _Claim(None)
    try:
        cost = _real(cost, "the cost", -1e300, 1e300)
    except InputError as error:
        cure = "in Python, pass text through json.loads" if type(answer) in (str, bytes) else ""
        raise InputError(f"{error}; {cure or _PRINT_NULL}") from None
    # R writes null as {}.
    given = {key: value for key, value in data.items() if not isinstance(value, dict) or value}
    if given.get("path") is None:
        return _Claim(cost)
    path = _claimed_path(given["path"])
    if given.get("neutralized") is None:
        return _Claim(cost, path)
    return _Claim(cost, path, _claimed_discs(given["neutralized"]))


# Finding answers in a solver's output -------------------------------------------------------------

_ESCAPE_CODE = re.compile(
    r"""\x1b (?: \[ [0-?]* [ -/]* [@-~]                     # a colour or a movement of the cursor,
    | [\]PX^_] [^\x07\x1b\n]* (?: \x07 | \x1b\\ )           # a string, such as a window's title,
    | [ -/]* [0-z] )                                        # or a short code""",
    re.VERBOSE,
)
_JSON_LIKE_LINE = re.compile(r"""(?m)^[ \t]*([{"'\],].*)""")  # it may start or go on with an object
_COST_KEY = re.compile(r"""["']cost["']\s*(?::|$)""")
_COST_LINE = re.compile(r"""(?im)^[ \t]*\{.*["']cost["'].*""")  # {"name": "a", "cost": 4.25}
_BARE_COST = re.compile(r"\s*(?:-?[0-9][-+0-9.eE]*|null|Infinity)\s*")
_LIST_ITEM = re.compile(  # a line of an indented list
    r"""^ .* (?: , [ \t]* $             # It ends in a comma,
               | (?= \n [ \t]* \] ) )   # or the next line closes the list.
    """,
    re.VERBOSE | re.MULTILINE,
)
_KEY_OR_INFINITY = re.compile(
    r"""  (?P<string> " [^"\n]* " ) (?P<colon> \s* : )?     # a string or a key:    "Cost":
        | (?<![\w.-]) \+? inf (?:inity)? \b                 # as C prints it:       inf
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LONE_VALUE = re.compile(  # a line that may be meant as a bare cost, though it may be unreadable
    r"""^ [ \t\["]* [-+]?
        (?: [0-9] [-+0-9.,e]*                       # 4.25, or [4,25]
          | null | none | nan | inf | infinity )    # None, or "inf"
        [ \t\]"]* $
    """,
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_AT_THE_COST = r'(?:^|"cost"\s*:)\s*'
_MISTAKES = {  # what shows each of these mistakes, at the end of an output that cannot be read
    "it has a decimal comma, so use the C locale to print it": _AT_THE_COST + "-?[0-9]+,[0-9]",
    "JSON needs double quotes, so use json.dumps to print a Python dict": "'cost'",
    "the answer must start a line": r'^\s*[^{\s\[].*\{\s*"cost"',  # Result: {"cost": 4.25}
    "the cost is not a finite number": _AT_THE_COST + "(?:-?nan|-inf|none)",
}
_LOG_DECODER = json.JSONDecoder(parse_int=float)


def _printed(output: bytes) -> str:
    """Decode what a solver printed. Unlike a file, it may hold a terminal's control codes."""
    return _text(_CONTROL.sub(" ", _ESCAPE_CODE.sub("", _decode(output))))


def _object_at(text: str, starts: list[int], i: int) -> tuple[dict[str, Any], int]:
    """Return the JSON object at `starts[i]` and its length, or nothing if it is broken.

    An error takes time for all the text that the decoder was given, so it gets a little at first.
    """
    for lines in (1, 64, len(starts)):
        part = text[starts[i] : starts[i + lines] if i + lines < len(starts) else None]
        try:
            return _LOG_DECODER.raw_decode(part)
        except (json.JSONDecodeError, RecursionError) as error:
            if getattr(error, "pos", 0) < len(part):
                break
    return {}, 0


def _answers_in(text: str, fold: Callable[[str], str] = str) -> Iterator[slice]:
    """Yield the place of each JSON object that starts a line and has a cost, even a broken one.

    Keys are passed through `fold` before they are compared with "cost".
    """
    starts = [line.start(1) for line in _JSON_LIKE_LINE.finditer(text)]
    end = 0
    for i, line in enumerate(_JSON_LIKE_LINE.finditer(text)):
        if starts[i] < end:  # the line is inside the last object
            continue
        value, length = _object_at(text, starts, i) if line[1].startswith("{") else ({}, 0)
        end = starts[i] + length
        if "cost" in map(fold, value):
            yield slice(starts[i], end)
        elif not length and _COST_KEY.search(fold(line[1])):
            yield slice(*line.span(1))


def _answer_lines(text: str) -> Iterator[re.Match[str]]:
    """Find the answers in a stream that has one for each case: a file, or a process's output.

    An answer is a line that starts with { and has a cost. Every other line is a log.
    """
    return (line for line in _COST_LINE.finditer(text) if any(_answers_in(line[0], str.lower)))


def _may_be_an_answer(line: str) -> bool:
    return any(_answer_lines(line.lstrip(" ["))) or bool(_LONE_VALUE.match(line))


def _starts_with_a_notice(lines: Sequence[str]) -> bool:
    """Tell whether the first line is plain text above some answers, as a runtime may print it."""
    if not lines or "{" in lines[0] or _may_be_an_answer(lines[0]):
        return False
    return any(map(_may_be_an_answer, lines))


def _answer_and_log(part: str) -> tuple[str, str]:
    """Cut a part of a file where its answer ends, which may be past its first line."""

    def as_digits(found: re.Match[str]) -> str:  # JSON has no inf, and the length must not change
        return found[0] if found["string"] else "9" * len(found[0])

    places = _answers_in(_KEY_OR_INFINITY.sub(as_digits, part), str.lower)
    end = next(places, slice(len(part))).stop
    return part[:end], part[end:]


def _one_for_each(text: str, count: int) -> list[tuple[str, str]]:
    """Cut a file into `count` answers, if it has so many. Each comes with the log after it.

    Bare costs count only if the JSON answers are too few, since a log has numbers too. A line that
    is no answer stands for a case only if every line does, and the first is no notice.
    """
    starts = [line.start() for line in _answer_lines(text)]
    if len(starts) == count:
        return [_answer_and_log(text[i:j]) for i, j in itertools.pairwise([*starts, None])]
    lines = [line.text for line in _filled_lines(text)]
    if len(lines) != count or _starts_with_a_notice(lines):
        lines = list(filter(_may_be_an_answer, _LIST_ITEM.sub("", text).split("\n")))
    return [(line, "") for line in lines]


def _respelled(text: str) -> str:
    """Put the keys in a solver's output in lower case, and spell C's inf as JSON readers do."""

    def respell(found: re.Match[str]) -> str:
        if not found["string"]:
            return "Infinity"
        return found[0].lower() if found["colon"] else found[0]

    return _KEY_OR_INFINITY.sub(respell, text)


def _why_unreadable(text: str, error: InputError) -> str:
    """Name the mistake in a solver's output, if it is a usual one."""
    last = text[text.rfind("\n{") + 1 :]
    brackets = _brackets(last)
    if last.startswith("{") and brackets.count("{") > brackets.count("}"):
        return "the answer ends before its JSON does: flush it, then exit"
    for mistake, pattern in _MISTAKES.items():
        if re.compile(pattern, re.IGNORECASE | re.MULTILINE).search(text, len(text) - 2000):
            return mistake
    return str(error)


def _answer(text: str, finished: bool, **hooks: Any) -> tuple[Any, str]:
    """Return the answer in a solver's output, and any `_doubt` about which line that is.

    The last JSON answer is taken even if it is broken: an earlier one must not stand in. Other
    spellings are tried only if that fails. A bare cost may end a log, but only once the solver has
    `finished`, since a log has numbers too.
    """

    def last_answer(text: str) -> tuple[Any, str]:
        places = list(_answers_in(text))
        place = places[-1] if places else slice(0, len(text))
        return _json(text[place], **hooks), _doubt(text[place], text[place.stop :])

    with contextlib.suppress(InputError):
        return last_answer(text)
    text = _respelled(text)
    last_line = text.rstrip().rpartition("\n")[2]
    bare = finished and _BARE_COST.fullmatch(last_line) and not _COST_KEY.search(text)
    try:
        return last_answer(last_line if bare else text)
    except InputError as error:
        raise InputError(_why_unreadable(text, error)) from None


def _doubt(taken: str, rest: str) -> str:
    """Warn if the output that follows an answer has a line that could be another answer."""

    def cost(answer: str) -> float:
        with contextlib.suppress(InputError):
            claimed = _claim(_json(_respelled(answer))).cost
            return math.inf if claimed is None else claimed
        return math.nan

    later = [rest[place] for place in _answers_in(rest, str.lower)] + _LONE_VALUE.findall(rest)
    taken_cost = cost(taken) if later else math.nan
    for line in dict.fromkeys(later):
        if not math.isclose(cost(line), taken_cost):
            first, second = (" ".join(answer.split())[:80] for answer in (taken, line))
            return (
                f"The line {first} was taken as the answer, and the later line {second} was not. "
                'To remove the doubt, print one answer with the key "cost" in lower case, and '
                "send the log to standard error."
            )
    return ""


# Writing ------------------------------------------------------------------------------------------


def _instance_data(instance: Instance) -> dict[str, Any]:
    data = vars(instance) | {"discs": [(d.x, d.y, d.r) for d in instance.discs]}
    return {key: value for key, value in data.items() if value is not None}


def _piece_data(piece: Piece) -> dict[str, Any]:
    _require(piece, "a Segment or an Arc", "start end")
    arc = {"center": piece.center, "sweep": piece.sweep} if isinstance(piece, Arc) else {}
    return {"from": piece.start, "to": piece.end, **arc}


def _json_form(value: Any) -> Any:
    """Convert what `json` cannot write, such as a Fraction, or a NumPy number or array."""
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    _require(value, "a number, in a Solution", "tolist")
    return value.tolist()


def dumps(value: Instance | Solution) -> str:
    """Return an instance or an answer as one line of JSON, in full precision."""
    if isinstance(value, Instance):
        return json.dumps(_instance_data(value))
    if not isinstance(getattr(value, "path", None), Iterable):
        raise InputError(_WRONG_TYPE.format(type(value).__name__, "an Instance or a Solution"))
    data = vars(value) | {"path": list(map(_piece_data, value.path))}
    return json.dumps(data, default=_json_form)


def _case_json(instance: Instance, with_graph: bool, tick: _Tick) -> str:
    """Return the line that a solver reads."""
    if not with_graph:
        return dumps(instance)
    graph = " ".join(_graph_lines(_whole_graph(instance, tick), instance))
    return f'{dumps(instance).removesuffix("}")}, "graph": {graph}}}'


def _named_json(name: str, case: str) -> str:
    return f'{{"name": {json.dumps(name)}, {case[1:]}'


def _printable(text: str) -> str:
    """Spell out line breaks and control characters, so that a user's text stays one inert line."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _K_and_C(instance: Instance) -> str:
    lattice = f", lattice step {instance.lattice:g}" if instance.lattice else ""
    return f"K = {instance.K}, C = {instance.C:.10g}{lattice}"


def _graph_lines(graph: Graph, instance: Instance) -> Iterator[str]:
    """Yield the graph as JSON, one vertex or edge to a line."""
    yield f'{{"source": {_SOURCE}, "target": {_TARGET}, "K": {instance.K}, "C": {instance.C!r},'
    yield '"directed": true, "vertices": ['
    for v, point in enumerate(graph.points, 1):
        yield json.dumps(point) + ("," if v < len(graph.points) else "")
    yield '], "edges": ['
    for i, e in enumerate(graph.edges, 1):
        edge = {"from": e.tail, "to": e.head, "length": e.length, "theta": e.theta}
        yield json.dumps(edge | {"discs": e.discs}) + ("," if i < len(graph.edges) else "")
    yield "]}"


def _lp_lines(graph: Graph, instance: Instance) -> Iterator[str]:
    """Yield equations 1 to 6 in LP format, one term to a line. x<i> is edge i of the graph."""
    yield "\\ The obstacle neutralization problem, as Alkaya and Oz's integer program"
    yield "Minimize\n cost:"
    flow: dict[Hashable, list[str]] = collections.defaultdict(list)
    for i, e in enumerate(graph.edges):
        yield f"  + {e.length + instance.C * e.theta!r} x{i}"  # (1)
        flow[e.tail].append(f"  + x{i}")
        flow[e.head].append(f"  - x{i}")
    yield "Subject To"
    for v, terms in flow.items():  # (2), (3) and (4), each as flow out less flow in
        yield "\n".join([f" flow{v}:", *terms, f"  = {(v == _SOURCE) - (v == _TARGET)}"])
    yield " budget:"  # (5)
    yield from (f"  + {e.theta!r} x{i}" for i, e in enumerate(graph.edges) if e.theta or not i)
    yield f"  <= {min(instance.K, 10**15)}\nBinary"  # (6)
    yield from (f" x{i}" for i in range(len(graph.edges)))
    yield "End"


def _covering_discs(instance: Instance) -> Iterator[str]:
    """Name the discs that contain the source or the target, if there are more than K of them."""
    circles = [circle for circle in _circles(instance) if _unavoidable(instance, circle)]
    for name, point in (("source", instance.source), ("target", instance.target)):
        discs = [f"disc {c.disc} at ({c.x:g}, {c.y:g})" for c in circles if _inside(point, c)]
        if discs and len(circles) > instance.K:
            more = f" and {len(discs) - 10} more" if len(discs) > 10 else ""
            yield f"  the {name} lies inside {', '.join(discs[:10])}{more}"


def _summary(instance: Instance, solution: Solution, plain: bool) -> Iterator[str]:
    """Yield the answer for a person, with two decimals, or more for a small instance."""
    size = min([d.r for d in instance.discs] + [solution.length or 1.0])
    places = max(2, 2 - math.floor(math.log10(size)))

    def show(*values: float) -> str:
        shown = ", ".join(f"{round(value, places) + 0:.{places}f}" for value in values)
        return f"({shown})" if values[1:] else shown

    yield f"{_count(len(instance.discs), 'disc')}, {_K_and_C(instance)}, method {solution.method}"
    if solution.cost is None or solution.length is None:
        yield f"no path within K = {instance.K}"
        yield from _covering_discs(instance)
        return
    proof = "optimal" if solution.status == "optimal" else "feasible, not proved optimal"
    proof += "" if solution.method == "exact" else "; every entry to a disc is paid"
    yield f"cost {show(solution.cost)} ({proof})"
    yield f"length {show(solution.length)}"
    paper = solution.paper_cost
    if solution.method == "exact" and paper != solution.cost:
        finds = "finds no path" if paper is None else f"gives {show(paper)}"
        yield f"the paper's algorithm {finds}: it pays per entry, and this route re-enters a disc"
    entries = f", {solution.theta} entries" if solution.theta != len(solution.neutralized) else ""
    yield f"neutralized {len(solution.neutralized)}{entries}"
    for i in solution.neutralized:
        yield f"  disc {i} at {show(instance.discs[i].x, instance.discs[i].y)}"
    yield f"route from {show(*instance.source)}"
    for piece in solution.path:
        if isinstance(piece, Arc):
            way = "clockwise" if piece.sweep < 0 else "counter-clockwise"
            turn = f"{math.degrees(abs(piece.sweep)):.1f} degrees {way}"
            yield f"  arc to {show(*piece.end)}, {turn} about {show(*piece.center)}"
        else:
            yield f"  segment to {show(*piece.end)}"
    if solution.method == "paper" and not plain:  # its figures would be the reduced graph's
        yield "add --plain to see alpha* and the number of paths retrieved"
    elif solution.method != "exact":
        cause = "C is too small to divide by" if instance.C else "C = 0"
        alpha = f"undefined, as {cause}" if solution.alpha is None else f"{solution.alpha:.6g}"
        yield f"alpha* {alpha}; {_count(solution.paths_retrieved, 'path')} retrieved"


# Drawing ------------------------------------------------------------------------------------------


_Spot = tuple[float, float, float]  # the x, y and r of a disc, unchecked


def _along(piece: Piece, parts: int = 8) -> list[Point]:
    """Return a segment's ends, or points that cut an arc into equal parts."""
    if isinstance(piece, Segment):
        return [piece.start, piece.end]
    start = complex(*piece.start)
    radius = start - complex(*piece.center)
    angles = (piece.sweep * k / parts for k in range(parts))
    # The step from the start is radius (e^(i angle) - 1), written so that a flat arc keeps it.
    points = (start + radius * complex(-2 * math.sin(a / 2) ** 2, math.sin(a)) for a in angles)
    return [(point.real, point.imag) for point in points] + [piece.end]


class _View(NamedTuple):
    """The part of the plane in a picture, and its pixels to a unit."""

    left: float
    top: float
    scale: float
    width: float
    height: int

    def at(self, point: Point) -> Point:
        x, y = point[0] - self.left, self.top - point[1]
        return round(x * self.scale, 2), round(y * self.scale, 2)

    def holds(self, point: Point) -> bool:
        x, y = self.at(point)
        return 0 < x < self.width and 0 < y < self.height

    def clipped(self, segment: Segment) -> Segment:
        """Return the part of a segment that is near the view. Some viewers garble a huge line."""
        reach = 1000 / self.scale
        if segment.length <= reach:
            return segment
        start = complex(*segment.start)
        way = (complex(*segment.end) - start) / segment.length
        nearest = ((complex(self.left, self.top) - start) / way).real  # to the view's corner
        first = start + way * min(max(nearest - reach, 0), segment.length)
        last = start + way * min(max(nearest + reach, 0), segment.length)
        return Segment((first.real, first.imag), (last.real, last.imag))

    def route(self, path: Iterable[Piece], style: str) -> str:
        moves = []
        for piece in path:
            if isinstance(piece, Arc):  # y is flipped, so counter-clockwise is SVG's sweep flag 0
                r = piece.radius * self.scale
                move = f"A {r:.2f} {r:.2f} 0 0 {int(piece.sweep < 0)}"
            else:
                move = "L"
                piece = self.clipped(piece)
            first, *rest = map(self.at, _along(piece, 4))
            moves += [f"M {first[0]} {first[1]}", *(f"{move} {x} {y}" for x, y in rest)]
        return f'<path d="{" ".join(moves)}" fill="none" stroke-linecap="round" {style}/>'


def _view(points: Iterable[Point], discs: Iterable[Iterable[float]]) -> _View:
    """Return the view that just holds these points and discs."""
    corners = [(x + k * r, y + k * r) for x, y, r in discs for k in (-1, 1)]
    xs, ys = zip(*points, *corners, strict=True)
    left, right = min(xs), max(xs)
    bottom, top = min(ys), max(ys)
    scale = 560 / max(right - left, top - bottom, 1 / MAX_NUMBER)
    height = round((top - bottom) * scale) + 80
    return _View((left + right) / 2 - 320 / scale, top + 40 / scale, scale, 640, height)


def _subjects(
    instance: Instance, ours: Sequence[Piece], theirs: Sequence[Piece], marked: Iterable[int]
) -> list[_Spot]:
    """Return what the picture of a failure must show, each as a disc, the most important first.

    Those are the marked discs, the point where the two paths part, the other discs, s and t.
    """
    discs = [(d.x, d.y, d.r) for d in instance.discs]
    s, t = instance.source, instance.target
    ends = [(*end, math.dist(s, t) / 8) for end in (s, t) if s != t]
    size = min((r for _, _, r in discs + ends), default=1.0)
    strays = (p for p in theirs if all(_distance(p.end, piece) > size / 100 for piece in ours))
    parting = [(*piece.start, size) for piece in itertools.islice(strays, 1)]
    smallest_first = sorted(discs, key=lambda disc: disc[2])
    return [discs[i] for i in marked if i < len(discs)] + parting + smallest_first + ends


def _with_close_ups(whole: _View, subjects: list[_Spot]) -> list[_View]:
    """Add a view around each of the first three subjects that no earlier view shows clearly."""
    views = [whole]
    for x, y, r in subjects:
        is_clear = any(r * view.scale >= 6 and view.holds((x, y)) for view in views)
        if len(views) <= 3 and not is_clear:
            near = [spot for spot in subjects if math.dist(spot[:2], (x, y)) + spot[2] <= 20 * r]
            views.append(_view([(x - 4 * r, y - 2 * r), (x + 4 * r, y + 2 * r)], near))
    return views


def _svg_grid(view: _View, step: float) -> str:
    x0, y0 = view.at((math.floor(view.left / step) * step, math.ceil(view.top / step) * step))
    pitch = step * view.scale
    columns, rows = int((view.width - x0) / pitch), int((view.height - y0) / pitch)
    lines = [f"M {x0 + k * pitch:.2f} 0 V {view.height}" for k in range(columns + 1)]
    lines += [f"M 0 {y0 + k * pitch:.2f} H {view.width}" for k in range(rows + 1)]
    return f'<path d="{" ".join(lines)}" stroke="#dde1e6" stroke-width="0.6"/>'


_NUMBERED = 20  # a picture of at most this many discs numbers them all
_UNPAID = 'fill="#8a94a0" fill-opacity="0.25" stroke="#5b6570"'
_PAID = 'fill="#f5a623" fill-opacity="0.45" stroke="#b36b00" stroke-width="1.5"'
_WRONG = 'fill="#d1242f" fill-opacity="0.3" stroke="#d1242f" stroke-width="2"'
_OURS = 'stroke="#0b5cd5" stroke-width="3"'
_THEIRS = 'stroke="#d1242f" stroke-width="2" stroke-dasharray="7 6"'


def _svg_text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{html.escape(_printable(words))}</text>'


def _svg_circle(x: float, y: float, r: float, style: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{r:.2f}" {style}/>'


def _svg_instance(
    view: _View, instance: Instance, marked: dict[int, str], routes: list[str]
) -> Iterator[str]:
    """Yield the layers from the bottom up. Discs are numbered if they are marked or few."""
    if instance.lattice and instance.lattice * view.scale >= 4:
        yield _svg_grid(view, instance.lattice)
    numbers_at = collections.defaultdict(list)
    for i, d in sorted(enumerate(instance.discs), key=lambda item: item[0] in marked):
        yield _svg_circle(*view.at((d.x, d.y)), d.r * view.scale, marked.get(i, _UNPAID))
        if i in marked or len(instance.discs) <= _NUMBERED:
            numbers_at[view.at((d.x, d.y))].append(str(i))
    yield from routes
    for (x, y), discs in numbers_at.items():
        yield _svg_text(x, y + 4, ", ".join(discs), 'font-size="11" text-anchor="middle"')
    for name, end, dy in (("source", instance.source, -10), ("target", instance.target, 20)):
        x, y = view.at(end)
        yield _svg_circle(x, y, 4.5, 'fill="#1c2128"')
        yield _svg_text(x, y + dy, name, 'font-weight="bold" text-anchor="middle"')


def _svg_close_up(view: _View, y: int, layers: str) -> Iterator[str]:
    """Clip a view by making it a pattern, since Qt skips a nested <svg> and ignores a clip path."""
    name = f"view-{y}-{binascii.crc32(layers.encode())}"  # unique among the pictures on a web page
    box = f'y="{y}" width="{view.width}" height="{view.height}"'
    pattern = f'<pattern id="{name}" {box} patternUnits="userSpaceOnUse">{layers}</pattern>'
    yield f"<defs>{pattern}</defs>"  # or Qt before 6.7 would paint it over the main view
    yield f'<rect {box} fill="url(#{name})" stroke="#1c2128"/>'
    yield _svg_text(20, y + 22, f"close-up, {view.width / view.scale:.3g} wide")


def _svg_legend(y: float, method: str, has_other: bool, has_wrong: bool) -> Iterator[str]:
    yield _svg_circle(20, y, 7, _UNPAID) + _svg_text(32, y + 5, "disc")
    yield _svg_circle(82, y, 7, _PAID) + _svg_text(94, y + 5, "neutralized")
    yield f'<path d="M 188 {y} h 24" {_OURS}/>' + _svg_text(218, y + 5, f"route ({method})")
    if has_other:
        yield f'<path d="M 330 {y} h 33" {_THEIRS}/>' + _svg_text(368, y + 5, "solver under test")
    if has_wrong:
        yield _svg_circle(516, y, 7, _WRONG) + _svg_text(528, y + 5, "wrongly met")


def _in_floats(piece: Piece) -> Piece:
    """Return a piece whose numbers are floats. A user's own may hold Fractions or Decimals."""
    _require(piece, "a Segment or an Arc: `other` holds a path's pieces, not points", "start end")
    return _piece(_piece_data(piece), "a piece")


def to_svg(
    instance: Instance,
    solution: Solution,
    *,
    other: Sequence[Piece] | None = None,
    note: str = "",
    wrongly_met: Sequence[int] = (),
) -> str:
    """Draw the instance and its solution, with y up, and optionally an `other` path and a `note`.

    The discs in `wrongly_met` are marked and numbered. With a note, as for a failure, close-ups are
    added of what would be too small to see. The picture has its own white background, so that it
    looks the same in light and dark viewers.
    """
    _require(instance, "an Instance", _INSTANCE_FIELDS)
    _require(solution, "a Solution, such as solve returns", "path neutralized cost method")
    other = () if other is None else _items(other, "`other`", "a list of Segments and Arcs")
    ours = list(map(_in_floats, solution.path))
    theirs = list(map(_in_floats, other))
    points = (p for piece in [*ours, *theirs] for p in _along(piece))
    views = [_view([instance.source, instance.target, *points], instance.discs)]
    marked = dict.fromkeys(solution.neutralized, _PAID) | dict.fromkeys(wrongly_met, _WRONG)
    if note:
        views = _with_close_ups(views[0], _subjects(instance, ours, theirs, wrongly_met))
    paths = [(path, style) for path, style in ((ours, _OURS), (theirs, _THEIRS)) if path]
    panels: list[str] = []
    bottom = 0
    width = views[0].width
    for view in views:
        routes = [view.route(path, style) for path, style in paths]
        layers = "\n".join(_svg_instance(view, instance, marked, routes))
        panels += _svg_close_up(view, bottom, layers) if bottom else [f"<g>{layers}</g>"]
        bottom += view.height
    cost = "no path" if solution.cost is None else f"cost {float(solution.cost):.8g}"
    caption = [f"{_K_and_C(instance)}: {cost}", *textwrap.wrap(note, 78)]
    if marked or 0 < len(instance.discs) <= _NUMBERED:
        caption.append("The discs are numbered from 0, in the order of the file.")
    height = bottom + 44 + 20 * len(caption)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="14" fill="#1c2128">',
        f'<rect width="{width}" height="{height}" fill="#ffffff"/>',
        *panels,
        *_svg_legend(bottom + 16, solution.method, bool(other), _WRONG in marked.values()),
        *(_svg_text(20, bottom + 48 + 20 * i, line) for i, line in enumerate(caption)),
    ]
    return "\n".join([*lines, "</svg>"])


# Part IV. Judging =================================================================================

import dataclasses
import random

__all__ += ["Verdict", "Report", "FAMILIES", "verify", "generate"]

# Verdicts -----------------------------------------------------------------------------------------

TOLERANCE = 1e-6  # the default for judging claims: see `verify`
_COARSE = 10  # rounding that hides more than this many tolerances leaves a claim undecided
_LENGTH_SHARE = 1e-3  # a length is untested if the tolerance on the price hides this much of it
_GROWTH = 1e-7  # touching decides a case if radii that grow by this share change its optimum
_KEPT_OUTPUT = 1_000_000  # how many bytes a verdict keeps, from the end of a solver's output

_GOOD = ("agrees", "within-gap")
_MISTAKEN = ("invalid-path", "cost-mismatch", "suboptimal", "below-optimum", "wrong-feasibility")
_NO_ANSWER = ("crashed", "timed-out", "unreadable")
_LATE = ("timed-out", "too-slow")
VERDICTS = (*_GOOD, "undecided", "too-slow", *_MISTAKEN, *_NO_ANSWER, "oracle-beaten")


@dataclass(frozen=True)
class Verdict:
    """The judgement of one claimed answer to `instance`. It is true only if it passed."""

    kind: str  # one of VERDICTS
    message: str
    instance: Instance
    solution: Solution  # the oracle's answer
    path: tuple[Piece, ...] | None = None  # the claimed path, if one could be read
    output: str = ""  # the claim, as the solver gave it
    stderr: str = ""
    name: str = ""  # the case's name in `check`
    cost: float | None = None  # the claimed cost
    wrongly_met: tuple[int, ...] = ()  # discs that the claimed path meets, but cannot pay for
    seconds: float | None = dataclasses.field(default=None, compare=False)  # if `check` ran it
    oracle_seconds: float = dataclasses.field(default=0.0, compare=False)
    thorough: bool = False
    file: str = ""  # where `check` saved the instance
    length_untested: bool = False  # whether the price is so high that the tolerance hides length
    doubt: str = ""  # a warning, if a later line of the output could have been the answer
    shrunk_from: int | None = None  # how many discs the case had, if it has been shrunk
    partly_shrunk: bool = False  # whether the time to shrink it ran out
    earlier: tuple[Instance, ...] = ()  # the cases before it, if it fails only after them
    strict: bool = False  # whether "too-slow" and "undecided" count as failures
    idle: bool = False  # whether the solver waited for more input until its time was up
    place: int = dataclasses.field(default=-1, compare=False)  # among the cases of `check`, from 0

    @property
    def passed(self) -> bool:
        if self.kind == "undecided":
            return not (self.thorough or self.strict)
        return self.kind in _GOOD or (self.kind == "too-slow" and not self.strict)

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True)
class _Criteria:
    """What claims are judged by."""

    method: str
    tolerance: float
    gap: float  # in percent
    thorough: bool
    strict: bool = False

    def __post_init__(self) -> None:
        tolerance = _real(self.tolerance, "the tolerance", 0, 0.5)
        _set_fields(self, tolerance=tolerance, gap=_real(self.gap, "the gap", 0))
        if self.method not in ("exact", "paper"):
            raise InputError(f"claims are judged by the method exact or paper, not {self.method!r}")


class _Allowance(NamedTuple):
    """How far the numbers of an answer may be from the truth."""

    relative: float
    cost: float
    point: float


def _significant_digits(number: decimal.Decimal) -> int:
    """Count the digits that were printed. 4500.0 may be rounded to three, but 4.500 has four."""
    _, digits, exponent = number.as_tuple()
    if int(exponent) < -1 or (exponent == -1 and digits[-1]):
        return len(digits)
    return max(3, len(bytes(digits).rstrip(b"\0")))


def _may_be_rounded(instance: Instance, path: Iterable[Piece]) -> list[Point]:
    """Return the ends of a path's pieces, less those of segments at the source or the target.

    Such a point is exact. An arc may have a rounded centre or sweep, wherever it ends.
    """
    exact = instance.source, instance.target
    points = []
    for piece in path:
        ends = piece.start, piece.end
        points += [end for end in ends if isinstance(piece, Arc) or end not in exact]
    return points


def _allowances(instance: Instance, claim: _Claim, tolerance: float) -> Iterator[_Allowance]:
    """Yield three allowances for an answer, each wider than the last.

    Within the first, the answer passes. Within the second, which is a unit of its last decimal, it
    is undecided, since in a tiny instance that unit could hide a real error. Within the third,
    which is the rounding of its significant digits, it fails with the advice to print more.
    """
    cost = claim.cost or 0.0
    points = [z for piece in claim.path or () for z in piece.start + piece.end]
    read = decimal.Context(Emax=300, clamp=1).create_decimal  # even 0e999 gets a float's exponent
    shown = [read(claim.numerals.get(z, repr(z))) for z in (cost, *points)]
    units = [min(tolerance, 10.0 ** int(number.as_tuple().exponent)) for number in shown]
    cost_unit = units[0]
    point_unit = min(units[1:], default=0.0)
    size = min([d.r for d in instance.discs] or [math.dist(instance.source, instance.target)])
    fine = _COARSE * tolerance
    yield _Allowance(tolerance, min(cost_unit, fine * abs(cost)), min(point_unit, fine * size))
    yield _Allowance(tolerance, cost_unit, point_unit)
    digits = max(map(_significant_digits, shown))
    rounded = _may_be_rounded(instance, claim.path or ())
    share = 10.0 ** (1 - digits) if rounded else 0.0
    largest = max((abs(z) for point in rounded for z in point), default=0.0)
    half_unit = 10.0 ** (shown[0].adjusted() + 1 - _significant_digits(shown[0])) / 2
    yield _Allowance(max(tolerance, share), half_unit, max(point_unit, share * largest))


class _Finding(NamedTuple):
    kind: str
    message: str
    wrongly_met: tuple[int, ...] = ()


def _cuts(instance: Instance, path: Sequence[Piece], discs: Iterable[int]) -> str:
    """Say where and how deeply a path meets the discs, the shallowest first."""
    cuts = []
    for disc in discs:
        x, y, r = instance.discs[disc]
        depths = [r - _distance((x, y), _with_true_sweep(piece)) for piece in path] or [r]
        piece = next(i for i, depth in enumerate(depths) if math.isclose(depth, max(depths)))
        cuts.append((depths[piece], f"piece {piece} meets disc {disc}"))
    return ", ".join(f"{words} to a depth of {depth:.3g}" for depth, words in sorted(cuts)[:10])


def _path_finding(
    instance: Instance, claim: _Claim, method: str, allowed: _Allowance
) -> _Finding | None:
    """Return what is wrong with a claim's path or with the cost claimed for it, if anything."""
    if claim.path is None or claim.cost is None:
        return None
    audit = _audit(instance, claim.path, allowed.relative, allowed.point)
    if audit.fault:
        return _Finding("invalid-path", f"The path is invalid: {audit.fault}.")
    paid = _charge(audit.surely, method)
    K = instance.K
    unlisted = tuple(sorted(audit.surely.keys() - (claim.neutralized or set())))
    if paid > K:
        discs = unlisted or tuple(sorted(audit.surely))
        where = _cuts(instance, claim.path, discs)
        message = f"The path needs {paid} neutralized but K is {K}: {where}."
        return _Finding("invalid-path", message, discs)
    most = min(K, _charge(audit.maybe, method))
    leeway = audit.leeway + allowed.relative * abs(claim.cost) + allowed.cost
    least = audit.length + instance.C * paid
    more = round(min(max(claim.cost - least, 0) / instance.C, most - paid)) if instance.C else 0
    if abs(least + instance.C * more - claim.cost) > leeway:
        unpaid = unlisted if claim.cost < least - instance.C / 2 else ()
        where = f" ({_cuts(instance, claim.path, unpaid)})" if unpaid else ""
        costs = f"The cost is given as {claim.cost:.10g}, but the path costs {least:.10g}"
        parts = f"length {audit.length:.10g} and {paid} neutralized{where}"
        return _Finding("cost-mismatch", f"{costs}: {parts}.", unpaid)
    if claim.neutralized is None:
        return None
    if unlisted:
        message = f"In the path, {_cuts(instance, claim.path, unlisted)}: not in neutralized."
        return _Finding("invalid-path", message, unlisted)
    if len(claim.neutralized) > K:
        message = f"It lists {_count(len(claim.neutralized), 'disc')} in neutralized, but K is {K}."
        return _Finding("invalid-path", message)
    if unmet := claim.neutralized - audit.maybe.keys():
        message = f"Disc {min(unmet)} is in neutralized, but the path does not meet it."
        return _Finding("invalid-path", message)
    return None


def _same_cost(claimed: float | None, true: float | None, allowed: _Allowance) -> bool:
    if claimed is None or true is None:
        return claimed is true
    return abs(claimed - true) <= allowed.relative * true + allowed.cost


def _cost_finding(cost: float | None, best: Solution, gap: float, allowed: _Allowance) -> _Finding:
    theirs = "The solver finds no path" if cost is None else f"The solver's cost is {cost:.10g}"
    ours = "no path is within K" if best.cost is None else f"the optimum is {best.cost:.10g}"
    if _same_cost(cost, best.cost, allowed):
        return _Finding("agrees", f"{theirs}, and {ours}.")
    if cost is None or best.cost is None:
        fix = "" if cost is None else ": print null for that"
        return _Finding("wrong-feasibility", f"{theirs}, but {ours}{fix}.")
    kind, side = ("suboptimal", "above") if cost > best.cost else ("below-optimum", "below")
    highest = best.cost * (1 + gap / 100)
    if gap and cost > best.cost and (cost <= highest or _same_cost(cost, highest, allowed)):
        kind = "within-gap"
    off = abs(cost - best.cost)
    return _Finding(kind, f"{theirs}, which is {off:.3g} {side} the optimum, {best.cost:.10g}.")


def _beating_cost(instance: Instance, path: Sequence[Piece], best: Solution) -> float | None:
    """Return the cost of a path if it is valid with no allowance, and clearly beats `best`."""
    strict = _audit(instance, path)
    paid = _charge(strict.maybe, best.method)
    cost = strict.length + instance.C * paid
    cheaper = best.cost is None or cost * (1 + TOLERANCE) + strict.leeway < best.cost
    return cost if cheaper and paid <= instance.K and not strict.fault else None


def _re_entry_hint(instance: Instance, best: Solution) -> str:
    """Explain an answer that is right only in the per-entry model."""
    entries = _audit(instance, best.path).maybe
    agreement = "That is the per-entry optimum"
    if best.paper_cost is None:
        agreement = "The paper's per-entry model has no path either"
    return (
        f"{agreement}: the best path enters disc {max(entries, key=entries.__getitem__)} more than "
        "once. If your solver is meant to pay for each entry, use --method paper. If it is meant "
        "to pay for each disc once, it may forget a disc that it has paid for."
    )


def _judge(instance: Instance, claim: _Claim, best: Solution, criteria: _Criteria) -> _Finding:
    cost = None if claim.path is None else _beating_cost(instance, claim.path, best)
    if cost is not None:
        ours = "no path" if best.cost is None else f"{best.cost:.10g}"
        message = f"This path is valid and costs {cost:.10g}, but the oracle finds {ours}."
        return _Finding("oracle-beaten", f"{message} That is a bug here: please report it.")

    def finding(allowed: _Allowance) -> _Finding:
        wrong = _path_finding(instance, claim, criteria.method, allowed)
        return wrong or _cost_finding(claim.cost, best, criteria.gap, allowed)

    def rounding_explains() -> bool:
        cost_alone = rounding._replace(relative=criteria.tolerance)  # the rest is for the path
        good = _cost_finding(claim.cost, best, criteria.gap, cost_alone).kind in _GOOD
        return good and not _path_finding(instance, claim, criteria.method, rounding)

    to_pass, last_decimal, rounding = _allowances(instance, claim, criteria.tolerance)
    found = finding(to_pass)
    if found.kind in _GOOD:
        return found
    if finding(last_decimal).kind in _GOOD:
        cause = "The instance is too small to judge by these digits"
        return _Finding("undecided", f"{found.message} {cause}: print more digits, as %.17g does.")
    re_enters = best.theta and best.paper_cost != best.cost
    if re_enters and _same_cost(claim.cost, best.paper_cost, last_decimal):
        hint = _re_entry_hint(instance, best)
    elif rounding_explains():
        hint = "Rounding could explain that: print more digits, as %.17g does."
    elif claim.path is None and (found.kind == "below-optimum" or best.cost is None):
        hint = "Print the path too, and the report can name a disc that it cuts."
    else:
        return found
    return found._replace(message=f"{found.message} {hint}")


class _Reply(NamedTuple):
    """What one run of a solver gave: an answer, or a failure."""

    answer: Any = None
    failure: _Finding | None = None
    output: str = ""
    stderr: str = ""
    seconds: float | None = None
    numerals: Mapping[float, str] = MappingProxyType({})  # how its numbers were printed
    doubt: str = ""
    idle: bool = False


def _unreadable(cause: object) -> _Finding:
    return _Finding("unreadable", f"The answer cannot be read: {cause}.")


def _output_tail(output: bytes) -> str:
    return output[-_KEPT_OUTPUT:].decode(errors="replace")


def _reply(output: bytes, stderr: str = "", finished: bool = True) -> _Reply:
    shown = _output_tail(output)
    numerals: dict[float, str] = {}

    def remembered(numeral: str) -> float:
        numerals[float(numeral)] = numeral
        return float(numeral)

    try:
        if len(output) > MAX_FILE_BYTES:
            raise InputError(_TOO_LARGE)
        answer, doubt = _answer(_printed(output), finished, parse_float=remembered)
    except InputError as error:
        cause = f"{reprlib.repr(shown.strip())}: {error}; {_PRINT_THIS}"
        failure = _unreadable(cause if shown.strip() else "nothing was printed")
        return _Reply(None, failure, shown, stderr)
    return _Reply(answer, None, shown, stderr, numerals=MappingProxyType(numerals), doubt=doubt)


def _replies_in(file: bytes, count: int) -> list[_Reply]:
    """Read a file that has an answer for each of `count` cases."""
    answers = _one_for_each(_printed(file), count)
    if len(answers) != count:
        advice = 'print each answer whole on one line, and keep the key "cost" out of any log'
        raise InputError(f"{_count(len(answers), 'answer')} to {_count(count, 'case')}: {advice}")
    return [_reply(line.encode())._replace(doubt=_doubt(line, log)) for line, log in answers]


def _claim_in(reply: _Reply) -> tuple[_Claim, _Finding | None]:
    """Return what a reply claims, and why it has no answer if it has none."""
    if reply.failure:
        return _Claim(None), reply.failure
    try:
        return _claim(reply.answer)._replace(numerals=reply.numerals), None
    except InputError as error:
        return _Claim(None), _unreadable(error)


def _verdict(instance: Instance, reply: _Reply, best: Solution, criteria: _Criteria) -> Verdict:
    claim, found = _claim_in(reply)
    kind, message, wrongly_met = found or _judge(instance, claim, best, criteria)
    hidden = criteria.tolerance * instance.C * (best.theta or 0)
    untested = kind in _GOOD and 0 < _LENGTH_SHARE * (best.length or 0) < hidden
    if untested:
        message += f" At this price, an error of {hidden:.3g} in the length would pass too."
    if instance.lattice:
        message += f" This is on the lattice of step {instance.lattice:g}."
    return Verdict(
        kind,
        message,
        instance,
        best,
        path=claim.path,
        output=reply.output,
        stderr=reply.stderr,
        cost=claim.cost,
        wrongly_met=wrongly_met,
        seconds=reply.seconds,
        thorough=criteria.thorough,
        strict=criteria.strict,
        length_untested=untested,
        doubt=reply.doubt,
        idle=reply.idle,
    )


_Oracle = Callable[[Instance, str, _Tick], tuple[Solution, float]]  # an answer, and its seconds


def _timed_solve(instance: Instance, method: str, tick: _Tick) -> tuple[Solution, float]:
    start = time.thread_time()
    return _solve(instance, method, False, tick), time.thread_time() - start


def _contacts(instance: Instance) -> Iterator[tuple[Point, set[int]]]:
    """Yield each point at which a circle all but touches another, s or t, with those discs."""
    ends = _Circle(*instance.source), _Circle(*instance.target)
    circles = sorted([*_distinct_circles(_circles(instance)), *ends], key=lambda c: c.x - c.r)
    lefts = [c.x - c.r for c in circles]
    for i, first in enumerate(circles):
        for second in circles[i + 1 : bisect.bisect(lefts, first.x + 2 * first.r)]:
            a, b = (first, second) if first.r >= second.r else (second, first)
            d = math.hypot(b.x - a.x, b.y - a.y)
            near = 2 * (_GROWTH * a.r + a.tolerance)
            if d and abs(abs(d - a.r) - b.r) <= near:
                point = a.x + (b.x - a.x) * a.r / d, a.y + (b.y - a.y) * a.r / d
                yield point, {a.disc, b.disc} - {-1}


def _per_disc_hint(verdict: Verdict, allowed: _Allowance, oracle: _Oracle, tick: _Tick) -> str:
    """Say so if a cost that is too low for the per-entry model is the per-disc optimum."""
    best = verdict.solution
    too_low = verdict.cost is not None and (best.cost is None or verdict.cost < best.cost)
    if not (best.method == "paper" and verdict.kind in _MISTAKEN and too_low):
        return ""
    try:
        once, _ = oracle(verdict.instance, "exact", _clock(10, tick))
    except (TimeLimitError, AuditError):  # a hint must not cost the verdict
        return ""
    if once.cost == once.paper_cost or not _same_cost(verdict.cost, once.cost, allowed):
        return ""
    return "That is the per-disc optimum, whose path enters a disc twice: try --method exact."


def _touching_hint(verdict: Verdict, allowed: _Allowance, oracle: _Oracle, tick: _Tick) -> str:
    """Say so if a wrong cost would be right for slightly larger discs."""
    if verdict.kind not in ("suboptimal", "below-optimum", "wrong-feasibility", "cost-mismatch"):
        return ""
    instance = verdict.instance
    best = verdict.solution
    contacts = list(_contacts(instance))
    if not (contacts or instance.lattice):  # only for speed
        return ""
    try:
        grown = [(x, y, r * (1 + _GROWTH)) for x, y, r in instance.discs]
        settings = instance.K, instance.C, instance.lattice
        larger = Instance(instance.source, instance.target, grown, *settings)
        other, _ = oracle(larger, best.method, tick)
    except (InputError, TimeLimitError, AuditError):  # a hint must not cost the verdict
        return ""
    growth_matters = not _same_cost(best.cost, other.cost, allowed)
    if not (growth_matters and _same_cost(verdict.cost, other.cost, allowed)):
        return ""
    near = 1e-3 * min(disc.r for disc in instance.discs)
    passed: set[int] = set()
    for point, discs in contacts:
        if any(_distance(point, piece) < near for piece in best.path + other.path):
            passed |= discs
    listed = " and ".join(f"disc {disc}" for disc in sorted(passed)[:6])
    where = f", at {listed}" if listed else ""
    return (
        f"Touching decides this case{where}. The answer would be right for slightly larger discs, "
        "but a path is in a disc only where it is deeper than the tolerance. So it may pass "
        "between discs that touch, it may start or end on a boundary for free, and it leaves a "
        "disc if it touches the boundary from inside."
    )


def _with_hints(verdict: Verdict, error: float, oracle: _Oracle, tick: _Tick) -> Verdict:
    """Add the hints that need another solution. They compare costs within a relative `error`."""
    allowed = _Allowance(max(error, 1e-5), 0, 0)  # a solver may print only six digits, as %g does
    for find_hint in (_per_disc_hint, _touching_hint):
        hint = find_hint(verdict, allowed, oracle, tick)
        if hint:
            verdict = replace(verdict, message=f"{verdict.message} {hint}")
    return verdict


def verify(
    instance: Instance,
    answer: Any,
    *,
    method: str = "exact",
    tolerance: float = TOLERANCE,
    time_limit: float | None = None,
    gap: float = 0.0,
    thorough: bool = False,
) -> Verdict:
    """Judge one answer: a cost, None for "no path", a dict like the JSON answer, or a `Solution`.

    Any optimal path passes, and so does a valid answer that is at most `gap` percent above the
    optimum. A cost may be off by `tolerance` times itself, and a path may cut that share of a
    radius into a disc. An answer with too few digits for a tiny instance is "undecided", which
    fails only if `thorough`. A `Result`, or a `Solution` with no path, is judged by its cost.

    >>> verify(Instance((0, 0), (3, 4)), {"cost": 7, "path": [[0, 0], [3, 0], [3, 4]]}).message
    "The solver's cost is 7, which is 2 above the optimum, 5."
    """
    criteria = _Criteria(method, tolerance, gap, thorough)
    tick = _clock(time_limit)
    best = solve(instance, method, time_limit=time_limit)
    verdict = _verdict(instance, _Reply(answer), best, criteria)
    return _with_hints(verdict, criteria.tolerance, _timed_solve, tick)


# What a process printed ---------------------------------------------------------------------------
#
# A solver's process is run in Part V, which records what it sees. This section decides what that
# means, with no clock and no pipe: chunks of output -> `_Exchange` -> `_Reply`.
#
# A persistent process answers one case after another, and may print more after an answer. So Part V
# sends it the first byte of a case, waits until it has read that, puts `_MARK` into the pipe of its
# output, and only then sends the rest. What comes before the mark cannot answer this case.

_MARK = b"\n \t  \t\t   \t\t\t \t\n"  # a line of white space, which is harmless if it is shown
_SIGNS_OF_AN_ANSWER = (b'"cost', b"'cost", b"\x1b")  # its key, or an escape code that may split it

_SLOW_START = (
    "If it is slow to start, use --persistent. Or run it once on the output of generate, and then "
    "run verify CASES.jsonl ANSWERS.jsonl."
)
_ANSWER_AT_ONCE = "Each answer must be a JSON object on a line of its own, and must be flushed."
_FIRST_CASE_LATE = (
    "This was the first case of its process. The usual causes are a slow start, output that was "
    f"not flushed, and waiting for the end of the input. {_ANSWER_AT_ONCE}"
)
_IN_PIECES = (
    "The case passes without --persistent. With it, a line may arrive in pieces, so check that the "
    "solver reads each case up to its newline."
)
_BROKEN_RULES = {  # what shows each rule to be broken, in the output of an idle process
    r'^[ \t]*\{(?=.*"cost").*\Z': "an answer must end with a newline",
    r'^[^{\n]+\{.*"cost"': "an answer must start its line",
    r'^[ \t]*"cost"': "an answer must be whole on one line, and not indented over several",
    r"^[ \t]*(?:-?[0-9][-+0-9.e]*|null|inf)$": "an answer must be a JSON object, not a bare cost",
    "": (
        "every case must be answered before the solver exits. A line may arrive in pieces, so it "
        "must be read up to its newline. If the solver gave up at a time limit of its own, make "
        "that limit longer than --timeout"
    ),
}

# The four ways in which an exchange ends. An idle process is one that had not answered when its
# time was up, and that exited as soon as its input was closed.
_ANSWERED, _EXITED, _IDLE, _WORKING = "answered", "exited", "idle", "working"


class _Exchange(NamedTuple):
    """What was seen of a process while it had one case."""

    ending: str = _WORKING
    number: int = 0  # of the case in a persistent process, from 1; in any other process, 0
    has_read: bool = True  # whether it began to read the case
    before: bytes = b""  # what it printed until then
    printed: bytes = b""  # what it printed from then until the exchange ended or its time was up
    answer: bytes = b""  # the line of that which is its answer, if the process is persistent
    after: bytes = b""  # what it is known to have printed later
    status: int | None = None  # if it has exited
    stderr: str = ""
    seconds: float = 0.0


def _timed_out(timeout: float, advice: str = _SLOW_START) -> _Finding:
    message = f"The solver gave no answer within {timeout:g} s. Raise --timeout. {advice}"
    return _Finding("timed-out", message.strip())


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status}"
    return f"exited with status {status}" if status < 256 else f"exited with status 0x{status:X}"


def _log_text(part: bytes | bytearray) -> str:
    """Decode a part of a process's output as UTF-8, whatever bytes it holds."""
    return _printed(b"\xef\xbb\xbf" + part.replace(b"\0", b" ")).replace("\ufeff", "")


def _up_to_answer(chunks: Iterable[bytes]) -> _Exchange:
    """Read a persistent process's output, as far as the first answer after the mark.

    Each line is looked at once, when it is whole. Of a long log, only the two ends are kept.
    """
    before = None
    log = bytearray()
    unfinished = bytearray()
    for chunk in chunks:
        unfinished += chunk
        if not (b"\n" in chunk or b"\r" in chunk or len(unfinished) > MAX_FILE_BYTES):
            continue
        end = max(unfinished.rfind(b"\n"), unfinished.rfind(b"\r")) + 1 or len(unfinished)
        lines, unfinished = unfinished[:end], unfinished[end:]
        if before is None and _MARK[1:] in lines:  # its first byte only ends the line before it
            earlier, _, lines = lines.partition(_MARK[1:])
            before = bytes(log + earlier)
            log = bytearray()
        may_answer = b"{" in lines and any(map(lines.lower().__contains__, _SIGNS_OF_AN_ANSWER))
        text = _log_text(lines) if before is not None and may_answer else ""  # only for speed
        found = next(_answer_lines(text), None)
        if before is not None and found:
            printed = bytes(log) + text[: found.end()].encode()
            after = text[found.end() :].encode() + unfinished
            return _Exchange(_ANSWERED, 0, True, before, printed, found[0].encode(), after)
        log += lines
        if len(log) > 4 * _KEPT_OUTPUT:
            del log[_KEPT_OUTPUT:-_KEPT_OUTPUT]
    rest = bytes(log + unfinished[-_KEPT_OUTPUT:])
    if before is None:
        return _Exchange(has_read=False, before=rest)
    return _Exchange(before=before, printed=rest)


def _joined(chunks: Iterable[bytes]) -> bytes:
    """Join chunks of output, and stop if they pass the limit."""
    output = bytearray()
    for chunk in chunks:
        output += chunk
        if len(output) > MAX_FILE_BYTES:
            break
    return bytes(output)


def _has_answer(output: bytearray) -> bool:
    """Tell whether the last case that a process began to read has an answer in its output."""
    return not _reply(bytes(output.rpartition(_MARK)[2]), finished=False).failure


def _had_finished(exchange: _Exchange) -> bool:
    """Tell whether a process had finished before this case, so that a new one must be asked.

    Behind a relay that reads ahead, a program that answers once seems to read a second case.
    """
    unasked = exchange.number == 2 or (exchange.number > 2 and not exchange.has_read)
    return unasked and exchange.ending == _EXITED and exchange.status == 0


def _idle_finding(exchange: _Exchange, printed: bytes, timeout: float) -> _Finding:
    """Quote what an idle process printed, and name the rule that it broke."""
    text = _log_text(printed)
    status = exchange.status or 0
    rules = (rule for shape, rule in _BROKEN_RULES.items() if re.search(shape, text, re.I | re.M))
    return _Finding(
        "crashed" if status else "unreadable",
        f"The solver printed {repr(text.strip()[-300:]) if text.strip() else 'nothing'}, which is "
        f"no answer. Its input was closed after {timeout:g} s, and it then "
        f"{_how_it_ended(status)}, as if it had waited for more input. With --persistent, "
        f"{next(rules)}.",
    )


def _reply_to(exchange: _Exchange, timeout: float) -> _Reply:
    """Decide what an exchange means.

    An idle process was not working on the case, so more time cannot help it. The exception is one
    whose answer came only after its time was up: that was slow, or had not flushed its output.
    """
    ending = exchange.ending
    first = exchange.number == 1
    in_time = exchange.before if first and not exchange.has_read else exchange.printed
    output = in_time if ending == _ANSWERED else in_time + exchange.after
    reply = _reply(exchange.answer or output, exchange.stderr)
    reply = reply._replace(output=_output_tail(output), seconds=exchange.seconds)
    if ending == _IDLE:
        earlier = _claim_in(_reply(in_time, finished=False))
        claim, unreadable = _claim_in(_reply(output, finished=False))
        if unreadable or (claim, unreadable) == earlier:  # no answer came after the time was up
            return reply._replace(failure=_idle_finding(exchange, output, timeout), idle=True)
    if len(output) > MAX_FILE_BYTES and not exchange.number:  # it was stopped for that reason
        return reply
    if ending in (_IDLE, _WORKING):
        usual_advice = _ANSWER_AT_ONCE if exchange.number else _SLOW_START
        advice = _FIRST_CASE_LATE if first else usual_advice
        return reply._replace(failure=_timed_out(timeout, advice))
    if exchange.status:
        crash = _Finding("crashed", f"The solver {_how_it_ended(exchange.status)}.")
        return reply._replace(failure=crash)
    return reply


# Cases --------------------------------------------------------------------------------------------
#
# A case is a named instance. A family is a kind of layout, and a twist is a change that makes any
# case harder. A name must give the same instance in every release and on every Python. So add a
# family or a twist rather than change one, draw only from `Random.random`, and use no sines, which
# different libraries round differently.

_Case = tuple[str, Instance]
_Draw = Callable[[], float]


def _between(draw: _Draw, low: float, high: float) -> float:
    return round(low + (high - low) * draw(), 2)


def _pick(draw: _Draw, *choices: _T) -> _T:
    return choices[int(draw() * len(choices))]


def _priced(draw: _Draw, s: Point, t: Point, discs: Iterable[_Spot], *budgets: int) -> Instance:
    """Make an instance with one of these budgets and a random price."""
    K = _pick(draw, *budgets)
    C = _pick(draw, 0.1, 0.1, 0.5, 1, 1, 2, 5, 20)
    return Instance(s, t, tuple(itertools.starmap(Disc, discs)), K, C)


def _scatter(draw: _Draw, n: int, side: float, *radii: float) -> tuple[Point, Point, list[_Spot]]:
    """Scatter discs over a square, clear of a source and a target placed as in the paper."""
    side = max(round(side), 16)
    s, t = (side / 2, side), (side / 2, 1.0)
    discs: list[_Spot] = []
    while len(discs) < n:
        x, y = _between(draw, 0, side), _between(draw, 0, side)
        r = _pick(draw, *radii)
        if min(math.dist((x, y), s), math.dist((x, y), t)) > r + 1e-6:
            discs.append((x, y, r))
    return s, t, discs


def _jitter(draw: _Draw, discs: Iterable[_Spot], by: float) -> list[_Spot]:
    return [
        (_between(draw, x - by, x + by), _between(draw, y - by, y + by), r) for x, y, r in discs
    ]


def _cobra_like(draw: _Draw, n: int) -> Instance:
    return _priced(draw, *_scatter(draw, n, 10 * math.sqrt(n), 5), 1, 2, 3)


def _dense(draw: _Draw, n: int) -> Instance:
    return _priced(draw, *_scatter(draw, n, 7 * math.sqrt(n), 5), 0, 1, 2, 3, 4, 5)


def _mixed(draw: _Draw, n: int) -> Instance:
    return _priced(draw, *_scatter(draw, n, 7 * math.sqrt(n), 0.5, 1, 2, 3.5, 5, 7), 0, 1, 2, 3)


def _rows(draw: _Draw, n: int) -> Instance:
    across = _pick(draw, 3, 4, 4, 6)
    rows = _pick(draw, 1, 2, 3, 4)
    stagger = _pick(draw, 0, 2)
    along = _pick(draw, 4, 6)
    discs = [(i % rows * along, i // rows * across + i % rows % 2 * stagger, 2) for i in range(n)]
    s, t = ((x, int(draw() * across * n / rows)) for x in (-4, rows * along))
    return _priced(draw, s, t, discs, 0, 1, 2)


def _touching(draw: _Draw, n: int) -> Instance:
    """A wall of discs that touch or barely overlap, or discs that graze the straight line."""
    r = _pick(draw, 2, 2, 1.3, 2.002)
    wall: list[_Spot] = [(0, 2 * round(r, 1) * i + round(r, 1), r) for i in range(-3, 3)]
    grazed: list[_Spot] = [(4.0 * i, _pick(draw, r, -r), r) for i in range(-2, 3)]
    y, discs = _pick(draw, (0.0, wall), (_between(draw, 0, 4), wall), (0.0, grazed))
    cos, sin = _pick(draw, (1, 0), (0.8, 0.6))
    spots: list[_Spot] = [(-12, y, 0), (12, -y, 0), *discs]
    turned = [(round(x * cos - y * sin, 9), round(x * sin + y * cos, 9), r) for x, y, r in spots]
    s, t, *discs = turned
    return _priced(draw, s[:2], t[:2], discs, 0, 0, 1)


def _barely(draw: _Draw, n: int) -> Instance:
    """Discs overlap or miss each other or the target, by a hundred-thousandth of a radius."""
    by = _pick(draw, 2e-5, 2e-5, -2e-5)
    gap: list[_Spot] = [(10, 2 - by, 2), (10, -2, 2), (10, 5, 2), (10, -5, 2)]
    over: list[_Spot] = [(10, 0, 2), (20, 2 - by, 2)]
    discs = _pick(draw, gap, over)
    return _priced(draw, (0, _between(draw, -1, 1)), (20, 0), discs, 0, 0, 1)


def _many(draw: _Draw, n: int) -> Instance:
    """A long line of discs that are cheap to neutralize, and a large budget."""
    discs = _jitter(draw, [(5 * i, 0, 2) for i in range(1, 13)], 0.8)
    case = _priced(draw, (0, 0), (65, 0), discs, 4, 6, 8, 9, 11, 12)
    return replace(case, C=_pick(draw, 0, 0.01))


def _repeated(draw: _Draw, n: int) -> Instance:
    spots = _jitter(draw, [(7, 0, 3), (15, 0, 3), (23, 0, 3)], 1.5)
    discs = [spot for spot in spots for _ in range(_pick(draw, 1, 2, 2, 3))]
    return replace(_priced(draw, (0, 0), (30, 0), discs, 1, 2, 3, 4), C=_pick(draw, 0.05, 0.2))


def _nested(draw: _Draw, n: int) -> Instance:
    inner = [(0, 0, 1), (0, _pick(draw, 4, -4, 0), 2), *_jitter(draw, [(0, 0, 1.5)] * 2, 3)]
    s, t = (_pick(draw, -9, -7, -5), _between(draw, -2, 2)), (8, _between(draw, -2, 2))
    return _priced(draw, s, t, [(0, 0, 6), *inner], 1, 1, 2, 3)


def _clipped(draw: _Draw, n: int) -> Instance:
    """Small discs sit on the boundary of a large one, where a path would follow it."""
    small = _jitter(draw, [(0, 6, 0.75), (0, -6, 0.75)], 0.5)
    return _priced(draw, (-7, _between(draw, -1, 1)), (7, 0), [(0, 0, 6), *small], 0, 0, 1)


def _on_boundary(draw: _Draw, n: int) -> Instance:
    s, t = (_pick(draw, (x - 5, 0), (x - 3, 4), (x, -5), (x + 4, 3), (x + 5, 0)) for x in (0, 22))
    return _priced(draw, s, t, [(0, 0, 5), (22, 0, 5), *_jitter(draw, [(11, 0, 5)], 3)], 0, 1, 2)


def _inside_disc(draw: _Draw, n: int) -> Instance:
    t = (_pick(draw, 1, 20, 20, 20), 0)
    over = _pick(draw, [(0, 0, 4)], [(0, 0, 4)] * 2, [(*t, 4)], [(0, 0, 4), (*t, 4)])
    return _priced(draw, (0, 0), t, _jitter(draw, [*over, (10, 0, 4)], 2), 0, 1, 2, 2, 3)


def _enclosed(draw: _Draw, n: int) -> Instance:
    """One or two rings of discs surround the source. A ring may open away from the target."""
    ring = [(-6, 0, 4), (-3, 5, 4), (3, 5, 4), (6, 0, 4), (3, -5, 4), (-3, -5, 4)]
    discs = _jitter(draw, _pick(draw, ring, ring, ring * 2, ring[1:]), 0.4)
    return _priced(draw, (0, 0), (18, _between(draw, -6, 6)), discs, 0, 0, 1, 2)


def _penalty_gap(draw: _Draw, n: int) -> Instance:
    """No penalty makes PSA cross the lone disc without also crossing a cluster of more than K."""
    K = _pick(draw, 1, 1, 2)
    discs = _jitter(draw, [(12, 4.2, 5), (12, -12, 5), *[(32, 0, 5)] * (K + 1)], 0.3)
    return replace(_priced(draw, (0, 0), (40, 0), [*discs, (30, -7, 5)], K), C=_pick(draw, 0, 0.05))


def _re_entry(draw: _Draw, n: int) -> Instance:
    """The best path leaves a disc to go around another, and then enters the first again."""
    costlier = [(-4, 0, 10), (-2, -5, 10), (2, -19, 10), (1, -23, 10), (-17, -13, 10)]
    only = [(0, -3, 10), *[(0, 0, 10), (0, -18, 10), (-18, -10, 10), (18, -10, 10)] * 2]
    s, t, discs = _pick(draw, ((-7, -14), (8, -11), costlier), ((-7.5, -10.3), (7.5, -10.3), only))
    return replace(_priced(draw, s, t, _jitter(draw, discs, 0.04), 1), C=_pick(draw, 0.5, 1, 2))


def _trivial(draw: _Draw, n: int) -> Instance:
    """There are no discs, or the source is the target, or K far exceeds the number of discs."""
    s, t, discs = _scatter(draw, 4, 16, 5)
    spot = discs[0][:2]
    s, t, discs = _pick(draw, (s, t, []), (s, s, discs), (spot, spot, discs), (s, t, discs))
    return _priced(draw, s, t, discs, 0, 4, 10**9)


def _belts(draw: _Draw, n: int) -> Instance:
    """Rows of overlapping discs lie between the source and the target, with a few gaps."""
    rows = _pick(draw, 2, 3, 4, 6)
    r = _pick(draw, 1.05, 1.2, 1.6)
    width = max(2, n // rows)
    discs: list[_Spot] = []
    for i in range(n):
        hole = 1.5 if draw() < 0.5 / width else 0.0
        discs.append((i % width * 2 + hole, i // width * 4 + hole, r))
    s, t = ((_between(draw, 0.6, 1.4) * width, y) for y in (-3, 4 * (n // width) + 3))
    return _priced(draw, s, t, _jitter(draw, discs, 0.1), 1, 2, 3)


def _pile(draw: _Draw, n: int) -> Instance:
    """Discs lie several deep, with the source in a clearing among them or under them."""
    side = 2.5 * math.sqrt(n) + 3
    clearing = _pick(draw, 0, 5, 5)
    discs: list[_Spot] = []
    while len(discs) < n:
        x, y = _between(draw, -side, side), _between(draw, -side, side)
        if x * x + y * y >= clearing * clearing:
            discs.append((x, y, 4))
    target = round(side * _pick(draw, 0.6, 1, 1.5), 2), _between(draw, -side, side)
    return _priced(draw, (0, 0), target, discs, 1, 2, 3)


def _assorted(draw: _Draw, n: int) -> Instance:
    """Radii differ two-hundredfold."""
    radii = [0.1, 0.3, 0.3, 1, 1, 1, 2, 2, 3, 3, 6, 20]
    return _priced(draw, *_scatter(draw, n, 7 * math.sqrt(n) + 20, *radii), 0, 1, 2, 3)


def _hairpin(draw: _Draw, n: int) -> Instance:
    """A long row separates a close source and target, so the path circles the row's first disc."""
    r = _pick(draw, 1, 1, 3, 8)
    discs: list[_Spot] = [(-r, 0, r), *((0.9 + 1.9 * i, 0, 1) for i in range(n - 1))]
    s, t = ((_between(draw, 0, 0.3 * n), side * _between(draw, 1.01, 1.5)) for side in (1, -1))
    return _priced(draw, s, t, discs, 0)


def _divided(draw: _Draw, n: int) -> Instance:
    """A thick wall separates the source and the target. The detour crosses a large disc twice."""
    r = _pick(draw, 3, 4)
    tip = _pick(draw, 2, 3, 4, 5)
    wall = _jitter(draw, [(0, 1.9 * i, 1.1) for i in range(-tip - 8, tip + 1)], 0.1)
    s, t = ((side * _between(draw, 1.3, 2), -r - _between(draw, 0, 1)) for side in (-1, 1))
    return replace(_priced(draw, s, t, [(0, 0, r), *wall, *wall], 1), C=_pick(draw, 0, 0.1, 0.4))


def _slalom(draw: _Draw, n: int) -> Instance:
    """The path winds between pairs of stacks of 1, 2, 4, ... equal discs, or crosses one of a pair.

    Each pair saves more than all the earlier ones, so no choice of crossings dominates another. The
    choices meet at a stack that is not worth crossing. A last stack takes all but a `spare` part of
    K, which decides the choice that wins.
    """
    pairs = _pick(draw, 3, 4, 5, 5, 6)
    discs: list[_Spot] = []
    K = 2**pairs
    spare = int(draw() * _pick(draw, K, K / 4))
    for i, depth in enumerate([0.12, 0.19, 0.3, 0.46, 0.7, 1.05][-pairs:]):
        x, y = 50 * i + 50, (-1) ** i * (12 - depth)
        discs += [(x, y, 12), (x + 13, -y, 12)] * 2**i
    discs += [(x + 50, math.copysign(10.4, -y), 12)] * (spare + 1)
    discs += [(x + 85, 0, 12)] * (K - spare)
    return Instance((0, 0), (x + 110, 0), discs, K, _pick(draw, 0, 1e-4))


def _weave(draw: _Draw, n: int) -> Instance:
    """A slalom ends inside a huge disc, which the path leaves to pass the last stack but one."""
    case = _slalom(draw, n)
    x, y, _ = case.discs[-case.K - 1]  # that stack reaches 1.6 past the line, and the huge disc 1.3
    huge = Disc(x, math.copysign(2998.7, y), 3000)
    return replace(case, discs=(*case.discs, huge), K=case.K + 1)


def _short_exit(draw: _Draw, n: int) -> Instance:
    """The path over a wall leaves a disc and enters it again, with no whole edge outside it."""
    discs = [(0, 0, 10), (0, 7, 3.1), (0, -4, 8.5), (2.6, 10.7, 1.4)]
    return _priced(draw, (-5, 7), (5, 7), _jitter(draw, discs, 0.03), 1)


def _spiral(draw: _Draw, n: int) -> Instance:
    """The way out of a square spiral runs along its first side, straight away from the target."""
    side = _pick(draw, 1, 2, 3, 6)
    x, y = 0.0, 0.0
    discs: list[_Spot] = [(0, 0, 1)]
    for i, (dx, dy) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 0), (0, 1)]):
        for _ in range(i + (side if dx else 1)):
            x, y = x + 1.8 * dx, y + 1.8 * dy
            discs.append((x, y, 1))
    s, t = (_between(draw, -0.5, 0.5), 1.8), (-_pick(draw, 7, 20, 100), _pick(draw, -1, -1, 0))
    return _priced(draw, s, t, _jitter(draw, discs, _pick(draw, 0, 0.05)), 0)


def _any_kind(draw: _Draw, n: int) -> Instance:
    return _pick(draw, _dense, _touching, _rows)(draw, n)


_DEFAULT_FAMILIES: dict[str, Callable[[_Draw, int], Instance]] = {
    "cobra": _cobra_like,
    "dense": _dense,
    "mixed": _mixed,
    "rows": _rows,
    "touching": _touching,
    "barely": _barely,
    "repeated": _repeated,
    "nested": _nested,
    "clipped": _clipped,
    "on-rim": _on_boundary,
    "inside": _inside_disc,
    "enclosed": _enclosed,
    "penalty-gap": _penalty_gap,
    "re-entry": _re_entry,
    "many": _many,
    "trivial": _trivial,
    "zero-price": lambda draw, n: replace(_dense(draw, n), C=0),
    "zero-budget": lambda draw, n: replace(_any_kind(draw, n), K=0),
    "survey": _any_kind,  # these last three are moved or scaled by `_case`
    "huge": _any_kind,
    "tiny": _any_kind,
}
FAMILIES = tuple(_DEFAULT_FAMILIES)
_ALL_FAMILIES = _DEFAULT_FAMILIES | {  # a thorough run adds these
    "belts": _belts,
    "pile": _pile,
    "assorted": _assorted,
    "hairpin": _hairpin,
    "divided": _divided,
    "slalom": _slalom,
    "spiral": _spiral,
    "weave": _weave,
    "short-exit": _short_exit,
}
_FAMILY_NAMES = ", ".join(_ALL_FAMILIES)
_RESERVED = ("slalom", "spiral")  # most twists would undo what these test
_SCATTERED = ("cobra", "dense", "mixed")
_GROWING = (*_SCATTERED, "rows", "belts", "pile", "assorted")  # these spread any number of discs


def _mapped(
    case: Instance, point: Callable[[Point], Point], size: Callable[[float], float]
) -> Instance:
    """Return the instance with these functions applied to its points and its radii."""
    discs = tuple(Disc(*point((d.x, d.y)), size(d.r)) for d in case.discs)
    return replace(case, source=point(case.source), target=point(case.target), discs=discs)


def _case(family: str, seed: int, discs: int | None, step: float | None) -> Instance:
    """Draw one case: lay it out, fit it to the number of discs, then turn, move and scale it."""
    draw = random.Random(f"{family}-{seed}").random
    case = _ALL_FAMILIES[family](draw, 4 + int(draw() * 17) if discs is None else discs)
    laid = list(case.discs[:discs])
    x, y = case.source
    r = laid[0].r if laid else 5
    while len(laid) < (discs or 0):  # add discs to one side, so that the layout is unchanged
        side = 2 * r * math.sqrt(discs or 0)
        dx, dy = _between(draw, -side / 2, side / 2), _between(draw, 30, 30 + side)
        laid.append(Disc(x + dx, y + dy, r))
    case = replace(case, discs=tuple(sorted(laid, key=lambda _: draw())))
    if family == "cobra":
        return replace(case, lattice=step)
    if draw() < 0.5:
        case = replace(case, source=case.target, target=case.source)
    sx, sy = _pick(draw, 1, -1), _pick(draw, 1, -1)
    swap = _pick(draw, 0, 1)
    x0, y0 = (500_000, 4_649_776) if family == "survey" else (0, 0)
    powers = {"huge": (3, 6, 9), "tiny": (-3, -6, -9)}.get(family, (0,))
    power = _pick(draw, *powers)

    def scaled(z: float) -> float:
        return float(decimal.Decimal(repr(z)).scaleb(power, decimal.Context()))

    def moved(point: Point) -> Point:
        return scaled(x0 + sx * point[swap]), scaled(y0 + sy * point[1 - swap])

    case = _mapped(case, moved, scaled)
    return replace(case, C=scaled(case.C), lattice=step and scaled(step))


# Twists -------------------------------------------------------------------------------------------
#
# Each takes a case, and returns a harder one. `_TWISTS` lists them.


def _middle_radius(case: Instance) -> float:
    """Return the length by which the twists measure."""
    radii = sorted(disc.r for disc in case.discs)
    return radii[len(radii) // 2] if radii else case.C or 1.0


def _direction(draw: _Draw) -> Point:
    """Return a unit vector at an arbitrary angle, by arithmetic alone."""
    slope = 2 * draw() - 1
    length = _pick(draw, 1, -1) / (1 + slope * slope)
    return (1 - slope * slope) * length, 2 * slope * length


def _chained(draw: _Draw, case: Instance) -> Instance:
    """Repeat the layout along the straight line, with one budget for all the copies."""
    copies = _pick(draw, 2, 2, 3, 4)
    (sx, sy), (tx, ty) = case.source, case.target
    shifts = [(k * (tx - sx), k * (ty - sy)) for k in range(copies)]
    discs = [(x + dx, y + dy, r) for dx, dy in shifts for x, y, r in case.discs]
    K = case.K + int(draw() * (min(case.K, 3) * (copies - 1) + 2))
    return Instance(case.source, (tx + shifts[-1][0], ty + shifts[-1][1]), discs, K, case.C)


def _stretched(draw: _Draw, case: Instance) -> Instance:
    """Move the target far on, past one more disc, so that tangents are long."""
    (sx, sy), (tx, ty) = case.source, case.target
    r = _middle_radius(case)
    times = _pick(draw, 4, 10, 100, 1000)
    x, y = tx + times * (tx - sx), ty + times * (ty - sy)
    along = 0.3 + 0.7 * draw()
    disc = Disc(tx + along * (x - tx) + r * (draw() - 0.5), ty + along * (y - ty), r)
    return replace(case, target=(x, y), discs=(*case.discs, disc))


def _cupped(draw: _Draw, case: Instance) -> Instance:
    """Put the source in a cup that K cannot breach and that opens away from the target."""
    K = min(case.K, _pick(draw, 0, 0, 1))
    r = _middle_radius(case)
    (sx, sy), (tx, ty) = case.source, case.target
    wide = _pick(draw, 2, 2, 4, 7)
    deep = _pick(draw, 0, 3, 8, 14)
    cells = [(1, j) for j in range(-wide, wide + 1)]
    cells += [(-i, j) for i in range(deep) for j in (-wide, wide)]
    ux, uy = math.copysign(1.8 * r, tx - sx), 0.0
    if abs(ty - sy) > abs(tx - sx):
        ux, uy = 0.0, math.copysign(1.8 * r, ty - sy)
    cup = [Disc(sx + i * ux - j * uy, sy + i * uy + j * ux, r) for i, j in cells]
    return replace(case, discs=(*case.discs, *cup * (K + 1)), K=K)


def _covered(draw: _Draw, case: Instance) -> Instance:
    """Lay one more disc over most or all of the straight line, so that a detour enters it twice."""
    (sx, sy), (tx, ty) = case.source, case.target
    r = (abs(tx - sx) + abs(ty - sy) or _middle_radius(case)) * (0.3 + 0.3 * draw())
    cover = Disc((sx + tx) / 2, (sy + ty) / 2, r)
    return replace(case, discs=(*case.discs, cover), K=case.K + 1)


def _flanked(draw: _Draw, case: Instance) -> Instance:
    """Let a huge disc bulge over the straight line, and perhaps overlap a small one."""
    (sx, sy), (tx, ty) = case.source, case.target
    along = 0.3 + 0.4 * draw()
    dx, dy = tx - sx, ty - sy
    times = _pick(draw, 0.5, 2, 10)
    side = _pick(draw, 1, -1)
    span = math.sqrt(dx * dx + dy * dy) or _middle_radius(case)
    bulge = draw() * 0.04 / times
    # Each is (how far aside, radius), in spans. The small one overlaps the huge one by 0.0001.
    spots = [(times - bulge, times), (-bulge - 0.0499, 0.05)][: _pick(draw, 1, 2)]
    x, y = sx + along * dx, sy + along * dy
    discs = [Disc(x - side * aside * dy, y + side * aside * dx, r * span) for aside, r in spots]
    return replace(case, discs=(*case.discs, *discs))


def _bumped(draw: _Draw, case: Instance) -> Instance:
    """Add small discs that lie inside others, except for a thin sliver."""
    bumps = []
    for x, y, r in (case.discs * 3)[:10]:
        cos, sin = _direction(draw)
        out = r * _pick(draw, 0.702, 0.71)
        bumps.append(Disc(x + out * cos, y + out * sin, 0.3 * r))
    return replace(case, discs=(*case.discs, *bumps))


def _swollen(draw: _Draw, case: Instance) -> Instance:
    """Swell or shrink the discs a little, so that what touched just overlaps or just misses."""
    factor = 1 + _pick(draw, 3e-7, 3e-7, 1e-4, -3e-7)
    return _mapped(case, lambda point: point, lambda r: r * factor)


def _repriced(draw: _Draw, case: Instance) -> Instance:
    """Set the price by the radii or by the distance, so that some detour is about worth it."""
    (sx, sy), (tx, ty) = case.source, case.target
    r = _middle_radius(case)
    span = abs(tx - sx) + abs(ty - sy)
    C = _pick(draw, 1e-4 * r, 0.003 * r, 0.03 * r, 0.3 * r, 3 * r, 1e3 * r, 0.5 * span, 2 * span)
    C *= 1 + draw()
    return replace(case, K=case.K + _pick(draw, 0, 0, 1, 2), C=C)


def _lavish(draw: _Draw, case: Instance) -> Instance:
    """Make C so small and K so large that the path neutralizes nearly every disc in its way."""
    return replace(case, K=_pick(draw, 256, 10**9), C=_middle_radius(case) * 1e-3 * (1 + draw()))


def _rationed(draw: _Draw, case: Instance) -> Instance:
    """Make discs cheap, with a K for only a half to all of those on the straight line."""
    (sx, sy), (tx, ty) = case.source, case.target
    in_the_way = 0
    dx, dy = tx - sx, ty - sy
    square = dx * dx + dy * dy
    for x, y, r in case.discs:
        aside = (x - sx) * dy - (y - sy) * dx
        along = (x - sx) * dx + (y - sy) * dy
        in_the_way += 0 < along < square and abs(aside) < r * math.sqrt(square)
    K = math.ceil(in_the_way * (1 + draw()) / 2)
    return replace(case, K=K, C=_middle_radius(case) * 1e-3 * (1 + draw()))


def _tight(draw: _Draw, case: Instance) -> Instance:
    """Give the least K at which the paper's model has a path, or one less."""
    if len(case.discs) > 100:  # making a case must stay quick
        return case
    least = 0
    while solve(replace(case, K=least, lattice=None), "paper").cost is None:
        least += 1
    return replace(case, K=max(0, least - _pick(draw, 0, 0, 1)))


def _stacked(draw: _Draw, case: Instance) -> Instance:
    """Replace each disc by many equal ones that share its price. The path stays, and K is large."""
    copies = max(1, min(_pick(draw, 3, 9, 20, 70), _LARGE // (len(case.discs) or 1)))
    K = case.K * copies + _pick(draw, 0, copies - 1)
    return replace(case, discs=case.discs * copies, K=K, C=case.C / copies)


def _turned(draw: _Draw, case: Instance) -> Instance:
    """Rotate, scale, move and shuffle the discs by arbitrary amounts, so that nothing is exact."""
    scale = 0.5 + draw()
    cos, sin = (z * scale for z in _direction(draw))
    reach = _middle_radius(case) * _pick(draw, 1, 10, 100, 1e4, 2e6)
    dx, dy = reach * (draw() - 0.5), reach * (draw() - 0.5)
    case = _mapped(
        case,
        lambda p: (p[0] * cos - p[1] * sin + dx, p[0] * sin + p[1] * cos + dy),
        lambda r: r * scale,
    )
    discs = tuple(sorted(case.discs, key=lambda _: draw()))
    return replace(case, discs=discs, C=case.C * scale)


# Each twist, and the share of a thorough run's small cases that get it.
_TWISTS: dict[str, tuple[Callable[[_Draw, Instance], Instance], float]] = {
    "chained": (_chained, 0.12),
    "stretched": (_stretched, 0.1),
    "cupped": (_cupped, 0.08),
    "covered": (_covered, 0.15),
    "flanked": (_flanked, 0.1),
    "bumped": (_bumped, 0.1),
    "swollen": (_swollen, 0.2),
    "repriced": (_repriced, 0.3),
    "lavish": (_lavish, 0.06),
    "rationed": (_rationed, 0),
    "tight": (_tight, 0.1),
    "stacked": (_stacked, 0.08),
    "turned": (_turned, 0.75),
}
_TOO_WIDE = ("stretched", "flanked")  # for a lattice
_ADDING_DISCS = ("chained", "stretched", "cupped", "covered", "flanked", "bumped", "stacked")

# Choosing and naming the cases --------------------------------------------------------------------

_SMALL = 20  # the most discs in a default case
_LARGE = 300  # and roughly the most in a thorough one
_THOROUGH_COUNT = 2_000
_RATIONED_EVERY = 60  # one in this many thorough cases is a large random one whose K binds

_CASE_NAME = re.compile(
    rf"""(?P<family> {"|".join(_ALL_FAMILIES)} ) - (?P<seed> \d{{1,30}} )   # mixed-7
         (?: -n (?P<discs> \d{{1,6}} ) )?                                   # -n30
         (?: -step (?P<step> {_NUMBER.pattern} ) )?                         # -step2
         (?P<twists> (?: - (?: {"|".join(_TWISTS)} ) ){{0,12}} )            # -cupped-turned
         (?: -K (?P<K> \d{{1,101}} ) )?                                     # -K2
         (?: -C (?P<C> {_NUMBER.pattern} ) )?                               # -C0.5
    """,
    re.VERBOSE,
)


def _named_case(name: re.Match[str]) -> Instance:
    discs = _whole(int(name["discs"]), "discs", 0, MAX_DISCS) if name["discs"] else None
    step = float(name["step"]) if name["step"] else None
    case = _case(name["family"], int(name["seed"]), discs, step)
    for twist in name["twists"].split("-")[1:]:
        draw = random.Random(f"{name['family']}-{int(name['seed'])}-{twist}").random
        case = replace(_TWISTS[twist][0](draw, case), lattice=case.lattice)
    return replace(case, K=int(name["K"] or case.K), C=float(name["C"] or case.C))


class _Plan(NamedTuple):
    """How a case is made."""

    family: str
    discs: int | None = None  # by default, the family's own number
    twists: tuple[str, ...] = ()


def _pick_among(draw: _Draw, families: Sequence[str], wanted: Sequence[str], *others: str) -> str:
    """Pick one of the `wanted` families, or one of the `others` if none of those is allowed."""
    allowed = [family for family in families if family in wanted]
    return _pick(draw, *allowed) if allowed else _pick(draw, *others)


def _large_plan(draw: _Draw, family: str, twists: Iterable[str]) -> _Plan:
    """Plan a large case, which the oracle can solve quickly with only a few twists."""
    usual_ranges = [(_SMALL, 50), (50, 100)] * 4
    low, high = _pick(draw, *usual_ranges, (100, 256), (257, _LARGE))
    discs = low + int(draw() * (high - low + 1))
    kept = [twist for twist in twists if twist in ("swollen", "lavish", "turned")]
    if family == "pile":
        kept.append("tight")
    return _Plan(family, discs, tuple(kept))


def _thorough_plan(families: list[str], seed: int, i: int) -> _Plan:
    """Choose the family, number of discs and twists of a thorough run's case i."""
    draw = random.Random(f"thorough-{seed}-{i}").random
    twists = tuple(twist for twist, (_, share) in _TWISTS.items() if share and draw() < share)
    special = (*_RESERVED, "weave", "short-exit")
    ordinary = [family for family in families if family not in special] or families
    scattered = [family for family in families if family in _SCATTERED]
    family = _pick(draw, *ordinary)
    if i % 10 == 9:
        if draw() < 0.7:
            family = _pick_among(draw, families, _GROWING, *ordinary)
        return _large_plan(draw, family, twists)
    if i % _RATIONED_EVERY == 30 and scattered:
        family = _pick(draw, *scattered)
        return _Plan(family, 100 + int(draw() * 201), ("rationed", "turned"))
    if i % 100 == 55 and "short-exit" in families:
        return _Plan("short-exit", twists=("turned",))
    if family == "weave" or ("weave" in families and twists == ("turned",) and i % 8 == 0):
        return _Plan("weave", twists=("turned",))
    if family in _RESERVED or (family in FAMILIES and not twists):
        # With no twist, this would be like one of the default cases, so it can give up its place.
        family = _pick_among(draw, families, _RESERVED, family)
        twists = ("turned",) if family in _RESERVED and draw() < 0.5 else ()
    return _Plan(family, twists=twists)


def _generate(
    count: int,
    families: list[str],
    thorough_families: list[str],  # those of the harder cases, if there are to be any
    seed: int,
    discs: int | None,
    lattice: float | None = None,
    K: int | None = None,
    C: float | None = None,
) -> Iterator[_Case]:
    for family in families or [""]:
        if family not in list(_ALL_FAMILIES):
            raise InputError(f"there is no family {family!r}: choose from {_FAMILY_NAMES}")
    families = list(dict.fromkeys(families))
    thorough_families = list(dict.fromkeys(thorough_families))
    count = _whole(count, "the number of cases")
    seed = _whole(seed, "the seed", 0, 1e15)
    size = None if discs is None else _whole(discs, "the number of discs", 0, MAX_DISCS)
    step = "" if lattice is None else f"-step{_positive(lattice, 'the lattice step')!r}"
    fixed = "" if K is None else f"-K{_whole(K, 'K')}"
    fixed += "" if C is None else f"-C{_real(C, 'C', 0)!r}".removesuffix(".0")
    if step and families != ["weave"]:  # its huge disc would need too large a lattice
        families = [name for name in families if name != "weave"]
        thorough_families = [name for name in thorough_families if name != "weave"]
    unsuitable = (_TOO_WIDE if step else ()) + (() if size is None else _ADDING_DISCS)

    def case(i: int) -> _Case:
        if thorough_families and i >= count // 10:
            plan = _thorough_plan(thorough_families, seed, i)
            number = seed * 10**6 + i
        else:
            plan = _Plan(families[i % len(families)])
            number = seed + i // len(families)
        n = plan.discs if size is None else size
        name = f"{plan.family}-{number}"
        name += "" if n is None else f"-n{n}"
        name += step.removesuffix(".0")
        name += "".join(f"-{twist}" for twist in plan.twists if twist not in unsuitable)
        match = _CASE_NAME.fullmatch(name + fixed)
        assert match, "every name can be replayed"
        return match[0], _named_case(match)

    return map(case, range(count))


def generate(
    count: int = 200,
    *,
    families: Iterable[str] = FAMILIES,
    seed: int = 0,
    discs: int | None = None,
    lattice: float | None = None,
    K: int | None = None,
    C: float | None = None,
    thorough: bool = False,
) -> Iterator[tuple[str, Instance]]:
    """Yield `count` named cases, from each family in turn. `load` gives a case from its name.

    Each case has exactly `discs` discs, or by default up to 20. A `lattice` step is scaled along
    with a huge or tiny instance, but `K` and `C` are not. If `thorough`, all but the first tenth of
    the cases are made harder, and by default they have up to about 300 discs.

    >>> [name for name, _ in generate(3, families=["rows", "nested"], seed=7)]
    ['rows-7', 'nested-7', 'rows-8']
    """
    listed = [families] if isinstance(families, str) else list(families)
    harder = list(_ALL_FAMILIES) if listed == list(FAMILIES) else listed
    return _generate(count, listed, harder if thorough else [], seed, discs, lattice, K, C)


# The test run -------------------------------------------------------------------------------------

MAX_CASES = 10_000_000  # that the command line generates for one run
_MOST_TIMEOUTS = 3  # a run stops after this many, unless it is strict
_SAVED_FAILURE = rf"(?:{'|'.join(VERDICTS)})-[0-9a-f]{{10}}\."
_SAVED_BY_CHECK = re.compile(rf"(?:{_SAVED_FAILURE}|cases-[0-9a-f]{{10}}\.)jsonl?$")
# In a folder, hidden files and all that `check` saves beside a failure need no note.
_NEEDS_NO_NOTE = re.compile(rf"\.|(?:untested|sequences)$|{_SAVED_FAILURE}")


class _Scope(NamedTuple):
    """Which cases the user allows."""

    equal_radii: bool = False
    ends_outside: bool = False
    most_discs: int = MAX_DISCS
    fixed: tuple[str, ...] = ()  # the settings that they gave, such as K

    def allows(self, instance: Instance) -> bool:
        mixed = self.equal_radii and len({disc.r for disc in instance.discs}) > 1
        covered = self.ends_outside and any(_unavoidable(instance, c) for c in _circles(instance))
        return not (mixed or covered or len(instance.discs) > self.most_discs)

    def among(self, cases: Iterable[_Case]) -> Iterator[_Case]:
        return ((name, instance) for name, instance in cases if self.allows(instance))


def _as_case(place: int, case: Any) -> _Case:
    """Return a (name, instance) pair, from such a pair or from an instance alone."""
    pair = tuple(case) if isinstance(case, Iterable) else ()
    name, instance = pair if len(pair) == 2 else (f"case {place}", case)
    needed = "an Instance, such as load returns for a name, or a (name, instance) pair"
    _require(instance, needed, _INSTANCE_FIELDS)
    return name, instance


def _complexity(instance: Instance) -> tuple[int, int, int]:
    return len(instance.discs), instance.K, len(repr(instance))


def _simpler(instance: Instance) -> Iterator[Callable[[], Instance]]:
    """Yield ways to make an instance simpler, boldest first. Equal radii stay equal."""
    discs = instance.discs
    K = instance.K
    x0, y0 = instance.source
    change = functools.partial(replace, instance)
    mapped = functools.partial(_mapped, instance)
    run = len(discs)
    while run:
        for i in range(0, len(discs), run):
            yield functools.partial(change, discs=discs[:i] + discs[i + run :])
        run //= 2
    for smaller in (0, min(K, len(discs)), K - 1):
        yield functools.partial(change, K=smaller)
    for i in range(len(discs)):
        yield functools.partial(change, discs=discs[:i] + discs[i + 1 :], K=K - 1)
    yield lambda: mapped(lambda p: (p[0] - x0, p[1] - y0), float)
    for price in (0.0, 1.0, float(f"{instance.C:.1g}")):
        yield functools.partial(change, C=price)
    coarsest = -math.floor(math.log10(min((d.r for d in discs), default=1.0)))
    points = dict.fromkeys([instance.source, instance.target, *((d.x, d.y) for d in discs)])

    def rounded(places: int, only: Point | None) -> Instance:
        def point(p: Point) -> Point:  # adding 0 turns -0.0 into 0.0
            return (round(p[0], places) + 0, round(p[1], places) + 0) if only in (p, None) else p

        return mapped(point, lambda r: r if only else round(r, places))

    for places, only in itertools.product(range(coarsest, coarsest + 4), [None, *points]):
        yield functools.partial(rounded, places, only)


# A case is known by its place among those that were given. A case made by shrinking has none.
_NO_PLACE = -1
_Run = Callable[[int, Instance, _Tick], _Reply]  # the solver under test, given a place and a case


class _History(NamedTuple):
    """How to tell whether a failure comes from the way in which a persistent solver is run."""

    earlier: Callable[[int], list[int]]  # the places of what a case's process was given before it
    run_alone: _Run  # runs one case in a fresh process
    run_once: _Run  # runs one case as it is run without --persistent


@dataclass(frozen=True)
class _TestRun:
    """A solver, and how it is to be tested."""

    run: _Run
    criteria: _Criteria
    shrink: float = 0.0  # seconds in all
    jobs: int = 1
    out: str | None = None  # the folder for failures
    max_failures: int | None = None
    scope: _Scope = _Scope()
    keeps_all_output: bool = True  # or else only that of the failures
    history: _History | None = None  # if a process answers many cases

    def __post_init__(self) -> None:
        jobs = _whole(self.jobs, "the number of jobs", 1, 256)
        _set_fields(self, jobs=jobs, shrink=_real(self.shrink, "the time to shrink", 0))
        if self.max_failures is not None:
            _whole(self.max_failures, "the number of failures to stop at", 1)


def _matched(cases: list[_Case], replies: Iterable[_Reply]) -> list[_Reply]:
    """Give each case the reply that bears its name, or else the next with none."""
    waiting: dict[str, collections.deque[_Reply]] = {name: collections.deque() for name, _ in cases}
    nameless: collections.deque[_Reply] = collections.deque()
    matched = []
    for reply in replies:
        name = _unboxed(_name_in_json(reply.answer))
        waiting.get(str(name), nameless).append(reply)
    for name, _ in cases:
        queue = waiting[name] or nameless
        if not queue:
            raise InputError(f"{name} has no answer, and another case has two")
        matched.append(queue.popleft())
    return matched


@contextlib.contextmanager
def _naming_the_case(name: str) -> Iterator[None]:
    """Add a case's name to the notes of any error in the block, as `add_note` would in 3.11."""
    try:
        yield
    except Exception as error:
        vars(error).setdefault("__notes__", []).append(f"in the case {name}")
        raise


def _trial(
    test: _TestRun, place: int, case: _Case, tick: _Tick, oracle: _Oracle = _timed_solve
) -> Verdict:
    """Let the oracle and then the solver answer one case, and judge the solver."""
    name, instance = case
    with _naming_the_case(name):
        best, seconds = oracle(instance, test.criteria.method, tick)
        verdict = _verdict(instance, test.run(place, instance, tick), best, test.criteria)
        verdict = _with_hints(verdict, test.criteria.tolerance, oracle, tick)
    output = verdict.output if test.keeps_all_output or not verdict.passed else ""
    return replace(verdict, name=name, place=place, oracle_seconds=seconds, output=output)


def _judged_late(late: Verdict, criteria: _Criteria, fewest_passed: float) -> Verdict:
    """Excuse a timeout on a large case, if a smaller one passed and nothing wrong was printed."""
    reply = _reply(late.output.encode(), finished=False)
    printed = _verdict(late.instance, reply, late.solution, criteria)
    if not printed.passed and printed.kind not in _NO_ANSWER:
        return replace(late, message=f"{late.message} It had printed an answer. {printed.message}")
    large = len(late.instance.discs) > max(_SMALL, fewest_passed)
    return replace(late, kind="too-slow") if criteria.thorough and large else late


def _ran_out_of_time(verdict: Verdict) -> bool:
    return verdict.kind in _LATE or verdict.idle


def _until_enough(test: _TestRun, verdicts: Iterable[Verdict]) -> Iterator[Verdict]:
    """Pass verdicts on until enough have failed or three have run out of time."""
    failures = 0
    late = 0
    fewest_passed = math.inf
    for verdict in verdicts:
        late += _ran_out_of_time(verdict) and not verdict.strict
        if verdict.kind == "timed-out":
            verdict = _judged_late(verdict, test.criteria, fewest_passed)
        elif verdict.passed:
            fewest_passed = min(fewest_passed, len(verdict.instance.discs))
        failures += not verdict.passed
        yield verdict
        if late == _MOST_TIMEOUTS or failures == test.max_failures:
            return


def _stopped_by_timeouts(verdicts: Iterable[Verdict]) -> bool:
    return sum(_ran_out_of_time(v) and not v.strict for v in verdicts) == _MOST_TIMEOUTS


def _untested(cases: dict[int, _Case], verdicts: Sequence[Verdict]) -> list[_Case]:
    """Return the cases that more time may help: the late ones, and any left unrun after those."""
    late = {verdict.place: verdict.kind in _LATE for verdict in verdicts}
    stopped = any(late.values()) and _stopped_by_timeouts(verdicts)
    return [case for place, case in cases.items() if late.get(place, stopped)]


def _simplest(verdicts: Iterable[Verdict]) -> dict[str, Verdict]:
    """Return the simplest failure of each kind."""
    failures = (verdict for verdict in verdicts if not verdict.passed)
    simplest: dict[str, Verdict] = {}
    for failure in sorted(failures, key=lambda verdict: _complexity(verdict.instance)):
        simplest.setdefault(failure.kind, failure)
    return simplest


def _may_stand_in(instance: Instance, failure: Verdict, scope: _Scope) -> bool:
    """Tell whether an instance is simpler than a failure's, and obeys the user's options."""
    old = failure.instance
    name = _CASE_NAME.fullmatch(failure.name)
    fixed = [*scope.fixed, *(key for key in "KC" if name and name[key])]
    if "radius" in fixed and not {d.r for d in instance.discs} <= {d.r for d in old.discs}:
        return False
    kept = all(vars(instance).get(key) == vars(old).get(key) for key in fixed)
    return kept and _complexity(instance) < _complexity(old) and scope.allows(instance)


def _shrink(test: _TestRun, failure: Verdict, seconds: float, tick: _Tick) -> Iterator[Verdict]:
    """Yield ever simpler cases with the same verdict. The last says so if the time runs out."""
    tried = {failure.instance}
    ways = _simpler(failure.instance)
    discs = len(failure.instance.discs)

    def progress(stage: str) -> None:
        left = len(failure.instance.discs)
        tick(f"shrinking {failure.kind}: {left} of {_count(discs, 'disc')} left")

    timed = _clock(seconds, progress)
    try:
        while way := next(ways, None):
            try:
                instance = way()
            except InputError:  # such as K = -1, or a radius that is rounded to 0
                continue
            if instance not in tried and _may_stand_in(instance, failure, test.scope):
                tried.add(instance)
                verdict = _trial(test, _NO_PLACE, (failure.name, instance), timed)
                if verdict.kind == failure.kind:
                    failure = replace(verdict, shrunk_from=discs)
                    ways = _simpler(instance)
                    yield failure
            timed("shrinking")
    except TimeLimitError:
        yield replace(failure, partly_shrunk=True)


def _with_its_cause(
    test: _TestRun, cases: dict[int, _Case], original: Verdict, shrunk: Verdict, tick: _Tick
) -> Verdict:
    """Return the failure to report, and say so if it passes when it is run in another way."""

    def passes(run: _Run, failure: Verdict) -> bool:
        reply = run(_NO_PLACE, failure.instance, tick)
        return _verdict(failure.instance, reply, failure.solution, test.criteria).passed

    if not test.history:
        return shrunk
    places_before, run_alone, run_once = test.history
    for failure in dict.fromkeys([shrunk, original]):  # earlier cases may have misled the shrinking
        if not passes(run_alone, failure):
            if _ran_out_of_time(failure) or not passes(run_once, failure):
                return failure
            return replace(failure, message=f"{failure.message} {_IN_PIECES}")
    if earlier := tuple(cases[place][1] for place in places_before(original.place)):
        cause = "The case passes in a fresh process, so the failure depends on earlier cases."
        return replace(original, message=f"{original.message} {cause}", earlier=earlier)
    return original


def _shrinking(
    test: _TestRun, cases: dict[int, _Case], verdicts: Sequence[Verdict], tick: _Tick
) -> Iterator[Verdict]:
    """Yield each step of shrinking the simplest failures, and confirm where each ends."""
    simplest = _simplest(v for v in verdicts if v.kind != "too-slow")  # size is what causes that
    # If every case timed out, none is the cause, unless it is the rerun of a saved failure.
    blameless = all(_ran_out_of_time(v) and not _SAVED_BY_CHECK.search(v.name) for v in verdicts)
    for original in simplest.values():
        failure = original
        if test.shrink and not blameless:
            for failure in _shrink(test, original, test.shrink / len(simplest), tick):
                yield failure
        failure = _with_its_cause(test, cases, original, failure, tick)
        yield failure
        _confirm(failure)


def _confirm(verdict: Verdict) -> None:
    """Compare a small case's optimum with `reference`, before a solver is blamed for missing it.

    The guarantee lets the two differ if the cheaper path needs the tolerance.
    """
    instance = verdict.instance
    ours = verdict.solution
    if len(instance.discs) <= _SMALL:
        with _naming_the_case(verdict.name), contextlib.suppress(TimeLimitError):
            plain = reference(instance, ours.method, time_limit=10)
            for one, other in itertools.permutations([ours, plain]):
                if one.cost is not None and _beating_cost(instance, one.path, other) is not None:
                    reason = f"solve finds {ours.cost}, but reference finds {plain.cost}"
                    raise AuditError(reason, instance)


# The report ---------------------------------------------------------------------------------------


_MOST_STDERR_LINES = 20  # that are shown for a restart, or for a case that was too slow


@dataclass(frozen=True, repr=False)
class Report:
    """What `check` found. It prints as a table, and is true only if the solver passed."""

    verdicts: tuple[Verdict, ...]
    skipped: int = 0  # cases not run, as the run stopped early
    shrunk: tuple[Verdict, ...] = ()  # the simplest failure found of each kind
    interrupted: bool = False
    error: str = ""  # what went wrong in the run itself, if anything did
    doubt: str = ""  # the first warning that another line could have been an answer
    restarts: tuple[str, ...] = ()  # for each restart of a persistent solver, its stderr until then

    @property
    def passed(self) -> bool:
        return all(self.verdicts) and not self.interrupted and not self.error

    def __bool__(self) -> bool:
        return self.passed

    @property
    def deviation(self) -> dict[str, float | None]:
        """The "mean" and "max" percentage by which valid answers are above the optimum."""
        percents = [
            0.0 if v.kind == "agrees" else min(100 * (v.cost / v.solution.cost - 1), MAX_NUMBER)
            for v in self.verdicts
            if v.kind in (*_GOOD, "suboptimal") and v.cost is not None and v.solution.cost
        ]
        return {"mean": _mean(percents), "max": max(percents, default=None)}

    def __repr__(self) -> str:
        table = _tally(self.verdicts)
        kinds = [kind for kind in VERDICTS if any(kind in row for row in table.values())]
        width = max(map(len, ["family", *table]))
        lines = ["  ".join(["family".ljust(width), *kinds])]
        for family, row in table.items():
            cells = (str(row.get(kind, ".")).rjust(len(kind)) for kind in kinds)
            lines.append("  ".join([family.ljust(width), *cells]))
        lines += map(_printable, [*_means(self), *_conclusion(self)])  # a name keeps to one line
        first = next((verdict for verdict in self.verdicts if not verdict.passed), None)
        if first is not None and all(first.instance != v.instance for v in self.shrunk):
            lines.append(_describe(first, "First failure"))
        for failure in self.shrunk:
            original = any(failure.instance == verdict.instance for verdict in self.verdicts)
            lines.append(_describe(failure, "Simplest" if original else "Shrunk"))
        return "\n".join(lines)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return math.fsum(known) / len(known) if known else None


def _slowest(report: Report) -> Verdict | None:
    timed = (verdict for verdict in report.verdicts if verdict.seconds)
    return max(timed, key=lambda verdict: verdict.seconds or 0, default=None)


def _mostly_starting(report: Report) -> bool:
    """Tell whether even the quickest small case took a solver long, and most of its mean time."""
    answered = [v for v in report.verdicts if v.kind not in (*_NO_ANSWER, *_LATE)]
    small = [v.seconds or 0.0 for v in answered if len(v.instance.discs) <= _SMALL]
    return len(small) >= 5 and min(small) >= max(0.1, (_mean(v.seconds for v in answered) or 0) / 2)


def _tally(verdicts: Iterable[Verdict]) -> dict[str, dict[str, int]]:
    """Count the verdicts by family and kind."""
    table: dict[str, dict[str, int]] = collections.defaultdict(collections.Counter)
    for verdict in verdicts:
        match = _CASE_NAME.fullmatch(verdict.name)
        table[match["family"] if match else "other"][verdict.kind] += 1
    return table


def _means(report: Report) -> Iterator[str]:
    """Yield the columns of the paper's Tables 3 and 4. A mean optimum needs cases of one kind."""
    verdicts = report.verdicts
    mean, worst = report.deviation.values()
    costs = [v.solution.cost for v in verdicts if v.solution.cost]
    if costs and len(_tally(verdicts)) == 1 and max(costs) < 100 * min(costs):
        cost = _mean(v.solution.cost for v in verdicts)
        theta = _mean(v.solution.theta for v in verdicts)
        yield f"Mean optimum: {cost:.5g}, with {theta:.2f} neutralized."
    if mean is not None:
        yield f"Excess of valid answers over the optimum: mean {mean:.2f}%, worst {worst:.2f}%."
    ours = _mean(v.oracle_seconds for v in verdicts)
    if ours is not None:
        theirs = _mean(v.seconds for v in verdicts)
        solver = "" if theirs is None else f"solver {theirs:.3g} s, "
        yield f"Mean time: {solver}oracle {ours:.3g} s."
    slowest = _slowest(report)
    if slowest is not None:
        yield f"The solver's slowest case: {slowest.name}, {slowest.seconds:.3g} s."


def _stderr_lines(label: str, stderr: str) -> list[str]:
    """Return the end of a solver's standard error, for a report on what is no failure."""
    return [f"  {label} stderr| {line}" for line in stderr.splitlines()[-_MOST_STDERR_LINES:]]


def _why_it_stopped(report: Report) -> str:
    if report.interrupted:
        return "an interrupt"
    if report.error:
        return "an error"
    return "three ran out of time" if _stopped_by_timeouts(report.verdicts) else "enough had failed"


def _conclusion(report: Report) -> Iterator[str]:
    """Yield PASS or FAIL, and all that it leaves open."""
    verdicts = report.verdicts
    total = len(report.verdicts)
    failed = sum(not v.passed for v in verdicts)
    good = sum(v.kind in _GOOD for v in verdicts)
    if failed:
        yield f"FAIL: {failed} of {_count(total, 'case')}."
    elif not report.passed:
        yield f"NOT A PASS: no failure in {_count(total, 'case')}, but the run was cut short."
    elif good == total:
        yield f"PASS: all {_count(total, 'case')}."
    else:
        yield f"PASS, but only in part: {good} of {_count(total + report.skipped, 'case')}."
        yield "With check --strict, or in Python strict=True, every case is run and this fails."
    if report.error:
        yield f"ERROR: {report.error}"
    if report.doubt:
        yield report.doubt
    if report.restarts:
        yield f"The solver had to be started again {_count(len(report.restarts), 'time')}."
        yield from _stderr_lines("first time,", report.restarts[0])
    if undecided := sum(v.kind == "undecided" for v in verdicts):
        yield f"Too few digits left {_count(undecided, 'case')} undecided: print with %.17g."
    if slow := [v for v in verdicts if v.kind == "too-slow"]:
        late = ", ".join(verdict.name for verdict in slow)
        yield f"The solver was too slow for {_count(len(slow), 'large case')}: {late}."
        yield "That is not a wrong answer, but such a case is untested."
    for verdict in slow[:_MOST_TIMEOUTS]:
        yield from _stderr_lines(verdict.name, verdict.stderr)
    if untested := [v.name for v in verdicts if v.length_untested]:
        yield f"In {len(untested)} of the cases, such as {untested[0]}, the length is untested."
        yield f"C is so high that the tolerance hides over {_LENGTH_SHARE:.1%} of it."
        yield "Lower --C or --tolerance to test it."
    if report.skipped:
        verb = "was" if report.skipped == 1 else "were"
        yield f"{report.skipped} more {verb} not run, after {_why_it_stopped(report)}."
    names = (_CASE_NAME.fullmatch(verdict.name) for verdict in verdicts)
    if report.passed and not any(name and name["twists"] for name in names):
        most = max((len(v.instance.discs) for v in verdicts), default=0)
        yield f"Not tried: more than {_count(most, 'disc')}, or the harder cases of a thorough run."
        yield "For those, run check --thorough with no FILE, or in Python check(f, thorough=True)."


def _describe(verdict: Verdict, title: str) -> str:
    lines = ["", f"{title}: {verdict.kind}, from {verdict.name}", f"  {verdict.message}"]
    if verdict.shrunk_from is not None:
        lines.append(f"  discs: {verdict.shrunk_from} before, {len(verdict.instance.discs)} after")
    if verdict.partly_shrunk:
        lines.append("  The time for shrinking ran out, so a simpler case may fail too.")
    if len(verdict.instance.discs) <= 9:
        lines.append(f"  {dumps(verdict.instance)}")
    lines += [f"  stderr| {line}" for line in verdict.stderr.splitlines()]
    if verdict.file:
        lines.append(f"  saved as {verdict.file}, with answers and a picture")
    return "\n".join(map(_printable, lines))


def _picture(verdict: Verdict) -> str:
    return to_svg(
        verdict.instance,
        verdict.solution,
        other=verdict.path,
        note=f"{verdict.kind}: {verdict.message}",
        wrongly_met=verdict.wrongly_met,
    )


def _explained(error: BaseException) -> tuple[int, str]:
    """Return the exit status for an error, and one line that says what went wrong and where."""
    if isinstance(error, InputError):
        status, text = 2, str(error)
    elif isinstance(error, TimeLimitError):
        status = 3
        text = str(error)
    elif isinstance(error, MemoryError):
        status, text = 2, "out of memory: use fewer discs or a larger lattice step"
    elif isinstance(error, AuditError):
        status, text = 4, f"a bug, please report it: {error.reason}: {dumps(error.instance)}"
    else:
        status, text = 1, repr(error)
    return status, text + "".join(f" ({note})" for note in getattr(error, "__notes__", []))


def _verdict_data(verdict: Verdict) -> dict[str, Any]:
    return {
        "name": verdict.name,
        "verdict": verdict.kind,
        "passed": verdict.passed,
        "message": verdict.message,
        "optimum": verdict.solution.cost,
        "cost": verdict.cost,
        "seconds": verdict.seconds,
        "instance": _instance_data(verdict.instance),
        "stderr": verdict.stderr,
        "length_untested": verdict.length_untested,
    }


def _report_data(report: Report) -> dict[str, Any]:
    more = ("file", "shrunk_from", "partly_shrunk")
    slowest = _slowest(report)
    return {
        "passed": report.passed,
        "cases": len(report.verdicts),
        "skipped": report.skipped,
        "interrupted": report.interrupted,
        "error": report.error or None,
        "doubt": report.doubt or None,
        "restarts": len(report.restarts),
        "slowest": None if slowest is None else slowest.name,
        "families": _tally(report.verdicts),
        "deviation": report.deviation,
        "seconds": {
            "solver": _mean(verdict.seconds for verdict in report.verdicts),
            "oracle": _mean(verdict.oracle_seconds for verdict in report.verdicts),
        },
        "failures": [_verdict_data(verdict) for verdict in report.verdicts if not verdict.passed],
        "shrunk": [_verdict_data(v) | {key: vars(v)[key] for key in more} for v in report.shrunk],
        "verdicts": [_verdict_data(verdict) for verdict in report.verdicts],
    }


# Part V. The outside world ========================================================================

import argparse
import errno
import os
import queue
import shlex
import shutil
import signal
import stat
import subprocess
import threading

__all__ += ["load", "check"]

# Reading files ------------------------------------------------------------------------------------

# The disc centres of the COBRA minefield (Witherspoon et al., Proc. SPIE 2496, 1995), from Table 1.
_COBRA = """\
 321.17 158.27   215.13 428.31   221.12 557.31   163.31 186.14   100.40 376.47   116.39 110.84
 -91.27 664.45   -19.93 568.04   -35.11 242.61   -78.75 396.14  -134.53 769.27  -219.32 313.68
-242.22 321.51    54.23 201.12  -145.67 703.06  -166.36 299.42    28.31 205.03  -105.75 262.40
-128.60 274.12   -82.87 348.29  -310.23 402.92  -169.99 438.90  -245.28 372.05  -258.45 641.03
-455.72 742.57  -237.86 546.19   158.17 516.48  -151.01 572.15   296.16 163.31   -79.26 709.99
 185.31 182.18   -61.19 345.12   105.47 509.80  -320.73 532.23    95.39 248.12  -166.45 180.33
 111.60 640.10  -157.10 441.96  -269.98 379.65
"""


def _locate(file: str) -> str:
    """Return `file`, or if there is none, its namesake in instances/ beside this module."""
    beside = os.path.join(os.path.dirname(os.path.abspath(__file__)), "instances", file)
    return beside if not os.path.lexists(file) and os.path.isfile(beside) else file


def _read(file: str, tick: _Tick) -> bytes:
    """Return the bytes of a file, or of standard input. In JSON Lines, the limit is for a line."""
    data = bytearray()
    size = 0
    try:
        with contextlib.ExitStack() as stack:
            stream: Any = sys.stdin and sys.stdin.buffer
            if file != "-":
                stream = stack.enter_context(open(file, "rb"))
            while stream and size <= MAX_FILE_BYTES and (chunk := stream.read1(1 << 20)):
                tick(_READING)
                data += chunk
                by_line = b"{" in data[:8] or file.endswith(".jsonl")
                size = len(data) - data.rfind(b"\n") - 1 if by_line else len(data)
    except TimeLimitError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {_reason(error, file)}") from None
    if size > MAX_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    return bytes(data)


def _find(name: str, tick: _Tick) -> tuple[str, list[str]]:
    """Return the text of a file, of the built-in COBRA data or of a named case, and any note."""
    file = _locate(name)
    if not os.path.lexists(file):
        if file == "cobra.txt":
            values = list(map(float, _COBRA.split()))
            discs = [(x, y, 50) for x, y in zip(values[::2], values[1::2], strict=True)]
            return dumps(Instance((0, 800), (0, 100), discs)), []
        if match := _CASE_NAME.fullmatch(file):
            return dumps(_named_case(match)), []
    elsewhere = name not in (file, "cobra.txt")
    notes = [f"there is no such file, so {file} is read"] if elsewhere else []
    return _text(_read(file, tick)), notes


def _name_of(file: str) -> str:
    return "standard input" if file == "-" else file


def load(
    file: str | os.PathLike[str],
    K: int | None = None,
    C: float | None = None,
    *,
    source: Iterable[_Number] | None = None,
    target: Iterable[_Number] | None = None,
    radius: float | None = None,
    lattice: float | None = None,
) -> Instance:
    """Read an instance from a text, CSV or JSON file. The arguments override what the file says.

    A text file has the lines `source X Y`, `target X Y` and `radius R`, optionally `K n`, `C x` and
    `lattice STEP`, and a line `X Y` or `X Y R` for each disc. # starts a comment. JSON is as
    `dumps` writes it.

    A file that is not found is looked for in instances/ beside this module. Failing that,
    "cobra.txt" is the built-in COBRA minefield, and a name from `generate` is that case. "-" is
    standard input. `radius` is for the discs that have none of their own. If every disc has one, it
    replaces them all. K and C are 0 if nothing sets them. Warnings are logged as in `loads`.
    """
    _require(file, "the name of a file", "__fspath__", "startswith")
    given = _overrides(K=K, C=C, source=source, target=target, radius=radius, lattice=lattice)
    file = os.fsdecode(file)
    with _error_place(_name_of(file)):
        text, notes = _find(file, _clock())
        instance, more = _parsed(text, given, _clock())
    return _logged(instance, notes + more, f"{_name_of(file)}: ")


def _load_cases(file: str, given: dict[str, Any], tick: _Tick) -> list[_Case]:
    """Return the instance in a file, or those in a JSON Lines file, and say what was assumed."""
    with _error_place(_name_of(file)):
        text, notes = _find(file, tick)
        cases = []
        if file.endswith(".jsonl") or _JSON_LINES.match(text):
            for number, line in _filled_lines(text):
                data = _json(line, number)
                with _on_line(number):
                    instance, more = _instance(_json_contents(data, given, tick), given)
                name = _name_in_json(data) or f"{file}:{number}"
                cases.append((str(name), instance))
                notes += more
        else:
            instance, more = _parsed(text, given, tick)
            cases = [(file, instance)]
            notes = notes + more
    if notes:
        _tell(f"onp-ref: note: {_name_of(file)}: {'; '.join(dict.fromkeys(notes))}")
    return cases


def _cases_in(names: Iterable[str], given: dict[str, Any], scope: _Scope) -> Iterator[_Case]:
    """Yield the cases in these files and in the JSON of these folders, and name what is left."""
    for name in names:
        folder = os.path.isdir(name)
        cases: list[_Case] = []
        left_out = []
        try:
            files = [os.path.join(name, f) for f in sorted(os.listdir(name))] if folder else [name]
        except OSError as error:
            raise InputError(f"{name}: cannot read it: {_reason(error, '')}") from None
        for file in files:
            base = os.path.basename(file)
            is_metadata = base.startswith("._")  # macOS may leave a binary ._a.json beside a.json
            wanted = not folder or (file.endswith((".json", ".jsonl")) and not is_metadata)
            if _SAVED_BY_CHECK.fullmatch(base):  # it is rerun as it was saved
                cases += _load_cases(file, {}, _clock())
            elif wanted and not file.endswith(_BESIDE_A_FAILURE):
                cases += scope.among(_load_cases(file, given, _clock()))
            elif not _NEEDS_NO_NOTE.match(base):
                left_out.append(base)
        if left_out:
            more = ", ..." if len(left_out) > 10 else ""
            listing = ", ".join(left_out[:10]) + more
            _tell(f"onp-ref: note: {name}: only JSON instances are run, and not {listing}")
        if not cases:
            _tell(f"onp-ref: note: {name}: it gives no case to run")
        yield from cases


def _recorded(file: str, cases: list[_Case], many: bool, tick: _Tick) -> _Run:
    """Return the solver that a file of answers stands for. If `many`, it has one to a line."""
    with _error_place(_name_of(file)):
        output = _read(file, tick)
        replies = _replies_in(output, len(cases)) if many else [_reply(output)]
        replies = _matched(cases, replies)
    return lambda place, instance, tick: replies[place]


# Writing files ------------------------------------------------------------------------------------


def _reason(error: Exception, file: str) -> str:
    if os.path.isdir(file):
        return "it is a folder, not a file"
    return str(getattr(error, "strerror", None) or error).lower()


def _stream(file: str) -> int | str | None:
    """Return what to open if a file must be added to, not replaced: a device, or our own output."""
    paths = os.path.abspath(file), os.path.realpath(file)  # on macOS, /dev/fd/1 has its own device
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            named = f"/dev/fd/{descriptor}" in paths
            if named or os.path.samestat(os.fstat(descriptor), os.stat(file)):
                return os.dup(descriptor)
    inherited = paths[0].startswith(("/dev/fd/", "/proc/"))
    return file if os.path.exists(file) and (inherited or not os.path.isfile(file)) else None


def _draft_name(folder: str) -> str:
    return os.path.join(folder, f".onp-{os.urandom(8).hex()}.tmp")


def _write(files: dict[str, Iterable[str]]) -> None:
    """Write lines to files: each is drafted beside its place, and moved there once all are done."""
    drafts: dict[str, str] = {}
    try:
        for file, lines in files.items():
            target = _stream(file)
            if target is None:
                target = drafts[file] = _draft_name(os.path.dirname(os.path.realpath(file)))
            mode = "x" if file in drafts else "a"
            with open(target, mode, encoding="utf-8", errors="replace", newline="") as stream:
                if file in drafts and os.path.exists(file):
                    old = os.stat(file)
                    if sys.platform != "win32":
                        with contextlib.suppress(OSError):  # only some users may change an owner
                            os.chown(target, old.st_uid, old.st_gid)
                    os.chmod(target, stat.S_IMODE(old.st_mode))
                stream.writelines(line + "\n" for line in lines)
        for file, draft in drafts.items():
            os.replace(draft, os.path.realpath(file))
    except (TimeLimitError, BrokenPipeError):
        raise
    except OSError as error:
        raise InputError(f"{file}: cannot write it: {_reason(error, file)}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                os.remove(draft)


def _check_outputs(outputs: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""

    def identity(file: str) -> object:
        try:
            status = os.fstat(0) if file == "-" else os.stat(file)
        except OSError:
            return os.path.realpath(file)
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else object()

    taken = {identity(_locate(file)): "an input" for file in inputs}
    for file in (file for file in outputs if file is not None):
        folder = os.path.dirname(os.path.realpath(file))
        with _error_place(f"{file}: cannot write it"):
            if file in ("", "-") or file.endswith(os.sep) or os.path.isdir(file):
                raise InputError("give the name of a file, not of a folder or -")
            if identity(file) in taken:
                raise InputError(f"it is also {taken[identity(file)]}")
            if not (os.path.exists(file) or os.path.isdir(folder)):
                raise InputError("its folder does not exist")
            if not os.access(file if os.path.exists(file) else folder, os.W_OK):
                raise InputError("permission denied")
        taken[identity(file)] = "another output"


def _check_folder(folder: str) -> None:
    """Refuse a folder that cannot be made or written in, by trying it under a temporary name."""
    existing = os.path.abspath(folder)
    missing: list[str] = []
    while not os.path.lexists(existing) and existing != os.path.dirname(existing):
        existing, name = os.path.split(existing)
        missing.insert(0, name)
    trial = _draft_name(existing)
    try:
        os.mkdir(trial)
        os.makedirs(os.path.join(trial, *missing), exist_ok=True)
    except (OSError, ValueError) as error:
        cause = f"{folder}: cannot write there ({_reason(error, '')})"
        raise InputError(f"{cause}: give --out a writable folder") from None
    finally:
        with contextlib.suppress(OSError, ValueError):
            shutil.rmtree(trial)


_BESIDE_A_FAILURE = (".oracle.json", ".solver.txt", ".verdict.txt", ".svg")


def _save(folder: str, kind: str, texts: dict[str, str], identity: list[str]) -> str:
    """Write texts under one name with different suffixes, and return that name.

    The name holds a hash of `identity`, so that nothing else takes the place of these files.
    """
    import hashlib

    digest = hashlib.sha256(ascii(identity).encode()).hexdigest()
    stem = os.path.join(folder, f"{kind}-{digest[:10]}")
    with contextlib.suppress(OSError):  # `_write` reports the cause
        os.makedirs(folder, exist_ok=True)
    _write({stem + suffix: [text] for suffix, text in texts.items()})
    return stem


def _saved(failure: Verdict, folder: str) -> Verdict:
    """Save a failure's instance, both answers, verdict and picture."""
    texts = [dumps(failure.instance), dumps(failure.solution), failure.output.rstrip("\n")]
    identity = [*texts, failure.message, failure.stderr]
    texts += [_describe(failure, "Failure").strip(), _picture(failure)]
    files = dict(zip((".json", *_BESIDE_A_FAILURE), texts, strict=True))
    return replace(failure, file=_save(folder, failure.kind, files, identity) + ".json")


def _names_or_file(cases: list[_Case], folder: str) -> list[str]:
    """Return the names of cases, or save them in a file if they have none or overfill a command."""

    def replays(name: str, instance: Instance) -> bool:
        match = _CASE_NAME.fullmatch(name)
        return bool(match and _named_case(match) == instance)

    names = [name for name, _ in cases]
    if len(" ".join(names)) < 4000 and all(itertools.starmap(replays, cases)):  # cmd.exe takes 8191
        return names
    lines = [_named_json(name, dumps(instance)) for name, instance in cases]
    files = {".jsonl": "\n".join(lines)}
    return [_save(folder, "cases", files, lines) + ".jsonl"]


# Running the tests --------------------------------------------------------------------------------

_POLL_SECONDS = 0.1  # long waits go in steps of this, since Ctrl-C cannot interrupt one on Windows
_Timer = Callable[[], float]  # the seconds that have elapsed
_Function = Callable[[Instance], Any]  # a solver that is written in Python


def _stopwatch() -> _Timer:
    """Return a function that gives the seconds from now, if it is called after each step of a wait.

    A much longer step in which this process did no work means that it was suspended, as by Ctrl-Z.
    Most of that step is not counted.
    """
    seconds = 0.0
    last = time.perf_counter()
    last_work = time.process_time()

    def elapsed() -> float:
        nonlocal seconds, last, last_work
        now = time.perf_counter()
        work = time.process_time()
        seconds += min(now - last, 2 * _POLL_SECONDS + work - last_work)
        last, last_work = now, work
        return seconds

    return elapsed


@contextlib.contextmanager
def _starting_threads() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise InputError(f"{error}: use fewer jobs, or raise the system's limit") from None


def _started_thread(work: Callable[..., None], *args: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=args, daemon=True)
    with _starting_threads():
        thread.start()
    return thread


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _trials(
    test: _TestRun, cases: dict[int, _Case], tick: _Tick, workers: int
) -> Generator[Verdict, None, None]:
    """Yield each verdict as it is ready, until closed. One job runs in the caller's thread."""
    if test.jobs == 1:
        yield from (_trial(test, place, case, tick) for place, case in cases.items())
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(test.jobs)
    closed = threading.Event()
    done: queue.SimpleQueue[Future[Verdict]] = queue.SimpleQueue()

    def stop_if_closed(stage: str) -> None:
        if closed.is_set():
            raise TimeLimitError(stage)

    with contextlib.ExitStack() as stack:  # on leaving, these three steps run from last to first
        oracle = _oracle_in_workers(workers, stack) if workers else _timed_solve
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(closed.set)
        with _starting_threads():
            for place, case in cases.items():
                trial = pool.submit(_trial, test, place, case, stop_if_closed, oracle)
                trial.add_done_callback(done.put)
        for _ in cases:
            future = None
            while future is None:
                tick("running the cases")
                with contextlib.suppress(queue.Empty):
                    future = done.get(timeout=_POLL_SECONDS)
            yield future.result()


class _Outcome(NamedTuple):
    report: Report
    error: BaseException | None  # the first error or interrupt, which the caller must raise
    untested: list[_Case]  # the cases that timed out, or were not run because others had


def _check(
    test: _TestRun,
    cases: Iterable[_Case],
    tick: _Tick,
    tell: Callable[[str], None],
    workers: int = 0,
) -> _Outcome:
    """Run the cases, then shrink and save the failures. Whatever stops that, make a report."""
    named: dict[int, _Case] = {}
    verdicts: dict[int, Verdict] = {}
    errors: list[BaseException] = []
    failures: collections.Counter[str] = collections.Counter()
    shrunk: dict[str, Verdict] = {}

    def progress(stage: str) -> None:
        tick(f"{len(verdicts)} of {_count(len(named), 'case')} done, {failures.total()} failed")

    def in_order() -> tuple[Verdict, ...]:
        return tuple(verdicts[place] for place in named if place in verdicts)

    def save() -> None:
        shrunk.update(_simplest(in_order()) | shrunk)
        if test.out is not None:
            shrunk.update((kind, _saved(v, test.out)) for kind, v in list(shrunk.items()))

    if test.out is not None:
        _check_folder(test.out)
    try:
        named = dict(enumerate(_ticking(cases, tick, "making the cases")))
        if not named:
            raise InputError("there are no cases to check")
        if test.criteria.thorough:
            named = {i: named[i] for i in sorted(named, key=lambda i: len(named[i][1].discs))}
        with contextlib.closing(_trials(test, named, progress, workers)) as trials:
            for verdict in _until_enough(test, trials):
                if verdict.kind in _LATE and test.jobs > _cores():
                    advice = f"Or lower --jobs, which is {test.jobs} on {_count(_cores(), 'core')}."
                    verdict = replace(verdict, message=f"{verdict.message} {advice}")
                verdicts[verdict.place] = verdict
                if not verdict.passed:
                    if verdict.kind not in failures:
                        tell(f"onp-ref: first {verdict.kind}: {verdict.name}")
                    failures[verdict.kind] += 1
        for failure in _shrinking(test, named, in_order(), tick):
            shrunk[failure.kind] = failure
        save()
    except BaseException as error:
        if isinstance(error, Exception) and not verdicts:  # there is nothing to report
            raise
        errors.append(error)
        try:
            save()
        except BaseException as second:
            errors.append(second)
    causes = dict.fromkeys(_explained(e)[1] for e in errors if isinstance(e, Exception))
    report = Report(
        verdicts=in_order(),
        skipped=len(named) - len(verdicts),
        shrunk=tuple(shrunk.values()),
        interrupted=not all(isinstance(error, Exception) for error in errors),
        error="; ".join(causes),
        doubt=next((f"In {v.name}: {v.doubt}" for v in in_order() if v.doubt), ""),
    )
    return _Outcome(report, errors[0] if errors else None, _untested(named, report.verdicts))


def _call(solver: _Function, place: int, instance: Instance, tick: _Tick) -> _Reply:
    import bdb
    import traceback

    start = time.perf_counter()
    try:
        answer = solver(instance)
    except (KeyboardInterrupt, bdb.BdbQuit):  # the user wants to stop
        raise
    except BaseException as error:
        failure = _Finding("crashed", f"The solver raised {type(error).__name__}: {error}")
        return _Reply(None, failure, "", traceback.format_exc(-5), time.perf_counter() - start)
    return _Reply(answer, seconds=time.perf_counter() - start, output=repr(answer))


def _interrupt(thread: threading.Thread) -> None:
    """Raise `SystemExit` in a thread at its next line of Python. Only CPython can do this."""
    with contextlib.suppress(ImportError, AttributeError):
        import ctypes

        ident = ctypes.c_ulong(thread.ident or 0)
        stop = ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, stop)


def _call_within(
    timeout: float, solver: _Function, place: int, instance: Instance, tick: _Tick
) -> _Reply:
    """Run a Python solver in a thread, which is interrupted and left behind if it overruns."""
    results: list[_Reply | BaseException] = []

    def call() -> None:
        try:
            results.append(_call(solver, place, instance, tick))
        except BaseException as stop:
            results.append(stop)

    thread = _started_thread(call)
    elapsed = _stopwatch()
    try:
        while not results and (left := timeout - elapsed()) > 0:
            thread.join(min(left, _POLL_SECONDS))
            if not results:
                tick("running the solver")
        result = results[0] if results else _Reply(failure=_timed_out(timeout, ""), seconds=timeout)
    finally:
        if not results:
            _interrupt(thread)
    if isinstance(result, BaseException):
        raise result
    return result


def _timeout(seconds: float) -> float:
    return _real(seconds, "the timeout", 1e-3, 1e6)


def check(
    solver: Callable[[Instance], Any],
    cases: Iterable[tuple[str, Instance] | Instance] | None = None,
    *,
    method: str = "exact",
    tolerance: float = TOLERANCE,
    timeout: float | None = 5.0,
    jobs: int = 1,
    shrink: float = 20.0,
    out: str | os.PathLike[str] | None = None,
    gap: float = 0.0,
    thorough: bool = False,
    max_failures: int | None = None,
    strict: bool = False,
) -> Report:
    """Test a function that takes an `Instance` and returns an answer that `verify` accepts.

    `cases` are instances or (name, instance) pairs, and are run as they are. The default is
    `generate()` or, if `thorough`, 2,000 harder cases. Each call runs in a thread for up to
    `timeout` seconds, or in the caller's thread if that is None. The run stops early after
    `max_failures`, or after three timeouts. A `strict` run goes on after timeouts, and fails a case
    that is "too-slow" or "undecided". Failures are shrunk for `shrink` seconds in all, and are
    saved if a folder `out` is given. An error or an interrupt is raised after they are saved.

    >>> check(lambda instance: solve(instance).cost, generate(5)).passed
    True
    """
    _require(solver, "a function: test a program with onp_ref.py check -- COMMAND", "__call__")
    criteria = _Criteria(method, tolerance, gap, thorough, strict)
    run = functools.partial(_call, solver)
    if timeout is not None:
        run = functools.partial(_call_within, _timeout(timeout), solver)
    elif jobs != 1:
        raise InputError("with no timeout the caller's thread runs the solver, so jobs must be 1")
    if cases is None:
        cases = generate(_THOROUGH_COUNT, thorough=True) if thorough else generate()
    _require(cases, "a list of cases", "__iter__", "__getitem__")
    named = itertools.starmap(_as_case, enumerate(cases))
    folder = None if out is None else os.fspath(out)
    test = _TestRun(run, criteria, shrink, jobs, folder, max_failures)
    report, error, _ = _check(test, named, _clock(), lambda line: None)
    if error:
        raise error
    return report


# Solvers and workers as processes -----------------------------------------------------------------

MAX_STDERR_BYTES = 2_000  # how much is kept, from its end, of a solver's standard error
_GRACE_SECONDS = 1.0  # how long a process gets to end, once it is asked to
_CHILD_SECONDS = 0.25  # how long the children of a process get to finish, once it has exited
_LOG_TIMEOUTS = 10  # reading the log of one case may take this many timeouts, on top of the first
_WORKER = "--oracle-worker"  # the argument that starts a worker. It is no part of the interface.
_STOP_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_STOP_SIGNALS = [getattr(signal, name) for name in _STOP_NAMES if hasattr(signal, name)]

# What differs between systems: how a process is ended with its children, how to wait until it has
# read what was put into a pipe, and how a word is quoted.
if sys.platform == "win32":

    def _spawn(command: list[str], **streams: Any) -> tuple[Any, Callable[[], object]]:
        """Start a process in a job object. Closing that ends the process and its children."""
        import ctypes

        program = shutil.which(command[0]) or command[0]  # Popen would look beside Python first
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | 0x4  # it ignores Ctrl-C; CREATE_SUSPENDED
        process: Any = subprocess.Popen([program, *command[1:]], creationflags=flags, **streams)
        kernel = ctypes.WinDLL("kernel32")
        handle = ctypes.c_void_p(process._handle)
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # A JOBOBJECT_EXTENDED_LIMIT_INFORMATION (class 9), with the flag KILL_ON_JOB_CLOSE.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))(0, 0, 0, 0, 0x2000)
        kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, handle)
        ctypes.WinDLL("ntdll").NtResumeProcess(handle)
        return process, lambda: kernel.CloseHandle(job)

    def _await_reading(reading_end: IO[bytes], writing_end: IO[bytes]) -> None:
        """Wait until a pipe is empty. On Windows, that is what syncing it does."""
        os.fsync(writing_end)

    def _quoted(word: str) -> str:
        """Quote a word for cmd.exe. %NAME% is expanded even in quotes, but %"NAME"% is not."""
        if re.fullmatch(r"[\w.:\\/=+-]+", word):
            return word
        # A quote is doubled, and so are the backslashes before one.
        parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part) for part in word.split("%"))
        return "%".join(part and '"' + part.replace('"', '""') + '"' for part in parts) or '""'

else:

    def _spawn(command: list[str], **streams: Any) -> tuple[Any, Callable[[], object]]:
        """Start a process in a group of its own, and return a function that ends the group.

        If the process still runs, it gets a moment to pass SIGTERM on, as `docker run` does.
        """
        process = subprocess.Popen(command, start_new_session=True, **streams)

        def end_group() -> None:
            deadline = time.perf_counter() + (_GRACE_SECONDS if process.poll() is None else 0)
            try:
                os.killpg(process.pid, signal.SIGTERM)
                while time.perf_counter() < deadline:
                    time.sleep(0.005)
                    process.poll()
                    os.killpg(process.pid, 0)  # this raises once the group is empty
            finally:
                os.killpg(process.pid, signal.SIGKILL)

        return process, end_group

    def _await_reading(reading_end: IO[bytes], writing_end: IO[bytes]) -> None:
        """Wait until a pipe is empty. On macOS and BSD, only its reading end tells that."""
        import fcntl
        import termios

        while any(fcntl.ioctl(reading_end, termios.FIONREAD, bytes(4))):
            time.sleep(0.0002)

    _quoted = shlex.quote


def _script_fault(program: str) -> str | None:
    """Say what is wrong with a script's #! line, if anything is."""
    first = b""
    with contextlib.suppress(OSError), open(shutil.which(program) or "", "rb") as script:
        first = script.readline(200)
    words = first[2:].decode(errors="replace").split()
    if not (first.startswith(b"#!") and words):
        return None
    if first.endswith(b"\r\n"):
        return "its lines end in CRLF, which breaks its #! line: save it with LF line ends"
    interpreter = words[-1] if words[0].endswith("/env") and len(words) == 2 else words[0]
    if shutil.which(interpreter):
        return None
    return f"its interpreter, {interpreter}, is missing: correct its #! line"


def _why_not(program: str, error: OSError) -> str:
    """Say why a program cannot be started."""
    if error.errno == errno.ENOEXEC:
        return "it is not a program: put its interpreter first, as in python solver.py"
    if error.errno == errno.ENOENT and " " in program and shutil.which(program.partition(" ")[0]):
        return "it is one word, but seems to be several: remove the quotes around it"
    advice = ": use fewer jobs" if error.errno == errno.EMFILE else ""
    return _script_fault(program) or _reason(error, program) + advice


def _temporary_file(data: bytes) -> IO[bytes]:
    """Return an unbuffered file that holds `data`, and is deleted when it is closed."""
    import tempfile

    try:
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        cause = f"cannot write a temporary file ({_reason(error, '')})"
        raise InputError(f"{cause}: set TMPDIR to a writable folder") from None
    file.seek(0)
    return file


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Put off a signal to stop, or its exception could leave a process with nobody to end it."""
    held: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other thread is interrupted
        for number in (n for n in _STOP_SIGNALS if callable(signal.getsignal(n))):
            handlers[number] = signal.signal(number, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in held:
            signal.raise_signal(number)


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading_end, writing_end = os.pipe()
    return open(reading_end, "rb", buffering=0), open(writing_end, "wb", buffering=0)


# The states of a process, in order. Once it has exited, more of its output may still arrive. Once
# it is ended, so are its children.
_RUNNING, _DRAINING, _DRAINED, _ENDED = "running", "draining", "drained", "ended"


@dataclass
class _Process:
    """A solver or a worker that has been started. It is the only dataclass that is not frozen.

    Only the thread that is asking it changes it, so it needs no lock beyond those of its queues.
    Two more threads serve its pipes through the queues, as Windows cannot time a wait on a pipe.
    """

    popen: Any
    group: contextlib.ExitStack  # closing this ends it and its children
    stdin: IO[bytes]  # the end that it reads from
    stderr: IO[bytes]  # a temporary file
    state: str = _RUNNING
    last: _Exchange = _Exchange()  # its latest exchange, if it is persistent

    def __post_init__(self) -> None:
        self.inputs = queue.SimpleQueue[bytes]()  # the lines to send; an empty one ends its input
        self.outputs = queue.SimpleQueue[bytes]()  # what it prints; an empty chunk is the last
        self.recent = bytearray()  # the end of what has been taken from `outputs`
        self.places: list[int] = []  # those of the cases that it has been given


def _send(process: _Process, pipe: IO[bytes], stdout: IO[bytes]) -> None:
    """Write each of the `inputs`. Once its first byte has been read, mark the process's output."""

    def write(file: IO[bytes], data: bytes) -> None:
        while data:
            data = data[file.write(data) or 0 :]  # none is written if Node has made it non-blocking

    with contextlib.suppress(OSError), pipe, stdout:
        while line := process.inputs.get():
            write(pipe, line[:1])
            with contextlib.suppress(OSError, ValueError):  # our end is closed if it has exited
                _await_reading(process.stdin, pipe)
            if process.state == _RUNNING:
                write(stdout, _MARK)
            write(pipe, line[1:])  # even if it has exited, since a child may answer for it


def _collect(process: _Process, pipe: IO[bytes]) -> None:
    """Put what a process prints into its `outputs`, and pause while nobody takes them."""
    with pipe:
        while process.state != _ENDED and (chunk := pipe.read(1 << 16)):
            process.outputs.put(chunk)
            while process.state != _ENDED and process.outputs.qsize() > 100:
                time.sleep(0.001)
    process.popen.wait()
    process.outputs.put(b"")


def _leave_running(process: _Process, state: str) -> None:
    """Move on to a later state, and let `_send` finish without waiting for the process."""
    process.state = state
    process.stdin.close()
    process.inputs.put(b"")


@_signals_held()
def _end(process: _Process) -> None:
    """End a process and its children, and free what it holds. To do so twice is harmless."""
    process.group.close()
    _leave_running(process, _ENDED)
    process.popen.wait()
    process.stderr.close()
    process.outputs = queue.SimpleQueue()
    process.recent = bytearray()
    process.last = _Exchange(stderr=process.last.stderr)


@_signals_held()
def _start(command: list[str], stack: contextlib.ExitStack, line: bytes = b"") -> _Process:
    """Start a command, and let the stack end it. With no `line` to read, it is persistent."""
    with contextlib.ExitStack() as files:  # these are closed here only if it cannot be started
        stderr = files.enter_context(_temporary_file(b""))
        try:
            stdin, sending = (_temporary_file(line), None) if line else _pipe()
            receiving, stdout = _pipe()
            for file in filter(None, (stdin, sending, receiving, stdout)):
                files.enter_context(file)
            popen, end_group = _spawn(command, stdin=stdin, stdout=stdout, stderr=stderr)
        except OSError as error:
            raise InputError(f"cannot run {command[0]}: {_why_not(command[0], error)}") from None
        files.pop_all()
    process = _Process(popen, contextlib.ExitStack(), stdin, stderr)
    process.group.enter_context(contextlib.suppress(OSError))  # it may have ended, or be ending
    process.group.callback(popen.kill)
    process.group.callback(end_group)
    stack.callback(_end, process)
    _started_thread(_collect, process, receiving)
    if sending:
        _started_thread(_send, process, sending, stdout)
    else:
        stdout.close()
    return process


def _receive(process: _Process, elapsed: _Timer, seconds: float, tick: _Tick) -> Iterator[bytes]:
    """Yield what a process prints, until there is no more or `seconds` have elapsed.

    After it exits, a filter such as tee may still be passing its answer on, but a stray child may
    hold the pipe for ever. So its children get a moment, and longer only while there is no answer.
    The caller's time on each chunk is not counted, up to a limit that ends an endless log.
    """
    excused = 0.0

    def while_it_is(state: str, duration: float) -> Iterator[bytes]:
        nonlocal excused
        deadline = elapsed() - excused + duration
        while process.state == state and elapsed() - excused < deadline:
            tick("running the solver")
            if process.stderr.tell() > MAX_FILE_BYTES:  # only its end is shown, so spare the disk
                process.stderr.truncate(process.stderr.seek(0))
            if state == _RUNNING and process.popen.poll() is not None:
                _leave_running(process, _DRAINING)
            with contextlib.suppress(queue.Empty):
                chunk = process.outputs.get(timeout=0.01)
                if not chunk:
                    _leave_running(process, _DRAINED)
                process.recent += chunk
                del process.recent[:-_KEPT_OUTPUT]
                start = elapsed()
                yield chunk
                excused = min(excused + elapsed() - start, _LOG_TIMEOUTS * seconds)

    yield from while_it_is(_RUNNING, seconds)
    while process.state == _DRAINING and elapsed() - excused < seconds + _GRACE_SECONDS:
        yield from while_it_is(_DRAINING, min(_CHILD_SECONDS, seconds))
        if process.state == _DRAINING and (process.popen.poll() or _has_answer(process.recent)):
            process.group.close()
            yield from while_it_is(_DRAINING, _GRACE_SECONDS)
            return


def _with_status(exchange: _Exchange, process: _Process) -> _Exchange:
    """Add a process's exit status to an exchange, and take the end of its standard error."""
    status = process.popen.poll()
    program = process.popen.args[0]
    stderr = process.stderr
    fault = _script_fault(program) if status == 127 else None  # env found no interpreter
    if fault:
        raise InputError(f"cannot run {program}: {fault}")
    stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - MAX_STDERR_BYTES))
    errors = stderr.read(MAX_STDERR_BYTES).replace(b"\0", b"")  # "> /dev/stderr" leaves a hole
    stderr.truncate(stderr.seek(0))
    return exchange._replace(status=status, stderr=errors.decode(errors="replace"))


def _execute(
    command: list[str], timeout: float, with_graph: bool, instance: Instance, tick: _Tick
) -> _Reply:
    """Run a solver's command on one instance."""
    line = _case_json(instance, with_graph, tick) + "\n"
    elapsed = _stopwatch()
    with contextlib.ExitStack() as stack:
        process = _start(command, stack, line.encode())
        printed = _joined(_receive(process, elapsed, timeout, tick))
        ending = _WORKING if process.state == _RUNNING else _EXITED
        exchange = _with_status(_Exchange(ending, printed=printed, seconds=elapsed()), process)
    return _reply_to(exchange, timeout)


def _next_output(process: _Process, seconds: float, tick: _Tick) -> _Exchange:
    """Read what a persistent process has printed since its last answer, up to the next one."""
    elapsed = _stopwatch()
    chunks = itertools.chain([process.last.after], _receive(process, elapsed, seconds, tick))
    return _up_to_answer(chunks)._replace(number=process.last.number + 1, seconds=elapsed())


def _ask(process: _Process, line: str, timeout: float, tick: _Tick) -> _Exchange:
    """Give a persistent process its next case, and record what it does."""
    process.inputs.put(f"{line}\n".encode())
    exchange = _next_output(process, timeout, tick)
    if exchange.ending == _ANSWERED:
        if exchange.number == 1:  # if it answers only once, its exit status counts too
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.popen.wait(_POLL_SECONDS)
    elif process.state != _RUNNING:
        exchange = exchange._replace(ending=_EXITED)
    else:  # its time is up. If it is only waiting for input, it will exit once that is closed.
        process.inputs.put(b"")
        after = _joined(_receive(process, _stopwatch(), _GRACE_SECONDS, tick))
        ending = _WORKING if process.state == _RUNNING else _IDLE
        exchange = exchange._replace(ending=ending, after=after)
    return _with_status(exchange, process)


class _Pool(NamedTuple):
    """What can be asked of a command's persistent processes.

    The pool is mutable: `ask` changes what the functions return, and adds to `restarts`.
    """

    ask: Callable[[int, str, _Tick], _Reply]  # given a case's place and its line
    earlier: Callable[[int], list[int]]  # the places that a case's process was given before it
    doubt: Callable[[], str]  # the first about what was printed after an answer
    restarts: list[str]  # the end of the standard error of each process that was replaced


@contextlib.contextmanager
def _persistent(command: list[str], timeout: float, count: int) -> Iterator[_Pool]:
    """Keep up to `count` processes during the block, and replace any that fails or exits."""
    free: queue.LifoQueue[_Process | None] = queue.LifoQueue()
    doubt = ""
    restarts: list[str] = []
    given: dict[int, list[int]] = {}  # for each place, all the places that its process was given
    for _ in range(count):
        free.put(None)

    def move_on(process: _Process, exchange: _Exchange) -> None:
        nonlocal doubt
        if process.last.answer and not doubt:
            doubt = _doubt(_log_text(process.last.answer), _log_text(exchange.before))
        stderr = process.last.stderr + exchange.stderr  # a crash may fall between two cases
        process.last = exchange._replace(stderr=stderr[-MAX_STDERR_BYTES:])

    def ask(place: int, line: str, tick: _Tick) -> _Reply:
        process = free.get()
        reusable = False
        reply = None
        try:
            if not process or process.state == _ENDED:
                if process:
                    restarts.append(process.last.stderr)
                process = _start(command, stack)
            process.places.append(place)
            given[place] = process.places
            exchange = _ask(process, line, timeout, tick)
            move_on(process, exchange)
            reply = _reply_to(exchange, timeout)
            answered = exchange.ending == _ANSWERED and not _claim_in(reply)[1]
            if answered and exchange.status is not None:  # the rest of its output may raise a doubt
                move_on(process, _next_output(process, _CHILD_SECONDS, tick))
            reusable = answered and exchange.status is None
        finally:
            if process and not reusable:
                _end(process)
            free.put(process if reply else None)  # if we cut the case short, no restart is counted
        return ask(place, line, tick) if _had_finished(exchange) else reply

    def earlier(place: int) -> list[int]:
        places = given[place]
        return places[: places.index(place)]

    with contextlib.ExitStack() as stack:
        yield _Pool(ask, earlier, lambda: doubt, restarts)
        left = _GRACE_SECONDS
        processes = list(filter(None, free.queue))
        for process in processes:
            process.inputs.put(b"")
        for process in processes:
            exchange = _next_output(process, max(left, 0.01), _clock())
            move_on(process, exchange)
            left -= exchange.seconds


def _worker_command(words: list[str]) -> int:
    """Be a worker: answer each line of standard input, which holds a method and an instance.

    If the parent gives a form as the first word, each answer is put into it. Otherwise it is bare.
    """
    for line in sys.stdin:
        method, data = json.loads(line)
        answer = "null"
        with contextlib.suppress(Exception):  # the parent then solves it, and gets the same error
            solution, seconds = _timed_solve(Instance(**data), method, _clock())
            answer = f"[{dumps(solution)}, {seconds}]"
        print(words[0] % answer if words else answer, flush=True)
    return 0


def _oracle_in_workers(count: int, stack: contextlib.ExitStack) -> _Oracle:
    """Return an oracle whose workers run this file, and last as long as the stack.

    `multiprocessing` would import the user's main module again, which is unsafe in a program that
    calls `main` at its top level.
    """
    command = [sys.executable, "-IS", __file__, _WORKER, '{"cost": null, "solved": %s}']
    ask = stack.enter_context(_persistent(command, math.inf, count)).ask

    def oracle(instance: Instance, method: str, tick: _Tick) -> tuple[Solution, float]:
        reply = ask(_NO_PLACE, json.dumps([method, _instance_data(instance)]), tick)
        if reply.failure:
            cause = reply.failure.message.replace("The solver", "a worker process of the oracle")
            raise InputError(f"{cause.rstrip('.')}: if memory ran out, use fewer jobs")
        if reply.answer["solved"] is None:
            return _timed_solve(instance, method, tick)
        data, seconds = reply.answer["solved"]
        return Solution(**data | {"path": _claim(data).path or ()}), seconds

    return oracle


# The command line ---------------------------------------------------------------------------------

_EXAMPLES = """\
examples:
  %(prog)s cobra.txt 3 1                   solve the COBRA minefield with K = 3 and C = 1
  %(prog)s cobra.txt 2 1 --lattice 10 --svg route.svg
  %(prog)s mines.csv 2 0.5 --source 0 0 --target 90 40 --radius 5
  %(prog)s - --json < instance.json        read standard input, and print the answer as JSON

other commands, each with its own --help:
  %(prog)s check -- ./solver               test your solver on many instances
  %(prog)s verify instance.json answer.json
  %(prog)s generate mixed-7                print a test instance

methods:
  exact   finds the optimum when each disc is paid for once (the default)
  paper   runs the paper's optimal algorithm, which pays each time that a path enters a disc
  psa     runs the paper's penalty search, a heuristic that also pays for each entry

exit status:
  0 an answer or a pass, 1 a failed test, 2 bad input, 3 the time limit, 4 a bug in the oracle"""

_PROTOCOL = """\
COMMAND is run without a shell, once for each case. It reads one line on standard input, in which
each disc is [x, y, radius]:
  {"source": [-2, 0], "target": [2, 0], "discs": [[0, 0, 1]], "K": 1, "C": 0.25}
It prints the optimal cost in full precision (%.17g in C), on a line of its own:
  {"cost": 4.25}
If there is no path within the budget K, the cost is null. Other lines may hold a log.

With --persistent, it reads one such line after another until its input ends. A line may arrive in
pieces, so it must be read up to its newline. For each, the command must print one answer as JSON on
a line of its own, and flush its output."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def _argument(text: str) -> float:
    try:
        return _number(text.strip(), "it")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


_Option = tuple[list[str], dict[str, Any]]  # what argparse's `add_argument` takes


def _option(names: str, metavar: Any, text: str, **more: Any) -> _Option:
    shown = " (default %(default)s)" if more.get("default") else ""
    return names.split(), {"metavar": metavar, "help": text + shown, **more}


def _flag(names: str, text: str) -> _Option:
    return names.split(), {"action": "store_true", "help": text}


_numeric = functools.partial(_option, type=_argument)
_FILE = _option("file", "FILE", "a text, CSV or JSON instance, or - for standard input")
_JSON = _flag("--json", "print JSON, in full precision")
_HARDER = f"use harder cases, with up to about {_LARGE} discs"
_FEW_DIGITS = "fail an answer that has too few digits to judge"
_WITH_GRAPH = "add the whole graph to each case"
_MODELS = "exact (the default) pays for each disc once, and paper pays for each entry to a disc"
_GEOMETRY = [
    _numeric("--source", ("X", "Y"), "where the path starts, in place of a FILE's own", nargs=2),
    _numeric("--target", ("X", "Y"), "where the path ends, in place of a FILE's own", nargs=2),
    _numeric("--radius", "R", "for a FILE's discs with no radius; if all have one, replace it"),
]
_INSTANCE = [  # K and C stay text here, or Python 3.14 blames them for a misspelt option's value
    _option("K", "K", "the most discs to neutralize (default: the file's, else 0)", nargs="?"),
    _option("C", "C", "the price of each (default: the file's, else 0)", nargs="?"),
    _numeric("--K", "K", "another way to give K", dest="--K"),
    _numeric("--C", "C", "another way to give C", dest="--C"),
    *_GEOMETRY,
    _numeric("--lattice", "STEP", "allow only paths on the 8-neighbour lattice of this step"),
]
_ONE_RUN = [
    _numeric("--time-limit", "SECONDS", "give up after this long, with exit status 3"),
    _option("--svg", "OUT", "draw the discs and the path in this file"),
    _JSON,
]
_RESTRICTIONS = [  # these also hold while a failure is shrunk
    _numeric("--K", "K", "use this K in every case"),
    _numeric("--C", "C", "use this C in every case"),
    _flag("--equal-radii", "leave out the cases whose discs differ in radius"),
    _flag("--ends-outside", "leave out the cases whose source or target is inside a disc"),
]
_CASES = [
    _numeric("--cases --count", "N", "how many (default: 200 to check, 1 to print, 2000 thorough)"),
    _numeric("--seed", "N", "the first random seed (default 0)", default=0),
    _option("--family", "NAME,...", f"kinds of layout: {_FAMILY_NAMES}", action="append"),
    _option("--skip", "NAME,...", "leave out these families", action="append"),
    _numeric("--discs", "N", f"the number of discs in each case (default: up to {_SMALL})"),
    _numeric("--lattice", "STEP", "use a lattice (default step: 2)", nargs="?", const=2),
    *_RESTRICTIONS,
]
_JUDGING = [
    _option("--method", None, _MODELS, choices=METHODS[:2]),
    _numeric("--tolerance", "E", "the relative error that is allowed", default=TOLERANCE),
    _numeric("--gap", "PERCENT", "pass valid answers up to this far above the optimum", default=0),
]
_CHECKING = [
    _flag("--thorough", f"{_HARDER}, and {_FEW_DIGITS}"),
    _flag("--strict", "go on after three timeouts, and fail a case that is too-slow or undecided"),
    _flag("--graph", f"{_WITH_GRAPH}; this implies --method paper"),
    *_JUDGING,
]
_TIMEOUT = _numeric("--timeout --time-limit", "SECONDS", "the solver's time per case", default=5)
_SHRINK = _numeric("--shrink", "SECONDS", "the time to spend on shrinking failures", default=20)
_PERSISTENT = _flag("--persistent", "start the solver once for each job, not for each case")
_FOLDER = _option("--out", "FOLDER", "where failures are saved", default="onp-failures")


def _parse(
    words: list[str], command: str, sections: dict[str, list[_Option]], **about: Any
) -> argparse.Namespace:
    """Read a command's arguments. Its --help has these sections."""
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(formatter_class=layout, allow_abbrev=False, **about)
    parser.prog = f"{parser.prog} {command}".strip()
    parser.add_argument("--version", action="version", version=f"onp-ref {__version__}")
    for title, options in sections.items():
        group = parser.add_argument_group(title)
        for names, more in options:
            group.add_argument(*names, **more)
    # argparse takes -1e3 for a flag, but not with a space in front.
    spaced = [f" {word}" if word[:1] == "-" and _NUMBER.fullmatch(word) else word for word in words]
    return parser.parse_intermixed_args(spaced)


def _given(args: argparse.Namespace) -> dict[str, Any]:
    """Return what the arguments say of an instance."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    for name in "KC":
        if isinstance(given.get(name), str):
            given[name] = _number(given[name].strip(), name)
    if twice := [name for name in "KC" if {name, f"--{name}"} <= given.keys()]:
        raise InputError(f"{twice[0]} is given twice: write either FILE K C, or --K and --C")
    if "file" in given and given.get("K", 0) % 1:
        raise InputError(f"K must be a whole number, not {given['K']}: the order is FILE K C")
    return _overrides(**{name: given.get(name, given.get(f"--{name}")) for name in _SETTINGS})


def _criteria(args: argparse.Namespace) -> _Criteria:
    if args.graph and args.method == "exact":
        raise InputError("a graph's theta pays each entry, so --graph needs --method paper")
    method = args.method or ("paper" if args.graph else "exact")
    strict = "strict" in args and args.strict
    return _Criteria(method, args.tolerance, args.gap, args.thorough, strict)


def _scope(args: argparse.Namespace) -> _Scope:
    """Return which cases the arguments allow.

    With --graph, a thorough case may have at most 60 discs, which already make 40,000 edges.
    """
    most = 60 if args.graph and args.thorough and not getattr(args, "files", None) else MAX_DISCS
    return _Scope(args.equal_radii, args.ends_outside, most, tuple(_given(args)))


def _generated(args: argparse.Namespace, usual_count: int) -> Iterator[_Case]:
    """Yield the cases that the arguments ask for and allow."""
    only = [name for names in args.family or () for name in names.split(",")]
    skip = [name for names in args.skip or () for name in names.split(",")]
    generate(0, families=[*only, *skip, *FAMILIES])  # refuses an unknown name
    families = only or list(_ALL_FAMILIES if args.thorough and skip else FAMILIES)
    families = [name for name in families if name not in skip]
    if not families:
        raise InputError("every family is skipped")
    given = _given(args)
    if given.keys() & {"source", "target", "radius"}:
        raise InputError("--source, --target and --radius apply only to files")
    usual_count = _THOROUGH_COUNT if args.thorough else usual_count
    count = usual_count if args.cases is None else args.cases
    harder = families if only or skip else list(_ALL_FAMILIES)
    thorough_families = harder if args.thorough else []
    cases = _generate(count, families, thorough_families, args.seed, args.discs, **given)
    return _scope(args).among(cases)


def _tell(text: str, end: str = "\n") -> None:
    """Print one line on standard error, over any line of progress."""
    try:
        if sys.stderr:
            wipe = f"\r{' ' * 70}\r" if sys.stderr.isatty() else ""
            print(wipe + _printable(text), end=end, file=sys.stderr, flush=True)
    except OSError:  # a log that is full or closed must not cost the run or its report
        sys.stderr = None


def _progress(time_limit: float | None, logged: bool = False) -> _Tick:
    """Return a `_clock` that also shows the stage of long work on standard error.

    A terminal gets one line that is kept up to date. If `logged`, a log gets one every ten seconds.
    """
    start = time.monotonic()
    terminal = sys.stderr and sys.stderr.isatty()
    due = start + (2 if terminal else 10)

    def show(stage: str) -> None:
        nonlocal due
        now = time.monotonic()
        if now >= due:
            due = now + (0.25 if terminal else 10)
            _tell(f"onp-ref: {now - start:.0f} s: {stage}", end="" if terminal else "\n")

    return _clock(time_limit, show if terminal or logged else None)


def _say(text: str, command: str | None = None) -> None:
    """Print lines that may hold a user's text, and then a command, which must stay as it is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lines = "\n".join(map(_printable, text.split("\n"))) + (f"\n  {command}" if command else "")
    _tell("", end="")
    print(lines.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _status(report: Report, error: BaseException | None) -> int:
    if error:
        raise error
    return 0 if report.passed else 1


def _solve_command(words: list[str]) -> int:
    about = "Find the cheapest path among discs, when at most K may be neutralized at C each."
    solving = [
        _option("--method", None, "see the methods below", choices=METHODS),
        _flag("--plain", "search the whole graph, which is slower and gives the same cost"),
        *_ONE_RUN,
        _option("--lp", "OUT", "write the paper's integer program in LP format"),
        _option("--graph", "OUT", "write the whole tangent-arc graph, or the lattice, as JSON"),
    ]
    sections = {"the instance": [_FILE, *_INSTANCE], "how it is solved and shown": solving}
    args = _parse(words, "", sections, description=about, epilog=_EXAMPLES)
    _check_outputs([args.svg, args.lp, args.graph], [args.file])
    tick = _progress(args.time_limit)
    files: dict[str, Iterable[str]] = {}
    cases = _load_cases(args.file, _given(args), tick)
    if len(cases) != 1:
        raise InputError(f"{_name_of(args.file)}: it holds {len(cases)} cases: put one in a file")
    [(_, instance)] = cases
    if args.lp or args.graph:
        graph = _whole_graph(instance, tick)
        for file, lines in ((args.lp, _lp_lines), (args.graph, _graph_lines)):
            if file:
                files[file] = _ticking(lines(graph, instance), tick, "writing the graph")
    solution = _solve(instance, args.method or "exact", args.plain, tick)
    if args.svg:
        files[args.svg] = [to_svg(instance, solution)]
    _write(files)
    _say(dumps(solution) if args.json else "\n".join(_summary(instance, solution, args.plain)))
    return 0


def _verify_command(words: list[str]) -> int:
    about = "Judge a solver's answer to an instance, or its answers to a .jsonl file of cases."
    answer = _option("answer", "ANSWER", "one answer for each instance, or - for standard input")
    graph = _flag("--graph", "the same as --method paper, for cases from generate --graph")
    sections = {
        "what is judged": [_FILE, answer, *_INSTANCE],
        "how it is judged": [*_JUDGING, _flag("--thorough", _FEW_DIGITS), graph],
        "how the run goes": [*_ONE_RUN, _FOLDER],
    }
    args = _parse(words, "verify", sections, description=about)
    criteria = _criteria(args)
    tick = _progress(args.time_limit, logged=True)
    _check_outputs([args.svg], [args.file, args.answer])
    if args.file == args.answer == "-":
        raise InputError("only one of FILE and ANSWER can be standard input")
    cases = _load_cases(args.file, _given(args), tick)
    if args.svg and len(cases) != 1:
        raise InputError("--svg draws one case: drop it, and each failure is drawn in --out")
    many = len(cases) != 1 or (args.file.endswith(".jsonl") and args.answer.endswith(".jsonl"))
    test = _TestRun(_recorded(args.answer, cases, many, tick), criteria, out=args.out)
    if many:
        report, error, _ = _check(test, cases, tick, _tell)
        data = _report_data(report)
        text = repr(report)
    else:
        verdict = _trial(test, 0, (args.file, cases[0][1]), tick)
        error = None
        report = Report((verdict,))
        data = {"doubt": verdict.doubt or None}
        text = f"{verdict.kind}: {verdict.message}\n{verdict.doubt}".rstrip()
    if len(cases) == len(report.verdicts) == 1:  # it has these keys, whatever its files are called
        data = _verdict_data(report.verdicts[0]) | data
        if args.svg:
            _write({args.svg: [_picture(report.verdicts[0])]})
    _say(json.dumps(data) if args.json else text)
    return _status(report, error)


def _generate_command(words: list[str]) -> int:
    about = "Print test cases, which are named instances, as one line of JSON each."
    names = _option("names", "NAME", "the names of cases, such as mixed-7", nargs="*")
    choosing = [*_CASES, _flag("--thorough", _HARDER)]
    sections = {"which cases": [names, *choosing, _flag("--graph", _WITH_GRAPH)]}
    args = _parse(words, "generate", sections, description=about)
    flag = next(_changed_options(args, choosing), None) if args.names else None
    if flag:
        raise InputError(f"a name fixes its case, so drop {flag} or the names")
    named: list[_Case] = []
    name = None
    for name in args.names:
        match = _CASE_NAME.fullmatch(name)
        if not match:
            raise InputError(f"there is no case named {name}: a name is FAMILY-SEED, as in mixed-7")
        named.append((name, _named_case(match)))
    for name, instance in named or _generated(args, 1):
        print(_named_json(name, _case_json(instance, args.graph, _clock())), flush=True)
    if name is None and args.cases != 0:
        cause = "each of these cases has mixed radii, or the source or the target inside a disc"
        raise InputError(f"{cause}: drop --equal-radii or --ends-outside, or ask for other cases")
    return 0


def _changed_options(args: argparse.Namespace, options: list[_Option]) -> Iterator[str]:
    """Yield the words that repeat those of these options that the user changed."""
    for (flag, *_), more in options:
        value = getattr(args, flag[2:].replace("-", "_"))
        if isinstance(value, list):
            yield from map(str, [flag, *value])
        elif value is not False and value != more.get("default"):
            yield flag if value is True else f"{flag}={value}"


def _rerun(args: argparse.Namespace, files: list[str], command: list[str], **changes: Any) -> str:
    """Return the command that runs these cases as before, but for these changes to the options."""
    as_typed = __name__ == "__main__"  # a program that calls `main` may have changed its folder
    words = [sys.orig_argv[0], sys.argv[0]] if as_typed else [sys.executable, __file__]
    words += ["check", *(os.path.join(os.curdir, f) if f[0] == "-" else f for f in files)]
    options = [*_CHECKING, *_RESTRICTIONS, *_GEOMETRY, _PERSISTENT, _TIMEOUT, _FOLDER]
    if "shrink" in changes:
        options.append(_SHRINK)
    words += _changed_options(argparse.Namespace(**vars(args) | changes), options)
    return " ".join(map(_quoted, [*words, "--", *command]))


class _Offer(NamedTuple):
    """A command that the report offers."""

    key: str  # in JSON
    purpose: str
    command: str


def _offers(args: argparse.Namespace, command: list[str], outcome: _Outcome) -> Iterator[_Offer]:
    """Yield the commands that run the failed and the untested cases, the most useful first."""
    report, _, untested = outcome
    saved = [failure for failure in report.shrunk if failure.file]
    if files := [failure.file for failure in saved if not failure.earlier]:
        yield _Offer("rerun", "rerun the saved failures", _rerun(args, files, command))
    names = {verdict.instance: verdict.name for verdict in report.verdicts}
    for failure in (failure for failure in saved if failure.earlier):
        sequence = [*failure.earlier, failure.instance]
        cases = [(names.get(instance, "case"), instance) for instance in sequence]
        files = _names_or_file(cases, os.path.join(args.out, "sequences"))
        in_order = _rerun(args, files, command, thorough=False)  # a thorough run would sort them
        yield _Offer("rerun", f"run {failure.name} after the same earlier cases", in_order)
    if files := [failure.file for failure in saved if failure.partly_shrunk]:
        longer = _rerun(args, files, command, shrink=10 * args.shrink)
        yield _Offer("shrink", "go on shrinking, with more time", longer)
    if untested:
        files = _names_or_file(untested, os.path.join(args.out, "untested"))
        longer = _rerun(args, files, command, timeout=min(10 * args.timeout, 1e6))
        purpose = f"run the {_count(len(untested), 'untested case')} with a longer timeout"
        yield _Offer("retry", purpose, longer)


def _show(args: argparse.Namespace, command: list[str], outcome: _Outcome) -> int:
    """Print the report of `check`, with the commands that it offers."""
    report, error, _ = outcome
    offers: list[_Offer] = []
    try:
        offers += _offers(args, command, outcome)
    except InputError as unwritable:
        report = replace(report, error=report.error or str(unwritable))
        error = error or unwritable
    if args.json:
        commands = dict.fromkeys(["rerun", "shrink", "retry"])
        commands.update((offer.key, offer.command) for offer in reversed(offers))
        _say(json.dumps(_report_data(report) | commands))
        return _status(report, error)
    _say(repr(report))
    if not args.persistent and _mostly_starting(report):
        _say("Most of the solver's time seems to go to starting it: --persistent starts it once.")
    for offer in reversed(offers):
        _say(f"\nTo {_printable(offer.purpose)}:", offer.command)
    return _status(report, error)


def _check_command(words: list[str]) -> int:
    about = "Test a solver on many instances, called cases, and shrink failures to simpler ones."
    usage = "%(prog)s [options] [FILE ...] -- COMMAND ..."
    files = "instance files, folders of JSON instances or names of cases (default: generated cases)"
    running = [
        _numeric("--jobs", "N", "how many cases to solve and test at once", default=1),
        _PERSISTENT,
        _SHRINK,
        _numeric("--max-failures", "N", "stop after this many failures (default: no limit)"),
        _flag("-x", "stop at the first failure"),
    ]
    sections = {
        "which cases": [_option("files", "FILE", files, nargs="*"), *_CASES, *_GEOMETRY],
        "how they are judged": _CHECKING,
        "how the run goes": [*running, _TIMEOUT, _FOLDER, _JSON],
    }
    end = words.index("--") if "--" in words else len(words)
    args = _parse(words[:end], "check", sections, description=about, usage=usage, epilog=_PROTOCOL)
    command = words[end + 1 :]
    if not command:
        raise InputError("give the solver's command after --, as in: check -- ./my_solver")
    if (args.cases or 0) > MAX_CASES and not args.files:  # all are made before the first is run
        raise InputError(f"a run has at most {MAX_CASES:,} cases: use several runs and seeds")
    timeout = _timeout(args.timeout)
    most = 1 if args.x else args.max_failures

    def once(place: int, instance: Instance, tick: _Tick) -> _Reply:
        return _execute(command, timeout, args.graph, instance, tick)

    def kept(place: int, instance: Instance, tick: _Tick) -> _Reply:
        return pool.ask(place, _case_json(instance, args.graph, tick), tick)

    def alone(place: int, instance: Instance, tick: _Tick) -> _Reply:
        with _persistent(command, timeout, 1) as fresh:
            return fresh.ask(place, _case_json(instance, args.graph, tick), tick)

    test = _TestRun(once, _criteria(args), args.shrink, args.jobs, args.out, most, _scope(args))
    test = replace(test, keeps_all_output=False)
    cases = _cases_in(args.files, _given(args), test.scope) if args.files else _generated(args, 200)
    workers = min(test.jobs, _cores()) if os.path.isfile(__file__) else 0
    with contextlib.ExitStack() as solvers:
        pool = solvers.enter_context(_persistent(command, timeout, test.jobs))
        if args.persistent:
            test = replace(test, run=kept, history=_History(pool.earlier, alone, once))
        outcome = _check(test, cases, _progress(None, logged=True), _tell, workers)
        try:
            solvers.close()
        except (KeyboardInterrupt, SystemExit) as stop:  # the report is complete, so print it
            outcome = outcome._replace(error=outcome.error or stop)
    doubt = pool.doubt() or outcome.report.doubt
    report = replace(outcome.report, doubt=doubt, restarts=tuple(pool.restarts))
    return _show(args, command, outcome._replace(report=report))


_COMMANDS = {
    "check": _check_command,
    "verify": _verify_command,
    "generate": _generate_command,
    _WORKER: _worker_command,
}


def _handle_signals() -> None:
    """Turn the first signal to stop into an exception, so that the usual cleanup happens."""

    def stop(number: int, _: object) -> None:
        for other in _STOP_SIGNALS:  # a second one must not interrupt that work
            signal.signal(other, signal.SIG_IGN)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)
    if hasattr(signal, "SIGCHLD"):  # if it were ignored, every solver's exit status would read 0
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def _discard_unwritten_output() -> None:
    """Flush standard output into the null device, or Python would complain again as it exits."""
    with contextlib.suppress(OSError), open(os.devnull, "w") as null, open(os.dup(1), "w") as real:
        os.dup2(null.fileno(), 1)
        sys.stdout.flush()
        os.dup2(real.fileno(), 1)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if argv is None:  # the process is ours
        _handle_signals()
    words = list(sys.argv[1:] if argv is None else argv)
    command = _COMMANDS[words.pop(0)] if words and words[0] in _COMMANDS else _solve_command
    try:
        return command(words)
    except (InputError, MemoryError, TimeLimitError, AuditError) as error:
        status, message = _explained(error)
    except KeyboardInterrupt:
        status, message = 130, "interrupted"
    except OSError as error:
        _discard_unwritten_output()
        if isinstance(error, BrokenPipeError):
            return 141
        status, message = 2, f"cannot write the output: {_reason(error, '')}"
    _tell(f"onp-ref: {message}")
    return status


if __name__ == "__main__":
    sys.exit(main())
