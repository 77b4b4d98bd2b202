"""Holds `lacunad` and `lacuna`, with the libraries that they need."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def _become(program: str) -> NoReturn:
    # Python ignores these, and a program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(Path(__file__).parent / "bin" / program, [program, *sys.argv[1:]])


def command() -> NoReturn:
    _become("lacuna")


def server() -> NoReturn:
    _become("lacunad")
