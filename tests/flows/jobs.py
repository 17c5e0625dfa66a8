"""Jobs that a worker process can import."""

import os
import signal
from dataclasses import dataclass

from clearwell.errors import PassingError


class NeedsTwoArguments(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


@dataclass(frozen=True)
class Chore:
    title: str
    readings: int | None = 1

    def work(self):
        if self.title == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.title == "fails":
            raise NeedsTwoArguments("this", "that")
        print("A library's chatter.")
        return self.title, os.getpid()


@dataclass
class Hiccup:
    """Fails in passing so many times."""

    title: str
    failures: int
    readings: int = 1

    def work(self):
        self.failures -= 1
        if self.failures >= 0:
            raise PassingError("the share didn't answer")
        return self.title
