"""Continuous variables, against formulas, NumPy, pgmpy and bnlearn."""

import math
import pickle

import bnquery
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bnquery import Gaussian, Node
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork
from pytest import approx
from test_handing_on import run_r

pytestmark = pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")


@pytest.fixture(scope="module")
def farm():
    soil = Node("soil", ["clay", "sand"], [0.25, 0.75])
    crop = Gaussian("crop", [1, 5], [1, 2], {"rain": [2, 0.5]}, given=["soil"])
    return bnquery.Network([soil, Gaussian("rain", 10, 3), crop])


def test_a_posterior_is_a_mixture(farm):
    answer = farm.query("crop", {"rain": 4})
    assert answer.mean == approx(0.25 * 9 + 0.75 * 7)
    assert answer.sd == approx(math.sqrt(0.25 * 1 + 0.75 * 4 + 0.25 * 0.75 * 2**2))
    assert answer.interval[0] < 7 < 9 < answer.interval[1]
    assert len(answer.components) == len(answer.to_frame()) == 2
    assert pickle.loads(pickle.dumps(answer)).mean == answer.mean
    assert pickle.loads(pickle.dumps(farm)).query("crop", {"rain": 4}).mean == answer.mean
    assert list(farm.query("rain>10").posterior.values()) == approx([0.5, 0.5])
    assert [variable.continuous for variable in farm.variables] == [False, True, True]
    assert set(farm.marginals().moments) == {"rain", "crop"}


def test_learning_is_least_squares(farm):
    cases = farm.sample(5000)
    assert cases.rain.std() == approx(3, rel=0.05)
    learned = bnquery.learn(cases, continuous=True, require=[("rain", "crop")])
    clay = cases[cases.soil == "clay"]
    line = np.polyfit(clay.rain, clay.crop, 1)
    assert learned.query("crop", {"soil": "clay", "rain": 20}).mean == approx(np.polyval(line, 20))
    scored = learned.score(farm.sample(4000, seed=1), "crop")
    assert scored.rmse == approx(math.sqrt(3.25), rel=0.05)
    assert scored.coverage == approx(0.9, abs=0.02)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_gaps_get_the_mean_and_other_cells_stay(farm, kind):
    cases = kind({"soil": ["clay", "sand"], "rain": [4, 2], "crop": [None, 0.123456789]})
    assert list(farm.predict(cases)["crop"]) == approx([9, 0.123456789], abs=1e-12)
    predicted = farm.predict(cases, "crop", confidence=True)
    assert list(predicted["crop"]) == approx([9, 6])
    assert list(predicted["high(crop)"]) == approx([9 + 1.644854, 6 + 2 * 1.644854])
    assert list(farm.batch("crop", cases[["soil", "rain"]])["sd(crop)"]) == approx([1, 2])


def test_a_latent_class_clusters_the_rows():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 3, 600)
    cases = pd.DataFrame({"x": rng.normal(10 * truth), "y": rng.normal(8 * (truth == 1))})
    net = bnquery.learn(cases, continuous=True, hidden={"kind": "auto"})
    assert len(set(zip(net.predict(cases, "kind").kind, truth, strict=True))) == 3


def test_a_linear_gaussian_network_of_pgmpy():
    model = LinearGaussianBayesianNetwork([("a", "b")])
    model.add_cpds(LinearGaussianCPD("a", [1], 2), LinearGaussianCPD("b", [3, -0.5], 4, ["a"]))
    answer = bnquery.load(model).query("b")
    assert (answer.mean, answer.sd) == approx((2.5, math.sqrt(17)))


def test_bnlearn_computes_the_same_density(farm, tmp_path):
    farm.convert(tmp_path / "farm.rds")
    script = """
library(bnlearn)
case <- data.frame(soil = factor("sand", c("clay", "sand")), rain = 4, crop = 6.5)
writeLines(format(as.numeric(logLik(readRDS(commandArgs(TRUE)[1]), case)), digits = 17))
"""
    ours = farm.probability({"soil": "sand", "rain": 4, "crop": 6.5}).log_evidence
    assert float(run_r(script, tmp_path / "farm.rds")[0]) == approx(ours)
