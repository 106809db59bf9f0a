"""Print the primer's picture of a tangent-arc graph, as SVG."""

import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parent.parent))

from onp_ref import Arc, Instance, Piece, Point, build_graph, solve

INSTANCE = Instance((0, 0), (16, 0), [(5, 0.8, 2), (11, -0.8, 2)])


def at(point: Point) -> Point:
    """Return a point's pixels, with y up."""
    return round(40 + 35 * point[0], 1), round(120 - 35 * point[1], 1)


def stroke(piece: Piece, style: str) -> str:
    (x0, y0), (x1, y1), move = at(piece.start), at(piece.end), "L"
    if isinstance(piece, Arc):
        move = f"A {35 * piece.radius:.1f} {35 * piece.radius:.1f} 0 0 {int(piece.sweep < 0)}"
    return f'<path d="M {x0} {y0} {move} {x1} {y1}" fill="none" {style}/>'


def dot(point: Point, radius: float, style: str) -> str:
    x, y = at(point)
    return f'<circle cx="{x}" cy="{y}" r="{radius}" {style}/>'


def main() -> None:
    graph = build_graph(INSTANCE)
    print('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 240" font-family="sans-serif">')
    print('<rect width="640" height="240" fill="#ffffff"/>')
    for x, y, r in INSTANCE.discs:
        print(dot((x, y), 35 * r, 'fill="#e2e4e7" stroke="#5b6570"'))
    for edge in graph.edges:
        if edge.shape and not isinstance(edge.shape, Arc) and edge.shape.start < edge.shape.end:
            dashes = 'stroke="#b36b00" stroke-dasharray="5 4"'
            print(stroke(edge.shape, dashes if edge.theta else 'stroke="#5b6570"'))
    for piece in solve(INSTANCE).path:
        print(stroke(piece, 'stroke="#0b5cd5" stroke-width="3"'))
    for point in graph.points:
        print(dot(point, 3, 'fill="#1c2128"'))
    print('<text x="20" y="125">s</text><text x="612" y="125">t</text></svg>')


if __name__ == "__main__":
    main()
