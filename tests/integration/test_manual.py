"""The manual: its commands print what it quotes, its references are fresh, and its site works in a browser."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from workflows import ROOT, succeeded

from docs.tools import notebook, pages, reference, regions
from epiwkb import load_model

slow = pytest.mark.slow
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")


def assert_begins_with(printed, quoted):
    """Word for word. Another processor may draw another sample, so each number is held to a third."""
    printed = " ".join(printed.split()).replace("over 99%", "99.9%")  # A sample may give either.
    assert NUMBER.sub("#", printed).startswith(NUMBER.sub("#", quoted)), printed
    found, said = ([float(each.replace(",", "")) for each in NUMBER.findall(text)] for text in (printed, quoted))
    assert found[: len(said)] == pytest.approx(said, rel=1 / 3), printed


@slow
@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_a_pages_commands_work_and_print_what_it_quotes(page, tmp_path):
    steps = pages.run(page, tmp_path)
    for step in steps:
        assert_begins_with(step.printed, step.quoted)
    for plot in re.findall(r"--plot (\S+)", "".join(step.code for step in steps)):
        assert (tmp_path / plot).stat().st_size > 10_000
    if page.parent.name == "jobs":
        assert len(steps) in (1, 2)
        assert all(step.quoted and "Warning" not in step.warned for step in steps)
    if page.stem == "tutorial":
        assert "U + C = 300" in steps[1].printed
        assert pd.read_csv(tmp_path / "colonised.csv")["probability"].sum() == pytest.approx(1)
        assert (tmp_path / "results" / "figures" / "distributions_baseline.png").stat().st_size > 30_000
        assert not list(tmp_path.glob("results/figures/fig*"))


@slow
def test_the_notebook_gives_what_it_shows():
    def shown(book):
        return [each["data"] for cell in book.cells for each in cell.get("outputs", ())]

    result, table = shown(notebook.executed())
    assert_begins_with(result["text/plain"], shown(notebook.saved())[0]["text/plain"].partition("\n")[0])
    assert "<img" in result["text/html"]
    assert "probability_above" in table["text/html"]


@pytest.mark.parametrize("region", reference.REGIONS)
def test_a_reference_is_as_the_code_declares_it(region):
    assert regions.read(region) == reference.REGIONS[region](), "Run `make reference`."


def test_the_manual_builds_the_built_in_models():
    blocks = re.findall(r"```yaml\n(.*?)```", (regions.DOCS / "guides" / "epidemics.md").read_text(), re.DOTALL)
    for name, text in zip(("school", "chains", "city"), blocks[1:4], strict=True):
        built_in = {key: value for key, value in load_model(name).definition.items() if key != "description"}
        assert load_model(yaml.safe_load(text)).definition == built_in


@slow
def test_the_site_builds_strictly_and_works_in_a_browser_with_no_network(tmp_path):
    from playwright.sync_api import expect, sync_playwright

    build = ["make", "docs", f"SITE={tmp_path}", f"BIN={Path(sys.executable).parent}", "--old-file=.venv/dev"]
    succeeded(subprocess.run(build, cwd=ROOT, capture_output=True, text=True))
    chromium, faults = shutil.which("chromium") or shutil.which("google-chrome"), []
    assert chromium, "Install Chromium."
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        tab = browser.new_context(offline=True).new_page()
        tab.on("requestfailed", lambda request: faults.append(request.url))
        tab.on("pageerror", faults.append)
        equations = 0
        for page in tmp_path.rglob("*.html"):
            tab.goto(page.as_uri())
            assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), page
            assert not [text for text in tab.locator("math").all_text_contents() if re.search(r"[\\&]", text)], page
            equations += tab.locator(".equation math").count()
        assert equations > 20
        tab.goto((tmp_path / "index.html").as_uri())
        tab.get_by_placeholder("Search").fill("colonised")
        tab.keyboard.press("Enter")
        tab.locator("#search-results").get_by_role("link", name="A ward of 30").first.click()
        expect(tab.locator("blockquote")).to_contain_text("episodes a year")
    assert faults == []
