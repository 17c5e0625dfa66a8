"""What clearwell.yaml can hold."""

import json
import math
import os
import re
from datetime import datetime
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from clearwell.config.cron import check_cron, without_seconds
from clearwell.config.waters import defaults_at, organism_limits, risk_defaults
from clearwell.detectors.limits.settings import OwnLimit, OwnLimits, limits_over
from clearwell.detectors.protocol import Detector
from clearwell.detectors.registry import DETECTORS, detector_class, make_detector
from clearwell.readers.options import Additions, ReadOptions, StrictModel, Timezone
from clearwell.readers.vocabulary.words import joined
from clearwell.support.durations import DAY, HOUR, MINUTE, Duration
from clearwell.support.zones import zone_named
from clearwell.water.parameters import RESIDUALS
from clearwell.water.series import UNBOUNDED, Role, Signal
from clearwell.water.standards.rules import Standard, Water


def parse_moment(written: object) -> datetime:
    try:
        return written if isinstance(written, datetime) else datetime.fromisoformat(str(written))
    except ValueError:
        raise ValueError(f"{written!r} is not a time; write it like 2025-03-01 or 2025-03-01T08:00") from None


def seconds_of(moment: datetime, timezone: str) -> int:
    """A moment as seconds since 1970. `timezone` is for one that has no zone."""
    return int(moment.replace(tzinfo=moment.tzinfo or zone_named(timezone)).timestamp())


def _check_range(ends: tuple[float, float]) -> tuple[float, float]:
    if any(map(math.isnan, ends)) or ends[0] >= ends[1]:
        raise ValueError("give the lower end first, like [0, 5]; use -inf or inf for an open end")
    return ends


def _check_cron(line: str, info: ValidationInfo) -> str:
    try:
        check_cron(line)
    except ValueError:
        if (info.context or {}).get("mend_schedule") and len(line.split()) in (5, 6):
            return without_seconds(line) or Schedule.model_fields[str(info.field_name)].default
        raise
    return line


def _as_list(written: Any) -> Any:
    return [written] if isinstance(written, str) else written


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


Moment = Annotated[datetime, BeforeValidator(parse_moment)]
Range = Annotated[tuple[float, float], AfterValidator(_check_range)]
Cron = Annotated[str, AfterValidator(_check_cron)]


class SignalSettings(StrictModel):
    role: Role = "auto"
    precision: float | None = Field(None, gt=0)
    valid_range: Range = UNBOUNDED
    set_points: Range = UNBOUNDED
    ignore_changes: Literal["none", "increases", "decreases", "both", "all"] = "none"
    active_value: float = 1.0
    scope: str | None = None


class Maintenance(StrictModel):
    start: Moment
    end: Moment
    note: str = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if seconds_of(self.end, "UTC") <= seconds_of(self.start, "UTC"):
            raise ValueError("`end` must be after `start`")
        return self


