"""Sums on hard networks, against Ganak and cotengra."""

import json
import math
import time
from functools import partial
from statistics import fmean, geometric_mean
from typing import Any

import cotengra
import numpy
import pyganak
from threadpoolctl import threadpool_limits

from benches.peers.checkouts import public, skipped
from benches.peers.competition import LIMIT, NO_CORPUS, Hard, hard_cases
from benches.peers.data import Case, write_grid
from benches.peers.peer import check, isolated
from scripts.measure import duration, ratio, run_with_memory, table

Timed = tuple[float, float]
TOLERANCE = 2e-3


def with_ganak(case: Hard) -> Timed:
    """A clause for each zero, and a weighted variable for each other entry but 1. All variables are Boolean."""
    cards, tables = case.tables
    counter, last = pyganak.WeightedCounter(), len(cards)
    counter.new_vars(last)
    for scope, values in tables:
        for states, value in numpy.ndenumerate(values):
            entry = [var + 1 if state else -var - 1 for var, state in zip(scope, states, strict=True)]
            if value == 0:
                counter.add_clause([-literal for literal in entry])
            elif value != 1 and len(entry) == 1:
                counter.set_lit_weight(entry[0], float(value))
            elif value != 1:
                last += 1
                counter.add_clauses([[last, *(-literal for literal in entry)], *([-last, own] for own in entry)])
                counter.set_lit_weight(last, float(value))
                counter.set_lit_weight(-last, 1.0)
    counter.add_clauses([[var + 1 if state else -var - 1] for var, state in case.findings().items()])
    started = time.perf_counter()
    return math.log(counter.count()), time.perf_counter() - started


def with_cotengra(case: Hard) -> Timed:
    """Its `auto` optimiser and NumPy, on the tables cut down by the evidence."""
    cards, tables = case.tables
    fixed = {var: 0 for var, card in enumerate(cards) if card == 1} | case.findings()
    inputs = [[cotengra.get_symbol(var) for var in scope if var not in fixed] for scope, _ in tables]
    arrays = [values[tuple(fixed.get(var, slice(None)) for var in scope)] for scope, values in tables]
    constant = sum(math.log(array) for array in arrays if array.ndim == 0)
    inputs, arrays = [own for own in inputs if own], [array for array in arrays if array.ndim]
    started = time.perf_counter()
    with threadpool_limits(1):
        tree = cotengra.array_contract_tree(inputs, (), shapes=[array.shape for array in arrays], optimize="auto")
        mantissa, exponent = tree.contract(arrays, strip_exponent=True)
    return constant + math.log(mantissa) + exponent * math.log(10), time.perf_counter() - started


def probability() -> str:
    rows = []
    ratios: dict[str, dict[str, float]] = {"Ganak": {}, "cotengra": {}}
    for case in hard_cases("probability", "marginals"):
        ours = case.ask("probability")
        row = [case.name, ours["method"], duration(ours["seconds"])]
        for peer, solve in [("Ganak", with_ganak), ("cotengra", with_cotengra)]:
            if peer == "Ganak" and case.line["task"] != "probability":
                row += ["not run", "-"]
            elif (theirs := isolated(partial(solve, case), LIMIT + 1)) is None or theirs[1] > LIMIT:
                row += ["no answer", "-"]
            else:
                check([ours["log_evidence"]], [theirs[0]], TOLERANCE, f"{case.name} with {peer}")
                ratios[peer][case.name] = theirs[1] / ours["seconds"]
                row += [duration(theirs[1]), ratio(ratios[peer][case.name])]
        rows.append(row)
    if not rows:
        return NO_CORPUS
    verdicts = "".join(verdict(peer, found) for peer, found in ratios.items() if found)
    return verdicts + "\n" + table(["Network", "Method", "bnquery", "Ganak", "Ratio", "cotengra", "Ratio"], rows)


