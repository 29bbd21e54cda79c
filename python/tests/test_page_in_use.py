"""An answer never disturbs a control that is in use, and nothing moves under the pointer."""

import itertools
import json

import bnquery
import pytest
from pages import assert_shows, box, delayed, keys, open_table, opened, served, state, tab
from playwright.sync_api import expect

ASIA = "networks/asia.bif"


@pytest.fixture(scope="module")
def pumps(tmp_path_factory):
    path = tmp_path_factory.mktemp("pumps") / "pumps.json"
    bnquery.learn("examples/pumps.csv", id="pump", time="day", hmm=2).convert(path)
    return path


def saved(tmp_path, variables, **others):
    path = tmp_path / "net.json"
    path.write_text(json.dumps({"format": "bnquery", "version": 2, "variables": variables, **others}))
    return path


def middle(locator):
    place = locator.bounding_box()
    return place["x"] + place["width"] / 2, place["y"] + place["height"] / 2


def test_readings_are_typed_over_while_answers_arrive(browser, pumps):
    with opened(browser, pumps, "--slices", "6") as page:
        tab(page, "Steps")
        place = page.get_by_label("Step 5").bounding_box()
        page.get_by_label("Step 0").click()
        keys(page, "61\t62\t60\t")
        expect(page.locator("#findings li")).to_have_count(3)
        page.get_by_label("Step 0").select_text()
        with delayed(page) as held:
            keys(page, "67\t")
            page.wait_for_timeout(100)
            held.pop().continue_()
            expect(page.locator("#findings")).to_contain_text("67")
            keys(page, "68\t6")
            page.wait_for_timeout(100)
            held.pop().continue_()
            expect(page.locator("#findings")).to_contain_text("68")
        keys(page, "9\t1\t2\t3\t")
        readings = [f"✕vibration[{step}] = {value}" for step, value in enumerate([67, 68, 69, 1, 2, 3])]
        expect(page.locator("#findings li")).to_have_text(readings)
        assert page.get_by_label("Step 5").bounding_box() == place


def test_a_reading_that_the_server_missed_does_not_look_set(browser, pumps):
    with browser.new_context() as context:
        page = context.new_page()
        with served(pumps) as url:
            page.goto(url)
            tab(page, "Steps")
        page.get_by_label("Step 1").fill("5")
        page.keyboard.press("Tab")
        expect(page.get_by_label("Step 1")).to_have_attribute("aria-invalid", "true")
        expect(page.get_by_label("Step 1")).to_have_value("5")
        expect(page.locator("#findings li")).to_have_text(["None yet."])


def test_a_density_moves_on_its_axis_and_a_range_takes_a_decimal_comma(browser, tmp_path):
    net = saved(
        tmp_path, [{"name": "sun", "equation": "Normal(7, 3)"}, {"name": "size", "equation": "Normal(2 * sun, 3)"}]
    )
    peak = "path => [...path.getAttribute('d').matchAll(/L(\\S+) ([\\d.]+)/g)].sort((a, b) => a[2] - b[2])[0][1]"
    with opened(browser, net) as page:
        axis, peaks = box(page, "size").locator(".axis").text_content(), []
        open_table(page, "sun")
        expect(page.locator("#summary")).to_contain_text("between 2.065 and 11.935")
        for value in ["2", "8", "12"]:
            page.get_by_label("Value").fill(value)
            page.keyboard.press("Enter")
            expect(page.locator("#findings li")).to_have_text([f"✕sun = {value}"])
            peaks.append(float(box(page, "size").locator(".density").evaluate(peak)))
            assert box(page, "size").locator(".axis").text_content() == axis
        assert peaks[0] + 30 < peaks[1] < peaks[2] - 20
        page.get_by_label("or from").fill("4")
        keys(page, "\t6,5\n")
        expect(page.locator("#findings li")).to_have_text(["✕4<=sun<=6.5"])


def test_a_variable_of_intervals_takes_a_number(browser, tmp_path):
    net = saved(tmp_path, [{"name": "age", "states": ["<18", ">=18"], "table": [0.3, 0.7]}])
    with opened(browser, net) as page:
        expect(page.locator("#footnote")).to_contain_text("type a number")
        open_table(page, "age")
        keys(page, "41,5\n")
        expect(page.locator("#findings li")).to_have_text(["✕age = >=18"])


def test_a_banner_closes_on_a_tap_or_escape_and_sets_nothing(browser):
    with opened(browser, ASIA, "--given", "lung=yes", has_touch=True, viewport={"width": 390, "height": 800}) as page:
        for close in [
            lambda: page.touchscreen.tap(*middle(page.get_by_role("alert"))),
            lambda: page.keyboard.press("Escape"),
        ]:
            state(page, "either", "no").press("Enter")
            expect(page.get_by_role("alert")).to_be_visible()
            close()
            expect(page.get_by_role("alert")).to_be_hidden()
            assert_shows(page, ASIA, {"lung": "yes"})
        box(page, "tub").press("Enter")
        expect(page.locator("#table")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator("#table")).to_have_count(0)


def test_advice_is_not_covered_by_a_table(browser):
    with opened(browser, "networks/alarm.bif") as page:
        tab(page, "Observe")
        page.locator("#query").select_option("BP")
        expect(page.locator("#advice li").last).to_be_in_viewport()
        expect(page.locator("#table")).to_have_count(0)


