"""The report in a real browser."""

import csv
import functools
import itertools

import numpy as np
import pytest
from helpers import MARKUP, synthetic

import mmoim
from mmoim import Categorical, Constraint, Integer, Ordered, Real

DESKTOP, PHONE = 1280, 390
both_widths = pytest.mark.parametrize("width", [DESKTOP, PHONE])

# modulus in GPa, density, price per kg
MATERIALS = {
    "oak": (11, 700, 3.0),
    "pine": (9, 500, 1.6),
    "aluminium": (69, 2700, 4.0),
    "steel": (200, 7850, 1.1),
}


def ribbed_shelf(design):
    modulus, density, price = MATERIALS[design["material"]]
    t, h, ribs = design["thickness"] / 1e3, design["rib_height"] / 1e3, design["ribs"]
    plate, webs = 0.3 * t, ribs * t * h
    inertia = (plate * t**2 + webs * h**2) / 12 + plate * webs / (plate + webs) * (t + h) ** 2 / 4
    cost = 1.2 * (plate + webs) * density * price + 0.8 * ribs
    return {"cost": cost, "sag": 1.08e-5 / (modulus * inertia)}


@pytest.fixture(scope="module")
def shelf():
    variables = {"thickness": Real(2, 30), "rib_height": Real(5, 60), "ribs": Integer(0, 3)}
    problem = mmoim.Problem(
        ribbed_shelf,
        variables=variables | {"material": Categorical(list(MATERIALS))},
        objectives=["cost", "sag"],
        constraints=[Constraint("sag", at_most=10)],
    )
    return mmoim.minimize(problem, budget=4000, size=200, tolerance=0.3, seed=1)


@pytest.fixture(scope="module")
def tabs(browser):
    """One for each width, since a new one takes four times as long to load a report."""
    complaints = []

    @functools.cache
    def tab(width):
        on_a_phone = {"has_touch": True, "is_mobile": True} if width == PHONE else {}
        page = browser.new_page(viewport={"width": width, "height": 900}, **on_a_phone)
        page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "blob:", "data:")) or complaints.append(r.url),
        )
        return page

    return tab, complaints


