"""Comparing algorithms: many runs, their statistics and their tables."""

from mmoim.study.outcome import Outcome, load_study
from mmoim.study.plan import Entry, Study
from mmoim.study.runner import run_study
from mmoim.study.study_file import read_study

__all__ = ["Entry", "Outcome", "Study", "load_study", "read_study", "run_study"]
