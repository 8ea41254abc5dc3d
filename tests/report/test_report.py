import numpy as np
import pytest
from helpers import MARKUP, synthetic

import mmoim


@pytest.mark.parametrize(("n_var", "n_obj"), [(1, 1), (2, 2), (3, 3), (15, 4)])
def test_plots_draw_every_solution(n_var, n_obj, tmp_path):
    result = synthetic(n_var, n_obj)
    figure = result.plot(tmp_path / "sets.png")
    assert (tmp_path / "sets.png").stat().st_size > 10_000
    for axes in figure.axes:
        if n_var > 3:
            assert len(axes.collections[0].get_segments()) == 60
        else:
            assert sum(len(c.get_offsets()) for c in axes.collections) == 60


def test_convergence_rises_to_one(sym_part):
    evaluations, volume = sym_part.plot(kind="convergence").axes[0].lines[0].get_data()
    assert (evaluations[-1], volume[-1]) == (10_000, 1)
    assert volume[0] < 0.5 and (np.diff(volume) >= -1e-12).all()


def test_names_stay_text_in_plots_and_notebooks(marked_up):
    for kind in ("sets", "parallel", "convergence"):
        assert marked_up.plot(kind=kind)._repr_png_().startswith(b"\x89PNG")
    for shown in (marked_up, marked_up.alternatives()):
        assert "<img" not in shown._repr_html_()
    assert "&lt;img" in marked_up._repr_html_() and MARKUP in repr(marked_up)


def test_many_sets_differ_in_colour_and_are_numbered():
    result = mmoim.minimize("Omni_test", seed=1)
    for kind in ("sets", "parallel"):
        designs, _, strips = result.plot(kind=kind).axes
        assert {str(n) for n in range(1, 28)} <= {text.get_text().strip() for text in designs.texts}
        assert len({tuple(dots.get_facecolor()[0]) for dots in strips.collections}) == 27
