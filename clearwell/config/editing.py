"""Changes clearwell.yaml, leaving every other character as its owner wrote it.

A round-trip library would keep the comments, but lay the whole file out anew. So the text is spliced where the
parser says, and the result is read back: unless it means just what was intended, nothing is written.
"""

import copy
import json
import re
from collections.abc import Callable
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import yaml

from clearwell.config.loading import checked_settings, parse_settings
from clearwell.config.settings import Settings
from clearwell.errors import UsageError
from clearwell.readers.tables.decoding import decode
from clearwell.support.files import write_whole

Keys = tuple[str, ...]


class SettingsDraft:
    """The text of a settings file, with changes that are not saved yet."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._original = path.read_bytes() if path.exists() else b""
        text = decode(self._original, None, str(path))[0]
        self.text = self._as_read = text + "\n" * (text[-1:] not in ("", "\n"))
        self.settings()  # A file with a mistake in it is not built on.

    def add(self, keys: Keys, value: list[Any] | dict[str, Any], comment: str = "") -> None:
        """Adds entries to the list at `keys`, or new keys to the mapping there. Either may not exist yet."""

        def intended(parent: dict[str, Any]) -> None:
            new, old = yaml.load(_flow(value), yaml.BaseLoader), parent.get(keys[-1])
            parent[keys[-1]] = [*(old or ()), *new] if isinstance(value, list) else (old or {}) | new

        remark = f"  # {' '.join(filter(str.isprintable, comment.split()))}" * bool(comment)
        by_hand = f"Add this under {'.'.join(keys)} by hand: {_flow(value)}"
        self._take(_with_addition(self.text, keys, value, remark), keys, intended, by_hand)

    def put(self, keys: Keys, value: str, comment: str = "") -> None:
        """Gives one key a value, in place of any that it has."""
        node, _, missing = _descend(self.text, keys)
        if missing or not node:
            self.add(keys[:-1], {keys[-1]: value}, comment)
            return
        edited = self.text[: node.start_mark.index] + _scalar(value) + self.text[node.end_mark.index :]
        by_hand = f"Set {'.'.join(keys)} to {value} by hand."
        self._take(edited, keys, lambda parent: parent.update({keys[-1]: value}), by_hand)

    def remove(self, keys: Keys, index: int) -> None:
        """Takes one entry out of the list at `keys`."""
        by_hand = f"Remove entry {index + 1} under {'.'.join(keys)} by hand."
        edited = _without_entry(self.text, keys, index)
        self._take(edited, keys, lambda parent: parent[keys[-1]].pop(index), by_hand)

    def settings(self) -> Settings:
        return checked_settings(*parse_settings(self.text, self._path), self._path)

    def save(self) -> None:
        self.settings()
        if (self._path.read_bytes() if self._path.exists() else b"") != self._original:
            raise UsageError(f"{self._path} was changed a moment ago, so it was left alone. Try again.")
        write_whole(self._path, self._as_written(), durable=True)

    def _as_written(self) -> str:
        """The text to save, with each unchanged line in its own bytes: reading may have guessed their encoding.

        A file in UTF-16, or in a code page that the new lines may not fit, is saved as UTF-8.
        """
        newline = "\r\n" if b"\r" in self._original else "\n"
        old, new = self._as_read.split("\n")[:-1], self.text.split("\n")[:-1]
        own = [line.decode("utf-8", "surrogateescape") for line in self._original.splitlines()]
        lines = list(new)
        for first, moved_to, count in SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks():
            lines[moved_to : moved_to + count] = own[first : first + count]
        is_utf8 = not re.search("[\udc80-\udcff]", "".join(own))
        fits = is_utf8 or all(line.isascii() for line in set(new) - set(old))
        keeps_bytes = fits and len(own) == len(old) and b"\0" not in self._original
        return "".join(line + newline for line in (lines if keeps_bytes else new))

    def _take(self, edited: str, keys: Keys, change: Callable[[dict[str, Any]], Any], by_hand: str) -> None:
        parent = intended = copy.deepcopy(parse_settings(self.text, self._path)[0] or {})
        for key in keys[:-1]:
            parent = parent.setdefault(key, {})
        change(parent)
        with suppress(UsageError):
            if _without_empties(parse_settings(edited, self._path)[0] or {}) == _without_empties(intended):
                self.text = edited
                return
        raise UsageError(
            f"{self._path} can't be changed safely, perhaps because that part is shared through an alias. {by_hand}"
        )


def _without_empties(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    kept = {key: _without_empties(inner) for key, inner in value.items()}
    return {key: inner for key, inner in kept.items() if inner not in ({}, [])}


class _AliasesInPlace(yaml.SafeLoader):
    """Gives an alias a node where it is written, and not the node far away that it stands for."""

    def compose_node(self, parent: Any, index: Any) -> yaml.Node | None:
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        alias = self.get_event()
        return yaml.ScalarNode("alias", "", alias.start_mark, alias.end_mark)


def _descend(text: str, keys: Keys) -> tuple[yaml.Node | None, yaml.Node | None, Keys]:
    """The deepest node that exists along `keys`, the key that it stands under, and the keys that are left."""
    node, under = yaml.compose(text, _AliasesInPlace), None
    while keys and isinstance(node, yaml.MappingNode):
        if not (pair := next((pair for pair in node.value if pair[0].value == keys[0]), None)):
            break
        (under, node), keys = pair, keys[1:]
    return node, under, keys


def _with_addition(text: str, keys: Keys, value: Any, remark: str) -> str:
    node, under, missing = _descend(text, keys)
    nested = value
    for key in reversed(missing):
        nested = {key: nested}
    if isinstance(node, yaml.CollectionNode) and node.flow_style:
        at = node.start_mark.index + text[node.start_mark.index :].index("[" if _is_list(node) else "{") + 1
        if node.value:
            last = node.value[-1]
            at = (last if _is_list(node) else last[1]).end_mark.index
        return f"{text[:at]}{', ' * bool(node.value)}{_flow(nested)[1:-1]}{text[at:]}"
    if isinstance(node, yaml.CollectionNode):
        indent = _dash_before(text, node.value[0]) if _is_list(node) else node.value[0][0].start_mark.column
        # New sections go last in the file, below any comments.
        at = _line_end(text, _last_character(node)) if under else len(text)
    elif node and under:  # The key is there, with nothing under it.
        text = text[: node.start_mark.index] + text[node.end_mark.index :]
        indent, at = under.start_mark.column + 2, _line_end(text, under.end_mark.index)
    else:
        indent, at = 0, len(text)
    lines = [f"{_scalar(key)}:" for key in missing]
    lines = [" " * (indent + 2 * depth) + line for depth, line in enumerate(lines)]
    block = _block(value, remark)
    lines += [" " * (indent + 2 * len(missing)) + line for line in block]
    gap = "\n" * (not under and bool(text.strip()))
    return text[:at] + gap + "".join(f"{line}\n" for line in lines) + text[at:]


def _without_entry(text: str, keys: Keys, index: int) -> str:
    node, _, missing = _descend(text, keys)
    if missing or not isinstance(node, yaml.SequenceNode):
        return text
    entry = node.value[index]
    start, end = entry.start_mark.index, _last_character(entry) + 1
    if not node.flow_style:
        return text[: text.rfind("\n", 0, text.rindex("-", 0, start)) + 1] + text[_line_end(text, end - 1) :]
    if comma := re.match(r"\s*, ?", text[end:]):
        return text[:start] + text[end + comma.end() :]
    return re.sub(r",\s*\Z", "", text[:start]) + text[end:]


def _is_list(node: yaml.Node) -> bool:
    return isinstance(node, yaml.SequenceNode)


def _last_character(node: yaml.Node) -> int:
    """The index of a node's own last character. The parser puts a block's end after any comments that follow."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1] if _is_list(node) else node.value[-1][1]
    return node.end_mark.index - 1


