"""Bridges to pymoo and Optuna. Each needs the extra of its name."""
