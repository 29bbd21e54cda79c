"""`bnquery view` in headless Chromium, and its main path in Firefox."""

import contextlib
import json
import re
import shlex
import shutil

import bnquery
import pytest
from conftest import command_json, grid
from marionette_driver import By, Wait
from marionette_driver.marionette import Marionette
from pages import SHARES, assert_shows, box, open_table, opened, served, state, tab, zoom_in
from playwright.sync_api import expect


def test_clicks_a_reload_and_a_conflict(browser):
    net = "networks/asia.bif"
    with opened(browser, net) as page:
        assert_shows(page, net, {})
        state(page, "smoke", "yes").click()
        state(page, "either", "no").click()
        assert_shows(page, net, {"smoke": "yes", "either": "no"})
        state(page, "smoke", "yes").click()
        assert_shows(page, net, {"either": "no"})
        page.reload()
        assert_shows(page, net, {"either": "no"})

        state(page, "lung", "yes").click()
        expect(page.get_by_role("alert")).to_contain_text("lung = yes is impossible together with either = no")
        expect(page.locator(".conflict > title")).to_have_text([re.compile("^lung"), re.compile("^either")])
        assert_shows(page, net, {"either": "no"})

        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert json.loads(download.value.path().read_text()) == {"either": "no"}
        page.get_by_role("button", name="Clear all").click()
        assert_shows(page, net, {})
        expect(page.get_by_role("alert")).to_be_hidden()
        page.go_back()
        assert_shows(page, net, {"either": "no"})


def test_the_panels(browser, asia):
    with opened(browser, "networks/asia.bif", "--given", "dysp=yes") as page:
        best = asia.explain({"dysp": "yes"}).scenarios[0]
        expect(page.locator(".scenario").first).to_contain_text(f"{100 * best.posterior:.1f} %")
        tab(page, "Observe")
        page.locator("#query").select_option("bronc")
        advised = asia.advise("bronc", {"dysp": "yes"}).next[0]["variable"]
        expect(page.locator("#advice button").first).to_have_text(advised)


def test_search_zoom_and_the_keyboard(browser):
    net = "networks/win95pts.bif"
    with opened(browser, net) as page:
        picture = page.locator("#canvas svg")
        for key in ["+", "ArrowLeft"]:
            before = picture.get_attribute("viewBox")
            page.locator("#canvas").press(key)
            assert picture.get_attribute("viewBox") != before
        page.keyboard.press("/")
        page.keyboard.type("prtpaper\n")
        expect(state(page, "PrtPaper", "Has_Paper")).to_be_in_viewport()
        for key in ["Tab", "Tab", "Enter"]:
            page.keyboard.press(key)
        assert_shows(page, net, {"PrtPaper": "No_Paper"})
        expect(state(page, "PrtPaper", "No_Paper")).to_be_focused()
        page.keyboard.press("Escape")
        expect(page.locator("#panels")).to_be_focused()
        page.locator("#edit").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#panels")).to_be_focused()


def test_names_that_are_markup_stay_text(browser, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "</svg><script>alert(2)</script>", "__proto__"]
    states = ['"><b>bold</b>', "&amp;'#"]
    table = "".join(f"<OUTCOME><![CDATA[{own}]]></OUTCOME>" for own in states)
    variables = "".join(f"<VARIABLE><NAME><![CDATA[{name}]]></NAME>{table}</VARIABLE>" for name in names)
    tables = "".join(f"<DEFINITION><FOR><![CDATA[{name}]]></FOR><TABLE>.3 .7</TABLE></DEFINITION>" for name in names)
    net = tmp_path / "markup.xml"
    net.write_text(f'<BIF VERSION="0.3"><NETWORK><NAME>n</NAME>{variables}{tables}</NETWORK></BIF>')
    with opened(browser, net) as page:
        expect(page.locator(".scenario").first).to_contain_text(f"{names[1]} = {states[1]}")
        state(page, names[0], states[0]).click()
        state(page, names[2], states[1]).click()
        assert_shows(page, net, {names[0]: states[0], names[2]: states[1]})
        page.reload()
        assert_shows(page, net, {names[0]: states[0], names[2]: states[1]})
        assert page.locator("body img, body b, body script").count() == 0


def test_a_slow_answer_shows_progress_and_the_next_click_ends_it(browser, tmp_path):
    grid(30)[0].convert(tmp_path / "grid.bif")
    with opened(browser, tmp_path / "grid.bif", "--time-limit", "3") as page:
        zoom_in(page)
        state(page, "v899", "a").dispatch_event("click")
        expect(page.get_by_role("status")).to_contain_text("Working")
        with page.expect_event("requestfailed", lambda request: request.url.endswith("/marginals")):
            state(page, "v0", "b").dispatch_event("click")
        expect(page.locator("#findings li")).to_have_text(["✕v899 = a", "✕v0 = b"])
        expect(page.get_by_role("status")).to_have_text("partly estimated")


