"""Our runs of the MMOIM paper's experiments, beside its tables."""

import numpy as np
from common import CEC, in_print, means
from pages import table

import mmoim
from mmoim.algorithms import DERLFR, MMOIM
from mmoim.study import read_study
from mmoim.study.presentation.statistics import geometric_mean

TABLES = {
    "psp": "PSP (Table 1)",
    "igdx": "IGDX (Table 2)",
    "papers_hv": '"HV" (Table 3)',
    "igdf": "IGDF (Table 4)",
}
TWO_OBJECTIVES = [name for name in CEC if mmoim.get_problem(name).n_obj == 2]


class DERLFRWithoutTieRule(DERLFR):
    def _break_ties(self, U, F):
        return np.ones(len(U))


def over_the_paper(algorithm, n_seeds):
    names = TWO_OBJECTIVES if isinstance(algorithm, DERLFR) else CEC
    ours = means(names, algorithm, n_seeds)
    return {
        indicator: geometric_mean(
            ours[indicator] / in_print("zhang2021", indicator, names, algorithm.name)
        )
        for indicator in TABLES
    }


def paper():
    """the runs of `mmoim study paper` over Tables 1-4; 20 seeds"""
    ratios = {
        entry.label: over_the_paper(mmoim.algorithms.get_algorithm(entry.algorithm), 20)
        for entry in read_study("paper").entries()
    }
    rows = [[label, *(f"{r:.3f}" for r in row.values())] for label, row in ratios.items()]
    ours = means(CEC, MMOIM(), 20)
    theirs = {indicator: in_print("zhang2021", indicator, CEC, "mmoim") for indicator in TABLES}
    columns = [source[indicator] for indicator in ("igdx", "igdf") for source in (ours, theirs)]
    volumes = zip(CEC, theirs["papers_hv"], ours["papers_hv"], ours["hypervolume"], strict=True)
    return {
        "paper-ratios": table(["algorithm", *TABLES.values()], rows),
        "paper-igdx": f"{ratios['MMOIM']['igdx']:.2f}",
        "paper-problems": table(
            ["problem", "IGDX", "published", "IGDF", "published"], zip(CEC, *columns, strict=True)
        ),
        "paper-hv": table(
            ["MMOIM on", "Table 3", "ours by that routine", "our true hypervolume"],
            [row for row in volumes if row[0] in ("MMF1", "MMF14", "MMF15")],
        ),
        "paper-tie-rule": f"{over_the_paper(DERLFRWithoutTieRule(), 10)['igdx']:.2f}",
    }


def paper_ablations():
    """the runs of `mmoim study paper-ablations`; 20 seeds"""
    study = read_study("paper-ablations")
    igdx = {entry.label: means(CEC, entry.on, 20)["igdx"] for entry in study.entries()}
    rows = [
        [first, "; ".join(f"{o}: {geometric_mean(igdx[o] / igdx[first]):.2f}" for o in others)]
        for first, *others in study.groups.values()
    ]
    return {"paper-ablations": table(["against", "setting: ratio"], rows)}


PARTS = (paper, paper_ablations)
