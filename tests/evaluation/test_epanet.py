"""Links from EPANET models, and the simulated networks, against pipe arithmetic and EPANET's own tracer."""

import gzip
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from clearwell.config.epanet import _without_cycles, links_from_model
from clearwell.errors import UsageError
from clearwell.evaluation.epanet import reaction, simulation
from clearwell.evaluation.epanet.simulation import simulate_network, true_quality
from clearwell.evaluation.epanet.transport import STEP
from clearwell.evaluation.network import NEW_YEAR_2025
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.links import Link

wntr = pytest.importorskip("wntr")

# At 10 L/s, water takes an hour to pass this many metres of 200 mm pipe.
AN_HOUR = 0.010 * HOUR / (math.pi * 0.1**2)
LINE = f"""[JUNCTIONS]
A 0 0
B 0 0
C 0 0
D 0 10
[RESERVOIRS]
R 500
[PIPES]
1 R A {AN_HOUR} 200 130
2 B A {2 * AN_HOUR} 200 130
3 B C {3 * AN_HOUR} 200 130
4 C D {30 * AN_HOUR} 200 130
[OPTIONS]
Units LPS
"""


@pytest.fixture(autouse=True)
def in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    path = Path("model.inp")
    path.write_text(text)
    return path


def test_travel_time_is_volume_over_flow_from_the_nearest_site(tmp_path):
    path = tmp_path / "réseau.inp.gz"
    path.write_bytes(gzip.compress(f"[TITLE]\nRéseau\n{LINE}Quality Trace Gone\n".encode("cp1252")))
    before = tmp_path.stat().st_mtime_ns
    links = links_from_model(path, {"works": "R", "b": "B", "b too": "B", "c": "C", "too far": "D"})
    assert links == [
        Link(upstream, site, 3 * HOUR, 3 * HOUR, 3 * HOUR, "epanet", 1.0)
        for upstream, site in [("works", "b"), ("works", "b too"), ("b", "c"), ("b too", "c")]
    ]
    assert tmp_path.stat().st_mtime_ns == before


def test_a_tank_spreads_the_delay_and_a_borehole_takes_its_share():
    # The tank holds two hours of the 10 L/s that passes through it, so its delays are exponential.
    text = f"""[JUNCTIONS]
A 0 -10
B 0 -10
C 0 -2
D 0 22
[TANKS]
T 50 2 0 4 {math.sqrt(36 * 4 / math.pi)} 0
[PIPES]
1 A T 1 200 130
2 T D 1 200 130
3 B D 1 200 130
4 C D 1 200 130
[OPTIONS]
Units LPS
"""
    links = links_from_model(saved(text), {"a": "A", "b": "B", "c": "C", "d": "D"})
    assert [(link.upstream, link.site) for link in links] == [("a", "d"), ("b", "d")]
    assert [link.strength for link in links] == pytest.approx([10 / 22] * 2, abs=0.03)
    assert links[0].delay == pytest.approx(2 * HOUR * math.log(2), rel=0.12)
    assert links[0].latest == pytest.approx(2 * HOUR * math.log(20), rel=0.12)


def test_links_agree_with_epanets_tracer_and_its_pulses():
    path = Path(wntr.__file__).parent / "library" / "networks" / "Net3.inp"
    links = links_from_model(path, {node: node for node in ("River", "123", "159", "115")})
    assert links == links_from_model(path, {node: node for node in ("115", "159", "123", "River")})
    found = {(link.upstream, link.site): link for link in links}
    assert set(found) == {("River", "123"), ("123", "159"), ("123", "115")}

    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.report_timestep = 5 * MINUTE
    model.options.time.quality_timestep = MINUTE
    model.options.quality.trace_node = "123"
    shares = wntr.sim.EpanetSimulator(model).run_sim().node["quality"] / 100
    assert found["123", "115"].strength == pytest.approx(shares["115"].mean(), abs=0.05)

    # A pulse leaves the river every 13 hours, so that they sample the whole day.
    model.options.quality.parameter = "CHEMICAL"
    model.add_pattern("pulses", [1.0] + [0.001] * 12)
    model.add_source("pulses", "River", "CONCEN", 0.001, "pulses")
    tracer = wntr.sim.EpanetSimulator(model).run_sim().node["quality"]["123"]
    fronts = tracer.index[(tracer > 0.0005).astype(int).diff() == 1].to_numpy() % (13 * HOUR)
    link = found["River", "123"]
    assert len(fronts) == 13
    assert (fronts.min(), fronts.max()) == pytest.approx((link.soonest, link.latest), abs=15 * MINUTE)
    assert np.median(fronts) == pytest.approx(link.delay, abs=20 * MINUTE)


