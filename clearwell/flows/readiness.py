"""Lets a child process tell its parent that it is ready, by a line on its standard output."""

import os
import subprocess
import threading
from contextlib import suppress

START_WAIT = 180
_READY = b"ready:"


def say_ready(answer: str = "") -> None:
    """In the child. What it prints afterwards goes to standard error, since a pipe that nobody reads would fill."""
    with suppress(BrokenPipeError):
        print(f"\n{_READY.decode()}{answer}", flush=True)
    os.dup2(2, 1)


class Readiness:
    """Listens to a child that was started with a pipe as its standard output."""

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self._child = child
        self._answer: str | None = None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def is_pending(self) -> bool:
        return self._listener.is_alive()

    def wait(self) -> str | None:
        """The child's answer, or None if it has ended or has taken too long."""
        self._listener.join(START_WAIT)
        return self._answer

    def why_not(self) -> str:
        """The end of a sentence such as "It did not start"."""
        return f"within {START_WAIT} seconds" if self.is_pending else "(see the messages above)"

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as lines:
            for line in lines:
                if line.startswith(_READY):
                    self._answer = line.removeprefix(_READY).strip().decode()
                    return
