"""Opening the page of `bnquery view`, and finding things on it."""

import contextlib
import json
import re
import subprocess

import pytest
from conftest import COMMANDS, command_json
from playwright.sync_api import expect

SHARES = """() => [...document.querySelectorAll(".node")].map(
    (node) => [...node.querySelectorAll(".share")].map((share) => Number(share.dataset.share)))"""
expect.set_options(timeout=30_000)


@contextlib.contextmanager
def served(net, *options):
    with subprocess.Popen(
        [COMMANDS / "bnquery", "view", *(["--net", net] if net else []), *options], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/\S*", server.stdout.readline()).group()
        finally:
            server.kill()


@contextlib.contextmanager
def opened(browser, net, *options, **settings):
    with served(net, *options) as url, browser.new_context(**settings) as context:
        page = context.new_page()
        troubles = []
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: troubles.append(dialog.message))
        page.on("request", lambda request: request.url.startswith(url) or troubles.append(request.url))
        page.goto(url)
        expect(page.locator("#findings li").first).to_be_visible()
        yield page
        assert troubles == []


def state(page, variable, name):
    return page.locator("#canvas").get_by_role("button", name=f"{variable} = {name} ")


def box(page, variable):
    return page.locator(".node").filter(has=page.locator(f'xpath=./*[name()="text"][1][.="{variable}"]'))


def open_table(page, variable):
    box(page, variable).locator("> text").first.click()
    expect(page.locator("#table-name")).to_have_text(variable)


def assert_shows(page, net, findings):
    listed = [f"✕{variable} = {name}" for variable, name in findings.items()]
    expect(page.locator("#findings li")).to_have_text(listed or ["None yet."])
    expected = command_json("marginals", "--net", net, "--evidence", "-", stdin=json.dumps(findings))["posteriors"]
    assert page.evaluate(SHARES) == [pytest.approx(list(own.values()), abs=1e-12) for own in expected.values()]


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def zoom_in(page):
    while "far" in (page.locator("#canvas").get_attribute("class") or ""):
        page.locator("#canvas").press("+")


@contextlib.contextmanager
def delayed(page):
    """Answers are held back until the block ends, or until they are let through from the list."""
    held = []
    page.route("**/marginals", lambda route: held.append(route))
    yield held
    page.unroute("**/marginals")


def keys(page, text):
    for letter in text:
        page.keyboard.press({"\t": "Tab", "\n": "Enter"}.get(letter, letter))
