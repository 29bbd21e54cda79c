"""Running a peer fairly and safely, and checking its answers."""

import math
import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
MEMORY = 8 << 30


def isolated(work: Callable[[], T], seconds: float) -> T | None:
    """The result of `work` in a process of its own; None if that fails, or runs out of time or memory."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        # A group of its own, so that the peer's workers end with it and slow no later measurement.
        os.setpgid(0, 0)
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        try:
            sender.send(work())
        except Exception as error:  # each peer has exceptions of its own
            print(f"the peer failed: {type(error).__name__}: {str(error).strip()[:100]}", flush=True)

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        result: T | None = receiver.recv() if receiver.poll(seconds) else None
        return result
    except EOFError:
        return None
    finally:
        assert process.pid is not None
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()


def best_time(work: Callable[[], T]) -> tuple[T, float]:
    """The result and the least time of three runs, or of one if that takes over a second."""
    times = []
    while True:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
        if len(times) == 3 or times[0] > 1:
            return result, min(times)


def distance(ours: Iterable[float], theirs: Iterable[float]) -> float:
    gaps = [abs(a - b) for a, b in zip(ours, theirs, strict=True)]
    return math.inf if any(map(math.isnan, gaps)) else max(gaps)


def check(ours: Iterable[float], theirs: Iterable[float], tolerance: float, what: object) -> None:
    if (gap := distance(ours, theirs)) > tolerance:
        raise SystemExit(f"the answers differ by {gap} on {what}, so their times mean nothing")
