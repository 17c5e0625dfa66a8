"""Timing and memory, for all the benchmarks."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

_LOOKS_FOR_EACH_SEARCH = 10


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of `repeats`. More than one leaves compiling and cold caches out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


def command_cost(*words: object, python: str = sys.executable, output: Path | None = None) -> Cost:
    """Of a command of the Clearwell that this Python has. Memory is the peak of it and its children together."""
    with Path(output or os.devnull).open("wb") as printed:
        start, peak = time.perf_counter(), 0
        command = [python, "-P", "-m", "clearwell", *map(str, words)]
        process = psutil.Popen(command, stdout=printed)
    for look in count():
        if process.poll() is not None:
            break
        with suppress(psutil.Error):
            # Finding the children takes milliseconds, of cores that the command needs.
            if look % _LOOKS_FOR_EACH_SEARCH == 0:
                family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(map(_memory_of, family)))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"clearwell {words[0]} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e9)


def _memory_of(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0