def test_the_wildcatter_is_clicked_through(browser):
    with opened(browser, "examples/oil.xdsl") as page:
        expect(page.locator(".utility")).to_have_text(["Cost", "Profit"])
        expect(page.locator(".worth")).to_have_text(["22.5", "20", "20", "0"])
        state(page, "Test", "yes").click()
        expect(page.locator(".worth")).to_have_text(["10", "-10"])
        state(page, "Result", "closed").click()
        expect(page.locator(".worth")).to_have_text(["77.5", "-10"])
        state(page, "Drill", "yes").click()
        expect(page.locator(".worth")).to_have_count(0)
        expect(page.locator("#remarks")).to_contain_text("Expected utility: 77.5")
        open_table(page, "Result")
        expect(page.locator("#table tr").nth(2).locator("td")).to_have_text(["yes", "wet", "0.3", "0.4", "0.3", "0"])


def test_the_main_path_in_firefox(tmp_path):
    net = "networks/asia.bif"
    firefox = Marionette(bin=shutil.which("firefox-esr"), headless=True, port=0, gecko_log=str(tmp_path / "log"))

    def wait_for(count, selector):
        Wait(firefox, 30).until(lambda _: len(firefox.find_elements(By.CSS_SELECTOR, selector)) == count)
        return firefox.find_elements(By.CSS_SELECTOR, selector)

    with served(net) as url, contextlib.ExitStack() as stack:
        stack.callback(firefox.quit, in_app=False)
        firefox.start_session()
        firefox.navigate(url)
        for count, variable in enumerate(["xray", "dysp"], 1):
            (row,) = wait_for(1, f'#canvas [aria-label^="{variable} = yes "]')
            firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).click(row).perform()
            wait_for(count, "#findings li button")
        expected = command_json("marginals", "--net", net, "--given", "xray=yes", "--given", "dysp=yes")["posteriors"]
        shares = [pytest.approx(list(own.values()), abs=1e-12) for own in expected.values()]
        Wait(firefox, 30).until(lambda _: firefox.execute_script(f"return ({SHARES})()") == shares)
        firefox.find_element(By.CSS_SELECTOR, ".scenario > button").click()
        assert len(wait_for(6, ".in-scenario")) == 6
        firefox.find_element(By.ID, "edit").click()
        wait_for(1, "#tools:not([hidden]) #add-number")[0].click()
        wait_for(1, "#editor textarea.code")[0].send_keys(" + 40")
        wait_for(1, '.moments[data-mean="40.0"]')


def test_a_scenario_leads_with_what_is_unusual_opens_in_full_and_is_marked(browser):
    findings = {"SAO2": "LOW", "PAP": "HIGH", "SHUNT": "HIGH"}
    best = bnquery.load("networks/alarm.bif").explain(findings).scenarios[0].assignment
    with opened(browser, "networks/alarm.bif", *(f"--given={name}={own}" for name, own in findings.items())) as page:
        expect(page).to_have_title("alarm.bif – bnquery")
        first = page.locator(".scenario").first
        expect(first).to_contain_text(re.compile(r"^[\d.]+ %PULMEMBOLUS = TRUE"))
        first.get_by_role("button").click()
        expect(first.locator("tr")).to_have_count(1 + len(best))
        marked = page.locator(".in-scenario").evaluate_all("rows => rows.map((row) => row.getAttribute('aria-label'))")
        assert {label.rsplit(" ", 1)[0] for label in marked} == {f"{name} = {own}" for name, own in best.items()}
        expect(box(page, "PULMEMBOLUS")).to_have_class(re.compile("unusual"))
        state(page, "HISTORY", "TRUE").click()
        expect(page.locator(".in-scenario")).to_have_count(0)


def test_a_stopped_server_is_named_and_so_is_a_new_one(browser, tmp_path):
    nodes = [bnquery.Node(name, ["yes", "no"], [share, 1 - share]) for name, share in [("a", 0.1), ("b", 0.2)]]
    bnquery.Network(nodes).convert(tmp_path / "net.bif")
    with browser.new_context() as context:
        page = context.new_page()
        with served(tmp_path / "net.bif") as url:
            page.goto(url)
            state(page, "a", "yes").click()
            assert_shows(page, tmp_path / "net.bif", {"a": "yes"})
        state(page, "b", "yes").click()
        expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
        with served(tmp_path / "net.bif", "--port", url.split(":")[2].split("/")[0]):
            state(page, "b", "no").click()
            expect(page.get_by_role("alert")).to_contain_text("address")


