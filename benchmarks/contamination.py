"""The contamination detectors on the CANARY report's workload, simulated: 238 days, 2 minutes, 4 signals."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import command_cost, seconds
from clearwell.detectors.canary import prediction, window
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import csv_of, simulate_site
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import MINUTE
from clearwell.water.series import Block, site_of
from tests.references.canary import plain_canary

HISTORY = 1440


def per_step(block: Block, name: str, steps: int, **settings: object) -> float:
    detector = make_detector(name, settings)
    return seconds(lambda: detector.score(block[: HISTORY + steps], None, None), 3) / steps


def plain_per_step(block: Block, method: str, order: int, steps: int) -> float:
    return (
        seconds(lambda: plain_canary(block.values[: HISTORY + steps], 0.001, method, HISTORY, order), 3)
        / steps
    )


def report_vectorising() -> None:
    """Cached code can't be inspected, so each kernel is compiled again."""
    from numba import njit

    rows, sums, anchors, line = np.zeros((1, 3, 8)), np.zeros((1, 3, 2)), np.zeros((1, 2)), np.zeros(4)
    for kernel, arguments in (
        (prediction.prediction_error, (np.zeros((5, 4)), 2)),
        (window.slide, (rows, sums, anchors, 0, 0, 1.0)),
        (window.sum_afresh, (rows, sums, anchors, 0, 0, 4)),
        (window.autocorrelate, (rows, sums, 0, 4, 0.0, 0.0, np.zeros((5, 4)))),
        (window.add_distances, (rows, 0, 0, 0.0, 0.0, 1.0, line)),
        (window.first_smallest, (line,)),
    ):
        again = njit(fastmath=prediction.REORDER, error_model="numpy")(kernel.py_func)
        again(*arguments)
        vectorised = "vector.body" in again.inspect_llvm(again.signatures[0])
        print(f"  {kernel.__name__}: {'vectorised' if vectorised else 'NOT VECTORISED'}")


def main() -> None:
    block = simulate_site(1, 238, 2 * MINUTE)
    block = replace(block, values=np.ascontiguousarray(block.values[:, :4]), signals=block.signals[:4])
    everything, baseline = len(block) - HISTORY, plain_per_step(block, "LPCF", 16, 1000)
    for title, ours, plain in (
        ("LPCF, order 16", per_step(block, "lpcf", everything), baseline),
        (
            "LPCF, full order",
            per_step(block, "lpcf", 2000, order="full"),
            plain_per_step(block, "LPCF", HISTORY, 100),
        ),
        ("MVNN", per_step(block, "mvnn", everything), plain_per_step(block, "MVNN", 0, 2000)),
    ):
        print(
            f"{title}: {ours * 1e6:.1f} µs a step, {plain / ours:.0f} times the plain loop ({plain * 1e3:.2f} ms)"
        )
    events, lpcf = (
        seconds(partial(walk_forward, make_detector(name), [site_of(block)]), 3)
        for name in ("events", "lpcf")
    )
    print(f"events, with its calibrations: {events:.2f} s, {events / lpcf:.1f} times LPCF's time")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "station.csv"
        path.write_text(csv_of(block))
        took = min(command_cost("detect", path, "--detector", "lpcf").seconds for _ in range(3))
        print(
            f"clearwell detect: {took:.1f} s, {baseline * everything / took:.0f} times the plain loop at order 16"
        )
        print(f"clearwell tune, 48 combinations: {command_cost('tune', path).seconds:.0f} s")
    report_vectorising()


if __name__ == "__main__":
    main()
