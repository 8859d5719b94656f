"""The config reader: YAML as nested lists, mappings and text, with the place of every key.

Scalars stay text until their meaning is known. YAML's own guesses would read 010 as 8, 2:1 as 121
and 1e-1 as a word.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bundlesim.errors import InputError
from bundlesim.inputs.names import plain_name
from bundlesim.inputs.text import encoding_of, translate_read_errors

MOST_BYTES = 1_000_000
MOST_NODES = 200_000
MOST_DEPTH = 20
STANDARD_TAGS = {
    f"tag:yaml.org,2002:{kind}"
    for kind in ("str", "int", "float", "bool", "null", "seq", "map", "merge", "timestamp", "value")
}

Keys = tuple[str, ...]


@dataclass
class Document:
    """A config's content and where each part of it came from."""

    source: str
    data: Any = None
    places: dict[Keys, str] = field(default_factory=dict)
    overridden: set[Keys] = field(default_factory=set)
    """The keys that were set from outside the file."""

    def is_overridden(self, *keys: str) -> bool:
        """Return whether the value under `keys`, or a block that holds it, was set from outside."""
        return any(keys[: len(path)] == path for path in self.overridden)

    def place(self, *keys: object) -> str:
        """Return where the value under `keys` was written, or else its nearest parent."""
        path = tuple(plain_name(key) for key in keys)
        while path and path not in self.places:
            path = path[:-1]
        return self.places.get(path, self.source)

    def error(self, keys: tuple[object, ...], problem: str) -> InputError:
        """Return an `InputError` that names the location and the key."""
        name = ".".join(str(key) for key in keys if not isinstance(key, int))
        ending = "" if problem.endswith((".", "?")) else "."
        return InputError(f"{self.place(*keys)}: {name}{': ' if name else ''}{problem}{ending}")


def read_document(path: Path) -> Document:
    """Read a YAML file."""
    with translate_read_errors(path):
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{path}: a config may have {MOST_BYTES:,} bytes. Put long lists of cases in an "
                "instances file."
            )
        text = path.read_text(encoding=encoding_of(path.read_bytes()))
    return parse_document(text, str(path))


def parse_document(text: str, source: str) -> Document:
    """Parse YAML text. `source` names it in messages."""
    lines = re.sub("[\u00a0\u202f]", " ", text.rstrip("\x1a")).split("\n")
    for number, line in enumerate(lines, start=1):
        if re.match(r" *\t\s*[^\s#]", line):
            raise InputError(f"{source}, line {number}: it is indented with a tab. Use spaces.")
    document = Document(source)
    try:
        root = yaml.compose("\n".join(lines).replace("\t", " "), Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        numbers = " to ".join(dict.fromkeys(str(mark.line + 1) for mark in marks))
        problem = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(
            f"{source}, line {numbers}: not valid YAML ({problem}). Check the indentation, the "
            "brackets and the space after each colon."
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise InputError(f"{source}: not valid YAML text. Save it as plain UTF-8.") from None
    if root is not None:
        document.data = _Converter(document, numbered=len(lines) > 1).convert(root, ())
    return document


@dataclass
class _Converter:
    document: Document
    numbered: bool
    nodes: int = 0

    def place(self, node: yaml.Node) -> str:
        line = f", line {node.start_mark.line + 1}" if self.numbered else ""
        return self.document.source + line

    def convert(self, node: yaml.Node, keys: Keys, depth: int = 0) -> Any:
        self.nodes += 1
        if self.nodes > MOST_NODES or depth > MOST_DEPTH:
            raise InputError(
                f"{self.place(node)}: with its aliases expanded, a config may have {MOST_NODES:,} "
                f"values and {MOST_DEPTH} levels. Use fewer aliases, a range or an instances file."
            )
        if node.tag not in STANDARD_TAGS:
            tag = node.tag.replace("tag:yaml.org,2002:", "!!")
            raise InputError(f"{self.place(node)}: the tag {tag} is not allowed. Remove it.")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, keys, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self.refuse_decimal_commas(node)
            for index, item in enumerate(node.value):
                self.document.places[(*keys, str(index))] = self.place(item)
            items = enumerate(node.value)
            return [self.convert(item, (*keys, str(index)), depth + 1) for index, item in items]
        return None if node.tag.endswith(":null") else node.value.strip()

    def mapping(self, node: yaml.MappingNode, keys: Keys, depth: int) -> dict[str, Any]:
        merged: dict[str, tuple[str, Any]] = {}
        for key, value in node.value:
            if key.tag.endswith(":merge"):
                for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    inherited = self.convert(part, keys, depth)
                    if not isinstance(inherited, dict):
                        raise InputError(f"{self.place(key)}: << needs a mapping to merge.")
                    for name, item in inherited.items():
                        merged.setdefault(plain_name(name), (name, item))
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.tag not in STANDARD_TAGS:
                raise InputError(f"{self.place(key)}: a key must be a plain name.")
            name = plain_name(key.value)
            line = key.start_mark.line + 1
            if name in lines:
                raise InputError(
                    f"{self.document.source}: {key.value} is given twice, on line {lines[name]} "
                    f"and line {line}. Keep one."
                )
            lines[name] = line
            if not key.tag.endswith(":merge"):
                self.document.places[(*keys, name)] = self.place(key)
                merged[name] = key.value.strip(), self.convert(value, (*keys, name), depth)
        return dict(merged.values())

    def refuse_decimal_commas(self, node: yaml.SequenceNode) -> None:
        """Refuse a list such as [4,5, 8,5], in which some commas must be decimal marks."""
        items = node.value
        if not node.flow_style or not all(isinstance(item, yaml.ScalarNode) for item in items):
            return
        pairs = [(items[index - 1], items[index]) for index in range(1, len(items))]
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for first, second in tight:
            is_odd = len(tight) < len(pairs) or re.match("0[0-9]", second.value)
            if is_odd and re.fullmatch("-?[0-9]+", first.value) and second.value.isdigit():
                raise InputError(
                    f"{self.place(first)}: {first.value},{second.value} could be one number or "
                    "two. Write decimals with a point, and put a space after each comma of a list."
                )
