"""A light, stiff footbridge, analysed by Vink's `anastruct` (pip install anastruct).

A pin-jointed Warren truss spans 12 m, and its two inner deck joints carry 50 kN each. The analysis
is linear, without self-weight or buckling. The problem is ours.
"""

import math

from anastruct import SystemElements
from matplotlib.figure import Figure

import mmoim

BUDGET = 10_000
STIFFNESS, DENSITY, LOAD = 210e9, 7850, 50e3  # Pa, kg/m³, N
DECK = [(0, 0), (4, 0), (8, 0), (12, 0)]


def bars(design):
    """The ends of each bar in m, and its area in m²."""
    chord = [(2 + 4 * i, design[f"height {i + 1}"]) for i in range(3)]
    ends = {
        "deck": [(DECK[i], DECK[i + 1]) for i in range(3)],
        "chord": [(chord[i], chord[i + 1]) for i in range(2)],
        "web": [(chord[i], DECK[i + side]) for i in range(3) for side in (0, 1)],
    }
    return [(*pair, 1e-4 * design[f"{kind} area"]) for kind in ends for pair in ends[kind]]


def simulate(design):
    truss = SystemElements()
    for start, end, area in bars(design):
        truss.add_truss_element([start, end], EA=STIFFNESS * area)
    left, *loaded, right = map(truss.find_node_id, DECK)
    truss.add_support_hinged(left)
    truss.add_support_roll(right)
    for joint in loaded:
        truss.point_load(joint, Fy=-LOAD)
    truss.solve()
    return {
        "mass": sum(DENSITY * area * math.dist(start, end) for start, end, area in bars(design)),
        "sag": 1e3 * max(abs(truss.get_node_displacements(joint)["uy"]) for joint in loaded),
    }


problem = mmoim.Problem(
    simulate,
    variables={f"height {i}": (-4, 4) for i in (1, 2, 3)}
    | {f"{kind} area": (5, 40) for kind in ("deck", "chord", "web")},
    objectives=["mass", "sag"],  # kg, mm
    constraints=[mmoim.Constraint("sag", at_most=40)],
    name="Footbridge",
)


def draw(result, offers):
    """The front, and the bridges that are offered for one trade-off."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    front, side = figure.subplots(1, 2)
    for s, marker in zip(result.sets, "ox+", strict=False):
        front.scatter(
            *s.F.T, s=14, marker=marker, color=f"C{s.number - 1}", label=f"set {s.number}"
        )
    front.set(xlabel="mass, kg", ylabel="sag, mm")
    front.legend(frameon=False)
    for offer in offers:
        for start, end, area in bars(offer.design):
            side.plot(*zip(start, end, strict=True), color=f"C{offer.set - 1}", lw=3e3 * area)
    side.set(xlabel="m", ylabel="m", aspect=1, title="The alternatives at a sag of 5 mm")
    return figure


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    offers = result.alternatives({"sag": 5})
    print(result)
    print(offers)
    draw(result, offers).savefig("footbridge.png", dpi=90)