class SiteSettings(StrictModel):
    """Given for the project, a network or a site. The nearest wins; maintenance periods add up."""

    timezone: Timezone = "UTC"
    water: Water | None = None
    standard: Standard = "who"
    limits: OwnLimits = Field(default_factory=dict)
    filtered: bool | None = None
    interval: Duration | None = None
    max_gap: Annotated[Duration, Field(le=DAY // 2)] = HOUR
    score_from: Moment | None = None
    detectors: dict[str, dict[str, Any]] = Field(default_factory=dict)
    signals: dict[str, SignalSettings] = Field(default_factory=dict)
    maintenance: tuple[Maintenance, ...] = ()
    upstream: Annotated[tuple[str, ...], BeforeValidator(_as_list)] | None = None
    epanet: Annotated[Path, AfterValidator(_beside_settings)] | None = None
    epanet_node: str | None = None
    rain_gauge: str | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)

    def under(self, outer: "SiteSettings") -> "SiteSettings":
        own = {name: getattr(self, name) for name in self.model_fields_set & SiteSettings.model_fields.keys()}
        merged = {name: getattr(outer, name) for name in SiteSettings.model_fields} | own
        merged["detectors"] = {
            name: outer.detectors.get(name, {}) | self.detectors.get(name, {})
            for name in outer.detectors | self.detectors
        }
        merged["signals"] = outer.signals | {
            name: outer.signals.get(name, given).model_copy(update=given.model_dump(exclude_unset=True))
            for name, given in self.signals.items()
        }
        merged["limits"] = limits_over(outer.limits, self.limits)
        merged["maintenance"] = outer.maintenance + self.maintenance
        return SiteSettings.model_construct(**merged)

    def detector(self, name: str, overrides: dict[str, Any] | None = None) -> Detector[Any]:
        kind = detector_class(name)
        shared = kind.Settings.model_fields.keys() - {"shadow"}
        inherited = {
            key: value for key, value in self.detectors.get(kind.inherits or "", {}).items() if key in shared
        }
        given = inherited | self.detectors.get(name, {}) | (overrides or {})
        family = kind.inherits or name
        defaults = {
            key: value for key, value in defaults_at(self.water, family, given).items() if key in shared
        }
        if name == "limits":
            defaults = self._for_limits()
        elif name == "outburst_risk":
            defaults = risk_defaults(
                self.detector("outburst").settings, self.detector("limits").settings, given
            )
        elif family == "outburst" and self.water and "limit" not in given:
            followed = organism_limits(self.detector("limits").settings)
            defaults = defaults | {"limits": followed}
        return _detector(name, json.dumps(defaults | given, sort_keys=True, default=str))

    def own_limits(self) -> dict[str, OwnLimit]:
        """The user's limits, by names in lower case."""
        return self.detector("limits").settings.limits

    def _for_limits(self) -> dict[str, Any]:
        limits = {name: limit.model_dump(exclude_unset=True) for name, limit in self.limits.items()}
        return {"water": self.water, "standard": self.standard, "filtered": self.filtered, "limits": limits}

    def is_silenced(self, name: str) -> bool:
        """Whether the user has switched off, or made a shadow of, a detector that reaches operators by default."""
        kind, settings = detector_class(name), self.detector(name).settings
        usually_on = defaults_at(self.water, kind.inherits or name, {}).get("enabled", True)
        return (
            usually_on
            and not kind.Settings.model_fields["shadow"].default
            and (settings.shadow or not settings.enabled)
        )

    def enabled_detectors(self) -> list[Detector[Any]]:
        return [detector for name in DETECTORS if (detector := self.detector(name)).settings.enabled]

    def signal(self, name: str, parameter: str | None, unit: str, form: str | None = None) -> Signal:
        """Describes a signal, with the settings given for its name or its parameter."""
        given = {key.casefold(): settings for key, settings in self.signals.items()}
        keys = dict.fromkeys(("chlorine" if parameter in RESIDUALS else None, parameter, name.casefold()))
        layers = [given[key] for key in keys if key in given]
        fields = {
            key: value for layer in layers for key, value in layer.model_dump(exclude_unset=True).items()
        }
        return Signal(name, parameter, unit, form=form, **fields)

    def maintenance_periods(self) -> tuple[tuple[int, int], ...]:
        zone = self.timezone
        return tuple(sorted((seconds_of(m.start, zone), seconds_of(m.end, zone)) for m in self.maintenance))


@lru_cache(maxsize=4096)
def _detector(name: str, settings: str) -> Detector[Any]:
    return make_detector(name, json.loads(settings))


class NetworkSettings(SiteSettings):
    sites: dict[str, SiteSettings] = Field(default_factory=dict)


class FileRule(ReadOptions):
    match: str = "*"
    ignore: bool = False
    corrects: bool = False

    def matches(self, path: str) -> bool:
        return fnmatchcase(f"/{path}".casefold(), f"*/{self.match.removeprefix('inbox/')}".casefold())


class Database(ReadOptions):
    name: str
    network: str
    url: str
    password_env: str | None = None
    query: str
    overlap: Duration = 2 * DAY
    timeout: Duration = 5 * MINUTE

    @model_validator(mode="after")
    def _safe_and_incremental(self) -> Self:
        from clearwell.readers.tables.database import check_source

        check_source(self.url, self.query)
        return self


class Schedule(StrictModel):
    timezone: Timezone | None = None
    nightly: Cron = "0 2 * * *"
    retrain: Cron = "0 4 * * 0"
    watch_inbox: bool = True
    new_files: Annotated[Duration, Field(ge=10)] | None = None
    port: int = Field(4200, ge=1, le=65535)


def _check_console_url(url: str) -> str:
    if not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?(/[\w.~-]+)*/?", url, re.ASCII):
        raise ValueError(f"{url!r} is not the console's address; write it like https://clearwell.example.org")
    return url.rstrip("/")


class ConsoleSettings(StrictModel):
    enabled: bool = True
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8420, ge=1, le=65535)
    url: Annotated[str, AfterValidator(_check_console_url)] | None = None
    largest_upload_mb: int = Field(50, ge=1, le=1024)


