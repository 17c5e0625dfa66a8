"""Which site's water reaches which, worked out from a utility's EPANET model.

EPANET solves the hydraulics once. Parcels of water are then followed back from each site through those flows,
until they meet another site or a source. Pipes have plug flow, and junctions and tanks mix completely.
"""

import ctypes
import gzip
import re
import subprocess
import sys
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearwell.errors import UsageError
from clearwell.support.durations import DAY, HOUR, MINUTE, WEEK
from clearwell.support.text import some_of
from clearwell.water.links import Link
from clearwell.water.series import Floats

Indices = NDArray[np.int64]

_LEAST_SHARE = 0.2
_QUANTILES = (0.05, 0.5, 0.95)
# For each site. This many give a share to about 0.01.
_PARCELS = 2000
# EPANET's own limit for stagnant water, in m³/s.
_STAGNANT = 3.2e-7
# Sound models have the odd period that doesn't balance, as when a pump starts.
_MOST_UNSOLVED = 0.1

# Codes of the EPANET toolkit.
_NODE_COUNT, _LINK_COUNT, _DURATION = 0, 2, 0
_JUNCTION, _RESERVOIR, _TANK = 0, 1, 2
_DIAMETER, _LENGTH, _FLOW, _DEMAND, _TANK_VOLUME = 0, 1, 8, 9, 24
# Each flow unit in m³/s: CFS, GPM, MGD, IMGD and AFD, which go with feet and inches, then LPS, LPM, MLD, CMH and CMD.
_FLOW_UNITS = (
    0.0283168,
    6.30902e-5,
    0.0438126,
    0.0526168,
    0.0142764,
    1e-3,
    1 / 6e4,
    1e3 / DAY,
    1 / HOUR,
    1 / DAY,
)


class _Hydraulics(NamedTuple):
    """A solved model, in m³ and seconds. Flows are steady from each of `times` to the next."""

    ids: NDArray[np.str_]
    kinds: Indices
    # [link, 2]: a positive flow runs from the first node to the second.
    ends: Indices
    volumes: Floats
    times: Indices
    # [period, link]
    flows: Floats
    # [period, node]: a junction's demand, or the volume in a tank.
    states: Floats


def links_from_model(path: Path, nodes: Mapping[str, str]) -> list[Link]:
    """Each site's nearest monitored sites upstream, sorted by site and then by upstream site.

    `nodes` has each site's node id in the model, which is an .inp or .inp.gz file. Sites at one node
    have the same links, and none to each other. Where water runs both ways, the larger share is kept.
    A site on a dead end with no demand in the model gets no water there, and so has no links.
    """
    model = _hydraulics(path)
    index = {str(name): number for number, name in enumerate(model.ids)}
    if unknown := [f"{node!r} (site {site})" for site, node in sorted(nodes.items()) if node not in index]:
        raise UsageError(
            f"{path} has no node {some_of(unknown)}. Give an id from its [JUNCTIONS], [RESERVOIRS] or [TANKS], "
            "with the same capitals."
        )
    sites = defaultdict(list)
    for site, node in nodes.items():
        sites[index[node]].append(site)
    links: list[Link] = []
    for here in sites:
        origins, delays = _follow_back(model, here, [other for other in sites if other != here])
        for there in np.unique(origins[origins >= 0]):
            share = round(float(np.mean(origins == there)), 2)
            soonest, usual, latest = (
                round(delay / MINUTE) * MINUTE for delay in np.quantile(delays[origins == there], _QUANTILES)
            )
            if share >= _LEAST_SHARE and usual <= DAY:
                links += (
                    Link(upstream, site, soonest, usual, min(latest, DAY), "epanet", share)
                    for upstream in sites[there]
                    for site in sites[here]
                )
    return sorted(_without_cycles(links), key=lambda link: (link.site, link.upstream))


