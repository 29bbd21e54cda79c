"""`batch` against a loop over pyAgrum."""

import csv
import random
import time
from pathlib import Path

import bnquery
import pandas
import pyagrum

from benches.peers.data import BNQUERY, networks, scratch
from benches.peers.exact import TOLERANCE, pyagrum_network
from benches.peers.peer import best_time, check
from scripts.measure import duration, ratio, run_with_memory, table

ROWS = 100_000
QUERY = "HYPOVOLEMIA"
# What the monitors of the Alarm network show.
READINGS = "HISTORY CVP PCWP HRBP HREKG HRSAT TPR EXPCO2 MINVOL FIO2 SAO2 PAP PRESS MINVOLSET CO BP".split()  # noqa: SIM905
MISSING = 0.1


def write_cases(net: Path) -> Path:
    pyagrum.initRandom(2021)
    pyagrum.generateSample(pyagrum_network(net), ROWS, str(scratch("worlds.csv")), with_labels=True)
    rng, path = random.Random(2021), scratch("alarm.csv")
    with scratch("worlds.csv").open() as worlds, path.open("w", newline="") as out:
        rows = (
            ["" if rng.random() < MISSING else world[name] for name in READINGS] for world in csv.DictReader(worlds)
        )
        csv.writer(out).writerows([READINGS, *rows])
    return path


def with_pyagrum(net: Path, cases: Path) -> tuple[list[float], float]:
    started = time.perf_counter()
    inference = pyagrum.LazyPropagation(pyagrum_network(net))
    inference.addTarget(QUERY)
    answers = []
    with cases.open() as rows:
        for row in csv.DictReader(rows):
            inference.setEvidence({name: state for name, state in row.items() if state})
            answers.append(inference.posterior(QUERY)[0])
    return answers, time.perf_counter() - started


def score(net: Path, cases: Path, threads: int) -> tuple[float, float]:
    command = ["batch", "--net", net, "--query", QUERY, "--cases", cases, "--out", scratch("scores.csv")]
    runs = [run_with_memory(BNQUERY, *command, "--threads", threads) for _ in range(3)]
    if failed := [done.err for done, _ in runs if done.code != 0]:
        raise RuntimeError(failed[0])
    return min(done.seconds for done, _ in runs), max(memory for _, memory in runs)


def scoring() -> str:
    net = networks()["alarm"]
    cases = write_cases(net)
    answers, theirs = with_pyagrum(net, cases)
    one, two = score(net, cases, 1), score(net, cases, 2)
    with scratch("scores.csv").open() as scores:
        check([float(row[f"P({QUERY}=TRUE)"]) for row in csv.DictReader(scores)], answers, TOLERANCE, "Alarm")
    header, body = cases.read_text().split("\n", 1)
    scratch("million.csv").write_text(f"{header}\n{body * 10}")
    million = score(net, scratch("million.csv"), 2)
    rows = [["pyAgrum loop", f"{ROWS:,}", duration(theirs), "-", "-"]]
    for label, count, (seconds, memory) in [("1 thread", 1, one), ("2 threads", 1, two), ("2 threads", 10, million)]:
        speed = ratio(count * theirs / seconds)
        rows.append([f"`batch`, {label}", f"{count * ROWS:,}", duration(seconds), speed, f"{memory:.1f} MB"])
    frame = pandas.read_csv(cases, dtype=str)
    scored, seconds = best_time(lambda: bnquery.load(net).batch(QUERY, frame, threads=1))
    check(scored[f"P({QUERY}=TRUE)"], answers, TOLERANCE, "the DataFrame")
    rows.append(["a DataFrame in Python, 1 thread", f"{ROWS:,}", duration(seconds), ratio(theirs / seconds), "-"])
    gain = f"The second thread gains {one[0] / two[0]:.2f}×.\n"
    return table(["", "Rows", "Time", "Ratio", "Peak memory"], rows) + "\n" + gain
