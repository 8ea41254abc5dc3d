import shutil

import pytest
from helpers import MARKUP

import mmoim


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
        "--disable-gpu-compositing",
    ]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium, args=[*flags, "--enable-unsafe-swiftshader"]
        )
        yield launched
        launched.close()
