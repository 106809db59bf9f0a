// A solver for the obstacle neutralization problem, to copy and improve.
//
//     g++ -O2 -std=c++17 -Wall -Wextra -Werror -o solver instances/example/solver.cpp
//     python onp_ref.py check --method paper -- ./solver
//
// For each line of standard input, it reads an instance as JSON, builds the tangent-arc graph
// without the segments that are over the budget, searches it, and prints the optimal cost. So it
// works with and without `check --persistent`. It solves the paper's model, in which a path pays C
// each time that it enters a disc. It does not handle lattices.
//
// The paper's count theta adds a half at each crossing of a disc's boundary. To keep to whole
// numbers, this program counts the crossings themselves, so a path may have at most 2 K of them.

#include <algorithm>
#include <climits>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <optional>
#include <queue>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

// Reading the instance ----------------------------------------------------------------------------

using Point = std::complex<double>;

struct Disc {
    Point center;
    double radius;
};

struct Instance {
    Point source, target;
    std::vector<Disc> discs;
    double K, C;
    double tolerance;  // a path that goes no deeper than this into a disc only touches it
};

[[noreturn]] void fail(const std::string& message) {
    std::cerr << "solver: " << message << "\n";
    std::exit(2);
}

// Returns the numbers in the value of a key, in order. The value is a number or a nested list.
// This is enough for what `check` sends, but it is not a general JSON parser.
std::vector<double> numbers_at(const std::string& json, const std::string& key) {
    const std::size_t found = json.find('"' + key + '"');
    if (found == std::string::npos) fail("the instance has no " + key);
    std::vector<double> numbers;
    const char* next = json.c_str() + found + key.size() + 2;
    while (*next != '\0' && *next != '"' && *next != '}') {
        char* after = nullptr;
        const double number = std::strtod(next, &after);
        if (after == next) {
            ++next;  // a bracket, a comma or a colon
        } else {
            numbers.push_back(number);
            next = after;
        }
    }
    return numbers;
}

Point point_at(const std::string& json, const std::string& key) {
    const std::vector<double> xy = numbers_at(json, key);
    return {xy.at(0), xy.at(1)};
}

// Touching a disc is free, but rounding can push a touching path a little way inside. This is the
// README's tolerance. Its second term covers the rounding of large coordinates.
double tolerance_of(const Instance& instance) {
    const auto size = [](Point p) { return std::max(std::abs(p.real()), std::abs(p.imag())); };
    double smallest = HUGE_VAL, largest = std::max(size(instance.source), size(instance.target));
    for (const Disc& disc : instance.discs) {
        smallest = std::min(smallest, disc.radius);
        largest = std::max({largest, size(disc.center), disc.radius});
    }
    return std::max(1e-9 * smallest, 4e-15 * largest);
}

Instance read_instance(const std::string& json) {
    if (json.find("\"lattice\"") != std::string::npos) fail("lattices are not handled");
    Instance instance;
    instance.source = point_at(json, "source");
    instance.target = point_at(json, "target");
    const std::vector<double> xyr = numbers_at(json, "discs");
    for (std::size_t i = 0; i + 2 < xyr.size(); i += 3) {
        instance.discs.push_back({{xyr[i], xyr[i + 1]}, xyr[i + 2]});
    }
    instance.K = numbers_at(json, "K").at(0);
    instance.C = numbers_at(json, "C").at(0);
    instance.tolerance = tolerance_of(instance);
    return instance;
}

// Geometry ----------------------------------------------------------------------------------------

const double PI = std::acos(-1.0);

// Returns the same angle in the range from 0 to 2 pi.
double normalized(double angle) { return angle - 2 * PI * std::floor(angle / (2 * PI)); }

Point on_circle(const Disc& disc, double angle) {
    return disc.center + std::polar(disc.radius, angle);
}

bool inside(Point point, const Disc& disc, double tolerance) {
    const double reach = disc.radius - tolerance;
    return std::norm(point - disc.center) < reach * reach;
}

