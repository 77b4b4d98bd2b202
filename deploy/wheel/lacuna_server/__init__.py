"""Holds `lacunad` and `lacuna`, with the libraries that they need."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

PROGRAMS = Path(__file__).parent / "bin"
# The programs find their libraries from their own folder, which only this tells them without /proc.
ENVIRONMENT = {"LD_ORIGIN_PATH": str(PROGRAMS)}


def _become(program: str) -> NoReturn:
    # Python ignores these, and a program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execve(PROGRAMS / program, [program, *sys.argv[1:]], os.environ | ENVIRONMENT)


def command() -> NoReturn:
    _become("lacuna")


def server() -> NoReturn:
    _become("lacunad")
