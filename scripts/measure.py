"""Running commands under a stopwatch, and putting the figures into the docs."""

import os
import platform
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARIES = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"


@dataclass(frozen=True)
class Run:
    seconds: float
    code: int
    out: str
    err: str


def run(*command: object, stdin: str = "", timeout: float | None = None) -> Run:
    started = time.perf_counter()
    done = subprocess.run([str(word) for word in command], input=stdin, capture_output=True, text=True, timeout=timeout)
    return Run(time.perf_counter() - started, done.returncode, done.stdout, done.stderr)


def run_with_memory(*command: object, stdin: str = "") -> tuple[Run, float]:
    """Also the peak resident memory in MB, from GNU time: a direct child would inherit this process's own peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        done = run("/usr/bin/time", "--quiet", "--format=%M", "--output", report.name, *command, stdin=stdin)
        return done, int(report.read()) * 1024 / 1e6


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def ratio(value: float) -> str:
    return f"{value:.1f}×" if value < 20 else f"{value:.0f}×"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, {platform.system()}"


def publish(name: str, text: str) -> None:
    """Replaces what stands between the two marks for `name`, on whichever page has them."""
    print(f"\n{text}", flush=True)
    start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("benches/results/*.md"), *ROOT.glob("experiments/*/results/*.md")]
    path = next(page for page in pages if start in page.read_text())
    before, rest = path.read_text().split(start)
    path.write_text(f"{before}{start}{text.strip()}\n{end}{rest.split(end)[1]}")