@pytest.mark.parametrize(("name", "value"), [("lungs", "yes"), ("xray", "blurred"), ("either", "no")])
def test_only_the_bad_finding_is_dropped_and_it_is_named(browser, name, value):
    net, good = "networks/asia.bif", {"smoke": "no", "lung": "yes"}
    given = {"smoke": "no", name: value, "lung": "yes"} if name != "either" else {**good, name: value}
    with opened(browser, net, *(f"--given={name}={own}" for name, own in given.items())) as page:
        assert_shows(page, net, good)
        expect(page.get_by_role("alert")).to_contain_text(name)
    with opened(browser, net) as page:
        page.evaluate("(text) => { location.hash = new URLSearchParams({ evidence: text }); }", json.dumps(given))
        assert_shows(page, net, good)
        expect(page.get_by_role("alert")).to_contain_text(name)
        assert name in page.url


def test_a_refusal_moves_nothing_and_keeps_the_earlier_state(browser):
    net = "networks/asia.bif"
    with opened(browser, net, "--given", "lung=yes") as page:
        place = state(page, "either", "no").bounding_box()
        for _ in range(2):
            with page.expect_response("**/marginals"):
                page.mouse.click(place["x"] + 10, place["y"] + place["height"] / 2)
            expect(page.get_by_role("alert")).to_contain_text("either = no is impossible")
            assert state(page, "either", "no").bounding_box() == place
        state(page, "either", "yes").click()
        expect(page.get_by_role("alert")).to_be_hidden()
        state(page, "either", "no").click()
        expect(page.get_by_role("alert")).to_be_visible()
        assert_shows(page, net, {"lung": "yes", "either": "yes"})


def test_pending_findings_are_shown_and_only_the_impossible_one_is_refused(browser):
    net, held = "networks/asia.bif", []
    with opened(browser, net) as page:
        page.route("**/marginals", lambda route: held.append(route) if len(held) < 2 else route.continue_())
        state(page, "smoke", "yes").click()
        state(page, "lung", "yes").click()
        expect(page.locator("#pending li")).to_have_text(["Setting smoke = yes…", "Setting lung = yes…"])
        expect(page.locator(".state.pending")).to_have_count(2)
        state(page, "either", "no").click()
        assert_shows(page, net, {"smoke": "yes", "lung": "yes"})
        expect(page.get_by_role("alert")).to_contain_text("either = no")
        expect(page.locator("#pending li")).to_have_count(0)


def test_a_search_can_be_repeated_and_sets_nothing(browser):
    net = "networks/win95pts.bif"
    with opened(browser, net) as page:
        for _ in range(2):
            page.locator("#fit").click()
            page.keyboard.press("/")
            page.keyboard.type("prtpaper\n\n")
            expect(box(page, "PrtPaper")).to_be_focused()
            expect(page.locator("#table-name")).to_have_text("PrtPaper")
        assert_shows(page, net, {})


@pytest.mark.parametrize("variable", ["CATECHOL", "VENTLUNG"])
def test_a_table_shows_all_its_numbers_under_a_header_that_stays(browser, variable):
    table = bnquery.load("networks/alarm.bif").table(variable)
    with opened(browser, "networks/alarm.bif") as page:
        open_table(page, variable)
        cells = page.locator("#table td.entry")
        assert [float(text) for text in cells.all_inner_texts()] == pytest.approx(table.ravel().tolist(), rel=1e-5)
        assert page.locator("#table").evaluate("(table) => table.scrollWidth <= table.clientWidth")
        assert cells.first.bounding_box()["height"] < 25
        cells.last.scroll_into_view_if_needed()
        for cell in [cells.last, page.locator("#table th").first]:
            expect(cell).to_be_in_viewport(ratio=0.9)


TITLED = """<smile version="1.0" id="N"><nodes>
<cpt id="Node1"><state id="S0" label="{long}"/><state id="S1" label="dry"/><probabilities>.2 .8</probabilities></cpt>
<cpt id="Node2"><state id="S0" label="soaked"/><state id="S1" label="fine"/><parents>Node1</parents>
<probabilities>1 0 .1 .9</probabilities></cpt></nodes><extensions><genie version="1.0" app="" name="N">
<node id="Node1"><name>The sky</name></node><node id="Node2"><name>The lawn</name></node></genie></extensions>
</smile>"""


def test_titles_stand_throughout_and_a_long_one_has_a_tooltip(browser, tmp_path):
    long = "raining cats and dogs from morning until late at night"
    (tmp_path / "titled.xdsl").write_text(TITLED.format(long=long))
    with opened(browser, tmp_path / "titled.xdsl") as page:
        expect(state(page, "The sky", long).locator("title")).to_have_text(long)
        state(page, "The lawn", "fine").click()
        state(page, "The sky", long).click()
        expect(page.get_by_role("alert")).to_contain_text("together with The lawn = fine")
        expect(page.locator(".scenario").first).to_contain_text("The sky = dry")
        page.get_by_role("button", name="Clear all").click()
        open_table(page, "The lawn")
        expect(page.locator("#table th")).to_have_text(["The sky", "soaked", "fine"])
        tab(page, "Observe")
        page.locator("#query").select_option(label="The lawn")
        expect(page.locator("#advice button")).to_have_text(["The sky"])
        assert not re.search(r"Node\d|S\d", page.locator("body").inner_text())


