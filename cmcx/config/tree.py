"""YAML as a tree of text that remembers where each entry was written.

No scalar is interpreted here, so `on` and `007` can be names and `5e-2` can be a number: the
schema knows which is wanted. The parser's events are used directly, which needs no recursion and
lets size limits hold before any alias is expanded.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from cmcx import limits
from cmcx.errors import InputError, Place, quoted
from cmcx.formats.text import lines_of

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PASTED_SPACES = re.compile(r"(^|:)[ \xa0-]*\xa0", re.MULTILINE)  # web pages indent with these
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")
}


class Unquoted(str):
    """A scalar written with no quotes, which may therefore mean null, a number or a truth."""


class Section(dict[Any, Any]):
    def __init__(self, entries: Any = ()) -> None:
        super().__init__(entries)
        self.places: dict[Any, Place] = dict(getattr(entries, "places", {}))


class Items(list[Any]):
    def __init__(self, entries: Any = ()) -> None:
        super().__init__(entries)
        self.places: dict[Any, Place] = dict(getattr(entries, "places", {}))


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, Unquoted) and value.lower() in ("", "~", "null"))


def locate(tree: Any, path: Iterable[Any], place: Place) -> Place:
    """Where the entry at `path` was written, or else the nearest one above it."""
    for key in path:
        if key not in getattr(tree, "places", ()):
            break
        place, tree = tree.places[key], tree[key]
    return place


@dataclass
class _Open:
    """A section or list that is being read."""

    node: Section | Items
    place: Place
    anchor: str | None
    values_before: int
    key: tuple[str, Place] | None = None
    merged: Any = None


def parse_yaml(text: str, place: Place, numbered: bool = True) -> Any:
    """`numbered` says whether lines mean anything to the user; in a flag's value they do not."""
    if "\xa0" in text:
        text = _PASTED_SPACES.sub(lambda found: found[0].replace("\xa0", " "), text)
    try:
        return _build(yaml.parse(text, Loader=_LOADER), place, numbered)
    except (yaml.YAMLError, UnicodeError) as error:
        raise _syntax_error(error, text, place, numbered) from None


def _build(events: Iterable[Any], source: Place, numbered: bool) -> Any:
    documents = Items()
    stack = [_Open(documents, source, None, 0)]
    anchors: dict[str, tuple[Any, int]] = {}
    values = 0
    for event in events:
        place = source.at(event.start_mark.line + 1) if numbered else source
        if getattr(event, "tag", None) not in (None, "!", *_PLAIN_TAGS):
            raise place.error(f"the YAML tag {quoted(event.tag)} is not supported. Remove it.")
        before, anchor = values, getattr(event, "anchor", None)
        if isinstance(event, yaml.CollectionStartEvent):
            if len(stack) > limits.YAML_DEPTH:
                raise place.error(f"nesting passes the limit of {limits.YAML_DEPTH}. Flatten it.")
            opened = Section() if isinstance(event, yaml.MappingStartEvent) else Items()
            stack.append(_Open(opened, place, anchor, values))
            continue
        node: Any
        if isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            node, place, anchor, before = _closed(done), done.place, done.anchor, done.values_before
        elif isinstance(event, yaml.ScalarEvent):
            node = event.value if event.style else Unquoted(event.value)
        elif isinstance(event, yaml.AliasEvent):
            if anchor not in anchors:
                raise place.error(f"the alias *{anchor} has no finished anchor. Define it above.")
            node, size = anchors[anchor]
            values, anchor = values + size - 1, None
        else:
            continue
        values += 1
        if values > limits.YAML_VALUES:
            raise place.error(
                f"with its aliases expanded, the YAML passes the limit of {limits.YAML_VALUES:,} "
                "values. Put a large model in a file of its own, and name it in cmc.file."
            )
        if anchor:
            anchors[anchor] = node, values - before
        _add(stack[-1], node, place)
    for index in range(1, len(documents)):
        if not is_null(documents[index]):
            raise documents.places[index].error("a second YAML document starts here. Keep one.")
    return documents[0] if documents else Unquoted("")


def _add(parent: _Open, node: Any, place: Place) -> None:
    if isinstance(parent.node, Items):
        parent.node.places[len(parent.node)] = place
        parent.node.append(node)
    elif parent.key is None:
        if not isinstance(node, str):
            raise place.error("a key must be a name, not a list or a mapping. Put quotes round it.")
        if node in parent.node:
            first = parent.node.places[node].line
            lines = f", on lines {first} and {place.line}" if first else ""
            raise place.error(f"the key {quoted(node)} is repeated{lines}. Keep one of them.")
        parent.key = node, place
    else:
        (key, place), parent.key = parent.key, None
        if key == "<<" and isinstance(key, Unquoted):
            sources = node if isinstance(node, Items) else [node]
            if not all(isinstance(one, Section) for one in sources):
                raise place.error("a merge key takes mappings. Write it like <<: *anchor.")
            parent.merged = [*(parent.merged or ()), *sources]
        else:
            parent.node[str(key)], parent.node.places[str(key)] = node, place


def _closed(done: _Open) -> Any:
    if not done.merged:
        return done.node
    section = Section()
    for source in (*done.merged, done.node):  # of merged keys the first wins; its own beat them
        for key in source:
            if key not in section or source is done.node:
                section[key], section.places[key] = source[key], source.places[key]
    return section


def _syntax_error(error: Exception, text: str, place: Place, numbered: bool) -> InputError:
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    line = mark.line if mark else text.encode()[: getattr(error, "position", 0)].count(b"\n")
    written = (lines_of(text)[line:] or [""])[0]
    where = place.at(line + 1) if numbered else place
    if "\t" in written[: len(written) - len(written.lstrip())]:
        return where.error("this line is indented with a tab, which YAML forbids. Use spaces.")
    problem = getattr(error, "problem", None) or getattr(error, "reason", None) or error
    if numbered and context and context.line != line:
        problem = f"{problem}, in what starts on line {context.line + 1}"
    return where.error(
        f"this is not valid YAML ({problem}). Check the indents, brackets and quotes."
    )


def with_value(tree: Any, path: list[str], value: Any, place: Place) -> Any:
    """Return a copy of `tree` with `value` at `path`. What an alias shares is not changed."""
    if not path:
        return value
    key: Any = path[0]
    copy: Section | Items
    if isinstance(tree, list):
        if not key.isdecimal() or int(key) >= len(tree):
            raise place.error(
                f"{quoted(key)} is no position in a list of {len(tree)}. Count from 0."
            )
        copy, key = Items(tree), int(key)
        below = tree[key]
    else:
        copy = Section(tree if isinstance(tree, Mapping) else ())
        below = copy.get(key)
    copy[key] = with_value(below, path[1:], value, place)
    if len(path) == 1 or key not in copy.places:
        copy.places[key] = place
    return copy
