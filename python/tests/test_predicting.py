"""`predict`, `predict_proba` and `score`, on every kind of frame."""

import json
import pickle

import bnquery
import numpy
import pandas
import polars
import pyarrow
import pytest
from conftest import command, joint_posterior, posterior, random_nodes, run_script
from pytest import approx
from sklearn import metrics

KINDS = {
    "pandas": (pandas.DataFrame, lambda frame: frame.to_dict("records")),
    "polars": (polars.DataFrame, polars.DataFrame.to_dicts),
    "lazy": (polars.LazyFrame, lambda frame: frame.collect().to_dicts()),
    "arrow": (pyarrow.Table.from_pylist, pyarrow.Table.to_pylist),
    "dicts": (list, list),
}


def with_gaps(net, count, share=0.3):
    rng = numpy.random.default_rng(count)
    cases = net.sample(count, frame="dicts")
    return [{name: None if rng.random() < share else state for name, state in case.items()} for case in cases]


def seen(case, without=None):
    return {name: state for name, state in case.items() if state is not None and name != without}


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_that_comes_in_comes_out_and_agrees_with_brute_force(kind):
    make, as_dicts = KINDS[kind]
    nodes = random_nodes(3)
    net = bnquery.Network(nodes)
    cases = [{name: state for name, state in case.items() if name != "v2"} for case in with_gaps(net, 12)]
    frame = make(cases)
    filled, jointly, shares = net.predict(frame), net.predict(frame, joint=True), net.predict_proba(frame, "v1")
    assert type(filled) is type(jointly) is type(shares) is type(frame)
    for case, alone, together, own in zip(cases, as_dicts(filled), as_dicts(jointly), as_dicts(shares), strict=True):
        posteriors = {node.name: posterior(nodes, node.name, seen(case)) for node in nodes}
        assert alone == {name: max(own, key=own.get) for name, own in posteriors.items()}
        joint = joint_posterior(nodes, list(together), seen(case))
        assert tuple(together.values()) == max(joint, key=joint.get)
        assert own == approx(posterior(nodes, "v1", seen(case, "v1")))
    assert net.score(frame, "v1").log_loss == approx(net.score(cases, "v1").log_loss)
    scores = net.batch("v1", frame)
    scores = scores.to_dict("records") if kind == "dicts" else as_dicts(scores)
    assert [own["P(v1=s0)"] for own in scores] == [own["s0"] for own in as_dicts(shares)]


@pytest.mark.parametrize("query", ["v0", "v1", "v5"])
def test_score_agrees_with_scikit_learn(query):
    net = bnquery.Network(random_nodes(0))
    cases = pandas.DataFrame(with_gaps(net, 400)).dropna(subset=query)
    cases["w"] = weights = numpy.random.default_rng(1).integers(1, 5, len(cases))
    score = net.score(cases, query, weight="w")
    truth, shares = cases.pop(query), net.predict_proba(cases.drop(columns="w"), query)
    predicted, states = shares.idxmax(axis=1), list(shares)
    assert score.cases == weights.sum()
    assert score.accuracy == approx(metrics.accuracy_score(truth, predicted, sample_weight=weights))
    assert score.baseline_accuracy == approx(cases.groupby(truth)["w"].sum().max() / weights.sum())
    assert score.log_loss == approx(metrics.log_loss(truth, shares, sample_weight=weights))
    assert score.brier == approx(
        metrics.brier_score_loss(truth, shares, sample_weight=weights, labels=states, pos_label=states[-1])
    )
    for state in states:
        assert score.auc[state] == approx(
            metrics.roc_auc_score(truth == state, shares[state].round(12), sample_weight=weights)
        )
    confusion = metrics.confusion_matrix(truth, predicted, sample_weight=weights)
    assert [list(row.values()) for row in score.confusion.values()] == confusion.tolist()
    assert pickle.loads(pickle.dumps(score)).auc == score.auc and "<svg" in score.plot().svg


