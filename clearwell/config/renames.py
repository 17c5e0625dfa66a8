"""The names that people have given to sites and signals, in place of those in the files."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from clearwell.config.settings import NetworkSettings, Settings, SiteSettings


class Rename(NamedTuple):
    network: str
    site: str
    # None when it is the site that is renamed.
    signal: str | None
    new_name: str
    # Whether the new name was already another's.
    merged: bool = False


def name_now(renames: Sequence[Rename], network: str, site: str, signal: str = "") -> tuple[str, str]:
    """A site's and a signal's names, after each renaming in turn."""
    for rename in renames:
        if (rename.network, rename.site) == (network, site):
            if rename.signal is None:
                site = rename.new_name
            elif rename.signal.lower() == signal.lower():
                signal = rename.new_name
    return site, signal


def renamed(rows: pl.DataFrame, network: str, renames: Sequence[Rename]) -> pl.DataFrame:
    """The rows with their `site` and `signal` after each renaming in turn."""
    for rename in (rename for rename in renames if rename.network == network):
        column, own = "site", pl.col("site") == rename.site
        if rename.signal is not None:
            column, own = "signal", own & (pl.col("signal").str.to_lowercase() == rename.signal.lower())
        rows = rows.with_columns(pl.when(own).then(pl.lit(rename.new_name)).otherwise(column).alias(column))
    return rows


def settings_following(settings: Settings, renames: Sequence[Rename]) -> Settings:
    """The settings, with those given for an old name standing for the new one too.

    A merge hands over only maintenance periods: the rest could switch off or retime what was there already.
    """
    for rename in renames:
        settings = settings if rename.signal else _with_references_renamed(settings, rename)
        network = settings.networks.get(rename.network, NetworkSettings())
        name = rename.site if rename.signal else rename.new_name
        handed = _handed_over(settings, network, rename)
        if handed.model_fields_set:
            sites = network.sites | {name: _over(network.sites.get(name, SiteSettings()), handed)}
            networks = settings.networks | {rename.network: network.model_copy(update={"sites": sites})}
            settings = settings.model_copy(update={"networks": networks})
    return settings


def _with_references_renamed(settings: Settings, rename: Rename) -> Settings:
    """The settings with the site's new name wherever it is another's `upstream` or `rain_gauge`."""
    network = settings.networks.get(rename.network, NetworkSettings())
    sites = dict(network.sites)
    for name, own in network.sites.items():
        if own.rain_gauge == rename.site:
            own = sites[name] = own.model_copy(update={"rain_gauge": rename.new_name})
        if own.upstream and rename.site in own.upstream:
            names = dict.fromkeys(rename.new_name if one == rename.site else one for one in own.upstream)
            sites[name] = own.model_copy(update={"upstream": tuple(one for one in names if one != name)})
    changes: dict[str, Any] = {} if sites == network.sites else {"sites": sites}
    if settings.for_site(rename.network).rain_gauge == rename.site:
        changes["rain_gauge"] = rename.new_name
    if not changes:
        return settings
    networks = settings.networks | {rename.network: network.model_copy(update=changes)}
    return settings.model_copy(update={"networks": networks})


def _handed_over(settings: Settings, network: NetworkSettings, rename: Rename) -> SiteSettings:
    if rename.signal is None:
        old = network.sites.get(rename.site, SiteSettings())
        if rename.merged:
            return SiteSettings(maintenance=old.maintenance) if old.maintenance else SiteSettings()
        return old
    site, old_name, new_name = settings.for_site(rename.network, rename.site), rename.signal, rename.new_name
    handed: dict[str, Any] = {}
    for key, written in (("signals", site.signals), ("limits", site.limits)):
        given = {name.casefold(): one for name, one in written.items()}
        if not rename.merged and new_name.casefold() not in given and old_name.casefold() in given:
            handed[key] = {new_name: given[old_name.casefold()]}
    return SiteSettings(**handed)


def _over(own: SiteSettings, handed: SiteSettings) -> SiteSettings:
    """One site's settings over another's, with only those set that either has."""
    merged = own.under(handed)
    names = own.model_fields_set | handed.model_fields_set
    return SiteSettings().model_copy(update={name: getattr(merged, name) for name in names})
