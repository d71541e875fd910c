"""Starts the `mcnar` command. It stands outside the package, so that Ctrl-C is quiet while that loads."""

import os
import signal
import sys


def _stop(*_: object) -> None:
    print("mcnar: interrupted: No result.", file=sys.stderr, flush=True)
    os._exit(128 + signal.SIGINT)  # an exception could be caught, or rewrapped, by a library that is loading


def main() -> int:
    usual = signal.signal(signal.SIGINT, _stop)
    from mcnar_nb.cli import commands

    signal.signal(signal.SIGINT, usual)
    return commands.main()
