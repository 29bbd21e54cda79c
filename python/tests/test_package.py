"""What ships in the wheel, and what the docs say of it."""

import doctest
import json
import os
import pickle
import re
import subprocess
import sys

import bnquery
import nbclient
import nbformat
import pytest
from conftest import COMMANDS, ROOT


def test_the_stubs_match_the_module(tmp_path):
    words = [sys.executable, "-m", "mypy.stubtest", "bnquery._native"]
    (tmp_path / "mypy.ini").write_text("[mypy]\nignore_missing_imports = True\n")
    done = subprocess.run([*words, "--mypy-config-file", "mypy.ini"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("bnquery --net networks/asia.bif --query lung", 0),
        ("bnquery --net absent.bif --query lung", 1),
        ("bnquery --nonsense", 2),
        ("bnquery --net networks/asia.bif --query smoke --given tub=yes --given either=no", 3),
        ("aseo examples/knapsack.lp -k 2", 10),
        ("aseo examples/knapsack.lp -k 0", 30),
    ],
)
def test_the_commands_keep_their_exit_codes(line, code):
    name, *words = line.split()
    assert subprocess.run([COMMANDS / name, *words], capture_output=True).returncode == code


def test_the_example_notebook_runs(monkeypatch):
    monkeypatch.setenv("PATH", f"{COMMANDS}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=ROOT / "examples")
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"image/svg+xml", "text/html"} <= shown


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
def test_the_documented_sessions_print_what_is_shown(page):
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    session = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(session)
    assert outcome.attempted > 2 and not outcome.failed


def test_the_package_docstring():
    outcome = doctest.testmod(bnquery)
    assert outcome.attempted and not outcome.failed


@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
@pytest.mark.parametrize("release", [2, 3])
def test_the_session_that_a_release_documented(release):
    text = (ROOT / f"tests/stored/{release}-session.txt").read_text()
    session = doctest.DocTestParser().get_doctest(text, {}, "", "", 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(session)
    assert outcome.attempted > 10 and not outcome.failed


@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
def test_what_the_third_release_pickled_opens_whole():
    stored = pickle.loads((ROOT / "tests/stored/3.pickle").read_bytes())
    for networks, results, classifiers in [stored, pickle.loads(pickle.dumps(stored))]:
        assert (len(networks), len(results), len(classifiers)) == (6, 4, 3)
        for net, target, posterior, learning in networks:
            assert net.query(target).posterior == pytest.approx(posterior, abs=1e-12)
            assert (net.learning and net.learning.to_dict()) == learning
        for result, attributes in results:
            assert {name: getattr(result, name) for name in attributes} == attributes
        for classifier, rows, probabilities, labels in classifiers:
            assert abs(classifier.predict_proba(rows) - probabilities).max() < 1e-12
            assert classifier.predict(rows).tolist() == labels


def test_what_the_second_release_pickled_opens_whole():
    networks, results = pickle.loads((ROOT / "tests/stored/2.pickle").read_bytes())
    for net, target, posterior in networks:
        assert net.query(target).posterior == pytest.approx(posterior, abs=1e-12)
        assert net.learning is None
    assert len(results) == 8
    for result, attributes in results:
        assert {name: getattr(result, name) for name in attributes} == attributes


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("#const n=3. -n.", [["-n"]]),
        ("n(4). :- n(X), n(Y), X <= Y, 1 < Y, X > Y.", [["n(4)"]]),
        ("p(0xFF).", [["p(255)"]]),
        ("#theory t { e{}; &u/0: e, any }. {x}. &u{2} :- x, not x. y :- &u{2}. :- x. z.", [["z"]]),
    ],
)
def test_the_wheel_has_a_clingo_without_the_old_faults(program, expected):
    done = subprocess.run(
        [COMMANDS / "aseo", "--outf=2", "--time-limit=20"], input=program, capture_output=True, text=True
    )
    assert [own["Value"] for own in json.loads(done.stdout)["Call"][0]["Witnesses"]] == expected
