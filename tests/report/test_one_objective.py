"""What users see of a result with one objective."""

import re

import numpy as np
import pytest

import mmoim


@pytest.fixture(scope="module")
def result():
    def height(X):
        return 200 - (X[:, 0] ** 2 - 2) ** 2 - X[:, 1] ** 2

    options = {"objectives": {"height": "max"}, "batch": True, "budget": 2000, "seed": 1}
    return mmoim.minimize(height, [(-3, 3)] * 2, **options)


def test_the_summary_lists_each_optimum_with_its_value_and_design(result):
    assert [line.split() for line in repr(result).splitlines()[:-1]] == [
        ["2", "global", "optima,", "from", "2,000", "evaluations"],
        ["set", "standing", "height", "x1", "x2"],
        ["1", "global", "200", "-1.41421", "0"],
        ["2", "global", "200", "1.41421", "0"],
    ]


@pytest.mark.parametrize("kind", ["sets", "convergence"])
def test_plots_show_the_best_value_so_far(result, kind):
    axes = result.plot(kind=kind).axes[-1]
    counts, values = axes.lines[0].get_data()
    assert values.tolist() == np.maximum.accumulate(result.evaluations.F[:, 0])[counts - 1].tolist()
    assert (axes.get_ylabel(), counts[-1]) == ("best height", 2000)


def test_nothing_speaks_of_fronts(result, tmp_path):
    page = result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    shown = page[: page.index("</script>")]  # with its data, but not its code
    texts = [text.get_text() for text in result.plot().findobj(lambda a: hasattr(a, "get_text"))]
    texts += [shown, repr(result), repr(result.sets), repr(result.alternatives())]
    assert not re.findall("front|trade-off|hypervolume|Pareto|compromise", " ".join(texts))
    assert len(result.alternatives()) == 2
