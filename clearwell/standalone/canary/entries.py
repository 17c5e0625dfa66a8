"""A CANARY configuration as nested entries that know their place, and which of their keys were used."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from clearwell.config.yaml_files import read_yaml
from clearwell.errors import UsageError

_YES, _NO = ("yes", "true", "on", "1"), ("no", "false", "off", "0")
_MOST_ENTRIES = 100_000


class Entry:
    """A mapping in the configuration. CANARY takes its keys in any letter case."""

    def __init__(self, node: yaml.Node, path: Path, family: list["Entry"]) -> None:
        self._path, self._line, self._family = path, node.start_mark.line + 1, family
        if not isinstance(node, yaml.MappingNode) or len(family) > _MOST_ENTRIES:
            raise UsageError(f"{path}, line {self._line}: indented `key: value` lines are expected here.")
        self._nodes = {" ".join(str(key.value).lower().split()): (key, value) for key, value in node.value}
        self._used: set[str] = set()
        family.append(self)

    def place(self, key: str) -> str:
        """The file, line and key, as messages name them."""
        key = key.lower()
        line = self._nodes[key][0].start_mark.line + 1 if key in self._nodes else self._line
        return f"{self._path}, line {line}: `{key}`"

    def fault(self, key: str, problem: str) -> UsageError:
        """The error to raise for a problem with this key."""
        return UsageError(f"{self.place(key)} {problem}.")

    def _node(self, key: str) -> Any:
        self._used.add(key.lower())
        node = self._nodes.get(key.lower(), (None, None))[1]
        return None if node is None or node.tag.endswith("null") or node.value in ("", []) else node

    def has(self, key: str) -> bool:
        return self._node(key) is not None

    def text(self, key: str, default: str | None = None) -> str:
        node = self._node(key)
        if node is None and default is not None:
            return default
        if not isinstance(node, yaml.ScalarNode):
            raise self.fault(key, "is needed" if node is None else "should be a single value")
        return node.value.strip()

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        written = self.text(key, default)
        for choice in choices:
            if choice.lower() == written.lower():
                return choice
        raise self.fault(key, f"is {written}, which is not supported. Choose from: {', '.join(choices)}")

    def flag(self, key: str, default: bool) -> bool:
        return self.choice(key, _YES + _NO, "yes" if default else "no") in _YES

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value = _number(self.text(key, None if default is None else str(default)))
        if not low <= value <= high:
            raise self.fault(key, f"should be a number from {low:g} to {high:g}")
        return value

    def count(self, key: str, low: int, high: int) -> int:
        if (value := self.number(key, low, high)) % 1:
            raise self.fault(key, "should be a whole number of steps")
        return int(value)

    def range(self, key: str) -> tuple[float, float]:
        node = self._node(key)
        if node is None:
            return -math.inf, math.inf
        ends = [str(end.value) for end in node.value] if isinstance(node, yaml.SequenceNode) else []
        if len(ends) == 2:
            low, high = (
                open_end if end.lower() in ("", "~", "null", ".nan", "nan") else _number(end)
                for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
            )
            if low <= high:
                return low, high
        raise self.fault(key, "should be two numbers, the lower first, like [0, .inf]")

    def entry(self, key: str) -> "Entry":
        mark = yaml.Mark("", 0, self._line - 1, 0, None, 0)
        return Entry(self._node(key) or yaml.MappingNode("", [], mark), self._path, self._family)

    def entries(self, key: str) -> list["Entry"]:
        node = self._node(key)
        items = [] if node is None else node.value if isinstance(node, yaml.SequenceNode) else [node]
        return [Entry(item, self._path, self._family) for item in items]

    def pass_over(self, *keys: str) -> None:
        """Marks keys as used, so that they aren't reported as unsupported.

        This is for keys that can't change a result, or, with none given, for an entry that is not in use.
        """
        self._used.update(keys or self._nodes)

    def unused(self) -> Iterator[str]:
        """The place of each key with a value, in the whole file, that nothing has asked for."""
        for entry in self._family:
            yield from (entry.place(key) for key in entry._nodes.keys() - entry._used if entry.has(key))


def _number(written: str) -> float:
    try:
        return float(written.lower().replace(".inf", "inf"))
    except ValueError:
        return math.nan


def load_entry(path: Path) -> Entry:
    """Reads a configuration file as its top entry."""
    root, text = read_yaml(
        path,
        lambda text: (yaml.compose(text.expandtabs(2), yaml.SafeLoader), text),
        if_malformed="{path}, line {line}: {problem}. Check its indents and quotes.",
        if_not_text="Give CANARY's .yml file.",
    )
    if not isinstance(root, yaml.MappingNode) or text.lstrip().startswith("<"):
        raise UsageError(
            f"{path} is not a CANARY 4 configuration in YAML. The older XML form is not supported."
        )
    return Entry(root, path, [])
