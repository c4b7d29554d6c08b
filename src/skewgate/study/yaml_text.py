"""YAML read with every value as text, so that `001`, `no` and `1e3` stay as they were typed."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from skewgate.errors import SkewgateError
from skewgate.events.rows import decode_legacy, opened

LARGEST_FILE = 1_000_000
MOST_VALUES = 200_000  # anchors can make a small file unfold without end
Place = tuple[str | int, ...]
_CURLY_QUOTES = re.compile("[“„‘](.*)[”“’]")


@dataclass
class Document:
    """A file's keys, and the line of each. A key with nothing after it counts as not given."""

    path: Path
    keys: dict[str, Any] = field(default_factory=dict)
    lines: dict[Place, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def where(self, *place: str | int) -> str:
        """The file, with the line of this key or of the nearest one around it."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.path}, line {self.lines[place]}" if place else str(self.path)


def read_document(path: Path) -> Document:
    """Read a file of keys, in any encoding that an editor saves."""
    document = Document(path)
    try:
        root = yaml.compose(_text(document), Loader=yaml.SafeLoader)
        if root is not None and not isinstance(root, yaml.MappingNode):
            raise SkewgateError(
                f"{path}: is not a study file, which has lines such as `samples: samples.tsv`, "
                "with a space after the colon. `skewgate init` writes one."
            )
        document.keys = _plain(root, (), document) if root else {}
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise SkewgateError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: is not valid YAML "
            f"({getattr(error, 'problem', None) or 'it has a control character'}). Indent with "
            "spaces, close each bracket, and put 'single quotes' around a Windows path or a "
            "value with a colon."
        ) from None
    except RecursionError:
        raise SkewgateError(f"{path}: is nested without end. Write its anchors out.") from None
    return document


def _text(document: Document) -> str:
    path = document.path
    with opened(path) as file:
        raw = file.read(LARGEST_FILE + 1)
    if len(raw) > LARGEST_FILE:
        raise SkewgateError(f"{path}: is too large for a study file. Check the path.")
    if b"\0" in raw:
        big_endian = raw.startswith((b"\xfe\xff", b"\0"))
        text = raw.decode("utf-16-be" if big_endian else "utf-16-le", errors="replace")
    else:
        text = decode_legacy(raw)
        if text.encode() != raw:
            document.warnings.append(
                f"{path} is not UTF-8, and was read as Windows-1252. If its accented letters "
                "come out wrong, save it as UTF-8."
            )
    text = text.replace("\ufeff", "").replace("\xa0", " ")
    return re.sub(r"[ \t]+(?=\r?$)", "", text, flags=re.MULTILINE)


def _plain(node: yaml.Node, place: Place, document: Document) -> Any:
    if len(document.lines) > MOST_VALUES:
        raise RecursionError
    if isinstance(node, yaml.ScalarNode):
        curly = _CURLY_QUOTES.fullmatch(node.value)  # as a word processor leaves them
        return (curly[1] if curly else node.value).strip()
    if isinstance(node, yaml.SequenceNode):
        items = []
        for index, item in enumerate(node.value):
            document.lines[(*place, index)] = item.start_mark.line + 1
            items.append(_plain(item, (*place, index), document))
        return items
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key_node, value in node.value:
        key, line = str(_plain(key_node, place, document)), key_node.start_mark.line + 1
        if (*place, key) in document.lines:
            raise SkewgateError(
                f"{document.path}, line {line}: `{key}` was already given on line "
                f"{document.lines[(*place, key)]}. Keep one, or join the two."
            )
        document.lines[(*place, key)] = line
        if key == "<<" and isinstance(value, yaml.MappingNode):
            merged = _plain(value, (*place, key), document)
        elif not value.tag.endswith(":null"):
            mapping[key] = _plain(value, (*place, key), document)
        elif ":" in key:  # {draws:50} is one key to YAML, and must not pass as an empty one
            mapping[key] = ""
    return merged | mapping
