"""Reads clearwell.yaml, and words what is wrong with it."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from clearwell.config.links import link_faults
from clearwell.config.settings import Settings, SiteSettings
from clearwell.config.yaml_files import parse_yaml, read_yaml
from clearwell.detectors.registry import DETECTORS, detector_class
from clearwell.errors import UsageError

Key = tuple[str | int, ...]
_DEEPEST = 12
_MALFORMED = (
    "{path}, line {line}: {problem}. Indent with spaces, and put quotes around text that has a colon or starts "
    "with * or %."
)


def load_settings(path: Path) -> Settings:
    """Reads and checks a settings file, or raises `UsageError` with each fault and its line."""
    return checked_settings(*read_settings(path), path)


def read_settings(path: Path) -> tuple[Any, dict[Key, int]]:
    """What a settings file says, as mappings, lists and text, and the line of each key."""
    return read_yaml(
        path,
        lambda text: parse_settings(text, path),
        if_malformed=_MALFORMED,
        if_not_text="Save it as UTF-8.",
    )


def parse_settings(text: str, path: Path) -> tuple[Any, dict[Key, int]]:
    """The same as `read_settings`, for text that is, or is to be, in the file at `path`."""
    root = parse_yaml(text, path, lambda text: yaml.compose(text, yaml.SafeLoader), _MALFORMED)
    lines: dict[Key, int] = {(): 1}
    return _plain(root, (), lines, path) if root else None, lines


def checked_settings(
    written: Any, lines: dict[Key, int], path: Path, mend_schedule: bool = False
) -> Settings:
    """With `mend_schedule`, a cron line that is refused loses its seconds, or else gives way to the default."""
    try:
        context = {"folder": path.absolute().parent, "mend_schedule": mend_schedule}
        settings = Settings.model_validate(written or {}, context=context)
        faults = [*dict.fromkeys(_detector_faults(settings)), *link_faults(settings)]
    except ValidationError as error:
        faults = list(faults_of(error, Settings))
    if faults:
        placed = (f"{path}, line {_line_of(key, lines)}: {_dotted(key)}{fault}" for key, fault in faults)
        raise UsageError("\n".join(placed))
    return settings


def parse_assignments(assignments: Sequence[str], flag: str) -> dict[str, Any]:
    """Parses KEY=VALUE arguments, where the value is written as in clearwell.yaml and KEY can be a.b.c."""
    parsed: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise UsageError(f"{flag} {assignment}: write it as KEY=VALUE.")
        value: Any = text
        if text.startswith("[") or (text.startswith("{") and ":" in text):
            try:
                value = yaml.load(text, yaml.BaseLoader)
            except yaml.YAMLError as error:
                raise UsageError(
                    f"{flag} {assignment}: the brackets don't hold a valid list or mapping."
                ) from error
        *outer, last = key.strip().split(".")
        level = parsed
        for name in outer:
            level = level.setdefault(name, {})
        level[last] = value
    return parsed


def usage_error(error: ValidationError, model: type[BaseModel], source: str) -> UsageError:
    """A validation error as a `UsageError`, with a line for each fault that starts with `source`."""
    return UsageError("\n".join(f"{source} {_dotted(key)}{fault}" for key, fault in faults_of(error, model)))


def faults_of(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[Key, str]]:
    """Each fault in a validation error, as its key and plain words for what is wrong."""
    for fault in error.errors():
        # Pydantic adds the members of a union to the key.
        key = tuple(
            p
            for p in fault["loc"]
            if isinstance(p, int) or not (p.endswith("]") or p.startswith("constrained-"))
        )
        if fault["type"] == "extra_forbidden":
            yield key, f"there is no such setting. {_choices(str(key[-1]), _keys_at(model, key[:-1]))}"
        elif fault["type"] == "missing":
            yield key, "it is needed."
        elif fault["type"] in ("model_type", "dict_type"):
            yield key, "it should hold indented `key: value` lines."
        elif fault["type"] == "tuple_type":
            yield key, "it should be a list: start each entry with `- `, or write [a, b]."
        elif fault["type"] == "value_error":
            yield key, f"{fault['msg'].removeprefix('Value error, ').rstrip('.')}."
        else:
            yield key, f"{fault['input']!r} is not valid: {fault['msg'].replace('Input', 'it', 1)}."


def _plain(node: yaml.Node, key: Key, lines: dict[Key, int], path: Path) -> Any:
    """A YAML node as lists, dicts and text, with each key's line added to `lines`.

    Scalars stay text for the settings to convert, or site 0123 would be the octal number 83.
    """
    if len(key) > _DEEPEST or len(lines) > 1_000_000:
        raise UsageError(
            f"{path}, line {node.start_mark.line + 1}: an alias refers to itself, or is used too often."
        )
    if isinstance(node, yaml.SequenceNode):
        lines.update({(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
        return [_plain(item, (*key, index), lines, path) for index, item in enumerate(node.value)]
    if isinstance(node, yaml.ScalarNode):
        infinite = node.tag.endswith("float") and node.value.lower().endswith(".inf")
        return None if node.tag.endswith("null") else node.value.replace(".", "") if infinite else node.value
    mapping: dict[str, Any] = {}
    for name_node, value_node in node.value:
        name, line = str(name_node.value), name_node.start_mark.line + 1
        if (*key, name) in lines:
            raise UsageError(f"{path}, line {line}: {_dotted((*key, name))}it is given twice. Keep one.")
        lines[(*key, name)] = line
        if (value := _plain(value_node, (*key, name), lines, path)) is not None:
            mapping[name] = value
    merged = mapping.pop("<<", {})
    return (merged if isinstance(merged, dict) else {"<<": merged}) | mapping


def _detector_faults(settings: Settings) -> Iterator[tuple[Key, str]]:
    levels: list[tuple[Key, SiteSettings, SiteSettings]] = [((), settings, settings)]
    for name, network in settings.networks.items():
        levels.append((("networks", name), network, settings.for_site(name)))
        levels += [
            (("networks", name, "sites", s), own, settings.for_site(name, s))
            for s, own in network.sites.items()
        ]
    for key, own, merged in levels:
        for name in own.detectors:
            if name not in DETECTORS:
                yield (
                    (*key, "detectors", name),
                    f"there is no such detector. {_choices(name, list(DETECTORS))}",
                )
                continue
            try:
                merged.detector(name)
            except ValidationError as error:
                for inner, fault in faults_of(error, detector_class(name).Settings):
                    if not inner or inner[0] in own.detectors[name]:
                        yield (*key, "detectors", name, *inner), fault


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    in_mapping = False
    for part in key:
        if isinstance(part, str) and part in model.model_fields and not in_mapping:
            annotation = model.model_fields[part].annotation
            inner = (
                t
                for t in (annotation, *get_args(annotation))
                if isinstance(t, type) and issubclass(t, BaseModel)
            )
            model, in_mapping = next(inner, model), str in get_args(annotation)[:1]
        else:
            in_mapping = False
    return list(model.model_fields)


def _choices(given: str, valid: list[str]) -> str:
    close = difflib.get_close_matches(given.lower(), valid, n=1)
    return (f"Did you mean {close[0]}? " if close else "") + f"Choose from: {', '.join(valid)}."


def _line_of(key: Key, lines: dict[Key, int]) -> int:
    return next(lines[key[:length]] for length in range(len(key), -1, -1) if key[:length] in lines)


def _dotted(key: Key) -> str:
    text = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return f"{text.removeprefix('.')}: " if key else ""
