"""How today's settings say that a load is to be read."""

import io
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import IO

from clearwell.config.project import network_and_site
from clearwell.config.renames import Rename, name_now, renamed
from clearwell.config.settings import Settings
from clearwell.errors import ReadError
from clearwell.quality.analysts.files import Suite, read_suites
from clearwell.readers.options import ReadOptions
from clearwell.readers.pieces import TidyPieces
from clearwell.readers.tidy import READER_VERSION, Tidy, read_pieces
from clearwell.support.digests import digest
from clearwell.support.spools import Scratch
from clearwell.tasks.ingest.turns import turn_to_read
from clearwell.tasks.run import Run
from clearwell.warehouse.loads import DATABASE, Load

# What a database's entry has besides the options for reading its result.
CONNECTION = {"url", "password_env", "overlap", "timeout"}
# A network, the site that a folder names, and the path itself if the file's name is its site.
Owner = tuple[str, str | None, str]


@dataclass(frozen=True)
class Reading:
    """All that the values from one path depend on, besides its content."""

    network: str
    # The site that its folder names.
    site: str | None
    options: ReadOptions
    # Of the sites that have their own, by each name that files may have for them.
    zones: dict[str, str]
    renames: list[Rename]
    # The runs' clock, which is ahead of the real one when they are given a later `as_of`.
    as_of: int
    # Of each suite that quarantines in its network: its site, or None for all, and its digest.
    quarantining: tuple[tuple[str | None, str], ...] = ()

    @cached_property
    def options_digest(self) -> str:
        """A digest of the options with the query, and of all the network's zones."""
        written = self.options.model_dump_json(exclude_defaults=True, exclude=CONNECTION)
        return digest(written, sorted(self.zones.items()))

    def digest_for(self, sites: list[str]) -> str:
        """A digest of the settings that affect a load with these sites."""
        zones = [sorted(self._zones_now.get(site, ())) for site in sites]
        settings = digest(self._written, zones if any(zones) else None)
        if suites := [own for site, own in self.quarantining if site is None or site in sites]:
            # A suite goes by names, so a renaming can change what it applies to.
            names = [tuple(rename) for rename in self.renames if rename.network == self.network]
            return digest(settings, suites, names)
        return settings

    @cached_property
    def _written(self) -> str:
        return self.options.model_dump_json(exclude_defaults=True, exclude=CONNECTION | {"query"})

    @cached_property
    def _zones_now(self) -> dict[str, set[str]]:
        by_site: dict[str, set[str]] = {}
        for name, zone in self.zones.items():
            by_site.setdefault(name_now(self.renames, self.network, name)[0], set()).add(zone)
        return by_site

    def read(self, data: bytes, load: Load) -> Tidy:
        """Reads a small load's content into memory."""
        return Tidy.of(self.read_pieces(io.BytesIO(data), load, Scratch()))

    def read_pieces(self, content: IO[bytes], load: Load, scratch: Scratch, from_line: int = 0) -> TidyPieces:
        """Reads a load's content, and gives its sites and signals their present names."""
        now = max(int(load.loaded_at.timestamp()), self.as_of)
        with turn_to_read(content):
            tidy = read_pieces(
                content, load.place, self.options, self.site, self.zones, scratch, from_line, now
            )
        if tidy.present["site"].has_nulls():
            raise ReadError(
                f"{load.place}: the query gives no site. Select one AS site, or set `site`."
                if load.database
                else f"{load.place} doesn't say which site it is from. Move it to inbox/{self.network}/<site>/, or "
                "set `site` or `site_column` for it under `files` in clearwell.yaml."
            )
        if not self.renames:
            return tidy
        named = partial(renamed, network=self.network, renames=self.renames)
        return replace(
            tidy, series=named(tidy.series), refused=tidy.refused.map(named), blank=named(tidy.blank)
        )

    def stamp(self, load: Load) -> Load:
        """The load, marked as read this way. A database's keeps the digest of the query that it answered."""
        options_digest = load.options_digest if load.database else self.options_digest
        read_with = self.digest_for(load.sites)
        return replace(load, options_digest=options_digest, read_with=read_with, reader=READER_VERSION)


def reading_of(
    settings: Settings, renames: list[Rename], as_of: int, network: str, site: str | None, given: ReadOptions
) -> Reading:
    """How a file or query with these options is read, short of the project's own suites."""
    options, zones = settings.read_options(network, given)
    old_names = {
        rename.site: name_now(renames, network, rename.site)[0]
        for rename in renames
        if rename.network == network
    }
    inherited = {old: zones[new] for old, new in old_names.items() if new in zones}
    return Reading(network, site, options, inherited | zones, renames, as_of)


def owner_of(path: str, settings: Settings, renames: list[Rename]) -> Owner:
    """What a file's path says of its site. The same content with the same owner is the same file."""
    network, site = network_and_site(path)
    by_name = not path.startswith(DATABASE) and "{file}" in (settings.file_rule(path).site or "")
    return network, site and name_now(renames, network, site)[0], path if by_name else ""


class Readings:
    """Works out each path's reading once."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._known: dict[str, Reading | None] = {}
        self._owners: dict[str, Owner] = {}

    @property
    def renames(self) -> list[Rename]:
        return self._run.renames

    @cached_property
    def suites(self) -> list[Suite]:
        """The project's own, read once so that a load is checked and stamped with the same."""
        return read_suites(
            self._run.project.expectations, lambda network, site: name_now(self.renames, network, site)[0]
        )

    def suites_of(self, network: str) -> list[Suite]:
        return [suite for suite in self.suites if suite.network in (None, network)]

    def of(self, path: str) -> Reading | None:
        """None for a database that the settings no longer have."""
        if path not in self._known:
            self._known[path] = self._work_out(path)
        return self._known[path]

    def path_now(self, path: str) -> str:
        """A path with its site's folder under the site's present name."""
        network, site = network_and_site(path)
        if not site:
            return path
        return "/".join([network, name_now(self._run.renames, network, site)[0], *path.split("/")[2:]])

    def owner_of(self, path: str) -> Owner:
        if path not in self._owners:
            self._owners[path] = owner_of(path, self._run.settings, self._run.renames)
        return self._owners[path]

    def of_file(self, path: str) -> Reading:
        if known := self._known.get(path):
            return known
        network, site = network_and_site(path)
        # Ignoring a file keeps it from being loaded, and takes nothing back.
        rule = self._run.settings.file_rule(path).model_copy(update={"ignore": False})
        reading = self._known[path] = self._with(network, site, rule)
        return reading

    def _work_out(self, path: str) -> Reading | None:
        if not path.startswith(DATABASE):
            return self.of_file(path)
        sources = (source for source in self._run.settings.databases if DATABASE + source.name == path)
        return next((self._with(source.network, None, source) for source in sources), None)

    def _with(self, network: str, site: str | None, given: ReadOptions) -> Reading:
        run = self._run
        quarantining = tuple(
            (suite.site, suite.quarantine_digest)
            for suite in self.suites_of(network)
            if suite.quarantine_digest
        )
        reading = reading_of(run.settings, run.renames, run.as_of, network, site, given)
        return replace(reading, quarantining=quarantining)
