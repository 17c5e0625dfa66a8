"""Fetches what `outburst_risk` needs to know of each well, beside its samples."""

from collections import defaultdict

from clearwell.detectors.risk.wells import Observed, Well, well_of
from clearwell.scoring.risk import inputs
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.fleet import Fleet, FleetTrack
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.warehouse import risks
from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import Series


class NetworkInputs:
    """One network's rain, turbidity and scores of the paper's methods."""

    def __init__(self, warehouse: Warehouse, fleet: Fleet, network: str) -> None:
        self._warehouse = warehouse
        # A site's lab results and its sensors are apart.
        self._parts: dict[str, list[FleetSite]] = defaultdict(list)
        self._methods: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for site, tracks in (pair for pair in fleet.sites if pair[0].network == network):
            self._parts[site.data.name].append(site)
            for one in tracks:
                if method := inputs.METHOD_DETECTORS.get(one.track.detector.name):
                    self._methods[site.data.name, one.track.channel][method] = one.stored.track_id
        members = [one for pool in fleet.risk_pools if pool.network == network for one in pool.members]
        self._sampled = {one.site.data.name for one in members}
        self._gauges = {name for name in self._parts if self._measuring(name, "rainfall")}
        self._rain: dict[str | None, Observed] = {None: Observed()}
        self._scores = risks.scores_of(
            warehouse, [key for own in self._methods.values() for key in own.values()]
        )
        sensors = [key for name in self._sampled for key in self._turbidimeters(name)]
        self._hourly = risks.hourly_logs(warehouse, sensors, inputs.CLEAR_WATER)

    def without_gauge(self) -> list[str]:
        """The sites that use no rain, only because the network has several gauges and they name none."""
        unnamed = (name for name in sorted(self._sampled) if self._parts[name][0].data.rain_gauge is None)
        several = len(self._gauges - self._sampled) > 1
        return [name for name in unnamed if several and name not in self._gauges]

    def well(self, member: FleetTrack) -> Well:
        track, name = member.track, member.site.data.name
        stored = self._methods[name, track.channel]
        scores = {method: self._scores[key] for method, key in stored.items() if key in self._scores}
        results = [series for site, series in self._measuring(name, "turbidity") if site.data.kind == "lab"]
        sensors = [Observed(*self._hourly[key]) for key in self._turbidimeters(name)]
        return well_of(
            track.samples,
            track.detector.settings.limit_for(track.signals[0]),
            inputs.methods_at(track.samples.times, scores),
            self._rain_at(inputs.gauge_for(name, track.site.rain_gauge, self._gauges, self._sampled)),
            inputs.turbidity_of(results, sensors),
        )

    def _measuring(self, name: str, parameter: str) -> list[tuple[FleetSite, Series]]:
        return [
            (site, series)
            for site in self._parts[name]
            for series in site.data.series
            if series.signal.parameter == parameter
        ]

    def _turbidimeters(self, name: str) -> list[int]:
        found = self._measuring(name, "turbidity")
        return [site.signal_ids[one.signal.name] for site, one in found if site.data.kind == "sensor"]

    def _rain_at(self, gauge: str | None) -> Observed:
        if gauge is not None and gauge not in self._rain:
            found = self._measuring(gauge, "rainfall")
            series = [
                one
                if site.data.kind == "lab"
                else site.with_readings(self._warehouse, {one.signal.name}, LONG_AGO).series[0]
                for site, one in found
            ]
            self._rain[gauge] = inputs.rain_of(series, found[0][0].data.timezone)
        return self._rain[gauge]
