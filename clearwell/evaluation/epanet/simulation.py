"""Sensor data from a whole network, with source switches and a reacting contaminant whose arrivals are known.

The sizes of everything here are assumptions about an ordinary supply. None was fitted to a detector.
"""

import tempfile
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from clearwell.errors import UsageError
from clearwell.evaluation.epanet.layout import choose_sites, vary_demands, wander
from clearwell.evaluation.epanet.reaction import LONGEST_RUN, chlorine_at
from clearwell.evaluation.epanet.transport import STEP, carry, solved
from clearwell.evaluation.network import NEW_YEAR_2025
from clearwell.support.durations import DAY, HOUR, WEEK
from clearwell.water.series import Block, Floats, Label, Signal

# Each of WNTR's networks, with how many of its nodes are monitored.
NETWORKS = {"Net3": 10, "ky4": 15}
# A site is reached while at least this share of the dose is there, reacted or not.
ARRIVAL_SHARE = 0.05
# Weak and strong, in mg/L.
DOSES = (0.3, 1.5)
# What 1 mg/L of contaminant adds to conductivity and to TOC. Oxidation leaves its ions and carbon in the water.
CONDUCTANCE, CARBON = 3.0, 0.6
CLEAN_DAYS = 7

SIGNALS = (
    Signal("Chlorine", "chlorine", "mg/L"),
    Signal("Conductivity", "conductivity", "µS/cm"),
    Signal("TOC", "toc", "mg/L"),
)
# By signal: the water of each source in turn, and of the standby supply that it can be switched to.
_WATERS = np.array([[1.2, 480.0, 2.2], [1.0, 360.0, 1.6]])
_STANDBY = np.array([0.85, 560.0, 2.8])
# Standard deviations. The first three are shares of the level.
_SLOW, _HOURLY, _CALIBRATION = (0.04, 0.02, 0.05), (0.025, 0.004, 0.015), (0.03, 0.01, 0.03)
_NOISE = (0.01, 1.0, 0.025)
_DECIMALS = (2, 0, 2)

_WARM_UP = WEEK
# The time of the model's first step.
_ZERO = NEW_YEAR_2025 - _WARM_UP
_LEAST_SPACING = 36 * HOUR
_AT_SOURCES = 0.2
_TRIES = 100
# A code of the EPANET toolkit.
_DURATION = 0


@dataclass(frozen=True)
class Event:
    """`dose` mg/L of contaminant, added to the water that leaves `node` from `start` until `end`."""

    node: str
    start: int
    end: int
    dose: float
    # For each site reached: its first and last time at ARRIVAL_SHARE or more, and the largest share that it had.
    arrivals: dict[str, Label]
    peaks: dict[str, float]


@dataclass(frozen=True)
class SimulatedNetwork:
    """What the sensors of a network read, and what really happened."""

    blocks: dict[str, Block]
    # The published model, which like a utility's own knows nothing of each day's demands, and each site's node in it.
    model_path: Path
    nodes: dict[str, str]
    # By the site at a source's outlet: when the source held standby water. Other sites get that water later,
    # and none does if the source's pump is off throughout.
    switches: dict[str, tuple[Label, ...]]
    events: tuple[Event, ...]


