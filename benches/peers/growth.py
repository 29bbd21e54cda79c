"""How time and memory grow with the size of the job."""

import json

from benches.peers.data import BNQUERY, Case, networks, write_grid
from scripts.measure import BINARIES, ROOT, duration, ratio, run, run_with_memory, table


def native() -> str:
    case, rows = Case(networks()["andes"], "SNode_151", {}), []
    for k in [10**3, 10**4, 10**5, 10**6]:
        command = case.command("query", "--method", "aseo", "--engine", "native", "-k", k, "--threads", 1)
        done, memory = run_with_memory(*command, stdin="{}")
        result = json.loads(done.out)["results"]["aseo"]
        rows.append([f"{k:,}", f"{sum(result['found'].values()):,}", duration(result["seconds"]), f"{memory:.0f} MB"])
    return table(["k", "Assignments", "Time", "Peak memory"], rows)


def file_size() -> str:
    rows = []
    for side in [180, 255, 360, 510, 565]:
        net = write_grid(side)
        done, memory = run_with_memory(BNQUERY, "--net", net, "--query", "v0", "--method", "exact")
        if done.code != 0:
            raise RuntimeError(done.err)
        rows.append(
            [f"{net.stat().st_size / 1e6:.0f} MB", f"{side * side:,}", duration(done.seconds), f"{memory:.0f} MB"]
        )
        net.unlink()
    return table(["File", "Variables", "Time", "Peak memory"], rows)


def slices() -> str:
    seconds = []
    for count in [100, 1000]:
        command = ["marginals", "--net", ROOT / "tests/samples/weather.xdsl", "--slices", count, "--given", "Late=yes"]
        seconds.append(min(run(BNQUERY, *command, "--format", "json").seconds for _ in range(5)))
    return table(["100 slices", "1000 slices", "Growth"], [[*map(duration, seconds), ratio(seconds[1] / seconds[0])]])


def large_grid() -> str:
    evidence = {f"v{index}": "ab"[index % 3 % 2] for index in range(49 * 50, 50 * 50)}
    case, rows = Case(write_grid(50), "v2374", evidence), []
    for limit in ["4M", "64M", "256M"]:
        command = case.command("query", "--max-memory", limit, "--time-limit", 10)
        done, memory = run_with_memory(*command, stdin=json.dumps(evidence))
        result = json.loads(done.out)["results"]["bounded"]
        interval = "{:.4f} to {:.4f}".format(*result["likely"]["a"])
        rows.append([limit, duration(done.seconds), f"{memory:.0f} MB", f"{result['posterior']['a']:.4f}", interval])
    return table(["`--max-memory`", "Time", "Peak memory", "Estimate", "`likely`"], rows)


def streaming() -> str:
    p_n = (ROOT / "experiments/table1/encodings/pn.lp").read_text()
    digits = "1 { digit(P, 0..9) } 1 :- P = 1..n. #minimize { D, P : digit(P, D) }."
    programs = [(f"P_{n}", p_n, n, 2 ** (2 * n - 1)) for n in [7, 9, 11]]
    programs += [(f"sum of {n} digits", digits, n, 10**n) for n in [4, 5, 6]]
    rows = []
    for label, program, n, count in programs:
        row = [label, f"{count:,}"]
        for algorithm in ["naive", "weight", "auto"]:
            if algorithm == "weight" and count == 10**6:
                row += ["not run", "-"]
                continue
            command = ["-k0", "-q", "-c", f"n={n}", "--algorithm", algorithm]
            done, memory = run_with_memory(BINARIES / "aseo", *command, stdin=program)
            if done.code != 30 or f" {count}\n" not in done.out:
                raise RuntimeError(f"{algorithm} did not list {count} answer sets: {done.out}")
            row += [f"{memory:.1f} MB", duration(done.seconds)]
        rows.append(row)
    return table(
        ["Program", "Answer sets", "`naive`, peak", "Time", "`weight`, peak", "Time", "`auto`, peak", "Time"], rows
    )
