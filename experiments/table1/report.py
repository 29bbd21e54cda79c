"""Table 1, the verdict on `auto` and the cactus plots, from the timings."""

import csv
from dataclasses import astuple, dataclass, fields
from statistics import fmean, geometric_mean

import matplotlib
from matplotlib.figure import Figure

from scripts.measure import ROOT, machine, publish, ratio, table

RESULTS = ROOT / "experiments" / "table1" / "results"
KS = [10, 100, 1000, 10000]
COMPARED_AT = 1000
# The Okabe–Ito palette, which colour-blind readers can tell apart.
STYLES = {
    "naive": ("#e69f00", "v"),
    "weight": ("#d55e00", "s"),
    "smart": ("#009e73", "^"),
    "band": ("#cc79a7", "D"),
    "auto": ("#0072b2", "o"),
}
NOISE_SECONDS = 0.2


@dataclass(frozen=True)
class Timing:
    family: str
    instance: str
    solver: str
    k: int
    seconds: float | None
    costs: str | None
    was_run: bool


def table_1(timings: list[Timing], timeout: float) -> str:
    def cell(family: str, solver: str, k: int) -> str:
        times = [own.seconds for own in timings if (own.family, own.solver, own.k) == (family, solver, k)]
        return f"{fmean(seconds or timeout for seconds in times):.2f}" + (f" ({times.count(None)})" * (None in times))

    families = dict.fromkeys(timing.family for timing in timings)
    rows = [
        [family if k == KS[0] else "", k, *(cell(family, solver, k) for solver in STYLES)]
        for family in families
        for k in KS
    ]
    return table(["Family", "k", *(f"`{solver}`" for solver in STYLES)], rows)


def verdict(timings: list[Timing], timeout: float) -> str:
    times: dict[str, dict[str, float]] = {}
    for timing in (timing for timing in timings if timing.k == COMPARED_AT):
        times.setdefault(f"{timing.family} {timing.instance}", {})[timing.solver] = timing.seconds or timeout
    slow = [(own["weight"], own["auto"]) for own in times.values() if own["weight"] > 1]
    gains = [weight / auto for weight, auto in slow if min(weight, auto) < timeout]
    best = {name: min(own, key=lambda solver: own[solver]) for name, own in times.items()}
    gaps = {name: (own["auto"], own[best[name]]) for name, own in times.items()}
    losses = {name: auto / least for name, (auto, least) in gaps.items() if auto - least > NOISE_SECONDS}
    text = f"At k = {COMPARED_AT}:\n\n"
    if gains:
        gain = ratio(geometric_mean(gains))
        text += f"- `auto` is at least **{gain}** as fast as `weight`, in geometric mean over the "
        text += f"{len(gains)} instances where `weight` needs more than a second."
        if len(gains) < len(slow):
            text += f" That leaves out {len(slow) - len(gains)} on which both time out."
        text += "\n"
    text += f"- It is more than {NOISE_SECONDS} s behind the best single algorithm and strategy on {len(losses)} of "
    text += f"{len(times)} instances"
    if losses:
        worst = max(losses, key=lambda name: losses[name])
        text += f", and at worst takes {ratio(losses[worst])} as long ({worst}, against `{best[worst]}`)"
    return text + ".\n"


def draw_cactus(timings: list[Timing], timeout: float) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "cactus"})
    figure = Figure(figsize=(9, 7), layout="constrained", facecolor="white")
    for k, axes in zip(KS, figure.subplots(2, 2, sharex=True).flat, strict=True):
        for solver, (colour, marker) in STYLES.items():
            solved = sorted(own.seconds for own in timings if (own.solver, own.k) == (solver, k) and own.seconds)
            axes.plot(range(1, len(solved) + 1), solved, label=solver, color=colour, marker=marker, markersize=4)
        axes.set(title=f"k = {k}", xlabel="instances solved", ylabel="seconds for each", ylim=(0, timeout))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(color="#e4e4e4")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(STYLES))
    figure.savefig(RESULTS / "cactus.svg", metadata={"Date": None, "Creator": None})


def write_report(timings: list[Timing], timeout: float) -> None:
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / "runs.csv").open("w", newline="") as out:
        csv.writer(out, lineterminator="\n").writerows(
            [[field.name for field in fields(Timing)], *map(astuple, timings)]
        )
    draw_cactus(timings, timeout)
    minutes = sum(timing.seconds or timeout for timing in timings if timing.was_run) / 60
    instances = len({(timing.family, timing.instance) for timing in timings})
    scale = f"{instances} instances with a timeout of {timeout:g} s, which took {minutes:.0f} minutes on {machine()}.\n"
    publish("table1", "\n".join([scale, table_1(timings, timeout), verdict(timings, timeout)]))
