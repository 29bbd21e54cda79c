"""The page of `bnquery view`, in headless Chromium."""

import re
import shutil
import subprocess
import time
from statistics import median
from typing import Any

from playwright.sync_api import sync_playwright

from benches.peers.data import BNQUERY, networks
from scripts.measure import duration, table

CLICKS = 20
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
# Clicks a variable's likeliest state, and counts the seconds until the new bars have been painted.
CLICK = f"""async (variable) => {{
    const share = (row) => Number(row.querySelector(".share").dataset.share);
    const rows = [...document.querySelectorAll(`[data-variable="${{variable}}"] .state`)];
    const row = rows.sort((a, b) => share(b) - share(a))[0];
    const findings = document.getElementById("findings");
    const count = () => findings.querySelectorAll("button").length;
    const before = count();
    const shown = new Promise((done) =>
        new MutationObserver(() => count() > before && done()).observe(findings, {{ childList: true, subtree: true }}));
    const started = performance.now();
    row.dispatchEvent(new MouseEvent("click", {{ bubbles: true }}));
    await shown;
    await ({PAINTED})();
    return (performance.now() - started) / 1000;
}}"""


def visit(browser: Any, name: str) -> list[str]:
    page = browser.new_page(viewport={"width": 1400, "height": 850})
    started = time.perf_counter()
    command = [str(BNQUERY), "view", "--net", str(networks()[name])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            page.goto(re.findall(r"http://\S+", server.stdout.readline())[0])
            page.wait_for_function("() => document.querySelector('.share')")
            page.evaluate(PAINTED)
            opening = time.perf_counter() - started
            count = page.locator(".node").count()
            while "far" in (page.locator("#canvas").get_attribute("class") or ""):
                page.locator("#canvas").press("+")
            clicks = []
            for click in range(CLICKS):
                page.wait_for_timeout(300)
                clicks.append(page.evaluate(CLICK, click * count // CLICKS))
        finally:
            server.kill()
            page.close()
    return [name, str(count), duration(opening), duration(median(clicks)), duration(max(clicks))]


def clicking() -> str:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        rows = [visit(browser, name) for name in ["alarm", "andes", "munin"]]
    return table(["Network", "Variables", "Opening", "Median click", "Slowest click"], rows)
