"""The two statistics that the field prints under its tables."""

import numpy as np

from mmoim.common.arrays import Floats

SIGNIFICANCE = 0.05


def rank_sum_mark(first: Floats, other: Floats) -> str:
    """By the two-sided rank-sum test: + if `first` is significantly lower, - if higher, else ~."""
    from scipy.stats import mannwhitneyu  # slow to import, and a study's workers need none of it

    test = mannwhitneyu(first, other, alternative="two-sided")
    if not test.pvalue < SIGNIFICANCE:
        return "~"
    return "+" if test.statistic < len(first) * len(other) / 2 else "-"


def friedman_ranks(means: Floats) -> Floats:
    """Each column's mean rank over the rows, 1 being the lowest value. Ties share their ranks."""
    from scipy.stats import rankdata

    return np.asarray(rankdata(means, axis=1).mean(axis=0))


def geometric_mean(values: Floats | list[float]) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(values).mean()))