// Returns how often the segment from p to q crosses the boundary of a disc: 0, 1 or 2.
int segment_crossings(Point p, Point q, const Disc& disc, double tolerance) {
    const Point along = q - p, to_center = disc.center - p;
    const double cross = along.real() * to_center.imag() - along.imag() * to_center.real();
    const double squared_length = std::norm(along);
    if (cross * cross > disc.radius * disc.radius * squared_length) return 0;  // the line misses it
    const int ends_inside = inside(p, disc, tolerance) + inside(q, disc, tolerance);
    if (ends_inside > 0) return 2 - ends_inside;
    const double dot = along.real() * to_center.real() + along.imag() * to_center.imag();
    const double reach = disc.radius - tolerance;
    const bool passes_center = 0 < dot && dot < squared_length;
    return passes_center && cross * cross < reach * reach * squared_length ? 2 : 0;
}

// A counter-clockwise arc of a circle.
struct Arc {
    Disc circle;
    Point start, end;
    double start_angle, sweep;
};

// Returns how often an arc crosses the boundary of a disc: 0, 1 or 2. If both ends are outside, it
// can enter only at its circle's nearest point to the disc. If both are inside, it can leave only
// at the farthest point.
int arc_crossings(const Arc& arc, const Disc& disc, double tolerance) {
    const bool starts_inside = inside(arc.start, disc, tolerance);
    if (starts_inside != inside(arc.end, disc, tolerance)) return 1;
    const double angle = std::arg(disc.center - arc.circle.center) + (starts_inside ? PI : 0);
    if (normalized(angle - arc.start_angle) >= arc.sweep) return 0;
    return inside(on_circle(arc.circle, angle), disc, tolerance) != starts_inside ? 2 : 0;
}

// Returns the common tangents of two circles, each as the angles of its points on a and on b.
// The circle a may have the radius 0.
std::vector<std::pair<double, double>> tangents(const Disc& a, const Disc& b, double tolerance) {
    std::vector<std::pair<double, double>> angles;
    const double distance = std::abs(b.center - a.center), bearing = std::arg(b.center - a.center);
    for (const bool outer : {true, false}) {
        const double across = outer ? a.radius - b.radius : a.radius + b.radius;
        if (distance == 0 || std::abs(across) > distance + tolerance) continue;
        if (a.radius == 0 && !outer) continue;  // from a point, these are the same two tangents
        const double opening = std::acos(std::clamp(across / distance, -1.0, 1.0));
        for (const double angle : {bearing + opening, bearing - opening}) {
            angles.emplace_back(normalized(angle), normalized(outer ? angle : angle + PI));
        }
    }
    return angles;
}

// The tangent-arc graph ---------------------------------------------------------------------------

struct Edge {
    int head;
    int crossings;
    double length;
};

const int SOURCE = 0, TARGET = 1;

struct Graph {
    std::vector<Point> points;
    std::vector<std::vector<Edge>> edges;  // those that leave each vertex

    int add_vertex(Point point) {
        points.push_back(point);
        edges.emplace_back();
        return static_cast<int>(points.size()) - 1;
    }

    void add_edge(int u, int v, int crossings, double length) {
        edges[u].push_back({v, crossings, length});
        edges[v].push_back({u, crossings, length});
    }
};

// Returns the crossings of a segment with all the discs, or nothing if they are over the budget.
std::optional<int> crossings_within_budget(const Instance& instance, Point p, Point q) {
    int crossings = 0;
    for (const Disc& disc : instance.discs) {
        crossings += segment_crossings(p, q, disc, instance.tolerance);
        if (crossings > 2 * instance.K) return std::nullopt;
    }
    return crossings;
}

// The vertices on one circle, each after its angle.
using Vertices = std::vector<std::pair<double, int>>;

// Adds the straight edges, and returns the vertices that they make on each circle.
std::vector<Vertices> add_segments(const Instance& instance, Graph& graph) {
    const std::vector<Disc>& discs = instance.discs;
    std::vector<Vertices> vertices(discs.size());
    const auto new_vertex = [&](std::size_t disc, double angle) {
        vertices[disc].emplace_back(angle, graph.add_vertex(on_circle(discs[disc], angle)));
        return vertices[disc].back().second;
    };
    if (const auto count = crossings_within_budget(instance, instance.source, instance.target)) {
        graph.add_edge(SOURCE, TARGET, *count, std::abs(instance.target - instance.source));
    }
    for (std::size_t j = 0; j < discs.size(); ++j) {
        for (const int end : {SOURCE, TARGET}) {
            const Point p = graph.points[end];
            for (const auto& angles : tangents({p, 0}, discs[j], instance.tolerance)) {
                const Point q = on_circle(discs[j], angles.second);
                if (const auto count = crossings_within_budget(instance, p, q)) {
                    graph.add_edge(end, new_vertex(j, angles.second), *count, std::abs(q - p));
                }
            }
        }
        for (std::size_t i = 0; i < j; ++i) {
            for (const auto& [on_i, on_j] : tangents(discs[i], discs[j], instance.tolerance)) {
                const Point p = on_circle(discs[i], on_i), q = on_circle(discs[j], on_j);
                if (const auto count = crossings_within_budget(instance, p, q)) {
                    const int u = new_vertex(i, on_i), v = new_vertex(j, on_j);
                    graph.add_edge(u, v, *count, std::abs(q - p));
                }
            }
        }
    }
    return vertices;
}

