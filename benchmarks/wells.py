"""Retrains the four outburst detectors on simulated wells with 12 years each, as the nightly run does."""

import argparse
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import seconds
from clearwell.detectors.outburst.ellipsoid import enclosing_ellipsoid
from clearwell.detectors.outburst.mve import TOLERANCE, clean_windows
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.outburst.spectrum import coefficients, random_places
from clearwell.detectors.outburst.training import history_at
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.outburst.trial import DETECTORS
from clearwell.evaluation.outburst.wells import NEW_YEAR_2013, WellKind, simulate_well
from clearwell.scoring.attempts import Retraining
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import points_for_pool, train_in_turn
from clearwell.support.durations import DAY
from clearwell.water.series import Site
from tests.references.ellipsoid import plain_khachiyan

TARGET_SECONDS = 120
THREADS = 2
END = NEW_YEAR_2013 + 12 * 365 * DAY
# The paper trains on 4 of its 37 wells. This has nearly twice that share.
MIX: tuple[WellKind, ...] = ("action", "non-action", "non-action", "zeroes", "zeroes")


def tracks_at(site: Site) -> list[Track]:
    return [track for name in DETECTORS for track in tracks_of(site, make_detector(name))]


def retrain(site: Site, every_point: bool) -> list[str]:
    return [
        attempt.outcome
        for track in tracks_at(site)
        for attempt in train_in_turn(
            [track], map(Retraining, track.retraining_points() if every_point else [END])
        )
    ]


def retrain_network(sites: list[Site], every_point: bool) -> Counter[str]:
    pools = list(zip(*map(tracks_at, sites), strict=True))
    points = points_for_pool(pools[0]) if every_point else [END]
    outcomes = Counter(
        f"pooled {attempt.outcome}"
        for pool in pools
        for attempt in train_in_turn(pool, map(Retraining, points))
    )
    with ThreadPoolExecutor(THREADS) as threads:
        for found in threads.map(partial(retrain, every_point=every_point), sites):
            outcomes.update(found)
    return outcomes


def report(title: str, sites: list[Site], every_point: bool) -> None:
    start, cpu_start = time.perf_counter(), time.process_time()
    outcomes = retrain_network(sites, every_point)
    took, cpu = time.perf_counter() - start, time.process_time() - cpu_start
    print(
        f"{title}: {took:.1f} s ({cpu:.1f} CPU s), {took / TARGET_SECONDS:.2f} of the {TARGET_SECONDS} s for 500"
    )
    print("  " + ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items())))


def compare_ellipsoids() -> None:
    settings = WellSettings()
    windows = clean_windows([history_at(simulate_well(0).block, END, settings)], settings)
    points = np.unique(coefficients(windows, random_places(settings.days, settings.coefficients, 0)), axis=0)
    enclosing_ellipsoid(points, TOLERANCE)  # Compiles the kernel.
    ours = seconds(lambda: enclosing_ellipsoid(points, TOLERANCE))
    plain = seconds(lambda: plain_khachiyan(points, TOLERANCE))
    print(f"Ellipsoid around {len(points)} windows: {plain / ours:.0f} times as fast as plain Khachiyan")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="25 wells, not 500")
    count = 25 if parser.parse_args().quick else 500
    with threadpool_limits(1):
        compare_ellipsoids()
        action = [simulate_well(count + seed).site for seed in range(count)]
        report(f"{count} action wells, one retraining", action, every_point=False)
        mixed = [simulate_well(seed, MIX[seed % len(MIX)]).site for seed in range(count)]
        report(f"{count} mixed wells, every retraining point of 12 years", mixed, every_point=True)


if __name__ == "__main__":
    main()
