"""Dynamic networks, against hmmlearn, statsmodels and pyAgrum's ktbn."""

import bisect
import itertools
import logging
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy
import pandas
import pyagrum
from bnquery import Gaussian, Network, Node
from hmmlearn import hmm
from pyagrum import ktbn
from statsmodels.tsa.statespace.structural import UnobservedComponents
from threadpoolctl import threadpool_limits

from benches.peers.data import BNQUERY, scratch
from benches.peers.peer import best_time, check
from scripts.measure import duration, ratio, run_with_memory, table

STEPS = 200_000
SYMBOLS = 8
# With a hidden variable, our EM takes each of its first steps from so many starts.
STARTS = 6
EM_STEPS = 50_000
CHAIN_STEPS = 2000


def _random_hmm(states: int, is_gaussian: bool, implementation: str, iterations: int = 10) -> Any:
    random = numpy.random.default_rng(states)
    settings = {"implementation": implementation, "init_params": "", "n_iter": iterations, "tol": -numpy.inf}
    model = hmm.GaussianHMM(states, **settings) if is_gaussian else hmm.CategoricalHMM(states, **settings)
    model.startprob_ = numpy.full(states, 1 / states)
    model.transmat_ = 0.7 * numpy.eye(states) + 0.3 * random.dirichlet(numpy.ones(states), states)
    if is_gaussian:
        model.means_, model.covars_ = numpy.arange(states, dtype=float)[:, None], numpy.ones((states, 1))
    else:
        model.emissionprob_ = random.dirichlet(numpy.ones(SYMBOLS), states)
    return model


def _as_network(model: Any) -> Network:
    states = range(model.n_components)
    seen: Node | Gaussian
    if hasattr(model, "means_"):
        seen = Gaussian("y", model.means_[:, 0], 1.0, given=["state"])
    else:
        seen = Node("y", range(SYMBOLS), model.emissionprob_, ["state"])
    hidden = Node("state", states, model.transmat_, ["state[-1]"])
    return Network.dynamic([hidden, seen], [Node("state", states, model.startprob_)])


def _drawn(model: Any) -> Any:
    """As hmmlearn's `sample`, which takes a minute."""
    random = numpy.random.default_rng(1)
    limits, states = model.transmat_.cumsum(axis=1).tolist(), [0]
    for point in random.random(STEPS - 1).tolist():
        states.append(bisect.bisect(limits[states[-1]][:-1], point))
    if hasattr(model, "means_"):
        return model.means_[states] + random.normal(0, 1, (STEPS, 1))
    return (model.emissionprob_.cumsum(axis=1)[states, :-1] < random.random((STEPS, 1))).sum(axis=1, keepdims=True)


def _em_step(fit: Callable[[int], object]) -> float:
    """Each fit is run three times however long it takes, since one slow run would spoil the difference."""
    of_one = min(timeit.repeat(partial(fit, 1), number=1, repeat=3))
    of_three = min(timeit.repeat(partial(fit, 3), number=1, repeat=3))
    return (of_three - of_one) / 2 / EM_STEPS


def _hmm_times(states: int, is_gaussian: bool) -> list[list[float]]:
    """For smoothing and for a step of EM: ours, hmmlearn's as it comes, and with scaling."""
    models = [_random_hmm(states, is_gaussian, implementation) for implementation in ["log", "scaling"]]
    seen = _drawn(models[0])
    net, frame = _as_network(models[0]), pandas.DataFrame({"y": seen[:, 0]})
    tracked, ours = best_time(partial(net.track, frame, "state", smooth=True, threads=1))
    posteriors, usual = best_time(partial(models[0].predict_proba, seen))
    _, scaled = best_time(partial(models[1].predict_proba, seen))
    check(tracked.filter(like="P(").to_numpy()[:, 0], posteriors[:, 0], 1e-6, "the posteriors")

    def their_fit(implementation: str, iterations: int) -> None:
        _random_hmm(states, is_gaussian, implementation, iterations).fit(seen[:EM_STEPS])

    of_em = [_em_step(lambda most: net.fit(frame[:EM_STEPS], max_iterations=most, threads=1)) / STARTS]
    of_em += [_em_step(partial(their_fit, implementation)) for implementation in ["log", "scaling"]]
    return [[ours / STEPS, usual / STEPS, scaled / STEPS], of_em]


def against_hmmlearn() -> str:
    warnings.simplefilter("ignore")
    logging.disable()
    rows = []
    for is_gaussian, states in itertools.product([False, True], [3, 8, 16]):
        label = f"{states} states, {'Gaussian' if is_gaussian else f'{SYMBOLS} symbols'}"
        with threadpool_limits(1):
            timed = _hmm_times(states, is_gaussian)
        for task, (ours, usual, scaled) in zip(["smoothing", "a step of EM"], timed, strict=True):
            rows.append([label, task, *map(duration, [ours, usual, scaled]), ratio(usual / ours), ratio(scaled / ours)])
    return table(["Model", "Task", "Ours", "hmmlearn", "with `scaling`", "Our speed", "against `scaling`"], rows)


