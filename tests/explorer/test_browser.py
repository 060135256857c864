"""The explorer notebook in JupyterLab, in a real browser. Screenshots go to the test's temporary folder."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "explorer.ipynb"
PATIENCE_MS = 180_000
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH.")


@pytest.fixture
def lab(studied, tmp_path):
    """The address of the notebook on a private JupyterLab that asks nothing of the internet."""
    root, token = shutil.copytree(studied, tmp_path / "root"), secrets.token_hex()
    (root / "notebooks").mkdir()
    shutil.copy(NOTEBOOK, root / "notebooks")
    own = {f"JUPYTER_{part}_DIR": str(tmp_path / part) for part in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=root, env=os.environ | own | {"JUPYTER_TOKEN": token}) as server:
        try:
            while not list(tmp_path.glob("RUNTIME/jpserver-*-open.html")):
                assert server.poll() is None
                time.sleep(0.1)
            port = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/notebooks/explorer.ipynb?token={token}"
        finally:
            server.terminate()


@pytest.fixture
def page(lab):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1500, "height": 1700})
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        page.goto(lab)
        yield page
        browser.close()


def test_both_views(page, tmp_path):
    def shows(text, pictures, screenshot):
        expect(output.get_by_text(text).filter(visible=True).first).to_be_visible()
        images = output.locator("img").filter(visible=True)
        expect(images).to_have_count(pictures)
        for image in images.all():
            expect(image).not_to_have_js_property("naturalWidth", 0)
        page.screenshot(path=tmp_path / f"{screenshot}.png")

    def field(name):
        return output.get_by_label(name, exact=True).filter(visible=True)

    page.get_by_text(re.compile(r"Python 3.*\| Idle")).wait_for()
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Control+Enter")
    output = page.locator(".jp-OutputArea")
    shows("example5 costs 29,072.66", 1, "dispatch")

    field("Unit").select_option(label="g2 (skipped)")
    expect(field("Question")).to_have_value("g2 >= 403")
    field("Question").fill("why is g5 not at least 400 MW?")
    output.get_by_role("button", name="Explain").click()
    shows("d3 up by 49.966 MW", 2, "answer")
    output.get_by_role("button", name="Not this one: d3").click()
    shows("minimal, d3 +49.966", 2, "follow_up")
    expect(output.get_by_role("button", name="Not this one: d3")).to_have_count(0)
    expect(output.locator(".jupyter-widget-tagsinput").filter(has_text="d3")).to_have_count(1)

    field("Case").select_option(label="uc/example")
    shows("uc/example costs 80,110.71", 1, "fleet")
    expect(field("Question")).to_have_value("g1 >= 269 at 7")

    output.get_by_text("Study results").click()
    field("Case").select_option(label="case14")
    expect(output.get_by_role("cell", name="case14").first).to_be_visible()
    output.get_by_role("button", name="Open").click()
    shows("Status minimal", 1, "study")
