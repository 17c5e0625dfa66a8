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
# The share of the cores that a virtual machine's host may give to others before a time means little.
_MOST_STOLEN = 0.05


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
        start, peak, stolen_before = time.perf_counter(), 0, _stolen_seconds()
        command = [python, "-P", "-m", "clearwell", *map(str, words)]
        process = psutil.Popen(command, stdout=printed)
    for look in count():
        if process.poll() is not None:
            break
        with suppress(psutil.Error):
            # Finding the children takes milliseconds, of cores that the command needs.
            if look % _LOOKS_FOR_EACH_SEARCH == 0:
                family = [process, *filter(_has_own_memory, process.children(recursive=True))]
            peak = max(peak, sum(map(_memory_of, family)))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"clearwell {words[0]} ended with status {process.returncode}")
    took = time.perf_counter() - start
    if (stolen := (_stolen_seconds() - stolen_before) / (took * psutil.cpu_count())) > _MOST_STOLEN:
        print(f"  Measure again: the host took {stolen:.0%} of the cores during `{words[0]}`.", flush=True)
    return Cost(took, peak / 1e9)


def _stolen_seconds() -> float:
    return getattr(psutil.cpu_times(), "steal", 0.0)


def _has_own_memory(child: psutil.Process) -> bool:
    """A child that has yet to start its own program shows all its parent's memory, which it only shares."""
    with suppress(psutil.Error):
        parent = child.parent()
        return parent is None or child.cmdline() != parent.cmdline()
    return False


def _memory_of(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0
