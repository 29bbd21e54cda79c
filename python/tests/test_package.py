"""What ships in the wheel, and what the docs say of it."""

import doctest
import os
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
