"""Each question against brute force, and against the command line."""

import json
import math
from pathlib import Path

import bnquery
import numpy
import pytest
from conftest import command, command_json, grid, joint_posterior, posterior, random_nodes, worlds
from pytest import approx

SEEN = {"v5": "s1", "v2": "s0"}
ASIA = ["--net", "networks/asia.bif", "--evidence", "examples/asia.json"]
each_network = pytest.mark.parametrize("nodes", [random_nodes(seed) for seed in range(5)])


@each_network
def test_posteriors_and_the_probability_of_the_evidence(nodes):
    net = bnquery.Network(nodes)
    assert net.query("v1", SEEN).posterior == approx(posterior(nodes, "v1", SEEN))
    assert net.query("v1", SEEN, method="exact").posterior == approx(posterior(nodes, "v1", SEEN))
    for name in ["v0", "v3", "v4"]:
        assert net.marginals(SEEN)[name] == approx(posterior(nodes, name, SEEN))
    assert list(net.marginals(SEEN, query="v3")) == ["v3"]
    assert net.joint(["v4", "v0"], SEEN).posterior == approx(joint_posterior(nodes, ["v4", "v0"], SEEN))
    assert net.probability(SEEN).probability == approx(sum(mass for _, mass in worlds(nodes, SEEN)))


@each_network
def test_scenarios(nodes):
    net = bnquery.Network(nodes)
    best = sorted(worlds(nodes, SEEN), key=lambda pair: -pair[1])[:4]
    found = net.explain(SEEN, k=4).scenarios
    assert [{**own.assignment, **SEEN} for own in found] == [world for world, _ in best]
    assert [own.log_probability for own in found] == approx([math.log(mass) for _, mass in best])
    shares = sorted(joint_posterior(nodes, ["v0", "v3"], SEEN).values(), reverse=True)
    assert [own.posterior for own in net.explain(SEEN, over=["v0", "v3"], k=3).scenarios] == approx(shares[:3])


@each_network
def test_advice(nodes):
    advice = bnquery.Network(nodes).advise("v1", SEEN)
    own = posterior(nodes, "v1", SEEN)
    assert len(advice.next) == 3
    for entry in advice.next:
        other = posterior(nodes, entry["variable"], SEEN)
        pairs = joint_posterior(nodes, ["v1", entry["variable"]], SEEN)
        bits = sum(share * math.log2(share / own[a] / other[b]) for (a, b), share in pairs.items())
        assert entry["bits"] == approx(bits, abs=1e-9)
    without = {entry["finding"]: entry["posterior_without"] for entry in advice.findings}
    assert without["v5=s1"] == approx(posterior(nodes, "v1", {"v2": "s0"}))


@each_network
def test_an_intervention_is_a_table_that_allows_one_state(nodes):
    forced = [*nodes[:3], bnquery.Node("v3", nodes[3].states, numpy.eye(len(nodes[3].states))[1]), *nodes[4:]]
    found = bnquery.Network(nodes).query("v0", SEEN, do={"v3": "s1"}).posterior
    assert found == approx(posterior(forced, "v0", SEEN))


def timeless(data):
    if isinstance(data, dict):
        return {key: timeless(value) for key, value in data.items() if key != "seconds"}
    return data


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda net, seen: net.query("lung", seen, seed=5, k=3), "query --query lung --seed 5 -k 3"),
        (lambda net, seen: net.query("lung=no", seen, method=["exact"]), "query --query lung=no --method exact"),
        (lambda net, seen: net.marginals(seen), "marginals"),
        (lambda net, seen: net.probability(seen, max_memory="1M"), "probability --max-memory 1M"),
        (lambda net, seen: net.explain(seen, k=2, engine="native"), "explain -k 2 --engine native"),
        (lambda net, seen: net.joint(["tub", "lung"], seen), "joint --query tub --query lung"),
        (lambda net, seen: net.advise("lung", seen), "advise --query lung"),
    ],
)
@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
def test_a_result_is_the_json_of_its_command(asia, ask, words):
    expected = timeless(command_json(*words.split(), *ASIA))
    for seen in ["examples/asia.json", json.loads(Path("examples/asia.json").read_text())]:
        result = ask(asia, seen)
        assert timeless(result.to_dict()) == expected
    assert (result.method, result.status) == (expected["method"], expected["status"])
    assert "smoke" in repr(result) and "\x1b" not in repr(result)
    assert len(result.to_frame()) > 0


def test_the_other_commands(asia, tmp_path):
    assert asia.info().to_dict() == command_json("info", *ASIA[:2])
    assert asia.encode("lung=yes", "examples/asia.json") == command("encode", "--query", "lung=yes", *ASIA)
    command("draw", "--out", tmp_path / "command.svg", *ASIA)
    asia.draw("examples/asia.json", out=tmp_path / "python.svg")
    assert (tmp_path / "python.svg").read_text() == (tmp_path / "command.svg").read_text()
    command("convert", "--out", tmp_path / "command.xdsl", *ASIA[:2])
    asia.convert(tmp_path / "python.xdsl")
    assert (tmp_path / "python.xdsl").read_text() == (tmp_path / "command.xdsl").read_text()


def test_a_study_asks_the_queries_of_the_command(asia, tmp_path):
    summary = asia.evaluate(tmp_path / "python", queries=5, method="exact,aseo")
    command("evaluate", *ASIA[:2], "--out", tmp_path / "command", "--queries", 5, "--method", "exact,aseo")
    ours, theirs = ((tmp_path / name / "cases.jsonl").read_text().splitlines() for name in ["python", "command"])
    assert [timeless(json.loads(line)) for line in ours] == [timeless(json.loads(line)) for line in theirs]
    assert len(ours) == 5 and "aseo" in summary


def test_rules_as_text_and_as_a_file(asia, tmp_path):
    rules = ':- not is("tub","yes"), not is("lung","yes").'
    (tmp_path / "either.lp").write_text(rules)
    expected = asia.query("smoke", {"either": "yes"}, method="exact").posterior
    assert asia.query("smoke", rules=rules, method="exact").posterior == approx(expected)
    assert asia.query("smoke", rules=tmp_path / "either.lp", method="exact").posterior == approx(expected)


def test_numpy_values_are_findings(asia):
    expected = asia.query("lung", {"xray": [0.9, 0.2], "smoke": "yes"}).posterior
    assert asia.query("lung", {"xray": numpy.array([0.9, 0.2]), "smoke": numpy.True_}).posterior == expected


def test_an_estimate_says_that_it_is_one():
    net, seen = grid(30)
    with pytest.warns(bnquery.InferenceWarning):
        marginals = net.marginals(seen, time_limit=1, max_memory="4M")
    assert marginals.method != "exact" and all(marginals.values())
    assert "≈" in marginals._repr_svg_()


def test_a_notebook_shows_names_as_text():
    net = bnquery.Network([bnquery.Node("<b>", ["<i>", "&"], [0.5, 0.5])])
    shown = [net._repr_svg_(), net.marginals()._repr_svg_(), net.query("<b>")._repr_html_(), net.info()._repr_html_()]
    for markup in shown:
        assert "&lt;i&gt;" in markup and "<i>" not in markup
