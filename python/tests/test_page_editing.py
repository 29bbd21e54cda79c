"""Building and changing a model on the page."""

import json

import bnquery
import pytest
from conftest import command_json
from pages import SHARES, assert_shows, box, delayed, keys, opened, state
from playwright.sync_api import expect

ASIA = "networks/asia.bif"
PASTE = """(field, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
}"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.locator("#editor").get_by_label(label, exact=True)


def retype(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Tab")


def add(page, kind, name, states=()):
    press(page, f"+ {kind}")
    keys(page, f"{name}\t")
    for number, own in enumerate(states, 1):
        retype(page, f"State {number}", own)


def edit(page, name):
    field(page, "What to edit").select_option(name)


def downloaded(page, tmp_path, ending="json"):
    page.get_by_label("The format to save in").select_option(ending)
    with page.expect_download() as download:
        press(page, "Save as")
    download.value.save_as(tmp_path / f"saved.{ending}")
    return tmp_path / f"saved.{ending}"


def share(page, variable, name):
    return state(page, variable, name).locator(".share")


def test_a_model_is_built_from_nothing_and_gives_the_same_numbers_on_the_command_line(browser, tmp_path):
    with opened(browser, None) as page:
        add(page, "Variable", "weather", ["fair", "storm"])
        retype(page, "fair", "0,8")
        add(page, "Variable", "forecast", ["good", "bad"])
        field(page, "Add an arc from").select_option("weather")
        field(page, "good, fair").evaluate(PASTE, "0.9\t0.1\r\n30%\t70%\r\n")
        expect(share(page, "forecast", "good")).to_have_text("78.0")
        add(page, "Decision", "crews", ["one", "two"])
        field(page, "Add an arc from").select_option("forecast")
        add(page, "Number", "days")
        page.locator("textarea.code").fill("Normal(choose(crews, 60, 40) + if(weather == 'storm', 20, 0), 5)")
        add(page, "Utility", "cost")
        field(page, "Add an arc from").select_option("crews")
        retype(page, "utility, two", "-8")
        state(page, "crews", "two").click()
        expect(box(page, "days").locator(".moments")).to_contain_text("44")

        edit(page, "weather")
        retype(page, "Name", "the sky")
        retype(page, "State 2", "it's wild")
        page.get_by_label("Note").fill("<img src=x onerror=alert(1)>")
        expect(share(page, "the sky", "it's wild")).to_have_text("20.0")
        expect(page.locator("#faults li")).to_have_count(0)
        net = downloaded(page, tmp_path)
        assert page.locator("body img").count() == 0
        mean = float(box(page, "days").locator(".moments").get_attribute("data-mean"))
    assert command_json("--net", net, "--query", "days", "--given", "crews=two")["mean"] == pytest.approx(mean)
    assert mean == pytest.approx(44)
    model = json.loads(net.read_text())
    assert model["variables"][0]["note"].startswith("<img") and model["utilities"][0]["values"] == [0, -8]


def test_a_fault_shows_on_its_variable_and_the_draft_outlives_the_tab(browser, tmp_path):
    with opened(browser, ASIA) as page:
        press(page, "Edit")
        box(page, "smoke").locator("> text").first.click()
        retype(page, "yes", "0.25")
        expect(share(page, "smoke", "no")).to_have_text("75.0")
        press(page, "Add a state")
        with delayed(page) as held:
            field(page, "state1").fill("0.")
            page.wait_for_timeout(100)
            held.pop().continue_()
            expect(share(page, "smoke", "state1")).to_have_text("0")
        keys(page, "25")
        expect(page.locator("#faults")).to_contain_text("smoke")
        expect(page.locator(".conflict > title")).to_have_text(["smoke"])
        expect(page.get_by_role("status")).to_contain_text("from before")

        url, context = page.url, page.context
        page.close()
        page = context.new_page()
        page.goto(url)
        expect(field(page, "state1")).to_have_value("0.25")
        expect(page.locator("#faults")).to_contain_text("smoke")
        press(page, "Scale each row to 1")
        expect(share(page, "smoke", "state1")).to_have_text("20.0")
        assert_shows(page, downloaded(page, tmp_path, "bif"), {})
        retype(page, "no", "1,250")
        expect(page.locator("#faults")).to_contain_text("not clearly a number")
        press(page, "Discard draft")
        expect(share(page, "smoke", "yes")).to_have_text("50.0")


def test_undo_and_redo_cover_every_kind_of_change(browser, tmp_path):
    def drag():
        place = box(page, "xray").bounding_box()
        page.mouse.move(place["x"] + 20, place["y"] + 8)
        page.mouse.down()
        page.mouse.move(place["x"] - 60, place["y"] + 28, steps=3)
        page.mouse.up()

    changes = [
        lambda: press(page, "Move no up"),
        lambda: press(page, "Add a state"),
        lambda: press(page, "Delete the state yes"),
        lambda: field(page, "Parent 1").select_option("asia"),
        lambda: press(page, "Delete the arc from asia"),
        lambda: page.get_by_label("Note").press_sequentially("from a study"),
        lambda: retype(page, "Name", "cancer"),
        drag,
        lambda: press(page, "Delete cancer"),
    ]
    with opened(browser, ASIA) as page:
        press(page, "Edit")
        edit(page, "lung")
        files = [downloaded(page, tmp_path).read_text()]
        for change in changes:
            with page.expect_response("**/marginals"):
                change()
            files.append(downloaded(page, tmp_path).read_text())
            if change is changes[0]:
                reordered = bnquery.load(tmp_path / "saved.json").query("dysp", {"lung": "yes"}).posterior
                assert reordered == pytest.approx(bnquery.load(ASIA).query("dysp", {"lung": "yes"}).posterior)
        assert len(set(files)) == len(files)
        for name, order in [("Undo", files[-2::-1]), ("Redo", files[1:])]:
            for expected in order:
                press(page, name)
                assert downloaded(page, tmp_path).read_text() == expected
        assert len(page.evaluate(SHARES)) == 7


def test_a_cycle_and_a_bad_equation_are_named_and_an_edit_moves_no_box(browser):
    with opened(browser, "examples/project.json") as page:
        press(page, "Edit")
        place = box(page, "weather").bounding_box()
        edit(page, "work")
        for text, words in [("Pert(40, 60", "work"), ("days + 1", "cycle")]:
            page.locator("textarea.code").fill(text)
            expect(page.locator("#faults")).to_contain_text(words)
        page.locator("textarea.code").fill("Normal(70, 2)")
        expect(box(page, "work").locator(".moments")).to_contain_text("70")
        assert box(page, "weather").bounding_box() == pytest.approx(place, abs=0.5)


def test_a_dynamic_network_is_edited_for_all_steps(browser):
    with opened(browser, "tests/samples/weather.json") as page:
        before = len(page.evaluate(SHARES))
        press(page, "Edit")
        add(page, "Variable", "mood")
        field(page, "Add an arc from").select_option("mood[-1]")
        retype(page, "yes, yes", "1")
        expect(share(page, "mood[1]", "yes")).to_have_text("75.0")
        assert len(page.evaluate(SHARES)) > before + 1


def test_a_refused_number_leaves_the_bars_from_before_it_was_typed(browser):
    with opened(browser, None) as page:
        add(page, "Variable", "rain")
        expect(share(page, "rain", "yes")).to_have_text("50.0")
        field(page, "yes").fill("0.2")
        expect(share(page, "rain", "yes")).to_have_text("20.0")
        field(page, "yes").fill("0.2x")
        expect(share(page, "rain", "yes")).to_have_text("50.0")


def test_findings_and_pins_follow_a_new_name_and_its_undoing(browser):
    with opened(browser, ASIA, "--given", "smoke=yes") as page:
        page.get_by_role("tab", name="Compare").click()
        press(page, "Pin")
        press(page, "Edit")
        edit(page, "smoke")
        retype(page, "Name", "smoker")
        retype(page, "State 1", "daily")
        expect(page.locator("#findings li")).to_have_text(["✕smoker = daily"])
        page.get_by_role("tab", name="Compare").click()
        expect(page.locator("#comparison")).not_to_contain_text("–")
        press(page, "Undo")
        expect(page.locator("#findings li")).to_have_text(["✕smoker = yes"])
        press(page, "Undo")
        expect(page.locator("#findings li")).to_have_text(["✕smoke = yes"])


def test_two_tabs_share_one_draft_and_a_reload_keeps_a_name_being_typed(browser):
    with opened(browser, None) as page:
        other = page.context.new_page()
        other.goto(page.url)
        add(other, "Variable", "first")
        expect(box(page, "first")).to_be_visible()
        add(page, "Variable", "second")
        expect(box(other, "second")).to_be_visible()
        field(page, "Name").fill("third")
        page.reload()
        for name in ["first", "third"]:
            expect(box(page, name)).to_be_visible()
