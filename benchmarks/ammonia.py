"""A default retraining of `ammonia_fault` at the paper's size, simulated: 425,000 minutes of 12 signals."""

import resource
import time

from benchmarks.measuring import seconds
from clearwell.detectors.protocol import Training
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.ammonia.plant import simulate_plant

MINUTES, NIGHT = 425_000, 1440


def main() -> None:
    block, faults = simulate_plant(1, (MINUTES + NIGHT) / NIGHT)
    history, night, detector = block[:MINUTES], block[MINUTES:], make_detector("ammonia_fault")
    training, start = (
        Training(int(night.times[0]), history, tuple(fault.label for fault in faults)),
        time.perf_counter(),
    )
    model = detector.fit(training)
    took, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"Retraining: {took:.0f} s, {took / 900:.2f} of the 15 minutes; {peak:.2f} GB, {peak / 3:.2f} of the 3 GB"
    )
    print(f"  {model.validation}")
    state = detector.score(history[-3 * NIGHT :], model, None)[1]
    print(f"A night's scoring: {seconds(lambda: detector.score(night, model, state), 2):.2f} s")


if __name__ == "__main__":
    main()
