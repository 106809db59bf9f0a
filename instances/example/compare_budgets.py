"""Draw the optimal paths for K = 0 to 3 in one picture, as the paper's Figure 1 does."""

import argparse
import math
from dataclasses import replace

from matplotlib.figure import Figure
from matplotlib.patches import Circle

import onp_ref

# One line for each K. The dashes tell them apart where they overlap, and in print.
STYLES = [("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", "-."), ("#1c2128", ":")]


def points(piece: onp_ref.Segment | onp_ref.Arc) -> list[tuple[float, float]]:
    """Return the ends of a segment, or enough points to draw an arc."""
    if isinstance(piece, onp_ref.Segment):
        return [piece.start, piece.end]
    (x, y), r = piece.center, piece.radius
    first = math.atan2(piece.start[1] - y, piece.start[0] - x)
    angles = (first + piece.sweep * step / 40 for step in range(41))
    return [(x + r * math.cos(angle), y + r * math.sin(angle)) for angle in angles]


def picture(instance: onp_ref.Instance) -> Figure:
    figure = Figure(figsize=(6.5, 6.6), layout="constrained")
    axes = figure.add_subplot(aspect="equal", adjustable="datalim")
    for x, y, r in instance.discs:
        axes.add_patch(Circle((x, y), r, facecolor="#8a94a040", edgecolor="#8a94a0"))
    for K, (color, dashes) in enumerate(STYLES):
        best = onp_ref.solve(replace(instance, K=K))
        route = [point for piece in best.path for point in points(piece)]
        label = f"K = {K}: " + ("no path" if best.cost is None else f"cost {best.cost:.2f}")
        axes.plot([x for x, _ in route], [y for _, y in route], dashes, color=color, label=label)
        print(label)
    for name, end in (("s", instance.source), ("t", instance.target)):
        axes.plot(*end, "ko")
        axes.annotate(name, end, xytext=(7, 0), textcoords="offset points")
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))  # a map's coordinates are shown whole
    axes.tick_params("x", labelrotation=90)  # so that long labels do not overlap
    figure.legend(title=f"C = {instance.C:g}", loc="outside lower center", ncols=2)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an instance, such as cobra.txt")
    parser.add_argument("C", type=float, help="the price of a neutralization")
    parser.add_argument("out", help="the picture, such as budgets.png or budgets.pdf")
    for end in ("--source", "--target"):
        parser.add_argument(end, type=float, nargs=2, metavar=("X", "Y"), help="if not the file's")
    parser.add_argument("--radius", type=float, metavar="R", help="as for onp_ref.py")
    args = parser.parse_args()
    geometry = {"source": args.source, "target": args.target, "radius": args.radius}
    try:
        instance = onp_ref.load(args.file, K=0, C=args.C, **geometry)  # some files need both given
        picture(instance).savefig(args.out)
    except (ValueError, OSError) as error:  # an `InputError` is a `ValueError`
        parser.exit(2, f"{parser.prog}: {error}\n")