def test_a_utility_has_a_table_and_an_open_decision_a_short_reason(browser):
    with opened(browser, "examples/oil.xdsl") as page:
        page.locator(".utility", has_text="Profit").click()
        expect(page.locator("#table td.entry").first).to_have_text("-70")
        page.locator("#close").click()
        state(page, "Result", "closed").click()
        expect(page.locator("#findings")).to_contain_text("closed")
        expect(page.locator("#scenarios-panel")).to_contain_text("choose an option there first")
        expect(page.locator("#remarks")).to_contain_text("depends on the decision “Test”, which is still open")
        assert "--" not in page.locator("body").inner_text()
    with opened(browser, "examples/oil.xdsl", "--best-policy", "--given", "Oil=dry") as page:
        expect(page.locator("#remarks")).to_contain_text("Expected utility: -38,")
        expect(page.locator(".worth")).to_have_count(0)


def test_the_download_says_what_else_the_command_line_needs(browser):
    net = "networks/asia.bif"
    with opened(browser, net, "--do", "lung=yes", "--given", "dysp=no") as page:
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        flags = shlex.split(page.locator("#flags").inner_text().split(" add ")[1])
        expected = command_json("marginals", "--net", net, "--evidence", download.value.path(), *flags)["posteriors"]
        assert page.evaluate(SHARES) == [pytest.approx(list(own.values())) for own in expected.values()]


def test_two_fingers_zoom(browser):
    with opened(browser, "networks/asia.bif", has_touch=True) as page:
        before = box(page, "either").bounding_box()["width"]
        touch = page.context.new_cdp_session(page)
        for kind, gap in [("touchStart", 50), ("touchMove", 75), ("touchMove", 100)]:
            points = [{"x": 400 + side * gap, "y": 300, "id": side + 1} for side in [-1, 1]]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        assert box(page, "either").bounding_box()["width"] == pytest.approx(2 * before, rel=0.05)
        assert_shows(page, "networks/asia.bif", {})


def test_a_number_or_a_range_moves_the_densities_and_arcs_show_their_strength(browser, tmp_path):
    net = bnquery.learn("examples/seedlings.csv", continuous=True, bootstrap=20)
    net.convert(tmp_path / "mixed.json")
    with opened(browser, tmp_path / "mixed.json") as page:
        open_table(page, "sun_hours")
        for field, typed, finding, words in [("Value", "8", 8, "= 8"), ("or from", "9", {"min": 9}, ">=9")]:
            page.get_by_label(field).fill(typed)
            page.keyboard.press("Enter")
            expect(page.locator("#findings")).to_contain_text(words)
            shown = float(box(page, "height_cm").locator(".moments").get_attribute("data-mean"))
            assert shown == pytest.approx(net.query("height_cm", {"sun_hours": finding}).mean)
        saved = [arc for arc in net.learning.arcs if arc["from"] in net.variable(arc["to"]).parents]
        assert sorted(page.locator(".strength").all_text_contents()) == sorted(
            f"{100 * arc['strength']:.0f}" for arc in saved
        )
        unknown = [arc for arc in saved if arc["reversible"]]
        expect(page.locator(".arc[stroke-dasharray]")).to_have_count(len(unknown))
        page.locator("#close").click()
        open_table(page, unknown[0]["to"])
        expect(page.locator("#table")).to_contain_text("its direction is not known")


def test_findings_are_set_by_step(browser, tmp_path):
    pumps = bnquery.learn("examples/pumps.csv", id="pump", time="day", hmm=2, continuous=True)
    pumps.convert(tmp_path / "pumps.json")
    with opened(browser, tmp_path / "pumps.json", "--slices", "4") as page:
        tab(page, "Steps")
        page.get_by_label("Step 1").fill("4.5")
        page.keyboard.press("Enter")
        expect(page.locator("#findings li")).to_have_text(["✕vibration[1] = 4.5"])
        page.locator("#series").select_option(label="state")
        page.get_by_label("Step 3").select_option("2")
        expect(page.locator("#findings li")).to_have_count(2)
        expected = pumps.query("state[2]", {"vibration[1]": 4.5, "state[3]": "2"}).posterior["1"]
        assert float(box(page, "state[2]").locator(".share").first.get_attribute("data-share")) == pytest.approx(
            expected
        )
