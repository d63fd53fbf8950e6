"""MDPs and Mealy machines in Graphviz DOT."""

import html
import re
from dataclasses import replace

from cmcx.errors import Place, quoted
from cmcx.formats.dot_syntax import Edge, statements
from cmcx.formats.numbers import parse_number, read_probability
from cmcx.formats.text import TextFile
from cmcx.model.builder import RowCollector, build_chain
from cmcx.model.chain import Chain

_START = re.compile(r"__start\d*")
_HEADER = re.compile(r"^\s*(strict\s+)?(di)?graph\b[^{,;]*\{", re.IGNORECASE | re.MULTILINE)


def looks_like_dot(text: str) -> bool:
    return bool(_HEADER.search(text[:4096]))


def read_dot(file: TextFile) -> Chain:
    rows = RowCollector(file.place)
    edges: list[Edge] = []
    starts: list[Edge] = []
    for item in statements(file.text, file.place):
        if isinstance(item, Edge):
            (starts if _START.fullmatch(item.source) else edges).append(item)
        elif not _START.fullmatch(item):
            rows.declare(item)
    for edge in edges:
        if edge.label is None or not edge.label.text.strip():
            raise file.place.at(edge.line).error(
                f"the edge {quoted(edge.source)} -> {quoted(edge.target)} has no label. "
                'Add [label="control:probability"] or [label="control/output"].'
            )
    if len({edge.target for edge in starts}) > 1:
        raise file.place.at(starts[-1].line).error("there is a second start edge. Keep one.")
    (_add_mdp if _is_mdp(edges) else _add_mealy)(rows, edges)
    chain = build_chain(rows.rows(), file.place)
    if not starts:
        return chain
    return replace(chain, start=chain.find_state(starts[0].target, file.place.at(starts[0].line)))


def _text(edge: Edge) -> str:
    assert edge.label is not None
    if edge.label.kind != "html":
        return edge.label.text
    return html.unescape(re.sub(r"<[^>]*>", "", edge.label.text))


def _is_mdp(edges: list[Edge]) -> bool:
    """Either kind of label can hold ':' and '/', as in `go:1/3` and `get/code:200`.

    A label that fits one kind alone is a vote. A few typing slips then get their own message,
    where demanding that every label fit would silently read the file as the other kind.
    """
    votes = 0
    for edge in edges:
        label = _text(edge)
        control, colon, tail = label.rpartition(":")
        try:
            chance = parse_number(tail) if colon else None
        except ValueError:
            chance = None
        if "/" not in label:
            votes += bool(colon) if chance is not None or tail[:1].isdigit() else 0
        elif chance is None or ("/" in control and chance > 1):
            votes -= 1
        elif "/" not in control or 0 < chance < 1:
            votes += 1
    return votes > 0


def _add_mdp(rows: RowCollector, edges: list[Edge]) -> None:
    for edge in edges:
        control, _, chance = _text(edge).rpartition(":")
        if not control.strip():
            raise rows.place.at(edge.line).error(
                f"the label {quoted(_text(edge))} is not control:probability, as the others are. "
                "Write it like go:0.5."
            )
        probability = read_probability(chance, rows.place, edge.line)
        rows.add(edge.source, control.strip(), edge.target, probability, edge.line)


def _add_mealy(rows: RowCollector, edges: list[Edge]) -> None:
    seen: dict[tuple[str, str], Edge] = {}
    for edge in edges:
        for control in _inputs(edge, rows.place.at(edge.line)):
            earlier = seen.get((edge.source, control))
            if earlier is None:
                seen[edge.source, control] = edge
                rows.add(edge.source, control, edge.target, 1.0, edge.line)
            elif earlier.target != edge.target:
                raise rows.place.at(edge.line).error(
                    f"state {quoted(edge.source)}, control {quoted(control)} already leads to "
                    f"{quoted(earlier.target)} on line {earlier.line}, and a Mealy machine is "
                    "deterministic. Remove one edge, or label every edge control:probability."
                )


def _inputs(edge: Edge, place: Place) -> list[str]:
    assert edge.label is not None
    if edge.label.kind == "html":
        head, *output = re.split(r"<br\b[^>]*>", edge.label.text, flags=re.IGNORECASE)
        head = re.sub(r"<[^>]*>", "", head)
        names = [html.unescape(n) for n in (head if output else head.partition("/")[0]).split("|")]
    else:  # several `control/output` may share an edge, one to a line
        first, *more = re.split(r"\\[nl]|\n", edge.label.text)
        names = [line.partition("/")[0] for line in (first, *(m for m in more if "/" in m))]
    controls = [name.strip() for name in names]
    if not all(controls):
        raise place.error(
            f"the label {quoted(edge.label.text)} names no control. Write it like control/output."
        )
    return controls
