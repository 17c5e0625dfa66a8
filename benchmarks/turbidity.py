"""The default turbidity detector on a simulated year of one sensor, against a plain pandas loop."""

import pandas as pd

from benchmarks.measuring import seconds
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import simulate_site
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import MINUTE
from clearwell.water.series import site_of
from tests.references.turbidity import plain_event_scores


def main() -> None:
    block = simulate_site(1, 365, 15 * MINUTE)
    series = pd.Series(block.values[:, 1], pd.to_datetime(block.times, unit="s"))
    ours = seconds(lambda: walk_forward(make_detector("turbidity"), [site_of(block)]), 3)
    plain = seconds(lambda: plain_event_scores(series, slice(3 * 96, None)))
    print(f"A year: {ours:.3f} s, {plain / ours:.0f} times as fast as the plain loop ({plain:.1f} s)")


if __name__ == "__main__":
    main()