def against_statsmodels() -> str:
    random = numpy.random.default_rng(2021)
    seen = random.normal(0, 0.5, STEPS).cumsum() + random.normal(0, 2, STEPS)
    seen[random.random(STEPS) < 0.05] = numpy.nan
    nodes = [Gaussian("level", 0, 0.5, {"level[-1]": 1}), Gaussian("y", 0, 2, {"level": 1})]
    net, frame = Network.dynamic(nodes, [Gaussian("level", 0, 100)]), pandas.DataFrame({"y": seen})
    model = UnobservedComponents(seen, "llevel")
    model.ssm.initialize_known([0.0], [[100.0**2]])
    with threadpool_limits(1):
        tracked, ours = best_time(lambda: net.track(frame, "level", smooth=True, threads=1))
        smoothed, theirs = best_time(lambda: model.smooth([2.0**2, 0.5**2], return_ssm=True))
    means, sds = smoothed.smoothed_state[0], numpy.sqrt(smoothed.smoothed_state_cov[0, 0])
    apart = max(abs(tracked["mean(level)"] - means).max(), abs(tracked["sd(level)"] - sds).max())
    row = [duration(ours / STEPS), duration(theirs / STEPS), ratio(theirs / ours), f"{apart:.0e}"]
    return table(["Ours, each step", "statsmodels", "Our speed", "Largest difference"], [row])


def _chains(count: int) -> tuple[Network, Any]:
    """Each hidden variable depends on its own last state and on its neighbour's, and has one sensor."""
    random = numpy.random.default_rng(count)
    theirs = ktbn.KTBN(2)
    nodes, first_steps = [], []
    for chain in range(count):
        for name in [f"x{chain}", f"y{chain}"]:
            theirs.add(pyagrum.LabelizedVariable(name, name, 2))
    for chain in range(count):
        hidden, sensor, neighbour = f"x{chain}", f"y{chain}", f"x{(chain + 1) % count}"
        transition, emission = random.dirichlet([1, 1], (2, 2)), random.dirichlet([1, 1], 2)
        nodes.append(Node(hidden, range(2), transition, [f"{hidden}[-1]", f"{neighbour}[-1]"]))
        nodes.append(Node(sensor, range(2), emission, [hidden]))
        first_steps.append(Node(hidden, range(2), [0.5, 0.5]))
        # The parent that is added last is the slowest.
        for parent in [neighbour, hidden]:
            theirs.addArc(parent, 0, hidden, 1)
        theirs.cpt(hidden, 0).fillWith([0.5, 0.5])
        theirs.cpt(hidden, 1).fillWith(transition.ravel().tolist())
        for step in [0, 1]:
            theirs.addArc(hidden, step, sensor, step)
            theirs.cpt(sensor, step).fillWith(emission.ravel().tolist())
    return Network.dynamic(nodes, first_steps), theirs


def _smoothed_by_ktbn(model: Any, frame: pandas.DataFrame, hidden: list[str]) -> list[float]:
    inference = ktbn.KTBNInference(model)
    for name in frame:
        for step, state in enumerate(frame[name].tolist()):
            inference.addObservation(name, step, state)
    for name in hidden:
        inference.addTarget(name)
    inference.makeInference(len(frame))
    return [posterior[0] for name in hidden for posterior in inference.posteriors(name)]


def against_ktbn() -> str:
    pyagrum.setNumberOfThreads(1)
    rows = []
    for count in [2, 4, 8]:
        net, model = _chains(count)
        hidden = [f"x{chain}" for chain in range(count)]
        readings = numpy.random.default_rng(1).integers(0, 2, (CHAIN_STEPS, count))
        frame = pandas.DataFrame(readings, columns=[f"y{chain}" for chain in range(count)])
        tracked, ours = best_time(partial(net.track, frame, hidden, smooth=True, threads=1))
        expected, theirs = best_time(partial(_smoothed_by_ktbn, model, frame, hidden))
        check([share for name in hidden for share in tracked[f"P({name}=0)"]], expected, 1e-8, "the posteriors")
        rows.append([2 * count, duration(ours / CHAIN_STEPS), duration(theirs / CHAIN_STEPS), ratio(theirs / ours)])
    return table(["Variables in a step", "Ours, each step", "`ktbn`", "Our speed"], rows)


def memory() -> str:
    _as_network(_random_hmm(4, True, "log")).convert(scratch("hmm.json"))
    rows = []
    for count in [10**6, 10**7]:
        places = numpy.arange(count)
        readings = numpy.random.default_rng(1).normal(1.5, 1.5, count).round(5)
        pandas.DataFrame({"id": places // 1000, "t": places % 1000, "y": readings}).to_csv(
            scratch("log.csv"), index=False
        )
        words = ["--net", scratch("hmm.json"), "--cases", scratch("log.csv"), "--id", "id", "--time", "t"]
        done, peak = run_with_memory(BNQUERY, "track", *words, "--query", "state", "--out", "/dev/null")
        if done.code != 0:
            raise RuntimeError(done.err)
        rows.append([f"{count:,}", duration(done.seconds), f"{peak:.1f} MB"])
    scratch("log.csv").unlink()
    return table(["Rows", "Time", "Peak memory"], rows)
