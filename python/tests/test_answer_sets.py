"""`bnquery.aseo`."""

import itertools
import json
import subprocess

import bnquery
import pytest
from conftest import COMMANDS

PIGEONS = "{ hard }. 1 { in(P, 1..13) } 1 :- P = 1..14, hard. :- in(P, H), in(Q, H), P < Q."


def test_the_ranking_is_that_of_the_command():
    words = [COMMANDS / "aseo", "examples/knapsack.lp", "-k3", "--outf=2"]
    expected = json.loads(subprocess.run(words, capture_output=True).stdout)["Call"][0]["Witnesses"]
    found = [answer.to_dict() for answer in bnquery.aseo("examples/knapsack.lp", k=3)]
    assert found == [{key: witness[key] for key in ["Value", "Costs"]} for witness in expected]


@pytest.mark.parametrize("algorithm", ["auto", "weight", "band", "smart", "naive"])
def test_all_answer_sets_come_in_order(algorithm):
    answers = bnquery.aseo("{ a(1..n) }. #minimize { X : a(X) }.", k=0, constants={"n": 4}, algorithm=algorithm)
    sums = [sum(chosen) for size in range(5) for chosen in itertools.combinations([1, 2, 3, 4], size)]
    assert [answer.costs[0] for answer in answers] == sorted(sums)
    assert (answers.status, answers.exhausted) == ("complete", True)


def test_an_answer_set_comes_before_the_search_ends():
    answers = bnquery.aseo(PIGEONS + ":~ hard. [1]", k=2, algorithm="weight")
    assert next(answers) == bnquery.AnswerSet([], [0])
    answers.close()
    assert answers.status == "interrupted" and list(answers) == []


def test_a_limit_leaves_a_candidate():
    answers = bnquery.aseo(PIGEONS + ":~ not hard. [1]", time_limit=1)
    with pytest.warns(bnquery.InferenceWarning, match="time_limit"):
        assert list(answers) == []
    assert answers.unproven == bnquery.AnswerSet([], [1])


def test_a_syntax_error():
    with pytest.raises(bnquery.InputError, match="syntax error"):
        list(bnquery.aseo("a :- b c."))
