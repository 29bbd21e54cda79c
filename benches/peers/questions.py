"""`sample` against pyAgrum and pgmpy, and what `advise` costs."""

import json
import math
import time
from pathlib import Path

import pyagrum
from pgmpy.readwrite import BIFReader
from pgmpy.sampling import BayesianModelSampling

from benches.peers.data import BNQUERY, Case, cases, networks, scratch
from benches.peers.exact import pyagrum_network
from scripts.measure import duration, ratio, run, run_with_memory, table

ROWS = 200_000
UNLIKELY = math.log(1e-9)


def drawing_seconds(net: Path, evidence: dict[str, str]) -> float:
    command = ["sample", "--net", net, "-n", ROWS, "--evidence", "-", "--threads", 1, "--out", scratch("drawn.csv")]
    times = []
    for _ in range(3):
        scratch("drawn.csv").unlink(missing_ok=True)
        done = run(BNQUERY, *command, stdin=json.dumps(evidence))
        if done.code != 0 or done.err:
            raise RuntimeError(f"no exact sample of {net.name}: {done.err}")
        times.append(done.seconds)
    return min(times)


def unlikely_evidence(net: Path) -> dict[str, str]:
    """From the last variable backwards, each in its least likely possible state, until they are unlikely enough."""
    evidence: dict[str, str] = {}
    while (marginals := Case(net, "", evidence).ask("marginals"))["log_evidence"] > UNLIKELY:
        name, posterior = [pair for pair in marginals["posteriors"].items() if pair[0] not in evidence][-1]
        evidence[name] = min((state for state in posterior if posterior[state] > 0), key=posterior.get)
    return evidence


def peers_seconds(net: Path) -> tuple[float, float]:
    agrum, sampler = pyagrum_network(net), BayesianModelSampling(BIFReader(str(net)).get_model())
    started = time.perf_counter()
    pyagrum.generateSample(agrum, ROWS, str(scratch("drawn.csv")), with_labels=True)
    between = time.perf_counter()
    sampler.forward_sample(ROWS, show_progress=False, n_jobs=1).to_csv(scratch("drawn.csv"), index=False)
    return between - started, time.perf_counter() - between


def sampling() -> str:
    rows = []
    for name in ["alarm", "andes"]:
        net = networks()[name]
        ours, theirs = drawing_seconds(net, {}), peers_seconds(net)
        given = drawing_seconds(net, unlikely_evidence(net))
        command = [BNQUERY, "sample", "--net", net, "--out", "/dev/null", "--threads", 1, "-n"]
        peaks = [f"{run_with_memory(*command, count)[1]:.1f} MB" for count in [10**5, 10**7]]
        rows.append([name, *map(duration, [ours, *theirs]), ratio(min(theirs) / ours), duration(given), *peaks])
    headings = ["bnquery", "pyAgrum", "pgmpy", "Ratio", "Given evidence below 1e-9", "Peak, 10^5 rows", "10^7 rows"]
    return table(["Network", *headings], rows)


def advice() -> str:
    totals = {"advise": 0.0, "marginals": 0.0, "findings": 0.0}
    for case in cases(networks()["andes"], 20):
        totals["advise"] += case.ask("advise", "--query", case.query, "--threads", 1)["seconds"]
        totals["marginals"] += case.ask("marginals", "--threads", 1)["seconds"]
        totals["findings"] += len(case.evidence) * case.result("exact", "--threads", 1)["seconds"]
    return table(["`advise`", "`marginals`", "One query for each finding"], [list(map(duration, totals.values()))])
