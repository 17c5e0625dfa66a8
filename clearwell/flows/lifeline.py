"""Ties a child process to its parent, so that it ends even if the parent is killed."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def start_child(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Runs a module, with its standard input as the lifeline. Ctrl-C reaches only the parent, which stops it."""
    # -P keeps a user's files in the working folder from being imported in place of a library.
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


def release(child: subprocess.Popen[bytes]) -> None:
    """Tells the child to end. Closing the pipe isn't enough, since a forked process may hold it too."""
    assert child.stdin
    with suppress(OSError), child.stdin:
        child.stdin.write(b"\n")


def when_released(stop: Callable[[], object]) -> None:
    """In the child: calls `stop`, in another thread, when the parent releases it or dies."""
    parent, ended = os.getppid(), threading.Event()

    def listen() -> None:
        os.read(0, 1)
        ended.set()

    def watch() -> None:
        while not ended.wait(0.5) and os.getppid() == parent:
            pass
        stop()

    for work in (listen, watch):
        threading.Thread(target=work, daemon=True).start()
