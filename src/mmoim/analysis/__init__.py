"""Making sense of solutions: indicators, the distinct sets, and alternatives."""
