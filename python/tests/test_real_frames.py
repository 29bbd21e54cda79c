"""Frames of every kind take one path to columns, for `learn` and for the classifier."""

import datetime
import pickle

import bnquery
import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import run_script

pytestmark = pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
KINDS = [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]
ROWS = np.arange(500)


@pytest.mark.parametrize("kind", KINDS)
def test_categories_with_numbers_for_names_are_not_binned(kind):
    frame = kind(pd.DataFrame({"shop": pd.Categorical((100 + ROWS % 25).astype(str)), "z": ROWS % 2}))
    assert len(bnquery.learn(frame).variable("shop").states) == 25
    classifier = bnquery.Classifier().fit(frame, ROWS % 25 % 3)
    assert classifier.score(frame, ROWS % 25 % 3) == 1
    assert list(classifier.feature_names_in_) == ["shop", "z"]


@pytest.mark.parametrize("fitted_on", KINDS)
@pytest.mark.parametrize("used_on", KINDS)
def test_truth_values_and_dates_mean_the_same_in_every_frame(fitted_on, used_on):
    frame = pd.DataFrame({"odd": ROWS % 2 == 1, "when": pd.date_range("2001-01-01", periods=500), "x": ROWS % 7 / 2})
    labels = 2 * (ROWS >= 200) + ROWS % 2
    assert bnquery.Classifier().fit(fitted_on(frame), labels).score(used_on(frame), labels) == 1


def test_a_feature_that_is_left_out_is_named():
    frame = pd.DataFrame({"note": [f"visit {row}" for row in ROWS], "x": ROWS % 2})
    with pytest.warns(bnquery.InferenceWarning, match="the feature `note` is left out"):
        bnquery.Classifier().fit(frame, ROWS % 2)


@pytest.mark.parametrize("kind", [*KINDS, lambda frame: frame.to_dict("records")])
def test_a_row_without_an_answer_has_no_prediction(kind):
    net = bnquery.learn(pd.DataFrame({"floor": [0, 1, 5] * 9, "lift": [0, 0, 1] * 9}))
    cases = kind(pd.DataFrame({"floor": [5, 3], "lift": [0, 1]}))

    def lifts(**options):
        found = net.predict(cases, "lift", **options)
        return (found.to_pandas() if hasattr(found, "to_pandas") else pd.DataFrame(found))["lift"].fillna(-1).tolist()

    assert (lifts(), lifts(unseen="gap"), lifts(missing=3)) == ([1, -1], [1, 0], [1, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_a_gap_in_a_frame_is_a_box_that_is_not_ticked(kind):
    frame = pd.DataFrame({"tea": ["Tea", None, None] * 20, "y": ["p", "q", "q"] * 20}).iloc[::-1].reset_index(drop=True)
    frame = pd.concat([frame, frame[frame.y == "p"], frame[frame.y == "p"]], ignore_index=True)
    net = pickle.loads(pickle.dumps(bnquery.learn(kind(frame))))
    assert net.score(kind(frame), "y").accuracy == 1
    assert net.query("y", {"tea": None}).posterior["p"] == pytest.approx(0.6, abs=0.01)


def test_columns_and_graphs_are_as_the_user_says(asia):
    cases = asia.sample(2000)[["smoke", "lung", "bronc"]].assign(
        age=np.arange(2000) % 70, code=np.arange(2000) % 40 * 9
    )

    def arcs(**options):
        return {
            (arc["from"], arc["to"]) for arc in bnquery.learn(cases, ignore=["age", "code"], **options).learning.arcs
        }

    assert not arcs(forbid={"smoke": ["lung", "bronc"]}) & {("smoke", "lung"), ("smoke", "bronc")}
    assert arcs(tier=[["smoke"], ["lung", "bronc"]]) == {("smoke", "lung"), ("smoke", "bronc")}
    assert arcs(arcs=pd.DataFrame({"from": ["lung"], "to": ["bronc"]})) == {("lung", "bronc")}
    columns = bnquery.learn(cases, cuts={"age": [18, 65]}, category="code").learning.columns
    assert (columns[3]["states"], len(columns[4]["states"])) == (["<18", "[18,65)", ">=65"], 40)


def test_arrows_string_views_and_a_partition_of_gaps(asia):
    views = pa.table({"xray": pa.array(["no", None], pa.string_view())})
    assert asia.predict(views)["xray"].to_pylist() == ["no", "no"]
    cases = pd.DataFrame({"either": [np.nan, np.nan, 0, 1], "lung": [0, 1, 0, 1]})
    assert asia.predict(dd.from_pandas(cases, npartitions=2)).compute(scheduler="sync")["either"].tolist() == [
        0,
        1,
        0,
        1,
    ]


def test_a_workbooks_times_are_read_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "took", "y"])
    for row in range(30):
        book.active.append([datetime.time(6 * (row % 3)), datetime.timedelta(hours=30 * (row % 2)), "pq"[row % 3 > 0]])
    book.save(tmp_path / "shifts.xlsx")
    net = bnquery.learn(tmp_path / "shifts.xlsx")
    assert [own.states for own in net.variables[:2]] == [["00:00:00", "06:00:00", "12:00:00"], ["00:00:00", "30:00:00"]]
    # An earlier release learned such states from the same cells.
    dated = bnquery.Network(
        [bnquery.Node("start", ["1899-12-31", *(f"1899-12-31 {own}:00:00" for own in ["06", "12"])], [0.5, 0.25, 0.25])]
    )
    assert dated.score(tmp_path / "shifts.xlsx").mean_log_evidence == pytest.approx(np.log([0.5, 0.25, 0.25]).mean())


def test_a_classifier_works_where_scikit_learn_is_not_installed(tmp_path):
    frame = pd.DataFrame({"x": ROWS % 2})
    (tmp_path / "stored").write_bytes(pickle.dumps((bnquery.Classifier().fit(frame, ROWS % 2), frame)))
    script = """
import pickle, sys
sys.modules["sklearn"] = None
from bnquery import *
classifier, frame = pickle.load(open("stored", "rb"))
print(classifier.score(frame, frame.x))
"""
    done = run_script(script, cwd=tmp_path)
    assert done.stdout == "1.0\n", done.stderr