@pytest.fixture
def open_report(tabs, tmp_path):
    (tab, complaints), numbers = tabs, itertools.count()

    def opened(result, width=DESKTOP):
        page = tab(width)
        page.emulate_media(media="null")
        page.mouse.move(0, 0)
        page.goto(result.report(tmp_path / f"report-{next(numbers)}.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    complaints.clear()
    yield opened
    assert not complaints


def place_of(page, f1, f2):
    page.locator("#objective").scroll_into_view_if_needed()
    return page.evaluate(
        """([f1, f2]) => {
            const node = document.getElementById("objective"), box = node.getBoundingClientRect();
            const { xaxis, yaxis } = node._fullLayout;
            return [box.x + xaxis._offset + xaxis.l2p(f1), box.y + yaxis._offset + yaxis.l2p(f2)];
        }""",
        [f1, f2],
    )


def click(page, f1, f2):
    """Click or tap the front, and return the rows that are then shown."""
    x, y = place_of(page, f1, f2)
    if page.viewport_size["width"] == PHONE:
        page.touchscreen.tap(x, y)
    else:
        page.mouse.move(x, y)
        page.wait_for_selector("#objective .hovertext")
        page.mouse.click(x, y)
    page.wait_for_selector("text=Chosen trade-off")
    return shown_rows(page)


def pick(page, row):
    page.evaluate(
        "row => objective.emit('plotly_click', { points: [{ customdata: row }] })", int(row)
    )


def shown_rows(page, where="#alternatives tbody tr"):
    return page.locator(where).evaluate_all("rows => rows.map(row => Number(row.dataset.row))")


def listed_rows(page):
    return shown_rows(page, "#matches tbody tr")


def chosen_row(page):
    (row,) = shown_rows(page, "#alternatives .chosen")
    assert shown_rows(page, "#matches .chosen") == [row]
    return row


def cells_of(page, row):
    names = page.locator("#alternatives th").all_text_contents()
    cells = page.locator(f'#alternatives [data-row="{row}"] td').all_text_contents()
    return dict(zip(names, cells, strict=True))


def axis_range(page):
    return page.evaluate("objective._fullLayout.xaxis.range")


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return list(csv.reader(started.value.path().read_text(encoding="utf-8-sig").splitlines()))


def what_is_cut_off(page):
    """The cells and boxes that reach past the screen, and the parts that scroll by themselves."""
    return page.evaluate(
        """width => [...document.querySelectorAll("main :is(td, input, select, div, form, p)")]
            .filter(node => !node.closest(".js-plotly-plot") && node.offsetWidth)
            .filter(node => node.getBoundingClientRect().right > width + 1
                || getComputedStyle(node).overflowY === "auto")
            .map(node => node.outerHTML.slice(0, 80))""",
        page.viewport_size["width"],
    )


def serious_faults(page):
    from axe_playwright_python.sync_playwright import Axe

    faults = Axe().run(page).response["violations"]
    return [
        (f["id"], f["nodes"][0]["html"]) for f in faults if f["impact"] in ("serious", "critical")
    ]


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


@both_widths
def test_filters_list_their_matches_move_the_choice_and_fit_the_axes(open_report, shelf, width):
    page, is_pine = open_report(shelf, width), shelf.X[:, 3] == 1
    most = float(np.sort(shelf.F[is_pine, 0])[[4, 5]].mean())
    for material in ("oak", "aluminium", "steel"):
        page.get_by_label(material, exact=True).uncheck()
    page.get_by_label("cost at most").fill(repr(most))
    matches = np.flatnonzero(is_pine & (shelf.F[:, 0] <= most))
    assert listed_rows(page) == sorted(matches, key=lambda row: shelf.F[row, 0])
    assert chosen_row(page) in matches and shelf.knee not in matches
    assert np.ptp(shelf.F[matches, 0]) > 0.8 * np.ptp(axis_range(page))
    for sign in (1, -1):
        page.locator("#matches").get_by_role("button", name="sag").click()
        assert listed_rows(page) == sorted(matches, key=lambda row: sign * shelf.F[row, 1])
    page.get_by_label("pine", exact=True).uncheck()
    assert "No design matches" in page.inner_text("#choice")
    assert page.is_disabled("#download-filtered")
    page.click("#reset")
    assert chosen_row(page) == shelf.knee


@both_widths
def test_the_keyboard_moves_along_the_front(open_report, shelf, width):
    page, order = open_report(shelf, width), np.argsort(shelf.F[:, 0], kind="stable").tolist()
    while page.evaluate("document.activeElement.id") != "objective":
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    assert chosen_row(page) == order[order.index(shelf.knee) + 1]
    page.focus("#matches input:checked")
    for key, place in [("Home", 0), ("PageDown", 15), ("ArrowUp", 14), ("End", -1)]:
        page.keyboard.press(key)
        assert chosen_row(page) == order[place]
    page.locator("#suggestion").press("Enter")
    assert chosen_row(page) == shelf.knee


@both_widths
def test_boxes_and_menus_agree_with_the_page_after_going_back(open_report, shelf, width):
    page = open_report(shelf, width)
    page.get_by_label("cost at most").fill("8")
    page.locator("#decision-axes select").first.select_option("material")
    page.goto("data:text/html,elsewhere")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
    most = float(page.get_by_label("cost at most").input_value() or "inf")
    assert len(download(page, "#download-filtered")) == 1 + (shelf.F[:, 0] <= most).sum()
    across = page.locator("#decision-axes select").first.input_value()
    assert page.text_content("#decision .xtitle") == across


@both_widths
def test_each_design_shows_its_own_standing_gap_and_limits(open_report, shelf, width):
    page, (cost, sag) = open_report(shelf, width), shelf.F.T
    ratios = [s / sag[cost <= c].min() for c, s in shelf.F]
    pick(page, worst := np.argmax(ratios))
    assert cells_of(page, worst)["standing"].startswith("dominated: ")
    page.locator(f'#alternatives [data-row="{worst}"] button').click()
    pick(page, best := sag.argmin())
    assert cells_of(page, best)["standing"] == "global"
    held = shelf.alternatives(shelf.F[best])[0].held_by
    assert cells_of(page, best)["held by"] == ", ".join(f"{n} = {v:g}" for n, v in held.items())
    pinned, more = cells_of(page, worst), sag[worst] - sag[best]
    assert f"sag +{float(f'{more:.2g}'):g} (+" in pinned["gap to target"] and held
    assert len(download(page, "#download-alternatives")) == 2 + len(shown_rows(page))
    page.get_by_role("button", name="Unpin").click()
    assert not shown_rows(page, "#alternatives tfoot tr")


@both_widths
def test_a_stray_shows_its_values(open_report, width):
    t = np.linspace(0, 1, 40)
    X, F = np.column_stack([t, 0 * t]), np.column_stack([t, 1 - t])
    result = mmoim.analyze([*X, [0.123, 0.9]], [*F, [0.5, 0.51]])
    page = open_report(result, width)
    pick(page, 40)
    assert result.labels[40] == 0 and chosen_row(page) == 40
    assert cells_of(page, 40)["x1"] == "0.123" and shown_rows(page)


@both_widths
def test_limits_are_read_as_they_are_shown_or_refused(open_report, shelf, width):
    page = open_report(shelf, width)
    for end in ("least", "most"):
        page.get_by_label(f"sag at {end}").fill(cells_of(page, shelf.knee)["sag"])
    assert shelf.knee in listed_rows(page)
    for least, most, words in [("3", "1", "reversed"), ("", "8,5", '"8,5" is not a number')]:
        page.get_by_label("sag at least").fill(least)
        page.get_by_label("sag at most").fill(most)
        assert words in page.inner_text("#filters") and page.is_disabled("#download-filtered")


def test_on_a_phone_a_swipe_scrolls_and_a_tap_chooses(open_report, shelf):
    page = open_report(shelf, PHONE)
    (x, y), before = place_of(page, *shelf.F.mean(axis=0)), axis_range(page)
    top, touch = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, up in [("Start", 0), *(("Move", up) for up in range(20, 200, 20)), ("End", None)]:
        points = [] if up is None else [{"x": x, "y": y - up}]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_function(f"scrollY > {top} + 50")
    assert axis_range(page) == before
    page = open_report(shelf, PHONE)
    click(page, *shelf.F[shelf.F[:, 0].argmax()])
    assert shelf.F[chosen_row(page), 0] > 0.9 * shelf.F[:, 0].max()


def test_a_double_click_zooms_out_and_keeps_the_choice(open_report, sym_part):
    page = open_report(sym_part)
    whole = axis_range(page)
    page.mouse.move(*place_of(page, 1.5, 1.2))
    page.mouse.down()
    page.mouse.move(*place_of(page, 3, 0), steps=5)
    page.mouse.up()
    page.wait_for_function("objective._fullLayout.xaxis.range[0] > 1")
    page.mouse.move(*place_of(page, 2.25, 0.25))
    page.wait_for_selector("#objective .hovertext")
    page.mouse.dblclick(*place_of(page, 2.25, 0.25), delay=30)
    page.wait_for_function("objective._fullLayout.xaxis.range[0] < 1")
    assert axis_range(page) == whole and chosen_row(page) == sym_part.knee


@both_widths
def test_the_page_can_be_read_whole(open_report, shelf, width):
    page = open_report(shelf, width)
    assert not what_is_cut_off(page) and not serious_faults(page)
    for material in MATERIALS:
        box = page.get_by_label(material, exact=True)
        assert box.locator("..").bounding_box()["height"] < 30  # on one line with its word
    assert "hypervolume, as a share of the final one" in page.inner_text("section:has(#progress)")
    words = " ".join(page.locator("#words dt").all_inner_texts())
    assert all(word in words for word in ("stray", "global", "behind", "of front"))


@both_widths
def test_printed_tables_and_plots_fit_the_paper(open_report, sym_part, width):
    page = open_report(sym_part, width)
    page.emulate_media(media="print")
    page.wait_for_selector("#variables .cards")
    widths = page.locator(".whole table:not(.cards), .plot").evaluate_all(
        "all => all.map(n => n.offsetWidth)"
    )
    assert max(widths) <= 680 and page.locator("#variables [data-label='set 9']").first.is_visible()


@pytest.fixture(scope="module")
def unusual():
    long = "a_very_long_name_" * 5
    variables = {
        "angle": Real(0, 360, periodic=True),
        "rate": Real(1e-6, 1, log=True),
        "size": Ordered([1, 2, 5, 100]),
        long: Real(1000, 1001),
    }

    def function(design):
        if design[long] > 1000.9:
            raise RuntimeError(long)
        t, wave = design[long] - 1000, np.sin(np.radians(2 * design["angle"])) ** 2
        cost = wave + (abs(np.log10(design["rate"]) + 3) - 1) ** 2 + (design["size"] == 5)
        return {"a": t + cost, "b": 1 - t + cost, "remark": "fine" if t < 0.5 else long}

    problem = mmoim.Problem(function, variables=variables, objectives=["a", "b"])
    return mmoim.minimize(problem, budget=3000, size=120, seed=1)


@both_widths
def test_unusual_variables_failures_and_long_names(open_report, unusual, width):
    page = open_report(unusual, width)
    assert not what_is_cut_off(page) and not serious_faults(page)
    assert f"{unusual.n_failed:,} evaluations failed" in page.inner_text("#failures")
    assert cells_of(page, unusual.knee)["a_very_long_name_" * 5].startswith("1000.")


def test_the_page_filters_and_compares_as_python_does(open_report, unusual):
    page = open_report(unusual)
    for where in (
        {},
        {"angle": (300, 100)},
        {"angle": (-60, 10)},
        {"rate": (1e-3, 1), "size": (1, 2)},
    ):
        page.click("#reset")
        for name, limits in where.items():
            for end, limit in zip(("least", "most"), limits, strict=True):
                page.get_by_label(f"{name} at {end}").fill(str(limit))
        offered = unusual.alternatives(unusual.F[unusual.knee], where=where)
        assert shown_rows(page) == offered.rows.tolist()
        shaded = page.locator("#alternatives th.differs").all_text_contents()
        assert set(shaded) == {
            n for n, share in [*offered.differences.items()][:3] if share >= 0.05
        }


def test_a_conditional_variable_is_absent_or_filtered(open_report):
    import optuna

    from mmoim.integrations.optuna import study_result

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        extra = trial.suggest_float("extra", 1, 2) if x > 0.5 else 0
        return x, 1 - x + 0 * extra

    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(objective, n_trials=40)
    result = study_result(study)
    page, x = open_report(result), result.X[:, result.problem.space.names.index("x")]
    pick(page, x.argmin())
    assert cells_of(page, x.argmin())["extra"] == "-"
    page.get_by_label("extra at most").fill("2")
    assert len(download(page, "#download-filtered")) == 1 + (x > 0.5).sum()


@both_widths
def test_an_infeasible_result_says_so(open_report, width):
    never = Constraint("g", at_most=-1)
    problem = mmoim.Problem(lambda x: [x[0], x[1], x @ x], [(0, 1)] * 2, constraints=[never])
    with pytest.warns(RuntimeWarning, match="No feasible"):
        page = open_report(mmoim.minimize(problem, budget=300, seed=1), width)
    assert cells_of(page, chosen_row(page))["standing"] == "infeasible"
    assert "No feasible point" in page.inner_text("main") and not what_is_cut_off(page)


@both_widths
def test_a_fit_shows_its_errors_starts_and_what_was_refined(open_report, width):
    t = np.linspace(0, 6, 30)
    y = 2 * np.sin(1.5 * t) + np.random.default_rng(0).normal(0, 0.1, 30)
    problem = mmoim.Problem(
        lambda x: x[0] * np.sin(x[1] * t) - y, [(0.5, 4), (0.1, 5)], residuals=True
    )
    result = mmoim.minimize(problem, budget=3000, seed=1)
    mmoim.robustness(problem, mmoim.refine(result), {"x1": "1%"}, samples=16)
    page, (best,) = open_report(result, width), result.sets
    assert f"± {best.standard_errors['x2']:.2g}" in page.inner_text("#standard-errors")
    starts = [int(n) for n in page.locator("#starts td:nth-child(2)").all_text_contents()]
    assert starts[0] == best.hits and f"in {sum(starts)} independent starts" in result.completeness
    assert "1 refined design" in page.inner_text("#refined-designs")
    assert "16 builds" in page.inner_text("#robustness")
    assert not what_is_cut_off(page) and not serious_faults(page)


def test_a_noisy_result_shows_its_errors(open_report):
    def function(x, seed):
        return np.random.default_rng(seed).normal([x[0], 1 - x[0]], 0.05)

    result = mmoim.minimize(function, [(0, 1)], noisy=True, budget=600, seed=1)
    page, error = open_report(result), result.F_error[result.knee, 0]
    assert cells_of(page, result.knee)["f1"].endswith(f"± {error:#.2g}")
    assert page.evaluate("objective.data[2].error_x.array") == [2 * error]


@both_widths
def test_orders_and_subsets_show_where_they_differ(open_report, width):
    items = [MARKUP, "b", "c", "d"]
    variables = {"order": mmoim.Permutation(items), "kit": mmoim.Subset(["x", "y", "z"])}
    orders = [items, ["b", MARKUP, "c", "d"], items[::-1]]
    designs = [
        {"order": order, "kit": kit}
        for order, kit in zip(orders, ["x y", "x z", "x y"], strict=True)
    ]
    result = mmoim.analyze(designs, [[1, 2], [1, 2], [2, 1]], variables=variables)
    pick(page := open_report(result, width), 0)
    assert shown_rows(page) == result.alternatives([1, 2]).rows.tolist() == [0, 1]
    line = page.locator('#alternatives [data-row="1"]')
    assert line.locator("mark").all_text_contents() == ["b", MARKUP, "z"]
    assert line.locator("del").all_text_contents() == ["y"]
    page.get_by_label("kit contains").fill("z")
    assert listed_rows(page) == [1] and not what_is_cut_off(page) and not serious_faults(page)