def test_a_filled_column_keeps_its_type_and_its_spelling(asia):
    cases = pandas.DataFrame(
        {
            "smoke": pandas.array([True, None], dtype="boolean"),
            "asia": [1.0, None],
            "xray": pandas.Categorical(["yes", None]),
            "dysp": ["NO", "?"],
            "tub": [None, numpy.nan],
        },
        index=["a", "b"],
    )
    filled = asia.predict(cases.assign(lung="no", bronc="no"), confidence=True)
    assert filled.loc["b", list(cases)].tolist() == [False, 0.0, "no", "NO", "no"]
    assert [str(own) for own in filled.dtypes[:3]] == ["boolean", "float64", "category"]
    assert numpy.isnan(filled.loc["a", "P(smoke)"]) and 0.5 < filled.loc["b", "P(smoke)"] < 1
    assert cases["smoke"].isna().sum() == 1
    typed = polars.DataFrame({"smoke": [True, None], "asia": [1, None], "xray": ["yes", None], "tub": [None, None]})
    typed = asia.predict(typed.with_columns(polars.col("xray").cast(polars.Enum(["yes"])), lung=False, bronc=False))
    assert typed.row(1)[:4] == (False, 0, "no", "no") and typed.dtypes[:2] == [polars.Boolean, polars.Int64]


def test_a_gap_in_the_index_is_filled_there(asia):
    cases = pandas.DataFrame({"id": [1, 2], "either": ["yes", None], "lung": "yes"}).set_index(["id", "either"])
    assert asia.predict(cases).index.tolist() == [(1, "yes"), (2, "yes")]


def test_a_bad_row_stays_and_soft_evidence_is_no_gap(asia):
    cases = [{"smoke": "often"}, {"tub": "yes", "either": "no"}, {"xray": {"yes": 1, "no": 0.001}}]
    with pytest.warns(bnquery.InferenceWarning, match="2 of 3 cases have no prediction; the first is row 1.*often"):
        filled = asia.predict(cases)
    assert [seen(case) for case in filled[:2]] == cases[:2]
    assert (filled[2]["xray"], filled[2]["either"]) == (cases[2]["xray"], "yes")


@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
def test_a_path_gives_what_the_command_gives(asia):
    printed = command("predict", "--net", "networks/asia.bif", "--cases", "examples/patients.csv", "--format", "json")
    filled = asia.predict("examples/patients.csv").to_dict("records")
    assert filled and all(
        own.items() <= json.loads(line).items() for own, line in zip(filled, printed.splitlines(), strict=True)
    )


@pytest.mark.parametrize("kind", ["polars", "arrow", "dask"])
def test_sample_returns_any_kind(asia, kind):
    drawn = asia.sample(50, frame=kind)
    rows = drawn.compute().to_dict("records") if kind == "dask" else KINDS[kind][1](drawn)
    assert rows == asia.sample(50, frame="dicts") == asia.sample(50).to_dict("records")


def test_a_dask_frame_is_scored_by_two_worker_processes():
    import dask.dataframe
    import distributed

    net = bnquery.load("networks/alarm.bif")
    cases = pandas.DataFrame(with_gaps(net, 600))
    lazy = dask.dataframe.from_pandas(cases, npartitions=4)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster):
        filled, shares = net.predict(lazy), net.predict_proba(lazy, "BP")
        assert isinstance(filled, dask.dataframe.DataFrame)
        assert filled.compute().to_numpy().tolist() == net.predict(cases).to_numpy().tolist()
        assert shares.compute().equals(net.predict_proba(cases, "BP"))
        assert net.batch("BP", lazy).compute()["P(BP=LOW)"].equals(net.batch("BP", cases)["P(BP=LOW)"])
        with pytest.warns(bnquery.InferenceWarning, match="of 600 rows have no state"):
            theirs, ours = net.score(lazy, "BP"), net.score(cases, "BP")
    assert (theirs.confusion, theirs.auc) == (ours.confusion, ours.auc)
    assert [theirs.log_loss, theirs.mean_log_evidence] == approx([ours.log_loss, ours.mean_log_evidence])


def test_dicts_and_paths_need_no_other_package():
    done = run_script("""
import sys
sys.modules["pandas"] = sys.modules["numpy"] = sys.modules["narwhals"] = None
import bnquery
net = bnquery.load("networks/asia.bif")
print(net.predict([{"lung": "yes"}])[0]["xray"], net.predict("examples/patients.csv")[0]["patient"])
""")
    assert done.stdout == "yes A-101\n", done.stderr