def _without_cycles(links: list[Link]) -> list[Link]:
    """Takes the strongest links first, and leaves out any that would close a loop."""
    kept = []
    above: dict[str, set[str]] = defaultdict(set)
    for link in sorted(links, key=lambda link: (-(link.strength or 0), link.delay, link.site, link.upstream)):
        if link.site not in above[link.upstream]:
            kept.append(link)
            above[link.site].add(link.upstream)
            gained = above[link.upstream] | {link.upstream}
            for site, upstream in above.items():
                if site == link.site or link.site in upstream:
                    upstream |= gained
    return kept


def _follow_back(model: _Hydraulics, site: int, others: list[int]) -> tuple[Indices, Floats]:
    """For parcels that reach a node at even times: the last of `others` that each passed, or -1, and how long before.

    The simulated days are taken to repeat, and a parcel is followed for up to a week.
    """
    rng = np.random.default_rng(0)
    cycle = model.times[-1]
    arrivals = (np.arange(_PARCELS) + 0.5) * cycle / _PARCELS
    # A junction gets no water while nothing flows, so those times count for nothing.
    if model.kinds[site] == _JUNCTION:
        flowing = np.abs(model.flows[:, (model.ends == site).any(axis=1)]).sum(axis=1) > 0
        arrivals = arrivals[flowing[np.searchsorted(model.times, arrivals) - 1]]
    links_at, inward = _links_at_nodes(model)
    stops = np.isin(np.arange(len(model.ids)), others)
    origins, ages = np.full(len(arrivals), -1), np.zeros(len(arrivals))
    # A parcel is at `node` while `link` is -1. In a link, `place` is the volume between it and the first end.
    node, link, place = np.full(len(arrivals), site), np.full(len(arrivals), -1), np.zeros(len(arrivals))
    live = np.arange(len(arrivals))
    while len(live):
        # The microsecond puts a parcel that is on the edge of a period into the earlier one.
        clock = (arrivals[live] - ages[live] - 1e-6) % cycle
        period = np.searchsorted(model.times[:-1], clock, side="right") - 1
        left = clock - model.times[period] + 1e-6
        ended = np.zeros(len(live), dtype=np.bool_)

        # At a node, a parcel came by one of the inflows, with odds in proportion to them.
        rows = np.flatnonzero(link[live] < 0)
        parcels, now = live[rows], period[rows]
        at = node[parcels]
        inflows = np.maximum(model.flows[now[:, None], links_at[at]] * inward[at], 0).cumsum(axis=1)
        tank, state, piped = model.kinds[at] == _TANK, model.states[now, at], inflows[:, -1]
        # A negative demand is a supply, such as a borehole.
        draw = (1 - rng.random(len(rows))) * (piped + np.where(tank, 0, np.maximum(-state, 0)))
        wait = np.where(tank, rng.exponential(size=len(rows)) * state / np.maximum(piped, 1e-30), 0)
        stays = tank & ((wait > left[rows]) | (piped == 0))
        ages[parcels] += np.where(stays, left[rows], wait)
        ended[rows] = ~stays & ((model.kinds[at] == _RESERVOIR) | (piped == 0) | (draw > piped))
        leaves = ~stays & ~ended[rows]
        chosen = (inflows >= draw[:, None]).argmax(axis=1)[leaves]
        entered, at = parcels[leaves], at[leaves]
        in_links = np.flatnonzero(link[live] >= 0)
        link[entered] = links_at[at, chosen]
        place[entered] = np.where(inward[at, chosen] > 0, model.volumes[link[entered]], 0)

        # In a link, it goes against the flow until it reaches an end or the flow changes.
        parcels = live[in_links]
        flow = model.flows[period[in_links], link[parcels]].astype(np.float64)
        ahead = np.where(flow > 0, place[parcels], model.volumes[link[parcels]] - place[parcels])
        needed = np.divide(ahead, np.abs(flow), out=np.full(len(flow), np.inf), where=flow != 0)
        # Pumps and valves hold no water. A little time for each stops a loop of them from going round for ever.
        taken = np.minimum(np.maximum(needed, 0.1), left[in_links])
        ages[parcels] += taken
        place[parcels] -= flow * taken
        out = needed <= taken
        parcels = parcels[out]
        node[parcels] = model.ends[link[parcels], (flow[out] < 0).astype(np.int64)]
        link[parcels] = -1
        met = parcels[stops[node[parcels]]]
        origins[met] = node[met]
        live = live[~ended & (origins[live] < 0) & (ages[live] < WEEK)]
    return origins, ages


