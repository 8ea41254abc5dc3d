"""Stands in for a simulator: a design as JSON on standard input, the answer on standard output.

A two-link arm parks its hand between a shelf and a bench. It can reach each such place with the
elbow bent either way, so there are two Pareto sets.
"""

import cmath
import json
import math
import sys

design = json.load(sys.stdin)
shoulder, elbow = math.radians(design["shoulder"]), math.radians(design["elbow"])
hand = cmath.rect(1, shoulder) + cmath.rect(1, shoulder + elbow)
print(json.dumps({"to_shelf": abs(hand - (0.8 + 1j)), "to_bench": abs(hand - (1.4 - 0.2j))}))