// Adds the arcs between neighbouring vertices of one circle.
void add_arcs(const Instance& instance, const Disc& circle, Vertices vertices, Graph& graph) {
    if (vertices.empty()) return;
    std::vector<Disc> neighbours;
    for (const Disc& disc : instance.discs) {
        if (std::abs(disc.center - circle.center) < disc.radius + circle.radius) {
            neighbours.push_back(disc);
        }
    }
    std::sort(vertices.begin(), vertices.end());
    vertices.emplace_back(vertices[0].first + 2 * PI, vertices[0].second);  // close the circle
    for (std::size_t k = 0; k + 1 < vertices.size(); ++k) {
        const auto [from, u] = vertices[k];
        const auto [to, v] = vertices[k + 1];
        const Arc arc{circle, graph.points[u], graph.points[v], from, to - from};
        int crossings = 0;
        for (const Disc& disc : neighbours) {
            crossings += arc_crossings(arc, disc, instance.tolerance);
        }
        graph.add_edge(u, v, crossings, circle.radius * arc.sweep);
    }
}

Graph tangent_arc_graph(const Instance& instance) {
    Graph graph;
    graph.add_vertex(instance.source);
    graph.add_vertex(instance.target);
    const std::vector<Vertices> vertices = add_segments(instance, graph);
    for (std::size_t i = 0; i < instance.discs.size(); ++i) {
        add_arcs(instance, instance.discs[i], vertices[i], graph);
    }
    return graph;
}

// The search --------------------------------------------------------------------------------------

// A label-setting search: Dijkstra's algorithm over labels, where a label is the cost and the
// crossings of one path to a vertex. Labels are taken in order of cost. So a label is useful only
// if it has fewer crossings than each earlier label at its vertex.
std::optional<double> optimal_cost(const Instance& instance, const Graph& graph) {
    using Label = std::tuple<double, int, int>;  // cost, crossings, vertex
    std::priority_queue<Label, std::vector<Label>, std::greater<Label>> queue;
    const auto offer = [&](double cost, int crossings, int vertex) {
        if (crossings <= 2 * instance.K) queue.emplace(cost, crossings, vertex);
    };
    // Starting or finishing inside a disc counts as a crossing, so such a disc costs a whole C.
    int at_the_ends = 0;
    for (const Disc& disc : instance.discs) {
        at_the_ends += inside(instance.source, disc, instance.tolerance);
        at_the_ends += inside(instance.target, disc, instance.tolerance);
    }
    offer(instance.C * at_the_ends / 2, at_the_ends, SOURCE);
    std::vector<int> fewest(graph.points.size(), INT_MAX);
    while (!queue.empty()) {
        const auto [cost, crossings, vertex] = queue.top();
        queue.pop();
        if (vertex == TARGET) return cost;
        if (fewest[vertex] <= crossings) continue;
        fewest[vertex] = crossings;
        for (const Edge& edge : graph.edges[vertex]) {
            const double price = instance.C * edge.crossings / 2;
            offer(cost + edge.length + price, crossings + edge.crossings, edge.head);
        }
    }
    return std::nullopt;
}

int main() {
    for (std::string line; std::getline(std::cin, line);) {
        const Instance instance = read_instance(line);
        if (const auto cost = optimal_cost(instance, tangent_arc_graph(instance))) {
            std::printf("{\"cost\": %.17g}\n", *cost);
        } else {
            std::printf("{\"cost\": null}\n");
        }
        std::fflush(stdout);  // `check --persistent` sends the next line only after this answer
    }
}
