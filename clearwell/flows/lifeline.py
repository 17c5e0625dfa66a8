"""Ties a child process to its parent, so that it ends even if the parent is killed."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_LAST_WORDS = 15


def start_child(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Runs a module, with its standard input as the lifeline. Ctrl-C reaches only the parent, which stops it."""
    # -P keeps a user's files in the working folder from being imported in place of a library.
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


def release(child: subprocess.Popen[bytes]) -> None:
    """Tells the child to end. Closing the pipe isn't enough, since a forked process may hold it too."""
    assert child.stdin
    with suppress(OSError, ValueError), child.stdin:
        child.stdin.write(b"\n")


def when_released(stop: Callable[[bool], object]) -> None:
    """In the child: calls `stop` in another thread when the parent releases it or dies, saying whether it died."""
    parent, ended, said = os.getppid(), threading.Event(), bytearray()

    def listen() -> None:
        said.extend(os.read(0, 1))
        ended.set()

    def watch() -> None:
        while not ended.wait(0.5) and os.getppid() == parent:
            pass
        stop(not said)

    for work in (listen, watch):
        threading.Thread(target=work, daemon=True).start()


def end_with_parent() -> threading.Event:
    """In a child that its parent stops by SIGTERM: does the same if the parent is killed.

    The event says that it is time to end, since a library can turn the signal into an error that is survived.
    """
    ending = threading.Event()

    def stop(orphaned: bool) -> None:
        ending.set()
        if orphaned:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_LAST_WORDS)
            os._exit(1)

    when_released(stop)
    return ending