def _links_at_nodes(model: _Hydraulics) -> tuple[Indices, Indices]:
    """[node, slot]: the links at each node, and the sign of a flow towards it, which is 0 in a spare slot."""
    order = np.argsort(model.ends.ravel(), kind="stable")
    nodes = model.ends.ravel()[order]
    slots = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    links, inward = np.zeros((2, len(model.ids), slots.max() + 1), dtype=np.int64)
    links[nodes, slots], inward[nodes, slots] = order // 2, order % 2 * 2 - 1
    return links, inward


def _hydraulics(path: Path) -> _Hydraulics:
    """Solves a model in a process of its own.

    EPANET always makes scratch files in the working directory, which threads share, and a bad file can crash it.
    """
    try:
        from wntr.epanet.toolkit import libepanet
    except ImportError:
        raise UsageError(
            f"Reading {path} needs Clearwell's `epanet` extra: run `uv sync --extra epanet`, "
            "or `pip install '.[epanet]'`."
        ) from None
    lines = _hydraulic_lines(path)
    with tempfile.TemporaryDirectory(prefix="clearwell-epanet-") as name:
        folder = Path(name)
        (folder / "model.inp").write_bytes("\n".join(lines).encode())
        command = [sys.executable, "-m", __name__, str(files("wntr.epanet").joinpath(libepanet))]
        run = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
        )
        report = (
            (folder / "model.rpt").read_text("utf-8", "replace") if (folder / "model.rpt").exists() else ""
        )
        if run.returncode:
            said = run.stderr.strip().rpartition("\n")[2] or f"it stopped with status {run.returncode}"
            raise UsageError(
                f"EPANET can't run {path}: {_first_error(report, lines) or said}. "
                "Correct the model until it runs in EPANET 2.2, and export it again as an .inp file."
            )
        with np.load(folder / "hydraulics.npz") as arrays:
            model = _Hydraulics(**arrays)
    unsolved = set(re.findall(r"(?:unbalanced|disconnected) at (\S+) hrs", report))
    if (unsolved and "EXECUTION HALTED" in report) or len(unsolved) > _MOST_UNSOLVED * len(model.flows):
        first = re.findall(r"WARNING: (.*(?:unbalanced|disconnected) at \S+ hrs)", report)[0]
        raise UsageError(
            f"The hydraulics of {path} fail: {first}. Check its closed links, controls and number of trials "
            "until EPANET runs a whole day without that warning."
        )
    return model


def _hydraulic_lines(path: Path) -> list[str]:
    """A model's lines, blank where they are about water quality or other files, so that those can't stop the run."""
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise UsageError(
            f"{path} is a damaged gzip file. Compress the model again, or give the .inp file."
        ) from None
    except OSError as error:
        raise UsageError(
            f"Can't read {path}: {error.strerror}. Give the path of an EPANET .inp file."
        ) from None
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if not re.search(r"\[JUNCTIONS\]", text, re.IGNORECASE):
        raise UsageError(
            f"{path} is not an EPANET .inp file: it has no [JUNCTIONS]. In EPANET, use File > Export > Network."
        )
    lines, section = [], ""
    for line in re.split(r"\r\n?|\n", text):
        word = line.strip().upper()
        if word.startswith("["):
            section = word
        elif section.startswith(("[QUALITY", "[SOURCES", "[REACTIONS", "[MIXING", "[REPORT")) or (
            section.startswith("[OPTIONS") and word.startswith(("QUAL", "HYDR", "MAP"))
        ):
            line = ""
        lines.append(line)
    return lines


