"""How a whole network is watched: `bristol`, `patterns` or `epanet`.

`bristol` counts network incidents, and finds and places injected events. `patterns` labels three flushes or
switches of source and follows the repeats. `epanet` does the same as `bristol` on simulated networks.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.real_sites import DEVELOPED_ON, SET_ASIDE, bristol, station_b
from clearwell.alerting.network_incidents import NetworkIncident
from clearwell.config.epanet import links_from_model
from clearwell.evaluation.contamination import operations
from clearwell.evaluation.contamination.networks import WARM_UP, Outcome, outcome_of, watch, with_local_events
from clearwell.evaluation.contamination.operations import Operation, with_operation
from clearwell.evaluation.epanet.simulation import simulate_network
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.placing import after_warm_up, interval_of, seconds_with_data
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK
from clearwell.water.series import Label, Site, site_of

STEP = 15 * MINUTE
COPIES = 6
# The share of chlorine that is lost, and the conductivity that is gained.
INJECTED = {"both": (0.35, 30), "chlorine alone": (0.35, 0), "conductivity alone": (0, 30)}


def site_weeks(sites: Sequence[Site]) -> float:
    return sum(seconds_with_data(site, after_warm_up(site, 0)) for site in sites) / WEEK


def summary(outcomes: list[tuple[Outcome, str]]) -> str:
    """From each outcome, with the origin that it should have."""
    delays = [outcome.delay for outcome, _ in outcomes if outcome.delay is not None]
    placed = sum(outcome.origin == origin for outcome, origin in outcomes)
    whole = sum(outcome.groups == 1 for outcome, _ in outcomes)
    return (
        f"of {len(outcomes)}, {len(delays)} found ({len(delays) / len(outcomes):.0%}), {placed} placed "
        f"({placed / len(outcomes):.0%}), {whole} in one incident; median delay {np.median(delays) / MINUTE:.0f} min"
    )


def on_bristol(title: str, fortnights: Sequence[str], linked: bool = True) -> None:
    weeks, counts = 0.0, Counter[str]()
    outcomes: dict[str, list[tuple[Outcome, str]]] = {name: [] for name in INJECTED}
    for fortnight in fortnights:
        sites = bristol(fortnight)
        groups, weeks = watch(sites, linked=linked), weeks + site_weeks(sites)
        counts.update(f"{alarm.detector} alarms" for group in groups for alarm in group.alarms)
        counts["incidents"] += sum(len(group.incidents) for group in groups)
        counts["network incidents"] += len(groups)
        counts["of those, above advisory"] += sum(
            any(a.severity != "advisory" for a in g.alarms) for g in groups
        )
        counts["of those, not from limits alone"] += sum(
            any(a.detector != "limits" for a in g.alarms) for g in groups
        )
        for name, change in INJECTED.items():
            for copy in range(COPIES):
                changed, events = with_local_events(
                    sites, *change, np.random.default_rng([copy, int(fortnight)])
                )
                found = watch(changed, linked=linked)
                outcomes[name] += [(outcome_of(found, e.start, {site: e}, STEP), site) for site, e in events]
    print(f"{title}, a site-week:", {name: round(count / weeks, 2) for name, count in sorted(counts.items())})
    for name, own in outcomes.items():
        print(f"  injected, {name}: {summary(own)}", flush=True)


def real_losses(site: Site) -> list[Label]:
    """Spells of an hour or more under 0.2 mg/L and under half the site's median. No detector has a part in this."""
    (chlorine,) = [series for series in site.series if series.signal.parameter == "chlorine"]
    low = chlorine.times[chlorine.values < min(0.2, np.median(chlorine.values) / 2)]
    spells = np.split(low, np.flatnonzero(np.diff(low) > 3 * HOUR) + 1) if len(low) else []
    return [Label(int(one[0]), int(one[-1])) for one in spells if len(one) > HOUR // STEP]


def on_real_losses() -> None:
    sites = bristol("07")
    groups, counts = watch(sites), Counter[str]()
    for site in sites:
        for loss in real_losses(site):
            alarms = [
                (alarm, group)
                for group in groups
                for alarm in group.alarms
                if alarm.site == site.name and "chlorine" in alarm.signals and alarm.severity != "advisory"
                if alarm.raised_at <= loss.end + STEP and (alarm.ended_at or np.inf) >= loss.start - 3 * HOUR
            ]
            anew = [group for alarm, group in alarms if alarm.raised_at >= loss.start - 6 * HOUR]
            counts.update(
                {
                    "losses": 1,
                    "under an alert or alarm": bool(alarms),
                    "raising a new one": bool(anew),
                    "which began at their site": any(group.origin == site.name for group in anew),
                    "or at another site": bool(anew) and all(group.origin != site.name for group in anew),
                }
            )
    print("Real losses of chlorine in 07:", dict(counts))


def on_repeats(title: str, sites: Sequence[Site], operation: Operation, spacing: int) -> None:
    """The first three repeats are labelled once they are over. Every third of the rest hides a contamination."""
    counts = Counter[str]()
    for seed, site in enumerate(sites):
        rng, ((first, last), *_) = np.random.default_rng(seed), after_warm_up(site, WARM_UP)
        periods, hidden, interval = [], [], interval_of(site.series)
        for number, day in enumerate(range(first, last - DAY, spacing)):
            site, period = with_operation(site, operation, day + int(rng.uniform(0, 12) * HOUR), rng)
            periods.append(period)
            if number > 3 and number % 3 == 2:
                site, _ = with_operation(site, operations.CONTAMINATION, (period.start + period.end) // 2)
                hidden.append(period)
        for name, labels in (("unlabelled", []), ("labelled", periods[:3])):
            groups = watch([replace(site, labels=tuple(labels))])
            for period in periods[3:]:
                middle = (period.start + period.end) // 2 if period in hidden else period.start
                kind = "contaminations" if period in hidden else "repeats"
                end = max(period.end, middle + 3 * HOUR * (period in hidden)) + 10 * interval
                counts[f"{kind}, {name}"] += _interrupts(groups, middle, end)
                counts[kind] += name == "labelled"
    print(f"{title}: how many raise an alert or alarm:", dict(sorted(counts.items())), flush=True)


def with_chlorine(site: Site) -> Site:
    """Station B from day 37 on. Before that its chlorine analyser is dead, so a precedent would lack that signal."""
    first = site.series[0].times[0] + 37 * DAY
    series = (
        replace(s, times=s.times[kept], values=s.values[kept], failed=None)
        for s in site.series
        for kept in [s.times >= first]
    )
    return replace(site, series=tuple(series))


def _interrupts(groups: list[NetworkIncident], start: int, end: int) -> bool:
    alarms = (alarm for group in groups for alarm in group.alarms)
    return any(alarm.severity != "advisory" and start <= alarm.escalated_at <= end for alarm in alarms)


def on_epanet(name: str, seeds: range) -> None:
    outcomes, counts = dict[str, list[tuple[Outcome, str]]](), Counter[str]()
    for seed in seeds:
        network = simulate_network(name, seed)
        sites = [site_of(block, site) for site, block in network.blocks.items()]
        modelled = links_from_model(network.model_path, network.nodes)
        given = {site: [link for link in modelled if link.site == site] for site in network.nodes}
        for links, groups in (
            ("no links", watch(sites, linked=False)),
            ("learnt links", watch(sites)),
            ("the model's links", watch(sites, given)),
        ):
            for event in network.events:
                first = min(event.arrivals, key=lambda site: event.arrivals[site].start)
                outcome = outcome_of(groups, event.arrivals[first].start, event.arrivals, STEP)
                outcomes.setdefault(f"{links}, dose {event.dose:g} mg/L", []).append((outcome, first))
            counts[links] += sum(
                not any(outcome_of([group], 0, event.arrivals, STEP).groups for event in network.events)
                for group in groups
            )
        counts["weeks"] += round(site_weeks(sites))
    weeks = counts.pop("weeks")
    print(
        f"{name}: other network incidents a site-week:",
        {key: round(n / weeks, 2) for key, n in counts.items()},
    )
    for key, own in sorted(outcomes.items()):
        print(f"  {key}: {summary(own)}", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["bristol"]:
            on_bristol("Developed on", DEVELOPED_ON)
            on_bristol("Set aside", SET_ASIDE)
            on_bristol("Set aside, with no links", SET_ASIDE, linked=False)
            on_bristol("Fortnight 07", ["07"])
            on_real_losses()
        case ["patterns"]:
            for kind, operation in (("Flushes", operations.FLUSH), ("Switches", operations.SOURCE_SWITCH)):
                simulated = [site_of(simulate_site(100 + seed, 90)) for seed in range(6)]
                on_repeats(f"{kind}, simulated", simulated, operation, 4 * DAY)
                on_repeats(f"{kind}, Station B", [with_chlorine(station_b())], operation, 4 * DAY)
                real = [site for fortnight in SET_ASIDE for site in bristol(fortnight)]
                on_repeats(f"{kind}, Bristol", real, operation, 44 * HOUR)
        case ["epanet"]:
            on_epanet("Net3", range(100, 110))
            on_epanet("ky4", range(100, 104))
        case _:
            sys.exit(__doc__)