def test_findings_are_cleared_without_moving_the_mouse(browser):
    with opened(browser, ASIA, "--given=asia=yes", "--given=smoke=no", "--given=xray=yes") as page:
        place, tabs = middle(page.locator("#findings button").first), page.locator("#tabs").bounding_box()
        with delayed(page):
            for _ in range(2):
                page.mouse.click(*place)
        page.mouse.click(*place)
        assert_shows(page, ASIA, {})
        assert page.locator("#tabs").bounding_box() == tabs


def test_a_click_on_an_unreadable_box_zooms_in(browser):
    with opened(browser, "networks/andes.bif") as page:
        row = state(page, "SNode_151", "true")
        page.mouse.click(*middle(row))
        assert row.bounding_box()["height"] > 14
        expect(page.locator("#findings li")).to_have_text(["None yet."])


def test_findings_of_another_network_take_one_line(browser):
    with opened(browser, ASIA) as page:
        others = json.dumps({f"v{number}": "yes" for number in range(17)})
        page.evaluate("(text) => { location.hash = new URLSearchParams({ evidence: text }); }", others)
        expect(page.get_by_role("alert")).to_contain_text("17 findings")
        assert page.get_by_role("alert").bounding_box()["height"] < 45


def test_a_hundred_states_and_sixty_steps_stay_readable(browser, tmp_path, pumps):
    latent = {"name": "kind", "states": [f"k{number}" for number in range(100)], "table": [0.01] * 100}
    children = [{"name": name, "states": ["a", "b"], "parents": ["kind"], "table": [0.5] * 200} for name in "uvw"]
    with opened(browser, saved(tmp_path, [latent, *children])) as page:
        assert state(page, "u", "a").bounding_box()["height"] > 14
        open_table(page, "kind")
        page.get_by_role("button", name="k77").click()
        expect(page.locator("#findings li")).to_have_text(["✕kind = k77"])
    with opened(browser, pumps, "--slices", "60") as page:
        places = [box(page, f"state[{step}]").bounding_box() for step in range(60)]
        assert all(a["y"] == b["y"] and a["x"] < b["x"] for a, b in itertools.pairwise(places))
        expect(box(page, "state[0]")).to_be_in_viewport()
        assert state(page, "state[0]", "1").bounding_box()["height"] > 11


def test_enter_finds_the_next_match_and_utilities_keep_their_digits(browser, tmp_path):
    coins = [{"name": name, "states": ["a", "b"], "table": [0.5, 0.5]} for name in ["cost_a", "other"]]
    net = saved(tmp_path, coins, utilities=[{"name": "cost_b", "parents": ["other"], "values": [1234567.89, 0]}])
    with opened(browser, net) as page:
        page.locator("#search").press_sequentially("cost")
        for name in ["cost_a", "cost_b"]:
            page.keyboard.press("Enter")
            expect(page.locator("#table-name")).to_have_text(name)
        expect(page.locator("#table td.entry").first).to_have_text("1234567.89")


def test_back_during_a_slow_answer_undoes_that_click(browser):
    with opened(browser, ASIA) as page:
        state(page, "smoke", "yes").click()
        assert_shows(page, ASIA, {"smoke": "yes"})
        with delayed(page):
            state(page, "xray", "yes").click()
        page.go_back()
        expect(page.locator("#pending li")).to_have_count(0)
        assert_shows(page, ASIA, {"smoke": "yes"})
        assert "smoke" in page.url and "xray" not in page.url


def test_the_strengths_of_crossing_arcs_keep_apart(browser, tmp_path):
    top = [
        {"name": name, "states": ["a", "b"], "table": [0.5] * 2, "position": [x, 0]}
        for name, x in [("p", 0), ("q", 300)]
    ]
    below = {"states": ["a", "b"], "table": [0.5] * 4, "strengths": [0.8]}
    crossing = [
        {"name": name, "parents": [parent], "position": [x, 300], **below}
        for name, parent, x in [("r", "q", 0), ("s", "p", 300)]
    ]
    with opened(browser, saved(tmp_path, top + crossing)) as page:
        one, other = (label.bounding_box() for label in page.locator(".strength").all())
        assert abs(one["x"] - other["x"]) > one["width"] or abs(one["y"] - other["y"]) > one["height"]


def test_pinned_findings_stand_beside_the_next(browser, asia):
    with opened(browser, ASIA, "--given", "smoke=yes") as page:
        tab(page, "Compare")
        page.get_by_label("A name for these findings").fill("<b>smoker</b>")
        page.keyboard.press("Enter")
        state(page, "smoke", "no").click()
        assert_shows(page, ASIA, {"smoke": "no"})
        page.reload()
        tab(page, "Compare")
        expect(page.locator("#comparison th")).to_have_text(["", "now", "<b>smoker</b>"])
        shares = [f"{100 * asia.query('lung', {'smoke': own}).posterior['yes']:.1f} %" for own in ["no", "yes"]]
        expect(page.locator("#comparison tr", has_text="lung = yes").locator("td")).to_have_text(
            ["lung = yes", *shares]
        )
        expect(page.locator(".pin")).to_have_count(16)
        page.get_by_role("button", name="<b>smoker</b>", exact=True).click()
        assert_shows(page, ASIA, {"smoke": "yes"})
