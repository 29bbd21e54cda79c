"""Exceptions and warnings."""

import pickle

import bnquery
import numpy
import pytest
from conftest import grid


def test_impossible_evidence_names_its_conflict(asia):
    with pytest.raises(bnquery.ImpossibleEvidence) as caught:
        asia.marginals({"smoke": "yes", "lung": "yes", "either": "no"})
    assert caught.value.conflict == ["lung=yes", "either=no"]
    assert pickle.loads(pickle.dumps(caught.value)).conflict == caught.value.conflict


def test_a_bad_file_is_named_with_its_line(tmp_path):
    path = tmp_path / "bad.bif"
    path.write_text("network n {}\nvariable a { type discrete [2] { x, y }; }\nprobability (a) { table 0.5, oops; }")
    with pytest.raises(bnquery.InputError, match="oops") as caught:
        bnquery.load(path)
    assert (caught.value.file, caught.value.line) == (str(path), 3)
    with pytest.raises(FileNotFoundError, match="absent.bif") as caught:
        bnquery.load(tmp_path / "absent.bif")
    assert isinstance(caught.value, bnquery.FileError)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        (["lnug"], {}, bnquery.InputError, "lung"),
        (["lung", {"smoke": "often"}], {}, bnquery.InputError, "often"),
        (["lung", {"smoke": object()}], {}, bnquery.InputError, "no finding"),
        (["lung", {"smoke": [float("nan"), 1]}], {}, bnquery.InputError, "smoke|JSON"),
        (["lung"], {"method": "guess"}, bnquery.OptionError, "guess"),
        (["lung"], {"k": 0}, bnquery.OptionError, "k"),
        (["lung"], {"time_limit": -1}, bnquery.OptionError, "time limit"),
        (["lung"], {"timelimit": 1}, TypeError, "timelimit"),
    ],
)
def test_bad_questions(asia, arguments, options, error, words):
    with pytest.raises(error, match=words):
        asia.query(*arguments, **options)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (numpy.full((3, 2), 1 / 3), "shape"),
        ([[0.5, 0.25, 0.25], [0.5, 0.5]], "different lengths"),
        ([[0.5, 0.25, 0.25], [0.5, float("nan"), 0.5]], "b"),
        ([0.5, 0.25, 0.25], "b"),
    ],
)
def test_bad_tables(table, words):
    with pytest.raises(bnquery.InputError, match=words):
        bnquery.Network([bnquery.Node("a", "xy", [0.5, 0.5]), bnquery.Node("b", "pqr", table, ["a"])])


def test_a_limit_without_any_answer():
    net, seen = grid(30)
    with pytest.raises(bnquery.LimitReached) as caught:
        net.query("v0", seen, method="exact", max_memory="1M", time_limit=2)
    assert caught.value.status in ["memory_limit", "time_limit"]


def test_a_warning_points_at_the_caller():
    with pytest.warns(bnquery.InferenceWarning, match="unreliable") as caught:
        bnquery.load("networks/andes.bif").query("SNode_151", "examples/andes.json", method="aseo", k=5)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_an_exact_answer_only_lists_its_doubts_about_the_baselines():
    answer = bnquery.load("networks/andes.bif").query("SNode_151", "examples/andes.json")
    assert answer.method == "exact" and any("unreliable" in warning for warning in answer.warnings)
