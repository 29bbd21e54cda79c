"""Very wide inputs: whether a time limit holds, and how time grows with the width."""

import json
import random
from collections.abc import Callable, Iterable
from pathlib import Path

from benches.peers.data import BNQUERY, scratch
from scripts.measure import duration, run, run_with_memory, table

# The network's file, and the rest of the command.
Input = tuple[Path, list[object]]


def write(name: str, lines: Iterable[str]) -> Path:
    scratch(name).write_text("\n".join(lines) + "\n")
    return scratch(name)


def variable(name: str, states: int) -> str:
    return f"variable {name} {{ type discrete [{states}] {{ {', '.join(f's{state}' for state in range(states))} }}; }}"


def findings(observed: range) -> Path:
    return write("wide.json", [json.dumps({f"v{index}": f"s{index % 2}" for index in observed})])


def hub(children: int) -> Path:
    """A coin with so many children, and one more of 256 states."""
    lines = [variable("hub", 2), variable("wide", 256), "probability (hub) { table 0.5, 0.5; }"]
    lines.append(f"probability (wide | hub) {{ default {', '.join([str(1 / 256)] * 256)}; (s0) 1{', 0' * 255}; }}")
    for index in range(children):
        lines += [variable(f"v{index}", 2), f"probability (v{index} | hub) {{ (s0) 0.6, 0.4; (s1) 0.4, 0.6; }}"]
    return write("wide.bif", lines)


def many_states(width: int) -> Input:
    lines = [variable("v", width), f"probability (v) {{ table {', '.join([str(1 / width)] * width)}; }}"]
    return write("wide.bif", lines), ["query", "--query", "v"]


def tangle(width: int) -> Input:
    rng, lines = random.Random(1), []
    for index in range(width):
        parents = [f"v{parent}" for parent in rng.sample(range(index), min(index, 3))]
        chances = [rng.randint(1, 99) / 100 for _ in range(2 ** len(parents))]
        numbers = ", ".join(f"{value:.2f}" for value in chances + [1 - chance for chance in chances])
        family = " | ".join(filter(None, [f"v{index}", ", ".join(parents)]))
        lines += [variable(f"v{index}", 2), f"probability ({family}) {{ table {numbers}; }}"]
    evidence = findings(range(width - width // 10, width))
    return write("wide.bif", lines), ["query", "--query", "v0", "--method", "exact", "--evidence", evidence]


def observed_hub(width: int) -> Input:
    return hub(width), ["query", "--query", "wide", "--max-memory", "1M", "--evidence", findings(range(width))]


def many_columns(width: int) -> Input:
    row = ",".join(f"s{index % 2}" for index in range(width))
    cases = write("wide.csv", [",".join(f"v{index}" for index in range(width)), *[row] * 30])
    return hub(width), ["batch", "--query", "hub", "--cases", cases]


def long_line(width: int) -> Input:
    return hub(width), ["batch", "--query", "hub", "--cases", findings(range(width))]


def all_of_hub(width: int) -> Input:
    return hub(width), ["marginals"]


INPUTS: list[tuple[str, Callable[[int], Input], int]] = [
    ("states of one variable, default query", many_states, 60_000),
    ("variables with three random parents, `--method exact`", tangle, 100_000),
    ("observed children of a hub, default query in `--max-memory 1M`", observed_hub, 100_000),
    ("columns in 30 rows of `batch`", many_columns, 3000),
    ("findings on one JSON line of `batch`", long_line, 100_000),
    ("children of a hub, `marginals`", all_of_hub, 400_000),
]


def best_seconds(net: Path, words: list[object], limit: int) -> float:
    runs = [run(BNQUERY, *words, "--net", net, "--threads", 1, "--time-limit", limit) for _ in range(2)]
    if failed := [done.err for done in runs if done.code not in (0, 4)]:
        raise RuntimeError(failed[0])
    return min(done.seconds for done in runs)


def growth() -> str:
    rows = []
    for label, make, width in INPUTS:
        narrow = best_seconds(*make(width // 10), 60)
        net, words = make(width)
        wide = best_seconds(net, words, 60)
        limited, memory = run_with_memory(BNQUERY, *words, "--net", net, "--threads", 1, "--time-limit", 1)
        loading = run(BNQUERY, *words, "--net", net, "--threads", 1, "--time-limit", 1e-9).seconds
        times = [
            duration(narrow),
            duration(wide),
            f"{wide / narrow:.1f}×",
            duration(limited.seconds),
            duration(loading),
        ]
        rows.append([f"{width:,} {label}", *times, f"{memory:.0f} MB"])
    return table(
        ["Input", "A tenth as wide", "Time", "Growth", "With a 1 s limit", "With no time", "Peak memory"], rows
    )
