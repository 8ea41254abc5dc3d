"""An antireflection coating of four layers, simulated by Byrnes's `tmm` (pip install tmm).

It should reflect little visible light, and little of a laser's at 1064 nm. The problem is ours.
"""

import numpy as np
import tmm
from matplotlib.figure import Figure

import mmoim

BUDGET = 20_000
INDICES = (1.0, 1.38, 2.10, 1.38, 2.10, 1.52)  # air, the four layers, glass
VISIBLE, LASER = (450, 500, 550, 600, 650), 1064


def reflectance(thicknesses, wavelength):
    """In percent, at normal incidence."""
    return 100 * tmm.coh_tmm("s", INDICES, [np.inf, *thicknesses, np.inf], 0, wavelength)["R"]


def simulate(design):
    thicknesses = list(design.values())
    return {
        "visible, %": np.mean([reflectance(thicknesses, wavelength) for wavelength in VISIBLE]),
        "laser, %": reflectance(thicknesses, LASER),
    }


problem = mmoim.Problem(
    simulate,
    variables={f"layer {i}, nm": (5, 300) for i in (1, 2, 3, 4)},
    objectives=["visible, %", "laser, %"],
    name="Coating",
)


def draw(result):
    """The front, and the stack of each set's typical design."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    front, stacks = figure.subplots(1, 2)
    for s in result.sets:
        colour, layers = f"C{s.number - 1}", result.X[s.typical]
        front.scatter(*s.F.T, s=10, color=colour, label=f"set {s.number}")
        starts = np.cumsum(layers) - layers
        stacks.barh(f"set {s.number}", layers, left=starts, color=["w", colour] * 2, ec=colour)
    front.set(xlabel="visible reflectance, %", ylabel="reflectance at 1064 nm, %")
    front.legend(frameon=False)
    stacks.set(xlabel="depth from the air, nm", title="A typical stack; index 2.10 is filled")
    stacks.invert_yaxis()
    return figure


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    print(result)
    print(result.alternatives({"visible, %": 0.6}))
    draw(result).savefig("coating.png", dpi=90)
