"""The demo's simulated utility, as the ordinary files of a project."""

import numpy as np

from clearwell.evaluation.ammonia.demo import demo_files as plant_files
from clearwell.evaluation.findings import SimulatedFile
from clearwell.evaluation.network import csv_of, downstream_of, simulate_site
from clearwell.evaluation.outburst.demo import demo_files as well_files
from clearwell.evaluation.taps import grab_samples, tap_samples
from clearwell.support.durations import DAY, HOUR, format_time
from clearwell.water.series import Floats

MARKER = "SIMULATED.txt"
_SEED = 7
_END = 1_748_736_000  # 1 June 2025
_DAYS = 24
_NETWORK = "simulated-network"
# Where each site's water comes from, and the hours that it takes. Clearwell isn't told, and learns it.
_UPSTREAM = {
    "hill-reservoir": ("works-outlet", 2),
    "old-town": ("hill-reservoir", 2),
    "harbour": ("old-town", 3),
    "north-booster": ("hill-reservoir", 2),
}
_CHLORINE, _TURBIDITY, _PH, _CONDUCTIVITY, _TOC = range(5)
_SETTINGS = f"""# The demo's settings. All of its data is simulated.
timezone: UTC
# The data ends here. Without this, every site would rightly be reported as silent.
as_of: {format_time(_END + 2 * HOUR)}
detectors:
  # A smaller network than the default, to keep the demo quick.
  ammonia_fault: {{layers: 2, units: 20, epochs: 8}}
standard: us
networks:
  simulated-network: {{water: treated, filtered: false}}
  simulated-wellfield: {{water: well}}
  simulated-plant: {{water: wastewater}}
"""


def demo_project() -> dict[str, str]:
    """Each file's text, by its path in the project."""
    simulated = [
        *_network_files(),
        tap_samples(_SEED, _END, _NETWORK),
        *well_files(_SEED, _END),
        *plant_files(_SEED, _END),
    ]
    events = sorted((event for file in simulated for event in file.events), key=lambda event: event[:2])
    listed = "".join(
        f"{site}, {format_time(start)} to {format_time(end)}: {what}\n" for site, start, end, what in events
    )
    files = {
        file.path if file.path.startswith("labels/") else f"inbox/{file.path}": file.text
        for file in simulated
    }
    about = "Everything in this folder was simulated by `clearwell demo`. These events were put in:\n\n"
    return {MARKER: about + listed, "clearwell.yaml": _SETTINGS, **files}


def _network_files() -> list[SimulatedFile]:
    sites = ("works-outlet", *_UPSTREAM)
    blocks = {"works-outlet": simulate_site(_SEED, _DAYS, start=_END - _DAYS * DAY)}
    events: dict[str, list[tuple[str, int, int, str]]] = {site: [] for site in sites}

    def reach(site: str) -> None:
        upstream, hours = _UPSTREAM[site]
        blocks[site] = downstream_of(blocks[upstream], hours * HOUR, _SEED + sites.index(site))

    def during(site: str, hours_ago: int, hours: int, what: str) -> tuple[Floats, Floats]:
        """The site's values in the period, and how far through it each is."""
        start, times = _END - hours_ago * HOUR, blocks[site].times
        events[site].append((site, start, start + hours * HOUR, what))
        rows = slice(*np.searchsorted(times, [start, start + hours * HOUR]))
        return blocks[site].values[rows], ((times[rows] - start) / (hours * HOUR))[:, None]

    reach("hill-reservoir")
    reach("north-booster")
    what = (
        "contamination, which travels on to old-town and harbour: chlorine falls, TOC and conductivity rise"
    )
    values, through = during("hill-reservoir", 15, 3, what)
    values += np.minimum(1, 8 * np.minimum(through, 1 - through)) * [-0.35, 0.1, -0.1, 25, 1.2]
    reach("old-town")
    reach("harbour")
    values, through = during("harbour", 40, 6, "discolouration: turbidity climbs past 4 NTU")
    values[:, _TURBIDITY] += 5.5 * np.sin(np.pi * through[:, 0] ** 0.7) ** 2
    values, through = during(
        "north-booster", 70, 10, "chlorine decays with a half-life of three hours, then recovers"
    )
    values[:, _CHLORINE] *= 0.5 ** np.interp(through[:, 0], [0, 0.75, 1], [0, 2.5, 0])
    grabs = grab_samples(_SEED, "works-outlet", blocks["works-outlet"], _NETWORK)
    values, through = during(
        "works-outlet", 14 * 24, 14 * 24, "the analyser drifts, and reads more chlorine than there is"
    )
    values[:, _CHLORINE] += 0.3 * through[:, 0]
    values, _ = during("works-outlet", 110, 20, "the conductivity sensor sticks")
    values[:, _CONDUCTIVITY] = values[0, _CONDUCTIVITY]
    during("north-booster", 50, 50, "the logger stops reporting")
    blocks["north-booster"] = blocks["north-booster"][blocks["north-booster"].times < _END - 50 * HOUR]
    dirty = {
        "old-town": {
            (900, _PH): "23.0",
            (901, _CHLORINE): "Bad",
            (2500, _TOC): "-9999",
            (3100, _TURBIDITY): "0.2.1",
        }
    }
    files = (
        SimulatedFile(f"{_NETWORK}/{site}/sensors.csv", csv_of(blocks[site], dirty.get(site)), events[site])
        for site in sites
    )
    return [*files, grabs]
