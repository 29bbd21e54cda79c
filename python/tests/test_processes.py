"""Threads, signals, pickles and forks."""

import multiprocessing
import pickle
import shutil
import threading

import bnquery
import joblib
import pytest
from conftest import ROOT, grid, random_nodes, run_script

ENDLESS = "time_limit=0, tolerance=1e-9, max_memory='4M'"


def ask(net):
    return net.query("lung", {"smoke": "yes"}), net.marginals({"xray": "yes"}), net.explain(k=2, engine="band")


def numbers(answers):
    answer, marginals, explanation = answers
    return answer.posterior, marginals.posteriors, explanation.scenarios


def test_a_pickle_outlives_the_file(tmp_path):
    net = bnquery.load(shutil.copy("networks/asia.bif", tmp_path))
    (tmp_path / "asia.bif").unlink()
    assert numbers(ask(pickle.loads(pickle.dumps(net)))) == numbers(ask(net))


def test_a_built_network_pickles():
    net = bnquery.Network(random_nodes(0))
    assert pickle.loads(pickle.dumps(net)).marginals().posteriors == net.marginals().posteriors


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_answer_after_the_parent_has(asia, method):
    expected = numbers(ask(asia))
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert [numbers(own) for own in pool.map_async(ask, [asia] * 3).get(120)] == [expected] * 3


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib(asia, backend):
    found = joblib.Parallel(2, backend)(joblib.delayed(asia.query)("lung", {"smoke": own}) for own in ["yes", "no"])
    assert [answer.posterior["yes"] for answer in found] == pytest.approx([0.1, 0.01])


@pytest.mark.filterwarnings("ignore::bnquery.InferenceWarning")
def test_other_threads_run_during_the_work():
    net, seen = grid(30)
    worker = threading.Thread(target=net.marginals, args=[seen], kwargs={"time_limit": 2, "tolerance": 1e-9})
    worker.start()
    turns = 0
    while worker.is_alive():
        worker.join(0.01)
        turns += 1
    # With the GIL held there would be a turn or two.
    assert turns > 10


@pytest.mark.parametrize(
    "work",
    [
        f"net.query('v0', seen, method='bounded', {ENDLESS})",
        f"net.marginals(seen, {ENDLESS})",
        f"net.batch('v0', [seen] * 50, {ENDLESS})",
        "net.view(browser=False)",
        "list(bnquery.aseo('1 { in(P, 1..13) } 1 :- P = 1..14. :- in(P, H), in(Q, H), P < Q.'))",
    ],
)
def test_ctrl_c_ends_work_that_would_not_end(work):
    script = f"""
import os, signal, threading, bnquery, pandas
from conftest import grid
net, seen = grid(30)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.7, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {work}
except KeyboardInterrupt:
    print("interrupted, and then", net.query("v0", method="exact").status)
"""
    done = run_script(script, cwd=ROOT / "python/tests")
    assert done.stdout.endswith("interrupted, and then complete\n"), done.stderr
