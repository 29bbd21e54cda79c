"""The `bnquery` and `aseo` commands."""

import signal
import sys

from bnquery import _native


def _run(name: str) -> int:
    # The commands handle Ctrl-C themselves, and Python must not raise it again afterwards.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command([name, *sys.argv[1:]])


def bnquery() -> int:
    return _run("bnquery")


def aseo() -> int:
    return _run("aseo")