def test_the_weakest_link_of_a_loop_is_left_out():
    pairs = [("a", "b", 0.9), ("c", "d", 0.8), ("b", "c", 0.7), ("d", "a", 0.6), ("a", "d", 0.3)]
    links = [Link(upstream, site, 60, 60, 60, "epanet", share) for upstream, site, share in pairs]
    assert _without_cycles(links) == links[:3] + links[4:]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,chlorine\n", r"model.inp is not an EPANET .inp file.*Export"),
        (
            LINE.replace("3 B C", "3 B X"),
            r"model.inp: undefined node X in \[PIPES\] section, on line 11\. Correct",
        ),
        (LINE + "[STATUS]\n3 Closed\n", r"model.inp fail: Node D disconnected at 0:00:00 hrs\. Check"),
        (LINE + "Trials 1\nUnbalanced Stop\n", r"model.inp fail: System unbalanced at 0:00:00 hrs\. Check"),
        (LINE, r"model.inp has no node 'a' \(site tower\)\. Give an id"),
    ],
    ids=["not a model", "bad line", "cut off", "unbalanced", "unknown node"],
)
def test_a_bad_model_is_explained(text, message):
    with pytest.raises(UsageError, match=message):
        links_from_model(saved(text), {"tower": "a"})


def test_a_missing_or_damaged_file_or_extra_is_explained(monkeypatch):
    path = Path("model.inp.gz")
    with pytest.raises(UsageError, match=r"Can't read model.inp.gz: No such file"):
        links_from_model(path, {})
    path.write_bytes(gzip.compress(LINE.encode())[:40])
    with pytest.raises(UsageError, match="damaged gzip"):
        links_from_model(path, {})
    for module in ("wntr", "wntr.epanet.toolkit"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(UsageError, match="--extra epanet"):
        links_from_model(path, {})
    with pytest.raises(UsageError, match="--extra epanet"):
        simulate_network("Net3", 0)


def test_the_reaction_in_a_pipe_follows_its_rate_law_beyond_24_days():
    model = wntr.network.WaterNetworkModel(str(saved(LINE.replace(str(30 * AN_HOUR), "1"))))
    model.options.time.duration = 26 * DAY
    steps, start = 26 * DAY // STEP, 25 * DAY // STEP
    dose = np.zeros(steps)
    dose[start : start + 8] = 0.5
    quality = true_quality(model, ["B"], {"R": np.tile([1.0, 400, 2], (steps, 1))}, {"A": dose})[:, 0]

    def rates(_, levels):
        reacting = reaction.REACTION_RATE * levels[0] * levels[1]
        return [-reaction.BULK_DECAY * levels[0] - reacting, -reacting]

    left = solve_ivp(rates, (0, 2), [math.exp(-reaction.BULK_DECAY), 0.5], rtol=1e-6).y[0, -1]
    clean = [math.exp(-3 * reaction.BULK_DECAY), 400, 2]
    dosed = [left, 400 + 0.5 * simulation.CONDUCTANCE, 2 + 0.5 * simulation.CARBON]
    # B is eight steps from A.
    for offset, expected in [(7, clean), (10, dosed), (15, dosed), (18, clean)]:
        assert quality[start + offset] == pytest.approx(expected, abs=0.015)


def test_chlorine_is_lost_and_carbon_gained_only_where_the_contaminant_arrives(tmp_path):
    clean, dosed = (simulate_network("Net3", seed=4, days=10, events=events) for events in (0, 2))
    assert not list(tmp_path.iterdir())
    assert len(dosed.blocks) == 10
    assert dosed.switches == clean.switches
    assert sorted(event.dose for event in dosed.events) == list(simulation.DOSES)
    first, second = dosed.events
    assert first.start >= NEW_YEAR_2025 + 7 * DAY
    assert max(arrival.end for arrival in first.arrivals.values()) < second.start
    strong = max(dosed.events, key=lambda event: event.dose)
    for site, block in dosed.blocks.items():
        assert (block.times[0], len(block), block.interval) == (NEW_YEAR_2025, 10 * 96, 15 * MINUTE)
        assert np.isnan(block.values).mean() < 0.05
        # Both runs have the same demands and noise, so the difference is the contaminant's doing.
        change = np.nan_to_num(block.values - clean.blocks[site].values)
        inside = block.within([event.arrivals[site] for event in dosed.events if site in event.arrivals])
        assert not change[block.times < first.start].any()
        assert np.abs(change[~inside][:, [0, 2]]).max() < simulation.ARRIVAL_SHARE * strong.dose + 0.02
        if site in strong.arrivals:
            during = change[block.within([strong.arrivals[site]])]
            added = strong.peaks[site] * strong.dose
            assert during[:, 2].max() == pytest.approx(added * simulation.CARBON, rel=0.1, abs=0.02)
            assert site == f"Net3-{strong.node}" or during[:, 0].min() < -0.2 * added


@pytest.mark.parametrize(
    ("name", "days", "message"),
    [
        ("Net9", 21, "Choose Net3 or ky4"),
        ("Net3", 10, "6 events don't fit in 10 days"),
        ("Net3", 365, "1 to 241 days"),
    ],
)
def test_a_simulation_that_cannot_be_run_is_explained(name, days, message):
    with pytest.raises(UsageError, match=message):
        simulate_network(name, 0, days)
