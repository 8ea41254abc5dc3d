"""The manual's pictures of results."""

import contextlib
import re
import runpy
import shutil
import tempfile
from pathlib import Path

from stored import ROOT

import mmoim

IMAGES = ROOT / "docs" / "images"


def example_pictures():
    """those that the coating and the footbridge draw, and that of the schedule"""
    with contextlib.chdir(IMAGES):
        for name in ("coating", "footbridge"):
            runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    example = runpy.run_path(str(ROOT / "examples" / "schedule.py"), run_name="__main__")
    example["result"].plot().savefig(IMAGES / "schedule.png", dpi=90)
    return {}


def page_pictures():
    """those that the pages on one objective, on noise and on choosing draw"""
    for page, shown, picture in (
        ("one-objective", "fit", "fit"),
        ("noisy", "result", "noisy"),
        ("choosing", "builds", "builds"),
    ):
        text, names = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8"), {}
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
        names[shown].plot().savefig(IMAGES / f"{picture}.png", dpi=90)
    return {}


def result_pictures():
    """the plot and the page of a run on SYM_PART_rotated; needs Chromium"""
    from playwright.sync_api import sync_playwright

    result = mmoim.minimize("SYM_PART_rotated", seed=1, progress=False)
    result.plot().savefig(IMAGES / "sym-part.png", dpi=90)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 930})
        page.goto(result.report(Path(folder) / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        page.screenshot(path=IMAGES / "report.png")
    return {}


PARTS = (example_pictures, page_pictures, result_pictures)
