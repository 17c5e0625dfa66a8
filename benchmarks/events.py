"""How `events` does, each site alone: `constants`, `budget` or `curves PAGE.html`.

`constants` chooses them on two utilities and measures on the third. `budget` counts alarms on untouched data.
`curves` sets it against LPCF, MVNN and a PCA residual at the same rates of false alarms.
"""

import sys
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.real_sites import DEVELOPED_ON, SET_ASIDE, bristol, gecco, station_b
from clearwell.cli.evaluate import write_findings
from clearwell.detectors.events.constants import Constants
from clearwell.detectors.events.detector import Events, EventsSettings
from clearwell.detectors.protocol import no_progress
from clearwell.evaluation.contamination import curves, injection
from clearwell.evaluation.findings import Findings
from clearwell.evaluation.metrics import Detection
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.trials import Case, run_cases, total
from clearwell.support.durations import DAY, MINUTE
from clearwell.water.series import Site, site_of

WARM_UP = 2 * DAY
# One false alarm a week over the budget costs as much as missing this share of the events.
OVERSPENDING = 0.3


@dataclass(frozen=True)
class Utility:
    # By name, each set of events to find; and the untouched data that false alarms are counted on.
    events: dict[str, list[Case]]
    untouched: list[Case]


def injected(sites: list[Site], count: int, seed: int) -> Utility:
    rng, responses = np.random.default_rng(seed), injection.load_responses(injection.ILLUSTRATIVE)
    copies = [
        copy for site in sites for copy in injection.injected_copies(site, responses, count, WARM_UP, rng)
    ]
    cases = [Case(site, [event.label for event in events], WARM_UP) for site, events in copies]
    return Utility({"injected": cases}, [Case(site, [], WARM_UP) for site in sites])


def utilities(fortnights: tuple[str, ...], seed: int) -> dict[str, Utility]:
    site, rng = gecco(), np.random.default_rng(seed)
    labelled = [Case(site, list(site.labels), WARM_UP)]
    steps = [Case(*injection.with_small_steps(site, WARM_UP, rng), WARM_UP) for _ in range(4)]
    return {
        "GECCO": Utility({"real": labelled, "injected steps": steps}, labelled),
        "Station B": injected([station_b()], 192, seed),
        "Bristol": injected([site for fortnight in fortnights for site in bristol(fortnight)], 10, seed),
    }


def measured(constants: Constants, utility: Utility) -> tuple[dict[str, Detection], float]:
    """The detections, and the false alarms a week on untouched data."""
    detector = Events(EventsSettings())
    detector.constants = constants
    found = {name: total(run_cases(detector, cases, no_progress)) for name, cases in utility.events.items()}
    return found, total(run_cases(detector, utility.untouched, no_progress)).false_alarms_per_week


def worth(constants: Constants, utility: Utility) -> float:
    found, rate = measured(constants, utility)
    return float(np.mean([one.share_detected for one in found.values()])) - OVERSPENDING * max(rate - 1, 0)


def candidates() -> list[Constants]:
    usual = Constants()
    return [
        replace(
            usual,
            weights=(*usual.weights[:3], slow, usual.weights[4]),
            of_spread=(*usual.of_spread[:2], unfamiliar, *usual.of_spread[3:]),
            coarse_sudden=coarse,
            reach=reach,
            highest=highest,
        )
        for slow, unfamiliar, coarse, reach, highest in product(
            (0.6, 0.75), (0.3, 0.6), (0.7, 0.85), (2.3, 2.7, 3.1), (4.0, 5.0)
        )
    ]


def choose_constants() -> None:
    known, fresh = utilities(DEVELOPED_ON, 0), utilities(SET_ASIDE, 1)
    worths = {one: {name: worth(one, utility) for name, utility in known.items()} for one in candidates()}
    for left_out in known:
        best = max(worths, key=lambda one: sum(worths[one].values()) - worths[one][left_out])
        found, rate = measured(best, fresh[left_out])
        print(f"{left_out} left out: {rate:.2f} false alarms a site-week, with {best}")
        for name, one in found.items():
            print(
                f"  {name}: {one.detected} of {one.events}, median delay {one.median_delay / MINUTE:.0f} min"
            )
    print("Chosen on all three:", max(worths, key=lambda one: sum(worths[one].values())))


def count_alarms() -> None:
    sets = {name + " (real)": utility.untouched for name, utility in utilities(SET_ASIDE, 1).items()}
    for minutes in (1, 5, 15, 20):
        sites = (site_of(simulate_site(1000 * minutes + seed, 120, minutes * MINUTE)) for seed in range(8))
        sets[f"{minutes} min (simulated)"] = [Case(site, [], WARM_UP) for site in sites]
    for name, cases in sets.items():
        budgets = (Events(EventsSettings(false_alarms_per_week=budget)) for budget in (0.25, 1, 4))
        rates = (total(run_cases(one, cases, no_progress)).false_alarms_per_week for one in budgets)
        print(f"{name}, with budgets of 0.25, 1 and 4:", ", ".join(f"{rate:.2f}" for rate in rates))


def draw_curves(page: Path) -> None:
    findings = []
    for name, utility in utilities(SET_ASIDE, 1).items():
        # At one minute, CANARY's rule of thumb waits longer than GECCO's events last, and two days is very slow.
        canary = {"discriminator": "10 outliers in 15min", "history": "1d"} if name == "GECCO" else {}
        rivals = {"events": {}, "lpcf": canary | {"order": "full"}, "mvnn": canary, "pca": {}}
        kind, cases = next(iter(utility.events.items()))
        found = {
            rival: curves.curve_of(curves.detector_named(rival, settings), cases, no_progress)
            for rival, settings in rivals.items()
        }
        rows = [
            {"detector": rival}
            | {f"at {rate:g}": 100 * curves.share_at(curve, rate) for rate in (0.5, 0.75, 1, 1.5, 2)}
            for rival, curve in found.items()
        ]
        print(name, *rows, sep="\n  ", flush=True)
        data = "real" if kind == "real" else "real with injected events"
        findings.append(Findings(name, data, rows, charts=[curves.chart_of(name, found)]))
    write_findings(page, "Detection against false alarms", findings)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["constants"]:
            choose_constants()
        case ["budget"]:
            count_alarms()
        case ["curves", page]:
            draw_curves(Path(page))
        case _:
            sys.exit(__doc__)
