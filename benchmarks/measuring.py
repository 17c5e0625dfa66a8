"""Timing and memory, for all the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import psutil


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


def command_cost(*words: object) -> Cost:
    """Of a `clearwell` command from start to finish. Memory is the peak of it and its children together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "clearwell", *map(str, words)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
            )
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"clearwell {words[0]} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e9)
