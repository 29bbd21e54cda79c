"""The tests run on the installed wheel, from the root of the checkout."""

import itertools
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import bnquery
import numpy
import pytest

ROOT = Path(__file__).parents[2]
COMMANDS = Path(sys.executable).parent


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture
def asia():
    return bnquery.load("networks/asia.bif")


def command(*words, stdin=None):
    done = subprocess.run([COMMANDS / "bnquery", *map(str, words)], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command_json(*words, stdin=None):
    return json.loads(command(*words, "--format", "json", stdin=stdin))


def run_script(text, **arguments):
    return subprocess.run([sys.executable, "-c", text], capture_output=True, text=True, timeout=120, **arguments)


def random_nodes(seed):
    """Six variables of two to four states, each with up to three parents in no particular order."""
    rng = numpy.random.default_rng(seed)
    nodes = []
    for index in range(6):
        parents = [nodes[place] for place in rng.permutation(index)[:3]]
        states = [f"s{state}" for state in range(2 + (index + seed) % 3)]
        table = rng.dirichlet([1] * len(states), [len(parent.states) for parent in parents])
        nodes.append(bnquery.Node(f"v{index}", states, table, [parent.name for parent in parents]))
    return nodes


def worlds(nodes, evidence):
    """By brute force: each assignment that agrees with the evidence, and its probability."""
    found = []
    for states in itertools.product(*(range(len(node.states)) for node in nodes)):
        index = dict(zip((node.name for node in nodes), states, strict=True))
        world = {node.name: node.states[index[node.name]] for node in nodes}
        if evidence.items() <= world.items():
            entries = (node.table[tuple(index[name] for name in [*node.parents, node.name])] for node in nodes)
            found.append((world, math.prod(entries)))
    return found


def joint_posterior(nodes, names, evidence):
    masses = {}
    for world, mass in worlds(nodes, evidence):
        states = tuple(world[name] for name in names)
        masses[states] = masses.get(states, 0) + mass
    return {states: mass / sum(masses.values()) for states, mass in masses.items()}


def posterior(nodes, name, evidence):
    return {state: share for (state,), share in joint_posterior(nodes, [name], evidence).items()}


def grid(side):
    """Far beyond exact inference once its last row is observed."""
    rng = numpy.random.default_rng(side)
    nodes = []
    for index in range(side * side):
        parents = [f"v{index - step}" for step, has in [(1, index % side), (side, index // side)] if has]
        nodes.append(bnquery.Node(f"v{index}", ["a", "b"], rng.dirichlet([1, 1], [2] * len(parents)), parents))
    return bnquery.Network(nodes), {f"v{side * side - 1 - index}": "a" for index in range(side)}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
