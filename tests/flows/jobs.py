"""Jobs that a worker process can import."""

import os
import signal
from dataclasses import dataclass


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