def _line_end(text: str, index: int) -> int:
    return text.index("\n", index) + 1


def _dash_before(text: str, entry: yaml.Node) -> int:
    """The column of the dash that starts a list's entry."""
    dash = max(text.rfind("-", 0, entry.start_mark.index), 0)
    return dash - text.rfind("\n", 0, dash) - 1


def _block(value: Any, remark: str = "") -> list[str]:
    """Lines for a list or a mapping. An entry that holds no mapping takes one line."""
    if isinstance(value, list):
        entries = [_block(entry) if _is_nested(entry) else [_flow(entry)] for entry in value]
        lines = [f"{'  ' if row else '- '}{line}" for entry in entries for row, line in enumerate(entry)]
    else:
        lines = []
        for key, inner in value.items():
            below = [f"  {line}" for line in _block(inner)] if _is_nested(inner) else []
            lines += [f"{_scalar(key)}:" + f" {_flow(inner)}" * (not below), *below]
    return [lines[0] + remark, *lines[1:]]


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(inner, dict) for inner in value.values())


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(key)}: {_flow(inner)}" for key, inner in value.items()) + "}"
    return "[" + ", ".join(map(_flow, value)) + "]" if isinstance(value, list) else _scalar(value)


def _scalar(value: str | bool | int) -> str:
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"[A-Za-z][\w./-]*( [\w./-]+)*", value) and yaml.safe_load(value) == value:
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=10**9).strip()
