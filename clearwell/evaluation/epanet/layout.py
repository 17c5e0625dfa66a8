"""Where a test network is monitored, and how its demands vary."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from clearwell.evaluation.epanet.transport import STEP
from clearwell.support.durations import DAY, HOUR, WEEK
from clearwell.water.series import Floats

_DEMAND_GROUPS = 6


def wander(rng: np.random.Generator, steps: int, memory: int) -> Floats:
    """A stationary autoregressive process with unit variance, which forgets in about `memory` seconds."""
    kept = np.exp(-STEP / memory)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=steps), zi=[kept * rng.normal()])[0]


def choose_sites(model: Any, count: int) -> tuple[list[str], list[str], list[str]]:
    """The sources' outlets, the other monitored junctions, and all junctions whose water mostly flows towards one.

    An outlet is the first junction on a source's main link. The rest are from the third of junctions with the most
    through-flow in a week of the published model. Each is the farthest by pipe from those already chosen.
    """
    import networkx as nx
    import wntr

    model.options.time.duration = WEEK
    model.options.quality.parameter = "NONE"
    flows = wntr.sim.EpanetSimulator(model).run_sim("published").link["flowrate"].astype(float)
    pipes, downhill = nx.Graph(), nx.DiGraph()
    for name, link in model.links():
        ends = (link.start_node_name, link.end_node_name)
        pipes.add_edge(*ends, weight=getattr(link, "length", 0.0))
        downhill.add_edge(*(ends if flows[name].mean() >= 0 else ends[::-1]))
    outlets = []
    for source in model.reservoir_name_list:
        main = model.get_link(flows[model.get_links_for_node(source)].abs().mean().idxmax())
        outlets.append(main.end_node_name if main.start_node_name == source else main.start_node_name)

    def through_flow(node: str) -> float:
        """What leaves by pipe, at its lower quartile, so that mains which are often still rank low."""
        names = model.get_links_for_node(node)
        outward = [1 if model.get_link(name).start_node_name == node else -1 for name in names]
        return float(np.quantile(np.maximum(flows[names].to_numpy() * outward, 0).sum(axis=1), 0.25))

    junctions = model.junction_name_list
    busy = sorted(junctions, key=through_flow, reverse=True)[: len(junctions) // 3]
    sites = list(outlets)
    while len(sites) < count:
        sites.append(max(busy, key=nx.multi_source_dijkstra_path_length(pipes, set(sites)).__getitem__))
    upstream = set(sites).union(*(nx.ancestors(downhill, site) for site in sites))
    return outlets, sites[len(outlets) :], [node for node in junctions if node in upstream]


def vary_demands(model: Any, rng: np.random.Generator, steps: int) -> None:
    """Lengthens a model to `steps`, with demands that differ from day to day and between groups of junctions."""
    from wntr.network.controls import Control, SimTimeCondition, TimeOfDayCondition

    times = np.arange(steps) * STEP
    daily = np.exp(0.08 * wander(rng, steps, DAY))
    groups = [daily * np.exp(0.1 * wander(rng, steps, 2 * HOUR)) for _ in range(_DEMAND_GROUPS)]
    for _, junction in model.junctions():
        group = int(rng.integers(_DEMAND_GROUPS))
        for demand in junction.demand_timeseries_list:
            published = demand.pattern_name or model.options.hydraulic.pattern
            name = f"{published}-{group}"
            if name not in model.pattern_name_list:
                shape = model.get_pattern(published).multipliers
                shape = shape[times // int(model.options.time.pattern_timestep) % len(shape)]
                model.add_pattern(name, shape * groups[group])
            demand.pattern_name = name
    # Net3 lists its pump's hours for one week only. The first day's are repeated instead.
    for name, control in list(model.controls()):
        if isinstance(control.condition, SimTimeCondition):
            model.remove_control(name)
            if (time := control.condition._threshold) < DAY:
                model.add_control(name, Control(TimeOfDayCondition(model, "=", time), control.actions()[0]))
    model.options.time.duration = steps * STEP