def verdict(peer: str, ratios: dict[str, float]) -> str:
    losses = ", ".join(f"{name} ({value:.2f}×)" for name, value in ratios.items() if value < 1) or "none"
    mean = ratio(geometric_mean(ratios.values()))
    return (
        f"- Against {peer}: **{mean}** in geometric mean over the {len(ratios)} that it solves. We lose on: {losses}.\n"
    )


def marginals() -> str:
    rows, distances = [], []
    for case in hard_cases("marginals"):
        ours, capped = case.ask("marginals"), case.ask("marginals", "--max-table", 4096)
        own = [
            case.hellinger(ours["posteriors"]),
            case.hellinger(capped["posteriors"]),
        ]
        own += [case.line["uai14_hellinger"]] if "uai14_hellinger" in case.line else []
        distances.append(own)
        rows.append([case.name, ours["method"], duration(ours["seconds"]), *(f"{value:.5f}" for value in own)])
    if not rows:
        return NO_CORPUS
    rows.append(["mean", "", "", *(f"{fmean(column):.5f}" for column in zip(*distances, strict=True))])
    return table(["Network", "Method", "Time", "Distance", "With `--max-table 4096`", "uai14"], rows)


def deterministic_grids() -> str:
    rows, missing = [], []
    for side in [42, 46, 50]:
        names = [f"90-{side}-{number}.dne" for number in range(1, 11)]
        nets = {name: public("wmc-without-parameters", f"data/Grid/Ratio_90/{name}") for name in names}
        missing += [name for name, net in nets.items() if net is None]
        # The last variable's finding is soft, since on some grids one of its states is impossible.
        evidence: dict[str, Any] = {f"v_{side}_{side}": {"true": 1, "false": 0.5}}
        found = [Case(net, "", evidence).ask("probability", "--threads", 1) for net in nets.values() if net]
        if found:
            exact, slowest = sum(own["method"] == "exact" for own in found), max(own["seconds"] for own in found)
            rows.append([f"{side} × {side}", len(found), exact, duration(slowest)])
    return table(["Grid", "Instances", "Exact", "Slowest"], rows) + skipped(missing)


def second_thread() -> str:
    rows = []
    for side, memory in [(22, "2G"), (23, "2G"), (20, "32M")]:
        case = Case(write_grid(side), "", {f"v{side * side - 1}": "a"})
        options = ["--max-memory", memory, "--time-limit", 0]
        one, two = (case.ask("marginals", *options, "--threads", threads) for threads in [1, 2])
        if one["method"] != "exact" or one["posteriors"] != two["posteriors"]:
            raise RuntimeError(f"one thread and two do not give the same exact numbers on a grid of {side}")
        times = [duration(one["seconds"]), duration(two["seconds"]), f"{one['seconds'] / two['seconds']:.2f}×"]
        rows.append([f"{side} × {side}", memory, *times])
    return table(["Grid", "`--max-memory`", "One thread", "Two threads", "Gain"], rows)


def large_grids() -> str:
    rows = []
    for side, memory in [(40, "2G"), (100, "2G"), (100, "8M")]:
        last_row = {f"v{index}": "ab"[index % 3 % 2] for index in range(side * side - side, side * side)}
        for label, evidence in [("none", {}), ("the last row", last_row)]:
            command = Case(write_grid(side), "", evidence).command("marginals", "--threads", 1, "--time-limit", 2)
            done, peak = run_with_memory(*command, "--max-memory", memory, stdin=json.dumps(evidence))
            ours = json.loads(done.out)
            answered = sum(posterior is not None for posterior in ours["posteriors"].values())
            bare = sum(not result["has_interval"] for result in ours["results"].values())
            width = fmean(max(high - low for low, high in own["likely"].values()) for own in ours["results"].values())
            figures = [answered, bare, f"{width:.3f}", duration(done.seconds), f"{peak:.0f} MB"]
            rows.append([f"{side} × {side}", label, memory, *figures])
    headings = ["Answered", "Without an interval", "Mean width", "Time", "Peak memory"]
    return table(["Grid", "Evidence", "`--max-memory`", *headings], rows)
