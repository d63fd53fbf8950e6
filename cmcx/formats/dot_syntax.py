"""The Graphviz DOT language, as far as a state machine needs it: nodes, edges and edge labels.

pydot reads the same files, but takes seconds for a model of 2,000 edges and gives no line numbers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cmcx.errors import InputError, Place, quoted

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*)
      | (?P<string>"(?:[^"\\]++|\\.)*+")
      | (?P<symbol>->|--|[{}\[\];,=:+])
      | (?P<word>-?[\w.\x80-\U0010ffff]+)
      | (?P<html><)""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")


class Token(NamedTuple):
    kind: str  # word, string, html, symbol or end
    text: str
    line: int


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    label: Token | None
    line: int


def _tokens(text: str, place: Place) -> Iterator[Token]:
    position, line = 0, 1
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            raise place.at(line).error(
                f"cannot read {quoted(text[position : position + 20])} as DOT. Close the quote or "
                "comment, or put the name in double quotes."
            )
        kind, end = str(found.lastgroup), found.end()
        if kind == "html":
            end = _html_end(text, position, place.at(line))
            yield Token(kind, text[position + 1 : end - 1], line)
        elif kind == "string":
            yield Token(kind, found[0][1:-1].replace("\\\n", "").replace('\\"', '"'), line)
        elif kind != "skip":
            yield Token(kind, found[0], line)
        line += text.count("\n", position, end)
        position = end
    while True:
        yield Token("end", "the end of the file", line)


def _html_end(text: str, start: int, place: Place) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise place.error("an HTML label is never closed. Add its '>'.")


class _Parser:
    def __init__(self, text: str, place: Place) -> None:
        self._place = place
        self._stream = _tokens(text, place)
        self._token = next(self._stream)

    def _advance(self) -> Token:
        token, self._token = self._token, next(self._stream)
        return token

    def _take(self, *texts: str) -> bool:
        """Pass over the next token if it is one of these symbols or keywords."""
        found = self._token.kind in ("symbol", "word") and self._token.text.lower() in texts
        if found:
            self._advance()
        return found

    def _unexpected(self, wanted: str) -> InputError:
        return self._place.at(self._token.line).error(
            f"expected {wanted} but found {quoted(self._token.text)}. Correct the DOT syntax."
        )

    def _name(self) -> Token:
        if self._token.kind in ("symbol", "end"):
            raise self._unexpected("a name")
        token = self._advance()
        while self._take("+"):
            token = token._replace(text=token.text + self._advance().text)
        return token

    def _node(self) -> str:
        name = self._name().text
        while self._take(":"):  # a port, which only affects drawing
            self._name()
        return name

    def _label(self, default: Token | None) -> Token | None:
        while self._take("["):
            while not self._take("]"):
                key = self._name()
                value = self._name() if self._take("=") else None
                default = value if key.text == "label" else default
                self._take(",", ";")
        return default

    def statements(self) -> Iterator[str | Edge]:
        self._take("strict")
        if not self._take("digraph"):
            raise self._unexpected("'digraph', a directed graph,")
        if not self._take("{"):
            self._name()
            if not self._take("{"):
                raise self._unexpected("'{'")
        default_labels: list[Token | None] = [None]  # one for each open brace
        while default_labels:
            if self._token.kind == "end":
                raise self._unexpected("a closing '}'")
            if self._take("}"):
                default_labels.pop()
            elif self._take("{"):
                default_labels.append(default_labels[-1])
            elif self._take("subgraph"):
                if self._token.kind != "symbol":
                    self._name()
            elif self._take("edge"):
                default_labels[-1] = self._label(default_labels[-1])
            elif self._take("node", "graph"):
                self._label(None)
            elif not self._take(";", ","):
                yield from self._nodes_and_edges(default_labels[-1])
        self._take(";")
        if self._token.kind != "end":
            raise self._unexpected("the end of the file")

    def _nodes_and_edges(self, default_label: Token | None) -> Iterator[str | Edge]:
        line = self._token.line
        nodes = [self._node()]
        if self._take("="):  # an attribute of the graph
            self._name()
            return
        while self._take("->"):
            nodes.append(self._node())
        label = self._label(default_label)
        yield from nodes
        for index in range(1, len(nodes)):
            yield Edge(nodes[index - 1], nodes[index], label, line)


def statements(text: str, place: Place) -> Iterator[str | Edge]:
    """Each mention of a node, as its id, and each edge, in the order written."""
    return _Parser(text.replace("\r\n", "\n").replace("\r", "\n"), place).statements()
