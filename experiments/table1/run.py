"""The paper's Table 1: every algorithm at every k, over folders that hold an encoding and its instances.

A run that is cut short goes on where it stopped, as long as `aseo` and the timeout are the same.
"""

import argparse
import hashlib
import json
import subprocess
from dataclasses import asdict
from pathlib import Path

from experiments.table1.generate import generate
from experiments.table1.report import COMPARED_AT, KS, Timing, write_report
from scripts.measure import BINARIES, ROOT, run

ASEO = BINARIES / "aseo"
WORK = ROOT / "target" / "table1"
PUBLIC = {
    "BayesianNL": "benchmarks/non-tight-optimization-benchmarks/BayesianNL",
    "MarkovNL": "benchmarks/non-tight-optimization-benchmarks/MarkovNL",
    "Supertree": "lp2pb_benchmarks/2017/Supertree",
    "Connected": "benchmarks/non-tight-optimization-benchmarks/ConnectedMaximim-densityStillLife",
}
USC = "--opt-strategy=usc"
# Each solver's options and values of k. The last two are there to judge `auto` by.
SOLVERS = {name: (["--algorithm", name], KS) for name in ["naive", "weight", "smart", "band", "auto"]} | {
    f"{name}, usc": (["--algorithm", name, USC], [COMPARED_AT]) for name in ["weight", "band"]
}


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def programs(folder: Path, count: int) -> list[tuple[Path, Path]]:
    files = sorted(path for path in folder.rglob("*") if path.suffix in {".lp", ".asp"})
    encodings = [path for path in files if path.stem == "encoding"]
    if len(encodings) != 1 or len(files) < 2:
        raise SystemExit(f"{folder} should hold one encoding.lp or encoding.asp, and instances")
    return [(encodings[0], path) for path in files if path not in encodings][:count]


def smaller_boards(public: Path) -> Path:
    """No algorithm lists 100 still lifes of the public 9 x 9 boards in time, so the encoding gets smaller ones."""
    folder = WORK / "Connected"
    folder.mkdir(exist_ok=True)
    (folder / "encoding.asp").write_bytes((public / "encoding.asp").read_bytes())
    for number, board in enumerate(
        ["size(6).", "size(7). fill(4,1). hole(4,5).", "size(7). fill(3,7). hole(3,4). hole(5,2)."]
    ):
        (folder / f"{number + 1:02}.lp").write_text(board + "\n")
    return folder


def solve(files: tuple[Path, Path], options: list[str], k: int, timeout: float) -> tuple[float | None, str | None]:
    """The time, and a digest of the costs; neither after a timeout."""
    try:
        done = run(ASEO, *files, *options, "-k", k, "--quiet=2,0", timeout=timeout)
    except subprocess.TimeoutExpired:
        return None, None
    if done.code not in {10, 20, 30}:
        raise SystemExit(f"aseo failed on {files[1]}: {done.err}")
    costs = [line.encode() for line in done.out.splitlines() if line.startswith("Optimization:")]
    return round(done.seconds, 3), digest(*costs)


def measure(families: dict[str, Path], count: int, timeout: float) -> list[Timing]:
    journal = WORK / f"{digest(ASEO.read_bytes(), str(timeout).encode())}.jsonl"
    lines = journal.read_text().splitlines() if journal.exists() else []
    known = {
        entry["key"]: Timing(**entry["timing"]) for line in lines if line.endswith("}}") for entry in [json.loads(line)]
    }
    timings = []
    for family, folder in families.items():
        for files in programs(folder, count):
            content = digest(*(path.read_bytes() for path in files))
            for solver, (options, ks) in SOLVERS.items():
                has_timed_out = False
                for k in ks:
                    key = f"{family} {files[1].name} {content} {solver} {k}"
                    if key not in known:
                        result = (None, None) if has_timed_out else solve(files, options, k, timeout)
                        known[key] = Timing(family, files[1].name, solver, k, *result, was_run=not has_timed_out)
                        print(known[key], flush=True)
                        with journal.open("a") as out:
                            out.write("\n" + json.dumps({"key": key, "timing": asdict(known[key])}))
                    timings.append(known[key])
                    has_timed_out = known[key].seconds is None
    return timings


def check_agreement(timings: list[Timing]) -> None:
    first: dict[tuple[str, str, int], Timing] = {}
    for timing in (timing for timing in timings if timing.costs):
        other = first.setdefault((timing.family, timing.instance, timing.k), timing)
        if other.costs != timing.costs:
            raise SystemExit(f"two algorithms list different costs:\n{other}\n{timing}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="families to run instead of the generated ones")
    parser.add_argument("--checkouts", type=Path, help="holds the checkouts `benchmarks` and `lp2pb_benchmarks`")
    parser.add_argument("--instances", type=int, default=3, help="from each family")
    parser.add_argument("--timeout", type=float, default=15, help="seconds")
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    families = {name: arguments.checkouts / path for name, path in PUBLIC.items() if arguments.checkouts}
    if families:
        families["Connected"] = smaller_boards(families["Connected"])
    else:
        print("The public families are left out; docs/aseo.md says how to add them.")
    families |= {folder.name: folder for folder in arguments.folders or generate(WORK, arguments.instances, 2021)}
    timings = measure(families, arguments.instances, arguments.timeout)
    check_agreement(timings)
    write_report(timings, arguments.timeout)


if __name__ == "__main__":
    main()