def simulate_network(name: str, seed: int, days: int = 21, events: int = 6) -> SimulatedNetwork:
    """Simulates one of NETWORKS. With the same seed and days, only the contaminant depends on `events`.

    It changes the working directory while it runs, so run several in processes rather than threads.
    """
    if name not in NETWORKS:
        raise UsageError(f"There is no test network {name!r}. Choose {' or '.join(NETWORKS)}.")
    if not 1 <= days <= (most := (LONGEST_RUN - _WARM_UP) // DAY):
        raise UsageError(f"A network can be simulated for 1 to {most} days, not {days}.")
    if events < 0 or (events and (days - CLEAN_DAYS) * DAY < events * _LEAST_SPACING):
        raise UsageError(
            f"{events} events don't fit in {days} days. Allow {CLEAN_DAYS} clean days, "
            f"and then {_LEAST_SPACING // HOUR} hours for each event."
        )
    try:
        import wntr
    except ImportError:
        raise UsageError(
            "Simulating a network needs Clearwell's `epanet` extra: uv sync --extra epanet"
        ) from None
    path = Path(wntr.__file__).parent / "library" / "networks" / f"{name}.inp"
    for_demands, for_sources, for_events, for_sensors = np.random.default_rng([seed, *name.encode()]).spawn(4)
    times = np.arange(_ZERO, NEW_YEAR_2025 + days * DAY, STEP, dtype=np.int64)
    with tempfile.TemporaryDirectory(prefix="clearwell-epanet-") as folder, chdir(folder):
        model = wntr.network.WaterNetworkModel(str(path))
        outlets, others, candidates = choose_sites(model, NETWORKS[name])
        nodes = {f"{name}-{node}": node for node in outlets + others}
        vary_demands(model, for_demands, len(times))
        waters, switches = {}, {}
        for source, site, level in zip(model.reservoir_name_list, nodes, _WATERS, strict=False):
            waters[source], switches[site] = _source_water(for_sources, level, len(times))
        edges = np.linspace(_WARM_UP + CLEAN_DAYS * DAY, len(times) * STEP, events + 1) // STEP * STEP
        sizes = for_events.permutation((np.arange(events) + seed) % len(DOSES))
        with solved(model) as epanet:
            injected = tuple(
                _event(for_events, epanet, nodes, outlets, candidates, int(first), int(last), DOSES[size])
                for first, last, size in zip(edges[:-1], edges[1:], sizes, strict=True)
            )
        doses = {event.node: np.zeros(len(times)) for event in injected}
        for event in injected:
            doses[event.node][(times >= event.start) & (times < event.end)] = event.dose
        truth = true_quality(model, outlets + others, waters, doses)
    kept = times >= NEW_YEAR_2025
    blocks = {
        site: Block(times[kept], _measured(for_sensors, truth[kept, column]), SIGNALS, STEP)
        for column, site in enumerate(nodes)
    }
    return SimulatedNetwork(blocks, path, nodes, switches, injected)


def true_quality(model: Any, nodes: list[str], waters: dict[str, Floats], doses: dict[str, Floats]) -> Floats:
    """`[step, node, signal]` without noise, from reservoirs' `[step, signal]` and the doses at junctions."""
    # Tanks turn over slowly, so they start near where they will settle: with the main source's water, aged.
    initial = _WATERS[0] * [0.2, 1, 1]
    columns = [
        chlorine_at(model, nodes, {node: water[:, 0] for node, water in waters.items()}, doses, initial[0])
    ]
    with solved(model) as epanet:
        for signal, gain in ((1, CONDUCTANCE), (2, CARBON)):
            sources = {node: water[:, signal] for node, water in waters.items()}
            sources |= {node: gain * dose for node, dose in doses.items()}
            columns.append(carry(epanet, nodes, sources, initial[signal], _NOISE[signal] / 5))
    return np.stack(columns, axis=-1)


def _source_water(rng: np.random.Generator, level: Floats, steps: int) -> tuple[Floats, tuple[Label, ...]]:
    """`[step, signal]` of a source's water, and its switches: one of 4 to 8 hours in every six days."""
    standby, switches = np.zeros(steps), []
    for first in range(_WARM_UP // STEP, steps - 6 * DAY // STEP + 1, 6 * DAY // STEP):
        start = first + int(rng.integers(5 * DAY // STEP))
        end = start + int(rng.integers(4 * HOUR // STEP, 8 * HOUR // STEP + 1))
        standby[start:end] = rng.uniform(0.85, 1)
        switches.append(Label(_ZERO + start * STEP, _ZERO + end * STEP, "operational"))
    slow, hourly = (
        np.column_stack([wander(rng, steps, memory) for _ in SIGNALS]) for memory in (4 * DAY, 2 * HOUR)
    )
    return (level + standby[:, None] * (_STANDBY - level)) * np.exp(slow * _SLOW + hourly * _HOURLY), tuple(
        switches
    )


def _event(
    rng: np.random.Generator,
    epanet: Any,
    nodes: dict[str, str],
    outlets: list[str],
    candidates: list[str],
    first: int,
    last: int,
    dose: float,
) -> Event:
    """Draws injections until one reaches a site, and has passed them all by `last`, in the model's seconds."""
    # Looking on past `last` catches water that comes back out of a tank during the next event.
    clock = np.arange(0, min(last + 2 * DAY, epanet.ENgettimeparam(_DURATION)), STEP)
    sites = list(nodes)
    for _ in range(_TRIES):
        node = str(rng.choice(outlets if rng.random() < _AT_SOURCES else candidates))
        start = first + int(rng.integers(min(DAY, (last - first) // 2) // STEP)) * STEP
        end = start + int(rng.integers(2 * HOUR // STEP, 4 * HOUR // STEP + 1)) * STEP
        shares = carry(
            epanet, list(nodes.values()), {node: np.where((clock >= start) & (clock < end), 1.0, 0.0)}
        )
        there = shares >= ARRIVAL_SHARE
        if there.any() and not there[last // STEP :].any():
            arrivals, peaks = {}, {}
            for column in np.flatnonzero(there.any(axis=0)):
                times = _ZERO + np.flatnonzero(there[:, column]) * STEP
                arrivals[sites[column]] = Label(int(times[0]), int(times[-1]))
                peaks[sites[column]] = round(float(shares[:, column].max()), 3)
            return Event(node, _ZERO + start, _ZERO + end, dose, arrivals, peaks)
    raise UsageError(
        "No injection passed the sites before the next was due. Ask for more days or fewer events."
    )


def _measured(rng: np.random.Generator, truth: Floats) -> Floats:
    """One site's readings, with calibration errors, noise, rounding, and about two gaps a week of up to two hours."""
    values = np.maximum(truth * rng.normal(1, _CALIBRATION) + rng.normal(0, _NOISE, truth.shape), 0)
    for column, decimals in enumerate(_DECIMALS):
        values[:, column] = values[:, column].round(decimals)
    for start in rng.integers(len(values), size=rng.poisson(2 * len(values) * STEP / WEEK)):
        # Either the telemetry drops out, or one sensor does.
        lost = slice(None) if rng.random() < 0.5 else int(rng.integers(len(SIGNALS)))
        values[start : start + rng.integers(1, 2 * HOUR // STEP + 1), lost] = np.nan
    return values
