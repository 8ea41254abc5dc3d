"""Quality indicators for anyone's solutions."""

from mmoim.analysis.indicators import cover_rate, hypervolume, igdf, igdx, psp

__all__ = ["cover_rate", "hypervolume", "igdf", "igdx", "psp"]
