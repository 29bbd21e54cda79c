"""Learned networks open in bnlearn, pgmpy and pyAgrum, in the formats that the docs recommend."""

import itertools
import os
import subprocess

import bnquery
import numpy as np
import pandas as pd
import pyagrum
import pytest
from conftest import ROOT
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import XMLBIFReader
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")

# The probability of every joint state, the first variable fastest, from bnlearn's own likelihood.
JOINT_IN_R = """
library(bnlearn)
path <- commandArgs(TRUE)[1]
fit <- if (endsWith(path, ".rds")) readRDS(path) else read.net(path)
states <- lapply(fit, function(node) dimnames(node$prob)[[1]])
writeLines(c(names(states), unlist(states)))
worlds <- expand.grid(lapply(states, function(names) factor(names, names)))
writeLines(format(exp(logLik(fit, worlds, by.sample = TRUE)), digits = 17))
stopifnot(nrow(rbn(fit, 5)) == 5, narcs(fit) > 2)
"""


def run_r(script, *arguments):
    words = [ROOT / ".tools/r/bin/Rscript", "-e", script.strip().replace("\n", "; "), *arguments]
    done = subprocess.run(words, capture_output=True, text=True, env={**os.environ, "LC_ALL": "C.UTF-8"})
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.fixture(scope="module")
def learned():
    rng = np.random.default_rng(1)
    change = rng.normal(-3, 4, 3000).round(2)
    kind = rng.choice(["a, b", "größer (neu)", 'say "x"; 5 %'], 3000)
    price = 20 + 2 * change + 15 * (kind == "a, b") + rng.normal(0, 3, 3000)
    sold = np.where(price + rng.normal(0, 5, 3000) > 20, "TRUE", "no & never")
    frame = {"change (%)": change, "2nd kind": kind, "price, net": [f"${x + 50:.2f}" for x in price], "table": sold}
    return bnquery.learn(pd.DataFrame(frame), bins=3)


def posteriors(net):
    """Of each other variable, given the last state of the last."""
    *others, last = net.variables
    return [approx(list(net.query(v.name, {last.name: last.states[-1]}).posterior.values()), abs=1e-6) for v in others]


@pytest.mark.parametrize("ending", ["rds", "net"])
def test_bnlearn(learned, ending, tmp_path):
    learned.convert(tmp_path / f"net.{ending}")
    lines = run_r(JOINT_IN_R, tmp_path / f"net.{ending}")
    names = [v.name for v in learned.variables] + [state for v in learned.variables for state in v.states]
    assert ending != "rds" or lines[: len(names)] == names
    joint = learned.joint([v.name for v in learned.variables]).posterior
    worlds = itertools.product(*(v.states for v in reversed(learned.variables)))
    assert [float(line) for line in lines[len(names) :]] == approx([joint[world[::-1]] for world in worlds], abs=1e-9)


def test_pgmpy(learned, tmp_path):
    learned.convert(tmp_path / "net.xml")
    model = XMLBIFReader(str(tmp_path / "net.xml")).get_model()
    *others, last = [v.name for v in bnquery.load(tmp_path / "net.xml").variables]
    seen = {last: model.states[last][-1]}
    found = [VariableElimination(model).query([name], seen, show_progress=False).values.tolist() for name in others]
    assert found == posteriors(learned)


@pytest.mark.parametrize("ending", ["bifxml", "xml"])
def test_pyagrum(learned, ending, tmp_path):
    learned.convert(tmp_path / f"net.{ending}")
    model = pyagrum.BayesNet()
    model.loadBIFXML(str(tmp_path / f"net.{ending}"))
    *others, last = [v.name for v in bnquery.load(tmp_path / f"net.{ending}").variables]
    inference = pyagrum.LazyPropagation(model)
    inference.setEvidence({last: model.variable(last).domainSize() - 1})
    assert [inference.posterior(name).tolist() for name in others] == posteriors(learned)


def test_objects_of_an_r_workspace():
    assert len(bnquery.load("tests/samples/garden.rda", object="shuffled").variables) == 3
    found = bnquery.load("networks/asia.bif").predict("tests/samples/patients.rda", "lung", object="patients")
    assert found.lung.tolist()[:2] == ["yes", "no"]
