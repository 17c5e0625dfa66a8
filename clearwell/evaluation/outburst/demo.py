"""The demo's well field: six simulated wells, as a lab would export them."""

import numpy as np

from clearwell.evaluation.findings import SimulatedFile
from clearwell.evaluation.outburst.wells import HIGHEST_COUNT, Well, WellKind, simulate_well
from clearwell.support.durations import DAY, HOUR, format_time, midnight_before

_YEARS = 6
# The last half year is written out, so that the demo ends in the same way for any seed.
_SCRIPTED_DAYS = 180
_QUIET = dict.fromkeys((170, 85, 2), "<1")
_ROUTINE = dict.fromkeys(range(176, 0, -19), "<1")
_RISING = dict.fromkeys((170, 150, 130, 110, 90), "<1") | {
    66: "1",
    52: "2",
    40: "4",
    27: "3",
    14: "7",
    2: "9",
}
_FLOODED = dict.fromkeys((170, 125, 80), "<1") | {34: "TNTC", 30: "46", 25: "3", 18: "<1", 4: "<1"}
# Each well's kind, and its last results by the days before the end.
_WELLS: tuple[tuple[str, WellKind, dict[int, str]], ...] = (
    ("Well 1", "action", _RISING),
    ("Well 2", "action", _ROUTINE),
    ("Well 3", "non-action", _FLOODED),
    ("Well 4", "non-action", _ROUTINE | {43: "1"}),
    ("Well 5", "zeroes", _QUIET),
    ("Well 6", "zeroes", _QUIET),
)
_OUTBURSTS_SHOWN = 3


def _well(kind: WellKind, start: int, rng: np.random.Generator) -> Well:
    """A simulated well of this kind.

    An action well is drawn again until it has had enough outbursts to train on.
    """
    while True:
        well = simulate_well(int(rng.integers(2**31)), kind, _YEARS, start)
        if kind != "action" or sum(episode.kind == "growth" for episode in well.episodes) >= _OUTBURSTS_SHOWN:
            return well


def _results(well: Well) -> list[tuple[int, str]]:
    assert well.block.censored is not None
    return [
        (int(time), "<1" if side else f">{value:g}" if value == HIGHEST_COUNT else f"{value:g}")
        for time, value, side in zip(
            well.block.times, well.block.values[:, 0], well.block.censored, strict=True
        )
    ]


def demo_files(seed: int, end: int) -> list[SimulatedFile]:
    rng = np.random.default_rng(seed)
    today = midnight_before(end)
    start = today - (_YEARS * 365 + _SCRIPTED_DAYS) * DAY

    def morning(days_before: int) -> int:
        return today - days_before * DAY + 9 * HOUR

    samples = []
    for site, kind, ending in _WELLS:
        results = _results(_well(kind, start, rng)) + [(morning(days), text) for days, text in ending.items()]
        samples += [(time, site, text) for time, text in results]
    lines = ["site,sample_id,time,parameter,value,unit"] + [
        f"{site},SIM-{number:05},{format_time(time)},E. coli,{text},CFU/100mL"
        for number, (time, site, text) in enumerate(sorted(samples), start=1)
    ]
    events = [
        ("Well 1", morning(66), morning(2), "E. coli counts rising towards the limit"),
        ("Well 3", morning(34), morning(30), "E. coli outburst with no precursor"),
    ]
    return [SimulatedFile("simulated-wellfield/lab_results.csv", "\n".join(lines) + "\n", events)]
