import csv
import shutil

import numpy as np
import pytest

import mmoim

MARKUP = "</script><img src=x onerror=alert(1)> <b>$\\frac$"


def synthetic(n_var, n_obj, n=60):
    rng = np.random.default_rng(0)
    t = np.tile(np.linspace(0, 1, n // 2), 2)
    X = np.column_stack([0.3 * t + 0.6 * (np.arange(n) >= n // 2)] * n_var) + rng.normal(
        0, 1e-5, (n, n_var)
    )
    return mmoim.analyze(X, np.column_stack([t, 1 - t, t**2, np.cos(t)][:n_obj]))


@pytest.fixture(scope="module")
def marked_up():
    variables = {MARKUP: (0, 1), "kind": mmoim.Categorical([MARKUP + "!", "=1+1"])}

    def function(design):
        if 0.5 < design[MARKUP] < 0.52:
            raise RuntimeError(MARKUP)
        return {MARKUP + "?": design[MARKUP], "b": design[MARKUP], "note": design["kind"], "k": 2}

    problem = mmoim.Problem(
        function, variables=variables, objectives={MARKUP + "?": "min", "b": "max"}, name=MARKUP
    )
    return mmoim.minimize(problem, budget=600, seed=1)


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


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium, args=[*flags, "--enable-unsafe-swiftshader"]
        )
        yield launched
        launched.close()


@pytest.fixture
def open_report(browser, tmp_path):
    page, complaints = browser.new_page(viewport={"width": 1300, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: complaints.append(dialog.message))
    page.on(
        "request",
        lambda r: r.url.startswith(("file:", "blob:", "data:")) or complaints.append(r.url),
    )

    def opened(result):
        page.goto(result.report(tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    page.close()
    assert not complaints


def click(page, f1, f2):
    """Click the front with the real mouse, and return the rows that are then shown."""
    x, y = page.evaluate(
        """([f1, f2]) => {
            const node = document.getElementById("objective"), box = node.getBoundingClientRect();
            const { xaxis, yaxis } = node._fullLayout;
            return [box.x + xaxis._offset + xaxis.l2p(f1), box.y + yaxis._offset + yaxis.l2p(f2)];
        }""",
        [f1, f2],
    )
    page.mouse.move(x, y)
    page.wait_for_selector("#objective .hovertext")
    page.mouse.click(x, y)
    page.wait_for_selector("text=Chosen trade-off")
    return shown_rows(page)


def shown_rows(page):
    rows = page.locator("#alternatives tbody tr")
    return rows.evaluate_all("rows => rows.map(row => Number(row.dataset.row))")


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return list(csv.reader(started.value.path().read_text(encoding="utf-8-sig").splitlines()))


def test_a_click_lights_up_the_alternatives(open_report, sym_part):
    page = open_report(sym_part)
    rows = click(page, 2.25, 0.25)
    assert sym_part.F[rows[0]] == pytest.approx([2.25, 0.25], abs=0.1)
    assert rows == sym_part.alternatives(sym_part.F[rows[0]]).rows.tolist() and len(rows) == 9
    assert (
        page.evaluate("document.getElementById('decision').data[2].x")
        == sym_part.X[rows, 0].tolist()
    )

    page.get_by_label("x2 at most").fill("-5")
    assert sorted(shown_rows(page)) == sorted(row for row in rows if sym_part.X[row, 1] < -5)
    assert len(download(page, "#download-alternatives")) == 1 + 3
    filtered = np.array(download(page, "#download-filtered")[1:], dtype=float)
    assert filtered[:, :2].tolist() == sym_part.X[sym_part.X[:, 1] < -5].tolist()
    page.click("#reset")
    assert shown_rows(page) == rows


def test_names_stay_text_on_the_page(open_report, marked_up):
    page = open_report(marked_up)
    assert page.inner_text("h1") == MARKUP
    for place in ("#alternatives", "#filters", "#failures", "#sets"):
        assert MARKUP in page.inner_text(place)
    assert page.text_content("#decision .xtitle") == MARKUP
    assert not page.query_selector("img")
    page.get_by_label("note contains").fill("=1")
    assert {marked_up.extras["note"][row] for row in shown_rows(page)} == {"=1+1"}
    assert "'=1+1" in [row[1] for row in download(page, "#download-filtered")]


def test_ten_thousand_solutions(open_report):
    result = synthetic(10, 4, n=10_000)
    rows = click(open_report(result), 0.25, 0.75)
    assert sorted(result.labels[rows]) == [1, 2]
    assert result.F[rows, 0] == pytest.approx([0.25, 0.25], abs=0.02)


def test_the_page_offers_what_python_does_and_starts_with_the_cautions(open_report):
    result = mmoim.minimize("MMF8", budget=200, size=60, seed=1)
    page = open_report(result)
    assert page.locator("section").first.inner_text().count(result.cautions[0]) == 1
    # In one call, so that the browser paints no frame between the clicks.
    offered = page.evaluate(
        """count => Array.from({ length: count }, (_, row) => {
            const click = { points: [{ customdata: row }] };
            document.getElementById("objective").emit("plotly_click", click);
            const shown = document.querySelectorAll("#alternatives tbody tr");
            return Array.from(shown, line => Number(line.dataset.row));
        })""",
        len(result.F),
    )
    assert offered == [result.alternatives(F).rows.tolist() for F in result.F]


def test_many_sets_differ_in_colour_and_are_numbered():
    result = mmoim.minimize("Omni_test", seed=1)
    for kind in ("sets", "parallel"):
        designs, _, strips = result.plot(kind=kind).axes
        assert {str(n) for n in range(1, 28)} <= {text.get_text().strip() for text in designs.texts}
        assert len({tuple(dots.get_facecolor()[0]) for dots in strips.collections}) == 27