def _first_error(report: str, lines: list[str]) -> str:
    """The first error in EPANET's report, with the number of the line that it quotes."""
    found = re.search(r"Error \d+: *(?:Error \d+: *)?(.*)\n?(.*)", report)
    if not found:
        return ""
    quoted = found[2].split()
    numbers = [number for number, line in enumerate(lines, 1) if quoted and line.split() == quoted]
    # Of two lines that are alike, it is the second that is a duplicate.
    return " ".join(found[1].split()).rstrip(":.") + (f", on line {numbers[-1]}" if numbers else "")


def _solve(library: str) -> None:
    """Solves model.inp, in the working directory, into hydraulics.npz."""
    epanet = ctypes.CDLL(library)

    def call(function: str, *arguments: object) -> None:
        if (code := getattr(epanet, function)(*arguments)) >= 100:
            message = ctypes.create_string_buffer(256)
            epanet.ENgeterror(code, message, 255)
            epanet.ENclose()
            sys.exit(message.value.decode())

    def get(function: str, *arguments: int, kind: Any = ctypes.c_float) -> Any:
        value = kind()
        call(function, *arguments, ctypes.byref(value))
        return value.value

    call("ENopen", b"model.inp", b"model.rpt", b"")
    nodes = range(1, get("ENgetcount", _NODE_COUNT, kind=ctypes.c_int) + 1)
    links = range(1, get("ENgetcount", _LINK_COUNT, kind=ctypes.c_int) + 1)
    units = get("ENgetflowunits", kind=ctypes.c_int)
    length, diameter = (0.3048, 0.0254) if units < 5 else (1.0, 0.001)
    ids = [get("ENgetnodeid", node, kind=ctypes.c_char * 64).decode(errors="replace") for node in nodes]
    kinds = np.array([get("ENgetnodetype", node, kind=ctypes.c_int) for node in nodes])
    ends, volumes = [], []
    for link in links:
        first, second = ctypes.c_int(), ctypes.c_int()
        call("ENgetlinknodes", link, ctypes.byref(first), ctypes.byref(second))
        ends.append((first.value - 1, second.value - 1))
        area = np.pi / 4 * (get("ENgetlinkvalue", link, _DIAMETER) * diameter) ** 2
        volumes.append(area * get("ENgetlinkvalue", link, _LENGTH) * length)

    # Timed controls stop at the model's own duration, so keep to that, in whole days.
    duration = min(max(round(get("ENgettimeparam", _DURATION, kind=ctypes.c_long) / DAY) * DAY, DAY), WEEK)
    call("ENsettimeparam", _DURATION, ctypes.c_long(duration))
    call("ENopenH")
    call("ENinitH", 0)
    codes = np.where(kinds == _TANK, _TANK_VOLUME, _DEMAND).tolist()
    scales = np.where(kinds == _TANK, length**3, _FLOW_UNITS[units])
    times, flows, states = [], [], []
    while (time := get("ENrunH", kind=ctypes.c_long)) < duration:
        flow = np.array([get("ENgetlinkvalue", link, _FLOW) for link in links]) * _FLOW_UNITS[units]
        state = scales * [get("ENgetnodevalue", node, codes[node - 1]) for node in nodes]
        times.append(time)
        flows.append(np.where(np.abs(flow) < _STAGNANT, 0, flow).astype(np.float32))
        states.append(state.astype(np.float32))
        if not get("ENnextH", kind=ctypes.c_long):
            break
    call("ENcloseH")
    call("ENclose")
    np.savez(
        "hydraulics.npz",
        ids=ids, kinds=kinds, ends=ends, volumes=volumes, times=[*times, duration], flows=flows, states=states,
    )  # fmt: skip


if __name__ == "__main__":
    _solve(sys.argv[1])
