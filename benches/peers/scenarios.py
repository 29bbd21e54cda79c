"""Scenarios where a proof is hard: over chosen variables against pgmpy, and on dense networks against toulbar2."""

import json
import re
import subprocess
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from benches.peers.checkouts import public, skipped
from benches.peers.competition import LIMIT, read_tables
from benches.peers.data import BNQUERY, scratch
from benches.peers.peer import check, isolated
from scripts.measure import duration, run, table

T = TypeVar("T")
INSTANCES = "derived_from_pascal2/collection_of_mmap_benchmark_instances/created_instances"
OVER = """
    50-15-5.I0 50-16-5.I2 50-18-5.I1 50-20-5.I3 75-19-5.I0 75-22-5.I4 75-24-5.I1 90-24-5.I1 90-30-5.I0 90-34-5.I3
    90-42-5.I2 pedigree9.I1 pedigree18.I0 pedigree20.I0 pedigree31.I2 pedigree33.I2 pedigree37.I0 pedigree41.I4
    pedigree50.I1 or_chain_16.I1 or_chain_22.I1 or_chain_36.I1 or_chain_38.I0 or_chain_63.I0
"""
DENSE = """
    Grids_18 Grids_19 Grids_22 Grids_24 Grids_26 Grids_29 ObjectDetection_11 ObjectDetection_14 ObjectDetection_18
    ProteinFolding_11 ProteinFolding_15 ProteinFolding_17 ProteinFolding_19 ProteinFolding_20 ProteinFolding_23
    ProteinFolding_24 wcsp_12 wcsp_13 wcsp_14 wcsp_15
"""
# toulbar2 prints three decimals.
TIE = 2e-3


def beside(peer: Callable[[], T], net: Path, *options: object) -> tuple[Any, T]:
    """Our best scenario and the peer's result, on a core each."""
    words = [BNQUERY, "explain", "--net", net, "-k", 1, "--threads", 1, "--time-limit", LIMIT, "--format", "json"]
    with subprocess.Popen(
        [str(word) for word in [*words, *options]], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as ours:
        theirs = peer()
        found = json.loads(ours.communicate()[0])
    return found | (found["scenarios"] + found["unproven"])[0], theirs


def log_evidence(net: Path, states: dict[str, str]) -> float:
    done = run(BNQUERY, "probability", "--net", net, "--evidence", "-", "--format", "json", stdin=json.dumps(states))
    return float(json.loads(done.out)["log_evidence"])


def unpacked(name: str) -> tuple[Path, Path] | None:
    """The network and its query."""
    model, instance = name.split(".")
    family = {"p": "pedigree", "o": "promedas"}.get(model[0], "grid")
    archive = f"{INSTANCES}/{family}/{model}{'.fg' if family == 'promedas' else ''}.Q0.5.{instance}.zip"
    if (found := public("uai-benchmark-mmap", archive)) is None:
        return None
    files = scratch("over.uai"), scratch("over.map")
    with zipfile.ZipFile(found) as opened:
        for file in files:
            file.write_bytes(opened.read(next(own for own in opened.namelist() if own.endswith(file.suffix))))
    return files


def with_pgmpy(net: Path, query: Path) -> dict[str, str]:
    warnings.simplefilter("ignore")
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteMarkovNetwork

    cards, tables = read_tables(net.read_bytes())
    model = DiscreteMarkovNetwork([(a, b) for scope, _ in tables for a in scope for b in scope if a < b])
    model.add_nodes_from(range(len(cards)))
    model.add_factors(*(DiscreteFactor(scope, values.shape, values) for scope, values in tables if scope))
    asked = [int(word) for word in re.sub("#.*", "", query.read_text()).split()[1:]]
    best = VariableElimination(model).map_query(asked, show_progress=False)
    return {str(var): str(state) for var, state in best.items()}


def over() -> str:
    rows, missing = [], []
    for name in OVER.split():
        if (files := unpacked(name)) is None:
            missing.append(name)
            continue
        net, query = files
        ours, theirs = beside(partial(isolated, partial(with_pgmpy, net, query), LIMIT), net, "--over-file", query)
        value = ours["log_probability"]
        check([value], [log_evidence(net, ours["assignment"])], 1e-7, name)
        proof = f"in {duration(ours['seconds'])}" if ours["scenarios"] else f"within {ours['log_bound'] - value:.2f}"
        peer = "no answer" if theirs is None else f"{log_evidence(net, theirs):.3f}"
        rows.append([name, f"{value:.3f}", proof, peer])
    proven = sum(row[2].startswith("in") for row in rows)
    verdict = f"- All {len(rows)} have an answer, and **{proven}** are proven.\n\n"
    return verdict + table(["Instance", "ln P", "Proven", "pgmpy"], rows) + skipped(missing)


def with_toulbar2(net: Path) -> float:
    try:
        out = run("toulbar2", net, "-vns", f"-timer={LIMIT}", timeout=2 * LIMIT).out
    except subprocess.TimeoutExpired as hung:
        # It can hang when its own timer goes off.
        out = (hung.stdout or b"").decode()
    return -min(
        map(float, re.findall(r"^(?:New solution|Optimum): \S+ energy: (\S+)", out, re.M)), default=float("inf")
    )


def dense() -> str:
    rows, missing, leads = [], [], {}
    for name in DENSE.split():
        if (found := public("uai-2014-inference-competition", f"uai2014/MAP/{name}.uai")) is None:
            missing.append(name)
            continue
        ours, theirs = beside(partial(with_toulbar2, found), found)
        value = ours["log_probability"]
        check([value], [log_evidence(found, ours["assignment"])], 1e-6, name)
        leads[name] = value - theirs
        rows.append([name, f"{value:.3f}", f"{theirs:.3f}", f"{round(leads[name], 2) + 0.0:.2f}"])
    wins, losses = sum(lead > TIE for lead in leads.values()), [name for name, lead in leads.items() if lead < -TIE]
    verdict = f"- Better than toulbar2 on **{wins}** of {len(rows)}, and level on {len(rows) - wins - len(losses)}. "
    verdict += f"We lose on: {', '.join(losses) or 'none'}.\n\n"
    return verdict + table(["Network", "bnquery", "toulbar2", "Lead"], rows) + skipped(missing)
