"""The manual's pictures of results, and the output of its programs."""

import contextlib
import io
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pages import pages
from stored import ROOT

import mmoim

IMAGES = ROOT / "docs" / "images"
_CODE_AND_OUTPUT = re.compile(r"```python\n(.*?)```(\n\n```text\n.*?```)?", re.DOTALL)


def example_pictures():
    """those that the coating and the footbridge draw, and that of the schedule"""
    with contextlib.chdir(IMAGES):
        for name in ("coating", "footbridge"):
            runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    example = runpy.run_path(str(ROOT / "examples" / "schedule.py"), run_name="__main__")
    example["result"].plot().savefig(IMAGES / "schedule.png", dpi=90)
    return {}


def _run_page(page):
    """A text block after a Python block is its output, and its pictures are the page's."""
    text, names = page.read_text(encoding="utf-8"), {}

    def with_output(block):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block[1], names)
        return f"```python\n{block[1]}```" + f"\n\n```text\n{printed.getvalue()}```" * bool(
            block[2]
        )

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(_CODE_AND_OUTPUT.sub(with_output, text), encoding="utf-8")
        for picture in Path().rglob("*.png"):
            if f"(images/{picture.name})" in text:
                shutil.copy(picture, IMAGES)


def page_pictures():
    """those that the guides draw, and what their programs print"""
    for page in pages(ROOT):
        if any(output for _, output in _CODE_AND_OUTPUT.findall(page.read_text(encoding="utf-8"))):
            _run_page(page)
    return {}


def filter_picture():
    """that of the filter, and what its run prints; needs ngspice"""
    with tempfile.TemporaryDirectory() as folder:
        problem = ROOT / "examples" / "filter" / "problem.toml"
        subprocess.run([sys.executable, "-m", "mmoim", "run", problem, "--out", folder], check=True)
        result = mmoim.load(folder)
        result.plot().savefig(IMAGES / "filter.png", dpi=90)
        return {"filter-output": f"```text\n{result}\n```"}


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


PARTS = (example_pictures, page_pictures, filter_picture, result_pictures)