class Address(StrictModel):
    """Where to send something. It often holds a secret, so it is never stored or shown."""

    url: str | None = None
    url_env: str | None = None

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either `url`, or `url_env` with the name of a variable that holds it")
        return self

    def resolved(self) -> str | None:
        return self.url or os.environ.get(self.url_env or "")


class Heartbeat(Address):
    @model_validator(mode="before")
    @classmethod
    def _address_alone(cls, written: Any) -> Any:
        return {"url": written} if isinstance(written, str) else written


class Recipient(Address):
    name: str
    networks: tuple[str, ...] = ()
    severity: Literal["advisory", "alert", "alarm"] = "advisory"
    failed_runs: bool = True
    max_age: Duration = 7 * DAY
    after: Duration | None = None


class Settings(SiteSettings):
    as_of: Moment | None = None
    acknowledged_for: Duration = 7 * DAY
    heartbeat: Heartbeat | None = None
    job_timeout: Duration = 2 * HOUR
    delivery_delay: Duration = DAY
    vocabulary: Additions = Field(default_factory=dict)
    files: tuple[FileRule, ...] = ()
    databases: tuple[Database, ...] = ()
    networks: dict[str, NetworkSettings] = Field(default_factory=dict)
    schedule: Schedule = Schedule()
    console: ConsoleSettings = ConsoleSettings()
    notify: tuple[Recipient, ...] = ()
    workers: int | None = Field(None, ge=1, le=256)
    dask_scheduler: str | None = Field(None, pattern=r"^(tcp|tls)://")

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for key, names in (
            ("databases", [d.name for d in self.databases]),
            ("notify", [r.name for r in self.notify]),
        ):
            if len(set(names)) < len(names):
                raise ValueError(f"each entry under `{key}` needs a `name` of its own")
        return self

    def for_site(self, network: str, site: str | None = None) -> SiteSettings:
        if network not in self.networks:
            return self
        settings = self.networks[network].under(self)
        own = self.networks[network].sites.get(site or "")
        return own.under(settings) if own else settings

    def levels(self) -> list[SiteSettings]:
        """The settings in force for the project, and for each network and site that it names."""
        places = [(name, site) for name, network in self.networks.items() for site in (None, *network.sites)]
        return [self, *(self.for_site(*place) for place in places)]

    def sites_of(self, network: str) -> dict[str, SiteSettings]:
        """What stands under each site's own name, without what it inherits."""
        return self.networks[network].sites if network in self.networks else {}

    def site_zones(self, network: str) -> dict[str, str]:
        sites = self.sites_of(network)
        return {name: site.timezone for name, site in sites.items() if "timezone" in site.model_fields_set}

    def file_rule(self, path: str) -> FileRule:
        """All the rules that match the end of the path, the later over the earlier."""
        merged = FileRule()
        for rule in self.files:
            if rule.matches(path):
                own = {name: getattr(rule, name) for name in rule.model_fields_set - {"match"}}
                own["columns"] = merged.columns | rule.columns
                own["vocabulary"] = joined(merged.vocabulary, rule.vocabulary)
                merged = merged.model_copy(update=own)
        return merged

    def read_options(self, network: str, options: ReadOptions) -> tuple[ReadOptions, dict[str, str]]:
        """The options with the vocabulary and a time zone filled in, and the zones of the sites with their own."""
        options = options.model_copy(update={"vocabulary": joined(self.vocabulary, options.vocabulary)})
        if options.timezone:
            return options, {}
        return options.model_copy(update={"timezone": self.for_site(network).timezone}), self.site_zones(
            network
        )
