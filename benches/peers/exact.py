"""Loading and exact inference, against pyAgrum and pgmpy, on one thread."""

import json
import warnings
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import bnquery
import pyagrum

from benches.peers.data import BNQUERY, Case, cases, networks
from benches.peers.peer import best_time, check, isolated
from scripts.measure import duration, ratio, run, table

# The peers do not scale rows to 1, and pyAgrum reads 32-bit floats.
TOLERANCE = 1e-4
CASES = 4
PGMPY_BYTES = 100_000
Timed = list[tuple[list[float], float]]


def info(net: Path) -> Any:
    return json.loads(run(BNQUERY, "info", "--net", net, "--format", "json").out)


def pyagrum_network(net: Path) -> Any:
    pyagrum.setNumberOfThreads(1)
    return pyagrum.loadBN(str(net))


def propagate(network: Any, case: Case, targets: list[str]) -> list[float]:
    inference = pyagrum.LazyPropagation(network)
    inference.setEvidence(case.evidence)
    if len(targets) == 1:
        inference.addTarget(targets[0])
    inference.makeInference()
    return [value for target in targets for value in inference.posterior(target).tolist()]


def with_pyagrum(chosen: list[Case], targets: list[str] | None = None) -> Timed:
    network = pyagrum_network(chosen[0].net)
    return [best_time(partial(propagate, network, case, targets or [case.query])) for case in chosen]


def with_pgmpy(chosen: list[Case]) -> Timed:
    warnings.simplefilter("ignore", FutureWarning)
    from pgmpy.inference import VariableElimination
    from pgmpy.readwrite import BIFReader

    inference = VariableElimination(BIFReader(str(chosen[0].net)).get_model())

    def answer(case: Case) -> list[float]:
        return list(map(float, inference.query([case.query], case.evidence, show_progress=False).values))

    return [best_time(partial(answer, case)) for case in chosen]


def compare(name: str, ours: Timed, theirs: Timed | None, ratios: dict[str, float]) -> list[str]:
    """The peer's mean time and its ratio to ours, once the answers are seen to agree."""
    if theirs is None:
        return ["-", "-"]
    for (our_answer, _), (their_answer, _) in zip(ours, theirs, strict=True):
        check(our_answer, their_answer, TOLERANCE, name)
    ratios[name] = mean_time(theirs) / mean_time(ours)
    return [duration(mean_time(theirs)), ratio(ratios[name])]


def mean_time(timed: Timed) -> float:
    return fmean(seconds for _, seconds in timed)


def verdict(peer: str, ratios: dict[str, float]) -> str:
    least = min(ratios, key=lambda name: ratios[name])
    mean = ratio(geometric_mean(ratios.values()))
    worst = f"{ratio(ratios[least])}, on {least}"
    return f"- Against {peer}: **{mean}** in geometric mean over {len(ratios)} networks; the least is {worst}.\n"


def queries() -> str:
    rows: list[list[str]] = []
    ratios: dict[str, dict[str, float]] = {"pyAgrum": {}, "pgmpy": {}}
    for name, net in networks().items():
        chosen = cases(net, CASES)
        runs = [[case.result("exact", "--threads", 1) for _ in range(3)] for case in chosen]
        ours = [(list(same[0]["posterior"].values()), min(one["seconds"] for one in same)) for same in runs]
        row = [name, duration(mean_time(ours))]
        row += compare(name, ours, isolated(partial(with_pyagrum, chosen), 60), ratios["pyAgrum"])
        theirs = isolated(partial(with_pgmpy, chosen), 60) if net.stat().st_size < PGMPY_BYTES else None
        rows.append(row + compare(name, ours, theirs, ratios["pgmpy"]))
    verdicts = "".join(verdict(peer, found) for peer, found in ratios.items())
    return verdicts + "\n" + table(["Network", "bnquery", "pyAgrum", "Ratio", "pgmpy", "Ratio"], rows)


def with_bnquery(chosen: list[Case]) -> Timed:
    network = bnquery.load(chosen[0].net)

    def answer(case: Case) -> list[float]:
        return list(network.query(case.query, case.evidence, method="exact", threads=1).posterior.values())

    return [best_time(partial(answer, case)) for case in chosen]


def queries_from_python() -> str:
    ratios: dict[str, float] = {}
    for name, net in networks().items():
        chosen = cases(net, CASES)
        compare(name, with_bnquery(chosen), isolated(partial(with_pyagrum, chosen), 60), ratios)
    return verdict("pyAgrum", ratios)


def marginals() -> str:
    rows: list[list[str]] = []
    ratios: dict[str, float] = {}
    for name, net in networks().items():
        chosen = cases(net, CASES)
        runs = [[case.ask("marginals", "--threads", 1) for _ in range(3)] for case in chosen]
        flat = [[value for own in same[0]["posteriors"].values() for value in own.values()] for same in runs]
        ours = [(values, min(one["seconds"] for one in same)) for values, same in zip(flat, runs, strict=True)]
        theirs = isolated(partial(with_pyagrum, chosen, list(runs[0][0]["posteriors"])), 60)
        rows.append([name, duration(mean_time(ours)), *compare(name, ours, theirs, ratios)])
    return verdict("pyAgrum", ratios) + "\n" + table(["Network", "bnquery", "pyAgrum", "Ratio"], rows)


def loading() -> str:
    rows = []
    for name in ["pathfinder", "munin", "diabetes"]:
        net = networks()[name]
        network, theirs = best_time(partial(pyagrum_network, net))
        described = info(net)
        check([len(described["variables"]), described["arcs"]], [network.size(), network.sizeArcs()], 0, name)
        ours = min(run(BNQUERY, "info", "--net", net, "--format", "json").seconds for _ in range(3))
        rows.append(
            [name, f"{net.stat().st_size / 1e6:.1f} MB", duration(ours), duration(theirs), ratio(theirs / ours)]
        )
    return table(["Network", "Size", "bnquery", "pyAgrum", "Ratio"], rows)
