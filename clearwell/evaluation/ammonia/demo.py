"""The demo's wastewater plant: one simulated tank, and a log of its earlier faults."""

from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.findings import SimulatedFile
from clearwell.evaluation.network import csv_of
from clearwell.support.durations import DAY, MINUTE, format_time

_SITE = "tank-1"
_DAYS, _LABELLED_DAYS = 21, 14


def demo_files(seed: int, end: int) -> list[SimulatedFile]:
    start = end - _DAYS * DAY
    block, faults = simulate_plant(seed, _DAYS, 5 * MINUTE, start)
    events = [
        (_SITE, fault.start, min(fault.label.end, end), f"{fault.kind} ammonia sensor") for fault in faults
    ]
    log = [
        f"{site},{format_time(first)},{format_time(last)},{what}\n"
        for site, first, last, what in events
        if first < start + _LABELLED_DAYS * DAY
    ]
    return [
        SimulatedFile(f"simulated-plant/{_SITE}/scada.csv", csv_of(block), events),
        SimulatedFile("labels/simulated-faults.csv", "site,start,end,label\n" + "".join(log)),
    ]
