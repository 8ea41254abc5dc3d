from collections import Counter

import grimp
import numpy as np
from helpers import ROOT
from scipy.sparse.csgraph import connected_components

MOST_FILES_IN_A_FOLDER = 14


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("mmoim", cache_dir=None)  # late imports and those for types included
    modules = sorted(graph.modules)
    imported = [graph.find_modules_directly_imported_by(module) for module in modules]
    links = np.array([[other in theirs for other in modules] for theirs in imported])
    circles = connected_components(links, connection="strong")[1].tolist()
    assert "mmoim.result" in imported[modules.index("mmoim.run.ledger")]
    assert not [m for m, circle in zip(modules, circles, strict=True) if circles.count(circle) > 1]


def test_folders_stay_small_and_the_tests_mirror_them():
    tops = ("src", "tests", "benchmarks", "examples")
    counts = Counter(path.parent for top in tops for path in (ROOT / top).rglob("*.py"))
    assert {f.name for f, count in counts.items() if count > MOST_FILES_IN_A_FOLDER} <= {"kernels"}
    layers, tested = (
        {folder.name for folder in counts if folder.parent == ROOT / top}
        for top in ("src/mmoim", "tests")
    )
    assert layers - {"common"} == tested - {"promises"}
