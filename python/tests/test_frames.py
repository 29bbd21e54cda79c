"""`batch` and `sample`."""

import io
import math

import bnquery
import pandas
import pytest
from conftest import command, posterior, random_nodes, run_script, worlds
from pytest import approx


def test_batch_agrees_with_brute_force_and_keeps_the_index():
    nodes = random_nodes(1)
    rows = [{"v5": "s1", "v2": "s0"}, {"v5": "s0"}, {}, {"v2": "s1"}]
    cases = pandas.DataFrame(rows, index=pandas.Index(["d", "b", "b", "a"], name="patient"))
    scores = bnquery.Network(nodes).batch(["v0", "v1=s2"], cases, probability=True)
    assert scores.index.equals(cases.index)
    for row, (_, score) in zip(rows, scores.iterrows(), strict=True):
        assert score["P(v0=s1)"] == approx(posterior(nodes, "v0", row)["s1"])
        assert score["P(v1=s2)"] == approx(posterior(nodes, "v1", row)["s2"])
        assert score["P(evidence)"] == approx(sum(mass for _, mass in worlds(nodes, row)))


def test_batch_has_the_columns_of_the_command(asia):
    printed = command("batch", "--net", "networks/asia.bif", "--query", "lung", "--cases", "examples/patients.csv")
    expected = pandas.read_csv(io.StringIO(printed))
    with pytest.warns(bnquery.InferenceWarning):
        scores = asia.batch("lung", pandas.read_csv("examples/patients.csv"))
    assert list(scores.columns) == [name for name in expected.columns if name not in ["row", "warnings"]]
    assert list(scores["P(lung=yes)"]) == approx(list(expected["P(lung=yes)"]), nan_ok=True)


def test_a_bad_row_spoils_only_itself(asia):
    cases = pandas.DataFrame({"tub": ["yes", "perhaps", "no"], "either": ["no", "no", "no"]})
    with pytest.warns(bnquery.InferenceWarning, match="2 of 3"):
        scores = asia.batch("smoke", cases)
    assert [math.isnan(value) for value in scores["P(smoke=yes)"]] == [True, True, False]
    assert "perhaps" in scores["error"][1] and scores["status"][0] == "impossible"


@pytest.mark.parametrize(
    "column",
    [
        [True, False, None],
        [1, 0, float("nan")],
        pandas.array([1, 0, pandas.NA], dtype="Int64"),
        pandas.Categorical(["yes", "no", None], categories=["unused", "no", "yes"]),
    ],
)
def test_a_column_may_have_any_type(asia, column):
    assert list(asia.batch("lung", pandas.DataFrame({"smoke": column}))["P(lung=yes)"]) == approx([0.1, 0.01, 0.055])


def test_no_cases_are_no_answers(asia):
    assert asia.batch("lung", pandas.DataFrame({"smoke": []})).shape[0] == 0


def test_sample_draws_the_cases_of_the_command(asia):
    drawn = asia.sample(5000, {"xray": "yes"}, seed=7)
    printed = command("sample", "--net", "networks/asia.bif", "--given", "xray=yes", "-n", 5000, "--seed", 7)
    assert drawn.to_csv(index=False).splitlines() == printed.splitlines()
    assert all(list(drawn[name].cat.categories) == ["yes", "no"] for name in drawn)


def test_pandas_and_numpy_are_optional():
    done = run_script("""
import sys
sys.modules["pandas"] = sys.modules["numpy"] = None
import bnquery
net = bnquery.load("networks/asia.bif")
print(net.query("lung", {"smoke": "yes"})._repr_html_())
net.sample(5)
""")
    assert "<td>0.1</td>" in done.stdout and "pip install pandas" in done.stderr
