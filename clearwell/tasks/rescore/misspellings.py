"""Remarks on names in the data or the settings that are probably misspelt."""

from collections import Counter

from clearwell.config.renames import Rename
from clearwell.config.settings import Settings
from clearwell.scoring.network.linking import is_linkable
from clearwell.support.text import some_of
from clearwell.tasks.fleet import Fleet
from clearwell.water.parameters import PARAMETERS

_NAMES_SHOWN = 8


def likely_misspellings(settings: Settings, fleet: Fleet, renames: list[Rename]) -> list[str]:
    """Notes on sites that no detector applies to, and on settings that apply to no site."""
    watched = {
        site.title
        for site, tracks in fleet.sites
        if any(not p.track.detector.sees_failed_readings for p in tracks)
    }
    sites = {site.title for site, _ in fleet.sites}
    gauges = {
        site.title for site, _ in fleet.sites if any(s.parameter == "rainfall" for s in site.data.signals)
    }
    signals = {
        name.casefold()
        for site, _ in fleet.sites
        for s in site.data.signals
        for name in (s.name, s.parameter or "")
    }
    signals |= {rename.signal.casefold() for rename in renames if rename.signal}
    spellings, networks = Counter(map(str.casefold, sites)), settings.networks
    levels = [
        settings,
        *networks.values(),
        *(site for network in networks.values() for site in network.sites.values()),
    ]
    strangers = {
        "No detector applies at": sites - watched - gauges,
        "These sites differ only in letter case, and are kept apart:": {
            site for site in sites if spellings[site.casefold()] > 1
        },
        "clearwell.yaml names networks that have no data:": networks.keys()
        - {site.network for site, _ in fleet.sites},
        "`notify` names networks that have no data:": {
            name
            for recipient in settings.notify
            for name in recipient.networks
            if name.casefold() not in {site.network.casefold() for site, _ in fleet.sites}
        },
        "clearwell.yaml names sites that have no data:": {
            f"{n}/{site}" for n in networks for site in networks[n].sites
        }
        - sites
        - {f"{rename.network}/{rename.site}" for rename in renames},
        "`upstream` names sites that are unknown, or have no water-quality sensors:": {
            f"{n}/{name}"
            for n in networks
            for own in networks[n].sites.values()
            for name in own.upstream or ()
        }
        - {site.title for site, _ in fleet.sites if is_linkable(site.data)},
        "`rain_gauge` names sites that are unknown, or have no rainfall:": {
            f"{site.network}/{site.settings.rain_gauge}"
            for site, _ in fleet.sites
            if site.settings.rain_gauge
        }
        - gauges,
        "clearwell.yaml names signals that no site has:": {
            n for level in levels for n in level.signals if n.casefold() not in signals
        },
        "`limits` has names that are neither a parameter nor any site's signal, and so limit nothing:": {
            name
            for level in levels
            for name in level.limits
            if name not in signals and name not in PARAMETERS
        },
    }
    return [f"{words} {some_of(sorted(names), _NAMES_SHOWN)}." for words, names in strangers.items() if names]
