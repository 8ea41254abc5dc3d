"""The tools behind `make figures`."""

import dataclasses
import importlib
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ROOT

from mmoim.algorithms import MMOIM


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_figures_replace_their_slots_and_nothing_else(tool, tmp_path):
    pages, page = tool("pages"), tmp_path / "README.md"
    text = "It is <!-- figure a -->{}<!-- end -->.\n<!-- figure b -->{}<!-- end -->\n"
    page.write_text(text.format("old", "kept"))
    pages.write_figures(tmp_path, {"a": r"\1"})
    assert page.read_text() == text.format(r"\1", "kept")
    pages.write_figures(tmp_path, {"b": pages.table(["x"], [[0.12345]])})
    assert page.read_text() == text.format(r"\1", "\n\n| x |\n| --- |\n| 0.123 |\n\n")
    with pytest.raises(ValueError, match="no page has a slot for c"):
        pages.write_figures(tmp_path, {"c": "1"})


def test_no_slot_of_the_manual_is_empty(tool):
    for page in tool("pages").pages(ROOT):
        assert not re.findall(r"<!-- figure (\S+) --><!-- end", page.read_text(encoding="utf-8"))


def test_no_figure_in_a_sentence_starts_a_line(tool):
    """Markdown would end the paragraph there."""
    for page in tool("pages").pages(ROOT):
        assert not re.findall(r"(?m)^ *<!-- figure (\S+) -->.", page.read_text(encoding="utf-8"))


@dataclasses.dataclass(kw_only=True)
class Mirrored(MMOIM):
    def ask(self):
        return 1 - super().ask()


def test_stored_runs_are_reused_until_the_algorithm_changes(tool, tmp_path, monkeypatch):
    stored, common = tool("stored"), tool("common")
    monkeypatch.setattr(stored.OPTIONS, "store", tmp_path / "runs.sqlite")
    submitted = []

    class Pool(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            submitted.append(arguments[-1])
            return super().submit(function, *arguments)

    def new_seeds(algorithm, n_seeds):
        submitted.clear()
        stored._fingerprint.cache_clear()
        assert 0 < common.means(["MMF1"], algorithm, n_seeds, budget=500)["igdx"][0] < 0.5
        return submitted.copy()

    monkeypatch.setattr(stored, "ProcessPoolExecutor", Pool)
    assert new_seeds(MMOIM(), 2) == [1, 2]
    assert new_seeds(MMOIM(), 3) == [3]
    assert new_seeds(MMOIM(manifold=False), 1) == new_seeds(Mirrored(), 1) == [1]
    monkeypatch.setattr("mmoim.algorithms.mmoim.mutate", lambda *arguments: None)
    assert new_seeds(MMOIM(), 1) == [1]


def test_the_scorecard_fails_on_a_real_loss_and_not_on_chance(tool):
    is_a_real_loss, rng = tool("scorecard").is_a_real_loss, np.random.default_rng(0)
    problems = rng.lognormal(0, 3, 30)  # they differ far more than the runs of a pair

    def n_losses(factor):
        pairs = problems * rng.lognormal(0, 0.2, (100, 2, 30))
        return sum(is_a_real_loss(factor * now, before, is_ratio=True) for now, before in pairs)

    assert n_losses(1) <= 3 and n_losses(1.3) >= 95
    assert not is_a_real_loss([0, 0, 25], [0, 0, 0], is_ratio=False)
    assert is_a_real_loss([0, 0, np.nan], [0, 0, 0], is_ratio=False)
