"""With several objectives: an atlas of the Pareto sets, clones for the rest, and the choice."""
